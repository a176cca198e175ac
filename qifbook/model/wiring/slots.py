"""Lay out a model's mechanisms, delays and synapses as one table of slots; see `program`."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._checks import Floats, Ints, Records
from ..arrays import record_type
from ..connection import Connection, Synapse
from ..symbols import Equations
from ..tape import LINEAR, Operation


class Variable(NamedTuple):
    """A slow variable of a population."""

    population: int
    name: str
    slot: int
    slope: int  # the slot of its time derivative
    guess: float = 0.0
    source: int = -1  # for a synaptic stage, the slot that it equals in a steady state


class DelayedSignal(NamedTuple):
    """A delayed copy, in `slot`, of one of the signals whose past is kept."""

    signal: int
    slot: int
    delay: float


DELAYED_SIGNAL = record_type(DelayedSignal)


class Filter(NamedTuple):
    """A synapse from the slot `feed`, through `rising` if it has a rise, to `decaying`."""

    feed: int
    rising: int
    decaying: int
    rise: float
    decay: float


class Slots:
    """The slots of `size` populations: first all rates, then mean voltages, then currents.

    Feedback and plasticity are *mechanisms*: any equations, driven by those three. A synapse is
    kept apart as a linear *filter*, which the network solves exactly and a steady state skips.
    """

    def __init__(self, tau: list[float]) -> None:
        self.tau, self.size, self.count = tau, len(tau), 3 * len(tau)
        self.variables: list[Variable] = []  # of the mechanisms
        self.operations: list[Operation] = []
        self.stages: list[Variable] = []  # of the filters
        self.stage_operations: list[Operation] = []
        self.filters: list[Filter] = []
        self.delayed_signals: list[Records] = []  # in batches
        self.sent: dict[tuple[int, str], int] = {}  # the slots that are delayed, by source and name
        self._signals: dict[int, int] = {}  # the place of each of those slots among them
        self._made: dict[tuple[object, ...], int] = {}
        self._names: Counter[tuple[int, str]] = Counter()

    def _new(self) -> int:
        self.count += 1
        return self.count - 1

    def _name(self, p: int, name: str) -> str:
        """Return `name`, numbered if population `p` has one already."""
        self._names[p, name] += 1
        count = self._names[p, name]
        return name if count == 1 else self._name(p, f"{name}_{count}")

    def mechanism(self, p: int, equations: Equations) -> dict[str, int]:
        """Add a mechanism to population `p`; return the slots of its results."""
        own = [self._new() for _ in range(1 + len(equations.names) + len(equations.operations))]
        at = [p, self.size + p, 2 * self.size + p, *own]
        self.operations.append(Operation(LINEAR, own[0], p, p, c=self.tau[p]))
        self.operations += [
            op._replace(out=at[op.out], a=at[op.a], b=at[op.b]) for op in equations.operations
        ]
        results = {key: at[slot] for key, slot in equations.results}
        for name, guess, slot in zip(equations.names, equations.guess, own[1:]):
            self.variables.append(Variable(p, self._name(p, name), slot, results[name], guess))
        return results

    def channel(self, p: int, connection: Connection, name: str = "s") -> tuple[int, int]:
        """Return the slots of what population `p` sends into `connection`, and of what arrives.

        Connections that treat a source alike would have equal variables, and so share them.
        """
        made, plasticity, synapse = self._made, connection.plasticity, connection.synapse
        if plasticity and (p, plasticity) not in made:
            made[p, plasticity] = self.mechanism(p, plasticity._equations)["passed"]
        sent = slot = made[p, plasticity] if plasticity else p
        if delay := connection.delay:
            if (sent, delay) not in made:
                made[sent, delay] = int(self.delayed([self.signal(p, sent)], [delay])[0])
            slot = made[sent, delay]
        if isinstance(synapse, Synapse) and synapse.decay + synapse.rise:
            rise, decay = sorted((synapse.rise, synapse.decay))  # the kernel is symmetric
            if (slot, rise, decay) not in made:
                rising = self._stage(p, f"{name}_rising", sent, slot, rise) if rise else slot
                made[slot, rise, decay] = self._stage(p, name, sent, rising, decay)
                self.filters.append(Filter(slot, rising, made[slot, rise, decay], rise, decay))
            slot = made[slot, rise, decay]
        return sent, slot

    def signal(self, p: int, sent: int) -> int:
        """Keep the past of the slot `sent` of population `p`, and return its number."""
        if sent not in self._signals:
            self._signals[sent] = len(self.sent)
            self.sent[p, "r" if sent == p else self._name(p, "released rate")] = sent
        return self._signals[sent]

    def delayed(self, signals: Ints | list[int], delays: Floats | list[float]) -> Ints:
        """Return new slots for delayed copies of `signals`."""
        delayed_signals = np.empty(len(delays), DELAYED_SIGNAL)
        slots = np.arange(self.count, self.count + len(delayed_signals))
        delayed_signals["signal"], delayed_signals["slot"], delayed_signals["delay"] = (
            signals,
            slots,
            delays,
        )
        self.delayed_signals.append(delayed_signals)
        self.count += len(delayed_signals)
        return slots

    def _stage(self, p: int, name: str, source: int, feed: int, time: float) -> int:
        slot, slope = self._new(), self._new()
        self.stage_operations.append(Operation(LINEAR, slope, feed, slot, 1 / time, -1 / time))
        self.stages.append(Variable(p, self._name(p, name), slot, slope, source=source))
        return slot
