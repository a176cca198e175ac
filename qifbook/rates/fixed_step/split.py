"""One trajectory of ``τ dw/dt = i(A - w²) + Bw`` in fixed steps: its set-up, and the outer loop.

The method is that of appendix A, "The splitting method"; `split_kernels` lists a step's parts.
"""

import math

import numpy as np

from ..._checks import Floats, Ints
from ..._runtime import progress
from ...model.arrays import aligned, whole_if_near
from ...model.features import Feature
from ...model.wiring import signals
from ...model.wiring.past import History
from ...model.wiring.runaway import RunawayCheck
from ...model.wiring.streams import Averager
from ...model.wiring.wiring import System, Wiring
from ...state.grid import Grid
from ...state.initial import InitialCondition
from ..integrator import Nodes, by_population, first_nodes
from . import accuracy
from .buffers import LANES, buffered_past, make_buffers
from .mobius import ETA_X, ETA_Y, ROWS, SHARPEST, SMEARED, H, X, Y
from .split_kernels import (
    CHANGE,
    LAST,
    PEAK,
    ROUGHNESS,
    Contours,
    SlowArrays,
    StepArrays,
    take_fixed_steps,
)

# What the sums over links handle by themselves, with no mechanisms and no synaptic filters.
_LINKS_ONLY = accuracy.INSTANT | Feature.CIRCUIT | Feature.GAP_JUNCTIONS | Feature.DELAY


def _padded(count: int) -> int:
    return count + -count % LANES


def _make_slow(
    wiring: Wiring, start: InitialCondition, grid: Grid, dt: float, feeds: Ints
) -> SlowArrays:
    made = [variable.slot for variable in wiring.slots.variables]
    made += [operation.out for operation in wiring.slots.operations]
    mechanisms = signals.undelayed_mechanisms(wiring, grid.table, grid.times[0])
    ramps = [wiring.size + p for p in accuracy.switching_on_v(wiring)]
    outputs = accuracy.feedback_links(wiring)["slot"].copy()
    watch = np.zeros((4, len(outputs)))
    watch[[LAST, CHANGE]] = np.nan
    return SlowArrays(
        mechanisms._replace(ramps=np.array(ramps, dtype=np.int64)),
        signals.make_filters(wiring, dt),
        signals.make_slots(wiring, start.slow),
        made=np.array(made, dtype=np.int64),
        feeds=feeds,
        variables=wiring.slopes["slot"].copy(),
        before=start.slow.copy(),
        outputs=outputs,
        watch=watch,
    )


