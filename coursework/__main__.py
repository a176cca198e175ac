"""The command line behind 'make coursework' and 'make grade'."""

import argparse
import io
import math
import os
import sys
from collections import Counter
from pathlib import Path

try:
    from . import CourseworkError, assignments, download, release
    from .grade import grade
    from .kernel import Limits
except ModuleNotFoundError as error:
    sys.exit(f'error: this needs {error.name}: pip install -e ".[coursework]"')


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m coursework")
    commands = parser.add_subparsers(dest="command", required=True)
    releasing = commands.add_parser("release", help="write the student copies")
    summary = "mark a zip or folder of submissions; this executes the students' code"
    grading = commands.add_parser("grade", help=summary, description=summary)
    grading.add_argument("submissions", help="a teaching system's download, or your own folder")
    both = (releasing, grading)
    options = [
        (both, "masters", Path, assignments.SOURCE, "folder of the masters"),
        (both, "copies", Path, assignments.RELEASE, "folder of the student copies"),
        ((grading,), "class", Path, None, "the class list, with names and any ids"),
        ((grading,), "assignment", str, None, "the name or number of the master that was set"),
        ((grading,), "jobs", int, None, "notebooks to run at a time, by default one on each core"),
        ((grading,), "marks", Path, None, "folder for the results, by default in marks/"),
        ((grading,), "seconds", positive, Limits.seconds, "time allowed for one cell or call"),
        ((grading,), "memory", positive, Limits.memory, "GB allowed for one notebook"),
    ]
    for owners, name, kind, default, meaning in options:
        variable = f"QIFBOOK_{name.upper()}"
        for command in owners:
            command.add_argument(
                f"--{name}",
                type=kind,  # type: ignore[arg-type]
                default=os.environ.get(variable) or default,
                help=f"{meaning} (or set {variable})",
            )
    return parser


def _grade(options: argparse.Namespace) -> None:
    if not options.submissions:
        raise CourseworkError("name the zip or folder to mark: make grade SUBMISSIONS=folder")
    folder = Path(options.submissions).expanduser()
    name = folder.resolve().name if folder.is_dir() else folder.stem
    output = (options.marks or Path("marks", name)).expanduser()
    download.files(folder)  # a bad zip is refused before anything slow begins
    known = assignments.load(options.masters.expanduser(), options.copies.expanduser())
    print("Grading executes the students' code, with your rights and outside any sandbox.")
    meant = assignments.choose(options.assignment, known) if options.assignment else None
    listed = getattr(options, "class") and getattr(options, "class").expanduser()
    limits = Limits(options.seconds, options.memory)
    rows = grade(folder, output, known, limits, listed, meant, options.jobs)
    flagged = sum(row["status"] != "ok" for row in rows)
    print(f"Wrote {output / 'marks.csv'}. Rows with notes to read: {flagged} of {len(rows)}.")
    print(", ".join(f"{n} {word}" for word, n in Counter(r["status"] for r in rows).items()))
    unsettled = [row for row in rows if row["total"] == "" and row["status"] != "not counted"]
    if any(str(row["written"]).startswith("awaiting") for row in unsettled):
        print(
            f"Enter marks for the written parts in {output / 'written.csv'}, then run this again."
        )


def main(arguments: list[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        if options.command == "grade":
            _grade(options)
        else:
            for path in release.write(options.masters.expanduser(), options.copies.expanduser()):
                print(f"Wrote {os.path.relpath(path)}")
    except (CourseworkError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. Run the same command to go on from here.")


if __name__ == "__main__":
    main()
