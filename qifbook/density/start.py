"""The frames and moments with which a run of the density starts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._checks import Complexes
from ..model.distributions import Distribution
from ..state.equilibrium import moments
from ..state.initial import require_lorentzian, same_shape
from ..state.instant import State
from .basis import rebase


class DensityCheckpoint(NamedTuple):
    """The end of a run: the moments and the frame of each node."""

    z: Complexes
    frames: Complexes
    moved: bool
    step_error: Complexes  # of each moment, which the samples of r and v need not have shown


def _resumed(state: State, eta: Distribution) -> DensityCheckpoint | None:
    end = state.checkpoint
    return end if isinstance(end, DensityCheckpoint) and same_shape(state.eta or eta, eta) else None


def perturbed(state: State, tolerance: float) -> State:
    """Return the end of a run, moved by about its own error, unless that is negligible.

    The steps' error is on record. That of the modes beyond the last is taken for a twentieth of
    what the last third of them hold, since moments fall geometrically.
    """
    end = state.checkpoint
    if not isinstance(end, DensityCheckpoint) or end.moved:
        return state
    modes = end.z.shape[1] - 1
    kept = np.pad(moments.cut_off(2 * modes // 3), (0, modes - 2 * modes // 3))
    error = end.step_error + end.z * (1 - kept) / 20
    if np.abs(error).max() <= tolerance / 100:
        return state
    return replace(state, checkpoint=end._replace(z=end.z + error))


def fixed_frames(state: State, eta: Distribution, offsets: Complexes, frame: complex) -> Complexes:
    """Return one frame for all of a population's nodes: that of the last run, or else `frame`."""
    end = _resumed(state, eta)
    return end.frames if end and not end.moved else np.full(len(offsets), frame)


def moving_frames(
    state: State, eta: Distribution, offsets: Complexes, noise: float, origin: float
) -> Complexes:
    """Return for each node a frame that fits its voltages."""
    given, rest = state.voltages, state.stationary
    if end := _resumed(state, eta):
        return end.frames
    if isinstance(given, Distribution):
        return np.full(len(offsets), complex(given.center, 2 * given.width))
    w = rest.nodes(offsets) if rest else np.full(len(offsets), state.w)
    # Noise holds resting neurons in a peak of variance noise/(2|v|).
    noise = rest.noise if rest and rest.noise else noise
    spread = 2 * np.sqrt(noise / (abs(w - 1j * origin) + noise ** (1 / 3))) if noise else 0.0
    return w.imag + 1j * np.hypot(w.real, spread)


def _lorentzian(w: Complexes, frames: Complexes, modes: int) -> Complexes:
    """Return the moments of Lorentzians of half-width Re w about Im w."""
    pole = w.imag + 1j * w.real
    first = (frames - pole) / np.where(frames == pole, 1, pole - frames.conj())
    return first[..., None] ** np.arange(modes + 1)


def first_moments(
    state: State, eta: Distribution, offsets: Complexes, frames: Complexes, modes: int
) -> Complexes:
    """Return a population's moments at the nodes that lie `offsets` from its centre."""
    given, rest = state.voltages, state.stationary
    if rest and rest.noise:
        shifts = frames.real + rest.leak / 2
        nodes = zip(np.conj(rest.u + offsets) + shifts**2, 2 * shifts, frames.imag)
        return np.array([moments.stationary_moments(*node, rest.noise, modes) for node in nodes])
    if rest:
        return _lorentzian(rest.nodes(offsets), frames, modes)
    if isinstance(given, Distribution):
        # At its nodes, a distribution is a sum of Lorentzians with complex weights. High
        # moments grow from nothing along the contour, so they need closer nodes.
        points, weights = given._nodes(2)
        return np.conj(weights) @ _lorentzian(1j * points, frames[0], modes)
    if end := _resumed(state, eta):
        if np.array_equal(end.frames, frames):
            return end.z[:, : modes + 1]
        return rebase(end.z * moments.cut_off(end.z.shape[1] - 1), end.frames, frames[0], modes)
    require_lorentzian(state, "simulate_density")
    return _lorentzian(np.array(state.w), frames, modes)
