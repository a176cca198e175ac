"""Shift+Tab shows a short signature and then help, and a displayed result says what it holds."""

import inspect
import re

import pytest
from cases import FIG2
from IPython.core.oinspect import Inspector

import qifbook as qb

PUBLIC = [getattr(qb, name) for name in qb.__all__] + [qb.explore]
PUBLIC += [getattr(qb.plot, name) for name in qb.plot.__all__]
FUNCTIONS = [x for x in PUBLIC if inspect.isfunction(x)]
BUILT = [qb.Population, qb.Circuit, qb.Connection, qb.Synapse, qb.Feedback, qb.Sampled, qb.Mixture]
METHODS = [qb.Circuit.from_matrix, qb.Lorentzian(0, 1).sample, qb.DensityTrace.density]


@pytest.mark.parametrize("call", FUNCTIONS + BUILT + METHODS, ids=lambda call: call.__name__)
def test_jupyter_shows_a_short_signature(call):
    info = Inspector(theme_name="nocolor").info(call, oname="call")
    shown = info["definition"] or info["init_definition"]
    assert ":" not in shown and "numpy" not in shown
    assert len(" ".join(shown.split())) < 250


@pytest.mark.parametrize("simulate", [qb.simulate_rates, qb.simulate_network, qb.simulate_density])
def test_a_trace_names_what_it_holds(simulate):
    trace = simulate(qb.Population(FIG2.eta, 5, feedback=qb.Adaptation(1, 2)), (0, 0.1))
    held = re.findall(r" \.(\w+)", repr(trace))
    assert held[:4] == ["t", "r", "v", "slow"] and ".slow['a']" in repr(trace)
    assert all(hasattr(trace, name) for name in held)


def test_a_circuit_says_how_to_reach_a_population():
    assert "['e'], a Trace" in repr(qb.simulate_rates(qb.Circuit({"e": FIG2}, {}), (0, 0.1)))


def test_two_variables_never_share_a_column():
    tired = qb.Population(FIG2.eta, feedback=qb.Adaptation(1, 2, rise=1))
    trace = qb.simulate_rates(qb.Circuit({"e": tired, "rising_e": tired}, {}), (0, 0.1))
    with pytest.raises(ValueError, match="share the column a_rising_e; rename"):
        trace.to_dict()
