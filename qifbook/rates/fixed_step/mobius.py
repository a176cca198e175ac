"""One fixed step of the firing-rate equations, at each node.

A node's w = x + iy obeys ``τ dw/dt = i(A - w²) + Bw`` (see `equations`), the equation of one neuron
with a complex current. So it takes the network's step, which appendix A derives in "The splitting
method". Hold A and B at their means over the step, and write w = n/d and b = B/2. Then

    τ d/dt (n, d) = M (n, d),    M = [[b, iA], [i, -b]].

This is linear, and a step of h = dt/τ multiplies (w, 1) by exp(hM): w moves by a Möbius map. Since
(hM)² is the number z = h²(b² - A), any function of hM has the form q + gM, with numbers q and g:

    n = qw + g(bw + iA),    d = q + g(iw - b).

The means of A and B depend on those of r and v, which d tells first: the second row says that ln d
is the integral of (iw - b)/τ. So the phase of d counts the spikes, however sharp the volley. The A
and B in this d may be a step old, and the method is still of second order.

Complex numbers are written as pairs of reals, so that the loops over nodes vectorise.
"""

import math

from ..._checks import Floats
from ..._runtime import kernel

# The rows of the nodes' array. H is dt/τ, and each pair ending in X and Y is a complex number.
# SHARPEST is the largest phase that one step has added to d, which is π for a whole volley,
# and SMEARED is the sum of those above π/2.
X, Y, ETA_X, ETA_Y, H, MEAN_X, MEAN_Y, D_X, D_Y, PART_X, PART_Y, SHARPEST, SMEARED, ROWS = range(14)
_SMALL = 0.125  # the tangent below which five terms give its angle to 1e-10

# For each node: what the links add to Re A and to Im A, then B, and the external current.
NodeInputs = tuple[Floats, Floats, Floats, Floats]


@kernel(inner=True, inline=True)
def predict_means(nodes: Floats, inputs: NodeInputs, needs_y: bool) -> None:
    """Write the mean of w over the coming step, ``-i(ln d / h + b)``, into the rows MEAN.

    In exp(hM), q = cosh √z and g = h sinh √z / √z. Two terms of each suffice here.
    """
    drive_re, drive_im, B, current = inputs
    has_volley = False
    for k in range(nodes.shape[1]):
        h, b, x, y = nodes[H, k], B[k] / 2, nodes[X, k], nodes[Y, k]
        A_re, A_im = nodes[ETA_X, k] + current[k] + drive_re[k], nodes[ETA_Y, k] + drive_im[k]
        z_re, z_im = h * h * (b * b - A_re), -h * h * A_im
        # d = q + g(iw - b), with q = 1 + z/2 and g = h(1 + z/6)
        g_re, g_im = h + h * z_re * (1 / 6), h * z_im * (1 / 6)
        d_re = 1 + z_re / 2 + g_re * (-y - b) - g_im * x
        d_im = abs(z_im / 2 + g_re * x + g_im * (-y - b))
        nodes[D_X, k], nodes[D_Y, k] = d_re, d_im
        # The mean of x is arg(d)/h, here by the series of the arctangent.
        first_term = d_im / (d_re * h)
        tan2 = (first_term * h) ** 2
        series = 1 + tan2 * (-1 / 3 + tan2 * (1 / 5 + tan2 * (-1 / 7 + tan2 * (1 / 9))))
        nodes[MEAN_X, k] = first_term * series
        has_volley |= d_im >= _SMALL * d_re
    for k in range(nodes.shape[1] if has_volley else 0):  # the few angles too large for the series
        if nodes[D_Y, k] >= _SMALL * nodes[D_X, k]:
            phase = math.atan2(nodes[D_Y, k], nodes[D_X, k])
            nodes[MEAN_X, k] = phase / nodes[H, k]
            nodes[SHARPEST, k] = max(nodes[SHARPEST, k], phase)
            nodes[SMEARED, k] += phase * (phase > math.pi / 2)
    for k in range(nodes.shape[1] if needs_y else 0):  # the mean of y is -ln|d|/h - b
        modulus2 = nodes[D_X, k] ** 2 + nodes[D_Y, k] ** 2
        nodes[MEAN_Y, k] = -(math.log(modulus2) / nodes[H, k] + B[k]) / 2


@kernel(inner=True, inline=True)
def move_nodes(nodes: Floats, inputs: NodeInputs, part: float) -> None:
    """Write w = n/d after this `part` of the step into the rows PART.

    For exp(hM) it takes the (2, 2) Padé approximant (p + hM/2)/(p - hM/2), with p = 1 + z/12. That
    has the same fixed points, needs no tangent, and for any step keeps the rate positive. A common
    factor of n and d cancels, so it may be replaced by (p + hM/2)² = p² + z/4 + phM.
    """
    drive_re, drive_im, B, current = inputs
    for k in range(nodes.shape[1]):
        h, b, x, y = part * nodes[H, k], B[k] / 2, nodes[X, k], nodes[Y, k]
        A_re, A_im = nodes[ETA_X, k] + current[k] + drive_re[k], nodes[ETA_Y, k] + drive_im[k]
        # z = h²(b² - A) and p = 1 + z/12
        z_re, z_im = h * h * (b * b - A_re), -h * h * A_im
        p_re, p_im = 1 + z_re * (1 / 12), z_im * (1 / 12)
        # q = p² + z/4 and g = hp
        q_re, q_im = p_re * p_re - p_im * p_im + z_re / 4, 2 * p_re * p_im + z_im / 4
        g_re, g_im = h * p_re, h * p_im
        # n = qw + gu, with u = bw + iA
        u_re, u_im = b * x - A_im, b * y + A_re
        n_re = q_re * x - q_im * y + g_re * u_re - g_im * u_im
        n_im = q_re * y + q_im * x + g_re * u_im + g_im * u_re
        # d = q + g(iw - b), in which iw - b = (-y - b) + ix
        d_re = q_re + g_re * (-y - b) - g_im * x
        d_im = q_im + g_re * x + g_im * (-y - b)
        # w = n d*/|d|²
        inverse = 1 / (d_re * d_re + d_im * d_im)
        nodes[PART_X, k] = (n_re * d_re + n_im * d_im) * inverse
        nodes[PART_Y, k] = (n_im * d_re - n_re * d_im) * inverse
