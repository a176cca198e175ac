"""Check the options of a network's run, and settle those that were left open."""

from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats, Ints
from ..model.currents import Currents
from ..model.distributions import SAMPLINGS
from ..model.features import Feature
from ..model.wiring.populations import is_nested
from ..model.wiring.wiring import Wiring
from ..state.grid import Grid, checked_step, make_grid, nearest_sample
from ..state.initial import InitialCondition
from ..state.instant import State
from . import euler
from .neurons import NetworkCheckpoint, spread_rows

_BYTES_PER_NEURON = 100
_SMALL = 5000  # neurons; fewer keep double precision, and so their exact spike times
_ROUNDING = 2.0**-24  # of single precision
COARSE = 0.48  # U dt/τ beyond which a step is too long, with U the size of the voltages
_SUITABLE = 0.08  # and that of the default step
# The features whose finest detail `precision` knows how to hold against rounding.
_SINGLE_PRECISION = (
    Feature.CIRCUIT
    | Feature.ANY_CURRENTS
    | Feature.NOISE
    | Feature.CAUCHY_NOISE
    | Feature.GAP_JUNCTIONS
    | Feature.MECHANISMS
    | Feature.PARALLEL_CONNECTIONS
    | Feature.SPREAD_WEIGHTS
    | Feature.CONDUCTANCE
    | Feature.SYNAPTIC_KINETICS
    | Feature.DELAY
)


class Settings(NamedTuple):
    """The options of `simulate_network`, checked and with nothing left open."""

    sizes: list[int]
    seed: int
    sampling: str
    method: str
    scale: Floats  # of each population's voltages
    slack: Floats  # how far their centre may stray from the origin before that follows
    dt: float
    recorded: list[Ints]
    shots: Ints  # the samples of the snapshots
    moments: int
    threads: int | None
    precision: str


def grid_for(
    wiring: Wiring,
    t_span: tuple[float, float],
    sample_dt: float | None,
    dt: float | None,
    current: Currents,
    moments: int,
) -> Grid:
    """Return the time grid, whose samples are no closer than the steps."""
    if dt is not None and sample_dt is None:
        sample_dt = max(dt, 0.01 * wiring.tau.min())
    grid = make_grid(wiring, t_span, sample_dt, current, 150 + 16 * moments)
    if dt is not None and dt > grid.spacing * (1 + 1e-9):
        raise ValueError(f"dt must not exceed sample_dt={grid.spacing:g}, got {dt}; change either")
    return grid


def snapshot_samples(grid: Grid, snapshots: Any) -> Ints:
    """Return the sample that is nearest to each of `snapshots`."""
    wanted = _checks.reals("snapshots", snapshots).ravel()
    return np.array([nearest_sample("snapshots", grid.times, t) for t in wanted], dtype=np.int64)


def _warn_of_a_row(wiring: Wiring, values: Floats) -> None:
    """Warn if a few "voltages" look more like (r, v, s), or like a row (t, r, v, …) of results."""
    is_row = len(values) == 3 + len(wiring.reported) and values[1] > 0  # t may be negative
    if is_row or (3 <= len(values) <= max(3 + len(wiring.slow), 4) and values[0] >= 0):
        _checks.warn(
            f"initial={values.tolist()} is taken as the voltages of {len(values)} neurons; to set "
            f"r, v and slow variables pass Start(r, v, s=...), and if you do mean voltages, pass "
            f"n={len(values)} too"
        )


