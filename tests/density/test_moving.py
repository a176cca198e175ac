"""Densities too sharp for the fixed basis, in the basis that moves with them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import solve_ivp

import qifbook as qb
from qifbook.density.run import DensityRun
from qifbook.model.wiring.wiring import wire
from qifbook.state.grid import make_grid
from qifbook.state.initial import begin

pytestmark = pytest.mark.filterwarnings("ignore:the rate has volleys too brief")

SHARP = qb.Population(qb.Lorentzian(1, 0.01), gap=3)
TWO = qb.Mixture([qb.Lorentzian(4, 0.005), qb.Lorentzian(-4, 0.005)], [1, 2])
HEAPS = qb.Mixture([qb.Gaussian(-1, 0.7), qb.Lorentzian(1, 0.5)], [1, 1])


def assert_close(density, rates, atol):
    assert_allclose([np.pi * density.r, density.v], [np.pi * rates.r, rates.v], rtol=0, atol=atol)


@pytest.mark.parametrize(
    "model, initial",
    [
        (SHARP, (0.1, -1)),
        (SHARP, (0, -1)),
        (qb.Population(qb.Lorentzian(4, 0.01), qb.Connection(-5, delay=0.4), gap=3), (0.1, -1)),
        (qb.Population(TWO, 1, feedback=qb.Adaptation(1, 5)), (0.003, 0)),
    ],
)
def test_sharp_volleys_meet_the_tolerance(model, initial):
    density = qb.simulate_density(model, (0, 5), initial=initial)
    rates = qb.simulate_rates(model, (0, 5), initial=initial, tolerance=1e-14)
    assert np.abs(rates.v).max() > 30
    assert_close(density, rates, 1e-6 * wire(model).voltage_scale(np.zeros(1))[0])
    assert density.mean_rate() == pytest.approx(rates.mean_rate(), rel=1e-7)


def test_the_density_and_its_moments_are_read_in_the_moving_frame():
    trace = qb.simulate_density(SHARP, (0, 4), initial=(0.1, -1))
    V = np.linspace(-3, 3, 12).reshape(3, 4)
    exact = stats.cauchy(trace.v[:, None, None], np.pi * trace.r[:, None, None]).pdf(V)
    assert_allclose(trace.density(V), exact, rtol=1e-9)
    assert_allclose(trace.density(V, 3), exact[300], rtol=1e-9)
    assert_allclose(trace.moment(3), qb.to_kuramoto(trace.r, trace.v) ** 3, atol=1e-12)


def test_identical_neurons_synchronise_along_their_characteristics():
    """Under V' = V² - 4 a Gaussian collapses onto V = -2, and never becomes a Lorentzian."""
    start = qb.Gaussian(-0.5, 0.8)
    trace = qb.simulate_density(qb.Population(-4.0), (0, 2), initial=start, tolerance=1e-8)
    V, slope = -2 + np.linspace(-0.004, 0.004, 41), np.tanh(2 * 2) / 2
    origin = (V + 4 * slope) / (1 + V * slope)
    exact = start.pdf(origin) * (1 - 4 * slope**2) / (1 + V * slope) ** 2
    assert exact.max() > 300
    assert_allclose(trace.density(V, 2), exact, atol=1e-3 * exact.max())


def test_weak_noise_holds_resting_neurons_in_a_narrow_gaussian():
    noise = 1e-5
    trace = qb.simulate_density(qb.Population(-4.0, noise=noise), (0, 0.5), current=3)

    def field(t, y):  # of the mean and the variance, to first order in the noise
        return y[0] ** 2 + y[1] - 1, 4 * y[0] * y[1] + 2 * noise

    mean, variance = solve_ivp(
        field, (0, 0.5), (-2 + noise / 16, noise / 4), t_eval=trace.t, rtol=1e-10, atol=1e-14
    ).y
    assert_allclose(trace.v, mean, atol=2e-6)
    bell = stats.norm(mean[-1], np.sqrt(variance[-1]))
    V = bell.ppf([0.1, 0.3, 0.5, 0.9])
    assert_allclose(trace.density(V, 0.5), bell.pdf(V), rtol=0.01)


@pytest.mark.parametrize(
    "eta, noise", [(qb.Lorentzian(1, 0.5), 0), (qb.Lorentzian(1, 0.5), 0.3), (qb.Gaussian(1, 1), 0)]
)
def test_both_bases_give_one_density(eta, noise):
    wiring = wire(qb.Population(eta, 2, gap=0.5, noise=noise))
    setting = wiring, make_grid(wiring, (0, 1), 0.1, 1.0), begin(wiring, HEAPS)
    fixed, moving = (
        DensityRun(*setting, 144),
        DensityRun(*setting, 96, moves=True, substeps=1 if noise else 4),
    )
    assert_allclose(moving.w, fixed.w, atol=1e-6)
    a, b = (
        qb.DensityTrace(run.grid.times, *[None] * 6, run.modes, *run.expansion(0))
        for run in (fixed, moving)
    )
    V = np.linspace(-6, 6, 25)
    assert_allclose(b.density(V), a.density(V), atol=1e-5)
    assert_allclose(b.moment(2), a.moment(2), atol=1e-6)


@pytest.mark.parametrize("first, second", [(3, 3), (3, -1), (0, 3)])
def test_a_run_carries_on_in_either_basis(first, second):
    def both(simulate, **options):
        before = simulate(qb.Population(SHARP.eta, gap=first), (0, 3), initial=(0.1, -1), **options)
        model = qb.Population(qb.Lorentzian(1, 0.01 if second > 0 else 2), gap=max(second, 0))
        return simulate(model, (3, 7), initial=before, **options)

    density, rates = both(qb.simulate_density), both(qb.simulate_rates, tolerance=1e-14)
    assert_allclose(density.Z, qb.to_kuramoto(rates.r, rates.v), atol=1e-5)


def test_a_delayed_volley_from_the_rate_equations_is_not_stepped_over():
    model = qb.Population(qb.Lorentzian(4, 0.01), qb.Connection(-5, delay=1.0), gap=3)
    before = qb.simulate_rates(model, (0, 4), initial=(0.1, -1), tolerance=1e-14)
    density = qb.simulate_density(model, (4, 7), initial=before)
    assert_close(density, qb.simulate_rates(model, (4, 7), initial=before, tolerance=1e-14), 7e-6)


@pytest.mark.parametrize("initial", [None, HEAPS])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_cauchy_noise_acts_as_a_width_from_any_start(initial, noise):
    noisy, wide = (
        qb.simulate_density(
            qb.Population(eta, 3, noise=noise, **own), (0, 1), initial=initial, current=2
        )
        for eta, own in [
            (qb.Lorentzian(-1, 0.2), {"cauchy_noise": 0.5}),
            (qb.Lorentzian(-1, 0.7), {}),
        ]
    )
    assert_close(noisy, wide, 3e-6)


def test_detail_that_an_earlier_run_lost_is_missed_aloud():
    pop, push = qb.Population(qb.Lorentzian(-1.41, 0.0459), 0.775), qb.Step(2.17, start=0.366)
    first = qb.simulate_density(pop, (0, 2), current=push)
    with pytest.warns(qb.AccuracyWarning, match="detail of initial.*both parts as one"):
        second = qb.simulate_density(pop, (2, 4), current=push, initial=first)
    exact = qb.simulate_rates(pop, (0, 4), current=push)
    assert np.abs(second.v - exact.v[200:]).max() > 1e-5
