"""One trajectory of the firing-rate equations in fixed steps: its set-up, and the kernel's loop."""

import math
from functools import cache

import numpy as np

from ... import _checks
from ..._checks import Floats, Ints
from ..._runtime import progress
from ...model.arrays import aligned, whole_if_near
from ...model.currents import Currents
from ...model.features import Feature
from ...model.fluctuating import Averager
from ...model.wiring import signals
from ...model.wiring.past import History
from ...model.wiring.runaway import RunawayCheck
from ...model.wiring.wiring import System, Wiring
from ...state.grid import Grid, checked_step, peak_current
from ...state.initial import InitialCondition
from ..integrator import Nodes, by_population, first_nodes
from . import buffers
from . import split_kernels as kernels
from .split_kernels import ETA_X, ETA_Y, H, X, Y

_SUITABLE, _COARSE = 0.12, 0.5  # values of U dt/τ, with U the size of the voltages
# What acts on a lone population at the instant of its spikes, and so within the step that has them.
_INSTANT = (
    Feature.ANY_CURRENTS
    | Feature.CAUCHY_NOISE
    | Feature.PARALLEL_CONNECTIONS
    | Feature.SPREAD_WEIGHTS
    | Feature.CONDUCTANCE
)
# What the sums over links handle by themselves, with no mechanisms and no synaptic filters.
_LINKS_ONLY = _INSTANT | Feature.CIRCUIT | Feature.GAP_JUNCTIONS | Feature.DELAY


def _bending(wiring: Wiring, name: str, *, squares: bool = False) -> list[int]:
    """Return the populations with a Feedback that is not linear in the input `name`."""
    if not wiring.has(Feature.FEEDBACK):
        return []
    bends = cache(lambda feedback: feedback._equations.bends(name, squares=squares))
    return [p for p, pop in enumerate(wiring.populations) if any(map(bends, pop._feedbacks))]


def choose_step(wiring: Wiring, grid: Grid, current: Currents, dt: float | None) -> float:
    """Return the step: `dt` or one that suits the model, shortened until it divides the span."""
    peak = grid.peak if dt else peak_current(wiring, current, grid)
    scale = wiring.voltage_scale(peak)
    speed = max((scale / wiring.tau).max(), 0.4 * grid.regular.frequency())
    cell, span = 0.01 * wiring.tau.min(), grid.times[-1] - grid.times[0]
    suitable = cell / math.ceil(cell * speed / _SUITABLE)
    bending = _bending(wiring, "I", squares=True)  # they must see each value of a random current
    suitable = min(
        [suitable, *(stream.cell for _, stream in grid.streams if stream.row in bending)]
    )
    dt = checked_step(grid, dt, suitable, _COARSE / speed)
    steps = whole_if_near(span / dt, abs(grid.times[0]) / dt)
    dt = float(dt if steps % 1 == 0 < steps else span / max(math.ceil(steps), 1))
    if bending and _jumps_within_steps(grid, bending, dt):
        _checks.warn(
            f"the current jumps within steps of dt={dt:g}, and a Feedback that is not linear in I "
            "then sees only its mean; leave dt out, or choose it and t_span so that the jumps fall "
            f"between steps (a Fluctuating current's do with dt={suitable:g}, counted from t=0)"
        )
    return dt


def _jumps_within_steps(grid: Grid, populations: list[int], dt: float) -> bool:
    """Tell whether the current of one of these `populations` jumps other than between two steps."""
    current, t0 = grid.regular, grid.times[0]
    edges, piece = current.edges[1:-1], np.arange(len(current.edges) - 2)
    jumps = np.abs(current.values(edges, piece + 1) - current.values(edges, piece))
    is_jump = (jumps > 1e-6 * current.peak()[:, None])[populations].any(axis=0)
    cells = [stream.cell for _, stream in grid.streams if stream.row in populations]
    since_start = np.concatenate([edges[is_jump] - t0, cells, [t0] * bool(cells)])
    return bool(np.any(whole_if_near(since_start / dt, abs(t0) / dt) % 1))


def _padded(count: int) -> int:
    return count + -count % buffers.LANES


def _make_slow(wiring: Wiring, start: InitialCondition, dt: float, feeds: Ints) -> kernels.Slow:
    layout, variables = wiring.slots, wiring.slopes["slot"].copy()
    made = [own.slot for own in layout.variables] + [own.out for own in layout.operations]
    ramps = [wiring.size + p for p in _bending(wiring, "v")]
    ramps += [2 * wiring.size + p for p in _bending(wiring, "I")]
    outputs = wiring.links["slot"][wiring.links["row"] < 0]
    watch = np.zeros((4, len(outputs)))
    watch[[kernels.LAST, kernels.CHANGE]] = np.nan
    return kernels.Slow(
        signals.undelayed_mechanisms(wiring)._replace(ramps=np.array(ramps, dtype=np.int64)),
        signals.make_filters(wiring, dt),
        signals.make_slots(wiring, start.slow),
        np.array(made, dtype=np.int64),
        feeds,
        variables,
        start.slow.copy(),
        outputs,
        watch,
    )


