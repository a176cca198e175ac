"""One curve of cycles, followed from a start to its end, with the bifurcations on the way.

The shooting equations of `orbit` are followed in the parameter by `path`. A cycle bifurcates where
its multipliers μ, apart from a free cycle's 1, meet the unit circle. So each kind is a change of
sign of a product:

    a fold: Π(μᵢ - 1),    a period doubling: Π(μᵢ + 1),    a torus: Π(μᵢμⱼ - 1) over i < j.

See chapter 16, "Floquet multipliers", and for doublings chapter 8, "The route to chaos".
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Floats
from ..path import Path, PathStep
from .cycles import Cycle
from .field import Field
from .orbit import Chart, Orbit

_STEP = 1 / 30
_MOST = 3000  # cycles on one curve
_NUDGE = 1e-6  # of a coordinate, for a derivative by differences
KINDS = ("fold", "doubling", "torus")


class CyclePoint(NamedTuple):
    """A cycle on a branch. Its `kind` is one of `KINDS` or, mostly, empty."""

    p: float
    cycle: Cycle[Any, Any]
    kind: str = ""


class Walk(NamedTuple):
    """The cycles of a curve in order, and why and where it ends."""

    points: list[CyclePoint]
    end: str
    p: float


class CyclePath(Path):
    """The cycles near `base`. A point holds the coordinates of its `Chart`, and then p."""

    tolerance, straight, shortest = 1e-9, 0.9, 1e-7

    def __init__(self, at: Callable[[float], Field], base: Orbit) -> None:
        super().__init__(_STEP)
        self.at, self.chart = at, Chart(base)

    def orbit(self, x: Floats) -> Orbit:
        """Return the orbit at `x`."""
        return self.chart.orbit(x, self.at(x[-1]))

    def origin(self, p: float) -> Floats:
        """Return the point of the base, whose parameter is `p`."""
        return np.append(np.zeros(self.chart.size), p)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the residual and its Jacobian."""
        orbit, h = self.orbit(x), _NUDGE if x[-1] < 0.5 else -_NUDGE
        residual = self.chart.residual(x, orbit, orbit.shot.states)
        other = self.chart.orbit(x, self.at(x[-1] + h))
        ends = other.field.shoot(other.states, other.times[:-1], other.times[1:]).states
        slope = (self.chart.residual(x, other, ends) - residual) / h
        return residual, np.column_stack([self.chart.jacobian(orbit), slope])

    def recut(
        self, x: Floats, direction: Floats, orbit: Orbit
    ) -> tuple["CyclePath", Floats, Orbit]:
        """Return the path around `orbit` with its segments evened out, and the way on in it.

        The last result is the orbit a `_NUDGE` further on, cut at the same places.
        """
        times, ahead = orbit.spaced(), self.orbit(x + _NUDGE * direction)
        path = CyclePath(self.at, orbit.through(times))
        ahead = ahead.through(np.interp(times, orbit.times, ahead.times))
        way = np.append(path.chart.coordinates(ahead) / _NUDGE, direction[-1])
        return path, way / np.linalg.norm(way), ahead

    def stride(
        self, x: Floats, way: Floats, h: float, last: CyclePoint
    ) -> tuple[PathStep, CyclePoint] | None:
        """Advance from `last`, but not over a cycle of half the period, to the same curve again.

        There p turns back, although no multiplier passes 1.
        """
        while step := self.advance(x, way, h):
            new = CyclePoint(step.x[-1], Cycle(self.orbit(step.x)))
            turns_back = way[-1] * step.direction[-1] < -1e-10 and h > 1e-3
            if not turns_back or _test("fold", last.cycle) * _test("fold", new.cycle) < 0:
                return step, new
            h /= 2
        return None

    def events(self, a: Floats, b: Floats, first: CyclePoint, last: CyclePoint) -> list[CyclePoint]:
        """Return the bifurcations between neighbouring points."""
        found = []
        for kind in KINDS:
            if _test(kind, first.cycle) * _test(kind, last.cycle) < 0:
                fraction, x = self.locate(a, b, partial(self._test_at, kind))
                cycle: Cycle[Any, Any] = Cycle(self.orbit(x))
                values = cycle._multipliers[1]  # two real ones with a product of 1 are no torus
                if kind != "torus" or np.any(abs(abs(values[values.imag != 0]) - 1) < 1e-4):
                    found.append((fraction, CyclePoint(x[-1], cycle, kind)))
        return [point for _, point in sorted(found, key=lambda event: event[0])]

    def _test_at(self, kind: str, x: Floats) -> float:
        return _test(kind, Cycle(self.orbit(x)))


def _test(kind: str, cycle: Cycle[Any, Any]) -> float:
    """Return a number that changes its sign as a multiplier, or a product of two, passes ±1."""
    values = cycle._multipliers[1]
    if kind == "torus":
        values = values / (1 + 1e-100 * abs(values))  # lest a product overflow
        values = np.outer(values, values)[np.tri(len(values), k=-1, dtype=bool)]
    terms = (values + (1 if kind == "doubling" else -1)) / (abs(values) + 1)
    return float(np.cos(np.angle(terms).sum()) * abs(terms).min(initial=1))


def _lopsidedness(orbit: Orbit, unit: Floats) -> Floats:
    """Return how an orbit differs from itself half a period later.

    It vanishes where a cycle shrinks to a steady state, or onto a cycle of half its period.
    """
    later = orbit.at((orbit.times[:-1] + orbit.period / 2) % orbit.period).states
    return ((later - orbit.states) / (2 * unit)).ravel()


