"""The self-consistency equation that a steady state of any model solves.

A neuron obeys ``τ dV/dt = V² + B V + A``. Completing the square turns the right-hand side into
``U² + u``, with ``U = V + B/2`` and ``u = A - B²/4``. A steady population therefore depends on one
complex number, the effective input u at its centre:

    πτr + iv = F(u) - iB/2,

where F averages the single neuron's response over the currents. For a Lorentzian of half-width Δ
it is √(u - iΔ). The rates in turn set A and B, through the links and the mechanisms' variables z.
In a steady state u reproduces itself, and those variables stand still:

    u = η̄ + I + gap·v + Σ drive·signal - B²/4,    B = -gap - Σ shunt·signal,    dz/dt = 0.

With one weight this is u = η̄ + I + Jτr, which chapter 6 solves in "Finding the steady states".
Appendix C, "Steady states", derives F for other currents, and appendix D, "The stationary rate,
exactly", for noise.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Complexes, Floats, Ints
from ...model.distributions import Distribution, Lorentzian, as_distribution
from ...model.wiring.wiring import Wiring
from . import matrices
from .matrices import sum_at
from .mechanisms import MechanismTape

_SMALL, _LARGE = 400, 4000  # unknowns, between which a dense Jacobian is a second resort


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A solution of the equation. Arrays run over the populations, but for the last two."""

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


class _Produced(NamedTuple):
    """What the signals make of each population."""

    u: Complexes
    v: Floats
    leak: Floats  # B
    size: Floats  # of the terms of u


