"""Small changes around a closed orbit: its multipliers, and the adjoint that gives its phase.

Shooting segment k takes a small change δy to Mₖ δy. The Floquet multipliers are the eigenvalues of
the product Mₙ₋₁ ⋯ M₁ M₀. The adjoint Z solves ``dZ/dt = -Dfᵀ Z``, so it runs through the same
matrices backwards, and is fixed by being periodic and by its product with the velocity f:

    Zₖ = Mₖᵀ Zₖ₊₁,    Zₙ = Z₀,    Z · f = 1.

Chapter 16 derives both, in "Floquet multipliers" and "The adjoint".
"""

import math
from functools import reduce

import numpy as np

from ..._checks import Complexes, Floats
from ...state.equilibrium.matrices import interruptible
from .orbit import Orbit


def _product(matrices: Floats) -> tuple[Floats, float]:
    """Return the product as a matrix and a factor, which stops short of overflowing."""
    sizes = abs(matrices).max(axis=(1, 2), keepdims=True) + 1e-300
    whole = reduce(lambda total, matrix: matrix @ total, matrices / sizes)
    size = abs(whole).max() + 1e-300
    return whole / size, math.exp(min(np.log(sizes).sum() + math.log(size), 690))


def _eigenvalues_of_product(matrices: Floats) -> Complexes:
    """Return each to its own relative accuracy, however far apart their sizes are.

    Carrying an orthogonal frame round the ring makes every factor triangular. Eigenvalues of very
    different sizes then fall into separate blocks, so no rounding of one swamps another.
    """
    whole, factor = _product(matrices)
    values = interruptible(np.linalg.eigvals, whole)
    if len(whole) == 1 or abs(values).min() > 1e-5:
        return (factor * values).astype(complex)
    from scipy.linalg.lapack import dgeqrf, dorgqr  # NumPy's qr takes five times as long

    frame = np.linalg.svd(whole)[0]
    for _ in range(3):
        first, factors = frame, []
        for matrix in matrices:
            packed, reflections, *_ = dgeqrf(matrix @ frame)
            frame = dorgqr(packed, reflections)[0]
            factors.append(packed)
    turn, triangles, found = first.T @ frame, np.triu(factors), []
    cuts = [k for k in range(1, len(turn)) if abs(turn[k:, :k]).max() < 1e-10]
    for block in map(slice, [0, *cuts], [*cuts, len(turn)]):
        whole, factor = _product(triangles[:, block, block])
        found.append(factor * np.linalg.eigvals(turn[block, block] @ whole))
    return np.concatenate(found).astype(complex)


def _scaled(orbit: Orbit) -> tuple[Floats, Floats]:
    """Return the segments' matrices, and the velocities at their starts, in relative units."""
    shot, scale = orbit.shot, orbit.scale
    matrices = shot.matrices * scale[:, None] / np.roll(scale, -1, axis=0)[..., None]
    return matrices, np.roll(shot.velocities, 1, axis=0) / scale


def multipliers(orbit: Orbit) -> tuple[Complexes, Complexes]:
    """Return the multiplier along a free orbit, which is one but for errors, and the others.

    Splitting off the direction of motion keeps the two apart at a fold, where another is one too.
    """
    for _ in range(3):  # a long segment may shrink a direction to below the rounding of the others
        if orbit.shot.steps.max() > 6:
            orbit = orbit.through(orbit.spaced(count=int(orbit.shot.steps.sum() / 3)))
    matrices, velocities = _scaled(orbit)
    if orbit.field.forcing:
        return np.empty(0, dtype=complex), _eigenvalues_of_product(matrices)
    frames = np.linalg.qr(velocities[..., None], mode="complete")[0]
    turned = np.roll(frames, -1, axis=0).swapaxes(1, 2) @ matrices @ frames
    return np.prod(turned[:, :1, 0], axis=0) + 0j, _eigenvalues_of_product(turned[:, 1:, 1:])


def _cyclic_matrix(matrices: Floats, sign: float) -> Floats:
    """Return the matrix that vanishes on changes which come back, times `sign`, after a turn."""
    count, n, _ = matrices.shape
    ring, k = np.zeros((count, n, count, n)), np.arange(count)
    ring[k, :, k] = matrices
    ring[k, :, (k + 1) % count] = -np.eye(n)
    ring[-1, :, 0] *= sign
    return ring.reshape(count * n, -1)


def flipping_mode(orbit: Orbit) -> Floats:
    """Return the change of the states that one turn reverses, at a period doubling."""
    mode = interruptible(np.linalg.svd, _cyclic_matrix(_scaled(orbit)[0], -1))[2][-1]
    return np.asarray(mode.reshape(orbit.states.shape) * orbit.scale)


def adjoint(orbit: Orbit, t: Floats) -> Floats:
    """Return Z at the times `t`: the periodic solution of ``Z' = -Dfᵀ Z`` with ``Z · f = 1``."""
    matrices, velocities = _scaled(orbit)
    along = np.roll(velocities, -1, axis=0).ravel()
    bordered = np.zeros((along.size + 1,) * 2)
    bordered[:-1, :-1] = _cyclic_matrix(matrices, 1).T
    bordered[:-1, -1], bordered[-1, :-1] = velocities.ravel(), along
    ends = interruptible(np.linalg.solve, bordered, np.append(0 * along, len(matrices)))[:-1]
    ends = ends.reshape(velocities.shape) / np.roll(orbit.scale, -1, axis=0)
    # Between the cuts, carry Z backwards from each wanted time to the one before.
    times, where = np.unique(np.append(t, orbit.times), return_inverse=True)
    z, pieces = np.empty((len(times), ends.shape[1])), orbit.through(times).shot.matrices
    cuts = dict(zip(where[len(t) + 1 :].tolist(), ends))
    for k in range(len(pieces), -1, -1):
        z[k] = cuts[k] if k in cuts else z[k + 1] @ pieces[k]
    return z[where[: len(t)]]
