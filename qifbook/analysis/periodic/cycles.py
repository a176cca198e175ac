"""Periodic orbits of the firing-rate equations, their stability and their phase response.

A cycle of dy/dt = f(y, t) has y(T) = y(0). Its multipliers are the eigenvalues of ∂y(T)/∂y(0), and
its phase response to a kick of the voltages is the v-component of the adjoint Z. Chapter 16 derives
them in "Floquet multipliers" and "The phase response of a population". This file holds the call
and its result; `orbit` and `floquet` compute them.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Complexes, Floats
from ...model.currents import Currents
from ...model.population import Circuit, Model, Population
from ...state.equilibrium.self_consistency import Equilibrium
from ...state.initial import Initial, OnCycle
from ...state.trace import CircuitTrace, Trace
from . import attractor, floquet
from .attractor import NoCycleError
from .field import Field
from .orbit import Orbit, close, zeros

Course = TypeVar("Course")  # a population's trace, or a circuit's
Response = TypeVar("Response")  # a population's array, or a circuit's by name


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(OnCycle, Generic[Course, Response]):
    """A rhythm of infinitely many neurons. Pass it as `initial` to start a run at its phase 0."""

    _orbit: Orbit

    @property
    def period(self) -> float:
        """The least time after which the motion repeats, in the unit of `tau`."""
        return self._orbit.period

    @cached_property
    def _multipliers(self) -> tuple[Complexes, Complexes]:
        return floquet.multipliers(self._orbit)

    @property
    def multipliers(self) -> Complexes:
        """The factors by which small perturbations grow in a period, by falling modulus.

        They are complex and dimensionless. A free cycle has one of 1, for a shift along itself.
        """
        values = np.concatenate(self._multipliers)
        return values[np.lexsort((-values.imag, -abs(values)))]

    @property
    def stable(self) -> bool:
        """Whether every multiplier but a free cycle's 1 is 10⁻⁸ or more inside the unit circle."""
        return bool(abs(self._multipliers[1]).max() < 1 - 1e-8)

    def _turning_points(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return times that include all extremes of ``state @ weights``, and its values there."""
        orbit = self._orbit
        t = orbit.spaced(count=max(math.ceil(2 * orbit.shot.steps.sum()), 24))
        slope = orbit.at(t).velocities @ weights
        slope[-1] = slope[0]
        k = np.flatnonzero((slope[:-1] > 0) != (slope[1:] > 0))
        ends = t[k], t[k + 1], slope[k], slope[k + 1]
        t = zeros(lambda t: orbit.at(t).velocities @ weights, *ends, 5) if len(k) else t[:1]
        return t, orbit.at(t).states @ weights

    @cached_property
    def _origin(self) -> float:
        """The time of a free orbit's phase 0."""
        t, heights = self._turning_points(self._orbit.field.widths[:, 0])
        return float(t[np.argmax(heights)] % self.period)

    @cached_property
    def _phased(self) -> Orbit:
        """The orbit with its clock started at phase 0."""
        return self._orbit if self._orbit.field.forcing else self._orbit.from_time(self._origin)

    @cached_property
    def trace(self) -> Course:
        """One period, in even samples from 0 to `period` that resolve its volleys.

        A free cycle starts at the largest rate of the first population, and a forced one at t = 0.
        """
        orbit, as_found = self._phased, self._orbit
        briefest = np.min(np.diff(as_found.times) / as_found.shot.steps)
        spacing = min(0.01 * orbit.field.system.unit, briefest / 8)
        samples = int(np.clip(math.ceil(self.period / spacing), 256, 200_000))
        trace: Any = orbit.field.trace(orbit.states, orbit.times, samples)
        return trace

    def phase_response(self, phases: ArrayLike) -> Response:
        """Return how far a small kick to every neuron's V advances a free rhythm, per unit kick.

        Parameters
        ----------
        phases : array_like
            When the kick comes, as fractions of the period since the start of `trace`.

        Returns
        -------
        ndarray; for a circuit, a dict of them by the name of the population that is kicked
            The lasting advance, in the unit of `tau`; negative for a delay.
        """
        field, phases = self._orbit.field, _checks.reals("phases", phases)
        if field.forcing:
            raise ValueError(
                "a forced cycle has no phase response, because the Sine restores its phase; "
                "take it from the cycle of the same model under a constant current"
            )
        t = (self._origin + phases.ravel() * self.period) % self.period
        advance = floquet.adjoint(self._orbit, t) @ field.kicks
        m = field.wiring
        each: Any = {name: z.reshape(phases.shape)[()] for name, z in zip(m.names, advance.T)}
        return each if m.is_circuit else each[""]

    def to_dict(self) -> dict[str, Floats]:
        """Return one period as columns; see `Trace.to_dict`."""
        trace: Any = self.trace
        return trace.to_dict()

    def __repr__(self) -> str:
        summary = f"period={self.period:.6g}, {'stable' if self.stable else 'unstable'}"
        response = "" if self._orbit.field.forcing else ", .phase_response(phases)"
        return f"Cycle({summary}; holds .trace, .multipliers{response})"


PopulationCycle: TypeAlias = Cycle[Trace, Floats]
CircuitCycle: TypeAlias = Cycle[CircuitTrace[Trace], dict[str, Floats]]


def check_periods(field: Field, periods: int) -> int:
    """Return `periods` as a whole number that suits the current."""
    if (periods := _checks.whole("periods", periods)) > 1 and not field.forcing:
        raise ValueError(
            f"periods counts the periods of a Sine, got {periods} with a constant current; "
            "leave it out, since a free cycle finds its own period"
        )
    return periods


def _indicated(field: Field, initial: Initial, state: Floats, periods: int) -> Orbit | None:
    """Return the cycle that `initial` is a guess of, whether or not it attracts."""
    if isinstance(initial, Cycle):
        old = initial._phased
        same = old.field.size == field.size and old.field.wiring.names == field.wiring.names
        if same and bool(old.field.forcing) == bool(field.forcing):
            if not field.forcing:
                return attractor.shortest(close(Orbit(field, old.states, old.times)))
            if old.periods == periods:
                times = old.times * (field.forcing / old.field.forcing)
                return attractor.shortest(close(Orbit(field, old.states, times)))
    if initial is None or isinstance(initial, Trace | CircuitTrace | Equilibrium):
        return None
    return attractor.guessed(field, state, periods)


def check_switches(orbit: Orbit) -> None:
    """Warn if the integrator crosses a switch as a jump, which the variational equations miss."""
    field = orbit.field
    if field.wiring.slots.operations:
        t = field.walk(orbit.states[0], 2 * math.ceil(orbit.shot.steps.sum())).t
        if np.any(np.diff(t) < 1.01 * (1e-10 * field.system.unit + 1e-15 * t[1:])):
            _checks.warn(
                "this cycle passes a switch in less than 1e-9 tau, which its multipliers and "
                "phase response may miss; widen the switch, which will hardly move the cycle"
            )


def find(
    field: Field, initial: Initial, periods: int, rounds: int = attractor.PATIENT
) -> Cycle[Any, Any]:
    """Do the work of `cycle`; each of the `rounds` doubles the patience."""
    state = field.state(initial)
    orbit = _indicated(field, initial, state, periods) or attractor.attracting_cycle(
        field, state, rounds
    )
    if field.forcing and periods % (least := orbit.periods):
        raise NoCycleError(
            f"found no cycle with periods={periods}: the motion repeats after {least} periods of "
            f"the Sine; pass periods={least}, or for an unstable cycle use cycle_branch"
        )
    if orbit.swing < 1e-9:
        raise NoCycleError("found no cycle: the Sine leaves a steady state; give it an amplitude")
    found: Cycle[Any, Any] = Cycle(orbit)
    if not field.forcing and abs(found._multipliers[1] - 1).min() < 1e-8:
        raise NoCycleError(
            f"found no isolated cycle: the orbit of period {orbit.period:.6g} is one of a neutral "
            "family, as for identical neurons or uncoupled rhythms; give eta a width, couple the "
            "populations, or use simulate_rates"
        )
    return found


@overload
def cycle(
    model: Population, *, current: Currents = 0.0, initial: Initial = None, periods: int = 1
) -> PopulationCycle: ...
@overload
def cycle(
    model: Circuit, *, current: Currents = 0.0, initial: Initial = None, periods: int = 1
) -> CircuitCycle: ...
def cycle(
    model: Model, *, current: Currents = 0.0, initial: Initial = None, periods: int = 1
) -> Cycle[Any, Any]:
    """Find a periodic orbit of the firing-rate equations, free or forced, by multiple shooting.

    Parameters
    ----------
    model : Population or Circuit
        With Lorentzian currents or a mixture of them, and any mechanism but delays and noise.
    current : float, Sine or Periodic, or their sum; for a circuit, a dict of them by name
        The dimensionless input. A `Sine` counts as having always been on.
    initial : as in `simulate_rates`, or a Cycle
        The result is the cycle that the motion from here settles on. But a `Cycle` of a similar
        model, or a pair or `Start` within a few percent of a cycle, is a guess: it gives that
        cycle even if it is unstable.
    periods : int
        Under a periodic drive, after how many of its periods the motion repeats. If it repeats
        after a whole fraction of them, the result has that shorter period.

    Returns
    -------
    Cycle

    Raises
    ------
    NoCycleError
        If the motion comes to rest, is chaotic or quasiperiodic, or needs other `periods`.
    """
    field = Field(model, current)
    found = find(field, initial, check_periods(field, periods))
    check_switches(found._orbit)
    return found
