"""Repeat a run of the density with more modes, and then with shorter steps, until it is accurate.

Small last moments do not prove that: the steps have an error too, and the motion may amplify
both. So a run is accepted only beside a coarser one.

The fixed basis comes first. It knows nothing of Lorentzians, so it is the independent test of
the ansatz, and under noise its steps are longer. A moving basis takes over sharp densities.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats
from ..model.features import Feature
from ..model.wiring.wiring import Wiring
from ..state.equilibrium.moments import MODES, SPONGE_START
from ..state.grid import Grid
from ..state.initial import InitialCondition
from .run import DensityRun
from .start import perturbed

# The first of each is run only to be compared with the second.
_FIXED, _MOVING = (40, *MODES), (8, 12, 24, 40, *MODES[:6])
_MOST_UNKNOWNS = 20_000  # nodes times modes; three times as many once the tolerance is in reach
_MOST_SUBSTEPS = 32


class _Rung(NamedTuple):
    """A run, the one before it, and the error from the modes that it lacks."""

    coarse: DensityRun | None
    fine: DensityRun
    blur: float


def _change(coarse: DensityRun, fine: DensityRun) -> Floats:
    return np.nan_to_num(np.abs(fine.w - coarse.w).max(axis=0), nan=np.inf, posinf=np.inf)


def _step_share(coarse: DensityRun, fine: DensityRun) -> float:
    """Return the error from the steps of `fine`, as a share of its difference from `coarse`."""
    ratio = fine.recording.steps[0] / max(coarse.recording.steps[0], 1)
    if fine.basis.moves:  # the error is made in volleys, where only substeps shorten the steps
        ratio = min(ratio, fine.substeps / coarse.substeps)
    gain = ratio ** (3 if fine.past else 4)  # the past is kept as parabolas
    if gain < 3 or coarse.tail == np.inf:  # the steps' error is in both, and cannot be seen
        return np.inf
    return float(2 / (gain - 1))


def _error(coarse: DensityRun, fine: DensityRun) -> Floats:
    """Estimate the error from the steps of `fine`, at each sample."""
    if (share := _step_share(coarse, fine)) == np.inf:
        return np.full(fine.w.shape[1], np.inf)
    return _change(coarse, fine) * share


def _note_step_error(coarse: DensityRun, fine: DensityRun) -> None:
    """Record the error of the last moments, as far as the coarse run's damping leaves them."""
    shared = np.s_[: len(fine.step_error), : int(SPONGE_START * coarse.modes)]
    fine.step_error[shared] = (fine.z[shared] - coarse.z[shared]) * _step_share(coarse, fine)


def _blur(coarse: DensityRun | None, fine: DensityRun) -> float:
    """Estimate the error from the modes that `fine` lacks."""
    if coarse is None or np.inf in (coarse.tail, fine.tail):
        return fine.tail
    change = float(_change(coarse, fine).max())
    amplification = max(change / (coarse.tail + 1e-300), 1)
    return min(amplification * fine.tail, change)


def _ladder(
    run: Callable[[int], DensityRun], counts: tuple[int, ...], tolerance: float
) -> Iterator[_Rung]:
    """Yield runs with more and more modes, while they can be afforded."""
    last = None
    for count in counts[1:]:
        try:
            coarse, fine = last, run(count)
        except _checks.MemoryLimitError:
            if counts is _FIXED:
                raise
            return
        if coarse is None and 0 < fine.tail <= tolerance:
            coarse = run(counts[0])
        yield _Rung(coarse, fine, blur := _blur(coarse, fine))
        most = _MOST_UNKNOWNS * (3 if blur < 1000 * tolerance else 1)
        is_hopeless = blur == np.inf and not fine.recording.tail[0]  # it diverged, lacking no modes
        if 1.5 * count * len(fine.system.eta) > most or is_hopeless or fine.is_outgrown:
            return
        last = fine


def _enough_modes(run: Callable[..., DensityRun], modes: int | None, tolerance: float) -> _Rung:
    """Return the first run whose modes suffice, or else the best."""
    if modes:
        fine = run(modes)
        # The moments of resting neurons never become small, and yet their sum converges.
        coarse = run(2 * modes // 3) if fine.tail > tolerance else None
        return _Rung(coarse, fine, _blur(coarse, fine))
    fixed = _ladder(run, _FIXED, tolerance)
    moving = _ladder(partial(run, moves=True), _MOVING, tolerance)
    finest = {}
    for rung in chain(islice(fixed, 4), islice(moving, 6), fixed, moving):
        if rung.blur <= tolerance:
            return rung
        finest[rung.fine.basis.moves] = rung
    return min(finest.values(), key=lambda rung: rung.blur)


def _error_from_start(
    wiring: Wiring, grid: Grid, start: InitialCondition, run: DensityRun, tolerance: float
) -> float:
    """Estimate the error that `run` inherits from an earlier one that it carries on.

    An error in the fine detail of a density may not show in r and v until the neurons bunch again.
    So repeat the run from a start that is off by as much.
    """
    states = [perturbed(state, tolerance) for state in start.states]
    if all(new is old for new, old in zip(states, start.states)):
        return 0.0
    settings = run.modes, run.basis.moves, run.substeps, run.longest
    other = DensityRun(wiring, grid, start._replace(states=states), *settings)
    return float(_change(other, run).max())


def converge(
    wiring: Wiring, grid: Grid, start: InitialCondition, modes: int | None, tolerance: float
) -> DensityRun:
    """Return a run whose error is within `tolerance`, or else the best there is, with a warning."""
    coarse, run, blur = _enough_modes(partial(DensityRun, wiring, grid, start), modes, tolerance)
    if blur > tolerance:
        message = (
            f"the density is too sharp for modes={run.modes}: the error is about {blur:.1g}, "
            f"against tolerance={tolerance:g}; raise modes or tolerance, add noise or width, or "
            "use simulate_network" + " or simulate_rates" * (not wiring.noise.any())
        )
        if run.tail == np.inf:
            raise ValueError(message + ", and check any Feedback" * wiring.has(Feature.FEEDBACK))
        _checks.warn(message)
        return run
    errors, substeps = _error(coarse, run) if coarse else np.full(1, np.inf), 2
    # Samples, jumps and delays may have forced shorter steps than stability asks for.
    usual = (grid.times[-1] - grid.times[0]) / run.recording.steps[0]
    while errors.max() > tolerance and substeps <= _MOST_SUBSTEPS:
        coarse, run = (
            run,
            DensityRun(wiring, grid, start, run.modes, run.basis.moves, substeps, 1.1 * usual),
        )
        errors = _error(coarse, run)
        substeps = math.ceil(substeps * max(1.15 * min(errors.max() / tolerance, 1e9) ** 0.25, 1.5))
    if errors.max() > tolerance:
        _checks.warn(
            f"the density misses tolerance={tolerance:g} from t="
            f"{grid.times[np.argmax(errors > tolerance)]:.3g} on, since chaos or sharp volleys "
            f"amplify its errors, to {errors.max():.1g} or more; shorten the run, raise tolerance, "
            "or use simulate_rates if there is no noise"
        )
        return run
    assert coarse
    _note_step_error(coarse, run)
    # This estimate is too high by a factor of two at least, and often of ten.
    if (inherited := _error_from_start(wiring, grid, start, run, tolerance)) > 10 * tolerance:
        _checks.warn(
            f"the density misses tolerance={tolerance:g} by up to {inherited:.1g}, since errors in "
            "the fine detail of initial now matter; run both parts as one, or lower the earlier "
            "run's tolerance and raise its modes"
        )
    return run
