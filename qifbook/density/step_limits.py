"""What limits a step of the density, apart from the stability of its modes: mechanisms and delays.

The error itself is controlled afterwards, by comparing whole runs; see `refine`. These limits see
to it that no run steps over something that both of a pair would miss.
"""

import math

import numpy as np

from .._checks import Floats
from .._runtime import kernel
from ..model.wiring.evaluation import evaluate
from ..model.wiring.past import Past, piece_at
from ..model.wiring.switches import trusted_step
from ..model.wiring.wiring import System
from .basis import RESOLUTION

INSIDE = 1e-10  # of τ: how far within a step its ends read the past, so as to miss a jump


@kernel(inner=True)
def _fastest_slow_rate(system: System, slots: Floats) -> float:
    """Estimate it from the diagonals of the slow variables' Jacobian and of its square."""
    size, slopes, fastest = len(system.tau), system.slopes, 0.0
    for p in range(size):
        slots[size + p, 1] = slots[2 * size + p, 1] = 0.0  # v and the current are held still
    for i in range(len(slopes)):
        for j in range(len(slopes)):
            slots[slopes[j].slot, 1] = i == j
        evaluate(system.operations, slots, np.int64(1))
        decay = abs(slots[slopes[i].slope, 1])
        for j in range(len(slopes)):
            slots[slopes[j].slot, 1] = slots[slopes[j].slope, 1]
        evaluate(system.operations, slots, np.int64(1))
        frequency = math.sqrt(abs(slots[slopes[i].slope, 1]))
        fastest = max(fastest, decay, frequency)
    return fastest


@kernel(inner=True)
def step_for_mechanisms(system: System, slots: Floats, v_slopes: Floats, h: float) -> float:
    """Shorten the step `h` until it resolves every switch and the fastest slow variable."""
    size, slopes = len(system.tau), system.slopes
    for p in range(size):
        slots[size + p, 1] = v_slopes[p]
    for i in range(len(slopes)):
        slots[slopes[i].slot, 1] = slots[slopes[i].slope, 0]
    evaluate(system.operations, slots, np.int64(1))  # the slopes of the switches' arguments
    h = trusted_step(system.operations, slots, 3, h, 1e-9 * system.unit, 0.25)
    return min(h, 2.5 / (10 * _fastest_slow_rate(system, slots)))


@kernel(inner=True)
def step_for_delays(system: System, past: Past, t: float, moves: bool, substeps: int) -> float:
    """Return the longest step for which the delayed signals are known and resolved."""
    shortest = math.inf
    for i in range(len(system.delayed_signals)):
        shortest = min(shortest, system.delayed_signals[i].delay)
    # A step beyond the shortest delay extrapolates the last one, so it may be only twice as long.
    last = past.used[0] - 1
    is_of_this_run = past.powers[0, last, 1] != 0
    h = max(shortest, 2 * (t - past.left[0, last]) if is_of_this_run else 1e-6 * system.unit)

    # If the basis `moves`, a volley may be far briefer than the steps that await its arrival.
    for i in range(len(system.delayed_signals) if moves else 0):
        signal, delay = system.delayed_signals[i].signal, system.delayed_signals[i].delay
        piece = piece_at(past, signal, t - delay + INSIDE * system.unit)
        if piece + 1 < past.used[signal]:
            length = past.left[signal, piece + 1] - past.left[signal, piece]
            is_series = past.powers.shape[2] > 3 and past.powers[signal, piece, 3] != 0
            # Taylor steps are long. Of other pieces, a whole number would alias their errors.
            share = 4 * RESOLUTION / substeps if is_series else 1.37
            h = min(h, max(share * length, INSIDE * system.unit))
    return h


@kernel(inner=True)
def next_jump(system: System, past: Past, t: float, start: float, goal: float) -> float:
    """Return when a delayed signal may next jump, if that is before the time `goal`; or else it.

    It may as it leaves a piece of the past from before the `start` of the run.
    """
    soonest = math.inf
    for i in range(len(system.delayed_signals)):
        signal, delay = system.delayed_signals[i].signal, system.delayed_signals[i].delay
        then = t - delay + INSIDE * system.unit
        if then < start:
            after = piece_at(past, signal, then) + 1
            end = past.left[signal, after] if after < past.used[signal] else start
            soonest = min(soonest, end + delay)
    return soonest if soonest < goal - INSIDE * system.unit else goal
