"""Every result goes into a data frame."""

import numpy as np
import pandas as pd
import pytest
from cases import FIG2

import qifbook as qb


def population(eta, J=15):
    return qb.Population(qb.Lorentzian(eta, 1), J)


def gamma(decay):
    return qb.Population(qb.Lorentzian(4, 0.3), J=-21, tau=10, synapse=qb.Synapse(decay))


def test_a_branch_marks_its_folds():
    found = qb.branch(population, (-8, 0), points=20)
    table = pd.DataFrame(found.to_dict())
    assert list(table) == ["parameter", "r", "v", "stable", "bifurcation", "curve"]
    assert sorted(table.query("bifurcation == 'fold'").parameter) == list(found.folds)
    assert list(table.r) == list(found.r)


def test_a_circuits_columns_are_named_as_a_traces():
    def circuit(eta):
        return qb.Circuit({"e": population(eta, 1), "i": gamma(1)}, {("e", "i"): 1})

    found = qb.branch(circuit, (0, 1), points=10)
    names = list(qb.simulate_rates(circuit(0), (0, 1)).to_dict())[1:]
    assert list(found.to_dict())[1:-3] == names == list(found.states[0].to_dict())
    assert list(found["i"].to_dict()["r"]) == list(found.to_dict()["r_i"])


def test_cycles():
    found = qb.cycle_branch(gamma, (4, 6), initial=qb.cycle(gamma(5)))
    table = pd.DataFrame(found.to_dict())
    first = pd.DataFrame(found.cycles[0].to_dict())
    assert table.r_max[0] == pytest.approx(first.r.max(), rel=1e-3)
    assert table.period[0] == pytest.approx(first.t.iloc[-1])


def test_a_map_has_a_row_for_each_start():
    found = qb.chaos_map(FIG2, qb.Sine(3, np.pi), eta=[-3, -2], J=[9, 10, 11], duration=20)
    table = pd.DataFrame(found.to_dict())
    assert list(table.query("eta == -2 and J == 9").exponent) == list(found.exponents[1, 0])


@pytest.mark.parametrize(
    "function, expected",
    [
        (lambda a, b: a * len(b), {"value": [1, 2, 3, 6]}),
        (lambda a, b: {"twice": 2 * a, "a": 0}, {"twice": [2, 2, 6, 6], "value_a": [0] * 4}),
        (lambda a, b: (a, 0), {"value_0": [1, 1, 3, 3], "value_1": [0] * 4}),
    ],
)
def test_a_sweep_has_its_axes_and_its_results(function, expected):
    table = pd.DataFrame(qb.sweep(function, a=[1, 3], b=["x", "yy"], workers=1).to_dict())
    assert table.to_dict("list") == {"a": [1, 1, 3, 3], "b": ["x", "yy"] * 2} | expected


def test_spikes_exponents_and_curves():
    spikes = qb.simulate_network(population(2), (0, 1), n=50).spikes
    assert pd.DataFrame(spikes.to_dict()).shape == (len(spikes.t), 2)
    assert list(pd.DataFrame(qb.lyapunov(FIG2, duration=20).to_dict())) == ["exponent", "stderr"]
    curves = qb.bifurcation_curves(population, (-4, 0), (5, 12))
    (cusp,) = pd.DataFrame(curves.to_dict()).query("kind == 'cusp'").itertuples()
    assert (cusp.x, cusp.y) == pytest.approx(qb.cusp(FIG2)[:2], abs=1e-4)
