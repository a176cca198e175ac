"""What an explorer consists of. Both the widget and the web page are built from this."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from itertools import product
from types import SimpleNamespace as Values
from typing import Any, Literal

from .typeset import plain

# By name: a series (x, y) for each mark, and a number or a text for each readout. What is left out
# is not shown, which is how a view keeps an answer back.
Result = dict[str, Any]
Colour = Literal["network", "rates", "density", "green", "purple", "grey", "pale", "shade"]


@dataclass(frozen=True)
class Slider:
    """A number from `low` to `high` in multiples of `step`."""

    name: str
    label: str
    value: float
    low: float
    high: float
    step: float

    @property
    def digits(self) -> int:
        """The decimals that the step needs."""
        return len(f"{self.step:g}".partition(".")[2])


@dataclass(frozen=True)
class Choice:
    """One of a few `options`: a slider if they are numbers, and a menu if they are words."""

    name: str
    label: str
    value: float | str
    options: tuple[float, ...] | tuple[str, ...]


@dataclass(frozen=True)
class Button:
    """A button whose value is the time `t` at which it was last pressed."""

    name: str
    label: str
    value: float


@dataclass(frozen=True)
class Clock:
    """A play button that advances the value `t` by `speed` every second.

    If there is a slider called t, it goes round and round. Otherwise t counts on from `start`
    in multiples of `step`. A web page sets it running without being asked.
    """

    speed: float
    _: KW_ONLY
    start: float = 0.0
    step: float = 0.1


@dataclass(frozen=True)
class Mark:
    """How to draw one series. `size` is a line's width or a dot's diameter, in pixels.

    The series of a "flow" has a row for each of several equal steps of time, and a column for
    each path. A comet runs along each path.
    """

    series: str
    kind: Literal["line", "dashes", "dotted", "area", "dots", "rings", "flow"]
    colour: Colour
    label: str = ""
    size: float = 2.0


@dataclass(frozen=True)
class Axis:
    """A labelled range, with round ticks unless they are given."""

    label: str
    low: float
    high: float
    ticks: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Drag:
    """On a web page, dragging the series `handle` sets the sliders `x` and `y`.

    They get the pointer's coordinates, or the two values that `locate` makes of them.
    """

    handle: str
    x: str | None
    y: str | None = None
    locate: Callable[[float, float], tuple[Any, Any]] | None = None


@dataclass(frozen=True)
class Panel:
    """One pair of axes, or a bare square if `x` has no label.

    Its share of the picture goes with `size`. Two `half` panels stand side by side, except on a
    phone when they are the only ones.
    """

    x: Axis
    y: Axis
    marks: tuple[Mark, ...]
    _: KW_ONLY
    size: float = 1.0
    half: bool = False
    drag: Drag | None = None

    @property
    def alt(self) -> str:
        """What it shows, for a reader who cannot see it."""
        return plain(f"{self.y.label} against {self.x.label}" if self.x.label else self.y.label)


@dataclass(frozen=True, kw_only=True)
class Description:
    """One explorer. Its texts may hold formulas; see `typeset`.

    Attributes
    ----------
    title, setting : str
        Its name, and what is simulated and drawn.
    instruction : str
        What to do, in one line of a phone. In Jupyter, "Drag" becomes "Move".
    prompt, answer : str
        What to predict before touching anything, and what then happens.
    controls, panels : tuple
        Its parts, in the order in which they appear.
    readouts : tuple of str
        Templates with one field each, such as ``"rate {r:.2f}"`` or ``"{verdict}"``.
    compute : callable
        Turns the controls' values, as attributes of one object, into a `Result`. The attribute
        ``memory`` is a dict that lasts until the next reset. It must be fit for `translate`.
    backdrop : callable
        Returns the series that no control changes. It runs only in Python, and so may use all of
        it. NaN in a series lifts the pen.
    clock : Clock, optional
        Makes it move.
    """

    title: str
    instruction: str
    prompt: str
    answer: str
    setting: str
    controls: tuple[Slider | Choice | Button, ...]
    panels: tuple[Panel, ...]
    readouts: tuple[str, ...] = ()
    compute: Callable[[Values], Result]
    backdrop: Callable[[], Result] = dict
    clock: Clock | None = None

    @property
    def alt(self) -> str:
        """What the picture shows, for a reader who cannot see it."""
        return f"{self.title}: " + "; ".join(panel.alt for panel in self.panels)

    @property
    def flows(self) -> bool:
        """Whether a panel has a flow, which moves even without a clock."""
        return any(mark.kind == "flow" for panel in self.panels for mark in panel.marks)

    @property
    def rows(self) -> list[list[int]]:
        """The panels' numbers, row by row."""
        rows: list[list[int]] = []
        for k, panel in enumerate(self.panels):
            if panel.half and rows and len(rows[-1]) == 1 and self.panels[k - 1].half:
                rows[-1].append(k)
            else:
                rows.append([k])
        return rows

    def shares_axis(self, k: int) -> bool:
        """Tell whether panel `k` stands on one that has the same horizontal axis."""
        return (
            [k] in self.rows and [k + 1] in self.rows and self.panels[k].x == self.panels[k + 1].x
        )

    def values(self, **changes: Any) -> Values:
        """Return the values after a reset, with any `changes`."""
        time = {"t": self.clock.start} if self.clock else {}
        defaults = {control.name: control.value for control in self.controls}
        return Values(**(time | defaults | changes), memory={})

    def corners(self) -> list[dict[str, Any]]:
        """Return every combination of the sliders' two ends and the menus' entries."""
        ends: dict[str, tuple[Any, ...]] = {}
        for control in self.controls:
            if isinstance(control, Slider):
                ends[control.name] = control.low, control.high
            elif isinstance(control, Choice):
                menu = isinstance(control.value, str)
                ends[control.name] = (
                    control.options if menu else (control.options[0], control.options[-1])
                )
        return [dict(zip(ends, corner)) for corner in product(*ends.values())]
