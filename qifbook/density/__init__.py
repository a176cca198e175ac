"""The second level of description: the density of voltages.

The equations and their steps are in `fourier`, and those of the modes in `basis`; start there.
A call goes

    simulate   `simulate_density`
    refine     repeats the run until it is accurate
    run        one run, from the moments that `start` gives
    fourier    its steps, within `step_limits`, which leave a `recording`
"""

from ..state.equilibrium.moments import MODES
from .result import DensityTrace
from .simulate import simulate_density

__all__ = ["DensityTrace", "MODES", "simulate_density"]
