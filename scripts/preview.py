"""Run chapters from their text, print what they print and save their figures.

The figures go to _build/preview/NAME/. No other chapter is run, and no notebook in book/ is
written. Whatever would fail later is reported: a check, a warning, a label, a name, a convention or
ruff.
"""

import argparse
import math
import shutil
import subprocess
import sys
from base64 import b64decode
from importlib.util import find_spec
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "book" / "_ext"))

import nbformat
import tinker
from exporter.conventions import breaches, missing_invitations
from exporter.layout import export
from exporter.myst import ExportError
from exporter.references import Book, figure_of
from names import clashes
from qifbook_execution import ROOT, Executor, code_cells, is_chapter, read


def show(notebook: nbformat.NotebookNode, path: Path, suffix: str = "") -> None:
    folder = ROOT / "_build" / "preview" / (path.stem + suffix)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for cell in code_cells(notebook):
        name = figure_of(cell).get("name", f"line-{cell.metadata.line}")
        if cell.outputs:
            print(f"--- {path.name}:{cell.metadata.line}")
        for output in cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                (picture := folder / f"{name}.png").write_bytes(b64decode(data["image/png"]))
                name += "+"
                print(picture)
            elif text := output.get("text") or data.get("text/plain"):
                print(text.rstrip("\n"))


def lint(path: Path) -> list[str]:
    """Why the chapter would not become a notebook, or that notebook would fail `make lint`."""
    try:
        notebook = nbformat.writes(export(path, Book(path.parent))).encode()
    except ExportError as error:
        return [str(error)]
    faults = []
    for task in (["check"], ["format", "--diff"]) if find_spec("ruff") else ():
        name = f"--stdin-filename={path.with_suffix('.ipynb')}"
        command = [sys.executable, "-m", "ruff", *task, name]
        run = subprocess.run(command, input=notebook, cwd=ROOT, capture_output=True)
        if run.returncode:
            faults.append(f"{path}: ruff {task[0]}:\n{(run.stdout + run.stderr).decode()}")
    return faults


def preview(path: Path, executor: Executor) -> list[str]:
    """Show one chapter's outputs, and return its faults."""
    notebook, run = read(path), executor.result(path)
    run.fill(notebook)
    show(notebook, path)
    print(f"{path.name}: {run.seconds:.0f} s" + " when its code last ran" * run.reused, flush=True)
    against = [
        *breaches(notebook),
        *([] if path.stem == "index" else missing_invitations(notebook)),
    ]
    return [*run.faults, *(f"{path.name}: {line}" for line in against), *clashes(path), *lint(path)]


def as_a_reader(path: Path, assignments: str | None, again: bool) -> list[str]:
    """Show what a reader gets after these `assignments`: the chapter's own if they are empty."""
    notebook = read(path)
    if assignments is not None:
        try:
            assignments = assignments or tinker.own_change(notebook)
            tinker.change(notebook, assignments)
        except tinker.TinkerError as error:
            return [f"{path.name}: {error}"]
    run = tinker.run(path, notebook, math.inf if again else 0)
    run.fill(notebook)
    show(notebook, path, "-tinkered")
    calm = tinker.calm_lines(run)
    print(f"{path.name} with {assignments or 'its own values'}: {run.seconds:.0f} s")
    print(f"Statements that do not hold: {len(calm)}", *calm, sep="\n  ", flush=True)
    return run.faults


def chapter(name: str) -> Path:
    path = Path(name).resolve().with_suffix(".md")
    if not (path.is_file() and is_chapter(path)):
        raise argparse.ArgumentTypeError(f"{name} is not a chapter")
    return path


def main() -> str | None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="+", type=chapter, help="such as book/08-chaos.md")
    parser.add_argument(
        "--tinker",
        nargs="?",
        const="",
        metavar='"J = 18"',
        help="run as a reader does, with this value or the one that the cell of parameters names;"
        " the figures go to _build/preview/NAME-tinkered/",
    )
    parser.add_argument(
        "--again", action="store_true", help="run as a reader does, then every cell a second time"
    )
    parser.add_argument(
        "--names", action="store_true", help="list the names that clash, which runs nothing"
    )
    asked = parser.parse_args()
    faults = [fault for path in asked.chapters if asked.names for fault in clashes(path)]
    if asked.tinker is not None or asked.again:
        for path in asked.chapters:
            faults += as_a_reader(path, asked.tinker, asked.again)
    elif not asked.names:
        executor = Executor()
        faults += [fault for path in asked.chapters for fault in preview(path, executor)]
    return "\n".join(faults) or None


if __name__ == "__main__":
    sys.exit(main())
