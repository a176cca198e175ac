"""The phase diagram, linked to the phase portrait."""

from typing import Any

import numpy as np

import qifbook as qb

from ..description import Axis, Description, Drag, Mark, Panel, Result, Slider, Values
from ..shared import even, point, streams


def _separatrix(eta: float, J: float, r: float, v: float) -> Any:
    """Follow the flow backwards from the saddle (r, v), in steps of equal length in πr + iv."""
    sides = []
    for h in (0.02, -0.02):
        dx, dy = 2 * np.pi * r, -np.sqrt(2 * r * (J - 2 * np.pi**2 * r))  # the stable direction
        x, y = np.pi * r + h * dx / np.hypot(dx, dy), v + h * dy / np.hypot(dx, dy)
        side: list[Any] = []
        while len(side) < 3000 and x > 0 and np.hypot(x, y) < 20:
            side.append((x / np.pi, y))
            X, Y = x, y
            for length in (0.01, 0.02):  # the midpoint rule
                dx, dy = 1 + 2 * x * y, y * y + eta + J * x / np.pi - x * x
                x, y = X - length * dx / np.hypot(dx, dy), Y - length * dy / np.hypot(dx, dy)
        sides.append(side)
    path = [*sides[0][::-1], *sides[1]]
    return [point[0] for point in path], [point[1] for point in path]


def compute(p: Values) -> Result:
    """Find the steady states and the flow, and follow one trajectory."""
    model = qb.Population(qb.Lorentzian(p.eta, 1), J=p.J)
    states, run = qb.steady_states(model), qb.simulate_rates(model, (0, 15), initial=(p.r, p.v))
    series = {
        "point": point(p.eta, p.J),
        "flow": streams(
            p.eta, p.J, 2.8 * ((np.arange(170) + 0.5) / 170) ** 1.3, 8 * even(170) - 4, 0.012
        ),
        "start": point(p.r, p.v),
        "orbit": (run.r, run.v),
        "stable": ([state.r for state in states[::2]], [state.v for state in states[::2]]),
        "states": ", ".join([state.kind for state in states]),
    }
    # The two branches of the hyperbola on which dv/dt = 0.
    middle, gap = p.J / (2 * np.pi**2), p.eta + (p.J / (2 * np.pi)) ** 2
    s = np.linspace(-10, 10, 401)
    for name, sign in [("branch_1", 1), ("branch_2", -1)]:
        root = sign * np.sqrt(np.abs(gap) + s**2)
        series[name] = (middle + root / np.pi, s) if gap > 0 else (middle + s / np.pi, root)
    if len(states) == 3:
        series["saddle"] = point(states[1].r, states[1].v)
        if p.r != 0.6 or p.v != 0.5:  # it is the answer
            series["separatrix"] = _separatrix(p.eta, p.J, states[1].r, states[1].v)
    return series


def backdrop() -> Result:
    """Return the wedge, the line beyond which there is a focus, and the nullcline of r."""
    r, J = np.geomspace(0.06, 3, 200), np.linspace(0.8, 25, 122)
    x = np.pi * r
    return {
        "wedge": (-(x**2) - 3 / (2 * x) ** 2, 2 * np.pi * x + np.pi / (2 * x**3)),
        "focus": (-((J / (2 * np.pi)) ** 2) - (np.pi / J) ** 2, J),
        "nullcline": (r / 2 * r, -1 / (np.pi * r**2)),
    }


PORTRAIT = (
    Mark("flow", "flow", "grey", size=1),
    Mark("nullcline", "line", "green", "$dr/dt = 0$"),
    Mark("branch_1", "dashes", "purple", "$dv/dt = 0$"),
    Mark("branch_2", "dashes", "purple"),
    Mark("separatrix", "dotted", "network", "basin's edge", 2.5),
    Mark("orbit", "line", "rates", size=2.5),
    Mark("stable", "dots", "network", size=10),
    Mark("saddle", "rings", "network", size=9),
    Mark("start", "dots", "rates", size=13),
)
DIAGRAM = (
    Mark("wedge", "area", "shade", "bistable"),
    Mark("wedge", "line", "grey", size=1.2),
    Mark("focus", "dashes", "grey", "focus to its right", 1.5),
    Mark("point", "dots", "network", size=13),
)
DESCRIPTION = Description(
    title="From the phase diagram to the phase portrait",
    instruction="Drag the start, or the dot in the wedge.",
    prompt="Inside the wedge, does a high starting rate guarantee that the network ends up "
    "active? And as you leave the wedge on either side, which two steady states meet?",
    answer="A high start is no guarantee: the basin of the focus winds around it, and from "
    "$r = 2.5$, $v = 0$ at $η̄ = −5$, $J = 15$ the rate swings down past the saddle and stays low. "
    "On the left the saddle meets the high state, and on the right the low one.",
    setting="The black dot in the diagram sets $η̄$ and $J$, with $Δ = 1$. In the portrait a "
    "trajectory starts from the orange dot, and the grey comets drift with the flow. "
    "Filled dots are stable states, and the open one is the saddle.",
    controls=(
        Slider("eta", "Current $η̄$", -5, -10, 2, 0.05),
        Slider("J", "Coupling $J$", 15, 0, 22, 0.1),
        Slider("r", "Starting rate $r$", 0.6, 0.02, 2.9, 0.02),
        Slider("v", "Starting voltage $v$", 0.5, -3.8, 3.8, 0.05),
    ),
    panels=(
        Panel(
            Axis("rate $r$", 0, 3),
            Axis("voltage $v$", -4, 4),
            PORTRAIT,
            size=1.7,
            half=True,
            drag=Drag("start", "r", "v"),
        ),
        Panel(
            Axis("current $η̄$", -10.5, 2.5),
            Axis("coupling $J$", -1, 23),
            DIAGRAM,
            half=True,
            drag=Drag("point", "eta", "J"),
        ),
    ),
    readouts=("steady states: {states}",),
    compute=compute,
    backdrop=backdrop,
)
