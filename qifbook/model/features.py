"""What a model contains, beyond the one population of the paper's Eq. (12).

This is the only place that says so. A shortcut names the features that it knows, and asks
`Wiring.has_only`; so a feature that is added later is declined until someone teaches it. The
answer follows the description and not its numbers: a conductance of weight zero is a conductance.
"""

from collections.abc import Iterable
from enum import Flag, auto

from .connection import Connection, Synapse, connections
from .distributions import Distribution, Lorentzian
from .matrix import Matrix
from .population import Circuit, Model, Population


class Feature(Flag):
    """A part of a model. The paper's, with Lorentzian currents and one weight, has none."""

    NONE = 0
    CIRCUIT = auto()  # more than one population

    IDENTICAL_NEURONS = auto()
    MIXTURE = auto()  # of several distributions of currents
    CONTOUR = auto()  # Gaussian or uniform currents, which need many complex nodes
    NOISE = auto()  # Gaussian, and independent across neurons
    CAUCHY_NOISE = auto()
    GAP_JUNCTIONS = auto()
    FEEDBACK = auto()  # with or without slow variables; `Adaptation` is one

    PARALLEL_CONNECTIONS = auto()  # several from one source to one target
    SPREAD_WEIGHTS = auto()  # a Lorentzian weight or reversal potential
    CONDUCTANCE = auto()  # a synapse with a reversal potential
    SYNAPTIC_KINETICS = auto()  # a synapse with a rise or a decay
    DELAY = auto()
    PLASTICITY = auto()

    MECHANISMS = FEEDBACK | PLASTICITY  # all that is evaluated from the tape
    ANY_CURRENTS = IDENTICAL_NEURONS | MIXTURE | CONTOUR


def _present(conditions: dict[Feature, object]) -> Feature:
    return _union(feature for feature, holds in conditions.items() if holds)


def _union(features: Iterable[Feature]) -> Feature:
    found = Feature.NONE
    for feature in features:
        found |= feature
    return found


def _of_synapse(synapse: object) -> Feature:
    if not isinstance(synapse, Synapse):
        return Feature.NONE
    return _present(
        {
            Feature.SYNAPTIC_KINETICS: synapse.decay or synapse.rise,
            Feature.CONDUCTANCE: synapse.reversal is not None,
            Feature.SPREAD_WEIGHTS: isinstance(synapse.reversal, Lorentzian),
        }
    )


def _of_connections(parallel: list[Connection]) -> Feature:
    found = _present(
        {
            Feature.PARALLEL_CONNECTIONS: len(parallel) > 1,
            Feature.SPREAD_WEIGHTS: any(isinstance(link.weight, Lorentzian) for link in parallel),
            Feature.DELAY: any(link.delay for link in parallel),
            Feature.PLASTICITY: any(link.plasticity for link in parallel),
        }
    )
    return found | _union(_of_synapse(link.synapse) for link in parallel)


def _of_population(pop: Population) -> Feature:
    parts = pop.eta._parts if isinstance(pop.eta, Distribution) else []
    found = _present(
        {
            Feature.IDENTICAL_NEURONS: not isinstance(pop.eta, Distribution),
            Feature.MIXTURE: len(parts) > 1,
            Feature.CONTOUR: not all(isinstance(part, Lorentzian) for part in parts),
            Feature.NOISE: pop.noise,
            Feature.CAUCHY_NOISE: pop.cauchy_noise,
            Feature.GAP_JUNCTIONS: pop.gap,
            Feature.FEEDBACK: pop._feedbacks,
        }
    )
    return found | _of_synapse(pop.synapse) | _of_connections(connections(pop.J, pop.synapse))


def features(model: Model) -> Feature:
    """Return all that `model` contains."""
    if not isinstance(model, Circuit):
        return _of_population(model)
    populations, couplings = model.populations, model.couplings
    found = _union(map(_of_population, set(populations.values())))
    found |= _present({Feature.CIRCUIT: len(populations) > 1})
    if isinstance(couplings, Matrix):  # its links have only their sources' synapses
        return found | _present({Feature.DELAY: couplings.delay.any()})
    kinds = {(coupling, populations[source].synapse) for (source, _), coupling in couplings.items()}
    return found | _union(_of_connections(connections(*kind)) for kind in kinds)
