"""The scheme of the paper's Appendix A: Euler steps up to a finite peak, then a pause.

With time in units of τ, each step of length h is

    V_j <- V_j + h (V_j² + η_j + J s + I).

A neuron that passes the peak is reset to -V_j and held there for the time 2/V_j, which it would
need to reach infinity and return. Its spike falls in the middle of that pause, and s counts the
spikes of a short box of time. The book explains it in appendix A, "The paper's scheme".
"""

import math
from typing import Any

import numpy as np

from .._checks import Floats, Ints
from .._runtime import kernel
from ..model.features import Feature
from ..model.wiring import deviates
from ..model.wiring.past import History
from ..model.wiring.wiring import Wiring
from .neurons import Neurons

STEP = 1e-4  # this and the next in units of τ
SYNAPSE = 1e-3  # width of the box that a spike contributes to s
PEAK = 100.0
_FURTHEST = 2 * PEAK  # Cauchy noise can throw a neuron to where Euler's steps would be unstable
_BLOCK = 256


def require_plain(wiring: Wiring) -> None:
    """Refuse a model with parts that the paper's scheme does not define."""
    known = Feature.ANY_CURRENTS | Feature.NOISE | Feature.CAUCHY_NOISE
    if wiring.is_circuit or not wiring.has_only(known):
        raise ValueError(
            f'method="euler" is the paper\'s scheme for one population with a single weight, no '
            f'synapse, gap junctions, delay or feedback, got {wiring.model}; use method="split"'
        )


@kernel("reassoc", inner=True)
def _euler_block(
    V: Floats, eta: Floats, release: Floats, now: float, h: float, push: float
) -> tuple[int, int, float]:
    crossed, active, total = 0, 0, 0.0
    for j in range(len(V)):
        free = release[j] <= now
        x = V[j] + ((h * (V[j] * V[j] + eta[j]) + push) if free else 0.0)
        V[j] = x
        crossed += x >= PEAK
        active += free
        total += x if free else 0.0
    return crossed, active, total


@kernel()
def _euler_steps(
    V: Floats,
    eta: Floats,
    release: Floats,
    due: Floats,
    ring: Floats,
    box: int,
    J: float,
    h: float,
    deviation: float,
    width: float,
    quantiles: Floats,
    counter: np.uint64,
    pushes: Floats,
    clock: int,
    out: Floats,
    watched: Any,
    events: Floats,
) -> tuple[int, int]:
    """Step until `out` or `events` is full. `release`, `due` and `clock` count steps."""
    used, n = 0, len(V)
    for k in range(len(pushes)):
        if used + n > len(events):
            return k, used
        now = clock + k
        recent = 0.0
        for ago in range(1, box + 1):
            recent += ring[(now - ago) % len(ring)]
        ring[(now - box - 1) % len(ring)] = 0
        push, active, total = pushes[k] + J * recent / (n * box), 0, 0.0
        key = deviates.keys(counter + np.uint64(k * n), 1)
        for first in range(0, n, _BLOCK):
            last = min(first + _BLOCK, n)
            crossed, free, part = _euler_block(
                V[first:last], eta[first:last], release[first:last], now + 0.5, h, push
            )
            active, total = active + free, total + part
            if crossed or deviation or width:
                for j in range(first, last):
                    if deviation and release[j] <= now + 0.5:
                        V[j] += deviation * deviates.normal(
                            quantiles, counter + np.uint64(k * n + j)
                        )
                    if width and release[j] <= now + 0.5:
                        V[j] = max(V[j] + width * deviates.cauchy(key, np.uint64(j)), -_FURTHEST)
                    if V[j] >= PEAK:
                        back = min(V[j], _FURTHEST) if width else V[j]
                        due[j] = now + 1 + 1 / (V[j] * h)
                        release[j] = due[j] + 1 / (back * h)
                        ring[int(due[j]) % len(ring)] += 1
                        V[j] = -back
                        if watched[j]:
                            events[used, 0], events[used, 1] = due[j], j
                            used += 1
        out[0, k], out[1, k] = ring[now % len(ring)], total / max(active, 1)
    return len(pushes), used


