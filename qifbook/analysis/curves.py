"""Folds and Hopf points of the steady states, as curves in a plane of two parameters.

A second parameter makes room for one more equation, beside the self-consistency equation f = 0:

    a fold:          det ∂f/∂x = 0;
    a Hopf point:    λ₁ + λ₂ = 0, for two eigenvalues whose product ω² is positive.

`path` follows each. A curve of folds has a cusp where both parameters stand still, and a Hopf curve
ends at a Takens–Bogdanov point, where ω² = 0. Chapter 6, "The phase diagram", and chapter 11, "The
onset of synchrony", find such curves in closed form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats
from ..model.population import Model
from ..state.columns import Columns, from_rows
from ..state.equilibrium.self_consistency import SelfConsistency
from .continuation import SteadyPath, survey
from .path import ParameterSpan, check_maker, family
from .steady import Constants, self_consistency

_LINES = (0.0, 0.37, 0.71, 1.0)  # across each span, along which bifurcations are sought


@dataclass(frozen=True, eq=False, repr=False)
class BifurcationCurves:
    """Where steady states bifurcate, in the units of two parameters x and y.

    Attributes
    ----------
    folds : list of (ndarray, ndarray)
        The x and y of each curve of saddle-node bifurcations, as for ``ax.plot(*curve)``.
    hopf : list of (ndarray, ndarray)
        Likewise of Hopf bifurcations.
    cusps : list of (float, float)
        The points where two folds meet.
    takens : list of (float, float)
        The Takens–Bogdanov points, where a Hopf curve ends on a fold.
    """

    folds: list[tuple[Floats, Floats]]
    hopf: list[tuple[Floats, Floats]]
    cusps: list[tuple[float, float]]
    takens: list[tuple[float, float]]

    def to_dict(self) -> Columns:
        """Return a row for each point: x, y, its kind, and which curve of that kind it is on."""
        kinds: dict[str, Any] = {
            "fold": self.folds,
            "hopf": self.hopf,
            "cusp": self.cusps,
            "takens": self.takens,
        }
        return from_rows(
            {"x": x, "y": y, "kind": kind, "curve": number}
            for kind, curves in kinds.items()
            for number, curve in enumerate(curves)
            for x, y in np.reshape(curve, (2, -1)).T
        )

    def __repr__(self) -> str:
        cusps, takens = (
            ", ".join(f"({x:.6g}, {y:.6g})" for x, y in points)
            for points in (self.cusps, self.takens)
        )
        curves = f"fold curves: {len(self.folds)}, Hopf curves: {len(self.hopf)}"
        held = ".folds and .hopf, with a pair (x, y) for each curve"
        return f"BifurcationCurves({curves}, cusps=[{cusps}], takens=[{takens}]; holds {held})"


class _Locus(SteadyPath):
    """The steady states at which `test` vanishes; `corners` collects the special ones."""

    bounded = 2

    def __init__(
        self, at: Callable[..., SelfConsistency], step: float, known: list[Floats]
    ) -> None:
        super().__init__(at, step, known)
        self.tolerance, self.corner, self.shortest = 1e-10, 1e-6, 1e-7  # `test` is differenced
        self.corners: list[Floats] = []

    def test(self, x: Floats) -> float:
        raise NotImplementedError

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        residual, jacobian = super().linearise(x)
        value, moves = self.test(x), (self.nudged(x, k) for k in range(len(x)))
        slopes = [(self.test(moved) - value) / h for moved, h in moves]
        return np.append(residual, value), np.vstack([jacobian, slopes])

    def lost(self, x: Floats) -> None:
        _checks.warn(
            f"a curve of bifurcations stops short at {self.place(x)[0].wiring.model}; make_model "
            "must vary smoothly, so narrow the spans, or look at that place with branch"
        )


class _Folds(_Locus):
    def test(self, x: Floats) -> float:
        return self.determinant(x)

    def is_regular(self, x: Floats) -> bool:
        """Tell a fold from a pitchfork, which the parameters do not unfold."""
        jacobian = SteadyPath.linearise(self, x)[1]
        rows = jacobian / abs(jacobian).max(axis=1, keepdims=True)
        return bool(np.linalg.svd(rows, compute_uv=False)[-1] > 1e-5)

    def with_cusps(self, curve: list[Floats]) -> list[Floats]:
        """Insert the points where the parameters stand still and turn back."""
        extended, moves = curve[:1], np.diff(curve, axis=0)[:, -2:]
        turns = np.flatnonzero(np.sum(moves[1:] * moves[:-1], axis=1) < 0)
        for k, (a, b) in enumerate(pairwise(curve)):
            if k in (0, len(moves) - 1) or k in turns or k - 1 in turns:
                first, last = (self.tangent(x, b - a)[-2:] for x in (a, b))
                if first @ last < 0:
                    speed = partial(self._speed, b - a, first)
                    x = self.locate(a, b, speed)[1]
                    if np.linalg.norm(self.tangent(x, b - a)[-2:]) < 1e-4:
                        self.corners.append(x)
                        extended.append(x)
            extended.append(b)
        return extended

    def _speed(self, onward: Floats, along: Floats, x: Floats) -> float:
        speed = float(self.tangent(x, onward)[-2:] @ along / np.linalg.norm(along))
        return speed if abs(speed) > 1e-7 else 0.0  # differences resolve no less


class _Hopf(_Locus):
    def pair(self, x: Floats) -> tuple[float, float]:
        """Return the sum and product of the two eigenvalues that most nearly cancel.

        At a Hopf point the product is ω². Both stay smooth where the pair turns real.
        """
        values = self.state(x).eigenvalues
        real, upper = values[values.imag == 0].real, values[values.imag > 0]
        i, j = np.triu_indices(len(real), 1)
        sums = np.append(2 * upper.real, real[i] + real[j])
        if not len(sums):
            return np.nan, np.nan
        k = np.argmin(abs(sums))
        return float(sums[k]), float(np.append(abs(upper) ** 2, real[i] * real[j])[k])

    def test(self, x: Floats) -> float:
        return self.pair(x)[0]

    def end(self, a: Floats, b: Floats) -> Floats | None:
        if self.pair(b)[1] > 0:
            return None
        self.corners.append(self.locate(a, b, lambda x: self.pair(x)[1])[1])
        return self.corners[-1]


def _crossings(
    at: Callable[[float, float], SelfConsistency],
) -> list[tuple[str, Floats, float, float]]:
    """Return the kind, unknowns and parameters of the bifurcations on a few lines each way."""
    found = []
    for line in _LINES:
        along_x = survey(lambda p, q=line: at(p, q), 12, is_rough=True)  # type: ignore[misc]
        along_y = survey(partial(at, line), 12, is_rough=True)
        found += [(point.kind, point.state._x, point.p, line) for point in along_x if point.kind]
        found += [(point.kind, point.state._x, line, point.p) for point in along_y if point.kind]
    return found


def bifurcation_curves(
    make_model: Callable[[float, float], Model],
    x_span: tuple[float, float],
    y_span: tuple[float, float],
    *,
    current: Constants = 0.0,
    points: int = 40,
) -> BifurcationCurves:
    """Follow the folds and Hopf points of the steady states through two parameters.

    Curves are found where they cross the edges of the rectangle, or two lines each way within it.
    Pitchforks of a symmetric circuit are left out.

    Parameters
    ----------
    make_model : function
        Returns the Population or Circuit for two values (x, y), on which it must depend smoothly.
        It is never called outside the spans. Its currents must be Lorentzian or a mixture of
        Lorentzians, without noise.
    x_span : (float, float)
        The lowest and highest x, in its own unit.
    y_span : (float, float)
        Likewise of y.
    current : float; for a circuit, a dict by name
        A constant, dimensionless input.
    points : int
        Least number of points on a curve that crosses a whole span.

    Returns
    -------
    BifurcationCurves
    """
    x, y = (
        ParameterSpan(*_checks.span("x_span", x_span)),
        ParameterSpan(*_checks.span("y_span", y_span)),
    )
    check_maker(make_model, "eta, J: Population(Lorentzian(eta, 1), J)")
    step = 1 / _checks.whole("points", points, 10)

    def make(*values: float) -> SelfConsistency:
        model = make_model(*values)
        equation = self_consistency(model, current)
        if equation.wiring.noise.any() or equation.wiring.has_contour:
            raise ValueError(
                f"bifurcation_curves needs Lorentzian currents and no noise, got {model}; "
                "use fold_curve and cusp for the wedge, or branch along one parameter at a time"
            )
        return equation

    at = family(make, x, y)
    if not (seeds := _crossings(at)):
        return BifurcationCurves([], [], [], [])
    known = [unknowns for _, unknowns, _, _ in seeds]
    folds, hopf = _Folds(at, step, known), _Hopf(at, step, known)
    starts = (folds.point(u, p, q) for kind, u, p, q in seeds if kind == "fold")
    fold_curves = list(map(folds.with_cusps, folds.curves(filter(folds.is_regular, starts))))
    hopf_curves = hopf.curves(hopf.point(u, p, q) for kind, u, p, q in seeds if kind == "hopf")

    def places(found: list[Floats]) -> list[tuple[float, float]]:
        return [(x(point[-2]), y(point[-1])) for point in found]

    def lines(curves: list[list[Floats]]) -> list[tuple[Floats, Floats]]:
        columns = (np.transpose(places(curve)) for curve in curves if len(curve) > 1)
        return [(xs, ys) for xs, ys in columns]

    cusps, takens = (sorted(places(locus.corners)) for locus in (folds, hopf))
    return BifurcationCurves(lines(fold_curves), lines(hopf_curves), cusps, takens)
