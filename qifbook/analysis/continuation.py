"""Steady states along any parameter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Bools, Floats, Ints
from .._runtime import progress
from ..model.population import Model
from ..state.equilibrium.equilibria import all_states
from ..state.equilibrium.self_consistency import SelfConsistency
from .path import Axis, Path, check_maker, family
from .steady import Constants, SteadyState, condition

_SEEDS = 9  # parameter values searched for states, so that separate curves are found too


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """Steady states along a parameter. A circuit's is indexed by name: ``branch["e"].r``.

    Attributes
    ----------
    parameter : ndarray
        Its value at each point, in order along the curves and so not monotonic past a fold.
    states : tuple of SteadyState
        The state at each point. The folds and Hopf points are among them.
    curve : ndarray of int
        Which connected curve each point lies on.
    folds : ndarray
        Rising parameter values of the saddle-node bifurcations, and of any pitchforks.
    hopf : ndarray
        Rising parameter values of the Hopf bifurcations.
    """

    parameter: Floats
    states: tuple[SteadyState[Any], ...]
    curve: Ints
    folds: Floats
    hopf: Floats
    _name: str | None = None

    def _column(self, variable: str) -> Floats:
        if self._name is None and self.states[0]._wiring.is_circuit:
            name = self.states[0]._wiring.names[0]
            raise TypeError(f"a circuit has several populations; pick one, as in branch[{name!r}]")
        own = self.states if self._name is None else [s[self._name] for s in self.states]
        return np.array([getattr(state, variable) for state in own])

    @property
    def r(self) -> Floats:
        """The firing rate at each point, in the inverse unit of `tau`."""
        return self._column("r")

    @property
    def v(self) -> Floats:
        """The dimensionless mean voltage at each point."""
        return self._column("v")

    @property
    def stable(self) -> Bools:
        """Whether each point is stable."""
        return np.array([state.stable for state in self.states])

    def __getitem__(self, name: str) -> "Branch":
        self.states[0][name]  # raises if there is no such population
        return replace(self, _name=name)

    def __repr__(self) -> str:
        folds, hopf = (", ".join(f"{x:.6g}" for x in own) for own in (self.folds, self.hopf))
        return f"Branch({len(self.states)} points, folds=[{folds}], hopf=[{hopf}])"


def _far_apart(first: SteadyState[Any], second: SteadyState[Any]) -> bool:
    """Tell whether leading eigenvalues moved so far that a pair may have crossed and come back."""
    m = first._wiring
    count = 1 if m.has_contour or m.noise.any() else 3
    for ours, theirs in permutations((first.eigenvalues, second.eigenvalues)):
        for value in ours[:count] if len(theirs) else ():
            other = theirs[np.argmin(abs(theirs - value))]
            if abs(other - value) > 0.4 * (abs(other) + abs(value)) + 0.05 * abs(ours[:3]).max():
                return True
    return False


class SteadyPath(Path):
    """Curves of steady states, among which are the `known` ones, a row of unknowns for each.

    A point is (asinh(x/fine)/reach, p), for the unknowns x of `SelfConsistency` and parameters p.
    """

    def __init__(
        self, at: Callable[..., SelfConsistency], step: float, known: list[Floats]
    ) -> None:
        super().__init__(step)
        self.at = at
        first, last = (at(*[end] * self.bounded) for end in (0.0, 1.0))
        scale = np.maximum(first.scale, last.scale)
        fine = np.maximum(np.minimum(first.wiring.spread, last.wiring.spread), 1e-20 * scale)
        largest = np.abs(known).max(axis=0)
        others = np.where(largest > 1e-12, largest, 1)[first.inputs :]
        self.fine = first.per_unknown(fine, others)
        self.reach = first.per_unknown(2 * np.arcsinh(scale / fine), 4.0)

    def point(self, unknowns: Floats, *p: float) -> Floats:
        """Return the coordinates of a steady state."""
        return np.append(np.arcsinh(unknowns / self.fine) / self.reach, p)

    def place(self, x: Floats) -> tuple[SelfConsistency, Floats]:
        """Return the condition at the point `x`, and its unknowns."""
        own = self.at(*x[-self.bounded :])
        return own, own.admissible(self.fine * np.sinh(x[: -self.bounded] * self.reach))

    def tidy(self, x: Floats) -> Floats:
        """Undo a drift out of the admissible inputs."""
        return self.point(self.place(x)[1], *x[-self.bounded :])

    def state(self, x: Floats) -> SteadyState[Any]:
        """Return the steady state at `x`."""
        own, u = self.place(x)
        return SteadyState._from(own.equilibrium(u))

    def determinant(self, x: Floats) -> float:
        """Return a number that changes its sign at a fold."""
        own, u = self.place(x)
        return float(np.linalg.det(own(u)[1]))

    def nudged(self, x: Floats, k: int) -> tuple[Floats, float]:
        """Return `x` with coordinate `k` moved a little, never out of its range, and how far."""
        moved, h = x.copy(), 1e-7 if x[k] < 0.5 else -1e-7
        moved[k] += h
        return moved, h

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the residual and its Jacobian."""
        own, u = self.place(x)
        residual, jacobian, _ = own(u)
        moves = (self.nudged(x, k) for k in range(-self.bounded, 0))
        slopes = [(self.at(*y[-self.bounded :])(u)[0] - residual) / h for y, h in moves]
        stretch = self.fine * self.reach * np.cosh(x[: -self.bounded] * self.reach)
        return residual, np.column_stack([jacobian * stretch, *slopes])

    def lost(self, x: Floats) -> None:
        """Refuse a branch that cannot be followed."""
        raise ValueError(
            f"the branch has a corner at {self.place(x)[0].wiring.model}; make_model must "
            "vary smoothly, and identical neurons need noise or a small width of eta"
        )

    def refined(self, curve: list[Floats]) -> Iterator[tuple[Floats, SteadyState[Any]]]:
        """Yield the points with their states, and more wherever the eigenvalues move fast."""
        ahead: list[tuple[Floats, Any, int]] = [(x, None, 0) for x in curve[:0:-1]]
        here, state = curve[0], self.state(curve[0])
        yield here, state
        while ahead:
            x, known, depth = ahead.pop()
            there = known or self.state(x)
            if depth < 14 and _far_apart(state, there):
                ahead += [(x, there, depth + 1), (self.between(here, x, 0.5), None, depth + 1)]
            else:
                here, state = x, there
                yield here, state

    def hopf_points(self, a: Floats, b: Floats, ends: list[SteadyState[Any]]) -> Iterator[float]:
        """Locate them between neighbouring points, as fractions of the way."""
        k, more = sorted(int(np.sum(state.eigenvalues.real > 0)) for state in ends)

        def eigenvalue(x: Floats) -> complex:
            values = self.state(x).eigenvalues
            return values[k] if k < len(values) and values[k].real else -1e-300 + 1j

        while k < more - 1:  # a complex pair takes two places; a lone crossing is a fold
            fraction = self.locate(a, b, lambda x: eigenvalue(x).real)
            if eigenvalue(self.between(a, b, fraction)).imag:
                yield fraction
                k += 1
            k += 1


