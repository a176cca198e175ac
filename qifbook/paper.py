"""Montbrió, Pazó and Roxin (2015), Phys. Rev. X 5, 021028, in one file.

A network of N quadratic integrate-and-fire neurons,

    dV_j/dt = V_j² + η_j + J s(t) + I(t),

fires at a rate r and has a mean voltage v. For Lorentzian currents η_j and N → ∞, these obey

    dr/dt = Δ/π + 2 r v,
    dv/dt = v² + η̄ + J r + I(t) − π² r².

This file simulates both, and analyses the second. It imports nothing from qifbook, so copy it and
change it. Appendix F of the book reads it from top to bottom.

Time is in units of the membrane time constant, and rates are in its inverse. The symbols are

    r, v         the firing rate and the mean voltage
    eta, delta   the centre η̄ and the half-width Δ of the currents
    J            the synaptic weight
    I            the input current; in a simulation, I[k] is its value during step k
    dt           the length of a step; 0.01 suits the paper's figures
    N            the number of neurons
    V, eta_j     each neuron's voltage and current
    s            the synaptic activation: the spikes per neuron and unit of time
    Z            the Kuramoto order parameter

`@njit` compiles a function at its first call. Without it you get the same results, more slowly.
"""

import numpy as np
from numba import njit
from numpy import ndarray, pi

# The firing-rate equations


@njit
def rate_equations(
    r: float, v: float, I: float, eta: float, delta: float, J: float
) -> tuple[float, float]:
    """Return dr/dt and dv/dt.

    Paper: Eq. (12). Book: Eq. (5.10).
    """
    dr = delta / pi + 2 * r * v
    dv = v**2 + eta + J * r + I - (pi * r) ** 2
    return dr, dv


@njit
def runge_kutta_step(
    r: float, v: float, I: float, dt: float, eta: float, delta: float, J: float
) -> tuple[float, float]:
    """Return r and v a time dt later, by the classical Runge–Kutta method of fourth order.

    Paper: Eq. (12). Book: Eq. (5.10).
    """
    dr1, dv1 = rate_equations(r, v, I, eta, delta, J)
    dr2, dv2 = rate_equations(r + dr1 * dt / 2, v + dv1 * dt / 2, I, eta, delta, J)
    dr3, dv3 = rate_equations(r + dr2 * dt / 2, v + dv2 * dt / 2, I, eta, delta, J)
    dr4, dv4 = rate_equations(r + dr3 * dt, v + dv3 * dt, I, eta, delta, J)
    r_next = r + dt * (dr1 + 2 * dr2 + 2 * dr3 + dr4) / 6
    v_next = v + dt * (dv1 + 2 * dv2 + 2 * dv3 + dv4) / 6
    return r_next, v_next


@njit
def simulate_rates(
    r: float, v: float, I: ndarray, dt: float, eta: float, delta: float, J: float
) -> tuple[ndarray, ndarray]:
    """Start from (r, v), and return the rate and the mean voltage at the start of each step.

    Paper: Eq. (12), and the orange curves of Fig. 2. Book: Eq. (5.10).
    """
    rate, voltage = np.empty(len(I)), np.empty(len(I))
    for k in range(len(I)):
        rate[k], voltage[k] = r, v
        r, v = runge_kutta_step(r, v, I[k], dt, eta, delta, J)
    return rate, voltage


# The spiking network


def currents(N: int, eta: float, delta: float) -> ndarray:
    """Return N currents, in rising order, that cut the Lorentzian into N + 1 equally likely parts.

    Paper: Eq. (11) and Appendix A. Book: Eq. (2.5).
    """
    j = np.arange(1, N + 1)
    return eta + delta * np.tan(pi * (j / (N + 1) - 1 / 2))


def voltages(N: int, r: float, v: float) -> ndarray:
    """Return N voltages with which a network starts at the rate r and the mean voltage v.

    They are Lorentzian too, with the centre v and the half-width πr. We shuffle them, always in
    the same way, so that a neuron's voltage is unrelated to its current.

    Paper: Eqs. (5) and (6). Book: Eq. (4.1).
    """
    j = np.random.default_rng(0).permutation(N) + 1
    return v + pi * r * np.tan(pi * (j / (N + 1) - 1 / 2))


