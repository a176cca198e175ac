"""Steady states and their stability.

For one Lorentzian population with τ = 1, dr/dt = 0 gives v = -Δ/(2πr), and then dv/dt = 0 is

    (Δ/2πr)² + η̄ + I + Jr - (πr)² = 0.

Chapter 6 solves it in "Finding the steady states". `state.equilibrium.self_consistency` has the
equation for any model, and `spectrum` the eigenvalues. This file holds the call and its result.
"""

from collections import namedtuple
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Complexes, Floats
from ..model.population import Circuit, Model, Population
from ..model.wiring.wiring import wire
from ..state.columns import Columns, by_population, from_rows
from ..state.equilibrium import equilibria, linear
from ..state.equilibrium.self_consistency import Equilibrium, SelfConsistency
from ..state.initial import Initial, begin
from . import spectrum
from .response import transfer_function

Value = TypeVar("Value", float, dict[str, float])  # of a population, or of a circuit by name
Constants = float | Mapping[str, float] | Sequence[float] | Floats
_PRINTED = 300  # variables, beyond which eigenvalues wait to be asked for


class Activity(namedtuple("Activity", "r v")):
    """One population's steady firing rate `r`, mean voltage `v` and `slow` variables by name."""

    r: float
    v: float
    slow: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Equilibrium, Generic[Value]):
    """A steady state of infinitely many neurons. Pass it as `initial` to start a run there.

    A circuit's is indexed by name, as in ``state["e"].r``.
    """

    @classmethod
    def _from(cls, state: Equilibrium) -> "SteadyState[Any]":
        return cls(**vars(state))

    def _by_name(self, values: Floats) -> Any:
        wiring = self._wiring
        return dict(zip(wiring.names, values.tolist())) if wiring.is_circuit else float(values[0])

    @property
    def r(self) -> Value:
        """The firing rate, in the inverse unit of `tau`; for a circuit, a dict by name."""
        return self._by_name(self._r)

    @property
    def v(self) -> Value:
        """The dimensionless mean voltage; for a circuit, a dict by name."""
        return self._by_name(self._v)

    def _slow(self, p: int) -> dict[str, float]:
        reported, places = self._wiring.reported, self._wiring.reported_places[p]
        return {name: float(self._slots[reported[k].slot]) for name, k in places.items()}

    @property
    def slow(self) -> dict[str, Value]:
        """The slow variables, named as in `Trace`; for a circuit, a dict of such dicts by name."""
        names = enumerate(self._wiring.names)
        each: dict[str, Any] = {name: self._slow(p) for p, name in names}
        return each if self._wiring.is_circuit else each[""]

    @cached_property
    def eigenvalues(self) -> Complexes:
        """Growth rates of small perturbations, leading first, in the inverse unit of `tau`.

        For Lorentzian currents and their mixtures these are all eigenvalues of the firing-rate
        equations. With noise they are the leading ones of the Fokker–Planck equation. For
        Gaussian currents they are the roots of the characteristic equation, continued into
        ``Re λ < 0`` as far as ``|Re λ Im λ| τ² < 8σ``. For uniform currents they are the roots
        with ``Re λ ≥ 0`` and the ends of the continuous spectrum, where decay is a power of t.
        With delays they are the leading ones of infinitely many roots.
        """
        return spectrum.eigenvalues(self)

    @property
    def stable(self) -> bool:
        """Whether no eigenvalue has a positive real part."""
        return not np.any(self.eigenvalues.real > 0)

    @property
    def kind(self) -> str:
        """What the leading eigenvalue makes of it: "node", "focus", "saddle" or "center".

        A saddle has a real, positive leading eigenvalue and some other that is not positive.
        A focus may be stable or unstable, and a center is undamped to within rounding.
        """
        values = self.eigenvalues
        if values.size and abs(values[0].imag) > 1e-7 * abs(values[0].real):
            return "focus" if values[0].real else "center"
        m = self._wiring
        finite = not (m.has_contour or m.noise.any() or linear.delay_plan(self).size)
        return "node" if self.stable or (finite and values[-1].real > 0) else "saddle"

    def __getitem__(self, name: str) -> Activity:
        if not self._wiring.is_circuit:
            raise TypeError(f"only a circuit's state is indexed, got {name!r}; use .r and .v")
        p = self._wiring.names.index(_checks.choice("name", name, self._wiring.names))
        activity = Activity(float(self._r[p]), float(self._v[p]))
        activity.slow = self._slow(p)
        return activity

    def response(self, omega: ArrayLike) -> Any:
        """Return the linear response χ of the rate to the weak current ``exp(i omega t)``.

        Under ``Sine(a, omega)`` the rate of a stable state settles to
        ``r + a |χ| sin(omega t + arg χ)``. Delays, mechanisms and noise are all included.

        Parameters
        ----------
        omega : array_like
            Angular frequencies, in radians per unit of time.

        Returns
        -------
        complex or ndarray
            In the inverse unit of `tau`, with the shape of `omega`. A circuit's has two more
            axes in front: ``[target, source, ...]`` is the rate of the target under a current
            into the source, in the order of its populations.
        """
        omegas = _checks.reals("omega", omega)
        found = transfer_function(self, omegas.ravel())
        found = found.reshape(found.shape[:2] + omegas.shape)
        return found if self._wiring.is_circuit else found[0, 0][()]

    def _variables(self, only: str | None = None) -> dict[str, float]:
        """Return r, v and the slow variables by their columns' names, or those of `only` one."""
        named = {
            "" if only else name: {"r": self._r[p], "v": self._v[p], **self._slow(p)}
            for p, name in enumerate(self._wiring.names)
            if only in (None, name)
        }
        return by_population(named)

    def to_dict(self) -> Columns:
        """Return the variables as columns of one row, named as by `Trace.to_dict`."""
        return from_rows([self._variables()])

    def __repr__(self) -> str:
        parts = [
            f"{name}: " * bool(name) + f"r={r:.6g}, v={v:.6g}"
            for name, r, v in zip(self._wiring.names, self._r, self._v)
        ]
        if len(parts) > 8:
            parts = [f"{len(parts)} populations, r from {self._r.min():.6g} to {self._r.max():.6g}"]
        elif not self._wiring.noise.any() and linear.order(self) <= _PRINTED:
            with suppress(_checks.MemoryLimitError):
                # With mechanisms the kind is that of the slowest motion, which says little.
                kind = "" if self._wiring.slots.variables else f" {self.kind}"
                parts.append(("stable" if self.stable else "unstable") + kind)
        held = ".r, .v, " + ".slow, " * bool(self._wiring.reported) + ".eigenvalues"
        return f"SteadyState({', '.join(parts)}; holds {held})"


