"""The chapters as a reader meets them in JupyterLab, with the settings that Binder reads."""

import re

import nbformat
import pytest
import tinker
from qifbook_execution import read

from .viewers import CHAPTERS, RAW, SAMPLE, SEEN, assert_as_on_the_site

NOTEBOOK = ".jp-NotebookPanel:not(.lm-mod-hidden) .jp-Notebook"
REFERENCE = ["glossary", "notation", "api", "literature", "assignments", "paper-map"]
FOLDED = "# Solution: click to show the code|# Check of what the text says|Output of the solution"

OPEN = """async ([path, start]) => {
  for (const widget of [...jupyterapp.shell.widgets("main")]) if (widget.context) widget.dispose();
  const kernelPreference = { shouldStart: start, canStart: start };
  window.panel = await jupyterapp.commands.execute("docmanager:open", { path, kernelPreference });
  await panel.revealed;
  if (start) await panel.sessionContext.ready;
}"""

ALL_RENDERED = """() => panel.content.widgets.every((cell) => cell.isHidden || (
  cell.model.type === "markdown"
    ? /^[^$]+$/.test(cell.node.querySelector(".jp-RenderedMarkdown")?.textContent ?? "")
    : !cell.isPlaceholder()))"""

IS_IN_SIGHT = """(label) => {
  const cell = jupyterapp.shell.currentWidget.content.widgets.find((own) => own.model.id === label);
  const top = cell?.node.getBoundingClientRect().top;
  return top > 0 && top < innerHeight - 50;
}"""

# A cell off the screen has no text, unless it is told to.
WORDS = """(cells) => cells.map((cell) => {
  cell.style.contentVisibility = "visible";
  return cell.checkVisibility() ? cell.innerText.trim() : "";
})"""


@pytest.fixture(scope="module")
def page(browser, lab):
    with browser.new_context(viewport={"width": 1200, "height": 900}) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.goto(lab.url("book/notation.md"))
        page.locator(".jp-Document").wait_for()
        yield page


def command(page, name):
    page.evaluate("async (name) => { await jupyterapp.commands.execute(name); }", name)


def show(page, path, *, kernel=False):
    page.evaluate(OPEN, [path, kernel])
    page.wait_for_function(ALL_RENDERED)
    return page.locator(NOTEBOOK)


def unfold(page):
    """Open the section of solutions and their outputs, as a reader can."""
    command(page, "notebook:expand-all-headings")
    command(page, "notebook:show-all-cell-outputs")
    page.wait_for_function(ALL_RENDERED)


def words(notebook):
    return notebook.locator(".jp-Cell").evaluate_all(WORDS)


def assert_still(notebook):
    explorer = notebook.locator(".jp-CodeCell", has_text="A still picture").first
    explorer.scroll_into_view_if_needed()
    explorer.get_by_text("To get the sliders").wait_for()
    assert explorer.locator("img:visible").count() == 1
    assert explorer.get_by_role("slider").count() == 0
    assert not re.search(r"(?i)\bdrag\b|widget|not found", explorer.inner_text())


def test_a_markdown_page_opens_rendered(page):
    page.evaluate(OPEN, ["book/notation.md", False])
    page.locator(".jp-MarkdownViewer table").first.wait_for()
    page.locator(".jp-MarkdownViewer mjx-container").nth(10).wait_for()


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_is_rendered_with_its_solutions_closed(page, lab, site_folder, name):
    cells = nbformat.read(lab.root / f"book/{name}.ipynb", as_version=4).cells
    notebook = show(page, f"book/{name}.ipynb")
    assert not re.search("Solution to exercise|# Solution|<Figure size", "".join(words(notebook)))

    command(page, "notebook:expand-all-headings")
    page.wait_for_function(ALL_RENDERED)
    assert notebook.locator("details[open]").count() == 0
    for cell, shown in zip(cells, words(notebook), strict=True):
        if {"solution", "check"} & set(cell.metadata.get("tags", [])):
            assert re.sub(FOLDED, "", shown).strip() == ""

    unfold(page)
    assert_as_on_the_site(notebook, site_folder, name)


