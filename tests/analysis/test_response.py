"""The linear response against a closed form and a weak Sine, and Lyapunov spectra."""

import pickle

import numpy as np
import pytest
from cases import FIG2

import qifbook as qb
from qifbook import Connection, Lorentzian, Population, Synapse

GAMMA = Population(Lorentzian(4, 0.3), J=-21, tau=10, synapse=Synapse(5))
FORCED, FORCING = Population(Lorentzian(-2.5, 1), 10.5), qb.Sine(3, np.pi)


def test_the_papers_model_has_its_closed_form():
    omega = np.array([[0, 0.5], [3.3, -9]])
    for state in qb.steady_states(FIG2):
        ringing = 2 * state.r * (2 * np.pi**2 * state.r - 15)
        expected = 2 * state.r / ((1j * omega - 2 * state.v) ** 2 + ringing)
        assert state.response(omega) == pytest.approx(expected)
    assert isinstance(state.response(1), complex)


def measured(trace, omega, amplitude):
    late = trace.t > 0.7 * trace.t[-1]
    t = trace.t[late]
    waves = np.column_stack([np.sin(omega * t), np.cos(omega * t), np.ones_like(t)])
    a, b, _ = np.linalg.lstsq(waves, trace.r[late], rcond=None)[0]
    return complex(a, b) / amplitude


RELEASED = Connection(3, delay=0.7, plasticity=qb.Plasticity(2, 0.4, facilitation=1))
SHUNTING = Connection(1, synapse=Synapse(1, rise=0.3, reversal=-2))
SENSING = qb.Feedback(lambda v, I, a: {"a": I + v / 5 - a, "current": a / 2 + I}, a=0)


@pytest.mark.parametrize(
    "model",
    [
        Population(Lorentzian(1, 1), [RELEASED, SHUNTING], tau=2, gap=0.3),
        Population(Lorentzian(0, 1), Lorentzian(2, 1), feedback=[qb.Adaptation(2, 3), SENSING]),
        Population(qb.Gaussian(0, 2), Connection(-1, delay=0.5)),
        Population(Lorentzian(0, 1), 1, noise=0.5),
    ],
)
def test_it_agrees_with_a_weak_sine(model):
    (state,) = qb.steady_states(model)
    simulate = qb.simulate_density if model.noise else qb.simulate_rates
    trace = simulate(
        model, (0, 30 if model.noise else 90), current=qb.Sine(1e-3, 1.3), initial=state
    )
    assert state.response(1.3) == pytest.approx(measured(trace, 1.3, 1e-3), rel=2e-3)


def test_a_circuits_is_by_target_and_source():
    populations = {"e": Population(Lorentzian(1, 1), 2), "i": Population(Lorentzian(0, 1), tau=2)}
    circuit = qb.Circuit(populations, {("e", "i"): Connection(3, delay=1), ("i", "e"): -1})
    (state,) = qb.steady_states(circuit)
    response = state.response([0.5, 2, 3])
    assert response.shape == (2, 2, 3)
    for source, name in enumerate("ei"):
        run = qb.simulate_rates(circuit, (0, 90), current={name: qb.Sine(1e-3, 2)}, initial=state)
        expected = [measured(trace, 2, 1e-3) for trace in run.values()]
        assert response[:, source, 1] == pytest.approx(expected, rel=2e-3)


def test_noise_on_a_contour_is_refused():
    (state,) = qb.steady_states(Population(qb.Gaussian(0, 1), noise=1))
    with pytest.raises(ValueError, match="needs Lorentzian.*weak Sine in simulate_density"):
        state.response(1)


def test_a_chaotic_spectrum_sums_to_the_mean_divergence():
    found = qb.lyapunov(FORCED, FORCING, initial=(0.5, -0.5), duration=4000, count=2)
    run = qb.simulate_rates(FORCED, (0, 4000), current=FORCING, initial=(0.5, -0.5))
    assert found.exponent == found.spectrum[0] == pytest.approx(0.1828, abs=0.015)
    assert found.spectrum.sum() == pytest.approx(4 * run.v.mean(), abs=0.02)


@pytest.mark.parametrize("decay", [5, 8])
def test_on_a_cycle_it_is_the_floquet_exponents(decay):
    model = Population(GAMMA.eta, GAMMA.J, tau=10, synapse=Synapse(decay))
    rhythm = qb.cycle(model)
    found = qb.lyapunov(model, initial=rhythm, duration=200 * rhythm.period, count=3)
    assert found.spectrum == pytest.approx(
        np.log(abs(rhythm.multipliers)) / rhythm.period, abs=2e-4
    )
    divergence = 4 * rhythm.trace.v[:-1].mean() / 10 - 1 / decay
    assert found.spectrum.sum() == pytest.approx(divergence, rel=1e-6)


def test_a_fast_synapse_keeps_its_exponent():
    model = Population(Lorentzian(-1, 1), 1, synapse=Synapse(0.002))
    found = qb.lyapunov(model, duration=20, transient=5, count=3)
    assert found.spectrum[2] == pytest.approx(qb.steady_states(model)[0].eigenvalues[2].real)


def test_the_result_is_still_a_pair():
    found = qb.lyapunov(FIG2, duration=50, count=2)
    exponent, stderr = copy = pickle.loads(pickle.dumps(found))
    assert list(copy.spectrum) == list(found.spectrum) and copy.spectrum[0] == exponent
    assert list(qb.lyapunov(FIG2, duration=50).spectrum) == pytest.approx([exponent], abs=0.01)


@pytest.mark.parametrize(
    "model, current, count, message",
    [
        (FIG2, 0, 3, "exceed the model's 2 variables, got 3; pass count=2"),
        (Population(FIG2.eta, Connection(1, delay=1)), 0, 2, "a delay of 1; use count=1"),
        (FIG2, qb.Step(1), 2, "Periodic.*use count=1"),
    ],
)
def test_refusals(model, current, count, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qb.lyapunov(model, current, count=count)
