"""Keep the pages light: only the icons in use, only the MathJax in use, and figures in a palette.

The templates drop the theme's icon script and its search index from every page.
"""

import io
import re
from base64 import b64decode, b64encode
from pathlib import Path
from typing import Any

import numpy as np
from fontTools import subset
from PIL import Image
from sphinx.application import Sphinx
from sphinx.config import Config

ICON_RULE = re.compile(r'((?:\.fa-[\w-]+:before,?)+)\{content:"\\(\w+)"\}')
INLINE_PNG = re.compile(r'(?<=src="data:image/png;base64,)[^"]+')
PLAIN_CODE = re.compile(r'<span class="[npw]">([^<]+)</span>')  # names, punctuation and spaces
SOLID_FONT = re.compile(r"src:url\([^)]*fa-solid-900\.woff2\)[^}]*")


def choose_mathjax(app: Sphinx, config: Config) -> None:
    """Load TeX, HTML output and MathML for screen readers, without the 400 kB of context menu."""
    config.mathjax_path = "mathjax/startup.js"
    config.mathjax3_config["loader"] = {"load": ["input/tex", "output/chtml", "a11y/assistive-mml"]}


def trim_icons(site: Path) -> None:
    """Cut the icon font, and its rules in the theme's style sheet, down to what pages show."""
    sheet = site / "_static/styles/pydata-sphinx-theme.css"
    css = sheet.read_text(encoding="utf-8")
    users = [*site.rglob("*.html"), site / "_static/scripts/pydata-sphinx-theme.js"]
    names = {name for file in users for name in re.findall(rb"\bfa-[\w-]+", file.read_bytes())}

    def if_used(rule: re.Match[str]) -> str:
        return rule[0] if names & set(re.findall(rb"fa-[\w-]+", rule[1].encode())) else ""

    css = SOLID_FONT.sub('src:url(icons.woff) format("woff")', ICON_RULE.sub(if_used, css))
    sheet.write_text(css, encoding="utf-8")
    # Style sheets also name icons by their code, escaped or not, as for the title of a note.
    styles = "".join(file.read_text(encoding="utf-8") for file in site.glob("_static/**/*.css"))
    codes = {int(code, 16) for code in re.findall(r'"\\([0-9a-f]{2,4})"', styles)}
    options = subset.Options(flavor="woff", layout_features=[])
    font = subset.load_font(site / "_static/vendor/fontawesome/webfonts/fa-solid-900.ttf", options)
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=codes | {ord(own) for own in set(styles) if not own.isascii()})
    cutter.subset(font)
    subset.save_font(font, sheet.with_name("icons.woff"), options)


def quantised(png: bytes) -> bytes:
    """Return a figure on white in 256 colours, which takes about a third of the bytes."""
    picture = Image.open(io.BytesIO(png))
    if picture.mode == "P":
        return png
    flat = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture.convert("RGBA"))
    small = flat.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette = np.reshape(small.getpalette(), (-1, 3))
    paper = np.asarray(small)[np.asarray(flat).min(axis=2) == 255]
    palette[paper[:1]] = 255  # it was averaged with its neighbours
    small.putpalette(palette.ravel().tolist())
    small.save(file := io.BytesIO(), "png", optimize=True)
    return file.getvalue()


def shrink_page(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Quantise the explorers' stills, and drop the markup of code that has the plain colour."""
    if "body" in context:
        body = PLAIN_CODE.sub(r"\1", context["body"])
        context["body"] = INLINE_PNG.sub(
            lambda png: b64encode(quantised(b64decode(png[0]))).decode(), body
        )


def lighten(app: Sphinx, error: Exception | None) -> None:
    if not error and app.builder.name == "html":
        trim_icons(Path(app.outdir))
        for file in Path(app.outdir).glob("_images/*.png"):
            file.write_bytes(quantised(file.read_bytes()))


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", choose_mathjax)
    app.connect("html-page-context", shrink_page)
    app.connect("build-finished", lighten)
    return {"parallel_read_safe": True}
