"""``marks.csv``: our marks, and the instructor's decisions, which last from run to run."""

import hashlib
import re
from collections import defaultdict
from pathlib import Path

from . import CourseworkError, first_release, students
from .results import SCORES, Result
from .sheet import Entry, Sheet
from .spreadsheet import number, spoilt
from .submissions import Submission

COLUMNS = (
    *("student", "assignment", "status", "code", "code out of", "written", "written out of"),
    *("total", "feedback", "notes", "file", "use", "penalty", "comment", "id", "computed", "key"),
)
_THEIRS = ("use", "penalty", "comment")
_OURS = tuple(c for c in COLUMNS if c not in (*SCORES, *_THEIRS, "key", "computed"))
_YES = ("yes", "y", "x", "1", "true")
_NO = ("", "no", "n", "0", "false")
_OLDER = "You typed a mark here before this work came; check it, then clear this note."
Row = dict[str, str | float]


def open_sheet(path: Path) -> Sheet:
    """Read the sheet, and refuse a decision that cannot be understood before anything is run."""
    sheet = Sheet(path, ("student", "assignment", "total", "file"), _OURS)
    for row in sheet.rows:
        if row["assignment"]:
            _typed(row, path), _penalty(row, 1, path), _chosen(row, path)
    return sheet


def _refuse(row: Entry, column: str, path: Path, wanted: str) -> CourseworkError:
    return CourseworkError(f"{path}: the {column} {row[column]!r} for {row['student']} {wanted}")


def _typed(row: Entry, path: Path) -> dict[str, float]:
    """Return the scores that were typed in. The column ``computed`` holds what we had put there."""
    values = {}
    for score in SCORES:
        if (value := number(row.get(score, ""))) is not None:
            values[score] = value
        elif row.get(score) and not row[score].lower().startswith("awaiting marks"):
            raise _refuse(row, score, path, "must be a number, or empty for the computed one")
    if not row.get("computed"):  # the first release's sheet, or a row added by hand
        if row.get("status") not in ("ok", "see notes"):
            return values
        added = values.get("code", -1) + values.get("written", -1)
        total = values.get("total", added)
        return {"total": total} if abs(total - added) > 1e-3 else {}
    ours = dict(re.findall(r"(\w+) ([\d.]+)(?:;|$)", row["computed"].lower()))
    return {s: v for s, v in values.items() if s not in ours or abs(v - float(ours[s])) > 1e-3}


def _penalty(row: Entry, most: float, path: Path) -> float:
    text = row.get("penalty") or "0"
    if (value := number(text.removesuffix("%").strip())) is None:
        raise _refuse(row, "penalty", path, "must be the points to take off, such as 5 or 10%")
    return value * most / 100 if text.endswith("%") else value


def _chosen(row: Entry, path: Path) -> bool:
    if row.get("use", "").lower() not in _YES + _NO:
        raise _refuse(row, "use", path, "must be yes or empty")
    return row.get("use", "").lower() in _YES


def key(one: Submission) -> str:
    """Name a row by its student and assignment, by the notebook, and by the files beside it."""
    return f"{work(one)}-{_digest(one.content or one.file)}-{one.attached or 'x'}"


def work(one: Submission, identity: str = "") -> str:
    """Name a student's work on an assignment, whatever the file."""
    title = one.assignment.name if one.assignment else one.file
    return "k" + _digest((identity or one.who.identity, title))


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:10]


def _same_work(row: Entry, one: Submission, present: set[str]) -> bool:
    """Whether a row is this student's for this assignment, whatever the file."""
    if row.get("key"):
        former = {work(one, identity) for identity in one.formerly} - present
        return row["key"].partition("-")[0] in {work(one), *former}
    if not one.assignment or row["assignment"] != one.assignment.name:
        return False
    if row["file"] and not students.by_system(row["file"].split("/")):
        return row["file"] in (one.file, *one.copies)
    return row["student"] in first_release.names(one, [row["student"]])


def _earlier_rows(results: list[Result], sheet: Sheet) -> tuple[list[Entry], list[Entry]]:
    """Return each result's row in the sheet, and the rows left over that hold a decision."""

    def decided(row: Entry) -> bool:
        typed = not (row["assignment"] or row.get("key")) or _typed(row, sheet.path)
        return bool(typed or sheet.added(row, COLUMNS) or any(map(row.get, _THEIRS)))

    left = sorted(sheet.rows, key=lambda row: not decided(row))
    found: list[Entry] = [{} for _ in results]
    present = {work(result.submission) for result in results}
    for exact in (True, False):  # the same notebook, and then any that replaces it
        for index, result in enumerate(results):
            one, (_, notebook, files) = result.submission, key(result.submission).split("-")
            for row in [] if found[index] else left:
                its = row.get("key", "").split("-")[1:]
                same_file = its[0] == notebook if its else row["file"] == one.file
                if (same_file or not exact) and _same_work(row, one, present):
                    left.remove(row)
                    found[index] = row if exact else row | {"use": "", "notes": _OLDER}
                    if its[1:] not in ([], [files]):
                        found[index] = found[index] | {"notes": _OLDER}
                    if not exact and decided(row):
                        again = " Choose between the files again." if row.get("use") else ""
                        print(f"Your decisions for {one.student} now apply to {one.file}.{again}")
                    break
    return found, [row for row in left if decided(row)]