@njit
def flow_time(eta_j: ndarray, dt: float) -> ndarray:
    """Return the T with which dV/dt = V² + η takes V to (V + ηT) / (1 − TV) in the time dt.

    Paper: Eq. (1). Book: Eq. (A.3).
    """
    T = np.empty(len(eta_j))
    for j in range(len(eta_j)):
        root = np.sqrt(abs(eta_j[j]))
        if eta_j[j] > 0:
            T[j] = np.tan(root * dt) / root
        elif eta_j[j] < 0:
            T[j] = np.tanh(root * dt) / root
        else:
            T[j] = dt
    return T


@njit
def network_step(
    V: ndarray, I: float, dt: float, eta_j: ndarray, J: float, T: ndarray, T_half: ndarray
) -> ndarray:
    """Advance the voltages V by dt, in place, and return whether each neuron spiked.

    T and T_half are the flow times of a step and of half a step.

    Paper: Eqs. (1) to (3). Book: Eqs. (2.1), (A.3) and (A.4).
    """
    N = len(V)

    # Kick: deliver the input of the first half-step. Each spike raises all voltages by J/N.
    early = 0
    for j in range(N):
        early += T_half[j] * V[j] > 1
    V += J * early / N + I * dt / 2

    # Flow: solve dV/dt = V² + η exactly. If TV > 1, V passes through infinity: a spike.
    spiked = np.empty(N, dtype=np.bool_)
    for j in range(N):
        spiked[j] = T[j] * V[j] > 1
        V[j] = (V[j] + eta_j[j] * T[j]) / (1 - T[j] * V[j])

    # Kick: deliver the input of the second half-step.
    late = np.sum(spiked) - early
    V += J * late / N + I * dt / 2
    return spiked


def simulate_network(
    V: ndarray, I: ndarray, dt: float, eta_j: ndarray, J: float, watched: ndarray
) -> tuple[ndarray, ndarray, ndarray]:
    """Start from the voltages V, and return the rate, the mean voltage and a raster.

    The rate is that during each step, and the mean voltage that at its start. raster[k, i] tells
    whether the neuron with the index watched[i] spiked in step k.

    Paper: Eqs. (1) to (3), and the black curves of Fig. 2. Book: Eq. (2.1).
    """
    if len(V) != len(eta_j):
        raise ValueError(f"got {len(V)} voltages and {len(eta_j)} currents; use one N for both")
    if eta_j.max() * dt**2 >= (pi / 2) ** 2:
        limit = pi / (2 * np.sqrt(eta_j.max()))
        raise ValueError(f"dt = {dt} misses the fastest neuron's spikes; keep it below {limit:.3g}")
    V = np.array(V, dtype=float)  # a copy, so that the caller's start is kept
    T, T_half = flow_time(eta_j, dt), flow_time(eta_j, dt / 2)

    rate, voltage = np.empty(len(I)), np.empty(len(I))
    raster = np.empty((len(I), len(watched)), dtype=bool)
    for k in range(len(I)):
        # V is infinite at a spike. Equal caps make the upstroke and the reset cancel in the mean.
        voltage[k] = V.clip(-100, 100).mean()
        spiked = network_step(V, I[k], dt, eta_j, J, T, T_half)
        rate[k] = np.count_nonzero(spiked) / (len(V) * dt)
        raster[k] = spiked[watched]
    return rate, voltage, raster


# Steady states


def positive_roots(coefficients: list[float]) -> ndarray:
    """Return a polynomial's positive roots, in rising order. The highest power comes first."""
    roots = np.roots(coefficients)
    return np.sort(roots[(roots.imag == 0) & (roots.real > 0)].real)


