"""A download is taken as it comes, and the marks go back in the form that it came from."""

import io
import shutil
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

from coursework import download, release

from .classroom import graded, table

CANVAS = {
    "doejane_1001_50001_quiz.ipynb": "doejane",
    "doejane_1001_50002_photo.jpg": "doejane",
    "liwei_LATE_1002_50007_quiz-1.ipynb": "liwei",
    "roy_zoë_1003_text.html": "roy_zoë",
}
MOODLE = {
    "Jane Doe_71_assignsubmission_file/quiz.ipynb": "Jane Doe",
    "Jane Doe_71_assignsubmission_onlinetext/onlinetext.html": "Jane Doe",
    "Li Wei_72_assignsubmission_file_/work/quiz.ipynb": "Li Wei",
}
MOODLE_FLAT = {
    "Jane Doe_71_assignsubmission_file_quiz.ipynb": "Jane Doe (71)",
    "Jane Doe_71_assignsubmission_onlinetext_onlinetext.html": "Jane Doe (71)",
    "Jane Doe_72_assignsubmission_file_quiz.ipynb": "Jane Doe (72)",
}
LOOSE = {
    "Ann Lee quiz.ipynb": "Ann Lee",
    "Ann Lee quiz-1.ipynb": "Ann Lee",
    "Ann Lee quiz (1).ipynb": "Ann Lee",
    "Ann Lee photo.jpg": "Ann Lee",
    "Ann quiz.pdf": "Ann",
    "quiz_Bob-Copy1.ipynb": "Bob",
    "Cy.ipynb": "Cy",
    "Cy (1).ipynb": "Cy",
    "class list.xlsx": None,
}
FOLDERS = {"ann/quiz.ipynb": "ann", "ann/old/quiz.ipynb": "ann", "bob/week 3/quiz.ipynb": "bob"}
DATED = {"ann_2026_12_quiz.ipynb": "ann_2026_12", "bob_2026_12_quiz.ipynb": "bob_2026_12"}


def zipped(room):
    return shutil.make_archive(room.root / "class", "zip", room.folder)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("around", ["", "week 3/submissions/"])
@pytest.mark.parametrize("files", [CANVAS, MOODLE, MOODLE_FLAT, LOOSE, FOLDERS, DATED])
def test_each_student_has_one_row(room, files, around, packed):
    for path in files:
        (room.hand_in if path.endswith(".ipynb") else room.put)(around + path)
    room.put("__MACOSX/._quiz.ipynb")
    rows = room.by_student(source=zipped(room) if packed else None)
    assert set(rows) == set(files.values()) - {None}
    with_notebook = {student for path, student in files.items() if path.endswith(".ipynb")}
    assert {student for student, row in rows.items() if row["code"] == "5"} == with_notebook


def test_a_file_that_is_nobodys_is_named(room, capsys):
    room.hand_in("ann/quiz.ipynb")
    room.put("scan.pdf")
    shutil.copy(room.root / "copies" / "quiz.ipynb", room.folder)
    assert list(room.by_student()) == ["ann"]
    assert "scan.pdf" in capsys.readouterr().out


def test_a_students_own_zip_is_opened(room):
    notebook, packed = room.hand_in("quiz.ipynb"), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.write(notebook, "work/quiz.ipynb")
    notebook.unlink()
    room.put("ann_1_500_work.zip", packed.getvalue())
    room.put("bob_2_501_work.zip", b"damaged")
    rows = room.by_student()
    assert rows["ann"]["code"] == "5" and "work.zip" in rows["bob"]["notes"]


def test_a_later_upload_keeps_the_marks_and_the_penalty(room):
    first = room.hand_in("doejane_1001_50001_quiz.ipynb", double="return 0")
    assert room.mark_everybody()[0]["total"] == "5"
    room.type("marks", penalty="1")
    first.unlink()
    room.hand_in("smithjane_LATE_1001_50009_quiz-1.ipynb")
    (row,) = room.grade(source=room.folder.rename(room.root / "class (1)"))
    assert (row["written"], row["total"]) == ("2", "6") and "late" in row["notes"]


def test_a_page_under_a_former_name_is_withdrawn(room, capsys):
    first = room.hand_in("doejane_1001_50001_quiz.ipynb")
    room.grade()
    (room.marks / "feedback" / "mine.html").touch()
    first.rename(first.with_name("smithjane_1001_50001_quiz.ipynb"))
    room.grade()
    pages = sorted(path.name for path in (room.marks / "feedback").iterdir())
    assert pages == ["mine.html", "smithjane_1001.html"]
    (old,) = (room.marks / "earlier").glob("*doejane_1001.html")
    assert str(old) in capsys.readouterr().out


def add_assignment(room, name):
    """Set a second assignment, and return a notebook that answers it."""
    stub = graded(v4.new_markdown_cell, "A model answer.", name, 1, solution=True)
    nbformat.write(v4.new_notebook(cells=[stub]), room.root / "masters" / f"{name}.ipynb")
    release.write(room.root / "masters", room.root / "copies")
    return (room.root / "copies" / f"{name}.ipynb").read_bytes().replace(b"YOUR", b"MY")


