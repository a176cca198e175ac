"""Drive either network method along the time grid, and collect what it measures."""

import math
from collections.abc import Iterator

import numpy as np

from .._checks import Complexes, Floats, Ints
from .._runtime import progress
from ..model.wiring.wiring import Wiring
from ..state.grid import Grid, window_edges
from .euler import Euler
from .split import Splitting


def substeps(interval: float, dt: float) -> int:
    """Return the least number of equal steps, none longer than `dt`, that fill `interval`."""
    return max(math.ceil(interval / dt - 1e-6), 1)


def _phase_moments(V: Floats, count: int) -> list[complex]:
    share = 2 / (1 + V * V)
    z = power = share - 1 + 1j * (share * V)  # exp(iθ), with V = tan(θ/2)
    moments = [z.mean()]
    for _ in range(count - 1):
        power = power * z
        moments.append(power.mean())
    return moments


class Recorder:
    """Collects what a network does on the grid `times`."""

    def __init__(
        self, network: Splitting | Euler, times: Floats, shots: Ints, moments: int
    ) -> None:
        m, self.network, self.times, self.shots = network.wiring, network, times, shots
        self.values = np.zeros((len(m.shown) - m.size, len(times)))  # v and the slow variables
        self.counted = np.zeros((m.size, len(times) + 1))  # spikes up to each window's edge
        self.total = np.zeros((m.size, 1))
        self.snapshots = np.empty((len(shots), len(network.neurons.V)))
        self.moments: Complexes = np.empty((m.size, moments, len(times)), dtype=complex)
        self.stops = set(range(len(times)) if moments else shots.tolist())

    def look(self, sample: int) -> None:
        """Take the snapshots and moments that are due at `sample`."""
        if sample in self.stops:
            V, neurons = self.network.voltages(), self.network.neurons
            self.snapshots[self.shots == sample] = V
            for p, moments in enumerate(self.moments if self.moments.size else ()):
                moments[:, sample] = _phase_moments(V[neurons.slice_of(p)], len(moments))

    def add(self, first: int, per: int, done: int, spikes: Floats, values: Floats) -> None:
        """File the steps that follow the `done` steps since sample `first`, `per` to a sample."""
        end = done + values.shape[1]
        samples = np.arange(done // per, end // per) + 1
        self.values[:, first + samples] = values[:, samples * per - done - 1]
        # Window k ends midway to the next sample, after (2k + 1)·per half-steps.
        running = self.total + np.cumsum(spikes, axis=1)
        windows = np.arange((2 * done + per) // (2 * per), (2 * end + per) // (2 * per))
        self.counted[:, first + 1 + windows] = running[:, (2 * windows + 1) * per - 2 * done - 1]
        self.total = running[:, -1:]

    def rates(self) -> Floats:
        """Return the spikes per neuron and unit of time, in the window around each sample."""
        self.counted[:, -1:] = self.total
        # A spike that was foreseen, and then put off by the kick, stays in the earlier window.
        counts = np.diff(np.maximum.accumulate(self.counted, axis=1), axis=1)
        sizes = np.diff(self.network.neurons.bounds)
        return counts / np.diff(window_edges(self.times)) / sizes[:, None]


def _even_stretches(grid: Grid) -> Iterator[tuple[int, int, float]]:
    """Yield the first and last sample of each evenly spaced stretch, and its spacing."""
    last, final = len(grid.times) - 1, grid.times[-1] - grid.times[-2]
    regular = last if abs(final - grid.spacing) <= 1e-6 * grid.spacing else last - 1
    if regular:
        yield 0, regular, grid.spacing
    if regular < last:
        yield regular, last, final


def _bursts(goals: list[int], longest: int) -> Iterator[tuple[int, int]]:
    """Cut the steps up to the last of `goals` into bursts that end at each of them."""
    for start, goal in zip([0, *goals], goals):
        for done in range(start, goal, longest):
            yield done, min(done + longest, goal)


def _longest_burst(wiring: Wiring, neurons: int) -> int:
    """Return the steps between looks at Ctrl-C, which also bounds the memory of their output."""
    by_time = min(5 * 10**7 // neurons, 2 * 10**7 // (len(wiring.links) + wiring.slots.count))
    by_memory = 10**6 // len(wiring.shown)
    return max(min(by_time, by_memory, 20_000), 1)


def step_over_grid(recorder: Recorder, grid: Grid, dt: float) -> None:
    """Step the recorder's network over `grid`, in steps of at most `dt`."""
    network = recorder.network
    longest = _longest_burst(network.wiring, len(network.neurons.V))
    with progress(len(grid.times) - 1, "network") as report:
        for first, last, spacing in _even_stretches(grid):
            per = substeps(spacing, dt)
            opening = network.prepare(grid.times[first], spacing / per)
            if first == 0:
                recorder.values[:, 0] = opening
                recorder.look(0)
            stops = sorted({last, *(k for k in recorder.stops if first < k < last)})
            for done, end in _bursts([(k - first) * per for k in stops], longest):
                halves = grid.times[first] + spacing / per / 2 * np.arange(2 * done, 2 * end + 1)
                # A circuit's come in Fortran's order, for which numba would compile anew.
                charges = np.ascontiguousarray(grid.table.charges(halves))
                recorder.add(first, per, done, *network.advance(halves[0], charges))
                if end % per == 0:
                    recorder.look(first + end // per)
                report(first + end / per)
