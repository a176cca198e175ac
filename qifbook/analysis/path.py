"""Pseudo-arclength continuation: one follower for steady states, cycles and bifurcations.

Let X hold the unknowns and the parameters, and f(X) = 0 be one equation fewer than those. Its
solutions form curves. From a point on one, whose unit tangent T solves f′(X) T = 0, a step of
length δ predicts X′ = X + δT, and corrects that by Newton's method within the plane normal to T:

    f(X) = 0,    T · (X - X′) = 0.

The parameter is one coordinate among the others, so a fold is no obstacle. Appendix E derives this
in "Following steady states". In the code X, T and δ are `x`, `direction` and `h`.
"""

import inspect
import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from .. import _checks
from .._checks import Floats
from ..state.equilibrium.matrices import interruptible

SINGULAR = 1e-7  # a singular value this far below the largest counts as zero


class _HasSize(Protocol):
    size: int  # the number of unknowns


Problem = TypeVar("Problem", bound=_HasSize)


class ParameterSpan(NamedTuple):
    """A parameter's span, over which a coordinate p runs from 0 to 1."""

    low: float
    high: float

    def __call__(self, p: float) -> float:
        """Return the parameter's value."""
        low, high = self
        if low * high > 0 and not 1 / 100 < high / low < 100:
            # Towards the larger end the steps are even, and towards the smaller, even in the log.
            small, large = sorted((low, high), key=abs)
            x, knee = p if low > 0 else 1 - p, large / 8
            ends = [math.log(math.expm1(end / knee)) for end in (small, large)]
            found = knee * math.log1p(math.exp(ends[0] * (1 - x) + ends[1] * x))
        else:
            found = low * (1 - p) + high * p
        return low if p <= 0 else high if p >= 1 else float(min(max(found, low), high))


def parameter_name(make_model: Callable[..., Any]) -> str:
    """Return what `make_model` calls its first argument, for the label of an axis."""
    try:
        return next(iter(inspect.signature(make_model).parameters))
    except (ValueError, StopIteration):  # a built-in function has no signature
        return "parameter"


def check_maker(make_model: Any, example: str = "J: Population(Lorentzian(-5, 1), J)") -> None:
    """Refuse a `make_model` that is not a function."""
    if not callable(make_model):
        raise TypeError(
            f"make_model must be a function, got {_checks.show(make_model)}; "
            f"pass, say, lambda {example}"
        )


def family(make: Callable[..., Problem], *axes: ParameterSpan) -> Callable[..., Problem]:
    """Return `make` as a function of a coordinate along each of `axes`, with a short memory.

    It refuses equations whose size is not that in the middle.
    """
    middle = [axis(0.5) for axis in axes]
    size = make(*middle).size

    @lru_cache(8)
    def at(*coordinates: float) -> Problem:
        values = [axis(p) for axis, p in zip(axes, coordinates)]
        if (problem := make(*values)).size != size:
            here, there = (", ".join(f"{x:g}" for x in place) for place in (values, middle))
            raise ValueError(
                f"make_model must keep the same slow variables, got others at {here} than at "
                f"{there}; start the span just above a rise or facilitation of zero"
            )
        return problem

    return at


def equilibrated(matrix: Floats) -> Floats:
    """Return `matrix` with each row divided by its largest entry."""
    return np.asarray(matrix / (abs(matrix).max(axis=1, keepdims=True) + 1e-300))


class PathStep(NamedTuple):
    """A point of a curve, the way on, and the length to try next: zero once it has left."""

    x: Floats
    direction: Floats
    length: float


