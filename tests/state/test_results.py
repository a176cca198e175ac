"""Results, starts and the Kuramoto map."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import (
    EVERYTHING,
    FIG2,
    NOISELESS,
    each,
    ei_pair,
)
from numpy.testing import assert_allclose, assert_array_equal

import qifbook as qb

SOLVERS = [qb.simulate_rates, qb.simulate_density, qb.simulate_network]


@pytest.mark.parametrize("simulate", SOLVERS)
@pytest.mark.parametrize(
    "span, step, expected",
    [
        ((0, 0.3), 0.1, [0, 0.1, 0.2, 0.3]),
        ((-0.1, 0.15), 0.1, [-0.1, 0, 0.1, 0.15]),
        ((2, 2.001), None, [2, 2.001]),
    ],
)
def test_one_grid_with_both_ends(simulate, span, step, expected):
    trace = simulate(FIG2, span, sample_dt=step)
    assert_allclose(trace.t, expected, atol=1e-15)
    assert trace.r.shape == trace.v.shape == trace.t.shape


@pytest.mark.parametrize("simulate", SOLVERS)
@pytest.mark.parametrize("model", [FIG2, EVERYTHING])
def test_results_pickle_save_and_print(simulate, model, tmp_path):
    current = (lambda t: t) if model is FIG2 else None
    result = simulate(model, (0, 1), current=current)
    copy = pickle.loads(pickle.dumps(result))
    np.savez(tmp_path / "run.npz", **copy.to_dict())
    frame = pd.DataFrame(dict(np.load(tmp_path / "run.npz")))
    assert_array_equal(frame.iloc[:, 1], each(result)[0].r)
    summary, held = repr(result).split("; holds ")
    assert len(summary) < 70 and len(held) < 70 and "101 samples" in summary
    a, b = (each(simulate(model, (1, 2), initial=own))[0] for own in (result, copy))
    assert_array_equal(a.r, b.r)


@pytest.mark.parametrize("first", SOLVERS)
@pytest.mark.parametrize("second", SOLVERS)
def test_any_level_carries_on_from_any_other(first, second):
    model = NOISELESS["synapse"]
    whole = qb.simulate_rates(model, (0, 6), initial=(0.1, -1))
    earlier = first(model, (0, 2), initial=(0.1, -1), sample_dt=0.002 if first is second else None)
    later = second(model, (2, 6), initial=earlier)
    assert later.s[0] == pytest.approx(earlier.s[-1])
    if first is not second:  # the pair (r, v) is handed over
        expected = pytest.approx((earlier.r[-1], earlier.v[-1]))
        if isinstance(earlier, qb.NetworkTrace):  # whose last count is rough, unlike its voltages
            expected = pytest.approx((whole.r[200], whole.v[200]), rel=0.02)
        whole = qb.simulate_rates(model, (2, 6), initial=earlier)
        assert (whole.r[0], whole.v[0]) == expected
    assert_allclose(later.s, whole.s[-401:], atol=0.02)


def test_a_partial_dict_leaves_the_others_at_rest():
    run = qb.simulate_rates(ei_pair(), (0, 1), initial={"e": (1, 0)})
    assert (run["e"].r[0], run["i"].r[0]) == pytest.approx(
        (1, qb.steady_states(ei_pair())[0].r["i"])
    )


def test_smoothing_is_a_centred_box():
    trace = qb.simulate_network(FIG2, (0, 5), current=3, n=1000)
    assert_allclose(
        trace.smooth(0.05).r[3:-3], np.convolve(trace.r[1:-1], np.full(5, 0.2), "valid"), atol=1e-12
    )
    assert_allclose(qb.simulate_rates(FIG2, (0, 1)).smooth(0.4).r, qb.steady_states(FIG2)[0].r)


def test_rms_difference_of_two_steady_states():
    low, _, high = qb.steady_states(FIG2)
    a, b = (qb.simulate_rates(FIG2, (0, 3.1), initial=state) for state in (low, high))
    assert qb.rms_difference(a, b) == pytest.approx(high.r - low.r)


def test_the_kuramoto_map_is_the_mean_phase_of_a_lorentzian():
    V = qb.Lorentzian(-0.7, np.pi * 2 * 0.2).quantile((np.arange(500) + 0.5) / 500)
    Z = qb.to_kuramoto(0.2, -0.7, tau=2)
    assert Z == pytest.approx(np.exp(2j * np.arctan(V)).mean())
    assert qb.from_kuramoto(Z, tau=2) == pytest.approx((0.2, -0.7))
    assert_allclose(qb.from_kuramoto(np.exp([1j, 2j])), [[0, 0], np.tan([0.5, 1])], atol=1e-15)
