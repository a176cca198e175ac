"""A displayed result names attributes that it has."""

import re

import pytest
from cases import FIG2, ei_pair, inhibitory

import qifbook as qb

RESULTS = {
    "state": lambda: qb.steady_states(inhibitory(5))[0],
    "branch": lambda: qb.branch(inhibitory, (4, 5), points=10),
    "a circuit's branch": lambda: qb.branch(ei_pair, (-1.25, -1.2), points=10),
    "cycle": lambda: qb.cycle(inhibitory(5)),
    "cycles": lambda: qb.cycle_branch(inhibitory, (4, 5)),
    "curves": lambda: qb.BifurcationCurves([], [], [], []),
    "map": lambda: qb.chaos_map(FIG2, qb.Sine(3, 3), eta=[-2], J=[10], duration=1, transient=0),
    "sweep": lambda: qb.sweep(lambda x: x, x=[1], workers=1),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_says_what_it_holds(name):
    result = RESULTS[name]()
    held = re.findall(r"(\[name\])?\.(\w+)", repr(result).partition("; holds")[2])
    assert len(held) >= 2
    for is_indexed, attribute in held:
        assert hasattr(result["e"] if is_indexed else result, attribute)
