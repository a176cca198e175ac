"""Networks of quadratic integrate-and-fire neurons: one model, three levels of description.

The same `Population` runs as spiking neurons (`simulate_network`), as a voltage density
(`simulate_density`) and as exact firing-rate equations (`simulate_rates`), on one time grid.

To read the equations and their solvers, start with `qifbook.paper`: the paper in one short file.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import paper as paper
from ._checks import AccuracyWarning, MemoryLimitError
from ._help import shorten_signatures as _shorten_signatures
from ._statements import checking
from .analysis.chaos_map import ChaosMap, chaos_map
from .analysis.continuation import Branch, branch
from .analysis.curves import BifurcationCurves, bifurcation_curves
from .analysis.equations import RateEquations, equations
from .analysis.lyapunov import Lyapunov, lyapunov
from .analysis.periodic.attractor import NoCycleError
from .analysis.periodic.cycle_branch import CycleBranch, cycle_branch
from .analysis.periodic.cycles import Cycle, cycle
from .analysis.steady import SteadyState, steady_states
from .analysis.sweep import Sweep, SweepError, sweep
from .analysis.wedge import cusp, fold_curve, folds
from .connectomes.connectome import Connectome, measured_connectome, read_connectome
from .density import DensityTrace, simulate_density
from .model.connection import Connection, Plasticity, Synapse
from .model.currents import Current, Periodic, Sampled, Sine, Step
from .model.distributions import Distribution, Gaussian, Lorentzian, Mixture, Uniform
from .model.feedback import Adaptation, Feedback
from .model.fluctuating import Fluctuating
from .model.population import Circuit, Population
from .network import simulate_network
from .network.result import NetworkTrace, Spikes
from .rates import simulate_rates
from .state.initial import Start
from .state.kuramoto import from_kuramoto, to_kuramoto
from .state.trace import CircuitTrace, Trace, rms_difference

if TYPE_CHECKING:
    from . import plot as plot
    from .explorers import explore as explore

__version__ = "1.2.0"

__all__ = [
    "AccuracyWarning",
    "Adaptation",
    "BifurcationCurves",
    "Branch",
    "ChaosMap",
    "Circuit",
    "CircuitTrace",
    "Connection",
    "Connectome",
    "Current",
    "Cycle",
    "CycleBranch",
    "DensityTrace",
    "Distribution",
    "Feedback",
    "Fluctuating",
    "Gaussian",
    "Lorentzian",
    "Lyapunov",
    "MemoryLimitError",
    "Mixture",
    "NetworkTrace",
    "NoCycleError",
    "Periodic",
    "Plasticity",
    "Population",
    "RateEquations",
    "Sampled",
    "Sine",
    "Spikes",
    "Start",
    "SteadyState",
    "Step",
    "Sweep",
    "SweepError",
    "Synapse",
    "Trace",
    "Uniform",
    "bifurcation_curves",
    "branch",
    "chaos_map",
    "checking",
    "cusp",
    "cycle",
    "cycle_branch",
    "equations",
    "fold_curve",
    "folds",
    "from_kuramoto",
    "lyapunov",
    "measured_connectome",
    "read_connectome",
    "rms_difference",
    "simulate_density",
    "simulate_network",
    "simulate_rates",
    "steady_states",
    "sweep",
    "to_kuramoto",
]
_shorten_signatures(globals()[name] for name in __all__)

# Modules from which a release let public names be imported, and where each is now.
_MOVED = {
    "analysis.attractor": "analysis.periodic.attractor",
    "analysis.cycle_branch": "analysis.periodic.cycle_branch",
    "analysis.cycles": "analysis.periodic.cycles",
    "chaos": "analysis.lyapunov",
    "chaos_grid": "analysis.chaos_map",
    "continuation": "analysis.continuation",
    "currents": "model.currents",
    "distributions": "model.distributions",
    "kuramoto": "state.kuramoto",
    "model.connectome": "connectomes.connectome",
    "network_trace": "network.result",
    "parallel": "analysis.sweep",
    "steady": "analysis.steady",
    "trace": "state.trace",
    "wedge": "analysis.wedge",
}
for _old, _new in _MOVED.items():
    _path = f"{__name__}.{_old}"
    sys.modules[_path] = import_module(f".{_new}", __name__)
    _parent, _, _name = _path.rpartition(".")
    setattr(sys.modules[_parent], _name, sys.modules[_path])


def __getattr__(name: str) -> Any:
    # Pictures load on first use, so that computing never waits for matplotlib or ipywidgets.
    if name == "plot":
        return import_module(".plot", __name__)
    if name == "explore":
        return import_module(".explorers", __name__).explore
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
