"""The network's equations, and one step of the splitting method that solves them.

The equation of neuron j is split into a part that is its own and a part that all share:

    τ dV/dt = [V² + η_j] + [I + J τ r - G V + g (v - V)]
                 flow                 kick

where J τ r stands for all synaptic and feedback currents, G for all conductances, and g for the
gap junctions. Each part is solved exactly. The flow over a step h is a Möbius map; see `flow`. The
kick is linear in V, so over half a step it is a map V -> aV + b; see `_compose_kick`. A step is
half a kick, the flow and half a kick, which is Strang splitting and of second order:

    open_step     the kick of the first half-step, whose spikes are foreseen from the voltages
    flow_blocks   apply the pending kick to each neuron, and then its flow
    close_step    count the spikes, and begin the next kick with those of the second half-step

The book derives this in appendix A, "The splitting method". Here V is counted from an *origin*
near G/2, and constant inputs are moved from the kick into η, so that the kick stays small.

The small tables are arrays of records, which compile far faster than many separate arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, Ints, Records
from .._runtime import kernel
from ..model.wiring import signals
from ..model.wiring.signals import AREA, Mechanisms
from .flow import Cells, flow_blocks
from .voltage import Components, fires_in_part, mean_over_step, pole_of

_MEMORY = 32  # half-steps, over which an input must last to count as sustained


class PopulationRecord(NamedTuple):
    """What the neurons of a population have in common."""

    size: float
    tau: float
    half: float  # of the step
    first_link: int
    last_link: int
    has_spread: int  # whether the weight of any of those links varies across neurons

    constant: float  # the external current that is held in the neurons' η
    offset: float  # and what the feedback adds in silence, which is held there too
    origin: float  # from which V and v are counted
    centre: float  # G/2 in the last half-step, which the origin follows
    slack: float  # the distance at which it does so
    stride: float  # and its longest move in a step

    contraction: float  # by gap junctions over half a step, as a logarithm
    diffusion: float  # by Gaussian noise, likewise over half a step
    scatter: float  # and by Cauchy noise

    turns: float  # spikes that the whole periods of fast neurons add per step
    half_turns: float  # and per half-step
    spikes: float  # in the half-step at hand
    ahead: float  # and in the next

    cutoff: float  # R, at which voltages are clipped for their mean
    per_spike: float  # 2τ/(R h/2)
    v: float  # the mean voltage
    moved: float  # how far the last half-kick moved it
    beyond: float  # what the mean voltage now adds to v, where v is a mean over the step

    a: float  # the pending kick is V -> aV + b + both noises + the links' spread
    b: float
    variance: float  # of its Gaussian noise
    width: float  # of its Cauchy noise

    largest: float  # |b| so far
    push: float  # the kick's current, averaged over the last few steps
    leak: float  # and its conductance, likewise
    felt: float  # the largest square of the voltages that those two have called for


class IncomingLink(NamedTuple):
    """A `Link` of the wiring, as its target reads it."""

    drive: float
    width: float  # of the drive across neurons
    shunt: float
    spread: float  # the pending part of that width
    slot: int
    row: int  # of `Neurons.spread`


class SharedSignals(NamedTuple):
    """The signals that neurons share; see `signals`."""

    slots: Floats
    filters: Records
    shown: Ints  # the slots of the slow variables that are reported


class BurstOutput(NamedTuple):
    """What a burst of steps writes."""

    spikes: Floats  # (populations, half-steps)
    values: Floats  # (populations + shown, steps): v and the slow variables, after each step
    events: Floats  # columns of (step, watched neuron, its voltage before the flow, its spikes)


@kernel(inner=True, inline=True)
def _compose_kick(
    pop: Records, links: Records, slots: Floats, push: float, leak: float, is_new: bool
) -> None:
    """Follow the pending kick by ``dV/ds = push + leak V - contraction (V - v)`` for 0 ≤ s ≤ 1.

    The mean v does not feel the gap junctions, and so grows by the factor exp(leak). Deviations
    from it grow by a = exp(leak - contraction), and so do the noise and the spread of the weights.
    """
    exponent = leak - pop.contraction
    mean_growth, deviation_growth = math.expm1(leak), math.expm1(exponent)
    a = 1 + deviation_growth
    b = push * (mean_growth / leak if leak else 1.0) + (mean_growth - deviation_growth) * pop.v
    pop.moved = deviation_growth * pop.v + b
    pop.v, pop.a, pop.b = a * pop.v + b, a * pop.a, a * pop.b + b

    pop.variance = a * (a * pop.variance + pop.diffusion)
    # Lorentzian half-widths add, and of what is added during the half-step this share is left.
    kept = deviation_growth / exponent if exponent else 1.0
    pop.width = a * pop.width + pop.scatter * kept
    for i in range(pop.first_link, pop.last_link if pop.has_spread else 0):
        link = links[i]
        added = link.width * slots[link.slot, AREA] / pop.tau
        link.spread = added * kept + (0.0 if is_new else a * link.spread)


@kernel(inner=True)
def _add_half_kick(
    pops: Records,
    links: Records,
    shared: SharedSignals,
    mechanisms: Mechanisms | None,
    charges: Floats,
    half_step: int,
) -> None:
    """Add the input of this `half_step` to the pending kick. `charges` are the integrals of I."""
    slots, size = shared.slots, len(pops)
    is_new = half_step % 2 == 1  # the second half of a step is the first half of a kick

    # The integral of each signal over the half-step: r, v and I, and what is made of them.
    for p in range(size):
        slots[p, AREA] = pops[p].spikes / pops[p].size
    if mechanisms is not None:
        for p in range(size):
            pop = pops[p]
            # Both halves of a kick use the voltage in its middle, which the first must foresee.
            slots[size + p, AREA] = pop.half * (pop.origin + pop.v + is_new * pop.moved)
            slots[2 * size + p, AREA] = charges[p, half_step] + pop.half * pop.constant
        for slot in range(3 * size):
            slots[slot, 0] = slots[slot, AREA] / pops[0].half
        signals.run_mechanisms(mechanisms, slots, pops[0].half)
        signals.run_delays(mechanisms, slots)
    signals.run_filters(shared.filters, slots)

    for p in range(size):
        pop = pops[p]
        push, leak = charges[p, half_step], 0.0  # the integrals of the current A, and of -G
        for i in range(pop.first_link, pop.last_link):
            link, area = links[i], slots[links[i].slot, AREA]
            push, leak = push + link.drive * area, leak - link.shunt * area
        # With V counted from the origin c, A becomes A - Gc + c², and G becomes G - 2c.
        pop.centre = -leak / (2 * pop.half)
        push += pop.origin * leak + pop.half * (pop.origin**2 - pop.offset)
        leak += 2 * pop.origin * pop.half
        if mechanisms is not None:
            pop.push += (push / pop.half - pop.push) / _MEMORY
            pop.leak += (leak / pop.half - pop.leak) / _MEMORY
            pop.felt = max(pop.felt, abs(pop.push) + pop.leak**2 / 4)
        _compose_kick(pop, links, slots, push / pop.tau, leak / pop.tau, is_new)


@kernel(inner=True, inline=True)
def _mean_by_components(V: Any, parts: Components, p: int, first: int, pop: Records) -> None:
    """Set v from the voltages `V` of a `Mixture`, which begin with the neuron `first`."""
    pop.v = 0.0
    for k in range(parts.counts[p]):
        v, width, count = pole_of(V, parts.shares[k][first : first + len(V)], pop.cutoff)
        # Gap junctions pass a volley on to the other components, however brief it is.
        mean, share = mean_over_step(v, width, pop.half / pop.tau), count / pop.size
        pop.v, pop.beyond = pop.v + share * mean, pop.beyond + share * (v - mean)


@kernel()
def sum_blocks(
    V: Any, parts: Components | None, pops: Records, blocks: Records, behind: float
) -> None:
    """Sum the blocks, always in the same order, into v and the spikes behind and ahead."""
    i = 0
    for p in range(len(pops)):
        pop, first = pops[p], blocks[i].first
        spikes, ahead, total = pop.turns, pop.half_turns, 0.0
        while i < len(blocks) and blocks[i].population == p:
            spikes += blocks[i].sign * blocks[i].spikes
            ahead += blocks[i].ahead
            total += blocks[i].total
            i += 1
        voltages = V[first : blocks[i - 1].last]

        # Clipping a Lorentzian at ±R lowers its mean by the factor 1 - 2τr/R. The spikes ahead
        # give r at +h/4, and those of the step at -h/2; a third of the way `behind` is now.
        lost = (ahead + behind * (spikes / 2 - ahead)) * pop.per_spike
        pop.v, pop.beyond = total / (pop.size - lost), 0.0
        # That fails in a volley, where the voltages are not small beside R.
        is_calm, is_mixed = abs(total) / pop.cutoff + abs(lost) < 0.2 * pop.size, False
        if parts is not None:
            is_mixed = parts.counts[p] > 0
            if is_mixed and (not is_calm or fires_in_part(V, parts, p, 0.2 * pop.cutoff)):
                _mean_by_components(voltages, parts, p, first, pop)
        if not (is_calm or is_mixed):
            pop.v = pole_of(voltages, None, pop.cutoff)[0]

        # The step's first half has delivered the spikes that were foreseen; the rest are due.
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
    shared: SharedSignals,
    mechanisms: Mechanisms | None,
    charges: Floats,
    out: BurstOutput,
    k: int,
) -> None:
    """Complete the kick with the first half of step `k`."""
    for p in range(len(pops)):
        pop = pops[p]
        pop.spikes = out.spikes[p, 2 * k] = pop.ahead
        _follow_centre(pop)
    _add_half_kick(pops, links, shared, mechanisms, charges, 2 * k)


@kernel()
def close_step(
    pops: Records,
    links: Records,
    shared: SharedSignals,
    mechanisms: Mechanisms | None,
    charges: Floats,
    out: BurstOutput,
    k: int,
    cells: Cells,
    blocks: Records,
    used: int,
) -> int:
    """Begin the next kick with the second half of step `k`, and write the step's output.

    The spikes of watched neurons are added to the `used` events, whose new number is returned.
    """
    sum_blocks(cells.V, cells.parts, pops, blocks, 1 / 3)
    for p in range(len(pops)):
        pop = pops[p]
        pop.largest = abs(pop.b) if abs(pop.b) > pop.largest else pop.largest
        pop.a, pop.b, pop.variance, pop.width = 1.0, 0.0, 0.0, 0.0
    _add_half_kick(pops, links, shared, mechanisms, charges, 2 * k + 1)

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
def splitting_steps(
    cells: Cells,
    spread: Any,
    quantiles: Floats | None,
    pops: Records,
    links: Records,
    shared: SharedSignals,
    mechanisms: Mechanisms | None,
    charges: Floats,
    out: BurstOutput,
    k: int,
    blocks: Records,
    counter: np.uint64,
) -> tuple[int, int]:
    """Step from `k` until `out` is full or it is time to look at Ctrl-C.

    Returns the next step and the events used.
    """
    used: Any = np.int64(0)  # a literal zero would compile `close_step` twice
    while k < out.values.shape[1] and used + len(cells.watch) <= out.events.shape[1]:
        open_step(pops, links, shared, mechanisms, charges, out, k)
        noise = counter + np.uint64(k * len(cells.V))
        flow_blocks(cells, spread, quantiles, pops, links, blocks, noise, k % 2 == 1)
        used = close_step(pops, links, shared, mechanisms, charges, out, k, cells, blocks, used)
        k += 1
        if mechanisms is not None and signals.needs_pause(mechanisms):
            break
    return k, used
