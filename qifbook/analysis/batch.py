"""Lyapunov exponents of many plain Lorentzian populations at once, in batches.

With x = πτr, the firing-rate equations and their tangent equations are

    τ dx/dt = Δ + x (2v + κ)                    τ d(δx)/dt = (2v + κ) δx + 2x δv
    τ dv/dt = v² + η̄ + I + x (J/π - x)          τ d(δv)/dt = (J/π - 2x) δx + 2v δv.

The `slope` κ = Γ/π - gap is zero without gap junctions and a spread Γ of the weights. The exponent
is the mean rate at which log |(δx, δv)| grows; see chapter 8, "Measuring the stretching". All
trajectories of a batch take the same Runge–Kutta steps, so one instruction can advance several.
"""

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

_BATCH = 256  # trajectories stepped together, few enough to stay in the fastest cache
_SHARPEST = 0.45  # largest |w| dt/τ that a trajectory may reach before it is run again
# The rows of a batch: the state, its tangent, η̄, J/π, the largest |w|² and the logarithm of growth.
_X, _V, _DX, _DV, _ETA, _J, _PEAK, _GROWTH = range(8)


@kernel(inner=True)
def _slopes(
    y: tuple[float, float, float, float], drive: float, j: float, delta: float, slope: float
) -> tuple[float, float, float, float]:
    """Return τ d/dt of y = (x, v, δx, δv), where `drive` is η̄ + I and `j` is J/π."""
    x, v, dx, dv = y
    growth, pull = 2 * v + slope, j - 2 * x
    return (
        delta + x * growth,
        v * v + drive + x * (j - x),
        growth * dx + 2 * x * dv,
        pull * dx + 2 * v * dv,
    )


@kernel(inner=True)
def _moved(
    y: tuple[float, float, float, float], h: float, k: tuple[float, float, float, float]
) -> tuple[float, float, float, float]:
    """Return y + h k."""
    return y[0] + h * k[0], y[1] + h * k[1], y[2] + h * k[2], y[3] + h * k[3]


@kernel()
def _runge_kutta(batch: Floats, steps: Floats, delta: float, slope: float) -> None:
    """Take an RK4 step of each trajectory for each row of `steps`: its length and three currents.

    `batch` is flat with fixed offsets, which lets the compiler see that its rows do not overlap.
    """
    x, v, dx, dv = _X * _BATCH, _V * _BATCH, _DX * _BATCH, _DV * _BATCH
    for n in range(len(steps)):
        h, start, middle, end = steps[n, 0], steps[n, 1], steps[n, 2], steps[n, 3]
        half, sixth = h / 2, h / 6
        for i in range(_BATCH):
            y = batch[x + i], batch[v + i], batch[dx + i], batch[dv + i]
            eta, j = batch[_ETA * _BATCH + i], batch[_J * _BATCH + i]
            size, peak = y[0] * y[0] + y[1] * y[1], batch[_PEAK * _BATCH + i]
            batch[_PEAK * _BATCH + i] = peak if size < peak else size
            k1 = _slopes(y, eta + start, j, delta, slope)
            k2 = _slopes(_moved(y, half, k1), eta + middle, j, delta, slope)
            k3 = _slopes(_moved(y, half, k2), eta + middle, j, delta, slope)
            k4 = _slopes(_moved(y, h, k3), eta + end, j, delta, slope)
            batch[x + i] = y[0] + sixth * (k1[0] + k4[0] + 2 * (k2[0] + k3[0]))
            batch[v + i] = y[1] + sixth * (k1[1] + k4[1] + 2 * (k2[1] + k3[1]))
            batch[dx + i] = y[2] + sixth * (k1[2] + k4[2] + 2 * (k2[2] + k3[2]))
            batch[dv + i] = y[3] + sixth * (k1[3] + k4[3] + 2 * (k2[3] + k3[3]))
        if n % 200 == 199 or n == len(steps) - 1:
            for i in range(_BATCH):
                norm = math.sqrt(batch[dx + i] ** 2 + batch[dv + i] ** 2)
                batch[dx + i] /= norm
                batch[dv + i] /= norm
                batch[_GROWTH * _BATCH + i] += math.log(norm)


def _schedule(piecewise: PiecewiseCurrent, t0: float, t1: float, dt: float, tau: float) -> Floats:
    """Return steps of at most `dt` from `t0` to `t1` that stop at every edge of the current."""
    count = math.ceil((t1 - t0) / dt)
    _checks.fits_in_memory(150 * count, f"{count} steps of dt={dt:g}", "shorten duration")
    t = np.union1d(
        np.linspace(t0, t1, count + 1),
        piecewise.edges[(piecewise.edges > t0) & (piecewise.edges < t1)],
    )
    left, right = t[:-1], t[1:]
    currents = [
        piecewise.values(x, piecewise.piece(left))[0] for x in (left, (left + right) / 2, right)
    ]
    return np.column_stack([(right - left) / tau, *currents])


def _run_batch(
    columns: Floats, phases: list[Floats], delta: float, slope: float, stop: Event
) -> Floats:
    """Return the largest |w|² and the log growth in the last phase, for up to `_BATCH` columns."""
    batch = np.pad(columns, ((0, 0), (0, _BATCH - columns.shape[1])), mode="edge").copy(order="C")
    for steps in phases:
        batch[_PEAK], batch[_GROWTH] = np.where(np.isfinite(batch[_X]), 0, np.nan), 0
        for first in range(0, len(steps), 50_000):
            if not stop.is_set():
                _runge_kutta(batch.ravel(), steps[first : first + 50_000], delta, slope)
    return batch[[_PEAK, _GROWTH], : columns.shape[1]]


def takes(wiring: Wiring, current: Currents) -> bool:
    """Tell whether a model has just the two equations that a batch steps, and no noise."""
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
    columns = np.zeros((_GROWTH + 1, len(eta)))
    columns[_X], columns[_V], columns[_DX] = np.pi * tau * r, v, 1
    columns[_ETA], columns[_J] = eta, J / np.pi
    piecewise = tabulate(wiring.currents(current), 0.0, end, 0.01 * tau)
    scale = np.sqrt(np.abs(eta).max() + delta + piecewise.peak()[0]) + np.abs(J).max() / np.pi
    scale = max(scale + pop.gap, np.hypot(columns[_X], columns[_V]).max())
    dt = min(0.2 * tau / scale, 0.2 / max(piecewise.frequency(), 1e-300))
    slope = -wiring.links["drive"].imag.sum() / (np.pi * tau) - pop.gap

    found = np.full(len(eta), np.nan)
    for _ in range(6):
        if not (todo := np.flatnonzero(np.isnan(found))).size:
            break
        phases = [
            _schedule(piecewise, *span, dt, tau) for span in ((0.0, transient), (transient, end))
        ]
        groups = [todo[k : k + _BATCH] for k in range(0, len(todo), _BATCH)]
        jobs = [
            pool.submit(_run_batch, columns[:, group], phases, delta, slope, stop)
            for group in groups
        ]
        for group, job in zip(groups, jobs):
            peak, growth = job.result()
            good = (np.sqrt(peak) * dt / tau <= _SHARPEST) & np.isfinite(growth)
            found[group[good]] = growth[good] / duration
            report(np.isfinite(found).sum())
        dt /= 2
    return found
