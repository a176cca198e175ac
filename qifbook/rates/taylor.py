"""Compiled Taylor-series integration of the firing-rate equations.

Each Taylor coefficient is a convolution of the earlier ones. A step of high order is then cheap,
the last coefficients set its length with no rejected steps, and the series is its own interpolant.

The state is complex: w at each node, then the slow variables. Series run in powers of
(t - t_step)/unit, where unit is the shortest τ.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Complexes, Floats
from .._runtime import kernel
from ..model.tape import evaluate
from ..model.wiring.switches import trusted_step
from ..model.wiring.wiring import System


class Series(NamedTuple):
    """Work space, with the order along the last axis."""

    state: Complexes  # (variables, order + 1)
    slots: Floats  # (slots, order + 1); see `Slots`
    leak: Floats  # (populations, order + 1): the links' part of B
    force: Complexes  # (populations,): A - η at the order in hand
    spare: Floats  # (2, order + 3); with delays, the second row begins with the next step's length


@kernel()
def expand(m: System, series: Series) -> None:
    """Fill in the coefficients that follow from the state, the currents and the delayed signals."""
    y, slots, leak, force, _ = series
    nodes, size, order = len(m.eta), len(m.tau), y.shape[1] - 1
    for k in range(order + 1):
        for p in range(size):
            force[p] = 0
        for n in range(nodes):
            force[m.owner[n]] += m.weight[n] * y[n, k]
        for p in range(size):
            slots[p, k], slots[size + p, k] = force[p].real / (math.pi * m.tau[p]), force[p].imag
            force[p], leak[p, k] = slots[2 * size + p, k] + m.gap[p] * slots[size + p, k], 0.0
        for i in range(len(m.slopes)):
            slots[m.slopes[i].slot, k] = y[nodes + i, k].real
        if len(m.operations):
            evaluate(m.operations, slots, k)
        if k == order:
            break
        step = m.unit / (k + 1)
        for i in range(len(m.slopes)):
            y[nodes + i, k + 1] = slots[m.slopes[i].slope, k] * step
        for i in range(len(m.links)):
            link = m.links[i]
            signal = slots[link.slot, k]
            force[link.target] += complex(link.drive.real * signal, link.drive.imag * signal)
            leak[link.target, k] -= link.shunt * signal
        for n in range(nodes):
            p = m.owner[n]
            square = 0j
            for j in range((k + 1) // 2):
                square += y[n, j] * y[n, k - j]
            square += square
            if k % 2 == 0:
                square += y[n, k // 2] * y[n, k // 2]
            net = force[p] - square + (m.eta[n] if k == 0 else 0j)
            dx = -net.imag - m.gap[p] * y[n, k].real
            dy = net.real - m.gap[p] * y[n, k].imag
            if m.has_shunt:
                for j in range(k + 1):
                    dx += leak[p, j] * y[n, k - j].real
                    dy += leak[p, j] * y[n, k - j].imag
            factor = step / m.tau[p]
            y[n, k + 1] = complex(dx * factor, dy * factor)


@kernel(inner=True)
def step_length(m: System, series: Series, tolerance: float, t: float) -> float:
    """Return the time in which the last two terms grow to `tolerance`; zero if one is not finite.

    Half-widths are held to a relative error of their own, so a tiny rate stays positive. The step
    from `t` also stops short of any switch in a mechanism, which those terms may not show.
    """
    y = series.state
    nodes, order = len(m.eta), y.shape[1] - 1
    length = math.inf
    for k in range(order - 1, order + 1):
        worst = 1e-300
        for n in range(nodes):
            scale, x = m.scale[m.owner[n]], abs(y[n, 0].real)
            worst += abs(y[n, k].real) / (x - 0.1 * m.eta[n].imag / scale + 1e-14 * scale)
            worst += abs(y[n, k].imag) / (x + abs(y[n, 0].imag) + 0.1 * scale)
        for i in range(len(m.slopes)):
            worst += abs(y[nodes + i, k].real) / (abs(y[nodes + i, 0].real) + m.slopes[i].floor)
        if not worst < math.inf:
            return 0.0
        length = min(length, (tolerance / worst) ** (1.0 / k))
    if len(m.operations):
        least = 1e-10 + 1e-15 * abs(t) / m.unit  # a step that still moves t and the variables
        length = trusted_step(m.operations, series.slots, order, length, least, 1.0)
    return m.unit * length


@kernel(inner=True)
def take_step(y: Complexes, x: float) -> None:
    """Move the first coefficients on by `x` units of time."""
    for n in range(len(y)):
        re, im = 0.0, 0.0
        for k in range(y.shape[1] - 1, -1, -1):
            re, im = re * x + y[n, k].real, im * x + y[n, k].imag
        y[n, 0] = complex(re, im)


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
