"""A link of weight zero carries nothing, so its delay must not make the equations infinite."""

from dataclasses import replace

from ..model.connection import Connection, Coupling
from ..model.population import Circuit, Model, Population
from ..model.wiring.wiring import Wiring, wire


def _prompt(coupling: Coupling) -> Coupling:
    if isinstance(coupling, tuple):
        return tuple(map(_prompt, coupling))  # type: ignore[arg-type]
    is_idle = isinstance(coupling, Connection) and coupling.weight == 0
    return replace(coupling, delay=0.0) if is_idle else coupling  # type: ignore[type-var]


def _prompt_population(population: Population) -> Population:
    return replace(population, J=_prompt(population.J))


def wire_without_idle_delays(model: Model) -> Wiring:
    """Return the wiring of `model`, in which links of weight zero have no delay."""
    wiring = wire(model)
    if not wiring.longest_delay or wiring.links["drive"].all():
        return wiring
    if isinstance(model, Population):
        return wire(_prompt_population(model))
    populations = {name: _prompt_population(pop) for name, pop in model.populations.items()}
    couplings = wiring.matrix or {key: _prompt(link) for key, link in model.couplings.items()}
    return wire(Circuit(populations, couplings))
