"""Compiled steps of the continuity and Fokker–Planck equations; see `state.moments`.

The state holds one row ``Z_0 … Z_M, 0, 0, …, frame`` per node (see `basis`), and a last row with
the slow variables.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from .._checks import Complexes, Floats, Ints, Records
from .._runtime import kernel
from ..model.tape import evaluate
from ..model.wiring.past import Past, piece_at, recall, remember
from ..model.wiring.piecewise import PiecewiseCurrent, expand_current
from ..model.wiring.switches import trusted_step
from ..model.wiring.wiring import System
from ..state.equilibrium.moments import SPONGE_START
from .basis import RESOLUTION, Basis, node_rate

_INSIDE = 1e-10  # of τ: how far within a step its ends read the past, so as to miss a jump


class Work(NamedTuple):
    """Work space."""

    trial: Complexes  # the state at which a stage is evaluated
    slope: Complexes  # its rate of change
    reals: Floats  # (4, …): the state, those two and a step's sum so far, as real numbers
    unknowns: int  # how many of a row are in use
    slots: Floats  # (slots, 5): the value, then room for derivatives
    force: Complexes  # (2, populations): A - η and B
    staged: Floats  # (slots, 4): the values at the stages of this step
    totals: Floats  # (slots,): their integrals since the start
    v_slopes: Floats  # (populations,): dv/dt over the last step


class Record(NamedTuple):
    """What a run writes down."""

    times: Floats
    shown: Ints
    samples: Floats  # (shown, times)
    moments: Complexes  # (groups, times, modes + 1), weighted
    frames: Complexes  # (groups, times)
    group: Ints  # of each node; those with one frame are summed
    knots: Floats  # rows of t, the slots `shown` and their integrals, close enough to interpolate
    tail: Floats  # (1,): the largest moment so far at the edge of the sponge
    steps: Ints  # (1,): how many so far


@kernel("reassoc", inner=True)
def _measure(m: System, cut_off: Floats, z: Complexes, slots: Floats) -> None:
    """Write r and v into their slots."""
    size = len(m.tau)
    for p in range(2 * size):
        slots[p, 0] = 0.0
    for n in range(len(m.eta)):
        x, y, p, frame = 1.0, 0.0, m.owner[n], z[n, -1]
        for k in range(1, len(cut_off)):
            weight = cut_off[k] * (2 - 4 * (k & 1))
            x += weight * z[n, k].real
            y -= weight * z[n, k].imag
        w = m.weight[n] * complex(frame.imag * x, frame.imag * y + frame.real)
        slots[p, 0] += w.real / (math.pi * m.tau[p])
        slots[size + p, 0] += w.imag


@kernel(inner=True)
def _run_mechanisms(m: System, variables: Complexes, slots: Floats, out: Complexes) -> None:
    """Fill in the mechanisms' slots, and write the slopes of their `variables` into `out`."""
    slopes = m.slopes
    for i in range(len(slopes)):
        slots[slopes[i].slot, 0] = variables[i].real
    evaluate(m.operations, slots, np.int64(0))
    for i in range(len(slopes)):
        out[i] = slots[slopes[i].slope, 0]


@kernel(inner=True)
def _sum_forces(gap: Floats, links: Records, slots: Floats, force: Complexes) -> None:
    """Write each population's A - η and B into `force`."""
    size = len(gap)
    for p in range(size):
        force[0, p], force[1, p] = slots[2 * size + p, 0] + gap[p] * slots[size + p, 0], -gap[p]
    for i in range(len(links)):
        link = links[i]
        force[0, link.target] += link.drive * slots[link.slot, 0]
        force[1, link.target] -= link.shunt * slots[link.slot, 0]


@kernel(inner=True)
def _way_to_switch(m: System, work: Work, longest: float) -> float:
    """Return the longest step, up to `longest`, that resolves every switch of the mechanisms."""
    size, slots = len(m.tau), work.slots
    for p in range(size):
        slots[size + p, 1] = work.v_slopes[p]
    for i in range(len(m.slopes)):
        slots[m.slopes[i].slot, 1] = slots[m.slopes[i].slope, 0]
    evaluate(m.operations, slots, np.int64(1))
    return trusted_step(m.operations, slots, 3, longest, 1e-9 * m.unit, 0.25)


@kernel(inner=True)
def _slow_rate(m: System, slots: Floats) -> float:
    """Estimate the fastest rate of the slow variables, from the diagonals of J and J²."""
    size, fastest = len(m.tau), 0.0
    for p in range(size):
        slots[size + p, 1] = slots[2 * size + p, 1] = 0.0  # v and the current are held still
    for i in range(len(m.slopes)):
        for j in range(len(m.slopes)):
            slots[m.slopes[j].slot, 1] = i == j
        evaluate(m.operations, slots, np.int64(1))
        own = abs(slots[m.slopes[i].slope, 1])
        for j in range(len(m.slopes)):
            slots[m.slopes[j].slot, 1] = slots[m.slopes[j].slope, 1]
        evaluate(m.operations, slots, np.int64(1))
        fastest = max(fastest, own, math.sqrt(abs(slots[m.slopes[i].slope, 1])))
    return fastest


