"""`Periodic` and a Sine's phase, at all three levels and in `cycle` and `lyapunov`."""

import numpy as np
import pytest

import qifbook as qb

POP = qb.Population(qb.Lorentzian(-1, 1), 4)
PULSES = qb.Periodic(lambda t: 5.0 if 0.4 <= t < 1.1 else 0.0, 3.3)
STEPS = sum(qb.Step(5, start=0.4 + 3.3 * k, stop=1.1 + 3.3 * k) for k in range(-2, 20))
COSINE = qb.Sine(2, 3, start=1, phase=np.pi / 2)


@pytest.mark.parametrize(
    "simulate, error",
    [
        (qb.simulate_rates, 1e-7),
        (lambda *given, **options: qb.simulate_rates(*given, dt=0.007, **options), 1e-7),
        (qb.simulate_density, 1e-5),
        (lambda *given, **options: qb.simulate_network(*given, n=2000, dt=0.01, **options), 2e-3),
    ],
)
@pytest.mark.parametrize(
    "current, plainly",
    [(PULSES, STEPS), (COSINE, lambda t: 2 * np.cos(3 * (t - 1)) if t >= 1 else 0.0)],
)
def test_each_level_takes_them(simulate, error, current, plainly):
    found, expected = (simulate(POP, (-4, 6), current=x) for x in (current, plainly))
    assert qb.rms_difference(found, expected) < error
    assert found.current[1::7] == pytest.approx(current(found.t[1::7]), abs=1e-7)


def test_it_is_probed_once_and_misses_no_brief_pulse():
    calls = []

    def pulse(t):
        calls.append(t)
        return np.exp(-(((t - 601.7) / 0.2) ** 2))

    current = qb.Periodic(pulse, 1000)
    assert 0 <= min(calls) and max(calls) <= 1000
    calls.clear()
    assert current([601.7, -398.1, 7601.7]) == pytest.approx([1, np.exp(-1), 1])
    qb.simulate_rates(POP, (0, 1), current=current)
    assert calls == []


def test_a_cycle_under_pulses_is_where_a_long_run_ends():
    rhythm = qb.cycle(POP, current=PULSES + 0.5)
    run = qb.simulate_rates(POP, (0, 18 * 3.3), current=STEPS + 0.5)
    assert rhythm.period == pytest.approx(3.3)
    assert rhythm.trace.r[0] == pytest.approx(run.r[-1], rel=1e-6)
    assert rhythm.trace.mean_rate() == pytest.approx(run.mean_rate((17 * 3.3, 18 * 3.3)), rel=1e-6)
    exponents = np.log(abs(rhythm.multipliers)) / 3.3
    for count in (1, 2):
        found = qb.lyapunov(POP, PULSES + 0.5, duration=330, transient=33, count=count)
        assert found.spectrum == pytest.approx(exponents[:count], abs=0.01)


def test_a_cycle_under_a_cosine_is_the_same_however_it_is_written():
    written = (
        qb.Sine(2, 3, phase=np.pi / 2),
        qb.Periodic(lambda t: 2 * np.cos(3 * t), 2 * np.pi / 3),
    )
    shifted = qb.cycle(POP, current=qb.Sine(2, 3, start=-np.pi / 6))
    for current in written:
        rhythm = qb.cycle(POP, current=current)
        assert rhythm.trace.v[0] == pytest.approx(shifted.trace.v[0], abs=1e-7)
        assert rhythm.multipliers == pytest.approx(shifted.multipliers, abs=1e-7)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: qb.Periodic([1, 2], 3), "function of t.*Sampled"),
        (lambda: qb.Periodic(np.sin, 0), "period must be positive"),
        (lambda: qb.cycle(POP, current=np.sin), r"pass Periodic\(function, period\)"),
        (lambda: qb.cycle(POP, current=PULSES + qb.Sine(1, 1)), "whole multiple"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
