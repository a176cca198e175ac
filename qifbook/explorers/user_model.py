"""Sliders over a reader's own model, which runs as a network and as rate equations."""

import inspect
import io
import math
import numbers
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from .. import _checks, plot
from ..network import simulate_network
from ..rates import simulate_rates
from ..state.trace import Trace
from .notebook import TO_START, show

_TAKEN = "name", "make_model", "t_span", "current", "initial", "n", "panels"  # by `explore`
_MISTAKES = TypeError, NameError, AttributeError  # in the code, rather than at one slider value
_ALT = "The activity of the network and of the rate equations against time"


def _slider(name: str, given: Any, default: Any) -> Any:
    """Return a slider over (low, high), (low, high, step) or a list, at `default` if it has it."""
    common = dict(description=name, continuous_update=False, style={"description_width": "8em"})
    common["layout"] = {"width": "100%", "max_width": "640px", "margin": "2px 0"}
    if isinstance(given, list | range | np.ndarray) and np.shape(given)[:1] > (0,):
        values = given.tolist() if isinstance(given, np.ndarray) else list(given)
        labels = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
        index = values.index(default) if default in values else len(values) // 2
        return widgets.SelectionSlider(options=list(zip(labels, values)), index=index, **common)
    if not isinstance(given, tuple) or len(given) not in (2, 3):
        raise TypeError(
            f"{name} must be a range, got {_checks.show(given)}; pass (low, high), "
            "(low, high, step) or a list of values, or fix it inside make_model"
        )
    low, high = _checks.span(name, given[:2])
    step = 10.0 ** math.floor(math.log10((high - low) / 50))
    if len(given) == 3 and not 0 < (step := _checks.real(f"{name}[2]", given[2])) <= high - low:
        raise ValueError(
            f"the step of {name} must be positive and fit in its range, got {given}; "
            "pass (low, high, step), or a list of values"
        )
    digits = max(len(f"{number:.12f}".rstrip("0").partition(".")[2]) for number in (low, step))
    if not (isinstance(default, numbers.Real) and low <= float(default) <= high):
        default = round(low + step * round((high - low) / step / 2), digits)
    common.update(min=low, max=high, step=step, value=default)
    if len(given) == 3 and all(isinstance(number, numbers.Integral) for number in given):
        return widgets.IntSlider(**common)
    return widgets.FloatSlider(
        readout_format=f".{min(digits, 6)}f" if step >= 1e-6 else ".3g", **common
    )


def _sliders(make_model: Any, ranges: dict[str, Any]) -> dict[str, Any]:
    example = "explore(lambda J: Population(Lorentzian(-5, 1), J), t_span=(0, 40), J=(0, 20))"
    if not callable(make_model):
        raise TypeError(
            f"explore takes an explorer's name alone, or a function that makes a model, got "
            f'{_checks.show(make_model)}; try explore("phase"), or {example}'
        )
    signature = inspect.signature(make_model)
    for name, argument in signature.parameters.items():
        if name in _TAKEN and argument.default is argument.empty:
            raise TypeError(f"make_model's argument {name!r} is an option of explore; rename it")
    if not ranges:
        raise TypeError(f"explore needs a range for at least one argument; try {example}")
    try:
        signature.bind_partial(**ranges)
        signature.bind(**ranges)
    except TypeError as error:
        raise TypeError(
            f"the ranges {list(ranges)} do not fit make_model{signature}: {error}; "
            "give one for each argument that has no default"
        ) from None
    defaults = {name: argument.default for name, argument in signature.parameters.items()}
    return {name: _slider(name, given, defaults.get(name)) for name, given in ranges.items()}


