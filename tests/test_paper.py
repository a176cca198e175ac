"""`paper.py` agrees with the reference values and the engine, works alone, and cites truly."""

import ast
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from cases import FIG2, PULSE, REFERENCE, ROOT
from numpy.testing import assert_allclose

import qifbook as qb
from qifbook import paper

sys.path.insert(0, str(ROOT / "scripts"))
sys.path.insert(0, str(ROOT / "book/_ext"))

from exporter.references import Book  # noqa: E402

SOURCE = ROOT / "qifbook/paper.py"
TREE = ast.parse(SOURCE.read_text("utf-8"))
FUNCTIONS = [node.name for node in TREE.body if isinstance(node, ast.FunctionDef)]
MODEL = -5.0, 1.0, 15.0  # eta, delta and J of Fig. 2
LOW = REFERENCE["fre_fixed_points"][0]["r"], REFERENCE["fre_fixed_points"][0]["v"]
NOBODY = np.arange(0)


def midpoints(stop, dt):
    return np.arange(0, stop, dt) + dt / 2


def test_the_rate_equations():
    derivatives = paper.rate_equations(r=2.0, v=-3.0, I=5.0, eta=7.0, delta=11.0, J=13.0)
    assert_allclose(derivatives, [11 / np.pi - 12, 9 + 7 + 26 + 5 - 4 * np.pi**2])


@pytest.mark.parametrize(
    "name, current", [("fre_step", PULSE), ("fre_sine", qb.Sine(3, np.pi / 20))]
)
def test_the_responses_of_figure_2(name, current):
    dt = 0.001
    r, v = paper.simulate_rates(*LOW, current(midpoints(41, dt)), dt, *MODEL)
    for point in REFERENCE[name]:
        k = round(point["t"] / dt)
        assert_allclose([r[k], v[k]], [point["r"], point["v"]], atol=1e-7)


def test_the_steps_are_of_fourth_order():
    def error(dt):
        r, _ = paper.simulate_rates(*LOW, np.full(round(6 / dt), 3.0), dt, *MODEL)
        return r[round(5 / dt)] - REFERENCE["fre_step"][0]["r"]

    assert error(0.005) / error(0.0025) == pytest.approx(16, rel=0.2)


def test_steady_states_and_their_eigenvalues():
    states = zip(*paper.steady_states(*MODEL), REFERENCE["fre_fixed_points"], strict=True)
    for r, v, known in states:
        assert_allclose([r, v], [known["r"], known["v"]], atol=1e-12)
        found = paper.eigenvalues(r, v, 15)
        assert_allclose(np.sort_complex(found), np.sort_complex(known["eigenvalues"]), atol=1e-11)


@pytest.mark.parametrize("eta, delta, J", [(-9, 2, 22), (3, 0.3, -8), (0, 1, 0), (-1, 0.05, 7)])
def test_steady_states_and_folds_are_the_engines(eta, delta, J):
    population = qb.Population(qb.Lorentzian(eta, delta), J)
    states = [(state.r, state.v) for state in qb.steady_states(population)]
    assert_allclose(np.transpose(paper.steady_states(eta, delta, J)), states, rtol=1e-9)
    for fold in paper.folds(delta, J):
        counts = [len(paper.steady_states(fold + side, delta, J)[0]) for side in (-1e-6, 1e-6)]
        assert sorted(counts) == [1, 3]


def test_the_phase_diagram():
    folds, cusp = sorted(fold["eta"] for fold in REFERENCE["fre_folds"]), REFERENCE["fre_cusp"]
    assert_allclose(paper.folds(1, 15), folds, atol=1e-12)
    assert_allclose(paper.fold_curve(cusp["r"], 1), [cusp["eta"], cusp["J"]], atol=1e-12)
    assert len(paper.folds(1, cusp["J"] - 1e-6)) == 0
    assert paper.focus_line(1, 15) == pytest.approx(REFERENCE["fre_eta_f"], abs=1e-12)


def test_the_currents_of_appendix_a():
    largest = REFERENCE["appendixA_sample"]["tan"]["max_offset"]
    assert_allclose(paper.currents(10_000, -5, 2)[[0, -1]], [-5 - 2 * largest, -5 + 2 * largest])


def test_uncoupled_neurons_spike_when_they_should():
    eta_j, dt = np.array([-1.0, 0.0, 4.0]), 0.01
    _, _, raster = paper.simulate_network(np.full(3, 2.0), np.zeros(300), dt, eta_j, 0, [0, 1, 2])
    exact = [[np.arctanh(1 / 2)], [1 / 2], [np.pi / 8, 5 * np.pi / 8]]
    for column, times in zip(raster.T, exact):
        assert_allclose(midpoints(3, dt)[column], times, atol=0.51 * dt)


