"""The sheet on which the marks for the written parts are entered."""

import re
from pathlib import Path

from . import CourseworkError, first_release, keeping
from .answers import Answer, key, writing
from .markers import JOINS, SharedSheet
from .sheet import GONE, Entry, Sheet
from .spreadsheet import number, spoilt
from .submissions import Submission

COLUMNS = ("assignment", "part", "student", "mark", "out of", "comment", "note", "key")
_OURS = ("assignment", "part", "student", "out of", "note")
_MORE = "this answer holds more than was shown when you marked it; read it, then clear this note"


def answers(submission: Submission) -> list[Answer]:
    """Return a submission's answer to each written part."""
    return writing(submission).answers


def _entered(sheet: Sheet) -> tuple[dict[str, Entry], list[Entry]]:
    """Return the rows with something typed in them by key, and rows such as one of totals."""
    entered: dict[str, Entry] = {}
    foreign = []
    for row in sheet.rows:
        if not (row["mark"] or row["comment"] or sheet.added(row, COLUMNS)):
            foreign += [] if row["key"] else [row]
        elif not row["key"] and not (row["student"] and row["part"]):
            foreign.append(row)
        elif not re.fullmatch("k[0-9a-f]{12}", row["key"]):
            raise CourseworkError(
                f"{sheet.path} or a copy: the row for {row['student']}, {row['part']}, has the "
                f"altered key {row['key']!r}; copy its key from {keeping.last(sheet.path)}"
            )
        else:
            entered[row["key"]] = row
    return entered, foreign


def _mark(row: Entry, answer: Answer, path: Path) -> float | None:
    if JOINS["mark"] in row.get("mark", ""):
        print(f"The markers disagree on {answer.student}, {answer.part.name}: {row['mark']}.")
        return None
    mark = number(row.get("mark", ""))
    if row.get("mark") and (mark is None or mark > answer.part.points):
        raise CourseworkError(
            f"{path} or a copy: the mark {row['mark']!r} for {answer.student}, "
            f"{answer.part.name}, must be a number from 0 to {answer.part.points:g}"
        )
    return mark


def _grew(answer: Answer, old: str, listed: set[str]) -> bool:
    """Whether an answer was marked under the first release, and holds more than that showed."""
    shown = {cell.source for cell in first_release.cells(answer)}
    more = bool(shown) and not {cell.source for cell in answer.cells} <= shown
    return more and old != answer.key and old in first_release.keys(answer, listed)


def order(answer: Answer) -> tuple[str, int]:
    """Sort by assignment, and then by the place of the question in it."""
    assignment = answer.submission.assignment if answer.submission else None
    return answer.assignment, list(assignment.master).index(answer.part.name) if assignment else 0


def _keys(answer: Answer, listed: set[str]) -> list[str]:
    """Return the keys that an answer may have had under another name or release."""
    if not (one := answer.submission):
        return [answer.key]
    ties = [one.attached, ""] if one.untied else [one.attached]
    names = [identity + tie for identity in (one.who.identity, *one.formerly) for tie in ties]
    former = [key(name, answer.assignment, answer.part.name, answer.cells) for name in names]
    return former + (first_release.keys(answer, listed) if one.untied else [])


def _row(answer: Answer) -> Entry:
    row = {"assignment": answer.assignment, "part": answer.part.name, "student": answer.student}
    return row | {"note": answer.note, "key": answer.key}


def update_sheet(path: Path, found: list[Answer]) -> dict[str, tuple[float | None, str]]:
    """List the answers in the sheet, keeping what was entered; return marks and comments by key.

    A mark for an answer that has since changed or gone stays in the sheet but does not count.
    """
    sheet = SharedSheet(path, COLUMNS, _OURS, [*map(_row, found)])
    entered, foreign = _entered(sheet)
    listed = {row["student"] for row in entered.values()} - {answer.student for answer in found}
    rows: dict[str, dict[str, str | float]] = {}
    marks, taken = {}, set()
    for answer in sorted(found, key=order):
        former = [answer.key] if answer.key in entered else _keys(answer, listed)
        old = next((entered[name] for name in former if name in entered), {})
        taken.add(old.get("key"))
        mark, comment, notes = _mark(old, answer, path), old.get("comment", ""), []
        if old and (_MORE in old["note"] or _grew(answer, old["key"], listed)):
            notes.append(_MORE)
        if mark is None and old.get("mark"):
            notes.append("the markers disagree; type the mark that stands into written.csv")
        if spoilt(comment):
            notes.append("Excel took the comment for a formula; retype it after an apostrophe")
        if answer.submission:
            answer.submission.notes += [f"{answer.part.name}: {note}." for note in notes]
        rows[answer.key] = {**old, **_row(answer), "out of": answer.part.points}
        rows[answer.key]["note"] = "; ".join(filter(None, [answer.note, *notes]))
        if old:
            marks[answer.key] = mark, "" if spoilt(comment) else comment
    outdated = [row | {"note": GONE} for name, row in entered.items() if name not in taken]
    if names := sorted({row["student"] for row in outdated if entered[row["key"]]["note"] != GONE}):
        print(f"Answers or files have changed since they were marked, for: {', '.join(names)}.")
    foreign = [row | {"note": row["note"] or "not counted: no key"} for row in foreign]
    sheet.save(COLUMNS, [*rows.values(), *outdated, *foreign])
    return marks
