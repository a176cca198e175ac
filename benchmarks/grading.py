"""Mark sixty distinct notebooks on two cores, with this checkout and with an earlier release.

`python -m benchmarks.grading COUNT` marks another number of them.
"""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from .common import ROOT, fastest, verdict

RELEASE = "977645e"
ASSIGNMENT = "2-rate-equations.ipynb"  # its figures are the cheapest, so it gains the least


def hand_in(release, folder, count):
    """Write the release's handout with its master's answers, each a program of its own.

    Every third student leaves a question undone.
    """
    master, handout = (
        json.loads((release / "coursework" / kind / ASSIGNMENT).read_text("utf-8"))
        for kind in ("source", "release")
    )
    folder.mkdir()
    for student in range(count):
        cells = []
        for solved, given in zip(master["cells"], handout["cells"]):
            role = given["metadata"].get("nbgrader", {})
            if role.get("solution") and (student % 3 or role["grade_id"] != "code-2-5"):
                text = re.sub(r" *### (BEGIN|END) SOLUTION\n?", "", "".join(solved["source"]))
                given = given | {"source": f"{text}\n\nstudent = {student}"}
            cells.append(given)
        (folder / f"student{student} {ASSIGNMENT}").write_text(
            json.dumps(handout | {"cells": cells})
        )


def mark(checkout, masters, folder, output):
    """Return the seconds that the whole command takes, and each student's points for code."""
    command = [sys.executable, "-m", "coursework", "grade", folder, "--marks", output]
    command += ["--masters", masters / "source", "--copies", masters / "release"]
    options = {"cwd": checkout, "env": os.environ | {"PYTHONPATH": str(checkout)}}
    if hasattr(os, "sched_setaffinity"):
        options["preexec_fn"] = lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    (time,) = fastest(
        lambda: subprocess.run(command, check=True, capture_output=True, **options), rounds=1
    )
    with open(output / "marks.csv", encoding="utf-8-sig") as file:
        return time, [row["code"] for row in csv.DictReader(file)]


def measure(count=60):
    archive = ["git", "archive", RELEASE, "coursework", "qifbook"]
    archive = subprocess.run(archive, cwd=ROOT, capture_output=True)
    if archive.returncode:
        return [(f"against {RELEASE}", "needs git's history")]
    with TemporaryDirectory() as name:
        release = Path(name)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=release, check=True)
        hand_in(release, release / "class", count)
        work = release / "coursework", release / "class"
        before, expected = mark(release, *work, release / "before")
        now, points = mark(ROOT, *work, release / "now")
    if points != expected:
        sys.exit(f"the marks differ: {points} against {expected}")
    return [
        (f"{count} distinct notebooks, by {RELEASE}", f"{before:.0f} s"),
        ("by this checkout, with the same marks", f"{now:.0f} s"),
        ("that against the release", verdict(now / before, most=1 / 3)),
    ]


if __name__ == "__main__":
    print(*measure(*map(int, sys.argv[1:])), sep="\n")
