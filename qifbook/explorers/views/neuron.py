"""One neuron, on the line and on the circle."""

from typing import Any

import numpy as np

from ..description import Axis, Clock, Description, Drag, Mark, Panel, Result, Slider, Values
from ..shared import CIRCLE, NOW, cursor, point, voltage


def _on_circle(V: Any) -> Any:
    return np.cos(2 * np.arctan(V)), np.sin(2 * np.arctan(V))


def compute(p: Values) -> Result:
    """Follow the exact solution."""
    t, V = np.linspace(0, 10, 1001), np.linspace(-5, 5, 101)
    now = voltage(p.u, p.start, np.array([p.t]))
    threshold = np.sqrt([-p.u] if p.u <= 0 else [])
    series = {
        "parabola": (V, V**2 + p.u),
        "vertex": point(0, p.u),
        "neuron": (np.clip(now, -50, 50), [0]),
        "phase": _on_circle(now),
        "voltage": (t, np.clip(voltage(p.u, p.start, t), -50, 50)),
        "now": cursor(p.t),
        "rate": np.sqrt(max(p.u, 0)) / np.pi,
    }
    if p.u <= 0:
        for name, level in [("rest", -threshold), ("threshold", threshold)]:
            series[name], series[name + "_phase"] = (level, [0]), _on_circle(level)
    return series


def backdrop() -> Result:
    """Return the line, the circle, and the point of it where the neuron spikes."""
    return {"line": ([-5, 5], [0, 0]), "circle": CIRCLE, "spike": ([-1.18, -0.82], [0, 0])}


LINE = (
    Mark("line", "line", "grey", size=1),
    Mark("parabola", "line", "green"),
    Mark("rest", "dots", "purple", "rest", 10),
    Mark("threshold", "rings", "purple", size=9),
    Mark("neuron", "dots", "network", size=14),
)
ROUND = (
    Mark("circle", "line", "grey", size=1),
    Mark("spike", "line", "rates", "spike", 3),
    Mark("rest_phase", "dots", "purple", size=10),
    Mark("threshold_phase", "rings", "purple", "threshold", 9),
    Mark("phase", "dots", "network", size=14),
)
TRACE = Mark("voltage", "line", "network", size=1.5), NOW
DESCRIPTION = Description(
    title="One neuron, on the line and on the circle",
    instruction="Drag the parabola up and down.",
    prompt="As the input $u$ falls towards zero, where will the neuron spend most of its time? "
    "Below zero, can it still spike, and how often?",
    answer="It lingers near $V = 0$, where the parabola almost touches the line, and the period "
    "$π/√u$ grows without bound. Below zero a resting point and a threshold appear there. A neuron "
    "that starts above the threshold spikes once, and comes to rest from the other side.",
    setting="The voltage obeys $dV/dt = V² + u$. The same neuron is drawn at the angle "
    "$θ = 2 arctan V$ on a circle, where $V = +∞$ and $V = −∞$ are one point.",
    controls=(
        Slider("u", "Input $u$", 2.5, -2, 4, 0.05),
        Slider("start", "Starting voltage", -2, -4, 4, 0.1),
        Slider("t", "Time $t$", 1.2, 0, 10, 0.02),
    ),
    clock=Clock(1),
    panels=(
        Panel(
            Axis("voltage $V$", -5, 5),
            Axis("speed $dV/dt$", -3, 10),
            LINE,
            size=2,
            half=True,
            drag=Drag("vertex", None, "u"),
        ),
        Panel(Axis("", -1.2, 1.2), Axis("phase $θ$", -1.2, 1.2), ROUND, size=2, half=True),
        Panel(
            Axis("time $t$", 0, 10),
            Axis("voltage $V$", -12, 12, (-10, 0, 10)),
            TRACE,
            drag=Drag("now", "t"),
        ),
    ),
    readouts=("lasting rate {rate:.3f}",),
    compute=compute,
    backdrop=backdrop,
)
