"""Decide which question each of a student's own cells answers."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from . import pictures
from .assignments import Assignment
from .notebooks import Cell
from .submissions import Submission


def key(student: str, assignment: str, part: str, cells: list[Cell]) -> str:
    """Tie a mark to this very answer. Sheets in use hold these keys, so the recipe is fixed."""
    content = [(cell.source, cell.raw.get("attachments")) for cell in cells]
    text = json.dumps([student, assignment, part, content], sort_keys=True)
    return "k" + hashlib.sha256(text.encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Answer:
    """All that a student put between a written question and the next question."""

    student: str
    assignment: str
    part: Cell
    cells: list[Cell]
    note: str
    submission: Submission | None = field(default=None, compare=False, repr=False)

    @cached_property
    def key(self) -> str:
        one = self.submission
        identity = (one.team or [one.who])[0].identity + one.attached if one else self.student
        return key(identity, self.assignment, self.part.name, self.cells)


@dataclass
class Writing:
    """A student's answers, what belongs to none of them, and what the instructor should know."""

    answers: list[Answer] = field(default_factory=list)
    elsewhere: list[Cell] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # the paths of the pictures that are linked


def _owners(assignment: Assignment) -> dict[str, str]:
    """Say which written part each question and each stub begins, or '' if it asks for code.

    A question is the cell just above an answer's stub, and lasts until the next question.
    """
    cells = list(assignment.handout.values())
    owners = {}
    for cell, below in zip(cells, [*cells[1:], cells[-1]]):
        asked = cell if cell.is_answer else below
        if asked.is_answer:
            owners[cell.name] = asked.name if asked.is_written else ""
    return owners


def _sort(cells: list[Cell], assignment: Assignment) -> dict[str, list[Cell]]:
    """Return the student's own cells by the written parts found, and other prose under ''."""
    owners = _owners(assignment)
    stubs = {assignment.handout[part.name].digest for part in assignment.written}
    own: dict[str, list[Cell]] = {"": []}
    cells, current = assignment.named(cells), ""
    # A pasted copy of a stub bears the stub's name, but answers the question that it stands under.
    count = Counter(cell.name for cell in cells)
    pasted = {
        stub.name
        for question, stub in pairwise(assignment.handout.values())
        if stub.is_answer
        and not question.is_answer
        and count[question.name]
        and count[stub.name] > 1
    }
    for cell in cells:
        if cell.name not in pasted:
            current = owners.get(cell.name, current)
        found = own.setdefault(current, [])
        given = assignment.handout.get(cell.name)
        if cell.kind == "code" and (not current or (given and (given.is_check or given.is_setup))):
            continue  # this is for the checks
        empty = not cell.source.strip() or cell.digest in stubs or assignment.untouched(cell)
        if not empty or (cell.raw.get("attachments") and (not given or given.is_answer)):
            found.append(cell)
    return own


def writing(submission: Submission) -> Writing:
    """Return everything in a notebook that a person has to read."""
    found, assignment = Writing(), submission.assignment
    if assignment is None or submission.cells is None:
        return found
    own = _sort(submission.cells, assignment)
    for part in [*assignment.written, None]:
        name, lost = part.name if part else "", list[str]()
        cells = [pictures.embed(cell, submission, found.used, lost) for cell in own.get(name, [])]
        trouble = f"cannot show {', '.join(lost)}" if lost else ""
        if name not in own:
            trouble = f"question not found; look in {submission.file}"
        if trouble:
            found.notes.append(f"In {name or 'other text'}: {trouble}.")
        if part:
            note = trouble or ("" if cells else "left blank")
            whose = " & ".join(one.name for one in submission.team) or submission.student
            found.answers.append(Answer(whose, assignment.name, part, cells, note, submission))
        elif cells:
            found.elsewhere += cells
            found.notes.append(f"Text outside the written questions: {_where(assignment)}.")
    return found


def _where(assignment: Assignment) -> str:
    return f"see the end of answers-{assignment.name}.ipynb"


def gather(submissions: list[Submission]) -> list[Writing]:
    """Return each submission's writing, with the student's files that no answer links to."""
    found = [writing(one) for one in submissions]
    used = {path for own in found for path in own.used}
    files = Counter((one.who, id(one.assignment)) for one in submissions)
    for one, own in zip(submissions, found):
        cells = {file: pictures.shown(file) for file in one.extras if file.path not in used}
        # Any answer may say "see my photograph", so every mark is tied to all that is loose.
        pasted = [str(c.raw["attachments"]) for c in own.elsewhere if c.raw.get("attachments")]
        if loose := sorted({*map(pictures.digest, cells), *pasted}):
            one.attached = hashlib.sha256(repr(loose).encode()).hexdigest()[:10]
        # Tell the marker which file an answer is from, and whether other files came with it.
        more = [f"in {one.file}"] if files[one.who, id(one.assignment)] > 1 else []
        more += ["other files came with it"] if one.attached else []
        notes = ["; ".join(filter(None, [answer.note, *more])) for answer in own.answers]
        own.answers = [replace(answer, note=note) for answer, note in zip(own.answers, notes)]
        own.elsewhere += [cell for cell in cells.values() if cell]
        if one.assignment and (names := [file.name for file, cell in cells.items() if cell]):
            own.notes.append(f"Also handed in {', '.join(names)}: {_where(one.assignment)}.")
        if names := [file.name for file, cell in cells.items() if not cell]:
            own.notes.append(f"Other files, not opened: {', '.join(names)}.")
    return found
