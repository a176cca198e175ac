"""How much a mechanism that is not linear in v loses by seeing only the mean of v over a step.

If v changes by Δ at a steady pace, the mean of f(v) is close to the mean of f at the two Gauss
points v ± Δ/√12. Its distance from f at the mean of v estimates the step's error, with the change
since the last step standing for Δ. The errors are summed over the run, and held against how much f
changes over the usual range of v.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Floats, Records
from ..._runtime import kernel
from ..arrays import record_type
from .evaluation import evaluate
from .piecewise import PiecewiseCurrent
from .wiring import Wiring

_TOLERATED = 0.002  # the share of its dependence on v that a result may miss


class _WatchedResult(NamedTuple):
    """A mechanism's current, conductance or slope."""

    slot: int
    missed: float  # the sum over steps of the estimated error
    dependence: float  # and of how much the result changes over the usual range of v


class _WatchedVoltage(NamedTuple):
    """A population's mean voltage."""

    last: float  # in the previous step
    usual_range: float


class Curvature(NamedTuple):
    """The sums so far. There are no `results` if the mechanisms are linear in v."""

    results: Records
    voltages: Records
    trial: Floats  # (slots, 1): room to evaluate the tape at other voltages
    found: Floats  # (results, 5): and for its results there


def watch_curvature(wiring: Wiring, current: PiecewiseCurrent) -> Curvature:
    """Return the sums for the start of a run under `current`."""
    results, voltages = [], []
    if wiring.is_nonlinear_in("v"):
        slopes = [variable.slope for variable in wiring.slots.variables]
        outputs = wiring.links["slot"][wiring.links["row"] < 0]
        results = [(slot, 0, 0) for slot in [*slopes, *outputs]]
        voltages = [(np.nan, size) for size in wiring.uncoupled_scale(current.peak())]
    return Curvature(
        np.array(results, record_type(_WatchedResult)),
        np.array(voltages, record_type(_WatchedVoltage)),
        np.zeros((wiring.slots.count, 1)),
        np.zeros((len(results), 5)),
    )


@kernel(inner=True)
def note_curvature(curvature: Curvature, operations: Records, slots: Floats) -> None:
    """Add the terms of the step whose means are in `slots`."""
    results, voltages, trial, found = curvature
    size = len(voltages)
    for slot in range(len(slots)):
        trial[slot, 0] = slots[slot, 0]
    for point in range(5):  # v, the two Gauss points, and the two ends of the usual range
        for p in range(size):
            v, voltage = slots[size + p, 0], voltages[p]
            distance = (v - voltage.last) / math.sqrt(12) if point < 3 else voltage.usual_range
            trial[size + p, 0] = v + (-distance if point % 2 else distance) if point else v
        evaluate(operations, trial, np.int64(0))
        for i in range(len(results)):
            found[i, point] = trial[results[i].slot, 0]
    for i in range(len(results)):
        result, f = results[i], found[i]
        missed = abs((f[1] + f[2]) / 2 - f[0])
        result.missed += missed if math.isfinite(missed) else 0.0
        result.dependence += 1e-12 * abs(f[0])  # so that rounding does not count
        for point in range(3, 5):
            change = abs(f[point] - f[0])
            result.dependence += change / 2 if math.isfinite(change) else 0.0
    for p in range(size):
        voltages[p].last = slots[size + p, 0]


def check_curvature(curvature: Curvature, dt: float, allowance: float = 0.0) -> None:
    """Warn if v changed too much within the steps of length `dt`."""
    shares = curvature.results["missed"] / (curvature.results["dependence"] + 1e-300)
    if (worst := shares.max(initial=0)) > _TOLERATED + allowance:
        _checks.warn(
            f"dt={dt:g} is too coarse for a Feedback that is not linear in v, which sees only the "
            f"mean of v over each step and so is off by {min(worst, 1):.1%} or more; "
            f"use dt={dt * max(_TOLERATED / (2 * worst), 0.02):.2g} and compare"
        )
