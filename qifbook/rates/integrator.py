"""One trajectory of ``τ dw/dt = i(A - w²) + Bw`` in Taylor steps: its set-up, and the outer loop.

`equations` has the model, from chapter 5, "Two equations", and `taylor` the method.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Complexes, Floats, Ints
from .._runtime import progress
from ..model.features import Feature
from ..model.wiring.past import History, Past
from ..model.wiring.piecewise import PiecewiseCurrent
from ..model.wiring.runaway import RunawayCheck
from ..model.wiring.wiring import System, Wiring
from ..state.initial import InitialCondition, require_lorentzian, same_shape
from ..state.instant import State
from . import stepping
from .taylor import make_series


class Nodes(NamedTuple):
    """The end of a population's run: w at the nodes that lie `offsets` from its centre."""

    w: Complexes
    offsets: Complexes
    inputs: Floats | None = None  # of the last fixed step, which the next one needs


def require_noiseless(wiring: Wiring) -> None:
    """Refuse a model that has no exact firing-rate equations."""
    if wiring.noise.any():
        raise ValueError(
            f"noise must be 0 for the firing-rate equations, got {wiring.noise.max()}, because "
            "the Lorentzian ansatz does not survive it; use simulate_density or simulate_network"
        )


def _at_nodes(wiring: Wiring, p: int, state: State, offsets: Complexes) -> Complexes:
    rest, earlier, eta = state.stationary, state.checkpoint, wiring.eta[p]
    if rest:
        return np.full(len(offsets), state.w) if rest.noise else rest.nodes(offsets)
    if isinstance(earlier, Nodes) and same_shape(state.eta or eta, eta):
        if len(earlier.w) == len(offsets):
            return earlier.w
        nearest = [np.argmin(np.abs(earlier.offsets - offset)) for offset in offsets]
        if np.abs(earlier.offsets[nearest] - offsets).max() <= 1e-12 * eta.width:
            return earlier.w[nearest]  # a finer contour holds these nodes
    require_lorentzian(state, "simulate_rates")
    return np.full(len(offsets), state.w)


def by_population(values: Complexes, counts: Iterable[int]) -> list[Complexes]:
    """Cut a value for each node into a copy for each population, which has `counts` of them."""
    ends = itertools.accumulate(counts, initial=0)
    return [values[first:last].copy() for first, last in itertools.pairwise(ends)]


def first_nodes(
    wiring: Wiring, system: System, start: InitialCondition
) -> tuple[Complexes, list[Complexes]]:
    """Return w at all nodes, and how far each population's lie from its centre."""
    counts = np.bincount(system.owner).tolist()
    offsets = by_population(system.eta - wiring.center[system.owner], counts)
    w = [_at_nodes(wiring, p, state, offsets[p]) for p, state in enumerate(start.states)]
    return np.concatenate(w), offsets


