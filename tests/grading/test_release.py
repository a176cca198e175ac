import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

from coursework import CourseworkError, assignments, release
from coursework.kernel import Limits
from coursework.marking import mark
from coursework.notebooks import read_cells

from .classroom import graded
from .methods import METHODS

COPIES = sorted(assignments.RELEASE.glob("*.ipynb"))
SECRET = re.compile(r"### BEGIN (?:SOLUTION|HIDDEN TESTS)\n(.*?)### END", re.DOTALL)


def test_the_student_copies_are_current(source):
    assert len(COPIES) == 5
    assert release.stale(source) == [], "run 'make coursework'"


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_no_solution_or_hidden_check_leaks(course, number):
    assignment = course[number]
    public = "\n".join(cell.source for cell in assignment.handout.values())
    assert not re.search("SOLUTION|HIDDEN|_hidden|Rubric", public)
    for name, cell in assignment.master.items():
        copy = assignment.handout[name]
        assert not copy.raw.get("outputs")
        if cell.is_written and cell.kind == "markdown":
            assert copy.source == "YOUR ANSWER HERE"
        elif cell.is_answer or cell.is_check:
            (secret,) = SECRET.findall(cell.source)
            assert secret.strip() not in public
            kept = set(SECRET.sub("", cell.source).split()) | {"#", "YOUR", "CODE", "HERE"}
            assert set(copy.source.split()) <= kept | {"raise", "NotImplementedError()"}


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_points_and_rubrics_add_up(course, number):
    assignment = course[number]
    assert sum(cell.points for cell in assignment.checks) == 28
    assert sum(cell.points for cell in assignment.written) == 22
    for cell in assignment.written:
        rubric = cell.source.partition("Rubric.")[2]
        assert len(re.findall(r"(?<=\s)1:\s", rubric)) == cell.points, cell.name


@pytest.mark.parametrize("path", COPIES, ids=lambda path: path.stem)
def test_a_student_copy_needs_no_grader(path):
    nbformat.validate(nbformat.read(path, as_version=4))
    code = [cell.source for cell in read_cells(path) if cell.kind == "code"]
    assert not re.search("nbgrader|coursework|psutil", "\n".join(code))


def test_the_assignments_share_one_check_which_needs_no_grader():
    setups = [[cell.source for cell in read_cells(path) if cell.is_setup][:2] for path in COPIES]
    assert all(setup == setups[0] for setup in setups)
    setup = "\n".join(setups[0])
    script = f"import sys\nsys.modules['nbgrader'] = None\n{setup}\nprint(callable(check))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "True", done.stderr


@pytest.mark.parametrize("path", COPIES, ids=lambda path: path.stem)
def test_a_copy_opens_on_its_first_question(path):
    cells = nbformat.read(path, as_version=4).cells
    first = next(k for k, cell in enumerate(cells) if "### " in cell.source)
    shown = [cell for cell in cells[:first] if not cell.metadata.get("jupyter")]
    assert sum(cell.source.count("\n") for cell in shown if cell.cell_type == "code") < 30


@pytest.mark.parametrize("path", COPIES, ids=lambda path: path.stem)
def test_every_cell_of_the_last_release_is_still_known(path):
    """The file holds the digest of each cell that release 977645e handed out."""
    stored = json.loads((Path(__file__).parent / "stored/977645e-handouts.json").read_text())
    cells = {cell.name: cell for cell in read_cells(path)}
    for name, digest in stored[path.stem].items():
        assert digest in cells[name].editions, f"add {digest} to the earlier_editions of {name}"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return 1", "f(2): your rate has the wrong sign"),
        ("return -1.005", "That is close. If your method is numerical"),
        ("raise NotImplementedError()", "not written yet"),
        ("return y", "f(2) raised NameError"),
    ],
)
def test_a_failed_check_leads_with_its_message(body, words):
    names = {}
    exec("import numpy as np\n" + read_cells(COPIES[0])[2].source, names)
    exec(f"def f(x):\n    {body}", names)
    with pytest.raises((AssertionError, NotImplementedError, NameError)) as failure:
        names["check"](names["f"], 2, want=-1, what="rate")
    first, *rest = failure.value._render_traceback_()  # what Jupyter shows
    assert first.startswith("Not passed") and words in first and "in check" not in "".join(rest)


