"""The largest Lyapunov exponent of the firing-rate equations.

Two trajectories start a small distance d₀ apart. Whenever their distance d is measured, the second
is drawn back along the line between them, until it is d₀ again. Over a time T the exponent is

    λ = (1/T) Σ log(d/d₀).

Chapter 8 derives this in "Measuring the stretching". Two trajectories, unlike the tangent
equations, serve every model, with delays and contours too. For further exponents see
`periodic.tangents`.
"""

import math
from collections import namedtuple
from threading import Event

import numpy as np

from .. import _checks
from .._checks import Floats
from .._runtime import progress
from ..model.currents import Currents
from ..model.distributions import SPARSE, Gaussian, Uniform
from ..model.population import Model
from ..model.wiring.piecewise import tabulate
from ..model.wiring.wiring import Wiring
from ..rates import stepping
from ..rates.integrator import Integrator, require_noiseless
from ..state.equilibrium import linear
from ..state.equilibrium.equilibria import nearest
from ..state.equilibrium.self_consistency import SelfConsistency
from ..state.initial import Initial, begin
from .idle import wire_without_idle_delays
from .periodic.field import Field
from .periodic.tangents import Frame

_BLOCKS = 50


class Lyapunov(namedtuple("Lyapunov", "exponent stderr")):
    """An estimate of the largest Lyapunov exponents. It unpacks as the pair of its attributes.

    Attributes
    ----------
    exponent : float
        The mean rate at which nearby trajectories part, in the inverse unit of `tau`.
    stderr : float
        Its standard error, from the scatter of 50 equal parts of the run. For uniform
        currents it includes the bias of their contour.
    """

    exponent: float
    stderr: float
    _further: tuple[tuple[float, float], ...] = ()  # the next exponents, with their errors

    @property
    def spectrum(self) -> Floats:
        """The `count` largest exponents, largest first, in the inverse unit of `tau`."""
        return self.to_dict()["exponent"]

    def to_dict(self) -> dict[str, Floats]:
        """Return the columns exponent and stderr, with a row for each exponent."""
        return dict(zip(self._fields, np.transpose([tuple(self), *self._further])))

    def __repr__(self) -> str:
        spectrum = ", ".join(f"{x:.4g}" for x in self.spectrum)
        further = f", spectrum=[{spectrum}]" if self._further else ""
        return f"Lyapunov(exponent={self.exponent:.4g}, stderr={self.stderr:.1g}{further})"


class _Pair:
    """Two neighbouring trajectories, from t = 0."""

    def __init__(
        self, wiring: Wiring, current: Currents, initial: Initial, span: float, stop: Event
    ) -> None:
        self.stop = stop
        self.wiring, self.currents, self.span = wiring, wiring.currents(current), span
        self.system = system = wiring.system(wiring.voltage_scale(np.zeros(wiring.size)), 1, SPARSE)
        start = begin(wiring, initial)
        idle = tabulate([0.0] * wiring.size, 0.0, span, span)  # `follow` brings the currents
        self.a, self.b = (Integrator(wiring, system, start, idle, 1e-8) for _ in range(2))
        # Unequal pushes take both off any unstable state or symmetry that they were put on.
        size = stepping.SEPARATION * system.scale[0]
        uneven = 1 + np.cos(2.4 * np.r_[system.owner, np.arange(len(start.slow))]) / 2
        push = uneven * np.r_[np.full(len(system.eta), 0.6 + 0.8j), np.ones(len(start.slow))]
        weights = np.r_[np.abs(system.weight), np.ones(len(start.slow))]
        self.a.series.state[: len(system.eta), 0] += 10j * size * uneven[: len(system.eta)]
        offset = size * push / math.sqrt(weights @ np.abs(push) ** 2)
        self.b.series.state[:, 0] = self.a.series.state[:, 0] + offset

    def follow(self, duration: float) -> float:
        """Move on by `duration`; return the logarithm of the growth of their distance."""
        m, a, b, end, total = self.wiring, self.a, self.b, self.a.t + duration, 0.0
        while a.t < end and not self.stop.is_set():
            stop = min(end, a.t + 500 * m.tau.max())  # a function becomes many pieces
            current, piece = tabulate(self.currents, a.t, stop, 0.01 * m.tau.min()), 0
            while a.t < stop:
                both = a.series, b.series, a.make_room(), b.make_room()
                b.t, piece, growth, diverged = stepping.follow_pair(
                    self.system, current, *both, a.t, piece, a.budget
                )
                a.move_to(b.t, stop, self.span, diverged)
                total += growth
        return total

    def reach_attractor(self, transient: float) -> None:
        """Move on by `transient`, and further if that leaves us near an unstable steady state."""
        has_settled = self.follow(transient or 1e-9 * self.wiring.tau.max()) < -5
        if not has_settled and self.speed < 0.2 and (repulsion := self.repulsion()) > 0:
            self.follow(min(30 / repulsion, _usual_duration(self.wiring)))

    @property
    def speed(self) -> float:
        """The fastest change of w, relative to its terms: zero in a steady state."""
        system, w = self.system, self.a.series.state[: len(self.system.eta)]
        change = np.abs(w[:, 1]) * system.tau[system.owner] / system.unit
        size = np.abs(w[:, 0] - 1j * self.wiring.origin[system.owner])
        return float(np.max(change / (size**2 + 1e-300)))

    def repulsion(self) -> float:
        """Return the growth rate of the nearest steady state, under the present current."""
        slots, m = self.a.series.slots[:, 0], self.wiring
        r, v, current = np.split(slots[: 3 * m.size], 3)
        try:
            return linear.growth(nearest(SelfConsistency(m, current), r, v))
        except ValueError:  # there is none
            return 0.0


