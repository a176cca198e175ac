"""Lay out a model's mechanisms, delays and synapses as one table of slots; see `tape`."""

from collections import Counter
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Floats, Ints, Records
from ..arrays import record_type
from ..connection import Connection, Synapse
from ..feedback import Feedback
from ..symbols import Equations
from ..tape import LINEAR, Operation

Maker = Feedback | tuple[object, ...]  # of a variable: a feedback, or a connection's parameters


class Variable(NamedTuple):
    """A slow variable of a population."""

    population: int
    name: str  # numbered, as in ``s_2``, if the population has several of one `stem`
    slot: int
    slope: int  # the slot of its time derivative
    stem: str
    maker: Maker
    output: int  # the slot through which it acts on connections; -1 for a feedback's
    guess: float = 0.0
    source: int = -1  # for a synaptic stage, the slot that it equals in a steady state


class Identity(NamedTuple):
    """What a slow variable or a kept past belongs to, however the model was written."""

    name: str
    stem: str
    maker: Maker
    targets: frozenset[str]  # of the connections that it serves; "" is the population itself
    is_default: bool = False  # whether it is a stage of the population's own `Synapse`

    @property
    def description(self) -> str:
        """Its owner in words."""
        if isinstance(self.maker, Feedback):
            return repr(self.maker)
        targets = [repr(name) if name else "itself" for name in sorted(self.targets)[:3]]
        part = "synapse" if self.stem.startswith("s") else "plasticity"
        return f"the {part} onto {' and '.join(targets) or 'nobody'}"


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

    def mechanism(self, p: int, equations: Equations, maker: Maker) -> dict[str, int]:
        """Add a mechanism to population `p`; return the slots of its results."""
        count = 1 + len(equations.names) + len(equations.operations)
        tau, *rest = [self._new() for _ in range(count)]
        at = [p, self.size + p, 2 * self.size + p, tau, *rest]
        self.operations.append(Operation(LINEAR, tau, p, p, c=self.tau[p]))
        self.operations += [
            op._replace(out=at[op.out], a=at[op.a], b=at[op.b]) for op in equations.operations
        ]
        results = {key: at[slot] for key, slot in equations.results}
        output = -1 if isinstance(maker, Feedback) else results["passed"]
        for stem, guess, slot in zip(equations.names, equations.guess, rest):
            name = self._name(p, stem)
            self.variables.append(
                Variable(p, name, slot, results[stem], stem, maker, output, guess)
            )
        return results

    def channel(self, p: int, connection: Connection, name: str = "s") -> tuple[int, int]:
        """Return the slots of what population `p` sends into `connection`, and of what arrives.

        Connections that treat a source alike would have equal variables, and so share them.
        """
        made, plasticity, synapse = self._made, connection.plasticity, connection.synapse
        if plasticity and (p, plasticity) not in made:
            results = self.mechanism(p, plasticity._equations, astuple(plasticity))
            made[p, plasticity] = results["passed"]
        sent = slot = made[p, plasticity] if plasticity else p
        if delay := connection.delay:
            if (sent, delay) not in made:
                made[sent, delay] = int(self.delayed([self.signal(p, sent)], [delay])[0])
            slot = made[sent, delay]
        if isinstance(synapse, Synapse) and synapse.decay + synapse.rise:
            rise, decay = sorted((synapse.rise, synapse.decay))  # the kernel is symmetric
            if (slot, rise, decay) not in made:
                maker = plasticity, delay, rise, decay
                made[slot, rise, decay] = self._filter(p, name, sent, slot, maker)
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
        batch = np.empty(len(delays), DELAYED_SIGNAL)
        slots = np.arange(self.count, self.count + len(batch))
        batch["signal"], batch["slot"], batch["delay"] = signals, slots, delays
        self.delayed_signals.append(batch)
        self.count += len(batch)
        return slots

    def _filter(self, p: int, name: str, sent: int, feed: int, maker: tuple[Any, ...]) -> int:
        """Add a synapse as one or two stages, each ``time ds/dt = input - s``; return the last."""
        *_, rise, decay = maker
        stages = [("_rising", rise), ("", decay)] if rise else [("", decay)]
        output, inputs = self.count + 2 * (len(stages) - 1), [feed]
        for suffix, time in stages:
            slot, slope = self._new(), self._new()
            relax = Operation(LINEAR, slope, inputs[-1], slot, 1 / time, -1 / time)
            self.stage_operations.append(relax)
            numbered = self._name(p, name + suffix)
            self.stages.append(
                Variable(p, numbered, slot, slope, "s" + suffix, maker, output, source=sent)
            )
            inputs.append(slot)
        self.filters.append(Filter(feed, inputs[-2], output, rise, decay))
        return output
