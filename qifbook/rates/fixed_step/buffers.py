"""The links of a model as sums over signals and their past, for steps of a fixed length.

A signal is known by its mean over each step. A delay between two whole numbers of steps takes
from both. Sums go to a flat array `force`: a row each for Re A, Im A and B, then the delayed
signals that feed a synapse. The past is kept in single precision, since reading it is most of a
large circuit's work, and its rounding is far below the error of any step.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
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


class Routes(NamedTuple):
    """The terms ``force[out] += weight * source[at]``, sorted by how they are best summed."""

    own: Floats  # the weight of each population's own rate, without delay
    columns: Ints  # the slots that `dense` takes
    dense: Floats  # (columns, width); empty unless many of the undelayed terms exist
    direct: Records  # the other undelayed terms; `at` is a slot
    near: Records  # short delays; `at` is a place in the ring, counted from its oldest step
    far: Records  # delays of a block of steps or more, in fours of the same `out`
    far_out: Ints  # the place in `force` of each row of `ahead`, to which `far` adds
    ahead: Floats  # (targets, block)
    sent: Ints  # the slot whose past each row of the ring holds
    ring: Singles  # (signals, room): `depth` past steps, then those to come
    depth: int


def _terms(out: Ints, at: Ints, weight: Floats) -> Records:
    terms = np.empty(len(out), _TERM)
    terms["out"], terms["at"], terms["weight"] = out, at, weight
    return terms


def _undelayed(terms: Records, size: int, width: int) -> tuple[Floats, Ints, Floats, Records]:
    """Split terms into a diagonal, a matrix if that would be full enough, and the rest."""
    is_own = (terms["out"] == terms["at"]) & (terms["out"] < size)
    own = np.bincount(terms["out"][is_own].astype(int), terms["weight"][is_own], width)
    terms = terms[~is_own]
    is_dense = terms["out"] < size
    columns, row = np.unique(terms["at"][is_dense].astype(np.int64), return_inverse=True)
    if 6 * len(row) <= (len(columns) + 3) * width:
        return own.astype(float), columns[:0], np.empty((0, width)), terms
    columns = np.r_[columns, np.zeros(-len(columns) % 4, dtype=np.int64)]
    dense = aligned(len(columns), width)
    np.add.at(dense, (row, terms["out"][is_dense]), terms["weight"][is_dense])
    return own.astype(float), columns, dense, terms[~is_dense]


def _in_fours(terms: Records) -> tuple[Records, Ints]:
    """Group terms by target, fill each group up with zeros, and number the targets."""
    terms = terms[np.argsort(terms["out"], kind="stable")]
    targets, first, counts = np.unique(terms["out"], return_index=True, return_counts=True)
    padded = counts + -counts % 4
    grouped = np.repeat(terms[first], padded)
    grouped["weight"] = 0
    grouped[np.arange(len(terms)) + np.repeat(np.cumsum(padded) - padded - first, counts)] = terms
    grouped["out"] = np.repeat(np.arange(len(targets)), padded)
    return grouped, targets.astype(np.int64)


def _recent(history: History, dt: float, depth: int) -> Floats | float:
    """Return a signal's means over the last `depth` steps."""
    left, powers = history
    if powers.shape == (1, 1):
        return float(powers[0, 0])
    edges = dt * np.arange(-depth, 1.0)
    if powers.shape[1] == 1 and np.array_equal(left, edges[:-1]):  # a run like this one left it
        return powers[:, 0]
    return history.reaching(depth * dt).areas(edges) / dt


