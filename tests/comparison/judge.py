"""Run a random model at all three levels, and hold each to the accuracy in docs/methods.md."""

import re
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np

import qifbook as qb
from qifbook.model.wiring.wiring import wire
from qifbook.state.grid import make_grid

from .equations import Equations, cells
from .models import draw

LEVELS = ("rates", "fixed step", "density", "network")
# The kinds of warning, each with its remedy. Any other is a fault.
KINDS = {
    "samples miss volleys": "too brief for sample_dt.*; lower sample_dt, or use smooth",
    "density too sharp": "too sharp for modes.*; raise modes.*simulate_network",
    "errors amplified": "misses tolerance.*; (shorten the run|run both parts as one)",
    "step too coarse": "too coarse for .*volley.*; use dt=",
}
HARMLESS = {"samples miss volleys"}  # which excuses no error


class Verdict(NamedTuple):
    """What became of one model at one level."""

    seed: int
    level: str
    error: float  # as a fraction of the stated accuracy; infinite if the run was refused
    kinds: frozenset[str]

    @property
    def is_excused(self):
        return bool(self.kinds - HARMLESS)

    @property
    def is_fault(self):
        return bool(self.kinds - KINDS.keys()) or not (self.error <= 1 or self.is_excused)


class Course(NamedTuple):
    """A run as arrays, with a row for each population."""

    z: np.ndarray  # v + iπτr at the samples, in units of the voltage scale
    fired: np.ndarray  # spikes per neuron, up to the end of each sample's window
    kinds: frozenset[str] = frozenset()
    dt: float = 0.0  # of a network
    modes: int = 0  # of a density


def _kind(message):
    return next((k for k, pattern in KINDS.items() if re.search(pattern, message)), message)


def _chord(a, b):
    """Return the distance on the Riemann sphere, on which a spike is no larger than the rest."""
    return abs(a - b) / np.hypot(1, abs(a)) / np.hypot(1, abs(b))


def _spikes(a, b):
    return abs(a.fired - b.fired).mean(axis=1).max()


def _phase(a, b):
    return _chord(a.z, b.z).mean(axis=1).max()


