"""The notebooks in book/ are what their texts give, and store all that nbval and a reader need."""

import io
import re
from base64 import b64decode
from functools import cache
from pathlib import Path

import pytest
import refresh
from exporter.conventions import breaches
from exporter.layout import export
from exporter.myst import EXTENSIONS, walk
from exporter.outputs import pictures
from exporter.references import Book, pages
from exporter.tooltip import tooltip
from PIL import Image
from qifbook_execution import chapters, code_cells, read, tags
from qifbook_repository import set_install_cell

ROOT = Path(__file__).resolve().parents[1]
SOURCES, PAGES = chapters(), pages(ROOT / "book")
every = pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
every_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)


@cache
def book():
    return Book(ROOT / "book")


@cache
def notebook(path):
    return read(path.with_suffix(".ipynb"))


def prose(cells):
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def test_every_page_is_a_pair_and_in_the_table_of_contents():
    names = {path.stem for path in PAGES}
    assert names == {path.stem for path in (ROOT / "book").glob("[!.]*.ipynb")}
    assert {"index", "08-chaos"} <= {path.stem for path in SOURCES} < names


def test_the_notebooks_and_the_site_read_the_same_myst():
    named = re.search(r"myst_enable_extensions: \[(.*)\]", (ROOT / "_config.yml").read_text())
    assert set(named[1].split(", ")) == EXTENSIONS


@every_page
def test_notebook_is_what_its_text_gives(path):
    def content(notebook):
        return [(cell.source, tags(cell), cell.metadata.get("alt")) for cell in notebook.cells]

    expected = export(path, book())
    set_install_cell(expected, refresh.recorded_repository(notebook(path)))
    assert content(notebook(path)) == content(expected), "edit the .md, then run make refresh"


@every
def test_outputs_are_stored_and_none_is_exempt(path):
    code = code_cells(notebook(path))
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        assert "nbval" not in (cell.source + str(tags(cell))).lower()
        assert not {"raises-exception", "skip-execution"} & set(tags(cell))
        if re.search(r"^print\(", cell.source, re.M):
            assert any("text" in output for output in cell.outputs), cell.source
        if re.search(r"^(plt\.show\(|qb\.explore\()", cell.source, re.M):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)
        assert "jupyter.widget" not in str(cell.outputs) and "<script" not in str(cell.outputs)
    assert any(output.get("name") == "stdout" for cell in code for output in cell.outputs)


@every
def test_chapter_shows_numbers_and_checks_those_that_nbval_masks(path):
    assert list(breaches(notebook(path))) == []


@every_page
def test_no_myst_is_left(path):
    assert (
        re.findall(r"\{[\w:-]+\}`|```\{|^:::|^\(\S+\)=$", prose(notebook(path).cells), re.M) == []
    )


@every_page
def test_links_lead_somewhere(path):
    text = prose(notebook(path).cells)
    links = re.findall(
        r'\]\((?!\w+:)([\w./-]*)#?([^\s()]*)(?: ".*?")?\)', re.sub(r"\$.*?\$", "", text)
    )
    assert links
    for file, fragment in links:
        assert (path.parent / file).exists(), file
        assert not re.fullmatch(r"[\w-]+\.md", file), "JupyterLab would show raw MyST"
        if fragment.startswith("cell-id="):
            assert fragment[8:] in [cell.id for cell in notebook(path.parent / file).cells]
        elif fragment and not file.endswith(".md"):
            there = prose(notebook(path.parent / file if file else path).cells)
            headings = [line.replace(" ", "-") for line in re.findall(r"^#+ (.*)", there, re.M)]
            heading = fragment.replace("%28", "(").replace("%29", ")")
            is_anchor = not file and f'<a id="{fragment}">' in there  # none is found from elsewhere
            assert is_anchor or heading in headings, (file, fragment)


def test_the_last_links_lead_through_the_whole_book():
    for path, following in zip(PAGES, PAGES[1:]):
        assert f"]({following.stem}.ipynb)." in notebook(path).cells[-1].source


def test_no_tex_is_left_in_a_tooltip():
    assert [term for term, (_, words) in book().terms.items() if "\\" in tooltip(words)] == []


def test_figures_are_light():
    """The hundred figures of the first seventeen chapters were allowed 5 MB."""
    sizes = [len(data["image/png"]) for path in SOURCES for data in pictures(notebook(path))]
    assert len(sizes) >= 100 and sum(sizes) / len(sizes) < 40_000


@every
def test_figures_keep_their_white_paper(path):
    """Pale heat maps share a colour of the palette with the paper, and would tint it."""
    for data in pictures(notebook(path)):
        picture = Image.open(io.BytesIO(b64decode(data["image/png"]))).convert("RGB")
        assert picture.getpixel((0, 0)) == (255, 255, 255)


@pytest.mark.parametrize("path", [p for p in SOURCES if p.stem != "index"], ids=lambda p: p.stem)
def test_each_chapter_has_graded_exercises_with_hints_and_solutions(path):
    cells = read(path).cells
    blocks = list(walk(prose(cells)))
    exercises = [block for block in blocks if block.kind.startswith("exercise") and block.argument]
    stars = [re.search("★+", block.argument)[0] for block in exercises]
    assert len(exercises) >= 3 and len(set(stars)) > 1
    solutions = [block.argument for block in blocks if block.kind in ("solution", "solution-start")]
    assert [block.options["label"] for block in exercises] == solutions
    assert sum(block.argument.startswith("Hint") for block in blocks) >= len(exercises)
    assert sum("solution" in tags(cell) for cell in cells) >= len(exercises)
