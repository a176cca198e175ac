"""Branches of steady states."""

import numpy as np
import pytest
from cases import (
    REFERENCE,
    ei_pair,
    electrical,
    inhibitory,
)
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import qifbook as qb


def test_through_both_folds():
    found = qb.branch(lambda eta: qb.Population(qb.Lorentzian(eta, 1), 15), (-10, 0))
    assert_allclose(found.folds, sorted(f["eta"] for f in REFERENCE["fre_folds"]), atol=1e-10)
    assert found.hopf.size == 0 and not found.curve.any()
    r = found.r
    assert_allclose(found.parameter, np.pi**2 * r**2 - 15 * r - found.v**2, atol=1e-9)
    assert np.all(np.diff(r) > 0)
    clear = ~np.isin(found.parameter, found.folds)
    low, high = (fold["r"] for fold in REFERENCE["fre_folds"])
    assert np.array_equal(found.stable[clear], ((r < low) | (r > high))[clear])


def test_a_span_inside_the_wedge_has_three_curves():
    found = qb.branch(lambda eta: qb.Population(qb.Lorentzian(eta, 1), 15), (-5, -4), points=10)
    assert set(found.curve) == {0, 1, 2} and found.folds.size == 0


def test_a_closed_curve():
    found = qb.branch(lambda p: qb.Population(qb.Lorentzian(-5 - p * p, 1), 15), (-2, 2))
    edge = np.sqrt(-5 - REFERENCE["fre_folds"][1]["eta"])
    assert_allclose(found.folds, [-edge, edge], atol=1e-9)
    assert set(found.curve) == {0, 1}


@pytest.mark.parametrize(
    "make, span, expected, tolerance",
    [
        (inhibitory, (0.5, 100), REFERENCE["inhibitory_gamma"]["hopf_decay"], 1e-6),
        (electrical, (0, 4), [REFERENCE["gap_junctions"]["hopf_gap"]], 1e-6),
        (ei_pair, (-6, 3), [REFERENCE["ei_hopf"]["eta_e"]], 1e-9),
    ],
)
def test_hopf_points(make, span, expected, tolerance):
    found = qb.branch(make, span)
    assert_allclose(found.hopf, expected, rtol=tolerance)


def test_a_circuits_branch_is_indexed_by_name():
    found, goal = qb.branch(ei_pair, (-1.25, -1.2), points=10), REFERENCE["ei_hopf"]
    (k,) = np.flatnonzero(found.parameter == found.hopf[0])
    assert_allclose([found["e"].r[k], found["i"].r[k]], goal["state_re_ri_ve_vi"][:2])
    assert found.states[k].eigenvalues[0].imag == pytest.approx(goal["omega"])
    with pytest.raises(TypeError, match="pick one"):
        _ = found.r


@pytest.mark.parametrize(
    "key, make",
    [
        ("gauss_folds_J10", lambda eta: qb.Population(qb.Gaussian(eta, 1), 10)),
        ("uniform_folds", lambda eta: qb.Population(qb.Uniform(eta, 1), 8)),
        ("noise_folds", lambda eta: qb.Population(eta, 15, noise=1)),
    ],
)
@pytest.mark.slow
def test_other_models(key, make):
    found = qb.branch(make, (-6, 0), points=10)
    assert_allclose(found.folds, sorted(fold["eta"] for fold in REFERENCE[key]), atol=1e-9)
    assert found.hopf.size == 0


def test_identical_neurons_turn_a_corner():
    found = qb.branch(lambda eta: qb.Population(eta, 15), (-8, 2), points=30)
    assert_allclose(found.folds, [-((15 / (2 * np.pi)) ** 2), 0], atol=1e-8)


@pytest.mark.parametrize("span", [(0.1, 4000), (1e-3, 1e6), (0, 4000)])
def test_a_span_of_many_decades_loses_no_hopf_point(span):
    assert_allclose(qb.branch(inhibitory, span).hopf, [1.7563, 36.787], rtol=3e-5)


@pytest.mark.parametrize("span", [(1, 1e5), (-1e4, 1e4)])
def test_nor_a_fold(span):
    def make(J):
        return qb.Population(qb.Lorentzian(-5, 1), J)

    assert_allclose(qb.branch(make, span).folds, qb.branch(make, (10, 40)).folds)


def symmetry_breaking(uniform, pattern):
    """Return the w at which a pattern's eigenvalue vanishes, for weights with these eigenvalues."""

    def weight(r):  # of the uniform state, with η = 5 and Δ = 0.5
        return ((np.pi * r) ** 2 - (0.25 / (np.pi * r)) ** 2 - 5) / (uniform * r)

    def miss(r):
        return pattern * weight(r) - 2 * np.pi**2 * r - 0.125 / (np.pi**2 * r**3)

    return weight(brentq(miss, 0.2, 0.7, xtol=1e-15))


@pytest.mark.parametrize("span", [(6.4, 7), (1, 15)])
def test_a_double_real_eigenvalue_is_listed_once_with_the_pitchforks(span):
    node = qb.Population(qb.Lorentzian(5, 0.5))
    found = qb.branch(lambda w: qb.Circuit.from_matrix(node, -w * (1 - np.eye(3))), span, points=20)
    assert np.sum(abs(found.folds - symmetry_breaking(-2, 1)) < 1e-3) == 1
    assert abs(found.folds - symmetry_breaking(-2, 1)).min() < 1e-7
    assert found.hopf.size == 0


@pytest.mark.slow
def test_a_ring_of_six():
    node, angles = qb.Population(qb.Lorentzian(5, 0.5)), 2 * np.pi * np.arange(6) / 6
    kernel = np.cos(angles[:, None] - angles) / 3
    found = qb.branch(lambda w: qb.Circuit.from_matrix(node, w * kernel), (13, 15), points=10)
    r = np.sqrt(5 - 0.5j).real / np.pi
    assert_allclose(found.folds, [2 * np.pi**2 * r + 0.125 / (np.pi**2 * r**3)], atol=1e-7)
    assert found.hopf.size == 0


def test_a_hopf_point_right_beside_a_fold_is_found(monkeypatch):
    # In a circuit, other eigenvalues can keep the points from crowding there.
    monkeypatch.setattr("qifbook.analysis.continuation._far_apart", lambda *states: False)
    J = 12.3  # just below the Takens–Bogdanov point, where the two meet

    def coupled(eta):
        return qb.Population(qb.Lorentzian(eta, 1), J, gap=1)

    # The trace 4v - gap vanishes at v = 1/4, where r = 2/π.
    assert qb.branch(coupled, (-6, 0), points=10).hopf == pytest.approx([63 / 16 - 2 * J / np.pi])
