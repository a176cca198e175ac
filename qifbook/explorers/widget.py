"""Any explorer as ipywidgets, whose callbacks compute with `qifbook`."""

import re
from typing import Any

import ipywidgets as widgets

from . import typeset
from .description import Button, Choice, Description, Result, Slider
from .figure import Picture
from .page import question_html

_FRAME = 0.25  # seconds between the pictures of an animation


def _control(control: Slider | Choice | Button) -> Any:
    if isinstance(control, Button):
        return widgets.Button(description=control.label)
    common = dict(
        value=control.value,
        description=typeset.plain(control.label),
        style={"description_width": "13em"},
        layout={"width": "100%", "max_width": "38em", "margin": "2px 0"},
    )
    if isinstance(control, Slider):
        limits = dict(min=control.low, max=control.high, step=control.step)
        return widgets.FloatSlider(readout_format=f".{control.digits}f", **limits, **common)
    kind = widgets.Dropdown if isinstance(control.value, str) else widgets.SelectionSlider
    return kind(options=control.options, **common)


def _readout(template: str, result: Result) -> str:
    before, name, style, after = re.split(r"\{(\w+):?(.*?)\}", typeset.html(template))
    if name not in result:
        return ""
    value = format(result[name], f"z{style}").replace("-", "−") if style else result[name]
    return f"{before}<b>{value}</b>{after}"


class Widget:
    """The controls and the picture of one explorer in Jupyter.

    Attributes
    ----------
    box : ipywidgets.VBox
        Everything, ready to display.
    controls : dict
        The widget of each control by name, with "reset" and, given a clock or a flow, "play".
    values : namespace
        What the picture was computed from.
    result : dict
        The series and readouts in it.
    """

    def __init__(self, description: Description) -> None:
        self.description, self.values = description, description.values()
        self._picture, self._seconds = Picture(description), 0.0
        self.image = widgets.Image(format="png", layout={"width": "100%", "max_width": "680px"})
        self.readouts = widgets.HTML()
        self.controls = {control.name: _control(control) for control in description.controls}
        sliders = [x for x in self.controls.values() if not isinstance(x, widgets.Button)]
        for name, control in self.controls.items():
            if control in sliders:
                control.observe(lambda change, name=name: self._set(name, change.new), "value")
            else:
                control.on_click(lambda _, name=name: self._press(name))
        if description.clock or description.flows:
            self.controls["play"] = widgets.Play(max=10**9, interval=1000 * _FRAME)
            self.controls["play"].show_repeat = False
            self.controls["play"].observe(self._tick, "value")
        self.controls["reset"] = widgets.Button(description="Reset")
        self.controls["reset"].on_click(self._reset)
        buttons = widgets.HBox([x for x in self.controls.values() if x not in sliders])
        # Here the picture cannot be dragged, and the sliders move the same things.
        line = description.instruction.replace("Drag", "Move")
        line += " Press ▶ to run." * ("play" in self.controls)
        instruction = widgets.HTML(typeset.html(line))
        question = widgets.HTML(question_html(description))
        parts = self.image, instruction, *sliders, buttons, self.readouts, question
        self.box = widgets.VBox(parts)
        self._redraw()

    def _set(self, name: str, value: Any) -> None:
        if getattr(self.values, name) != value:
            setattr(self.values, name, value)
            self._redraw()

    def _press(self, name: str) -> None:
        self._set(name, self.values.t)
        self._play(True)  # what the button does takes time to show

    def _play(self, playing: bool) -> None:
        play = self.controls["play"]
        setattr(play, "playing" if play.has_trait("playing") else "_playing", playing)  # 8 or 7

    def _tick(self, change: Any) -> None:
        if not change.new:  # the stop button returns the count to zero
            return
        clock, slider = self.description.clock, self.controls.get("t")
        self._seconds += _FRAME
        if not clock:
            self._paint()
            return
        step = slider.step if slider else clock.step
        t = round(step * round((self.values.t + clock.speed * _FRAME) / step), 9)
        if slider:
            slider.value = t if t <= slider.max else slider.min
        else:
            self._set("t", t)

    def _reset(self, _: Any) -> None:
        self.values = self.description.values()  # first, so that the sliders trigger no redraw
        for control in self.description.controls:
            if not isinstance(control, Button):
                self.controls[control.name].value = control.value
        if "play" in self.controls:
            self._play(False)
        self._seconds = 0.0
        self._redraw()

    def _redraw(self) -> None:
        self.result = self.description.compute(self.values)
        self._paint()

    def _paint(self) -> None:
        self.image.value = self._picture.png(self.result, self._seconds)
        shown = [_readout(readout, self.result) for readout in self.description.readouts]
        self.readouts.value = " &emsp; ".join(shown)
