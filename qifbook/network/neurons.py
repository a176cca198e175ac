"""The individual neurons of a network: their currents, weights and initial voltages."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, Ints
from .._runtime import kernel
from ..model.distributions import Distribution, Lorentzian
from ..model.population import Model
from ..model.wiring.wiring import Wiring
from ..state.initial import require_lorentzian
from ..state.instant import State


class NetworkCheckpoint(NamedTuple):
    """The end of one population's run, from which another can carry on."""

    V: Floats
    seed: int
    sampling: str
    scale: float  # the voltage scale in use, which a continuation keeps
    model: Model
    method: str
    precision: str
    steps: int  # taken so far, which number the noise
    drawn: list[str]  # see `drawn_order`
    memory: Any  # all that the method needs to carry on exactly


class Neurons(NamedTuple):
    """All populations end to end, each by rising current."""

    bounds: Ints  # population p is bounds[p]:bounds[p + 1]
    eta: Floats
    V: Floats
    spread: Floats  # (`spread_rows`, neurons): unit Lorentzian factors of the weights
    key: np.uint64  # of the noise

    def slice_of(self, p: int) -> slice:
        """Return where population `p` lies in the arrays."""
        return slice(self.bounds[p], self.bounds[p + 1])

    def owner(self, neurons: Ints) -> Ints:
        """Return the population of each of `neurons`."""
        return np.searchsorted(self.bounds, neurons, side="right") - 1

    def counter(self, step: int) -> np.uint64:
        """Return the number of the first neuron's noise in `step`; the others' follow it."""
        return np.uint64((int(self.key) + step * len(self.V)) % 2**64)


def spread_rows(wiring: Wiring) -> Ints:
    """Rank each target's links whose weights vary across neurons by `Link.row`; others get -1."""
    links, rows = wiring.links, np.full(len(wiring.links), -1)
    varied = np.flatnonzero(links["drive"].imag)
    varied = varied[np.lexsort((links["row"][varied], links["target"][varied]))]
    targets = links["target"][varied]
    rows[varied] = np.arange(len(varied)) - np.searchsorted(targets, targets)
    return rows


