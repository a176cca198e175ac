"""The compiled fixed step of the firing-rate equations.

Each node obeys ``τ dw/dt = i (A - w²) + B w``, the equation of one neuron with a complex current.
With A and B held at their means over the step, w moves by a Möbius map, which keeps the rate
positive. The map's denominator d tells those means first, since ``ln d`` is the integral of
``i w - B/2``: its phase counts the spikes, however sharp the volley. The A and B that d needs may
be a step old, and the method is still of second order.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Complexes, Floats, Ints, Records
from ..._runtime import kernel, use_widest_vectors
from ...model.wiring.signals import AREA, Mechanisms, run_filters, run_mechanisms
from .buffers import Routes, Singles, add_delayed, add_undelayed

# The rows of the nodes' array. H is dt/τ, and each pair ending in X and Y is a complex number.
# SHARPEST is the largest phase that one step has added to d, which is π for a whole volley,
# and SMEARED is the sum of those above π/2.
X, Y, ETA_X, ETA_Y, H, MEAN_X, MEAN_Y, D_X, D_Y, PART_X, PART_Y, SHARPEST, SMEARED, ROWS = range(14)
# The rows that watch a Feedback's outputs: the largest mean over a step, the last mean, its last
# change, and the error of those means so far, as their second differences suggest it.
PEAK, LAST, CHANGE, ROUGHNESS = range(4)
_PATIENCE = 100_000  # further Taylor steps of the mechanisms, after which `advance` returns early
_SMALL = 0.125  # the tangent below which five terms give its angle to 1e-10


class Work(NamedTuple):
    """The state of a run. Rows are padded to whole vectors with nodes that do not move."""

    nodes: Floats  # (ROWS, nodes)
    per_rate: Floats  # 1/(πτ) for each population
    resting: Floats  # what `force` is without the links
    force: Floats  # see `routes`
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
    force: Floats  # (4, nodes): Re A, Im A and B from the links, and the current


class Slow(NamedTuple):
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
def _means(
    nodes: Floats, re: Floats, im: Floats, leak: Floats, current: Floats, reads_v: bool
) -> None:
    """Find the mean of each node's w over the coming step."""
    large = False
    for n in range(nodes.shape[1]):
        h, b = nodes[H, n], leak[n] / 2
        zx = h * h * (b * b - (nodes[ETA_X, n] + current[n] + re[n]))
        zy = -h * h * (nodes[ETA_Y, n] + im[n])
        sx, sy, ux = h + h * zx * (1 / 6), h * zy * (1 / 6), -nodes[Y, n] - b
        dx = 1 + zx / 2 + sx * ux - sy * nodes[X, n]
        dy = abs(zy / 2 + sx * nodes[X, n] + sy * ux)
        quotient = dy / (dx * h)
        t = (quotient * h) ** 2
        series = 1 + t * (-1 / 3 + t * (1 / 5 + t * (-1 / 7 + t * (1 / 9))))
        nodes[MEAN_X, n], nodes[D_X, n], nodes[D_Y, n] = quotient * series, dx, dy
        large |= dy >= _SMALL * dx
    for n in range(nodes.shape[1] if large else 0):
        if nodes[D_Y, n] >= _SMALL * nodes[D_X, n]:
            phase = math.atan2(nodes[D_Y, n], nodes[D_X, n])
            nodes[MEAN_X, n] = phase / nodes[H, n]
            nodes[SHARPEST, n] = max(nodes[SHARPEST, n], phase)
            nodes[SMEARED, n] += phase * (phase > math.pi / 2)
    for n in range(nodes.shape[1] if reads_v else 0):
        size = nodes[D_X, n] ** 2 + nodes[D_Y, n] ** 2
        nodes[MEAN_Y, n] = -(math.log(size) / nodes[H, n] + leak[n]) / 2


