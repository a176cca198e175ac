"""Read a class list, and find its students in a piece of text."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from . import CourseworkError, spreadsheet
from .students import Student

LARGEST_GROUP = 4  # more than these are a tutorial group, whose members hand in their own work
_HEADINGS = {
    "first": r"(first|given|fore|vor) ?names?|first|prenom",
    "last": r"(last|family|sur|nach) ?name|last|nom",
    "name": r"(full |student |display )?name|students?",
    "group": r"(group|pair|team)s?( name| id| no| number)?",
    "": r".*partner.*",
    "id": r".*(\b(s|u|user|student|orgdefined)?id|identifier|number|nummer|login|mail|alias)\b.*"
    r"|.*(user ?name|github).*|user|student no",
}
_NOBODY = {"points possible", "student test", "test student"}  # rows of Canvas's gradebook
_NO_GROUP = {"", "none", "no", "n a", "solo", "alone", "individual", "default group", "no groups"}
_LETTERS = str.maketrans("łøđðı", "loddi", "'’") | str.maketrans({"æ": "ae", "œ": "oe", "þ": "th"})
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


def words(text: str) -> tuple[str, ...]:
    """Split a text, and drop what file names and spreadsheets lose: accents, case, first zeros."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"[^\W_]+", plain))


def _spellings(name: str) -> set[str]:
    """Run a name together, with the surname first or last, and with or without middle names."""
    name = unicodedata.normalize("NFC", " ".join(reversed(name.split(",")))).casefold()
    forms = [words(name), words(name.translate(_SPELT_OUT))]
    forms += [own[:1] + own[1:][-1:] for own in forms]
    return {"".join(form[k:] + form[:k]) for form in forms for k in range(len(form))}


class ClassList:
    """The students, and every spelling by which a path may name one of them or a group."""

    def __init__(self, students: Sequence[Student]) -> None:
        self.students = students
        self.index: dict[str, set[Student]] = defaultdict(set)
        for student in students:
            keys = _spellings(student.name)
            for id in student.ids:
                keys |= {" ".join(words(id)), " ".join(words(id.partition("@")[0]))}
                keys |= _spellings(id) if re.fullmatch(r"[^\d@/]+[ ,][^\d@/]+", id) else set()
            if group := "".join(words(student.group)):
                keys |= {kind + group for kind in ("group", "team", "pair")}
                keys |= {group} if len(group) > 3 else set()
            for key in keys:
                self.index[key].add(student)

    def find(self, text: str, whole: bool = False) -> set[Student]:
        """Return all whom a text may name. With `whole`, no word of it may be left over."""
        own, hits = words(text), {}
        for start, stop in combinations(range(len(own) + 1), 2):
            run = own[start:stop]
            # A short number is a week or a year, unless it stands alone.
            if not "".join(run).isdigit() or len("".join(run)) > (2 if run == own else 4):
                squashed = "" if "".join(run).isdigit() else "".join(run)
                keys = filter(None, [" ".join(run), squashed])
                if found := set().union(*(self.index.get(key, ()) for key in keys)):
                    hits[frozenset(range(start, stop))] = found
        if whole and len(frozenset().union(*hits)) < len(own):
            return set()
        # "Ann Lee" does not count within "Mary Ann Lee", and an id decides between namesakes.
        longest = [found for span, found in hits.items() if not any(span < s for s in hits)]
        return set().union(*(found for found in longest if not any(f < found for f in longest)))

    def identify(self, stamp: Student) -> set[Student]:
        """Return all whom a system's name and id may stand for. Each is a check on the other."""
        named = self.find(stamp.name, whole=True)
        if len(named) > 1 and together(named):
            return named
        ids = {words(id) for id in (stamp.id, *stamp.ids) if id}
        numbered = {one for one in self.students if ids & set(map(words, one.ids))}
        if stamp.id.isdigit() and not stamp.ids:  # the system's own, which others may have too
            spelt = "".join(words(stamp.name))
            alike = {one for one in numbered if any(word in spelt for word in words(one.name))}
            numbered = alike | (numbered & named)
            named = {one for one in named if one.system != stamp.system or one.id == stamp.id}
        return (named & numbered) or (named | numbered)


