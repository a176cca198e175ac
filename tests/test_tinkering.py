"""Every chapter welcomes a changed number and a cell that is run again, and compiles nothing.

One run of each chapter serves for all three. Only its quick cells are run a second time; for
the slow ones, the reading of their names stands in.
"""

import hashlib
import os
import shutil
import subprocess
import sys

import pytest
import tinker
from cases import ROOT
from exporter.conventions import missing_invitations
from names import clashes
from qifbook_execution import chapters, code_cells, read

QUICK = 0.5  # seconds
WARM = ROOT / "scripts/warm.py"
CHAPTERS = [path for path in chapters() if path.stem != "index"]
every = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)


@every
def test_chapter_names_its_parameters_and_invites_changes(path):
    assert list(missing_invitations(read(path))) == []


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_no_cell_spoils_a_name_that_another_needs(path):
    assert list(clashes(path)) == []


@pytest.fixture(scope="module")
def warmed():
    """A folder with all that warm.py compiles and no more, which later test runs start from."""
    store = ROOT / "_build/warmed"
    folder = store / hashlib.sha256(WARM.read_bytes()).hexdigest()[:12]
    if not folder.exists():
        shutil.rmtree(store, ignore_errors=True)
    settings = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    subprocess.run([sys.executable, WARM], env=settings, check=True)
    return folder


def compiled(folder):
    return {(path.name, path.stat().st_mtime_ns) for path in folder.rglob("*.nbc")}


@every
def test_chapter_runs_with_another_value_and_again(path, warmed, tmp_path, monkeypatch):
    cache = shutil.copytree(warmed, tmp_path / "cache")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    notebook, before = read(path), compiled(cache)
    tinker.change(notebook, tinker.own_change(notebook))
    run = tinker.run(path, notebook, again=QUICK)
    assert not run.faults, "\n".join(run.faults)
    assert run.repeated

    stored = [cell.outputs for cell in code_cells(read(path.with_suffix(".ipynb")))]
    assert printed(run.outputs) != printed(stored), "the changed value changes no result"

    lacking = sorted(name.partition("_of_")[0] for name, _ in compiled(cache) - before)
    assert not lacking, "scripts/warm.py needs a call that compiles these as the chapter does"


def printed(cells):
    return [output["text"] for outputs in cells for output in outputs if "text" in output]