@kernel(inner=True, inline=True)
def _move(
    nodes: Floats, re: Floats, im: Floats, leak: Floats, current: Floats, part: float
) -> None:
    """Write w after this `part` of the step into the rows PART.

    The map is the (2, 2) Padé approximant of the exact one. It has the same fixed points, needs no
    tangent, and for any step maps positive rates to positive rates.
    """
    for n in range(nodes.shape[1]):
        h, b, x, y = part * nodes[H, n], leak[n] / 2, nodes[X, n], nodes[Y, n]
        ax, ay = nodes[ETA_X, n] + current[n] + re[n], nodes[ETA_Y, n] + im[n]
        zx, zy = h * h * (b * b - ax), -h * h * ay
        px, py = 1 + zx * (1 / 12), zy * (1 / 12)
        qx, qy = px * px - py * py + zx / 4, 2 * px * py + zy / 4
        gx, gy, ux, uy, sx = h * px, h * py, b * x - ay, b * y + ax, -y - b
        nx, ny = qx * x - qy * y + gx * ux - gy * uy, qx * y + qy * x + gx * uy + gy * ux
        dx, dy = qx + gx * sx - gy * x, qy + gx * x + gy * sx
        inverse = 1 / (dx * dx + dy * dy)
        nodes[PART_X, n] = (nx * dx + ny * dy) * inverse
        nodes[PART_Y, n] = (ny * dx - nx * dy) * inverse


@kernel(inner=True, inline=True)
def _average(work: Work, contours: Contours | None, x: Floats, y: Floats, out: Floats) -> None:
    """Write each population's r and v, given w at its nodes."""
    size, v = len(work.per_rate), out[len(work.per_rate) :]
    if contours is None:
        for p in range(size):
            out[p] = x[p] * work.per_rate[p]
        for p in range(size):
            v[p] = y[p]
        return
    for p in range(2 * size):
        out[p] = 0.0
    for n in range(len(contours.owner)):
        p, w = contours.owner[n], contours.weight[n] * complex(x[n], y[n])
        out[p] += w.real * work.per_rate[p]
        v[p] += w.imag


@kernel(inner=True, inline=True)
def _spread(contours: Contours, force: Floats, current: Floats) -> None:
    """Give each node its population's input."""
    for n in range(len(contours.owner)):
        for row in range(3):
            contours.force[row, n] = force[row * len(current) + contours.owner[n]]
        contours.force[3, n] = current[contours.owner[n]]


@kernel(inner=True, inline=True)
def _step_mechanisms(work: Work, slow: Slow, current: Floats, rise: Floats) -> int:
    """Run the mechanisms over the step; return their number of Taylor steps, or 0 if they failed.

    They see the means of r, v and I. A switch must also know when it is crossed, so there v and I
    are ramps about their means: v from its value in `work.now`, and I by `rise`.
    """
    size, slots, signal = len(work.per_rate), slow.slots, work.signal
    for k in range(len(slow.variables)):
        slow.before[k] = slots[slow.variables[k], 0]
    for p in range(size):
        signal[2 * size + p] = current[p]
    for slot in range(3 * size):
        slots[slot, 0], slots[slot, AREA] = signal[slot], signal[slot] * work.dt
    for slot in slow.mechanisms.ramps:
        is_voltage = slot < 2 * size
        slots[slot, 1] = (
            2 * (signal[slot] - work.now[slot]) if is_voltage else rise[slot - 2 * size]
        )
        slots[slot, 0] -= slots[slot, 1] / 2
    substeps, total = run_mechanisms(slow.mechanisms, slots, work.dt), 0.0
    for slot in slow.made:
        signal[slot] = slots[slot, AREA] / work.dt
        total += signal[slot]
    if not math.isfinite(total):
        return 0
    for k in range(len(slow.outputs)):
        watch, mean = slow.watch, signal[slow.outputs[k]]
        change = mean - watch[LAST, k]
        if math.isfinite(watch[CHANGE, k]):  # a jump errs by half of it, a parabola by a twelfth
            watch[ROUGHNESS, k] += abs(change - watch[CHANGE, k]) / (2 if substeps > 1 else 12)
        watch[PEAK, k], watch[LAST, k], watch[CHANGE, k] = (
            max(watch[PEAK, k], abs(mean)),
            mean,
            change,
        )
    return substeps


