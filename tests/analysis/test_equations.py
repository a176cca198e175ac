"""`equations` shows what the solvers solve: against them, and against equations written by hand."""

import subprocess
import sys

import numpy as np
import pytest
import sympy
from cases import FIG2
from comparison.equations import Equations as ByHand
from comparison.models import draw
from scipy.integrate import solve_ivp

import qifbook as qb
from qifbook.model.features import Feature, features

FINITE = [
    seed
    for seed in range(60)
    if not features(draw(seed, plain=True).circuit) & (Feature.NOISE | Feature.CONTOUR)
]
UNDELAYED = [x for x in FINITE if not features(draw(x, plain=True).circuit) & Feature.DELAY]


def test_the_papers_model_is_its_equation_12():
    ode = qb.equations(FIG2)
    assert r"\dot{r} &= \frac{\Delta}{\pi} + 2 r v \\" in ode._repr_latex_()
    assert r"\dot{v} &= v^{2} + \bar\eta + J r + I(t) - \pi^{2} r^{2} \\" in ode.latex()
    assert str(ode).splitlines() == [
        "dr/dt = Δ/π + 2 r v",
        "dv/dt = v^2 + η̄ + J r + I(t) - π^2 r^2",
        "with Δ = 1, η̄ = -5, J = 15, I(t) = 0",
    ]
    r, v = sympy.symbols("r v")
    assert ode.symbolic == {r: 1 / sympy.pi + 2 * r * v, v: v**2 - 5 + 15 * r - (sympy.pi * r) ** 2}


@pytest.mark.parametrize("seed", UNDELAYED[:24])
def test_scipy_on_them_gives_the_solvers_run_and_the_one_by_hand(seed):
    case = draw(seed, plain=True)._replace(onset=0.0, pair=None)
    case = case._replace(end=case.end / 4, pair=(0.3 / case.circuit.populations["a"].tau, -0.5))
    current, times = {"a": case.current}, np.linspace(0, case.end, 5)
    ode = qb.equations(case.circuit, current=current)
    start = ode.vector(case.pair)
    y = solve_ivp(ode.rhs, (0, case.end), start, "DOP853", times, rtol=1e-10, atol=1e-12).y
    found = dict(zip(ode.names, y))
    run = qb.simulate_rates(
        case.circuit, (0, case.end), current=current, initial=case.pair, sample_dt=times[1]
    )
    assert ode.vector(run) == pytest.approx(y[:, -1], rel=1e-5, abs=1e-8)
    if features(case.circuit) & Feature.MIXTURE:  # whose r and v are no variables
        return
    columns = run.to_dict()
    assert [name for name in ode.names if name in columns] == list(columns)[1:]
    for name in list(columns)[1:]:
        assert found[name] == pytest.approx(columns[name], rel=1e-5, abs=1e-8)
    size = len(case.circuit.populations)
    z = ByHand(case, [case.pair[0]] * size, [case.pair[1]] * size).solve(times)[0]
    assert found["v_a"] == pytest.approx(z[0].real, rel=1e-5, abs=1e-6)


def switch(r, v, I, c, h):
    gate = 1 / (1 + np.exp(-(v + 1) / 0.4))
    slopes = {"c": r - c**1.5 + np.tanh(I), "h": (gate - h) / 3}
    return slopes | {"conductance": h * np.log(2 + c), "current": 2 * r - np.sqrt(c)}


SPREAD = qb.Connection(2, synapse=qb.Synapse(3, rise=1, reversal=qb.Lorentzian(-2, 0.5)))
WRITTEN = qb.Population(
    1.5, SPREAD, tau=7, cauchy_noise=0.3, feedback=qb.Feedback(switch, c=1, h=0)
)
MATRIX = qb.Circuit.from_matrix(WRITTEN, np.arange(9).reshape(3, 3) / 10)


