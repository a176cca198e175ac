"""The eigenvalues of a steady state that can be trusted.

A small perturbation that grows like exp(λt) solves the equations of `state.equilibrium.linear`.
For one Lorentzian population with τ = 1 that gives ``λ = 2v ± √(2r(J - 2π²r))``; see chapter 6,
"Node, focus or saddle", and for other currents appendix C, "Stability".

With poles alone the firing-rate equations are finite, and their Jacobian is the whole story. A
contour or a truncated density adds eigenvalues that the model lacks. They move when the
discretisation changes, so the true ones are those that two discretisations share. A delay's are
true as far as its points resolve them.
"""

import numpy as np

from .._checks import Bools, Complexes
from ..model.distributions import Gaussian, Uniform, lower_sqrt
from ..state.equilibrium import delays, linear
from ..state.equilibrium.moments import MODES
from ..state.equilibrium.self_consistency import Equilibrium


def _resolved_eigenvalues(state: Equilibrium, variant: int = 0, modes: int = MODES[0]) -> Complexes:
    """Return the eigenvalues of one discretisation, less those that its delays do not resolve."""
    plan = linear.delay_plan(state)
    values = linear.matrix_eigenvalues(state, plan, variant, modes)
    return values[delays.resolved(plan, values)]


def _shared(first: Complexes, second: Complexes, tolerance: float) -> Bools:
    return np.abs(first[:, None] - second).min(axis=1, initial=np.inf) < tolerance


def _with_noise(state: Equilibrium, unit: float) -> Complexes:
    if state._wiring.has_contour:
        raise ValueError(
            "eigenvalues under noise need Lorentzian or identical currents, got "
            f"{state._wiring.model}; test stability with simulate_density(..., initial=state)"
        )
    coarse = _resolved_eigenvalues(state)
    for modes in MODES[1:6]:
        fine = _resolved_eigenvalues(state, modes=modes)
        fine = fine[np.argsort(-fine.real, kind="stable")]
        settled = np.logical_and.accumulate(_shared(fine, coarse, 1e-6 * unit))
        if settled[0]:
            return fine[settled]
        coarse = fine
    raise ValueError(
        f"noise={state._wiring.noise.tolist()} is too weak for the eigenvalues to converge; "
        "raise it, or set it to 0 and give eta a width"
    )


def _on_contours(state: Equilibrium, unit: float) -> tuple[Complexes, Complexes]:
    """Return the roots of the characteristic equation, and the ends of any uniform's spectrum."""
    m = state._wiring
    coarse, fine = (_resolved_eigenvalues(state, variant) for variant in (1, 2))
    values = fine[_shared(fine, coarse, 1e-6 * unit)]
    edges = []
    for p, tau in enumerate(m.tau):
        for part in m.shape[p]._parts:
            # λ resonates with neurons whose input is -(λτ)²/4. If those lie beyond the contour,
            # λ solves the characteristic equation on the wrong sheet.
            depth = np.abs(values.real * values.imag) * tau**2 / 2 + state._widened[p].imag
            if isinstance(part, Gaussian):
                reach = Gaussian._CONTOURS[1][0] * part.width
                values = values[(values.real > 0) | (depth < reach)]
            elif isinstance(part, Uniform):
                ends = state._widened[p] + part.center + np.array([-part.width, part.width])
                edges += list(-2j * lower_sqrt(ends) / tau)
    ends = np.unique(np.r_[edges, np.conj(edges)])
    if edges:
        # The nodes crowd towards a uniform's ends, whose branch points set a decay like a power
        # of t. They stand in for everything to their left.
        leading = values.real > ends.real.max() - 1e-8 * unit
        values = values[leading & ~_shared(values, ends, 1e-3 * unit)]
    return values, ends


def eigenvalues(state: Equilibrium) -> Complexes:
    """Return the eigenvalues that can be trusted, by falling real part."""
    m = state._wiring
    unit = float((m.voltage_scale(state._current) / m.tau).max())
    ends: Complexes = np.empty(0, dtype=complex)
    if m.noise.any():
        values = _with_noise(state, unit)
    elif m.has_contour:
        values, ends = _on_contours(state, unit)
    else:
        values = _resolved_eigenvalues(state)
    # An undamped root outlasts the ends of a continuous spectrum, so it wins a tie with them.
    is_end, values = np.arange(len(values) + len(ends)) >= len(values), np.r_[values, ends]
    rounding = (1e-9 if m.has_contour else 1e-11 if m.longest_delay else 1e-14) * unit
    rounding += 1e-14 * unit * m.size**2 * (m.size > 3)  # a ring's bump has a zero among them
    # Rounding may also split a repeated real eigenvalue, as of a symmetric circuit, into a pair.
    imaginary = np.where(np.abs(values.imag) < 1e-10 * unit, 0, values.imag)
    values = np.where(np.abs(values.real) < rounding, 0, values.real) + 1j * imaginary
    return values[np.lexsort((-values.imag, is_end, -values.real))]