def _smallest(orbit: Orbit) -> float:
    """Return the lopsidedness at which a curve begins or ends; 0 if it cannot vanish."""
    if not orbit.field.forcing:
        return 2e-3
    return 0.0 if orbit.periods % 2 else 2e-3 / orbit.periods


def _divergence(before: CyclePoint, last: CyclePoint, briefest: float) -> float | None:
    """Return the p at which the period becomes infinite, once a free orbit all but stops."""
    orbit, growth = last.cycle._orbit, last.cycle.period / before.cycle.period
    if orbit.field.forcing or growth <= 1:
        return None
    ranges = np.ptp(orbit.states, axis=0) + 1e-6 * orbit.scale[0]
    pace = orbit.period * np.max(abs(orbit.shot.velocities) / ranges, axis=1).min()
    if pace < 1e-4:  # beside a saddle, where p converges exponentially in the period
        return last.p
    p = last.p + (last.p - before.p) / (growth**2 - 1)  # towards a fold, as its inverse square
    return p if pace < 0.03 and orbit.period > 20 * briefest and 0 <= p <= 1 else None


def passes(a: CyclePoint, b: CyclePoint, seed: CyclePoint, at: Callable[[float], Field]) -> bool:
    """Tell whether a curve goes through `seed` on its way from `a` to `b`."""
    goal = seed.cycle._phased
    periods = a.cycle.period, b.cycle.period
    if (a.p - seed.p) * (b.p - seed.p) > 0 or not 0.8 < goal.period / max(periods) < 1.25:
        return False
    nearer = min(a, b, key=lambda point: abs(point.p - seed.p))
    path = CyclePath(at, nearer.cycle._orbit)
    x, along = path.origin(nearer.p), path.origin(1.0)
    for _ in range(6):  # along the curve, which may be near a fold, towards the seed's parameter
        way = path.tangent(x, along)
        guess = x + np.clip((seed.p - x[-1]) / way[-1], -_STEP, _STEP) * way
        guess[-1] = np.clip(guess[-1], 0, 1)
        is_there = abs(guess[-1] - seed.p) < 1e-12
        if (new := path.correct(guess, along if is_there else way)) is None:
            return False
        x = new
        if is_there:
            break
    reached = Cycle(path.orbit(x))._phased
    starts = np.arange(0, reached.period * 0.999, reached.field.forcing or reached.period)
    miss = abs(reached.at(starts).states - goal.states[0]) / goal.scale[0]
    return bool(miss.max(axis=1).min() < 1e-5)


def _walk(path: CyclePath, x: Floats, direction: Floats, h: float, may_close: bool) -> Walk:
    """Follow the curve from `x`, cutting each cycle anew."""
    points = [CyclePoint(x[-1], Cycle(path.orbit(x)))]
    briefest = points[0].cycle.period
    while h and len(points) < _MOST:
        last, orbit = points[-1], points[-1].cycle._orbit
        path, direction, ahead = path.recut(x, direction, orbit)
        x = path.origin(last.p)
        if smallest := _smallest(orbit):
            now, then = (_lopsidedness(near, path.chart.unit) for near in (path.chart.base, ahead))
            if (shrinking := now @ (now - then) / _NUDGE) > 0:
                size, left = np.linalg.norm(now), now @ now / shrinking  # the way to its zero
                if size < smallest and left < _STEP:  # p varies as its square
                    is_point = not orbit.field.forcing and orbit.swing < 20 * smallest
                    p = last.p + direction[-1] * left / 2
                    return Walk(points, "hopf" if is_point else "doubling", p)
                h = min(h, 0.6 * float(left))
        if (taken := path.stride(x, direction, h, last)) is None:
            return Walk(points, "stalled", last.p)
        step, new = taken
        if step.x is x:
            break
        if may_close and len(points) > 3 and passes(last, new, points[0], path.at):
            return Walk([*points, *_until(path, x, step.x, last, points[0])], "closed", points[0].p)
        points += [*path.events(x, step.x, last, new), new]
        x, direction, h = step
        briefest = min(briefest, new.cycle.period)
        if h and (limit := _divergence(last, new, briefest)) is not None:
            return Walk(points, "infinite period", limit)
    return Walk(points, "span" if len(points) < _MOST else "stalled", points[-1].p)


def _until(
    path: CyclePath, a: Floats, b: Floats, last: CyclePoint, seed: CyclePoint
) -> list[CyclePoint]:
    """Return the points that close a curve, whose `seed` lies between `a` and `b`."""
    b = path.locate(a, b, lambda x: x[-1] - seed.p)[1]
    return [*path.events(a, b, last, seed), seed]


def walk_from(at: Callable[[float], Field], seed: CyclePoint, sense: float) -> Walk:
    """Follow the curve through a cycle, at first with p rising or, if `sense` is -1, falling."""
    path = CyclePath(at, seed.cycle._orbit)
    x = path.origin(seed.p)
    return _walk(path, x, path.tangent(x, path.origin(sense)), _STEP / 2, may_close=True)


def emerge(at: Callable[[float], Field], p: float, parent: Orbit, mode: Floats) -> Walk | None:
    """Follow the curve that grows out of `parent` at `p`, by changing its states along `mode`."""
    size = np.linalg.norm(mode / parent.scale) / np.sqrt(len(mode))
    for h in _smallest(parent) * np.array([1, 0.2, 0.04]):
        path = CyclePath(at, Orbit(parent.field, parent.states + h / size * mode, parent.times))
        way = path.origin(0.0)
        way[: mode.size] = (mode / path.chart.unit).ravel()
        if (x := path.correct(path.origin(p), way)) is not None:
            return _walk(path, x, path.tangent(x, way), h, may_close=False)
    return None
