"""Mark a class, and write the results."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from joblib import cpu_count
from tqdm import tqdm

from . import CourseworkError, classlist, decisions, keeping, likeness, reading, returns, written
from .answers import Writing, gather
from .assignments import Assignment
from .decisions import COLUMNS, Row
from .kernel import STOP, Limits
from .marking import mark, verify
from .results import Result
from .sheet import SAVED_AS
from .spreadsheet import read
from .submissions import Submission, collect

__all__ = ["COLUMNS", "Row", "grade"]


def _last_rows(output: Path) -> list[dict[str, str]]:
    sheet = keeping.last(output / "marks.csv")
    return read(sheet, ["id", "key"]) if sheet.exists() else []


def _recall(output: Path, submissions: list[Submission], writings: list[Writing]) -> None:
    """Find whom the last run took each student for, since a class list may have renamed them."""
    rows = _last_rows(output)
    # Earlier releases tied no mark to a loose picture, but their notebook shows what was marked.
    earlier = not any(row["key"].count("-") == 2 for row in rows)
    shown = "".join(p.read_text() for p in output.glob(".last/answers-*.ipynb") if earlier)
    for one, own in zip(submissions, writings):
        files, id = {one.file, *one.copies} - {""}, one.who.reference or None
        same = [row for row in rows if row["file"] in files or row["id"] == id]
        names = [row[column] for row in same for column in ("id", "student")]
        one.formerly = [*filter(None, [*names, one.origin.unlisted if one.origin else ""])]
        loose = [c.raw["picture"] for c in own.elsewhere if "picture" in c.raw]
        one.untied = earlier and all(not shown or data in shown for data in loose)


def _holds(output: Path, submissions: list[Submission]) -> bool | None:
    """Whether half of the work marked in a folder is among these; None if it bears no ids."""
    marked = {r["key"].partition("-")[0] for r in _last_rows(output) if r["id"] and r["file"]}
    here = {decisions.work(s, who) for s in submissions if s.file for who in ("", *s.formerly)}
    return 2 * len(marked & here) >= len(marked) if marked else None


def _claim(output: Path, folder: Path, submissions: list[Submission]) -> None:
    """Make the folder for the marks, and keep it out of git."""
    if output.resolve().is_relative_to(folder.resolve()):
        raise CourseworkError(
            f"the marks would be written among the submissions, to {output}; "
            "name another folder in QIFBOOK_MARKS"
        )
    record, origin = output / ".submissions", bytes(folder.resolve()).removesuffix(b".zip")
    if record.exists():
        # Ids say more than a file's name: Canvas calls every download submissions.zip.
        same = _holds(output, submissions)
        if same is False:
            raise CourseworkError(
                f"{output} holds the marks for work that is not in {folder}, or not on the class "
                "list. Give another assignment's download another name; for late work, download "
                f"the whole class. To go on all the same, delete {record}"
            )
        if same is None and record.read_bytes() != origin:
            raise CourseworkError(
                f"{output} holds the marks for {record.read_text(errors='replace')}; name another "
                f"folder in QIFBOOK_MARKS or, if those submissions have only moved, delete {record}"
            )
    if not output.exists():
        output.mkdir(parents=True)
        (output / ".gitignore").write_text("*\n")
    record.write_bytes(origin)


def _write_answers(output: Path, given: Assignment, work: list[tuple[Submission, Writing]]) -> None:
    if pairs := [(one, own) for one, own in work if one.assignment is given]:
        answers = [answer for _, own in pairs for answer in own.answers]
        elsewhere = [(one.student, own.elsewhere) for one, own in pairs if own.elsewhere]
        text = reading.notebook(given, answers, elsewhere)
        keeping.replace(output / f"answers-{given.name}.ipynb", text)


def _mark_code(result: Result, limits: Limits, folder: Path, first: Callable[..., None]) -> None:
    one = result.submission
    if one.assignment is None or one.cells is None:
        return  # no number at all: whether this deserves zero is the instructor's decision
    try:
        marks = mark(one.cells, one.assignment, limits, folder, partial(first, one.assignment))
    except CourseworkError:
        raise
    except Exception as error:  # whatever one notebook does, the others get their marks
        one.status = "not marked"
        result.notes.append(f"Grading failed: {error!r}.")
    else:
        result.code = sum(marks.points.values())
        result.feedback += marks.feedback
        result.notes += marks.notes
        own, cells = {c.name: c for c in one.assignment.named(one.cells)}, []
        for name, cell in one.assignment.master.items():
            if cell.is_answer:
                cells = [own[name]] if name in own else []
            elif cell.is_check:
                said = [marks.errors.get(n) for n in (*(c.name for c in cells), name)]
                result.parts[name] = cells, marks.points[name], ". ".join(filter(None, said))


def _mark_all(results: list[Result], limits: Limits, folder: Path, jobs: int | None) -> None:
    """Mark several notebooks at a time, after the master of each assignment has passed."""
    turn, passed = threading.Lock(), set()

    def verified(assignment: Assignment) -> None:
        with turn:
            if assignment.name not in passed:
                verify(assignment, limits)
                passed.add(assignment.name)

    with ThreadPoolExecutor(jobs or cpu_count()) as pool:
        try:
            done = pool.map(lambda result: _mark_code(result, limits, folder, verified), results)
            list(tqdm(done, "Marking", len(results), unit=" rows"))
        except BaseException:
            STOP.set()
            pool.shutdown(cancel_futures=True)
            STOP.clear()
            raise


def _add_written(
    result: Result, own: Writing, entered: dict[str, tuple[float | None, str]]
) -> None:
    awarded, result.elsewhere = 0.0, own.elsewhere
    for answer in own.answers:
        points, comment = entered.get(answer.key, (None, ""))
        result.parts[answer.part.name] = answer.cells, points, comment
        title = result.submission.assignment.title(answer.part.name)  # type: ignore[union-attr]
        if points is None:
            result.waiting += 1
            result.feedback += [f"{title}: {comment}"] if comment else []
        else:
            awarded += points
            score = f"{title} ({points:g}/{answer.part.points:g})"
            result.feedback.append(f"{score}: {comment}" if comment else f"{score}.")
    if result.submission.cells is not None and not result.waiting:
        result.written = awarded


def grade(
    folder: Path,
    output: Path,
    assignments: list[Assignment],
    limits: Limits,
    class_list: Path | None = None,
    meant: Assignment | None = None,
    jobs: int | None = None,
) -> list[Row]:
    """Execute every submission in a folder or zip, write to `output`, and return the marks."""
    record = output / ".class"
    if not class_list and record.exists():
        print(f"The class list is {(class_list := Path(record.read_text('utf-8')))}, as before.")
    listed = classlist.read(class_list) if class_list else None
    submissions = collect(folder, assignments, listed, meant)
    writings = gather(submissions)
    _recall(output, submissions, writings)
    _claim(output, folder, submissions)
    sheet = decisions.open_sheet(output / "marks.csv")

    likeness.note(submissions, writings)
    answers = [answer for own in writings for answer in own.answers]
    entered = written.update_sheet(output / "written.csv", answers)
    for assignment in assignments:
        _write_answers(output, assignment, list(zip(submissions, writings)))

    results = [Result(one, notes=one.notes + own.notes) for one, own in zip(submissions, writings)]
    _mark_all(results, limits, output / ".cache", jobs)
    for result, own in zip(results, writings):
        _add_written(result, own, entered)

    rows = decisions.update_sheet(sheet.current(), results)
    returns.write_pages(output, results)
    returns.write_imports(output, results)
    if class_list:
        record.write_text(str(class_list.resolve()), "utf-8")
    for path in sorted([*output.glob("[!.~]*"), *output.glob("[!.]*/[!.~]*")]):
        known = path.parent.name == "earlier" or keeping.last(path).exists()
        if path.suffix.lower() in (".csv", *SAVED_AS) and not known:
            print(f"Not read: {path}. Marks must be in a copy of written.csv that lies beside it.")
    if not entered:  # perhaps a browser has called this download "submissions (1).zip"
        for other in sorted(path.parents[1] for path in output.parent.glob("*/.last/marks.csv")):
            if other != output and _holds(other, submissions):
                print(f"This class has marks in {other}. To use those, name it in QIFBOOK_MARKS.")
    return rows
