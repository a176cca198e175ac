"""A network that runs while you watch, beside the two equations."""

import numpy as np

import qifbook as qb

from ..description import Axis, Button, Clock, Description, Mark, Panel, Result, Slider, Values
from ..shared import LEVELS, binned, both_levels, lately, raster, scrolling

SHOWN = 20
OMEGA = 2 * np.pi / 16  # slow enough for a burst to ring, and fast enough to keep one in view


def _advance(p: Values, span: tuple[float, float]) -> Result:
    current = p.drive + qb.Sine(p.swing, OMEGA) + qb.Step(3, start=p.pulse, stop=p.pulse + 6)
    model = qb.Population(qb.Lorentzian(-5, 1), J=15)
    series = both_levels(p.memory, model, span, 3000, current, None, 200, True)
    t = binned(series["rates"][0])
    return {**series, "input": (t, current(t))}


def compute(p: Values) -> Result:
    """Carry both levels on to the present."""
    series = scrolling(p, _advance, SHOWN, SHOWN)
    network, rates = np.mean(lately(series["network"], 1)), np.mean(lately(series["rates"], 1))
    before = np.linspace(-SHOWN, 0, 81)
    drive = before, p.drive + p.swing * np.sin(OMEGA * (p.t + before))
    return {**series, "drive": drive, "mean_network": network, "mean_rates": rates}


TIME = Axis("time before now", -SHOWN, 0)
INPUT = Mark("drive", "dashes", "grey", "what the sliders give", 1), Mark("input", "line", "green")
DESCRIPTION = Description(
    title="Three thousand neurons and two equations",
    instruction="Change the input while it runs.",
    prompt="Set the swing to zero while the network is quiet, and press Pulse. Will it fall quiet "
    "again when the pulse is over?",
    answer="It does not. For drives between −0.74 and 1.86 the network can be either quiet or "
    "active, and remembers which. Lower the drive to switch it off, and it stays off when the "
    "drive returns to zero. The ringing after each onset is volleys of spikes, seen as stripes.",
    setting="Each of 3,000 neurons excites all the others ($η̄ = −5$, $Δ = 1$, $J = 15$). The "
    "equations get the same input as the neurons, and are told nothing about their spikes.",
    controls=(
        Slider("swing", "Swing", 3.5, 0, 4, 0.1),
        Slider("drive", "Drive", 0, -3, 3, 0.05),
        Button("pulse", "Pulse", -SHOWN),
    ),
    clock=Clock(3, start=SHOWN),
    panels=(
        raster(TIME, "spikes, a row for each neuron"),
        Panel(TIME, Axis("rate $r$", 0, 4.4), LEVELS),
        Panel(TIME, Axis("input $I$", -7.5, 10.5, (-5, 5)), INPUT, size=0.7),
    ),
    readouts=("neurons {mean_network:.2f}", "equations {mean_rates:.2f}"),
    compute=compute,
)
