"""A memory that is loaded, kept in the synapses, and recalled."""

from functools import lru_cache
from typing import Any

import numpy as np

import qifbook as qb

from ..description import Axis, Button, Clock, Description, Mark, Panel, Result, Values
from ..shared import binned, scrolling

SHOWN, N, ROWS = 2500, 500, 50
WEIGHTS = np.sqrt(0.4) * np.array([35, 5, 13, -16, -14])


@lru_cache(1)
def _circuit() -> Any:
    within, cross, to_pool, from_pool, in_pool = WEIGHTS
    plastic, currents = qb.Plasticity(200, 0.2, facilitation=1500), qb.Lorentzian(1.2, 0.1)
    item = qb.Population(currents, J=qb.Connection(within, plasticity=plastic), tau=15)
    couplings: Any = {}
    for name, other in [("A", "B"), ("B", "A")]:
        couplings[name, other] = qb.Connection(cross, plasticity=plastic)
        couplings[name, "i"], couplings["i", name] = to_pool, from_pool
    pool = qb.Population(currents, J=in_pool, tau=15)
    return qb.Circuit({"A": item, "B": item, "i": pool}, couplings)


(_REST,) = qb.steady_states(_circuit())
BLANK = [(_REST[name].r, _REST[name].v) for name in "ABi"]


def _advance(p: Values, span: tuple[float, float]) -> Result:
    m, cue = p.memory, qb.Step(0.1, start=p.cue, stop=p.cue + 250)
    currents = [cue + qb.Step(0.2, start=time, stop=time + 350) for time in (p.load_a, p.load_b)]
    same: Any = {"current": [*currents, 0], "sample_dt": 0.5}
    shown = (N // ROWS) * np.arange(ROWS) + N // ROWS // 2
    net = m["network"] = qb.simulate_network(
        _circuit(), span, n=N, dt=0.5, record=shown, initial=m.get("network", BLANK), **same
    )
    run = m["rates"] = qb.simulate_rates(_circuit(), span, initial=m.get("rates", BLANK), **same)
    t, series = binned(run.t), {}
    for k, name in [(0, "A"), (1, "B")]:
        spikes = net[name].spikes
        series["spikes_" + name] = spikes.t, 1 - k + 0.04 + 0.92 * (1e4 * np.sin(spikes.neuron) % 1)
        series["rate_" + name] = t, 1000 * binned(run[name].r)
        series["u_" + name] = t, binned(run[name].slow["u"])
        series["input_" + name] = t[currents[k](t) > 0], 0 * t[currents[k](t) > 0] + 54 - 4 * k
    return series


def compute(p: Values) -> Result:
    """Carry the neurons and the equations on to the present."""
    series = scrolling(p, _advance, SHOWN, 450)
    if p.cue > 0:  # before the first cue, the synapses would give the answer away
        series["shown_A"], series["shown_B"] = series["u_A"], series["u_B"]
    return series


def _both(prefix: str, kinds: Any, size: float, labels: str = "  ") -> tuple[Mark, ...]:
    first = Mark(f"{prefix}_A", kinds[0], "green", labels[0].strip(), size)
    return first, Mark(f"{prefix}_B", kinds[1], "purple", labels[1].strip(), size)


TIME, DOTS, LINES = Axis("time before now (ms)", -SHOWN, 0), ("dots", "dots"), ("line", "dashes")
RATES = *_both("rate", LINES, 2, "AB"), *_both("input", DOTS, 5)
DESCRIPTION = Description(
    title="A memory without firing",
    instruction="Load A or B, wait, then cue both.",
    prompt="Load A, and wait until its firing has died down. The cue goes to A and B alike. Will "
    "they answer alike?",
    answer="Only the loaded population answers, with a burst, while the other stays near 3 Hz. "
    "The item is in $u$, the share that its synapses release, and each recall refreshes that. Load "
    "B, wait, and B answers instead. The equations forget after about ten seconds of the "
    "model's time. So few neurons keep the item longer, so a late cue shows only in their spikes.",
    setting="Populations A and B excite themselves through plastic synapses, and share a pool of "
    "inhibition. The background is 1.2. A load is a current of 0.2 for 350 ms, and the cue 0.1 for "
    "250 ms; bars mark them. The curves are the rate equations, and the spikes come from 500 "
    "neurons in each population. Time runs at half speed.",
    controls=(
        Button("load_a", "Load A", 100),
        Button("load_b", "Load B", -SHOWN),
        Button("cue", "Cue", -SHOWN),
    ),
    clock=Clock(500, start=450, step=10),
    panels=(
        Panel(
            TIME, Axis("spikes of A (above) and B", 0, 2, ()), _both("spikes", DOTS, 2.4), size=1.2
        ),
        Panel(TIME, Axis("rate (Hz)", 0, 57), RATES, size=1.2),
        Panel(TIME, Axis("share $u$, shown after a cue", 0.4, 0.9), _both("shown", LINES, 2)),
    ),
    compute=compute,
)
