"""Coupling and delay buffers: the sums over a model's links, for steps of a fixed length.

A link adds its weight times a signal s, perhaps delayed, to its target's A or B; chapter 15, "The
equations", has one such link, and chapter 19, "One region, then eighty", a matrix of them. A signal
is known by its mean s[n] over each step n. For a delay of m + f steps, with m whole, the mean is

    (1 - f) s[n - m] + f s[n - m - 1].

So all coupling is a list of *terms*, ``inputs[out] += weight * source[at]``. The flat array
`inputs` has a row each for Re A, Im A and B, and then the delayed signals that feed a synapse. This
file makes that list, and sorts it by how its terms are best summed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._checks import Floats, Ints, Records
from ..._runtime import kernel
from ...model.arrays import aligned, whole_if_near
from ...model.wiring.past import History
from ...model.wiring.wiring import Wiring

Singles = NDArray[np.float32]
LANES = 8  # numbers in a vector; rows and blocks hold whole vectors
_TERM = np.dtype([("out", np.uint64), ("at", np.uint64), ("weight", float)])


class InstantCoupling(NamedTuple):
    """The terms without delay, whose `at` is a slot."""

    diagonal: Floats  # the weight of each population's rate in its own Re A
    columns: Ints  # the slots that `dense` takes, in fours
    dense: Floats  # (columns, width): the other weights in Re A, if they fill enough of a matrix
    sparse: Records  # the remaining terms


class DelayBuffers(NamedTuple):
    """The delayed terms, and the past that they read.

    A signal's row of `past` holds the last `depth` steps from the column `clock` on, and the step
    in hand after them. So a lag of m steps is the column ``clock + depth - m``, and a term's `at`
    is that place in the flattened array at a clock of zero. When a row is full, its last `depth`
    steps move back to the front. Single precision halves the reading, which is most of a large
    circuit's work, and its rounding is far below the error of any step.

    A term whose lag is a whole *block* of steps or more is known for that block in advance, and is
    summed for all of it at once, from consecutive numbers.
    """

    near: Records  # the terms with lags shorter than a block
    far: Records  # the others, in fours of the same `out`, which here is a row of `ahead`
    far_out: Ints  # the place in `inputs` of each row of `ahead`
    ahead: Floats  # (targets, block): the sums of the far terms for the block in hand
    sent: Ints  # the slot of each signal
    past: Singles  # (signals, row length)
    depth: int


def _make_terms(out: Ints, at: Ints, weight: Floats) -> Records:
    terms = np.empty(len(out), _TERM)
    terms["out"], terms["at"], terms["weight"] = out, at, weight
    return terms


def _list_terms(wiring: Wiring, width: int, feeds: Ints) -> tuple[Ints, Ints, Floats]:
    """Return the place in `inputs`, the slot and the weight of every term that is not zero."""
    links, gapped = wiring.links, np.flatnonzero(wiring.gap)
    kinds = [
        (links["target"], links["slot"], links["drive"].real),  # Re A
        (links["target"] + width, links["slot"], links["drive"].imag),  # Im A
        (links["target"] + 2 * width, links["slot"], -links["shunt"]),  # B
        (gapped, wiring.size + gapped, wiring.gap[gapped]),  # gap junctions add gap·v to Re A
        (3 * width + np.arange(len(feeds)), feeds, np.ones(len(feeds))),
    ]
    out, slot, weight = (np.concatenate(column) for column in zip(*kinds))
    nonzero = np.flatnonzero(weight)
    return out[nonzero], slot[nonzero], weight[nonzero]


def _instant_coupling(terms: Records, size: int, width: int) -> InstantCoupling:
    """Split terms into a diagonal, a matrix if that would be full enough, and the rest."""
    on_diagonal = (terms["out"] == terms["at"]) & (terms["out"] < size)
    diagonal = np.zeros(width)
    np.add.at(diagonal, terms["out"][on_diagonal], terms["weight"][on_diagonal])
    terms = terms[~on_diagonal]

    in_matrix = terms["out"] < size
    columns, column = np.unique(terms["at"][in_matrix].astype(np.int64), return_inverse=True)
    # A term costs about as much as six entries of a matrix, which has up to three spare columns.
    if 6 * len(column) <= (len(columns) + 3) * width:
        return InstantCoupling(diagonal, columns[:0], np.empty((0, width)), terms)
    columns = np.concatenate([columns, np.zeros(-len(columns) % 4, dtype=np.int64)])
    dense = aligned(len(columns), width)
    np.add.at(dense, (column, terms["out"][in_matrix]), terms["weight"][in_matrix])
    return InstantCoupling(diagonal, columns, dense, terms[~in_matrix])


def _in_fours(terms: Records) -> tuple[Records, Ints]:
    """Group terms by target, and fill each group up to a multiple of four with weights of zero.

    Returns them with `out` numbering the groups, and each group's target.
    """
    terms = terms[np.argsort(terms["out"], kind="stable")]
    targets, old_start, counts = np.unique(terms["out"], return_index=True, return_counts=True)
    padded = counts + -counts % 4
    new_start = np.cumsum(padded) - padded
    grouped = np.repeat(terms[old_start], padded)  # so the fillers read a place that exists
    grouped["weight"] = 0
    grouped[np.arange(len(terms)) + np.repeat(new_start - old_start, counts)] = terms
    grouped["out"] = np.repeat(np.arange(len(targets)), padded)
    return grouped, targets.astype(np.int64)


def _block_length(lags: Ints) -> int:
    """Return the longest block of 16, 32, … 128 steps that leaves at most 1 term in 40 near."""
    if not len(lags):
        return 16
    short_lag = np.sort(lags)[len(lags) // 40]
    return int(np.clip(short_lag // 16 * 16, 16, 128))


def _recent_means(history: History, dt: float, depth: int) -> Floats | float:
    """Return a signal's means over the last `depth` steps."""
    left, powers = history
    if powers.shape == (1, 1):
        return float(powers[0, 0])
    edges = dt * np.arange(-depth, 1.0)
    if powers.shape[1] == 1 and np.array_equal(left, edges[:-1]):  # a run like this one left it
        return powers[:, 0]
    return history.reaching(depth * dt).areas(edges) / dt


