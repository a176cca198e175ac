"""The compiled loop of fixed steps for ``τ dw/dt = i(A - w²) + Bw``. A step has three parts.

1. The last step's A and B predict the means of r and v over this one (`mobius`).
2. Those drive the mechanisms, the delays and the synapses, in that order, and their outputs sum to
   this step's A and B (`signals`, `buffers`).
3. With A and B held there, each node moves by a Möbius map (`mobius`).

This is the network's method, with a node for a neuron: appendix A, "The splitting method".
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Complexes, Floats, Ints, Records
from ..._runtime import kernel, use_widest_vectors
from ...model.wiring.signals import AREA, Mechanisms, run_filters, run_mechanisms
from .buffers import DelayBuffers, InstantCoupling, Singles, add_delayed, add_instant
from .mobius import MEAN_X, MEAN_Y, PART_X, PART_Y, X, Y, move_nodes, predict_means

# The rows that watch a Feedback's outputs: the largest mean over a step, the last mean, its last
# change, and the error of those means so far, as their second differences suggest it.
PEAK, LAST, CHANGE, ROUGHNESS = range(4)
_PATIENCE = 100_000  # further Taylor steps of the mechanisms, after which the loop returns early


class StepArrays(NamedTuple):
    """The state of a run. Rows are padded to whole vectors with nodes that do not move."""

    nodes: Floats  # (ROWS, nodes); see `mobius`
    per_rate: Floats  # 1/(πτ) for each population
    uncoupled: Floats  # what `inputs` is without the links
    inputs: Floats  # Re A, Im A and B; see `buffers`
    signal: Floats  # each slot's mean over the step
    now: Floats  # its value at a sample
    tile: Floats  # the latest samples, a row for each, until they go to the result together
    totals: Floats  # the sums of the first signals over all steps so far
    reads_v: bool
    dt: float


class Contours(NamedTuple):
    """What only populations of several nodes need."""

    owner: Ints
    weight: Complexes
    inputs: Floats  # (4, nodes): the rows of `NodeInputs`


class SlowArrays(NamedTuple):
    """What only a model with mechanisms or synaptic kinetics needs; see `signals`."""

    mechanisms: Mechanisms
    filters: Records
    slots: Floats
    made: Ints  # the slots that mechanisms fill
    feeds: Ints  # the delayed slots that synapses read
    variables: Ints
    before: Floats  # the variables at the start of the step
    outputs: Ints  # the slots of each Feedback's current and conductance
    watch: Floats  # (4, outputs); see PEAK


@kernel(inner=True, inline=True)
def _sum_nodes(
    run: StepArrays, contours: Contours | None, x: Floats, y: Floats, out: Floats
) -> None:
    """Write each population's r and then its v, given w = x + iy at its nodes."""
    size, v = len(run.per_rate), out[len(run.per_rate) :]
    if contours is None:
        for p in range(size):
            out[p] = x[p] * run.per_rate[p]
        for p in range(size):
            v[p] = y[p]
        return
    for p in range(2 * size):
        out[p] = 0.0
    for n in range(len(contours.owner)):
        p, w = contours.owner[n], contours.weight[n] * complex(x[n], y[n])
        out[p] += w.real * run.per_rate[p]
        v[p] += w.imag


@kernel(inner=True, inline=True)
def _hand_to_nodes(contours: Contours, inputs: Floats, current: Floats) -> None:
    """Give each node its population's input."""
    for n in range(len(contours.owner)):
        for row in range(3):
            contours.inputs[row, n] = inputs[row * len(current) + contours.owner[n]]
        contours.inputs[3, n] = current[contours.owner[n]]


@kernel(inner=True, inline=True)
def _watch_outputs(slow: SlowArrays, signal: Floats, is_subdivided: bool) -> None:
    watch = slow.watch
    for k in range(len(slow.outputs)):
        mean = signal[slow.outputs[k]]
        change = mean - watch[LAST, k]
        if math.isfinite(watch[CHANGE, k]):  # a jump errs by half of it, a parabola by a twelfth
            watch[ROUGHNESS, k] += abs(change - watch[CHANGE, k]) * (
                1 / 2 if is_subdivided else 1 / 12
            )
        watch[PEAK, k] = max(watch[PEAK, k], abs(mean))
        watch[LAST, k], watch[CHANGE, k] = mean, change


@kernel(inner=True, inline=True)
def _step_mechanisms(run: StepArrays, slow: SlowArrays, current: Floats) -> int:
    """Run the mechanisms over the step; return their number of Taylor steps, or 0 if they failed.

    They see the means of r, v and I, or I itself if they are not linear in it. A switch on v must
    also know when it is crossed, so there v is a ramp about its mean, from its value in `run.now`.
    """
    size, slots, signal = len(run.per_rate), slow.slots, run.signal
    for k in range(len(slow.variables)):
        slow.before[k] = slots[slow.variables[k], 0]
    for p in range(size):
        signal[2 * size + p] = current[p]
    for slot in range(3 * size):
        slots[slot, 0], slots[slot, AREA] = signal[slot], signal[slot] * run.dt
    for slot in slow.mechanisms.ramps:
        change = 2 * (signal[slot] - run.now[slot])
        slots[slot, 0], slots[slot, 1] = signal[slot] - change / 2, change
    substeps, total = run_mechanisms(slow.mechanisms, slots, run.dt), 0.0
    for slot in slow.made:
        signal[slot] = slots[slot, AREA] / run.dt
        total += signal[slot]
    if not math.isfinite(total):
        return 0
    _watch_outputs(slow, signal, substeps > 1)
    return substeps


