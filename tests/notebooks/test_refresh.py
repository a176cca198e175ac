import subprocess
import sys
from importlib import util

import nbformat
import pytest
from qifbook_repository import Repository, set_install_cell

FIRST, REFRESH = "book/01-first.ipynb", "scripts/refresh.py"
NBVAL = "-m", "pytest", "--nbval", "--nbval-current-env"
URL = "https://github.com/owner/name"


def test_a_refresh_is_repeatable_and_respects_edits(project):
    path = project.root / FIRST
    assert project.python(REFRESH, FIRST)[0] == 0
    assert project.runs() == ["first"] and not (project.root / "book/02-second.ipynb").exists()
    written = path.read_bytes()
    nbformat.validate(notebook := nbformat.read(path, 4))
    assert "image/png" in notebook.cells[2].outputs[0].data
    assert notebook.cells[3].source == "**Fig. 1.1** A square, after [(1.1)](#eq-one)."

    (project.root / "_build/executed/01-first.json").write_text('{"key": "cut sho')
    assert project.python(REFRESH)[0] == 0
    assert project.runs() == ["first", "second"] and path.read_bytes() == written

    project.edit(FIRST, "A square", "My square")
    code, said = project.python(REFRESH)
    assert (
        code == 1 and "+**Fig. 1.1** My square" in said and "My square" in path.read_text("utf-8")
    )

    assert project.python(REFRESH, "--force")[0] == 0
    (copy,) = project.root.glob("book/.ipynb_checkpoints/*")
    assert path.read_bytes() == written and "My square" in copy.read_text("utf-8")

    project.edit("book/01-first.md", "A square", "A tile")
    assert project.python(REFRESH)[0] == 0
    assert project.runs() == [] and "A tile" in path.read_text("utf-8")

    project.edit("book/01-first.md", "1.4 < x", "1.45 < x")
    code, said = project.python(REFRESH)
    assert code == 1 and "a check fails" in said and "1.45" not in path.read_text("utf-8")


def test_nbval_masks_only_the_number_after_the_sign(project):
    assert project.python(REFRESH, FIRST)[0] == 0
    changes = {
        "masked": ("≈ 0.141", "≈ -2.5e-03"),
        "before": ("1.4142", "1.4143"),
        "after": ("0.141 in 300", "0.141 in 301"),
        "bound": ("1.4 < x", "1.45 < x"),
    }
    for name, (old, new) in changes.items():
        (project.root / f"book/{name}.ipynb").write_bytes((project.root / FIRST).read_bytes())
        project.edit(f"book/{name}.ipynb", old, new)
    _, said = project.python(*NBVAL, *(f"book/{name}.ipynb" for name in changes))
    assert "3 failed, 5 passed" in said and "FAILED book/masked" not in said


def test_a_notebook_without_a_text_is_refreshed_in_place(project):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("print(f'{2**0.5:.4f}')")])
    nbformat.write(notebook, project.root / "own.ipynb")
    assert project.python(REFRESH, "own.ipynb")[0] == 0
    (cell,) = nbformat.read(project.root / "own.ipynb", 4).cells
    assert (cell.source, cell.outputs[0].text) == (notebook.cells[0].source, "1.4142\n")
    code, said = project.python(REFRESH, "book/99-none.ipynb")
    assert code == 2 and "99-none.ipynb is neither" in said


def test_the_address_stays_until_it_is_changed_on_purpose(project):
    def first_cell(**settings):
        assert project.python(REFRESH, FIRST, **settings)[0] == 0
        return nbformat.read(project.root / FIRST, 4).cells[0].source

    subprocess.run(["git", "init", "-q"], cwd=project.root, check=True)
    subprocess.run(["git", "remote", "add", "origin", URL], cwd=project.root, check=True)
    assert f'"git+{URL}"' in first_cell()
    project.edit(".git/config", "owner", "fork")
    assert f'"git+{URL}"' in first_cell()
    assert first_cell(QIFBOOK_REPOSITORY="none").startswith("# 1. First")


@pytest.mark.parametrize("missing", [False, True])
def test_the_first_cell_installs_only_what_is_missing(monkeypatch, missing):
    notebook, calls = nbformat.v4.new_notebook(), []
    set_install_cell(notebook, Repository(URL, "v2"))
    monkeypatch.setattr(subprocess, "run", lambda command, check: calls.append(command))
    if missing:
        monkeypatch.setattr(util, "find_spec", lambda name: None)
    exec(notebook.cells[0].source, {})
    pip = [sys.executable, "-m", "pip", "install", "-q", f"git+{URL}@v2", "sympy"]
    assert calls == [pip] * missing


def test_colab_reads_only_from_github():
    link = "https://colab.research.google.com/github/owner/name/blob/a%2Fb/book/x.ipynb"
    assert Repository(URL, "a/b").colab("book/x.ipynb") == link
    assert Repository("https://gitlab.com/owner/name").colab("book/x.ipynb") is None
