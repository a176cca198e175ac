"""The colours, sizes and labels that all figures share."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
NETWORK = "#222222"
RATES = "#E08600"
DENSITY = "#0072B2"
GREEN = "#009E73"
PURPLE = "#CC79A7"
GREY = "#777777"
SHADE = "#CDE7F6"
WIDTH = 6.4  # inches; at this width the labels stay legible on a phone

LABELS = {"r": "rate $r$", "v": "voltage $v$", "s": "synapse $s$", "current": "input $I$"}


def style() -> None:
    """Give matplotlib the book's look. Figures are opaque, so they stay legible on a dark page."""
    plt.rcParams.update(
        {
            "figure.figsize": (WIDTH, 3.4),
            "figure.dpi": 125,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 11,
            "axes.titlesize": 11,
            "axes.titlelocation": "left",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": plt.cycler(color=[GREEN, PURPLE, GREY, DENSITY, RATES, NETWORK]),
            "lines.linewidth": 1.6,
            "legend.frameon": False,
            "legend.fontsize": 10,
            "image.cmap": "Blues",
        }
    )
    embed_fonts()


def embed_fonts() -> None:
    """Have PDF and PostScript files hold TrueType fonts, since journals refuse those of Type 3."""
    plt.rcParams.update({"pdf.fonttype": 42, "ps.fonttype": 42})


def label_x(ax: Axes, label: str) -> None:
    """Label the horizontal axis, unless it has a label, or leaves its ticks to axes below."""
    shared = ax.get_shared_x_axes().get_siblings(ax)
    is_lowest = all(ax.get_position(True).y0 <= other.get_position(True).y0 for other in shared)
    if is_lowest and not ax.get_xlabel():
        ax.set_xlabel(label)
