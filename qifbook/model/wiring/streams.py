"""The values of a `Fluctuating` current, as one population receives it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._checks import Floats, Ints
from ..._runtime import kernel, use_widest_vectors
from ..arrays import whole_if_near
from ..currents import Current, _Sum
from ..fluctuating import Fluctuating, is_random
from .deviates import normal, quantile_table

_Keys = NDArray[np.uint64]
_COARSE = np.uint64(2**63)  # added to a key, it gives the deviates of the anchors


@lru_cache(maxsize=64)
def _key(seed: int, correlation_time: float) -> int:
    entropy = seed, *correlation_time.as_integer_ratio()
    return int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])


@dataclass(frozen=True)
class Stream(Current):
    """A `Fluctuating` current as the population `row`, of time constant `tau`, receives it."""

    source: Fluctuating
    row: int
    tau: float

    def __repr__(self) -> str:
        return repr(self.source)

    @property
    def cell(self) -> float:
        """The time for which the current is constant."""
        return min(0.01 * self.tau, self.source.correlation_time / 20 or math.inf)

    @property
    def deviation(self) -> float:
        """The standard deviation of the current in a cell."""
        return self.source.sigma * (1 if self.source.correlation_time else 10)

    @property
    def key(self) -> int:
        """The counter of the cell that begins at t = 0."""
        return (_key(self.source.seed, self.source.correlation_time) + (self.row << 42)) % 2**64

    def _between(self, first: int, last: int) -> Floats:
        count, remedy = last + 1 - first, "shorten the run, or use simulate_rates with dt"
        _checks.fits_in_memory(100.0 * count, f"{count:.3g} values of {self}", remedy)
        keys = np.array([self.key], dtype=np.uint64)
        return self.deviation * _cells(self, keys, first, count)[:, 0]

    def _at(self, t: Floats) -> Floats:
        cells = np.floor(t.ravel() / self.cell + 1e-6).astype(np.int64)
        parts = np.split(cells, np.flatnonzero(np.diff(cells >> 16)) + 1)  # few at a time
        values = [self._between(part.min(), part.max())[part - part.min()] for part in parts]
        return np.concatenate(values).reshape(t.shape)

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        first, last = math.floor(t0 / self.cell) - 1, math.floor(t1 / self.cell)
        values = self._between(first, last)
        return self.cell * np.arange(first, last + 1.0), values[:, None]

    def _peak(self) -> float:
        """Return the constant current that moves the voltages as far: a brief peak does little."""
        sigma, time = self.source.sigma, self.source.correlation_time / self.tau
        if not time:
            return 2 * sigma ** (4 / 3)
        return min(3 * sigma, 2 * (2 * time * sigma**2) ** (2 / 3))


Streams = list[tuple[float, Stream]]  # each with its factor


def bind(current: Any, row: int, tau: float) -> Any:
    """Return `current` with the streams of the population `row` for its `Fluctuating` terms."""
    if not is_random(current):
        return current
    terms = current._terms()
    return _Sum(tuple((k, Stream(x, row, tau) if is_random(x) else x) for k, x in terms))


def separate(currents: list[Any]) -> tuple[list[Any], Streams]:
    """Return each population's current without its streams, and all those streams."""
    rest, streams = list(currents), []
    for p, current in enumerate(currents):
        terms = current.terms if isinstance(current, _Sum) else ()
        if found := [(factor, term) for factor, term in terms if isinstance(term, Stream)]:
            others = tuple(pair for pair in terms if not isinstance(pair[1], Stream))
            rest[p] = _Sum(others) if others else 0.0
            streams += found
    return rest, streams


@kernel()
def _white(table: Floats, keys: _Keys, first: int, out: Floats) -> None:
    use_widest_vectors()
    for i in range(len(out)):
        row, cell = out[i], np.uint64(first + i)
        for k in range(len(keys)):
            row[k] = normal(table, keys[k] + cell)


@kernel()
def _correlated(
    table: Floats, key: np.uint64, first: int, step: float, pull: Floats, out: Floats
) -> None:
    """Fill in a unit Ornstein–Uhlenbeck process, whose cells last `step` correlation times.

    Each row of `out` is a stretch between two anchors, and the first is number `first`. An anchor
    sums the coarse deviates of the 37 correlation times before it, after which they are lost in
    rounding. The path from one is then pulled onto the next, which makes it an exact bridge.
    """
    count, keep = len(pull), math.exp(-step)
    coarse, kick = math.exp(-step * count), math.sqrt(-math.expm1(-2 * step))
    x = 0.0
    for i in range(-1, len(out)):
        anchor = 0.0
        for back in range(math.ceil(37 / (step * count)), -1, -1):
            anchor = coarse * anchor + normal(
                table, key + _COARSE + np.uint64(first + i + 1 - back)
            )
        anchor *= math.sqrt(-math.expm1(-2 * step * count))
        for j in range(count if i >= 0 else 0):
            out[i, j] = x
            x = keep * x + kick * normal(table, key + np.uint64((first + i) * count + j))
        for j in range(count if i >= 0 else 0):
            out[i, j] += pull[j] * (anchor - x)
        x = anchor


