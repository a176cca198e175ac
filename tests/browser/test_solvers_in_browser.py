"""The explorers' JavaScript against the package: each function below runs in both languages."""

import json

import numpy as np
import pytest

import qifbook as qb
from qifbook.explorers.page import SOLVERS, read
from qifbook.explorers.translate import Program

VOLTAGES = np.random.default_rng(0).standard_cauchy(60)


@pytest.fixture(scope="module")
def in_browser(browser):
    def run(function, *arguments):
        program = Program()
        name = program.define(function.__name__, function)
        code = f"(all) => {{ {read(*SOLVERS)}\n{program}\nreturn JSON.stringify({name}(...all)); }}"
        return json.loads(page.evaluate(code, arguments))

    with browser.new_page() as page:
        yield run


def model(kind):
    eta, fatigue = qb.Lorentzian(1, 0.5), qb.Adaptation(2, 3, rise=1)
    plastic = qb.Plasticity(5, 0.3, facilitation=8)
    return {
        "plain": qb.Population(eta, J=4),
        "synapse": qb.Population(eta, J=-6, tau=2, synapse=qb.Synapse(1)),
        "delay": qb.Population(eta, J=qb.Connection(-3, delay=0.6)),
        "adaptation": qb.Population(eta, J=5, feedback=fatigue),
        "quick adaptation": qb.Population(eta, J=5, feedback=qb.Adaptation(2, 3)),
        "plasticity": qb.Population(eta, J=qb.Connection(9, plasticity=plastic)),
        "depression": qb.Population(eta, J=qb.Connection(9, plasticity=qb.Plasticity(5, 0.3))),
        "gap": qb.Population(eta, J=1, gap=1.5),
        "gaussian": qb.Population(qb.Gaussian(-1, 1), J=8),
        "noise": qb.Population(-1, J=8, noise=1),
        "mixed": qb.Population(eta, J=-3, noise=0.5, tau=2, synapse=qb.Synapse(1)),
        "cauchy": qb.Population(eta, cauchy_noise=1) if kind == "cauchy" else None,
    }[kind]


def current():
    return qb.Step(1.5, start=1, stop=3) + qb.Sine(0.5, 2)


def rates(kind):
    run = qb.simulate_rates(model(kind), (0, 8), current=current(), initial=(0.3, -0.5))
    return [run.r, run.v, run.s]


def density(kind):
    run = qb.simulate_density(model(kind), (0, 4), current=current(), initial=(0.5, -0.5))
    return [*run.r, *run.v, *run.density(np.linspace(-5, 5, 41), 2)]


def network(kind, n):
    start = VOLTAGES if n == 60 else (0.3, -0.5)
    run = qb.simulate_network(
        model(kind),
        (0, 4),
        current=current(),
        initial=start,
        n=n,
        dt=0.02,
        sample_dt=0.02,
        record=0,
    )
    return np.cumsum(run.r) * 0.02 * n


def circuit():
    both = {"e": model("plain"), "i": model("synapse")}
    named = qb.Circuit(both, {("e", "i"): 3, ("i", "e"): -2})
    run = qb.simulate_rates(named, (0, 5), current={"i": current()}, initial=(0.3, -0.5))
    return [run["e"].r, run["i"].s]


def language():
    x, table = np.arange(7) - 3, {"a": 1}
    table["b"] = table.get("c", 2)
    rows = np.array([x, x * x])
    parts = [
        x % 3,
        x // 2,
        x[::-1],
        x[1:-1:2],
        x[(x > -2) & (x != 1)],
        (rows * x)[1],
        (1 - rows)[0],
    ]
    return [*np.concatenate(parts), *[2**own for own in table.values() if own > 1], x[-1]]


EXACT = ["plain", "synapse", "delay", "adaptation", "quick adaptation", "plasticity", "depression"]


@pytest.mark.parametrize(
    "call",
    [
        *((rates, kind) for kind in [*EXACT, "gap", "gaussian"]),
        *((density, kind) for kind in ["plain", "adaptation", "noise", "mixed"]),
        (circuit,),
        (language,),
    ],
    ids=lambda call: " ".join([call[0].__name__, *call[1:]]),
)
def test_equations_agree(in_browser, call):
    np.testing.assert_allclose(in_browser(*call), call[0](*call[1:]), atol=3e-5)


@pytest.mark.parametrize("kind", EXACT)
def test_from_given_voltages_a_network_agrees_spike_for_spike(in_browser, kind):
    np.testing.assert_allclose(in_browser(network, kind, 60), network(kind, 60), atol=1e-6)


def racing(dt):
    """The strongest currents make a neuron spike every few steps, or twice in one."""
    run = qb.simulate_network(
        qb.Population(qb.Lorentzian(20, 30), J=3),
        (0, 4),
        initial=VOLTAGES,
        n=60,
        dt=dt,
        sample_dt=dt,
        record=0,
    )
    return np.cumsum(run.r) * dt * 60


@pytest.mark.filterwarnings("ignore:dt=0.1 is too coarse")
@pytest.mark.parametrize("dt", [0.02, 0.1])
def test_fast_neurons_agree_spike_for_spike(in_browser, dt):
    np.testing.assert_allclose(in_browser(racing, dt), racing(dt), atol=1e-6)


def test_arrays_of_different_lengths_are_refused(in_browser):
    def uneven():
        return np.arange(3) + np.arange(4)

    with pytest.raises(Exception, match="differ in length"):
        in_browser(uneven)


def test_with_gap_junctions_a_network_agrees_in_the_mean(in_browser):
    """The two estimate the mean voltage in different ways."""
    np.testing.assert_allclose(in_browser(network, "gap", 4000), network("gap", 4000), atol=40)


@pytest.mark.parametrize(
    ("call", "missing"),
    [((rates, "cauchy"), "cauchy_noise"), ((network, "noise", 60), "noisy neurons")],
)
def test_what_the_browser_lacks_is_refused(in_browser, call, missing):
    with pytest.raises(Exception, match=f"do not have {missing}"):
        in_browser(*call)