class Trial:
    """A case, and the reference that the levels are held to."""

    def __init__(self, case, initial, is_brief):
        self.model, self.initial = case.model, initial
        wiring = wire(self.model)
        self.tau, self.is_noisy = wiring.tau[:, None], wiring.noise.any()
        peak = make_grid(wiring, (0, case.end), None, {"a": case.current}).peak
        self.scale = wiring.voltage_scale(peak)[:, None]
        self.speed = (self.scale / self.tau).max()
        if is_brief:  # the density's cost grows with the voltage scale, the nodes and the noise
            most = 1 if wiring.has_contour else 2 if self.is_noisy else 4
            length = min(most, 20 / (self.scale * self.tau.min() / self.tau).max())
            case = case._replace(end=round(length, 2) * self.tau.min())
        self.case = case
        self.t = np.linspace(0, case.end, round(100 * case.end / self.tau.min()) + 1)
        self.edges = np.r_[0, (self.t[1:] + self.t[:-1]) / 2, case.end]
        self.exact = self._reference()

    def _reference(self):
        if self.is_noisy:  # there are no equations to write out
            modes = 3 * self.run(qb.simulate_density).modes // 2
            finer = self.run(qb.simulate_density, modes=modes, tolerance=3e-7)
            if "density too sharp" not in finer.kinds:
                return finer
            return self.run(qb.simulate_density, tolerance=3e-8)  # the basis has to move
        names, pair = self.model.populations, self.case.pair
        r, v = zip(*(pair or self.initial[name] for name in names))
        z, fired = Equations(self.case, list(r), v).solve(np.union1d(self.t, self.edges))
        return Course(z[:, ::2] / self.scale, np.c_[fired[:, 1::2], fired[:, -1]])

    def run(self, simulate, current=None, **options):
        options |= dict(initial=self.initial, current=current or {"a": self.case.current})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                traces = simulate(self.model, (0, self.case.end), **options)
            except ValueError as error:
                nothing = np.full((len(self.tau), len(self.t)), np.nan)
                return Course(nothing, nothing, frozenset([_kind(str(error))]))
        r, v, windows = np.array(
            [(own.r, own.v, own.smooth(self.t[1]).r) for own in traces.values()]
        ).swapaxes(0, 1)
        fired = np.cumsum(windows * np.diff(self.edges), axis=1)
        kinds = frozenset(_kind(str(own.message)) for own in caught)
        z = (v + 1j * np.pi * self.tau * r) / self.scale
        return Course(z, fired, kinds, *(getattr(traces["a"], key, 0) for key in ("dt", "modes")))

    def _disturbed(self, extra):
        """Return the run with the currents `extra` added, by name."""
        current = {"a": self.case.current}
        current |= {name: current.get(name, qb.Step(0)) + own for name, own in extra.items()}
        if self.is_noisy:
            return self.run(qb.simulate_density, current, tolerance=1e-4)
        return self.run(qb.simulate_rates, current)

    def nudged(self, size):
        """Return, for each population, the runs with its current moved by ± `size` scale²."""
        shifts = zip(self.model.populations, size * self.scale.ravel() ** 2)
        return [[self._disturbed({name: qb.Step(x)}) for x in (own, -own)] for name, own in shifts]

    def kicked(self, size):
        """Return, for each population, the runs with its voltages moved by ± `size` scale."""
        kicks = zip(self.model.populations, 100 * size * self.scale.ravel(), self.tau.ravel() / 100)
        return [
            [self._disturbed({name: qb.Step(x, stop=brief)}) for x in (own, -own)]
            for name, own, brief in kicks
        ]

    def sensitivity(self, disturbed, distance):
        """Return how far the disturbances move a run, each in its worse direction."""
        # A white current takes fixed steps, whose own error must not pass for sensitivity.
        calm = self._disturbed({}) if self.case.is_white and not self.is_noisy else self.exact
        return sum(max(distance(run, calm) for run in both) for both in disturbed)

    def error_of_samples(self, course, counted=None):
        """Unless they warn, the samples add up to the number of spikes within 1%."""
        seen = np.trapezoid((course.z * self.scale).imag / (np.pi * self.tau), self.t)
        total = (counted or self.exact).fired[:, -1]
        error = (abs(seen - total) / (0.0101 * total + 2e-5)).max()
        return error if error > 1 and "samples miss volleys" not in course.kinds else 0.0

    def error_of_rates(self, course):
        def distance(a, b):
            return max(_chord(a.z, b.z).max(), abs(a.fired - b.fired).max())

        allowed = 1e-7 + sum(distance(*both) / 2 for both in self.nudged(1e-9))
        return max(distance(course, self.exact) / allowed, self.error_of_samples(course))

    def error_of_fixed_step(self, course):
        step = self.case.step or min(0.01 * self.tau.min() * self.speed, 0.12)
        nudged, jumps = self.nudged(0.08 * step**2), np.diff(cells(self.case)[1])
        # A sample within a step in which the random current jumps is only of first order.
        within = self.case.step * abs(jumps).mean() / 4 if len(jumps) else 0.0
        floors = {_spikes: 0.0, _phase: within / (self.speed * self.tau * self.scale)[0, 0]}
        errors = [
            distance(course, self.exact)
            / (0.3 * step**2 + floor + self.sensitivity(nudged, distance))
            for distance, floor in floors.items()
        ]
        return max(*errors, self.error_of_samples(course, course))

    def error_of_density(self, course):
        return max(abs(course.z - self.exact.z).max() / 1e-6, self.error_of_samples(course))

    def error_of_network(self, course):
        z, root = self.exact.z, np.sqrt(self.case.n)
        nudged = self.nudged(0.05 / root + 0.08 * (course.dt * self.speed) ** 2)
        disturbed = nudged + self.kicked(0.1 / root)
        # The network's r is an average, so v alone is judged: by the nearest state that has it.
        voltage = np.minimum(_chord(course.z.real + 1j * z.imag, z), 1 / np.hypot(1, abs(z)))
        has_noise = self.is_noisy or wire(self.model).cauchy_noise.any()
        floor = (1.5 if has_noise else 0.3) / root
        errors = [
            _spikes(course, self.exact) / (floor + self.sensitivity(disturbed, _spikes)),
            voltage.mean(axis=1).max() / (3 / root + self.sensitivity(disturbed, _phase)),
        ]
        others = [self.exact, *(run for both in nudged for run in both)]
        if not any(run.kinds for run in others):  # the samples catch the peaks of v
            peak = np.min([abs(run.z.real).max(axis=1) for run in others], axis=0)
            short = peak - abs(course.z.real).max(axis=1)
            errors.append((short / (0.1 * peak + 5 * (1 + peak) ** 2 / root)).max())
        return max(errors)


def judge(seed):
    """Return the verdict on each level that can run the model of this `seed`."""
    case = draw(seed)
    initial = case.initial
    trial = Trial(case, initial, is_brief=True)
    course = trial.run(qb.simulate_density)
    found = {"density": (trial.error_of_density(course), course.kinds)}
    if not trial.is_noisy:
        trial = Trial(case, initial, is_brief=False)
        course = trial.run(qb.simulate_rates, dt=case.step / trial.speed or None)
        if case.step or case.is_white:
            found["fixed step"] = trial.error_of_fixed_step(course), course.kinds
        else:
            found["rates"] = trial.error_of_rates(course), course.kinds
    course = trial.run(qb.simulate_network, n=trial.case.n, seed=seed, record=0)
    found["network"] = trial.error_of_network(course), course.kinds
    return [
        Verdict(seed, level, float(np.nan_to_num(error, nan=np.inf, posinf=np.inf)), kinds)
        for level, (error, kinds) in found.items()
    ]


def summary(verdicts):
    """Return rows of a label and a text, on the errors and the warnings of each level."""
    rows = []
    for level in LEVELS:
        own = [verdict for verdict in verdicts if verdict.level == level]
        worst = max(verdict.error for verdict in own if not verdict.is_excused)
        warned = sum(bool(verdict.kinds) for verdict in own)
        text = f"{len(own)} runs, {warned / len(own):.1%} warn; the largest error that no warning"
        rows.append((level, f"{text} covers is {worst:.2g} of the stated accuracy"))
        for kind, count in Counter(k for verdict in own for k in verdict.kinds).most_common():
            text = f"{count} runs, {count / len(own):.1%}"
            if kind not in HARMLESS:
                within = sum(kind in verdict.kinds and verdict.error <= 1 for verdict in own)
                text += f"; {within} of them within the stated accuracy all the same"
            rows.append((f"{level}: {kind}", text))
    return rows
