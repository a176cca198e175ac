"""The warning that a run's samples miss volleys, which the solver itself did not."""

import math

import numpy as np

from .. import _checks
from .._checks import Floats
from .._runtime import kernel
from .grid import Grid


@kernel()
def _has_gap(t: Floats, r: Floats, spikes: Floats, drift: Floats) -> bool:
    """Write the spikes that the samples add so far; tell if eight in a row err by a tenth."""
    total, drift[0], found = 0.0, 0.0, False
    later_t, later_r, later_spikes, later = t[1:], r[1:], spikes[1:], drift[1:]
    for k in range(len(later)):
        total += (later_r[k] + r[k]) / 2 * (later_t[k] - t[k])
        later[k] = total - later_spikes[k]
    later = drift[8:]
    for k in range(len(later)):
        found |= abs(later[k] - drift[k]) > 0.1
    return found


class _Alike(str):
    """The text of a warning that Python merges with others from one line, whatever its numbers."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Alike)

    def __hash__(self) -> int:
        return 0


def check_samples(grid: Grid, r: Floats, spikes: Floats) -> None:
    """Warn if samples of `r` do not add up to its integral `spikes`, a row for each population.

    A few samples, or one in each period of a forcing, are not taken for a picture of the rate.
    Under a random current, samples sparser than usual are a fair draw, and only a bias beyond
    chance counts.
    """
    t, angles = grid.times, (abs(omega) * grid.spacing / 2 for omega in grid.table.sines[:, 2])
    if len(t) < 25 or any(angle > 1 and abs(math.sin(angle)) < 1e-3 for angle in angles):
        return
    is_draw = any(grid.spacing > 0.0101 * stream.tau for _, stream in grid.streams)
    drift = np.empty(len(t))
    for rate, fired in zip(r, spikes):
        is_gappy = _has_gap(t, rate, np.ascontiguousarray(fired), drift)
        is_off = abs(drift[-1]) > 0.01 * fired[-1] + 1e-5
        if is_draw and (is_off or is_gappy):
            chance = np.linalg.norm(np.diff(drift[::4]))
            is_off, is_gappy = abs(drift[-1]) > 0.01 * fired[-1] + 1e-5 + 4 * chance, False
        if is_off or is_gappy:
            k = int(np.argmax(abs(drift[8:] - drift[:-8])))
            a, b = (0, -1) if is_off else (k, k + 8)
            mean, excess = ((total[b] - total[a]) / (t[b] - t[a]) for total in (fired, drift))
            text = (
                f"the rate has volleys too brief for sample_dt={grid.spacing:g}: from t={t[a]:.6g} "
                f"to {t[b]:.6g} its samples average {mean + excess:.4g}, and it averages "
                f"{mean:.4g}. Samples are instantaneous, so their plot and mean mislead; lower "
                "sample_dt, or use smooth and mean_rate, which miss nothing"
            )
            _checks.warn(_Alike(text))
            return
