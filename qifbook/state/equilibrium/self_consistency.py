"""The self-consistency condition that a steady state of any model solves.

Completing the square turns ``V² + B V + A`` into ``U² + u`` with ``U = V + B/2`` and
``u = A - B²/4``. A steady population therefore depends on one complex number, the effective
input u at its centre: ``πτr + iv = F(u) - iB/2``, where F averages the single neuron's response
over the currents. In a steady state u reproduces itself, and the mechanisms' variables stand still.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._checks import Complexes, Floats, Ints
from ...model.distributions import Distribution, Lorentzian, as_distribution
from ...model.wiring.wiring import Wiring
from .newton import newton


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A solution of the condition. Arrays run over the populations, but for the last two."""

    _wiring: Wiring
    _current: Floats
    _u: Complexes
    _r: Floats
    _v: Floats
    _leak: Floats  # B
    _x: Floats  # the unknowns of the `SelfConsistency`
    _slots: Floats

    @property
    def _widened(self) -> Complexes:
        """The effective inputs, with the width that Cauchy noise adds."""
        return self._u - 1j * self._wiring.cauchy_noise


def _noisy_response(u: Complexes, noise: float) -> tuple[Complexes, Complexes]:
    """Return ``πτr + iv`` of noisy neurons with input `u`, and its derivative.

    The characteristic function of V solves Airy's equation, and πτr + iv is its slope at zero.
    """
    from scipy.special import airye

    unit, turn = noise ** (1 / 3), np.exp(1j * np.pi / 3)
    mu = u / unit**2
    z = turn * mu
    far = np.abs(z) > 1e3  # airye loses digits there; three terms of its expansion do not
    ai, slope, _, _ = airye(np.where(far, 1, z))
    big = np.where(far, z, 1)
    f = np.where(far, big**0.5 + 1 / (4 * big) - 5 / 32 * big**-2.5, -slope / ai)
    df = np.where(far, 0.5 * big**-0.5 - 1 / (4 * big**2), f * f - z)
    w, dw = f / np.sqrt(turn), df * np.sqrt(turn)
    # Below threshold the rate is exponentially small, and lost in the rounding of w.
    below = (mu.imag == 0) & (mu.real < 0)
    x = np.where(below, np.minimum(-mu.real, 1e3), 0)
    ai, _, bi, _ = airye(x)
    decay = np.exp(-4 / 3 * x**1.5)
    w = np.where(below, decay / (np.pi * ((ai * decay) ** 2 + bi**2)) + 1j * w.imag, w)
    return unit * w, dw / unit


def response(shape: Distribution, noise: float, u: Complexes) -> tuple[Complexes, Complexes]:
    """Return F(u) and F'(u) for currents `shape` centred on `u`."""
    if not noise:
        with np.errstate(divide="ignore", invalid="ignore"):  # identical neurons at threshold
            w, dw = shape._mean_sqrt(u)
        return w, np.where(np.isfinite(dw), dw, 0)
    points, weights = shape._nodes()
    w, dw = _noisy_response(u[..., None] + points, noise)
    return np.sum(weights * w, axis=-1), np.sum(weights * dw, axis=-1)


def _seeded(values: Floats, changes: Floats) -> Floats:
    """Stack values (..., k) and their changes (..., directions, k) as orders 0 and 1."""
    return np.stack(np.broadcast_arrays(values[..., None, :], changes))


def _size_of_terms(wiring: Wiring, slopes: Floats, variables: Floats) -> Floats:
    """Estimate the terms of the mechanisms' equations from their `slopes` in the variables."""
    typical = np.abs(variables) + 1e10 * wiring.slopes["floor"][: variables.shape[-1]]
    return np.sum(np.abs(slopes) * typical[..., None], axis=-2) + 1e-300


