"""Find out whose notebook is whose, and which assignment each one answers."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from . import CourseworkError, download, owners, students
from .assignments import Assignment, fitting
from .classlist import ClassList
from .download import File
from .notebooks import Cell, Unreadable, parse
from .students import Origin, Student

_MAYBE_NOTEBOOK = {".json", ".txt", ""}  # what browsers and mail programs make of .ipynb
_UNASSIGNED = "In the class list, put its path under a heading 'alias', or add its author."


@dataclass
class Submission:
    """One row of the marks. Without `cells` there is nothing to run, and `status` says why."""

    student: str
    assignment: Assignment | None
    file: str = ""
    cells: list[Cell] | None = None
    status: str = ""
    notes: list[str] = field(default_factory=list)
    origin: Origin | None = None
    extras: list[File] = field(default_factory=list)  # the student's other files
    strays: list[File] = field(default_factory=list)  # nobody's files, which a link may name
    copies: list[str] = field(default_factory=list)  # files that hold the same notebook
    team: list[Student] = field(default_factory=list)  # all whose file it is, if they are several
    formerly: list[str] = field(default_factory=list)  # identities that earlier runs gave to it
    attached: str = ""  # a digest of the files and pictures that no answer holds
    untied: bool = False  # whether a mark that is not tied to those may be for these very files

    @property
    def who(self) -> Student:
        return self.origin.student if self.origin else students.called(self.student)

    @property
    def blank(self) -> bool:
        """Whether this is the handout as it was given."""
        given = self.assignment
        return bool(given and self.cells and all(map(given.untouched, given.named(self.cells))))

    @property
    def content(self) -> list[tuple[str, object]]:
        """What the student wrote, which running the notebook or renaming it leaves as it is."""
        return [(cell.source, cell.raw.get("attachments")) for cell in self.cells or ()]


def _read(file: File, assignments: list[Assignment], meant: Assignment | None) -> Submission | None:
    """Read one file; return None if it neither is a notebook nor claims to be."""
    suffix = Path(file.name).suffix.lower()
    claims = ".ipynb" in file.name.lower() and suffix not in (".zip", ".pdf", ".html")
    if not file.name or (not claims and suffix not in _MAYBE_NOTEBOOK):
        return None
    titled = [one for one in assignments if one.name.lower() in file.name.lower()]
    named = max(titled, key=lambda one: (one is meant, len(one.name)), default=None)
    try:
        cells = parse(file.read())
    except Unreadable as error:
        notes = [f"The file cannot be read: {error}."]
        broken = Submission("", named or meant, file.path, None, "unreadable", notes)
        return broken if claims else None
    fits = [Submission("", one, file.path, cells) for one in fitting(cells, assignments)]
    fits = [one for one in fits if one.blank] or fits
    if chosen := next((one for one in fits if one.assignment is meant), None):
        return chosen
    if len(fits) > 1 and not (meant or fits[0].blank):
        first, second = (one.assignment.name for one in fits[:2] if one.assignment)
        raise CourseworkError(
            f"{file.path} fits both {first} and {second}. Which was set? "
            f"Add ASSIGNMENT={first} or ASSIGNMENT={second} to the command"
        )
    if fits or named:
        return fits[0] if fits else Submission("", named, file.path, cells)
    note = "This notebook is none of the assignments."
    return Submission("", None, file.path, None, "not recognised", [note])


def _receipt(file: File) -> bool:
    """Whether this is Blackboard's record of an attempt, with nothing of the student's in it."""
    empty = b"There is no student submission text", b"There are no student comments"
    with suppress(Unreadable):
        return file.name.endswith(".txt") and all(words in file.read() for words in empty)
    return False


def _without_spare_copies(found: list[Submission]) -> list[Submission]:
    """Drop duplicates, and an untouched handout that lies beside real work."""
    kept: list[Submission] = []
    for one in sorted(found, key=lambda s: -s.origin.upload if s.origin else 0):
        if twin := next((k for k in kept if one.cells and k.content == one.content), None):
            twin.copies.append(one.file)
        else:
            kept.append(one)
    worked = [one for one in kept if not one.blank]
    return worked if any(one.cells for one in worked) else kept


def _rows(
    student: Student,
    own: dict[File, Origin],
    found: dict[File, Submission | None],
    assignments: list[Assignment],
    due: set[str],
) -> list[Submission]:
    """Return one student's rows."""
    work = []
    for file, origin in own.items():
        if one := found[file]:
            notes = [*one.notes, origin.note, "Canvas marks it as late." * origin.late]
            if one.assignment and one.cells is not None and not origin.unlisted:
                if one.assignment.name.lower() not in origin.name.lower():
                    notes.append("The file was renamed, and was recognised by its contents.")
            work.append(replace(one, origin=origin, notes=[*filter(None, notes)], copies=[]))
    rows = []
    anyone = next(iter(own.values()), Origin(student, ""))
    for assignment in assignments:
        files = _without_spare_copies([one for one in work if one.assignment is assignment])
        if assignment.name not in due:
            files = [one for one in files if not one.blank or len(work) == 1]
            for one in files:
                one.notes.append("Few others handed in this assignment; is it the wrong file?")
        elif not files:
            notes = ["No notebook." if own else "Nothing was handed in."]
            for other in work:
                if other.assignment and not other.blank and other.assignment not in assignments:
                    notes.append(f"{other.file} is for {other.assignment.name}.")
            files = [Submission("", assignment, "", None, "missing", notes, anyone)]
        rows += files
    unknown = [one for one in work if one.assignment is None]
    names = sorted({origin.student.name for origin in own.values()})
    for one in rows:
        one.extras = [file for file in own if file.name and not found[file] and not _receipt(file)]
        one.notes += [f"This id bears the names {', '.join(names)}."] if len(names) > 1 else []
        one.notes += [f"Also handed in {other.file}, which is {other.status}." for other in unknown]
    return rows + unknown


