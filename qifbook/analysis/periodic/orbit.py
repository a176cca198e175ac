"""A closed orbit as a ring of shooting segments, and the equations of multiple shooting.

Let φₖ(y) be where the rate equations take y in the time from tₖ to tₖ₊₁. States y₀ … yₙ₋₁ lie on a
cycle if

    φₖ(yₖ) - yₖ₊₁ = 0,    with yₙ = y₀.

Newton's method solves these with the derivatives Mₖ = ∂φₖ/∂y from `variation`. One shot round the
whole orbit, as in chapter 16, "Floquet multipliers", would magnify its error by the largest
multiplier. Short segments do not, so they close unstable cycles too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._checks import Floats, Ints
from ...state.equilibrium.matrices import interruptible
from .field import Field
from .variation import Segments

_STEPS = 4  # of the solver in a segment; so few cannot magnify an error much
_UNKNOWNS = 400  # beyond so many, segments get longer instead of more


@dataclass(frozen=True, eq=False)
class Orbit:
    """Segment k leads from ``states[k]`` at ``times[k]`` to the next; the last, to the first."""

    field: Field
    states: Floats
    times: Floats  # from zero to the period

    @property
    def period(self) -> float:
        """The time for one turn."""
        return float(self.times[-1])

    @property
    def periods(self) -> int:
        """How many periods of its forcing a forced orbit lasts."""
        return round(self.period / self.field.forcing)

    @cached_property
    def shot(self) -> Segments:
        """Where the segments end, with the derivatives."""
        return self.field.shoot(self.states, self.times[:-1], self.times[1:], derive=True)

    @cached_property
    def scale(self) -> Floats:
        """The size of each entry of `states`."""
        return self.field.scale(self.states)

    @property
    def swing(self) -> float:
        """The largest range of a variable, relative to its size: zero for a steady state."""
        return float(np.max(np.ptp(self.states, axis=0) / self.scale.mean(axis=0)))

    def segment_of(self, t: Floats) -> Ints:
        """Return the segment that each time falls in."""
        return np.searchsorted(self.times[1:-1], t, side="right")

    def at(self, t: Floats) -> Segments:
        """Return the motion at times within the period."""
        k = self.segment_of(t)
        return self.field.shoot(self.states[k], self.times[k], t)

    def through(self, times: Floats) -> "Orbit":
        """Return the same orbit, cut at other `times`."""
        return Orbit(self.field, self.at(times[:-1]).states, times)

    def spaced(self, steps: Floats | None = None, count: int = 0) -> Floats:
        """Return times that share the solver's `steps` evenly among `count` segments."""
        work = np.append(0, np.cumsum(self.shot.steps if steps is None else steps))
        most = max(_UNKNOWNS // (self.field.size + 1), work[-1] / (6 * _STEPS))
        count = count or math.ceil(max(min(work[-1] / _STEPS, most), 6))
        return np.interp(np.linspace(0, work[-1], count + 1), work, self.times)

    def from_time(self, origin: float) -> "Orbit":
        """Return a free orbit with its clock started at `origin`."""
        t = np.unique(np.append(self.times[:-1], origin))
        t = np.roll(t, -int(np.searchsorted(t, origin)))
        return Orbit(
            self.field, self.at(t).states, np.append((t - origin) % self.period, self.period)
        )

    def turns(self) -> int:
        """Return how many times the orbit goes round a shorter one."""
        count = np.arange(1, 2 + min(int(self.shot.steps.sum() / 3), 64))  # a turn takes more steps
        if self.field.forcing:
            count = 1 + np.arange(self.periods)
            count = count[self.periods % count == 0]
        miss = abs(self.at(self.period / count).states - self.states[0]) / self.scale[0]
        return int(count[miss.max(axis=1) < 1e-6 * self.swing + 1e-10].max(initial=1))


def zeros(
    motion: Callable[[Floats], Floats], a: Floats, b: Floats, fa: Floats, fb: Floats, rounds: int
) -> Floats:
    """Close in on a zero of `motion` in each bracket (a, b), by the secant rule."""
    for _ in range(rounds):
        c = b - fb * (b - a) / np.where(fb == fa, 1, fb - fa)
        fc = motion(c)
        crossed = fc * fb < 0
        shrink = 1 - fc / np.where(fb == 0, 1, fb)  # Anderson and Björck's factor
        a, fa = (
            np.where(crossed, b, a),
            np.where(crossed, fb, fa * np.where(shrink > 0, shrink, 0.5)),
        )
        b, fb = c, fc
    return b


class Chart:
    """Coordinates of order one for the orbits near `base`, and the equations that close them.

    The coordinates are the changes of the states and, for a free orbit, of the logarithms of the
    segments' durations. Each state of a free orbit could slide along it; a further equation for
    each forbids any change in that direction. So the cuts keep their places in a burst, however
    the pauses between its volleys grow.
    """

    def __init__(self, base: Orbit) -> None:
        self.base, (count, n) = base, base.states.shape
        self.is_free = not base.field.forcing
        self.size = count * (n + self.is_free)
        base.field.require_memory(40.0 * self.size**2)
        self.unit, self.pace = base.scale * math.sqrt(count), 4 * math.sqrt(count)
        self.durations = np.diff(base.times)
        self.cells = np.arange(count * n).reshape(count, n)
        self.next = np.roll(np.arange(count), -1)
        self.clocks: Ints = np.arange(count * n, self.size)
        self.fixed = np.zeros((self.size, self.size))
        self.fixed[self.cells, self.cells[self.next]] = -1
        if self.is_free:
            rows = self.clocks[self.next]
            self.fixed[rows[:, None], self.cells[self.next]] = (
                base.shot.velocities / self.unit[self.next]
            )
            self.fixed[rows, self.clocks] = 1 / (self.pace * self.durations)
            self.fixed[self.clocks, self.clocks] = -1 / (self.pace * self.durations)
            self.fixed[rows] /= np.linalg.norm(self.fixed[rows], axis=1, keepdims=True)

    def orbit(self, x: Floats, field: Field) -> Orbit:
        """Return the orbit of `field` with the coordinates `x`."""
        base = self.base
        if self.is_free:
            times = np.append(0, np.cumsum(self.durations * np.exp(self.pace * x[self.clocks])))
        else:
            times = base.times * (field.forcing / base.field.forcing)
        return Orbit(field, base.states + self.unit * x[self.cells], times)

    def coordinates(self, orbit: Orbit) -> Floats:
        """Return the coordinates of an orbit with as many segments."""
        clocks = np.log(np.diff(orbit.times) / self.durations) / self.pace
        return np.append((orbit.states - self.base.states) / self.unit, clocks)[: self.size]

    def residual(self, x: Floats, orbit: Orbit, ends: Floats) -> Floats:
        """Return the gaps between the segments' `ends` and the next states, then the sliding."""
        gaps = (ends - orbit.states[self.next]) / self.unit[self.next]
        return np.append(gaps, self.fixed[gaps.size :] @ x[: self.size])

    def jacobian(self, orbit: Orbit) -> Floats:
        """Return the derivative of the residual by the coordinates."""
        matrix, shot, unit = self.fixed.copy(), orbit.shot, self.unit[self.next]
        blocks = shot.matrices * self.unit[:, None] / unit[..., None]
        matrix[self.cells[..., None], self.cells[:, None]] = blocks
        if self.is_free:
            longer = self.pace * np.diff(orbit.times)[:, None]
            matrix[self.cells, self.clocks[:, None]] = shot.velocities * longer / unit
        return matrix


@np.errstate(all="ignore")  # a poor guess may lead anywhere
def close(orbit: Orbit) -> Orbit | None:
    """Return the cycle that Newton's method reaches from `orbit`; None if it finds none."""
    least = 0 if orbit.field.forcing else max(orbit.swing / 30, 1e-7)
    for _ in range(16):
        chart = Chart(orbit)
        residual = chart.residual(np.zeros(chart.size), orbit, orbit.shot.states)
        if not (np.isfinite(residual).all() and orbit.swing >= least):
            return None
        if abs(residual).max() < 2e-12 * min(orbit.swing + 1e-2, 1):
            break
        try:
            x = -interruptible(np.linalg.solve, chart.jacobian(orbit), residual)
        except np.linalg.LinAlgError:
            return None
        if not (length := float(np.linalg.norm(x))) < 2:
            return None
        orbit = chart.orbit(x * min(1, 0.15 / length), orbit.field)
        if length < 1e-8:
            break
    else:
        return None
    return orbit if orbit.states[:, : orbit.field.nodes].min() > 0 else None
