"""Cycles along a parameter."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypedDict, TypeVar, Unpack, overload

import numpy as np

from ... import _checks
from ..._checks import Bools, Complexes, Floats, Ints
from ...model.currents import Currents
from ...model.population import Circuit, Model, Population
from ...state.initial import Initial
from ..path import Axis, check_maker, family
from .attractor import NoCycleError
from .cycle_path import KINDS
from .cycle_search import Curve, curves
from .cycles import CircuitCycle, Cycle, PopulationCycle, check_periods, check_switches
from .field import Field

C = TypeVar("C", bound=Cycle[Any, Any], covariant=True)


class End(NamedTuple):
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
    ends : list of (End, End)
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
    ends: list[tuple[End, End]]
    _name: str | None = None

    @property
    def period(self) -> Floats:
        """The period at each point, in the unit of `tau`."""
        return np.array([own.period for own in self.cycles])

    @property
    def stable(self) -> Bools:
        """Whether each cycle is stable."""
        return np.array([own.stable for own in self.cycles])

    @property
    def multipliers(self) -> Complexes:
        """A row of `Cycle.multipliers` for each point."""
        return np.array([own.multipliers for own in self.cycles])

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
        for own in self.cycles:
            field = own._orbit.field
            widths = field.widths[:, p]
            rate, voltage = widths / (np.pi * field.wiring.tau[p]), np.roll(widths, field.nodes)
            values = own._turning_points(rate if is_rate else voltage)[1]
            rows.append((values.min(), values.max()))
        return np.transpose(rows)

    def __getitem__(self, name: str) -> "CycleBranch[C]":
        wiring = self.cycles[0]._orbit.field.wiring
        if not wiring.is_circuit:
            raise TypeError(f"only a circuit's branch is indexed, got {name!r}; use .cycles")
        return replace(self, _name=_checks.choice("name", name, wiring.names))

    def __repr__(self) -> str:
        parts = [f"{len(self.cycles)} cycles"]
        parts += [" to ".join(f"{kind} at {x:.6g}" for kind, x in own) for own in self.ends]
        for name in ("folds", "doublings", "tori"):
            parts.append(f"{name}=[{', '.join(f'{x:.6g}' for x in getattr(self, name))}]")
        return f"CycleBranch({', '.join(parts)})"


class _Options(TypedDict, total=False):
    current: Currents
    initial: Initial
    periods: int


@overload
def cycle_branch(
    make_model: Callable[[float], Population | tuple[Population, Currents]],
    span: tuple[float, float],
    **options: Unpack[_Options],
) -> CycleBranch[PopulationCycle]: ...
@overload
def cycle_branch(
    make_model: Callable[[float], Circuit | tuple[Circuit, Currents]],
    span: tuple[float, float],
    **options: Unpack[_Options],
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
    current : float or Sine, or their sum; for a circuit, a dict of them by name
        The dimensionless input.
    initial : as in `cycle`
        Chooses among coexisting attractors.
    periods : int
        Under a `Sine`, the number of its periods in the least period of each cycle.

    Returns
    -------
    CycleBranch

    Raises
    ------
    NoCycleError
        If none of those starts gives a cycle.
    """
    value = Axis(*_checks.span("span", span))
    check_maker(make_model)

    def field(x: float) -> Field:
        return Field(*_checks.model_and_current(make_model(x), current))

    middle = field(value(0.5))

    def alike(x: float) -> Field:
        if bool((own := field(x)).forcing) != bool(middle.forcing):
            raise ValueError(
                f"make_model must return a Sine everywhere or nowhere, got a change between "
                f"{x:g} and {value(0.5):g}; keep the Sine, with an amplitude of 0 if need be"
            )
        return own

    return _result(curves(family(alike, value), initial, check_periods(middle, periods)), value)


def _result(found: list[Curve], value: Axis) -> CycleBranch[Any]:
    ends = [(End(kind, value(p)), End(walk.end, value(walk.p))) for (kind, p), walk in found]
    for kind, where in (end for pair in ends for end in pair):
        if kind == "stalled":
            _checks.warn(
                f"a curve of cycles could not be followed beyond {where:.8g}; make_model must vary "
                "smoothly, and a narrower span or another initial may find the rest"
            )
    ends = [own for own, (_, walk) in zip(ends, found) if walk.points]
    if not (walks := [walk.points for _, walk in found if walk.points]):
        raise NoCycleError(
            f"found no cycle in the span {tuple(value)}, from a bifurcation or from initial; "
            "widen the span or pass another initial, and see what cycle says at one value"
        )
    for points in walks:
        check_switches(points[len(points) // 2].cycle._orbit)
    p, cycles, kinds = zip(*(point for own in walks for point in own))
    parameter = np.array([value(own) for own in p])
    folds, doublings, tori = (np.sort(parameter[np.array(kinds) == kind]) for kind in KINDS)
    curve = np.repeat(np.arange(len(walks)), [len(own) for own in walks])
    return CycleBranch(parameter, cycles, curve, folds, doublings, tori, ends)
