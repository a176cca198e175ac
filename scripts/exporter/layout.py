"""Lay a chapter out as a plain notebook: the text, then the solutions, then the references.

No viewer can fold a code cell inside a <details>, so the solutions go last, under a heading
that warns. Each viewer is then asked in its own way to keep them closed. Running a cell opens
its output, but not a collapsed heading, so each solution has a heading of its own.

In another notebook JupyterLab finds a heading or a cell, but no anchor. So whatever has a label
begins a cell, that cell takes the label as its id, and links from elsewhere name the cell.
"""

import hashlib
import re
from collections import Counter
from functools import cache
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell
from qifbook_execution import LANGUAGE, is_chapter, read, tags

from . import api
from .myst import Block, ExportError, blocks
from .plain import Translator, anchor, folded
from .references import Book, figure_of, glossary_entries, term_label

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": LANGUAGE,
}
# JupyterLab shows the first line of whatever it folds, so that line must give nothing away.
LABELS = {
    "check": "# Check of what the text says\n",
    "solution": "# Solution: click to show the code\n",
}
FOLDED = {"check", "solution", "hide-input", "remove-input", "remove-cell"}
SOLUTIONS = """## Solutions

**Stop here if you have not tried the exercises.** Their solutions follow, and some viewers cannot
fold the code away."""
COLLAPSED = "jp-MarkdownHeadingCollapsed"
ANCHOR = re.compile(r'<a id="([\w-]{1,64})">', re.ASCII)
ELSEWHERE = re.compile(r"(?<=\]\()([\w-]+)\.ipynb#([\w-]+)(?=[ )])")


class Layout:
    """Collects the cells of one chapter. `cells` is the list that is being filled."""

    def __init__(self, book: Book, page: str) -> None:
        self.book, self.plain = book, Translator(book, page)
        self.body, self.solutions = [], []
        self.cells, self.prose = self.body, []
        self.solving: str | None = None  # the label of the exercise, inside its solution
        self.solved: list[str] = []

    def flush(self) -> None:
        """End the Markdown cell."""
        text = re.sub(r"\n{3,}", "\n\n", "\n".join(self.prose)).strip("\n")
        self.prose = []
        if self.solving and self.solving not in self.solved:
            self.solved.append(self.solving)
            number = self.plain.target(self.solving).number
            text += f"\n\n[Back to the exercise](#{self.solving})"
            heading = f"### Solution {number} {anchor(self.tag())}"
            box = folded(f"Solution to exercise {number}", text.strip(), f' class="{self.tag()}"')
            self.cells.append(new_markdown_cell(heading, metadata={COLLAPSED: True}))
            self.cells.append(new_markdown_cell(box))
        elif text.strip():
            self.add(new_markdown_cell(folded("Continued", text) if self.solving else text))

    def tag(self) -> str:
        return f"solution-{self.solving}"

    def add(self, cell: NotebookNode) -> None:
        if self.solving:
            cell.metadata["tags"] = [*tags(cell), self.tag()]
        self.cells.append(cell)

    def markdown(self, myst: str) -> None:
        for block in blocks(myst):
            if block.kind in ("exercise", "exercise-start"):
                self.exercise(block)
            elif block.kind in ("solution", "solution-start"):
                self.start_solution(block.argument)
                self.markdown(block.body)
                if block.kind == "solution":
                    self.end_solution()
            elif block.kind == "solution-end":
                self.end_solution()
            elif block.kind == "glossary":
                self.glossary(block.body)
            elif block.kind == "eval-rst":
                for entry in api.entries(block.body):
                    self.flush()
                    self.prose.append(entry)
            elif block.kind == "bibliography":
                self.plain.cited |= self.book.cited
            elif block.kind != "exercise-end":
                if self.begins_a_cell(block):
                    self.flush()
                self.prose.append(self.plain.block(block))

    def begins_a_cell(self, block: Block) -> bool:
        labelled = block.kind == "target" or block.options.get("label") or block.options.get("name")
        after_target = re.fullmatch(r'<a id="\S+"></a>', "".join(self.prose).strip())
        inside = self.solving or block.indent or after_target
        return bool(labelled or block.kind == "heading") and not inside

    def glossary(self, body: str) -> None:
        for names, definition in glossary_entries(body):
            self.flush()
            terms = ", ".join(f"**{name}**" for name in names)
            self.prose += [f"{anchor(term_label(names[0]))}{terms}  ", self.plain.text(definition)]

    def exercise(self, block: Block) -> None:
        if not (label := block.options.get("label")):
            raise ExportError(f"the exercise {block.argument!r} needs a :label:")
        self.flush()
        title = re.sub(r"(★, )both\)$", r"\1pen and code)", self.plain.inline(block.argument))
        heading = f"### Exercise {self.plain.target(label).number}: {title}".rstrip(": ")
        self.prose += [heading, "", anchor(label), "", self.plain.text(block.body)]

    def start_solution(self, label: str) -> None:
        if self.solving:
            raise ExportError(f"the solution of {self.solving} has no {{solution-end}}")
        self.prose.append(f"\n[The solution](#solution-{label}) is at the end of the notebook.")
        self.flush()
        self.cells, self.solving = self.solutions, label

    def end_solution(self) -> None:
        self.flush()
        self.cells, self.solving = self.body, None

    def code(self, source: NotebookNode) -> None:
        if ("solution" in tags(source)) != bool(self.solving):
            raise ExportError("the code cells of a solution, and no others, have the tag solution")
        figure = figure_of(source)
        if figure and not (figure.get("name") and figure.get("caption")):
            raise ExportError("a figure needs a name and a caption")
        mark = anchor(figure["name"]) if figure else ""
        if mark and "".join(self.prose).strip():  # a link should land above the picture
            self.prose.append(f"\n{mark}")
            mark = ""
        self.flush()
        label = next((LABELS[tag] for tag in LABELS if tag in tags(source)), "")
        cell = new_code_cell(
            label * (not source.source.startswith("%%")) + source.source.strip("\n")
        )
        if tags(source):
            cell.metadata["tags"] = list(tags(source))
        if FOLDED.intersection(tags(source)):
            cell.metadata.update(jupyter={"source_hidden": True}, cellView="form")  # Lab, Colab
        if self.solving:
            cell.metadata.jupyter["outputs_hidden"] = cell.metadata["collapsed"] = True
        if alt := source.metadata.get("mystnb", {}).get("image", {}).get("alt"):
            cell.metadata["alt"] = alt
        self.add(cell)
        if figure:
            cell.metadata["figure"] = name = figure["name"]
            caption = f"**{self.plain.role_words(name)}** {self.plain.text(figure['caption'])}"
            self.add(new_markdown_cell(mark + caption))

    def finish(self) -> list[NotebookNode]:
        if self.solving:
            raise ExportError(f"the solution of {self.solving} has no {{solution-end}}")
        self.flush()
        cells = self.body
        if self.solutions:
            cells += [new_markdown_cell(SOLUTIONS), *self.solutions]
        entries = self.book.bibliography(self.plain.cited)
        end = [f"{anchor(self.plain.local(key))}{entry}" for key, entry in entries.items()]
        end[:0] = ["## References"] * bool(end)
        # nbconvert folds nothing, but it keeps a style sheet and makes a class of each tag.
        hidden = [
            f"body:has(details.solution-{label}:not([open])) .celltag_solution-{label}"
            for label in self.solved
        ] + [".celltag_check"] * any("check" in tags(cell) for cell in cells)
        if hidden:
            end.append("<style>\n" + ",\n".join(hidden) + " { display: none; }\n</style>")
        return cells + [
            new_markdown_cell(text) for text in ("\n\n".join(end), self.onward()) if text
        ]

    def onward(self) -> str:
        """The last cell. Its heading ends the collapsed section above it."""
        page, links = self.plain.page, []
        if following := self.book.following(page):
            links.append(f"Next: [{self.book.titles[following]}]({following}.ipynb).")
        if page != "index" and "index" in self.book.titles:
            links.append("Back to [the first page](index.ipynb).")
        return "## Where next\n\n" + " ".join(links) if links else ""