def _contour_limits(wiring: Wiring) -> tuple[float, float]:
    """Return the slowest decay of a contour's nodes by themselves, and the bias that it adds."""
    slowest, bias, scale = math.inf, 0.0, wiring.voltage_scale(np.zeros(wiring.size))
    for p, (eta, tau) in enumerate(zip(wiring.eta, wiring.tau)):
        for part in eta._parts:
            if isinstance(part, Gaussian):
                slowest = min(slowest, part.width / (scale[p] * tau))
            elif isinstance(part, Uniform):  # the last node damps what the true end would not
                depth = -part._nodes(1, SPARSE)[0][0].imag
                slowest, bias = 0.0, max(bias, depth / (math.sqrt(part.width) * tau))
    return slowest, bias


def _usual_duration(wiring: Wiring) -> float:
    return (1e4 if wiring.has_contour else 1e5) * float(wiring.tau.max())


def estimate(
    wiring: Wiring,
    current: Currents,
    initial: Initial,
    transient: float,
    duration: float,
    stop: Event,
) -> Lyapunov:
    """Do the work of `lyapunov`; another thread may set `stop` to abandon it."""
    pair = _Pair(wiring, current, initial, transient + duration, stop)
    pair.reach_attractor(transient)
    growths, stayed = [], True
    with progress(_BLOCKS, "Lyapunov exponent") as report:
        for block in range(_BLOCKS):
            growths.append(pair.follow(duration / _BLOCKS) * _BLOCKS / duration)
            stayed &= block >= _BLOCKS // 5 or pair.speed < 0.02
            report(block + 1)
    scatter = float(np.std(growths, ddof=1)) / math.sqrt(_BLOCKS)
    result = Lyapunov(float(np.mean(growths)), math.hypot(scatter, _contour_limits(wiring)[1]))
    if stayed and result.exponent > 3 * result.stderr:
        _checks.warn(
            f"the exponent {result.exponent:.3g} is not chaos: the run was still leaving an "
            "unstable steady state; raise transient, or start further away"
        )
    return result


def _spectrum(
    model: Model, current: Currents, initial: Initial, transient: float, duration: float, count: int
) -> Lyapunov:
    try:
        field = Field(model, current)
    except (TypeError, ValueError) as refusal:
        reason = str(refusal).partition(";")[0]
        raise type(refusal)(
            f"count={count} is for what cycle takes, and {reason}; use count=1, which takes any "
            "model and current"
        ) from None
    if count > field.size:
        raise ValueError(
            f"count must not exceed the model's {field.size} variables, got {count}; "
            f"pass count={field.size} for the whole spectrum"
        )
    pair = _Pair(field.wiring, current, initial, transient + duration, Event())
    pair.reach_attractor(transient)
    frame = Frame(field, field.state_of(pair.a), pair.a.t, count)
    rates = frame.growth_rates(transient, duration, _BLOCKS)
    errors = rates.std(axis=0, ddof=1) / math.sqrt(_BLOCKS)
    largest, *further = sorted(zip(rates.mean(axis=0).tolist(), errors.tolist()), reverse=True)
    result = Lyapunov(*largest)
    result._further = tuple(further)
    return result


def lyapunov(
    model: Model,
    current: Currents = 0.0,
    *,
    initial: Initial = None,
    duration: float | None = None,
    transient: float | None = None,
    count: int = 1,
) -> Lyapunov:
    """Estimate the largest Lyapunov exponents of the firing-rate equations, starting at t = 0.

    Parameters
    ----------
    model : Population or Circuit
        Without noise.
    current : Current, float or function of t; for a circuit, a dict of them by name
        The dimensionless input, as in `simulate_rates`.
    initial : as in `simulate_rates`
        Where attractors coexist, it chooses among them. The run leaves an unstable steady state
        before the average begins.
    duration : float, optional
        Length of the average, in the unit of `tau`; by default 10⁵ `tau`, or 10⁴ `tau` for
        Gaussian and uniform currents and for several exponents. The standard error falls as its
        inverse square root.
    transient : float, optional
        Time discarded first, by default 200 `tau`.
    count : int
        How many exponents `Lyapunov.spectrum` holds. More than one needs a model and a current
        that `cycle` takes. A model has as many as it has variables.

    Returns
    -------
    Lyapunov
    """
    wiring = wire_without_idle_delays(model)
    require_noiseless(wiring)
    count, tau = _checks.whole("count", count), wiring.tau.max()
    default = _usual_duration(wiring) if count == 1 else 1e4 * tau
    duration = default if duration is None else _checks.positive("duration", duration)
    transient = 200 * tau if transient is None else _checks.nonnegative("transient", transient)
    if count > 1:
        return _spectrum(model, current, initial, transient, duration, count)

    result = estimate(wiring, current, initial, transient, duration, Event())
    if result.exponent + 3 * result.stderr < -_contour_limits(wiring)[0]:
        _checks.warn(
            f"the motion is regular, but the exponent {result.exponent:.3g} may be that of the "
            "contour's nodes rather than the population's; trust its sign, and see steady_states"
        )
    return result
