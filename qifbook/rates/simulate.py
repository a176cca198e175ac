"""The public call that solves the firing-rate equations, which `equations` states."""

from collections.abc import Callable
from functools import partial
from typing import TypedDict, Unpack, overload

import numpy as np

from .. import _checks
from .._checks import Floats
from ..model.currents import Currents
from ..model.population import Circuit, Model, Population
from ..model.wiring.streams import Streams
from ..model.wiring.wiring import Wiring, wire
from ..state.grid import Grid, make_grid
from ..state.initial import Initial, begin
from ..state.outcome import Outcome, assemble
from ..state.trace import CircuitTrace, Trace
from ..state.volleys import check_samples
from .fixed_step.accuracy import choose_step
from .fixed_step.split import FixedStepIntegrator
from .integrator import Integral, Integrator, require_noiseless


class _RateOptions(TypedDict, total=False):
    current: Currents
    initial: Initial
    sample_dt: float | None
    tolerance: float
    refine: int
    dt: float | None


def _takes_fixed_steps(wiring: Wiring, dt: float | None, streams: Streams) -> bool:
    """Tell whether to; adaptive ones would chase each jump of a current down every delay."""
    has_many_delays = len(wiring.delayed_signals) > 20
    has_white = any(not stream.source.correlation_time for _, stream in streams)
    return bool(dt or has_white or (streams and has_many_delays))


def _solve(
    make_integrator: Callable[[], Integrator | FixedStepIntegrator],
    grid: Grid,
    wiring: Wiring,
    is_dense: bool,
) -> tuple[Integrator | FixedStepIntegrator, Floats, Floats]:
    """Return the finished integrator, its samples, and the spike counts that they should add up to.

    A sample in every fixed step, which `is_dense`, misses nothing that the steps resolve.
    """
    integrator, shown = make_integrator(), wiring.shown
    out = integrator.sample(grid.times, shown, shown[: 0 if is_dense else wiring.size])
    if isinstance(integrator, FixedStepIntegrator):
        integrator.check_accuracy()
        if is_dense and integrator.sharpest > 0.2:
            return (
                integrator,
                out,
                make_integrator().sample(grid.times, shown[:0], shown[: wiring.size]),
            )
    return integrator, out[: len(shown)], out[len(shown) :]


@overload
def simulate_rates(
    model: Population, t_span: tuple[float, float], **options: Unpack[_RateOptions]
) -> Trace: ...
@overload
def simulate_rates(
    model: Circuit, t_span: tuple[float, float], **options: Unpack[_RateOptions]
) -> CircuitTrace[Trace]: ...
def simulate_rates(
    model: Model,
    t_span: tuple[float, float],
    *,
    current: Currents = 0.0,
    initial: Initial = None,
    sample_dt: float | None = None,
    tolerance: float = 1e-10,
    refine: int = 1,
    dt: float | None = None,
) -> Trace | CircuitTrace[Trace]:
    """Solve the firing-rate equations, which are exact for infinitely many neurons.

    For Lorentzian currents and ``τ = 1`` they are ``dr/dt = Δ/π + 2rv`` and
    ``dv/dt = v² + η̄ + Jr + I - π²r²``. Other distributions get one such pair for each of their
    `Distribution.nodes`.

    Parameters
    ----------
    model : Population or Circuit
        Without Gaussian `noise`; `cauchy_noise` keeps the equations exact.
    t_span : (float, float)
        Start and end, in the unit of `tau`.
    current : Current, float or function of t; for a circuit, a dict or list of them
        The dimensionless input. The jumps of `Step` and the kinks of `Sampled` are met exactly.
        A function is probed every ``min(sample_dt, 0.01 tau)/4`` and its jumps are located from
        there, so give a pulse briefer than that as a `Step`.
    initial : SteadyState, (r, v), Start or an earlier result; for a circuit, also a dict or list
        By default the lowest steady state without input or, if that is unstable, a state just
        beside it. A pair gives neurons of every current the same Lorentzian voltages, with the
        slow variables at rest for that rate; `Start` sets them too. A result of another solver,
        or a steady state of differently shaped currents, serves as its `Start`.
    sample_dt : float, optional
        Spacing of the output, by default 0.01 of the shortest `tau`. The steps do not depend on it.
        Samples are instantaneous values; a warning tells when they miss brief volleys.
    tolerance : float
        Relative error allowed per step, between 1e-15 and 1e-4. Fixed steps ignore it.
    refine : int
        Multiplies the number of nodes of a `Gaussian` or `Uniform`, to check their convergence.
    dt : float, optional
        Take fixed steps of this length, in the unit of `tau`, or a little less if it does not
        divide the span. They are of second order, and much faster for large circuits and many
        delays; halve `dt` to see their error. A white `Fluctuating` current takes them anyway,
        of 0.01 `tau` or a fraction that suits the model, and with more than 20 delays so does a
        correlated one.

    Returns
    -------
    Trace or CircuitTrace
    """
    wiring = wire(model)
    require_noiseless(wiring)
    if not 1e-15 <= (tolerance := _checks.real("tolerance", tolerance)) <= 1e-4:
        raise ValueError(f"tolerance must lie between 1e-15 and 1e-4, got {tolerance}; try 1e-10")
    refine = _checks.whole("refine", refine)
    _checks.fits_in_memory(1e5 * refine, f"refine={refine}", "lower it")
    dt = None if dt is None else _checks.positive("dt", dt, "leave it out for adaptive steps")
    is_fixed = partial(_takes_fixed_steps, wiring, dt)

    def draws(streams: Streams) -> bool:  # a mechanism that is not linear in I needs every value
        return is_fixed(streams) and not wiring.is_nonlinear_in("I")

    grid = make_grid(wiring, t_span, sample_dt, current, bytes_per_sample=60, draws=draws)
    start = begin(wiring, initial)

    nodes = refine * len(wiring.usual_system.eta) if wiring.has_contour else wiring.size
    remedy = "lower refine" if refine > 1 else "use Lorentzian currents, which need one node each"
    _checks.fits_in_memory(300.0 * nodes, f"{nodes} nodes", remedy)
    system = (
        wiring.usual_system if refine == 1 else wiring.system(wiring.usual_system.scale, refine)
    )
    step = choose_step(wiring, grid, current, dt) if is_fixed(grid.streams) else 0.0
    make_integrator: Callable[[], Integrator | FixedStepIntegrator] = (
        partial(FixedStepIntegrator, wiring, system, start, grid, step)
        if step
        else partial(Integrator, wiring, system, start, grid.table, tolerance)
    )
    integrator, samples, spikes = _solve(
        make_integrator, grid, wiring, is_dense=grid.spacing < 1.001 * step
    )
    if wiring.has_contour:  # complex weights can round a rate of zero to just below it
        samples[wiring.rate_rows] = np.maximum(samples[wiring.rate_rows], 0)
    check_samples(grid, samples[: len(spikes)], spikes)

    integral = Integral(make_integrator, wiring.shown)
    outcome = Outcome(
        samples, integrator.slow, integrator.histories(), integrator.nodes(), integral
    )
    return assemble(Trace, wiring, grid, outcome)
