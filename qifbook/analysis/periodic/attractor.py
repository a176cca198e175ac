"""From a starting state to the cycle that it settles on, or to the reason why there is none.

The motion is followed until it nearly repeats. A forced one is seen once in each period T of its
current, and repeats if y(t + kT) ≈ y(t); that is chapter 8's "The stroboscopic map". A free one is
seen where it crosses the plane through its last state y*, normal to the velocity f there:

    (y - y*) · f(y*) = 0,

with each variable in units of its size. A close return gives the guess that `orbit.close` refines.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._checks import Floats
from ..._runtime import progress
from . import floquet
from .field import Field
from .orbit import Orbit, close, zeros
from .variation import Segments

NEAR = 0.05  # a guess this close to a cycle, relative to the variables' sizes, means that cycle
PATIENT = 9  # rounds of a full search
_RETURNS = 64  # the most turns, or periods of the forcing, in which a cycle is sought


class NoCycleError(ValueError):
    """The motion comes to rest, is chaotic or quasiperiodic, or has another period than asked."""


class _Motion(NamedTuple):
    """A piece of motion, seen at each step of the solver or at each period of the forcing."""

    field: Field
    seen: Segments

    @classmethod
    def of(cls, field: Field, state: Floats, length: int) -> "_Motion":
        if field.forcing:
            seen = field.shoot(state, 0.0, field.forcing * np.arange(length // 16 + 1))
        else:
            seen = field.walk(state, length)
        if not np.isfinite(seen.states).all():
            field.explain_failure(state, 2 * seen.t.max() + max(field.forcing, field.system.unit))
        return cls(field, seen)

    def swing(self, part: slice) -> float:
        states = self.seen.states[part]
        return float(np.max(np.ptp(states, axis=0) / self.field.scale(states).mean(axis=0)))

    def returns(self, home: int) -> tuple[Floats, Floats, Floats]:
        """Return the lags at which the motion passes its first or last state, where, how near."""
        t, states, velocities, *_ = self.seen
        scale, order = self.field.scale(states)[home], slice(None, None, -1 if home else 1)
        if self.field.forcing:
            passing = states[order][1 : _RETURNS + 1]
            return t[1 : _RETURNS + 1], passing, np.max(abs(passing - states[home]) / scale, axis=1)
        normal = velocities[home] / scale**2
        height = (states - states[home]) @ normal
        k = 1 + np.flatnonzero((height[1:-2] < 0) & (height[2:-1] >= 0))[order][:_RETURNS]

        def beyond(stop: Floats) -> Floats:
            return (self.field.shoot(states[k], t[k], stop).states - states[home]) @ normal

        when = zeros(beyond, t[k], t[k + 1], height[k], height[k + 1], 2)
        _, passing, velocities, *_ = self.field.shoot(states[k], t[k], when)
        late = (passing - states[home]) @ normal / (velocities @ normal + 1e-300)
        passing, swing = passing - late[:, None] * velocities, self.swing(slice(len(t) // 2, None))
        miss = np.max(abs(passing - states[home]) / scale, axis=1) / (swing + 1e-300)
        return abs(when - late - t[home]), passing, miss

    def cycles(self, home: int, near: float) -> Iterator[Orbit]:
        """Yield the cycles within `near` of that state, from a few ever closer returns."""
        state, bar, tries = self.seen.states[home], 2 * near, 0
        for lag, _, miss in zip(*self.returns(home)):
            if miss < bar and tries < 3:
                bar, tries = miss / 3, tries + 1
                if orbit := cycle_near(self.field, state, lag, near):
                    yield orbit

    def attractor(self, near: float = NEAR / 2) -> Orbit | None:
        """Return the cycle beside the last state, unless there is none or it repels."""
        for orbit in self.cycles(-1, near):
            if abs(floquet.multipliers(orbit)[1]).max() < 1 + 1e-7:
                return orbit
        return None


def _guess(field: Field, state: Floats, period: float) -> Orbit:
    """Return the motion from `state` for one `period`, cut into segments."""
    steps = 64
    while (seen := field.walk(state, steps)).t[-1] < period and np.isfinite(seen.states[-1, 0]):
        steps *= 4
    inside = (seen.t < period) & np.isfinite(seen.states[:, 0])
    fine = Orbit(field, np.vstack([state, seen.states[inside]]), np.r_[0, seen.t[inside], period])
    return fine.through(fine.spaced(np.ones(len(fine.states))))


def shortest(orbit: Orbit | None) -> Orbit | None:
    """Return a cycle with its least period."""
    if orbit is None or (turns := orbit.turns()) == 1:
        return orbit
    times, period = orbit.spaced(count=len(orbit.states) + 6 * turns), orbit.period / turns
    return close(orbit.through(np.append(times[times < 0.999 * period], period)))


def cycle_near(field: Field, state: Floats, period: float, near: float) -> Orbit | None:
    """Return the cycle of about this `period` that passes within `near` of `state`, if any."""
    orbit = close(_guess(field, state, period))
    if orbit is None:
        return None
    miss = np.max(abs(orbit.states[0] - state) / orbit.scale[0])
    return shortest(orbit) if miss <= near * (1 if field.forcing else orbit.swing) else None


def guessed(field: Field, state: Floats, periods: int) -> Orbit | None:
    """Return the cycle, stable or not, that `state` nearly lies on."""
    if field.forcing:
        orbit = cycle_near(field, state, periods * field.forcing, NEAR / 2)
        return orbit if orbit and orbit.periods == periods else None
    return next(_Motion.of(field, state, 256).cycles(0, NEAR / 2), None)


def recurrent(field: Field, state: Floats, periods: int) -> Iterator[Orbit]:
    """Yield forced cycles, mostly unstable, from where the motion most nearly repeats."""
    states = _Motion.of(field, state, 16 * (200 + periods)).seen.states
    miss = np.max(abs(states[periods:] - states[:-periods]) / field.scale(states)[periods:], axis=1)
    for k in np.argsort(miss)[:3]:
        if orbit := cycle_near(field, states[k], periods * field.forcing, np.inf):
            yield orbit


def _leap(motion: _Motion) -> Orbit | None:
    """Hasten a motion that nearly repeats but creeps, as the lag between weakly coupled rhythms."""
    for _ in range(150):
        _, passing, miss = motion.returns(-1)
        if not len(creeping := np.flatnonzero(miss < NEAR / 10)):
            break
        state, k = motion.seen.states[-1], creeping[0]
        state = state + (state - passing[k]) * min(NEAR / (miss[k] + 1e-300), 1e4)
        if state[: motion.field.nodes].min() <= 0:  # a rate; the next piece ends at another phase
            state = motion.seen.states[-1]
        if orbit := (motion := _Motion.of(motion.field, state, 512)).attractor():
            return orbit
    return None


def _diagnose(motion: _Motion) -> str:
    """Say what a motion does that neither rests nor repeats."""
    field, count = motion.field, len(motion.seen.t)
    state, change, growth, time = motion.seen.states[-1], np.ones(field.size), 0.0, 0.0
    for _ in range(16):
        span = np.linspace(0, motion.seen.t[max(count // 48, 1)], 33)[1:]
        seen = field.shoot(state, 0.0, span, derive=True)
        for matrix in seen.matrices:
            change = matrix @ change
            growth += np.log(size := np.linalg.norm(change))
            change /= size
        state, time = seen.states[-1], time + span[-1]
    if growth > 15:  # shear along a torus gives only the logarithm of the time
        return (
            f"the motion is chaotic, with a Lyapunov exponent near {growth / time:.2g}; see "
            "lyapunov, or for an unstable cycle use cycle_branch or pass a point on it as initial"
        )
    early = motion.swing(slice(count // 4, count // 2))
    late = motion.swing(slice(-count // 4, None))
    if abs(late - early) > 0.02 * early:
        return (
            f"the oscillation is still {'dying away' if late < early else 'growing'} after a time "
            f"of {motion.seen.t[-1]:.3g}, as it does beside a bifurcation; use cycle_branch"
        )
    if not motion.field.wiring.spread.all():
        return (
            "no cycle attracts these identical neurons; give eta a width, or pass another initial"
        )
    return (
        f"the motion is quasiperiodic, or repeats only after more than {_RETURNS} turns; "
        "look at it with simulate_rates"
    )


def attracting_cycle(field: Field, state: Floats, rounds: int) -> Orbit:
    """Return the cycle that attracts `state`, following it twice as long in each round."""
    uneven = field.kicks @ (1 + np.cos(2.4 * np.arange(field.wiring.size)) / 2)
    with progress(2**rounds, "cycle") as report:
        for count in range(rounds):
            # The push takes the motion off any unstable state or symmetry that it was put on.
            push = 1e-6 * uneven * field.scale(state[None])[0]
            motion = _Motion.of(field, state + push, 256 << count)
            state = motion.seen.states[-1]
            if not field.forcing and motion.swing(slice(len(motion.seen.t) // 2, None)) < 1e-8:
                rates = state @ field.widths / (np.pi * field.wiring.tau)
                raise NoCycleError(
                    "found no cycle: the motion comes to rest in a steady state, at r="
                    f"{', '.join(f'{abs(r):.6g}' for r in rates)}; if a rhythm coexists with it "
                    "pass another initial, or look for Hopf points with branch"
                )
            if orbit := motion.attractor(NEAR / 2 if count < rounds - 1 else 4 * NEAR):
                return orbit
            report(2 << count)
    if rounds < PATIENT:
        raise NoCycleError("found no cycle in a short search")
    if orbit := _leap(motion):
        return orbit
    raise NoCycleError(f"found no cycle: {_diagnose(motion)}")
