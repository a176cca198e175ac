"""Where the curves of cycles in a span start, and which of those starts give the same curve.

At a Hopf point, where the steady state y* has the eigenvalue iω with the eigenvector q, small
cycles are ``y* + ε Re(q exp(iωt))``; see appendix E, "The birth of the rhythm". At a period
doubling they are the old cycle twice over, plus and then minus ε times the mode whose multiplier
is -1. Other curves are entered where a run settles on them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._checks import Floats
from ..._runtime import progress
from ...state.equilibrium import linear
from ...state.equilibrium.self_consistency import SelfConsistency
from ...state.initial import Initial
from ..continuation import survey
from . import attractor, floquet
from .attractor import NoCycleError
from .cycle_path import CyclePoint, Walk, emerge, passes, walk_from
from .cycles import Cycle, find
from .field import Field
from .orbit import Orbit

_SEEDS = (0.0, 1.0, 0.5, 0.25, 0.75)  # where in the span the motion from `initial` is followed

Fields = Callable[[float], Field]
Curve = tuple[tuple[str, float], Walk]  # how and at which p it begins, and the rest


class _Birth(NamedTuple):
    """A bifurcation at which cycles grow out of `parent`, along `mode`."""

    kind: str
    p: float
    parent: Orbit
    mode: Floats


def _hopf_points(at: Fields) -> Iterator[_Birth]:
    @lru_cache(8)
    def equation(p: float) -> SelfConsistency:
        return SelfConsistency(at(p).wiring, at(p).current.powers[:, 0, 0])

    for p, state, _, kind in survey(equation, 25, is_rough=True):
        if kind == "hopf":
            values, vectors = np.linalg.eig(linear.linearise(state).present)
            k = np.argmin(np.where(values.imag > 0, abs(values.real), np.inf))
            turn = np.linspace(0, 2 * np.pi, 13)
            rest = Orbit(at(p), np.tile(at(p).state(state), (12, 1)), turn / values[k].imag)
            rest = Orbit(rest.field, rest.states[:1].repeat(len(t := rest.spaced()) - 1, 0), t)
            mode = np.outer(np.exp(values[k].imag * 1j * t[:-1]), vectors[:, k]).real
            yield _Birth("hopf", p, rest, mode)


def _doublings(at: Fields, initial: Initial, periods: int) -> Iterator[_Birth]:
    for _, walk in curves(at, initial, periods // 2):
        for p, cycle, kind in walk.points:
            if kind == "doubling":
                half, mode = cycle._orbit, floquet.flipping_mode(cycle._orbit)
                times = np.append(half.times, half.period + half.times[1:])
                twice = Orbit(half.field, np.tile(half.states, (2, 1)), times)
                yield _Birth("doubling", p, twice, np.vstack([mode, -mode]))


def _seeds(field: Field, initial: Initial, periods: int) -> list[Orbit]:
    """Return the cycle that `initial` leads to; failing that, forced ones that it comes near."""

    def fits(orbit: Orbit) -> bool:
        return not field.forcing or orbit.periods == periods

    with suppress(NoCycleError):
        if fits(orbit := find(field, initial, periods, rounds=5)._orbit):
            return [orbit]
    near = attractor.recurrent(field, field.state(initial), periods) if field.forcing else ()
    return [orbit for orbit in near if fits(orbit)]


def _is_retraced(start: tuple[str, float], walk: Walk, others: list[Walk]) -> bool:
    """Tell whether a curve that stalled was followed to its `start` from the other end."""
    return walk.end == "stalled" and any(
        other.end == start[0] and abs(other.p - start[1]) < 1e-4 for other in others
    )


def curves(at: Fields, initial: Initial, periods: int) -> list[Curve]:
    """Return each curve once, with how and where it begins."""
    if at(0.5).forcing:
        births = [] if periods % 2 else list(_doublings(at, initial, periods))
    else:
        births = list(_hopf_points(at))
    found, total = [], len(births) + len(_SEEDS)

    def arrived(walk: Walk) -> Walk:
        """Put an end exactly on the bifurcation that it has reached, which then starts no curve."""
        period = walk.points[-1].cycle.period
        for k in np.argsort([abs(birth.p - walk.p) for birth in births]):
            kind, p, parent, _ = births[k]
            if (
                kind == walk.end
                and abs(p - walk.p) < 0.01
                and abs(parent.period / period - 1) < 0.1
            ):
                return walk._replace(p=births.pop(k).p)
        return walk

    with progress(total, "cycles") as report:
        while births:
            kind, p, parent, mode = births.pop(0)
            walk = emerge(at, p, parent, mode)
            found.append(((kind, p), arrived(walk) if walk else Walk([], "stalled", p)))
            report(total - len(births) - len(_SEEDS))
        walks = [walk for _, walk in found]
        found = [(start, walk) for start, walk in found if not _is_retraced(start, walk, walks)]
        for k, p in enumerate(_SEEDS):
            for seed in (CyclePoint(p, Cycle(orbit)) for orbit in _seeds(at(p), initial, periods)):
                steps = (pair for _, walk in found for pair in pairwise(walk.points))
                if not any(passes(a, b, seed, at) for a, b in steps):
                    on = walk_from(at, seed, 1)
                    back = Walk([], "closed", p) if on.end == "closed" else walk_from(at, seed, -1)
                    whole = on._replace(points=back.points[:0:-1] + on.points)
                    found.append(((back.end, back.p), whole))
            report(total - len(_SEEDS) + k + 1)
    return found