class Path:
    """The curves on which n - 1 equations in n coordinates hold; a subclass supplies them.

    Coordinates are of order one. The last `bounded` are parameters, and stay between 0 and 1.
    """

    bounded = 1
    tolerance = 1e-11  # of the coordinates
    straight = 0.98  # the least cosine between successive directions
    corner = 1e-6  # a step this short may turn by any angle
    shortest = 1e-10  # step, below which the curve is lost

    def __init__(self, step: float) -> None:
        self.step = step
        self._latest: tuple[Floats | None, Floats] = None, np.empty(0)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the residual and its Jacobian."""
        raise NotImplementedError

    def tidy(self, x: Floats) -> Floats:
        """Return a solution, rid of any drift that the residual cannot see."""
        return x

    def leaps(self, a: Floats, b: Floats) -> bool:
        """Tell whether a step from `a` to `b` could pass over something that neither end shows."""
        return False

    def solve(self, bordered: Floats, residual: Floats) -> Floats:
        """Return the step of Newton's method, or raise `LinAlgError`."""
        return np.asarray(interruptible(np.linalg.solve, bordered, residual))

    def end(self, a: Floats, b: Floats) -> Floats | None:
        """Return the point between two neighbours at which the curve stops, if it does."""
        return None

    def lost(self, x: Floats) -> None:
        """Raise or warn, because the curve cannot be followed beyond `x`."""

    def tangent(self, x: Floats, previous: Floats) -> Floats:
        """Return the direction of the curve at `x`, in the sense of `previous`."""
        jacobian = self._latest[1] if self._latest[0] is x else self.linearise(x)[1]
        if len(x) < 16:  # this also works at right angles to `previous`, but costs more
            _, sizes, axes = np.linalg.svd(equilibrated(jacobian))
            direction = axes[-1]
            if sizes[-1] < SINGULAR * sizes[0]:  # curves cross here, so go straight on
                free = axes[np.sum(sizes >= SINGULAR * sizes[0]) :]
                direction = free.T @ (free @ previous + 1e-9 * (np.arange(len(free)) == 0))
        else:
            bordered = np.vstack([jacobian, previous + 1e-9 * np.cos(np.arange(len(x)))])
            direction = self.solve(bordered, 1.0 * (np.arange(len(x)) == len(x) - 1))
        direction = direction / np.linalg.norm(direction)
        return np.asarray(direction if direction @ previous >= 0 else -direction, dtype=float)

    def correct(self, x: Floats, normal: Floats) -> Floats | None:
        """Return the curve's crossing of the plane through `x`, or None if Newton fails."""
        before, parameters = 0.0, slice(-self.bounded, None)
        for _ in range(12):
            residual, jacobian = self.linearise(x)
            try:
                change = self.solve(np.vstack([jacobian, normal]), np.append(residual, 0))
            except np.linalg.LinAlgError:
                return None
            x, size = x - change, float(abs(change).max())
            if not (size < 0.2 and abs(x[parameters] - 0.5).max() <= 0.5 + 1e-9):
                return None
            x[parameters] = x[parameters].clip(0, 1)
            # What remains is at most the last change times the rate at which the changes shrink.
            if size < self.tolerance or size * size < self.tolerance * before:
                self._latest = self.tidy(x), jacobian
                return self._latest[0]
            before = size
        return None

    def advance(self, x: Floats, direction: Floats, h: float) -> PathStep | None:
        """Take the longest safe step up to `h`; None if there is none."""
        while h >= self.shortest:
            guess, normal, leaves = x + h * direction, direction, False
            for k in range(-self.bounded, 0):
                if not 0 <= guess[k] <= 1:
                    edge, normal, leaves = float(guess[k] > 1), np.zeros(len(x)), True
                    if x[k] == edge:
                        return PathStep(x, direction, 0.0)
                    guess = x + (edge - x[k]) / direction[k] * direction
                    guess[k], normal[k] = edge, 1
            new = None if self.leaps(x, guess) else self.correct(guess, normal)
            if new is not None and np.linalg.norm(new - guess) < 0.3 * h and not self.leaps(x, new):
                turned = self.tangent(new, direction)
                if turned @ direction > self.straight or h < self.corner:
                    return PathStep(new, turned, 0.0 if leaves else min(1.5 * h, self.step))
            h /= 2
        return None

    def follow(self, start: Floats, direction: Floats) -> tuple[list[Floats], bool]:
        """Walk to an end or back to `start`; tell whether the curve closed."""
        points, h = [start], self.step
        while h:
            x = points[-1]
            if (step := self.advance(x, direction, h)) is None or len(points) > 2000 / self.step:
                self.lost(x)
                break
            new, direction, h = step
            if len(points) > 3 and new is not x and self.passes(x, new, start):
                return [*points, start], True
            if new is not x and (last := self.end(x, new)) is not None:
                return [*points, last], False
            points += [new] * (new is not x)
        return points, False

    def between(self, a: Floats, b: Floats, fraction: float) -> Floats:
        """Return the point of the curve that lies this `fraction` of the way from `a` to `b`."""
        guess = a + fraction * (b - a)
        found = self.correct(guess, b - a) if 0 < fraction < 1 else None
        return guess if found is None else found

    def locate(self, a: Floats, b: Floats, test: Callable[[Floats], float]) -> tuple[float, Floats]:
        """Return where `test` changes its sign: the fraction of the way from `a`, and the point."""
        from scipy.optimize import brentq

        points, values = {0.0: a, 1.0: b}, {0.0: test(a), 1.0: test(b)}

        def along(fraction: float) -> float:
            if fraction not in points:
                # A guess from the nearest points stays on this curve, even where another crosses.
                low = max(known for known in points if known < fraction)
                high = min(known for known in points if known > fraction)
                share = (fraction - low) / (high - low)
                guess = points[low] + share * (points[high] - points[low])
                found = self.correct(guess, b - a)
                points[fraction] = guess if found is None else found
                values[fraction] = test(points[fraction])
            return values[fraction]

        if np.sign(values[0]) == np.sign(values[1]):  # it is at an end, and rounding moved it out
            fraction = float(abs(values[1]) < abs(values[0]))
        else:
            fraction = float(brentq(along, 0, 1, xtol=max(self.tolerance, 1e-11), disp=False))
        return fraction, points[fraction]

    def passes(self, a: Floats, b: Floats, x: Floats) -> bool:
        """Tell whether the curve goes through `x` on its way from `a` to `b`."""
        fraction = float((x - a) @ (b - a)) / max(float((b - a) @ (b - a)), 1e-300)
        if not -1e-6 <= fraction <= 1 + 1e-6 or np.linalg.norm(x - a) > 2 * self.step:
            return False
        return bool(np.linalg.norm(self.between(a, b, fraction) - x) < 1e-6)

    def curves(self, seeds: Iterable[Floats]) -> list[list[Floats]]:
        """Return the curves through `seeds`, each once."""
        found: list[list[Floats]] = []
        for x in seeds:
            near = (
                curve[k : k + 2]
                for curve in found
                for k in np.flatnonzero(np.linalg.norm(curve - x, axis=1)[:-1] <= 2 * self.step)
            )
            if any(self.passes(a, b, x) for a, b in near):
                continue
            direction = self.tangent(x, np.eye(len(x))[-1])
            onward, closed = self.follow(x, direction)
            found.append(onward if closed else self.follow(x, -direction)[0][:0:-1] + onward)
        return found
