"""The centre and half-width of the voltages: for v in a volley, and for the state at the end.

For Lorentzian voltages the mean of 1/(V + iR) is 1/(v + i(πτr + R)), whatever R is. For others it
is nearly so once R exceeds their size. Unlike their clipped mean, it holds in a volley; see the
book's appendix A, "The mean voltage". The components of a `Mixture` can fire separate volleys,
so each is averaged apart: a neuron counts by the chance that its current came from there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, Ints
from .._runtime import kernel
from ..model.distributions import Distribution, Mixture
from ..model.wiring.wiring import Wiring
from .neurons import Neurons

_PROBES = 32


class Components(NamedTuple):
    """The components of the populations whose currents are a `Mixture`."""

    counts: Ints  # (populations,): how many each has, or zero
    shares: Any  # (components, neurons)
    probes: Ints  # (populations, components, probes): typical neurons, which tell of a volley


def _densities(eta: Distribution, x: Floats) -> list[Floats]:
    if not isinstance(eta, Mixture):
        return [eta._pdf(x) + 1e-300]
    return [
        weight * density
        for weight, part in zip(eta.weights, eta.components)
        for density in _densities(part, x)
    ]


def components(wiring: Wiring, neurons: Neurons, constant: Floats) -> Components | None:
    """Share out the neurons, whose currents include a `constant`, if there is any `Mixture`."""
    counts = np.array([len(eta._parts) * (len(eta._parts) > 1) for eta in wiring.eta])
    if not counts.any():
        return None
    shares = np.zeros((counts.max(), len(neurons.V)), np.float32)
    probes = np.zeros((wiring.size, counts.max(), _PROBES), np.int64)
    for p in np.flatnonzero(counts).tolist():
        members = neurons.slice_of(p)
        densities = _densities(wiring.eta[p], neurons.eta[members] - constant[p])
        total = sum(densities)
        for k, density in enumerate(densities):
            shares[k, members] = np.round(
                density / total, 12
            )  # no subnormal numbers, which are slow
            mass = np.cumsum(shares[k, members], dtype=float)
            middle = np.linspace(0.2, 0.8, _PROBES) * mass[-1]
            probes[p, k] = members.start + np.searchsorted(mass, middle)
    return Components(counts, shares, probes)


@kernel(inner=True)
def fires_in_part(V: Any, parts: Components, p: int, size: float) -> bool:
    """Tell whether most voltages of some component of population `p` are beyond ±`size`."""
    for k in range(parts.counts[p]):
        beyond = 0
        for i in range(_PROBES):
            beyond += abs(V[parts.probes[p, k, i]]) > size
        if 2 * beyond > _PROBES:
            return True
    return False


@kernel("reassoc", inner=True)
def pole_of(V: Any, shares: Any, cutoff: float) -> tuple[float, float, float]:
    """Return the centre and the half-width of the voltages, and their number, by their `shares`."""
    R, v, width, count = cutoff, 0.0, 0.0, 0.0
    for _ in range(2):  # the first estimate gives the size that R should have
        real, imaginary, count = 0.0, 0.0, 0.0
        for j in range(len(V)):
            x, share = np.float64(V[j]), 1.0 if shares is None else np.float64(shares[j])
            term = share / (x * x + R * R)
            real, imaginary, count = real + x * term, imaginary + R * term, count + share
        norm = count / (real * real + imaginary * imaginary + 1e-300)
        v, width = real * norm, imaginary * norm - R
        if abs(v) + width < R:
            break
        R = min(2 * (abs(v) + width), 1e50)
    return v, width, count


@kernel(inner=True)
def mean_over_step(v: float, width: float, half: float) -> float:
    """Return the mean of v over the time ±`half`, in units of τ, as a volley passes infinity.

    There z = v + i width obeys dz/dt = z², whose integral is a logarithm.
    """
    x, y = v * half, width * half
    return math.log1p(4 * x / ((1 - x) ** 2 + y * y + 1e-12)) / (4 * half)


def _pole_from(V: Floats, centre: float, R: float) -> complex:
    """Return the πτr + iv that the mean of 1/(V - `centre` + iR) implies."""
    z = 1 / np.mean(1 / (V - complex(centre, -R)))
    return complex(z.imag - R, centre + z.real)


def fitted_pole(V: Floats, scale: float) -> complex:
    """Return πτr + iv from the voltages at one instant, as nearly as their number allows.

    If they are Lorentzian, all of them tell of the half-width πτr, and the best R is that width.
    Otherwise only the tails tell of the rate: R must then exceed the `scale` of the voltages. Its
    bias in 1/R is extrapolated away, and R ∝ N^(1/5) balances the rest against chance, √(R/N).
    """
    low, median, high = np.quantile(V, [0.25, 0.5, 0.75])
    if not high - low > 1e-12 * scale:
        return complex(0, median)
    w = complex((high - low) / 2, median)
    for _ in range(2):
        w = _pole_from(V, w.imag, max(w.real, 1e-12 * scale))
    # In the phase that a Lorentzian makes uniform, its moments are zero but for chance.
    phases = np.exp(2j * np.arctan2(V - w.imag, w.real))
    if max(abs(np.mean(phases**m)) for m in (2, 3, 4)) > 3.5 / math.sqrt(len(V)):
        R = max(scale, abs(w.real)) * len(V) ** 0.2 / 3
        w = 2 * _pole_from(V, w.imag, 2 * R) - _pole_from(V, w.imag, R)
    return complex(max(w.real, 0), w.imag)
