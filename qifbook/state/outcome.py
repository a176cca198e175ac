"""From what a solver computed to the result that the user gets."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._checks import Floats
from ..model.wiring.past import History
from ..model.wiring.wiring import Wiring
from .grid import Grid
from .instant import State
from .trace import CircuitTrace, Exact, Trace, fingerprint

T = TypeVar("T", bound=Trace)


class LastAnswer:
    """Calls an integral once for all the populations of a circuit, which ask in turn."""

    def __init__(self, integral: Callable[[Floats], Floats]) -> None:
        self.integral = integral
        self.last: tuple[Floats, Floats] | None = None

    def __call__(self, times: Floats) -> Floats:
        """Return the integral up to `times`."""
        last = self.last
        if last is None or not np.array_equal(last[0], times):
            last = self.last = times, self.integral(times)
        return last[1]


class Outcome(NamedTuple):
    """What every level of description knows at the end of a run."""

    samples: Floats  # a row for each of `Wiring.shown`
    slow: Floats  # at the end, in the order of `Wiring.slow`
    histories: list[History]
    checkpoints: Sequence[object]  # for each population; see `State`
    integral: Callable[[Floats], Floats] | None = None  # see `Exact`


def assemble(
    kind: type[T],
    wiring: Wiring,
    grid: Grid,
    outcome: Outcome,
    extras: Callable[[int], dict[str, Any]] = lambda p: {},
) -> T | CircuitTrace[T]:
    """Return a population's trace, or a circuit's by name; `extras` gives a level's own fields."""
    traces, size, integral = [], wiring.size, outcome.integral
    if integral and size > 1:
        integral = LastAnswer(integral)
    shown, streams = wiring.reported_places, defaultdict(list)
    filtered = {stage.population for stage in wiring.slots.stages if stage.name == "s"}
    pasts: list[dict[str, History]] = [{} for _ in range(size)]
    for (p, name), history in zip(wiring.slots.sent, outcome.histories):
        pasts[p][name] = history
    for factor, stream in grid.streams:
        streams[stream.row].append((factor, stream))
    for p, population in enumerate(wiring.populations):
        rows = {name: 2 * size + k for name, k in shown[p].items()}
        r, v = outcome.samples[p], outcome.samples[size + p]
        slow = {name: outcome.samples[row] for name, row in rows.items()}
        end = State(
            complex(np.pi * population.tau * r[-1], v[-1]),
            population.tau,
            {name: outcome.slow[k] for name, k in wiring.slow_places[p].items()},
            pasts[p],
            wiring.identities[p],
            checkpoint=outcome.checkpoints[p],
            eta=wiring.eta[p],
            noise=population.noise,
        )
        s, s_row = (slow["s"], rows["s"]) if p in filtered else (r, p)
        mark = fingerprint(grid.times, r, v, s, *slow.values())
        exact = Exact(integral, [p, size + p, s_row, *rows.values()], mark) if integral else None
        common = grid.times, r, v, s, population, (grid.regular, p, streams[p]), end
        traces.append(kind(*common, slow=slow, _exact=exact, **extras(p)))
    if not wiring.is_circuit:
        return traces[0]
    circuit = CircuitTrace(dict(zip(wiring.names, traces)))
    vars(circuit).update(r=outcome.samples[:size], v=outcome.samples[size : 2 * size])  # no copy
    return circuit
