"""Steady states of large circuits and long delays keep to the memory limit."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_array

import qifbook as qb

REGION = qb.Population(qb.Lorentzian(-1, 1), 5, feedback=qb.Adaptation(3, 10))


def weights(size):
    rng, target = np.random.default_rng(0), np.repeat(np.arange(size), 5)
    source = (target + rng.integers(1, size, 5 * size)) % size
    return coo_array((rng.uniform(0, 1, 5 * size), (target, source)), (size, size)).tocsr()


def peak_memory(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_two_thousand_adapting_regions(monkeypatch):
    monkeypatch.setenv("QIFBOOK_MEMORY_LIMIT", "0.1")
    links = weights(2000)
    circuit = qb.Circuit.from_matrix(REGION, links)
    (state,), peak = peak_memory(lambda: qb.steady_states(circuit, near=(0.3, -0.5)))
    r = np.array(list(state.r.values()))
    assert_allclose(np.pi * r, np.sqrt(-1 + (5 - 3) * r + links @ r - 1j).real, rtol=1e-12)
    assert peak < 5e7 and "2000 populations" in repr(state)
    for refused in (
        lambda: state.stable,
        lambda: qb.cycle(circuit),
        lambda: qb.branch(lambda _: circuit, (0, 1)),
    ):
        with pytest.raises(qb.MemoryLimitError):
            refused()
    trace = qb.simulate_rates(circuit, (0, 0.1), sample_dt=0.1)
    assert trace["7"].slow["a"][0] == pytest.approx(3 * r[7])
    trace = qb.simulate_rates(circuit, (0, 0.1), sample_dt=0.1, initial=qb.Start(0.1, -1))
    assert trace["7"].slow["a"][0] == pytest.approx(0.3)


def test_a_variable_with_no_rest_at_a_given_rate_in_a_large_circuit():
    homeostasis = qb.Feedback(lambda r, h: {"h": (0.3 - r) / 50, "current": h}, h=0)
    region = qb.Population(qb.Lorentzian(-1, 1), 2, feedback=homeostasis)
    circuit = qb.Circuit.from_matrix(region, weights(300))
    trace = qb.simulate_rates(circuit, (0, 0.1), sample_dt=0.1)
    assert_allclose([trace[name].r[0] for name in trace], 0.3, rtol=2e-3)


def test_a_long_delay(monkeypatch):
    monkeypatch.setenv("QIFBOOK_MEMORY_LIMIT", "0.1")
    (state,) = qb.steady_states(qb.Population(qb.Lorentzian(1, 1), qb.Connection(-5, delay=60)))
    assert "stable" not in repr(state)
    values, peak = peak_memory(lambda: state.eigenvalues)
    left = (values - 2 * state.v) ** 2 + (2 * np.pi * state.r) ** 2
    assert_allclose(left, -10 * state.r * np.exp(-60 * values), rtol=1e-5)
    assert len(values) > 100 and peak < 5e7
