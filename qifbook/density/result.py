"""What a run of the density returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Complexes, Floats
from ..state.equilibrium.moments import SPONGE_START
from ..state.grid import nearest_sample
from ..state.trace import PhaseTrace
from .basis import rebase


@dataclass(frozen=True, eq=False, repr=False)
class DensityTrace(PhaseTrace):
    """A `Trace` that also holds the voltage density of the whole population.

    Attributes
    ----------
    modes : int
        The number of Fourier modes used. A basis that moves with a sharp density needs few.
    """

    modes: int
    # The density is a sum of parts, each in its own frame; see `basis`.
    _frames: Complexes  # (parts, samples), or (1, 1) if the basis is fixed
    _moments: Complexes  # (parts, samples, modes + 1), weighted and filtered
    _also_held = (".density(V, t)", ".Z")

    def density(self, V: ArrayLike, t: float | None = None) -> Floats:
        """Return the probability per unit voltage at the voltages `V`.

        Parameters
        ----------
        V : array_like
            Dimensionless voltages.
        t : float, optional
            A time of the run, rounded to the nearest sample. Without it the result has a row
            for each sample.
        """
        V = _checks.reals("V", V)
        size = 16 * V.size * (self.modes + (4 * len(self.t) if t is None else 4))
        _checks.fits_in_memory(2 * size, f"the density at {V.size} voltages", "ask for fewer")
        frames, z = self._frames, self._moments
        if t is not None:
            k = nearest_sample("t", self.t, t)
            frames, z = frames[:, [min(k, frames.shape[1] - 1)]], z[:, [k]]
        tail = np.abs(z[..., int(SPONGE_START * self.modes)]).sum(axis=0).max()
        if tail > 0.05:
            _checks.warn(
                f"the density has a peak too sharp for modes={self.modes} (a moment of {tail:.1g} "
                "is left at the cut-off) and is blurred; use the snapshots of simulate_network"
            )
        elif ((frames.imag <= 1e-12 * abs(frames.real)) & (abs(z[..., 0]) > 1e-3)).any():
            _checks.warn(
                "the neurons share one voltage, so their density is a point, which no values can "
                "show unless it is blurred; read v, or use the snapshots of simulate_network"
            )
        total = sum(_part(V.ravel(), *part) for part in zip(frames, z))
        return np.reshape(total, V.shape if t is not None else (-1, *V.shape))

    def moment(self, m: int) -> Complexes:
        """Return ``Z_m``, the mean of ``exp(i m θ)`` with ``V = tan(θ/2)``, at the times `t`.

        Parameters
        ----------
        m : int
            The order of the moment.
        """
        m = _checks.whole("m", m, 0)
        return rebase(self._moments, self._frames, 1j, m)[..., m].sum(axis=0)


def _part(V: Floats, frames: Complexes, z: Complexes) -> Floats:
    """Return the density that has the moments `z`, with a row for each sample."""
    x, c = V - frames.real[:, None], np.maximum(frames.imag[:, None], 1e-150)
    wave = np.exp(-2j * np.arctan2(x, c))
    series: Any
    if len(frames) == 1:
        series = z @ wave ** np.arange(z.shape[1])[:, None]
    else:
        series = np.polynomial.polynomial.polyval(wave, z.T[..., None], tensor=False)
    # The part's weight z_0 may be complex, and then mixes in the density's Hilbert transform.
    return (c * (2 * series.real - z[:, :1].real) + x * z[:, :1].imag) / (np.pi * (c * c + x * x))
