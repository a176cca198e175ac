"""A mark reaches the student, the answer and the attachment that it was given for, or nobody."""

import shutil

import openpyxl
import pytest

from .classroom import own, save, table

STUDENTS = ("ann", "bob", "cy")


@pytest.fixture
def blank(room):
    """The rows of the sheet for three students, before anybody has marked."""
    for name in STUDENTS:
        room.hand_in(f"{name}/quiz.ipynb")
    room.grade()
    return table(room.marks / "written.csv")


def filled(rows, **marks):
    return [row | {"mark": marks.get(row["student"], "")} for row in rows]


def workbook(path, *tabs):
    book = openpyxl.Workbook()
    for rows in tabs:
        tab = book.create_sheet()
        for values in [rows[0], *(row.values() for row in rows)]:
            tab.append(list(values))
    book.save(path)


def scores(room):
    return [row["written"] for row in room.grade()]


def contents(room):
    return {path: path.read_bytes() for path in room.marks.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["written.csv", "Sam's copy.csv", "written.xlsx"])
@pytest.mark.parametrize("record", [True, False])
def test_a_sheet_sorted_without_its_keys_stops_the_run(room, blank, name, record):
    rows = filled(sorted(blank, key=lambda row: row["student"]), ann="1", bob="0.5", cy="0")
    write = workbook if name.endswith("xlsx") else save
    write(room.marks / name, [row | {"key": old["key"]} for row, old in zip(rows, blank)])
    if not record:
        shutil.rmtree(room.marks / ".last")
    before = contents(room)
    with pytest.raises(SystemExit, match="(?s)ann, quiz, why-10 has the key of bob.*empty the"):
        room.grade()
    assert contents(room) == before
    write(room.marks / name, [row | {"key": ""} for row in rows])
    assert scores(room) == ["2", "1", "0"]


def test_decisions_sorted_without_their_keys_stop_the_run(room, blank):
    rows = table(room.marks / "marks.csv")
    rows[0]["total"] = "1"
    save(room.marks / "marks.csv", [r | {"key": k["key"]} for r, k in zip(rows, rows[::-1])])
    with pytest.raises(SystemExit, match="ann, quiz has the key of cy, quiz"):
        room.grade()


def test_the_keys_of_one_students_two_answers_are_not_confused(room):
    room.hand_in("ann/a/quiz.ipynb")
    room.hand_in("ann/b/quiz.ipynb", why="On reflection.")
    room.grade()
    a, b, *rest = table(room.marks / "written.csv")
    save(room.marks / "written.csv", [a | {"key": b["key"]}, b | {"key": a["key"]}, *rest])
    with pytest.raises(SystemExit, match="keys and rows disagree"):
        room.grade()


@pytest.mark.parametrize("name", ["written.csv", "written.xlsx"])
def test_copies_saved_in_turn_under_one_name_erase_nothing(room, blank, name):
    write = workbook if name.endswith("xlsx") else save
    write(room.marks / name, filled(blank, ann="1", bob="1"))
    room.grade()
    write(room.marks / name, filled(blank, bob="0", cy="0.5"))
    for _ in range(2):
        assert scores(room) == ["2", "awaiting marks (2 left)", "1"]
    assert table(room.marks / "written.csv")[1]["mark"] == "1 or 0"


def test_copies_and_tabs_are_merged_and_a_disagreement_waits(room, blank, capsys):
    workbook(room.marks / "written.xlsx", filled(blank, ann="1"), filled(blank, bob="1", cy="1"))
    workbook(room.marks / "written (1).xlsx", filled(blank, bob="1.0", cy="0"), [{"rota": "Sam"}])
    save(room.marks / "Sam.csv", [{"student": "ann", "mark": "0"}])
    ann, bob, cy = room.grade()
    assert (ann["total"], bob["total"], cy["total"]) == ("7", "7", "") and "disagree" in cy["notes"]
    said = capsys.readouterr().out
    assert "disagree on cy, why-3: 1 or 0" in said and "Not read: the tabs ['Sheet2']" in said
    assert f"Not read: {room.marks / 'Sam.csv'}" in said
    room.type("written", "cy", mark="0.5")
    for _ in range(2):
        assert scores(room) == ["2", "2", "1"]


