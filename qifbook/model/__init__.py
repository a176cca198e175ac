"""What a network is: its populations, their connections and their input."""

from .connection import Synapse, Weight
from .population import Circuit, Model, Population
from .wiring.wiring import Wiring

__all__ = ["Circuit", "Model", "Population", "Synapse", "Weight", "Wiring"]