def self_consistency(model: Model, current: Constants) -> SelfConsistency:
    """Return the self-consistency equation of `model` under a constant `current`."""
    wiring = wire(model)
    remedy = "a steady state needs a constant current, so pass one number"
    values = [_checks.real("current", value, remedy) for value in wiring.currents(current)]
    return SelfConsistency(wiring, np.array(values))


@overload
def steady_states(
    model: Population, *, current: Constants = 0.0, near: Initial = None
) -> list[SteadyState[float]]: ...
@overload
def steady_states(
    model: Circuit, *, current: Constants = 0.0, near: Initial = None
) -> list[SteadyState[dict[str, float]]]: ...
def steady_states(
    model: Model, *, current: Constants = 0.0, near: Initial = None
) -> list[SteadyState[Any]]:
    """Return the steady states of infinitely many neurons, by rising rate.

    They are found by Newton's method from about a hundred starts for one population, and up to
    thousands for a circuit, whose states are ordered by the sum of their rates. Resting neurons
    sit at their stable voltage, never balanced on their threshold.

    Parameters
    ----------
    model : Population or Circuit
        Any model.
    current : float; for a circuit, a dict by name or a list
        A constant, dimensionless input.
    near : (r, v), SteadyState or an earlier result; for a circuit, also a dict or list
        A guess. The list then holds only the state whose rates are nearest to it. A circuit with
        more than 256 states needs one.

    Returns
    -------
    list of SteadyState
    """
    equation = self_consistency(model, current)
    if near is None:
        return [SteadyState._from(state) for state in equilibria.all_states(equation)]
    if isinstance(near, int | float):
        raise TypeError(f"near must be a pair (r, v) or a state, got {near}; pass ({near}, 0)")
    w = np.array([state.w for state in begin(equation.wiring, near).states])
    r = w.real / (np.pi * equation.wiring.tau)
    return [SteadyState._from(equilibria.nearest(equation, r, w.imag))]