class Integrator:
    """The rate equations in the course of a run, which `current` drives from its first edge."""

    def __init__(
        self,
        wiring: Wiring,
        system: System,
        start: InitialCondition,
        current: PiecewiseCurrent,
        tolerance: float,
    ) -> None:
        self.wiring, self.system, self.current, self.tolerance = wiring, system, current, tolerance
        self.t = t = float(current.edges[0])
        order = 2 * math.ceil(-math.log(tolerance) / 4) + 3
        rows = 2 * (len(system.eta) + len(system.slopes)) + wiring.slots.count
        remedy = "leave out the weakest delayed links, or use fewer populations"
        _checks.fits_in_memory(8.0 * rows * (order + 1), "the model's Taylor series", remedy)
        self.series = make_series(system, wiring.slots.count, order)
        w, self.offsets = first_nodes(wiring, system, start)
        self.series.state[:, 0] = np.concatenate([w, start.slow])
        terms = len(system.links) + 50 * len(system.delayed_signals) + 4 * len(system.operations)
        # So many steps take a few hundredths of a second, after which Python sees any Ctrl-C.
        self.budget = max(min(100_000 // len(self.series.state), 3_000_000 // (terms + 1)), 1)
        self._covered, self._steps = 0.0, 0  # since the pace was last judged
        self.runaway = RunawayCheck(wiring, start.slots, t)
        self.past = Past.of(start.histories, t, order + 1, 0) if start.histories else None

    @property
    def slow(self) -> Floats:
        """The slow variables now."""
        return self.series.state[len(self.system.eta) :, 0].real

    def nodes(self) -> list[Nodes]:
        """Return each population's nodes now."""
        w = by_population(self.series.state[:, 0], map(len, self.offsets))
        return list(map(Nodes, w, self.offsets))

    def histories(self) -> list[History]:
        """Return the past that the delays still need."""
        return self.past.histories(self.t - self.wiring.longest_delay, self.t) if self.past else []

    def make_room(self) -> Past | None:
        """Return the past, with room for a budget of steps."""
        if self.past:
            self.past = self.past.forget(self.t - self.wiring.longest_delay, self.budget)
        return self.past

    def _is_crawling(self, covered: float, left: float) -> bool:
        """Tell whether steps are far shorter than the neurons need, with seconds of them left."""
        usual = np.min(self.system.tau / (1 + self.system.scale))
        return bool(covered < 0.01 * usual * self.budget and left > 30 * covered)

    def _has_stalled(self, covered: float, span: float) -> bool:
        """Tell whether the latest steps, a thousand or more, covered next to nothing of `span`."""
        self._covered, self._steps = self._covered + covered, self._steps + self.budget
        if self._steps < max(100_000 // len(self.series.state), 1000):
            return False
        covered, self._covered, self._steps = self._covered, 0.0, 0
        return covered < 1e-6 * span

    def move_to(self, t: float, goal: float, span: float, diverged: bool) -> None:
        """Accept the time that a budget of steps reached, unless it got next to nowhere."""
        before, self.t = self.t, t
        system, has_mechanisms = self.system, self.wiring.has(Feature.MECHANISMS)
        if has_mechanisms and (diverged or self._is_crawling(t - before, goal - t)):
            self.runaway.check(self.slow, self.series.slots[:, 0], t)
        if not diverged and (t >= goal or not self._has_stalled(t - before, span)):
            return
        if diverged:
            w = self.series.state[: len(system.eta), 0]
            if has_mechanisms and np.abs(w).max() < 1e4 * system.scale.max():
                self.runaway.fail(self.slow, t)
            raise ValueError(
                f"the firing-rate equations diverge at t={t:.6g}: the whole population spikes at "
                "once; give eta a width or initial a positive rate, or use simulate_network"
            )
        raise ValueError(
            f"the model's fastest time scale near t={t:.6g} is too short for a span of {span:g}; "
            "check the units of tau, the synapse and the current, or shorten the run"
        )

    def sample(self, times: Floats, values: Ints, integrals: Ints) -> Floats:
        """Run to the last of `times`; return the slots `values` there, then the `integrals`."""
        shown, totals = np.concatenate([values, integrals]), np.zeros(len(integrals))
        out, current, piece, sample = np.empty((len(shown), len(times))), self.current, 0, 0
        wanted, span = (self.tolerance, times, shown, totals, out), current.edges[-1] - self.t
        with progress(len(times), "rate equations") as report:
            while sample < len(times):
                fixed = self.system, current, self.series, self.make_room(), *wanted
                t, piece, sample, diverged = stepping.take_taylor_steps(
                    *fixed, self.t, piece, sample, self.budget
                )
                self.move_to(t, times[-1], span, diverged)
                report(sample)
        return out


@dataclass(frozen=True)
class Integral:
    """The exact integrals of a run, found by repeating it: its steps ignore the sample times."""

    make_integrator: Callable[[], Any]
    shown: Ints

    def __call__(self, times: Floats) -> Floats:
        """Return the integral of each reported slot, from the start of the run to `times`."""
        return np.asarray(self.make_integrator().sample(times, self.shown[:0], self.shown))
