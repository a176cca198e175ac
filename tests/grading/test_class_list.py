"""With a class list, a file goes to the student whom it names, or to nobody."""

import shutil

import pytest

from coursework import CourseworkError, classlist, release

from .classroom import table

TYPED = (
    "name,username,student number\nAnn Lee,ann_1,20231234\nBo Chen,bchen,20235678\nZoë Łuk,zl,7\n"
)
LISTS = {
    "typed": TYPED,
    "bare": "Ann Lee\nChen, Bo\n\nZoë Łuk\n",
    "bare, with ids": "Ann Lee;20231234\nBo Chen;20235678\nZoë Łuk;20239999\n",
    "Canvas": "Student,ID,SIS User ID,SIS Login ID,Section,Midterm (12)\n,,,,,Manual Posting\n"
    '    Points Possible,,,,,50\n"Lee, Ann",1001,20231234,ann_1,A,3\n"Chen, Bo",1002,,bchen,A,4\n'
    '"Łuk, Zoë",1003,,zl,A,\n"Student, Test",1009,,,A,\n',
    "Moodle": "Identifier,Full name,Email address,Status,Grade\nParticipant 71,Ann Lee,a@x.edu,,\n"
    "Participant 72,Bo Chen,b@x.edu,,\nParticipant 73,Zoë Łuk,z@x.edu,No submission,\n",
    "Blackboard": "Last Name\tFirst Name\tUsername\tStudent ID\tLast Access\nLee\tAnn\tann_1\t\t\n"
    "Chen\tBo\tbchen\t\t\nŁuk\tZoë\tzl\t\t\n",
    "Brightspace": "OrgDefinedId,Username,Last Name,First Name,End-of-Line Indicator\n"
    "#20231234,#ann_1,Lee,Ann,#\n#20235678,#bchen,Chen,Bo,#\n#3,#zl,Łuk,Zoë,#\n",
    "GitHub": "identifier,github_username,github_id,name\nAnn Lee,a,1,\nBo Chen,b,,\nZoë Łuk,,,\n",
}
INDEX = "submission_{}:\n  :created_at: 2026-12-20 10:00:00 Z\n  :submitters:\n"
SUBMITTER = "  - :name: {}\n    :sid: '{}'\n    :email: x{}@x.edu\n"
LAYOUTS = {
    "Canvas": ["leeann_1001_50001_quiz.ipynb", "chenbo_LATE_1002_50002_Ann Lee.ipynb"],
    "Moodle": [f"{n}_assignsubmission_file/quiz.ipynb" for n in ("Ann Lee_71", "Bo Chen_72")],
    "Blackboard": [
        f"Week_2_{n}_attempt_2026-12-20-10-00-00_quiz.ipynb" for n in ("ann_1", "bchen")
    ],
    "Brightspace": [
        "101-555 - Ann Lee - Dec 20, 2026 1000 AM/quiz.ipynb",
        "102-555 - Bo Chen - Dec 20, 2026 959 PM - quiz.ipynb",
    ],
    "Gradescope": ["export/submission_9001/quiz.ipynb", "export/submission_9002/quiz.ipynb"],
    "repositories": ["w2/w2-ann_1/work/quiz.ipynb", "w2/w2-bchen/quiz.ipynb"],
    "numbers": ["assignment_2_20231234_lee.ipynb", "hw_2026_1220_20235678.ipynb"],
    "folders": ["LEE, Ann/Bo Chen quiz.ipynb", "BoChen/assignment_12_345_x.ipynb"],
}


def listing(room, text=TYPED):
    (room.root / "list.csv").write_text(text, encoding="utf-8")
    return f"--class={room.root / 'list.csv'}"


def hand_in(room, layout):
    for path, double in zip(LAYOUTS[layout], ("return 2 * x", "return 0")):
        room.hand_in(path, double=double)
    if layout == "Gradescope":
        text = INDEX.format(9001) + SUBMITTER.format("A. Lee", 20231234, 1)
        text += INDEX.format(9002) + SUBMITTER.format("Bo Chen", "", 2)
        room.put("export/submission_metadata.yml", text.encode())


def codes(rows):
    return [(row["student"] or row["file"], row["code"] or row["status"]) for row in rows]


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_is_read_as_it_is_exported(room, kind):
    listing(room, LISTS[kind])
    listed = classlist.read(room.root / "list.csv")
    assert len(listed.students) == 3
    for student, text in zip(listed.students, ["leeann_2", "BO-CHEN (1)", "zoe_luk"]):
        assert listed.find(text) == {student}


def test_a_list_of_ids_alone_is_read_by_its_headings(room):
    listing(room, "id,username\n20231234,david\n")
    (student,) = classlist.read(room.root / "list.csv").students
    assert (student.name, student.ids) == ("20231234", ("david",))


