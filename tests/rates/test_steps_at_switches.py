"""Steep switches, however they are spelt, against SciPy in steps too short to miss them."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit

import qifbook as qb

pytestmark = pytest.mark.filterwarnings("ignore:the rate has volleys")

ETA, J, REST = qb.Lorentzian(-5, 1), 15, (0.081, -1.96)
# Each rises from 0 to 1 as x passes `at`, within about `width`.
SWITCHES = {
    "tanh": lambda x, at, width: (1 + np.tanh((x - at) / width)) / 2,
    "logistic": lambda x, at, width: 1 / (1 + np.exp((at - x) / width)),
    "odds": lambda x, at, width: np.exp((x - at) / width) / (1 + np.exp((x - at) / width)),
    "softmax": lambda x, at, width: (
        np.exp((x - at) / width) / (np.exp((x - at) / width) + np.exp((at - x) / width))
    ),
    "root": lambda x, at, width: (1 + (x - at) / np.sqrt((x - at) ** 2 + width**2)) / 2,
    "Gompertz": lambda x, at, width: np.exp(-np.exp((at - x) / width)),
    "nested": lambda x, at, width: (1 + np.tanh(np.tanh(x - at) / width)) / 2,
    "softplus": lambda x, at, width: (
        np.log(1 + np.exp((x - at) / width + 1)) - np.log(1 + np.exp((x - at) / width))
    ),
}


def timed(current, J=J):
    timer = qb.Feedback(lambda c: {"c": 1, "current": current(c)}, c=0)
    return qb.Population(ETA, J, feedback=timer)


def run(model, end=30, **options):
    return qb.simulate_rates(model, (0, end), initial=qb.Start(*REST, c=0), **options)


def by_scipy(current, times, max_step=0.02):
    """Return r at `times` under the input current(t, v)."""

    def equations(t, state):
        r, v = state
        return 1 / np.pi + 2 * r * v, v * v - 5 + J * r - (np.pi * r) ** 2 + current(t, v)

    options = dict(t_eval=times, max_step=max_step, rtol=1e-11, atol=1e-12)
    return solve_ivp(equations, (0, times[-1]), REST, "DOP853", **options).y[0]


def test_a_pulse_between_two_saturated_switches():
    def pulse(c):
        return 3 * (SWITCHES["tanh"](c, 10, 0.03) - SWITCHES["tanh"](c, 20, 0.03))

    trace = run(timed(pulse))
    assert trace.mean_rate() == pytest.approx(0.7085, abs=1e-4)
    assert trace.r == pytest.approx(by_scipy(lambda t, v: pulse(t), trace.t), abs=1e-7)


@pytest.mark.parametrize("width", [1e-8, 1e-13])
@pytest.mark.parametrize("switch", SWITCHES.values(), ids=SWITCHES)
@pytest.mark.parametrize("J", [J, qb.Connection(J, delay=0.5)], ids=["instant", "delayed"])
def test_a_very_steep_switch_is_a_step(switch, width, J):
    model = timed(lambda c: 3 * (switch(c, 10, width) - switch(c, 10.7, width)), J)
    step = qb.Step(3, start=10) - qb.Step(3, start=10.7)
    exact = qb.simulate_rates(qb.Population(ETA, J), (0, 14), initial=REST, current=step)
    assert run(model, 14).r == pytest.approx(exact.r, abs=1e-7)


@pytest.mark.parametrize("power", [12, 100, 150.5, 3000])
def test_a_hill_function_from_a_timer_at_zero(power):
    shift = 0 if power % 1 == 0 else 0.01  # a fractional power has no series at zero

    def hill(c):
        return 3 * ((c + shift) / 8) ** power / (1 + ((c + shift) / 8) ** power)

    def current(t, v):
        return 3 * expit(power * np.log((t + shift) / 8 + 1e-300))

    trace = run(timed(hill), 12)
    assert trace.r == pytest.approx(by_scipy(current, trace.t), abs=1e-7)


@pytest.mark.parametrize(
    "bump, area",
    [
        (lambda x: np.exp(-(x**2)), np.sqrt(np.pi)),
        (lambda x: 1 / (1 + x**2) ** 2, np.pi / 2),
        (lambda x: 1 / (np.exp(x) + np.exp(-x)), np.pi / 2),
        (lambda x: 1 + np.tanh(1e6 * (1 - x**2)), 4),
        (lambda x: 1 / (1 + x**40), np.pi / 20 / np.sin(np.pi / 40)),
    ],
)
@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_narrow_bump_has_its_whole_area(bump, area, dt):
    def count(c, total):
        return {"c": 1, "total": 1e3 * bump((c - 9.0037) / 1e-3)}

    model = qb.Population(ETA, J, feedback=qb.Feedback(count, c=0, total=0))
    trace = qb.simulate_rates(model, (0, 20), initial=qb.Start(*REST, c=0, total=0), dt=dt)
    assert trace.slow["total"][-1] == pytest.approx(area, rel=1e-4 if dt else 1e-7)


def test_a_logistic_of_v_that_overflows_at_all_levels():
    logistic = qb.Feedback(lambda v: {"current": 1 / (1 + np.exp(-v / 0.003))})
    model, options = qb.Population(ETA, J, feedback=logistic), dict(initial=REST, current=3)
    trace = qb.simulate_rates(model, (0, 6), **options)
    exact = by_scipy(lambda t, v: 3 + expit(v / 0.003), trace.t)
    assert trace.r == pytest.approx(exact, abs=1e-6)
    low = qb.steady_states(model, current=-1)[0]  # at v = -2.2, where the exponential overflows
    assert low.r == pytest.approx(qb.steady_states(qb.Population(ETA, J), current=-1)[0].r)
    for simulate in qb.simulate_density, qb.simulate_network:
        mean = simulate(model, (0, 3), initial=low, current=-1).mean_rate()
        assert mean == pytest.approx(low.r, rel=0.03)


def test_a_switch_that_the_current_opens_only_at_its_crests():
    gate = qb.Feedback(lambda I: {"current": 2 + 2 * np.tanh((I - 0.00999) / 1e-6)})
    model = qb.Population(ETA, J, feedback=gate)
    trace = qb.simulate_rates(model, (0, 9), initial=REST, current=qb.Sine(0.01, 1))

    def current(t, v):
        return 0.01 * np.sin(t) + 2 + 2 * np.tanh((0.01 * np.sin(t) - 0.00999) / 1e-6)

    assert trace.r == pytest.approx(by_scipy(current, trace.t), abs=1e-7)


def test_time_is_not_held_still():
    with pytest.raises(ValueError, match=r"t would stay at 0.*'clock': 1"):
        qb.Feedback(lambda r, a, t=0: {"a": r - a, "current": t}, a=0)


@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize("gain", [4, -4, 4e9])
def test_a_runaway_is_named_and_a_timer_beside_it_is_not(gain, dt):
    def runaway(r, w, c):
        return {"c": 1e5, "w": 0.9 * (r * 4 / abs(gain) + w), "current": gain * w}

    model = qb.Population(ETA, J, feedback=qb.Feedback(runaway, c=0, w=0))
    with pytest.raises(ValueError, match=r"runs away.*, at w=[^,]*;"):
        qb.simulate_rates(model, (0, 60), initial=qb.Start(*REST, c=0, w=0), dt=dt)


@pytest.mark.parametrize("dt", [None, 0.05])
def test_a_timer_may_run_for_long(dt):
    trace = run(timed(lambda c: 1e-6 * c), 3e4, dt=dt, sample_dt=1e4)
    assert trace.slow["c"][-1] == pytest.approx(3e4)


def test_a_runaway_that_only_stiffens_another_variable_is_named():
    stiffening = qb.Feedback(lambda r, w, b: {"w": w, "b": w * (r - b)}, w=1, b=0)
    model = qb.Population(ETA, J, feedback=stiffening)
    for dt in None, 0.01:
        with pytest.raises(ValueError, match=r"runs away.*, at w=[^,]*;"):
            qb.simulate_rates(model, (0, 60), initial=qb.Start(*REST, w=1, b=0), dt=dt)


@pytest.mark.parametrize("width", [0.03, 1e-5, 1e-13])
def test_fixed_steps_keep_their_order_across_a_switch_on_time_or_the_current(width):
    def gates(I, c):
        pulse = SWITCHES["logistic"](c, 1.00037, width) - SWITCHES["tanh"](c, 3.0007, width)
        return {"c": 1, "current": 2 * pulse + SWITCHES["tanh"](I, 0.5, width)}

    model = qb.Population(ETA, J, feedback=qb.Feedback(gates, c=0))
    exact = run(model, 5, current=qb.Sine(1, 2))
    for dt in 0.01, 0.001:
        assert run(model, 5, current=qb.Sine(1, 2), dt=dt).r == pytest.approx(
            exact.r, abs=10 * dt**2
        )


def test_fixed_steps_warn_of_a_switch_on_v_that_they_do_not_resolve():
    def model(height, width):
        kick = qb.Feedback(
            lambda v, c: {"c": 1, "current": height * np.exp(-(((v + 1) / width) ** 2))}, c=0
        )
        return qb.Population(ETA, J, feedback=kick)

    with pytest.warns(qb.AccuracyWarning, match="switches so steeply on v"):
        run(model(50, 0.001), 5, current=3, dt=0.001)
    exact, fixed = (run(model(1, 0.3), 5, current=3, dt=dt) for dt in (None, 0.001))
    assert fixed.r == pytest.approx(exact.r, abs=1e-4)
