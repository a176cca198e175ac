"""The wedge of bistability of one population: its folds, its cusp and its boundary.

The effective input u orders all steady states along one curve, on which ``η̄ = u - Jτ r(u)`` for a
plain weight. The folds are the extrema of η̄, where

    Jτ dr/du = 1,

or in general where the Jacobian of the self-consistency equation is singular. The cusp is the least
J for which that has a solution. See chapter 6, "The phase diagram", and appendix C, "The bistable
region".
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats
from ..model.connection import Synapse, connections
from ..model.distributions import as_distribution, pole
from ..model.features import Feature
from ..model.population import Population
from ..model.wiring.wiring import Wiring
from ..state.equilibrium.self_consistency import SelfConsistency

_KNOWN = (
    Feature.ANY_CURRENTS
    | Feature.NOISE
    | Feature.CAUCHY_NOISE
    | Feature.GAP_JUNCTIONS
    | Feature.SPREAD_WEIGHTS
    | Feature.CONDUCTANCE
    | Feature.SYNAPTIC_KINETICS
    | Feature.DELAY
)


class _Curve:
    """The steady states of `population` for all values of η's centre and of J."""

    def __init__(self, population: Any) -> None:
        if not isinstance(population, Population):
            raise TypeError(
                f"pop must be a Population, got {_checks.show(population)}; "
                "for a Circuit, use branch"
            )
        self.wiring = Wiring(population)
        connection = connections(population.J, population.synapse)[0]
        if not self.wiring.has_only(_KNOWN):
            raise ValueError(
                f"the wedge is defined for one weight, without feedback or plasticity, got "
                f"{population}; use branch for its folds along any parameter"
            )
        self.J = as_distribution(connection.weight).center
        self.wiring.shape  # noqa: B018  (computed once, and shared by the copies below)
        synapse = connection.synapse
        reversal = synapse.reversal if isinstance(synapse, Synapse) else None
        self.per_J = (1.0, 0.0) if reversal is None else (pole(reversal), 1.0)

    def _equation(self, J: float) -> SelfConsistency:
        wiring = copy(self.wiring)
        wiring.links = wiring.links.copy()
        wiring.links["drive"] += wiring.tau * (J - self.J) * self.per_J[0]
        wiring.links["shunt"] += wiring.tau * (J - self.J) * self.per_J[1]
        wiring.center = np.zeros(1)
        return SelfConsistency(wiring, np.zeros(1))

    def grid(self, J: float) -> Floats:
        """Return inputs that cover every fold for weights up to `J`."""
        return self._equation(J).grid(np.linspace(-1, 1, 600))

    def at(self, m: Any, J: float) -> tuple[Floats, Floats]:
        """Return η's centre and the Jacobian's determinant where Re u is `m`."""
        equation = self._equation(J)
        x = np.full((np.size(m), equation.size), -equation.scale[0])
        x[:, 0] = m
        for _ in range(100):  # spread weights add a width, Im u, that depends on the rate
            residual, jacobian, size = equation(x)
            if np.all(np.abs(residual[:, 1:]) <= 1e-14 * size[:, 1:]):
                break
            x[:, 1] -= residual[:, 1] / jacobian[:, 1, 1]
            x = equation.admissible(x)
        return residual[:, 0], np.linalg.det(jacobian)

    def folds(self, J: float) -> Floats:
        """Return the values of Re u at the folds."""
        from scipy.optimize import brentq

        m = self.grid(J)
        det = self.at(m, J)[1]
        # Close to a cusp, both folds hide between two grid points, in a dip of the determinant.
        dips = 1 + np.flatnonzero((det[1:-1] < det[:-2]) & (det[1:-1] <= det[2:]) & (det[1:-1] > 0))
        dips = dips[det[dips] < 0.9]
        m = np.sort(
            np.r_[m, [_minimum(lambda x: self.at(x, J)[1], *m[[k - 1, k + 1]]) for k in dips]]
        )
        crossings = np.flatnonzero(np.diff(self.at(m, J)[1] > 0))
        return np.array(
            [
                brentq(lambda x: self.at(x, J)[1][0], m[k], m[k + 1], xtol=1e-30, maxiter=500)
                for k in crossings
            ]
        )

    def cusp(self) -> tuple[float, float]:
        """Return Re u and J where the first fold appears as J grows."""
        from scipy.optimize import brentq

        def dip(J: float) -> tuple[float, float]:
            m = self.grid(J)
            k = 1 + int(np.argmin(self.at(m[1:-1], J)[1]))
            best = _minimum(lambda x: self.at(x, J)[1], m[k - 1], m[k + 1])
            return best, self.at(best, J)[1][0]

        unit = float(np.sqrt(self._equation(0.0).scale[0]))
        ladder = unit * 2.0 ** np.arange(-1, 12)
        low = 0.0 if self.per_J[1] else -8 * np.pi * unit
        high = next((J for J in ladder if dip(J)[1] < 0), None)
        if high is None or not self.wiring.spread[0] or dip(low)[1] < 0:
            raise ValueError(
                f"{self.wiring.model} has no cusp; one needs spread currents or noise, and "
                "excitation (with a synapse's reversal, a high one). See folds for a given J"
            )
        J = brentq(lambda J: dip(J)[1], low, high, xtol=1e-13 * unit)
        return dip(J)[0], J


