"""The way of a spike to its targets: through plasticity, then a delay, then a synapse."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from types import EllipsisType
from typing import Any

from .. import _checks
from .distributions import Lorentzian
from .symbols import Equations, record

Weight = float | Lorentzian


def _number_or_lorentzian(name: str, value: Any) -> Weight:
    if isinstance(value, Lorentzian):
        return value
    return _checks.real(name, value, "pass a number or a Lorentzian")


@dataclass(frozen=True)
class Synapse:
    """A unit-area kernel through which a population's outgoing spikes act.

    The activation s follows the rate r by ``(1 + rise d/dt)(1 + decay d/dt) s = r``.

    Parameters
    ----------
    decay : float
        Decay time, in the unit of time. Zero, with a `reversal`, is an instantaneous conductance.
    rise : float
        Rise time, in the same unit. It may equal `decay`, which gives the alpha function.
    reversal : float or Lorentzian, optional
        Reversal potential, in the unit of V. With it the input is ``J τ s (reversal - V)``
        and J must not be negative. A Lorentzian varies it across the receiving neurons.
    """

    decay: float
    _: KW_ONLY
    rise: float = 0.0
    reversal: Weight | None = None

    def __post_init__(self) -> None:
        self.__dict__.update(
            decay=_checks.nonnegative("decay", self.decay, "use 0 for an instant synapse"),
            rise=_checks.nonnegative("rise", self.rise, "use 0 for an instant rise"),
        )
        if self.reversal is not None:
            self.__dict__["reversal"] = _number_or_lorentzian("reversal", self.reversal)


def plasticity_equations(recovery: Any, release: Any, facilitation: Any) -> Callable[..., Any]:
    """Return the equations of `Plasticity`, for parameters that are numbers or symbols."""

    def plasticity(r: Any, x: Any, u: Any = release) -> dict[str, Any]:
        passed = u * x * r
        slopes = {"x": (1 - x) / recovery - passed, "passed": passed}
        if facilitation:
            slopes["u"] = (release - u) / facilitation + release * (1 - u) * r
        return slopes

    return plasticity


@dataclass(frozen=True)
class Plasticity:
    """Short-term depression and facilitation, shared by the synapses of a connection.

    Spikes release the share u of the resources x, so the rate passed on is ``u x r``, with
    ``dx/dt = (1 - x)/recovery - u x r`` and
    ``du/dt = (release - u)/facilitation + release (1 - u) r``.
    The variables x and u are found in the source population's `Trace.slow`.

    Parameters
    ----------
    recovery : float
        Time in which the resources return, in the unit of `tau`.
    release : float
        The share released from rest, above 0 and at most 1.
    facilitation : float
        Time in which u returns to `release`, in the unit of `tau`. With 0 it stays there.
    """

    recovery: float
    release: float
    _: KW_ONLY
    facilitation: float = 0.0

    def __post_init__(self) -> None:
        self.__dict__.update(
            recovery=_checks.positive("recovery", self.recovery),
            release=_checks.positive("release", self.release, "pass a share, such as 0.2"),
            facilitation=_checks.nonnegative("facilitation", self.facilitation, "use 0 for none"),
        )
        if self.release > 1:
            raise ValueError(f"release must not exceed 1, got {self.release}; pass a share")

    @cached_property
    def _equations(self) -> Equations:
        plasticity = plasticity_equations(self.recovery, self.release, self.facilitation)
        guess = {"x": 1.0, "u": self.release} if self.facilitation else {"x": 1.0}
        return record(plasticity, guess, ("passed",))


@dataclass(frozen=True)
class Connection:
    """A weight with a delay, a synapse or plasticity of its own; use it wherever a weight goes.

    The source's rate passes through the plasticity, then the delay, then the synapse. A list of
    connections acts in parallel, as fast and slow receptors do.

    Parameters
    ----------
    weight : float or Lorentzian
        Dimensionless, as `Population.J`.
    delay : float
        Time from a spike to its arrival, in the unit of `tau`. Before a run the past is constant,
        at the initial state, unless the run carries on from an earlier one.
    synapse : Synapse or None, optional
        By default the source population's. None makes this connection instantaneous.
    plasticity : Plasticity, optional
        Short-term depression and facilitation.
    """

    weight: Weight
    _: KW_ONLY
    delay: float = 0.0
    synapse: Synapse | EllipsisType | None = ...
    plasticity: Plasticity | None = None

    def __post_init__(self) -> None:
        if self.synapse is not ...:
            _checks.optional("synapse", self.synapse, Synapse, "Synapse(decay)")
        _checks.optional("plasticity", self.plasticity, Plasticity, "Plasticity(recovery, release)")
        self.__dict__.update(
            weight=_number_or_lorentzian("weight", self.weight),
            delay=_checks.nonnegative("delay", self.delay, "use 0 for no delay"),
        )


Coupling = Weight | Connection | Sequence[Weight | Connection]


def connections(coupling: Coupling, synapse: Synapse | None) -> list[Connection]:
    """Spell out a checked `coupling` from a source whose own synapse is `synapse`."""
    if isinstance(coupling, tuple):
        return [link for part in coupling for link in connections(part, synapse)]
    if isinstance(coupling, Connection):
        return [replace(coupling, synapse=synapse) if coupling.synapse is ... else coupling]
    assert isinstance(coupling, Weight)
    return [Connection(coupling, synapse=synapse)]


def as_coupling(name: str, value: Any, synapse: Synapse | None) -> Coupling:
    """Check a weight, a connection or a list of them, from a source with this `synapse`."""
    if isinstance(value, list | tuple) and any(isinstance(part, Connection) for part in value):
        return tuple(as_coupling(name, part, synapse) for part in value)  # type: ignore[misc]
    if not isinstance(value, Connection | Lorentzian):
        remedy = "pass a number, a Lorentzian, a Connection or a list of Connections"
        value = _checks.real(name, value, remedy)
    (link,) = connections(value, synapse)
    is_conductance = isinstance(link.synapse, Synapse) and link.synapse.reversal is not None
    if is_conductance and (isinstance(link.weight, Lorentzian) or link.weight < 0):
        raise ValueError(
            f"{name} is a conductance and must be a number of zero or more, got {link.weight}; "
            "inhibit with a low reversal potential, and put any spread in the reversal"
        )
    return value
