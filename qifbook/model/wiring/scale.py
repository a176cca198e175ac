"""Where a population's voltages lie, and how large they are: what sets steps and tolerances.

A conductance G makes the neuron ``τ dV/dt = V² - G V + A``. Completing the square gives
``(V - G/2)² + A - G²/4``, so the voltages lie about G/2 and their size follows from ``A - G²/4``.
A neuron written in millivolts has G and A in the hundreds and thousands, and yet the same
difference. So sizes are measured from the *origin*, the G/2 of a population that is silent.

A `Feedback` is any function, so what it adds is found by trying it: its variables are put at rest
for a range of rates, voltages and currents. These are estimates, on which no solution depends.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import Floats
from ..arrays import record_type
from ..symbols import INPUTS, Equations
from ..tape import Operation
from .evaluation import evaluate_arrays

_SIZES = 2 ** np.arange(-10, 14.5, 0.5)  # x: the values of πτr, |v - origin| and √|I| to try
_MOST = 20  # a nonlinear feedback counts as raising the voltages by this factor at most


def _results(equations: Equations, inputs: Floats, variables: Floats) -> dict[str, Floats]:
    """Return each result of a mechanism, as an array (order 0 or 1, variable changed, case)."""
    count, first = len(variables), len(INPUTS)
    slots = np.zeros((first + count + len(equations.operations), 2, count or 1, inputs.shape[1]))
    slots[: first + count, 0] = np.vstack([inputs, variables])[:, None]
    slots[first + np.arange(count), 1, np.arange(count)] = 1
    evaluate_arrays(np.array(list(equations.operations), record_type(Operation)), slots)
    return {key: slots[slot] for key, slot in equations.results}


def _at_rest(equations: Equations, inputs: Floats) -> Floats:
    """Return the variables at rest, by Newton's method; those that find none keep their guess."""
    guess = np.array(equations.guess).reshape(-1, 1)
    variables = np.tile(guess, inputs.shape[1])
    if not equations.names:
        return variables
    for _ in range(12):
        results = _results(equations, inputs, variables)
        slopes = np.array([results[name] for name in equations.names])
        jacobian = np.moveaxis(slopes[:, 1], -1, 0)
        inverse = np.linalg.pinv(np.where(np.isfinite(jacobian), jacobian, 0))
        step = np.einsum("cij,jc->ic", inverse, slopes[:, 0, 0])
        variables = variables - step
        change = abs(step) / (abs(variables) + abs(guess) + 1e-12)
        if not np.any(change > 1e-3):
            break
    return np.where(np.all(change < 0.05, axis=0), variables, guess)


def _outputs(feedbacks: tuple[Equations, ...], inputs: Floats) -> Floats:
    """Return the current and the conductance at rest, for each column (r, v, I, τ) of `inputs`."""
    total = np.zeros((2, inputs.shape[1]))
    for equations in feedbacks:
        results = _results(equations, inputs, _at_rest(equations, inputs))
        for row, key in enumerate(("current", "conductance")):
            total[row] += results[key][0, 0] if key in results else 0
    return total


def _origin(feedbacks: tuple[Equations, ...], tau: float) -> float:
    """Solve ``v = G/2`` for a silent population by the secant method, since G may depend on v."""

    def miss(v: float) -> float:
        return _outputs(feedbacks, np.array([[0], [v], [0], [tau]]))[1, 0] / 2 - v

    if not any("conductance" in dict(equations.results) for equations in feedbacks):
        return 0.0
    v, error = 0.0, miss(0.0)
    step = error
    for _ in range(20):
        if not abs(error) > 1e-9 * abs(v):
            break
        v, before = v + step, error
        error = miss(v)
        step *= error / (before - error)
    return float(v) if abs(error) <= 1e-3 * abs(v) else 0.0


class FeedbackResponse(NamedTuple):
    """What a population's feedbacks add to the neuron's equation, with V counted from `origin`.

    The arrays hold the change from silence, for each of `_SIZES`. Their rows are for a rate, a
    voltage above the origin and one below, and a positive and a negative external current.
    """

    origin: float
    offset: float  # what they add to η in silence
    current: Floats
    conductance: Floats

    def added_current(self, peak: Floats) -> Floats:
        """Return the largest input that they make of external currents up to `peak`."""
        made = np.fmax(*(abs(self.current[3:]) + self.conductance[3:] ** 2 / 4))
        largest = np.fmax.accumulate(np.r_[0, made])
        return np.interp(peak, np.r_[0, _SIZES**2], np.minimum(largest, 1e100))

    def coupling(self, uncoupled: Floats, coupled: Floats) -> Floats:
        """Return what they add to voltages of size `coupled`, which are `uncoupled` without links.

        A linear feedback counts just as the weight, synapse or gap junction that it spells. Any
        other counts as the linear one that agrees with it at the highest rate that it can sustain.
        """
        x, uncoupled, coupled = _SIZES, uncoupled[:, None], coupled[:, None]
        effective = self.current[0] - self.conductance[0] ** 2 / 4
        is_sustained = (x**2 <= coupled**2 + effective) & (x <= _MOST * coupled)

        def weight(row: int, is_reached: NDArray[np.bool_]) -> Floats:
            weights = (abs(self.current[row]) + uncoupled * abs(self.conductance[row])) / x
            last = np.max(is_reached * np.arange(len(x)), axis=1, keepdims=True)
            most = np.fmax(_MOST * coupled, weights[:, :1])
            return np.fmax(np.minimum(np.take_along_axis(weights, last, axis=1), most), 0)[:, 0]

        through_v = np.maximum(weight(1, x <= uncoupled), weight(2, x <= uncoupled))
        return weight(0, is_sustained) + through_v


@lru_cache(maxsize=256)
def feedback_response(feedbacks: tuple[Equations, ...], tau: float) -> FeedbackResponse:
    """Try the `feedbacks` of a population with the time constant `tau`."""
    with np.errstate(all="ignore"):  # a trial may stray where a function is undefined
        origin = _origin(feedbacks, tau)
        r, v, current = np.zeros((3, 5, len(_SIZES)))
        r[0] = _SIZES / (np.pi * tau)
        v[1], v[2] = _SIZES, -_SIZES
        current[3], current[4] = _SIZES**2, -(_SIZES**2)
        trials = np.stack([r, origin + v, current, np.full(r.shape, tau)]).reshape(4, -1)
        silence = np.array([[0], [origin], [0], [tau]])
        added, conductance = _outputs(feedbacks, np.hstack([silence, trials]))
        added = added - conductance * origin + origin**2
        changes = np.clip([added[1:] - added[0], conductance[1:] - conductance[0]], -1e100, 1e100)
    offset = added[0] if np.isfinite(added[0]) else -(origin**2)
    return FeedbackResponse(origin, float(offset), *changes.reshape(2, *r.shape))
