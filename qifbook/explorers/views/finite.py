"""How long a finite network stays in a stable state."""

from typing import Any

import numpy as np

import qifbook as qb

from ..description import Axis, Choice, Clock, Description, Mark, Panel, Result, Values
from ..shared import binned, raster, scrolling

SHOWN, DT, STEPS = 400, 0.05, 80  # the steps in a bin


def _model() -> Any:
    return qb.Population(qb.Lorentzian(-1.96, 1), J=8.5)


def _advance(p: Values, span: tuple[float, float]) -> Result:
    start, shown = (
        p.memory.get("run", qb.steady_states(_model())[-1]),
        (np.arange(15) + 0.5) * p.n // 15,
    )
    run = p.memory["run"] = qb.simulate_network(
        _model(), span, initial=start, n=p.n, dt=DT, sample_dt=DT, record=[round(j) for j in shown]
    )
    spikes = run.spikes.t, 100 * (run.spikes.neuron + 0.5) / p.n
    return {"network": (binned(run.t, STEPS), binned(run.r, STEPS)), "spikes": spikes}


def compute(p: Values) -> Result:
    """Carry the network on. Another size starts it afresh, in the high state."""
    return scrolling(p, _advance, SHOWN, SHOWN, p.n)


def backdrop() -> Result:
    """Return the steady states of infinitely many neurons."""
    low, saddle, high = (([-SHOWN, 0], [state.r, state.r]) for state in qb.steady_states(_model()))
    return {"low": low, "saddle": saddle, "high": high}


TIME = Axis("time before now", -SHOWN, 0)
RATE = (
    Mark("high", "line", "rates", "stable", 3),
    Mark("low", "line", "rates", size=3),
    Mark("saddle", "dashes", "rates", "saddle", 1.5),
    Mark("network", "line", "network", "neurons", 1.5),
)
DESCRIPTION = Description(
    title="A stable state that does not last",
    instruction="Take neurons away.",
    prompt="For the equations the high state is stable, and lasts for ever. The neurons get no "
    "noise. Will they stay there if they are only 25? If they fall, will they come back?",
    answer="Twenty-five neurons go to and fro, and stay high for a hundred time units or two "
    "at a stretch. Their own spikes are the noise: the input flickers more as $N$ falls, until a "
    "lull or a chance volley carries the network over the saddle. Two hundred stay put.",
    setting="$N$ neurons ($η̄ = −1.96$, $Δ = 1$, $J = 8.5$) start in the high state. Their spikes "
    "are counted in bins of 4. The level lines are the steady states of the equations.",
    controls=(Choice("n", "Neurons $N$", 200, (15, 20, 25, 35, 50, 100, 200)),),
    clock=Clock(100, start=SHOWN, step=DT * STEPS),
    panels=(raster(TIME, size=0.7), Panel(TIME, Axis("rate $r$", 0, 0.65), RATE)),
    compute=compute,
    backdrop=backdrop,
)
