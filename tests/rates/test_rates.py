"""The firing-rate equations against reference values, SciPy and closed forms."""

import numpy as np
import pytest
from cases import (
    CONDUCTANCE,
    EI_GAMMA,
    EVERYTHING,
    FIG2,
    GAUSSIAN,
    NOISELESS,
    PULSE,
    REFERENCE,
    UNIFORM,
    at,
    each,
    ei_pair,
    electrical,
    fitted_order,
    inhibitory,
    period,
)
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import qifbook as qb


@pytest.mark.parametrize(
    "name, current", [("fre_step", PULSE), ("fre_sine", qb.Sine(3, np.pi / 20))]
)
def test_figure_2(name, current):
    trace = qb.simulate_rates(FIG2, (-10, 40), current=current)
    for point in REFERENCE[name]:
        assert at(trace, point["t"]) == pytest.approx(point["r"], abs=1e-9)
        assert at(trace, point["t"], "v") == pytest.approx(point["v"], abs=1e-9)


@pytest.mark.parametrize(
    "current, peaks", [(3, REFERENCE["fre_step_peaks"]), (4, REFERENCE["fre_step_I4"]["peaks"])]
)
def test_peaks_between_steps(current, peaks):
    for peak in peaks:
        trace = qb.simulate_rates(FIG2, (0, peak["t"]), current=current)
        assert trace.r[-1] == pytest.approx(peak["r"], abs=1e-8)


def test_uncoupled_population_has_a_closed_form():
    trace = qb.simulate_rates(qb.Population(qb.Lorentzian(2, 0.3)), (0, 10), initial=(0.1, -1))
    root, start = np.sqrt(2 - 0.3j), 0.1 * np.pi - 1j
    T = np.tanh(1j * root * trace.t)
    exact = root * (start + root * T) / (root + start * T)
    assert_allclose(np.pi * trace.r + 1j * trace.v, exact, atol=1e-9)


def test_error_follows_the_tolerance():
    goal = REFERENCE["fre_step"][1]
    tolerances = [1e-5, 1e-7, 1e-9, 1e-11]
    errors = [
        abs(qb.simulate_rates(FIG2, (0, 10), current=3, tolerance=tol).r[-1] - goal["r"])
        for tol in tolerances
    ]
    assert np.all(np.less(errors, 10 * np.array(tolerances)))
    assert 0.7 < fitted_order(tolerances, errors) < 1.5


def test_every_option_against_equations_written_out():
    def equations(t, y):
        re, ve, ri, vi, xe, se, si = y
        ge, gi = 2 * 2 * si, 1.5 * si  # conductances: weight times the target's tau times s
        return [
            ((1 + 2 * se + 0.5 * ge) / (2 * np.pi) + re * (2 * ve - 0.4 - ge)) / 2,
            (ve**2 + 2 + np.sin(t) + 8 * se + ge * (-3 - ve) - (2 * np.pi * re) ** 2) / 2,
            (0.7 + 0.5 * se + 0.5 * gi) / np.pi + ri * (2 * vi - 0.8 - gi),
            vi**2 + 1 + 6 * se + gi * (-3 - vi) - (np.pi * ri) ** 2,
            (re - xe) / 0.3,
            xe - se,
            (ri - si) / 0.8,
        ]

    start = {"e": (0.2, -1), "i": (0.4, 0.5)}
    run = qb.simulate_rates(EVERYTHING, (0, 20), current={"e": qb.Sine(1, 1)}, initial=start)
    y0 = [0.2, -1, 0.4, 0.5, 0.2, 0.2, 0.4]
    y = solve_ivp(equations, (0, 20), y0, "DOP853", run.t, rtol=1e-12, atol=1e-12).y
    e, i = run["e"], run["i"]
    assert_allclose([e.r, e.v, i.r, i.v, e.s, i.s], y[[0, 1, 2, 3, 5, 6]], atol=1e-8)


RHYTHMS = {
    "inhibitory_gamma": (inhibitory(), 1500, "r_max"),
    "ei_gamma": (EI_GAMMA, 1000, "re_max"),
    "gap_junctions": (electrical(), 100, "r_max"),
    "conductance": (CONDUCTANCE, 300, "r_max"),
    "ei_cycle": (ei_pair(), 60, "re_max"),
}


@pytest.mark.parametrize("name", RHYTHMS)
def test_periods(name):
    model, duration, peak = RHYTHMS[name]
    settled = qb.simulate_rates(model, (0, duration), initial=(0.05, -1))
    span = 8 * REFERENCE[name]["period"]
    trace = each(qb.simulate_rates(model, (0, span), initial=settled, sample_dt=span / 2e5))[0]
    assert period(trace) == pytest.approx(REFERENCE[name]["period"], rel=1e-6)
    assert trace.r.max() == pytest.approx(REFERENCE[name][peak], rel=1e-5)


@pytest.mark.parametrize("scale, tau", [(1e-6, 1), (400, 1), (1, 0.02), (9, 1e4)])
def test_rescaling(scale, tau):
    base, root = qb.simulate_rates(FIG2, (-10, 40), current=PULSE), np.sqrt(scale)
    unit = tau / root
    model = qb.Population(qb.Lorentzian(-5 * scale, scale), 15 * root, tau=tau)
    current = qb.Step(3 * scale, stop=30 * unit)
    trace = qb.simulate_rates(model, (-10 * unit, 40 * unit), current=current, sample_dt=unit / 100)
    assert_allclose([trace.r * unit, trace.v / root], [base.r, base.v], atol=1e-8)


