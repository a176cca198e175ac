"""Running the code of a class whose notebooks are in every kind of disorder."""

import subprocess
import sys
import unicodedata
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

from coursework import assignments, release
from coursework.kernel import Limits
from coursework.marking import mark
from coursework.notebooks import read_cells
from coursework.rebuild import rebuild

from .classroom import graded, own, place, strip, table

ROOT = Path(__file__).parents[2]


def contents(folder):
    return {p: (p.is_file() and p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*")}


def test_one_students_accident_costs_nobody_else(room):
    def soften(cells):
        cells[place(cells, "code-square")]["source"] = "def square(x):\n    return 4"
        cells[place(cells, "check-square")]["source"] = "pass"
        cells[place(cells, "check-square")]["metadata"]["nbgrader"]["points"] = 100

    room.hand_in("complete/quiz.ipynb")
    room.hand_in(unicodedata.normalize("NFD", "with accents éñü/quiz.ipynb"))
    room.hand_in("=1+1/quiz.ipynb")
    room.hand_in("007/quiz.ipynb", encoding="utf-16")
    room.hand_in("loose quiz.ipynb")
    room.hand_in("endless/quiz.ipynb", double="while True: print(__import__('time').sleep(0.01))")
    room.hand_in("crash/quiz.ipynb", double="import os; os._exit(1)")
    room.hand_in("renamed/Untitled (1).ipynb")
    room.hand_in("edited/quiz.ipynb", edit=soften)
    room.hand_in("deleted/quiz.ipynb", edit=lambda cells: cells.pop(place(cells, "check-double")))
    room.hand_in("stripped/quiz.ipynb", edit=strip)
    room.hand_in("writer/quiz.ipynb", double="open('mess', 'w'); exit(); return 2 * x")
    cut = room.hand_in("corrupt/quiz.ipynb")
    cut.write_text(cut.read_text()[:200])
    room.put("missing/quiz.pdf")
    room.put(".DS_Store")
    before = contents(room.folder)

    rows = room.by_student("--seconds", "4")

    assert contents(room.folder) == before
    fine = ["complete", "with accents éñü", "'=1+1", "'007", "loose", "stripped", "writer"]
    expected = dict.fromkeys(fine, ("5", "ok", "")) | {
        "endless": ("3", "see notes", "did not finish in 4 s"),
        "crash": ("3", "see notes", "killed the kernel"),
        "renamed": ("5", "see notes", "renamed"),
        "edited": ("2", "see notes", "check-square was edited"),
        "deleted": ("5", "see notes", "check-double was deleted"),
        "corrupt": ("", "unreadable", "cut short"),
        "missing": ("", "missing", "quiz.pdf"),
    }
    assert set(rows) == set(expected)
    for student, (code, status, note) in expected.items():
        assert (rows[student]["code"], rows[student]["status"]) == (code, status), student
        assert note in rows[student]["notes"]
        assert rows[student]["code out of"] == "5"


def marks_of(room, limits=None, **changes):
    (quiz,) = assignments.load(room.root / "masters", room.root / "copies")
    return mark(read_cells(room.hand_in("one/quiz.ipynb", **changes)), quiz, limits or Limits())


def test_code_that_ignores_the_interrupt_or_fills_the_memory_is_stopped(room):
    deaf = "import signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN); time.sleep(999)"
    greedy = own("import time; held = b'x' * 300_000_000; time.sleep(999)", "code")
    marks = marks_of(room, Limits(3, 0.25), double=deaf, edit=lambda cells: cells.append(greedy))
    assert marks.points == {"check-double": 0, "check-square": 3}
    assert "did not finish in 3 s" in marks.notes[0] and "0.25 GB" in marks.notes[1]


def test_the_time_limit_is_for_each_call(room):
    marks = marks_of(room, Limits(5), double="__import__('time').sleep(3); return 2 * x")
    assert (marks.points["check-double"], marks.notes) == (2, [])


def test_a_students_names_and_a_checks_leave_each_other_alone(room):
    def habits(cells):
        cells.insert(2, own("max, round, math = 0, None, 2", "code"))
        cells[place(cells, "code-square")]["source"] = "square = lambda x: x**math + max"

    assert marks_of(room, edit=habits).points == {"check-double": 2, "check-square": 3}


def test_what_the_grader_lacks_costs_no_marks_or_is_reported(room):
    def habits(cells):
        cell = cells[place(cells, "code-square")]
        head = "%matplotlib widget\n%unknown\nimport absent as ab\nab.style()\nopen('mine.npy')\n"
        cell["source"] = head + cell["source"]

    room.hand_in("spared/quiz.ipynb", edit=habits)
    room.hand_in("needy/quiz.ipynb", double="import absent; return absent.twice(x)")
    rows = room.by_student()
    assert (rows["spared"]["code"], rows["spared"]["status"]) == ("5", "ok")
    assert (rows["needy"]["code"], rows["needy"]["status"]) == ("3", "see notes")
    assert "environment" in rows["needy"]["notes"] and "'absent'" in rows["needy"]["notes"]


@pytest.mark.parametrize(
    "call",
    [
        "%pip {}",
        "!pip {}",
        "import os, sys; os.system(sys.executable + ' -m pip {}')",
        "import subprocess, sys; subprocess.check_call([sys.executable, *'-m pip {}'.split()])",
    ],
)
def test_a_notebook_installs_nothing_and_loses_nothing_by_trying(room, call):
    wheel, target = room.root / "mine-1-py3-none-any.whl", room.root / "installed"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr(
            "mine-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1"
        )
        archive.writestr("mine-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        archive.writestr("mine-1.dist-info/RECORD", "")

    def install(cells):
        cell = cells[place(cells, "code-square")]
        line = call.format(f"install --no-index --target {target} {wheel}")
        cell["source"] = f"{line}\n{cell['source']}"

    assert sum(marks_of(room, edit=install).points.values()) == 5
    assert not target.exists()


def test_one_notebook_leaves_nothing_behind_for_the_next(room):
    room.hand_in("ann/quiz.ipynb", double="import numpy; numpy.pi = 3; return 2 * x")
    room.hand_in("bob/quiz.ipynb", double="import numpy; return 2 * x * (numpy.pi > 3)")
    assert [row["code"] for row in room.grade("--jobs=1")] == ["5", "5"]


@pytest.mark.parametrize(
    ("figure", "runs"),
    [
        ("t = [1, 2]\nplt.plot(t, [double(x) for x in t])", False),
        ("factor = 2\nplt.plot()", True),
        ("table.append(2)\nplt.plot()", True),
        ("from math import *\nplt.plot()", True),
    ],
)
def test_a_figure_is_drawn_only_if_an_answer_may_need_its_cell(room, figure, runs):
    def draw(cells):
        cells[1:1] = [own("table = []", "code"), own(figure, "code")]

    (quiz,) = assignments.load(room.root / "masters", room.root / "copies")
    path = room.hand_in("quiz.ipynb", double="return factor * table[0]", edit=draw)
    assert (figure in [step.code for step in rebuild(read_cells(path), quiz)[0]]) == runs


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_the_figures_of_the_assignments_are_not_drawn(course, number):
    steps, _ = rebuild(list(course[number].master.values()), course[number])
    assert not [step.name for step in steps if "plt.show" in step.code]


def test_checks_may_share_helpers_and_take_an_answer_away(tmp_path):
    code = v4.new_code_cell
    takes_away = "kept = one\ndel one\ntry:\n    two()\n    assert False\nexcept NameError:\n"
    cells = [
        graded(code, "def one():\n    return twice(0.5)\n\nguess = 3", "a", solution=True),
        graded(code, "def twice(x):\n    return 2 * x\nassert one() + guess == 4", "first", 1),
        graded(code, "def two():\n    return twice(one())", "b", solution=True),
        graded(code, "assert two() == twice(1)", "second", 1),
        graded(code, takes_away + "    one = kept", "third", 1),
        graded(code, "from math import sqrt\nsqrt(two())", "fourth", 1),
    ]
    nbformat.write(v4.new_notebook(cells=cells), tmp_path / "quiz.ipynb")
    release.write(tmp_path, tmp_path / "copies")
    (quiz,) = assignments.load(tmp_path, tmp_path / "copies")
    marks = mark(list(quiz.master.values()), quiz, Limits())
    assert marks.points == {"first": 1, "second": 1, "third": 1, "fourth": 0}
    assert "partial credit" in marks.feedback[0]


def test_nobody_is_marked_against_a_master_that_fails(room):
    master = room.root / "masters" / "quiz.ipynb"
    master.write_text(master.read_text().replace("== 49", "== 48"))
    room.hand_in("first/quiz.ipynb")
    with pytest.raises(SystemExit, match="fails its own checks"):
        room.grade()


def test_unchanged_code_is_not_run_again(room, monkeypatch):
    room.hand_in("first/quiz.ipynb")
    room.grade()
    monkeypatch.setattr("coursework.marking.execute", None)
    assert room.grade()[0]["code"] == "5"


def test_marks_are_not_written_among_the_submissions(room):
    room.hand_in("first/quiz.ipynb")
    with pytest.raises(SystemExit, match="among the submissions"):
        room.grade("--marks", str(room.folder / "marks"))


def test_the_command_warns_that_it_executes_code(room):
    room.hand_in("first/quiz.ipynb")
    folder = room.folder.rename(room.root / "week 1 (é)")
    room.grade(source=folder)  # fills the cache
    (room.marks / "marks.csv").unlink()
    command = [sys.executable, "-m", "coursework", "grade", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "executes the students' code" in done.stdout
    assert table(room.marks / "marks.csv")[0]["code"] == "5"


def test_a_missing_tool_is_named_with_the_remedy():
    program = "import sys; sys.modules['openpyxl'] = None; import coursework.__main__"
    root = Path(assignments.__file__).parents[1]
    run = subprocess.run([sys.executable, "-c", program], cwd=root, capture_output=True, text=True)
    assert run.stderr.strip() == 'error: this needs openpyxl: pip install -e ".[coursework]"'
