"""Seeded random models, over the ranges that people use."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

import qifbook as qb


class Calcium(qb.Feedback):
    """A reader's own mechanism: a saturating potassium conductance."""

    def __init__(self, most, decay):
        def calcium(r, c):
            g = most * c / (1 + c)
            return {"c": r - c / decay, "conductance": g, "current": -5 * g}

        super().__init__(calcium, c=0.5)
        self.most, self.decay = most, decay


class Case(NamedTuple):
    """A run. The first population gets ``height`` from ``onset`` on, and the rest throughout."""

    circuit: qb.Circuit
    end: float
    pair: tuple[float, float] | None  # (r, v) of every population; None starts at a steady state
    height: float
    onset: float
    amplitude: float
    omega: float
    n: int  # neurons in each population of the network
    fluctuation: qb.Fluctuating | None = None
    step: float = 0.0  # U dt/τ of the rate equations; 0 leaves it to them
    matrix: qb.Circuit | None = None  # the same circuit, by `from_matrix`

    @property
    def model(self):
        """What the package is given; SciPy reads `circuit`."""
        return self.matrix or self.circuit

    @property
    def initial(self):
        return self.pair or qb.steady_states(self.model, near=(0, -1))[0]

    @property
    def is_white(self):
        return bool(self.fluctuation) and not self.fluctuation.correlation_time

    @property
    def current(self):
        total = qb.Step(self.height, start=self.onset)
        if self.amplitude:
            total += qb.Sine(self.amplitude, self.omega)
        return total + self.fluctuation if self.fluctuation else total


class _Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def even(self, low, high):
        return float(f"{self.rng.uniform(low, high):.3g}")

    def log(self, low, high):
        return float(f"{low * (high / low) ** self.rng.random():.3g}")

    def chance(self, p):
        return self.rng.random() < p


def _currents(dice, may_need_contour):
    center, width, kind = dice.even(-6, 10), dice.log(0.005, 3), dice.rng.random()
    if kind < 0.06:
        other = qb.Lorentzian(dice.even(-6, 10), dice.log(0.005, 3))
        return qb.Mixture([qb.Lorentzian(center, width), other], [1, dice.log(0.2, 5)])
    if kind < 0.15 and may_need_contour:
        return (qb.Gaussian if kind < 0.12 else qb.Uniform)(center, width)
    return qb.Lorentzian(center, width)


def _connection(dice, tau, most):
    weight, synapse, plasticity = dice.even(-most, most), None, None
    rise = tau * dice.log(0.02, 1) * dice.chance(0.3)
    if dice.chance(0.2):
        decay, weight = tau * dice.log(0.02, 10) * dice.chance(0.8), abs(weight) / 4
        synapse = qb.Synapse(decay, rise=rise * bool(decay), reversal=dice.even(-10, 10))
    else:
        synapse = qb.Synapse(tau * dice.log(0.02, 10), rise=rise) if dice.chance(0.5) else None
        if dice.chance(0.08):
            weight = qb.Lorentzian(weight, dice.log(0.05, 3))
    if dice.chance(0.15):
        facilitation = tau * dice.log(1, 100) * dice.chance(0.5)
        recovery, release = tau * dice.log(1, 30), dice.even(0.1, 0.9)
        plasticity = qb.Plasticity(recovery, release, facilitation=facilitation)
    delay = tau * dice.log(0.05, 3) * dice.chance(0.15)
    return qb.Connection(weight, delay=delay, synapse=synapse, plasticity=plasticity)


def _population(dice, tau, is_alone):
    feedback = []
    if dice.chance(0.15):
        rise = tau * dice.log(0.5, 10) * dice.chance(0.3)
        feedback.append(qb.Adaptation(dice.even(0, 15), tau * dice.log(1, 50), rise=rise))
    if dice.chance(0.07):
        feedback.append(Calcium(dice.even(0.2, 3), tau * dice.log(1, 20)))
    eta = _currents(dice, is_alone)
    is_noisy = is_alone and isinstance(eta, qb.Lorentzian) and dice.chance(0.08)
    return qb.Population(
        eta,
        [_connection(dice, tau, 20) for _ in range(1 + dice.chance(0.1))],
        tau=tau,
        gap=dice.even(0, 4) * dice.chance(0.3),
        noise=dice.log(0.05, 2) * is_noisy,
        feedback=feedback,
    )


