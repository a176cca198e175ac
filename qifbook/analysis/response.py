"""The linear response of a steady state's firing rates to a weak, oscillating current.

Small changes obey dy/dt = P y + Q z + D δI and δr = R y, where z holds the delayed signals and
`state.equilibrium.linear` gives the matrices. Under δI = exp(iωt) everything varies as exp(iωt),
and a signal S y that is delayed by τ_ℓ becomes exp(−iωτ_ℓ) S y. So the transfer function is

    χ(ω) = R (iω − P − Q exp(−iωτ_ℓ) S)⁻¹ D.

Chapter 7 derives it for the paper's model, where χ = 2r/((κ + iω)² + ν²).
"""

import numpy as np

from .. import _checks
from .._checks import Complexes, Floats
from .._runtime import progress
from ..state.equilibrium import linear
from ..state.equilibrium.matrices import interruptible
from ..state.equilibrium.moments import MODES
from ..state.equilibrium.self_consistency import Equilibrium


def _solved(state: Equilibrium, omegas: Floats, modes: int) -> Complexes:
    equations = linear.linearise(state, modes=modes, with_currents=True)
    delayed, size = state._wiring.delayed_signals, state._wiring.size
    sent, identity = equations.sent[delayed["signal"]], np.eye(len(equations.present))
    _checks.fits_in_memory(
        16.0 * size**2 * len(omegas) + 48.0 * identity.size,
        f"the response of {size} populations at {len(omegas)} frequencies",
        "ask for fewer at a time",
    )
    found = np.empty((size, size, len(omegas)), dtype=complex)
    with progress(len(omegas), "response") as report:
        for k, omega in enumerate(omegas):
            arriving = equations.arriving * np.exp(-1j * omega * delayed["delay"])
            matrix = 1j * omega * identity - equations.present - arriving @ sent
            try:
                found[..., k] = equations.rates @ interruptible(
                    np.linalg.solve, matrix, equations.driven
                )
            except np.linalg.LinAlgError:
                raise ValueError(
                    f"the response is unbounded at omega={omega:g}, where the state has an "
                    "undamped mode; take a frequency beside it"
                ) from None
            report(k + 1)
    return found


def transfer_function(state: Equilibrium, omegas: Floats) -> Complexes:
    """Return χ as [target, source, omega]. Under noise, modes are added until it settles."""
    wiring = state._wiring
    if wiring.noise.any() and wiring.has_contour:
        raise ValueError(
            f"the response under noise needs Lorentzian or identical currents, got {wiring.model}; "
            "measure it with a weak Sine in simulate_density"
        )
    coarse = _solved(state, omegas, MODES[0])
    if not wiring.noise.any():
        return coarse
    for modes in MODES[1:6]:
        fine = _solved(state, omegas, modes)
        if np.all(abs(fine - coarse) <= 1e-5 * abs(fine).max(axis=(0, 1))):
            return fine
        coarse = fine
    raise ValueError(
        f"noise={wiring.noise.tolist()} is too weak for the response to converge up to omega="
        f"{abs(omegas).max():g}; lower omega, or set noise to 0 and give eta a width"
    )
