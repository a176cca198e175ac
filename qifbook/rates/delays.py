"""Taylor steps with delays, whose input holds terms Jτ r(t - τ_ℓ): chapter 15, "The equations".

Over each step a delayed signal is replaced by the polynomial through its values at Chebyshev
points, and the step shrinks until that fits. So the kinks that delays hand on need no bookkeeping,
however many delays there are. A delay shorter than the step reads the step's own series, which is
then iterated until it stops changing.
"""

import math

import numpy as np

from .._runtime import kernel
from ..model.wiring.past import Past, recall, remember
from ..model.wiring.wiring import System
from .taylor import Series, expand, step_length

_DEGREE = 7
_POINTS = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
# Going from values to powers in one product would lose five digits.
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _POINTS - 1, _DEGREE))
_TO_POWERS = np.rint(np.linalg.inv(_TO_CHEBYSHEV @ np.vander(_POINTS, increasing=True)))


@kernel(inner=True)
def _fit_delayed(m: System, series: Series, past: Past, t: float, h: float) -> tuple[float, float]:
    """Fit each delayed signal over the step; return the misfit and the change from the last fit."""
    misfit, change, terms = 0.0, 0.0, series.spare[0]
    for i in range(len(m.delayed_signals)):
        delayed, size, value, before = m.delayed_signals[i], 0.01 * m.scale[0] / m.tau[0], 0.0, 0.0
        powers, first = series.slots[delayed.slot], recall(past, delayed.signal, t - delayed.delay)
        for k in range(_DEGREE, -1, -1):
            before, terms[k] = before * (h / m.unit) + powers[k], 0.0
        for j in range(1, _DEGREE + 1):
            value = recall(past, delayed.signal, (t - delayed.delay) + h * _POINTS[j])
            size = max(size, abs(value))
            for k in range(1, _DEGREE + 1):
                terms[k] += _TO_CHEBYSHEV[k, j] * (value - first)
        powers[0], factor = first, 1.0
        for k in range(1, _DEGREE + 1):
            total, factor = 0.0, factor * (m.unit / h)
            for j in range(k, _DEGREE + 1):
                total += _TO_POWERS[k, j] * terms[j]
            powers[k] = total * factor
        misfit = max(misfit, (abs(terms[_DEGREE]) + 0.02 * abs(terms[_DEGREE - 1])) / size)
        change = max(change, abs(value - before) / size)
    return misfit, change


@kernel(inner=True)
def _record_step(m: System, series: Series, past: Past, t: float) -> None:
    for signal in range(len(m.sent)):
        remember(past, signal, t, series.slots[m.sent[signal]], m.unit)


@kernel(inner=True)
def expand_over(
    m: System, series: Series, past: Past, t: float, h: float, allowed: float, goal: float
) -> float:
    """Expand the step of length `h`, add it to the past, and return the misfit.

    It gives up when that exceeds what is `allowed`, and is infinite if iterating does not settle
    to `goal`.
    """
    is_short = False
    for i in range(len(m.delayed_signals)):
        is_short |= m.delayed_signals[i].delay < h
    for attempt in range(20):
        misfit, change = _fit_delayed(m, series, past, t, h)
        if misfit > allowed or (attempt and change <= goal):
            return misfit
        expand(m, series)
        _record_step(m, series, past, t)
        if not is_short:
            return misfit
    return math.inf


@kernel(inner=True)
def plan_step(
    m: System, series: Series, past: Past, t: float, room: float, tolerance: float, goal: float
) -> float:
    """Expand the longest step, up to `room`, that meets `tolerance`; return its length."""
    speed = 0.0
    for p in range(len(m.tau)):
        speed = max(speed, m.scale[p] / m.tau[p])
    wanted = min(series.spare[1, 0] or 1e-3 / speed, 1.5 / speed)
    h = min(wanted, room)
    while t + h > t:
        # What counts is the misfit's integral, so a jump is closed in on and then crossed.
        allowed = 3 * max(tolerance, 3e-15) / min(4 * h * speed, 1.0) if t + h / 8 > t else 1e9
        misfit = expand_over(m, series, past, t, h, allowed, goal)
        factor = 0.9 * (allowed / (misfit + 1e-100)) ** (1 / _DEGREE)
        if misfit <= allowed:
            length = step_length(m, series, tolerance, t)
            if length >= 0.7 * h or length == 0:
                series.spare[1, 0] = min(wanted if h == room else h * min(factor, 3.0), length)
                return min(h, length)
            factor = length / h
        for signal in range(len(m.sent)):  # withdraw the attempt
            past.used[signal] -= past.left[signal, past.used[signal] - 1] == t
        h *= factor if factor > 0.25 else 0.25
    return 0.0
