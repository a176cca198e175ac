"""Mechanisms that a step could misjudge: nonlinear in I or v, steep, stiff or running away."""

import re
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qifbook as qb
from qifbook import Feedback, Lorentzian, Population, Start

STEPPED = [qb.simulate_network, partial(qb.simulate_rates, dt=0.01)]


def switch(x, width):
    return (1 + np.tanh(x / width)) / 2


@pytest.mark.parametrize("simulate", STEPPED)
@pytest.mark.parametrize("sample_dt", [0.01, 0.1])
def test_a_feedback_that_squares_a_random_current(simulate, sample_dt):
    square = Feedback(lambda I, a: {"a": (I**2 - a) / 2, "current": 0.3 * a}, a=0)
    run = dict(current=qb.Fluctuating(3, correlation_time=0.01), initial=Start(0.2, -1, a=0))
    model = Population(Lorentzian(-1, 1), 2, feedback=square)
    trace = simulate(model, (0, 20), sample_dt=sample_dt, **run)
    assert trace.mean_rate() == pytest.approx(0.4834, abs=5e-4)


@pytest.mark.parametrize("simulate", STEPPED)
def test_a_feedback_that_squares_a_jump_within_a_step(simulate):
    energy = Feedback(lambda I, a: {"a": I**2}, a=0)
    run = dict(current=qb.Step(3, start=0.5037), initial=Start(0.2, -1, a=0))
    trace = simulate(Population(Lorentzian(-1, 1), feedback=energy), (0, 1), **run)
    assert trace.slow["a"][-1] == pytest.approx(9 * (1 - 0.5037))


@pytest.mark.parametrize("simulate", [*STEPPED, qb.simulate_density])
def test_a_switch_that_the_current_throws_for_less_than_a_step(simulate):
    level = 0.99999
    detector = Feedback(lambda I, a: {"a": switch(I - level, 1e-8)}, a=0)
    run = dict(current=qb.Sine(1, 2), initial=Start(0.2, -1, a=0))
    trace = simulate(Population(Lorentzian(-1, 1), feedback=detector), (0, 1), **run)
    assert trace.slow["a"][-1] == pytest.approx(np.arccos(level), rel=1e-4)


@pytest.mark.filterwarnings("ignore:the rate has volleys too brief")
@pytest.mark.parametrize("simulate", STEPPED)
def test_a_feedback_that_squares_v_warns_in_volleys_and_the_remedy_works(simulate):
    square = Feedback(lambda v, a: {"a": (v * v - a) / 5, "current": 0.001 * a}, a=0)
    model = Population(Lorentzian(4, 0.02), feedback=square)
    run = dict(t_span=(0, 1.5), initial=Start(0.002, 0, a=0))
    exact = qb.simulate_rates(model, **run).slow["a"][-1]
    with pytest.warns(qb.AccuracyWarning) as caught:
        coarse = simulate(model, **run).slow["a"][-1]
    (message,) = [str(w.message) for w in caught if "not linear in v" in str(w.message)]
    dt = float(re.search(r"use dt=([\d.e-]+) and", message)[1])
    fine = simulate(model, dt=dt, **run).slow["a"][-1]
    assert abs(fine - exact) < 0.02 * exact < abs(coarse - exact)


@pytest.mark.parametrize("simulate", [*STEPPED, qb.simulate_density])
@pytest.mark.parametrize(
    "width, stop, height", [(0.03, 2, 3), (1e-4, 2.0012, 3), (1e-13, 2, 3), (1e-5, 1.0042, 300)]
)
def test_a_timer_that_throws_a_steep_switch(simulate, width, stop, height):
    def pulse(t):
        return height * (switch(t - 1.0012, width) - switch(t - stop, width))

    timer = Feedback(lambda c: {"c": 1, "current": pulse(c)}, c=0)
    plain = Population(Lorentzian(-5, 1), 15)
    current = pulse if width > 1e-3 else qb.Step(height, start=1.0012, stop=stop)
    exact = qb.simulate_rates(plain, (0, 4), current=current, initial=(0.081, -1.96))
    model = Population(plain.eta, 15, feedback=timer)
    trace = simulate(model, (0, 4), initial=Start(0.081, -1.96, c=0))
    error = 1e-5 if simulate is qb.simulate_density else 3e-3
    assert trace.mean_rate() == pytest.approx(exact.mean_rate(), rel=error)


def test_the_density_resolves_a_switch_that_v_throws():
    gate = Feedback(lambda v, a: {"a": switch(v, 1e-4), "current": -2 * switch(v - 1, 1e-4)}, a=0)
    run = dict(t_span=(0, 3), initial=Start(0.1, -1, a=0))
    model = Population(Lorentzian(4, 1), 2, feedback=gate)
    exact, density = qb.simulate_rates(model, **run), qb.simulate_density(model, **run)
    assert_allclose([density.v, density.slow["a"]], [exact.v, exact.slow["a"]], atol=1e-5)


def test_the_networks_step_meets_an_input_that_nothing_foretold():
    timer = Feedback(lambda c: {"c": 1, "current": 900 * switch(c - 1, 0.1)}, c=0)
    model, start = Population(Lorentzian(-1, 20), feedback=timer), Start(1, -3, c=0)
    exact = qb.simulate_rates(model, (0, 2), initial=start, sample_dt=0.001)
    network = qb.simulate_network(model, (0, 2), initial=start, n=3000)
    assert network.mean_rate() == pytest.approx(exact.mean_rate(), rel=1e-3)
    with pytest.warns(qb.AccuracyWarning, match="input that a Feedback reaches"):
        qb.simulate_network(model, (0, 2), initial=start, n=3000, dt=0.02)


@pytest.mark.parametrize(
    "simulate", [qb.simulate_network, qb.simulate_density, partial(qb.simulate_density, modes=216)]
)
@pytest.mark.parametrize(
    "effect, noise", [({"current": 4}, 0), ({"current": -4}, 0.5), ({"conductance": 1}, 0)]
)
def test_a_runaway_is_named(simulate, effect, noise):
    def growth(r, w):
        return {"w": 0.9 * (r + w)} | {key: gain * w for key, gain in effect.items()}

    model = Population(Lorentzian(-1, 1), 2, noise=noise, feedback=Feedback(growth, w=0))
    with pytest.raises(ValueError, match="runs away.*at w="):
        simulate(model, (0, 60), initial=Start(0.2, -1, w=0))
