"""What the instructor types lasts, in whatever form Excel saves it."""

import openpyxl
import pytest

from coursework import CourseworkError, grade, spreadsheet

from .classroom import save, table


def workbook(path, rows):
    book = openpyxl.Workbook()
    book.active.append(list(rows[0]))
    for row in rows:
        numbers = [spreadsheet.number(value) for value in row.values()]
        book.active.append([v or None if n is None else n for v, n in zip(row.values(), numbers)])
    book.save(path)


@pytest.mark.parametrize(
    ("suffix", "form"),
    [
        (".csv", (",", "utf-8-sig")),
        (".csv", (";", "cp1252")),
        (".csv", (",", "mac_roman", "\r")),
        (".csv", (",", "cp850")),
        (".csv", (";", "utf-16")),
        (".txt", ("\t", "utf-16")),
        (".txt", ("\t", "cp1252")),
        (".xlsx", None),
    ],
)
def test_each_of_excels_forms_is_read(room, suffix, form):
    room.hand_in("Zoë Łuk/quiz.ipynb")
    room.grade()
    half = "0,5" if form and form[0] == ";" else "0.5"
    for name, typed in [("written", {"mark": half}), ("marks", {"penalty": half})]:
        rows = [row | typed | {"comment": "Très bien"} for row in table(room.marks / f"{name}.csv")]
        path = room.marks / f"{name}{suffix}"
        save(path, rows, *form) if form else workbook(path, rows)
    for _ in range(2):
        (row,) = room.grade()
        assert (row["student"], row["total"], row["comment"]) == ("Zoë Łuk", "5.5", "Très bien")
        assert "Très bien" in row["feedback"] and "remarks" not in row


def test_a_guessed_encoding_is_announced(tmp_path, capsys):
    (tmp_path / "sheet.csv").write_bytes("sep=;\r\nstudent;a\r\nRené;1\r\n".encode("cp1252"))
    assert spreadsheet.read(tmp_path / "sheet.csv", ["student"]) == [{"student": "René", "a": "1"}]
    assert "read as cp1252, which gives 'René'" in capsys.readouterr().out


def test_utf_8_with_a_stray_byte_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "sheet.csv").write_bytes("student\nRené\n".encode() + b"\xff")
    with pytest.raises(CourseworkError, match="line 3"):
        spreadsheet.read(tmp_path / "sheet.csv", ["student"])


def test_a_workbook_and_the_csv_may_be_edited_in_turn(room):
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    first, second = table(room.marks / "written.csv")
    workbook(room.marks / "written.xlsx", [first | {"mark": "3"}, second])
    room.grade()
    room.type("written", "why-3", mark="4")
    room.grade()
    workbook(room.marks / "written.xlsx", [first | {"mark": "3"}, second | {"mark": "1"}])
    assert room.grade()[0]["written"] == "5"
    workbook(room.marks / "written.xlsx", [first | {"mark": "2"}, second | {"mark": "1"}])
    assert "disagree" in room.grade()[0]["notes"]
    room.type("written", "why-3", mark="2")
    (row,) = room.grade()
    assert row["written"] == "3"
    workbook(room.marks / "marks.xlsx", [row | {"penalty": "1"}])
    room.type("marks", penalty="4")
    with pytest.raises(SystemExit, match="'1' in marks.xlsx but '4' in .*marks.csv"):
        room.grade()


