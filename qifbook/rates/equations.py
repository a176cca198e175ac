"""The firing-rate equations: the paper's Eq. (12), derived in chapter 5, "Two equations".

    τ dr/dt = Δ/(πτ) + 2rv
    τ dv/dt = v² + η̄ + Jτr + I - (πτr)²

The code uses the half-width x = πτr and the centre y = v of the Lorentzian density of voltages,
and lets neurons obey ``τ dV/dt = V² + BV + A``, which covers every model of the book:

    τ dx/dt = Δ + 2xy + Bx
    τ dy/dt = η̄ + input - (x² - y²) + By

The input is all of A but η: I + Jτs, and whatever other synapses, gap junctions and mechanisms
add. B is minus the total conductance, and zero in the paper. Together the two are one Riccati
equation for w = x + iy, ``τ dw/dt = i(A - w²) + Bw``, taken at the pole η = η̄ - iΔ. Other
distributions of currents need it at several complex η, the *nodes*, and πτr + iv is then a weighted
sum of their w (appendix C, "Dynamics with several poles").
"""

from .._checks import Complexes, Floats
from .._runtime import kernel


@kernel(inner=True, inline=True)
def _square(w: Complexes, k: int) -> complex:
    """Return the Taylor coefficient k of w², the sum of all w[j] w[k - j]."""
    total = 0j
    for j in range((k + 1) // 2):
        total += w[j] * w[k - j]
    total += total  # each of those products occurs twice
    if k % 2 == 0:
        total += w[k // 2] * w[k // 2]
    return total


@kernel(inner=True, inline=True)
def right_hand_side(
    w: Complexes, k: int, node: complex, drive: complex, gap: float, B: Floats, has_B: bool
) -> tuple[float, float]:
    """Return the Taylor coefficient k of τ dx/dt and τ dy/dt; for k = 0, their values.

    `w` is the series of x + iy at the `node` η̄ - iΔ, and `drive` the input's coefficient k. If
    weights have a Lorentzian spread, minus its imaginary part adds to Δ. The conductance comes in
    two parts: the constant `gap`, and minus the series `B`, which is zero unless `has_B`.
    """
    eta, delta = (node.real, -node.imag) if k == 0 else (0.0, 0.0)  # constants have one term
    x, y, square = w[k].real, w[k].imag, _square(w, k)
    two_xy, x2_minus_y2 = square.imag, square.real

    dx = two_xy - drive.imag + delta - gap * x
    dy = drive.real - x2_minus_y2 + eta - gap * y
    if has_B:
        for j in range(k + 1):
            dx += B[j] * w[k - j].real
            dy += B[j] * w[k - j].imag
    return dx, dy
