"""Draw any explorer with matplotlib: in Jupyter, and as the still picture of a web page."""

import io
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from PIL import Image

from .. import plot
from .description import Description, Mark, Panel, Result
from .typeset import mathtext

_POINTS = 0.75  # per pixel of a web page
_HEIGHT = 4.8  # inches
_TAIL, _PACE = 7, 14  # of the comets in a flow: their samples, and samples per second
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
}


def _artist(ax: Axes, mark: Mark) -> Any:
    colour = "#DDDDDD" if mark.colour == "pale" else getattr(plot, mark.colour.upper())
    size, label = _POINTS * mark.size, mathtext(mark.label)
    if mark.kind == "area":
        return ax.add_patch(Polygon(np.zeros((1, 2)), color=colour, lw=0, label=label))
    styles: dict[str, dict[str, Any]] = {
        "line": dict(lw=size),
        "dashes": dict(lw=size, ls="--"),
        "dotted": dict(lw=size, ls=":"),
        "dots": dict(ls="", marker="o", ms=size, mew=0),
        "rings": dict(ls="", marker="o", ms=size, mew=1.5, mfc="white"),
        "flow": dict(
            lw=size, alpha=0.5, marker="o", ms=3 * size, mew=0, markevery=(_TAIL - 1, _TAIL + 1)
        ),
    }
    return ax.plot([], [], color=colour, label=label, **styles[mark.kind])[0]


def _comets(paths: Any, seconds: float) -> Any:
    """Return the stretch of each path that its comet covers by now, with NaN between them."""
    paths = np.asarray(paths)
    last, j = len(paths) - 1, np.arange(paths.shape[1])
    heads = ((_PACE * seconds + last * 0.7549 * j) % last).astype(int)  # as in draw.js
    stretches = paths[np.maximum(heads + np.arange(1 - _TAIL, 1)[:, None], 0), j]
    return np.vstack([stretches, np.full(j.size, np.nan)]).T.ravel()


class Picture:
    """A figure that is laid out once, and then only given new data."""

    def __init__(self, description: Description) -> None:
        panels, rows = description.panels, description.rows
        self.artists: list[tuple[Mark, Any]] = []
        self.keys: list[tuple[Mark, Any]] = []  # the legends' samples and words
        self.backdrop = description.backdrop()
        # Inches above and below the axes of each row, which share the rest.
        heads = [0.12 + 0.19 * max(self._legend_lines(panels[k]) for k in row) for row in rows]
        feet = [0.05 if description.shares_axis(row[0]) else 0.45 for row in rows]
        sizes = np.array([panels[row[0]].size for row in rows])
        total = top = _HEIGHT if len(rows) > 1 else 0.75 * _HEIGHT
        heights = (total - sum(heads) - sum(feet)) * sizes / sizes.sum()
        with mpl.rc_context({**_STYLE, "figure.constrained_layout.use": False}):
            self.figure = Figure((plot.WIDTH, total), dpi=125, facecolor="white")
            self.canvas = FigureCanvasAgg(self.figure)
            for row, height, head, foot in zip(rows, heights, heads, feet):
                top -= head + height
                for place, k in enumerate(row):
                    box = (
                        place / len(row) + 0.115,
                        top / total,
                        1 / len(row) - 0.135,
                        height / total,
                    )
                    self._furnish(self.figure.add_axes(box), panels[k], description.shares_axis(k))
                top -= foot

    @staticmethod
    def _legend_lines(panel: Panel) -> int:
        return -(-sum(bool(mark.label) for mark in panel.marks) // (2 if panel.half else 4))

    def _furnish(self, ax: Axes, panel: Panel, shares: bool) -> None:
        self.artists += [(mark, _artist(ax, mark)) for mark in panel.marks]
        for letter, axis in (("x", panel.x), ("y", panel.y)):
            if axis.ticks is not None:
                ax.set(**{f"{letter}ticks": axis.ticks})
            ax.set(**{f"{letter}lim": (axis.low, axis.high)})
        ax.set(xlabel=mathtext(panel.x.label), ylabel=mathtext(textwrap.fill(panel.y.label, 18)))
        if shares:
            ax.set(xlabel="", xticklabels=[])
        if not panel.x.label:
            ax.set_aspect("equal")
            ax.set_axis_off()
            ax.set_title(mathtext(panel.y.label), y=-0.1, fontsize=9)
        if self._legend_lines(panel):
            place: Any = dict(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
            legend = ax.legend(ncols=2 if panel.half else 4, **place)
            named = [mark for mark in panel.marks if mark.label]
            self.keys += [*zip(named, legend.legend_handles), *zip(named, legend.texts)]

    def png(self, result: Result, seconds: float = 0.0) -> bytes:
        """Return the picture of `result`, after its flows have run for some `seconds`."""
        series = self.backdrop | result
        for mark, artist in self.artists + self.keys:
            artist.set_visible(mark.series in series)
        for mark, artist in self.artists:
            if mark.series not in series:
                continue
            x, y = series[mark.series]
            if mark.kind == "area":
                artist.set_xy(np.column_stack([x, y]))
            elif mark.kind == "flow":
                artist.set_data(_comets(x, seconds), _comets(y, seconds))
            else:
                artist.set_data(x, y)
        with mpl.rc_context(_STYLE):  # ticks are made as they are drawn
            self.canvas.draw()
        file = io.BytesIO()
        Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB").save(file, "png")
        return file.getvalue()
