"""Steady states and cycles along a parameter."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .. import _checks
from ..analysis.continuation import Branch
from ..analysis.periodic.cycle_branch import CycleBranch
from .look import GREEN, LABELS, NETWORK, RATES, label_x
from .traces import require


def _by_stability(
    ax: Axes,
    result: Branch | CycleBranch[Any],
    y: Any,
    special: Any,
    labels: list[Any],
    color: str,
    options: dict[str, Any],
) -> None:
    """Draw `y` dashed where unstable and solid where stable, with these two `labels`."""
    x, stable = result.parameter, result.stable
    # A bifurcation point is neither, so each segment takes its stability from its other end.
    kind = np.where(np.isin(x, special)[:-1], stable[1:], stable[:-1]).astype(int)
    kind[np.diff(result.curve) != 0] = -1
    for run in np.split(np.arange(len(kind)), 1 + np.flatnonzero(np.diff(kind))):
        if len(run) and (is_stable := kind[run[0]]) >= 0:
            part = slice(run[0], run[-1] + 2)
            (drawn,) = ax.plot(
                x[part], y[part], "-" if is_stable else "--", color=color, label=labels[is_stable]
            )
            drawn.set(**options)
            labels[is_stable] = None


def branch(
    result: Branch | CycleBranch[Any],
    variable: str = "r",
    *,
    ax: Axes | None = None,
    scale: float = 1.0,
    **options: Any,
) -> Axes:
    """Draw a branch: solid where stable, dashed where not, with folds (○) and Hopf points (◆).

    Cycles show as their least and largest values, in green, with folds (○), period doublings (▼)
    and torus bifurcations (■). Draw them and the steady states on the same axes.

    Parameters
    ----------
    result : Branch or CycleBranch
        Of a population, or one population of a circuit's.
    variable : {"r", "v"}
        What to draw.
    ax : Axes, optional
        Where to draw; by default the current axes.
    scale : float
        Multiplies the variable: 1000 turns a rate per ms into Hz.
    **options
        Passed to ``ax.plot``.
    """
    scale, variable = _checks.real("scale", scale), _checks.choice("variable", variable, ("r", "v"))
    if isinstance(result, CycleBranch):
        curves, color, labels = result.extremes(variable), GREEN, ["unstable cycle", "stable cycle"]
        marks = [
            (result.folds, "o", GREEN, "w", "fold of cycles"),
            (result.doublings, "v", NETWORK, NETWORK, "doubling"),
            (result.tori, "s", NETWORK, NETWORK, "torus"),
        ]
    else:
        require("result", result, Branch)
        curves, color, labels = getattr(result, variable)[None], RATES, ["unstable", "stable"]
        marks = [
            (result.folds, "o", NETWORK, "w", "fold"),
            (result.hopf, "D", NETWORK, NETWORK, "Hopf"),
        ]
    x, ax, special = result.parameter, ax or plt.gca(), np.concatenate([mark[0] for mark in marks])
    for y in scale * curves:
        _by_stability(ax, result, y, special, labels, color, options)
    for values, marker, edge, fill, label in marks:
        if (at := np.isin(x, values)).any():
            points = np.tile(x[at], len(curves)), scale * curves[:, at].ravel()
            ax.plot(*points, marker, color=edge, mfc=fill, ms=5.5, label=label, zorder=4)
    ax.set_ylabel(LABELS[variable])
    label_x(ax, result._parameter_name)
    return ax