@pytest.mark.parametrize(
    "model", [WRITTEN, MATRIX, *(draw(x, plain=True).circuit for x in UNDELAYED)]
)
def test_the_symbols_the_numbers_and_the_jacobian_are_one_field(model):
    size = len(getattr(model, "populations", "a"))
    ode = qb.equations(model, current=0.7 if model is WRITTEN else [0.7] * size)
    y = np.random.default_rng(0).uniform(0.1, 0.9, len(ode.names))
    field, variables = sympy.Matrix(list(ode.symbolic.values())), list(ode.symbolic)
    assert [symbol.name for symbol in variables] == ode.names
    at = dict(zip(variables, y))
    expected = (np.array(x.xreplace(at).evalf(), float) for x in (field, field.jacobian(variables)))
    assert ode.rhs(0, y) == pytest.approx(next(expected).ravel(), rel=1e-11, abs=1e-12)
    assert ode.jacobian(0, y) == pytest.approx(next(expected), rel=1e-11, abs=1e-12)


def test_the_jacobian_at_rest_has_the_states_eigenvalues():
    (state,) = qb.steady_states(WRITTEN, near=(0.1, 0))
    ode = qb.equations(WRITTEN)
    assert ode.rhs(0, ode.vector(state)) == pytest.approx(0, abs=1e-10)
    found = np.linalg.eigvals(ode.jacobian(0, ode.vector(state)))
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(state.eigenvalues))


def test_a_delay_is_shown_and_has_no_rhs():
    ode = qb.equations(qb.Population(FIG2.eta, qb.Connection(-3, delay=2)))
    assert "J r(t - τ_ℓ)" in str(ode) and "τ_ℓ = 2" in str(ode)
    with pytest.raises(ValueError, match="delay, here of 2.*simulate_rates"):
        ode.rhs(0, [0.1, 0])


@pytest.mark.parametrize("seed", FINITE[:12])
def test_every_model_typesets(seed):
    latex = qb.equations(draw(seed, plain=True).circuit).latex()
    assert latex.count("{") == latex.count("}") and "nan" not in latex


def test_built_in_mechanisms_keep_their_symbols():
    link = qb.Connection(5, plasticity=qb.Plasticity(20, 0.2), synapse=qb.Synapse(3))
    lines = str(qb.equations(qb.Population(FIG2.eta, link, feedback=qb.Adaptation(2, 9))))
    for line in "τ_d ds/dt = -s + U r x", "dx/dt = (1 - x)/τ_x - U r x", "da/dt = (β r - a)/τ_a":
        assert line in lines.splitlines()


def test_a_large_circuit_is_shown_briefly():
    ode = qb.equations(qb.Circuit.from_matrix(FIG2, np.ones((300, 300))))
    assert len(ode.latex()) < 600 and "299 more populations: 600 equations" in str(ode)
    assert ode.rhs(0, np.ones(600))[1] == pytest.approx(1 - 5 + 315 - np.pi**2)


@pytest.mark.parametrize(
    "model, message",
    [
        (qb.Population(FIG2.eta, noise=1), "noise must be 0.*simulate_density"),
        (qb.Population(qb.Gaussian(0, 1)), "got Gaussian.*Mixture of Lorentzians"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(ValueError, match=message):
        qb.equations(model)


def test_the_jacobian_takes_one_state():
    with pytest.raises(ValueError, match=r"one state.*\(2, 3\)"):
        qb.equations(FIG2).jacobian(0, np.ones((2, 3)))


def test_a_users_greek_names_are_typeset():
    rule = qb.Feedback(
        lambda gamma, lambda_: {"gamma": -lambda_, "lambda_": gamma}, gamma=0, lambda_=0
    )
    assert r"\dot{\gamma} &= -\lambda \\" in qb.equations(qb.Population(1, feedback=rule)).latex()


def test_sympy_waits_until_something_is_shown():
    program = "import sys, qifbook as qb; ode = qb.equations(qb.Population(1)); ode.rhs(0, [1, 1])"
    subprocess.run(
        [sys.executable, "-c", program + "; sys.exit('sympy' in sys.modules)"], check=True
    )