def together(found: set[Student]) -> bool:
    """Whether these are one student, or members of one group."""
    return len({student.group or student for student in found}) == 1


def _role(heading: str) -> str:
    text = " ".join(words(heading))
    return next((role for role, form in _HEADINGS.items() if re.fullmatch(form, text)), "")


def _table(path: Path) -> tuple[list[str], list[list[str]]]:
    """Return the headings and the rows. A list without headings is a name and then any ids."""
    tables = [[row for row in lines if any(row)] for _, lines in spreadsheet.tables(path)]
    found = [
        (sum(map(bool, map(_role, line))), -start, line, lines[start + 1 :])
        for lines in tables
        for start, line in enumerate(lines[:10])
        if {"name", "last"} & set(map(_role, line)) or all(map(_role, filter(None, line)))
    ]
    if found:
        return max(found, key=lambda table: table[:2])[2:]
    rows = max(tables, key=lambda lines: sum(map(len, lines)), default=[])
    if all(row[1:] and not re.search(r"[\d@ ]", row[0] + row[1].strip()) for row in rows):
        return ["last", "first", *["id"] * 9], rows
    return ["name", *["id"] * 9], rows


def _student(headings: list[str], row: list[str], number: int, path: Path) -> Student:
    row = [" ".join(value.lstrip("'#").split()) for value in row]
    if len(headings) == 1:
        row = [", ".join(filter(None, row))]
    elif any(row[len(headings) :]):
        raise CourseworkError(f"{path}: row {number}, {row}, has more columns than its heading")
    given = defaultdict(list)
    for heading, value in zip(headings, row):
        if value := re.sub(r"^(\d+)\.0+$", r"\1", value):
            role = _role(heading) or ("id" if re.fullmatch(r"\S+@\S+|\w*\d{5,}", value) else "")
            given[role].append(value)
    names = [" ".join(given["first"] + (given["last"] or given["name"])), *given["name"]]
    name, *ids = [*filter(None, names), *given["id"], ""]
    student = Student(name, name, "", next(iter(given["id"]), ""), tuple(filter(None, ids)))
    cells = dict(zip(map(str.strip, map(str.lower, headings)), row))
    if moodle := re.fullmatch(r"Participant (\d+)", cells.get("identifier", "")):
        student = replace(student, system="Moodle", id=moodle[1], ids=(*student.ids, moodle[1]))
    elif cells.get("id") and ("sis login id" in cells or {"student", "section"} < set(cells)):
        student = replace(student, system="Canvas", id=cells["id"])
    group = " ".join(words(" ".join(given["group"])))
    return replace(student, group="" if group in _NO_GROUP else group)


def read(path: Path) -> ClassList:
    """Read a list as a teaching system exports it, or as somebody typed it."""
    if not path.is_file():
        raise CourseworkError(f"there is no class list at {path}; name it in CLASS=")
    headings, rows = _table(path)
    found = [_student(headings, row, k, path) for k, row in enumerate(rows, start=1)]
    found = [s for s in found if words(s.name) and " ".join(words(s.name)) not in _NOBODY]
    found = list({(one.name, one.ids): one for one in found}.values())
    namesakes, sizes = Counter(one.name for one in found), Counter(one.group for one in found)
    if large := [group for group, size in sizes.items() if group and size > LARGEST_GROUP]:
        print(f"Groups of more than {LARGEST_GROUP} do not share their work: {', '.join(large)}.")
    students = []
    for one in found:
        identity = f"{one.name} ({one.id})" if namesakes[one.name] > 1 else one.name
        students.append(replace(one, identity=identity, group=one.group * (one.group not in large)))
        if students[-1] in students[:-1]:
            raise CourseworkError(f"{path} lists {identity} twice; keep one row, or mend the id")
    if not students:
        raise CourseworkError(f"{path} lists nobody; it needs a column 'name', and any ids")
    return ClassList(students)