def test_one_students_wrong_file_is_missing_for_nobody_else(room):
    wrong = room.put("cy_3_502_essay.ipynb", add_assignment(room, "essay"))
    room.hand_in("ann_1_500_quiz.ipynb")
    room.hand_in("bob_2_501_quiz.ipynb")
    rows = room.grade()
    assert [(row["student"], row["assignment"], row["status"]) for row in rows] == [
        ("ann", "quiz", "ok"),
        ("bob", "quiz", "ok"),
        ("cy", "essay", "see notes"),
        ("cy", "quiz", "missing"),
    ]
    assert "wrong file" in rows[2]["notes"]
    wrong.unlink()
    room.grade()
    assert [path.name for path in room.marks.glob("canvas-*")] == ["canvas-quiz.csv"]


def test_the_next_download_of_the_same_name_does_not_replace_the_marks(room):
    essay, first = add_assignment(room, "essay"), room.hand_in("ann_1_500_quiz.ipynb")
    before = room.mark_everybody()
    first.unlink()
    room.put("ann_1_600_essay.ipynb", essay)
    with pytest.raises(SystemExit, match="another name") as refusal:
        room.grade()
    assert table(room.marks / "marks.csv") == before
    Path(str(refusal.value).rpartition("delete ")[2]).unlink()
    assert room.grade()[0]["assignment"] == "essay"


def test_a_second_download_under_another_name_points_to_the_first_marks(room, capsys):
    room.hand_in("ann_1_500_quiz.ipynb")
    room.mark_everybody()
    assert "has marks in" not in capsys.readouterr().out
    room.grade("--marks", str(room.root / "submissions (1)"))
    assert f"This class has marks in {room.marks}." in capsys.readouterr().out


def test_the_latest_of_two_uploads_counts(room):
    room.hand_in("doejane_1001_9999_quiz.ipynb", double="return 0")
    room.hand_in("doejane_1001_10000_quiz-1.ipynb")
    rows = room.mark_everybody()
    assert [(r["total"], r["status"]) for r in rows] == [("7", "see notes"), ("5", "not counted")]
    assert [row["quiz"] for row in table(room.marks / "canvas-quiz.csv")] == ["10", "7"]


def test_another_class_does_not_take_over_the_marks(room):
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    with pytest.raises(SystemExit, match="holds the marks for"):
        room.grade(source=room.folder.rename(room.root / "other"))


@pytest.mark.parametrize("path", ["../a.ipynb", "a/../../b", "/a.ipynb", "C:/a", "..\\a.ipynb"])
def test_a_zip_whose_path_leaves_its_folder_is_refused(room, path):
    with zipfile.ZipFile(room.root / "bad.zip", "w") as archive:
        archive.writestr(zipfile.ZipInfo(path), "")
    with pytest.raises(SystemExit, match="leaves its folder"):
        room.grade(source=room.root / "bad.zip")
    assert not room.marks.exists()


@pytest.mark.parametrize(("limit", "value"), [("LARGEST_ZIP", 100), ("MOST_ENTRIES", 1)])
def test_a_zip_that_is_too_large_is_refused(room, monkeypatch, limit, value):
    monkeypatch.setattr(download, limit, value)
    room.hand_in("ann/quiz.ipynb")
    with pytest.raises(SystemExit, match="the limit is .* GB in"):
        room.grade(source=zipped(room))
    assert not room.marks.exists()


def test_half_a_zip_is_refused(room):
    with pytest.raises(SystemExit, match="nor a whole zip"):
        room.grade(source=room.put("class.zip", b"PK\3\4"))


def test_canvas_gets_its_gradebook_with_the_settled_marks_only(room):
    room.hand_in("doejane_1001_50001_quiz.ipynb")
    room.hand_in("liwei_1002_50002_quiz.ipynb")
    room.put("roy_1003_50003_photo.jpg")
    room.grade()
    room.type("written", "doejane", mark="0.25")
    room.type("marks", "roy", total="0")
    room.grade()
    assert (room.marks / "canvas-quiz.csv").read_text().splitlines() == [
        "Student,ID,SIS User ID,SIS Login ID,Section,quiz",
        "Points Possible,,,,,10",
        "doejane,1001,,,,5.5",
        "roy,1003,,,,0",
    ]


def test_moodle_gets_its_worksheet(room):
    room.hand_in("Zoë Roy_71_assignsubmission_file/quiz.ipynb")
    room.grade()
    room.type("written", mark="1", comment="x < y, so")
    room.grade()
    (row,) = table(room.marks / "moodle-quiz.csv")
    assert "x &lt; y, so" in row.pop("Feedback comments")
    assert row == {
        "Identifier": "Participant 71",
        "Full name": "Zoë Roy",
        "Grade": "7",
        "Maximum Grade": "10",
        "Last modified (grade)": "-",
    }


def test_each_student_gets_a_page_with_their_own_feedback_alone(room):
    room.hand_in("ann lee/Untitled.ipynb", double="return 0")
    room.hand_in("ann_lee/quiz.ipynb")
    room.mark_everybody()
    room.type("marks", "ann lee", comment="<b>See me</b>", penalty="10%", private="copied?")
    room.grade()
    first, second = (path.read_text() for path in sorted((room.marks / "feedback").iterdir()))
    assert "Total: 4 of 10" in first and "penalty of 1" in first and "0 of 2" in first
    assert "&lt;b&gt;See me" in first and "copied" not in first and "renamed" not in first
    assert "Total: 7 of 10" in second and "See me" not in second
