"""What a reader sees of a chapter: on the site, and in any viewer of its notebook."""

import re
from pathlib import Path

from bs4 import BeautifulSoup

BOOK = Path(__file__).resolve().parents[2] / "book"
CHAPTERS = sorted(path.stem for path in BOOK.glob("*.ipynb") if re.match(r"(\d\d|\w)-", path.name))
SAMPLE = ["01-qif-neuron", "05-firing-rate-equations", "09-ott-antonsen"]  # each has an explorer
RAW = re.compile(r"\{[\w:-]+\}|```|:::|\$|\\[a-z]{2,}|\]\(|\*\*|\b(?:fig|eq|ex)-\w+-|display: ")

# Formulas are left out of the words. MathJax draws a letter through the name of its class.
SEEN = """(root) => {
  const all = (selector) => [...root.querySelectorAll(selector)];
  const words = (node, without = "") => {
    const copy = node.cloneNode(true);
    copy.querySelectorAll(`mjx-container, style, .anchor-link, .jp-InternalAnchorLink${without}`)
      .forEach((part) => part.remove());
    return copy.textContent;
  };
  const letter = (c) =>
    c.textContent || String.fromCodePoint(parseInt(c.className.match(/mjx-c(\\w+)/)[1], 16));
  const prose = ".jp-RenderedMarkdown";
  return {
    captions: all(`${prose} p > strong`).filter((e) => /^Fig\\. [\\w.]+$/.test(e.textContent))
      .map((e) => words(e.parentElement)),
    equations: all(`${prose} mjx-labels`)
      .map((e) => [...e.querySelectorAll("mjx-c")].map(letter).join("")),
    exercises: all(`${prose} h3`).map((e) => words(e)).filter((t) => /^Exercise /.test(t)),
    pictures: all(".jp-RenderedImage img").filter((e) => e.naturalWidth > 100).length,
    text: all(prose).map((e) => words(e, ", code, pre")).join("\\n"),
    errors: all("mjx-merror, mjx-mtext[style*=red]").map((e) => e.closest("p").textContent),
  };
}"""


def letters(text):
    return re.sub(r"\W", "", text)


def on_the_site(site_folder, name):
    article = BeautifulSoup((site_folder / f"book/{name}.html").read_bytes(), "html.parser").article
    equations = [number.text.rstrip("#") for number in article.select(".eqno")]
    for formula in article.select(".math"):
        formula.decompose()
    return {
        "captions": sorted(letters(caption.text) for caption in article.select("figcaption")),
        "equations": sorted(equations),
        "exercises": [own.text.strip() for own in article.select(".exercise .caption-number")],
        "cited": {own.text for own in article.select("a .std-numref, a[href*='#equation-']")},
    }


def assert_as_on_the_site(notebook, site_folder, name):
    """`notebook` is the locator of all cells, once their formulas are set."""
    seen, site = notebook.evaluate(SEEN), on_the_site(site_folder, name)
    assert seen["errors"] == [] and RAW.findall(seen["text"]) == []
    assert sorted(map(letters, seen["captions"])) == site["captions"] != []
    assert seen["pictures"] >= len(site["captions"])
    assert sorted(seen["equations"]) == site["equations"]
    assert [title.split(":")[0] for title in seen["exercises"]] == site["exercises"] != []
    assert [words for words in site["cited"] if words not in seen["text"]] == []
