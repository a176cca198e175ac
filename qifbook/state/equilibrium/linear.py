"""The equations of small perturbations of a steady state, with exact derivatives.

Each node of a population obeys ``τ dw/dt = i(η + A - w²) + B w``, with w = πτr + iv. About a steady
state, where w = √(u + η - η̄) - iB/2, a small change therefore obeys

    τ dδw/dt = -2i√(u + η - η̄) δw + i δA + w δB,

and δA and δB follow from the changes of the rates, the voltages and the slow variables. Chapter 6
derives the simplest case in "Node, focus or saddle", and appendix C the rest in "Stability". Under
noise the conjugates of the density's moments take the place of w; see `moments`. For the past of a
delayed signal, see `delays`.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Complexes, Floats
from ...model.distributions import Lorentzian, lower_sqrt
from ...model.wiring.evaluation import evaluate_arrays
from ...model.wiring.wiring import Wiring
from . import delays, moments
from .matrices import interruptible
from .self_consistency import Equilibrium

_MOST_VARIABLES = 700  # for which `growth` is worth its time


class _Cells(NamedTuple):
    """A population: ``τ dy/dt = matrix y + by_force δA + by_leak δB``, and ``δw = output · y``."""

    matrix: Complexes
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
    blocks, columns = [], []
    for offset, weight in zip(*_noisy_nodes(m, p)):
        force = np.conj(state._widened[p] + offset) + leak**2 / 4
        z = moments.stationary_moments(force, leak, c, m.noise[p], modes)
        speed = modes * (2 * max(c, abs(force) / c) + abs(leak))
        damping = np.diag(moments.SPONGE_STRENGTH * speed * moments.sponge(modes))
        matrix = moments.generator(force, leak, c, m.noise[p], modes).toarray() - damping
        blocks.append(matrix[1:, 1:].conj())
        columns.append([np.conj(constant @ z / c)[1:], np.conj(linear @ z)[1:], weight * signs[1:]])
    return _Cells(block_diag(*blocks), *np.hstack(columns))


class Linear(NamedTuple):
    """``dy/dt = present y + arriving · (delayed signals) + driven · δI``."""

    present: Floats
    arriving: Floats  # a column for each delayed signal
    sent: Floats  # a row for each signal, which before its delay is ``sent · y``
    driven: Floats  # a column for each population's current, if they were asked for
    rates: Floats  # a row for each population: ``δr = rates · y``


def _undelayed_size(wiring: Wiring, variant: int, modes: int) -> int:
    """Return the length of y."""
    cells = sum(
        modes * len(_noisy_nodes(wiring, p)[0]) if noise else len(shape._nodes(1, variant)[0])
        for p, (shape, noise) in enumerate(zip(wiring.shape, wiring.noise))
    )
    return 2 * cells + len(wiring.slow)


def require_memory(wiring: Wiring, variant: int = 0, modes: int = moments.MODES[0]) -> None:
    """Refuse a model too large for `linearise`."""
    size = _undelayed_size(wiring, variant, modes)
    directions = size + len(wiring.delayed_signals)
    _checks.fits_in_memory(
        16.0 * directions * (3 * size + wiring.slots.count),
        f"the eigenvalues of {size} variables",
        "test a state's stability by a run that starts beside it",
    )


def linearise(
    state: Equilibrium, variant: int = 0, modes: int = moments.MODES[0], with_currents: bool = False
) -> Linear:
    """Return the equations on the contours `variant`, with `modes` moments where there is noise.

    y holds the real parts of all cells, then their imaginary parts, then the slow variables.
    """
    m = state._wiring
    require_memory(m, variant, modes)
    populations = [
        _noisy(state, p, modes) if m.noise[p] else _noiseless(state, p, variant)
        for p in range(m.size)
    ]
    ends = np.cumsum([0, *(len(cells.output) for cells in populations)])
    count, size = ends[-1], 2 * ends[-1] + len(m.slow)
    undriven = size + len(m.delayed_signals)
    directions = undriven + m.size * with_currents

    # Order 1 of the tape gives the change of every slot, for each of those directions.
    slots = np.zeros((m.slots.count, 2, directions))
    slots[:, 0], change = state._slots[:, None], slots[:, 1]
    slots[m.size : 2 * m.size, 0] = state._v[:, None]
    for p, cells in enumerate(populations):
        at = np.arange(ends[p], ends[p + 1])
        for columns, w in ((at, cells.output), (count + at, 1j * cells.output)):
            change[p, columns], change[m.size + p, columns] = w.real / (np.pi * m.tau[p]), w.imag
    change[np.r_[m.slopes["slot"], m.delayed_signals["slot"]], np.arange(2 * count, undriven)] = 1
    change[2 * m.size : 3 * m.size, undriven:] = np.eye(m.size, directions - undriven)
    evaluate_arrays(m.operations, slots)

    rows = np.zeros((count, directions), dtype=complex)
    for p, cells in enumerate(populations):
        links, real = m.links[m.links["target"] == p], slice(ends[p], ends[p + 1])
        force = m.gap[p] * change[m.size + p] + links["drive"] @ change[links["slot"]]
        force += change[2 * m.size + p]
        leak = -links["shunt"] @ change[links["slot"]]
        rows[real] = np.outer(cells.by_force, force) + np.outer(cells.by_leak, leak)
        rows[real, real] += cells.matrix
        rows[real, count + real.start : count + real.stop] += 1j * cells.matrix
        rows[real] /= m.tau[p]
    whole = np.vstack([rows.real, rows.imag, change[m.slopes["slope"]]])
    present, arriving, driven = np.split(whole, [size, undriven], axis=1)
    return Linear(present, arriving, change[m.sent, :size], driven, change[: m.size, :size])


def frequency(state: Equilibrium) -> float:
    """Return the rate of the populations' fastest motion, in the inverse unit of time."""
    m = state._wiring
    return float((np.maximum(m.voltage_scale(state._current), abs(state._u) ** 0.5) / m.tau).max())


