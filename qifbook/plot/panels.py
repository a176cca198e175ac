"""Several runs of one model, laid over each other in stacked panels."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from numpy.typing import NDArray

from .. import _checks
from ..network.result import NetworkTrace
from ..state.trace import CircuitTrace, Trace
from .look import GREEN, GREY, LABELS, NETWORK, PURPLE, WIDTH
from .traces import FEW, Run, image, line, look_of, members_of, raster, variables_of


def _lines(traces: Sequence[Trace], variable: str, name: str, ax: Axes) -> None:
    for trace in traces:
        line(trace, variable, ax=ax)
    ax.set_ylabel(f"{name}\n{ax.get_ylabel()}".lstrip())


def _means(traces: Sequence[Run], ax: Axes) -> None:
    for members in map(members_of, traces):
        ax.plot(
            members[0].t, np.mean([member.r for member in members], axis=0), **look_of(members[0])
        )
    ax.set(ylabel="mean $r$", xlim=traces[0].t[[0, -1]])


def _currents(trace: CircuitTrace[Trace], ax: Axes) -> None:
    for (name, member), color in zip(trace.items(), (GREEN, PURPLE, GREY, NETWORK)):
        line(member, "current", ax=ax, color=color, label=name)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=FEW, borderaxespad=0, borderpad=0)


def _images(traces: Sequence[CircuitTrace[Trace]], variable: str, *axes: Axes) -> None:
    """Draw an image of each run, on one scale that a few brief peaks cannot stretch."""
    drawn = [image(trace, variable, ax=ax).images[-1] for trace, ax in zip(traces, axes)]
    values = np.concatenate(
        [np.ma.compressed(np.ma.array(picture.get_array())) for picture in drawn]
    )
    low, high = np.percentile(values, [0.5, 99.5])
    if variable == "current" or low == high:
        low, high = values.min(), values.max()
    low = 0 if variable == "r" else low
    scale = Normalize(low, high)
    for picture, trace, ax in zip(drawn, traces, axes):
        picture.set_norm(scale)
        if variable != "current":
            ax.set_title(look_of(members_of(trace)[0])["label"])
    clipped = (values.min() < low) + 2 * (values.max() > high)
    label, extend = LABELS.get(variable, variable), ("neither", "min", "max", "both")[clipped]
    axes[0].figure.colorbar(
        drawn[0], ax=axes, label=label, extend=extend, pad=0.02, aspect=10 * len(axes)
    )


def _panels(traces: Sequence[Any], name: str) -> Iterator[tuple[list[float], Callable[..., Any]]]:
    """Yield the heights of the axes that a panel needs, and a function that draws on them."""
    first, members = traces[0], members_of(traces[0])
    if name == "raster":
        networks = [trace for trace in traces if isinstance(members_of(trace)[0], NetworkTrace)]
        yield [1.4], lambda ax: raster((networks or traces)[0], ax=ax)
    elif name == "mean":
        yield [1.0], partial(_means, traces)
    elif name == "current":
        if all(np.array_equal(member.current, members[0].current) for member in members[1:]):
            yield [0.7], partial(_lines, members[:1], name, "")
        elif len(members) <= FEW:
            yield [0.7], partial(_currents, first)
        else:
            yield [1.0], partial(_images, [first], name)
    elif isinstance(first, Trace):
        yield [1.4], partial(_lines, traces, name, "")
    elif len(members) <= FEW:
        for key in first:
            if name in variables_of(first[key]):
                yield [1.15], partial(_lines, [trace[key] for trace in traces], name, key)
    else:
        yield [1.6] * len(traces), partial(_images, traces, name)


def compare(
    *traces: Trace | CircuitTrace[Trace],
    panels: Sequence[str] | None = None,
    window: float | None = None,
    axes: Sequence[Axes] | None = None,
    figure: Figure | SubFigure | None = None,
) -> NDArray[Any]:
    """Lay runs of one model over each other, in stacked panels.

    In a circuit of up to four populations, each gets its own axes for each variable. With more,
    each run gets an `image`, and they share a colour scale.

    Parameters
    ----------
    *traces : Trace or CircuitTrace
        Results at any levels of description.
    panels : list of str, optional
        "raster", "mean" (of r over the populations), or whatever `line` draws. By default r, then
        v for one population or the mean for many, a raster if there is a network, and the current
        if it varies.
    window : float, optional
        Average every trace over this time, in the unit of `tau`; see `Trace.smooth`.
    axes : list of Axes, optional
        Where to draw, from the top; by default they are made.
    figure : Figure or SubFigure, optional
        Where to make them; by default in a new figure.

    Returns
    -------
    ndarray of Axes
    """
    runs = [members_of(trace) for trace in traces or (None,)]  # type: ignore[arg-type]
    first, names = (
        traces[0],
        [list(trace) if isinstance(trace, CircuitTrace) else [] for trace in traces],
    )
    if other := [keys for keys in names if set(keys) != set(names[0])]:
        one, another = (_checks.show(keys) if keys else "a Trace" for keys in (names[0], other[0]))
        raise ValueError(
            f"the traces must have the same populations, got {one} and {another}; "
            'pass runs of one circuit, or pick one population, as in result["e"]'
        )
    if panels is None:
        panels = ["r"] + ["v"] * isinstance(first, Trace) + ["mean"] * (len(runs[0]) > FEW)
        panels += ["raster"] * any(isinstance(members[0], NetworkTrace) for members in runs)
        panels += ["current"] * any(bool(np.ptp(member.current)) for member in runs[0])
    known = [*variables_of(first), "raster", "mean"]
    listed = [panels] if isinstance(panels, str) else panels
    panels = [_checks.choice("panels", name, known) for name in listed]
    shown = [trace.smooth(window) if window else trace for trace in traces]
    shown = [
        CircuitTrace({key: trace[key] for key in names[0]})
        if isinstance(trace, CircuitTrace)
        else trace
        for trace in shown
    ]
    parts = [part for name in panels for part in _panels(shown, name)]
    heights = [height for sizes, _ in parts for height in sizes]
    legend = axes is None and len(traces) > 1
    if axes is None:
        figure = figure or plt.figure(figsize=(WIDTH, 0.9 + sum(heights)), layout="constrained")
        grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
        axes = list(grid[:, 0])
    elif len(axes) != len(heights):
        raise ValueError(
            f"axes must match panels={panels}, got {len(axes)}; give {len(heights)} of them"
        )
    free = iter(axes)
    for sizes, draw in parts:
        draw(*(next(free) for _ in sizes))
    top = next((ax for ax in axes if not ax.images), axes[0])
    if legend and top.get_legend_handles_labels()[0]:
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    axes[-1].set_xlabel("time $t$")
    return np.array(axes)
