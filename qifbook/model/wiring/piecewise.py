"""The currents of a run as piecewise polynomials plus sinusoids, which compiled code can read."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Floats
from ..._runtime import kernel
from ..currents import Sine, as_current


class PiecewiseCurrent(NamedTuple):
    """The currents of several populations over one span: polynomial pieces plus sinusoids.

    Every jump and kink lies on an edge, so a solver that stops at the edges cannot miss one.
    """

    edges: Floats  # (pieces + 1,)
    powers: Floats  # (populations, pieces, degree + 1): coefficients of (t - left edge)**k
    sines: Floats  # rows of (population, amplitude, omega, start, phase)

    def row(self, p: int) -> "PiecewiseCurrent":
        """Return the current of population `p` alone."""
        sines = self.sines[self.sines[:, 0] == p] * (0, 1, 1, 1, 1)
        return PiecewiseCurrent(self.edges, self.powers[p : p + 1], sines)

    def piece(self, t: Floats) -> Any:
        """Return the piece that each time falls in, an edge going with the piece it opens."""
        return np.searchsorted(self.edges[1:-1], t, side="right")

    def values(self, t: Floats, piece: Any = None) -> Floats:
        """Return I at the times `t`, a row per population; `piece` picks the side of a jump."""
        piece = self.piece(t) if piece is None else piece
        left = self.edges[piece]
        total = _horner(self.powers[:, piece], t - left)
        for row, amplitude, omega, start, phase in self.sines:
            total[int(row)] += amplitude * np.sin(omega * (t - start) + phase) * (left >= start)
        return total

    def charges(self, t: Floats) -> Floats:
        """Return the integral of I between successive rising times `t`, a row per population."""
        piece = self.piece(t)
        near = slice(piece[0], piece[-1] + 1)
        raised = self.powers[:, near] / np.arange(1, self.powers.shape[2] + 1)
        widths = np.diff(self.edges[piece[0] : piece[-1] + 2])
        whole = widths * _horner(raised, widths)
        offset, piece = t - self.edges[piece], piece - piece[0]
        total = (np.cumsum(whole, axis=1) - whole)[:, piece]
        total += offset * _horner(raised[:, piece], offset)
        for row, amplitude, omega, start, phase in self.sines:
            total[int(row)] -= amplitude / omega * np.cos(omega * np.maximum(t - start, 0) + phase)
        return np.diff(total, axis=1)

    def peak(self) -> Floats:
        """Bound each population's |I| over the span."""
        bound = _horner(np.abs(self.powers), np.diff(self.edges)).max(axis=1)
        np.add.at(bound, self.sines[:, 0].astype(int), np.abs(self.sines[:, 1]))
        return bound

    def frequency(self) -> float:
        """Return the highest angular frequency among the sinusoids."""
        return float(np.abs(self.sines[:, 2]).max(initial=0))


def _horner(powers: Floats, x: Floats) -> Floats:
    total = powers[..., -1].copy()
    for k in range(powers.shape[-1] - 2, -1, -1):
        total = total * x + powers[..., k]
    return total


def tabulate(currents: Sequence[Any], t0: float, t1: float, resolution: float) -> PiecewiseCurrent:
    """Put one current per population on common pieces between `t0` and `t1`.

    Python functions are probed four times per `resolution`, in the unit of time.
    """
    if all(type(x) is float and math.isfinite(x) for x in currents):  # the usual case
        return PiecewiseCurrent(
            np.array([t0, t1], float), np.reshape(currents, (-1, 1, 1)), np.empty((0, 5))
        )
    terms = [
        (row, weight, term, *term._pieces(t0, t1, resolution / 4))
        for row, current in enumerate(currents)
        for weight, term in as_current(current)._terms()
    ]
    edges = np.unique(np.concatenate([(t0, t1), *(left for *_, left, _ in terms)]))
    edges = edges[(edges >= t0) & (edges <= t1)]
    shape = len(currents), len(edges) - 1, max(polynomial.shape[1] for *_, polynomial in terms)
    _checks.fits_in_memory(
        24.0 * math.prod(shape),
        f"cutting {shape[0]} currents into {shape[1]} common pieces",
        "shorten the span and carry on from its end",
    )
    powers = np.zeros(shape)
    for row, weight, _, left, polynomial in terms:
        piece = np.searchsorted(left, edges[:-1], side="right") - 1
        polynomial, shift = polynomial[piece], edges[:-1] - left[piece]
        for done in range(polynomial.shape[1] - 1):  # re-expand about the new left edges
            for k in range(polynomial.shape[1] - 2, done - 1, -1):
                polynomial[:, k] += shift * polynomial[:, k + 1]
        powers[row, :, : polynomial.shape[1]] += weight * polynomial
    sines = [
        (row, weight * term.amplitude, term.omega, term.start, term.phase)
        for row, weight, term, *_ in terms
        if isinstance(term, Sine)
    ]
    return PiecewiseCurrent(edges, powers, np.array(sines, dtype=float).reshape(-1, 5))


@kernel(inner=True)
def expand_current(
    current: PiecewiseCurrent, piece: int, t: float, unit: float, out: Floats
) -> None:
    """Write the Taylor series of each population's current at `t` into `out`."""
    size, terms = out.shape
    degree, left = current.powers.shape[2] - 1, current.edges[piece]
    for p in range(size):
        for k in range(terms):
            out[p, k] = current.powers[p, piece, k] if k <= degree else 0.0
        for done in range(degree):
            for k in range(degree - 1, done - 1, -1):
                out[p, k] += (t - left) * out[p, k + 1]
        factor = 1.0
        for k in range(degree + 1):
            out[p, k] *= factor
            factor *= unit
    for i in range(len(current.sines)):
        amplitude, omega, start = current.sines[i, 1], current.sines[i, 2], current.sines[i, 3]
        if left >= start:
            angle = omega * (t - start) + current.sines[i, 4]
            a, b = amplitude * math.sin(angle), amplitude * math.cos(angle)
            for k in range(terms):
                out[int(current.sines[i, 0]), k] += a
                factor = omega * unit / (k + 1)
                a, b = b * factor, -a * factor