class FixedStepIntegrator:
    """The rate equations in the course of a run over `grid`, in steps of `dt`."""

    def __init__(
        self, wiring: Wiring, system: System, start: InitialCondition, grid: Grid, dt: float
    ) -> None:
        self.wiring, self.grid, self.dt, self.clock = wiring, grid, dt, 0
        size, count, self.width = wiring.size, len(system.eta), _padded(wiring.size)
        w, self.offsets = first_nodes(wiring, system, start)
        self.node_rows = rows = aligned(ROWS, _padded(count))
        rows[[X, Y, ETA_X, ETA_Y], :count] = w.real, w.imag, system.eta.real, system.eta.imag
        rows[H], rows[H, :count] = 1, dt / wiring.tau[system.owner]
        # A contour's light nodes spike almost like single neurons, and do not count as volleys.
        self.volley_weights = np.zeros(_padded(count))
        self.volley_weights[:count] = np.minimum(3 * abs(system.weight), 1)
        self.contours = None
        if count > size:
            self.contours = Contours(system.owner, system.weight, np.zeros((4, _padded(count))))

        feeds = np.array([synapse.feed for synapse in wiring.slots.filters], dtype=np.int64)
        feeds = np.intersect1d(feeds, wiring.delayed_signals["slot"]) if len(feeds) else feeds
        self.slow_arrays = None
        if not wiring.has_only(_LINKS_ONLY):
            self.slow_arrays = _make_slow(wiring, start, grid, dt, feeds)
        self.runaway = RunawayCheck(wiring, start.slots, grid.times[0])

        self.coupling, self.delays = make_buffers(wiring, start.histories, dt, self.width, feeds)
        self.uncoupled = np.zeros(3 * self.width + len(feeds))
        self.uncoupled[2 * self.width :][:size] = -wiring.gap
        self.inputs = aligned(1, len(self.uncoupled))[0]
        self._input_rows[:] = self._first_inputs(start)

    @property
    def _input_rows(self) -> Floats:
        """Each population's Re A, Im A and B from the last step."""
        return self.inputs[: 3 * self.width].reshape(3, -1)[:, : self.wiring.size]

    def _first_inputs(self, start: InitialCondition) -> Floats:
        """Return the inputs that an earlier run left, or else those of a steady state."""
        wiring = self.wiring
        held = [getattr(state.checkpoint, "inputs", None) for state in start.states]
        if all(inputs is not None for inputs in held):
            return np.transpose(np.array(held))
        real, imaginary, B = wiring.steady_inputs(start.slots)
        v = start.slots[wiring.size : 2 * wiring.size]
        return np.array([real + wiring.gap * v, imaginary, B])

    @property
    def slow(self) -> Floats:
        """The slow variables now."""
        arrays = self.slow_arrays
        return np.empty(0) if arrays is None else arrays.slots[arrays.variables, 0]

    @property
    def sharpest(self) -> float:
        """The most spikes per neuron that a node has fired in one step, by its weight."""
        return float(np.max(self.node_rows[SHARPEST] * self.volley_weights) / np.pi)

    def check_accuracy(self) -> None:
        """Warn of whatever the steps of the finished run did not resolve."""
        smeared = self.node_rows[SMEARED] @ self.volley_weights / np.pi
        fired = self.totals[: self.wiring.size].sum() * self.dt
        accuracy.warn_of_volleys(self.wiring, self.dt, self.sharpest, smeared, fired)
        if self.slow_arrays is not None and self.wiring.has(Feature.FEEDBACK):
            peaks, errors = self.slow_arrays.watch[[PEAK, ROUGHNESS]]
            curvature = self.slow_arrays.mechanisms.curvature
            accuracy.warn_of_feedback(self.wiring, self.grid, self.dt, peaks, errors, curvature)

    def nodes(self) -> list[Nodes]:
        """Return each population's nodes now."""
        w = by_population(self.node_rows[X] + 1j * self.node_rows[Y], map(len, self.offsets))
        return list(map(Nodes, w, self.offsets, self._input_rows.T.copy()))

    def histories(self) -> list[History]:
        """Return the past that the delays still need."""
        return buffered_past(self.delays, self.clock, self.dt)

    def _currents(self, first: int, last: int, random: Averager) -> Floats:
        """Return the currents' means over these steps, in one row if they stay the same."""
        regular, size = self.grid.regular, self.wiring.size
        t0, t1 = (self.grid.times[0] + self.dt * step for step in (first, last))
        piece = regular.piece(t0)
        is_flat = not (len(regular.sines) or regular.powers[:, piece, 1:].any())
        is_constant = is_flat and regular.piece(t1 - 1e-9 * self.dt) == piece
        currents = np.zeros((1 if is_constant and not random.runs else last - first, self.width))
        if not is_constant:
            currents[:, :size] = regular.charges(np.linspace(t0, t1, last - first + 1)).T / self.dt
        elif regular.powers[:, piece, 0].any():
            currents[:, :size] = regular.powers[:, piece, 0]
        random.add(first, currents)
        return currents

    def _step_arrays(self, values: Ints, integrals: Ints) -> StepArrays:
        wiring, summed = self.wiring, int(integrals.max(initial=-1)) + 1
        # Complex weights mix y into the rate, and the slots after the rates are the voltages.
        reads_v = self.contours is not None or wiring.gap.any() or wiring.reads_v
        signal, now = np.zeros((2, wiring.slots.count + self.width))
        self.totals: Floats = np.zeros(max(summed, wiring.size))
        return StepArrays(
            self.node_rows,
            per_rate=1 / (np.pi * wiring.tau),
            uncoupled=self.uncoupled,
            inputs=self.inputs,
            signal=signal,
            now=now,
            tile=np.empty((32, (len(values) + len(integrals)) | 1)),  # odd rows spare the cache
            totals=self.totals,
            reads_v=bool(reads_v or summed > wiring.size),
            dt=self.dt,
        )

    def _burst(self, random: Averager) -> int:
        """Return how many steps take some hundredths of a second, with their currents in cache."""
        cost = self.node_rows.shape[1] + len(self.wiring.links) / 8
        if self.slow_arrays is not None:
            cost += 4 * self.wiring.slots.count
        return max(int(min(2e6 / cost, 6e4 / self.width / max(random.most_cells, 1))), 1)

    def sample(self, times: Floats, values: Ints, integrals: Ints) -> Floats:
        """Run to the last of `times`; return the slots `values` there, then the `integrals`."""
        t0, run = self.grid.times[0], self._step_arrays(values, integrals)
        links = self.coupling, self.delays, self.delays.past.ravel()
        model = run, *links, self.contours, self.slow_arrays
        random = Averager(self.grid.streams, t0, self.dt)
        steps = round((self.grid.times[-1] - t0) / self.dt)
        where = np.minimum(whole_if_near((times - t0) / self.dt, abs(t0) / self.dt), steps)
        out = np.empty((len(values) + len(integrals), len(times)))
        wanted = where, values, integrals, out
        steps, burst, step, sample = max(math.ceil(where[-1]), 1), self._burst(random), 0, 0
        with progress(steps, "rate equations") as report:
            for first in range(0, steps, burst):
                last = min(first + burst, steps)
                currents = self._currents(first, last, random)
                while step < last:  # once, unless the mechanisms take long
                    remaining = currents[min(step - first, len(currents) - 1) :]
                    step, sample, self.clock = take_fixed_steps(
                        *model, remaining, *wanted, step, last, sample, self.clock
                    )
                    self._check_state(run.signal, t0 + step * self.dt, is_slowed=step < last)
                    report(step)
        return out

    def _check_state(self, signal: Floats, t: float, is_slowed: bool) -> None:
        """Raise if the run has broken down by the time `t`, or a mechanism has run away."""
        is_sound = math.isfinite(self.node_rows[: Y + 1].sum() + self.slow.sum())
        if (arrays := self.slow_arrays) is not None and self.wiring.has(Feature.MECHANISMS):
            if not (is_sound and math.isfinite(signal[arrays.made].sum())):
                self.runaway.fail(arrays.before, t)
            pace = accuracy.feedback_pace(self.wiring, self.dt, arrays.watch[PEAK])
            if is_slowed or pace > accuracy.TOO_COARSE:
                self.runaway.check(self.slow, signal, t)
        if not is_sound:
            raise ValueError(
                f"the firing-rate equations diverge before t={t:.6g} with dt={self.dt:g}; lower "
                "dt, and give eta a width if it has none"
            )