def _choose(results: list[Result], rows: list[Entry], path: Path) -> None:
    """Let one of a student's files for an assignment count."""
    chosen = [result for result, row in zip(results, rows) if _chosen(row, path)]
    if len(chosen) > 1:
        name = chosen[0].submission.student
        raise CourseworkError(f"{path}: {len(chosen)} files of {name} have yes under 'use'")
    first, second = (r.submission.origin.upload if r.submission.origin else 0 for r in results[:2])
    latest = results[0] if first > second else None
    counted = chosen[0] if chosen else latest
    for result in results:
        result.counts, result.undecided = result is counted, counted is None
        if not chosen:
            default = " The latest upload counts." if latest else ""
            result.notes.append(
                f"One of {len(results)} files for this assignment; "
                f"choose which counts with yes under 'use'.{default}"
            )
    if counted and any(r.overruled or r.penalty or r.comment for r in results if r is not counted):
        counted.notes.append("You typed a mark, penalty or comment on a file that does not count.")


def _decide(result: Result, row: Entry, path: Path) -> None:
    result.overruled = _typed(row, path) if row else {}
    result.penalty = _penalty(row, sum(result.out_of), path)
    result.comment = row.get("comment", "")
    if spoilt(result.comment):
        result.comment = ""
        result.notes.append("Excel took your comment for a formula; retype it after an apostrophe.")
    if not result.submission.assignment:
        if result.overruled or result.comment or row.get("penalty"):
            result.notes.append("This row does not go back; type in the row for the assignment.")
        return
    if result.overruled and _OLDER in row.get("notes", ""):
        result.notes.append(_OLDER)
    if result.penalty and "total" in result.overruled:
        result.notes.append("The total that you typed stands; the penalty is not taken off it.")
    if (result.score("total") or 0) > sum(result.out_of):
        result.notes.append("The total is more than the assignment is worth.")
    if not row.get("computed"):
        for score in ("code", "written"):
            if (old := number(row.get(score, ""))) not in (None, result.score(score)):
                result.notes.append(
                    f"The earlier sheet had {old:g} for {score}; retype to keep it."
                )
                print(f"{result.submission.student}: {result.notes[-1]}")


def _row(result: Result, old: Entry, sheet: Sheet) -> Row:
    one = result.submission
    row: Row = {**sheet.added(old, COLUMNS), **{c: old.get(c, "") for c in _THEIRS}}
    row |= {"student": one.student, "file": one.file, "id": one.who.reference}
    row |= {"status": result.status, "notes": " ".join(result.notes), "key": key(one)}
    row["feedback"] = " ".join(result.feedback)
    if one.assignment:
        row["assignment"] = one.assignment.name
        row["code out of"], row["written out of"] = result.out_of
    computed = []
    for score in SCORES:
        ours, value = result.computed(score), result.score(score)
        row[score] = "" if value is None else value
        text = f"{score} none" if ours is None else f"{score} {ours:g}"
        computed.append(f"{text} overruled" if score in result.overruled else text)
    if row["written"] == "" and result.waiting:
        row["written"] = f"awaiting marks ({result.waiting} left)"
    return row | {"computed": "; ".join(computed)}


def update_sheet(sheet: Sheet, results: list[Result]) -> list[Row]:
    """Apply the decisions in the sheet to the results, write it anew, and return their rows."""
    earlier, orphans = _earlier_rows(results, sheet)
    groups = defaultdict(list)
    for index, result in enumerate(results):
        _decide(result, earlier[index], sheet.path)
        groups[work(result.submission)].append(index)
    for group in groups.values():
        if len(group) > 1:
            _choose([results[k] for k in group], [earlier[k] for k in group], sheet.path)
    rows = [_row(result, old, sheet) for result, old in zip(results, earlier)]
    for row in orphans:
        if row["assignment"] or row.get("key"):
            row["status"] = "not in the submissions"
            print(f"{sheet.path.name}: your row for {row['student']} matches no file, and is kept.")
    sheet.save(COLUMNS, [*rows, *orphans])
    return rows
