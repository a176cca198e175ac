"""A burst, as a loop around the steady states of the frozen network."""

from typing import Any

import numpy as np

import qifbook as qb

from ..description import (
    Axis,
    Choice,
    Clock,
    Description,
    Drag,
    Mark,
    Panel,
    Result,
    Slider,
    Values,
)
from ..shared import lately, point, scrolling

DELTA, J, BETA, SHOWN = 2, 15 * 2**0.5, 10, 120


def _frozen(r: Any) -> Any:
    """Return the a - η̄ at which the rate r is steady."""
    return J * r - (np.pi * r) ** 2 + (DELTA / (2 * np.pi * r)) ** 2


RATES = np.geomspace(0.05, 2.4, 200)
IS_SADDLE = np.gradient(_frozen(RATES)) > 0
FOLDS = 1 + np.flatnonzero(np.diff(IS_SADDLE))


def _drive(a: float, r: float) -> Any:
    return a - _frozen(0.6), r


def _advance(p: Values, span: tuple[float, float]) -> Result:
    fatigue = qb.Adaptation(BETA, p.time, rise=p.time)
    model = qb.Population(qb.Lorentzian(p.eta, DELTA), J=J, feedback=fatigue)
    start = p.memory.get("run", qb.Start(0.3, -1, a=4.5, a_rising=3))
    run = p.memory["run"] = qb.simulate_rates(model, span, initial=start, sample_dt=0.05)
    return {"rate": (run.t, run.r), "fatigue": (run.t, run.slow["a"] / BETA)}


def compute(p: Values) -> Result:
    """Carry the four equations on, and lay their recent path over the frozen steady states."""
    loop, Z = 5 * p.time, p.eta + _frozen(RATES)  # the time of one loop, or a little more
    series = scrolling(p, _advance, max(SHOWN, loop), SHOWN)
    a, r = BETA * lately(series["fatigue"], loop), lately(series["rate"], loop)
    for name, first, last in [
        ("low", 0, FOLDS[0]),
        ("saddle", FOLDS[0], FOLDS[1]),
        ("high", FOLDS[1], 200),
    ]:
        series[name] = Z[first : last + 1], RATES[first : last + 1]
    return {
        **series,
        "path": (a, r),
        "state": point(a[-1], r[-1]),
        "grip": point(p.eta + _frozen(0.6), 0.6),
    }


PLANE = (
    Mark("balance", "dotted", "green", "$r = a/β$", 2.5),
    Mark("low", "line", "network", "$a$ frozen"),
    Mark("saddle", "dashes", "network"),
    Mark("high", "line", "network"),
    Mark("path", "line", "rates", size=1.5),
    Mark("state", "dots", "rates", size=13),
)
TRACE = Mark("rate", "line", "rates", size=1.5), Mark("fatigue", "dashes", "green", "$a/β$")
DESCRIPTION = Description(
    title="A loop that drives itself round",
    instruction="Drag the black curve sideways.",
    prompt="The drive shifts the black curve. Will the bursts go on when the dotted line crosses "
    "its lower branch? If the fatigue is slower, will the loop grow or shrink?",
    answer="At the drive −4.5 the line crosses the lower branch, and the network comes to rest "
    "there. At 2 it settles on the upper one. Slower fatigue narrows the loop, which then hugs the "
    "two branches and jumps near their ends; the bursts last longer.",
    setting="The four equations, with $Δ = 2$, $J = 15√2$ and $β = 10$. The black curve holds the "
    "steady states for a frozen $a$, dashed where they are saddles. Above the dotted line fatigue "
    "builds up, and below it wears off.",
    controls=(
        Slider("eta", "Drive $η̄$", -2, -6, 3, 0.1),
        Choice("time", "Time of fatigue", 10, (5, 10, 20, 30, 50)),
    ),
    clock=Clock(12, start=SHOWN, step=0.2),
    panels=(
        Panel(
            Axis("adaptation $a$", -1, 16),
            Axis("rate $r$", 0, 3.7),
            PLANE,
            size=2.3,
            drag=Drag("grip", "eta", None, _drive),
        ),
        Panel(Axis("time before now", -SHOWN, 0), Axis("rate $r$", 0, 3.7), TRACE),
    ),
    compute=compute,
    backdrop=lambda: {"balance": ([0, 16], [0, 16 / BETA])},
)