def settle(wiring: Wiring, inputs: Floats, given: Floats | None = None) -> Floats:
    """Return the mechanisms' variables at rest, for each row (r, v, I) of `inputs`.

    Those that are `given`, and not NaN, stay as they are. So does the guess of a variable that
    has no rest at this rate, such as one that integrates the rate's distance from a goal.
    """
    guess = np.array([own.guess for own in wiring.slots.variables])
    free = np.full(len(guess), True) if given is None else np.isnan(given)
    start = np.tile(guess if given is None else np.where(free, guess, given), (len(inputs), 1))
    if not free.any():
        return start
    slopes, identity = wiring.slopes["slope"][: len(guess)], np.eye(len(guess))

    def equations(z: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        held = _seeded(inputs[rows], np.zeros((len(guess), 1)))
        r, v, current = np.split(held, 3, axis=-1)
        value, change = wiring.evaluate(r, v, current, _seeded(z, identity))[..., slopes]
        jacobian = np.where(free[:, None] & free, np.swapaxes(change, -1, -2), identity)
        return np.where(free, value[:, 0], 0), jacobian, _size_of_terms(wiring, change, z)

    return newton(equations, start)[0]


class SelfConsistency:
    """The residual of a steady state, as a function of real unknowns x along the last axis.

    x holds Re u of each population, Im u of those with spread weights, v of each population if
    a mechanism depends on it, and then the mechanisms' variables.
    """

    def __init__(self, wiring: Wiring, current: Floats) -> None:
        self.wiring, self.current = wiring, current
        self.scale = wiring.voltage_scale(current) ** 2
        size, links = wiring.size, wiring.links
        self._spread = np.flatnonzero(wiring.per_target(links["drive"].imag))
        self.inputs = size + len(self._spread)  # how many of the unknowns are parts of u
        self._v = slice(self.inputs, self.inputs + size * wiring.reads_v)
        self.size = self._v.stop + len(wiring.slots.variables)
        self._owner = np.r_[:size, self._spread]
        self._signals, self._column = np.unique(links["sent"], return_inverse=True)

    @cached_property
    def _dense(self) -> tuple[Floats, Complexes, Floats]:
        """What a Jacobian needs: unit directions, and the drive and shunt by signal and target."""
        links, shape = self.wiring.links, (len(self._signals), self.wiring.size)
        drive, shunt = np.zeros(shape, dtype=complex), np.zeros(shape)
        np.add.at(drive, (self._column, links["target"]), links["drive"])
        np.add.at(shunt, (self._column, links["target"]), links["shunt"])
        return np.eye(self.size), drive, shunt

    @cached_property
    def _groups(self) -> list[tuple[Distribution, float, list[int], Complexes]]:
        """Populations that share a response; a Lorentzian's is one neuron's, at the pole."""
        m, groups = self.wiring, defaultdict(list)
        for p, eta in enumerate(m.eta):
            is_pole = isinstance(eta, Lorentzian)
            shape = as_distribution(0.0) if is_pole else m.shape[p]
            groups[shape, m.noise[p]].append((p, -1j * (eta.width * is_pole + m.cauchy_noise[p])))
        return [
            (*key, [p for p, _ in own], np.array([shift for _, shift in own]))
            for key, own in groups.items()
        ]

    def u(self, x: Floats) -> Complexes:
        """Return the effective inputs."""
        u = x[..., : self.wiring.size].astype(complex)
        u[..., self._spread] += 1j * x[..., self.wiring.size : self.inputs]
        return u

    def admissible(self, x: Floats) -> Floats:
        """Move u into the lower half-plane."""
        x = x.copy()
        widths = x[..., self.wiring.size : self.inputs]
        np.minimum(widths, 0, out=widths)
        return x

    def _respond(self, u: Complexes) -> tuple[Floats, Floats, Complexes]:
        """Return r, Im F and F'."""
        w, slope = np.empty_like(u), np.empty_like(u)
        for shape, noise, own, shift in self._groups:
            w[..., own], slope[..., own] = response(shape, noise, u[..., own] + shift)
        return np.maximum(w.real, 0) / (np.pi * self.wiring.tau), w.imag, slope

    def _slots(self, x: Floats, r: Floats, current: Floats) -> Floats:
        v = x[..., self._v] if self._v.stop > self.inputs else np.zeros(1)
        return self.wiring.evaluate(r, v, current, x[..., self._v.stop :])

    def __call__(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the residual, its Jacobian, and the size of its terms."""
        directions, drive, shunt = self._dense
        m, u, du = self.wiring, self.u(x), self.u(directions)
        r, height, slope = self._respond(u)
        dw = slope[..., None, :] * du
        dr = dw.real / (np.pi * m.tau)
        slots, changes = r, dr
        if m.slots.operations:
            fed = _seeded(x, directions), _seeded(r, dr), _seeded(self.current, 0 * du.real)
            current = np.expand_dims(fed[2], tuple(range(1, x.ndim)))
            slots, changes = self._slots(fed[0], fed[1], current)
            slots = slots[..., 0, :]
        signals, dsignals = slots[..., self._signals], changes[..., self._signals]
        leak, dleak = -m.gap - signals @ shunt, -dsignals @ shunt
        v, dv = height - leak / 2, dw.imag - dleak / 2
        offset = m.center + self.current
        miss = u - (offset + m.gap * v + signals @ drive - leak**2 / 4)
        dmiss = du - (m.gap * dv + dsignals @ drive - leak[..., None, :] * dleak / 2)
        size = abs(u) + abs(offset) + abs(signals) @ abs(drive) + leak**2 + m.spread
        rows: list[tuple[Floats, ...]] = [(miss.real, dmiss.real, size)]
        rows.append(tuple(own[..., self._spread] for own in (miss.imag, dmiss.imag, size)))
        if self._v.stop > self.inputs:
            rows.append((x[..., self._v] - v, directions[:, self._v] - dv, np.sqrt(size)))
        if slopes := [own.slope for own in m.slots.variables]:
            change, z = changes[..., slopes], x[..., self._v.stop :]
            terms = _size_of_terms(m, change[..., self._v.stop :, :], z)
            terms += np.sum(abs(change[..., : self._v.stop, :] * x[..., : self._v.stop, None]), -2)
            rows.append((slots[..., slopes], change, terms))
        residual, jacobian, size = (np.concatenate(part, axis=-1) for part in zip(*rows))
        return residual, np.swapaxes(jacobian, -1, -2), size

    def produced(self, x: Floats) -> Floats:
        """Return the inputs that those in `x` lead to, link by link; there must be no mechanism."""
        m, (r, height, _) = self.wiring, self._respond(self.u(x))
        real, imaginary, leak = m.steady_inputs(r)
        own = m.center + self.current + m.gap * (height - leak / 2) - leak**2 / 4
        return np.r_[own + real, imaginary[self._spread]]

    def complete(self, u: Floats) -> Floats:
        """Return rows of unknowns with the real inputs `u`, and the mechanisms at rest there."""
        x = np.zeros((len(u), self.size))
        x[:, : self.wiring.size] = u
        if self.size > self.inputs:
            r, v, _ = self._respond(self.u(x))
            x[:, self._v] = v[:, : self._v.stop - self.inputs]
            held = np.hstack(np.broadcast_arrays(r, v, self.current))
            x[:, self._v.stop :] = settle(self.wiring, held)
        return x

    def per_unknown(self, of_inputs: Floats, of_others: Floats | float) -> Floats:
        """Lay out one value for each population's u, and the others' after them."""
        return np.r_[of_inputs[self._owner], np.broadcast_to(of_others, self.size - self.inputs)]

    def grid(self, fractions: Floats) -> Floats:
        """Map (-1, 1) onto all inputs that a steady state can have, finely near threshold."""
        fine = np.maximum(self.wiring.spread / 4, 1e-12 * self.scale)
        has_feedback = self.wiring.per_target(self.wiring.links["row"] < 0) > 0
        reach = np.where(has_feedback, 2e4, 2) * self.scale  # a feedback's strength is unknown
        return fine * np.sinh(fractions * np.arcsinh(reach / fine))

    def equilibrium(self, x: Floats) -> Equilibrium:
        """Return the state that the unknowns `x` describe."""
        m, u = self.wiring, self.u(x)
        r, height, _ = self._respond(u)
        slots = self._slots(x[None], r[None], self.current)[0]
        for stage in m.slots.stages:
            slots[stage.slot] = slots[stage.source]
        leak = m.steady_inputs(slots)[2]
        return Equilibrium(m, self.current, u, r, height - leak / 2, leak, x, slots)
