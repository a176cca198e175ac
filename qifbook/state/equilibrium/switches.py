"""Starts for Newton's method that lie on the mechanisms' steep switches.

A steady state may sit on a switch such as tanh((a - θ)/w). Newton's method reaches it only from
within a few w, since elsewhere the switch is flat and the Jacobian shows nothing of it. So the grid
of inputs is refined until no gauge of `MechanismTape` changes by more than 1 between neighbours.
That takes a number of points proportional to log(1/w).
"""

from typing import NamedTuple

import numpy as np

from ..._checks import Bools, Floats
from .self_consistency import SelfConsistency

GRID = np.linspace(-1, 1, 96)  # as fractions for `SelfConsistency.grid`
_WORK = 4e5  # rows times populations, beyond which the grid is refined no further


class Switches(NamedTuple):
    """Rows of unknowns that resolve every switch. A mask has a column for each population."""

    x: Floats
    is_near: Bools  # whether the row was added for one of that population's switches
    is_on: Bools  # whether a gauge of that population is steepest there


@np.errstate(all="ignore")
def find_switches(equation: SelfConsistency) -> Switches | None:
    """Refine the grid along each population's input; None if it passes over no switch."""
    tape, size = equation.tape, equation.wiring.size
    if tape is None or not len(tape.gauged):
        return None

    def gauges_at(rows: Floats) -> Floats:
        return tape.gauges(equation.slots(rows, equation.rates(rows)))

    fractions, added = np.empty(0), GRID
    x, gauges = np.empty((0, equation.size)), np.empty((0, len(tape.gauged)))
    for _ in range(24):  # each round quarters the intervals, so the last reaches rounding
        rows = equation.in_batches(equation.complete, equation.grid(added[:, None]))
        fractions, order = np.unique(np.append(fractions, added), return_index=True)
        x = np.vstack([x, rows])[order]
        gauges = np.vstack([gauges, equation.in_batches(gauges_at, rows)])[order]
        changes = np.nan_to_num(abs(np.diff(gauges, axis=0)), posinf=0)
        # The ends of an interval may lie on either side of a bump, which only its neighbours show.
        is_coarse = np.convolve(changes.max(axis=1) > 1, [1, 1, 1], "same") > 0
        left, width = fractions[:-1][is_coarse], np.diff(fractions)[is_coarse]
        added = np.setdiff1d(left + width * np.array([[0.25], [0.5], [0.75]]), fractions)
        if not len(added) or (len(fractions) + len(added)) * max(size, 50) > _WORK:
            break
    steepness = changes / np.diff(fractions)[:, None] * (GRID[1] - GRID[0])
    if not np.any(steepness > 1):
        return None
    around = np.pad(steepness, ((1, 1), (0, 0)))
    is_peak = (steepness > 1) & (steepness >= around[:-2]) & (steepness > around[2:])
    masks = np.full((2, size, len(x) - 1), False)
    owners = equation.wiring.slot_owner[tape.gauged]
    np.logical_or.at(masks[0], owners, (steepness > 1).T)
    np.logical_or.at(masks[1], owners, is_peak.T)
    # From intervals to the rows at both of their ends.
    is_near, is_on = np.pad(masks, ((0, 0), (0, 0), (0, 1))) | np.pad(
        masks, ((0, 0), (0, 0), (1, 0))
    )
    return Switches(x, is_near.T, is_on.T)


def onto_switches(equation: SelfConsistency, switches: Switches, starts: Floats) -> Floats:
    """Return `starts` with some populations, from none to all, moved onto a switch at random."""
    rng, starts = np.random.default_rng(0), starts.copy()
    share, count = rng.uniform(0.1, 1.2, len(starts)), len(starts)
    for p in np.flatnonzero(switches.is_near.any(axis=0)):
        near, on = np.flatnonzero(switches.is_near[:, p]), np.flatnonzero(switches.is_on[:, p])
        rows = np.where(rng.random(count) < 0.8, rng.choice(on, count), rng.choice(near, count))
        moved, unknowns = rng.random(count) < share, np.flatnonzero(equation.owner == p)
        starts[np.ix_(moved, unknowns)] = switches.x[np.ix_(rows[moved], unknowns)]
    return starts


def onto_nearest_switch(equation: SelfConsistency, switches: Switches, start: Floats) -> Floats:
    """Return `start` with each population on a switch, if its rate is within 5% of that."""
    r = equation.rates(start)
    distance = np.where(switches.is_on, abs(equation.rates(switches.x) - r), np.inf)
    rows, is_close = distance.argmin(axis=0), distance.min(axis=0) < 0.05 * r
    moved = switches.x[rows[equation.owner], np.arange(equation.size)]
    return np.where(is_close[equation.owner], moved, start)
