"""Put two spellings of one random model to every call, and see whether they agree.

A run of the second spelling is held to the first one's exact solution, within the accuracy that
docs/methods.md states for its level. The other calls are compared with each other.
"""

import re
import warnings
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import qifbook as qb
from qifbook.model.connection import connections

from .judge import HARMLESS, Course, Trial, _kind
from .models import draw, with_regions
from .spellings import RESPELLINGS, Spelling, in_another_container

SOLVERS = {
    "rates": qb.simulate_rates,
    "fixed_step": qb.simulate_rates,
    "density": qb.simulate_density,
    "network": qb.simulate_network,
}
# What a call is documented not to take, in the words with which it refuses.
NOT_TAKEN = r"delay|Gaussian|noise must be 0|whose state is more than \(r, v\)"


class Comparison(NamedTuple):
    """What became of one pair in one call."""

    seed: int
    respelling: str
    call: str
    error: float  # as a fraction of the stated accuracy; infinite if only one spelling ran
    warned: tuple[str, ...]

    @property
    def is_fault(self):
        return not (self.error <= 1 or self.warned)


class NotTaken(Exception):
    """The call does not take both spellings."""


class Pair(Trial):
    """A trial whose reference is the original spelling, solved by the package."""

    def __init__(self, spelling, is_brief):
        case = spelling.case._replace(matrix=None, n=min(spelling.case.n, 6000))
        super().__init__(case._replace(end=case.end / 2), case.initial, is_brief)
        self.spelling = replace(spelling, case=self.case)

    def _reference(self):
        if self.is_noisy:
            return super()._reference()
        step = 0.001 * self.tau.min() if self.case.is_white else None
        return self.run(qb.simulate_rates, tolerance=1e-13, dt=step)

    def _respelt_start(self):
        names, spelling = self.model.populations, self.spelling
        start = spelling.start({name: self.case.pair or self.initial[name] for name in names})
        return start if self.case.pair else qb.steady_states(spelling.model, near=start)[0]

    def _options(self, level, seed):
        if level == "fixed_step":
            return {"dt": self.spelling.unit * self.case.step / self.speed or None}
        return {"n": self.case.n, "seed": seed, "record": 0} if level == "network" else {}

    def respelt(self, levels, seed):
        """Return the second spelling's run as a `Course`; a run in two parts has two `levels`."""
        spelling, rows = self.spelling, []
        times = self.t[[0, len(self.t) // 2, -1] if len(levels) == 2 else [0, -1]] * spelling.unit
        end, sample_dt, dt = self._respelt_start(), self.t[1] * spelling.unit, 0.0
        for level, span, spelt in zip(levels, zip(times, times[1:]), (spelling, spelling.later)):
            current = spelt.spread({"a": spelling.timed.current})
            options = self._options(level, seed) | dict(initial=end, sample_dt=sample_dt)
            end = SOLVERS[level](spelt.model, span, current=current, **options)
            traces = spelt.gather(end)
            dt = max(dt, getattr(traces[0], "dt", 0.0) / spelling.unit)
            rows.append(np.array([(x.r, x.v, x.smooth(sample_dt).r) for x in traces]))
        if len(rows) == 2:  # each has half of the window at the join
            rows[1][:, 2, 0] = (rows[0][:, 2, -1] + rows[1][:, 2, 0]) / 2
            rows[0] = rows[0][..., :-1]
        r, v, windows = np.concatenate(rows, axis=-1).swapaxes(0, 1)
        z = (v - spelling.origin + 1j * np.pi * self.tau * r * spelling.unit) / self.scale
        fired = np.cumsum(windows * spelling.unit * np.diff(self.edges), axis=1)
        return Course(z, fired, frozenset(HARMLESS), dt)  # the samples are another test's concern

    def error(self, levels, seed):
        """Return the error as a fraction of what the least accurate of the `levels` states."""
        course = self.respelt(levels, seed)
        roughest = max(levels, key=["rates", "density", "fixed_step", "network"].index)
        error_of = getattr(self, f"error_of_{roughest}")
        self.is_sensitive = False  # most runs pass without that allowance, which is costly
        if (error := error_of(course)) <= 1:
            return error
        self.is_sensitive = True
        return error_of(course)

    def nudged(self, size):
        return super().nudged(size) if self.is_sensitive else []

    def kicked(self, size):
        return super().kicked(size) if self.is_sensitive else []


def run(spelling, level, seed):
    """Hold one level to its accuracy. A run in two parts may begin or end at another level."""
    case, levels = spelling.case, [level]
    is_noisy = any(pop.noise for pop in case.circuit.populations.values())
    if (is_noisy and level in ("rates", "fixed_step")) or (case.is_white and level == "rates"):
        raise NotTaken
    if case.is_white and level == "density":  # whose reference here is no more accurate
        raise NotTaken
    if level == "fixed_step" and not case.is_white:
        spelling = replace(spelling, case=case._replace(step=case.step or 0.1))
    if spelling.is_in_two_parts:
        other = "density" if is_noisy or level == "rates" else "rates"
        other = level if case.is_white else other
        levels = [[level, level], [other, level], [level, other]][seed // len(RESPELLINGS) % 3]
    error = Pair(spelling, is_brief="density" in levels).error(levels, seed)
    if error > 1 and not spelling.is_in_two_parts:
        # A level may miss its accuracy on the model itself. Only what exceeds that is disagreement.
        error -= Pair(Spelling.of(spelling.case), is_brief=level == "density").error(levels, seed)
    return error


def _misses(found, expected, tolerance, may_add):
    """Return how far the worst of the `expected` rows is from all those `found`."""
    if len(found) < len(expected) or (len(found) > len(expected) and not may_add):
        return np.inf
    gaps = [min(np.abs(np.subtract(x, y)).max() for y in found) for x in expected]
    return max(gaps, default=0.0) / tolerance


def _height(spelling, extra=0.0):
    return spelling.spread({"a": spelling.case.height + extra})


def _taus(spelling):
    return np.array([pop.tau for pop in spelling.case.circuit.populations.values()])


def _pairs(spelling, state):
    """Return πτr and v of each of the original's populations, in the original's units."""
    r, v = np.array([(x.r, x.v) for x in spelling.gather(state)]).T
    return np.r_[np.pi * _taus(spelling) * r * spelling.unit, v - spelling.origin]


def _growth(spelling, state):
    """Return the leading growth rate. Added modes that decay may hide the original's."""
    return state.eigenvalues[0].real * spelling.unit * _taus(spelling).min()


def _has_local_modes(spelling):
    """Tell whether copies of a population might part, each being held by its own mechanisms."""
    populations = spelling.case.circuit.populations.values()
    return len(spelling.names["a"]) > 1 and any(pop.gap or pop.feedback for pop in populations)


def steady_states(original, spelling):
    both = [qb.steady_states(x.model, current=_height(x)) for x in (original, spelling)]
    expected, found = (
        [_pairs(x, s) for s in states] for x, states in zip((original, spelling), both)
    )
    error = _misses(found, expected, 1e-7, may_add=len(spelling.names["a"]) > 1)
    eta = [pop.eta for pop in original.circuit.populations.values()]
    if error > 1 or _has_local_modes(spelling) or not all(type(x) is qb.Lorentzian for x in eta):
        return error
    twin = both[1][np.abs(np.subtract(found, expected[0])).max(axis=1).argmin()]
    growths = np.array([_growth(original, both[0][0]), _growth(spelling, twin)])
    growths = np.maximum(growths, 0) if spelling.adds_modes else growths
    return max(error, abs(growths[0] - growths[1]) / 1e-4)


def branches(original, spelling):
    def points(spelt):
        def raised(x):
            pop = spelt.circuit.populations[spelt.names["a"][0]]
            return spelt.with_first(eta=pop.eta.centered_at(pop.eta.center + x))

        found = qb.branch(raised, (-6, 6), current=_height(spelt), points=20)
        return found.folds, found.hopf

    kinds = zip(points(spelling), points(original))
    return max(_misses(*kind, 1e-5, _has_local_modes(spelling)) for kind in kinds)


def _drive(spelling):
    case = spelling.timed
    return spelling.spread({"a": case.height + qb.Sine(case.amplitude or 1, case.omega)})


def _start(spelling):
    return spelling.pair(*(spelling.case.pair or (0.3 / _taus(spelling)[0], -1)))


def cycles(original, spelling):
    is_free = original.case.n % 2 and len(original.names) == 1

    def measured(spelt):
        try:
            current = _height(spelt) if is_free else _drive(spelt)
            found = qb.cycle(spelt.model, current=current, initial=_start(spelt))
        except qb.NoCycleError:
            return []
        spikes = [trace.mean_rate() * found.period for trace in spelt.gather(found.trace)]
        return [np.log([found.period / spelt.unit, *spikes])]

    # A drive that does not entrain the model leaves no cycle, and to be sure of that takes long.
    if _has_local_modes(spelling) or not (is_free or _exponent(original)[0] < -0.1):
        raise NotTaken
    return _misses(measured(spelling), measured(original), 1e-6, may_add=False)


def _times(spelling):
    tau = _taus(spelling).max() * spelling.unit
    return {"duration": 60 * tau, "transient": 60 * tau}


def _exponent(spelling):
    found = qb.lyapunov(
        spelling.model, _drive(spelling), initial=_start(spelling), **_times(spelling)
    )
    return np.array(found) * spelling.unit * _taus(spelling).max()


def _exponents_differ(spelling, expected, found, stderr):
    if _has_local_modes(spelling):
        raise NotTaken
    if spelling.adds_modes:  # which decay, but perhaps more slowly
        expected, found = max(expected, min(found, 0)), found
    # The direction in which a perturbation starts counts for about one over the duration.
    return abs(found - expected) / (3 * stderr + 1 / 60)


def exponents(original, spelling):
    (expected, first), (found, second) = _exponent(original), _exponent(spelling)
    return _exponents_differ(spelling, expected, found, np.hypot(first, second))


def maps(original, spelling):
    """A map of one point gives that point's exponent, whatever the model's own weight is."""
    name = spelling.names["a"][0]
    pop = spelling.circuit.populations[name]
    first, *others = connections(pop.J, pop.synapse)
    if len(spelling.names["a"]) > 1 or isinstance(first.weight, qb.Lorentzian):
        model, weight = spelling.model, getattr(first.weight, "center", first.weight)
    else:
        model, weight = spelling.with_first(J=[replace(first, weight=0), *others]), first.weight
    grid = {"eta": [pop.eta.center], "J": [weight], "starts": [_start(spelling)]}
    grid |= {} if spelling.is_lone else {"population": name}
    expected, stderr = _exponent(original)
    found = qb.chaos_map(model, _drive(spelling), threads=1, **grid, **_times(spelling))
    exponent = found.exponents.item() * spelling.unit * _taus(spelling).max()
    return _exponents_differ(spelling, expected, exponent, np.sqrt(2) * stderr)


COSTLY = (branches, cycles, exponents, maps)  # a pair gets one of these, in turn


def spellings(seed):
    """Return the model of this `seed` as it is drawn, and respelt."""
    respell, case = RESPELLINGS[seed % len(RESPELLINGS)], draw(seed)
    rng = np.random.default_rng(seed)
    if respell is in_another_container and rng.integers(2):
        tau = case.circuit.populations["a"].tau
        case = with_regions(seed, case._replace(pair=case.pair or (0.3 / tau, -1)))
    spelling = respell(case, rng)
    return Spelling.of(spelling.case), spelling


def _observed(call):
    """Return a call's error and its warnings, or None if it does not take both spellings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            error = call()
        except NotTaken:
            return None
        except ValueError as refusal:
            if re.search(NOT_TAKEN, str(refusal).partition(";")[0]):
                return None
            raise
    told = [str(x.message) for x in caught if x.category is qb.AccuracyWarning]
    return float(error), tuple({_kind(message) for message in told} - HARMLESS)


def compare(seed):
    """Return a comparison for each call that takes both spellings of the model of this `seed`."""
    original, spelling = spellings(seed)
    turn, kind = divmod(seed, len(RESPELLINGS))
    calls = {level: partial(run, spelling, level, seed) for level in SOLVERS}
    analysed = spelling.later or spelling
    for question in (steady_states, COSTLY[turn % len(COSTLY)]):
        calls[question.__name__] = partial(question, original, analysed)
    observed = {name: _observed(call) for name, call in calls.items()}
    respelling = RESPELLINGS[kind].__name__
    return [Comparison(seed, respelling, name, *seen) for name, seen in observed.items() if seen]
