"""The shipped connectome has the statistics of neurolib's own files, and keeps their credit."""

import numpy as np
import pytest
from cases import ROOT
from numpy.testing import assert_allclose

import qifbook as qb

DATA = ROOT / "qifbook/data"


def test_the_average():
    brain, upper = qb.measured_connectome(), np.triu_indices(80, 1)
    W = brain.weights
    assert W.max() == pytest.approx(0.97591661, abs=1e-8)
    assert W.sum(axis=1).mean() == pytest.approx(1.13113275, abs=1e-8)
    assert brain.lengths.max() == pytest.approx(233.615349, abs=0.005)
    fit = np.corrcoef((W + W.T)[upper], brain.functional[upper])[0, 1]
    assert fit == pytest.approx(0.326480197, abs=1e-5)


def test_the_names_match_the_rows():
    brain = qb.measured_connectome()
    assert [name[:-1] + "R" for name in brain.names[::2]] == brain.names[1::2]
    across = brain.functional[::2, 1::2]  # a region follows its twin in the other hemisphere
    assert np.mean(across.argmax(axis=1) == np.arange(40)) > 0.6


@pytest.mark.parametrize("name", ["weights", "lengths", "functional"])
def test_a_group_is_the_mean_of_its_people(name):
    one, other, both = (getattr(qb.measured_connectome(people=who), name) for who in (1, 4, [1, 4]))
    assert_allclose(both, (one + other) / 2, atol=1e-12)
    assert np.abs(one - other).max() > 0.1


@pytest.mark.parametrize("people", [5, -1, [], [0, 1.5]])
def test_people_who_are_not_there(people):
    with pytest.raises(ValueError, match="people must"):
        qb.measured_connectome(people=people)


def test_the_file_carries_its_notice():
    notice = (DATA / "NOTICE.txt").read_text("utf-8")
    assert "Copyright (c) 2020 neurolib-dev" in notice and "Cakan" in notice
    assert "for demonstration" in notice and "for demonstration" in qb.measured_connectome.__doc__
    with np.load(DATA / "cortex.npz") as data:
        assert data["notice"].item().decode() == notice