def test_a_workbook_that_cannot_be_read_is_not_overlooked(room):
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    (room.marks / "written.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    with pytest.raises(SystemExit, match="save it as .xlsx"):
        room.grade()


def test_a_mark_belongs_to_one_answer_and_is_never_lost(room):
    sheet = room.marks / "written.csv"
    room.hand_in("ann/quiz.ipynb")
    assert room.mark_everybody()[0]["total"] == "7"
    room.hand_in("ann/quiz.ipynb", why="On reflection.")
    assert room.grade()[0]["total"] == ""
    rows = [(row["part"], row["mark"]) for row in table(sheet)]
    assert rows == [("why-3", ""), ("why-10", "1"), ("why-3", "1")]

    room.type("written", mark="5")
    before = sheet.read_bytes()
    with pytest.raises(SystemExit, match="must be a number from 0 to 4"):
        room.grade()
    assert sheet.read_bytes() == before


def test_comments_totals_and_columns_of_ones_own_survive(room):
    sheet = room.marks / "written.csv"
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    first, second = table(sheet)
    typed = [first | {"mark": "2", "comment": "(a) good"}, second | {"marker": "JK", "note": "ask"}]
    save(sheet, [*typed, {"student": "Total", "mark": "200"}])
    for _ in range(3):
        assert "why-3 (2/4): (a) good" in room.grade()[0]["feedback"]
    _, second, total = table(sheet)
    assert (second["marker"], second["remarks"], total["mark"]) == ("JK", "note: ask", "200")


@pytest.mark.parametrize(
    ("typed", "total"),
    [({"total": "0"}, "0"), ({"code": "1"}, "3"), ({"penalty": "2"}, "5"), ({"penalty": "9"}, "0")],
)
def test_a_decision_lasts_until_it_is_cleared(room, typed, total):
    room.hand_in("ann/quiz.ipynb")
    room.hand_in("bob/quiz.ipynb")
    room.mark_everybody()
    room.type("marks", "ann", **typed)
    for _ in range(2):
        assert [row["total"] for row in room.grade()] == [total, "7"]
    room.type("marks", **dict.fromkeys(typed, ""))
    assert [row["total"] for row in room.grade()] == ["7", "7"]


@pytest.mark.parametrize("first", ["quiz.ipynb", "photo.jpg"])
def test_a_mark_typed_before_the_work_came_is_queried_until_it_is_confirmed(room, first):
    room.put(f"Ann_7_assignsubmission_file/{first}")
    if first == "quiz.ipynb":
        room.hand_in("Ann_7_assignsubmission_file/quiz.ipynb", double="return 0")
    room.hand_in("Bob_8_assignsubmission_file/quiz.ipynb")
    room.grade()
    room.type("marks", "Ann", total="0")
    assert "You typed" not in room.grade()[0]["notes"]
    (room.folder / "Ann_7_assignsubmission_file" / first).unlink()
    room.hand_in("Ann_7_assignsubmission_file/quiz.ipynb")
    for _ in range(2):
        row = room.grade()[0]
        assert (row["total"], row["status"]) == ("0", "see notes") and "You typed" in row["notes"]
    room.type("marks", notes="")
    row = room.grade()[0]
    assert (row["total"], row["status"]) == ("0", "ok")


def test_a_comment_without_a_mark_reaches_the_student(room):
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    room.type("written", "why-3", comment="Say why.")
    room.type("marks", written="3")
    assert room.grade()[0]["total"] == "8"
    assert "Say why." in (room.marks / "feedback" / "ann.html").read_text()


def test_a_notebook_of_no_assignment_is_named_takes_no_mark_and_leaves_no_row_behind(room):
    room.hand_in("ann/quiz.ipynb")
    extra = room.put("ann/my answers.ipynb", b'{"cells": [{"source": "Words."}]}')
    assert "my answers.ipynb, which is not recognised" in room.grade()[0]["notes"]
    room.type("marks", "not recognised", total="3")
    assert "does not go back" in room.grade()[1]["notes"]
    room.type("marks", "not recognised", total="")
    extra.unlink()
    assert [row["status"] for row in room.grade()] == ["ok"]


def test_a_sheet_saved_from_an_earlier_run_overrules_nothing(room):
    room.hand_in("ann/quiz.ipynb")
    stale = room.mark_everybody()
    room.type("written", "why-3", mark="4")
    room.grade()
    save(room.marks / "marks.csv", [stale[0] | {"penalty": "1"}])
    assert room.grade()[0]["total"] == "9"


@pytest.mark.parametrize("typed", [{"total": "EX"}, {"penalty": "-5"}, {"use": "maybe"}])
def test_an_unclear_decision_stops_the_run_and_stays(room, typed):
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    room.type("marks", **typed)
    before = (room.marks / "marks.csv").read_bytes()
    with pytest.raises(SystemExit, match="for ann must be"):
        room.grade()
    assert (room.marks / "marks.csv").read_bytes() == before


def test_a_choice_between_files_lasts(room):
    room.hand_in("Ann Lee quiz.ipynb", double="return 0")
    room.hand_in("Ann Lee quiz (1).ipynb")
    assert {row["status"] for row in room.mark_everybody()} == {"choose a file"}
    page = room.marks / "feedback" / "Ann_Lee.html"
    assert "Not marked yet" in page.read_text()
    room.type("marks", "Ann Lee quiz.ipynb", use="yes")
    for _ in range(2):
        assert {r["total"]: r["status"] for r in room.grade()} == {"5": "ok", "7": "not counted"}
    assert "Total: 5 of 10" in page.read_text()
    (room.folder / "Ann Lee quiz.ipynb").rename(room.folder / "Ann Lee quiz (2).ipynb")
    assert {r["total"]: r["status"] for r in room.grade()} == {"5": "ok", "7": "not counted"}


def test_a_choice_between_files_of_one_name_falls_on_the_right_one(room):
    room.hand_in("Ann_7_assignsubmission_file/a/quiz.ipynb", double="return 0")
    room.hand_in("Ann_7_assignsubmission_file/b/quiz.ipynb")
    room.mark_everybody()
    room.type("marks", "Ann_7_assignsubmission_file/b/quiz.ipynb", use="yes")
    room.grade()
    assert [row["Grade"] for row in table(room.marks / "moodle-quiz.csv")] == ["7"]


def test_text_and_rows_typed_into_the_marks_are_kept(room, capsys):
    room.hand_in("ann/quiz.ipynb")
    (row,) = room.grade()
    absent = {"student": "bob", "assignment": "quiz", "total": "0"}
    save(room.marks / "marks.csv", [row | {"notes": "was ill"}, absent])
    for _ in range(2):
        ann, bob = room.grade()
        assert (ann["remarks"], bob["total"]) == ("notes: was ill", "0")
    assert "was ill" in capsys.readouterr().out


def test_a_decision_saved_while_the_notebooks_run_is_kept(room, monkeypatch):
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    monkeypatch.setattr(grade, "_mark_code", lambda *_: room.type("marks", total="0"))
    assert room.grade()[0]["total"] == "0"


def test_an_edited_page_is_left_alone_or_set_aside_with_a_word(room, capsys):
    room.hand_in("ann/quiz.ipynb")
    room.grade()
    page = room.marks / "feedback" / "ann.html"
    page.write_text("My own words.")
    room.grade()
    assert page.read_text() == "My own words."
    room.mark_everybody()
    (copy,) = (room.marks / "earlier").glob("*ann.html")
    assert copy.read_text() == "My own words." and str(copy) in capsys.readouterr().out


@pytest.mark.parametrize("name", ["=A1", "+1", "-x", "@x", "\t=1", "1e5", "March 3", "TRUE"])
def test_a_name_stays_text_in_a_spreadsheet(name):
    assert spreadsheet.as_text(name) == f"'{name}"


@pytest.mark.parametrize("text", ["2-rate-equations", "(a) good", "10%", "May Lee"])
def test_what_a_spreadsheet_leaves_alone_gets_no_apostrophe(text):
    assert spreadsheet.as_text(text) == text
