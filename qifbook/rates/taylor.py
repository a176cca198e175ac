"""One Taylor step of the firing-rate equations, ``τ dw/dt = i(A - w²) + Bw``; see `equations`.

Write w = Σ w_k s^k, where s is the time since the step began, in units of the shortest τ. Equal
powers of s on both sides give each coefficient from the earlier ones:

    (k + 1) w_(k+1) τ/unit = i(A_k - Σ_j w_j w_(k-j)) + Σ_j B_j w_(k-j).

Slow variables follow in the same way from the tape. A step of high order is then cheap, the last
coefficients set its length with no rejected steps, and the series is its own interpolant. Chapter
5 derives the equations in "Two equations", and appendix F compares this method with Runge and
Kutta's in "What the engine does differently".
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Complexes, Floats
from .._runtime import kernel
from ..model.wiring.evaluation import evaluate
from ..model.wiring.switches import trusted_step
from ..model.wiring.wiring import System
from .equations import right_hand_side


class Series(NamedTuple):
    """The Taylor coefficients of one step, with the order along the last axis."""

    state: Complexes  # (variables, order + 1): w at each node, then the slow variables
    slots: Floats  # (slots, order + 1); see `Slots`
    B: Floats  # (populations, order + 1): the links' part of B
    drive: Complexes  # (populations,): the input A - η, at the order in hand
    spare: Floats  # (2, order + 3); with delays, the second row begins with the next step's length


@kernel(inner=True, inline=True)
def _fill_slots(m: System, series: Series, k: int) -> None:
    """Find order k of r and v, from πτr + iv = Σ weight·w, and then of the rest of the tape."""
    state, slots, nodes, size = series.state, series.slots, len(m.eta), len(m.tau)
    W = series.drive  # which is free until `_sum_inputs`
    for p in range(size):
        W[p] = 0
    for n in range(nodes):
        W[m.owner[n]] += m.weight[n] * state[n, k]
    for p in range(size):
        slots[p, k], slots[size + p, k] = W[p].real / (math.pi * m.tau[p]), W[p].imag
    for i in range(len(m.slopes)):
        slots[m.slopes[i].slot, k] = state[nodes + i, k].real
    if len(m.operations):
        evaluate(m.operations, slots, k)


@kernel(inner=True, inline=True)
def _sum_inputs(m: System, series: Series, k: int) -> None:
    """Find order k of each population's input, I + gap·v + Σ Jτs, and of its B."""
    slots, drive, B, size = series.slots, series.drive, series.B, len(m.tau)
    for p in range(size):
        current, v = slots[2 * size + p, k], slots[size + p, k]
        drive[p], B[p, k] = current + m.gap[p] * v, 0.0
    for i in range(len(m.links)):
        link = m.links[i]
        s = slots[link.slot, k]
        drive[link.target] += complex(link.drive.real * s, link.drive.imag * s)
        B[link.target, k] -= link.shunt * s


@kernel()
def expand(m: System, series: Series) -> None:
    """Fill in the coefficients that follow from the state, the currents and the delayed signals."""
    state, slots, B, drive, _ = series
    nodes, order = len(m.eta), state.shape[1] - 1
    for k in range(order + 1):
        _fill_slots(m, series, k)
        if k == order:
            break
        _sum_inputs(m, series, k)
        integrate = m.unit / (k + 1)  # takes a derivative's term k to the function's term k + 1
        for i in range(len(m.slopes)):
            state[nodes + i, k + 1] = slots[m.slopes[i].slope, k] * integrate
        for n in range(nodes):
            p = m.owner[n]
            dx, dy = right_hand_side(state[n], k, m.eta[n], drive[p], m.gap[p], B[p], m.has_shunt)
            factor = integrate / m.tau[p]
            state[n, k + 1] = complex(dx * factor, dy * factor)


@kernel(inner=True)
def step_length(m: System, series: Series, tolerance: float, t: float) -> float:
    """Return the time in which the last two terms grow to `tolerance`; zero if one is not finite.

    Half-widths are held to a relative error of their own, so a tiny rate stays positive. The step
    from `t` also stops short of any switch in a mechanism, which those terms may not show.
    """
    state = series.state
    nodes, order = len(m.eta), state.shape[1] - 1
    length = math.inf
    for k in range(order - 1, order + 1):
        worst = 1e-300
        for n in range(nodes):
            scale, x = m.scale[m.owner[n]], abs(state[n, 0].real)
            # The size of x includes Δ/U, the half-width that a resting population keeps.
            worst += abs(state[n, k].real) / (x - 0.1 * m.eta[n].imag / scale + 1e-14 * scale)
            worst += abs(state[n, k].imag) / (x + abs(state[n, 0].imag) + 0.1 * scale)
        for i in range(len(m.slopes)):
            worst += abs(state[nodes + i, k].real) / (
                abs(state[nodes + i, 0].real) + m.slopes[i].floor
            )
        if not worst < math.inf:
            return 0.0
        length = min(length, (tolerance / worst) ** (1.0 / k))
    if len(m.operations):
        least = 1e-10 + 1e-15 * abs(t) / m.unit  # a step that still moves t and the variables
        length = trusted_step(m.operations, series.slots, order, length, least, 1.0)
    return m.unit * length


@kernel(inner=True)
def take_step(state: Complexes, x: float) -> None:
    """Move the first coefficients on by `x` units of time."""
    for n in range(len(state)):
        re, im = 0.0, 0.0
        for k in range(state.shape[1] - 1, -1, -1):
            re, im = re * x + state[n, k].real, im * x + state[n, k].imag
        state[n, 0] = complex(re, im)


def make_series(system: System, slots: int, order: int) -> Series:
    """Allocate the work space for an odd `order`."""
    size, terms = len(system.tau), order + 1
    return Series(
        np.zeros((len(system.eta) + len(system.slopes), terms), dtype=complex),
        np.zeros((slots, terms)),
        np.zeros((size, terms)),
        np.zeros(size, dtype=complex),
        np.zeros((2, terms + 2)),
    )