def _minimum(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Zoom in on a minimum. Unlike Brent's method this also pins a kink to rounding error."""
    for _ in range(10):
        x = np.linspace(low, high, 65)
        k = int(np.argmin(function(x)))
        low, high = x[max(k - 1, 0)], x[min(k + 1, 64)]
    return float(x[k])


def folds(pop: Population) -> Floats:
    """Return the values of η's centre at which two steady states of `pop` merge.

    Parameters
    ----------
    pop : Population
        Everything but the centre of its currents is held fixed.

    Returns
    -------
    ndarray
        Rising, dimensionless values; empty if there is one steady state throughout.
    """
    curve = _Curve(pop)
    m = curve.folds(curve.J)
    return np.sort(curve.at(m, curve.J)[0]) if m.size else m


def cusp(pop: Population) -> tuple[float, float]:
    """Return the tip of the wedge: the weakest coupling with a fold, and where that fold is.

    Parameters
    ----------
    pop : Population
        Everything but the centres of its currents and of its weight is held fixed.

    Returns
    -------
    (float, float)
        The centres of η and of J, both dimensionless.
    """
    curve = _Curve(pop)
    m, J = curve.cusp()
    return float(curve.at(m, J)[0][0]), float(J)


def fold_curve(
    pop: Population, *, J_max: float | None = None, points: int = 60
) -> tuple[Floats, Floats]:
    """Return the boundary of the wedge, ready for ``plot`` or ``fill``.

    Parameters
    ----------
    pop : Population
        As in `cusp`. If a mixture has several wedges, the curve joins their outermost folds.
    J_max : float, optional
        The weight at which both sides end; by default four times the cusp's, or `pop.J`.
    points : int
        Points on each side, crowded towards the cusp.

    Returns
    -------
    eta, J : ndarray
        Down the side where the low state ends, through the cusp, and up the other side.
    """
    curve, points = _Curve(pop), _checks.whole("points", points)
    eta_tip, J_tip = cusp(pop)
    top = max(4 * abs(J_tip), curve.J) if J_max is None else _checks.real("J_max", J_max)
    if top <= J_tip:
        raise ValueError(f"J_max must exceed the cusp's J={J_tip:.6g}, got {top}; raise it")
    weights = J_tip + (top - J_tip) * np.linspace(0, 1, points + 1)[1:] ** 2
    rows = [(J, m) for J in weights if (m := curve.folds(J)).size]
    J = np.array([J for J, _ in rows])
    low, high = np.array([curve.at(m[[0, -1]], J)[0] for J, m in rows]).T
    return np.r_[low[::-1], eta_tip, high], np.r_[J[::-1], J_tip, J]
