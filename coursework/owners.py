"""Decide whose each file is. A student's folder outranks anything in the name of a file."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from os.path import commonprefix
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from . import CourseworkError, students
from .assignments import Assignment
from .classlist import ClassList, together
from .download import File
from .notebooks import Unreadable
from .students import Origin, Student

if TYPE_CHECKING:
    from .submissions import Submission

Origins = dict[File, list[Origin]]  # several, where the file is a pair's
Notebooks = Mapping[File, "Submission"]
_INDEX = "submission_metadata.yml"
_DATE = r"(?<!\d)20\d\d(?:0[1-9]|1[0-2])[0-3]\d"
# The date on a photograph or a scan could be somebody's number.
_CAMERA = rf"\b(?:img|pxl|scan|screenshot)[ _-]?{_DATE}(?!\d)|{_DATE}[ _-](?:[01]\d|2[0-3])[0-5]\d+"


def _gradescope(index: File, files: list[File]) -> Origins:
    """Follow the index, which names the submitters of each folder beside it."""
    found, depth = Origins(), len(index.parts) - 1
    try:
        entries = yaml.load(index.read(), yaml.BaseLoader)
        for file in files:
            if file.parts[:depth] == index.parts[:-1] and file.parts[depth] in entries:
                found[file] = []
                for one in entries[file.parts[depth]][":submitters"]:
                    ids = tuple(filter(None, [one.get(":sid"), one.get(":email"), one[":name"]]))
                    student = students.enrolled("Gradescope", ids[0], one[":name"], ids)
                    found[file].append(Origin(student, file.name))
    except (Unreadable, yaml.YAMLError, LookupError, TypeError, AttributeError) as error:
        raise CourseworkError(f"cannot read {index.path}; export it again") from error
    return {file: own for file, own in found.items() if own}


def _blackboard(stamps: dict[File, Origin]) -> dict[File, Origin]:
    """Take the names from the receipts, or else cut the assignment's title from the usernames."""
    own = {file: o for file, o in stamps.items() if o.student.system == "Blackboard"}
    title = commonprefix([o.student.id for o in own.values()]).rpartition("_")[0] + "_"
    people = {o.student: ("", o.student.id.removeprefix(title)) for o in own.values()}
    for file, origin in own.items():
        with suppress(Unreadable):
            text = file.read().decode("utf-8-sig", "replace") if origin.name == ".txt" else ""
            if match := re.match(r"Name: *(.*) \((.+)\)", text):
                people[origin.student] = match[1], match[2]
    known = {s: students.enrolled(s.system, id, name, (id,)) for s, (name, id) in people.items()}
    return {file: replace(origin, student=known[origin.student]) for file, origin in own.items()}


def _stamped(files: list[File], notebooks: Notebooks) -> Origins:
    """Return what the system says of each file, unless that lies in a student's own folder."""
    stamps = {file: origin for file in files if (origin := students.by_system(file.parts))}
    folders = defaultdict(list)
    for file in files:
        if file.parts[:-1] and not students.by_system((*file.parts[:-1], "")):
            folders[file.parts[:-1]].append(file)
    for folder, own in folders.items():
        names = {stamps[file].student.name.casefold() for file in own if file in stamps}
        work = [file in stamps for file in own if file in notebooks]
        holds_all = all(file.parts[: len(folder)] == folder for file in notebooks)
        if not (len(names) > 1 or holds_all) or (work and 2 * sum(work) <= len(work)):
            for file in own:
                stamps.pop(file, None)
    found = {file: [origin] for file, origin in (stamps | _blackboard(stamps)).items()}
    for index in files:
        found |= _gradescope(index, files) if index.name == _INDEX else {}
    return found


def _enclosing(work: list[File], titles: list[str], root: Path) -> tuple[str, ...]:
    """Return the folders around the class. One student's own folder is not among them."""
    top: tuple[str, ...] = ()
    for depth in range(1, min((len(file.parts) for file in work), default=0)):
        if len({file.parts[:depth] for file in work}) > 1:
            break
        folders = {f.parts[depth] for f in work if len(f.parts) > depth + 1} - set(titles)
        loose = [f for f in work if len(f.parts) == depth + 1 and students.author(f.name, titles)]
        if len(folders) + len(loose) > 1 or (folders and work[0].parts[depth - 1] == root.stem):
            top = work[0].parts[:depth]
    return top


