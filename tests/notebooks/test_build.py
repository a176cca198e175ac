"""A repeated build redoes what a change affects, and ends as a build from nothing would."""

import json
import re
from types import SimpleNamespace

import qifbook_execution
from bs4 import BeautifulSoup
from qifbook_execution import Execution, Executor, chapters, environment

BUILD = "-c", "from jupyter_book.cli.main import main; main()", "build", ".", "-W", "-n"


def build(project, **settings):
    code, said = project.python(*BUILD, "--keep-going", **settings)
    return code, re.sub(r"\x1b\[[\d;]*m", "", said)


def page(project, name):
    return BeautifulSoup(
        (project.root / f"_build/html/book/{name}.html").read_bytes(), "html.parser"
    )


def test_only_what_changed_is_redone(project):
    code, said = build(project)
    assert code == 0, said
    assert project.runs() == ["first", "second"]
    first = page(project, "01-first").article.text
    assert "x = 1.4142" in first and "assert" not in first

    project.edit("book/01-first.md", "A square", "A tile")
    code, said = build(project)
    assert code == 0 and project.runs() == [] and "02-second" not in said
    assert "A tile" in page(project, "01-first").figcaption.text

    project.edit("book/01-first.md", "$$ a = b", "$$ c $$ (eq-new)\n\n$$ a = b")
    project.edit("book/01-first.md", "2**0.5", "2.1**0.5")
    assert build(project)[0] == 0 and project.runs() == ["first"]
    assert "See (1.2) and Fig. 1.1" in page(project, "02-second").article.text


def test_a_fault_fails_every_build_until_it_is_mended(project):
    assert build(project)[0] == 0
    project.edit("book/01-first.md", "eq-one", "eq-other")  # the other chapter cites it
    project.edit("book/01-first.md", "1.4 < x", "1.45 < x")
    for _ in range(2):
        code, said = build(project)
        assert code != 0 and "a check fails" in said and re.search("02-second.*eq-one", said), said
    project.edit("book/01-first.md", "eq-other", "eq-one")
    project.edit("book/01-first.md", "1.45 < x", "1.4 < x")
    assert build(project)[0] == 0


def test_the_download_is_the_notebook(project):
    assert project.python("scripts/refresh.py")[0] == 0 and project.runs()
    assert build(project)[0] == 0 and project.runs() == []
    link = page(project, "01-first").select_one("a.btn-download-notebook-button")["href"]
    download, notebook = (
        project.root / "_build/html/book" / link,
        project.root / "book/01-first.ipynb",
    )
    assert download.read_bytes() == notebook.read_bytes()
    assert page(project, "01-first").select("a[href*=colab]") == []

    assert build(project, QIFBOOK_REPOSITORY="https://github.com/owner/name")[0] == 0
    colab = page(project, "01-first").select_one(".run-box a[href*=colab]")["href"]
    assert colab.endswith("/github/owner/name/blob/HEAD/book/01-first.ipynb")
    install, *rest = json.loads(download.read_bytes())["cells"]
    assert "git+https://github.com/owner/name" in "".join(install["source"])
    assert len(rest) == len(json.loads(notebook.read_bytes())["cells"])


def test_a_warning_is_a_fault(project):
    path = project.write("03-third", "```{code-cell}\nimport warnings\nwarnings.warn('odd')\n```\n")
    (fault,) = Executor(project.root).result(path).faults
    assert re.search(r"(?s)03-third\.md:8: a cell warns.*odd", fault)


def test_the_key_follows_the_package_the_pins_and_the_data(project, monkeypatch):
    kernel = project.root / "qifbook/network/kernel.py"
    (cache := kernel.parent / "__pycache__").mkdir(parents=True)
    spec = SimpleNamespace(origin=project.root / "qifbook/__init__.py")
    monkeypatch.setattr(qifbook_execution, "util", SimpleNamespace(find_spec=lambda name: spec))
    for file, matters in (
        (kernel, True),
        (project.root / "requirements.txt", True),
        (project.root / "book/weights.csv", True),
        (cache / "kernel.nbi", False),
        (project.root / "book/index.md", False),
        (project.root / "book/01-first.ipynb", False),
    ):
        before = environment(project.root)
        file.write_text("numpy==0.1")
        assert (environment(project.root) != before) == matters, file


def test_the_chapter_that_took_longest_starts_first(project, monkeypatch):
    def execute(path, code):
        return Execution([[] for _ in code], [], seconds=9.0 if "second" in path.name else 1.0)

    monkeypatch.setattr(qifbook_execution, "execute", execute)
    paths, executor = chapters(project.root / "book"), Executor(project.root)
    assert executor.start(paths) == paths  # by the amount of code
    assert [executor.result(path).reused for path in paths] == [False, False]
    assert executor.start(paths) == paths[::-1]
    assert [executor.result(path).reused for path in paths] == [True, True]