def test_a_marker_may_revise_or_withdraw_a_mark(room, blank):
    for mark, score in [("1", "2"), ("0", "0"), ("-", "awaiting marks (2 left)"), ("1", "2")]:
        workbook(room.marks / "Sam.xlsx", filled(blank, ann=mark))
        assert scores(room)[0] == scores(room)[0] == score


def test_a_copy_made_before_the_class_list_still_counts(room, blank):
    (room.root / "list.csv").write_text("name,id\nAnn Lee,ann\nBob Roy,bob\nCy Dunn,cy\n")
    room.grade("--class", str(room.root / "list.csv"))
    save(room.marks / "Sam.csv", filled(blank, ann="1", bob="0", cy="0.5"))
    assert scores(room) == scores(room) == ["2", "0", "1"]


@pytest.mark.parametrize("first", [None, b"one photograph"])
@pytest.mark.parametrize("name", ["page.jpg", "scan.pdf"])
def test_a_mark_does_not_outlive_its_attachment(room, first, name, capsys):
    room.hand_in("ann_1_500_quiz.ipynb", why="See my photograph.")
    old = first and room.put(f"ann_1_501_{name}", first)
    room.mark_everybody()
    if old:
        old = old.rename(old.with_name(f"ann_1_502_{name}"))
        assert room.grade()[0]["total"] == "7"
        old.unlink()
    room.put(f"ann_1_503_{name}", b"another photograph")
    assert room.grade()[0]["total"] == room.grade()[0]["total"] == ""
    assert len(table(room.marks / "canvas-quiz.csv")) == 1
    assert "changed since they were marked, for: ann" in capsys.readouterr().out


def test_a_total_typed_for_a_pdf_is_queried_when_another_comes(room):
    room.hand_in("ann/quiz.ipynb")
    room.put("bob/quiz.pdf", b"one")
    room.grade()
    room.type("marks", "bob", total="3")
    assert "You typed" not in room.grade()[1]["notes"]
    room.put("bob/quiz.pdf", b"another")
    assert "You typed" in room.grade()[1]["notes"]


def test_a_spreadsheets_error_does_not_reach_the_student(room, blank):
    room.type("written", "ann", mark="1", comment="#NAME?")
    room.type("marks", "ann", comment="#NAME?")
    row = room.grade()[0]
    assert (row["total"], row["notes"].count("formula")) == ("7", 3)
    assert "#NAME" not in (room.marks / "feedback" / "ann.html").read_text() + row["feedback"]


def test_matching_answers_are_noted_and_cost_nothing(room):
    essay = " ".join(f"word{k}" for k in range(60))
    room.hand_in("ann/quiz.ipynb", why=essay)
    room.hand_in(
        "bob/quiz.ipynb",
        why=f"I think that {essay.upper()}.",
        edit=lambda c: c.insert(0, own("x = 1", "code")),
    )
    room.hand_in("cy/quiz.ipynb", why=" ".join(reversed(essay.split())))
    ann, bob, cy = room.mark_everybody()
    assert (ann["notes"], bob["notes"]) == ("Matches bob in why-3.", "Matches ann in why-3.")
    assert cy["status"] == "ok" and ann["total"] == bob["total"] == cy["total"]
    assert "bob" not in (room.marks / "feedback" / "ann.html").read_text()


def test_a_copy_from_before_a_new_upload_stops_nothing_and_marks_only_what_was_read(room, blank):
    save(room.marks / "Sam.csv", filled(blank, ann="1", bob="1"))
    room.hand_in("ann/quiz.ipynb", why="On reflection.")
    for _ in range(3):
        assert scores(room)[:2] == ["awaiting marks (1 left)", "2"]
    save(room.marks / "Sam.csv", [row | {"key": ""} for row in filled(blank, ann="1", bob="1")])
    with pytest.raises(SystemExit, match="ann, why-3, has the altered key"):
        room.grade()


def test_a_copy_from_before_a_partner_was_named_counts_for_both(room):
    room.hand_in("Ann Lee/quiz.ipynb")
    listed = room.root / "list.csv"
    listed.write_text("name\nAnn Lee\nBo Chen\n")
    room.grade(f"--class={listed}")
    copy = filled(table(room.marks / "written.csv"), **{"Ann Lee": "1"})
    listed.write_text("name,group\nAnn Lee,1\nBo Chen,1\n")
    room.grade()
    save(room.marks / "Sam.csv", copy)
    assert scores(room) == scores(room) == ["2", "2"]
