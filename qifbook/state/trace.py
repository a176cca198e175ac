"""Results of a run, on one time grid for all three levels of description."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from .. import _checks
from .._checks import Complexes, Floats
from ..model.population import Population
from ..model.wiring.piecewise import PiecewiseCurrent
from ..model.wiring.streams import Streams
from .columns import by_population
from .grid import nearest_sample, window_edges
from .instant import State


class Exact(NamedTuple):
    """A solver's own integrals of what it sampled, which know what lies between the samples."""

    integral: Callable[[Floats], Floats]  # from the start to rising times; a row for each slot
    rows: list[int]  # of this population's r, v, s and slow variables
    fingerprint: tuple[float, ...]  # of the samples, which the user may have changed since


def fingerprint(t: Floats, *columns: Floats) -> tuple[float, ...]:
    """Return a few numbers that change when a trace is cut, shifted or scaled."""
    return len(t), t[0], t[-1], *[column[len(column) // 2] for column in columns]


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """The course of one population. Pass it as `initial` to carry on from its end.

    Attributes
    ----------
    t : ndarray
        Sample times, in the unit of `tau`. If the span is no multiple of `sample_dt`, the last
        interval is shorter.
    r : ndarray
        Firing rate per neuron, in the inverse unit of `tau`.
    v : ndarray
        Mean voltage (a principal value), dimensionless.
    s : ndarray
        Activation of the population's outgoing synapse, in the unit of `r`.
    slow : dict of str to ndarray
        The slow variables by name: a synapse's s, the x and u of outgoing `Plasticity`, and those
        of each `Feedback`. A second variable of the same name is numbered, as in ``s_2``.
    population : Population
        What was simulated.
    """

    t: Floats
    r: Floats
    v: Floats
    s: Floats
    population: Population
    _input: tuple[PiecewiseCurrent, int, Streams]
    _end: State
    slow: dict[str, Floats] = field(default_factory=dict, kw_only=True)
    _exact: Exact | None = field(default=None, kw_only=True)
    _also_held: ClassVar[tuple[str, ...]] = ()  # a level's own results, for `repr`

    @property
    def current(self) -> Floats:
        """The external current at the times `t`, dimensionless."""
        table, row, streams = self._input
        return sum(
            (k * stream._at(self.t) for k, stream in streams), table.row(row).values(self.t)[0]
        )

    @property
    def _slow(self) -> dict[str, Floats]:
        """The slow variables, unless someone has cut the other columns and not these."""
        return {name: column for name, column in self.slow.items() if len(column) == len(self.t)}

    def _as_start(self) -> State:
        """Return the state from which another run carries on."""
        return self._end

    def _means(self, left: Floats, right: Floats) -> Floats:
        """Return the means of r, v, s and each of `_slow`, between `left` and `right`."""
        columns, exact = (self.r, self.v, self.s, *self._slow.values()), self._exact
        times, where = np.unique(np.r_[left, right].clip(*self.t[[0, -1]]), return_inverse=True)
        if exact and exact.fingerprint == fingerprint(self.t, *columns):
            areas = exact.integral(times)[exact.rows]
        else:  # each sample stands for its window, as a network's count does
            edges = window_edges(self.t)
            sums = (np.r_[0, np.cumsum(column * np.diff(edges))] for column in columns)
            areas = np.array([np.interp(times, edges, running) for running in sums])
        return (areas[:, where[len(left) :]] - areas[:, where[: len(left)]]) / (right - left)

    def smooth(self, window: float) -> Self:
        """Return a copy with every variable averaged over a sliding, centred window.

        For the rate equations and the density the averages are exact, whatever `sample_dt` is.
        So is a network's r, but its v is averaged over the samples.

        Parameters
        ----------
        window : float
            Its width, in the unit of `tau`. What lies outside the run is left out.
        """
        half = _checks.positive("window", window) / 2
        left, right = np.maximum(self.t - half, self.t[0]), np.minimum(self.t + half, self.t[-1])
        r, v, s, *rest = self._means(left, right)
        slow = dict(zip(self._slow, rest))
        return replace(self, r=np.maximum(r, 0), v=v, s=s, slow=slow, _exact=None)

    def mean_rate(self, t_span: tuple[float, float] | None = None) -> float:
        """Return the spikes per neuron and unit of time, even in volleys between the samples.

        Parameters
        ----------
        t_span : (float, float), optional
            A part of the run, in the unit of `tau`; by default all of it.
        """
        ends = self.t[[0, -1]] if t_span is None else np.array(_checks.span("t_span", t_span))
        for end in ends:
            nearest_sample("t_span", self.t, end)
        return float(self._means(ends[:1], ends[1:])[0, 0])

    def to_dict(self) -> dict[str, Floats]:
        """Return the columns t, r, v and the slow variables, for ``np.savez`` or a data frame."""
        synapse = {"s": self.s} if self.population.synapse else {}
        return {"t": self.t, "r": self.r, "v": self.v, **synapse, **self._slow}

    def __repr__(self) -> str:
        slow = [f".slow[{name!r}]" for name in self.slow]
        held = ", ".join([".t", ".r", ".v", *slow, *self._also_held])
        return f"{type(self).__name__}({_extent(self.t)}; holds {held})"


@dataclass(frozen=True, eq=False, repr=False)
class PhaseTrace(Trace):
    """A trace that also knows the moments of the phases ``θ = 2 arctan V``."""

    def moment(self, m: int) -> Complexes:
        """Return ``Z_m``, the mean of ``exp(i m θ)``, at the times `t`.

        Parameters
        ----------
        m : int
            The order of the moment.
        """
        raise NotImplementedError

    @property
    def Z(self) -> Complexes:
        """The Kuramoto order parameter, ``moment(1)``."""
        return self.moment(1)


T = TypeVar("T", bound=Trace, covariant=True)


class CircuitTrace(Mapping[str, T], Generic[T]):
    """The traces of a circuit's populations by name, as in ``trace["e"].r``.

    Attributes
    ----------
    t : ndarray
        The sample times that they share.
    """

    def __init__(self, traces: Mapping[str, T]) -> None:
        self._traces = dict(traces)
        self.t = next(iter(self._traces.values())).t

    @cached_property
    def r(self) -> Floats:
        """The firing rates, in the inverse unit of `tau`, of shape (populations, samples)."""
        return np.array([trace.r for trace in self.values()])

    @cached_property
    def v(self) -> Floats:
        """The mean voltages, dimensionless, of shape (populations, samples)."""
        return np.array([trace.v for trace in self.values()])

    def __getstate__(self) -> dict[str, Any]:
        return {"_traces": self._traces, "t": self.t}  # r and v would be stored a second time

    def __getitem__(self, name: str) -> T:
        if name not in self._traces:
            raise KeyError(f"no population is named {name!r}; choose from {self._listed}")
        return self._traces[name]

    @property
    def _listed(self) -> str:
        names = list(self)
        return (
            str(names)
            if len(names) < 9
            else f"[{names[0]!r}, ..., {names[-1]!r}: {len(names)} names]"
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._traces)

    def __len__(self) -> int:
        return len(self._traces)

    def smooth(self, window: float) -> "CircuitTrace[T]":
        """Return a copy with each population smoothed over `window`; see `Trace.smooth`.

        Parameters
        ----------
        window : float
            Width of the average, in the unit of `tau`.
        """
        return CircuitTrace({name: trace.smooth(window) for name, trace in self.items()})

    def mean_rate(self, t_span: tuple[float, float] | None = None) -> dict[str, float]:
        """Return each population's mean rate over `t_span`; see `Trace.mean_rate`.

        Parameters
        ----------
        t_span : (float, float), optional
            A part of the run, in the unit of `tau`; by default all of it.
        """
        return {name: trace.mean_rate(t_span) for name, trace in self.items()}

    @property
    def slow(self) -> dict[str, dict[str, Floats]]:
        """Each population's slow variables; see `Trace`."""
        return {name: trace.slow for name, trace in self.items()}

    def to_dict(self) -> dict[str, Floats]:
        """Return the column t and, for a population "e", r_e, v_e and likewise its slow ones."""
        each = {name: dict(list(trace.to_dict().items())[1:]) for name, trace in self.items()}
        return {"t": self.t} | by_population(each)

    def __repr__(self) -> str:
        first, trace = next(iter(self.items()))
        held = f".t, .r and .v with a row for each, and [{first!r}], a {type(trace).__name__}"
        return f"CircuitTrace({self._listed}, {_extent(self.t)}; holds {held})"


def _extent(t: Floats) -> str:
    return f"{len(t)} samples, t from {t[0]:g} to {t[-1]:g}"


def rms_difference(first: Trace, second: Trace, *, window: float | None = None) -> float:
    """Return the root-mean-square difference of two firing rates, each averaged in bins.

    Parameters
    ----------
    first : Trace
        One population's result.
    second : Trace
        Another over the same span. Its sample times may differ.
    window : float, optional
        Width of the bins, in the unit of time; by default 0.2 `tau`. A remainder at the end of
        the span is left out.

    Returns
    -------
    float
        The difference, in the unit of the rates.
    """
    for trace in (first, second):
        if not isinstance(trace, Trace):
            raise TypeError(
                f"rms_difference takes two traces, got {_checks.show(trace)}; "
                'from a circuit pick one population, as in trace["e"]'
            )
    (t0, t1), other = first.t[[0, -1]], second.t[[0, -1]]
    if np.abs(other - (t0, t1)).max() > 1e-9 * (t1 - t0):
        raise ValueError(
            f"the traces must cover one span, got ({t0:g}, {t1:g}) and ({other[0]:g}, "
            f"{other[1]:g}); run both with the same t_span"
        )
    width = 0.2 * first.population.tau if window is None else _checks.positive("window", window)
    if not (bins := int((t1 - t0) / width + 1e-6)):
        raise ValueError(f"window must fit in the span of {t1 - t0:g}, got {width}; shorten it")
    _checks.fits_in_memory(64 * bins, f"window={width:g}", "widen it")
    edges = t0 + width * np.arange(bins + 1, dtype=float)
    a, b = (x._means(edges[:-1], edges[1:])[0] for x in (first, second))
    return float(np.sqrt(np.mean((a - b) ** 2)))