def _plain(seed):
    """Return a population, or in one case of five a circuit of two or three."""
    dice = _Dice(seed)
    names = "abc"[: dice.rng.choice([1, 2, 3], p=[0.8, 0.15, 0.05])]
    tau = dice.log(1, 30)
    taus = {name: float(np.clip(tau * dice.log(0.5, 2), 1, 30)) for name in names} | {"a": tau}
    populations = {name: _population(dice, taus[name], len(names) == 1) for name in names}
    pairs = [(q, p) for q in names for p in names if q != p and dice.chance(0.8)]
    couplings = {(q, p): [_connection(dice, taus[q], 12)] for q, p in pairs}
    return Case(
        qb.Circuit(populations, couplings),
        end=8 * min(taus.values()),
        pair=(dice.log(0.05, 2) / tau, dice.even(-2, 1)) if dice.chance(0.5) else None,
        height=dice.even(-3, 5),
        onset=dice.even(0, 0.5) * min(taus.values()),
        amplitude=dice.even(0, 3) * dice.chance(0.3),
        omega=dice.log(0.5, 6) / tau,
        n=round(dice.log(1000, 30_000)),
    )


def _with_cauchy_noise(dice, case):
    populations = {
        name: replace(own, cauchy_noise=dice.log(0.005, 1) * dice.chance(0.1))
        for name, own in case.circuit.populations.items()
    }
    return case._replace(circuit=qb.Circuit(populations, case.circuit.couplings))


def _with_fluctuation(dice, case):
    if not dice.chance(0.08):
        return case
    time = case.circuit.populations["a"].tau * dice.log(0.2, 10) * dice.chance(0.5)
    sigma, seed = dice.log(0.05, 3 if time else 1), int(dice.rng.integers(1000))
    return case._replace(fluctuation=qb.Fluctuating(sigma, correlation_time=time, seed=seed))


def _with_fixed_step(dice, case):
    return case._replace(step=dice.log(0.02, 0.3) * dice.chance(0.12))


def _with_regions(dice, case, chance=0.05):
    """Make three or four regions like a lone population, joined by a matrix with delays."""
    first, *others = case.circuit.populations.values()
    if others or first.noise or not isinstance(first.eta, qb.Lorentzian) or not dice.chance(chance):
        return case
    names, tau = list("abcd"[: 3 + dice.chance(0.5)]), first.tau
    synapse = qb.Synapse(tau * dice.log(0.02, 10)) if dice.chance(0.4) else None
    shifts = [0] + [dice.even(-1, 1) for _ in names[1:]]
    regions = [
        replace(first, eta=first.eta.centered_at(first.eta.center + shift), synapse=synapse)
        for shift in shifts
    ]
    weights, delays, couplings = *np.zeros((2, len(names), len(names))), {}
    for p, q in np.ndindex(weights.shape):
        if p != q and dice.chance(0.5):
            weight, delay = dice.even(-6, 6), tau * dice.log(0.05, 3) * dice.chance(0.8)
            weights[p, q], delays[p, q] = weight, delay
            couplings[names[q], names[p]] = [qb.Connection(weight, delay=delay, synapse=synapse)]
    weights = csr_array(weights) if dice.chance(0.5) else weights
    return case._replace(
        circuit=qb.Circuit(dict(zip(names, regions)), couplings),
        matrix=qb.Circuit.from_matrix(regions, weights, delays=delays, names=names),
    )


# Each has dice of its own, so one added at the end leaves the rest of every model as it is.
_ADDITIONS = (_with_cauchy_noise, _with_fluctuation, _with_fixed_step, _with_regions)


def with_regions(seed, case):
    """Return the case as regions joined by a matrix, wherever its population allows."""
    return case if case.matrix else _with_regions(_Dice([seed, len(_ADDITIONS)]), case, chance=1)


def draw(seed, plain=False):
    """Return the run of this `seed`; a `plain` one has none of the additions."""
    case = _plain(seed)
    for k, add in enumerate(() if plain else _ADDITIONS, 1):
        case = add(_Dice([seed, k]), case)
    return case
