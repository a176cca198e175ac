"""The rate equations and their variational equations, compiled, over many shooting segments.

A state y is real here: x = Re w of each node, v = Im w of each node, then the slow variables. If
dy/dt = f(y, t), a small change of it obeys the variational equations ``d(δy)/dt = Df(y, t) δy``;
see chapter 16, "Floquet multipliers". For a node, with ``τ dw/dt = i(η + A - w²) + B w``, they are

    τ d(δx)/dt = (2v + B) δx + 2x δv + x δB - Im δA
    τ d(δv)/dt = (2v + B) δv - 2x δx + v δB + Re δA.

They are solved by Taylor series, in the same steps as y. A product of two series has the
coefficients ``(ab)ₖ = Σⱼ aⱼ bₖ₋ⱼ``, so order k of the right-hand side gives order k + 1 of δy.
Starting from each unit vector in turn gives the derivative of a segment's end by its start, with no
finite differences.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Floats, Ints
from ..._runtime import kernel
from ...model.tape import DIVIDE, LINEAR, MULTIPLY
from ...model.wiring.piecewise import PiecewiseCurrent, expand_current
from ...model.wiring.wiring import System
from ...rates.taylor import Series, expand, step_length, take_step

TOLERANCE, ORDER = 1e-12, 17


class Segments(NamedTuple):
    """The ends of several shooting segments, a row for each. One that failed holds NaN."""

    t: Floats
    states: Floats
    velocities: Floats
    matrices: Floats  # the derivatives of each end by its start, if they were asked for
    steps: Floats  # that each took, the last counting as a fraction


class Tangents(NamedTuple):
    """Work space for the series of small changes, with the order along the last axis."""

    states: Floats  # (tangents, variables, ORDER + 1)
    slots: Floats  # (slots, ORDER + 1), of the tangent in hand
    B: Floats  # (populations, ORDER + 1): δB, likewise


def make_tangents(system: System, slots: int, count: int) -> Tangents:
    """Allocate `count` tangents: one for each variable, or none."""
    variables, terms = 2 * len(system.eta) + len(system.slopes), ORDER + 1
    shapes = (count, variables, terms), (slots, terms), (len(system.tau), terms)
    return Tangents(*map(np.zeros, shapes))


@kernel(inner=True, inline=True)
def _vary_slots(m: System, slots: Floats, dy: Floats, dslots: Floats, k: int) -> None:
    """Fill in order `k` of the slots' changes: δr, δv, the slow variables', then the tape's."""
    nodes, size = len(m.eta), len(m.tau)
    for p in range(size):
        dslots[p, k] = dslots[size + p, k] = 0.0
    for n in range(nodes):
        p, weight = m.owner[n], m.weight[n].real
        dslots[p, k] += weight * dy[n, k] / (math.pi * m.tau[p])
        dslots[size + p, k] += weight * dy[nodes + n, k]
    for i in range(len(m.slopes)):
        dslots[m.slopes[i].slot, k] = dy[2 * nodes + i, k]
    for i in range(len(m.operations)):
        op = m.operations[i]
        out, a, b, change = op.out, op.a, op.b, 0.0
        if op.code == LINEAR:
            change = op.p * dslots[a, k] + op.q * dslots[b, k]
        elif op.code == MULTIPLY:  # δ(ab) = b δa + a δb
            for j in range(k + 1):
                change += slots[b, j] * dslots[a, k - j] + slots[a, j] * dslots[b, k - j]
        elif op.code == DIVIDE:  # b δout + out δb = δa, solved for the highest order of δout
            dslots[out, k] = 0.0
            for j in range(k + 1):
                change += slots[b, j] * dslots[out, k - j] + slots[out, j] * dslots[b, k - j]
            change = (dslots[a, k] - change) / slots[b, 0]
        else:  # δf(a) = f′(a) δa, and f′(a) is in b
            for j in range(k + 1):
                change += slots[b, j] * dslots[a, k - j]
        dslots[out, k] = change


@kernel(inner=True)
def _expand_tangent(m: System, series: Series, dy: Floats, dslots: Floats, dB: Floats) -> None:
    """Fill in the series `dy` of one tangent, from its first coefficients."""
    w, B, ddrive = series.state, series.B, series.drive  # this B leaves out the gap
    nodes, size = len(m.eta), len(m.tau)
    for k in range(ORDER):
        _vary_slots(m, series.slots, dy, dslots, k)
        integrate = m.unit / (k + 1)  # from order k of a derivative to order k + 1
        for i in range(len(m.slopes)):
            dy[2 * nodes + i, k + 1] = dslots[m.slopes[i].slope, k] * integrate
        for p in range(size):
            ddrive[p], dB[p, k] = m.gap[p] * dslots[size + p, k], 0.0
        for i in range(len(m.links)):
            link = m.links[i]
            ddrive[link.target] += link.drive * dslots[link.slot, k]
            dB[link.target, k] -= link.shunt * dslots[link.slot, k]
        for n in range(nodes):
            p = m.owner[n]
            slope_x = -ddrive[p].imag - m.gap[p] * dy[n, k]
            slope_v = ddrive[p].real - m.gap[p] * dy[nodes + n, k]
            for j in range(k + 1):
                x, v, growth = w[n, j].real, w[n, j].imag, 2 * w[n, j].imag + B[p, j]
                dx, dv, db = dy[n, k - j], dy[nodes + n, k - j], dB[p, k - j]
                slope_x += growth * dx + 2 * x * dv + db * x
                slope_v += growth * dv - 2 * x * dx + db * v
            dy[n, k + 1] = slope_x * integrate / m.tau[p]
            dy[nodes + n, k + 1] = slope_v * integrate / m.tau[p]


