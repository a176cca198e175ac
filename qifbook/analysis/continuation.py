"""Steady states along any parameter, with their folds and Hopf points.

The self-consistency equation f(x, p) = 0 is followed in the parameter p by `path`. Between two
neighbouring points, a bifurcation shows as a change of sign, and is located by Brent's method:

    a fold:          det ∂f/∂x = 0, since one real eigenvalue passes zero;
    a Hopf point:    Re λ = 0, for a pair λ = ±iω.

In a symmetric circuit several real eigenvalues may pass zero at once. The determinant then need
not change its sign, but the number of unstable eigenvalues does. See appendix E, "Following steady
states" and "The birth of the rhythm".
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Bools, Floats, Ints
from .._runtime import progress
from ..model.population import Model
from ..state.columns import Columns, bifurcations, from_rows
from ..state.equilibrium import linear
from ..state.equilibrium.equilibria import all_states
from ..state.equilibrium.matrices import interruptible
from ..state.equilibrium.self_consistency import SelfConsistency
from .path import SINGULAR, ParameterSpan, Path, check_maker, family, parameter_name
from .steady import Constants, SteadyState, self_consistency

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
    _parameter_name: str = "parameter"

    def _column(self, variable: str) -> Floats:
        if self._name is None and self.states[0]._wiring.is_circuit:
            name = self.states[0]._wiring.names[0]
            raise TypeError(f"a circuit has several populations; pick one, as in branch[{name!r}]")
        states = self.states if self._name is None else [s[self._name] for s in self.states]
        return np.array([getattr(state, variable) for state in states])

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

    def to_dict(self) -> Columns:
        """Return a row for each point: parameter, the variables, stable, bifurcation and curve."""
        return {
            "parameter": self.parameter,
            **from_rows(state._variables(self._name) for state in self.states),
            "stable": self.stable,
            "bifurcation": bifurcations(self.parameter, fold=self.folds, hopf=self.hopf),
            "curve": self.curve,
        }

    def __repr__(self) -> str:
        folds, hopf = (", ".join(f"{x:.6g}" for x in values) for values in (self.folds, self.hopf))
        is_picked = self._name is not None or not self.states[0]._wiring.is_circuit
        activity = ".r, .v" if is_picked else "[name].r, [name].v"
        held = f".parameter, {activity}, .stable, .states"
        return f"Branch({len(self.states)} points, folds=[{folds}], hopf=[{hopf}]; holds {held})"


def _far_apart(first: SteadyState[Any], second: SteadyState[Any]) -> bool:
    """Tell whether leading eigenvalues moved so far that a pair may have crossed and come back."""
    m = first._wiring
    count = 1 if m.has_contour or m.noise.any() else 3
    both = first.eigenvalues, second.eigenvalues
    if m.slow:  # the eigenvalue of a variable that acts on nothing must not hide the others
        is_same = abs(both[0][:32, None] - both[1][:32]) <= 1e-12 * abs(both[1][:32])
        both = both[0][:32][~is_same.any(axis=1)], both[1][:32][~is_same.any(axis=0)]
    for ours, theirs in permutations(both):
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
        self._log_determinant: float | None = None
        self.has_switches = first.tape is not None and len(first.tape.gauged) > 0
        if self.has_switches:  # where the curve turns onto one, its radius is the switch's width
            self.tolerance, self.corner, self.shortest = 1e-13, 1e-12, 1e-14

    def point(self, unknowns: Floats, *p: float) -> Floats:
        """Return the coordinates of a steady state."""
        return np.append(np.arcsinh(unknowns / self.fine) / self.reach, p)

    def place(self, x: Floats) -> tuple[SelfConsistency, Floats]:
        """Return the equation at the point `x`, and its unknowns."""
        equation = self.at(*x[-self.bounded :])
        return equation, equation.admissible(self.fine * np.sinh(x[: -self.bounded] * self.reach))

    def tidy(self, x: Floats) -> Floats:
        """Undo a drift out of the admissible inputs."""
        return self.point(self.place(x)[1], *x[-self.bounded :])

    def state(self, x: Floats) -> SteadyState[Any]:
        """Return the steady state at `x`."""
        equation, unknowns = self.place(x)
        return SteadyState._from(equation.equilibrium(unknowns))

    def determinant(self, x: Floats) -> float:
        """Return a multiple of the Jacobian's determinant, which changes its sign at a fold."""
        equation, unknowns = self.place(x)
        sign, logarithm = np.linalg.slogdet(equation(unknowns)[1])
        if self._log_determinant is None and sign:  # that of many unknowns would underflow
            self._log_determinant = float(logarithm)
        return float(sign * math.exp(min(logarithm - (self._log_determinant or 0), 600)))

    def _gauges(self, x: Floats) -> Floats:
        equation, unknowns = self.place(x)
        assert equation.tape
        return equation.tape.gauges(equation.slots(unknowns, equation.rates(unknowns)))

    @np.errstate(all="ignore")
    def leaps(self, a: Floats, b: Floats) -> bool:
        """Tell whether the step could pass over a switch."""
        if not self.has_switches or np.linalg.norm(b - a) < self.corner:
            return False
        change = abs(self._gauges(b) - self._gauges(a))
        return bool(np.any((change > 1) & (change < np.inf)))

    def solve(self, bordered: Floats, residual: Floats) -> Floats:
        """Return Newton's step, less any part in which the equations give no direction.

        Where the curves of a symmetric circuit cross, that part would be rounding divided by zero.
        """
        sizes = abs(bordered).max(axis=1) + 1e-300
        bordered, residual = bordered / sizes[:, None], residual / sizes
        if not np.isfinite(bordered).all():
            raise np.linalg.LinAlgError
        with suppress(np.linalg.LinAlgError):
            probe = np.cos(np.arange(len(residual)) ** 2.0)  # its image shows how singular it is
            step, image = super().solve(bordered, np.column_stack([residual, probe])).T
            if abs(image).max() < 0.01 / SINGULAR:
                return np.asarray(step)
        return np.asarray(interruptible(np.linalg.lstsq, bordered, residual, SINGULAR)[0])

    def nudged(self, x: Floats, k: int) -> tuple[Floats, float]:
        """Return `x` with coordinate `k` moved a little, never out of its range, and how far."""
        moved, h = x.copy(), 1e-7 if x[k] < 0.5 else -1e-7
        moved[k] += h
        return moved, h

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the residual and its Jacobian."""
        equation, unknowns = self.place(x)
        residual, jacobian, _ = equation(unknowns)
        moves = (self.nudged(x, k) for k in range(-self.bounded, 0))
        slopes = [(self.at(*y[-self.bounded :])(unknowns)[0] - residual) / h for y, h in moves]
        by_coordinate = self.fine * self.reach * np.cosh(x[: -self.bounded] * self.reach)
        return residual, np.column_stack([jacobian * by_coordinate, *slopes])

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

    def crossings(
        self, a: Floats, b: Floats, ends: list[SteadyState[Any]], has_turned: bool
    ) -> list[tuple[Floats, str]]:
        """Return the bifurcations between neighbouring points, in order, and their kinds.

        Each eigenvalue that has crossed the imaginary axis is traced by its place in the order of
        real parts. A lone one is found more cheaply by the determinant, whose sign `has_turned`.
        """
        k, more = sorted(int(np.sum(state.eigenvalues.real > 0)) for state in ends)

        def eigenvalue(x: Floats) -> complex:
            values = self.state(x).eigenvalues
            return values[k] if k < len(values) and values[k].real else -1e-300 + 1j

        found, is_lone = [], more == k + 1 and self.determinant(a) != 0
        while k < more and not is_lone:
            fraction, x = self.locate(a, b, lambda x: eigenvalue(x).real)
            state = self.state(x)
            omega = abs(state.eigenvalues[k].imag) if k < len(state.eigenvalues) else math.inf
            if omega > 1e-7 * linear.frequency(state):
                found.append((fraction, x, "hopf"))
                k += 2
            else:
                found.append((fraction, x, "fold"))
                k, has_turned = k + 1, not has_turned
        if has_turned and (self.determinant(a) > 0) != (self.determinant(b) > 0):
            fraction, x = self.locate(a, b, self.determinant)
            found.append((fraction, x, "fold"))
            growths = sorted(self.state(x).eigenvalues, key=abs)[1:]  # without the fold's zero
            if is_lone and np.sum(np.real(growths) > 0) != k:
                found += self._beside_fold(a, b, ends, fraction)
        return [(x, kind) for _, x, kind in sorted(found, key=lambda event: event[0])]

    def _beside_fold(
        self, a: Floats, b: Floats, ends: list[SteadyState[Any]], fold: float
    ) -> list[tuple[float, Floats, str]]:
        """Return the Hopf points that hide beside a fold, a fraction `fold` of the way to `b`.

        If a pair crosses one way and the fold the other, the ends show one crossing in all.
        """
        before, after = (self.between(a, b, fold + 1e-4 * (end - fold)) for end in (0, 1))
        first = self.crossings(a, before, [ends[0], self.state(before)], False)
        second = self.crossings(after, b, [self.state(after), ends[1]], False)
        sides = (0.0, first), (1.0, second)
        return [(side, x, kind) for side, events in sides for x, kind in events if kind == "hopf"]


class SteadyPoint(NamedTuple):
    """A steady state on a branch. Its `kind` is "fold", "hopf" or, mostly, empty."""

    p: float
    state: SteadyState[Any]
    curve: int
    kind: str = ""


def survey(
    at: Callable[[float], SelfConsistency], points: int, is_rough: bool = False
) -> list[SteadyPoint]:
    """Return the steady states for p from 0 to 1, in order along their curves.

    A survey that `is_rough` cuts corners, which does not change the bifurcations that it locates.
    """
    seeds = 5 if is_rough else _SEEDS
    linear.require_memory(at(0.5).wiring)
    starts = [(state._x, p) for p in np.linspace(0, 1, seeds) for state in all_states(at(p))]
    path = SteadyPath(at, 1 / points, [x for x, _ in starts])
    if is_rough:
        path.straight = 0.85
    curves, found = path.curves(path.point(*start) for start in starts), []
    listed: list[tuple[Floats, str]] = []

    def is_new(x: Floats, kind: str) -> bool:
        """Tell a bifurcation from one seen in a repeated eigenvalue, or from a crossing curve."""
        return not any(
            kind == other and abs(x[-1] - y[-1]) < 1e-7 and abs(x - y).max() < 1e-4
            for y, other in listed
        )

    with progress(sum(map(len, curves)), "branch") as report:
        for number, curve in enumerate(curves):
            a, before, sign = curve[0], None, False
            for b, state in path.refined(curve):
                was, sign = sign, path.determinant(b) > 0
                if before is not None:
                    for x, kind in path.crossings(a, b, [before, state], sign != was):
                        if is_new(x, kind):
                            listed.append((x, kind))
                            found.append(SteadyPoint(x[-1], path.state(x), number, kind))
                found.append(SteadyPoint(b[-1], state, number))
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
    value = ParameterSpan(*_checks.span("span", span))
    check_maker(make_model)
    at = family(lambda x: self_consistency(make_model(x), current), value)
    p, states, numbers, kinds = zip(*survey(at, _checks.whole("points", points, 10)))
    parameter = np.array([value(coordinate) for coordinate in p])
    folds, hopf = (np.sort(parameter[np.array(kinds) == kind]) for kind in ("fold", "hopf"))
    return Branch(
        parameter, states, np.array(numbers), folds, hopf, None, parameter_name(make_model)
    )
