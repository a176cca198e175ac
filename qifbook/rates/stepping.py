"""The compiled loops of Taylor steps: one trajectory with its samples, or two that part.

A step expands ``τ dw/dt = i(A - w²) + Bw`` in a series (`taylor`), ends no later than the current's
next jump or kink, and gives samples and integrals by summing that series. Two trajectories that are
kept a small distance δ apart give the largest Lyapunov exponent, λ = Σ ln(growth of δ) / time, as
chapter 8 explains in "Measuring the stretching".
"""

import math

import numpy as np

from .._checks import Floats, Ints
from .._runtime import kernel
from ..model.wiring.past import Past
from ..model.wiring.piecewise import PiecewiseCurrent, expand_current
from ..model.wiring.wiring import System
from .delays import expand_over, plan_step
from .taylor import Series, expand, step_length, take_step

SEPARATION = 1e-7  # of the two trajectories whose parting gives the Lyapunov exponent


@kernel(inner=True, inline=True)
def _expand_current(
    m: System, current: PiecewiseCurrent, series: Series, t: float, piece: int
) -> None:
    expand_current(current, piece, t, m.unit, series.slots[2 * len(m.tau) : 3 * len(m.tau)])


@kernel(inner=True, inline=True)
def _sample(powers: Floats, times: Floats, t: float, rate: float, out: Floats) -> None:
    if len(out) < 24:  # too few for the vector loop below, so keep the sums in registers
        for i in range(len(out)):
            x, even, odd = (times[i] - t) * rate, 0.0, 0.0
            for k in range(len(powers) // 2):
                at = np.uint64(len(powers) - 2 - 2 * k)
                even, odd = even * (x * x) + powers[at], odd * (x * x) + powers[at + np.uint64(1)]
            out[i] = even + x * odd
        return
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(len(powers) - 1, 0, -2):  # there is an even number of terms
        high, low = powers[k], powers[k - 1]
        for i in range(len(out)):
            x = (times[i] - t) * rate
            out[i] = (out[i] * x + high) * x + low


@kernel(inner=True, inline=True)
def _integrate(powers: Floats, total: float, unit: float, x: float, out: Floats) -> float:
    """Write the series of the integral, which is `total` so far; return its value at `x`."""
    out[0], value = total, 0.0
    for k in range(len(powers), 0, -1):
        out[k] = powers[k - 1] * (unit / k)
        value = (value + out[k]) * x
    return total + value


@kernel()
def take_taylor_steps(
    m: System,
    current: PiecewiseCurrent,
    series: Series,
    past: Past | None,
    tolerance: float,
    times: Floats,
    shown: Ints,
    totals: Floats,
    out: Floats,
    t: float,
    piece: int,
    sample: int,
    budget: int,
) -> tuple[float, int, int, bool]:
    """Take up to `budget` steps, writing the slots `shown` at `times` into the rows of `out`.

    The last rows, one for each of the running `totals`, get the slot's integral instead. Returns
    the new t, piece and sample, and whether the solution diverged. Without delays `past` is None,
    and their code is not even compiled.
    """
    for _ in range(budget):
        _expand_current(m, current, series, t, piece)
        edge = current.edges[piece + 1]
        if past is None:
            expand(m, series)
            length = step_length(m, series, tolerance, t)
        else:
            length = plan_step(m, series, past, t, edge - t, tolerance, max(tolerance, 1e-14))
        end = edge if length >= edge - t else t + length
        if end == t:
            return t, piece, sample, True
        last, x = sample, (end - t) / m.unit
        while last < len(times) and times[last] <= end:
            last += 1
        for row in range(len(shown)):
            powers, k = series.slots[shown[row]], row - (len(shown) - len(totals))
            if k >= 0:
                totals[k] = _integrate(powers, totals[k], m.unit, x, series.spare[0])
                powers = series.spare[0]
            _sample(powers, times[sample:last], t, 1 / m.unit, out[row, sample:last])
        take_step(series.state, x)
        t, sample = end, last
        if sample == len(times):
            break
        piece += t == edge
    return t, piece, sample, False


@kernel(inner=True)
def _series_distance(m: System, a: Series, b: Series, k: int) -> float:
    """Return the distance between the states' coefficients of order `k`."""
    square = 0.0
    for n in range(len(a.state)):
        gap = b.state[n, k] - a.state[n, k]
        square += (gap.real**2 + gap.imag**2) * (abs(m.weight[n]) if n < len(m.eta) else 1.0)
    return math.sqrt(square)


@kernel(inner=True)
def _in_spike(m: System, series: Series) -> bool:
    """Return whether some node's w towers over the mean of its population.

    A node next to the real axis, at a uniform's end, spikes almost like one neuron. Its spike
    stretches the separation by |w|² and then gives that back; restoring the separation in
    between would leave nothing of it but rounding error.
    """
    for n in range(len(m.eta)):
        p, w = m.owner[n], series.state[n, 0]
        mean = math.pi * m.tau[p] * abs(series.slots[p, 0]) + abs(series.slots[len(m.tau) + p, 0])
        if abs(w.real) + abs(w.imag) > 5 * (m.scale[p] + mean):
            return True
    return False


@kernel(inner=True)
def _restore_past(m: System, a: Past, b: Past, t: float, distance: float, wanted: float) -> float:
    """Scale the difference of two pasts as the states' will be, and return the growth."""
    since = t
    for i in range(len(m.delayed_signals)):
        since = min(since, t - m.delayed_signals[i].delay)
    for scaling in (False, True):
        for signal in range(len(a.used)):
            for j in range(a.used[signal] - 1, -1, -1):
                x, y = a.powers[signal, j], b.powers[signal, j]
                if scaling:
                    for k in range(len(x)):
                        y[k] = x[k] + (y[k] - x[k]) * (wanted / distance)
                else:
                    distance = max(distance, m.unit * abs(y[0] - x[0]))
                if a.left[signal, j] < since:
                    break
    return distance / wanted


@kernel()
def follow_pair(
    m: System,
    current: PiecewiseCurrent,
    a: Series,
    b: Series,
    past: Past | None,
    other: Past | None,
    t: float,
    piece: int,
    budget: int,
) -> tuple[float, int, float, bool]:
    """Follow two close trajectories with common steps, and keep restoring their separation.

    Returns the new t and piece, the sum of the logarithms of its growth, and whether they diverged.
    """
    total, tolerance, order = 0.0, 1e-8, a.state.shape[1] - 1
    separation = SEPARATION * m.scale[0]
    for count in range(budget):
        _expand_current(m, current, a, t, piece)
        _expand_current(m, current, b, t, piece)
        edge, is_due = current.edges[piece + 1], True
        if past is None:
            expand(m, a)
            expand(m, b)
            length = step_length(m, a, tolerance, t)
        else:
            length = plan_step(m, a, past, t, edge - t, tolerance, 1e-13)
            if length > 0:  # both must make the same error of fitting
                expand_over(m, a, past, t, length, math.inf, 1e-13)
                expand_over(m, b, other, t, length, math.inf, 1e-13)
            is_due = count % 8 == 7
        if len(m.operations):  # the second may meet a steep switch before the first, or after it
            length = min(length, step_length(m, b, tolerance, t))
            is_due &= (
                length > 1e-4 * m.unit
            )  # with one between them, their distance cannot be scaled
        spiking = _in_spike(m, a)
        # The difference must converge too, even where the trajectory is at rest.
        tail = (
            _series_distance(m, a, b, order) / max(separation, _series_distance(m, a, b, 0))
            + 1e-300
        )
        length = min(length, m.unit * (100 * tolerance / tail) ** (1.0 / order))
        end = edge if length >= edge - t else t + length
        if not end > t:
            return t, piece, total, True
        take_step(a.state, (end - t) / m.unit)
        take_step(b.state, (end - t) / m.unit)
        t = end
        if (is_due or t == current.edges[-1] or count == budget - 1) and not spiking:
            growth = _series_distance(m, a, b, 0) / separation
            if past is not None:
                growth = _restore_past(m, past, other, t, growth * separation, separation)
            for n in range(len(a.state)):
                b.state[n, 0] = a.state[n, 0] + (b.state[n, 0] - a.state[n, 0]) * (1 / growth)
            total += math.log(growth)
        if t == current.edges[-1]:
            break
        piece += t == edge
    return t, piece, total, False
