"""Lyapunov exponents over a plane of parameters.

At each (η̄, J), and from each of several starts, ``λ = (1/T) log(|δy(T)|/|δy(0)|)`` for a small
change δy of the state. A point is chaotic if some start gives λ > 0 beyond the scatter of a finite
T; see chapter 8, "Where chaos lives". `batch` computes λ for a plain population, and `lyapunov` for
any other model.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Bools, Floats
from .._runtime import cores, progress
from ..model.connection import Connection, Coupling
from ..model.currents import Currents
from ..model.distributions import Distribution, Lorentzian
from ..model.population import Circuit, Model
from ..model.wiring.wiring import Wiring, wire
from ..rates.integrator import require_noiseless
from . import batch
from .idle import wire_without_idle_delays
from .lyapunov import estimate

_STARTS = ((0.08, -2.0), (0.5, -0.5), (1.0, 0.0), (1.8, -0.5))  # τr and v, for a width of one


@dataclass(frozen=True, eq=False, repr=False)
class ChaosMap:
    """Largest Lyapunov exponents over a grid, from several starts.

    Attributes
    ----------
    eta : ndarray
        The grid's first axis.
    J : ndarray
        Its second axis.
    starts : ndarray
        The pairs (r, v) that each point was started from.
    exponents : ndarray
        Of shape ``(len(eta), len(J), len(starts))``, in the inverse unit of `tau`. Where a run
        diverged it is NaN, with a warning.
    threshold : float
        The exponent above which a finite run counts as chaotic, 0.02/`tau` for a width of one.
    """

    eta: Floats
    J: Floats
    starts: Floats
    exponents: Floats
    threshold: float

    @property
    def largest(self) -> Floats:
        """The largest exponent over the starts, at each point."""
        return self.exponents.max(axis=-1)

    @property
    def chaotic(self) -> Bools:
        """Where some start ends in chaos."""
        return self.largest > self.threshold

    @property
    def coexisting(self) -> Bools:
        """Where one start ends in chaos and another, with a negative exponent, does not."""
        return self.chaotic & (self.exponents.min(axis=-1) < 0)

    def to_dict(self) -> dict[str, Floats]:
        """Return a row for each point and start: eta, J, r_start, v_start and exponent."""
        grids = np.broadcast_arrays(self.eta[:, None, None], self.J[:, None], *self.starts.T)
        keys = "eta", "J", "r_start", "v_start", "exponent"
        return {key: grid.flatten() for key, grid in zip(keys, (*grids, self.exponents))}

    def __repr__(self) -> str:
        grid = "{} x {} points, {} starts".format(*self.exponents.shape)
        return f"ChaosMap({grid}; holds .eta, .J, .exponents, .largest, .chaotic)"


def _with_weight(coupling: Coupling, J: float) -> Coupling:
    if isinstance(coupling, tuple):
        return (_with_weight(coupling[0], J), *coupling[1:])
    if isinstance(coupling, Connection):
        return replace(coupling, weight=_with_weight(coupling.weight, J))  # type: ignore[arg-type]
    return coupling.centered_at(J) if isinstance(coupling, Lorentzian) else J


def _model_at(wiring: Wiring, p: int, eta: float, J: float) -> Model:
    """Return the model with these centres of the currents and the weight of population `p`."""
    old, model = wiring.populations[p], wiring.model
    currents = old.eta.centered_at(eta) if isinstance(old.eta, Distribution) else eta
    new = replace(old, eta=currents, J=_with_weight(old.J, J))
    if isinstance(model, Circuit):
        return replace(model, populations={**model.populations, wiring.names[p]: new})
    return new


def _pairs(starts: ArrayLike | None, root: float, tau: float) -> Floats:
    usual = np.multiply(_STARTS, (root / tau, root))
    pairs = usual if starts is None else _checks.reals("starts", starts)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs) or np.any(pairs[:, 0] < 0):
        raise ValueError(
            f"starts must list pairs (r, v) with r ≥ 0, got {_checks.show(starts)}; "
            "pass, say, [(0.1, -2), (1, 0)]"
        )
    return pairs


def _exponents(
    wiring: Wiring,
    p: int,
    current: Currents,
    points: Floats,
    times: tuple[float, float],
    workers: int,
) -> Floats:
    """Return the exponent for each column (η̄, J, r, v), in batches where possible."""

    def single(k: int) -> float:
        eta, J, *start = points[:, k].tolist()
        model = _model_at(wiring, p, eta, J)
        try:
            return estimate(wire_without_idle_delays(model), current, start, *times, stop).exponent
        except ValueError as error:
            failures[k] = f"at eta={eta:g}, J={J:g}, {error}"
            return math.nan

    failures: dict[int, str] = {}
    found, stop = np.full(points.shape[1], np.nan), Event()
    with ThreadPoolExecutor(workers) as pool, progress(len(found), "chaos map") as report:
        try:
            if batch.takes(wiring, current):
                found = batch.exponents(wiring, current, points, times, pool, stop, report)
            todo = np.flatnonzero(np.isnan(found))
            for count, exponent in enumerate(pool.map(single, todo)):
                found[todo[count]] = exponent
                report(len(found) - len(todo) + count + 1)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    if len(failures) == len(found):
        raise ValueError(failures[0])
    if failures:
        _checks.warn(
            f"{len(failures)} exponents are NaN; the first because {failures[min(failures)]}"
        )
    return found


def chaos_map(
    pop: Model,
    current: Currents,
    *,
    eta: ArrayLike,
    J: ArrayLike,
    starts: ArrayLike | None = None,
    duration: float | None = None,
    transient: float | None = None,
    threads: int | None = None,
    population: str | None = None,
) -> ChaosMap:
    """Estimate the largest Lyapunov exponent over a grid of η̄ and J, from several starts each.

    One Lorentzian population with instantaneous synapses is stepped many points at a time. Any
    other model takes a run of `lyapunov` for each, which is about a hundred times slower.

    Parameters
    ----------
    pop : Population or Circuit
        Without noise. The grid replaces the centres of a population's currents and of its weight
        onto itself, or of the first in a list of connections.
    current : Current, float or function of t; for a circuit, a dict of them by name
        The dimensionless input, from t = 0.
    eta : array_like
        The dimensionless centres of the currents.
    J : array_like
        The dimensionless weights.
    starts : list of (r, v), optional
        By default four, from near rest to beyond the high state. A circuit's populations all
        start alike.
    duration : float, optional
        Time averaged over, in the unit of `tau`. By default ``400 tau/sqrt(Δ)``, for which a
        chaotic exponent scatters by about 0.012/`tau`. Identical neurons count as Δ = 1.
    transient : float, optional
        Time discarded first, by default ``200 tau/sqrt(Δ)``.
    threads : int, optional
        By default all the cores that the process is allowed. The result does not depend on it.
    population : str, optional
        Which population of a circuit the grid varies; by default the first.

    Returns
    -------
    ChaosMap
    """
    wiring = wire(pop)
    require_noiseless(wiring)
    name = wiring.names[0] if population is None else population
    p = wiring.names.index(_checks.choice("population", name, wiring.names))
    eta, J, workers = _checks.vector("eta", eta), _checks.vector("J", J), cores(threads)
    root, tau = math.sqrt(wiring.width[p] or 1), float(wiring.tau[p])
    pairs, unit = _pairs(starts, root, tau), tau / root
    duration = 400 * unit if duration is None else _checks.positive("duration", duration)
    transient = 200 * unit if transient is None else _checks.nonnegative("transient", transient)
    shape = len(eta), len(J), len(pairs)
    _checks.fits_in_memory(200 * math.prod(shape), f"a grid of {shape}", "use fewer points")

    points = np.reshape(np.broadcast_arrays(eta[:, None, None], J[:, None], *pairs.T), (4, -1))
    exponents = _exponents(wiring, p, current, points, (transient, duration), workers)
    return ChaosMap(eta, J, pairs, exponents.reshape(shape), 0.02 / unit)