def test_the_network_is_the_engines():
    N, dt = 1000, 0.005
    V, I = paper.voltages(N, *LOW), np.full(1000, 3.0)
    r, _, _ = paper.simulate_network(V, I, dt, paper.currents(N, -5, 1), 15, NOBODY)
    engine = qb.simulate_network(FIG2, (0, 5), current=3, initial=V, sampling="quantile", dt=dt)
    assert np.sum(r) * dt == pytest.approx(np.trapezoid(engine.r, engine.t), rel=2e-3)
    assert_allclose(V, paper.voltages(N, *LOW))  # the start is left as it was


def test_a_large_network_follows_the_rate_equations():
    N, dt, start, I = 40_000, 0.005, (0.6, -0.5), np.full(600, 2.0)
    V, eta_j = paper.voltages(N, *start), paper.currents(N, -5, 1)
    network = paper.simulate_network(V, I, dt, eta_j, 15, NOBODY)[:2]
    difference = np.subtract(network, paper.simulate_rates(*start, I, dt, *MODEL))
    r_error, v_error = np.abs(difference.reshape(2, -1, 60).mean(axis=2)).max(axis=1)
    assert r_error < 0.03 and v_error < 0.1


def test_a_step_that_would_miss_spikes_is_refused():
    with pytest.raises(ValueError, match="dt = 0.1 .* below 0.0785"):
        paper.simulate_network(np.zeros(1), np.zeros(1), 0.1, np.array([400.0]), 0, NOBODY)


def test_voltages_and_currents_must_be_equally_many():
    with pytest.raises(ValueError, match="2 voltages and 1 currents"):
        paper.simulate_network(np.zeros(2), np.zeros(1), 0.1, np.ones(1), 0, NOBODY)


def test_lyapunov_exponents():
    I = 3 * np.sin(np.pi * midpoints(10_000, 0.01))
    chaotic, known = (
        paper.lyapunov_exponent(1.0, 0.0, I, 0.01, -2.5, 1.0, 10.5),
        REFERENCE["lyapunov"],
    )
    assert chaotic == pytest.approx(known["l1"], abs=4 * known["sd_of_l1_for_T_1e4"])
    at_rest = paper.lyapunov_exponent(*LOW, np.zeros(100_000), 0.01, *MODEL)
    assert at_rest == pytest.approx(REFERENCE["fre_fixed_points"][0]["eigenvalues"][0], abs=2e-3)


def test_the_order_parameter():
    Z = paper.to_kuramoto(0.3, -0.7)
    assert Z == pytest.approx(qb.to_kuramoto(0.3, -0.7))
    assert Z == pytest.approx(paper.order_parameter(paper.voltages(10_000, 0.3, -0.7)), abs=3e-4)
    assert_allclose(paper.from_kuramoto(Z), [0.3, -0.7])


def test_it_works_when_copied_out_alone(tmp_path):
    shutil.copy(SOURCE, tmp_path)
    program = """
import sys
sys.modules["qifbook"] = None
import numpy as np, paper
(r, *_), (v, *_) = paper.steady_states(-5, 1, 15)
print(paper.simulate_rates(r, v, np.full(501, 3), 0.01, -5, 1, 15)[0][-1])
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert float(printed) == pytest.approx(REFERENCE["fre_step"][0]["r"], abs=1e-5)


def test_appendix_f_shows_every_function_in_order():
    text = (ROOT / "book/f-the-solvers.md").read_text("utf-8")
    assert re.findall(r"^:pyobject: (\w+)", text, re.M) == FUNCTIONS


CITED = {
    "rate_equations runge_kutta_step simulate_rates": "05-fre",
    "currents": "02-quantiles",
    "voltages": "04-ansatz",
    "flow_time": "a-flow",
    "network_step": "02-network a-flow a-kick",
    "simulate_network": "02-network",
    "steady_states": "06-v 06-F",
    "eigenvalues": "06-jacobian",
    "fold_curve folds": "06-wedge",
    "focus_line": "06-focus",
    "lyapunov_exponent": "08-lyapunov",
    "order_parameter": "09-Z-sum",
    "to_kuramoto": "09-map",
    "from_kuramoto": "b-map",
}


def test_the_docstrings_cite_the_numbers_that_the_book_prints():
    targets = Book(ROOT / "book").targets
    for names, labels in CITED.items():
        numbers = [targets[f"eq-{label}"].number for label in labels.split()]
        for name in names.split():
            citation = getattr(paper, name).__doc__.partition("Book:")[2]
            assert re.findall(r"\((\w+\.\d+)\)", citation) == numbers, f"paper.{name}"