@pytest.mark.parametrize("text", ["", "name,id\n", "name,id\nAnn Lee,1,2\n"])
def test_a_list_that_makes_no_sense_is_refused(room, text):
    listing(room, text)
    with pytest.raises(CourseworkError, match="list.csv"):
        classlist.read(room.root / "list.csv")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_a_row_to_everybody(room, layout):
    hand_in(room, layout)
    rows = room.grade(listing(room))
    assert codes(rows) == [("Ann Lee", "5"), ("Bo Chen", "3"), ("Zoë Łuk", "missing")]


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "numbers"])
def test_marks_and_decisions_last_when_a_list_is_given_later(room, layout):
    hand_in(room, layout)
    assert sorted(row["total"] for row in room.mark_everybody()) == ["5", "7"]
    room.type("marks", "7", penalty="1")
    assert [row["total"] for row in room.grade(listing(room))] == ["6", "5", ""]
    assert [row["total"] for row in room.grade()] == ["6", "5", ""]


def test_without_a_list_a_folder_outranks_the_numbers_in_a_name(room):
    room.hand_in("Ann Lee/assignment_2_20231234_lee.ipynb")
    room.hand_in("Bo Chen/week_345_678_chen.ipynb")
    room.put("Ann Lee/IMG_20261220_101530_123.jpg", b"a photograph")
    room.put("Ann Lee/scan_100_200_a.jpg", b"another")
    rows = room.grade()
    assert codes(rows) == [("Ann Lee", "5"), ("Bo Chen", "5")]
    assert "IMG_" in rows[0]["notes"] and not list(room.marks.glob("canvas*"))


@pytest.mark.parametrize(
    "stamp",
    [
        lambda hour: f"W_ann_1_attempt_2026-12-20-{hour:02}-11-00_",
        lambda hour: f"101-555 - Ann Lee - Dec 20, 2026 {hour}11 AM/",
    ],
)
def test_the_last_attempt_counts(room, stamp):
    room.hand_in(stamp(1) + "quiz.ipynb", double="return 0")
    room.hand_in(stamp(10) + "quiz.ipynb")
    receipt = "Name: Ann Lee (ann_1)\nSubmission Field:\nThere is no student submission text data "
    receipt += "for this assignment.\nComments:\nThere are no student comments for this assignment."
    room.put("W_ann_1_attempt_2026-12-20-10-11-00.txt", receipt.encode())
    rows = room.grade(listing(room, "Ann Lee\n"))
    assert [(r["code"], r["status"]) for r in rows] == [("5", "see notes"), ("3", "not counted")]
    assert ".txt" not in rows[0]["notes"]


@pytest.mark.parametrize(
    "path",
    [
        "Ann Lee and Bo Chen/quiz.ipynb",
        "Ann Lee 20235678.ipynb",
        "Joann Leeson quiz.ipynb",
        "lee quiz week 7.ipynb",
        "Mary Ann Lee_75_assignsubmission_file/Ann Lee.ipynb",
        "stranger_7_900_Ann Lee.ipynb",
    ],
)
def test_a_doubtful_file_is_listed_until_the_list_settles_it(room, path, capsys):
    room.hand_in("lukzoe_1003_500_quiz.ipynb")
    room.hand_in(path, double="return 0")
    rows = room.grade(listing(room))
    assert [state for _, state in codes(rows)] == ["missing", "missing", "5", "not assigned"]
    assert rows[3]["file"] == path and path in capsys.readouterr().out
    rows = room.grade(listing(room, f"name,alias\nAnn Lee,\nBo Chen,{path}\nZoë Łuk,\n"))
    assert [state for _, state in codes(rows)] == ["missing", "3", "5"]


def test_namesakes_are_told_apart_by_an_id_or_not_at_all(room):
    for path in ("leeann_1001_501_quiz", "leeann_1002_502_quiz", "chenbo_1003_503_quiz"):
        room.hand_in(f"{path}.ipynb")
    rows = room.grade(listing(room))
    assert [state for _, state in codes(rows)] == ["missing", "5", "missing", *["not assigned"] * 2]
    rows = room.grade(listing(room, "name,id\nAnn Lee,1001\nAnn Lee,1002\nBo Chen,\n"))
    assert codes(rows) == [("Ann Lee (1001)", "5"), ("Ann Lee (1002)", "5"), ("Bo Chen", "5")]


@pytest.mark.parametrize(
    "path",
    ["Ann Lee/quiz.ipynb", "bo_chen_ann_lee.ipynb", "Pair 1_73_assignsubmission_file/quiz.ipynb"],
)
def test_a_pairs_upload_is_marked_once_and_counts_for_both(room, path):
    room.hand_in(path)
    pairs = "Identifier,name,group\nParticipant 71,Ann Lee,Pair 1\nParticipant 72,Bo Chen,Pair 1\n"
    room.grade(listing(room, pairs + "Participant 73,Cy Dunn,\n"))
    assert [row["student"] for row in table(room.marks / "written.csv")] == [
        "Ann Lee & Bo Chen"
    ] * 2
    room.type("written", mark="1")
    room.type("marks", "Bo Chen", penalty="2")
    room.grade()
    grades = {row["Identifier"]: row["Grade"] for row in table(room.marks / "moodle-quiz.csv")}
    assert grades == {"Participant 71": "7", "Participant 72": "5"}


