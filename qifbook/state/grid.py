"""The time grid that all three levels share, and the input on it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats
from ..model.currents import Currents, as_current
from ..model.wiring.piecewise import PiecewiseCurrent, tabulate
from ..model.wiring.streams import Streams, separate
from ..model.wiring.wiring import Wiring


class Grid(NamedTuple):
    """The sample times of a run, their usual spacing, and the currents over their span."""

    times: Floats
    spacing: float
    table: PiecewiseCurrent
    regular: PiecewiseCurrent  # the currents but for the `streams`
    streams: Streams

    @property
    def peak(self) -> Floats:
        """Each population's largest current, a random one counting by its effect."""
        peak = self.regular.peak()
        for factor, stream in self.streams:
            peak[stream.row] += abs(factor) * stream._peak()
        return peak


def make_grid(
    wiring: Wiring,
    t_span: tuple[float, float],
    sample_dt: float | None,
    current: Currents,
    bytes_per_sample: float = 100,
    draws: Callable[[Streams], bool] = lambda streams: False,
) -> Grid:
    """Return the times t₀ + k·sample_dt, with both ends of the span included.

    Random currents are left out of the table if the solver `draws` them as it goes.
    """
    t0, t1 = _checks.span("t_span", t_span)
    usual = 0.01 * float(wiring.tau.min())
    step = usual if sample_dt is None else _checks.positive("sample_dt", sample_dt)
    intervals = (t1 - t0) / step
    _checks.fits_in_memory(
        intervals * (wiring.size * bytes_per_sample + 16 * len(wiring.reported)),
        f"t_span=({t0:g}, {t1:g}) with sample_dt={step:g}",
        "shorten the span or raise sample_dt",
    )
    if min(step, t1 - t0) < 1e-11 * max(abs(t0), abs(t1)):
        raise ValueError(
            f"t_span=({t0}, {t1}) is too far from zero to resolve sample_dt={step:g}; "
            "count time from the start of the run"
        )
    t = np.arange(max(math.ceil(intervals - 1e-6), 1) + 1, dtype=float)
    t *= step
    t += t0
    t[-1] = t1
    currents = wiring.currents(current)
    others, streams = separate(currents)
    table = regular = tabulate(others, t0, t1, min(step, usual))
    if streams and not draws(streams):
        cells = sum((t1 - t0) / cell for cell in {stream.cell for _, stream in streams})
        remedy = "shorten the span and carry on from its end"
        remedy += "" if wiring.is_nonlinear_in("I") else ", or use simulate_rates with dt"
        _checks.fits_in_memory(50 * cells * wiring.size, "a table of the random current", remedy)
        table = tabulate(currents, t0, t1, min(step, usual))
    return Grid(t, step, table, regular, streams)


def peak_current(wiring: Wiring, current: Currents, grid: Grid) -> Floats:
    """Return each population's largest |I|, within the span or as far as is known beyond it."""
    return np.maximum(grid.peak, [as_current(given)._peak() for given in wiring.currents(current)])


def checked_step(grid: Grid, dt: float | None, suitable: float, limit: float) -> float:
    """Return the step that was asked for, with a warning above `limit`, or the `suitable` one."""
    if dt is not None and dt > limit:
        _checks.warn(f"dt={dt:g} is too coarse for this model; use dt={suitable:.2g} or less")
    dt = suitable if dt is None else dt
    if (steps := (grid.times[-1] - grid.times[0]) / dt) > 1e11:
        raise ValueError(
            f"dt={dt:.3g} would take {steps:.1g} steps; check the units of the model and the "
            "current, raise dt or shorten t_span"
        )
    return dt


def nearest_sample(name: str, times: Floats, t: Any) -> int:
    """Return the index of the sample nearest to `t`, which must lie within the run."""
    t, slack = _checks.real(name, t), 1e-9 * (times[-1] - times[0])
    if not times[0] - slack <= t <= times[-1] + slack:
        raise ValueError(
            f"{name} must lie within the run, got {t}; choose from {times[0]:g} to {times[-1]:g}"
        )
    return int(np.argmin(np.abs(times - t)))


def window_edges(t: Floats) -> Floats:
    """Return the edges of the windows centred on `t`, which stop at the ends of the run."""
    return np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
