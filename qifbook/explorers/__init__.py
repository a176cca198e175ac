"""Explorers: sliders that call Python in Jupyter, and JavaScript on the static page.

Each module of `views` describes one explorer and computes its series. For the page, `translate`
turns that same code into JavaScript, which calls the solvers in the folder `browser`.
"""

import re
from collections.abc import Callable, Sequence
from html import escape
from importlib import import_module
from typing import Any, overload

from .. import _checks
from .._help import shorten_signatures
from ..model.currents import Currents
from ..model.population import Model
from ..state.initial import Initial
from .description import Description
from .notebook import TO_START, show, widget_view
from .page import question_html, to_html
from .typeset import plain
from .user_model import OwnExplorer
from .widget import Widget

__all__ = ["NAMES", "Explorer", "explore"]

Maker = Callable[..., Model | tuple[Model, Currents]]

# In the order of the book: the landing page, chapters 0 to 19, and appendices C and D.
NAMES = (
    *("live", "membrane", "neuron", "network", "density", "ansatz", "pole", "phase", "stimulus"),
    *("chaos", "disk", "gamma", "gap", "conductance", "bursts", "memory", "delay", "kick"),
    *("finite", "ring", "brain", "tails", "noise"),
)


def describe(name: str) -> Description:
    """Return the description of the explorer called `name`."""
    return import_module(f".views.{_checks.choice('name', name, NAMES)}", __name__).DESCRIPTION


class Explorer:
    """An interactive figure. Leave it as the last line of a notebook's cell to show it.

    Attributes
    ----------
    name : str
        Which explorer it is.
    description : Description
        Its prompt, controls and panels.
    widget : Widget
        Its form in Jupyter; ``widget.controls`` holds the ipywidgets by name.
    """

    def __init__(self, name: str) -> None:
        self.name, self.description = name, describe(name)
        self.widget = Widget(self.description)
        self._still = bytes(self.widget.image.value)

    def html(self) -> str:
        """Return a piece of HTML that computes in the browser and needs no other file."""
        return to_html(self.name, self.description, self._still)

    def __repr__(self) -> str:
        return f"Explorer({self.name!r})"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        # For viewers that take one output. Jupyter calls the next method instead.
        return {**widget_view(self.widget.box), "text/html": self.html(), "text/plain": repr(self)}

    def _ipython_display_(self) -> None:
        # A viewer that does not trust the notebook would strip MathML of its roots and powers.
        words = question_html(self.description, lambda text: escape(plain(text), quote=False))
        words = f"<p><em>A still picture. {TO_START}</em></p>" + re.sub(r' class=".+?"', "", words)
        show(self.widget.box, repr(self), self.description.alt, words, self.html())


@overload
def explore(name: str) -> Explorer: ...
@overload
def explore(name: Maker | None = None, **options: Any) -> OwnExplorer: ...
def explore(
    name: str | Maker | None = None,
    *,
    make_model: Maker | None = None,
    t_span: tuple[float, float] | None = None,
    current: Currents = 0.0,
    initial: Initial = None,
    n: int = 2000,
    panels: Sequence[str] | None = None,
    **ranges: Any,
) -> Explorer | OwnExplorer:
    """Return one of the book's interactive figures, or sliders over a model of your own.

    ``explore("phase")`` is one of the book's. ``explore(make_model, t_span=(0, 50), J=(0, 20))``
    runs ``make_model(J=...)`` as a network and as rate equations whenever you release a slider.
    Errors and warnings show below the sliders, which need Jupyter; a web page gets a still picture.

    Parameters
    ----------
    name : str or function
        "live", "membrane", "neuron", "network", "density", "ansatz", "pole", "phase", "stimulus",
        "chaos", "disk", "gamma", "gap", "conductance", "bursts", "memory", "delay", "kick",
        "finite", "ring", "brain", "tails" or "noise". A function is taken as `make_model`.
    make_model : function
        Takes the sliders' values by name, and returns a `Population` or a `Circuit`. For a slider
        over the input, return the pair (model, current).
    t_span : (float, float)
        Start and end of each run, in the unit of `tau`.
    current : Current, float or function of t; for a circuit, a dict of them by name
        The dimensionless input, as in `simulate_rates`.
    initial : SteadyState, (r, v) or Start
        Where each run starts, as in `simulate_rates`.
    n : int
        Neurons per population.
    panels : list of str, optional
        What to draw, as in `plot.compare`. By default a population shows its slow variables too.
    **ranges : (low, high), (low, high, step) or list of values
        A slider for each. It starts at the function's own default, or else in the middle.

    Returns
    -------
    Explorer or OwnExplorer
        Leave it as the last line of a cell. The book's also compute in the browser, on a static
        page. Your own has its sliders in `controls`, and its last runs in `network` and `rates`.
    """
    options: dict[str, Any] = dict(current=current, initial=initial)
    if isinstance(name, str):
        passed = dict(make_model=make_model, t_span=t_span, n=n, panels=panels, **options)
        defaults = explore.__kwdefaults__ or {}
        if given := [*(key for key in passed if passed[key] is not defaults[key]), *ranges]:
            raise TypeError(
                f"explore takes an explorer's name alone, got {', '.join(given)} as well; move its "
                "sliders, or pass a function that makes a model in place of the name"
            )
        return Explorer(name)
    if name is not None and make_model is not None:
        raise TypeError("explore got two functions; pass make_model first or by name, not both")
    return OwnExplorer(make_model if name is None else name, t_span, options, n, panels, ranges)


shorten_signatures([explore])
