"""From spikes to the signals that links carry, over half a network's step or one fixed step.

Each signal is known by its *area*, its integral over the half-step, in which spikes arrive at a
constant rate r. The areas pass through three stages, here with the book's chapter for each:

    run_mechanisms   dx/dt = f(x, r, v, I), by Taylor series                        (13 and 14)
    run_delays       r(t - delay), from a ring of earlier areas                     (15)
    run_filters      (1 + rise d/dt)(1 + decay d/dt) s = r, which is solved exactly (10)

A mechanism sees the means of r, v and I over the half-step, which is enough wherever it is linear
in them. If it is not linear in I, it is given the current itself. The course of v within a step is
not known, so there the error is estimated as the run goes; see `curvature`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Floats, Ints, Records
from ..._runtime import kernel
from ..arrays import record_type
from ..features import Feature
from .curvature import Curvature, note_curvature, watch_curvature
from .evaluation import evaluate
from .past import History
from .piecewise import PiecewiseCurrent, expand_current
from .switches import trusted_step
from .wiring import Wiring

ORDER = 4
AREA = ORDER + 1  # the column of the slots that follows the Taylor coefficients
_BRIEF = 1e-8  # a switch within this part of the duration is crossed as a jump
_MOST_SUBSTEPS = 1_000_000  # a mechanism that needs more in one call is running away
# A model with nothing else has no use for `Mechanisms`.
_WITHOUT_MECHANISMS = (
    Feature.CIRCUIT
    | Feature.ANY_CURRENTS
    | Feature.NOISE
    | Feature.CAUCHY_NOISE
    | Feature.GAP_JUNCTIONS
    | Feature.PARALLEL_CONNECTIONS
    | Feature.SPREAD_WEIGHTS
    | Feature.CONDUCTANCE
    | Feature.SYNAPTIC_KINETICS
)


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


class _Progress(NamedTuple):
    """How far the mechanisms have come."""

    start: float  # the time of the first half-step
    taken: int  # half-steps since then
    piece: int  # of the current
    work: int  # operations evaluated since the last pause


class Mechanisms(NamedTuple):
    """What only a model with mechanisms or delays needs."""

    operations: Records
    slopes: Records
    delayed_signals: Records
    sent: Ints
    ring: Floats  # (signals, half-steps) of areas
    clock: Ints  # (1,): the half-steps so far
    ramps: Ints  # the voltages that are not constant, but rise by their coefficient of order 1
    progress: Records  # (1,)
    current: PiecewiseCurrent | None  # only if some mechanism is not linear in I
    curvature: Curvature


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
    rows = [
        (*synapse[:3], *_solve_filter(synapse.rise, synapse.decay, half))
        for synapse in wiring.slots.filters
    ]
    return np.array(rows, record_type(_Filter))


def make_mechanisms(
    wiring: Wiring, histories: list[History], current: PiecewiseCurrent, t: float, half: float
) -> Mechanisms | None:
    """Tabulate the mechanisms and delays, if there are any, for half-steps of `half` from `t`."""
    if wiring.has_only(_WITHOUT_MECHANISMS):
        return None
    length = math.ceil(wiring.longest_delay / half) + 2
    _checks.fits_in_memory(100 * length * len(histories), "the delays", "shorten them or raise dt")
    edges = half * np.arange(-length, 1.0)
    ring = np.array([past.reaching(-edges[0]).areas(edges) for past in histories])
    delayed_signals = [
        (k, slot, *divmod(delay / half, 1)) for k, slot, delay in wiring.delayed_signals.tolist()
    ]
    return undelayed_mechanisms(wiring, current, t)._replace(
        delayed_signals=np.array(delayed_signals, record_type(_DelayInSteps)),
        sent=wiring.sent,
        ring=ring.reshape(-1, length),
        clock=np.array([length]),
    )


def undelayed_mechanisms(wiring: Wiring, current: PiecewiseCurrent, t: float) -> Mechanisms:
    """Tabulate the mechanisms from the time `t`, for a solver that keeps the past by itself."""
    layout = wiring.slots
    return Mechanisms(
        operations=wiring.operations[: len(layout.operations)],
        slopes=wiring.slopes[: len(layout.variables)],
        delayed_signals=np.empty(0, record_type(_DelayInSteps)),
        sent=np.empty(0, dtype=np.int64),
        ring=np.empty((0, 0)),
        clock=np.empty(0, dtype=np.int64),
        ramps=np.empty(0, dtype=np.int64),
        progress=np.array([(t, 0, 0, 0)], record_type(_Progress)),
        current=current if wiring.is_nonlinear_in("I") else None,
        curvature=watch_curvature(wiring, current),
    )


def ring_histories(mechanisms: Mechanisms, half: float) -> list[History]:
    """Return the contents of the ring."""
    rates = np.roll(mechanisms.ring, -mechanisms.clock[0], axis=1) / half
    return [History(half * np.arange(-len(row), 0.0), row[:, None]) for row in rates]


@kernel(inner=True)
def _follow_current(
    current: PiecewiseCurrent | None, progress: Records, done: float, duration: float, slots: Floats
) -> float:
    """Write the series of I after the part `done` of the half-step; return how far it holds."""
    if current is None:
        return math.inf
    t, size = progress.start + (progress.taken + done) * duration, len(current.powers)
    last = len(current.edges) - 2
    while progress.piece < last and current.edges[progress.piece + 1] < t + 1e-6 * duration:
        progress.piece += 1
    expand_current(current, progress.piece, t, duration, slots[2 * size : 3 * size, :AREA])
    return (current.edges[progress.piece + 1] - t) / duration if progress.piece < last else math.inf


@kernel(inner=True)
def needs_pause(mechanisms: Mechanisms) -> bool:
    """Tell whether stiff mechanisms have worked for so long that Ctrl-C should be looked at."""
    progress = mechanisms.progress[0]
    if progress.work < 5_000_000:
        return False
    progress.work = 0
    return True


@kernel(inner=True)
def run_mechanisms(mechanisms: Mechanisms, slots: Floats, duration: float) -> int:
    """Move the variables on under the step's inputs, and find the areas of their results.

    Returns the number of Taylor steps that this took.
    """
    operations, slopes, progress = mechanisms.operations, mechanisms.slopes, mechanisms.progress[0]
    if len(mechanisms.curvature.results):
        note_curvature(mechanisms.curvature, operations, slots)
    for i in range(len(operations)):
        slots[operations[i].out, AREA] = 0.0
    for i in range(len(slopes)):
        slots[slopes[i].slot, AREA] = 0.0
    left, substeps = 1.0, 0  # `left` and the length x of a Taylor step are parts of the `duration`
    while left > 0:
        x = min(left, _follow_current(mechanisms.current, progress, 1 - left, duration, slots))
        for k in range(ORDER + 1):
            evaluate(operations, slots, k)
            for i in range(len(slopes) if k < ORDER else 0):
                slots[slopes[i].slot, k + 1] = slots[slopes[i].slope, k] * (duration / (k + 1))
        trusted = trusted_step(operations, slots, ORDER, x, _BRIEF, 0.15)
        worst = 1e-100  # the last terms, relative to their variables
        for i in range(len(slopes)):
            z = slots[slopes[i].slot]
            worst += abs(z[ORDER]) / (abs(z[0]) + 1e6 * slopes[i].floor)
        x = x if worst * x**4 < 1e-5 else math.sqrt(math.sqrt(1e-5 / worst))
        x, substeps = min(x, trusted), substeps + 1
        if trusted == _BRIEF:  # the series mean nothing here, so take Euler's step
            x = trusted
            for k in range(1, ORDER + 1):
                for i in range(len(operations)):
                    slots[operations[i].out, k] = 0.0
                for i in range(len(slopes) if k > 1 else 0):
                    slots[slopes[i].slot, k] = 0.0
        if not x >= min(left, 1e-9) or substeps > _MOST_SUBSTEPS:  # the caller finds the NaN
            x, left = math.nan, 0.0
        for i in range(len(operations) + len(slopes)):  # sum each series, and its integral
            is_variable = i >= len(operations)
            z = slots[slopes[i - len(operations)].slot if is_variable else operations[i].out]
            value, area = 0.0, 0.0
            for k in range(ORDER, -1, -1):
                value, area = value * x + z[k], (area + z[k] * (1 / (k + 1))) * x
            z[0], z[AREA] = value, z[AREA] + duration * area
        for slot in mechanisms.ramps:
            slots[slot, 0] += slots[slot, 1] * x
        left -= x
    progress.taken += 1
    progress.work += substeps * len(operations)
    return substeps


@kernel(inner=True)
def run_delays(mechanisms: Mechanisms, slots: Floats) -> None:
    """Put this half-step's areas into the ring, and take out the delayed ones."""
    ring, length = mechanisms.ring, mechanisms.ring.shape[1]
    now = mechanisms.clock[0] % length
    for signal in range(len(mechanisms.sent)):
        ring[signal, now] = slots[mechanisms.sent[signal], AREA]
    for i in range(len(mechanisms.delayed_signals)):
        delayed = mechanisms.delayed_signals[i]
        then = now - delayed.lag  # a negative index counts from the ring's end
        later, earlier = ring[delayed.signal, then], ring[delayed.signal, then - 1]
        slots[delayed.slot, AREA] = later + delayed.fraction * (earlier - later)
    mechanisms.clock[0] += 1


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