def delay_plan(state: Equilibrium) -> delays.Collocation:
    """Return how the delays of `state` are sampled."""
    m = state._wiring
    return delays.collocation(m, frequency(state) if len(m.delayed_signals) else 0.0)


def order(state: Equilibrium) -> int:
    """Return how many variables the eigenvalues take, whose cost grows as its cube."""
    m, plan = state._wiring, delay_plan(state)
    off_loops = len(m.delayed_signals) - len(plan.looped)
    return _undelayed_size(m, 0, moments.MODES[0]) + plan.size + off_loops


def matrix_eigenvalues(
    state: Equilibrium, plan: delays.Collocation, variant: int = 0, modes: int = moments.MODES[0]
) -> Complexes:
    """Return all eigenvalues of one discretisation, with those that it adds to the true ones."""
    linear = linearise(state, variant, modes)
    total = len(linear.present) + plan.size
    _checks.fits_in_memory(
        24.0 * total**2 + 80.0 * plan.points**2,
        f"the eigenvalues of delays that need {total} variables",
        "shorten the delays, or test the state's stability by a run that starts beside it",
    )
    matrix = delays.with_pasts(state._wiring, plan, linear.present, linear.arriving, linear.sent)
    return np.asarray(interruptible(np.linalg.eigvals, matrix), dtype=complex)


def growth(state: Equilibrium) -> float:
    """Return the largest real part of the eigenvalues; NaN if that would outlast most runs."""
    m = state._wiring
    if 2 * m.size > _MOST_VARIABLES or order(state) > _MOST_VARIABLES:
        return math.nan
    try:
        found = float(matrix_eigenvalues(state, delay_plan(state)).real.max())
    except _checks.MemoryLimitError:
        return math.nan
    return 0.0 if abs(found) < (1e-6 if m.has_contour else 1e-9) * frequency(state) else found
