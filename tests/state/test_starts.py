"""Where a run starts by default, and the forms that `initial` takes."""

import gc
import weakref
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from cases import FIG2, GAUSSIAN, NOISY, UNIFORM, adapting, delayed, inhibitory, period, plastic
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import qifbook as qb

SOLVERS = [qb.simulate_rates, qb.simulate_density, qb.simulate_network]


def ring(size, node=FIG2, weight=0.1):
    pairs = [(str(k), str((k + 1) % size)) for k in range(size)]
    return qb.Circuit({str(k): node for k in range(size)}, dict.fromkeys(pairs, weight))


@pytest.mark.parametrize("size", [3, 6, 100])
def test_a_ring_starts_low_in_little_memory(size, monkeypatch):
    monkeypatch.setenv("QIFBOOK_MEMORY_LIMIT", "0.05")
    alone = qb.steady_states(qb.Population(FIG2.eta, 15.1))[0].r
    assert alone == pytest.approx(0.081234, abs=1e-6)
    for trace in qb.simulate_rates(ring(size), (0, 1)).values():
        assert_allclose(trace.r, alone, rtol=1e-9)


def test_a_large_circuit_with_strong_inhibition_has_a_default_start():
    rng = np.random.default_rng(0)
    members = {str(k): qb.Population(qb.Lorentzian(rng.uniform(-3, 8), 0.3)) for k in range(40)}
    weights = {(a, b): rng.normal(-2, 3) for a in members for b in members if a != b}
    circuit = qb.Circuit(members, weights)
    assert np.isfinite(qb.simulate_rates(circuit, (0, 0.1))["0"].r).all()


@pytest.mark.parametrize("simulate", SOLVERS)
def test_the_default_start_falls_off_an_unstable_state(simulate):
    trace = simulate(inhibitory(), (0, 600))
    error = 0.2 if simulate is qb.simulate_network else 0.002
    assert period(trace.smooth(1)) == pytest.approx(27.57911, abs=error)


@pytest.mark.parametrize(
    "model, end",
    [
        (qb.Population(qb.Gaussian(4, 0.3), -21, synapse=qb.Synapse(0.5)), 40),
        (qb.Population(qb.Uniform(4, 0.3), -21, synapse=qb.Synapse(0.5)), 15),
        (qb.Population(4, -21, noise=0.1, synapse=qb.Synapse(0.5)), 25),
        (delayed(), 30),
        (adapting(), 100),
    ],
)
def test_so_it_does_for_every_kind_of_model(model, end):
    simulate = qb.simulate_density if model.noise else qb.simulate_rates
    r = simulate(model, (0, end)).r
    assert np.ptp(r) > r[0]


def test_no_symmetry_holds_two_rivals_in_balance():
    rival = qb.Population(qb.Lorentzian(5, 1))
    run = qb.simulate_rates(
        qb.Circuit({"a": rival, "b": rival}, {("a", "b"): -20, ("b", "a"): -20}), (0, 40)
    )
    assert abs(np.log(run["a"].r[-1] / run["b"].r[-1])) > 1
    pairs = qb.simulate_rates(ring(6, rival, -20), (0, 60))
    assert np.ptp([trace.r[-1] for trace in pairs.values()]) > 0.3


