"""The generators of noise, and networks under Cauchy noise against the exact theory."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from cases import inhibitory, period
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qifbook as qb
from qifbook.model.wiring import deviates


@numba.njit
def drawn(steps, n):
    out = np.empty((2, steps, n))
    for k in range(steps):
        first, second = deviates.keys(np.uint64(k * n), 0), deviates.keys(np.uint64(k * n), 1)
        for j in range(n):
            out[0, k, j] = deviates.quick_normal(first, np.uint64(j))
            out[1, k, j] = deviates.cauchy(second, np.uint64(j))
    return out


def test_the_quick_normal_has_a_normals_moments():
    p = np.polynomial.polynomial.polypow(np.full(256, 1 / 256), 4)
    total = np.arange(1021.0) - 510
    x = total * np.polynomial.polynomial.polyval(total**2, deviates._STRETCH)
    assert_allclose([p @ x**k for k in (1, 2, 4, 6)], [0, 1, 3, 15], rtol=1e-6, atol=1e-12)
    assert x.max() == pytest.approx(4.5, abs=0.05)


def test_deviates_have_their_distributions_and_are_independent():
    normal, cauchy = drawn(2000, 2000)
    assert stats.kstest(normal.ravel()[::7], "norm").statistic < 0.004
    assert stats.kstest(cauchy.ravel()[::7], "cauchy").pvalue > 0.001
    for size in (10, 1000, 30_000):
        expected = cauchy.size * stats.cauchy.sf(size)
        for count in (np.sum(cauchy > size), np.sum(cauchy < -size)):
            assert abs(count - expected) < 4 * np.sqrt(expected)
    other = stats.norm.ppf(stats.cauchy.cdf(cauchy))
    assert abs(np.mean(normal * other)) < 0.002
    for x in (normal, other):
        for axis in (0, 1):  # sums over steps move a neuron, and sums over neurons the mean field
            assert x.sum(axis=axis).var() / 2000 == pytest.approx(1, abs=0.12)
            for lag in (1, 2, 16, 256):
                assert abs(np.mean(x * np.roll(x, lag, axis))) < 0.002


@pytest.mark.parametrize(
    "options", [{"precision": "single"}, {"precision": "double"}, {"method": "euler", "dt": 1e-3}]
)
def test_cauchy_noise_makes_identical_resting_neurons_fire(options):
    model, exact = qb.Population(-1, tau=2, cauchy_noise=1), np.sqrt(-1 - 1j)
    net = qb.simulate_network(model, (0, 40), n=5000, **options)
    assert exact.real / np.pi == pytest.approx(0.144859602)
    assert 2 * np.pi * net.mean_rate() == pytest.approx(exact.real, rel=0.025)
    assert net.v.mean() == pytest.approx(exact.imag, rel=0.04 if "dt" in options else 0.02)
    assert stats.kstest(net.voltages, stats.cauchy(exact.imag, exact.real).cdf).statistic < 0.03
    assert_array_equal(net.eta, -1)


@pytest.mark.parametrize("width, cauchy", [(0.15, 0.15), (0, 0.3)])
def test_cauchy_noise_stands_in_for_the_width_in_a_gamma_rhythm(width, cauchy):
    eta = qb.Lorentzian(4, width) if width else 4
    settled = qb.simulate_rates(inhibitory(), (0, 1000), initial=(0.05, -1))
    model = replace(inhibitory(), eta=eta, cauchy_noise=cauchy)
    net = qb.simulate_network(model, (0, 14 * 27.57911), initial=settled, n=20_000)
    assert period(net.smooth(1)) == pytest.approx(27.57911, rel=0.005)
    assert net.mean_rate() == pytest.approx(0.0260248, rel=0.015)


MIXED = {
    "identical": qb.Population(-1, 4, cauchy_noise=0.7),
    "gaussian currents": qb.Population(qb.Gaussian(-1, 1), 4, tau=2, cauchy_noise=0.5),
    "both noises": qb.Population(qb.Lorentzian(-1, 0.2), 4, noise=0.6, cauchy_noise=0.5),
    "all": qb.Population(
        3, 2, gap=1, cauchy_noise=0.8, synapse=qb.Synapse(0.5, reversal=qb.Lorentzian(-2, 0.3))
    ),
}


@pytest.mark.parametrize("name", MIXED)
def test_cauchy_noise_with_other_ingredients(name):
    model = MIXED[name]
    state = qb.steady_states(model)[-1]
    net = qb.simulate_network(model, (0, 3), initial=state, n=100_000).smooth(0.5)
    assert_allclose(net.r, state.r, atol=0.012)
    assert_allclose(net.v, state.v, atol=0.05)
    simulate = qb.simulate_density if model.noise else qb.simulate_rates
    goal = simulate(model, (0, 3), initial=(0.2, -0.5))
    net = qb.simulate_network(model, (0, 3), initial=(0.2, -0.5), n=100_000)
    assert qb.rms_difference(net, goal) < 0.01


def test_cauchy_noise_is_exact_within_a_kick():
    # Strong gap junctions shrink the noise by a third within one of these steps. Ignoring that
    # would leave the voltages too wide.
    model = qb.Population(-1, gap=8, cauchy_noise=1)
    V = qb.simulate_network(model, (0, 3), initial=(0, -1), n=100_000, dt=0.05).voltages
    assert stats.iqr(V) / 2 == pytest.approx(np.pi * qb.steady_states(model)[0].r, rel=0.02)


@pytest.mark.parametrize("options", [{"n": 300}, {"n": 6000}, {"n": 300, "method": "euler"}])
def test_both_noises_in_two_parts(options):
    model, common = MIXED["both noises"], dict(initial=(0.3, 0), **options)
    whole, first = (qb.simulate_network(model, (0, end), **common) for end in (2, 0.7))
    second = qb.simulate_network(model, (0.7, 2), **common | {"initial": first})
    assert_allclose(second.v[1:], whole.v[71:], atol=1e-9)
    assert_allclose(np.r_[first.spikes.t, second.spikes.t], whole.spikes.t, atol=1e-9)
