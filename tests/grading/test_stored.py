"""What was handed in and marked under an earlier release keeps its totals.

Those releases made the archives in ``stored``, which must never be written again. Each holds a
class, the ``written.csv`` filled in for it and the ``marks.csv`` that came out.

Two are from b12b58b. ``assignments.zip`` answers the four real assignments, with one slip in each.
``quiz.zip`` has a master of its own, and students whose names or answers were misread at the time.
``977645e.zip`` holds a whole folder of marks, with photographs, a workbook and every kind of
decision. Only its record of where the class lay was changed, to a relative path.
"""

import csv
import io
import shutil
from pathlib import Path

import pytest

from coursework import grade
from coursework.__main__ import main

from .classroom import save, table

STORED = Path(__file__).parent / "stored"


def unpack(name, folder):
    shutil.unpack_archive(STORED / f"{name}.zip", folder)
    return marked(folder / "marks")


def marked(folder):
    rows = csv.DictReader(io.StringIO((folder / "marks.csv").read_text(encoding="utf-8-sig")))
    return {row["file"].lstrip("'"): row for row in rows if row["code"]}


def totals(rows):
    return {file: (row["code"], row["written"], row["total"]) for file, row in rows.items()}


def test_the_four_assignments_keep_their_totals(source, tmp_path, monkeypatch):
    before = unpack("assignments", tmp_path)
    assert [row["total"] for row in before.values()] == ["34", "34", "31", "33"]
    (tmp_path / "marks" / "marks.csv").unlink()
    monkeypatch.setattr(grade, "verify", lambda *_: None)  # test_marks.py runs the masters
    main(["grade", str(tmp_path / "class"), "--marks", str(tmp_path / "marks"), "--seconds", "300"])
    after = marked(tmp_path / "marks")
    assert totals(after) == totals(before)
    # A cell that has since been revised is not the student's doing.
    assert not any(word in row["notes"] for row in after.values() for word in ("edited", "outside"))


def test_a_written_sheet_keeps_its_totals_under_every_option(tmp_path, monkeypatch):
    before = unpack("quiz", tmp_path)
    assert len(before) == 12
    settings = {"masters": "masters", "copies": "copies", "marks": "marks"}
    settings |= {"seconds": "100", "memory": "3"}
    monkeypatch.chdir(tmp_path)
    main(["grade", "class", *(f"--{name}={value}" for name, value in settings.items())])
    assert totals(marked(tmp_path / "marks")) == totals(before)
    assert (tmp_path / "marks" / "answers-quiz.ipynb").exists()

    for name, value in settings.items():
        monkeypatch.setenv(f"QIFBOOK_{name.upper()}", value)
    (tmp_path / "marks" / "marks.csv").unlink()
    main(["grade", "class"])
    after = marked(tmp_path / "marks")
    assert totals(after) == totals(before)
    for file, row in before.items():
        assert set(row) <= set(after[file])


@pytest.mark.parametrize("by_option", [True, False])
def test_a_master_gives_the_same_student_copy(tmp_path, monkeypatch, by_option):
    unpack("quiz", tmp_path)
    monkeypatch.chdir(tmp_path)
    if by_option:
        main(["release", "--masters", "masters", "--copies", "again"])
    else:
        monkeypatch.setenv("QIFBOOK_MASTERS", "masters")
        monkeypatch.setenv("QIFBOOK_COPIES", "again")
        main(["release"])
    assert Path("again/quiz.ipynb").read_bytes() == Path("copies/quiz.ipynb").read_bytes()


def test_decisions_typed_into_the_old_sheet_last_and_unseen_words_are_reported(tmp_path):
    unpack("quiz", tmp_path)
    sheet = tmp_path / "marks" / "marks.csv"
    zero = ("plain", "Jane Doe_71_assignsubmission_file")
    save(sheet, [row | {"total": "0"} if row["student"] in zero else row for row in table(sheet)])
    upload = tmp_path / "class" / "doejane_1001_50001_quiz.ipynb"
    upload.rename(upload.with_name("doejane_1001_50099_quiz-1.ipynb"))
    folders = [f"--{name}={tmp_path / name}" for name in ("masters", "copies", "marks")]
    limits = ["--seconds=100", "--memory=3"]  # as above, so that no code is run again
    for _ in range(2):
        main(["grade", str(tmp_path / "class"), *folders, *limits])
        rows = {row["student"]: row for row in table(sheet)}
        assert [rows[name]["total"] for name in ("plain", "Jane Doe", "doejane")] == ["0", "0", "6"]
        assert "more than was shown" in rows["above"]["notes"]
        assert rows["blank"]["status"] == "ok" and "'(a)" not in rows["blank"]["feedback"]
        assert len(rows) == 11


def test_a_folder_of_marks_keeps_its_totals_and_decisions(tmp_path, monkeypatch):
    shutil.unpack_archive(STORED / "977645e.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    kept = ("student", "file", "code", "written", "total", "use", "penalty", "comment")

    def state():
        marks = [[row[c].lstrip("'") for c in kept] for row in table(Path("marks/marks.csv"))]
        written = [
            (r["student"], r["mark"], r["comment"]) for r in table(Path("marks/written.csv"))
        ]
        grades = [row["Grade"] for row in table(Path("marks/moodle-quiz.csv"))]
        return marks, written, grades, table(Path("marks/canvas-quiz.csv"))

    before = state()
    assert [row[4] for row in before[0]] == ["5", "3.5", "", "6", "3.5", "4", "2", "5.5"]
    folders = "--masters=masters", "--copies=copies", "--marks=marks"
    for _ in range(2):
        main(["grade", "class", *folders])
        assert state() == before

    names = "Ann Lee\nBo Chen\nCy Dunn\nJane Doe\nLi Wei\nSam Roy\nZoë Roy\n"
    Path("list.csv").write_text(names, encoding="utf-8")
    main(["grade", "class", *folders, "--class=list.csv"])
    assert [row[1:] for row in state()[0][:8]] == [row[1:] for row in before[0]]


def test_a_photograph_replaced_since_an_earlier_release_is_marked_again(tmp_path, monkeypatch):
    shutil.unpack_archive(STORED / "977645e.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    next(Path("class").glob("*/page.png")).write_bytes(b"another page")
    main(["grade", "class", "--masters=masters", "--copies=copies", "--marks=marks"])
    assert [row["total"] for row in table(Path("marks/marks.csv"))][-2:] == ["2", ""]
