"""Lyapunov exponents of many plain Lorentzian populations at once, in the vector lanes."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from threading import Event

import numpy as np

from .. import _checks
from .._checks import Floats
from .._runtime import kernel
from ..model.currents import Currents
from ..model.features import Feature
from ..model.wiring.piecewise import PiecewiseCurrent, tabulate
from ..model.wiring.streams import separate
from ..model.wiring.wiring import Wiring

_LANES = 256  # trajectories stepped together, few enough to stay in the fastest cache
_SHARPEST = 0.45  # largest |w| dt/τ that a trajectory may reach before it is run again
_ROWS = 8  # of a batch: x, y, the tangent's dx and dy, η, J/π, the largest |w|², the log stretch


@kernel(inner=True)
def _field(
    x: float, y: float, a: float, b: float, drive: float, j: float, delta: float, slope: float
) -> tuple[float, float, float, float]:
    """Return the rates of x = πτr and y = v, and of their perturbations a and b."""
    growth, pull = 2 * y + slope, j - 2 * x
    return (
        delta + x * growth,
        y * y + drive + x * (j - x),
        growth * a + 2 * x * b,
        pull * a + 2 * y * b,
    )


@kernel()
def _steps(batch: Floats, steps: Floats, delta: float, slope: float) -> None:
    """Take an RK4 step of every lane for each row of `steps`: its length and three currents.

    `batch` is flat with fixed offsets, which lets the compiler see that its rows do not overlap.
    """
    for k in range(len(steps)):
        h, start, middle, end = steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3]
        g, sixth = h / 2, h / 6
        for i in range(_LANES):
            x, y, a, b = batch[i], batch[i + _LANES], batch[i + 2 * _LANES], batch[i + 3 * _LANES]
            eta, j = batch[i + 4 * _LANES], batch[i + 5 * _LANES]
            size, most = x * x + y * y, batch[i + 6 * _LANES]
            batch[i + 6 * _LANES] = most if size < most else size
            p = _field(x, y, a, b, eta + start, j, delta, slope)
            q = _field(
                x + g * p[0],
                y + g * p[1],
                a + g * p[2],
                b + g * p[3],
                eta + middle,
                j,
                delta,
                slope,
            )
            r = _field(
                x + g * q[0],
                y + g * q[1],
                a + g * q[2],
                b + g * q[3],
                eta + middle,
                j,
                delta,
                slope,
            )
            s = _field(
                x + h * r[0], y + h * r[1], a + h * r[2], b + h * r[3], eta + end, j, delta, slope
            )
            batch[i] = x + sixth * (p[0] + s[0] + 2 * (q[0] + r[0]))
            batch[i + _LANES] = y + sixth * (p[1] + s[1] + 2 * (q[1] + r[1]))
            batch[i + 2 * _LANES] = a + sixth * (p[2] + s[2] + 2 * (q[2] + r[2]))
            batch[i + 3 * _LANES] = b + sixth * (p[3] + s[3] + 2 * (q[3] + r[3]))
        if k % 200 == 199 or k == len(steps) - 1:
            for i in range(_LANES):
                norm = math.sqrt(batch[i + 2 * _LANES] ** 2 + batch[i + 3 * _LANES] ** 2)
                batch[i + 2 * _LANES] /= norm
                batch[i + 3 * _LANES] /= norm
                batch[i + 7 * _LANES] += math.log(norm)


def _schedule(table: PiecewiseCurrent, t0: float, t1: float, dt: float, tau: float) -> Floats:
    """Return steps of at most `dt` from `t0` to `t1` that stop at every edge of the current."""
    count = math.ceil((t1 - t0) / dt)
    _checks.fits_in_memory(150 * count, f"{count} steps of dt={dt:g}", "shorten duration")
    t = np.union1d(
        np.linspace(t0, t1, count + 1), table.edges[(table.edges > t0) & (table.edges < t1)]
    )
    left, right = t[:-1], t[1:]
    currents = [table.values(x, table.piece(left))[0] for x in (left, (left + right) / 2, right)]
    return np.column_stack([(right - left) / tau, *currents])


def _stretch(
    lanes: Floats, phases: list[Floats], delta: float, slope: float, stop: Event
) -> Floats:
    """Return the largest |w|² and the log stretch in the last phase, for up to `_LANES` lanes."""
    batch = np.pad(lanes, ((0, 0), (0, _LANES - lanes.shape[1])), mode="edge").copy(order="C")
    for steps in phases:
        batch[6], batch[7] = np.where(np.isfinite(batch[0]), 0, np.nan), 0
        for first in range(0, len(steps), 50_000):
            if not stop.is_set():
                _steps(batch.ravel(), steps[first : first + 50_000], delta, slope)
    return batch[6:, : lanes.shape[1]]


def takes(wiring: Wiring, current: Currents) -> bool:
    """Tell whether a model has just the two equations that the lanes step, and no noise."""
    known = Feature.CAUCHY_NOISE | Feature.GAP_JUNCTIONS | Feature.SPREAD_WEIGHTS
    return wiring.has_only(known) and not separate(wiring.currents(current))[1]


def exponents(
    wiring: Wiring,
    current: Currents,
    points: Floats,
    times: tuple[float, float],
    pool: Executor,
    stop: Event,
    report: Callable[[float], None],
) -> Floats:
    """Return the exponent for each column (η̄, J, r, v) of `points`, by fixed steps.

    `times` are the transient and the duration. A trajectory whose peaks prove too sharp is run
    again with shorter steps, and is NaN if that does not help.
    """
    (eta, J, r, v), (transient, duration), pop = points, times, wiring.populations[0]
    delta, tau, end = wiring.width[0], pop.tau, transient + duration
    lanes = np.zeros((_ROWS, len(eta)))
    lanes[0], lanes[1], lanes[2], lanes[4], lanes[5] = np.pi * tau * r, v, 1, eta, J / np.pi
    table = tabulate(wiring.currents(current), 0.0, end, 0.01 * tau)
    scale = np.sqrt(np.abs(eta).max() + delta + table.peak()[0]) + np.abs(J).max() / np.pi
    scale = max(scale + pop.gap, np.hypot(lanes[0], lanes[1]).max())
    dt = min(0.2 * tau / scale, 0.2 / max(table.frequency(), 1e-300))
    slope = -wiring.links["drive"].imag.sum() / (np.pi * tau) - pop.gap

    found = np.full(len(eta), np.nan)
    for _ in range(6):
        if not (todo := np.flatnonzero(np.isnan(found))).size:
            break
        phases = [_schedule(table, *span, dt, tau) for span in ((0.0, transient), (transient, end))]
        groups = [todo[k : k + _LANES] for k in range(0, len(todo), _LANES)]
        jobs = [pool.submit(_stretch, lanes[:, own], phases, delta, slope, stop) for own in groups]
        for own, job in zip(groups, jobs):
            peak, stretch = job.result()
            good = (np.sqrt(peak) * dt / tau <= _SHARPEST) & np.isfinite(stretch)
            found[own[good]] = stretch[good] / duration
            report(np.isfinite(found).sum())
        dt /= 2
    return found
