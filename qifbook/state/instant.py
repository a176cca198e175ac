"""One population at one instant: where a run starts, and where it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from .._checks import Complexes, Floats
from ..model.distributions import Distribution, lower_sqrt
from ..model.wiring.past import History
from ..model.wiring.slots import Identity


class Stationary(NamedTuple):
    """Every neuron on its own stationary density, that of ``τ dU/dt = U² + u + offset``."""

    u: complex
    leak: float  # B, so that V = U - B/2
    noise: float
    widths: dict[int, float]  # of the input across neurons, by `Link.row`; they sum to -Im u
    cauchy_noise: float  # which u leaves out

    def nodes(self, offsets: Complexes) -> Complexes:
        """Return w for noiseless neurons at the nodes that lie `offsets` from the centre."""
        return lower_sqrt(self.u + offsets) - 0.5j * self.leak


@dataclass(frozen=True, eq=False)
class State:
    """A population's voltages, slow variables and recent past.

    The voltages are a Lorentzian of half-width Re w about Im w, unless one of `voltages`,
    `stationary` and `checkpoint` says more.
    """

    w: complex  # πτr + iv
    tau: float
    slow: Mapping[str, float] = field(default_factory=dict)  # those that are known
    past: Mapping[str, History] = field(default_factory=dict)  # likewise, of delayed signals
    identities: tuple[Identity, ...] | None = None  # what those names meant in their model
    voltages: Distribution | Floats | None = None  # as a user gave them
    stationary: Stationary | None = None  # of a steady state
    checkpoint: object = None  # all that a solver needs to carry on; only its own level reads it
    eta: Distribution | None = None  # the currents for which either of those two was computed
    noise: float = 0.0  # under which the checkpoint's voltages arose