@kernel(inner=True)
def _is_finite(size: int, slopes: Records, slots: Floats) -> bool:
    total = 0.0
    for p in range(size):
        total += abs(slots[p, 0])
    for i in range(len(slopes)):
        total += abs(slots[slopes[i].slope, 0])
    return total < math.inf


@kernel(inner=True)
def _add_stage(reals: Floats, unknowns: int, stage: int, h: float, share: float) -> None:
    """Add this `share` of an RK4 stage's slope to the sum, and form the next state."""
    z, trial, slope, total = reals[0], reals[1], reals[2], reals[3]
    if stage == 3:
        for k in range(unknowns):
            # The tiny offset keeps decayed modes clear of slow subnormal numbers.
            z[k] = (total[k] + share * slope[k] + 1e-100) - 1e-100
        return
    ahead = h if stage == 2 else h / 2
    for k in range(unknowns):
        total[k] = (total[k] if stage else z[k]) + share * slope[k]
        trial[k] = z[k] + ahead * slope[k]


@kernel(inner=True)
def _note_sample(m: System, z: Complexes, slots: Floats, record: Record, sample: int) -> None:
    for row in range(len(record.shown)):
        record.samples[row, sample] = slots[record.shown[row], 0]
    for n in range(len(m.eta)):
        record.frames[record.group[n], sample] = z[n, -1]
        for k in range(record.moments.shape[2]):
            record.moments[record.group[n], sample, k] += m.weight[n].conjugate() * z[n, k]


@kernel(inner=True)
def _note_knot(
    m: System, origin: Floats, work: Work, record: Record, t: float, knot: int, is_due: bool
) -> int:
    """Write a knot if it `is_due`, or if some w has moved by 3% since the last."""
    size, rows, slots = len(m.tau), len(record.shown), work.slots
    for p in range(size if knot else 0):
        x, y, last = math.pi * m.tau[p], slots[size + p, 0], record.knots[knot - 1]
        moved = x * abs(slots[p, 0] - last[1 + p]) + abs(y - last[1 + size + p])
        is_due |= moved > 0.03 * (x * abs(slots[p, 0]) + abs(y - origin[p]) + 0.01 * m.scale[p])
    if knot and not is_due:
        return knot
    record.knots[knot, 0] = t
    for row in range(rows):
        record.knots[knot, 1 + row] = slots[record.shown[row], 0]
        record.knots[knot, 1 + rows + row] = work.totals[record.shown[row]]
    return knot + 1


@kernel(inner=True)
def _note_tail(m: System, z: Complexes, record: Record) -> None:
    edge = int(SPONGE_START * (record.moments.shape[2] - 1))
    for k in range(edge - 2, edge + 1):
        total, size = 0j, 0.0
        for n in range(len(m.eta)):
            total += m.weight[n].conjugate() * z[n, k]
            if n + 1 == len(m.eta) or record.group[n + 1] != record.group[n]:
                total, size = 0j, size + abs(total.real) + abs(total.imag)
            if n + 1 == len(m.eta) or m.owner[n + 1] != m.owner[n]:
                record.tail[0], size = max(record.tail[0], size), 0.0


@kernel(inner=True)
def _reach(m: System, past: Past, t: float) -> float:
    """Return the longest step in which a short delay may still extrapolate the last one."""
    shortest = math.inf
    for i in range(len(m.delayed_signals)):
        shortest = min(shortest, m.delayed_signals[i].delay)
    last = t - past.left[0, past.used[0] - 1]
    return max(shortest, 2 * last if past.powers[0, past.used[0] - 1, 1] else 1e-6 * m.unit)


@kernel(inner=True)
def _grain(m: System, past: Past, t: float, substeps: int) -> float:
    """Return the longest step that resolves the delayed signals, as their own steps did."""
    longest = math.inf
    for i in range(len(m.delayed_signals)):
        signal = m.delayed_signals[i].signal
        piece = piece_at(past, signal, t - m.delayed_signals[i].delay + _INSIDE * m.unit)
        if piece + 1 < past.used[signal]:
            length = past.left[signal, piece + 1] - past.left[signal, piece]
            is_series = past.powers.shape[2] > 3 and past.powers[signal, piece, 3] != 0
            # Taylor steps are long. Of other pieces, a whole number would alias their errors.
            share = 4 * RESOLUTION / substeps if is_series else 1.37
            longest = min(longest, max(share * length, _INSIDE * m.unit))
    return longest


