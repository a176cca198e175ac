"""No root search, continuation or shot passes over a switch, however steep."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import qifbook as qb

# Each adds a current that rises from 0 to 8 as the rate passes 0.4.
SWITCHES = {
    "tanh": lambda x, w: 4 * (1 + np.tanh(x / w)),
    "logistic": lambda x, w: 8 / (1 + np.exp(-x / w)),
    "algebraic": lambda x, w: 4 * (1 + x / np.sqrt(x * x + w * w)),
}


def switched(switch, w, eta=-3):
    def mechanism(r, a):
        return {"a": (r - a) / 5, "current": switch(a - 0.4, w)}

    return qb.Population(qb.Lorentzian(eta, 1), 5, feedback=qb.Feedback(mechanism, a=0))


def needed(r):
    """The current at which a population with Δ = 1 and J = 5 rests at the rate r."""
    return (np.pi * r) ** 2 - 1 / (2 * np.pi * r) ** 2 - 5 * r


def rates(model, **options):
    return [state.r for state in qb.steady_states(model, **options)]


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("w", [3e-3, 1e-7, 1e-12])
@pytest.mark.parametrize("name", SWITCHES)
def test_the_state_on_a_switch_is_found(name, w):
    def miss(r):
        return needed(r) + 3 - SWITCHES[name](r - 0.4, w)

    goal = [brentq(miss, *ends, xtol=1e-15) for ends in [(0.01, 0.2), (0.2, 0.7), (0.7, 2)]]
    assert_allclose(rates(switched(SWITCHES[name], w)), goal, rtol=1e-11)


def test_a_switch_that_opens_and_closes_again():
    found = rates(switched(lambda x, w: 8 * np.exp(-((x / w) ** 2)), 1e-5))
    offset = 1e-5 * np.sqrt(np.log(8 / (needed(0.4) + 3)))
    assert_allclose(found[1:], [0.4 - offset, 0.4 + offset], atol=1e-9)


def test_a_switch_of_the_voltage():
    feedback = qb.Feedback(lambda v: {"current": SWITCHES["tanh"](v + 0.4, 1e-9)})
    states = qb.steady_states(qb.Population(qb.Lorentzian(-3, 1), 5, feedback=feedback))
    assert len(states) == 3 and states[1].r == pytest.approx(1 / (2 * np.pi * 0.4))


def test_a_switch_between_two_variables():
    def chain(r, a, b):
        return {"a": r - a, "b": SWITCHES["tanh"](a - 0.4, 1e-6) - b, "current": b}

    model = qb.Population(qb.Lorentzian(-3, 1), 5, feedback=qb.Feedback(chain, a=0, b=0))
    assert_allclose(rates(model), rates(switched(SWITCHES["tanh"], 1e-6)))
    trace = qb.simulate_rates(model, (0, 0.1), initial=(1, 0))
    assert trace.slow["b"][0] == pytest.approx(8)


def test_every_population_of_a_circuit_may_sit_on_its_switch():
    weights = 0.2 * np.roll(np.eye(3), 1, axis=0)
    circuit = qb.Circuit.from_matrix(switched(SWITCHES["tanh"], 1e-8), weights)
    assert len(qb.steady_states(circuit)) == 27


@pytest.mark.parametrize("size", [5, 40])
def test_a_circuit_whose_only_state_is_on_the_switches(size):
    closing = switched(lambda x, w: SWITCHES["tanh"](-x, w), 1e-8)
    circuit = qb.Circuit.from_matrix(closing, 0.2 * np.roll(np.eye(size), 1, axis=0))
    (state,) = qb.steady_states(circuit, near=(0.39, -0.4))
    assert_allclose(list(state.r.values()), 0.4, atol=1e-7)
    trace = qb.simulate_rates(circuit, (0, 0.01))
    assert trace["0"].slow["a"][0] == pytest.approx(0.4, abs=1e-7)


@pytest.mark.parametrize("height, w", [(8, 1e-8), (0.02, 1e-6)])
def test_a_branch_turns_onto_a_switch_and_off_again(height, w):
    def switch(x, w):
        return SWITCHES["tanh"](x, w) * height / 8

    found = qb.branch(lambda eta: switched(switch, w, eta), (-12, 3), points=10)
    assert_allclose(found.folds, [needed(0.4) - height, needed(0.4)], atol=50 * w)
    assert_allclose(found.parameter, needed(found.r) - switch(found.r - 0.4, w), atol=1e-5)
    assert not found.curve.any()


def gated(w):
    feedback = qb.Feedback(lambda v: {"current": 1 + np.tanh((v + 1) / w)})
    return qb.Population(qb.Lorentzian(-1, 1), 2, feedback=feedback)


def one_period_with_a_jump(state):
    """Solve `gated` under Sine(3, 2) with a true jump, which SciPy locates as an event."""
    t, is_open = 0.0, state[1] > -1
    while t < np.pi:

        def slopes(t, y, added=2 * is_open):
            r, v = y
            drive = -1 + 2 * r + added + 3 * np.sin(2 * t)
            return [1 / np.pi + 2 * r * v, v * v + drive - (np.pi * r) ** 2]

        def crossing(t, y):
            return y[1] + 1

        crossing.terminal, crossing.direction = True, -1 if is_open else 1
        run = solve_ivp(
            slopes, (t, np.pi), state, "DOP853", events=crossing, rtol=1e-12, atol=1e-13
        )
        t, state, is_open = run.t[-1], run.y[:, -1], not is_open
    return state


def test_a_cycle_and_its_exponent_feel_a_switch():
    model, sine = gated(1e-8), qb.Sine(3, 2)
    found = qb.cycle(model, current=sine)
    start = np.array([found.trace.r[0], found.trace.v[0]])
    assert_allclose(one_period_with_a_jump(start), start, atol=1e-6)
    matrix = [
        (one_period_with_a_jump(start + step) - one_period_with_a_jump(start - step)) / 2e-5
        for step in 1e-5 * np.eye(2)
    ]
    largest = abs(np.linalg.eigvals(matrix)).max()
    assert abs(found.multipliers[0]) == pytest.approx(largest, rel=1e-3)
    exponent = qb.lyapunov(model, sine, duration=100 * np.pi).exponent
    assert exponent == pytest.approx(np.log(largest) / np.pi, abs=3e-3)


def gamma(decay, w):
    feedback = qb.Feedback(lambda v: {"current": 1 + np.tanh((v + 1) / w)})
    synapse = qb.Synapse(decay)
    return qb.Population(qb.Lorentzian(4, 0.3), -21, tau=10, synapse=synapse, feedback=feedback)


def test_a_branch_of_cycles_crosses_a_switch():
    found = qb.cycle_branch(lambda decay: gamma(decay, 1e-6), (5, 5.5))
    assert_allclose(found.multipliers[:, 0], 1, atol=1e-6)
    k = found.parameter.argmin()
    assert found.period[k] == pytest.approx(qb.cycle(gamma(5, 1e-3)).period, rel=1e-4)


def test_a_switch_too_brief_for_the_multipliers_is_named():
    with pytest.warns(qb.AccuracyWarning, match="widen the switch"):
        qb.cycle(gamma(5, 1e-12))
