"""Other ways to write the run of a `Case`, none of which changes what the neurons do."""

from dataclasses import dataclass, replace

import qifbook as qb
from qifbook.model.connection import connections

from .models import Calcium, Case

CLASHING = ["s", "s_2", "s_rising", "x", "u", "a", "a_rising"]  # the package's own variables


@dataclass(frozen=True)
class Spelling:
    """A `case` written another way, and how to read its results as those of the original."""

    case: Case
    circuit: qb.Circuit
    names: dict[str, list[str]]  # the populations that stand for each of the original's
    unit: float = 1.0  # what was one unit of time
    origin: float = 0.0  # what was V = 0
    adds_modes: bool = False  # whether it can move in ways that the original cannot
    is_lone: bool = False  # whether the package gets its only population, and not a circuit
    is_in_two_parts: bool = False
    later: "Spelling | None" = None  # of the second part, if that is another

    @classmethod
    def of(cls, case, circuit=None, **options):
        names = {name: [name] for name in case.circuit.populations}
        return cls(case, circuit or case.circuit, options.pop("names", names), **options)

    @property
    def model(self):
        return next(iter(self.circuit.populations.values())) if self.is_lone else self.circuit

    def with_first(self, **changes):
        """Return the model with these changes to what stands for the original's population a."""
        populations = self.circuit.populations
        changed = {name: replace(populations[name], **changes) for name in self.names["a"]}
        return replace(self, circuit=replace(self.circuit, populations=populations | changed)).model

    def spread(self, by_name):
        """Return an argument that is keyed by the original's names, as the model takes it."""
        if self.is_lone:
            return by_name["a"]
        return {new: value for old, value in by_name.items() for new in self.names[old]}

    def gather(self, result):
        """Return the part of a result that stands for each of the original's populations."""
        return [result] if self.is_lone else [result[new[0]] for new in self.names.values()]

    def pair(self, r, v):
        return r / self.unit, v + self.origin

    def start(self, pairs):
        return self.spread({name: self.pair(*pair) for name, pair in pairs.items()})

    @property
    def timed(self):
        """The case's current and span, in this spelling's unit of time."""
        case, unit = self.case, self.unit
        return case._replace(end=unit * case.end, onset=unit * case.onset, omega=case.omega / unit)


def _links(coupling, source):
    return connections(coupling, source.synapse)


def _shuffled(items, rng):
    items = list(items)
    return [items[k] for k in rng.permutation(len(items))]


def _mapped(circuit, population, link):
    """Return `circuit` with each population and each connection passed through a function."""
    old = circuit.populations
    populations = {
        name: population(replace(pop, J=[link(x) for x in _links(pop.J, pop)], synapse=None))
        for name, pop in old.items()
    }
    couplings = {
        key: [link(x) for x in _links(coupling, old[key[0]])]
        for key, coupling in circuit.couplings.items()
    }
    return qb.Circuit(populations, couplings)


def _filtered(rise, decay, gain, output):
    """Return a feedback that passes gain · r through a synapse's kernel, and then to `output`."""
    if rise:
        return qb.Feedback(
            lambda r, y, z: {"y": (gain * r - y) / rise, "z": (y - z) / decay, **output(z)},
            y=0,
            z=0,
        )
    if decay:
        return qb.Feedback(lambda r, z: {"z": (gain * r - z) / decay, **output(z)}, z=0)
    return qb.Feedback(lambda r: output(gain * r))


def _link_as_feedback(link, tau):
    synapse = link.synapse or qb.Synapse(0)

    def output(g):
        if synapse.reversal is None:
            return {"current": g}
        return {"conductance": g, "current": g * synapse.reversal}

    return _filtered(synapse.rise, synapse.decay, link.weight * tau, output)


def as_feedback(case, rng):
    """Weights onto a population itself, conductances and adaptation, each as a `Feedback`."""

    def population(pop):
        kept, written = [], []
        for link in pop.J:
            if link.delay or link.plasticity or isinstance(link.weight, qb.Lorentzian):
                kept.append(link)
            else:
                written.append(_link_as_feedback(link, pop.tau))
        for x in pop.feedback:
            if isinstance(x, qb.Adaptation):
                x = _filtered(x.rise, x.decay, x.strength * pop.tau, lambda a: {"current": -a})
            written.append(x)
        return replace(pop, J=kept or 0, feedback=written)

    return Spelling.of(case, _mapped(case.circuit, population, lambda link: link))


def _calcium(most, decay, name="c", reversal=-5):
    def calcium(r, **variables):
        c = variables[name]
        g = most * c / (1 + c)
        return {name: r - c / decay, "conductance": g, "current": reversal * g}

    return qb.Feedback(calcium, **{name: 0.5})


def reordered(case, rng):
    """Populations, links and feedbacks shuffled, and variables given names that clash."""

    def population(pop):
        name = str(rng.choice(CLASHING))
        renamed = [
            _calcium(x.most, x.decay, name) if isinstance(x, Calcium) else x for x in pop.feedback
        ]
        return replace(pop, J=_shuffled(pop.J, rng), feedback=_shuffled(renamed, rng))

    circuit = _mapped(case.circuit, population, lambda link: link)
    first, *others = circuit.populations.items()
    # A random current is drawn for a place in the circuit, so its population stays in that place.
    order = [first, *_shuffled(others, rng)]
    order = order if case.fluctuation else _shuffled(order, rng)
    links = _shuffled(circuit.couplings.items(), rng)
    return Spelling.of(case, qb.Circuit(dict(order), dict(links)))