def test_gradescope_names_its_own_pairs(room):
    room.hand_in("submission_1/quiz.ipynb")
    text = INDEX.format(1) + SUBMITTER.format("Ann Lee", 1, 1) + SUBMITTER.format("Bo Chen", 2, 2)
    room.put("submission_metadata.yml", text.encode())
    assert codes(room.grade()) == codes(room.grade(listing(room)))[:2]


def test_a_tutorial_group_shares_nothing(room):
    room.hand_in("Ann A/quiz.ipynb")
    rows = room.grade(listing(room, "name,group\n" + "".join(f"Ann {x},T1\n" for x in "ABCDE")))
    assert [row["code"] for row in rows] == ["5", "", "", "", ""]


def test_a_pdf_alone_or_nothing_can_be_given_a_mark_for_canvas(room):
    room.hand_in("leeann_1001_500_quiz.ipynb")
    room.put("chenbo_1002_501_quiz.pdf")
    rows = room.grade(listing(room, LISTS["Canvas"]))
    assert "quiz.pdf" in rows[0]["notes"] and "Nothing was handed in" in rows[2]["notes"]
    room.type("marks", "missing", total="0")
    room.grade()
    assert [row["ID"] for row in table(room.marks / "canvas-quiz.csv")] == ["", "1002", "1003"]


def add_resit(room):
    master = (room.root / "masters" / "quiz.ipynb").read_text()
    (room.root / "masters" / "quiz-resit.ipynb").write_text(master.replace("== 49", "== 49 > 0"))
    release.write(room.root / "masters", room.root / "copies")


def test_where_two_masters_fit_the_instructor_is_asked(room):
    add_resit(room)
    room.hand_in("ann/quiz.ipynb")
    with pytest.raises(SystemExit, match="fits both quiz.* and quiz.*ASSIGNMENT="):
        room.grade()
    assert not room.marks.exists()
    with pytest.raises(SystemExit, match="must name one of"):
        room.grade("--assignment=essay")
    (row,) = room.grade("--assignment=quiz")
    assert (row["assignment"], row["code"], row["status"]) == ("quiz", "5", "ok")


@pytest.mark.parametrize("listed", [False, True])
def test_a_clone_of_the_repository_is_one_piece_of_work(room, listed):
    for name in ("w2-ann_1", "w2-bchen"):
        shutil.copytree(room.root / "masters", room.folder / name / "coursework" / "source")
        shutil.copytree(room.root / "copies", room.folder / name / "coursework" / "release")
        room.put(f"{name}/book/01-neuron.ipynb", b'{"cells": []}')
        room.put(f"{name}/README.md", b"# The book")
    room.hand_in("w2-ann_1/coursework/release/quiz.ipynb")
    ann, bo, *_ = room.grade(*[listing(room)] * listed)
    assert (ann["code"], ann["status"]) == ("5", "ok")
    assert (bo["code"], bo["notes"]) == ("0", "The handout is untouched.")


@pytest.mark.parametrize(
    "text", ["Mueller_Max", "maxmuller", "soren_kjaer_v2", "Kjaer, Soeren", "Søren Kjær"]
)
def test_a_name_may_be_spelt_without_its_special_letters(room, text):
    listing(room, "Max Müller\nSøren Kjær\n")
    (student,) = classlist.read(room.root / "list.csv").find(text)
    assert student.name == ("Max Müller" if "max" in text.lower() else "Søren Kjær")


@pytest.mark.parametrize("name", ["IMG_20261104.jpg", "20261104_093015.jpg", "a 20261104-0930.pdf"])
def test_a_cameras_date_is_nobodys_number(room, name):
    room.hand_in("hw_20261104_2.ipynb")
    room.put(name)
    ann, bo, stray = room.grade(listing(room, "name,id\nAnn Lee,20261104\nBo Chen,20261105\n"))
    assert (ann["code"], stray["file"], stray["status"]) == ("5", name, "not assigned")
    assert name not in ann["notes"] and "not assigned" in bo["notes"]


@pytest.mark.parametrize(
    "text",
    [
        "LastName,FirstName,ID,SIS Login ID,Section\n Points Possible,,,,\nChen,Bo,1002,bchen,A\n",
        'Student,ID,SIS Login ID,Section\n"Chen, Bo",1002,bchen,A\n',
    ],
)
def test_either_gradebook_of_canvas_takes_a_student_added_by_name(room, text):
    room.hand_in("leeann_1001_500_quiz.ipynb")
    room.grade(listing(room, text + ("Lee,Ann\n" if "LastName" in text else "Ann Lee\n")))
    room.type("marks", total="0")
    room.grade()
    assert {row["ID"] for row in table(room.marks / "canvas-quiz.csv")} == {"", "1001", "1002"}