def _due(found: dict[File, Submission | None], origins: owners.Origins) -> set[str]:
    """Name the assignments that are expected of everybody.

    A system's download or a class list is for one deadline, so what few chose is a mistake.
    """
    work = [(one, own[0]) for file, own in origins.items() if (one := found[file])]
    work = [(one, origin) for one, origin in work if one.assignment and not one.blank] or work
    pairs = {(one.assignment.name, origin.student) for one, origin in work if one.assignment}
    authors = Counter(title for title, _ in pairs)
    deadline = any(origin.student.system or origin.unlisted for _, origin in work)
    few = max(authors.values(), default=0) / 2 if deadline else 0
    return {title for title, count in authors.items() if count > few}


def collect(
    root: Path,
    assignments: list[Assignment],
    listed: ClassList | None = None,
    meant: Assignment | None = None,
) -> list[Submission]:
    """List the work in a zip or folder, by the class list and for one assignment if given."""

    def read(files: list[File]) -> dict[File, Submission | None]:
        clones = download.in_clones(files)
        own = {f: _read(f, assignments, meant) for f in files if clones.get(f) != "given"}
        return {f: one for f, one in own.items() if f not in clones or (one and one.assignment)}

    found = read(download.files(root))
    notebooks = {file: one for file, one in found.items() if one}
    origins, doubts = owners.find(list(found), notebooks, assignments, root, listed)
    with_work = {origin.student for file in notebooks for origin in origins.get(file, ())}
    for file, own in list(origins.items()):
        if file.name.lower().endswith(".zip") and own[0].student not in with_work:
            with suppress(Unreadable):  # it stays among the files that were not opened
                found |= (inner := read(download.inside(file)))
                origins |= {f: [replace(origin, name=f.name) for origin in own] for f in inner}
                del found[file], origins[file]
    if not any(found.values()) and not (listed and meant):
        raise CourseworkError(f"there are no notebooks in {root}; if it holds a zip, name the zip")
    if listed:
        owners.share(origins, {f for f, one in found.items() if one and not one.blank}, listed)

    by_student: dict[Student, dict[File, Origin]] = defaultdict(dict)
    for file, own in origins.items():
        for origin in own:
            by_student[origin.student][file] = origin
    everybody = {*by_student, *(listed.students if listed else ())}
    due = {meant.name} if meant else _due(found, origins)
    if not due and not any(found[file] for file in origins):
        examples = "; ".join(f"{file.path} {doubts.get(file, '')}" for file in [*notebooks][:3])
        raise CourseworkError(f"no notebook in {root} is a known student's: {examples}")
    namesakes = Counter(student.name for student in everybody)
    teams = {file.path: [o.student for o in own] for file, own in origins.items() if own[1:]}
    rows, marked = [], [meant] if meant else assignments
    for student in sorted(everybody, key=lambda s: (s.name.casefold(), s.identity)):
        suffix = f" ({student.id})" if student.id and namesakes[student.name] > 1 else ""
        for one in _rows(student, by_student[student], found, marked, due):
            one.student, one.strays = student.name + suffix, list(doubts)
            one.team = teams.get(one.file, [])
            rows.append(one)
    for file, doubt in doubts.items():
        print(f"Not assigned: {file.path} {doubt}.")
        if listed and not getattr(found[file], "blank", False):
            notes = [f"This file {doubt}.", _UNASSIGNED]
            rows.append(Submission("", None, file.path, None, "not assigned", notes))
    if any(one.status == "not assigned" for one in rows):
        for one in rows:
            one.notes += ["A file that is not assigned may be theirs."] * (one.status == "missing")
    return rows
