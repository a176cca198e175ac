"""Slow mechanisms that a population's activity drives, and that act back on all its neurons."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import _checks
from .symbols import INPUTS, Equations, record

_OUTPUTS = ("current", "conductance")


class Feedback:
    """A mechanism of your own, shared by the neurons of a population.

    Written once, it runs as spikes, as a density and as rate equations.

    Parameters
    ----------
    function : callable
        Asks by name for any of ``r`` (the rate, in the inverse unit of `tau`), ``v`` (the mean
        voltage), ``I`` (the external current) and its own variables. Returns a dict with the
        time derivative of each variable, and optionally ``"current"``, which is added to every
        neuron's input, and ``"conductance"`` g, which adds ``-g V``. It may use ``+ - * / **``
        and NumPy's ``exp``, ``log``, ``sqrt`` and ``tanh``, and must be linear in r. It is
        called once, here, so later changes to the numbers that it uses have no effect.
    **guess : float
        The variables' names, with values from which to seek their steady state. If they have
        several at one rate, only the one that the guess leads to is sure to be found.

    Examples
    --------
    A potassium conductance that calcium opens, with a reversal potential of -5:

    >>> def calcium(r, c):
    ...     g = 2 * c / (1 + c)
    ...     return {"c": r - c / 80, "conductance": g, "current": -5 * g}
    >>> pop = Population(Lorentzian(4, 1), J=10, tau=10, feedback=Feedback(calcium, c=0.5))
    """

    _equations: Equations

    def __init__(self, function: Callable[..., Mapping[str, Any]], **guess: float) -> None:
        if not callable(function):
            raise TypeError(
                f"function must be a function, got {_checks.show(function)}; "
                "pass, say, lambda r, a: {'a': (r - a) / 10, 'current': -a}"
            )
        if taken := sorted({*INPUTS, *_OUTPUTS, "t"} & set(guess)):
            raise ValueError(f"a Feedback's variables need names of their own, got {taken}; rename")
        values = {name: _checks.real(name, value) for name, value in guess.items()}
        self._equations = record(function, values, _OUTPUTS)
        self._name = getattr(function, "__name__", "function")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Feedback) and self._equations == other._equations

    def __hash__(self) -> int:
        return hash(self._equations)

    def __repr__(self) -> str:
        guess = zip(self._equations.names, self._equations.guess)
        return f"Feedback({', '.join([self._name, *(f'{k}={x:g}' for k, x in guess)])})"


def adaptation_equations(strength: Any, decay: Any, rise: Any) -> Callable[..., Any]:
    """Return the equations of `Adaptation`, for parameters that are numbers or symbols."""

    def adaptation(r: Any, _tau: Any, a: Any, a_rising: Any = None) -> dict[str, Any]:
        goal = strength * _tau * r
        if not rise:
            return {"a": (goal - a) / decay, "current": -a}
        return {"a": (a_rising - a) / decay, "a_rising": (goal - a_rising) / rise, "current": -a}

    return adaptation


@dataclass(frozen=True)
class Adaptation(Feedback):
    """Fatigue that the whole population shares: every neuron's input gains ``-a``.

    The variable a follows the rate by ``(1 + rise d/dt)(1 + decay d/dt) a = strength τ r``.

    Parameters
    ----------
    strength : float
        Dimensionless gain from the rate to a.
    decay : float
        Decay time, in the unit of `tau`.
    rise : float
        Rise time, in the same unit. Unless it is zero, there is a second variable, ``a_rising``.
    """

    strength: float
    decay: float
    _: KW_ONLY
    rise: float = 0.0

    def __post_init__(self) -> None:
        strength, decay = _checks.real("strength", self.strength), self.decay
        decay = _checks.positive("decay", decay, "for instant adaptation lower J instead")
        rise = _checks.nonnegative("rise", self.rise, "use 0 for an instant rise")

        guess = {"a": 0.0, "a_rising": 0.0} if rise else {"a": 0.0}
        equations = record(adaptation_equations(strength, decay, rise), guess, _OUTPUTS)
        self.__dict__.update(strength=strength, decay=decay, rise=rise, _equations=equations)