def sizes(wiring: Wiring, n: Any, states: list[State], snapshots: int, moments: int) -> list[int]:
    """Return the number of neurons in each population, if they fit in memory."""
    counts = []
    for asked, state in zip(wiring.one_each("n", n, None), states):
        given = (
            state.checkpoint.V
            if isinstance(state.checkpoint, NetworkCheckpoint)
            else state.voltages
        )
        held = len(given) if isinstance(given, np.ndarray) else None
        counts.append((held or 10_000) if asked is None else _checks.whole("n", asked))
        if held not in (None, counts[-1]):
            raise ValueError(
                f"n must match the {held} voltages in initial, got {asked}; leave n out, "
                "or start from a pair (r, v) or Start(r, v, s=...)"
            )
        if asked is None and isinstance(state.voltages, np.ndarray):
            _warn_of_a_row(wiring, state.voltages)
    rows = 1.5 * (spread_rows(wiring).max(initial=-1) + 1)
    rows += 1.5 * max(len(eta._parts) - 1 for eta in wiring.eta)
    per_neuron = _BYTES_PER_NEURON + 8 * (snapshots + rows) + 60 * (moments > 0)
    request = f"n={sum(counts)}" + (f" with {snapshots} snapshots" if snapshots else "")
    _checks.fits_in_memory(sum(counts) * float(per_neuron), request, "lower n")
    return counts


def randomness(states: list[State], seed: int | None, sampling: str | None) -> tuple[int, str]:
    """Return the seed and the sampling, which by default are those of a run that is carried on."""
    earlier = next(
        (s.checkpoint for s in states if isinstance(s.checkpoint, NetworkCheckpoint)), None
    )
    if seed is None:
        seed = earlier.seed if earlier else 0
    if sampling is None:
        sampling = earlier.sampling if earlier else "matched"
    return _checks.whole("seed", seed, 0), _checks.choice("sampling", sampling, SAMPLINGS)


def _recorded(record: Any, n: int, rng: np.random.Generator) -> Ints:
    if not np.iterable(record):
        return rng.choice(n, min(_checks.whole("record", record, 0), n), replace=False)
    chosen = _checks.reals("record", record).ravel()
    if np.any((chosen < 0) | (chosen >= n) | (chosen % 1 != 0)) or len(set(chosen)) < len(chosen):
        raise ValueError(
            f"record must list different neurons from 0 to {n - 1}, got {_checks.show(record)}; "
            "or pass how many to pick at random"
        )
    return chosen.astype(np.int64)


def recorded(wiring: Wiring, record: Any, counts: list[int], seed: int) -> list[Ints]:
    """Return each population's neurons whose spikes are kept."""
    rng = np.random.default_rng([seed, wiring.size])
    asked = wiring.each("record", record, 300, is_listed=is_nested(record))
    return [_recorded(wanted, n, rng) for wanted, n in zip(asked, counts)]


def resumes(wiring: Wiring, state: State) -> bool:
    """Tell whether `state` is the end of a network's run of the same model."""
    return (
        isinstance(state.checkpoint, NetworkCheckpoint) and state.checkpoint.model == wiring.model
    )


def origin_slack(wiring: Wiring, peak: Floats) -> Floats:
    """Return how far each population's centre may stray from its origin before that follows.

    A distance δ costs about (δ² h)² in the current. With the default step h = 0.08/U, these keep
    that to a few thousandths of the input of uncoupled neurons.
    """
    uncoupled = wiring.uncoupled_scale(peak)
    return np.sqrt(uncoupled * np.maximum(uncoupled, wiring.voltage_scale(peak) / 2))


