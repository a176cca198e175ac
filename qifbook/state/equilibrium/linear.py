"""The equations of small perturbations of a steady state, with exact derivatives.

A population is a set of complex variables: w at each node or, under noise, the conjugates of the
moments. A delay is a signal carried along an interval, which is sampled at Chebyshev points.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Bools, Complexes, Floats
from ...model.distributions import Lorentzian, lower_sqrt
from ...model.tape import evaluate_arrays
from ...model.wiring.wiring import Wiring
from . import moments
from .newton import solve
from .self_consistency import Equilibrium

_MOST_VARIABLES = 700


class _Cells(NamedTuple):
    """``τ dy/dt = own y + by_force δA + by_leak δB``, and ``δw = output · y``."""

    own: Complexes
    by_force: Complexes
    by_leak: Complexes
    output: Complexes


def _noiseless(state: Equilibrium, p: int, variant: int) -> _Cells:
    offsets, weights = state._wiring.shape[p]._nodes(1, variant)
    root = lower_sqrt(state._widened[p] + offsets)
    return _Cells(
        np.diag(-2j * root), np.full(len(root), 1j), root - 0.5j * state._leak[p], weights
    )


def _noisy_nodes(wiring: Wiring, p: int) -> tuple[Complexes, Complexes]:
    """Return the poles or, since a contour of densities is too large, five typical currents."""
    shape = wiring.shape[p]
    if all(isinstance(part, Lorentzian) for part in shape._parts):
        return shape._nodes()
    return shape.sample(5).astype(complex), np.full(5, 0.2 + 0j)


def _noisy(state: Equilibrium, p: int, modes: int) -> _Cells:
    from scipy.linalg import block_diag

    m, leak = state._wiring, state._leak[p]
    c = moments.basis_scale(m, np.abs(state._u) + state._leak**2 / 4)[p]
    _, linear, constant, _ = moments.operators(modes)
    signs = 2 * c * (-1) ** np.arange(modes + 1) * moments.cut_off(modes)
    own, columns = [], []
    for offset, weight in zip(*_noisy_nodes(m, p)):
        force = np.conj(state._widened[p] + offset) + leak**2 / 4
        z = moments.stationary(force, leak, c, m.noise[p], modes)
        speed = modes * (2 * max(c, abs(force) / c) + abs(leak))
        damping = np.diag(moments.SPONGE_STRENGTH * speed * moments.sponge(modes))
        matrix = moments.generator(force, leak, c, m.noise[p], modes).toarray() - damping
        own.append(matrix[1:, 1:].conj())
        columns.append([np.conj(constant @ z / c)[1:], np.conj(linear @ z)[1:], weight * signs[1:]])
    return _Cells(block_diag(*own), *np.hstack(columns))


class Linear(NamedTuple):
    """``dy/dt = own y + arriving · (delayed signals)``; undelayed, they are ``sent · y``."""

    own: Floats
    arriving: Floats  # a column for each tap
    sent: Floats  # a row for each signal


def linearise(state: Equilibrium, variant: int = 0, modes: int = moments.MODES[0]) -> Linear:
    """Return the equations on the contours `variant`, with `modes` moments where there is noise."""
    m = state._wiring
    cells = [
        _noisy(state, p, modes) if m.noise[p] else _noiseless(state, p, variant)
        for p in range(m.size)
    ]
    ends = np.cumsum([0, *(len(own.output) for own in cells)])
    count, size = ends[-1], 2 * ends[-1] + len(m.slow)
    directions = size + len(m.delayed_signals)
    request = f"the stability of {size} variables"
    _checks.fits_in_memory(16.0 * directions * (3 * size + m.slots.count), request, "simulate it")

    slots = np.zeros((m.slots.count, 2, directions))
    slots[:, 0], change = state._slots[:, None], slots[:, 1]
    slots[m.size : 2 * m.size, 0] = state._v[:, None]
    for p, own in enumerate(cells):
        at = np.arange(ends[p], ends[p + 1])
        for columns, w in ((at, own.output), (count + at, 1j * own.output)):
            change[p, columns], change[m.size + p, columns] = w.real / (np.pi * m.tau[p]), w.imag
    change[np.r_[m.slopes["slot"], m.delayed_signals["slot"]], np.arange(2 * count, directions)] = 1
    evaluate_arrays(m.operations, slots)

    rows = np.zeros((count, directions), dtype=complex)
    for p, own in enumerate(cells):
        links, real = m.links[m.links["target"] == p], slice(ends[p], ends[p + 1])
        force = m.gap[p] * change[m.size + p] + links["drive"] @ change[links["slot"]]
        leak = -links["shunt"] @ change[links["slot"]]
        rows[real] = np.outer(own.by_force, force) + np.outer(own.by_leak, leak)
        rows[real, real] += own.own
        rows[real, count + real.start : count + real.stop] += 1j * own.own
        rows[real] /= m.tau[p]
    whole = np.vstack([rows.real, rows.imag, change[m.slopes["slope"]]])
    return Linear(whole[:, :size], whole[:, size:], change[m.sent, :size])


def _chebyshev(count: int) -> tuple[Floats, Floats, Floats]:
    """Return points from 0 to 1, their barycentric weights, and the matrix of d/dx."""
    x = (1 - np.cos(np.pi * np.arange(count + 1) / count)) / 2
    weights = (-1.0) ** np.arange(count + 1) * np.r_[0.5, np.ones(count - 1), 0.5]
    slope = weights / weights[:, None] / (x[:, None] - x + np.eye(count + 1))
    return x, weights, slope - np.diag(slope.sum(axis=1))


def frequency(state: Equilibrium) -> float:
    """Return the rate of the populations' fastest motion, in the inverse unit of time."""
    m = state._wiring
    return float((np.maximum(m.voltage_scale(state._current), abs(state._u) ** 0.5) / m.tau).max())


