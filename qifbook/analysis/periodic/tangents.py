"""Several Lyapunov exponents, from a frame of small perturbations that the motion carries along.

Over a segment of the motion a frame Q of orthogonal perturbations becomes M Q, where M solves the
variational equations. Left alone, all its vectors would turn towards the most unstable direction.
So we factor M Q = Q′ R and go on with the orthogonal Q′. The diagonal of the triangular R tells
how far each vector grew beyond those before it, and over a time T

    λₖ = (1/T) Σ log |Rₖₖ|.

The sum of all exponents is the mean divergence of the field, as in chapter 8, "The squeezing".
"""

import math

import numpy as np

from ..._checks import Floats
from ..._runtime import progress
from .field import Field

_WIDEST = 14.0  # growths in one segment may differ by e¹⁴, which leaves the least six digits
_BATCH = 200  # segments in one call of the kernel


class Frame:
    """A state at the time `t`, with `count` orthogonal perturbations of it."""

    def __init__(self, field: Field, state: Floats, t: float, count: int) -> None:
        self.field, self.state, self.t = field, state, t
        uneven = np.cos(
            2.4 * np.outer(np.arange(1, field.size + 1) ** 1.5, np.arange(1, count + 1))
        )
        self.vectors = np.linalg.qr(uneven)[0]  # they lie in no subspace that a symmetry keeps
        self.longest = 0.1 * field.system.unit  # of a segment

    def follow(self, duration: float) -> Floats:
        """Move on by `duration`; return the logarithm of each perturbation's growth."""
        end, total = self.t + duration, np.zeros(self.vectors.shape[1])
        while self.t < end:
            stop = min(end, self.t + _BATCH * self.longest)
            stops = np.linspace(self.t, stop, math.ceil((stop - self.t) / self.longest) + 1)[1:]
            segments = self.field.shoot(self.state, self.t, stops, derive=True)
            if not np.isfinite(segments.states).all():
                self.field.explain_failure(self.state, 2 * (stop - self.t))
            vectors, growths = self.vectors, []
            for matrix in segments.matrices:
                vectors, triangle = np.linalg.qr(matrix @ vectors)
                growths.append(np.log(np.maximum(abs(triangle.diagonal()), 1e-300)))
            widest = np.ptp(growths, axis=1).max()
            if widest > _WIDEST:  # rounding has swamped the smallest, so try again
                self.longest /= 2
                continue
            if widest < _WIDEST / 4:
                self.longest = min(2 * self.longest, 10 * self.field.system.unit)
            self.state, self.t, self.vectors = segments.states[-1], stop, vectors
            total += np.sum(growths, axis=0)
        return total

    def growth_rates(self, transient: float, duration: float, blocks: int) -> Floats:
        """Return the exponents in each of `blocks` equal parts of `duration`, a row for each."""
        self.follow(transient)  # in which the frame turns to the directions that last
        rates = []
        with progress(blocks, "Lyapunov spectrum") as report:
            for block in range(blocks):
                rates.append(self.follow(duration / blocks) * blocks / duration)
                report(block + 1)
        return np.array(rates)