@kernel(inner=True, inline=True)
def _step_synapses(work: Work, slow: Slow, fed: Floats) -> None:
    for k in range(len(slow.feeds)):
        slow.slots[slow.feeds[k], AREA] = fed[k] * work.dt
    run_filters(slow.filters, slow.slots)
    for own in slow.filters:
        work.signal[own.decaying] = slow.slots[own.decaying, AREA] / work.dt


@kernel(inner=True, inline=True)
def _keep(work: Work, values: Ints, integrals: Ints, part: float, sample: int, out: Floats) -> None:
    """Take a sample. Writing each straight to its far-apart rows would cost more than a step."""
    tile, place = work.tile, sample % len(work.tile)
    first, second = tile[place], tile[place, len(values) :]
    for row in range(len(values)):
        first[row] = work.now[np.uint64(values[row])]
    for row in range(len(integrals)):
        slot = np.uint64(integrals[row])
        second[row] = (work.totals[slot] + part * work.signal[slot]) * work.dt
    if place == len(tile) - 1 or sample == out.shape[1] - 1:
        for row in range(len(out)):
            stretch = out[row, sample - place :]
            for k in range(place + 1):
                stretch[k] = tile[k, row]


@kernel()
def advance(
    work: Work,
    routes: Routes,
    ring: Singles,
    contours: Contours | None,
    slow: Slow | None,
    currents: Floats,
    rises: Floats,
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

    It stops early if the mechanisms fail or take long. `currents` and their `rises` have a row for
    each step, or one for all. Samples are due `where` so many steps have passed; `out` gets a row
    for each slot in `values`, and then for each of `integrals`.
    """
    use_widest_vectors()
    nodes, force, signal, width = work.nodes, work.force, work.signal, currents.shape[1]
    patience = _PATIENCE
    for step in range(first, last):
        current = currents[min(step - first, len(currents) - 1)]
        re, im, leak, given = force, force[width:], force[2 * width :], current
        if contours is not None:
            _spread(contours, force, current)
            own = contours.force
            re, im, leak, given = own[0], own[1], own[2], own[3]
        _means(nodes, re, im, leak, given, work.reads_v)
        _average(work, contours, nodes[MEAN_X], nodes[MEAN_Y], signal)
        if slow is not None:
            if len(slow.mechanisms.ramps):
                _average(work, contours, nodes[X], nodes[Y], work.now)
            substeps = _step_mechanisms(
                work, slow, current, rises[min(step - first, len(rises) - 1)]
            )
            if substeps == 0:
                return step, sample, clock
            patience -= (substeps - 1) * len(work.per_rate)
        for k in range(len(force)):
            force[k] = work.resting[k]
        if len(routes.sent):
            clock = add_delayed(routes, ring, clock, signal, force)
        if slow is not None:
            _step_synapses(work, slow, force[3 * width :])
        add_undelayed(routes, signal, force)
        if contours is not None:
            _spread(contours, force, current)
        while True:  # the samples within the step, and then the step itself
            is_due = sample < len(where) and where[sample] <= step + 1
            part = where[sample] - step if is_due else 1.0
            _move(nodes, re, im, leak, given, part)
            if is_due:
                _average(work, contours, nodes[PART_X], nodes[PART_Y], work.now)
                if slow is not None:
                    for k in range(len(slow.variables)):
                        after = slow.slots[slow.variables[k], 0]
                        work.now[slow.variables[k]] = part * after + (1 - part) * slow.before[k]
                _keep(work, values, integrals, part, sample, out)
                sample += 1
            if part == 1 and (sample == len(where) or where[sample] > step + 1):
                break
        for n in range(nodes.shape[1]):
            nodes[X, n] = nodes[PART_X, n]
        for n in range(nodes.shape[1]):
            nodes[Y, n] = nodes[PART_Y, n]
        for k in range(len(work.totals)):
            work.totals[k] += signal[k]
        if patience < 0:
            return step + 1, sample, clock
    return last, sample, clock
