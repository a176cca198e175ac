"""The way into chaos, as the forcing grows."""

from typing import Any

import numpy as np

import qifbook as qb

from ..description import Axis, Description, Drag, Mark, Panel, Result, Slider, Values
from ..shared import NOW, cursor, uncovered


def _run(amplitude: float, start: Any, end: float, sample_dt: float) -> Any:
    model, current = qb.Population(qb.Lorentzian(-2.5, 1), J=10.5), qb.Sine(amplitude, np.pi)
    return qb.simulate_rates(model, (0, end), current=current, initial=start, sample_dt=sample_dt)


# For each position of the slider: the state after 100 periods of the forcing, and the rates once in
# each of the next 30.
_RUNS = {k / 50: _run(k / 50, (0.5, -0.5), 260, 2) for k in range(201)}
SETTLED = [(run.r[100], run.v[100]) for run in _RUNS.values()]
DIAGRAM = np.transpose(
    [(amplitude, r) for amplitude, run in _RUNS.items() for r in np.unique(run.r[100:].round(3))]
)


def compute(p: Values) -> Result:
    """Follow two runs that start close together on the attractor."""
    r, v = SETTLED[round(50 * p.amplitude)]
    run, twin = [_run(p.amplitude, (r, v + nudge), 60, 0.02) for nudge in (0, 0.01)]
    return {
        "diagram": uncovered(p, p.amplitude, DIAGRAM[0], DIAGRAM[1]),
        "now": cursor(p.amplitude),
        "orbit": (run.r, run.v),
        "flow": [[values[k : 2800 + k : 137] for k in range(60)] for values in (run.r, run.v)],
        "strobe": (run.r[::100], run.v[::100]),
        "rate": (run.t, run.r),
        "twin": (twin.t, twin.r),
    }


ORBIT = (
    Mark("orbit", "line", "rates", size=1),
    Mark("flow", "flow", "rates", size=1.8),
    Mark("strobe", "dots", "network", size=7),
)
RUNS = Mark("twin", "dashes", "purple", "nudged", 1.2), Mark("rate", "line", "rates", size=1.2)
STROBE = Mark("diagram", "dots", "network", size=2.2), NOW
DESCRIPTION = Description(
    title="The way into chaos",
    instruction="Drag the amplitude to the right, slowly.",
    prompt="A response that repeats with the forcing leaves one dot on its orbit. As the amplitude "
    "grows, how many dots will there be, and when will the two runs part company?",
    answer="One dot becomes two near $I₀ = 1.25$ and four near 1.6: the period doubles. From about "
    "1.8 the dots stop repeating. The two runs part, too slowly to see at first, and plainly in "
    "the paper's chaos at $I₀ = 3$. Order returns in windows, as at 3.1, and again beyond 3.6. "
    "Up to 2.0, a start at a low rate would find a quiet periodic response instead.",
    setting="The two equations ($η̄ = −2.5$, $Δ = 1$, $J = 10.5$) are forced by $I₀ sin πt$, and "
    "left to settle. Dots mark the state once in every period of the forcing. A second run starts "
    "with $v$ higher by 0.01.",
    controls=(Slider("amplitude", "Amplitude of forcing $I₀$", 1, 0, 4, 0.02),),
    panels=(
        Panel(
            Axis("amplitude $I₀$", 0, 4),
            Axis("rate $r$, once a period", 0, 0.8),
            STROBE,
            size=1.2,
            drag=Drag("now", "amplitude"),
        ),
        Panel(Axis("rate $r$", 0, 2.2), Axis("voltage $v$", -2.6, 2.2), ORBIT, half=True),
        Panel(Axis("time $t$", 0, 60), Axis("rate $r$", 0, 2.2), RUNS, half=True),
    ),
    compute=compute,
)
