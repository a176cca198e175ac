"""The second level of description: the density of voltages."""

from ..state.equilibrium.moments import MODES
from .result import DensityTrace
from .simulate import simulate_density

__all__ = ["DensityTrace", "MODES", "simulate_density"]