class OwnExplorer:
    """Sliders over a model. Leave it as the last line of a notebook's cell to show it.

    Attributes
    ----------
    controls : dict
        The sliders by name.
    network, rates : Trace, CircuitTrace or None
        The runs in the picture; None for one that failed.
    messages : list of str
        The errors and warnings at the sliders' present values.
    box : ipywidgets.VBox
        The picture, the sliders and the messages.
    """

    def __init__(
        self,
        make_model: Any,
        t_span: Any,
        options: dict[str, Any],
        n: Any,
        panels: Sequence[str] | None,
        ranges: dict[str, Any],
    ) -> None:
        self.controls = _sliders(make_model, ranges)
        self._make_model: Callable[..., Any] = make_model
        self._options = options | {"t_span": _checks.span("t_span", t_span)}
        self._n, self._panels, self._height = _checks.whole("n", n), panels, 3.0
        self._image = widgets.Image(format="png", layout={"width": "100%", "max_width": "680px"})
        self._words = widgets.HTML()
        self.box = widgets.VBox([self._image, *self.controls.values(), self._words])
        self._raised: tuple[type[Exception], ...] = _MISTAKES  # at first, with their traceback
        self._redraw()
        self._raised = ()
        for slider in self.controls.values():
            slider.observe(lambda _: self._redraw(), "value")

    @contextmanager
    def _reporting(self, part: str) -> Iterator[None]:
        """Turn errors and warnings into messages, which Jupyter would hide in its log."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)
            try:
                yield
            except self._raised:
                raise
            except Exception as error:
                self.messages.append(f"{part}: {type(error).__name__}: {error}")
        self.messages += dict.fromkeys(f"{part}: warning: {warning.message}" for warning in caught)

    def _redraw(self) -> None:
        self.network: Any = None
        self.rates: Any = None
        self.messages: list[str] = []
        self._words.value, caption = "<p><em>Running…</em></p>", ""
        with rc_context():
            plot.style()
            figure = Figure(layout="constrained")  # a new one, so that no stale curve remains
            with self._reporting("The model"):
                made = self._make_model(
                    **{key: control.value for key, control in self.controls.items()}
                )
                model, current = _checks.model_and_current(made, self._options["current"])
                options = self._options | {"current": current}
                with self._reporting("The network"):
                    self.network = simulate_network(model, n=self._n, **options)
                with self._reporting("The rate equations"):
                    self.rates = simulate_rates(model, **options)
            if runs := [run for run in (self.network, self.rates) if run is not None]:
                with self._reporting("The picture"):
                    caption = self._draw(figure, runs)
            figure.set_size_inches(plot.WIDTH, self._height)
            figure.savefig(png := io.BytesIO(), format="png", dpi=125)
        self._image.value = png.getvalue()
        notes = "".join(
            f'<p role="alert"><b>{escape(message)}</b></p>' for message in self.messages
        )
        self._words.value = f"{notes}<p>{caption}</p>"

    def _draw(self, figure: Figure, runs: list[Any]) -> str:
        """Draw the runs that succeeded, and return a caption."""
        first, panels = runs[0], self._panels
        members = [first] if isinstance(first, Trace) else first.values()
        if panels is None and isinstance(first, Trace) and first.slow:
            panels = ["r", *list(first.slow)[:2]] + ["raster"] * (self.network is not None)
            panels += ["current"] * bool(np.ptp(first.current))
        window = 0.1 * min(member.population.tau for member in members)
        axes = plot.compare(*runs, panels=panels, window=window, figure=figure)
        self._height = min(1.0 + len(axes), 5.5)
        each = "" if isinstance(first, Trace) else " in each population"
        return f"The network has {self._n:,} neurons{each}. Curves are averaged over {window:g}."

    def _settings(self, equals: str) -> str:
        return ", ".join(
            f"{name}{equals}{control.value}" for name, control in self.controls.items()
        )

    def __repr__(self) -> str:
        return f"OwnExplorer({self._settings('=')})"

    def _ipython_display_(self) -> None:
        settings = escape(self._settings(" = ").replace(" -", " −"))
        words = f"<p><em>A still picture, for {settings}. {TO_START}</em></p>{self._words.value}"
        show(self.box, repr(self), _ALT, words)