@kernel(inner=True)
def _next_jump(m: System, past: Past, t: float, start: float) -> float:
    """Return when a tap next leaves a piece from before the `start`, which may end in a jump."""
    soonest = math.inf
    for i in range(len(m.delayed_signals)):
        tap = m.delayed_signals[i]
        then = t - tap.delay + _INSIDE * m.unit
        if then < start:
            after = piece_at(past, tap.signal, then) + 1
            end = past.left[tap.signal, after] if after < past.used[tap.signal] else start
            soonest = min(soonest, end + tap.delay)
    return soonest


@kernel(inner=True)
def _add_to_past(m: System, work: Work, past: Past, t: float, h: float) -> None:
    """Remember the parabola through the stages, whose integral is the step's own."""
    for signal in range(len(m.sent)):
        own = work.staged[m.sent[signal]]
        middle, end = (own[1] + own[2]) / 2 - own[0], own[3] - own[0]
        own[1], own[2], own[3] = 4 * middle - end + 1e-100, 2 * end - 4 * middle, 0.0
        remember(past, signal, t, own, h)


@kernel()
def advance(
    m: System,
    basis: Basis,
    table: PiecewiseCurrent,
    z: Complexes,
    work: Work,
    has_mechanisms: Literal[True] | None,
    past: Past | None,
    record: Record,
    longest: float,
    substeps: int,
    t: float,
    piece: int,
    sample: int,
) -> tuple[float, int, int, int, bool]:
    """Take RK4 steps, at most one for each row of ``record.knots``.

    They are `substeps` times shorter than stability, the samples and `longest` allow.
    Returns the new t, piece and sample, the knots written, and whether the solution diverged.
    `has_mechanisms` is None rather than False, so that their code is not even compiled.
    """
    size, slots, times, knot = len(m.tau), work.slots, record.times, 0 * sample
    force, slope = work.force, work.slope
    for _ in range(len(record.knots)):
        h, end = 0.0, t
        for stage in range(4):
            now = t if stage == 0 else t + h if stage == 3 else t + h / 2
            expand_current(table, piece, now, 1.0, slots[2 * size : 3 * size])
            if past is not None:
                now += _INSIDE * m.unit * (1 if stage == 0 else -1 if stage == 3 else 0)
                for i in range(len(m.delayed_signals)):
                    slots[m.delayed_signals[i].slot, 0] = recall(
                        past, m.delayed_signals[i].signal, now - m.delayed_signals[i].delay
                    )
            state, fastest = work.trial if stage else z, 0.0
            _measure(m, basis.cut_off, state, slots)
            if has_mechanisms is not None:
                _run_mechanisms(m, state[-1], slots, slope[-1])
            _sum_forces(m.gap, m.links, slots, force)
            for n in range(len(m.eta)):
                p = m.owner[n]
                # The moments are analytic in the upper half-plane, the mirror image of w.
                a, b = (m.eta[n] + force[0, p]).conjugate(), force[1, p].real
                rate = node_rate(basis, state[n], a, b, basis.noise[p], m.tau[p], slope[n])
                fastest = max(fastest, rate)
            if stage == 0:
                knot = _note_knot(m, basis.origin, work, record, t, knot, t == times[sample])
                _note_tail(m, z, record)
                if t == times[sample]:
                    _note_sample(m, z, slots, record, sample)
                    sample += 1
                    if sample == len(times):
                        return t, piece, sample, knot, False
                h = min(2.5 / fastest, longest)
                if has_mechanisms is not None:
                    h = _way_to_switch(m, work, h)
                    h = min(h, 2.5 / (10 * _slow_rate(m, slots)))
                h /= substeps
                goal = min(times[sample], table.edges[piece + 1])
                if past is not None:
                    h = min(h, _reach(m, past, t))
                    if basis.moves:  # a volley may be far briefer than the steps that await it
                        h = min(h, _grain(m, past, t, substeps))
                    jump = _next_jump(m, past, t, times[0])
                    goal = jump if jump < goal - _INSIDE * m.unit else goal
                h = (goal - t) / np.ceil((goal - t) / h * (1 - 1e-9))
                end = goal if h == goal - t else t + h
                if not (end > t and _is_finite(size, m.slopes, slots)):
                    return t, piece, sample, knot, True
            share = h / 6 if stage == 0 or stage == 3 else h / 3
            for i in range(len(slots)):
                work.staged[i, stage] = slots[i, 0]
                work.totals[i] += slots[i, 0] * share
            _add_stage(work.reals, work.unknowns, stage, h, share)
        if past is not None:
            _add_to_past(m, work, past, t, h)
        if has_mechanisms is not None:
            for p in range(size):
                work.v_slopes[p] = (work.staged[size + p, 3] - work.staged[size + p, 0]) / h
        t = end
        record.steps[0] += 1
        piece += t == table.edges[piece + 1] and t < table.edges[-1]
    return t, piece, sample, knot, False
