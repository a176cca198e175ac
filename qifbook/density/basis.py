"""The basis in which each node's density is expanded, and the equations of its moments.

With ``V = b + c tan(θ/2)`` the moments are the means ``Z_m`` of ``exp(imθ)``. The number
``b + ic`` is the node's *frame*. Any frame gives an exact set of equations; the choice decides
only how many of them matter. For ``τ dV/dt = V² + B V + A`` in the frame ic,

    τ dZ_m/dt = im [(A/c + c) Z_m + (A/c - c)(Z_{m+1} + Z_{m-1})/2 - iB (Z_{m+1} - Z_{m-1})/2].

With c = 1 and B = 0 that is the book's chain of modes in chapter 3, "Solving the equation without
guessing". Appendix D, "Solving it numerically", adds c and the noise.

A fixed frame has b at the origin of the voltages, and needs about c/γ modes for a peak of width γ.
A moving frame is carried by the neurons' own flow, as a neuron of complex voltage would be. Without
noise each moment is then driven only by the next higher, so a density never needs more modes than
at its start, however sharp it becomes. Noise spreads the density out of its frame, which is pulled
after it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Complexes, Floats
from .._runtime import kernel
from ..state.equilibrium.moments import SPONGE_STRENGTH

RESOLUTION = 0.06  # the most that a moving frame changes in a step, relative to its size
_PULL = 8.0  # on a frame, relative to the rate at which noise spreads across it
_AIM = 0.5  # the Z_1 that it is pulled to: three times wider than the density, which eases steps


class Basis(NamedTuple):
    """The truncated basis, and the noise that acts on it."""

    moves: bool
    origin: Floats  # of each population's voltages
    noise: Floats  # per population
    cut_off: Floats
    sponge: Floats


@kernel(inner=True)
def node_slopes(
    basis: Basis, z: Complexes, A: complex, B: float, D: float, tau: float, out: Complexes
) -> float:
    """Write the slopes of a node's moments `z` and of its frame; return their fastest rate.

    Its neurons obey ``τ dV/dt = V² + B V + A``, with noise of intensity `D`. In either kind of
    frame ``dZ_m/dt = im (diagonal Z_m + up Z_{m+1} + down Z_{m-1})``, plus the noise.
    """
    sponge, frame = basis.sponge, z[-1]
    modes, b, c = len(sponge) - 1, frame.real, frame.imag
    diffusion = D / (c * c * tau) if D else 0.0
    if basis.moves:
        pull = (z[1] - _AIM) * (-2j * _PULL * diffusion)
        widening = A.imag / (c * tau + 1e-200)
        out[-1] = (frame * (frame + B) + A) * (1 / tau) + c * pull
        diagonal = complex(2 * c / tau - pull.real, widening)
        up, down = 1j * widening - pull.conjugate() * 0.5, pull * -0.5
        is_empty = z[1] == 0 and z[2] == 0  # so that a start from a point takes no endless steps
        speed = 0.0 if is_empty else 2 * modes * (c / tau + widening + abs(pull))
        turning = 2 * (abs(frame + B / 2) + math.sqrt(abs(A - B**2 / 4))) / tau  # of the frame
        if D:  # it makes most steps short, so resolving volleys well costs little more
            turning *= modes / 8
        fastest = max(1.3 * speed, 2.5 / RESOLUTION * turning)
    else:
        A, B = A + b * (b + B), B + 2 * b  # with V counted from b
        drive = A * (1 / (c * tau))
        diagonal, neighbour = drive + c / tau, (drive - c / tau) * 0.5
        up, down = neighbour - 0.5j * (B / tau), neighbour + 0.5j * (B / tau)
        speed = modes * (2 * max(c, abs(A) / c) + abs(B)) / tau  # of the last mode's phase
        fastest = 1.3 * speed
    for k in range(modes):
        m = k + 1  # counted from zero, the indices are known not to be negative, which is faster
        total = diagonal * z[m] + up * z[m + 1] + down * z[k]
        damping = SPONGE_STRENGTH * speed * sponge[m]
        out[m] = complex(
            -m * total.imag - damping * z[m].real, m * total.real - damping * z[m].imag
        )
    if D:  # d/dV = (1 + cos θ)/c d/dθ, applied twice
        below, here = 0j, z[1] + (z[0] + z[2]) * 0.5
        for m in range(1, modes + 1):
            above = (z[m + 1] + (z[m] + z[m + 2]) * 0.5) * (m + 1)
            out[m] -= (here + (above + below) * 0.5) * (diffusion * m)
            below, here = here, above
    return fastest + diffusion * (4 * modes * modes)


def rebase(z: Complexes, old: Complexes, new: complex, modes: int) -> Complexes:
    """Return ``Z_0 … Z_modes`` in the frame `new`, given moments `z` in the frames `old`.

    The last axis of `z` is the order, and its others broadcast against `old`.
    """
    # The new exp(iθ) is (α ζ + β)/(1 + γ ζ) of the old one, ζ; expand its powers.
    mirror, below = np.conj(old), old - np.conj(new)
    alpha, beta, gamma = (new - mirror) / below, (new - old) / below, np.conj(old - new) / below
    powers = np.zeros((z.shape[-1], *old.shape), dtype=complex)
    powers[0], found = 1, [z[..., 0]]
    for _ in range(modes):
        powers[1:], powers[0] = beta * powers[1:] + alpha * powers[:-1], beta * powers[0]
        for k in range(1, len(powers)):
            powers[k] -= gamma * powers[k - 1]
        found.append(np.einsum("...k,k...->...", z, powers))
    return np.stack(found, axis=-1)