def steady_states(eta: float, delta: float, J: float) -> tuple[ndarray, ndarray]:
    """Return r and v of each steady state without input, from the lowest rate to the highest.

    dr/dt = 0 gives v = −Δ/(2πr), and then dv/dt = 0 gives π²r⁴ − Jr³ − η̄r² − (Δ/2π)² = 0.

    Paper: Fig. 1(b, c). Book: Eqs. (6.2) and (6.3).
    """
    r = positive_roots([pi**2, -J, -eta, 0, -((delta / (2 * pi)) ** 2)])
    v = -delta / (2 * pi * r)
    return r, v


def eigenvalues(r: float, v: float, J: float) -> ndarray:
    """Return the two eigenvalues of a steady state. It is stable if both have negative real parts.

    Paper: the node, saddle and focus of Fig. 1(d). Book: Eq. (6.4).
    """
    jacobian = [[2 * v, 2 * r], [J - 2 * pi**2 * r, 2 * v]]
    return np.linalg.eigvals(jacobian)


def fold_curve(r: ndarray, delta: float) -> tuple[ndarray, ndarray]:
    """Return the η̄ and J at which two steady states meet at the rate r, and vanish.

    Paper: the wedge of Fig. 1(a), from its caption. Book: Eq. (6.7).
    """
    eta = -((pi * r) ** 2) - 3 * (delta / (2 * pi * r)) ** 2
    J = 2 * pi**2 * r + delta**2 / (2 * pi**2 * r**3)
    return eta, J


def folds(delta: float, J: float) -> ndarray:
    """Return the two η̄ between which there are three steady states, or none if J is too weak.

    For a given J, the second line of `fold_curve` is 2π²r⁴ − Jr³ + Δ²/(2π²) = 0.

    Paper: the turning points of Fig. 1(b, c). Book: Eq. (6.7).
    """
    r = positive_roots([2 * pi**2, -J, 0, 0, delta**2 / (2 * pi**2)])
    eta, _ = fold_curve(r, delta)
    return np.sort(eta)


def focus_line(delta: float, J: ndarray) -> ndarray:
    """Return the η̄ above which the highest steady state is a focus, and so rings. J is positive.

    Paper: the dashed line of Fig. 1(a), from its caption. Book: Eq. (6.9).
    """
    return -((J / (2 * pi)) ** 2) - (pi * delta / J) ** 2


# Chaos


@njit
def lyapunov_exponent(
    r: float, v: float, I: ndarray, dt: float, eta: float, delta: float, J: float
) -> float:
    """Return the mean exponential rate at which a nearby trajectory leaves the one from (r, v).

    After each step we note how much their distance has grown, and pull the neighbour back along
    the line that joins them, so that it always stays near.

    Paper: Fig. 3(b), where λ = 0.183. Book: Eq. (8.4).
    """
    distance = 1e-8
    r_near, v_near = r + distance, v
    log_growth = 0.0
    for k in range(len(I)):
        r, v = runge_kutta_step(r, v, I[k], dt, eta, delta, J)
        r_near, v_near = runge_kutta_step(r_near, v_near, I[k], dt, eta, delta, J)
        growth = np.hypot(r_near - r, v_near - v) / distance
        log_growth += np.log(growth)
        r_near = r + (r_near - r) / growth
        v_near = v + (v_near - v) / growth
    return log_growth / (len(I) * dt)


# Synchrony


def order_parameter(V: ndarray) -> complex:
    """Return the Kuramoto order parameter of neurons whose phases θ are given by V = tan(θ/2).

    Paper: Eq. (17). Book: Eq. (9.1).
    """
    theta = 2 * np.arctan(V)
    return np.mean(np.exp(1j * theta))


def to_kuramoto(r: ndarray, v: ndarray) -> ndarray:
    """Return the order parameter Z of a population with the rate r and the mean voltage v.

    Paper: Eq. (18). Book: Eq. (9.8).
    """
    W = pi * r + 1j * v
    return (1 - np.conj(W)) / (1 + np.conj(W))


def from_kuramoto(Z: ndarray) -> tuple[ndarray, ndarray]:
    """Return the rate and the mean voltage of a population with the order parameter Z.

    Paper: Eq. (B1). Book: Eq. (B.1).
    """
    W = (1 - np.conj(Z)) / (1 + np.conj(Z))
    return W.real / pi, W.imag