def _points(state: Equilibrium) -> int:
    """Return how many points resolve every oscillation that a delay can sustain."""
    turns = frequency(state) * state._wiring.longest_delay
    return math.ceil(2 * turns + 4 + 20 * min(turns, 1) ** 0.25)


def resolved(state: Equilibrium, values: Complexes) -> Bools:
    """Tell for which eigenvalues of the `jacobian` each delay acts as ``exp(-λ delay)`` should."""
    keep, (_, _, slope) = np.full(len(values), True), _chebyshev(_points(state))
    for delay in state._wiring.delays:
        z = values * delay
        keep &= (abs(z) < 2 * len(slope)) & (z.real > -30)
        shifted = slope[1:, 1:] + z[keep, None, None] * np.eye(len(slope) - 1)
        passed = solve(shifted, -slope[None, 1:, 0])[:, -1]  # singular where a weight is zero
        keep[keep] = abs(passed - np.exp(-z[keep])) < 1e-7 * np.maximum(abs(passed), 1)
    return keep | (values.real > 0)


def growth(state: Equilibrium) -> float:
    """Return the largest real part of the eigenvalues; NaN if that would outlast most runs."""
    m, modes = state._wiring, moments.MODES[0]
    cells = sum(
        modes * len(_noisy_nodes(m, p)[0]) if m.noise[p] else len(m.shape[p]._nodes()[0])
        for p in range(m.size)
    )
    if 2 * cells + len(m.slow) + len(m.slots.sent) * _points(state) > _MOST_VARIABLES:
        return math.nan
    found = float(np.linalg.eigvals(jacobian(state, linearise(state))).real.max())
    return 0.0 if abs(found) < (1e-6 if m.has_contour else 1e-9) * frequency(state) else found


def jacobian(state: Equilibrium, linear: Linear) -> Floats:
    """Return one matrix for `linear` and its delays, whose leading eigenvalues are the roots."""
    delayed_signals, size, count = state._wiring.delayed_signals, len(linear.own), _points(state)
    if not len(delayed_signals):
        return linear.own
    total = size + count * len(linear.sent)
    request = f"the stability of delays that need {total} variables"
    _checks.fits_in_memory(40.0 * total**2, request, "shorten the delays, or simulate")
    x, weights, slope = _chebyshev(count)
    matrix = np.pad(linear.own, (0, total - size))
    for signal, present in enumerate(linear.sent):
        mine = np.flatnonzero(delayed_signals["signal"] == signal)
        length = delayed_signals["delay"][mine].max()
        values = np.eye(count + 1, total, size + signal * count - 1)  # of the signal at x
        values[0] = np.pad(present, (0, total - size))
        matrix[size + signal * count :][:count] = -slope[1:] @ values / length
        terms = weights / (delayed_signals["delay"][mine, None] / length - x + 1e-300)
        matrix[:size] += linear.arriving[:, mine] @ (terms / terms.sum(axis=1)[:, None]) @ values
    return matrix
