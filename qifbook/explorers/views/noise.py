"""Noisy neurons beside heterogeneous ones, under the same input."""

from typing import Any

import numpy as np

import qifbook as qb

from ..description import Axis, Clock, Description, Mark, Panel, Result, Slider, Values
from ..shared import lorentzian, scrolling

SHOWN = 12


def _advance(p: Values, span: tuple[float, float]) -> Result:
    m, noisy, varied = p.memory, qb.Population(0, noise=p.D), qb.Population(qb.Lorentzian(0, 1))
    same: Any = {"current": p.u, "sample_dt": 0.02}
    m["noisy"] = qb.simulate_density(noisy, span, initial=m.get("noisy", (0.46, -0.3)), **same)
    m["varied"] = qb.simulate_rates(varied, span, initial=m.get("varied", (0.46, -0.3)), **same)
    return {"noisy": (m["noisy"].t, m["noisy"].r), "varied": (m["varied"].t, m["varied"].r)}


def compute(p: Values) -> Result:
    """Carry the Fokker–Planck equation and the rate equations on to the present."""
    series, V = scrolling(p, _advance, SHOWN, 2), np.linspace(-6, 6, 241)
    noisy, varied = p.memory["noisy"], p.memory["varied"]
    density = noisy.density(V, p.t)
    return {
        **series,
        "density": (V, density),
        "filled": ([-6, *V, 6], [0, *density, 0]),
        "lorentzian": (V, lorentzian(V, varied.r[-1], varied.v[-1])),
        "r_noisy": noisy.r[-1],
        "r_varied": varied.r[-1],
    }


DENSITIES = (
    Mark("filled", "area", "shade"),
    Mark("density", "line", "density", "noise", 2.5),
    Mark("lorentzian", "dashes", "rates", "heterogeneity", 2.5),
)
RATES = Mark("noisy", "line", "density"), Mark("varied", "dashes", "rates")
DESCRIPTION = Description(
    title="Two kinds of disorder",
    instruction="Lower the input below threshold.",
    prompt="Above threshold the two populations fire at nearly the same rate. At $u = −4$, which "
    "will have the wider bump of voltages? Which will fire more?",
    answer="The noisy bump is the wider, and yet it all but stops firing: about 0.00001, against "
    "0.079. A noisy neuron needs a run of lucky kicks to escape from rest. The Lorentzian always "
    "has neurons far out in its tail, which fire whatever the others do.",
    setting="Two uncoupled populations get the input $u$. In one the neurons are identical, with "
    "white noise of intensity $D$. In the other they have Lorentzian currents, with $Δ = 1$.",
    controls=(Slider("u", "Input $u$", 2, -4, 4, 0.1), Slider("D", "Noise $D$", 1, 0.5, 2, 0.1)),
    clock=Clock(2, start=2, step=0.04),
    panels=(
        Panel(Axis("voltage $V$", -6, 6), Axis("density $ρ$", 0, 1.35), DENSITIES, size=1.6),
        Panel(Axis("time before now", -SHOWN, 0), Axis("rate $r$", -0.05, 1), RATES),
    ),
    readouts=("noise {r_noisy:.5f}", "heterogeneity {r_varied:.3f}"),
    compute=compute,
)
