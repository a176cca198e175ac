"""One run on one pair of axes: as a line, an image or a raster."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .. import _checks
from .._checks import Floats
from ..density import DensityTrace
from ..network.result import NetworkTrace
from ..state.trace import CircuitTrace, Trace
from .look import DENSITY, GREY, LABELS, NETWORK, RATES, label_x

FEW = 4  # populations that get a panel each; more become an image
_COLUMNS = 1200  # of an image; longer runs are averaged, so that no volley falls between pixels
_ROWS = 1000  # of a circuit's raster

Run = Trace | CircuitTrace[Trace]


def require(name: str, value: Any, kind: type) -> None:
    """Refuse a `value` that is not one population's result of this `kind`."""
    if not isinstance(value, kind):
        raise TypeError(
            f"{name} must be a {kind.__name__}, got {_checks.show(value)}; "
            'from a circuit pick one population, as in result["e"]'
        )


def members_of(trace: Run) -> list[Trace]:
    """Return the trace of each population."""
    if not isinstance(trace, Trace | CircuitTrace):
        raise TypeError(
            f"each trace must be a Trace or a CircuitTrace, got {_checks.show(trace)}; "
            "pass what the simulate functions return, as separate arguments"
        )
    return [trace] if isinstance(trace, Trace) else list(trace.values())


def variables_of(trace: Run) -> list[str]:
    """Return the names of all that can be drawn."""
    return [*(LABELS | {name: "" for member in members_of(trace) for name in member.slow})]


def _values(trace: Trace, variable: str) -> Floats:
    """Return a variable's samples, or NaN if this population lacks it."""
    if variable in LABELS and variable not in trace.slow:
        return getattr(trace, variable)
    return trace.slow.get(variable, np.full(len(trace.t), np.nan))


def look_of(trace: Trace) -> dict[str, Any]:
    """Return the style of a line at this level of description."""
    if isinstance(trace, NetworkTrace):
        return {"color": NETWORK, "label": "network", "lw": 2.2}
    if isinstance(trace, DensityTrace):
        return {"color": DENSITY, "label": "density", "zorder": 2.5, "lw": 1.8}
    return {"color": RATES, "label": "rate equations", "zorder": 3, "lw": 1.4}


def _name_rows(ax: Axes, trace: CircuitTrace[Trace]) -> None:
    """Label an axis on which population k lies at k: by name if there is room, or by number."""
    if len(trace) <= 8:
        ax.set_yticks(range(len(trace)), list(trace))
        ax.set_ylabel(ax.get_ylabel() or "population")
    else:
        ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        ax.set_ylabel("population")
    ax.set(xlim=trace.t[[0, -1]], ylim=(-0.5, len(trace) - 0.5))


def line(trace: Trace, variable: str = "r", *, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw one variable against time, in the colour of its level of description.

    Parameters
    ----------
    trace : Trace
        One population's result.
    variable : str
        What to draw: "r", "v", "s", "current", or the name of a slow variable.
    ax : Axes, optional
        Where to draw; by default the current axes.
    **options
        Passed to ``ax.plot``.
    """
    require("trace", trace, Trace)
    _checks.choice("variable", variable, variables_of(trace))
    look: dict[str, Any] = {"color": GREY} if variable == "current" else look_of(trace)
    ax = ax or plt.gca()
    (drawn,) = ax.plot(trace.t, _values(trace, variable), **look)
    drawn.set(**options)
    ax.set(ylabel=LABELS.get(variable, variable), xlim=trace.t[[0, -1]])
    label_x(ax, "time $t$")
    return ax


def image(
    trace: CircuitTrace[Trace], variable: str = "r", *, ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw one variable of a circuit as colour, with a row for each population, from the bottom.

    ``plt.colorbar(ax.images[0])`` adds the scale. A long run is averaged down to 1,200 columns.

    Parameters
    ----------
    trace : CircuitTrace
        The whole circuit's result.
    variable : str
        What to draw, as in `line`.
    ax : Axes, optional
        Where to draw; by default the current axes.
    **options
        Passed to ``ax.imshow``, such as `vmax` and `cmap`.
    """
    if not isinstance(trace, CircuitTrace):
        raise TypeError(
            f"trace must be a CircuitTrace, got {_checks.show(trace)}; for one population use line"
        )
    _checks.choice("variable", variable, variables_of(trace))
    t = trace.t
    starts = np.arange(0, len(t), stride := -(-len(t) // _COLUMNS))
    sums = np.array(
        [np.add.reduceat(_values(member, variable), starts) for member in trace.values()]
    )
    left, right = t[0] + (t[1] - t[0]) * (np.array([0, stride * len(starts)]) - 0.5)
    look: dict[str, Any] = {"aspect": "auto", "origin": "lower", "interpolation": "nearest"}
    look["extent"] = left, right, -0.5, len(trace) - 0.5
    ax = ax or plt.gca()
    ax.imshow(sums / np.diff(starts, append=len(t)), **look | options)
    if "extent" not in options:  # which puts the rows and times in the caller's own units
        _name_rows(ax, trace)
        label_x(ax, "time $t$")
    return ax


def raster(
    trace: NetworkTrace | CircuitTrace[NetworkTrace],
    *,
    ax: Axes | None = None,
    by_eta: bool = False,
    **options: Any,
) -> Axes:
    """Draw a dot for each recorded spike.

    Parameters
    ----------
    trace : NetworkTrace or CircuitTrace
        A circuit's populations get a band each. They share 1,000 rows, so each shows only the
        first of its recorded neurons.
    ax : Axes, optional
        Where to draw; by default the current axes.
    by_eta : bool
        Order the rows by rising current, rather than as recorded.
    **options
        Passed to ``ax.plot``.
    """
    members, circuit = members_of(trace), isinstance(trace, CircuitTrace)
    times, rows, count = [], [], 0
    for band, member in enumerate(members):
        if not isinstance(member, NetworkTrace):
            raise TypeError(
                f"a raster needs a NetworkTrace, got {_checks.show(member)}; run simulate_network"
            )
        shown = member.recorded[: -(-_ROWS // len(members))] if circuit else member.recorded
        row, place = np.zeros(member.n, float if circuit else int), np.arange(len(shown))
        row[np.sort(shown) if by_eta else shown] = (
            band + (place + 0.5) / len(shown) - 0.5 if circuit else place
        )
        kept = np.isin(member.spikes.neuron, shown)
        times.append(member.spikes.t[kept])
        rows.append(row[member.spikes.neuron[kept]])
        count += len(shown)
    ax = ax or plt.gca()
    x, y = np.concatenate(times), np.concatenate(rows)
    size = 1.6 if count > 50 else 4
    if circuit:  # smaller where the dots would merge into black
        size = min(size, max(0.5, 200 / (len(x) + 1) ** 0.5))
    (dots,) = ax.plot(x, y, ".", ms=size, mew=0, color=NETWORK)
    dots.set(**options)
    if isinstance(trace, CircuitTrace):
        ax.set_ylabel("neurons")
        _name_rows(ax, trace)
        if len(trace) <= FEW:
            ax.hlines(np.arange(1, len(trace)) - 0.5, *trace.t[[0, -1]], color=GREY, lw=0.8)
    else:
        ax.set(ylabel="neuron", xlim=trace.t[[0, -1]], ylim=(-1, count))
    label_x(ax, "time $t$")
    return ax