class SelfConsistency:
    """The residual of a steady state, as a function of real unknowns x along the last axis.

    x holds Re u of each population, Im u of those with spread weights, v of each population if
    a mechanism depends on it, and then the mechanisms' variables. The equations come in the same
    order. A signal depends on its source's unknowns alone, so the Jacobian is as sparse as the
    links, and is kept as a list of its entries.
    """

    def __init__(self, wiring: Wiring, current: Floats) -> None:
        self.wiring, self.current = wiring, current
        self.tape = MechanismTape(wiring) if wiring.slots.operations else None
        size, links = wiring.size, wiring.links
        self._target, self._sent = links["target"].copy(), links["sent"].copy()
        self._drive, self._shunt = links["drive"].copy(), links["shunt"].copy()
        self._has_shunt = bool(self._shunt.any())
        self._spread = np.flatnonzero(wiring.per_target(self._drive.imag))
        self._reads_v = self.tape is not None and wiring.reads_v
        self.inputs = size + len(self._spread)  # how many of the unknowns are parts of u
        self._v = slice(self.inputs, self.inputs + size * self._reads_v)
        self._z = slice(self._v.stop, None)
        self.size = self._v.stop + len(wiring.slots.variables)
        everyone = np.arange(size)
        parts = [everyone, self._spread, everyone[: size * self._reads_v]]
        self.owner = np.concatenate([*parts, self.tape.population] if self.tape else parts)

    @cached_property
    def scale(self) -> Floats:
        """The largest typical size of each population's u."""
        return self.wiring.voltage_scale(self.current) ** 2

    @cached_property
    def _groups(self) -> list[tuple[Distribution, float, Ints, Complexes]]:
        """Populations that share a response; a Lorentzian's is one neuron's, at the pole."""
        m, groups, point = self.wiring, defaultdict(list), as_distribution(0.0)
        shifts = -1j * m.cauchy_noise.astype(complex)
        for p, eta in enumerate(m.eta):
            is_pole = isinstance(eta, Lorentzian)
            groups[point if is_pole else m.shape[p], m.noise[p]].append(p)
            shifts[p] -= 1j * eta.width * is_pole
        return [
            (*key, np.array(populations), shifts[populations])
            for key, populations in groups.items()
        ]

    def u(self, x: Floats) -> Complexes:
        """Return the effective inputs."""
        u = x[..., : self.wiring.size].astype(complex)
        if len(self._spread):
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
        for shape, noise, populations, shift in self._groups:
            w[..., populations], slope[..., populations] = response(
                shape, noise, u[..., populations] + shift
            )
        return np.maximum(w.real, 0) / (np.pi * self.wiring.tau), w.imag, slope

    def rates(self, x: Floats) -> Floats:
        """Return the firing rates."""
        return self._respond(self.u(x))[0]

    def _voltages(self, x: Floats) -> Floats:
        return x[..., self._v] if self._reads_v else np.zeros(1)

    def slots(self, x: Floats, r: Floats) -> Floats:
        """Return the slots for the rates `r`; without mechanisms, only those of the rates."""
        return (
            self.tape.slots(r, self._voltages(x), self.current, x[..., self._z]) if self.tape else r
        )

    def _produce(self, slots: Floats, imag_f: Floats) -> _Produced:
        """Evaluate the right-hand side of the equation, link by link."""
        m, target, signals = self.wiring, self._target, slots[..., self._sent]
        leak = -m.gap - (sum_at(target, self._shunt * signals, m.size) if self._has_shunt else 0)
        v, offset, drive = imag_f - leak / 2, m.center + self.current, self._drive * signals
        u = offset + m.gap * v + sum_at(target, drive.real, m.size) - leak**2 / 4 + 0j
        if len(self._spread):
            u += 1j * sum_at(target, drive.imag, m.size)
        size = abs(offset) + sum_at(target, abs(drive), m.size) + leak**2 + m.spread
        return _Produced(np.asarray(u, complex), v, leak, size)

    def _stacked(self, u: Complexes, v: Floats) -> Floats:
        """Lay out inputs and voltages as the unknowns that come before the variables."""
        parts = u.real, u.imag[..., self._spread], v[..., : self._v.stop - self.inputs]
        return np.concatenate(parts, axis=-1)

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints]:
        """The row and the column of each entry that `linearised` lists.

        A *direction* changes one unknown of every population: Re u, Im u, v or its k-th variable.
        Where a population lacks that unknown, its row and column are the dummy `size`.
        """
        size, tape, everyone = self.wiring.size, self.tape, np.arange(self.wiring.size)
        imaginary = np.full(size, self.size)
        imaginary[self._spread] = np.arange(size, self.inputs)
        of_u = np.array([everyone, imaginary][: 1 + bool(len(self._spread))])
        columns = np.vstack([of_u, self.inputs + everyone]) if self._reads_v else of_u
        source, target = self._sent, self._target
        if tape:
            of_z = np.full((tape.most, size), self.size)
            of_z[tape.rank, tape.population] = np.arange(self._v.stop, self.size)
            columns, source = np.vstack([columns, of_z]), self.wiring.slot_owner[source]
        diagonal, linked = np.arange(self._v.stop), columns[:, source]
        blocks = [(diagonal, diagonal), (everyone, of_u), (target, linked)]
        if len(self._spread):
            blocks.append((imaginary[target], linked))
        if self._reads_v:
            blocks += [(self.inputs + everyone, of_u), (self.inputs + target, linked)]
        if tape:
            blocks.append((np.arange(self._v.stop, self.size), columns[:, tape.population]))
        return (
            np.concatenate([(rows + 0 * where).ravel() for rows, where in blocks]),
            np.concatenate([where.ravel() for _, where in blocks]),
        )

    def linearised(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the residual, the entries of its Jacobian, and the size of its terms."""
        m, tape, cases = self.wiring, self.tape, x.shape[:-1]
        u = self.u(x)
        r, imag_f, slope = self._respond(u)
        df = slope[..., None, :] * np.array([[1], [1j]][: 1 + bool(len(self._spread))])
        slots, changes = r, df.real / (np.pi * m.tau)
        if tape:
            dr, dv = np.zeros((2, *cases, df.shape[-2] + self._reads_v, m.size))
            dr[..., : df.shape[-2], :], dv[..., df.shape[-2] :, :] = changes, 1
            v, z = self._voltages(x), x[..., self._z]
            slots, changes = tape.derivatives(r, v, self.current, z, dr, dv)
        produced, dsignals = self._produce(slots, imag_f), changes[..., self._sent]
        residual = x[..., : self._v.stop] - self._stacked(produced.u, produced.v)
        terms = abs(u) + produced.size
        size = self._stacked(terms + 1j * terms, np.sqrt(terms))

        # A signal adds `drive` to u and -`shunt` to B, and u falls with B at the rate (gap + B)/2.
        gain = self._drive.real
        if self._has_shunt:
            gain = gain + self._shunt * (m.gap + produced.leak)[..., None, self._target] / 2
        blocks = [np.ones_like(residual), -m.gap * df.imag, -gain * dsignals]
        if len(self._spread):
            blocks.append(-self._drive.imag * dsignals)
        if self._reads_v:
            blocks += [-df.imag, -self._shunt / 2 * dsignals]
        if tape:
            blocks.append(changes[..., tape.slopes])
        entries = np.concatenate([block.reshape(*cases, -1) for block in blocks], axis=-1)
        if not tape:
            return residual, entries, size

        # Rounding the unknowns moves each equation in proportion to Σ|∂f/∂x||x|. That sets the size
        # of dz/dt, whose terms the tape hides, and on a steep switch it outweighs those of u.
        typical = np.concatenate([abs(x), np.zeros((*cases, 1))], axis=-1)
        typical[..., self._v.stop : -1] += tape.least
        rows, columns = self._pattern
        moved = sum_at(rows, abs(entries) * typical[..., columns], self.size + 1)
        size += np.fmin(moved[..., : self._v.stop] / 50, 1e12 * size)
        size = np.concatenate([size, moved[..., self._v.stop : -1] + 1e-300], axis=-1)
        return np.concatenate([residual, slots[..., tape.slopes]], axis=-1), entries, size

    @cached_property
    def is_affordable_dense(self) -> bool:
        """Whether a dense Jacobian fits in memory, and is solved within seconds."""
        return self.size <= _LARGE and 32.0 * self.size**2 < _checks.memory_limit() / 2

    @cached_property
    def is_sparse(self) -> bool:
        """Whether linear systems are solved by iteration, at a cost that follows the links."""
        if self.size <= _SMALL:
            return False
        return 10 * len(self._pattern[0]) < self.size**2 or not self.is_affordable_dense

    @cached_property
    def _batch(self) -> int:
        """How many starts of Newton's method the memory allows at once."""
        m, directions = self.wiring, (self.tape.most + 3 if self.tape else 0)
        nodes = sum(len(shape._nodes()[0]) + 160 for shape in m.shape) if m.has_contour else m.size
        each = 160 * nodes + 60 * len(self._pattern[0]) + 40 * directions * m.slots.count
        each += 600 * self.size if self.is_sparse else 32 * self.size**2
        request = f"a steady state of {m.size} populations"
        _checks.fits_in_memory(each, request, "simulate it from initial=(r, v)")
        return max(int(min(_checks.memory_limit() / 4, 5e7) / each), 1)

    def in_batches(self, work: Callable[[Floats], Floats], x: Floats) -> Floats:
        """Apply `work` to as many rows of `x` at a time as the memory allows."""
        return np.concatenate([work(x[k : k + self._batch]) for k in range(0, len(x), self._batch)])

    def dense(self, entries: Floats) -> Floats:
        """Return the Jacobians with these `entries` as matrices."""
        (rows, columns), side = self._pattern, self.size + 1
        whole = sum_at(rows * side + columns, entries, side * side)
        return whole.reshape(*entries.shape[:-1], side, side)[..., :-1, :-1]

    def __call__(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the residual, its Jacobian as a matrix, and the size of its terms."""
        residual, entries, size = self.linearised(x)
        return residual, self.dense(entries), size

    def solve(self, entries: Floats, residuals: Floats) -> Floats:
        """Return Newton's step for each row; NaN where there is none."""
        if not self.is_sparse:
            return matrices.solve(self.dense(entries), residuals)
        is_real = np.maximum(*self._pattern) < self.size
        rows, columns = (places[is_real] for places in self._pattern)
        is_local, steps = self.owner[rows] == self.owner[columns], np.full(residuals.shape, np.nan)
        for k, (values, residual) in enumerate(zip(entries, residuals)):
            step = matrices.solve_sparse(values[is_real], rows, columns, is_local, residual)
            if step is not None:
                steps[k] = step
            elif self.is_affordable_dense:
                steps[k] = matrices.solve(self.dense(values), residual)
        return steps

    def iterated(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the unknowns that those in `x` lead to, and the size of their terms.

        The mechanisms are first brought to rest, and so count as having no error.
        """
        r, imag_f, _ = self._respond(self.u(x))
        z = x[..., self._z]
        if self.tape:
            z = self.tape.at_rest(r, self._voltages(x), self.current, start=z)
            x = np.concatenate([x[..., : self._v.stop], z], axis=-1)
        u, v, _, terms = self._produce(self.slots(x, r), imag_f)
        size = self._stacked(terms + 1j * terms, np.sqrt(terms))
        return np.hstack([self._stacked(u, v), z]), np.hstack([size, np.full_like(z, np.inf)])

    def complete(self, u: Floats) -> Floats:
        """Return rows of unknowns with the real inputs `u`, and the mechanisms at rest there."""
        x = np.zeros((len(u), self.size))
        x[:, : self.wiring.size] = u
        if self.tape:
            r, imag_f, _ = self._respond(self.u(x))
            v = imag_f + self.wiring.origin
            x[:, self._z] = self.tape.at_rest(r, v, self.current)
            if self._reads_v:
                x[:, self._v] = v
            if self._reads_v and self._has_shunt:  # the conductances move v, and v the variables
                shunted = self._produce(self.slots(x, r), imag_f).v
                x[:, self._v] = v = np.where(np.isfinite(shunted), shunted, v)
                x[:, self._z] = self.tape.at_rest(r, v, self.current)
        return x

    def per_unknown(self, of_inputs: Floats, of_others: Floats | float) -> Floats:
        """Lay out one value for each population's u, and the others' after them."""
        values = np.empty(self.size)
        values[: self.inputs], values[self.inputs :] = (
            of_inputs[self.owner[: self.inputs]],
            of_others,
        )
        return values

    def grid(self, fractions: Floats) -> Floats:
        """Map (-1, 1) onto all inputs that a steady state can have, finely near threshold."""
        fine = np.maximum(self.wiring.spread / 4, 1e-12 * self.scale)
        has_feedback = self.wiring.per_target(self.wiring.links["row"] < 0) > 0
        reach = np.where(has_feedback, 2e4, 2) * self.scale  # a feedback's strength is unknown
        return fine * np.sinh(fractions * np.arcsinh(reach / fine))

    def equilibrium(self, x: Floats) -> Equilibrium:
        """Return the state that the unknowns `x` describe."""
        m, u = self.wiring, self.u(x)
        r, imag_f, _ = self._respond(u)
        slots = m.evaluate(r[None], self._voltages(x), self.current, x[None, self._z])[0]
        for stage in m.slots.stages:
            slots[stage.slot] = slots[stage.source]
        leak = m.steady_inputs(slots)[2]
        return Equilibrium(m, self.current, u, r, imag_f - leak / 2, leak, x, slots)