def _delay_buffers(
    wiring: Wiring, out: Ints, delayed: Records, weight: Floats, histories: list[History], dt: float
) -> DelayBuffers:
    """Lay out the terms that add `weight` times the signals `delayed` to the places `out`."""
    # Each gives a term at the lag m and, unless its fraction f is zero, another at m + 1.
    whole, fraction = np.divmod(whole_if_near(delayed["delay"] / dt), 1)
    between = np.flatnonzero(fraction)
    parent = np.concatenate([np.arange(len(out)), between])
    lag = np.concatenate([whole, whole[between] + 1]).astype(np.int64)
    share = np.concatenate([1 - fraction, fraction[between]])

    depth, block = int(np.ceil(whole_if_near(wiring.longest_delay / dt))), _block_length(lag)
    _checks.fits_in_memory(32.0 * depth * len(histories), "the delays", "shorten them or raise dt")
    # Spare blocks for half the depth or more keep the moves back to two copies a step. An odd
    # length keeps the rows from competing for the same lines of the processor's cache.
    spare_blocks = depth // (2 * block) + 2
    row_length = depth + spare_blocks * block
    row_length += row_length % 2 == 0
    past = np.empty((len(histories), row_length), np.float32)
    for row, history in zip(past, histories):
        row[:depth] = _recent_means(history, dt, depth)

    at = delayed["signal"][parent] * row_length + depth - lag
    terms = _make_terms(out[parent], at, weight[parent] * share)
    far, far_out = _in_fours(terms[lag >= block])
    ahead = aligned(len(far_out), block)
    return DelayBuffers(terms[lag < block], far, far_out, ahead, wiring.sent, past, depth)