@kernel(inner=True, inline=True)
def _expand_tangents(m: System, series: Series, tangents: Tangents) -> float:
    """Fill in all their series; return the step at which the last terms reach the tolerance."""
    first, last = 0.0, 1e-300
    for dy in tangents.states:
        _expand_tangent(m, series, dy, tangents.slots, tangents.B)
        for n in range(len(dy)):
            first += abs(dy[n, 0])
            last += abs(dy[n, ORDER])
    return (TOLERANCE * first / last) ** (1 / ORDER)


@kernel(inner=True, inline=True)
def _step_tangents(tangents: Floats, h: float) -> None:
    """Sum each series at `h` by Horner's rule, as the first coefficient of the next."""
    for d in range(tangents.shape[0]):
        for n in range(tangents.shape[1]):
            value = 0.0
            for k in range(ORDER + 1):
                value = value * h + tangents[d, n, ORDER - k]
            tangents[d, n, 0] = value


@kernel(inner=True, inline=True)
def _locate(current: PiecewiseCurrent, t: float) -> tuple[int, float]:
    """Return the piece of a current that repeats, and the time since its period began."""
    edges, period = current.edges, current.edges[-1]
    if period == math.inf:
        return 0, t
    slack = 1e-14 * (abs(t) + period)  # a step to an edge may end just short of it
    phase, piece, high = t - period * math.floor((t + slack) / period), 0, len(edges) - 1
    while high - piece > 1:
        middle = (piece + high) // 2
        piece, high = (middle, high) if edges[middle] <= phase + slack else (piece, middle)
    return piece, phase


@kernel(inner=True, inline=True)
def _expand_state(m: System, current: PiecewiseCurrent, series: Series, t: float) -> None:
    size, (piece, phase) = len(m.tau), _locate(current, t)
    expand_current(current, piece, phase, m.unit, series.slots[2 * size : 3 * size])
    expand(m, series)


@kernel(inner=True, inline=True)
def _read_state(m: System, y: Floats, series: Series) -> None:
    """Start the complex series from the real state `y`."""
    nodes = len(m.eta)
    for n in range(nodes):
        series.state[n, 0] = complex(y[n], y[nodes + n])
    for i in range(len(m.slopes)):
        series.state[nodes + i, 0] = y[2 * nodes + i]


@kernel(inner=True, inline=True)
def _write_order(m: System, series: Series, k: int, unit: float, y: Floats) -> None:
    """Write order `k` of the complex series, divided by `unit`, as the real vector `y`."""
    nodes = len(m.eta)
    for n in range(nodes):
        y[n], y[nodes + n] = series.state[n, k].real / unit, series.state[n, k].imag / unit
    for i in range(len(m.slopes)):
        y[2 * nodes + i] = series.state[nodes + i, k].real / unit


@kernel()
def carry(
    m: System,
    current: PiecewiseCurrent,
    series: Series,
    tangents: Tangents,
    segments: Segments,
    stop: Floats,
    steps_left: Ints,
    is_chained: bool,
    first: int,
    budget: int,
) -> tuple[int, bool]:
    """Carry each of `segments` on from its time and state to its `stop`, in place.

    A segment also ends once it has no `steps_left`. If the segments are chained, each starts where
    the one before ended. After `budget` steps the kernel returns, so that Python sees any Ctrl-C,
    and a further call resumes with the segment `first`.

    Returns the segment that it reached, and whether the solution diverged there.
    """
    t, count = segments.t, len(tangents.states)
    for i in range(first, len(stop)):
        if segments.steps[i] == 0:  # it begins, and is not resumed
            if is_chained and i > 0:
                t[i] = t[i - 1]  # the series there is still at hand
            else:
                _read_state(m, segments.states[i], series)
                _expand_state(m, current, series, t[i])
            for d in range(count):
                for n in range(count):
                    tangents.states[d, n, 0] = 1.0 if n == d else 0.0

        while t[i] < stop[i] and steps_left[i] > 0:
            # Steps are in units of the shortest τ. `step_length` stops short of any switch.
            longest = step_length(m, series, TOLERANCE, t[i]) / m.unit
            if count:  # the tangents must converge too, even where the state hardly moves
                longest = min(longest, _expand_tangents(m, series, tangents))
            if not t[i] + longest * m.unit > t[i]:
                return i, True
            piece, phase = _locate(current, t[i])
            end = min(stop[i], t[i] + (current.edges[piece + 1] - phase))  # it may jump there
            remaining = (end - t[i]) / m.unit
            h = min(longest, remaining)
            take_step(series.state, h)
            _step_tangents(tangents.states, h)
            t[i] = end if h == remaining else t[i] + h * m.unit
            _expand_state(m, current, series, t[i])
            segments.steps[i] += h / longest
            steps_left[i] -= 1
            budget -= 1
            if budget == 0:
                return i, False

        _write_order(m, series, 0, 1.0, segments.states[i])
        _write_order(m, series, 1, m.unit, segments.velocities[i])
        for d in range(count):
            for n in range(count):
                segments.matrices[i, n, d] = tangents.states[d, n, 0]
    return len(stop), False
