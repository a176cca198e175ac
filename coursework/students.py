"""Read what a teaching system, or a student, has put into the name of a file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

# The stamp that each system puts on a folder, or before the name of a file.
_STAMPS = {
    "Moodle": r"(?P<name>.*)_(?P<id>\d+)_assignsubmission_[a-z]+_?(?P<rest>.*)",
    "Blackboard": r"(?P<id>.+)_attempt_(?P<upload>\d{4}(?:-\d\d){5})_?(?P<rest>.*)",
    "Brightspace": r"(?P<id>\d+)-\d+ - (?P<name>.+?) - (?P<date>.*?\d{4}.*?)(?: - (?P<rest>.*))?",
    # Neither a camera's date and time nor a week and a student number is a user and an upload.
    "Canvas": r"(?:(?P<name>\S*?)_)??(?P<late>(?:LATE|late)_)?(?!20\d{6}_\d{6}|\d\d?_\d{6})"
    r"(?P<id>\d+|anon_[A-Za-z0-9]+)_(?:(?P<upload>\d{3,})_|(?=(?:text|link)\.html$))(?P<rest>.*)",
}
_COPY = r"(?: ?\(\d+\)|[ _-]+(?:copy ?\d*|final|v\d+))"


@dataclass(frozen=True)
class Student:
    """A student, known by `identity`: the name on the class list, or else the system's id."""

    name: str = field(compare=False)
    identity: str
    system: str = field(default="", compare=False)
    id: str = field(default="", compare=False)
    ids: tuple[str, ...] = field(default=(), compare=False)  # all else that they go by
    group: str = field(default="", compare=False)

    @property
    def reference(self) -> str:
        return f"{self.system} {self.id}".strip()


@dataclass(frozen=True)
class Origin:
    """Whose a file is, what they called it, and what the system adds to that."""

    student: Student
    name: str
    upload: int = 0  # greater for a later one
    late: bool = False
    unlisted: str = ""  # the student's identity if there were no class list
    note: str = ""


def called(name: str) -> Student:
    return Student(name, name)


def enrolled(system: str, id: str, name: str = "", ids: tuple[str, ...] = ()) -> Student:
    return Student(name or id, f"{system} {id}", system, id, ids)


def by_system(parts: Sequence[str]) -> Origin | None:
    """Read the outermost stamp in a path."""
    for index, part in enumerate(parts):
        last = index == len(parts) - 1
        for system, stamp in _STAMPS.items():
            stamps_it = system != "Canvas" or last or part.lower().endswith(".zip")
            if stamps_it and (match := re.fullmatch(stamp, part)):
                found = match.groupdict("")
                upload = found.get("upload", "").replace("-", "")
                with suppress(KeyError, ValueError):
                    date = re.sub(r" (\d{3} )", r" 0\1", found["date"])
                    upload = f"{datetime.strptime(date, '%b %d, %Y %I%M %p'):%Y%m%d%H%M}"
                student = enrolled(system, found["id"], found.get("name", ""))
                own = found["rest"] if last else parts[-1]
                return Origin(student, own, int(upload or 0), bool(found.get("late")))
    return None


def stem(name: str) -> str:
    return re.sub(r"\.ipynb.*$|\.\w+$", "", name, flags=re.IGNORECASE)


def original(name: str) -> str:
    """Return a file's stem without what browsers, Jupyter and Canvas add to a second copy."""
    return re.sub(rf"^copy of |(?:{_COPY}|-\d\d?)+$", "", stem(name), flags=re.IGNORECASE)


def plain(name: str) -> str:
    """Return a file's stem without the marks of a copy that cannot be part of a student's name."""
    return re.sub(rf"^copy of |{_COPY}+$", "", stem(name), flags=re.IGNORECASE) or name


def around(name: str, titles: Sequence[str]) -> tuple[str, str] | None:
    """Return what stands before and after an assignment's title in the name of a loose file."""
    for title in sorted(titles, key=len, reverse=True):
        pattern = rf"(.*?)[ _-]*{re.escape(title)}[ _-]*(.*)"
        if match := re.fullmatch(pattern, plain(name), flags=re.IGNORECASE):
            before, after = match[1].strip(), match[2].strip()
            return before, "" if before and re.fullmatch(r"\d\d?", after) else after
    return None


def author(name: str, titles: Sequence[str]) -> str:
    """Name the author of a loose file that bears an assignment's title, or return nothing."""
    return " ".join(around(name, titles) or ()).strip()
