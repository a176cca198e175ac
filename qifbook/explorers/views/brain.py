"""Cascades of switching regions on the measured connectome."""

from functools import lru_cache
from typing import Any

import numpy as np

import qifbook as qb

from ..description import Axis, Clock, Description, Drag, Mark, Panel, Result, Slider, Values
from ..shared import point, scrolling

_BRAIN = qb.measured_connectome(people=[0, 1, 2])
_BOTH_WAYS = _BRAIN.weights + _BRAIN.weights.T
WEIGHTS, REGIONS = (_BOTH_WAYS / _BOTH_WAYS.max()).round(3), list(_BRAIN.names)
LINKS = np.argwhere(np.triu(WEIGHTS) > 0.1)  # those that are drawn
# The regions alternate between left and right, and each side goes down in the order of the atlas.
_ANGLES = np.pi * (np.arange(80) // 2 + 1) / 41 * np.tile([-1, 1], 40)
X, Y = np.sin(_ANGLES).round(4), np.cos(_ANGLES).round(4)
SHOWN = 60


@lru_cache(1)
def _brain(G: float) -> Any:
    return qb.Circuit.from_matrix(qb.Population(qb.Lorentzian(-4.6, 0.7), J=14.5), G * WEIGHTS)


def _nearest(x: float, y: float) -> Any:
    return np.argmin(np.hypot(X - x, Y - y)), y


def _links(is_shown: Any) -> Any:
    ends = [link for link in LINKS if is_shown[link[0]] and is_shown[link[1]]]
    return [np.concatenate([[], *[[z[a], z[b], np.nan] for a, b in ends]]) for z in (X, Y)]


def _advance(p: Values, span: tuple[float, float]) -> Result:
    start = [(1.008, -0.111) if k == p.region else (0.057, -1.95) for k in range(80)]
    start = p.memory.get("run", start)
    # The fixed step is the solver that chapter 19 has compiled already.
    run = qb.simulate_rates(_brain(p.G), span, initial=start, dt=0.001, sample_dt=0.025)
    p.memory["run"] = run
    return {"count": (run.t, np.sum([1.0 * (rates > 0.5) for rates in run.r], 0))}


def compute(p: Values) -> Result:
    """Carry the cascade on. Another region or coupling starts it afresh, from one active region."""
    series = scrolling(p, _advance, SHOWN, 1, str([p.region, p.G]))
    is_active, k = np.array([rates[-1] for rates in p.memory["run"].r]) > 0.5, round(p.region)
    return {
        "count": series["count"],
        "active": (X[is_active], Y[is_active]),
        "links": _links(is_active),
        "seed": point(X[k], Y[k]),
        "name": REGIONS[k],
        "number": np.sum(is_active),
    }


MAP = (
    Mark("all_links", "line", "pale", size=1),
    Mark("links", "line", "rates", size=1),
    Mark("regions", "dots", "grey", "quiet", 7),
    Mark("active", "dots", "rates", "active", 11),
    Mark("seed", "rings", "rates", size=5),
)
COUNT = (Mark("count", "line", "rates"),)
DESCRIPTION = Description(
    title="One region lights the others",
    instruction="Drag the start to another region.",
    prompt="This visual region has been switched on, and its neighbours take no notice. Is there a "
    "region that can light most of the cortex by itself? All of it?",
    answer="A few can: at $G = 3$, start from the well-connected frontal regions near the top, "
    "such as number 2, and 61 end up active. Most regions light nobody. The weakly connected ones "
    "are never reached, and at $G = 2$ no start lights more than one other region.",
    setting="80 bistable regions ($η̄ = −4.6$, $Δ = 0.7$, $J = 14.5$) are coupled by $G$ times the "
    "weights of three people, symmetrised and scaled to a maximum of 1. There is no noise. Each "
    "hemisphere is one side of the circle, frontal regions first. Only strong links are drawn.",
    controls=(
        Slider("region", "Region", 40, 0, 79, 1),
        Slider("G", "Coupling $G$", 3, 1.5, 4, 0.1),
    ),
    clock=Clock(6, start=1),
    panels=(
        Panel(
            Axis("", -1.06, 1.06),
            Axis("the cortex", -1.06, 1.06),
            MAP,
            size=2.4,
            half=True,
            drag=Drag("seed", "region", None, _nearest),
        ),
        Panel(
            Axis("time before now", -SHOWN, 0),
            Axis("active regions", -3, 80, (0, 40, 80)),
            COUNT,
            half=True,
        ),
    ),
    readouts=("{name}", "active {number:.0f}"),
    compute=compute,
    backdrop=lambda: {"regions": (X, Y), "all_links": _links(np.ones(80))},
)
