"""A bump of spikes on a ring, led about by the reader."""

from functools import lru_cache
from typing import Any

import numpy as np

import qifbook as qb

from ..description import Axis, Clock, Description, Drag, Mark, Panel, Result, Slider, Values
from ..shared import CIRCLE, lately, scrolling

SITES, N, SHOWN = 32, 100, 600
DEGREE, WIDTH = np.pi / 180, 360 / SITES
PLACES = WIDTH * (np.arange(SITES) + 0.5) - 180


@lru_cache(1)
def _ring(eta: float) -> Any:
    apart = np.array([DEGREE * (PLACES - place) for place in PLACES])
    weights = 2 * (10 * np.cos(apart) + 7.5 * np.cos(2 * apart) - 2.5 * np.cos(3 * apart)) / SITES
    return qb.Circuit.from_matrix(qb.Population(qb.Lorentzian(eta, 1), tau=20), weights)


def _polar(place: Any, radius: Any) -> Any:
    return radius * np.sin(DEGREE * place), radius * np.cos(DEGREE * place)


def _place(x: float, y: float) -> Any:
    return np.arctan2(x, y) / DEGREE, y


def _advance(p: Values, span: tuple[float, float]) -> Result:
    current = [p.strength * np.cos(DEGREE * (place - p.place)) for place in PLACES]
    start = p.memory.get("run", (0.023, -0.34))
    run = p.memory["run"] = qb.simulate_network(
        _ring(p.eta),
        span,
        current=current,
        initial=start,
        n=N,
        dt=0.5,
        sample_dt=0.5,
        record=np.arange(N),
    )
    spikes = [trace.spikes for trace in run.values()]
    t, j = (
        np.concatenate([train.t for train in spikes]),
        np.concatenate([train.neuron for train in spikes]),
    )
    sites = np.concatenate([0 * spikes[k].t + PLACES[k] for k in range(SITES)])
    place = sites + WIDTH * (1e4 * np.sin(j + sites) % 1 - 0.5)  # scattered over their site
    return {"all": (t, place), "spikes": (t[j % 12 == 6], place[j % 12 == 6])}


def compute(p: Values) -> Result:
    """Carry the ring on, and draw its latest spikes and its recent rate around a circle."""
    series = scrolling(p, _advance, SHOWN, 160)
    recent, flashes = lately(series["all"], 80), lately(series["all"], 10)
    hertz = np.histogram(recent, np.linspace(-180, 180, SITES + 1))[0] / (N * 0.08)
    return {
        "spikes": series["spikes"],
        "flashes": _polar(flashes, 0.66 + 0.24 * (100 * flashes % 1)),
        "rate": _polar(np.array([*PLACES, PLACES[0]]), np.array([*hertz, hertz[0]]) / 70),
        "spot": _polar(np.array([p.place]), 0.97),
    }


RING = (
    Mark("rate", "area", "shade", "rate"),
    Mark("circle", "line", "pale", size=1),
    Mark("middle", "dots", "grey", size=8),
    Mark("rate", "line", "network", size=1.5),
    Mark("flashes", "dots", "network", size=2.9),
    Mark("spot", "dots", "green", "cue", 16),
)
PLACE, SPIKES = (
    Axis("position (°)", -180, 180, (-180, 0, 180)),
    (Mark("spikes", "dots", "network", size=1.8),),
)
DESCRIPTION = Description(
    title="A bump that holds a position",
    instruction="Drag the green cue round the ring.",
    prompt="Lead the bump to a new place, and then set the cue to zero. Will the bump fade, "
    "slide back, or stay?",
    answer="It stays, and so remembers where the cue was. No place on the ring is special, so "
    "nothing pulls it back; it only jitters about where it was left. Raise $η̄$ to 3, "
    "beyond the fold at 2.54, and without a cue the bump melts.",
    setting="32 sites of 100 spiking neurons ($τ = 20$ ms, $Δ = 1$). The coupling has the Fourier "
    "coefficients 0, 10, 7.5 and −2.5, and the cue is a cosine. "
    "Each dot is a spike of the last 10 ms, and the lobe is the rate in each direction over "
    "the last 80 ms.",
    controls=(
        Slider("place", "Position (°)", 45, -180, 180, 5),
        Slider("strength", "Cue", 0.3, 0, 1, 0.05),
        Slider("eta", "Current $η̄$", 2, 1, 4.5, 0.1),
    ),
    clock=Clock(200, start=160, step=5),
    panels=(
        Panel(
            Axis("", -1.08, 1.08),
            Axis("the ring", -1.08, 1.08),
            RING,
            size=2,
            half=True,
            drag=Drag("spot", "place", None, _place),
        ),
        Panel(Axis("time before now (ms)", -SHOWN, 0), PLACE, SPIKES, half=True),
    ),
    compute=compute,
    backdrop=lambda: {"circle": 0.97 * np.array(CIRCLE), "middle": ([0], [0])},
)