@kernel(inner=True, inline=True)
def _step_synapses(run: StepArrays, slow: SlowArrays, fed: Floats) -> None:
    for k in range(len(slow.feeds)):
        slow.slots[slow.feeds[k], AREA] = fed[k] * run.dt
    run_filters(slow.filters, slow.slots)
    for synapse in slow.filters:
        run.signal[synapse.decaying] = slow.slots[synapse.decaying, AREA] / run.dt


@kernel(inner=True, inline=True)
def _keep_sample(
    run: StepArrays, values: Ints, integrals: Ints, part: float, sample: int, out: Floats
) -> None:
    """Take a sample. Writing each straight to its far-apart rows would cost more than a step."""
    tile, place = run.tile, sample % len(run.tile)
    first, second = tile[place], tile[place, len(values) :]
    for row in range(len(values)):
        first[row] = run.now[np.uint64(values[row])]
    for row in range(len(integrals)):
        slot = np.uint64(integrals[row])
        second[row] = (run.totals[slot] + part * run.signal[slot]) * run.dt
    if place == len(tile) - 1 or sample == out.shape[1] - 1:
        for row in range(len(out)):
            latest = out[row, sample - place :]
            for k in range(place + 1):
                latest[k] = tile[k, row]


@kernel()
def take_fixed_steps(
    run: StepArrays,
    coupling: InstantCoupling,
    delays: DelayBuffers,
    flat_past: Singles,
    contours: Contours | None,
    slow: SlowArrays | None,
    currents: Floats,
    where: Floats,
    values: Ints,
    integrals: Ints,
    out: Floats,
    first: int,
    last: int,
    sample: int,
    clock: int,
) -> tuple[int, int, int]:
    """Take the steps from `first` up to `last`; return the step reached, `sample` and `clock`.

    It stops early if the mechanisms fail or take long. `currents` has a row for each step, or one
    for all. Samples are due `where` so many steps have passed; `out` gets a row for each slot in
    `values`, and then for each of `integrals`. `contours` and `slow` are None where a model has no
    use for them, and their code is then not even compiled.
    """
    use_widest_vectors()
    nodes, inputs, signal, width = run.nodes, run.inputs, run.signal, currents.shape[1]
    patience = _PATIENCE
    for step in range(first, last):
        current = currents[min(step - first, len(currents) - 1)]
        at_nodes = inputs, inputs[width:], inputs[2 * width :], current  # views, so they keep up
        if contours is not None:
            _hand_to_nodes(contours, inputs, current)
            rows = contours.inputs
            at_nodes = rows[0], rows[1], rows[2], rows[3]

        # 1. The means of r and v over the step
        predict_means(nodes, at_nodes, run.reads_v)
        _sum_nodes(run, contours, nodes[MEAN_X], nodes[MEAN_Y], signal)

        # 2. The inputs that they make
        if slow is not None:
            if len(slow.mechanisms.ramps):
                _sum_nodes(run, contours, nodes[X], nodes[Y], run.now)
            substeps = _step_mechanisms(run, slow, current)
            if substeps == 0:
                return step, sample, clock
            patience -= (substeps - 1) * len(run.per_rate)
        for k in range(len(inputs)):
            inputs[k] = run.uncoupled[k]
        if len(delays.sent):
            clock = add_delayed(delays, flat_past, clock, signal, inputs)
        if slow is not None:
            _step_synapses(run, slow, inputs[3 * width :])
        add_instant(coupling, signal, inputs)
        if contours is not None:
            _hand_to_nodes(contours, inputs, current)

        # 3. The move: to each sample within the step, and last to its end
        while True:
            is_due = sample < len(where) and where[sample] <= step + 1
            part = where[sample] - step if is_due else 1.0
            move_nodes(nodes, at_nodes, part)
            if is_due:
                _sum_nodes(run, contours, nodes[PART_X], nodes[PART_Y], run.now)
                if slow is not None:
                    for k in range(len(slow.variables)):
                        after = slow.slots[slow.variables[k], 0]
                        run.now[slow.variables[k]] = part * after + (1 - part) * slow.before[k]
                _keep_sample(run, values, integrals, part, sample, out)
                sample += 1
            if part == 1 and (sample == len(where) or where[sample] > step + 1):
                break
        for n in range(nodes.shape[1]):
            nodes[X, n] = nodes[PART_X, n]
        for n in range(nodes.shape[1]):
            nodes[Y, n] = nodes[PART_Y, n]
        for k in range(len(run.totals)):
            run.totals[k] += signal[k]
        if patience < 0:
            return step + 1, sample, clock
    return last, sample, clock
