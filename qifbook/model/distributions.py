"""Distributions of currents, weights, reversal potentials and initial voltages.

Beyond its density, a distribution supplies *nodes*: complex points and weights that turn the
average of any function analytic in the lower half-plane into a short sum. That is all that the
firing-rate equations and the density solver need to know of it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Complexes, Floats

SAMPLINGS = ("matched", "quantile", "random")
SPARSE = 3  # the variant of the nodes for long averages: a subset of the usual ones
_MATCHED_CELLS = 32  # per tail; further in, a cell's midpoint already gives its mean root


def lower_sqrt(u: ArrayLike) -> Complexes:
    """Square root with Re ≥ 0 and Im ≤ 0, for `u` on or below the real axis."""
    root = np.sqrt(np.asarray(u, dtype=complex))
    return root.real - 1j * np.abs(root.imag)


def unit_gauss(count: int) -> tuple[Floats, Floats]:
    """Return the Gauss–Legendre points and weights on (0, 1)."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


class Distribution(ABC):
    """What `Lorentzian`, `Gaussian`, `Uniform` and `Mixture` have in common.

    Attributes
    ----------
    center, width : float
        Location and spread, in the unit of the distributed quantity.
    """

    center: float
    width: float

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the probability density at `x`, per unit of `x`.

        Parameters
        ----------
        x : array_like
            Values of the distributed quantity.
        """
        return self._pdf(_checks.reals("x", x))

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of a value below `x`.

        Parameters
        ----------
        x : array_like
            Values of the distributed quantity.
        """
        return self._cdf(_checks.reals("x", x))

    def quantile(self, p: ArrayLike) -> Floats:
        """Return the value below which lies the probability `p`, with 0 < p < 1.

        Parameters
        ----------
        p : array_like
            Probabilities.
        """
        p = _checks.reals("p", p)
        if np.any((p <= 0) | (p >= 1)):
            raise ValueError(f"p must lie between 0 and 1, got {_checks.show(p)}; omit the ends")
        return self._quantile(p)

    def nodes(self, *, refine: int = 1) -> tuple[Complexes, Complexes]:
        """Return points and weights for averaging a function analytic in the lower half-plane.

        The error is bounded by the size of the function alone, not by how fast it varies along
        the real axis, so the same nodes serve a run of any length.

        Parameters
        ----------
        refine : int
            Divides the spacing of the nodes on a contour. A pole is exact and unaffected.

        Returns
        -------
        points, weights : ndarray of complex
            The average of f is ``sum(weights * f(points))``. The weights sum to one.
        """
        refine = _checks.whole("refine", refine)
        _checks.fits_in_memory(2e4 * refine, f"refine={refine}", "lower it")
        return self._nodes(refine)

    def sample(self, n: int, *, sampling: str = "matched", seed: int = 0) -> Floats:
        """Return `n` rising values that stand for the distribution.

        Parameters
        ----------
        n : int
            Number of values.
        sampling : {"matched", "quantile", "random"}
            "quantile" takes the probabilities j/(n + 1), as the paper does. "matched" takes the
            midpoints of n equally likely cells, and gives each outer cell the value whose
            ``sqrt(abs(x - center))`` is the cell's mean of it, since rates are means of roots.
        seed : int
            Fixes the "random" sample.
        """
        n, seed = _checks.whole("n", n), _checks.whole("seed", seed, 0)
        _checks.fits_in_memory(40 * n, f"a sample of n={n}", "lower n")
        if _checks.choice("sampling", sampling, SAMPLINGS) == "quantile":
            return self._quantile(np.arange(1, n + 1) / (n + 1))
        if sampling == "random":
            p = (np.random.default_rng(seed).integers(2**52, size=n) + 0.5) / 2**52
            return self._quantile(np.sort(p))
        values = self._quantile((np.arange(n) + 0.5) / n)
        if cells := min(_MATCHED_CELLS, n // 4):
            # Substituting p = s² removes the Lorentzian's p^(-1/2) from the outermost cell.
            points, weights = _CELL_RULE
            edges = np.sqrt(np.arange(cells + 1) / n)
            s = edges[:-1, None] + np.diff(edges)[:, None] * points
            mass = 2 * s * np.diff(edges)[:, None] * weights * n
            for tail, p in ((values, s**2), (values[::-1], 1 - s**2)):
                offset = self._quantile(p) - self.center
                root = np.sum(mass * np.sign(offset) * np.sqrt(np.abs(offset)), axis=1)
                tail[:cells] = self.center + root * np.abs(root)
        return values

    @abstractmethod
    def centered_at(self, center: float) -> Self:
        """Return the same shape moved to another `center`.

        Parameters
        ----------
        center : float
            The new centre, in the unit of the old one.
        """

    @property
    @abstractmethod
    def _parts(self) -> tuple["Distribution", ...]:
        """The simple distributions that this one is made of."""

    @abstractmethod
    def _pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def _nodes(self, refine: int = 1, variant: int = 0) -> tuple[Complexes, Complexes]:
        """Nodes; eigenvalues are compared on the variants 1 and 2, and 3 is `SPARSE`."""

    def _mean_sqrt(self, mu: Complexes) -> tuple[Complexes, Complexes]:
        """Return the average of sqrt(x + mu), for Im mu ≤ 0, and its derivative in mu."""
        points, weights = self._nodes()
        roots = lower_sqrt(mu[..., None] + points)
        return np.sum(weights * roots, axis=-1), np.sum(weights / (2 * roots), axis=-1)


_CELL_RULE = unit_gauss(12)
_GAUSSIAN_RULE = unit_gauss(80)


@dataclass(frozen=True)
class _Simple(Distribution):
    """A fixed shape, shifted by `center` and stretched by `width`."""

    center: float
    width: float

    def __post_init__(self) -> None:
        remedy = "for identical values pass a plain number in place of the distribution"
        object.__setattr__(self, "center", _checks.real("center", self.center))
        object.__setattr__(self, "width", _checks.positive("width", self.width, remedy))

    def centered_at(self, center: float) -> Self:
        """Return the same shape moved to another `center`.

        Parameters
        ----------
        center : float
            The new centre, in the unit of the old one.
        """
        return replace(self, center=center)

    @property
    def _parts(self) -> tuple[Distribution, ...]:
        return (self,)


class Lorentzian(_Simple):
    """The Lorentzian (Cauchy) distribution.

    Parameters
    ----------
    center : float
        The median, η̄ for currents.
    width : float
        The half-width at half-maximum, Δ for currents, in the unit of `center`.
    """

    def _pdf(self, x: Floats) -> Floats:
        return self.width / np.pi / ((x - self.center) ** 2 + self.width**2)

    def _cdf(self, x: Floats) -> Floats:
        return np.arctan2(self.width, self.center - x) / np.pi

    def _quantile(self, p: Floats) -> Floats:
        return self.center + self.width * np.tan(np.pi * (p - 0.5))

    def _nodes(self, refine: int = 1, variant: int = 0) -> tuple[Complexes, Complexes]:
        return np.array([complex(self.center, -self.width)]), np.ones(1, dtype=complex)


class Gaussian(_Simple):
    """The normal distribution.

    Parameters
    ----------
    center : float
        The mean.
    width : float
        The standard deviation σ, in the unit of `center`.
    """

    # Depth and spacing in widths. Deeper contours uncover more eigenvalues, but their weights
    # grow as exp(depth²/2) and cancel.
    _CONTOURS = ((1.5, 0.35), (4.0, 0.29), (4.5, 0.25), (1.5, 0.35))

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(-0.5 * ((x - self.center) / self.width) ** 2) / (
            self.width * np.sqrt(2 * np.pi)
        )

    def _cdf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return ndtr((x - self.center) / self.width)

    def _quantile(self, p: Floats) -> Floats:
        from scipy.special import ndtri

        return self.center + self.width * ndtri(p)

    def _nodes(self, refine: int = 1, variant: int = 0) -> tuple[Complexes, Complexes]:
        # The trapezoid rule on a horizontal line; its error is exp(-2π depth / spacing).
        depth, spacing = self._CONTOURS[variant][0], self._CONTOURS[variant][1] / refine
        half = int(np.hypot(7.2, depth) / spacing)
        z = spacing * np.arange(-half, half + 1) - 1j * depth
        weights = np.exp(-0.5 * z**2)
        return (self.center + self.width * z).astype(complex), weights / weights.sum().real

    def _mean_sqrt(self, mu: Complexes) -> tuple[Complexes, Complexes]:
        if np.any(mu.imag):
            return super()._mean_sqrt(mu)
        # On the real axis, sum firing and resting neurons apart, over q = sqrt(|x + mu|): the
        # terms are positive, so even an exponentially small rate keeps its relative accuracy.
        points, weights = _GAUSSIAN_RULE
        m = (mu.real + self.center)[..., None, None] * np.array([[1.0], [-1.0]])
        low = np.sqrt(np.maximum(m - 9 * self.width, 0))
        length = np.sqrt(np.maximum(m, 0) + 9 * self.width) - low
        q = low + length * points
        mass = length * weights * self._pdf(q**2 - m + self.center)
        mean, slope = np.sum(2 * q**2 * mass, axis=-1), np.sum(mass, axis=-1)
        return mean[..., 0] - 1j * mean[..., 1], slope[..., 0] + 1j * slope[..., 1]


class Uniform(_Simple):
    """The uniform distribution on ``center ± width``.

    Parameters
    ----------
    center : float
        The mean.
    width : float
        The half-width γ, in the unit of `center`.
    """

    def _pdf(self, x: Floats) -> Floats:
        return (np.abs(x - self.center) <= self.width) / (2 * self.width)

    def _cdf(self, x: Floats) -> Floats:
        return np.clip(0.5 + (x - self.center) / (2 * self.width), 0, 1)

    def _quantile(self, p: Floats) -> Floats:
        return self.center + self.width * (2 * p - 1)

    def _nodes(self, refine: int = 1, variant: int = 0) -> tuple[Complexes, Complexes]:
        # The half-circle below the interval is z = tanh((s - iπ/2)/2). Equal steps in s crowd
        # geometrically towards its ends, where a long run develops ever finer structure.
        spacing = (0.3, 0.45, 0.42, 0.9)[variant] / refine
        half = int((8.2 if variant == SPARSE else 22) / spacing)
        z = np.tanh((spacing * np.arange(-half, half + 1) - 0.5j * np.pi) / 2)
        weights = 1 - z**2
        if variant == SPARSE:  # each last node stands in for those beyond it
            weights[[0, -1]] /= 1 - np.exp(-spacing)
        return self.center + self.width * z, weights / weights.sum().real

    def _mean_sqrt(self, mu: Complexes) -> tuple[Complexes, Complexes]:
        # (a³ - b³)/(3γ) and (a - b)/(2γ), with a² - b² = 2γ divided out to avoid cancellation
        a, b = (lower_sqrt(mu + self.center + edge) for edge in (self.width, -self.width))
        return 2 / 3 * (a * a + a * b + b * b) / (a + b), 1 / (a + b)


@dataclass(frozen=True, init=False)
class Mixture(Distribution):
    """A weighted sum of distributions.

    Its `center` is the weighted mean of the components' centres, and its `width` reaches from
    there to the far side of the furthest component.

    Parameters
    ----------
    components : sequence of Distribution
        The parts, in one common unit.
    weights : sequence of float
        Their positive shares, which are scaled to sum to one.
    """

    components: tuple[Distribution, ...]
    weights: tuple[float, ...]

    def __init__(self, components: Iterable[Distribution], weights: ArrayLike) -> None:
        parts = tuple(components) if isinstance(components, Iterable) else ()
        if not parts or not all(isinstance(part, Distribution) for part in parts):
            raise TypeError(
                f"components must be a list of distributions, got {_checks.show(components)}; "
                "pass, say, [Lorentzian(-5, 1), Lorentzian(2, 1)]"
            )
        shares = _checks.vector("weights", weights)
        if len(shares) != len(parts) or np.any(shares <= 0):
            raise ValueError(
                f"weights must be {len(parts)} positive numbers, got {shares.tolist()}; "
                "give one for each component"
            )
        shares /= shares.sum()
        center = float(shares @ [part.center for part in parts])
        width = max(abs(part.center - center) + part.width for part in parts)
        self.__dict__.update(
            components=parts, weights=tuple(shares.tolist()), center=center, width=width
        )

    def centered_at(self, center: float) -> Self:
        """Return the same shape moved to another `center`.

        Parameters
        ----------
        center : float
            The new centre, in the unit of the old one.
        """
        shift = _checks.real("center", center) - self.center
        return type(self)([c.centered_at(c.center + shift) for c in self.components], self.weights)

    @property
    def _parts(self) -> tuple[Distribution, ...]:
        return tuple(part for component in self.components for part in component._parts)

    def _pdf(self, x: Floats) -> Floats:
        return np.tensordot(self.weights, [c._pdf(x) for c in self.components], 1)

    def _cdf(self, x: Floats) -> Floats:
        return np.tensordot(self.weights, [c._cdf(x) for c in self.components], 1)

    def _quantile(self, p: Floats) -> Floats:
        from scipy.optimize.elementwise import find_root

        bounds = np.array([c._quantile(p) for c in self.components])
        margin = self.width + 0.01 * np.abs(bounds).max(axis=0)
        bracket = bounds.min(axis=0) - margin, bounds.max(axis=0) + margin
        return find_root(lambda x, p: self._cdf(x) - p, bracket, args=(p,)).x

    def _nodes(self, refine: int = 1, variant: int = 0) -> tuple[Complexes, Complexes]:
        points, weights = zip(*(c._nodes(refine, variant) for c in self.components))
        shares = [share * inner for share, inner in zip(self.weights, weights)]
        return np.concatenate(points), np.concatenate(shares)

    def _mean_sqrt(self, mu: Complexes) -> tuple[Complexes, Complexes]:
        mean, slope = np.tensordot(self.weights, [c._mean_sqrt(mu) for c in self.components], 1)
        return mean, slope


@dataclass(frozen=True)
class _Point(Lorentzian):
    """A plain number seen as a Lorentzian of no width, so that solvers need no second case."""

    width: float = 0.0

    def __post_init__(self) -> None:
        pass


def as_distribution(value: float | Distribution) -> Distribution:
    """Return `value` as a distribution, a number as one concentrated there."""
    return value if isinstance(value, Distribution) else _Point(value)


def pole(value: float | Lorentzian) -> complex:
    """Return the point of the lower half-plane at which averages over `value` are evaluated."""
    return complex(value.center, -value.width) if isinstance(value, Lorentzian) else complex(value)
