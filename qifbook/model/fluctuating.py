"""A random current that all the neurons of a population share.

It is constant over short cells of time, counted from t = 0, and the value in a cell depends on
nothing but the seed, the population and the cell's number. So every solver, step and span sees the
same signal, and none needs to store it.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import _checks
from .._checks import Floats
from .currents import Current


@dataclass(frozen=True)
class Fluctuating(Current):
    """A Gaussian random current of mean zero, the same for all the neurons of a population.

    Since it is shared, the firing-rate equations stay exact. One seed is one signal at all three
    levels and over any span, and each population of a circuit gets a stream of its own. The signal
    is held constant for 0.01 `tau` at a time, or for a twentieth of a shorter `correlation_time`.
    A run's `Trace.current` shows it.

    Parameters
    ----------
    sigma : float
        Dimensionless strength. A white current adds ``sigma sqrt(τ) dW`` to τV. With a
        correlation time, `sigma` is the current's standard deviation.
    correlation_time : float
        In the unit of `tau`. Above zero it gives a stationary Ornstein–Uhlenbeck process.
    seed : int
        Fixes the signal, together with the number `correlation_time`. So in another unit of time
        a correlated current is another path of the same process.
    """

    sigma: float
    _: KW_ONLY
    correlation_time: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        time = self.correlation_time
        self.__dict__.update(
            sigma=_checks.nonnegative("sigma", self.sigma, "use 0 for no fluctuations"),
            correlation_time=_checks.nonnegative("correlation_time", time, "use 0 for white noise"),
            seed=_checks.whole("seed", self.seed, 0),
        )

    def _at(self, t: Floats) -> Floats:
        raise TypeError(
            f"{self} has no values until it drives a population, whose tau and place in a circuit "
            "fix them; run a model with it, and read the result's .current"
        )


def is_random(current: Any) -> bool:
    """Tell whether `current` has a `Fluctuating` term."""
    terms = current._terms() if isinstance(current, Current) else ()
    return any(isinstance(term, Fluctuating) for _, term in terms)
