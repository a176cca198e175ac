"""The fixed step, against the adaptive solver and against closed forms."""

import numpy as np
import pytest

import qifbook as qb

pytestmark = pytest.mark.filterwarnings("ignore:the rate has volleys")


def calcium(r, v, c, I):
    g = 2 * c / (1 + c)
    return {"c": r - c / 8 + 0.01 * (v + I), "conductance": g, "current": -5 * g}


def random_links(size, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random((size, size)) * (rng.random((size, size)) < 0.4), 2 * rng.random((size, size))


WEIGHTS, DELAYS = random_links(21)
NODE = qb.Population(qb.Lorentzian(-2, 1), 4)
PLASTIC = qb.Connection(
    2, delay=0.3, synapse=qb.Synapse(1), plasticity=qb.Plasticity(3, 0.2, facilitation=2)
)
MODELS = {
    "plain": qb.Population(qb.Lorentzian(-5, 1), 15),
    "gap": qb.Population(qb.Lorentzian(1, 1), -2, gap=1, synapse=qb.Synapse(0.5, rise=0.2)),
    "conductance": qb.Population(1, 3, synapse=qb.Synapse(0, reversal=qb.Lorentzian(2, 0.5))),
    "contour": qb.Population(qb.Gaussian(1, 1), qb.Lorentzian(5, 1), cauchy_noise=0.1),
    "delays": qb.Population(qb.Lorentzian(1, 0.3), [qb.Connection(-5, delay=1), PLASTIC]),
    "feedback": qb.Population(qb.Uniform(4, 1), 10, feedback=qb.Feedback(calcium, c=0.5), tau=2),
    "dense": qb.Circuit.from_matrix(NODE, WEIGHTS),
    "delayed matrix": qb.Circuit.from_matrix(NODE, WEIGHTS, delays=DELAYS),
    "matrix with synapses": qb.Circuit.from_matrix(
        qb.Population(qb.Lorentzian(-2, 0.7), 4, synapse=qb.Synapse(0.4, reversal=3)),
        WEIGHTS[:6, :6],
        delays=DELAYS[:6, :6],
    ),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def distance(first, second):
    a, b = first.to_dict(), second.to_dict()
    return max(np.sqrt(np.mean((a[name] - b[name]) ** 2)) for name in a)


@each_model
def test_samples_and_averages_converge_at_second_order(model):
    current = qb.Step(3, start=0.5) + qb.Sine(1, 2)
    options = dict(current=current, initial=(0.3, -1), sample_dt=0.00137)
    exact = qb.simulate_rates(model, (0, 4), **options)
    coarse, fine = (qb.simulate_rates(model, (0, 4), dt=dt, **options) for dt in (0.004, 0.001))
    for view in (lambda x: x, lambda x: x.smooth(0.3)):
        errors = [distance(view(own), view(exact)) for own in (coarse, fine)]
        assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(2, abs=0.25)
        assert errors[1] < 3e-4


@each_model
@pytest.mark.parametrize("time", [0, 0.5])
def test_a_noisy_run_in_two_parts_equals_the_run_in_one(model, time):
    current = 1 + qb.Fluctuating(0.5, correlation_time=time, seed=3)
    options = dict(current=current, dt=0.01, sample_dt=0.01)
    whole = qb.simulate_rates(model, (-1, 6), initial=(0.3, -1), **options)
    first = qb.simulate_rates(model, (-1, 2.37), initial=(0.3, -1), **options)
    second = qb.simulate_rates(model, (2.37, 6), initial=first, **options)
    for name, column in second.to_dict().items():
        assert column == pytest.approx(whole.to_dict()[name][337:], rel=1e-12, abs=1e-13)


def test_the_two_methods_carry_on_from_each_other():
    model = qb.Circuit.from_matrix(NODE, [[0, 2], [3, 0]], delays=[[0, 0.7], [1.234, 0]])
    options = dict(initial=[(0.3, -1), (1, 0)])
    whole = qb.simulate_rates(model, (0, 4), **options)
    for before, after in ((None, 0.002), (0.002, None), (0.001, 0.002)):
        first = qb.simulate_rates(model, (0, 2.5), dt=before, **options)
        second = qb.simulate_rates(model, (2.5, 4), dt=after, initial=first)
        assert second.r == pytest.approx(whole.r[:, 250:], abs=1e-4)


def test_a_steady_state_stays_where_it_is():
    for name in ("gap", "conductance", "delays", "dense"):
        state = qb.steady_states(MODELS[name], near=(0.1, -1))[0]
        trace = qb.simulate_rates(MODELS[name], (0, 1), initial=state, dt=0.005)
        assert np.ptp(trace.r, axis=-1).max() < 1e-6


@pytest.mark.filterwarnings("ignore:dt=")
@pytest.mark.parametrize("dt", [0.01, 0.3, 5])
def test_the_rate_stays_positive_under_violent_noise_at_any_step(dt):
    pop = qb.Population(qb.Lorentzian(-4.6, 1e-4), 14.5)
    trace = qb.simulate_rates(pop, (0, 500), current=qb.Fluctuating(8), dt=dt, sample_dt=dt / 2)
    assert np.all(trace.r > 0)
    assert np.isfinite(trace.v).all()


def test_volleys_briefer_than_a_step_are_counted():
    pop = qb.Population(qb.Lorentzian(1, 1e-9))  # all fire together, once in π
    trace = qb.simulate_rates(pop, (0, 10 * np.pi), initial=(1e-9, 0), dt=0.01)
    assert trace.mean_rate() == pytest.approx(1 / np.pi, rel=1e-6)


def test_a_volley_briefer_than_a_step_warns_where_it_is_passed_on():
    link = qb.Connection(1, delay=1)
    with pytest.warns(qb.AccuracyWarning, match=r"sharpest volleys.*use dt=0.0025"):
        qb.simulate_rates(
            qb.Population(qb.Lorentzian(1, 1e-4), link), (0, 3), initial=(0, 0), dt=0.01
        )


def test_a_step_that_does_not_divide_the_span_is_shortened():
    options = dict(initial=(0.3, -1), sample_dt=0.25)
    asked, taken = (qb.simulate_rates(NODE, (0, 1), dt=dt, **options) for dt in (0.0101, 0.01))
    assert asked.r == pytest.approx(taken.r, rel=1e-12)


def test_a_coarse_or_impossible_step_is_reported():
    with pytest.warns(qb.AccuracyWarning, match=r"dt=0.2 is too coarse.*use dt=0.01"):
        qb.simulate_rates(MODELS["plain"], (0, 1), dt=0.2)
    with pytest.raises(ValueError, match="dt must be positive, got 0"):
        qb.simulate_rates(NODE, (0, 1), dt=0)
    with pytest.raises(ValueError, match=r"would take 1e\+13 steps"):
        qb.simulate_rates(NODE, (0, 1), dt=1e-13)
    runaway = qb.Feedback(lambda a: {"a": a * a}, a=1)
    with pytest.raises(ValueError, match="a Feedback runs away"):
        qb.simulate_rates(
            qb.Population(1, feedback=runaway), (0, 2), initial=qb.Start(1, 0, a=1), dt=0.01
        )


@pytest.mark.parametrize(
    "function, built_in",
    [
        (lambda r: {"current": 5 * r}, dict(J=7)),
        (lambda v: {"current": v, "conductance": 1}, dict(J=2, gap=1)),
        (lambda: {"current": 2}, dict(J=2, eta=qb.Lorentzian(1, 1))),
    ],
)
@pytest.mark.parametrize("options", [dict(dt=0.001), dict(current=qb.Fluctuating(1), dt=0.01)])
def test_a_feedback_without_variables_acts_as_the_built_in_term(function, built_in, options):
    eta = qb.Lorentzian(-1, 1)
    models = (
        qb.Population(eta, 2, feedback=qb.Feedback(function)),
        qb.Population(**{"eta": eta} | built_in),
    )
    spelt, usual = (qb.simulate_rates(m, (0, 20), initial=(0.2, -1), **options) for m in models)
    assert spelt.r == pytest.approx(usual.r, abs=1e-4)


def test_neurons_in_millivolts_have_their_rate_in_both_integrators():
    def izhikevich(r, v, u):
        return {"u": 0.03 * (-2 * (v + 60) - u) + 100 * r, "current": -u / 0.7, "conductance": -100}

    model = qb.Population(
        qb.Lorentzian(2400 + 60 / 0.7, 2 / 0.7),
        0.9,
        tau=100 / 0.7,
        synapse=qb.Synapse(6, reversal=0),
        feedback=qb.Feedback(izhikevich, u=0),
    )
    for dt in None, 0.1:
        trace = qb.simulate_rates(model, (0, 1000), initial=qb.Start(0.001, -60, u=0, s=0), dt=dt)
        assert trace.mean_rate() == pytest.approx(0.009426, abs=2e-6)


def test_a_feedback_that_squares_the_current_sees_each_value():
    power = qb.Feedback(lambda I, a: {"a": (I**2 - a) / 2, "current": 0.3 * a}, a=0)
    model = qb.Population(qb.Lorentzian(-1, 1), 2, feedback=power)
    options = dict(current=qb.Fluctuating(3, correlation_time=0.01), initial=qb.Start(0.2, -1, a=0))
    trace = qb.simulate_rates(model, (0, 20), dt=0.01, **options)
    assert trace.mean_rate() == pytest.approx(0.4834, abs=1e-4)
    options["current"] = qb.Step(3, start=0.505)  # within a step
    exact, fixed = (qb.simulate_rates(model, (0, 1), dt=dt, **options) for dt in (None, 0.01))
    assert fixed.slow["a"] == pytest.approx(exact.slow["a"], abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*sharpest volleys")
def test_a_feedback_too_strong_for_the_step_warns():
    surge = qb.Feedback(lambda c: {"c": 1, "current": 1e5 * np.exp(-((c - 5) ** 2))}, c=0)
    with pytest.warns(qb.AccuracyWarning, match="too coarse for the input that a Feedback reached"):
        qb.simulate_rates(
            qb.Population(NODE.eta, feedback=surge),
            (0, 9),
            initial=qb.Start(0.1, -1, c=0),
            dt=0.01,
            sample_dt=1,
        )
