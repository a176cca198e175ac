"""The voltage density, solved without the Lorentzian ansatz."""

from typing import Any, TypedDict, Unpack, overload

from .. import _checks
from ..model.currents import Currents
from ..model.population import Circuit, Model, Population
from ..model.wiring.wiring import wire
from ..state.equilibrium.moments import MODES
from ..state.grid import make_grid
from ..state.initial import Initial, begin
from ..state.outcome import assemble
from ..state.trace import CircuitTrace
from ..state.volleys import check_samples
from .refine import converge
from .result import DensityTrace


class _DensityOptions(TypedDict, total=False):
    current: Currents
    initial: Initial
    sample_dt: float | None
    tolerance: float
    modes: int | None


@overload
def simulate_density(
    model: Population, t_span: tuple[float, float], **options: Unpack[_DensityOptions]
) -> DensityTrace: ...
@overload
def simulate_density(
    model: Circuit, t_span: tuple[float, float], **options: Unpack[_DensityOptions]
) -> CircuitTrace[DensityTrace]: ...
def simulate_density(
    model: Model,
    t_span: tuple[float, float],
    *,
    current: Currents = 0.0,
    initial: Initial = None,
    sample_dt: float | None = None,
    tolerance: float = 1e-6,
    modes: int | None = None,
) -> DensityTrace | CircuitTrace[DensityTrace]:
    """Solve the continuity equation or, with noise, the Fokker–Planck equation.

    Nothing assumes that the density is Lorentzian. It is expanded in Fourier modes of the phase.
    The run is repeated with more modes, and then with shorter steps, until it meets `tolerance`.
    A density too sharp for 216 modes is expanded in a basis that moves with it. Where nothing
    helps, as in chaos or when identical noiseless neurons all fire at one instant, there is an
    `AccuracyWarning` or an error.

    Parameters
    ----------
    model : Population or Circuit
        `Gaussian` and `Uniform` currents cost 40 to 90 times as much as Lorentzian ones.
    t_span : (float, float)
        Start and end, in the unit of `tau`.
    current : Current, float or function of t; for a circuit, a dict or list of them
        The dimensionless input, as in `simulate_rates`.
    initial : as in `simulate_rates`, or a Distribution
        A distribution gives the voltages of the neurons, whatever their currents.
    sample_dt : float, optional
        Spacing of the output, by default 0.01 of the shortest `tau`.
    tolerance : float
        Error aimed at in ``πτr + iv``, relative to the model's voltage scale.
    modes : int, optional
        Use this many modes of the fixed basis, and warn if they miss `tolerance`.

    Returns
    -------
    DensityTrace or CircuitTrace
    """
    wiring = wire(model)
    tolerance = _checks.positive("tolerance", tolerance)
    modes = None if modes is None else _checks.whole("modes", modes, 8)
    grid = make_grid(wiring, t_span, sample_dt, current, 20 * (modes or MODES[0]))

    run = converge(wiring, grid, begin(wiring, initial), modes, tolerance)
    outcome = run.outcome()
    check_samples(grid, outcome.samples[: wiring.size], run.spikes())

    def expansion(p: int) -> dict[str, Any]:
        frames, moments = run.expansion(p)
        return {"modes": run.modes, "_frames": frames, "_moments": moments}

    return assemble(DensityTrace, wiring, grid, outcome, expansion)