def test_a_solution_opens(page):
    notebook = show(page, f"book/{SAMPLE[0]}.ipynb")
    notebook.get_by_role("link", name="The solution").first.click()
    notebook.locator(".jp-showHiddenCellsButton").first.click()
    prose = notebook.locator("details", has_text="Solution to exercise").first
    prose.locator("summary").click()
    assert prose.locator("p").first.is_visible()
    label = notebook.locator(".jp-InputPlaceholder", has_text="# Solution").first
    label.locator(".jp-Placeholder-content").click()
    code = notebook.locator(".cm-content:visible", has_text="# Solution").first
    assert len(code.inner_text().splitlines()) > 1


@pytest.mark.parametrize("kind", ["eq", "fig", "term"])
def test_a_link_reaches_its_place_in_another_notebook(page, kind):
    notebook = show(page, "book/literature.ipynb" if kind == "term" else "book/paper-map.ipynb")
    link = notebook.locator(f"a[href*='#cell-id={kind}-']:visible").first
    label = link.get_attribute("href").rpartition("=")[2]
    link.click()
    page.wait_for_function(IS_IN_SIGHT, arg=label)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_reference_page_is_rendered(page, name):
    seen = show(page, f"book/{name}.ipynb").evaluate(SEEN)
    assert seen["errors"] == [] and RAW.findall(seen["text"]) == [] and len(seen["text"]) > 1000


def test_an_assignment_opens_from_its_link(page):
    show(page, "book/assignments.ipynb").get_by_role("link", name="Open assignment 1").click()
    page.locator(NOTEBOOK).get_by_role("heading", name="Assignment 1.").wait_for()


def test_a_changed_number_gets_calm_lines_and_no_error(page, lab):
    notebook = nbformat.read(lab.root / "book/06-steady-states.ipynb", as_version=4)
    tinker.change(notebook, tinker.own_change(read(lab.root / "book/06-steady-states.md")))
    check = 'with qb.checking("J is 15"):\n    assert J == 15'
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbformat.write(notebook, lab.root / "book/changed.ipynb")
    shown = show(page, "book/changed.ipynb", kernel=True)
    command(page, "notebook:run-all-cells")
    assert shown.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    assert tinker.CALM in "".join(words(shown)) and "Compiling" not in "".join(words(shown))
    page.evaluate("() => panel.sessionContext.shutdown()")


@pytest.mark.parametrize("name", SAMPLE)
def test_run_all_then_save_and_reopen(page, lab, site_folder, name):
    path = f"book/run-{name}.ipynb"
    stored = nbformat.read(lab.root / f"book/{name}.ipynb", as_version=4)
    nbformat.write(stored, lab.root / path)
    notebook = show(page, path, kernel=True)
    assert_still(notebook)

    command(page, "notebook:run-all-cells")
    assert "# Solution" not in "".join(words(notebook))
    notebook.locator(".jp-showHiddenCellsButton").first.click()  # which opens that solution alone
    assert "".join(words(notebook)).count("Solution to exercise") == 1
    explorer = notebook.locator(".jp-CodeCell", has_text="A still picture").first
    explorer.get_by_role("slider").first.wait_for()
    assert explorer.locator("img:visible").count() == 1
    assert not re.search(r"(?i)\bdrag\b|still picture", explorer.inner_text())
    unfold(page)
    assert_as_on_the_site(notebook, site_folder, name)

    command(page, "docmanager:save")
    assert printed(nbformat.read(lab.root / path, as_version=4)) == printed(stored)
    page.evaluate("() => panel.sessionContext.shutdown()")
    notebook = show(page, path, kernel=True)
    notebook.get_by_text("model not found").wait_for(state="attached")  # but out of sight
    assert_still(notebook)
    assert_as_on_the_site(notebook, site_folder, name)
    page.evaluate("() => panel.sessionContext.shutdown()")

    # To anyone else it is a notebook that is not trusted.
    theirs = nbformat.read(lab.root / path, as_version=4)
    theirs.metadata["title"] = "Changed elsewhere"
    nbformat.write(theirs, lab.root / path)
    assert_still(show(page, path))


def printed(notebook):
    """For each code cell, its printed lines, its errors and the number of its pictures."""
    return [
        (
            re.sub(r"≈ *\S+", "≈", "".join(output.get("text", "") for output in cell.outputs)),
            [output.ename for output in cell.outputs if output.output_type == "error"],
            sum("image/png" in output.get("data", {}) for output in cell.outputs),
        )
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]
