"""Compiled code on disk: damage heals, dates do not matter, and a notebook explains the wait."""

import os

import nbformat
import numba
import pytest
from nbclient import NotebookClient

from qifbook._runtime import kernel

SOURCE = "def double(x):\n    return 2 * x\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Define one small kernel anew, as the next process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (path := tmp_path / "small.py").write_text(SOURCE)

    def define():
        names = {"__name__": "qifbook.model"}
        exec(compile(SOURCE, path, "exec"), names)
        return kernel()(names["double"])

    return define


def compiles(double, x=1.5):
    assert double(x) == 2 * x
    return bool(double.stats.cache_misses)


def flip_one_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "one bit": flip_one_bit,
    "another pickle": lambda content: b"N.",
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_heals_by_one_fresh_compile(start, tmp_path, suffix, damage):
    assert compiles(start())
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compiles(start()), compiles(start())] == [True, False]


def test_the_code_of_another_variant_is_not_taken(start, tmp_path):
    assert compiles(start(), 1) and compiles(start(), 1.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert [compiles(start()), compiles(start())] == [True, False]


def test_a_file_that_cannot_be_replaced_costs_only_time(start, tmp_path):
    assert compiles(start())
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert compiles(start())


def test_the_date_of_the_source_does_not_matter(start, tmp_path):
    assert compiles(start())
    os.utime(tmp_path / "small.py", (0, 0))
    assert not compiles(start())


DEFINE = f"""
import numba
from qifbook._runtime import kernel
names = {{"__name__": "qifbook.model"}}
exec({SOURCE!r}, names)
double = kernel()(names["double"])
"""


def test_a_notebook_says_that_it_compiles_and_keeps_no_word_of_it(monkeypatch):
    monkeypatch.delenv("QIFBOOK_PROGRESS")
    told = []

    class Watcher(NotebookClient):
        def process_message(self, msg, cell, index):
            if "Compiling" in msg["content"].get("data", {}).get("text/plain", ""):
                told.append(cell.source)
            return super().process_message(msg, cell, index)

    silent = "import os; os.environ['QIFBOOK_PROGRESS'] = '0'; y = double(1j)"
    sources = [DEFINE, "y = double(1.5)", "y = double(2.5)", "y = numba.njit(lambda: 1)()", silent]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(own) for own in sources])
    Watcher(notebook).execute()
    assert told == ["y = double(1.5)"]
    assert not any(output.get("data") for cell in notebook.cells for output in cell.outputs)