def first_inputs(
    wiring: Wiring, start: InitialCondition, slack: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the origin of each population's voltages at the start, their centre, and the input.

    The origin is the model's, unless conductances hold the centre G/2 further than `slack` from
    it. The input is the kick's current, with V counted from that origin.
    """
    slots = np.zeros(wiring.slots.count)
    slots[: len(start.slots)], slots[wiring.slopes["slot"]] = start.slots, start.slow
    signals = np.nan_to_num(slots[wiring.links["slot"]], posinf=0, neginf=0)
    current = wiring.per_target(signals * wiring.links["drive"].real)
    centre = wiring.per_target(signals * wiring.links["shunt"]) / 2
    origin = np.clip(wiring.origin, centre - slack, centre + slack)
    return origin, centre, current + origin * (origin - 2 * centre) - wiring.offset


def voltage_scale(wiring: Wiring, peak: Floats, slack: Floats, start: InitialCondition) -> Floats:
    """Return the largest typical voltage of each population, which sets the default step.

    It looks beyond the span and back to an earlier run, so that a run in two parts takes the
    same steps as in one.
    """
    scale = wiring.voltage_scale(peak)
    origin, _, current = first_inputs(wiring, start, slack)
    w = np.array([state.w for state in start.states])
    now = np.maximum(abs(w - 1j * origin), np.sqrt(abs(current)))
    for p, state in enumerate(start.states):
        if isinstance(state.checkpoint, NetworkCheckpoint):
            held = state.checkpoint.scale
            now[p] = held if resumes(wiring, state) else min(held, now[p])
    return np.maximum(scale, now)


def longest_step(wiring: Wiring, method: str, dt: float | None, scale: Floats, grid: Grid) -> float:
    """Return the longest step to take: the one asked for, or one that suits the model."""
    usual = wiring.voltage_scale(grid.peak)  # an extreme start is no reason to warn
    if method == "split":
        forcing = 0.4 * grid.table.frequency()
        suitable = _SUITABLE / max((scale / wiring.tau).max(), forcing)
        limit = COARSE / max((usual / wiring.tau).max(), forcing)
    else:
        suitable, limit = euler.STEP * wiring.tau[0], 0.25 * wiring.tau[0] / euler.PEAK
        if usual[0] > euler.PEAK / 4:
            _checks.warn(
                f"voltages of about {usual[0]:.3g} are not small beside the peak of "
                f'{euler.PEAK:g} of method="euler"; use method="split"'
            )
    return checked_step(grid, dt, suitable, limit)


def precision(
    asked: str | None,
    wiring: Wiring,
    method: str,
    counts: list[int],
    scale: Floats,
    peak: Floats,
    dt: float,
    start: InitialCondition,
) -> str:
    """Return the precision that was asked for, or single if nothing can tell it from double."""
    if asked is not None:
        _checks.choice("precision", asked, ("single", "double"))
        if asked == "single" and method != "split":
            raise ValueError(
                f'precision="single" is too coarse for the short steps of method="{method}"; '
                'leave it out, or use method="split"'
            )
        return asked
    checkpoints = [state.checkpoint for state in start.states]
    is_noisy = wiring.has(Feature.NOISE | Feature.CAUCHY_NOISE)
    # A feedback that only shifts the currents or the origin couples nothing.
    is_coupled = np.any(wiring.voltage_scale(peak) > (1 + 1e-9) * wiring.uncoupled_scale(peak))
    if (
        method != "split"
        or not wiring.has_only(_SINGLE_PRECISION)
        or sum(counts) < _SMALL
        or not (is_noisy or is_coupled)  # then the flow is exact, and rounding the only error
        or any(isinstance(s.voltages, np.ndarray) for s in start.states)  # every digit matters
        or any(
            isinstance(end, NetworkCheckpoint) and end.precision == "double" for end in checkpoints
        )
        or scale.max() > 1e6
    ):
        return "double"
    # Rounding V in every step acts like an error in the current. Hold that against the nudge that
    # stands for the network's other errors (docs/methods.md), and against the finest detail.
    h = dt / wiring.tau
    error = _ROUNDING * scale / h
    nudge = (0.05 / np.sqrt(counts) + 0.08 * (scale * h) ** 2) * scale**2
    widths = np.array([min(part.width for part in eta._parts) for eta in wiring.eta])
    finest = widths + wiring.cauchy_noise + wiring.noise ** (2 / 3)
    finest = np.where(peak > 0, np.minimum(finest, peak), finest)
    return "single" if np.all(error < np.minimum(0.1 * nudge, 1e-3 * finest)) else "double"