def lay_out(path: Path, book: Book) -> list[NotebookNode]:
    layout, place = Layout(book, path.stem), path
    whole = new_markdown_cell(path.read_text("utf-8"), metadata={"line": 1})
    try:
        for cell in read(path).cells if is_chapter(path) else [whole]:
            place = f"{path}, from line {cell.metadata.line}"
            if cell.cell_type == "markdown":
                layout.markdown(cell.source)
            elif cell.cell_type == "code":
                layout.code(cell)
            else:
                raise ExportError("a notebook cannot show a raw cell")
        return layout.finish()
    except ExportError as error:
        raise ExportError(f"{place}: {error}") from None


def name_cells(cells: list[NotebookNode], book: Book) -> dict[str, str]:
    """Give each cell an id that changes only with its text, and return the id for each label."""
    seen, homes = Counter(), {}
    for cell in cells:
        anchors = [label for label in ANCHOR.findall(cell.source) if label in book.targets]
        labels = [label for label in anchors if book.targets[label].kind != "figure"]
        labels += [cell.metadata.figure] if "figure" in cell.metadata else []
        seen[cell.source] += 1
        digest = hashlib.sha256(f"{seen[cell.source]}{cell.source}".encode()).hexdigest()
        cell.id = labels[0] if labels else digest[:8]
        homes.update(dict.fromkeys(labels, cell.id))
    return homes


@cache
def homes_in(page: str, book: Book) -> dict[str, str]:
    try:
        return name_cells(lay_out(book.folder / f"{page}.md", book), book)
    except (ExportError, OSError):  # that page's fault is reported when it is exported
        return {}


def export(path: Path, book: Book) -> NotebookNode:
    """The notebook of the page at `path`, as yet without outputs."""

    def to_the_cell(link: re.Match) -> str:
        home = homes_in(link[1], book).get(link[2])
        return f"{link[1]}.ipynb#cell-id={home}" if home else link[0]

    cells = lay_out(path, book)
    name_cells(cells, book)
    notebook = nbformat.v4.new_notebook(cells=cells, metadata=nbformat.from_dict(METADATA))
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = ELSEWHERE.sub(to_the_cell, cell.source)
        if COLLAPSED in cell.metadata:
            cell.metadata["id"] = cell.id
    if collapsed := [cell.id for cell in cells if COLLAPSED in cell.metadata]:
        notebook.metadata["colab"] = {"collapsed_sections": collapsed}
    return notebook
