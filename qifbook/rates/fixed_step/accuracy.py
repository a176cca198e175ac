"""The length of the fixed step, and the warnings for what it does not resolve.

The error grows as (U dt/τ)², where U is the size of the voltages; appendix A measures this for the
network in "Error against the step". What U does not foresee is looked for once the run is over.
"""

import math
from functools import cache

import numpy as np

from ... import _checks
from ..._checks import Floats, Records
from ...model.arrays import whole_if_near
from ...model.currents import Currents
from ...model.features import Feature
from ...model.wiring.curvature import Curvature, check_curvature
from ...model.wiring.wiring import Wiring
from ...state.grid import Grid, checked_step, peak_current

_SUITABLE, _COARSE, TOO_COARSE = 0.12, 0.5, 1.0  # values of U dt/τ
# What acts on a lone population at the instant of its spikes, and so within the step that has them.
INSTANT = (
    Feature.ANY_CURRENTS
    | Feature.CAUCHY_NOISE
    | Feature.PARALLEL_CONNECTIONS
    | Feature.SPREAD_WEIGHTS
    | Feature.CONDUCTANCE
)


def switching_on_v(wiring: Wiring) -> list[int]:
    """Return the populations with a Feedback that may switch on v."""
    if not wiring.has(Feature.FEEDBACK):
        return []
    switches = cache(lambda feedback: feedback._equations.may_switch_on("v"))
    return [p for p, pop in enumerate(wiring.populations) if any(map(switches, pop._feedbacks))]


def feedback_links(wiring: Wiring) -> Records:
    """Return the links that carry a Feedback's current or conductance."""
    return wiring.links[wiring.links["row"] < 0]


def choose_step(wiring: Wiring, grid: Grid, current: Currents, dt: float | None) -> float:
    """Return the step: `dt` or one that suits the model, shortened until it divides the span."""
    peak = grid.peak if dt else peak_current(wiring, current, grid)
    speed = max((wiring.voltage_scale(peak) / wiring.tau).max(), 0.4 * grid.regular.frequency())
    usual, span = 0.01 * wiring.tau.min(), grid.times[-1] - grid.times[0]
    suitable = usual / math.ceil(usual * speed / _SUITABLE)
    dt = checked_step(grid, dt, suitable, _COARSE / speed)
    steps = whole_if_near(span / dt, abs(grid.times[0]) / dt)
    return float(dt if steps % 1 == 0 < steps else span / max(math.ceil(steps), 1))


def warn_of_volleys(
    wiring: Wiring, dt: float, sharpest: float, smeared: float, fired: float
) -> None:
    """Warn if steps smeared out many volleys, and anything depends on their timing.

    In spikes per neuron, one step had the `sharpest`, and those with over a half had `smeared` of
    all that were `fired`.
    """
    if sharpest > 0.5 and smeared > 0.01 * fired and not wiring.has_only(INSTANT):
        _checks.warn(
            f"dt={dt:g} is too coarse for the sharpest volleys, which fire half a "
            "population in one step and so are passed on up to half a step early or late; "
            f"use dt={dt / 4:.2g} and compare"
        )


def feedback_pace(wiring: Wiring, dt: float, peaks: Floats) -> float:
    """Return the largest U dt/τ that one of the `feedback_links` makes at its peak."""
    links = feedback_links(wiring)
    target = links["target"]
    # A conductance g and a current g²/4 together only move the origin of V.
    scale = np.where(links["shunt"], peaks / 2, np.sqrt(peaks)) - np.abs(wiring.origin[target])
    return float(np.max(scale * dt / wiring.tau[target], initial=0))


def warn_of_feedback(
    wiring: Wiring, grid: Grid, dt: float, peaks: Floats, errors: Floats, curvature: Curvature
) -> None:
    """Warn if a Feedback grew too strong for the step, or depends on v too sharply for it.

    For each of the `feedback_links`, `errors` sums the estimated errors of its means over steps.
    """
    if (pace := feedback_pace(wiring, dt, peaks)) > TOO_COARSE:
        _checks.warn(
            f"dt={dt:g} is too coarse for the input that a Feedback reached; check that it "
            f"does not run away, and use dt={dt * _SUITABLE / pace:.2g} or less"
        )
    # A switch on v changes the course of v within the step, which a ramp does not follow. Compare
    # that error, as a mean current, with the one that any fixed step amounts to.
    if not (switching := switching_on_v(wiring)):
        check_curvature(curvature, dt)
        return
    links, span = feedback_links(wiring), grid.times[-1] - grid.times[0]
    target = links["target"]
    scale = wiring.voltage_scale(grid.peak)[target]
    as_current = errors * dt / span * np.where(links["shunt"], scale, 1)
    usual = 0.08 * (scale * dt / wiring.tau[target]) ** 2 * scale**2
    if np.any((as_current > usual) & np.isin(target, switching)):
        _checks.warn(
            f"dt={dt:g} is too coarse for a Feedback that switches so steeply on v, and "
            "halving it may only halve the error; leave dt out, or make the switch less steep"
        )
    else:  # ramps remove the leading error, so only a gross one counts
        check_curvature(curvature, dt, allowance=0.02)
