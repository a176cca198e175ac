"""The basis in which each node's density is expanded, and the equations of its moments.

With ``V = b + c tan(θ/2)`` the moments are the means ``Z_m`` of ``exp(imθ)``. The number
``b + ic`` is the node's *frame*. Any frame gives an exact set of equations; the choice decides
only how many of them matter.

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
def node_rate(
    basis: Basis,
    z: Complexes,
    force: complex,
    leak: float,
    noise: float,
    tau: float,
    out: Complexes,
) -> float:
    """Write the slopes of a node for ``τ dV/dt = V² + leak V + force``; return its fastest rate."""
    sponge, frame = basis.sponge, z[-1]
    modes, c = len(sponge) - 1, frame.imag
    diffusion = noise / (c * c * tau) if noise else 0.0
    if basis.moves:
        pull, widening = (z[1] - _AIM) * (-2j * _PULL * diffusion), force.imag / (c * tau + 1e-200)
        out[-1] = (frame * (frame + leak) + force) * (1 / tau) + c * pull
        own = complex(2 * c / tau - pull.real, widening)
        up, down = 1j * widening - pull.conjugate() * 0.5, pull * -0.5
        is_empty = z[1] == 0 and z[2] == 0  # so that a start from a point takes no endless steps
        speed = 0.0 if is_empty else 2 * modes * (c / tau + widening + abs(pull))
        turning = 2 * (abs(frame + leak / 2) + math.sqrt(abs(force - leak**2 / 4))) / tau
        if noise:  # it makes most steps short, so resolving volleys well costs little more
            turning *= modes / 8
        fastest = max(1.3 * speed, 2.5 / RESOLUTION * turning)
    else:
        force, leak = force + frame.real * (frame.real + leak), leak + 2 * frame.real  # of V - b
        speed = modes * (2 * max(c, abs(force) / c) + abs(leak)) / tau
        a = force * (1 / (c * tau))
        own, up, down = a + c / tau, (a - c / tau) * 0.5, (a - c / tau) * 0.5
        up, down = up - 0.5j * (leak / tau), down + 0.5j * (leak / tau)
        fastest = 1.3 * speed
    for k in range(modes):
        total = own * z[k + 1] + up * z[k + 2] + down * z[k]
        damping = SPONGE_STRENGTH * speed * sponge[k + 1]
        out[k + 1] = complex(
            -(k + 1) * total.imag - damping * z[k + 1].real,
            (k + 1) * total.real - damping * z[k + 1].imag,
        )
    if noise:  # d/dV = (1 + cos θ)/c d/dθ, applied twice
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
