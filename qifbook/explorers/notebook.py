"""An explorer in a notebook: a still picture, which gives way to the widget while that is alive.

A saved widget is only a name, which means nothing once its kernel has gone. So the picture is an
output of its own, and a style sheet shows whichever of the two makes sense. A viewer that does
not trust the notebook drops style sheets and widgets alike, which leaves the picture.
"""

from base64 import b64encode
from html import escape
from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"
TO_START = "To get the sliders, run the cells down to this one in Jupyter."


def widget_view(box: Any) -> dict[str, Any]:
    """Return the output that shows `box`. ipywidgets 7, which Colab has, cannot tell us."""
    return {WIDGET: {"version_major": 2, "version_minor": 0, "model_id": box.model_id}}


def show(box: Any, text: str, alt: str, words: str, page: str | None = None) -> None:
    """Display `box`, and its first child as a still picture above the HTML `words`.

    Where scripts run but widgets do not, `page` takes the place of both. The book's build keeps
    what stands between the two comments: the page, or else the picture.
    """
    from IPython.display import display

    name, png = box.model_id, b64encode(bytes(box.children[0].value)).decode()
    box.add_class(f"qif-live-{name}")
    still, live = f".qif-still-{name}", f".qif-live-{name}:not(.jupyter-widgets-disconnected)"
    picture = f'<img alt="{escape(alt)}" width="680" src="data:image/png;base64,{png}">\n{words}'
    html = f"""<style>
body:has({live}) {still},
.jp-OutputArea-child:has({still}) + :not(:has({live}, .qif-page-{name}))
{{ display: none; }}
</style>
<div class="{still[1:]}">
{picture}
</div>"""
    bundle = {"text/html": html, "image/png": png, "text/plain": text}
    display(bundle, metadata={"still": alt, "image/png": {"width": 680}}, raw=True)
    if page is None:
        html = f"<template><!-- page --><div>{picture}</div><!-- page --></template>"
    else:
        html = f"""<style>
{still} {{ display: none; }} .qif-page-{name} {{ display: block !important; }}
</style>
<div class="qif-page-{name}" style="display: none"><!-- page -->{page}<!-- page --></div>"""
    display({**widget_view(box), "text/html": html}, raw=True)
