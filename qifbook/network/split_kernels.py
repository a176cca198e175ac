"""Compiled steps of the splitting method: exact flows of single neurons between shared kicks.

A step is `open_step`, `flow` and `close_step`. The kick at a grid time comes in two halves: the
half-step behind it, and the half-step ahead, whose spikes are read off the voltages beforehand.
Both are affine, so they are composed and applied on the way into the next flow.

The small tables are arrays of records, which compile far faster than many separate arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, Ints, Records
from .._runtime import kernel
from ..model.wiring.signals import (
    AREA,
    Mechanisms,
    needs_pause,
    run_delays,
    run_filters,
    run_mechanisms,
)
from .flow import Cells, flow
from .voltage import Components, fires_in_part, mean_over_step, pole_of

_MEMORY = 32  # half-steps, over which an input must last to count as sustained


class Pop(NamedTuple):
    """The record of a population."""

    size: float
    tau: float
    half: float  # of the step
    constant: float  # the external current that is held in the neurons' own η
    offset: float  # and what the feedback adds in silence, which is held there too
    origin: float  # from which V and v are counted
    centre: float  # G/2 in the last half-step, which the origin follows
    slack: float  # the distance at which it does so
    stride: float  # and its longest move in a step
    contraction: float  # by gap junctions over half a step, as a logarithm
    diffusion: float  # by Gaussian noise, likewise over half a step
    scatter: float  # and by Cauchy noise
    cutoff: float  # R, at which voltages are clipped for their mean
    per_spike: float  # 2τ/(R h/2)
    turns: float  # spikes that whole periods add per step
    half_turns: float  # and per half-step
    v: float  # the mean voltage
    moved: float  # how far the last half-kick moved it
    spikes: float  # in the half-step at hand
    ahead: float  # and in the next
    beyond: float  # what the mean voltage now adds to v, where v is a mean over the step
    a: float  # the pending kick is V -> aV + b + both noises + the links' spread
    b: float
    variance: float  # of its Gaussian noise
    width: float  # of its Cauchy noise
    largest: float  # |b| so far
    push: float  # the kick's current, averaged over the last few steps
    leak: float  # and its conductance, likewise
    felt: float  # the largest square of the voltages that those two have called for
    first_link: int
    last_link: int


class Link(NamedTuple):
    """The record of a `model.wiring.Link`. They are sorted by target."""

    drive: float
    width: float  # of the drive across neurons
    shunt: float
    spread: float  # the pending part of that width
    slot: int
    row: int  # of `Neurons.spread`


class Shared(NamedTuple):
    """The signals that neurons share; see `signals`."""

    slots: Floats
    filters: Records
    shown: Ints  # the slots of the slow variables that are reported


class Output(NamedTuple):
    """What a burst of steps writes."""

    spikes: Floats  # (populations, half-steps)
    values: Floats  # (populations + shown, steps): v and the slow variables, after each step
    events: Floats  # columns of (step, watched neuron, its voltage before the flow, its spikes)


@kernel(inner=True)
def _half_kick(
    pops: Records,
    links: Records,
    shared: Shared,
    own: Mechanisms | None,
    charges: Floats,
    half: int,
) -> None:
    """Compose the kick with that of one half-step, solving its linear equations exactly."""
    slots, size = shared.slots, len(pops)
    for p in range(size):
        slots[p, AREA] = pops[p].spikes / pops[p].size
    if own is not None:
        for p in range(size):
            pop = pops[p]
            # Both halves of a kick use the voltage in its middle, which the first must foresee.
            slots[size + p, AREA] = pop.half * (pop.origin + pop.v + (half & 1) * pop.moved)
            slots[2 * size + p, AREA] = charges[p, half] + pop.half * pop.constant
        for slot in range(3 * size):
            slots[slot, 0] = slots[slot, AREA] / pops[0].half
        run_mechanisms(own, slots, pops[0].half)
        run_delays(own, slots)
    run_filters(shared.filters, slots)
    for p in range(size):
        pop = pops[p]
        push, leak, widths = charges[p, half], 0.0, 0.0
        for i in range(pop.first_link, pop.last_link):
            link, area = links[i], slots[links[i].slot, AREA]
            push, leak = push + link.drive * area, leak - link.shunt * area
            widths += abs(link.width)
        # With V counted from the origin c, A becomes A - Gc + c², and G becomes G - 2c.
        pop.centre = -leak / (2 * pop.half)
        push += pop.origin * leak + pop.half * (pop.origin**2 - pop.offset)
        leak += 2 * pop.origin * pop.half
        if own is not None:
            pop.push += (push / pop.half - pop.push) / _MEMORY
            pop.leak += (leak / pop.half - pop.leak) / _MEMORY
            pop.felt = max(pop.felt, abs(pop.push) + pop.leak**2 / 4)
        push, leak = push / pop.tau, leak / pop.tau
        # Gap junctions leave the mean alone, and contract the deviations from it.
        pull = leak - pop.contraction
        shrink, tighten = math.expm1(leak), math.expm1(pull)
        a = 1 + tighten
        b = push * (shrink / leak if leak else 1.0) + (shrink - tighten) * pop.v
        pop.moved = tighten * pop.v + b
        pop.v, pop.a, pop.b = a * pop.v + b, a * pop.a, a * pop.b + b
        pop.variance = a * (a * pop.variance + pop.diffusion)
        # Lorentzian half-widths add, and shrink with the voltages while they do.
        kept = tighten / pull if pull else 1.0
        pop.width = a * pop.width + pop.scatter * kept
        for i in range(pop.first_link, pop.last_link if widths else 0):
            link = links[i]
            added = link.width * slots[link.slot, AREA] / pop.tau
            link.spread = added * kept + (0.0 if half & 1 else a * link.spread)  # odd: a new kick


@kernel()
def measure(
    V: Any, parts: Components | None, pops: Records, blocks: Records, behind: float
) -> None:
    """Sum the blocks, always in the same order, into v and the spikes behind and ahead."""
    i = 0
    for p in range(len(pops)):
        pop, first = pops[p], blocks[i].first
        spikes, ahead, total = pop.turns, pop.half_turns, 0.0
        while i < len(blocks) and blocks[i].population == p:
            block = blocks[i]
            spikes, ahead = spikes + block.sign * block.spikes, ahead + block.ahead
            total, i = total + block.total, i + 1
        # Clipping a Lorentzian at ±R lowers its mean by the factor 1 - 2τr/R. The spikes ahead
        # give r at +h/4, and those of the step at -h/2; a third of the way between them is now.
        lost = (ahead + behind * (spikes / 2 - ahead)) * pop.per_spike
        is_calm, last = abs(total) / pop.cutoff + abs(lost) < 0.2 * pop.size, blocks[i - 1].last
        pop.v, pop.beyond, is_mixed = total / (pop.size - lost), 0.0, False
        if parts is not None:
            is_mixed = parts.counts[p] > 0
            if is_mixed and (not is_calm or fires_in_part(V, parts, p, 0.2 * pop.cutoff)):
                pop.v = 0.0
                for k in range(parts.counts[p]):
                    v, width, n = pole_of(V[first:last], parts.shares[k][first:last], pop.cutoff)
                    # Gap junctions pass a volley on to the other components, however brief it is.
                    mean, share = mean_over_step(v, width, pop.half / pop.tau), n / pop.size
                    pop.v, pop.beyond = pop.v + share * mean, pop.beyond + share * (v - mean)
        if not (is_calm or is_mixed):
            pop.v = pole_of(V[first:last], None, pop.cutoff)[0]
        pop.spikes, pop.ahead = spikes - pop.ahead, ahead


@kernel(inner=True)
def _follow_centre(pop: Records) -> None:
    """Move the origin after the centre, as part of the pending kick.

    Any origin splits the equation correctly, but one far from the centre leaves large terms in
    the flow and the kick to cancel. The limit on a move keeps a brief volley from dragging it off.
    """
    distance = pop.centre - pop.origin
    if abs(distance) > pop.slack:
        move = math.copysign(min(abs(distance) - pop.slack, pop.stride), distance)
        pop.origin, pop.b, pop.v = pop.origin + move, pop.b - move, pop.v - move


@kernel()
def open_step(
    pops: Records,
    links: Records,
    shared: Shared,
    own: Mechanisms | None,
    charges: Floats,
    out: Output,
    k: int,
) -> None:
    """Complete the kick with the first half of step `k`."""
    for p in range(len(pops)):
        pop = pops[p]
        pop.spikes = out.spikes[p, 2 * k] = pop.ahead
        _follow_centre(pop)
    _half_kick(pops, links, shared, own, charges, 2 * k)


@kernel()
def close_step(
    pops: Records,
    links: Records,
    shared: Shared,
    own: Mechanisms | None,
    charges: Floats,
    out: Output,
    k: int,
    cells: Cells,
    blocks: Records,
    used: int,
) -> int:
    """Begin the next kick with the second half of step `k`, and log the watched spikes."""
    measure(cells.V, cells.parts, pops, blocks, 1 / 3)
    for p in range(len(pops)):
        pop = pops[p]
        pop.largest = abs(pop.b) if abs(pop.b) > pop.largest else pop.largest
        pop.a, pop.b, pop.variance, pop.width = 1.0, 0.0, 0.0, 0.0
    _half_kick(pops, links, shared, own, charges, 2 * k + 1)
    for p in range(len(pops)):
        pop = pops[p]
        out.spikes[p, 2 * k + 1], out.values[p, k] = pop.spikes, pop.origin + pop.v + pop.beyond
    for i in range(len(shared.shown)):
        out.values[len(pops) + i, k] = shared.slots[shared.shown[i], 0]
    events = out.events
    for i in range(len(blocks)):
        block = blocks[i]
        for j in range(block.low, block.low + block.hits):
            row = cells.watch[j]
            events[0, used], events[1, used] = k, row.hit
            events[2, used], events[3, used] = row.hit_V, row.hit_count
            used += 1
    return used


@kernel()
def steps(
    cells: Cells,
    spread: Any,
    table: Floats | None,
    pops: Records,
    links: Records,
    shared: Shared,
    own: Mechanisms | None,
    charges: Floats,
    out: Output,
    k: int,
    blocks: Records,
    counter: np.uint64,
) -> tuple[int, int]:
    """Step from `k` until `out` is full or it is time to look at Ctrl-C.

    Returns the next step and the events used.
    """
    used: Any = np.int64(0)  # a literal zero would compile `close_step` twice
    while k < out.values.shape[1] and used + len(cells.watch) <= out.events.shape[1]:
        open_step(pops, links, shared, own, charges, out, k)
        noise = counter + np.uint64(k * len(cells.V))
        flow(cells, spread, table, pops, links, blocks, noise, k % 2 == 1)
        used = close_step(pops, links, shared, own, charges, out, k, cells, blocks, used)
        k += 1
        if own is not None and needs_pause(own):
            break
    return k, used
