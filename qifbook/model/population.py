"""Frozen descriptions of a network: populations, and circuits of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

from .. import _checks
from .connection import Connection, Coupling, Synapse, as_coupling
from .distributions import Distribution, Lorentzian
from .feedback import Feedback
from .matrix import Matrix, check_order, entries, labels


@dataclass(frozen=True)
class Population:
    """All-to-all coupled quadratic integrate-and-fire neurons.

    Each obeys ``τ dV/dt = V² + η + J τ s + I(t) + gap (v - V) + sqrt(2 noise τ) ξ(t)``, where v
    is the mean voltage and s the synaptic activation. V, η, J and I are dimensionless.

    Parameters
    ----------
    eta : Distribution or float
        The neurons' constant currents; a number makes them identical.
    J : float, Lorentzian, Connection or list of Connection
        Weight of the population onto itself; negative inhibits. A Lorentzian varies it across
        the receiving neurons, independently of `eta`.
    tau : float
        Membrane time constant. Its unit is the unit of all times, and rates are in the inverse.
    noise : float
        Intensity D of independent white noise, dimensionless.
    cauchy_noise : float
        Half-width Γ of independent Cauchy white noise, dimensionless: in a time dt each V moves
        by a Lorentzian of half-width ``Γ dt/τ``. It widens the currents by Γ, and so keeps the
        firing-rate equations exact.
    gap : float
        Strength of gap junctions within the population, dimensionless.
    synapse : Synapse, optional
        Kinetics of the outgoing synapses. Without it s equals the firing rate.
    feedback : Feedback or list of Feedback, optional
        Slow mechanisms, such as `Adaptation`, that add a current or a conductance.
    """

    eta: Distribution | float
    J: Coupling = 0.0
    _: KW_ONLY
    tau: float = 1.0
    noise: float = 0.0
    cauchy_noise: float = 0.0
    gap: float = 0.0
    synapse: Synapse | None = None
    feedback: Feedback | Sequence[Feedback] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.eta, Distribution):
            remedy = "pass a distribution such as Lorentzian(-5, 1), or one number"
            self.__dict__["eta"] = _checks.real("eta", self.eta, remedy)
        _checks.optional("synapse", self.synapse, Synapse, "Synapse(decay)")
        if isinstance(self.feedback, list):
            self.__dict__["feedback"] = tuple(self.feedback)
        for feedback in self._feedbacks:
            _checks.optional("feedback", feedback, Feedback, "Feedback(function, variable=guess)")
        self.__dict__.update(
            J=as_coupling("J", self.J, self.synapse),
            tau=_checks.positive("tau", self.tau, "pass the membrane time constant, such as 1"),
            noise=_checks.nonnegative("noise", self.noise, "use 0 for no noise"),
            cauchy_noise=_checks.nonnegative("cauchy_noise", self.cauchy_noise, "use 0 for none"),
            gap=_checks.nonnegative("gap", self.gap, "use 0 for no gap junctions"),
        )

    @property
    def _feedbacks(self) -> list[Feedback]:
        listed = self.feedback if isinstance(self.feedback, tuple) else [self.feedback]
        return [feedback for feedback in listed if feedback is not None]  # type: ignore[misc]


@dataclass(frozen=True)
class Circuit:
    """Several populations, coupled all-to-all.

    A source with activation s adds ``weight * τ * s`` to the input of each neuron of the target,
    where τ is the *target's* time constant and s has passed through the *source's* synapse.
    Wherever a circuit takes a dict by name, it also takes a list in the order of `populations`.
    `from_matrix` makes a large one.

    Parameters
    ----------
    populations : dict of str to Population
        The populations by name. Each one's own `J` is its coupling to itself.
    couplings : dict of (str, str) to float, Lorentzian, Connection or list of Connection
        Dimensionless weights, keyed by ``(source, target)``; negative inhibits.
    """

    populations: Mapping[str, Population]
    couplings: Mapping[tuple[str, str], Coupling]

    def __post_init__(self) -> None:
        members = self.populations
        if not (
            isinstance(members, Mapping)
            and members
            and all(isinstance(k, str) and isinstance(p, Population) for k, p in members.items())
        ):
            raise TypeError(
                f"populations must map names to Populations, got {_checks.show(members)}; "
                'pass, say, {"e": Population(...), "i": Population(...)}'
            )
        self.__dict__["populations"] = dict(members)
        if isinstance(matrix := self.couplings, Matrix) and matrix.names == list(members):
            for q in set(matrix.source[matrix.weight < 0].tolist()):
                name = f"each weight from {matrix.names[q]!r}"
                if (synapse := members[matrix.names[q]].synapse) and synapse.reversal is not None:
                    as_coupling(name, matrix.weight[matrix.source == q].min(), synapse)
            return
        if not isinstance(self.couplings, Mapping) or not all(
            isinstance(key, tuple) and len(key) == 2 for key in self.couplings
        ):
            raise TypeError(
                f"couplings must map (source, target) to weights, got "
                f'{_checks.show(self.couplings)}; pass, say, {{("e", "i"): 10}}'
            )
        weights = {}
        for key, weight in self.couplings.items():
            source, target = (_checks.choice("a name in couplings", k, members) for k in key)
            if source == target:
                raise ValueError(
                    f"couplings must join two populations, got {key}; "
                    f"set J on population {source!r} for its coupling to itself"
                )
            weights[key] = as_coupling(f"couplings[{key}]", weight, members[source].synapse)
        self.__dict__["couplings"] = weights

    @classmethod
    def from_matrix(
        cls,
        populations: Population | Sequence[Population],
        weights: Any,
        *,
        delays: Any = None,
        names: Sequence[str] | None = None,
    ) -> Self:
        """Return the circuit that a matrix of weights describes, such as a ring or a brain.

        Parameters
        ----------
        populations : Population or list of Population
            One for all, or one for each row of `weights`.
        weights : array_like or scipy.sparse matrix
            Dimensionless, as ``weights[target, source]``. The diagonal adds to each own `J`. A
            pandas table is read by position, and refused if its labels are in differing orders.
        delays : float, array_like or scipy.sparse matrix, optional
            In the unit of `tau`, and laid out as `weights`. They count only where there is a
            weight, and never for a population's own `J`.
        names : list of str, optional
            By default "0", "1" and so on.

        Returns
        -------
        Circuit
        """
        size, target, source, weight, delay = entries(weights, delays)
        listed: Any = [populations] * size if isinstance(populations, Population) else populations
        members = list(listed) if isinstance(listed, Iterable) else []
        if len(members) != size or not all(isinstance(member, Population) for member in members):
            raise ValueError(
                f"populations must be one Population or a list of {size}, got "
                f"{_checks.show(populations)}; give one for each row of weights"
            )
        on_diagonal, keys = target == source, labels(names, size)
        check_order(weights, delays, None if names is None else keys)
        for p, J, lag in zip(target[on_diagonal], weight[on_diagonal], delay[on_diagonal]):
            members[p] = replace(members[p], J=_added(members[p].J, J, lag))
        matrix = Matrix(
            keys,
            target[~on_diagonal],
            source[~on_diagonal],
            weight[~on_diagonal],
            delay[~on_diagonal],
        )
        return cls(dict(zip(keys, members)), matrix)


def _added(J: Coupling, weight: float, delay: float) -> Coupling:
    """Return a population's coupling to itself with one more `weight`."""
    if isinstance(J, float) and not delay:
        return J + weight
    if isinstance(J, Lorentzian) and not delay:
        return J.centered_at(J.center + weight)
    others: Any = J if isinstance(J, tuple) else [J] * (J != 0)
    return (*others, Connection(weight, delay=delay))


Model = Population | Circuit
