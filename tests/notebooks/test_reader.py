"""What the tools make of a reader's changes, on chapters small enough to break on purpose."""

import ast
import os
import subprocess
import sys
import warnings

import pytest
import tinker
from exporter.conventions import missing_invitations
from names import clashes
from qifbook_execution import ROOT, read

import qifbook as qb

PARAMETERS = '---\ntags: [parameters]\ntinker: "J = 18"\n---\n'
PROMPT = """::::{admonition} Try it
:class: try-it
Set J to 18.
:::{dropdown} What happens
The rate doubles.
:::
::::
"""


def chapter(project, *cells, prose=""):
    code = "".join(f"```{{code-cell}} ipython3\n{cell}\n```\n\n" for cell in cells)
    return project.write("03-third", f"# 3. Third\n\n{code}{prose}")


@pytest.mark.parametrize("error", [AssertionError, ValueError, NameError])
def test_a_check_gives_a_reader_one_line(monkeypatch, capsys, recwarn, error):
    monkeypatch.delenv("QIFBOOK_STRICT_CHECKS")
    with qb.checking("all is well"):
        assert True
    with qb.checking("there are two folds"):
        warnings.warn("mean of nothing", RuntimeWarning, stacklevel=1)
        raise error
    line = "The text says that there are two folds. That was written for other values than these.\n"
    assert capsys.readouterr() == (line, "") and not recwarn


def test_a_check_lets_an_interrupt_through(monkeypatch):
    monkeypatch.delenv("QIFBOOK_STRICT_CHECKS")
    with pytest.raises(KeyboardInterrupt), qb.checking("it ends"):
        raise KeyboardInterrupt


