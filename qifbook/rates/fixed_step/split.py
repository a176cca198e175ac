"""One trajectory of the firing-rate equations in fixed steps: its set-up, and the kernel's loop."""

import math

import numpy as np

from ... import _checks
from ..._checks import Floats, Ints
from ..._runtime import progress
from ...model.arrays import aligned, whole_if_near
from ...model.currents import Currents
from ...model.fluctuating import Averager
from ...model.wiring import signals
from ...model.wiring.past import History
from ...model.wiring.wiring import System, Wiring
from ...state.grid import Grid, checked_step, peak_current
from ...state.initial import InitialCondition
from ..integrator import Nodes, by_population, first_nodes
from . import buffers
from . import split_kernels as kernels
from .split_kernels import ETA_X, ETA_Y, H, X, Y

_SUITABLE, _COARSE = 0.12, 0.5  # values of U dt/τ, with U the size of the voltages


def choose_step(wiring: Wiring, grid: Grid, current: Currents, dt: float | None) -> float:
    """Return the step: `dt` or one that suits the model, shortened until it divides the span."""
    peak = grid.peak if dt else peak_current(wiring, current, grid)
    scale = wiring.voltage_scale(peak)
    speed = max((scale / wiring.tau).max(), 0.4 * grid.regular.frequency())
    cell, span = 0.01 * wiring.tau.min(), grid.times[-1] - grid.times[0]
    suitable = cell / math.ceil(cell * speed / _SUITABLE)
    dt = checked_step(grid, dt, suitable, _COARSE / speed)
    steps = whole_if_near(span / dt, abs(grid.times[0]) / dt)
    return float(dt if steps % 1 == 0 < steps else span / max(math.ceil(steps), 1))


def _padded(count: int) -> int:
    return count + -count % buffers.LANES


def _make_slow(wiring: Wiring, start: InitialCondition, dt: float, feeds: Ints) -> kernels.Slow:
    layout, variables = wiring.slots, wiring.slopes["slot"].copy()
    made = [own.slot for own in layout.variables] + [own.out for own in layout.operations]
    return kernels.Slow(
        signals.undelayed_mechanisms(wiring),
        signals.make_filters(wiring, dt),
        signals.make_slots(wiring, start.slow),
        np.array(made, dtype=np.int64),
        feeds,
        variables,
        np.empty(len(variables)),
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
        self.variables = _make_slow(wiring, start, dt, feeds) if wiring.slow else None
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
        is_passed_on = m.slow or m.longest_delay or m.gap.any() or m.size > 1
        smeared = self.cells[kernels.SMEARED] @ self.weights / np.pi
        fired = self.totals[: m.size].sum() * self.dt
        if is_passed_on and self.sharpest > 0.5 and smeared > 0.01 * fired:
            _checks.warn(
                f"dt={self.dt:g} is too coarse for the sharpest volleys, which fire half a "
                "population in one step and so are passed on up to half a step early or late; "
                f"use dt={self.dt / 4:.2g} and compare"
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
        cost = self.cells.shape[1] + len(m.links) / 8 + 4 * m.slots.count * bool(m.slow)
        burst = max(int(min(2e6 / cost, 6e4 / self.width / max(random.most_cells, 1))), 1)
        with progress(steps, "rate equations") as report:
            for first in range(0, steps, burst):
                last = min(first + burst, steps)
                wanted = self._currents(first, last, random), where, values, integrals, out
                sample, self.clock = kernels.advance(
                    *fixed, *wanted, first, last, sample, self.clock
                )
                if not math.isfinite(self.cells[: Y + 1].sum() + self.slow.sum()):
                    self._fail(t0 + last * self.dt)
                report(last)
        return out

    def _fail(self, t: float) -> None:
        self.wiring.blame_mechanisms(self.slow, t, is_certain=True)
        raise ValueError(
            f"the firing-rate equations diverge before t={t:.6g} with dt={self.dt:g}; lower dt, "
            "and give eta a width if it has none"
        )
