"""What a chapter can cite: pages, equations, figures, exercises, terms and the literature.

The numbers are counted in the sources, so that one notebook can be written without executing
any other chapter. A test compares them with the built site's.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pybtex.database import parse_file
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style
from qifbook_execution import is_chapter, read

from .myst import ExportError, walk


@dataclass(frozen=True)
class Target:
    """`kind` is "equation", "figure", "exercise" or "section"."""

    page: str
    kind: str
    number: str = ""
    title: str = ""


def figure_of(cell) -> dict:
    return cell.metadata.get("mystnb", {}).get("figure", {})


def pages(folder: Path) -> list[Path]:
    """The pages of the book in `folder`, in the order of its table of contents."""
    contents = folder.parent / "_toc.yml"
    text = contents.read_text("utf-8") if contents.exists() else ""
    names = re.findall(rf"^[ -]*(?:root|file): {re.escape(folder.name)}/([\w-]+)", text, re.M)
    return [path for name in names if (path := folder / f"{name}.md").exists()]


def glossary_entries(glossary: str) -> Iterator[tuple[list[str], str]]:
    """The terms that share a definition, and that definition."""
    for names, words in re.findall(r"((?:^\S.*\n)+)((?:(?:[ \t].*)?\n)+)", glossary + "\n", re.M):
        yield [name.strip() for name in names.splitlines()], textwrap.dedent(words).strip()


def term_label(term: str) -> str:
    return "term-" + re.sub(r"[^a-z0-9]+", "-", term.lower())


class Book:
    """The pages in one folder.

    Attributes
    ----------
    titles, headings : dict
        By a page's name, its title and the texts of all its headings.
    targets : dict
        The `Target` of each label.
    terms : dict
        By a term in lower case, the label of its entry and its definition.
    cited : set
        The keys of all the works that any page cites.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.titles, self.headings, self.targets, self.terms = {}, {}, {}, {}
        self.cited = set()
        for path in sorted(folder.glob("[!.]*.md")):
            for keys in re.findall(r"\{cite[:pt]*\}`([^`]+)`", path.read_text("utf-8")):
                self.cited.update(key.strip() for key in keys.split(","))
            self._scan(path)

    def _scan(self, path: Path) -> None:
        page, counts, waiting = path.stem, Counter(), []
        headings = self.headings[page] = []

        def count(kind: str, label: str | None, title: str = "") -> None:
            counts[kind] += 1
            chapter = re.match(r"(\d+|[A-Z])\. ", self.titles.get(page, ""))
            number = f"{chapter[1]}.{counts[kind]}" if chapter else str(counts[kind])
            if label in self.targets:
                raise ExportError(
                    f"{path}: {self.targets[label].page}.md has the label {label} too"
                )
            if label:
                self.targets[label] = Target(page, kind, number, title)

        def scan(text: str) -> None:
            for block in walk(text):
                if block.kind == "heading":
                    self.titles.setdefault(page, block.body)
                    headings.append(block.body)
                    while waiting:
                        self.targets[waiting.pop()] = Target(page, "section", title=block.body)
                elif block.kind == "target":
                    waiting.append(block.body)
                elif block.kind == "math" and block.options.get("label"):
                    count("equation", block.options["label"])
                elif block.kind in ("exercise", "exercise-start"):
                    count("exercise", block.options.get("label"), block.argument)
                elif block.kind == "figure":
                    count("figure", block.options.get("name"))
                elif block.kind == "glossary":
                    self._define(page, block.body)
                elif name := block.options.get("name"):
                    self.targets[name] = Target(page, "section", title=block.argument)

        if not is_chapter(path):
            return scan(path.read_text("utf-8"))
        for cell in read(path).cells:
            if cell.cell_type == "markdown":
                scan(cell.source)
            elif figure_of(cell):
                count("figure", figure_of(cell).get("name"))

    def _define(self, page: str, glossary: str) -> None:
        for names, definition in glossary_entries(glossary):
            label = term_label(names[0])
            self.targets[label] = Target(page, "section", title=names[0])
            self.terms.update({name.lower(): (label, definition) for name in names})

    def following(self, page: str) -> str | None:
        """The page after this one in the table of contents."""
        order = [path.stem for path in pages(self.folder)]
        return dict(zip(order, order[1:])).get(page)

    @cached_property
    def literature(self) -> dict:
        file = self.folder / "references.bib"
        return parse_file(file, encoding="utf-8").entries if file.exists() else {}

    def cite(self, key: str) -> tuple[str, str]:
        """The authors as the text names them, and the year."""
        if key not in self.literature:
            raise ExportError(f"references.bib has no entry {key}")
        entry = self.literature[key]
        names = [
            str(Text.from_latex(" ".join(person.prelast_names + person.last_names)))
            for person in entry.persons.get("author") or entry.persons.get("editor", [])
        ]
        authors = " and ".join(names) if len(names) < 3 else f"{names[0]} *et al.*"
        return authors, entry.fields.get("year", "n.d.")

    def bibliography(self, keys: set[str]) -> dict[str, str]:
        """The entries as HTML, in the order and the style of the site's bibliography."""
        entries = Style().format_entries([self.literature[key] for key in sorted(keys)])
        return {
            entry.key: re.sub(r"</?span.*?>", "", " ".join(entry.text.render_as("html").split()))
            for entry in entries
        }