class FixedStepIntegrator:
    """The rate equations in the course of a run over `grid`, in steps of `dt`."""

    def __init__(
        self, wiring: Wiring, system: System, start: InitialCondition, grid: Grid, dt: float
    ) -> None:
        self.wiring, self.grid, self.dt, self.clock = wiring, grid, dt, 0
        size, count, self.width = wiring.size, len(system.eta), _padded(wiring.size)
        w, self.offsets = first_nodes(wiring, system, start)
        # A contour's light nodes spike almost like single neurons, and do not count as volleys.
        self.weights = np.r_[
            np.minimum(3 * abs(system.weight), 1), np.zeros(_padded(count) - count)
        ]
        self.cells = cells = aligned(kernels.ROWS, _padded(count))
        cells[[X, Y, ETA_X, ETA_Y], :count] = w.real, w.imag, system.eta.real, system.eta.imag
        cells[H], cells[H, :count] = 1, dt / wiring.tau[system.owner]
        self.contours = None
        if count > size:
            force = np.zeros((4, cells.shape[1]))
            self.contours = kernels.Contours(system.owner, system.weight, force)
        feeds = np.array([own.feed for own in wiring.slots.filters], dtype=np.int64)
        feeds = np.intersect1d(feeds, wiring.delayed_signals["slot"]) if len(feeds) else feeds
        self.variables = (
            None if wiring.has_only(_LINKS_ONLY) else _make_slow(wiring, start, dt, feeds)
        )
        self.runaway = RunawayCheck(wiring, start.slots, grid.times[0])
        self.routes = buffers.make_routes(wiring, start.histories, dt, self.width, feeds)
        self.resting = np.zeros(3 * self.width + len(feeds))
        self.resting[2 * self.width :][:size] = -wiring.gap
        self.force = aligned(1, len(self.resting))[0]
        self._inputs[:] = self._first_inputs(start)

    @property
    def _inputs(self) -> Floats:
        """Each population's Re A, Im A and B from the last step."""
        return self.force[: 3 * self.width].reshape(3, -1)[:, : self.wiring.size]

    def _first_inputs(self, start: InitialCondition) -> Floats:
        """Return the inputs that an earlier run left, or else those of a steady state."""
        m = self.wiring
        held = [getattr(state.checkpoint, "inputs", None) for state in start.states]
        if all(own is not None for own in held):
            return np.transpose(np.array(held))
        real, imaginary, leak = m.steady_inputs(start.slots)
        return np.array([real + m.gap * start.slots[m.size : 2 * m.size], imaginary, leak])

    @property
    def slow(self) -> Floats:
        """The slow variables now."""
        own = self.variables
        return np.empty(0) if own is None else own.slots[own.variables, 0]

    @property
    def sharpest(self) -> float:
        """The most spikes per neuron that a node has fired in one step, by its weight."""
        return float(np.max(self.cells[kernels.SHARPEST] * self.weights) / np.pi)

    def check_volleys(self) -> None:
        """Warn if steps smeared out many volleys, and anything depends on their timing."""
        m = self.wiring
        is_passed_on = not m.has_only(_INSTANT)
        smeared = self.cells[kernels.SMEARED] @ self.weights / np.pi
        fired = self.totals[: m.size].sum() * self.dt
        if is_passed_on and self.sharpest > 0.5 and smeared > 0.01 * fired:
            _checks.warn(
                f"dt={self.dt:g} is too coarse for the sharpest volleys, which fire half a "
                "population in one step and so are passed on up to half a step early or late; "
                f"use dt={self.dt / 4:.2g} and compare"
            )

    def _feedback_pace(self) -> float:
        """Return the largest U dt/τ that a Feedback's current or conductance alone has made."""
        if self.variables is None:
            return 0.0
        m, peak = self.wiring, self.variables.watch[kernels.PEAK]
        links = m.links[m.links["row"] < 0]
        target = links["target"]
        # A conductance g and a current g²/4 together only move the origin of V.
        origin = np.abs(m.origin[target])
        scale = np.where(links["shunt"], peak / 2, np.sqrt(peak)) - origin
        return float(np.max(scale * self.dt / m.tau[target], initial=0))

    def check_feedback(self) -> None:
        """Warn if a Feedback grew too strong for the step, or switched on v too abruptly for it."""
        if self.variables is None:
            return
        m, dt, span = self.wiring, self.dt, self.grid.times[-1] - self.grid.times[0]
        if (pace := self._feedback_pace()) > 2 * _COARSE:
            _checks.warn(
                f"dt={dt:g} is too coarse for the input that a Feedback reached; check that it "
                f"does not run away, and use dt={dt * _SUITABLE / pace:.2g} or less"
            )
        # A switch on v changes the course of v within the step, which the ramp does not follow.
        links = m.links[m.links["row"] < 0]
        target, scale = links["target"], m.voltage_scale(self.grid.peak)[links["target"]]
        error = self.variables.watch[kernels.ROUGHNESS] * dt * np.where(links["shunt"], scale, 1)
        nudge = (
            0.08 * (scale * dt / m.tau[target]) ** 2 * scale**2
        )  # that any fixed step amounts to
        if np.any((error > nudge * span) & np.isin(target, _bending(m, "v"))):
            _checks.warn(
                f"dt={dt:g} is too coarse for a Feedback that switches so steeply on v, and "
                "halving it may only halve the error; leave dt out, or make the switch less steep"
            )

    def nodes(self) -> list[Nodes]:
        """Return each population's nodes now."""
        w = by_population(self.cells[X] + 1j * self.cells[Y], map(len, self.offsets))
        return [Nodes(*own) for own in zip(w, self.offsets, self._inputs.T.copy())]

    def histories(self) -> list[History]:
        """Return the past that the delays still need."""
        return buffers.histories(self.routes, self.clock, self.dt)

    def _currents(self, first: int, last: int, random: Averager) -> Floats:
        """Return the currents' means over these steps, in one row if they stay the same."""
        table, size = self.grid.regular, self.wiring.size
        t0, t1 = (self.grid.times[0] + self.dt * step for step in (first, last))
        piece = table.piece(t0)
        is_flat = not (len(table.sines) or table.powers[:, piece, 1:].any())
        is_constant = is_flat and table.piece(t1 - 1e-9 * self.dt) == piece
        currents = np.zeros((1 if is_constant and not random.runs else last - first, self.width))
        if not is_constant:
            currents[:, :size] = table.charges(np.linspace(t0, t1, last - first + 1)).T / self.dt
        elif table.powers[:, piece, 0].any():
            currents[:, :size] = table.powers[:, piece, 0]
        random.add(first, currents)
        return currents

    def _rises(self, first: int, last: int) -> Floats:
        """Return how far the currents rise within these steps, if a mechanism must know."""
        size = self.wiring.size
        if self.variables is None or not np.any(self.variables.mechanisms.ramps >= 2 * size):
            return np.zeros((1, size))
        middles = self.grid.times[0] + self.dt * (np.arange(first, last) + 0.5)
        early, late = (self.grid.regular.values(middles + x * self.dt) for x in (-0.25, 0.25))
        return np.ascontiguousarray(2 * (late - early).T)

    def sample(self, times: Floats, values: Ints, integrals: Ints) -> Floats:
        """Run to the last of `times`; return the slots `values` there, then the `integrals`."""
        m, t0, kept = self.wiring, self.grid.times[0], int(integrals.max(initial=-1)) + 1
        reads_v = self.contours is not None or m.gap.any() or m.reads_v or kept > m.size
        signal, now = np.zeros((2, m.slots.count + self.width))
        per_rate, totals = 1 / (np.pi * m.tau), np.zeros(max(kept, m.size))
        self.totals: Floats = totals
        tile = np.empty((32, (len(values) + len(integrals)) | 1))
        arrays = self.cells, per_rate, self.resting, self.force, signal, now, tile, totals
        work = kernels.Work(*arrays, bool(reads_v), self.dt)
        fixed = work, self.routes, self.routes.ring.ravel(), self.contours, self.variables
        random = Averager(self.grid.streams, t0, self.dt)
        out = np.empty((len(values) + len(integrals), len(times)))
        steps = round((self.grid.times[-1] - t0) / self.dt)
        where = np.minimum(whole_if_near((times - t0) / self.dt, abs(t0) / self.dt), steps)
        steps, sample = max(math.ceil(where[-1]), 1), 0
        # A burst lasts some hundredths of a second at most, and its currents stay in cache.
        cost = (
            self.cells.shape[1]
            + len(m.links) / 8
            + 4 * m.slots.count * (self.variables is not None)
        )
        burst = max(int(min(2e6 / cost, 6e4 / self.width / max(random.most_cells, 1))), 1)
        with progress(steps, "rate equations") as report:
            for first in range(0, steps, burst):
                last = min(first + burst, steps)
                inputs, step = (
                    (self._currents(first, last, random), self._rises(first, last)),
                    first,
                )
                while step < last:
                    left = [rows[min(step - first, len(rows) - 1) :] for rows in inputs]
                    reached, sample, self.clock = kernels.advance(
                        *fixed, *left, where, values, integrals, out, step, last, sample, self.clock
                    )
                    self._check_state(signal, t0 + reached * self.dt, is_slowed=reached < last)
                    report(step := reached)
        return out

    def _check_state(self, signal: Floats, t: float, is_slowed: bool) -> None:
        """Raise if the run has broken down by the time `t`, or a mechanism has run away."""
        is_sound = math.isfinite(self.cells[: Y + 1].sum() + self.slow.sum())
        if self.variables is not None and self.wiring.has(Feature.MECHANISMS):
            if not (is_sound and math.isfinite(signal[self.variables.made].sum())):
                self.runaway.fail(self.variables.before, t)
            if is_slowed or self._feedback_pace() > 2 * _COARSE:
                self.runaway.check(self.slow, signal, t)
        if not is_sound:
            raise ValueError(
                f"the firing-rate equations diverge before t={t:.6g} with dt={self.dt:g}; lower "
                "dt, and give eta a width if it has none"
            )