@pytest.mark.parametrize("model", [FIG2, GAUSSIAN, UNIFORM, NOISY, plastic(), delayed(0.1)])
def test_a_stable_default_start_is_left_exactly_alone(model):
    simulate = qb.simulate_density if model.noise else qb.simulate_rates
    assert_allclose(simulate(model, (0, 1)).r, qb.steady_states(model)[0].r, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("simulate", SOLVERS)
def test_start_sets_the_synapse(simulate):
    def field(t, y):
        r, v, s = y
        dv = v * v + 4 - 210 * s - (10 * np.pi * r) ** 2
        return (0.03 / np.pi + 2 * r * v) / 10, dv / 10, (r - s) / 5

    trace = simulate(inhibitory(), (0, 20), initial=qb.Start(0.02, -0.5, s=0.06))
    goal = solve_ivp(field, (0, 20), (0.02, -0.5, 0.06), t_eval=trace.t, rtol=1e-11, atol=1e-13).y
    assert_allclose(trace.s, goal[2], atol=3e-4 if simulate is qb.simulate_network else 1e-7)


def test_variables_left_out_start_at_rest_for_the_rate():
    r, u = 0.01, 0.2 * (1 + 15) / (1 + 0.2 * 15)
    first = {k: x[0] for k, x in qb.simulate_rates(plastic(), (0, 1), initial=(r, -1)).slow.items()}
    assert first == pytest.approx({"u": u, "x": 1 / (1 + 200 * u * r)})
    given = qb.simulate_rates(plastic(), (0, 1), initial=qb.Start(r, -1, u=0.5)).slow
    assert (given["u"][0], given["x"][0]) == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize(
    "model, start, message",
    [
        (inhibitory(), qb.Start(1, 0, S=1), "did you mean 's'"),
        (inhibitory(), qb.Start(1, 0, s=-1), "s must not be negative"),
        (FIG2, qb.Start(1, 0, s=1), "has none"),
        (FIG2, {"r": 1, "v": 0}, "Start"),
        (inhibitory(), (0.1, -1, 0.1), "Start"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(model, start, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qb.simulate_rates(model, (0, 1), initial=start)


def test_a_row_of_results_is_not_taken_for_voltages():
    frame = pd.DataFrame(qb.simulate_rates(inhibitory(), (0, 1)).to_dict())
    for row in (frame.iloc[-1], next(frame.itertuples()), frame.to_records()[-1]):
        with pytest.raises(ValueError, match="Start"):
            qb.simulate_network(inhibitory(), (0, 1), initial=row)
    for row in ((0.1, -1, 0.1), frame.to_numpy()[-1]):
        with pytest.warns(qb.AccuracyWarning, match="Start.*n=[34]"):
            qb.simulate_network(inhibitory(), (0, 1), initial=row)


def test_real_voltages_and_labelled_pairs_still_serve():
    assert qb.simulate_network(FIG2, (0, 1), initial=[0.1, -1, 0.1], n=3).n == 3
    assert qb.simulate_network(FIG2, (0, 1), initial=np.linspace(-1, 1, 3)).n == 3
    assert qb.simulate_network(FIG2, (0, 1), initial=np.arange(10)).n == 10
    for pair in (pd.Series({"v": -1, "r": 0.5}), namedtuple("Pair", "r v")(0.5, -1)):
        trace = qb.simulate_rates(FIG2, (0, 1), initial=pair)
        assert (trace.r[0], trace.v[0]) == pytest.approx((0.5, -1))


def test_a_circuit_is_freed_after_a_run_from_the_default_start():
    circuit = qb.Circuit.from_matrix(qb.Population(qb.Lorentzian(-5, 1)), np.ones((2, 2)))
    held = weakref.ref(circuit)
    qb.simulate_rates(circuit, (0, 0.1))
    del circuit
    gc.collect()
    assert held() is None


@pytest.mark.parametrize("sampling, error", [("matched", 0.01), ("random", 0.06)])
@pytest.mark.parametrize("seed", range(3))
def test_another_level_starts_from_a_networks_voltages(sampling, error, seed):
    network = qb.simulate_network(FIG2, (0, 1), seed=seed, sampling=sampling)
    rates = qb.simulate_rates(FIG2, (1, 2), initial=network)
    assert (rates.r[0], rates.v[0]) == pytest.approx((0.0811, -1.962), rel=error)


def test_voltages_that_are_not_lorentzian_give_their_rate_by_their_tails():
    model = qb.Population(-1, noise=1)
    (rest,) = qb.steady_states(model)
    network = qb.simulate_network(model, (0, 0.1), n=100_000)
    with pytest.warns(qb.AccuracyWarning, match="keeps only its r and v"):
        density = qb.simulate_density(model, (0, 0.1), initial=network)
    assert (density.r[0], density.v[0]) == pytest.approx((rest.r, rest.v), abs=0.01)