def make_routes(
    wiring: Wiring, histories: list[History], dt: float, width: int, feeds: Ints
) -> Routes:
    """Lay out the links for rows of `width`; `feeds` are the delayed slots that synapses read."""
    m, links, size = wiring, wiring.links, wiring.size
    room = 220.0 * len(links) + 260.0 * len(m.delayed_signals)
    _checks.fits_in_memory(room, f"laying out {len(links)} links", "leave out the weakest")
    target, gapped = links["target"], np.flatnonzero(m.gap)
    out = np.r_[
        target, target + width, target + 2 * width, gapped, 3 * width + np.arange(len(feeds))
    ]
    slot = np.r_[np.tile(links["slot"], 3), size + gapped, feeds]
    drive = links["drive"]
    weight = np.r_[drive.real, drive.imag, -links["shunt"], m.gap[gapped], np.ones(len(feeds))]
    tap = np.full(m.slots.count, -1)
    tap[m.delayed_signals["slot"]] = np.arange(len(m.delayed_signals))
    now, late = (np.flatnonzero((weight != 0) & own) for own in (tap[slot] < 0, tap[slot] >= 0))
    undelayed = _undelayed(_terms(out[now], slot[now], weight[now]), size, width)

    delayed_signals = m.delayed_signals[tap[slot[late]]]
    steps, fraction = np.divmod(whole_if_near(delayed_signals["delay"] / dt), 1)
    depth = int(np.ceil(whole_if_near(m.longest_delay / dt)))
    _checks.fits_in_memory(32.0 * depth * len(histories), "the delays", "shorten them or raise dt")
    between = np.flatnonzero(fraction)
    both = np.r_[: len(late), between]
    lag = np.r_[steps, steps[between] + 1].astype(np.int64)
    share = np.r_[1 - fraction, fraction[between]]
    # The longest block that leaves few terms to be summed a step at a time
    block = int(np.clip(np.sort(lag)[len(lag) // 40] // 16 * 16, 16, 128)) if len(lag) else 16
    room = depth + block * (depth // (2 * block) + 2) | 1
    places = delayed_signals["signal"][both] * room + depth - lag
    terms = _terms(out[late][both], places, weight[late][both] * share)
    far, far_out = _in_fours(terms[lag >= block])
    ring = np.empty((len(histories), room), np.float32)
    for row, history in zip(ring, histories):
        row[:depth] = _recent(history, dt, depth)
    ahead = aligned(len(far_out), block)
    return Routes(*undelayed, terms[lag < block], far, far_out, ahead, m.sent, ring, depth)


def histories(routes: Routes, clock: int, dt: float) -> list[History]:
    """Return the past that the delays still need."""
    left = dt * np.arange(-routes.depth, 0.0)
    return [
        History(left, own)
        for own in routes.ring[:, clock : clock + routes.depth, None].astype(float)
    ]


@intrinsic
def _add_four(typing: Any, out: Any, at: Any, source: Any, places: Any, weights: Any) -> Any:
    """Add four weighted vectors of `source` to one of `out`; all places count through flat arrays.

    As a loop this takes twice as long: on runs so short, checks and remainders outweigh the sums.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.DoubleType(), LANES)
        blank, firsts = (
            ir.Constant(kind, None),
            ir.Constant(ir.VectorType(ir.IntType(32), LANES), None),
        )

        def pointer(k: int, place: Any) -> tuple[Any, Any]:
            stored = ir.VectorType(context.get_data_type(signature.args[k].dtype), LANES)
            data = context.make_array(signature.args[k])(context, builder, values[k]).data
            return builder.bitcast(builder.gep(data, [place]), stored.as_pointer()), stored

        def load(k: int, place: Any) -> Any:
            address, stored = pointer(k, place)
            vector = builder.load(address, align=4, typ=stored)
            return vector if stored == kind else builder.fpext(vector, kind)

        total = load(0, values[1])
        for k in range(4):
            place, weight = (builder.extract_value(own, k) for own in values[3:])
            weight = builder.insert_element(blank, weight, ir.IntType(32)(0))
            term = load(2, place)
            term = builder.fmul(
                term, builder.shuffle_vector(weight, blank, firsts), flags=["contract"]
            )
            total = builder.fadd(total, term, flags=["contract"])
        builder.store(total, pointer(0, values[1])[0], align=8)
        return context.get_dummy_value()

    return types.none(out, at, source, places, weights), generate


@kernel(inner=True, inline=True)
def _look_ahead(routes: Routes, clock: int) -> None:
    """Sum the far terms for a block of steps, which reads each signal's past in one run."""
    far, block = routes.far, routes.ahead.shape[1]
    for target in range(len(routes.ahead)):
        for j in range(block):
            routes.ahead[target, j] = 0.0
    for i in range(len(far) // 4):
        a, b, c, d = far[4 * i], far[4 * i + 1], far[4 * i + 2], far[4 * i + 3]
        p, q, r, s = (np.int64(a.at), np.int64(b.at), np.int64(c.at), np.int64(d.at))
        weights, row = (a.weight, b.weight, c.weight, d.weight), np.int64(a.out) * block - clock
        for j in range(clock, clock + block, LANES):
            _add_four(routes.ahead, row + j, routes.ring, (p + j, q + j, r + j, s + j), weights)


@kernel(inner=True, inline=True)
def add_delayed(routes: Routes, ring: Singles, clock: int, signal: Floats, force: Floats) -> int:
    """Keep this step's signals in the flat `ring`, add the delayed terms, and return the clock."""
    room, block = routes.ring.shape[1], routes.ahead.shape[1]
    phase = clock % block
    if phase == 0:
        if routes.depth + clock + block > room:  # move the past back to the front
            for row in range(len(routes.sent)):
                front, back = routes.ring[row], routes.ring[row, clock:]
                for j in range(routes.depth):
                    front[j] = back[j]
            clock = 0
        _look_ahead(routes, clock)
    for row in range(len(routes.sent)):
        routes.ring[row, np.uint64(routes.depth + clock)] = signal[np.uint64(routes.sent[row])]
    for row in range(len(routes.far_out)):
        force[np.uint64(routes.far_out[row])] += routes.ahead[row, np.uint64(phase)]
    for term in routes.near:
        force[term.out] += term.weight * ring[term.at + np.uint64(clock)]
    return clock + 1


@kernel(inner=True, inline=True)
def add_undelayed(routes: Routes, signal: Floats, force: Floats) -> None:
    """Add the terms that act within the step."""
    columns, width = routes.columns, len(routes.own)
    for p in range(width):
        force[p] += routes.own[p] * signal[p]
    for i in range(len(columns) // 4):
        own = columns[4 * i :]
        weights = signal[own[0]], signal[own[1]], signal[own[2]], signal[own[3]]
        for p in range(0, width, LANES):
            k = 4 * i * width + p
            rows = k, k + width, k + 2 * width, k + 3 * width
            _add_four(force, p, routes.dense, rows, weights)
    for term in routes.direct:
        force[term.out] += term.weight * signal[term.at]
