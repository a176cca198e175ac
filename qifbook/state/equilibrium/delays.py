"""Delays in the equations of small perturbations, as finitely many further variables.

With a delay D the characteristic equation holds exp(-λD) and has infinitely many roots; chapter 15
derives it in "When does the rhythm start?". The past of a signal s is a function φ(x, t) =
s(t - xD) on 0 ≤ x ≤ 1, which is carried along by ``∂φ/∂t = -(1/D) ∂φ/∂x`` and fed with
φ(0, t) = s(t). Sampling φ at Chebyshev points gives a matrix whose leading eigenvalues are the
roots.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Bools, Complexes, Floats, Ints
from ...model.wiring.wiring import Wiring
from .matrices import interruptible


class Collocation(NamedTuple):
    """The delays that have a say in the eigenvalues, and how finely their pasts are sampled."""

    looped: Ints  # which of the wiring's delayed signals
    signals: Ints  # the signals of which those are copies
    lengths: Floats  # the longest such delay of each
    points: int  # for each signal, besides the present

    @property
    def size(self) -> int:
        """The number of variables that the pasts add."""
        return self.points * len(self.signals)


def _on_loops(wiring: Wiring) -> Ints:
    """Return the delayed signals that come back to their source, through weights other than zero.

    Any other delay leaves the matrix block-triangular, and so changes no eigenvalue.
    """
    links = wiring.links
    links = links[(links["row"] >= 0) & ((links["drive"] != 0) | (links["shunt"] != 0))]
    if wiring.size > 1:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        source, target = links["row"] % wiring.size, links["target"]
        graph = coo_array((np.ones(len(links)), (source, target)), (wiring.size, wiring.size))
        component = connected_components(graph, connection="strong")[1]
        links = links[component[source] == component[target]]
    is_used = np.full(wiring.slots.count, False)
    is_used[links["slot"]] = True
    for synapse in wiring.slots.filters:
        is_used[synapse.feed] |= is_used[synapse.decaying]
    return np.flatnonzero(is_used[wiring.delayed_signals["slot"]])


def collocation(wiring: Wiring, frequency: float) -> Collocation:
    """Choose enough points for any oscillation up to the populations' fastest `frequency`."""
    if not len(wiring.delayed_signals):
        return Collocation(wiring.sent, wiring.sent, wiring.delays, 0)
    looped, lengths = _on_loops(wiring), np.zeros(len(wiring.sent))
    np.maximum.at(lengths, *(wiring.delayed_signals[key][looped] for key in ("signal", "delay")))
    signals, turns = np.flatnonzero(lengths), frequency * lengths.max()
    points = math.ceil(2 * turns + 4 + 20 * min(turns, 1) ** 0.25)
    return Collocation(looped, signals, lengths[signals], points)


def _chebyshev(count: int) -> tuple[Floats, Floats, Floats]:
    """Return points from 0 to 1, their barycentric weights, and the matrix of d/dx."""
    x = (1 - np.cos(np.pi * np.arange(count + 1) / count)) / 2
    weights = (-1.0) ** np.arange(count + 1) * np.r_[0.5, np.ones(count - 1), 0.5]
    slope = weights / weights[:, None] / (x[:, None] - x + np.eye(count + 1))
    return x, weights, slope - np.diag(slope.sum(axis=1))


def with_pasts(
    wiring: Wiring, plan: Collocation, present: Floats, arriving: Floats, sent: Floats
) -> Floats:
    """Return one matrix for ``dy/dt = present y + arriving · (delayed copies of sent y)``."""
    if not plan.size:
        return present
    size, count, delayed = len(present), plan.points, wiring.delayed_signals
    x, weights, slope = _chebyshev(count)
    matrix = np.pad(present, (0, plan.size))
    for k, (signal, length) in enumerate(zip(plan.signals, plan.lengths)):
        past = slice(size + k * count, size + (k + 1) * count)  # φ at x[1:]; at x[0] it is sent y
        matrix[past, :size] = np.outer(-slope[1:, 0] / length, sent[signal])
        matrix[past, past] = -slope[1:, 1:] / length
        copies = plan.looped[delayed["signal"][plan.looped] == signal]
        terms = weights / (delayed["delay"][copies, None] / length - x + 1e-300)
        effect = arriving[:, copies] @ (terms / terms.sum(axis=1)[:, None])  # of φ at each x
        matrix[:size, :size] += np.outer(effect[:, 0], sent[signal])
        matrix[:size, past] = effect[:, 1:]
    return matrix


@np.errstate(all="ignore")  # a value may be one of the collocation's own eigenvalues
def resolved(plan: Collocation, values: Complexes) -> Bools:
    """Tell for which eigenvalues each sampled delay acts as exp(-λD) should.

    A past that grows like exp(λt) obeys φ′ = -zφ with z = λD, so φ(1)/φ(0) should be exp(-z). The
    Schur form of d/dx solves the sampled equation for all z at once, by back-substitution.
    """
    keep = np.full(len(values), True)
    if not plan.size:
        return keep
    from scipy.linalg import schur

    slope = _chebyshev(plan.points)[2]
    triangle, basis = interruptible(schur, slope[1:, 1:], "complex")
    fed = basis.conj().T @ -slope[1:, 0]
    for length in np.unique(plan.lengths):
        z = values * length
        keep &= (abs(z) < 2 * len(slope)) & (z.real > -30)
        z, past = z[keep], np.empty((plan.points, keep.sum()), dtype=complex)
        for k in reversed(range(plan.points)):
            past[k] = (fed[k] - triangle[k, k + 1 :] @ past[k + 1 :]) / (triangle[k, k] + z)
        passed = basis[-1] @ past
        keep[keep] = abs(passed - np.exp(-z)) < 1e-7 * np.maximum(abs(passed), 1)
    return keep | (values.real > 0)
