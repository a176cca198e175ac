"""The rate equations as a vector field in finitely many variables, steady or periodic in time.

The field is dy/dt = f(y, t), where y holds x = πτr and v of each Lorentzian, and the slow
variables. Each Lorentzian obeys the two equations of chapter 5, "Two equations", which for
w = x + iv are ``τ dw/dt = i(η̄ - iΔ + A - w²) + B w``. Here A and B are what the current and the
links add. `Field` integrates them between given times, through the kernel in `variation`.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Floats, Ints
from ...model.currents import Currents, Periodic, Sine, _Constant, _Sum, as_current
from ...model.population import Model
from ...model.wiring.piecewise import PiecewiseCurrent, tabulate
from ...model.wiring.wiring import Wiring
from ...rates.integrator import Integrator
from ...rates.taylor import make_series
from ...state.grid import Grid
from ...state.initial import Initial, InitialCondition, begin
from ...state.instant import State
from ...state.outcome import Outcome, assemble
from ...state.trace import CircuitTrace, Trace
from ..idle import wire_without_idle_delays
from . import variation
from .variation import Segments


def _require_finite(wiring: Wiring) -> None:
    if wiring.noise.any():
        cause, remedy = f"noise={wiring.noise.max():g}", "simulate_density"
    elif wiring.longest_delay:
        cause, remedy = f"a delay of {wiring.longest_delay:g}", "simulate_rates"
    elif wiring.has_contour:
        cause, remedy = "Gaussian or uniform currents", "simulate_rates"
    else:
        return
    raise ValueError(
        f"cycles need finitely many rate equations, got a model with {cause}; use {remedy} for "
        "its rhythm, and branch for the Hopf point where that begins"
    )


def _periodic_current(currents: list[Any]) -> tuple[list[Any], float]:
    """Return currents as they are once every `Sine` is on, and their period; 0 if constant."""
    lasting, periods = [], []
    for current in currents:
        terms = []
        for weight, term in as_current(current)._terms():
            if isinstance(term, Sine):
                periods.append(2 * math.pi / term.omega)
                term = replace(term, start=term.start % -periods[-1])
            elif isinstance(term, Periodic):
                periods.append(term.period)
            elif not isinstance(term, _Constant):
                raise TypeError(
                    f"current must be a number, a Sine, a Periodic or a sum of them for a cycle, "
                    f"got {_checks.show(current)}; if it repeats pass Periodic(function, period), "
                    "and otherwise use simulate_rates"
                )
            terms.append((weight, term))
        lasting.append(_Sum(tuple(terms)))
    turns = max(periods, default=0.0) / np.array(periods)
    if np.any(abs(turns - np.round(turns)) > 1e-12 * turns):
        raise ValueError(
            f"each omega must be a whole multiple of the lowest, got the periods {periods}; add a "
            "Sine of amplitude 0 at their common frequency, write the sum as one Periodic over "
            "their common period, or use simulate_rates"
        )
    return (lasting, max(periods)) if periods else (currents, 0.0)


class Field:
    """A model under a current. See `variation` for the order of a state's `size` variables."""

    def __init__(self, model: Model, current: Currents) -> None:
        self.wiring = m = wire_without_idle_delays(model)
        _require_finite(m)
        self._currents, self.forcing = _periodic_current(m.currents(current))
        # The kernel repeats one period of the current. A single piece simply goes on for ever.
        self.current = self._current_until(self.forcing or 1.0)
        if len(self.current.edges) == 2:
            self.current = self.current._replace(edges=np.array([0, math.inf]))
        self.system = m.usual_system
        self.nodes = len(self.system.eta)
        self.size = 2 * self.nodes + len(m.slow)
        self.require_memory(32.0 * (6 * self.size) ** 2)  # an orbit has six segments or more
        least = [abs(z.guess) or 1 for z in m.slots.variables]  # some swing about zero
        self._least = 0.01 * np.array(least + [1 / m.tau[s.population] for s in m.slots.stages])

    def require_memory(self, size: float) -> None:
        """Refuse a request for `size` bytes that exceeds the limit."""
        if size > 1e5:  # most shots are tiny, and there are thousands
            _checks.fits_in_memory(size, f"a cycle in {self.size} variables", "use simulate_rates")

    def _current_until(self, end: float, since: float = 0.0) -> PiecewiseCurrent:
        return tabulate(self._currents, since, end, end)

    def _integrator(self, start: InitialCondition | None = None) -> Integrator:
        m = self.wiring
        start = start or InitialCondition(
            [State(1, 1)] * m.size, np.zeros(len(m.slow)), [], np.empty(0)
        )
        return Integrator(m, self.system, start, self.current, variation.TOLERANCE)

    def _place(self, integrator: Integrator, state: Floats, t: float) -> None:
        x, v, slow = np.split(state, [self.nodes, 2 * self.nodes])
        integrator.series.state[:, 0], integrator.t = np.concatenate([x + 1j * v, slow]), t

    def state(self, initial: Initial) -> Floats:
        """Return the state that `initial` describes."""
        return self.state_of(self._integrator(begin(self.wiring, initial)))

    def state_of(self, integrator: Integrator) -> Floats:
        """Return the state that an `integrator` of the same model has reached."""
        y = integrator.series.state[:, 0]
        return np.concatenate([y[: self.nodes].real, y[: self.nodes].imag, y[self.nodes :].real])

    @cached_property
    def widths(self) -> Floats:
        """The matrix that takes a state to each population's πτr."""
        matrix = np.zeros((self.size, self.wiring.size))
        matrix[np.arange(self.nodes), self.system.owner] = self.system.weight.real
        return matrix

    @property
    def kicks(self) -> Floats:
        """For each population, a column with the change of state when its every V gains one."""
        return np.roll(self.widths != 0, self.nodes, axis=0).astype(float)

    def scale(self, states: Floats) -> Floats:
        """Return a size for each entry of `states`, by which to judge its changes."""
        v = states[:, self.nodes : 2 * self.nodes] - self.wiring.origin[self.system.owner]
        w = np.hypot(states[:, : self.nodes], v)
        scale = np.empty_like(states)
        scale[:, : self.nodes] = scale[:, self.nodes : 2 * self.nodes] = w + w.mean(axis=0) + 1e-9
        slow = abs(states[:, 2 * self.nodes :]).max(axis=0)
        scale[:, 2 * self.nodes :] = slow + self._least
        return scale

    def _carry(
        self, states: Floats, t: Any, stop: Any, rows: int, most_steps: int, derive: bool
    ) -> Segments:
        """Run `variation.carry` to its end. The segments are chained if there is one state."""
        m, size, count = self.wiring, self.size, self.size * derive
        # Callers make a few more arrays as large as the states.
        self.require_memory(8.0 * size * (rows * (8 + 2 * count) + count * variation.ORDER))
        matrices, stops = np.empty((rows, count, count)), np.full(rows, stop, dtype=float)
        times, ends, velocities = np.full(rows, t, dtype=float), *np.empty((2, rows, size))
        ends[:] = states
        segments = Segments(times, ends, velocities, matrices, np.zeros(rows))
        series = make_series(self.system, m.slots.count, variation.ORDER)
        tangents = variation.make_tangents(self.system, m.slots.count, count)
        work = series, tangents, segments, stops, np.full(rows, most_steps), states.ndim == 1
        terms = (1 + count) * (size + len(m.links) // 8 + len(m.operations))
        budget, done, diverged = max(300_000 // terms, 1), 0, False  # about a tenth of a second
        while done < rows and not diverged:
            done, diverged = variation.carry(self.system, self.current, *work, done, budget)
        if diverged or (most_steps > 1 and (times < stops).any()):
            failed = (np.arange(rows) >= done) | ((times < stops) & (most_steps > 1))
            ends[failed] = velocities[failed] = matrices[failed] = np.nan
        return segments

    def shoot(self, states: Floats, t: Any, stop: Any, derive: bool = False) -> Segments:
        """Carry each of `states` from its `t` to its `stop`; or one state through all in turn."""
        return self._carry(states, t, stop, len(stop), 20_000, derive)

    def walk(self, state: Floats, steps: int) -> Segments:
        """Follow `state` from t = 0 for so many of the solver's `steps`."""
        return self._carry(state, 0.0, math.inf, steps, 1, derive=False)

    def explain_failure(self, state: Floats, span: float) -> None:
        """Raise the error of `simulate_rates`, for a run from `state` that broke down."""
        integrator, none = self._integrator(), self.wiring.shown[:0]
        self._place(integrator, state, 0.0)
        integrator.current = self._current_until(span)
        integrator.sample(np.array([span]), none, none)
        raise ValueError(
            f"the model's fastest time scale is too short for a span of {span:g}; "
            "check the units of tau, the synapse and the current"
        )

    def _sample(self, states: Floats, edges: Floats, integrals: bool, t: Floats) -> Floats:
        """Return the reported slots or their `integrals` at `t`, starting anew at each edge."""
        integrator, shown = self._integrator(), self.wiring.shown
        rows: tuple[Ints, Ints] = (shown[:0], shown) if integrals else (shown, shown[:0])
        parts, total = [], np.zeros((len(shown), 1))
        for k, times in enumerate(np.split(t, np.searchsorted(t, edges[1:-1]))):
            self._place(integrator, states[k], edges[k])
            integrator.current = self._current_until(2 * edges[-1], since=edges[k])
            out = total + integrator.sample(np.append(times, edges[k + 1]), *rows)
            parts.append(out[:, :-1])
            total = out[:, -1:] * integrals
        return np.hstack(parts)

    def trace(self, states: Floats, edges: Floats, samples: int) -> Trace | CircuitTrace[Trace]:
        """Return the closed orbit through `states` at the times `edges`, however unstable."""
        t, integrator = np.linspace(0, edges[-1], samples + 1), self._integrator()
        self._place(integrator, states[0], 0.0)
        out, integral = (
            self._sample(states, edges, False, t),
            partial(self._sample, states, edges, True),
        )
        current = self._current_until(t[-1])
        grid = Grid(t, t[1], current, current, [])
        outcome = Outcome(out, integrator.slow, [], integrator.nodes(), integral)
        return assemble(Trace, self.wiring, grid, outcome)