@kernel()
def _normals(table: Floats, counters: _Keys, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = normal(table, counters[i])


def _by_halving(key: np.uint64, first: int, count: int, step: float) -> Floats:
    """Return cells of an Ornstein–Uhlenbeck process that is too slow for `_correlated`'s stretches.

    Given two points of the path, the one midway is normal with a known
    mean and variance, so halving finds any cell in forty draws, and only near it (Lévy's method).
    """

    def deviates(cells: Ints) -> Floats:
        out = np.empty(len(cells))
        _normals(quantile_table(), key + cells.astype(np.uint64), out)
        return out

    spacing = 2**42  # the span of one population's counters, centred on t = 0
    if max(-first, first + count) >= spacing // 2:
        raise ValueError(
            "a Fluctuating current with so long a correlation_time is defined within 2e10 tau of "
            "t=0; count time from the start of the run"
        )
    cells = np.array([-1, 1]) * (spacing // 2)
    path = deviates(cells + [0, -1])
    path[1] = (
        math.exp(-step * spacing) * path[0] + math.sqrt(-math.expm1(-2 * step * spacing)) * path[1]
    )
    while spacing > 1:
        spacing //= 2
        keep = math.exp(-step * spacing)
        middles = (path[:-1] + path[1:]) * keep / (1 + keep**2)
        middles += math.sqrt(math.tanh(step * spacing)) * deviates(cells[:-1] + spacing)
        between = np.arange(1, len(path))
        cells, path = (
            np.insert(cells, between, cells[:-1] + spacing),
            np.insert(path, between, middles),
        )
        is_near = (cells > first - spacing) & (cells < first + count - 1 + spacing)
        cells, path = cells[is_near], path[is_near]
    return path


def _cells(stream: Stream, keys: _Keys, first: int, count: int) -> Floats:
    """Return `count` cells of unit variance, a column for each of `keys`, timed as `stream` is."""
    if not stream.source.correlation_time:
        out = np.empty((count, len(keys)))
        _white(quantile_table(), keys, first, out)
        return out
    step = stream.cell / stream.source.correlation_time
    if step < 1e-11:
        return np.column_stack([_by_halving(key, first, count, step) for key in keys])
    length = math.ceil(math.sqrt(37 / step))
    pull = np.sinh(step * np.arange(length)) / math.sinh(step * length)
    stretch, skip = divmod(first, length)
    path, out = np.empty((math.ceil((skip + count) / length), length)), np.empty((count, len(keys)))
    for column, key in enumerate(keys):
        _correlated(quantile_table(), key, stretch, step, pull, path)
        out[:, column] = path.ravel()[skip : skip + count]
    return out


@kernel()
def _add_means(
    cells: Floats, sizes: Floats, at: float, ratio: float, low: int, out: Floats
) -> None:
    """Add the means over steps of `ratio` cells, from the position `at`, to columns from `low`."""
    use_widest_vectors()
    for step in range(len(out)):
        left, row = at + step * ratio, out[step, low:]
        for cell in range(int(left), min(math.ceil(left + ratio), len(cells))):
            share = (min(left + ratio, cell + 1) - max(left, cell)) / ratio
            values = cells[cell]
            for k in range(len(sizes) if share > 1e-9 else 0):
                row[k] += share * sizes[k] * values[k]


class Averager:
    """The means of `streams` over the steps of length `dt` from the time `t0`."""

    def __init__(self, streams: Streams, t0: float, dt: float) -> None:
        groups: dict[tuple[float, float], list[Streams]] = defaultdict(lambda: [[]])
        for factor, stream in streams:  # neighbours with the same timing are drawn together
            runs = groups[stream.cell, stream.source.correlation_time]
            if runs[-1] and runs[-1][-1][1].row != stream.row - 1:
                runs.append([])
            runs[-1].append((factor, stream))
        self.runs = [
            (
                run[0][1],
                np.array([stream.key for _, stream in run], dtype=np.uint64),
                np.array([factor * stream.deviation for factor, stream in run]),
                float(whole_if_near(t0 / cell)),
                float(whole_if_near(dt / cell)),
            )
            for (cell, _), runs in groups.items()
            for run in runs
        ]
        self.most_cells = max((ratio for *_, ratio in self.runs), default=0.0)  # in a step
        _checks.fits_in_memory(
            24.0 * sum(len(keys) * ratio for _, keys, _, _, ratio in self.runs),
            f"the values that a Fluctuating current takes within one step of dt={dt:g}",
            "lower dt, or use a white current of strength sigma * sqrt(2 * correlation_time / tau)",
        )

    def add(self, step: int, out: Floats) -> None:
        """Add them to `out`, whose rows are the steps from `step` on."""
        for stream, keys, sizes, origin, ratio in self.runs:
            first = math.floor(at := origin + step * ratio)
            cells = _cells(stream, keys, first, math.ceil(at - first + len(out) * ratio))
            _add_means(cells, sizes, at - first, ratio, stream.row, out)