class Euler:
    """A network in the course of a run by the paper's scheme; it mirrors `Splitting`."""

    largest_kick, locked_period, slow = 0.0, 0.0, np.empty(0)
    felt_scale, mechanisms = np.zeros(1), None

    def __init__(self, wiring: Wiring, neurons: Neurons, watched: Ints, steps: int) -> None:
        self.wiring, self.neurons, self.steps = wiring, neurons, steps
        self.quantiles = deviates.quantile_table() if wiring.noise.any() else np.zeros(0)
        self.is_watched = np.isin(np.arange(len(neurons.V)), watched)
        self.events = np.empty((2 * len(neurons.V), 2))
        self.spike_times: list[Floats] = []
        self.spike_cells: list[Ints] = []
        # A neuron that starts beyond the peak is already in its pause, where V = -1/(t - due).
        self.h, self.clock, V = 1.0, 0, neurons.V
        beyond = np.abs(V) >= PEAK
        self.due = np.divide(1, V, where=beyond, out=np.full(len(V), -np.inf))
        self.release = self.due + 1 / PEAK
        V[beyond] = -PEAK

    def histories(self) -> list[History]:
        """Return no past, as there are no delays."""
        return []

    def memory(self, p: int) -> Any:
        """Return what is needed to carry on exactly."""
        return self.neurons.V, self.due, self.release, self.h, self.clock

    def resume(self, p: int, memory: Any) -> None:
        """Restore the network from `memory`."""
        self.neurons.V[:], self.due, self.release, self.h, self.clock = memory

    def voltages(self) -> Floats:
        """Return the voltages, with each pausing neuron on its way through infinity."""
        left = (self.due - self.clock) * self.h
        held = self.release > self.clock + 0.5
        return np.divide(1, np.where(left, left, 1e-100), where=held, out=self.neurons.V.copy())

    def prepare(self, t: float, h: float) -> Floats:
        """Set the step to `h`; return v at the present time `t`."""
        h /= self.wiring.tau[0]
        self.due, self.release = ((x - self.clock) * (self.h / h) for x in (self.due, self.release))
        self.h, self.clock, self.box = h, 0, max(round(SYNAPSE / h), 1)
        self.ring = np.zeros(self.box + math.ceil(1 / (PEAK * h)) + 4)
        pending = np.floor(self.due[self.due >= -self.box]).astype(np.int64)
        np.add.at(self.ring, pending % len(self.ring), 1)
        free = self.neurons.V[self.release <= 0.5]
        return np.array([free.sum() / max(len(free), 1)])

    def advance(self, t: float, charges: Floats) -> tuple[Floats, Floats]:
        """Step on from `t`; see `Splitting.advance`."""
        m, (_, eta, V, *_) = self.wiring, self.neurons
        pushes = (charges[0, ::2] + charges[0, 1::2]) / m.tau[0]
        origin, step = t - self.clock * self.h * m.tau[0], self.h * m.tau[0]
        if not self.spike_times:  # spikes that were under way when the run began
            cells = np.flatnonzero((self.due >= 0) & self.is_watched)
            self.spike_times.append(origin + step * self.due[cells])
            self.spike_cells.append(cells)
        parts, J = [], m.links["drive"][0].real / m.tau[0]
        noise = math.sqrt(2 * m.noise[0] * self.h), m.cauchy_noise[0] * self.h, self.quantiles
        fixed = V, eta, self.release, self.due, self.ring, self.box, J, self.h, *noise
        while len(pushes):
            out = np.zeros((2, len(pushes)))
            counter = self.neurons.counter(self.steps)
            done, used = _euler_steps(
                *fixed, counter, pushes, self.clock, out, self.is_watched, self.events
            )
            self.spike_times.append(origin + step * self.events[:used, 0])
            self.spike_cells.append(self.events[:used, 1].astype(np.int64))
            self.clock, self.steps, pushes = self.clock + done, self.steps + done, pushes[done:]
            parts.append(out[:, :done])
        spikes, v = np.concatenate(parts, axis=1)
        return np.repeat(spikes / 2, 2)[None], v[None]
