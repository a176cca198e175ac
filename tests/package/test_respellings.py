"""One model gives one answer, however it is spelt. `make bench` compares a thousand pairs."""

from dataclasses import replace

import pytest
from comparison import pairs
from comparison.spellings import RESPELLINGS

SEEDS = range(len(RESPELLINGS) * len(pairs.COSTLY))  # each respelling meets each costly call


@pytest.mark.parametrize("seed", SEEDS)
def test_two_spellings_agree_or_warn(seed):
    comparisons = pairs.compare(seed)
    assert len(comparisons) >= 3
    assert [comparison for comparison in comparisons if comparison.is_fault] == []


@pytest.mark.parametrize("question", [*pairs.SOLVERS, pairs.steady_states, *pairs.COSTLY])
def test_each_call_tells_two_different_models_apart(question):
    original, spelling = pairs.spellings(DIFFERENT)
    pop = spelling.circuit.populations["a"]
    wrong = spelling.with_first(eta=pop.eta.centered_at(pop.eta.center + 3))
    spelling = replace(spelling, circuit=wrong)
    if question in pairs.SOLVERS:
        assert pairs.run(spelling, question, seed=0) > 1
    else:
        assert question(original, spelling) > 1
