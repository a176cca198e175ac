"""The splitting method: the tables for its kernels, threads, and exact spike times.

The equations are in `split_kernels`, and the book derives them in appendix A, "The splitting
method". This file prepares what they read: T = tan(h√η)/√η for each neuron, the records of the
populations and links, and the blocks of neurons that are stepped together.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from .._checks import Floats, Ints
from .._runtime import cores
from ..model.arrays import aligned, record_type
from ..model.features import Feature
from ..model.wiring import signals
from ..model.wiring.deviates import quantile_table
from ..model.wiring.past import History
from ..model.wiring.runaway import RunawayCheck
from ..model.wiring.wiring import Wiring
from ..state.grid import Grid
from ..state.initial import InitialCondition
from . import flow
from . import split_kernels as kernels
from .neurons import Neurons, spread_rows
from .plan import Settings, first_inputs
from .voltage import components

_KICK = ["a", "b", "variance", "width"]
_CARRIED = [*_KICK, "v", "beyond", "moved", "origin", "centre"]
# Where a model has nothing else, all the neurons of a population get the same kick.
_EVEN_KICKS = (
    Feature.CIRCUIT
    | Feature.ANY_CURRENTS
    | Feature.GAP_JUNCTIONS
    | Feature.MECHANISMS
    | Feature.PARALLEL_CONNECTIONS
    | Feature.CONDUCTANCE
    | Feature.SYNAPTIC_KINETICS
    | Feature.DELAY
)
_BLOCK = 16384  # neurons summed together; fixed, so that threads cannot change the rounding
_VECTORS = 64  # neurons in one turn of a vectorised loop
_PER_THREAD = 200_000  # neurons, below which handing a step to a thread costs more than it saves


def flow_table(eta: Floats, h: float) -> tuple[Floats, Floats]:
    """Return T = tan(h√η)/√η, and the nearest whole number of periods in the time `h`."""
    root = np.sqrt(np.abs(eta))
    angle, firing = h * root, eta > 0
    turns = np.rint(angle / np.pi) * firing
    T = np.tanh(angle, where=~firing, out=np.empty(len(eta)))
    np.tan(angle - np.pi * turns, where=firing, out=T)
    return np.divide(T, root, where=root > 0, out=np.full(len(eta), h)), turns


def time_to_spike(eta: Floats, V: Floats) -> Floats:
    """Return the time in which ``dV/dt = V² + η`` carries `V` to infinity, given that it does."""
    root = np.sqrt(np.abs(eta)) + 1e-150  # at η = 0 both formulas tend to 1/V
    angle, excitable = np.arctan2(root, V), np.flatnonzero(eta < 0)
    angle[excitable] = np.arctanh(np.minimum(root[excitable] / V[excitable], 1 - 1e-16))
    return angle / root


class Splitting:
    """A network in the course of a run by the splitting method."""

    def __init__(
        self,
        wiring: Wiring,
        neurons: Neurons,
        watched: Ints,
        steps: int,
        start: InitialCondition,
        grid: Grid,
        constant: Floats,
        settings: Settings,
    ) -> None:
        self.is_single, n = settings.precision == "single", len(neurons.V)
        real: Any = np.float32 if self.is_single else np.float64
        V, spread = aligned(1, n, real)[0], neurons.spread.astype(real, copy=False)
        origin, centre, _ = first_inputs(wiring, start, settings.slack)
        counted = neurons.V - np.repeat(origin, settings.sizes) if origin.any() else neurons.V
        V[:] = np.clip(counted, -1e25, 1e25) if self.is_single else counted
        self.current, self.runaway = grid.table, RunawayCheck(wiring, start.slots, grid.times[0])
        self.wiring, self.neurons, self.steps = wiring, neurons._replace(V=V, spread=spread), steps
        watched = watched.astype(np.uint32 if n < 2**32 else np.uint64)
        watch = np.zeros(len(watched), record_type(flow.Watch))
        parts = components(wiring, neurons, constant + wiring.offset)
        self.cells = flow.Cells(V, aligned(3, n, real), watched, watch, parts)
        self.pops = pops = np.zeros(wiring.size, record_type(kernels.PopulationRecord))
        pops["size"], pops["tau"], pops["cutoff"] = settings.sizes, wiring.tau, 10 * settings.scale
        pops["a"], pops["v"], pops["constant"] = 1, np.nan, constant
        pops["offset"], pops["origin"], pops["centre"] = wiring.offset, origin, centre
        pops["slack"], pops["stride"] = settings.slack, settings.scale / 4
        order = np.argsort(wiring.links["target"], kind="stable")
        given = wiring.links[order]
        self.links = links = np.zeros(len(given), record_type(kernels.IncomingLink))
        links["drive"], links["width"] = given["drive"].real, -given["drive"].imag
        links["shunt"], links["slot"] = given["shunt"], given["slot"]
        links["row"] = spread_rows(wiring)[order]
        bounds = np.searchsorted(given["target"], np.arange(wiring.size + 1))
        pops["first_link"], pops["last_link"] = bounds[:-1], bounds[1:]
        pops["has_spread"][wiring.spread_links["target"]] = True
        self.slots = signals.make_slots(wiring, start.slow)
        self.longest = 0.0
        self.first_histories = start.histories
        self.mechanisms: signals.Mechanisms | None = None
        needs_quantiles = wiring.has(Feature.NOISE) and not self.is_single
        self.quantiles = quantile_table() if needs_quantiles else None
        is_uneven = not wiring.has_only(_EVEN_KICKS)
        self.spread = spread if is_uneven else None
        most = n // (_PER_THREAD * (1 + (self.is_single and not is_uneven)))
        self.threads = min(cores(settings.threads), most) if most > 1 else 1
        self.events = np.empty((4, 2 * len(watched) + 2**14))
        self.spike_times: list[Floats] = []
        self.spike_cells: list[Ints] = []
        self.volleys: list[Floats] = []  # (population, time) of those within a half-step

    @property
    def slow(self) -> Floats:
        """The slow variables now."""
        return self.slots[self.wiring.slopes["slot"], 0]

    @property
    def largest_kick(self) -> float:
        """The largest kick times the step: the fraction by which it upsets the look ahead."""
        return float((self.pops["largest"] * self.longest / self.wiring.tau).max())

    @property
    def felt_scale(self) -> Floats:
        """The size of the voltages that each population's input has called for, at its largest."""
        return np.sqrt(self.pops["felt"])

    @property
    def locked_period(self) -> float:
        """The period of a rhythm that may have locked to the steps, or zero.

        A volley that is over within half a step has no finer time than that. If it is also a
        strong kick and comes again within a hundred steps, the period can be half a percent off.
        """
        p, t = np.hstack(self.volleys)
        order = np.lexsort((t, p))
        gaps = np.diff(t[order])[np.diff(p[order]) == 0]
        gaps = gaps[gaps < 100 * self.longest]
        return float(np.median(gaps)) if len(gaps) >= 8 and self.largest_kick > 0.1 else 0.0

    def histories(self) -> list[History]:
        """Return the past that the delays still need."""
        if self.mechanisms is None:
            return self.first_histories
        return signals.ring_histories(self.mechanisms, self.h / 2)

    def _incoming_spread(self, p: int) -> Floats:
        return self.links["spread"][self.pops["first_link"][p] : self.pops["last_link"][p]]

    def memory(self, p: int) -> Any:
        """Return what population `p` needs to carry on exactly: its kick is still pending."""
        pending = tuple(self.pops[key][p] for key in _CARRIED)
        return self.neurons.V[self.neurons.slice_of(p)], pending, self._incoming_spread(p).copy()

    def resume(self, p: int, memory: Any) -> None:
        """Restore population `p` from `memory`."""
        members = self.neurons.slice_of(p)
        self.neurons.V[members], self.pops[_CARRIED][p], self._incoming_spread(p)[:] = memory

    def voltages(self) -> Floats:
        """Return the voltages at the present grid time."""
        V = self.neurons.V.copy()
        counter = self.neurons.counter(self.steps) ^ np.uint64(2**63)  # noise that no step uses
        for block in self.blocks:
            if self.spread is None:
                part, pop = V[block["first"] : block["last"]], self.pops[block["population"]]
                part[:] = pop["a"] * part + pop["b"]
            else:
                flow.kick_each(
                    V, self.spread, self.quantiles, self.pops, self.links, block, counter
                )
        V, origin = V.astype(float, copy=False), self.pops["origin"]
        return V + np.repeat(origin, np.diff(self.neurons.bounds)) if origin.any() else V

    def prepare(self, t: float, h: float) -> Floats:
        """Tabulate everything for steps of `h` from `t`; return v and the slow variables there."""
        m = self.wiring
        earlier = self.mechanisms
        self.mechanisms = signals.make_mechanisms(m, self.histories(), self.current, t, h / 2)
        if earlier and self.mechanisms:
            self.mechanisms.curvature.results[:] = earlier.curvature.results
        shown = m.shown[2 * m.size :]
        self.shared = kernels.SharedSignals(self.slots, signals.make_filters(m, h / 2), shown)
        self.h, self.longest = h, max(h, self.longest)  # a last, short interval has its own step
        self._cut_blocks(self._tabulate_flows())
        self._look()
        v = self.pops["origin"] + self.pops["v"] + self.pops["beyond"]
        return np.r_[v, self.slots[shown, 0]]

    def _tabulate_flows(self) -> Ints:
        """Fill in the tables; return the first and last of each population's slow neurons."""
        m, pops, h, (_, flows, watched, watch, _) = self.wiring, self.pops, self.h, self.cells
        pops["contraction"], pops["diffusion"] = m.gap * h / (2 * m.tau), m.noise * h / m.tau
        pops["half"], pops["per_spike"] = h / 2, 4 * m.tau / (h * pops["cutoff"])
        pops["scatter"], pops["turns"], pops["half_turns"] = m.cauchy_noise * h / (2 * m.tau), 0, 0
        slow = np.zeros((m.size, 2), np.int64)
        for p, (pop, step) in enumerate(zip(pops, h / m.tau)):
            members = self.neurons.slice_of(p)
            for first in range(members.start, members.stop, _BLOCK):  # in parts, to save memory
                part = slice(first, min(first + _BLOCK, members.stop))
                eta = self.neurons.eta[part]
                (T, turns), (half, half_turns) = flow_table(eta, step), flow_table(eta, step / 2)
                with np.errstate(divide="ignore"):
                    flows[0, part], flows[1, part], flows[2, part] = T, eta * T, 1 / half
                pop["turns"] += turns.sum()
                pop["half_turns"] += half_turns.sum() - np.count_nonzero(half < 0)
                seen = slice(*np.searchsorted(watched, [part.start, part.stop]))
                watch["turns"][seen] = turns[watched[seen] - first]
            if self.is_single:
                limits = flow.SLOW / step**2 * np.array([-1, 1])
                low, high = members.start + np.searchsorted(self.neurons.eta[members], limits)
                slow[p] = low, high = low + -low % _VECTORS, high - high % _VECTORS
                flows[2, low:high] = 2 / step  # which misplaces the half-step's end by 0.2% at most
        return slow

    def _cut_blocks(self, slow: Ints) -> None:
        bounds, (V, (T, *_), watched, watch, _) = self.neurons.bounds, self.cells
        # A fast neuron makes whole turns plus a flow that may run backwards (T < 0), in which
        # case passing infinity takes one spike away. Blocks keep the two signs apart.
        changes, regular = 1 + np.flatnonzero(np.diff(T < 0)), np.arange(0, len(V), _BLOCK)
        edges = np.unique(np.r_[bounds, changes, regular, slow[slow[:, 0] < slow[:, 1]].ravel()])
        self.blocks = blocks = np.zeros(len(edges) - 1, record_type(flow.Block))
        blocks["first"], blocks["last"] = first, last = edges[:-1], edges[1:]
        blocks["low"], blocks["high"] = np.searchsorted(watched, [first, last])
        blocks["population"] = p = self.neurons.owner(first)
        blocks["sign"] = np.where(T[first] < 0, -1, 1)
        blocks["h"] = self.h / self.wiring.tau[p] * ((slow[p, 0] <= first) & (last <= slow[p, 1]))
        alarms = np.where(watch["turns"] == 0, 0.999 / T[watched], -np.inf)
        blocks["alarm"] = np.inf
        np.minimum.at(blocks["alarm"], np.searchsorted(last, watched, side="right"), alarms)

    def _look(self) -> None:
        """Measure the voltages as they stand, by a flow of no duration after no kick."""
        (V, flows, *_), pops = self.cells, self.pops
        held, links = flows[:2].copy(), np.zeros_like(self.links)
        idle, blocks = pops.copy(), self.blocks.copy()
        flows[:2], idle[_KICK], blocks["h"] = 0, (1, 0, 0, 0), 0
        flow.flow_blocks(
            self.cells, self.spread, self.quantiles, idle, links, blocks, np.uint64(0), False
        )
        carried = pops[["v", "beyond"]].copy()
        kernels.sum_blocks(V, self.cells.parts, pops, blocks, 0.0)
        flows[:2] = held
        pops["v"], is_known = pops["a"] * pops["v"] + pops["b"], ~np.isnan(carried["v"])
        pops[["v", "beyond"]][is_known] = carried[is_known]

    def advance(self, t: float, charges: Floats) -> tuple[Floats, Floats]:
        """Step on from `t`, given the integral of the current over each half-step.

        Returns the spikes in each half-step, and what `prepare` returns after each step.
        """
        count, k = charges.shape[1] // 2, 0
        values = np.empty((self.wiring.size + len(self.shared.shown), count))
        out = kernels.BurstOutput(np.empty(charges.shape), values, self.events)
        cells = self.cells, self.spread, self.quantiles
        kick = self.pops, self.links, self.shared, self.mechanisms, charges, out
        while k < count:
            if self.threads == 1:
                counter = self.neurons.counter(self.steps)
                k, used = kernels.splitting_steps(*cells, *kick, k, self.blocks, counter)
            else:
                k, used = self._threaded_steps((*cells, self.pops, self.links), kick, k, count)
            self._log_spikes(t, self.events[:, :used])
        self.steps += k
        self._check_mechanisms(t, values)
        p, half = np.nonzero(out.spikes > np.maximum(0.9 * self.pops["size"], 30)[:, None])
        self.volleys.append(np.array([p, t + half * self.h / 2]))
        return out.spikes, values

    def _check_mechanisms(self, t: float, values: Floats) -> None:
        if self.wiring.has(Feature.MECHANISMS):
            sound = np.logical_and.accumulate(np.isfinite(values).all(axis=0))
            k, slow = max(int(sound.sum()) - 1, 0), values[self.wiring.size :]
            outruns_step = np.any(self.felt_scale * self.h > self.wiring.tau)
            if not sound.all():
                self.runaway.fail(slow[:, k], t + (k + 1) * self.h)
            if self.largest_kick > 1 or outruns_step:
                self.runaway.check(slow[:, k], self.slots[:, 0], t + (k + 1) * self.h)

    def _threaded_steps(self, cells: Any, kick: Any, k: int, count: int) -> tuple[int, int]:
        """Do what `kernels.splitting_steps` does, with a share of the blocks for each thread."""
        V, used = self.neurons.V, 0
        cuts = np.arange(1, self.threads) * len(V) / self.threads
        mine, *shares = np.split(self.blocks, np.searchsorted(self.blocks["first"], cuts))
        with ThreadPoolExecutor(len(shares)) as pool:
            while k < count and used + len(self.cells.watch) <= self.events.shape[1]:
                kernels.open_step(*kick, k)
                rest = self.neurons.counter(self.steps + k), k % 2 == 1
                others = [
                    pool.submit(partial(flow.flow_blocks, *cells, share, *rest)) for share in shares
                ]
                flow.flow_blocks(*cells, mine, *rest)
                for other in others:
                    other.result()
                used = kernels.close_step(*kick, k, self.cells, self.blocks, used)
                k += 1
        return k, used

    def _log_spikes(self, t: float, events: Floats) -> None:
        counts, tau = events[3].astype(np.int64), self.wiring.tau
        if repeats := np.any(counts != 1):
            events = np.repeat(events, counts, axis=1)
        step, cells, V = events[0], events[1].astype(np.int64), events[2]
        eta = self.neurons.eta[cells]
        delay = time_to_spike(eta, V)
        if repeats:  # the fastest neurons spike again, a period later each time
            earlier = np.arange(len(cells)) - np.repeat(np.cumsum(counts) - counts, counts)
            delay += earlier * np.pi / np.sqrt(np.maximum(eta, 1e-300))
        delay *= tau[self.neurons.owner(cells)] if len(tau) > 1 else tau[0]
        self.spike_times.append(t + step * self.h + np.clip(delay, 0, self.h))
        self.spike_cells.append(cells)
