"""A thousand random models, each written in two ways and put to the calls that take both."""

from collections import Counter

from joblib import Parallel, delayed

from tests.comparison.pairs import compare

from .common import verdict

COUNT = 1000


def measure():
    first = compare(0)  # compiles most kernels once, rather than in every worker
    rest = Parallel(n_jobs=-1)(delayed(compare)(seed) for seed in range(1, COUNT))
    comparisons = [comparison for pair in (first, *rest) for comparison in pair]
    faults = [comparison for comparison in comparisons if comparison.is_fault]
    rows = []
    for call, count in Counter(comparison.call for comparison in comparisons).items():
        excused = sum(x.call == call and x.error > 1 and not x.is_fault for x in comparisons)
        rows.append((call, f"{count} pairs, of which {excused} differ and warn"))
    rows += [
        (f"seed {x.seed}, {x.respelling}", f"{x.call} is off by {x.error:.2g}") for x in faults
    ]
    disagreeing = len({comparison.seed for comparison in faults})
    label = f"of {COUNT} pairs, those that disagree without a warning"
    return [*rows, (label, verdict(disagreeing, most=0, unit=""))]
