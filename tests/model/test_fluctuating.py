"""A shared random current: its statistics, and that it is one signal everywhere."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import qifbook as qb

POP = qb.Population(qb.Lorentzian(1, 1), 2)
pytestmark = pytest.mark.filterwarnings("ignore:the rate has volleys")


def signal(current, span, model=POP, **options):
    return qb.simulate_rates(model, span, current=current, dt=0.02, **options).current


@pytest.mark.parametrize("tau", [1, 10])
def test_a_white_current_gives_resting_neurons_the_variance_of_a_linear_filter(tau):
    # Far below threshold τ dv = -2√|η| v dt + σ √τ dW, whose variance is σ²/(4√|η|).
    pop = qb.Population(qb.Lorentzian(-25, 0.01), tau=tau)
    trace = qb.simulate_rates(pop, (0, 4000 * tau), current=qb.Fluctuating(0.3), sample_dt=tau / 10)
    assert trace.v.var() == pytest.approx(0.3**2 / 20, rel=0.03)


def test_white_values_are_independent_and_normal():
    values = signal(qb.Fluctuating(0.1, seed=5), (-500, 500))
    assert stats.kstest(values, "norm").pvalue > 0.01
    for lag in (1, 2, 3, 64):
        assert abs(np.mean(values[lag:] * values[:-lag])) < 4 / np.sqrt(len(values))


@pytest.mark.parametrize("time", [0.1, 2])
def test_a_correlated_current_is_an_ornstein_uhlenbeck_process(time):
    current = qb.Fluctuating(0.5, correlation_time=time)
    values = signal(current, (0, 20_000 * time), sample_dt=time / 10)
    for lag in (0, 5, 10, 30):
        covariance = np.mean(values[lag:] * values[: len(values) - lag])
        assert covariance == pytest.approx(0.25 * np.exp(-lag / 10), abs=0.008)
    innovations = values[1:] - np.exp(-0.1) * values[:-1]  # no seam shows in them
    assert stats.kstest(innovations / (0.5 * np.sqrt(1 - np.exp(-0.2))), "norm").pvalue > 0.01


def test_the_seed_and_the_population_pick_the_stream():
    circuit = qb.Circuit({"a": POP, "b": POP}, {})
    both = qb.simulate_rates(circuit, (0, 100), current=qb.Fluctuating(0.1, seed=1))
    alone, other = (signal(qb.Fluctuating(0.1, seed=seed), (0, 100)) for seed in (1, 2))
    assert np.array_equal(both["a"].current, alone)
    for different in (both["b"].current, other):
        assert abs(np.corrcoef(alone, different)[0, 1]) < 0.04
    assert np.array_equal(signal(qb.Fluctuating(0.1, seed=1), (50, 60)), alone[5000:6001])


@pytest.mark.parametrize("time", [0, 0.1, 1])
def test_one_seed_is_one_signal_at_all_three_levels(time):
    current = 0.5 * qb.Fluctuating(2, correlation_time=time, seed=4) + qb.Step(1, start=1)
    options = dict(current=current, initial=(0.4, -0.5))
    rates = qb.simulate_rates(POP, (0, 3), dt=0.001, **options)
    assert np.ptp(rates.r) > 0.2
    for other, error in (
        (qb.simulate_rates(POP, (0, 3), **options), 1e-3),
        (qb.simulate_rates(POP, (0, 3), dt=3 / 431, **options), 1e-3),
        (qb.simulate_density(POP, (0, 3), **options), 1e-5),
        (qb.simulate_network(POP, (0, 3), n=20_000, **options), 6e-3),
    ):
        assert qb.rms_difference(rates, other) < error
        assert np.array_equal(rates.current, other.current)


def test_the_solver_is_driven_by_the_current_that_it_reports():
    trace = qb.simulate_rates(POP, (0, 2), current=qb.Fluctuating(1), initial=(0.4, 0), dt=5e-4)
    steps = [qb.Step(x, start=a, stop=b) for x, a, b in zip(trace.current, trace.t, trace.t[1:])]
    exact = qb.simulate_rates(POP, (0, 2), current=sum(steps), initial=(0.4, 0))
    assert trace.v == pytest.approx(exact.v, abs=1e-5)


def test_populations_of_different_tau_keep_their_own_streams():
    pops = [qb.Population(qb.Lorentzian(1, 1), tau=tau) for tau in (1, 3, 1, 1)]
    circuit, noise = qb.Circuit.from_matrix(pops, np.ones((4, 4))), qb.Fluctuating(1, seed=2)
    options = dict(current=[noise, 2 * noise, 1.0, noise + noise], initial=(0.4, 0))
    rates = qb.simulate_rates(circuit, (0, 1), dt=0.001, **options)
    assert rates.r == pytest.approx(qb.simulate_density(circuit, (0, 1), **options).r, abs=1e-4)


def test_with_many_delays_a_correlated_current_takes_fixed_steps_too():
    circuit = qb.Circuit.from_matrix(POP, 0.1 * np.ones((8, 8)), delays=1.0)
    options = dict(current=qb.Fluctuating(1, correlation_time=1), initial=(0.4, 0))
    left, asked = (qb.simulate_rates(circuit, (0, 2), dt=dt, **options) for dt in (None, 0.01))
    assert np.array_equal(left.r, asked.r)


def test_a_long_run_keeps_neither_its_noise_nor_its_steps():
    circuit = qb.Circuit.from_matrix(POP, 0.1 * np.ones((8, 8)), delays=1.0)
    options = dict(current=qb.Fluctuating(1), sample_dt=50, initial=(0.4, 0))
    qb.simulate_rates(circuit, (0, 1), **options)
    tracemalloc.start()
    qb.simulate_rates(circuit, (0, 10_000), **options)  # its noise alone would take 64 MB
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6


def test_what_cannot_take_it_says_so():
    noise = qb.Fluctuating(1)
    with pytest.raises(TypeError, match=r"read the result's \.current"):
        noise(0.5)
    with pytest.raises(TypeError, match="constant current"):
        qb.steady_states(POP, current=noise)
    with pytest.raises(TypeError, match=r"got Fluctuat.*use simulate_rates"):
        qb.cycle(POP, current=noise)
    with pytest.raises(qb.MemoryLimitError, match="shorten the span and carry on"):
        qb.simulate_network(POP, (0, 1e9), current=noise, sample_dt=1e6)
    with pytest.raises(ValueError, match="sigma must not be negative, got -1"):
        qb.Fluctuating(-1)


def test_a_very_long_correlation_time_is_the_same_process_in_little_memory():
    current, time = qb.Fluctuating(1, correlation_time=1e14), 1e14
    signal(current, (0, 1))  # compiling takes memory too
    tracemalloc.start()
    values = signal(current, (-50, 50))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7
    assert stats.kstest(np.diff(values) / np.sqrt(2 * 0.01 / time), "norm").pvalue > 0.01
    assert np.array_equal(signal(current, (10, 20)), values[6000:7001])
    crowd = qb.Circuit.from_matrix(POP, np.zeros((100, 100)))
    traces = qb.simulate_rates(crowd, (0, 0.02), current=current, dt=0.01, initial=(0.3, 0))
    assert stats.kstest([trace.current[0] for trace in traces.values()], "norm").pvalue > 0.01