def _even_sequence(n: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Return `n` numbers in (0, 1) that fill it evenly, jointly with those of other dimensions.

    Neighbours in the sequence are neighbours in current, so even a few neurons of nearly the
    same current cover all phases, and the network starts with no accidental synchrony.
    """
    k = np.arange(2, 2 * dimension + 8)
    squarefree = k[np.all(k[:, None] % np.arange(2, k[-1] ** 0.5 + 1) ** 2, axis=1) & (k != 5)]
    step = int(squarefree[dimension - 1]) ** 0.5 % 1 if dimension else (5**0.5 - 1) / 2
    x = rng.random() + step * np.arange(n)
    return np.clip(x - np.floor(x), 1e-15, 1 - 1e-15)


@kernel()
def _root_quantiles(u: Floats, noise: float, p: Floats, mass: Floats, out: Floats) -> None:
    """Write the quantiles at `p` of ``exp(-(u q² + q⁶/12)/D)``, tabulated in the cells `mass`."""
    low, width, total = 0.0, 0.0, 0.0
    for j in range(len(u)):
        if j == 0 or u[j] != u[j - 1]:
            mode = 2 * math.sqrt(max(-u[j], 0.0))  # of q², and how far the density reaches from it
            reach = min(7 * math.sqrt(2 * noise / (mode + 1e-300)), (240 * noise) ** (1 / 3))
            reach = min(reach, 20 * noise / max(u[j], 1e-100))
            low, least, total = math.sqrt(max(mode - reach, 0.0)), math.inf, 0.0
            width = (math.sqrt(mode + reach) - low) / len(mass)
            for k in range(len(mass)):
                square = (low + width * (k + 0.5)) ** 2
                mass[k] = square * (u[j] + square * square * (1 / 12)) * (1 / noise)
                least = min(least, mass[k])
            for k in range(len(mass)):
                mass[k] = math.exp(least - mass[k])
                total += mass[k]
        k, left = 0, p[j] * total
        while left > mass[k] and k < len(mass) - 1:
            k, left = k + 1, left - mass[k]
        out[j] = low + width * max(k + min(left / mass[k], 1.0), 1e-9)


def _noisy_stationary(u: Floats, noise: float, p: Floats, rng: np.random.Generator) -> Floats:
    """Draw from the stationary density of ``dU/dt = U² + u`` under noise, at probabilities `p`.

    That density is a mixture of normals with mean -z/2 and variance D/(2z), in which q = √z has
    a density proportional to ``exp(-(u q² + q⁶/12)/D)``.
    """
    q, cells = np.empty(len(u)), np.empty(128)
    for part in (slice(first, first + 10**5) for first in range(0, len(u), 10**5)):  # for Ctrl-C
        _root_quantiles(u[part], noise, p[part], cells, q[part])
    z = q * q
    return -z / 2 + np.sqrt(noise / (2 * z)) * rng.standard_normal(len(u))


def _voltages(
    state: State, offsets: Floats, spread: dict[int, Floats], p: Floats, rng: np.random.Generator
) -> Floats:
    given, rest = state.voltages, state.stationary
    if isinstance(state.checkpoint, NetworkCheckpoint):
        return state.checkpoint.V
    if isinstance(given, np.ndarray):
        return given
    if isinstance(given, Distribution):
        return given._quantile(p)
    if rest is None:
        require_lorentzian(state, "simulate_network")
        return state.w.imag + state.w.real * np.tan(np.pi * (p - 0.5))
    u = np.add(offsets, rest.u.real, out=offsets)
    for row, width in rest.widths.items():
        u += width * spread[row]
    if rest.cauchy_noise:  # it gives the density that constant currents of its width would
        u += rest.cauchy_noise * rng.standard_cauchy(len(u))
    if rest.noise:
        return _noisy_stationary(u, rest.noise, p, rng) - rest.leak / 2
    return np.sqrt(np.abs(u)) * np.where(u > 0, np.tan(np.pi * (p - 0.5)), -1) - rest.leak / 2


def drawn_order(wiring: Wiring, states: list[State]) -> list[str]:
    """Return the populations in the order that numbers their random draws.

    A run that is carried on keeps the order of the first, and so the very same neurons.
    """
    for end in (state.checkpoint for state in states):
        if isinstance(end, NetworkCheckpoint) and set(end.drawn) == set(wiring.names):
            return end.drawn
    return wiring.names


def draw(
    wiring: Wiring, sizes: list[int], states: list[State], sampling: str, seed: int
) -> Neurons:
    """Choose every neuron's current, weights and first voltage."""
    bounds = np.cumsum([0, *sizes])
    eta, V = np.empty(bounds[-1]), np.empty(bounds[-1])
    varied = wiring.spread_links
    spread = np.zeros((spread_rows(wiring).max(initial=-1) + 1, bounds[-1]))
    place = {wiring.index[name]: k for k, name in enumerate(drawn_order(wiring, states))}
    for p, (n, state) in enumerate(zip(sizes, states)):
        rng, members = np.random.default_rng([seed, place[p]]), slice(bounds[p], bounds[p + 1])
        eta[members] = wiring.eta[p].sample(n, sampling=sampling, seed=int(rng.integers(2**52)))
        evenly = sampling != "random"
        rows = dict(zip(sorted(varied["row"][varied["target"] == p].tolist()), spread[:, members]))
        as_drawn = {q - q % wiring.size + place[q % wiring.size]: row for q, row in rows.items()}
        for q, row in sorted(as_drawn.items()):
            order = np.argsort(_even_sequence(n, 1 + q, rng)) if evenly else rng.permutation(n)
            factors = Lorentzian(0, 1).sample(n, sampling=sampling, seed=int(rng.integers(2**52)))
            row[order] = factors
        phases = _even_sequence(n, 0, rng) if evenly else rng.uniform(1e-15, 1, n)
        V[members] = _voltages(state, eta[members] - wiring.center[p], rows, phases, rng)
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    return Neurons(bounds, eta, V, spread, key)