def _unlisted(
    files: list[File],
    notebooks: Notebooks,
    downloaded: bool,
    titles: list[str],
    top: tuple[str, ...],
) -> dict[File, str]:
    """Name a student after a folder or a loose file. In a download, only a notebook makes one."""
    files = [file for file in files if file.parts[: len(top)] == top]
    folders = {file.parts[len(top)] for file in files if file in notebooks}
    found, loose = {}, []
    for file in files:
        name, one = file.parts[len(top)], notebooks.get(file)
        if len(file.parts) > len(top) + 1:
            if name in folders or not downloaded:
                found[file] = name
        elif one and one.assignment:
            author = students.author(name, titles)
            if author or not one.blank:  # a nameless blank copy is the instructor's
                found[file] = author or students.plain(name)
        elif name:
            loose.append(file)
    known = sorted(set(found.values()))
    for file in loose:
        name = (students.around(file.name, titles) or ("",))[0]
        starts = [n for n in known if file.name.startswith(tuple(n + c for c in " _-."))]
        if not name and (starts or file in notebooks):
            name = starts[-1] if starts else students.stem(file.name)
        if name and (file in notebooks or name in known or not downloaded):
            found[file] = name
    return found


def _in_path(
    file: File, listed: ClassList, titles: list[str], top: int
) -> tuple[set[Student], str]:
    """Return those whom the outermost folder or file names, and what to note about that."""
    nameless = "|".join([*map(re.escape, sorted(titles, key=len, reverse=True)), _CAMERA])
    for depth, part in enumerate([*file.parts[:-1], students.plain(file.name)][top:]):
        if found := listed.find(re.sub(nameless, " ", part, flags=re.IGNORECASE)):
            return found, f"The folder {file.parts[top]} names nobody on the list." * bool(depth)
    return set(), ""


def _listed(
    files: list[File], stamped: Origins, listed: ClassList, titles: list[str], top: int
) -> tuple[Origins, dict[File, str]]:
    """Look each file up in the class list."""
    stamps = {origin.student for own in stamped.values() for origin in own}
    means = {stamp: listed.identify(stamp) for stamp in stamps}
    if not any(means[s] or listed.find(s.name) for s in stamps if s.system == "Canvas"):
        stamped = {f: own for f, own in stamped.items() if own[0].student.system != "Canvas"}
    known = {student: student for student in listed.students}
    for stamp, found in (before := dict(means)).items():
        if len(found) == 1 and not (student := next(iter(found))).system:
            rivals = [s for s in stamps if s.system == stamp.system and before[s] == found]
            if len(rivals) > 1 and stamp.id not in student.ids:
                means[stamp] = set()  # one of them is a namesake who is not on the list
            elif stamp.system in ("Canvas", "Moodle"):
                known[student] = replace(student, system=stamp.system, id=stamp.id)
    origins, doubts = {}, {}
    for file in files:
        own, note = stamped.get(file, []), ""
        each = [means[origin.student] for origin in own]
        if aliased := {student for student in listed.students if file.path in student.ids}:
            each = [{student} for student in aliased]
        elif not own:
            found, note = _in_path(file, listed, titles, top)
            each = [found]
        people = sorted(set().union(*each), key=lambda student: student.identity)
        if people and all(together(found) for found in each if found):
            first = own[0] if own else Origin(students.called(file.parts[top]), file.name)
            note += "A fellow submitter is not on the list." * (not all(each))
            origin = replace(first, unlisted=first.student.identity or "?", note=note)
            origins[file] = [replace(origin, student=known[student]) for student in people]
        elif people:
            doubts[file] = f"fits {' and '.join(s.identity for s in people)}, who are no pair"
        else:
            doubts[file] = "matches nobody on the list for certain"
    return origins, doubts


def find(
    files: list[File],
    notebooks: Notebooks,
    assignments: list[Assignment],
    root: Path,
    listed: ClassList | None,
) -> tuple[Origins, dict[File, str]]:
    """Return the owners of each file that has any, and what is wrong with each of the others."""
    titles, origins = [one.name for one in assignments], _stamped(files, notebooks)
    top, doubts = _enclosing(list(notebooks), titles, root), dict[File, str]()
    files = [file for file in files if file.name != _INDEX]
    if listed:
        inside = [f for f in files if f.name and (f.parts[: len(top)] == top or f in origins)]
        origins, doubts = _listed(inside, origins, listed, titles, len(top))
    else:
        rest = [file for file in files if file not in origins]
        for file, name in _unlisted(rest, notebooks, bool(origins), titles, top).items():
            origins[file] = [Origin(students.called(name), file.name)]
    strays = [file for file in files if file.name and file not in origins]
    return origins, {file: doubts.get(file, "bears no student's name") for file in strays}


def share(origins: Origins, work: set[File], listed: ClassList) -> None:
    """Where a group handed in its work once, give all its files to all its members."""
    known = {origin.student: origin.student for own in origins.values() for origin in own}
    for group in {student.group for student in listed.students} - {""}:
        files = [file for file, own in origins.items() if own[0].student.group == group]
        if len({origins[file][0].student for file in work.intersection(files)}) == 1:
            for file in files:
                first, have = origins[file][0], {origin.student for origin in origins[file]}
                note = f"Handed in by {first.student.name}, for the group."
                origins[file] += [
                    replace(first, student=known.get(student, student), note=note)
                    for student in listed.students
                    if student.group == group and student not in have
                ]
