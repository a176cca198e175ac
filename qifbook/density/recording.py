"""What a run of the density writes down as it goes: samples, integrals and its last moments."""

import math
from typing import NamedTuple

from .._checks import Complexes, Floats, Ints
from .._runtime import kernel
from ..model.wiring.wiring import System
from ..state.equilibrium.moments import SPONGE_START


class Recording(NamedTuple):
    """The output of a run."""

    times: Floats
    shown: Ints  # the slots that are sampled
    samples: Floats  # (shown, times)
    moments: Complexes  # (groups, times, modes + 1), weighted
    frames: Complexes  # (groups, times)
    group: Ints  # of each node; those with one frame are summed
    knots: Floats  # rows of t, the slots `shown` and their integrals, close enough to interpolate
    tail: Floats  # (1,): the largest moment so far at the edge of the sponge
    steps: Ints  # (1,): how many so far


@kernel(inner=True)
def note_sample(
    system: System, state: Complexes, slots: Floats, recording: Recording, sample: int
) -> None:
    """Write the signals, and each group's frame and moments."""
    for row in range(len(recording.shown)):
        recording.samples[row, sample] = slots[recording.shown[row], 0]
    for node in range(len(system.eta)):
        group, weight = recording.group[node], system.weight[node].conjugate()
        recording.frames[group, sample] = state[node, -1]
        for m in range(recording.moments.shape[2]):
            recording.moments[group, sample, m] += weight * state[node, m]


@kernel(inner=True)
def note_knot(
    system: System,
    origin: Floats,
    slots: Floats,
    totals: Floats,
    recording: Recording,
    t: float,
    count: int,
    is_due: bool,
) -> int:
    """Add to `count` knots if one `is_due`, or some πτr + iv has moved by 3% since the last."""
    size, rows = len(system.tau), len(recording.shown)
    for p in range(size if count else 0):
        last, per_rate = recording.knots[count - 1], math.pi * system.tau[p]
        r, v = slots[p, 0], slots[size + p, 0]
        moved = per_rate * abs(r - last[1 + p]) + abs(v - last[1 + size + p])
        is_due |= moved > 0.03 * (per_rate * abs(r) + abs(v - origin[p]) + 0.01 * system.scale[p])
    if count and not is_due:
        return count
    recording.knots[count, 0] = t
    for row in range(rows):
        recording.knots[count, 1 + row] = slots[recording.shown[row], 0]
        recording.knots[count, 1 + rows + row] = totals[recording.shown[row]]
    return count + 1


@kernel(inner=True)
def note_tail(system: System, state: Complexes, recording: Recording) -> None:
    """Keep the largest size of a population's last three undamped moments, summed over groups."""
    nodes, edge = len(system.eta), int(SPONGE_START * (recording.moments.shape[2] - 1))
    for m in range(edge - 2, edge + 1):
        moment, size = 0j, 0.0
        for node in range(nodes):
            moment += system.weight[node].conjugate() * state[node, m]
            if node + 1 == nodes or recording.group[node + 1] != recording.group[node]:
                moment, size = 0j, size + abs(moment.real) + abs(moment.imag)
            if node + 1 == nodes or system.owner[node + 1] != system.owner[node]:
                recording.tail[0], size = max(recording.tail[0], size), 0.0
