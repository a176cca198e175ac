"""Cut the built pages into the passages of prose that _static/search.js ranks and quotes.

Sphinx's own index records only whether a page has a word, not how often or beside which others.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, NavigableString, Tag
from sphinx.application import Sphinx

# Search must not give away what a reader is meant to work out.
ANSWERS = "details.solution, :is(.self-check, .try-it) details, .exercise + details, .qif-answer"
FURNITURE = (
    "script, style, summary, .headerlink, .run-box, .toctree-wrapper, .caption-number,"
    " .exercise-kind, .qif-still, .cell_output .output:not(.text_html)"
)
BLOCKS = ["p", "li", "dt", "dd", "td", "th", "div", "figcaption"]
CHAPTER = re.compile(r"(\d+|[A-Z])\. ")


def _words(*parts: Tag) -> str:
    return " ".join(" ".join(part.get_text() for part in parts).split())


def _passage(anchor: str, heading: str, body: Tag) -> dict[str, Any]:
    """Describe `body`, and take it out of the page so that no passage around it repeats it."""
    body.extract()
    code = _words(*(block.extract() for block in body.find_all("pre")))
    return {
        "anchor": anchor,
        "heading": heading,
        "text": _words(body),
        "bold": [_words(term) for term in body.find_all("strong")],
        "code": " ".join(sorted(set(re.findall(r"[A-Za-z]\w{2,}", code)))),
    }


def _definitions(article: Tag) -> Iterator[dict[str, Any]]:
    """Yield each term of a glossary, with the pages to which its definition points."""
    for term in article.select("dl.glossary > dt"):
        definition = term.find_next_sibling("dd")
        links = [link["href"].partition("#")[0] for link in definition.select("a.internal")]
        yield {
            "anchor": term["id"],
            "heading": _words(term),
            "text": _words(definition),
            "links": [link for link in links if link],
        }


def read_page(html: str) -> dict[str, Any]:
    """Return a page's title and its passages: sections, entries of the API and glossary terms."""
    start, end = html.index("<article"), html.rindex("</article>")
    article = BeautifulSoup(html[start:end], "html.parser")
    for part in article.select(f"{ANSWERS}, {FURNITURE}"):
        part.extract()
    for equation in article.select("div.math"):
        equation.replace_with(" … ")
    for block in article.find_all(BLOCKS):
        block.append(NavigableString(" "))
    title = _words(article.h1)
    terms = list(_definitions(article))
    for glossary in article.select("dl.glossary"):
        glossary.extract()
    passages = []
    for part in reversed(article.select("section[id]:has(> :is(h1, h2, h3, h4)), dl.py")):
        head = part.find(["dt", "h1", "h2", "h3", "h4"], recursive=False).extract()
        if part.name == "dl":
            anchor = head.get("id", "")
            passages.append(_passage(anchor, anchor.removeprefix("qifbook."), part) | {"api": True})
        else:
            passages.append(_passage("" if head.name == "h1" else part["id"], _words(head), part))
    return {
        "title": title,
        "chapter": bool(CHAPTER.match(title)),
        "passages": passages[::-1],
        "terms": terms,
    }


def write_passages(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    pages = []
    for name in sorted(app.env.found_docs):
        html = Path(app.builder.get_outfilename(name)).read_text(encoding="utf-8")
        pages.append({"url": app.builder.get_target_uri(name), **read_page(html)})
    # A script, because a page opened from the disk may not fetch.
    script = f"const PAGES = {json.dumps(pages, ensure_ascii=False, separators=(',', ':'))};"
    (Path(app.outdir) / "_static/passages.js").write_text(script, encoding="utf-8")


def typeset_results(app: Sphinx, pagename: str, *_: Any) -> None:
    """Give the search page MathJax, which Sphinx adds only to pages that have formulas."""
    if pagename == "search":
        app.builder.add_js_file(
            "", body=f"window.MathJax = {json.dumps(app.config.mathjax3_config)}"
        )
        app.builder.add_js_file(app.config.mathjax_path, defer="defer")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("html-page-context", typeset_results)
    app.connect("build-finished", write_passages)
    return {"parallel_read_safe": True}
