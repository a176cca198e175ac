"""The part of a split step that touches every neuron: the pending kick, and the exact flow.

Over a step h, in units of τ, the equation ``dV/dt = V² + η`` has the solution

    V -> (V + ηT) / (1 - T V),   T = tan(h√η)/√η,

with tanh in place of tan for η < 0. The map passes through infinity by itself: the neuron has
spiked if the denominator is negative. The book derives it in appendix A, "The flow".

One source serves both precisions. Its constants are single, which double precision holds exactly.
"""

import math
from typing import Any, NamedTuple

from numpy import float32, uint64

from .._checks import Floats, Records
from .._runtime import kernel, use_widest_vectors
from ..model.wiring.deviates import cauchy, keys, normal, quick_normal
from .voltage import Components

SLOW = 0.02  # the largest |η| h² for which the series of T is exact in single precision


class Block(NamedTuple):
    """The record of the neurons ``first:last``, of which ``watched[low:high]`` are watched."""

    spikes: float  # this and the next two are what the latest flow found
    ahead: float  # the neurons that will spike within half a step
    total: float  # of the clipped voltages
    h: float  # the step in units of τ, if all are `SLOW` and read no table but S; or 0
    alarm: float  # a voltage below which none of the watched neurons can spike within a step
    population: int
    first: int
    last: int
    low: int
    high: int
    sign: int  # -1 where the flow runs backwards
    hits: int  # how many of the watched neurons spiked


class Watch(NamedTuple):
    """The record of a watched neuron. A block also lists its hits here, from its row `low` on."""

    hit_V: float  # before the flow
    turns: int  # whole periods in a step, of the neuron that owns the row
    hit: int  # the neuron that spiked
    hit_count: int


class Cells(NamedTuple):
    """The arrays that run over neurons. V and `flows` have the precision of the run."""

    V: Any
    flows: Any  # T and S of V -> (V + S)/(1 - T V), and the V that spikes within half a step
    watched: Any  # the rising numbers of the neurons whose spikes are kept
    watch: Records
    parts: Components | None


@kernel(inner=True)
def _mobius(x: Any, T: Any, S: Any) -> tuple[Any, bool]:
    # The offset is lost in rounding unless the denominator is exactly zero. Then the neuron
    # lands at a huge finite voltage, from which the next step carries on correctly.
    denominator = (float32(1) - T * x) - float32(1e-20)
    return (x + S) / denominator, denominator < float32(0)


@kernel(inner=True)
def _series(h: Any, S: Any) -> Any:
    """Return T from S = ηT. With y = hS it is h (1 + y/3 + y²/45 - y³/189 + …)."""
    return h + S * (h * h * float32(1 / 3) + S * (h * h * h * float32(1 / 45)))


@kernel("reassoc", inner=True)  # for the sums only: the functions above keep their own order
def _flow_block(V: Any, flows: Any, a: Any, b: Any, cutoff: Any, h: Any, block: Records) -> None:
    use_widest_vectors()
    real = V.dtype.type
    spikes, ahead, total, brink = real(0), real(0), real(0), flows[2, block.first]
    for j in range(uint64(block.first), uint64(block.last)):
        S = flows[1, j]
        x, spiked = _mobius(a * V[j] + b, flows[0, j] if h is None else _series(h, S), S)
        V[j] = x
        spikes += real(1) if spiked else real(0)
        ahead += real(1) if x >= (flows[2, j] if h is None else brink) else real(0)
        x = x if x < cutoff else cutoff
        total += x if x > -cutoff else -cutoff
    block.spikes, block.ahead, block.total = spikes, ahead, total


@kernel()
def kick_each(
    V: Any,
    spread: Any,
    quantiles: Floats | None,
    pops: Records,
    links: Records,
    block: Records,
    counter: uint64,
) -> None:
    """Apply the whole pending kick, with the parts that differ between neurons, to one block.

    Normal deviates come from `quantiles`, or without one from the quicker generator.
    """
    use_widest_vectors()
    pop, first, last = pops[block.population], uint64(block.first), uint64(block.last)
    real = V.dtype.type
    a, b, deviation = real(pop.a), real(pop.b), real(math.sqrt(pop.variance))
    if deviation:
        key = keys(counter, 0)
        for j in range(first, last):
            x = quick_normal(key, j) if quantiles is None else normal(quantiles, counter + j)
            V[j] = a * V[j] + b + deviation * x
    else:
        for j in range(first, last):
            V[j] = a * V[j] + b
    if pop.width:
        key, width = keys(counter, 1), real(pop.width)
        for j in range(first, last):
            V[j] += width * cauchy(key, j)
    for i in range(pop.first_link, pop.last_link if len(spread) else 0):
        amount, row = real(links[i].spread), links[i].row
        if amount:
            for j in range(first, last):
                V[j] += amount * spread[row, j]


@kernel()
def flow_blocks(
    cells: Cells,
    spread: Any,
    quantiles: Floats | None,
    pops: Records,
    links: Records,
    blocks: Records,
    counter: uint64,
    backwards: bool,
) -> None:
    """Kick and advance the neurons of `blocks`.

    `spread` is None if all neurons get the same kick, and then the code for noise and
    distributed weights is not even compiled.

    The blocks are independent. Taking them `backwards` in every other step begins each step with
    those that are still in the cache, which matters once the network is larger than the cache.
    """
    V, flows, watched, watch, _ = cells
    real = V.dtype.type
    for i in range(len(blocks)):
        block = blocks[len(blocks) - 1 - i if backwards else i]
        pop = pops[block.population]
        a, b, h = real(pop.a), real(pop.b), real(block.h)
        if spread is not None:
            kick_each(V, spread, quantiles, pops, links, block, counter)
            a, b = real(1), real(0)
        # Few watched neurons are near a spike. Listing them takes no branch, and so little time.
        low, near, hits, least = (
            uint64(block.low),
            uint64(block.low),
            0,
            real((block.alarm - b) / a),
        )
        for k in range(low, uint64(block.high)):
            watch[near].hit = k
            near += uint64(V[watched[k]] >= least)
        for place in range(low, near):
            j, turns = watched[watch[place].hit], watch[watch[place].hit].turns
            x = a * V[j] + b
            crossed = _mobius(x, _series(h, flows[1, j]) if h else flows[0, j], x)[1]
            if crossed or turns:
                row = watch[block.low + hits]
                row.hit, row.hit_V, row.hit_count = j, x, turns + block.sign * crossed
                hits += 1
        block.hits = hits
        if h:
            _flow_block(V, flows, a, b, real(pop.cutoff), h, block)
        else:
            _flow_block(V, flows, a, b, real(pop.cutoff), None, block)
