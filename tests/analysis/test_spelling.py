"""Steady states, branches and cycles belong to the model, and not to how it is written."""

import numpy as np
import pytest
from cases import REFERENCE
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import qifbook as qb

UNUSED = qb.Feedback(lambda r, z: {"z": (r - z) / 300}, z=0)


def gamma(decay, origin=0, unit=1, as_feedback=False, extra=(), J=-21):
    feedback = [*extra, qb.Feedback(lambda: {"conductance": 2 * origin})]
    eta, tau = qb.Lorentzian(4 + origin**2, 0.3), 10 * unit
    if not as_feedback:
        return qb.Population(eta, J, tau=tau, synapse=qb.Synapse(decay * unit), feedback=feedback)

    def synapse(r, s):
        return {"s": (r - s) / (decay * unit), "current": J * tau * s}

    return qb.Population(eta, tau=tau, feedback=[*feedback, qb.Feedback(synapse, s=0)])


@pytest.mark.parametrize(
    "spelling",
    [
        {"origin": -60},
        {"unit": 1e-3},
        {"as_feedback": True, "unit": 1e4},
        {"extra": [UNUSED]},
        {"J": [-21, qb.Connection(0, delay=150)]},
    ],
)
def test_a_rhythm_and_its_hopf_points(spelling):
    unit, plain = spelling.get("unit", 1), qb.cycle(gamma(5))
    found = qb.cycle(gamma(5, **spelling))
    assert found.period / unit == pytest.approx(plain.period, rel=1e-9)
    assert abs(found.multipliers[:, None] - plain.multipliers).min(axis=0).max() < 1e-8
    hopf = qb.branch(lambda decay: gamma(decay, **spelling), (1, 50), points=10).hopf
    assert_allclose(hopf, REFERENCE["inhibitory_gamma"]["hopf_decay"], rtol=1e-6)


def test_an_izhikevich_neuron_in_millivolts():
    def recovery(r, v, u):
        return {"u": 0.03 * (-2 * (v + 60) - u) + 100 * r, "current": -u / 0.7, "conductance": -100}

    eta, tau = qb.Lorentzian(2400 + 60 / 0.7, 2 / 0.7), 100 / 0.7
    synapse, feedback = qb.Synapse(6, reversal=0), qb.Feedback(recovery, u=0)
    (state,) = qb.steady_states(
        qb.Population(eta, 0.9, tau=tau, synapse=synapse, feedback=feedback)
    )

    def dv_dt(r):
        leak, x = 100 - 0.9 * tau * r, np.pi * tau * r
        v = -eta.width / (2 * x) - leak / 2
        return v * v + leak * v + eta.center - (100 * r / 0.03 - 2 * (v + 60)) / 0.7 - x * x

    assert state.r == pytest.approx(brentq(dv_dt, 0.005, 0.05, xtol=1e-15), rel=1e-10)


@pytest.mark.parametrize("size", [5, 40])
def test_a_circuit_starts_low_wherever_the_origin_is(size):
    shifted = qb.Feedback(lambda r: {"conductance": -120, "current": 15 * r})
    node = qb.Population(qb.Lorentzian(-5 + 60**2, 1), feedback=shifted)
    circuit = qb.Circuit.from_matrix(node, 0.1 * np.roll(np.eye(size), 1, axis=0))
    low = qb.steady_states(qb.Population(qb.Lorentzian(-5, 1), 15.1))[0]
    trace = qb.simulate_rates(circuit, (0, 0.1))["0"]
    assert_allclose([trace.r[0], trace.v[0] + 60], [low.r, low.v], rtol=1e-8)


@pytest.mark.parametrize("synapse", [None, qb.Synapse(2)])
def test_a_delay_of_no_weight_changes_no_eigenvalue(synapse):
    idle = qb.Connection(0, delay=15, synapse=synapse)
    model = qb.Population(qb.Lorentzian(-5, 1), [15, idle])
    for state, goal in zip(qb.steady_states(model), REFERENCE["fre_fixed_points"]):
        values = np.append(goal["eigenvalues"], [-0.5] * bool(synapse))
        assert_allclose(np.sort_complex(state.eigenvalues), np.sort_complex(values), atol=1e-12)
    if not synapse:
        assert qb.lyapunov(model, duration=100).exponent == pytest.approx(-2.4487, abs=1e-3)


def test_nor_does_a_delay_that_leads_on_to_no_loop():
    node = qb.Population(qb.Lorentzian(-5, 1), 5)
    prompt, late = (
        qb.steady_states(qb.Circuit({"a": node, "b": node}, {("a", "b"): link}))[0]
        for link in (2, qb.Connection(2, delay=15))
    )
    assert_allclose(late.eigenvalues, prompt.eigenvalues, atol=1e-12)


def test_a_variable_that_never_moves_hides_no_fold():
    constant = qb.Feedback(lambda z: {"z": 0}, z=1)
    found = qb.branch(
        lambda eta: qb.Population(qb.Lorentzian(eta, 1), 15, feedback=constant), (-10, 0), points=10
    )
    assert_allclose(found.folds, sorted(f["eta"] for f in REFERENCE["fre_folds"]), atol=1e-9)
