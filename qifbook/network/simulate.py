"""The network of spiking neurons."""

from collections.abc import Mapping, Sequence
from typing import TypedDict, Unpack, overload

from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from ..model.currents import Currents
from ..model.population import Circuit, Model, Population
from ..model.wiring.wiring import wire
from ..state.grid import peak_current
from ..state.initial import Initial, begin
from ..state.trace import CircuitTrace
from . import euler, plan
from .result import NetworkTrace
from .run import NetworkRun


class _NetworkOptions(TypedDict, total=False):
    current: Currents
    initial: Initial
    sample_dt: float | None
    n: float | Mapping[str, float] | Sequence[float] | None
    seed: int | None
    dt: float | None
    method: str
    sampling: str | None
    record: ArrayLike | Mapping[str, ArrayLike]
    snapshots: ArrayLike
    moments: int
    threads: int | None
    precision: str | None


@overload
def simulate_network(
    model: Population, t_span: tuple[float, float], **options: Unpack[_NetworkOptions]
) -> NetworkTrace: ...
@overload
def simulate_network(
    model: Circuit, t_span: tuple[float, float], **options: Unpack[_NetworkOptions]
) -> CircuitTrace[NetworkTrace]: ...
def simulate_network(
    model: Model,
    t_span: tuple[float, float],
    *,
    current: Currents = 0.0,
    initial: Initial = None,
    sample_dt: float | None = None,
    n: float | Mapping[str, float] | Sequence[float] | None = None,
    seed: int | None = None,
    dt: float | None = None,
    method: str = "split",
    sampling: str | None = None,
    record: ArrayLike | Mapping[str, ArrayLike] = 300,
    snapshots: ArrayLike = (),
    moments: int = 0,
    threads: int | None = None,
    precision: str | None = None,
) -> NetworkTrace | CircuitTrace[NetworkTrace]:
    """Simulate the spiking neurons one by one.

    Parameters
    ----------
    model : Population or Circuit
        Any model.
    t_span : (float, float)
        Start and end, in the unit of `tau`.
    current : Current, float or function of t; for a circuit, a dict or list of them
        The dimensionless input, as in `simulate_rates`.
    initial : as in `simulate_rates`, a Distribution of voltages, or an array of n voltages
        A steady state puts each neuron on its own stationary density. Two numbers always mean
        (r, v), so ``(0, V)`` starts every neuron at V. An earlier network run is carried on with
        its own `n`, `seed` and `sampling`, even if the model's parameters have changed.
    sample_dt : float, optional
        Spacing of the output, by default 0.01 of the shortest `tau`, or `dt` if that is longer.
    n : int; for a circuit, also a dict by name or a list
        Neurons per population, by default 10,000.
    seed : int
        Fixes the initial phases, the recorded neurons, random sampling and noise. By default 0.
    dt : float, optional
        Longest step, in the unit of `tau`; it is shortened to divide `sample_dt`. The default
        follows the model's time scale and balances the step's error against that of 10⁴ neurons.
    method : {"split", "euler"}
        "split" alternates each neuron's exact flow, through infinity, with the shared input, and
        is of second order. "euler" is the paper's scheme: steps of 1e-4 `tau`, a peak of 100, a
        pause of 2/V with the spike in its middle, and a box synapse of 1e-3 `tau`.
    sampling : {"matched", "quantile", "random"}
        How the currents are chosen, by default "matched"; see `Distribution.sample`. With matched
        currents the start is more even than chance, which hides shot noise for a time of the
        order of n `tau`; use "random" to study fluctuations.
    record : int or list of int; for a circuit, also a dict by name
        How many neurons' spikes to keep, picked at random, or which neurons'.
    snapshots : list of float
        Times at which to keep all voltages, each rounded to the nearest sample.
    moments : int
        How many of the order parameters Z, Z₂, … to record. They cost more than the run itself.
    threads : int, optional
        Most threads to use, by default all that are allowed. Each takes at least 200,000 neurons,
        and the result does not depend on their number.
    precision : {"single", "double"}, optional
        Of the voltages while they are stepped. Single is more than twice as fast. By default it is
        used from 5,000 neurons on, where its rounding is far below the network's other errors and
        the model's narrowest width. The two draw different Gaussian noise from one seed.

    Returns
    -------
    NetworkTrace or CircuitTrace
    """
    wiring = wire(model)
    if _checks.choice("method", method, ("split", "euler")) == "euler":
        euler.require_plain(wiring)
    moments = _checks.whole("moments", moments, 0)
    threads = None if threads is None else _checks.whole("threads", threads)
    dt = None if dt is None else _checks.positive("dt", dt)

    grid = plan.grid_for(wiring, t_span, sample_dt, dt, current, moments)
    shots, start = plan.snapshot_samples(grid, snapshots), begin(wiring, initial)
    sizes = plan.sizes(wiring, n, start.states, len(shots), moments)
    seed, sampling = plan.randomness(start.states, seed, sampling)
    recorded = plan.recorded(wiring, record, sizes, seed)
    peak = peak_current(wiring, current, grid)
    slack = plan.origin_slack(wiring, peak)

    def run_at(scale: Floats) -> NetworkRun:
        step = plan.longest_step(wiring, method, dt, scale, grid)
        digits = plan.precision(
            precision, wiring, method, sizes, scale, peak, min(step, grid.spacing), start
        )
        settings = plan.Settings(
            sizes=sizes,
            seed=seed,
            sampling=sampling,
            method=method,
            scale=scale,
            slack=slack,
            dt=step,
            recorded=recorded,
            shots=shots,
            moments=moments,
            threads=threads,
            precision=digits,
        )
        run = NetworkRun(wiring, grid, current, start, settings)
        run.advance()
        return run

    run = run_at(plan.voltage_scale(wiring, peak, slack, start))
    if dt is None and (scale := run.unforeseen_scale()) is not None:
        del run  # to free its neurons
        run = run_at(scale)
    run.check_step()
    return run.result()
