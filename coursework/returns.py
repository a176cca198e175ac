"""What goes back: a page for each student, and files for Canvas and Moodle to import."""

import csv
import io
import re
from collections import defaultdict
from html import escape
from pathlib import Path
from string import Template

from . import keeping, reading, typeset
from .notebooks import Cell
from .results import Result
from .spreadsheet import as_text

_PAGE = Template(Path(__file__).with_name("feedback.html").read_text(encoding="utf-8"))


def _totals(result: Result) -> str:
    """Return a student's marks for one assignment as HTML, without the instructor's notes."""
    total, status = result.final, result.submission.status
    lines = ["Not marked yet." if total is None else f"Total: {total:g} of {sum(result.out_of):g}."]
    if "total" in result.overruled:
        lines[0] += " Your instructor set this mark."
    elif result.penalty:
        verb = "will be" if total is None else "is"
        lines[0] += f" This {verb} after a penalty of {result.penalty:g}."
    if status in ("missing", "unreadable"):
        lines.append(f"Your notebook is {status}.")
    for score, label, most in zip(("code", "written"), ("Code", "Written answers"), result.out_of):
        if most and (value := result.score(score)) is not None:
            lines.append(f"{label}: {value:g} of {most:g}.")
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def _shown(cells: list[Cell]) -> str:
    return "".join(typeset.cell(reading.copy(cell)) for cell in cells)


def _report(result: Result) -> str:
    """Return the totals, and then each question with the student's answer, mark and comment."""
    page, assignment = _totals(result) + typeset.text(result.comment), result.submission.assignment
    for name, part in assignment.master.items() if assignment else ():
        if assignment and name in result.parts:
            cells, points, comment = result.parts[name]
            score = "Not marked" if points is None else f"{points:g} of {part.points:g}"
            said = typeset.text(comment) if part.is_written else f"<p>{escape(comment)}</p>"
            page += (
                f"<section><h3>{escape(assignment.title(name))}</h3>"
                f"{_shown([assignment.question(name)])}<div class=answer><h4>Your answer</h4>"
                f"{_shown(cells) or '<p>None was found.</p>'}</div>"
                f"<div class=mark><h4>{score}</h4>{said}</div></section>\n"
            )
    others = _shown(result.elsewhere)
    return page + (others and f"<section><h3>Also handed in</h3>{others}</section>")


def write_pages(output: Path, results: list[Result]) -> None:
    """Write a page of feedback for each student, in the folder ``feedback``."""
    sections: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for result in results:
        one = result.submission
        if one.assignment and (result.counts or result.undecided):
            report = _report(result) if result.counts else "<p>Not marked yet.</p>"
            sections[one.who.name, one.who.id][one.assignment.name] = report
    (output / "feedback").mkdir(exist_ok=True)
    taken = set()
    for (name, id), own in sections.items():
        file = re.sub(r"[^\w-]+", "_", f"{name[:60]} {id}").strip("_") or "student"
        while file.casefold() in taken:
            file += "_"
        taken.add(file.casefold())
        body = "\n".join(f"<h2>{escape(title)}</h2>\n{text}" for title, text in own.items())
        page = _PAGE.substitute(name=escape(name), sections=body).encode(errors="replace")
        keeping.replace(output / "feedback" / f"{file}.html", page, output)
    keeping.withdraw(output, "feedback/*.html", (f"{file}.html" for file in taken))


def _points(value: float | None) -> str:
    return f"{round(value or 0, 2):g}"


def _canvas(title: str, most: float, results: list[Result]) -> list[list[str]]:
    """Follow the gradebook's export. Canvas finds a student by ``ID``."""
    rows = [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", title],
        ["Points Possible", "", "", "", "", _points(most)],
    ]
    for result in results:
        who = result.submission.who
        rows.append([as_text(who.name), who.id, "", "", "", _points(result.final)])
    return rows


def _moodle(title: str, most: float, results: list[Result]) -> list[list[str]]:
    """Follow the offline grading worksheet. Moodle insists on the column of dates."""
    header = "Identifier,Full name,Grade,Maximum Grade,Last modified (grade),Feedback comments"
    rows = [header.split(",")]
    for result in results:
        who = result.submission.who
        marks = _points(result.final), _points(most)
        said = "".join(f"<p>{escape(x)}</p>" for x in [result.comment, *result.feedback] if x)
        said = _totals(result) + re.sub(r"\$\$?([^$<]+)\$\$?", r"\\(\1\\)", said)  # Moodle's TeX
        rows.append([f"Participant {who.id}", as_text(who.name), *marks, "-", said])
    return rows


def write_imports(output: Path, results: list[Result]) -> None:
    """Write a file for each system and assignment. It holds only the marks that are settled.

    An empty mark is left out, because Canvas would take it as an order to erase one.
    """
    groups: dict[tuple[str, str], list[Result]] = defaultdict(list)
    for result in results:
        one = result.submission
        if one.assignment and one.who.system in ("Canvas", "Moodle"):
            groups[one.who.system, one.assignment.name].append(result)
    names = {(system, title): f"{system.lower()}-{title}.csv" for system, title in groups}
    for pattern in ("canvas-*.csv", "moodle-*.csv"):
        keeping.withdraw(output, pattern, names.values())
    for (system, title), own in groups.items():
        ready = [r for r in own if r.final is not None and r.submission.who.id.isdigit()]
        text = io.StringIO()
        table = _canvas if system == "Canvas" else _moodle
        csv.writer(text).writerows(table(title, sum(own[0].out_of), ready))
        path = output / names[system, title]
        keeping.replace(path, text.getvalue().encode(errors="replace"))
        everybody = len({r.submission.who for r in results if r.submission.assignment})
        print(f"{path} holds the totals of {len(ready)} of {everybody} students, for {system}.")
