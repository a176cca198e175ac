"""One model gives one answer, however it is spelt. `make bench` compares a thousand pairs."""

import pytest
from comparison import pairs
from comparison.models import Case
from comparison.spellings import RESPELLINGS, Spelling

import qifbook as qb

SEEDS = range(len(RESPELLINGS) * len(pairs.COSTLY))  # each respelling meets each costly call


@pytest.mark.parametrize("seed", SEEDS)
def test_two_spellings_agree_or_warn(seed):
    comparisons = pairs.compare(seed)
    assert len(comparisons) >= 3
    assert [comparison for comparison in comparisons if comparison.is_fault] == []


@pytest.mark.parametrize("question", [*pairs.SOLVERS, pairs.steady_states, *pairs.COSTLY])
def test_each_call_tells_two_different_models_apart(question):
    def circuit(eta):
        pop = qb.Population(qb.Lorentzian(eta, 1), [qb.Connection(15)], feedback=[])
        return qb.Circuit({"a": pop}, {})

    case = Case(circuit(-5), 8, (0.1, -2), height=0, onset=0, amplitude=0.5, omega=2, n=4000)
    original, spelling = Spelling.of(case), Spelling.of(case, circuit(-4.4))
    if question in pairs.SOLVERS:
        assert pairs.run(spelling, question, seed=0) > 1
    else:
        assert question(original, spelling) > 1
