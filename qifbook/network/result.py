"""What a run of the spiking network returns."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .. import _checks
from .._checks import Complexes, Floats, Ints
from ..state.instant import State
from ..state.trace import PhaseTrace
from .neurons import NetworkCheckpoint
from .voltage import fitted_pole


class Spikes(NamedTuple):
    """Recorded spikes, in order of time.

    Attributes
    ----------
    t : ndarray
        Their times, in the unit of `tau`.
    neuron : ndarray of int
        The neuron that fired each, an index into `NetworkTrace.eta`.
    """

    t: Floats
    neuron: Ints

    def to_dict(self) -> dict[str, Floats | Ints]:
        """Return the columns t and neuron, with a row for each spike."""
        return {"t": self.t, "neuron": self.neuron}


@dataclass(frozen=True, eq=False, repr=False)
class NetworkTrace(PhaseTrace):
    """A `Trace` of spiking neurons.

    ``r[k]`` counts the spikes in the window of width `sample_dt` centred on ``t[k]``. The first
    and last windows end with the run, so the trapezoid rule on r gives the spikes per neuron.

    Attributes
    ----------
    dt : float
        The step used, in the unit of `tau`.
    eta : ndarray
        The neurons' currents, in rising order.
    recorded : ndarray of int
        The neurons whose spikes were kept, in the order asked for or else in random order.
    spikes : Spikes
        Their spikes.
    snapshot_t : ndarray
        The sample times of the snapshots.
    snapshots : ndarray
        All voltages at those times, a row for each.
    precision : {"single", "double"}
        In which the voltages were stepped. The arrays here are always double.
    """

    dt: float
    eta: Floats
    recorded: Ints
    spikes: Spikes
    snapshot_t: Floats
    snapshots: Floats
    _moments: Complexes
    precision: str = field(default="double", kw_only=True)
    _also_held = (".spikes", ".voltages", ".eta")

    @property
    def n(self) -> int:
        """The number of neurons."""
        return len(self.eta)

    @property
    def voltages(self) -> Floats:
        """All voltages at the end of the run."""
        end = self._end.checkpoint
        assert isinstance(end, NetworkCheckpoint)
        return end.V.copy()

    def _as_start(self) -> State:
        """Take r from the voltages: the last sample counts only the spikes of half a window."""
        end = self._end.checkpoint
        assert isinstance(end, NetworkCheckpoint)
        return replace(self._end, w=fitted_pole(end.V, end.scale))

    def moment(self, m: int) -> Complexes:
        """Return ``Z_m``, the mean of ``exp(i m θ)`` with ``V = tan(θ/2)``, at the times `t`.

        Parameters
        ----------
        m : int
            The order of the moment.
        """
        if (m := _checks.whole("m", m)) > len(self._moments):
            raise ValueError(f"moment {m} was not recorded; pass moments={m} to simulate_network")
        return self._moments[m - 1]