def test_a_brief_pulse_is_never_stepped_over():
    low = qb.steady_states(FIG2)[0]
    kick = qb.Step(5e8, start=7, stop=7 + 1e-8)
    trace = qb.simulate_rates(FIG2, (0, 20), current=kick, sample_dt=1)
    kicked = qb.simulate_rates(FIG2, (7, 20), initial=(low.r, low.v + 5), sample_dt=1)
    assert_allclose(trace.r[8:], kicked.r[1:], atol=1e-5)


@pytest.mark.parametrize(
    "function, current",
    [
        (lambda t: 3 if 0.123 <= t < 5.4321 else 0, qb.Step(3, start=0.123, stop=5.4321)),
        (lambda t: 300 * (2.001 <= t < 2.006), qb.Step(300, start=2.001, stop=2.006)),
        (lambda t: 1 + 3 * np.sin(2 * t), 1 + qb.Sine(3, 2)),
        (lambda t: np.interp(t, [1, 2.5, 7], [0, 4, 1]), qb.Sampled([1, 2.5, 7], [0, 4, 1])),
    ],
)
def test_python_functions_are_currents(function, current):
    a, b = (qb.simulate_rates(FIG2, (0, 10), current=own) for own in (function, current))
    assert_allclose(a.r, b.r, atol=1e-7)


def test_a_tiny_rate_keeps_its_relative_accuracy():
    model = qb.Population(qb.Lorentzian(-4, 1e-12))
    trace = qb.simulate_rates(model, (0, 20), initial=(0, -2))
    assert_allclose(trace.r, 1e-12 / (4 * np.pi) * -np.expm1(-4 * trace.t), rtol=1e-8)


@pytest.mark.parametrize(
    "model, amplitude, duration, error", [(GAUSSIAN, 1.5, 2000, 1e-9), (UNIFORM, 1, 160, 1e-6)]
)
@pytest.mark.slow
def test_contour_nodes_serve_long_runs(model, amplitude, duration, error):
    current = qb.Sine(amplitude, np.pi / 20)
    a, b = (qb.simulate_rates(model, (0, duration), current=current, refine=k) for k in (1, 2))
    assert np.abs(a.r - b.r).max() < error


@pytest.mark.parametrize("eta", [qb.Gaussian(1, 0.7), qb.Uniform(1, 2)])
def test_contour_equals_the_average_along_the_real_axis(eta):
    trace = qb.simulate_rates(qb.Population(eta), (0, 5), initial=(0.4, 0.3), sample_dt=0.5)
    reach = eta.width * (1 if isinstance(eta, qb.Uniform) else 8)
    x, weights = np.polynomial.legendre.leggauss(1000)
    currents, start = eta.center + reach * x, 0.4 * np.pi + 0.3j
    root = np.sqrt(currents + 0j)
    T = np.tanh(1j * root * trace.t[:, None])
    average = root * (start + root * T) / (root + start * T) @ (reach * weights * eta.pdf(currents))
    assert_allclose(np.pi * trace.r + 1j * trace.v, average, atol=1e-8)


@pytest.mark.parametrize("name", NOISELESS)
def test_steady_states_stay_put(name):
    for state in qb.steady_states(NOISELESS[name]):
        for trace in each(qb.simulate_rates(NOISELESS[name], (0, 2), initial=state)):
            assert np.ptp(trace.r) + np.ptp(trace.v) < 1e-8


def test_what_exceeds_the_memory_limit_is_refused_and_the_advice_works(monkeypatch):
    monkeypatch.setenv("QIFBOOK_MEMORY_LIMIT", "0.01")
    pop, rng = qb.Population(qb.Lorentzian(1, 1)), np.random.default_rng(0)
    uniform = qb.Circuit.from_matrix(qb.Population(qb.Uniform(1, 1)), np.zeros((20, 20)))
    weights = rng.random((250, 250))
    dense, thinned = (qb.Circuit.from_matrix(pop, w / 250) for w in (weights, weights > 0.9))
    ragged = [qb.Sampled(np.sort(rng.random(200)), rng.random(200)) for _ in range(50)]
    brief = qb.Fluctuating(1, correlation_time=1e-7)
    for asked, advice, changed in [
        (dict(model=uniform, refine=50), "lower refine", dict(refine=2)),
        (dict(model=dense), "leave out the weakest", dict(model=thinned)),
        (dict(model=pop, current=brief), "use a white current", dict(current=qb.Fluctuating(1))),
        (
            dict(model=qb.Circuit.from_matrix(pop, np.zeros((50, 50))), current=ragged),
            "shorten the span",
            dict(t_span=(0, 0.1)),
        ),
    ]:
        options = dict(t_span=(0, 1), initial=(0.3, 0), dt=0.01, sample_dt=0.5) | asked
        with pytest.raises(qb.MemoryLimitError, match=advice):
            qb.simulate_rates(**options)
        assert np.all(qb.simulate_rates(**options | changed).r > 0)
