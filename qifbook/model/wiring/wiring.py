"""A model as arrays, the one form that every solver reads."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Complexes, Floats, Ints, Records
from ..arrays import record_type
from ..connection import Connection, Coupling, Synapse, connections
from ..distributions import Distribution, as_distribution, pole
from ..features import Feature, features
from ..matrix import Matrix
from ..population import Circuit, Model, Population
from ..tape import Operation
from .evaluation import bundled, evaluate_arrays
from .populations import Populations
from .scale import FeedbackResponse, feedback_response
from .slots import DELAYED_SIGNAL, Identity, Slots, Variable


class Link(NamedTuple):
    """The signal in `slot` adds ``drive * signal`` to the target's A and ``-shunt * signal`` to B.

    `drive` is evaluated at the pole: minus its imaginary part is its half-width across neurons.
    """

    target: int
    slot: int
    sent: int  # the slot that the signal equals in a steady state
    drive: complex
    shunt: float
    row: int  # numbers the target's connections, whose weights vary independently; -1 for feedback


class Slope(NamedTuple):
    """Where a slow variable and its time derivative are."""

    slot: int
    slope: int
    floor: float  # below this size its error is absolute, not relative


class System(NamedTuple):
    """A `Wiring` as the kernels of the rate equations and the density read it."""

    eta: Complexes  # the nodes of all populations
    weight: Complexes
    owner: Ints
    tau: Floats
    gap: Floats
    scale: Floats  # of each population's voltages
    links: Records
    operations: Records
    slopes: Records
    delayed_signals: Records
    sent: Ints  # the slots whose past is kept
    unit: float  # of time, in Taylor series
    has_shunt: bool


_LINK, _SLOPE, _OPERATION = map(record_type, (Link, Slope, Operation))


class Wiring(Populations):
    """A model as arrays.

    Neuron j of population p obeys ``τ dV/dt = V² + B V + A``, with ``A = η_j + I + gap v`` and
    ``B = -gap`` plus what the `links` add. Their signals come from the table `slots`.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        pops = self.populations
        self.eta = [as_distribution(pop.eta) for pop in pops]
        self.center: Floats = np.array([eta.center for eta in self.eta])
        self.tau: Floats = np.array([pop.tau for pop in pops])
        self.gap: Floats = np.array([pop.gap for pop in pops])
        self.noise: Floats = np.array([pop.noise for pop in pops])
        self.cauchy_noise: Floats = np.array([pop.cauchy_noise for pop in pops])
        self.width: Floats = np.array([eta.width for eta in self.eta]) + self.cauchy_noise
        self.spread: Floats = self.width + self.noise ** (2 / 3)
        self.slots = slots = Slots(self.tau.tolist())
        between = model.couplings if isinstance(model, Circuit) and self.matrix is None else {}
        links = [np.array(self._connect(between), _LINK)]
        links += [self._connect_matrix(self.matrix)] if self.matrix else []
        filtered = {stage.population for stage in slots.stages if stage.name == "s"}
        for p, pop in enumerate(pops):
            if pop.synapse and p not in filtered:  # it drives nothing, but its s is reported
                slots.channel(p, Connection(0.0, synapse=pop.synapse))
        self.links: Records = np.concatenate([*links, np.array(self._feed_back(), _LINK)])
        self.slow = slots.variables + slots.stages
        self.operations: Records = np.array(slots.operations + slots.stage_operations, _OPERATION)
        self.delayed_signals: Records = (
            np.concatenate(slots.delayed_signals)
            if slots.delayed_signals
            else np.empty(0, DELAYED_SIGNAL)
        )
        self.sent: Ints = np.array(list(slots.sent.values()), dtype=np.int64)
        self.delays = np.zeros(len(slots.sent))  # how far back each signal is needed
        np.maximum.at(self.delays, self.delayed_signals["signal"], self.delayed_signals["delay"])
        self.longest_delay = float(self.delays.max(initial=0))
        floors = [1e-12 * (abs(variable.guess) or 1) for variable in slots.variables]
        floors += [1e-9 / self.tau[stage.population] for stage in slots.stages]
        slopes = [Slope(x.slot, x.slope, floor) for x, floor in zip(self.slow, floors)]
        self.slopes: Records = np.array(slopes, _SLOPE)

    def _connect(self, between: Mapping[tuple[str, str], Coupling]) -> list[Link]:
        pops, index = self.populations, self.index
        couplings = {(p, p): pop.J for p, pop in enumerate(pops) if pop.J or not self.is_circuit}
        couplings |= {(index[q], index[p]): coupling for (q, p), coupling in between.items()}
        spelt = cache(connections)  # most populations of a large circuit are alike
        listed = [
            (q, p, link)
            for (q, p), coupling in couplings.items()
            for link in spelt(coupling, pops[q].synapse)
        ]
        listed.sort(key=lambda x: x[2].synapse != pops[x[0]].synapse)  # a source's own is named s
        links: list[Link] = []
        seen: Counter[tuple[int, int]] = Counter()
        for q, p, link in listed:
            sent, slot = self.slots.channel(q, link)
            drive, shunt = pops[p].tau * pole(link.weight), 0.0
            if isinstance(link.synapse, Synapse) and link.synapse.reversal is not None:
                drive, shunt = drive * pole(link.synapse.reversal), drive.real
            links.append(Link(p, slot, sent, drive, shunt, q + self.size * seen[q, p]))
            seen[q, p] += 1
        return links

    def _connect_matrix(self, matrix: Matrix) -> Records:
        """Do for the links of a matrix, a source at a time, what `_connect` does for each."""
        source, delay, slots = matrix.source, matrix.delay, self.slots
        output, signal = np.arange(self.size), np.full(self.size, -1)
        reversal, is_shunt = np.ones(self.size, dtype=complex), np.zeros(self.size)
        is_sending = np.bincount(source, delay > 0, self.size)
        for q, pop in enumerate(self.populations):
            if pop.synapse:
                output[q] = slots.channel(q, Connection(0.0, synapse=pop.synapse))[1]
                if pop.synapse.reversal is not None:
                    reversal[q], is_shunt[q] = pole(pop.synapse.reversal), 1
            if is_sending[q] and output[q] == q:
                signal[q] = slots.signal(q, q)
        links, weight = np.empty(len(source), _LINK), self.tau[matrix.target] * matrix.weight
        links["target"], links["slot"] = matrix.target, output[source]
        links["sent"] = links["row"] = source
        links["drive"], links["shunt"] = weight * reversal[source], weight * is_shunt[source]
        is_delayed = (delay > 0) & (signal[source] >= 0)
        links["slot"][is_delayed] = slots.delayed(signal[source[is_delayed]], delay[is_delayed])
        for k in np.flatnonzero((delay > 0) & ~is_delayed):  # a synapse follows each delay
            delayed = Connection(0.0, delay=delay[k], synapse=self.populations[source[k]].synapse)
            links["slot"][k] = slots.channel(int(source[k]), delayed, "s_delayed")[1]
        return links

    def _feed_back(self) -> list[Link]:
        links = []
        for p, pop in enumerate(self.populations):
            for feedback in pop._feedbacks:
                results = self.slots.mechanism(p, feedback._equations, feedback)
                for key, drive, shunt in (("current", 1, 0), ("conductance", 0, 1)):
                    if key in results:
                        links.append(Link(p, results[key], results[key], drive, shunt, -1))
        return links

    @cached_property
    def shape(self) -> list[Distribution]:
        """Each population's distribution of currents, centred on zero."""
        return [eta.centered_at(0.0) for eta in self.eta]

    @cached_property
    def features(self) -> Feature:
        """What the model contains."""
        return features(self.model)

    def has(self, wanted: Feature) -> bool:
        """Tell whether the model has any of these features."""
        return bool(self.features & wanted)

    def has_only(self, known: Feature) -> bool:
        """Tell whether a shortcut that knows these features, and no others, may serve."""
        return self.features in known

    @property
    def has_contour(self) -> bool:
        """Whether some distribution of currents needs a contour rather than a few poles."""
        return self.has(Feature.CONTOUR)

    def nodes(self, refine: int = 1, variant: int = 0) -> tuple[Complexes, Complexes, Ints]:
        """Return all populations' nodes, their weights and the population that owns each.

        Cauchy noise acts on any average as a Lorentzian spread of currents: it lowers the nodes.
        """
        known = {eta: eta._nodes(refine, variant) for eta in set(self.eta)}
        points, weights = zip(*(known[eta] for eta in self.eta))
        owner = np.repeat(np.arange(self.size), [len(nodes) for nodes in points])
        return (
            np.concatenate(points) - 1j * self.cauchy_noise[owner],
            np.concatenate(weights),
            owner,
        )

    def system(self, scale: Floats, refine: int = 1, variant: int = 0) -> System:
        """Collect the constants for the kernels, for voltages of size `scale`."""
        tables = self.links, self.operations, self.slopes, self.delayed_signals
        rest = self.sent, float(self.tau.min()), bool(self.links["shunt"].any())
        return System(*self.nodes(refine, variant), self.tau, self.gap, scale, *tables, *rest)

    @cached_property
    def usual_system(self) -> System:
        """The `system` for the voltages without input, on the usual nodes."""
        return self.system(self.voltage_scale(np.zeros(self.size)))

    def evaluate(self, r: Floats, v: Floats, current: Floats, variables: Floats) -> Floats:
        """Return the slots that follow from these, with the mechanisms' equations filled in.

        In all arrays the first axis is the order, and the last the population, variable or slot.
        """
        table = np.zeros((self.slots.count, *r.shape[:-1]))
        slots = np.moveaxis(table, 0, -1)
        slots[..., : 3 * self.size] = np.concatenate(np.broadcast_arrays(r, v, current), axis=-1)
        slots[..., self.slopes["slot"][: variables.shape[-1]]] = variables
        evaluate_arrays(self._mechanisms, table.reshape(len(table), len(r), -1))
        return slots

    @cached_property
    def _mechanisms(self) -> Records | list[dict[str, Any]]:
        """The mechanisms' operations, in the form that NumPy runs fastest."""
        operations = self.operations[: len(self.slots.operations)]
        return bundled(operations) if self.size > 3 else operations

    @cached_property
    def slot_owner(self) -> Ints:
        """The population of each slot of a rate, a voltage, a current or a mechanism."""
        owner = [slot % self.size for slot in range(self.slots.count)]
        for variable in self.slots.variables:
            owner[variable.slot] = variable.population
        for operation in self.slots.operations:
            owner[operation.out] = owner[operation.a]
        return np.array(owner)

    @cached_property
    def spread_links(self) -> Records:
        """The links whose drive varies across the target's neurons."""
        return self.links[self.links["drive"].imag != 0]

    @property
    def is_coupled(self) -> bool:
        """Whether any neuron feels another."""
        return bool(self.links["drive"].any() or self.links["shunt"].any() or self.gap.any())

    @cached_property
    def reads_v(self) -> bool:
        """Whether some mechanism depends on a mean voltage."""
        read = self.operations["a"], self.operations["b"], self.links["sent"], self.slopes["slope"]
        return bool(np.any(np.concatenate(read) // self.size == 1))

    def is_nonlinear_in(self, name: str) -> bool:
        """Tell whether the mean of the input `name`, "v" or "I", is not enough for a feedback."""
        if not self.has(Feature.FEEDBACK):
            return False
        tapes = {feedback._equations for pop in self.populations for feedback in pop._feedbacks}
        return any(equations.is_nonlinear_in(name) for equations in tapes)

    def grouped(self, variables: list[Variable]) -> list[dict[str, int]]:
        """Return, for each population, the place in `variables` of each of its own, by name."""
        places: list[dict[str, int]] = [{} for _ in self.names]
        for k, variable in enumerate(variables):
            places[variable.population][variable.name] = k
        return places

    @cached_property
    def slow_places(self) -> list[dict[str, int]]:
        """The `slow` variables, `grouped`."""
        return self.grouped(self.slow)

    @cached_property
    def identities(self) -> list[tuple[Identity, ...]]:
        """For each population, what its slow variables and its pasts of released rates serve."""
        if not self.slow:
            return [()] * self.size
        served: dict[int, set[int]] = defaultdict(set)  # the targets of each slot
        for target, slot, sent in self.links[["target", "slot", "sent"]].tolist():
            served[slot].add(target)
            served[sent].add(target)
        past_names = {slot: name for (_, name), slot in self.slots.sent.items()}
        found: list[list[Identity]] = [[] for _ in self.names]
        for x in self.slow:
            p, synapse = x.population, self.populations[x.population].synapse
            targets = frozenset(self.names[q] if q != p else "" for q in served[x.output])
            kinetics = synapse and tuple(sorted((synapse.rise, synapse.decay)))
            is_default = x.source >= 0 and isinstance(x.maker, tuple) and x.maker[2:] == kinetics
            found[p].append(Identity(x.name, x.stem, x.maker, targets, is_default))
            if past := past_names.pop(x.output, None):
                found[p].append(Identity(past, "released rate", x.maker, targets))
        return [tuple(identities) for identities in found]

    @cached_property
    def shown(self) -> Ints:
        """The slots that a result reports: all rates, all mean voltages, and `reported`."""
        slow = [variable.slot for variable in self.reported]
        return np.array([*range(2 * self.size), *slow], dtype=np.int64)

    @cached_property
    def reported(self) -> list[Variable]:
        """The slow variables that results list: not first stages, nor a matrix's delayed ones."""
        hidden = "s_rising", "s_delayed"
        return [x for x in self.slow if x.source < 0 or not x.name.startswith(hidden)]

    @cached_property
    def reported_places(self) -> list[dict[str, int]]:
        """The `reported` variables, `grouped`."""
        return self.grouped(self.reported)

    @property
    def rate_rows(self) -> list[int]:
        """The rows of `shown` that hold rates, and so cannot be negative."""
        synapses = [k for k, x in enumerate(self.reported, 2 * self.size) if x.source >= 0]
        return [*range(self.size), *synapses]

    def per_target(self, values: Floats) -> Floats:
        """Sum a value for each link over the links that end on each population."""
        return np.bincount(self.links["target"], values, self.size).astype(float)

    def steady_inputs(self, slots: Floats) -> tuple[Floats, Floats, Floats]:
        """Return what the links add to Re A and to Im A, and B, if `slots` never change."""
        signals = slots[self.links["sent"]]
        drive, shunt = signals * self.links["drive"], signals * self.links["shunt"]
        leak = -self.gap - self.per_target(shunt)
        return self.per_target(drive.real), self.per_target(drive.imag), leak

    @cached_property
    def _feedback_responses(self) -> list[tuple[FeedbackResponse, list[int]]]:
        """What each kind of feedback adds, with the populations that have it."""
        alike = defaultdict(list)
        for p, pop in enumerate(self.populations):
            if pop._feedbacks:
                alike[tuple(feedback._equations for feedback in pop._feedbacks), pop.tau].append(p)
        return [(feedback_response(*kind), members) for kind, members in alike.items()]

    @cached_property
    def origin(self) -> Floats:
        """The voltage about which each population's parabola is symmetric while it is silent."""
        origin = np.zeros(self.size)
        for response, members in self._feedback_responses:
            origin[members] = response.origin
        return origin

    @cached_property
    def offset(self) -> Floats:
        """What makes a silent population's neurons ``τ dV/dt = (V - origin)² + η + offset``."""
        offset = np.zeros(self.size)
        for response, members in self._feedback_responses:
            offset[members] = response.offset
        return offset

    def uncoupled_scale(self, current: Floats) -> Floats:
        """Return the `voltage_scale` of neurons that do not feel one another."""
        square = np.abs(self.center + self.offset) + self.spread + np.abs(current)
        for response, members in self._feedback_responses:
            added = response.added_current(np.abs(current)[members])
            square[members] += np.minimum(added, 400 * square[members])
        return np.sqrt(square)

    def voltage_scale(self, current: Floats) -> Floats:
        """Estimate each population's largest typical ``|πτr + i(v - origin)|`` under `current`.

        It is the same wherever V is measured from, and whether a term is built in or a `Feedback`.
        """
        uncoupled, links = self.uncoupled_scale(current), self.links
        # A rate of x/(πτ) supplies the input J x/π, which sustains x = J/π.
        target, shunt = links["target"], links["shunt"]
        weights = np.abs(links["drive"] - self.origin[target] * shunt) + uncoupled[target] * shunt
        coupling = self.per_target(weights * (links["row"] >= 0)) / (math.pi * self.tau)
        scale = uncoupled + coupling + self.gap
        for response, members in self._feedback_responses:
            scale[members] += response.coupling(uncoupled[members], scale[members])
        return np.maximum(scale, 1e-3)


def wire(model: Model) -> Wiring:
    """Return the wiring of `model`. It may be shared with other calls, so do not change it."""
    return _remembered(model) if isinstance(model, Population) else Wiring(model)


_remembered = lru_cache(maxsize=64)(Wiring)  # it takes as long as a short run of the equations
