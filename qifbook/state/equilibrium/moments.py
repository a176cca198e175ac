"""A density of voltages as Fourier moments, and the linear equations that they obey.

With ``V = c tan(θ/2)`` the real line becomes a circle, and the density at each node becomes the
moments ``Z_m`` of ``exp(imθ)``. For ``τ dV/dt = V² + B V + A``, the phase moves by

    τ dθ/dt = c (1 - cos θ) + B sin θ + (A/c) (1 + cos θ),

so ``dZ_m/dt = ⟨im exp(imθ) dθ/dt⟩`` couples a moment only to its neighbours. Noise of intensity D
applies the term of A twice, times D. Appendix D derives this in "The Fokker–Planck equation".
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..._checks import Complexes, Floats
from ...model.wiring.wiring import Wiring

MODES = (64, 96, 144, 216, 324, 486, 729, 1094)
SPONGE_START = 0.6  # as a fraction of the modes; those below it are left untouched
# At the last mode, relative to the fastest rate of the flow. Less lets the moments of resting
# neurons reflect; more would leave the region in which the density's RK4 steps are stable.
SPONGE_STRENGTH = 0.9


def basis_scale(wiring: Wiring, force: Floats) -> Floats:
    """Return the c that spreads densities under `force` over the circle."""
    width = np.array([eta.width for eta in wiring.eta])
    return np.maximum(np.sqrt(np.abs(force) + width + 4 * wiring.noise ** (2 / 3)), 1e-3)


def cut_off(modes: int) -> Floats:
    """Return smooth weights, with which sums converge away from a jump of the density."""
    return np.array([math.erfc(20 * (m / modes - 0.75)) / 2 for m in range(modes + 1)])


def sponge(modes: int) -> Floats:
    """Return a damping that absorbs what reaches the last modes, instead of reflecting it."""
    return np.maximum((np.arange(modes + 1) / modes - SPONGE_START) / (1 - SPONGE_START), 0) ** 4


@lru_cache(maxsize=8)
def operators(modes: int) -> tuple[Any, Any, Any, Any]:
    """Return the sparse matrices on ``Z_0 … Z_M`` that go with V², V, 1 and noise, for c = 1."""
    from scipy.sparse import diags_array, eye_array

    size = modes + 2  # one more, which the noise passes through
    up, turn = eye_array(size, k=1), diags_array(1j * np.arange(size))
    cosine, sine, one = (up + up.T) / 2, (up - up.T) / 2j, eye_array(size)
    shift = turn @ (one + cosine)
    parts = turn @ (one - cosine), turn @ sine, shift, shift @ shift
    return tuple(part.tocsc()[:-1, :-1] for part in parts)


def generator(force: complex, leak: float, c: float, noise: float, modes: int) -> Any:
    """Return the matrix of ``τ dZ/dt`` for ``τ dV/dt = V² + leak V + force`` and noise."""
    square, linear, constant, diffusion = operators(modes)
    return c * square + leak * linear + force / c * constant + noise / c**2 * diffusion


def stationary_moments(
    force: complex, leak: float, c: float, noise: float, modes: int
) -> Complexes:
    """Return ``Z_0 … Z_M`` of the stationary density under noise."""
    from scipy.sparse.linalg import spsolve

    matrix = generator(force, leak, c, noise, modes)
    return np.r_[1, spsolve(matrix[1:, 1:], -matrix[1:, [0]].toarray()[:, 0])]