BUILD = "-c", "from jupyter_book.cli.main import main; main()", "build", ".", "-W", "-n"
COMMANDS = {
    "make book": BUILD,
    "make refresh": ("scripts/refresh.py", "book/01-first.md"),
    "preview": ("scripts/preview.py", "book/01-first.md"),
    "make test": ("-m", "pytest", "--nbval", "--nbval-current-env", "book/01-first.ipynb"),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_broken_check_fails_each_command_even_in_a_readers_environment(project, name):
    if name == "make test":
        assert project.python(*COMMANDS["make refresh"])[0] == 0
        project.edit("book/01-first.ipynb", "1.4 < x", "1.45 < x")
    project.edit("book/01-first.md", "1.4 < x", "1.45 < x")
    code, said = project.python(*COMMANDS[name], QIFBOOK_STRICT_CHECKS="0")
    assert code != 0 and "AssertionError" in said, said
    assert "The text says that x is the root of two." in said


def test_the_preview_shows_what_a_reader_gets(project):
    check = ':tags: [check]\nwith qb.checking("it is 30"):\n    assert twice == 30'
    cells = [f"{PARAMETERS}import qifbook as qb\nn, J = 1, 15\ntwice = 2 * J", check]
    path = chapter(project, *cells, "print(twice, 1 / n)", "n = 0")
    code, said = project.python("scripts/preview.py", path, "--tinker")
    assert code == 0 and "36 1.0" in said and "The text says that it is 30." in said, said
    code, said = project.python("scripts/preview.py", path, "--tinker", "J = 10", "--again")
    assert code == 1 and "20 1.0" in said and "run again, a cell fails" in said, said


def test_a_second_round_notices_other_words_and_other_pictures(project):
    draw = "from PIL import Image\ndisplay(Image.new('L', (2, 2), shade))"
    path = chapter(project, "shade = 0", "print(shade)", draw, "shade = 9")
    words, picture = tinker.run(path, read(path), again=60).faults
    assert words.endswith("prints something else:\n- 0\n+ 9") and "another figure" in picture


@pytest.mark.parametrize("asked", ["K = 3", "J", "J = ", "J = n = 2"])
def test_an_assignment_that_has_no_place_is_refused(project, asked):
    with pytest.raises(tinker.TinkerError, match=asked[0]):
        tinker.change(read(chapter(project, "J = n = 1")), asked)


@pytest.mark.parametrize(
    "cells, found",
    [
        (["a = 1", "print(a)", "a = 2"], "rebinds a"),
        (["a = 1", "print(a)", "for a in 1, 2: pass"], "rebinds a"),
        (["a = 1", "a = a + 1"], "rebinds a"),
        (["a = 1", "a = 2", "print(a)"], "also bound"),
        (["a = []", "a.append(1)"], "changes a"),
        (["a = [0]", "print(a)", "a[0] = 1"], "changes a"),
        (["rng = np.random.default_rng(0)", "x = rng.normal()"], "changes rng"),
        (["a = 1\ndef f(): return a", "f()", "a = 2"], "rebinds a"),
        (["a = 1\nf = Model(lambda t: a)", "f.run()", "a = 2"], "rebinds a"),
        (["a = 1\ndef f(J): return a\nqb.explore(f)", "a = 2"], "rebinds a"),
        ([":tags: [solution]\na = 2", "a = 1", "print(a)"], "rebinds a"),
        ([":tags: [check]\na = 1", "print(a)"], "the check"),
        (["fig = 1\nprint(fig)", "fig = 2\nprint(fig)"], None),
        (["a = 1", "print(a)", "b = [a for a in (1, 2)]\ndef f(a): a = 2"], None),
        (["import numpy as np", "np.append([], 1)", "import numpy as np"], None),
        (["for a in 1, 2: x = brentq(lambda r: r - a, 0, 3)", "print(x)", "a = 5"], None),
    ],
)
def test_names(project, cells, found):
    assert [found in clash for clash in clashes(chapter(project, *cells))] == [True] * bool(found)


@pytest.mark.parametrize(
    "cell, prose, complaint",
    [
        (PARAMETERS + "J = 15", 2 * PROMPT, None),
        ("J = 15", 2 * PROMPT, "tagged parameters"),
        (PARAMETERS.replace("]", ", hide-input]") + "J = 15", 2 * PROMPT, "visible"),
        (PARAMETERS + "K = 15", 2 * PROMPT, "tinker"),
        (PARAMETERS + "J = 15", PROMPT, "two or three"),
        (PARAMETERS + "J = 15", PROMPT + PROMPT.replace("What happens", "So"), "What happens"),
    ],
)
def test_invitations(project, cell, prose, complaint):
    found = missing_invitations(read(chapter(project, cell, prose=prose)))
    assert [complaint in line for line in found] == [True] * bool(complaint)


LEVEL_3 = "cx16 lahf_lm popcnt sse4_1 sse4_2 ssse3 avx avx2 bmi1 bmi2 f16c fma abm movbe xsave"


@pytest.mark.skipif(os.name != "posix", reason="runs bash")
@pytest.mark.parametrize(
    "flags, processor",
    [(LEVEL_3, "x86-64-v3"), (LEVEL_3.replace("fma", "fma4"), "None"), (None, "None")],
)
def test_start_names_a_processor_only_where_it_has_the_instructions(tmp_path, flags, processor):
    if flags:
        (tmp_path / "cpuinfo").write_text(f"flags\t\t: fpu {flags}\n")
    (tmp_path / "start").write_text((ROOT / "start").read_text().replace("/proc/", ""))
    command = [
        "bash",
        "start",
        sys.executable,
        "-c",
        "import os; print(os.getenv('NUMBA_CPU_NAME'))",
    ]
    said = subprocess.check_output(command, cwd=tmp_path, env={"PATH": os.environ["PATH"]})
    assert said.decode().strip() == processor


def test_the_sites_extensions_import_nothing_from_the_scripts():
    scripts = {path.stem for path in (ROOT / "scripts").iterdir()} | {"scripts"}
    for path in (ROOT / "book/_ext").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or alias.name for alias in node.names]
                assert not scripts & {name.partition(".")[0] for name in names}, path
