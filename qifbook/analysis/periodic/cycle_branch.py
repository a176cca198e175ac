"""Cycles along a parameter: the call and its result.

The curves solve y(T; p) = y(0; p) as the parameter p varies. `cycle_search` finds where they start,
and `cycle_path` follows them and locates their bifurcations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypedDict, TypeVar, Unpack, overload

import numpy as np

from ... import _checks
from ..._checks import Bools, Complexes, Floats, Ints
from ...model.currents import Currents
from ...model.population import Circuit, Model, Population
from ...state.columns import Columns, bifurcations, by_population
from ...state.initial import Initial
from ..path import ParameterSpan, check_maker, family, parameter_name
from .attractor import NoCycleError
from .cycle_path import KINDS
from .cycle_search import Curve, curves
from .cycles import CircuitCycle, Cycle, PopulationCycle, check_periods, check_switches
from .field import Field

C = TypeVar("C", bound=Cycle[Any, Any], covariant=True)


class CurveEnd(NamedTuple):
    """Why a curve of cycles ends, and at which value of the parameter; see `CycleBranch`."""

    kind: str
    parameter: float


@dataclass(frozen=True, eq=False, repr=False)
class CycleBranch(Generic[C]):
    """Cycles along a parameter. A circuit's is indexed by name, as in ``branch["e"].extremes()``.

    Attributes
    ----------
    parameter : ndarray
        Its value at each point, in order along the curves and so not monotonic past a fold.
    cycles : tuple of Cycle
        The cycle at each point. The bifurcations are among them.
    curve : ndarray of int
        Which connected curve each point lies on.
    folds : ndarray
        Rising parameter values at which a multiplier passes 1: folds, and any pitchforks.
    doublings : ndarray
        Likewise where one passes -1.
    tori : ndarray
        Likewise where a complex pair leaves the unit circle.
    ends : list of (CurveEnd, CurveEnd)
        How each curve begins and ends. An end has a ``parameter`` and a ``kind``: "hopf",
        "infinite period", "doubling" (on a cycle of half the period), "span" (it leaves),
        "closed" (a loop) or, with a warning, "stalled".
    """

    parameter: Floats
    cycles: tuple[C, ...]
    curve: Ints
    folds: Floats
    doublings: Floats
    tori: Floats
    ends: list[tuple[CurveEnd, CurveEnd]]
    _name: str | None = None
    _parameter_name: str = "parameter"

    @property
    def period(self) -> Floats:
        """The period at each point, in the unit of `tau`."""
        return np.array([cycle.period for cycle in self.cycles])

    @property
    def stable(self) -> Bools:
        """Whether each cycle is stable."""
        return np.array([cycle.stable for cycle in self.cycles])

    @property
    def multipliers(self) -> Complexes:
        """A row of `Cycle.multipliers` for each point."""
        return np.array([cycle.multipliers for cycle in self.cycles])

    def extremes(self, variable: str = "r") -> Floats:
        """Return two rows: the least and the largest value of a variable on each cycle.

        Parameters
        ----------
        variable : {"r", "v"}
            The firing rate, in the inverse unit of `tau`, or the dimensionless mean voltage.
        """
        names = self.cycles[0]._orbit.field.wiring.names
        if self._name is None and self.cycles[0]._orbit.field.wiring.is_circuit:
            raise TypeError(
                f"a circuit has several populations; pick one, as in branch[{names[0]!r}]"
            )
        is_rate = _checks.choice("variable", variable, ("r", "v")) == "r"
        p, rows = names.index(self._name or names[0]), []
        for cycle in self.cycles:
            field = cycle._orbit.field
            widths = field.widths[:, p]
            rate, voltage = widths / (np.pi * field.wiring.tau[p]), np.roll(widths, field.nodes)
            values = cycle._turning_points(rate if is_rate else voltage)[1]
            rows.append((values.min(), values.max()))
        return np.transpose(rows)

    def __getitem__(self, name: str) -> "CycleBranch[C]":
        wiring = self.cycles[0]._orbit.field.wiring
        if not wiring.is_circuit:
            raise TypeError(f"only a circuit's branch is indexed, got {name!r}; use .cycles")
        return replace(self, _name=_checks.choice("name", name, wiring.names))

    def to_dict(self) -> Columns:
        """Return a row for each cycle: parameter, period, r_min to v_max, stable and so on."""
        wiring, keys = self.cycles[0]._orbit.field.wiring, ("r_min", "r_max", "v_min", "v_max")
        is_whole = wiring.is_circuit and self._name is None
        parts = {name: self[name] for name in wiring.names} if is_whole else {"": self}
        extremes = {
            name: dict(zip(keys, [*part.extremes("r"), *part.extremes("v")]))
            for name, part in parts.items()
        }
        kinds = {"fold": self.folds, "doubling": self.doublings, "torus": self.tori}
        return {
            "parameter": self.parameter,
            "period": self.period,
            **by_population(extremes),
            "stable": self.stable,
            "bifurcation": bifurcations(self.parameter, **kinds),
            "curve": self.curve,
        }

    def __repr__(self) -> str:
        parts = [f"{len(self.cycles)} cycles"]
        parts += [" to ".join(f"{kind} at {x:.6g}" for kind, x in pair) for pair in self.ends]
        for name in ("folds", "doublings", "tori"):
            parts.append(f"{name}=[{', '.join(f'{x:.6g}' for x in getattr(self, name))}]")
        is_picked = self._name is not None or not self.cycles[0]._orbit.field.wiring.is_circuit
        extremes = ".extremes()" if is_picked else "[name].extremes()"
        held = f".parameter, .period, .stable, {extremes}, .cycles, .ends"
        return f"CycleBranch({', '.join(parts)}; holds {held})"


class _CycleOptions(TypedDict, total=False):
    current: Currents
    initial: Initial
    periods: int


@overload
def cycle_branch(
    make_model: Callable[[float], Population | tuple[Population, Currents]],
    span: tuple[float, float],
    **options: Unpack[_CycleOptions],
) -> CycleBranch[PopulationCycle]: ...
@overload
def cycle_branch(
    make_model: Callable[[float], Circuit | tuple[Circuit, Currents]],
    span: tuple[float, float],
    **options: Unpack[_CycleOptions],
) -> CycleBranch[CircuitCycle]: ...
def cycle_branch(
    make_model: Callable[[float], Model | tuple[Model, Currents]],
    span: tuple[float, float],
    *,
    current: Currents = 0.0,
    initial: Initial = None,
    periods: int = 1,
) -> CycleBranch[Any]:
    """Follow cycles along a parameter, unstable ones too, and locate their bifurcations.

    Curves start from the Hopf points in the span, and from the cycles that `initial` leads to at
    five values across it. For an even number of `periods` they also start from the doublings of
    the cycles with half as many.

    Parameters
    ----------
    make_model : function
        Returns a model that `cycle` takes, for one value of the parameter, on which it must
        depend smoothly. To vary the input, return the pair (model, current). It is never called
        outside `span`.
    span : (float, float)
        The lowest and highest value, in the parameter's own unit.
    current : float, Sine or Periodic, or their sum; for a circuit, a dict of them by name
        The dimensionless input.
    initial : as in `cycle`
        Chooses among coexisting attractors.
    periods : int
        Under a periodic drive, the number of its periods in the least period of each cycle.

    Returns
    -------
    CycleBranch

    Raises
    ------
    NoCycleError
        If none of those starts gives a cycle.
    """
    value = ParameterSpan(*_checks.span("span", span))
    check_maker(make_model)

    def field(x: float) -> Field:
        return Field(*_checks.model_and_current(make_model(x), current))

    middle = field(value(0.5))

    def alike(x: float) -> Field:
        if bool((here := field(x)).forcing) != bool(middle.forcing):
            raise ValueError(
                f"make_model must return a Sine everywhere or nowhere, got a change between "
                f"{x:g} and {value(0.5):g}; keep the Sine, with an amplitude of 0 if need be"
            )
        return here

    found = curves(family(alike, value), initial, check_periods(middle, periods))
    return replace(_result(found, value), _parameter_name=parameter_name(make_model))


def _result(found: list[Curve], value: ParameterSpan) -> CycleBranch[Any]:
    ends = [
        (CurveEnd(kind, value(p)), CurveEnd(walk.end, value(walk.p))) for (kind, p), walk in found
    ]
    for kind, where in (end for pair in ends for end in pair):
        if kind == "stalled":
            _checks.warn(
                f"a curve of cycles could not be followed beyond {where:.8g}; make_model must vary "
                "smoothly, and a narrower span or another initial may find the rest"
            )
    ends = [pair for pair, (_, walk) in zip(ends, found) if walk.points]
    if not (walks := [walk.points for _, walk in found if walk.points]):
        raise NoCycleError(
            f"found no cycle in the span {tuple(value)}, from a bifurcation or from initial; "
            "widen the span or pass another initial, and see what cycle says at one value"
        )
    for points in walks:
        check_switches(points[len(points) // 2].cycle._orbit)
    p, cycles, kinds = zip(*(point for points in walks for point in points))
    parameter = np.array([value(coordinate) for coordinate in p])
    folds, doublings, tori = (np.sort(parameter[np.array(kinds) == kind]) for kind in KINDS)
    curve = np.repeat(np.arange(len(walks)), [len(points) for points in walks])
    return CycleBranch(parameter, cycles, curve, folds, doublings, tori, ends)
