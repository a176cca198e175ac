"""From spikes to the signals that links carry, over half a network's step or one fixed step.

Each signal is known by its *area*, its integral over the half-step, in which spikes arrive at a
constant rate. Mechanisms are integrated by Taylor series, a delay reads a ring of earlier areas,
and a synapse is solved exactly.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Floats, Ints, Records
from ..._runtime import kernel
from ..arrays import record_type
from ..tape import evaluate
from .past import History
from .switches import trusted_step
from .wiring import Wiring

ORDER = 4
AREA = ORDER + 1  # the column of the slots that follows the Taylor coefficients
_BRIEF = 1e-8  # a switch within this part of the duration is crossed as a jump
_MOST_SUBSTEPS = 1_000_000  # a mechanism that needs more in one call is running away


class _Filter(NamedTuple):
    """Half a step of a synapse, as a linear map of its stages and of the area that feeds it."""

    feed: int
    rising: int
    decaying: int
    rising_by_rising: float
    rising_by_feed: float
    decaying_by_rising: float
    decaying_by_decaying: float
    decaying_by_feed: float
    area_by_rising: float
    area_by_decaying: float
    area_by_feed: float


class _DelayInSteps(NamedTuple):
    """A delay of ``lag + fraction`` half-steps."""

    signal: int
    slot: int
    lag: int
    fraction: float


class Mechanisms(NamedTuple):
    """What only a model with mechanisms or delays needs."""

    operations: Records
    slopes: Records
    delayed_signals: Records
    sent: Ints
    ring: Floats  # (signals, half-steps) of areas
    clock: Ints  # (1,): the half-steps so far
    ramps: Ints  # the inputs that are not constant, but rise by their coefficient of order 1


@lru_cache(maxsize=256)  # the links of a large circuit share a few
def _solve_filter(rise: float, decay: float, h: float) -> Floats:
    from scipy.linalg import expm

    rates = np.zeros((4, 4))  # of h·rising, h·decaying, area and feed, with time in units of h
    if rise:
        rates[0, [0, 3]] = -h / rise, h / rise
    rates[1, [1, 0 if rise else 3]] = -h / decay, h / decay
    rates[2, 1] = 1
    units = np.array([h, h, 1])
    matrix = expm(rates)[:3, [0, 1, 3]] * units / units[:, None]
    return np.delete(matrix.ravel(), 1)  # the rise does not feel the decay


def make_slots(wiring: Wiring, slow: Floats) -> Floats:
    """Return the table of slots, with the `slow` variables in their places."""
    slots = np.zeros((wiring.slots.count, AREA + 1))
    slots[wiring.slopes["slot"], 0] = slow
    return slots


def make_filters(wiring: Wiring, half: float) -> Records:
    """Tabulate the synapses for a half-step of length `half`."""
    rows = [(*own[:3], *_solve_filter(own.rise, own.decay, half)) for own in wiring.slots.filters]
    return np.array(rows, record_type(_Filter))


def make_mechanisms(wiring: Wiring, histories: list[History], half: float) -> Mechanisms | None:
    """Tabulate the mechanisms and delays, if there are any, for a half-step of length `half`."""
    if not wiring.slots.operations and not len(wiring.delayed_signals):
        return None
    length = math.ceil(wiring.longest_delay / half) + 2
    _checks.fits_in_memory(100 * length * len(histories), "the delays", "shorten them or raise dt")
    edges = half * np.arange(-length, 1.0)
    ring = np.array([own.reaching(-edges[0]).areas(edges) for own in histories]).reshape(-1, length)
    delayed_signals = [
        (k, slot, *divmod(delay / half, 1)) for k, slot, delay in wiring.delayed_signals.tolist()
    ]
    return undelayed_mechanisms(wiring)._replace(
        delayed_signals=np.array(delayed_signals, record_type(_DelayInSteps)),
        sent=wiring.sent,
        ring=ring,
        clock=np.array([length]),
    )


def undelayed_mechanisms(wiring: Wiring) -> Mechanisms:
    """Tabulate the mechanisms for a solver that keeps the past by itself."""
    layout, none = wiring.slots, np.empty(0, dtype=np.int64)
    tables = wiring.operations[: len(layout.operations)], wiring.slopes[: len(layout.variables)]
    return Mechanisms(
        *tables, np.empty(0, record_type(_DelayInSteps)), none, np.empty((0, 0)), none, none
    )


def histories(mechanisms: Mechanisms, half: float) -> list[History]:
    """Return the contents of the ring."""
    rates = np.roll(mechanisms.ring, -mechanisms.clock[0], axis=1) / half
    return [History(half * np.arange(-len(own), 0.0), own[:, None]) for own in rates]


@kernel(inner=True)
def run_mechanisms(own: Mechanisms, slots: Floats, duration: float) -> int:
    """Move the variables on under constant r, v and I, and find the areas of their results.

    Returns the number of Taylor steps that this took.
    """
    operations, slopes, left, substeps = own.operations, own.slopes, 1.0, 0
    for i in range(len(operations)):
        slots[operations[i].out, AREA] = 0.0
    for i in range(len(slopes)):
        slots[slopes[i].slot, AREA] = 0.0
    while left > 0:
        for k in range(ORDER + 1):
            evaluate(operations, slots, k)
            for i in range(len(slopes) if k < ORDER else 0):
                slots[slopes[i].slot, k + 1] = slots[slopes[i].slope, k] * (duration / (k + 1))
        worst = 1e-100
        for i in range(len(slopes)):
            z = slots[slopes[i].slot]
            worst += abs(z[ORDER]) / (abs(z[0]) + 1e6 * slopes[i].floor)
        x = left if worst * left**4 < 1e-5 else math.sqrt(math.sqrt(1e-5 / worst))
        trusted, order = trusted_step(operations, slots, ORDER, left, _BRIEF, 0.15), ORDER
        x, substeps = min(x, trusted), substeps + 1
        if trusted == _BRIEF:  # the series mean nothing here, so take Euler's step
            x, order = trusted, 1
        if not x >= min(left, 1e-9) or substeps > _MOST_SUBSTEPS:  # the caller finds the NaN
            x, left = math.nan, 0.0
        for i in range(len(operations) + len(slopes)):
            is_variable = i >= len(operations)
            z = slots[slopes[i - len(operations)].slot if is_variable else operations[i].out]
            value, area = 0.0, 0.0
            for k in range(order if is_variable or order == ORDER else 0, -1, -1):
                value, area = value * x + z[k], (area + z[k] * (1 / (k + 1))) * x
            z[0], z[AREA] = value, z[AREA] + duration * area
        for slot in own.ramps:
            slots[slot, 0] += slots[slot, 1] * x
        left -= x
    return substeps


@kernel(inner=True)
def run_delays(own: Mechanisms, slots: Floats) -> None:
    """Put this half-step's areas into the ring, and take out the delayed ones."""
    ring, length = own.ring, own.ring.shape[1]
    now = own.clock[0] % length
    for signal in range(len(own.sent)):
        ring[signal, now] = slots[own.sent[signal], AREA]
    for i in range(len(own.delayed_signals)):
        tap = own.delayed_signals[i]  # a negative index counts from the ring's end
        later, earlier = ring[tap.signal, now - tap.lag], ring[tap.signal, now - tap.lag - 1]
        slots[tap.slot, AREA] = later + tap.fraction * (earlier - later)
    own.clock[0] += 1


@kernel(inner=True)
def run_filters(filters: Records, slots: Floats) -> None:
    """Move the synapses on, and find their areas."""
    for i in range(len(filters)):
        f = filters[i]
        feed, s = slots[f.feed, AREA], slots[f.decaying, 0]
        x = slots[f.rising, 0] if f.rising != f.feed else 0.0
        if f.rising != f.feed:
            slots[f.rising, 0] = f.rising_by_rising * x + f.rising_by_feed * feed
        slots[f.decaying, 0] = (
            f.decaying_by_rising * x + f.decaying_by_decaying * s + f.decaying_by_feed * feed
        )
        slots[f.decaying, AREA] = (
            f.area_by_rising * x + f.area_by_decaying * s + f.area_by_feed * feed
        )
