"""A model's firing-rate equations: to read, to put in a manuscript, and to hand to other tools.

`terms` writes them in symbols and `typeset` prints those. `numeric` evaluates them for SciPy.
Both start from the `Wiring` that the solvers read.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..._checks import Floats
from ...model.currents import Currents, as_current
from ...model.features import Feature
from ...model.population import Model
from ...rates.integrator import require_noiseless
from ...state.initial import Initial
from ..idle import wire_without_idle_delays
from .numeric import VectorField

if TYPE_CHECKING:
    from .terms import Terms


class RateEquations:
    """A model's firing-rate equations. They are typeset in Jupyter, and print as plain text.

    Attributes
    ----------
    names : list of str
        The variables in the order of y, named as by a result's ``to_dict()``. They include a
        synapse's first stage, ``s_rising``. For a `Mixture` they are the rate and the mean voltage
        of each component, ``r_1``, ``v_1`` and so on.
    """

    def __init__(self, field: VectorField) -> None:
        self._field, self.names = field, field.names

    @cached_property
    def _terms(self) -> "Terms":
        from .terms import Terms  # SymPy is slow to import

        return Terms(self._field)

    @cached_property
    def symbolic(self) -> dict[Any, Any]:
        """The SymPy symbol of each variable, with its time derivative. Parameters are numbers."""
        return self._terms.derivatives()

    def latex(self) -> str:
        """Return the equations and their parameters as an ``aligned`` environment of LaTeX."""
        from . import typeset

        return typeset.latex(self._terms)

    def rhs(self, t: float, y: ArrayLike) -> Floats:
        """Return dy/dt, as ``solve_ivp`` wants it, per unit of time.

        Parameters
        ----------
        t : float
            The time, in the unit of `tau`.
        y : array_like
            A value for each of the `names`, or a column of them for each of several states.
        """
        return self._field.derivative(t, y)

    def jacobian(self, t: float, y: ArrayLike) -> Floats:
        """Return the exact matrix of ``d rhs[i] / d y[j]``; pass it to ``solve_ivp`` as `jac`.

        Parameters
        ----------
        t : float
            The time, in the unit of `tau`.
        y : array_like
            A value for each of the `names`.
        """
        return self._field.jacobian(t, y)

    def vector(self, initial: Initial = None) -> Floats:
        """Return the y from which `simulate_rates` would start.

        Parameters
        ----------
        initial : as in `simulate_rates`
            A steady state, a pair (r, v), a `Start` or an earlier result.
        """
        return self._field.vector(initial)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __repr__(self) -> str:
        from . import typeset

        return typeset.plain(self._terms)


def equations(model: Model, *, current: Currents = 0) -> RateEquations:
    """Return the firing-rate equations that `simulate_rates` solves for a model.

    Parameters
    ----------
    model : Population or Circuit
        With Lorentzian currents or a mixture of them, and without Gaussian `noise`. Delays are
        displayed, but leave no `rhs` or `jacobian`.
    current : Current, float or function of t; for a circuit, a dict or list of them
        The dimensionless input. ``solve_ivp`` does not know where it jumps, so give that a
        `max_step` shorter than any pulse.

    Returns
    -------
    RateEquations

    Examples
    --------
    >>> ode = qb.equations(qb.Population(qb.Lorentzian(-5, 1), J=15), current=3)
    >>> print(ode)
    dr/dt = Δ/π + 2 r v
    dv/dt = v^2 + η̄ + J r + I(t) - π^2 r^2
    with Δ = 1, η̄ = -5, J = 15, I(t) = 3
    >>> solution = solve_ivp(ode.rhs, (0, 10), ode.vector((0.1, -2)), rtol=1e-8)
    """
    wiring = wire_without_idle_delays(model)
    require_noiseless(wiring)
    if wiring.has(Feature.CONTOUR):
        eta = next(x for x in wiring.eta if len(x._nodes()[0]) > len(x._parts))
        raise ValueError(
            f"equations needs Lorentzian currents, got {eta}, which has one equation for every "
            "current; approximate it by a Mixture of Lorentzians, or use simulate_rates"
        )
    return RateEquations(VectorField(wiring, [as_current(x) for x in wiring.currents(current)]))