def make_buffers(
    wiring: Wiring, histories: list[History], dt: float, width: int, feeds: Ints
) -> tuple[InstantCoupling, DelayBuffers]:
    """Lay out the links for rows of `width`; `feeds` are the delayed slots that synapses read."""
    links, signals = wiring.links, wiring.delayed_signals
    size = 220.0 * len(links) + 260.0 * len(signals)
    _checks.fits_in_memory(size, f"laying out {len(links)} links", "leave out the weakest")
    out, slot, weight = _list_terms(wiring, width, feeds)

    signal_in = np.full(wiring.slots.count, -1)  # the delayed signal that each slot holds, if any
    signal_in[signals["slot"]] = np.arange(len(signals))
    now, late = np.flatnonzero(signal_in[slot] < 0), np.flatnonzero(signal_in[slot] >= 0)
    instant = _instant_coupling(_make_terms(out[now], slot[now], weight[now]), wiring.size, width)
    delayed = signals[signal_in[slot[late]]]
    return instant, _delay_buffers(wiring, out[late], delayed, weight[late], histories, dt)


def buffered_past(delays: DelayBuffers, clock: int, dt: float) -> list[History]:
    """Return the past that the delays still need."""
    left = dt * np.arange(-delays.depth, 0.0)
    recent = delays.past[:, clock : clock + delays.depth, None].astype(float)
    return [History(left, means) for means in recent]


@kernel(inner=True, inline=True)
def _look_ahead(delays: DelayBuffers, flat_past: Singles, clock: int) -> None:
    """Sum the far terms for the block of steps that begins at `clock`.

    Taking four terms at a time saves three in four of the passes over their sum.
    """
    far, ahead, block = delays.far, delays.ahead, delays.ahead.shape[1]
    for target in range(len(ahead)):
        for j in range(block):
            ahead[target, j] = 0.0
    for i in range(len(far) // 4):
        a, b, c, d = far[4 * i], far[4 * i + 1], far[4 * i + 2], far[4 * i + 3]
        total, now = ahead[a.out], np.uint64(clock)
        at_a, at_b, at_c, at_d = a.at + now, b.at + now, c.at + now, d.at + now
        by_a, by_b, by_c, by_d = a.weight, b.weight, c.weight, d.weight
        for k in range(np.uint64(block)):
            total[k] = (
                total[k]
                + by_a * flat_past[at_a + k]
                + by_b * flat_past[at_b + k]
                + by_c * flat_past[at_c + k]
                + by_d * flat_past[at_d + k]
            )


@kernel(inner=True, inline=True)
def add_delayed(
    delays: DelayBuffers, flat_past: Singles, clock: int, signal: Floats, inputs: Floats
) -> int:
    """Keep this step's signals, add the delayed terms to `inputs`, and return the next clock."""
    past, depth, block = delays.past, delays.depth, delays.ahead.shape[1]
    phase = clock % block
    if phase == 0:
        if depth + clock + block > past.shape[1]:  # move the past back to the front
            for row in range(len(delays.sent)):
                front, back = past[row], past[row, clock:]
                for j in range(depth):
                    front[j] = back[j]
            clock = 0
        _look_ahead(delays, flat_past, clock)
    # An unsigned index spares numba the test for a negative one.
    for row in range(len(delays.sent)):
        past[row, np.uint64(depth + clock)] = signal[np.uint64(delays.sent[row])]
    for row in range(len(delays.far_out)):
        inputs[np.uint64(delays.far_out[row])] += delays.ahead[row, np.uint64(phase)]
    for term in delays.near:
        inputs[term.out] += term.weight * flat_past[term.at + np.uint64(clock)]
    return clock + 1


@kernel(inner=True, inline=True)
def add_instant(coupling: InstantCoupling, signal: Floats, inputs: Floats) -> None:
    """Add the terms that act within the step."""
    columns, width = coupling.columns, len(coupling.diagonal)
    for p in range(width):
        inputs[p] += coupling.diagonal[p] * signal[p]
    for i in range(len(columns) // 4):
        slots, dense = columns[4 * i :], coupling.dense
        a, b, c, d = signal[slots[0]], signal[slots[1]], signal[slots[2]], signal[slots[3]]
        for p in range(width):
            inputs[p] = (
                inputs[p]
                + a * dense[4 * i, p]
                + b * dense[4 * i + 1, p]
                + c * dense[4 * i + 2, p]
                + d * dense[4 * i + 3, p]
            )
    for term in coupling.sparse:
        inputs[term.out] += term.weight * signal[term.at]