@pytest.mark.parametrize(("factor", "lost"), [("", {"5-3"}), ("2 * ", {"5-3", "5-6"})])
def test_one_mistake_costs_its_marks_once(course, factor, lost):
    """Here 5.6 calls a wrong 5.3 and 5.7 calls 5.6, which may have a mistake of its own."""
    master, calls = course[5].master, "J * mean_pulse(r, v, width, lag)"
    code = {
        "code-5-3": master["code-5-3"].source.replace("width - 1j", "width + 1j"),
        "code-5-6": master["code-5-6"].source.replace(
            "J * (W / below).real / np.pi", factor + calls
        ),
        "code-5-7": f"def weakest_inhibition(Delta, width):\n    {METHODS['5-7'][0]}",
    }
    assert calls in code["code-5-6"]
    cells = [replace(cell, source=code.get(name, cell.source)) for name, cell in master.items()]
    kept = [cell for cell in cells if cell.is_setup or cell.name.startswith(("code-", "check-"))]
    marks = mark(kept, course[5], Limits(seconds=300))
    assert {name[6:] for name, points in marks.points.items() if not points} == lost


def edit(path, old, new):
    document = json.loads(path.read_text())
    assert old in json.dumps(document)
    path.write_text(json.dumps(document).replace(old, new))


def test_a_changed_master_makes_its_copy_stale(quiz):
    folders = quiz / "masters", quiz / "copies"
    assert release.stale(*folders) == []
    edit(quiz / "masters" / "quiz.ipynb", "double(1) == 2", "double(2) == 4")
    assert release.stale(*folders) == [quiz / "copies" / "quiz.ipynb"]
    with pytest.raises(CourseworkError, match="make coursework"):
        assignments.load(*folders)


@pytest.mark.parametrize("misspelt", ["BEGIN HIDDEN TEST", "Begin hidden tests"])
def test_a_misspelt_marker_publishes_nothing(quiz, misspelt):
    before = (quiz / "copies" / "quiz.ipynb").read_bytes()
    edit(quiz / "masters" / "quiz.ipynb", "BEGIN HIDDEN TESTS", misspelt)
    with pytest.raises(CourseworkError, match="in pairs"):
        release.write(quiz / "masters", quiz / "copies")
    assert (quiz / "copies" / "quiz.ipynb").read_bytes() == before


def test_the_masters_cannot_be_overwritten(quiz):
    with pytest.raises(CourseworkError, match="overwrite the masters"):
        release.write(quiz / "masters", quiz / "masters")


def check(text):
    return graded(v4.new_code_cell, text, "new", 2)


def locked(text):
    return graded(v4.new_code_cell, text, "new")


def task():
    cell = graded(v4.new_markdown_cell, "Draw it.", "new")
    cell.metadata.nbgrader.update(task=True, points=3)
    return cell


def release_with(quiz, cell):
    notebook = nbformat.read(quiz / "masters" / "quiz.ipynb", as_version=4)
    notebook.cells.append(cell)
    nbformat.write(notebook, quiz / "masters" / "quiz.ipynb")
    release.write(quiz / "masters", quiz / "copies")


@pytest.mark.parametrize(
    ("cell", "feature"),
    [
        (check("score = 2 * (double(1) == 2)\nscore"), "partial credit"),
        (check("sum([double(1) == 2, double(2) == 4])"), "partial credit"),
        (check("def score():\n    return 1 + (double(1) == 2)\nscore()"), "partial credit"),
        (check("### AUTOTEST double(3)"), "AUTOTEST"),
        (check("### HASHED AUTOTEST double(3)"), "AUTOTEST"),
        (task(), "a task cell"),
        (locked("print(double(3))"), "a read-only cell that calls the answer double"),
        (locked("def show():\n    print(square(3))\nshow()"), "read-only cell that calls"),
    ],
)
def test_a_feature_that_would_be_marked_wrongly_is_refused_by_name(quiz, cell, feature):
    before = (quiz / "copies" / "quiz.ipynb").read_bytes()
    with pytest.raises(CourseworkError, match=rf"quiz.ipynb.*{feature}.* in cell 12 \(new\)"):
        release_with(quiz, cell)
    assert (quiz / "copies" / "quiz.ipynb").read_bytes() == before
    with pytest.raises(CourseworkError, match=feature):
        assignments.load(quiz / "masters", quiz / "copies")


@pytest.mark.parametrize(
    "cell",
    [
        check("assert double(1) == 2\nprint('Well done')"),
        check("double(1);"),
        check("%time assert double(1) == 2"),
        locked("def show():\n    print(double(3))"),
    ],
)
def test_what_only_looks_like_such_a_feature_is_released(quiz, cell):
    release_with(quiz, cell)
    assert read_cells(quiz / "copies" / "quiz.ipynb")[-1].source == cell.source