class Point(NamedTuple):
    """A steady state on a branch. Its `kind` is "fold", "hopf" or, mostly, empty."""

    p: float
    state: SteadyState[Any]
    curve: int
    kind: str = ""


def survey(
    at: Callable[[float], SelfConsistency], points: int, is_rough: bool = False
) -> list[Point]:
    """Return the steady states for p from 0 to 1, in order along their curves.

    A survey that `is_rough` cuts corners, which does not change the bifurcations that it locates.
    """
    seeds = 5 if is_rough else _SEEDS
    starts = [(state._x, p) for p in np.linspace(0, 1, seeds) for state in all_states(at(p))]
    path = SteadyPath(at, 1 / points, [x for x, _ in starts])
    if is_rough:
        path.straight = 0.85
    curves, found = path.curves(path.point(*start) for start in starts), []
    with progress(sum(map(len, curves)), "branch") as report:
        for number, curve in enumerate(curves):
            a, before, sign = curve[0], None, False
            for b, state in path.refined(curve):
                was, sign = sign, path.determinant(b) > 0
                if before is not None:
                    events = [(own, "hopf") for own in path.hopf_points(a, b, [before, state])]
                    if sign != was:
                        events.append((path.locate(a, b, path.determinant), "fold"))
                    for fraction, kind in sorted(events):
                        x = path.between(a, b, fraction)
                        found.append(Point(x[-1], path.state(x), number, kind))
                found.append(Point(b[-1], state, number))
                a, before = b, state
                report(len(found))
    return found


def branch(
    make_model: Callable[[float], Model],
    span: tuple[float, float],
    *,
    current: Constants = 0.0,
    points: int = 100,
) -> Branch:
    """Follow all steady states along a parameter, through folds, and locate the bifurcations.

    Parameters
    ----------
    make_model : function
        Returns the Population or Circuit for one value of the parameter, on which it must depend
        smoothly. It is never called outside `span`.
    span : (float, float)
        The lowest and highest value, in the parameter's own unit.
    current : float; for a circuit, a dict by name
        A constant, dimensionless input.
    points : int
        Least number of points across the span. They follow the logarithm where it covers decades,
        and more are added where the eigenvalues move fast. Two bifurcations that undo each other
        between neighbours are missed, as is a closed curve narrower than an eighth of the span.

    Returns
    -------
    Branch
    """
    value = Axis(*_checks.span("span", span))
    check_maker(make_model)
    at = family(lambda x: condition(make_model(x), current), value)
    p, states, numbers, kinds = zip(*survey(at, _checks.whole("points", points, 10)))
    parameter = np.array([value(own) for own in p])
    folds, hopf = (np.sort(parameter[np.array(kinds) == kind]) for kind in ("fold", "hopf"))
    return Branch(parameter, states, np.array(numbers), folds, hopf)
