"""Any explorer as a piece of a static page: its still picture, its question and its script."""

import base64
from collections.abc import Callable
from dataclasses import asdict
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from . import typeset
from .description import Button, Description
from .translate import Program, to_json

# Browsers refuse to import modules over file://, so the files are joined into one script.
SOLVERS = "python.js", "model.js", "rates.js", "network.js", "density.js"


def read(*names: str) -> str:
    """Return the text of some files of the folder `browser`."""
    folder = files("qifbook.explorers") / "browser"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def question_html(description: Description, write: Callable[[str], str] = typeset.html) -> str:
    """Return the prompt, and folded away the model and the answer."""
    texts = description.prompt, description.setting, description.answer
    prompt, setting, answer = map(write, texts)
    return (
        f'<p class="qif-prompt"><b>Predict first.</b> {prompt}</p>'
        f'<details class="qif-setting"><summary>The model</summary><p>{setting}</p></details>'
        f'<details class="qif-answer"><summary>What happens</summary><p>{answer}</p></details>'
    )


def _fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {k: typeset.html(x) if k == "label" else x for k, x in pairs if k != "locate"}


def _script(name: str, description: Description) -> str:
    parts = {
        "instruction": typeset.html(description.instruction),
        "controls": [
            {"type": type(control).__name__, "plain": typeset.plain(control.label)}
            | asdict(control, dict_factory=_fields)
            for control in description.controls
        ],
        "panels": [
            {"alt": panel.alt, "shares": description.shares_axis(k)}
            | asdict(panel, dict_factory=_fields)
            for k, panel in enumerate(description.panels)
        ],
        "rows": description.rows,
        "flows": description.flows,
        "readouts": [typeset.html(readout) for readout in description.readouts],
        "clock": description.clock and asdict(description.clock),
        "backdrop": {key: np.round(xy, 4) for key, xy in description.backdrop().items()},
    }
    program = Program()
    compute = program.define("compute", description.compute)
    locate = [panel.drag and panel.drag.locate for panel in description.panels]
    names = ", ".join(
        program.define(function.__name__, function) if function else "null" for function in locate
    )
    view = f"{{ compute: {compute}, locate: [{names}] }}"
    library = read(*SOLVERS, "draw.js", "page.js")
    return f'{library}\n{program}\nmount("{name}", {to_json(parts)}, {view});'


def to_html(name: str, description: Description, still: bytes) -> str:
    """Return the explorer with its style and its scripts inline, given its `still` as a PNG."""
    settings = "; ".join(
        f"{control.label}: {control.value}".replace(": -", ": −")
        for control in description.controls
        if not isinstance(control, Button)
    )
    png = base64.b64encode(still).decode()
    return f"""<style>{read("page.css")}</style>
<div class="qif-explorer" data-name="{name}" role="group" aria-label="{escape(description.title)}">
<div class="qif-still">
<img alt="{escape(description.alt)}" src="data:image/png;base64,{png}">
<p>A still picture. {typeset.html(settings)}.</p>
</div>
{question_html(description)}
</div>
<script type="module">
{_script(name, description)}
</script>"""
