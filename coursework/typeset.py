"""Turn a cell into HTML that needs no script and no network. Its mathematics becomes MathML."""

import re
from html import escape
from typing import Any
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin


def _math(tex: str, options: dict[str, Any] | None = None) -> str:
    display = "block" if options is None or options["display_mode"] else "inline"
    known = re.sub(r"\{(align|gather)(ed|\*)?\}", "{align*}", tex)
    known = re.sub(r"\\(begin|end)\{equation\*?\}", "", known)
    try:
        markup = tostring(convert_to_element(known, display=display), encoding="unicode")
    except Exception:  # its errors have no common class, and a student's TeX may raise any
        return f"<code>{escape(tex)}</code>"
    # Browsers space a bar as a relation, where TeX takes it for the edge of a modulus.
    return markup.replace(">&amp;#x0007C;", ' lspace="0" rspace="0">|').replace("&amp;#x", "&#x")


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.use(dollarmath_plugin, double_inline=True, renderer=_math)
_MARKDOWN.use(amsmath_plugin, renderer=_math)


def text(source: str) -> str:
    """Render Markdown. HTML in it is shown as text, but for pictures."""
    source = re.sub(r"""<img\b[^>]*?src\s*=\s*["']?([^"'>\s]+)[^>]*>""", r"![](\1)", source)
    return _MARKDOWN.render(re.sub(r"\\\((.+?)\\\)", r"$\1$", source))


def cell(copy: dict[str, Any]) -> str:
    """Render a valid cell, with its attachments or the pictures that it drew."""
    code = copy["cell_type"] == "code"
    page = f"<pre>{escape(copy['source'])}</pre>" if code else text(copy["source"])
    drawn = [("", output.get("data", {})) for output in copy.get("outputs", ())]
    for name, bundle in [*copy.get("attachments", {}).items(), *drawn]:
        if kind := next((kind for kind in bundle if kind.startswith("image/")), None):
            data = escape(f"data:{kind};base64,{''.join(bundle[kind])}")
            link = f'"attachment:{_MARKDOWN.normalizeLink(name)}"'
            page = page.replace(link, f'"{data}"') if name else f'{page}<img alt="" src="{data}">'
    return page