def renamed(case, rng):
    """As `reordered`, with populations that take one another's names, or those of variables."""
    circuit = reordered(case, rng).circuit
    new = dict(zip(case.circuit.populations, _shuffled(["a", "b", "c", "r", "s", "2"], rng)))
    populations = {new[name]: pop for name, pop in circuit.populations.items()}
    couplings = {(new[q], new[p]): link for (q, p), link in circuit.couplings.items()}
    names = {old: [name] for old, name in new.items()}
    return Spelling.of(case, qb.Circuit(populations, couplings), names=names)


def with_nothing_added(case, rng):
    """Links of weight zero, a delay of zero, and a variable that nothing reads."""
    circuit = _mapped(case.circuit, lambda pop: pop, lambda link: link)
    tau = circuit.populations["a"].tau
    idle = [
        qb.Connection(0, delay=0),
        qb.Connection(0, delay=tau * rng.uniform(0.1, 15)),
        qb.Connection(0, synapse=qb.Synapse(tau * rng.uniform(0.1, 5))),
        qb.Connection(0, synapse=qb.Synapse(0, reversal=rng.uniform(-10, 10))),
        qb.Connection(0, plasticity=qb.Plasticity(tau * rng.uniform(1, 5), 0.5)),
    ]
    name = str(rng.choice(CLASHING))
    unused = qb.Feedback(lambda r, **x: {name: r - x[name] / tau}, **{name: 1})
    populations, couplings = dict(circuit.populations), dict(circuit.couplings)
    source, target = (str(name) for name in rng.choice(list(populations), 2))
    pop, link = populations[source], idle[rng.integers(len(idle))]
    if source == target:
        pop = replace(pop, J=[link, *pop.J])
    else:
        couplings[source, target] = [link, *couplings.get((source, target), ())]
    populations[source] = replace(pop, feedback=[unused] * rng.integers(2) + list(pop.feedback))
    return Spelling.of(case, qb.Circuit(populations, couplings), adds_modes=True)


def in_another_unit(case, rng):
    """Seconds for milliseconds, or the like."""
    unit = float(rng.choice([1e-3, 0.1, 60, 1e3]))
    if case.fluctuation:  # a seed draws another path for each correlation time, so make it white
        case = case._replace(fluctuation=replace(case.fluctuation, correlation_time=0, sigma=0.3))

    def stretched(part, *times):
        return part and replace(part, **{time: unit * getattr(part, time) for time in times})

    def link(old):
        synapse = stretched(old.synapse, "rise", "decay")
        plasticity = stretched(old.plasticity, "recovery", "facilitation")
        return replace(old, delay=unit * old.delay, synapse=synapse, plasticity=plasticity)

    def feedback(x):
        if isinstance(x, Calcium):
            return Calcium(x.most, unit * x.decay)
        return stretched(x, "rise", "decay")

    def population(pop):
        return replace(pop, tau=unit * pop.tau, feedback=[feedback(x) for x in pop.feedback])

    return Spelling.of(case, _mapped(case.circuit, population, link), unit=unit)


def from_another_origin(case, rng):
    """V measured from elsewhere, as in mV: V² becomes (V − V₀)² = V² − 2V₀V + V₀²."""
    origin, is_in_eta = float(rng.choice([-60, -8, 3, 25])), bool(rng.integers(2))

    def link(old):
        if not old.synapse or old.synapse.reversal is None:
            return old
        return replace(old, synapse=replace(old.synapse, reversal=old.synapse.reversal + origin))

    def feedback(x):
        return _calcium(x.most, x.decay, reversal=origin - 5) if isinstance(x, Calcium) else x

    def population(pop):
        leak = qb.Feedback(
            lambda: {"conductance": 2 * origin, "current": origin**2 * (not is_in_eta)}
        )
        eta = pop.eta.centered_at(pop.eta.center + origin**2 * is_in_eta)
        return replace(pop, eta=eta, feedback=[*map(feedback, pop.feedback), leak])

    return Spelling.of(case, _mapped(case.circuit, population, link), origin=origin)


def in_two_parts(case, rng):
    """One run as two, the second of which has the model in another order."""
    return Spelling.of(case, is_in_two_parts=True, later=reordered(case, rng))


def in_another_container(case, rng):
    """A matrix for a dict of links; a population for a circuit of one."""
    if case.matrix:
        return Spelling.of(case, case.matrix)
    return Spelling.of(case, is_lone=len(case.circuit.populations) == 1)


def as_copies(case, rng):
    """Each population as two identical ones, which send half of each weight to both."""

    def halved(link):
        weight = link.weight
        if isinstance(weight, qb.Lorentzian):
            return replace(link, weight=qb.Lorentzian(weight.center / 2, weight.width / 2))
        return replace(link, weight=weight / 2)

    circuit = _mapped(case.circuit, lambda pop: pop, halved)
    names = {name: [name, name.upper()] for name in circuit.populations}
    populations = {new: pop for old, pop in circuit.populations.items() for new in names[old]}
    links = {(name, name): pop.J for name, pop in circuit.populations.items()} | circuit.couplings
    couplings = {
        (source, target): link
        for (q, p), link in links.items()
        for source in names[q]
        for target in names[p]
        if source != target
    }
    case = case._replace(fluctuation=None)  # each copy would draw its own
    return Spelling.of(case, qb.Circuit(populations, couplings), names=names, adds_modes=True)


RESPELLINGS = (
    as_feedback,
    renamed,
    with_nothing_added,
    in_another_unit,
    from_another_origin,
    in_two_parts,
    in_another_container,
    as_copies,
)
