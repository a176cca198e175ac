"""Write each page's notebook from its text, with the outputs that nbval compares.

book/NAME.ipynb and book/NAME.md both name the page NAME. A page without code, such as the
glossary, gets a notebook too, for the chapters' links to open. A notebook with no text beside it
keeps its cells, and gets new outputs. A chapter that fails is left as it was, and so is a
notebook that has been edited. The landing page's figure is saved for the README.
"""

import argparse
import difflib
import hashlib
import os
import shutil
import sys
import time
from base64 import b64decode
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "book" / "_ext"))

import nbformat
import qifbook_repository
from exporter.layout import METADATA, export
from exporter.myst import ExportError
from exporter.outputs import store
from exporter.references import Book, pages
from nbformat import NotebookNode
from qifbook_execution import ROOT, Execution, Executor, chapters, is_chapter, read
from qifbook_repository import Repository

README_FIGURE, README_PICTURE = "fig-index-step", ROOT / "docs" / "step.png"


class RefreshError(Exception):
    """Why a notebook was left as it was."""


def text(notebook: NotebookNode) -> list[str]:
    """What an author could have changed. Running and saving a notebook changes none of it."""
    cells = [cell for cell in notebook.cells if cell.source.strip()]
    return [line for cell in cells for line in (f"[{cell.cell_type}]", *cell.source.splitlines())]


def fingerprint(notebook: NotebookNode) -> str:
    return hashlib.sha256("\n".join(text(notebook)).encode()).hexdigest()[:16]


def recorded_repository(notebook: NotebookNode | None) -> Repository | None:
    record = notebook and notebook.metadata.get("qifbook", {}).get("repository")
    return Repository(**record) if record else None


def repository_for(path: Path, before: NotebookNode | None) -> Repository | None:
    """The address to install from. A fork's remote does not replace one that is on record."""
    root = path.parent.parent
    if os.environ.get("QIFBOOK_REPOSITORY", "").strip():
        return qifbook_repository.find(root)
    if known := recorded_repository(before):
        return known
    found = qifbook_repository.find(root)  # the branch that is checked out may soon be gone
    return found and Repository(found.url, os.environ.get("QIFBOOK_BRANCH", "").strip() or "HEAD")


def protect_edits(path: Path, before: NotebookNode, after: NotebookNode, force: bool) -> None:
    written = before.metadata.get("qifbook", {}).get("fingerprint")
    if fingerprint(before) in (written, fingerprint(after)):
        return
    if force:
        copy = path.parent / ".ipynb_checkpoints" / f"{path.stem}-{time.time_ns()}.ipynb"
        copy.parent.mkdir(exist_ok=True)
        print(f"{path.name}: the edited notebook is kept as {shutil.copy(path, copy)}")
        return
    source = path.with_suffix(".md")
    lines = difflib.unified_diff(
        text(after), text(before), source.name, path.name, n=1, lineterm=""
    )
    raise RefreshError(
        "\n".join(list(lines)[:60])
        + f"\n{path} has been edited, and is left as it is. Make the edits in {source.name}, then"
        " run 'make refresh FORCE=1' (or add --force), which keeps a copy of the notebook."
    )


def has_code(source: Path) -> bool:
    return source.suffix == ".ipynb" or is_chapter(source)


def refresh(source: Path, executor: Executor, books: dict[Path, Book], force: bool) -> str:
    """Write one notebook, and say what was done."""
    path = source.with_suffix(".ipynb")
    before = read(path) if path.exists() else None
    if source == path:
        notebook = read(path)
        notebook.metadata.update(METADATA)
    else:
        notebook = export(source, books[source.parent])
    run = executor.result(source) if has_code(source) else Execution([], [], 0, reused=True)
    if run.faults:
        raise RefreshError("\n".join(run.faults))
    run.fill(notebook)
    store(notebook, before)
    if source != path:
        if has_code(source):
            qifbook_repository.set_install_cell(notebook, repository_for(path, before))
        notebook.metadata.setdefault("qifbook", {})["fingerprint"] = fingerprint(notebook)
        if before:
            protect_edits(path, before, notebook, force)
    for cell in notebook.cells:
        if cell.metadata.get("figure") == README_FIGURE and path.parent == ROOT / "book":
            README_PICTURE.write_bytes(b64decode(cell.outputs[0].data["image/png"]))
    content = nbformat.writes(nbformat.from_dict(notebook)).encode() + b"\n"
    if before and path.read_bytes() == content:
        return "unchanged"
    path.write_bytes(content)
    return "written" if run.reused else f"written, after running for {run.seconds:.0f} s"


def source_of(name: str) -> Path:
    path = Path(name).resolve()
    if (myst := path.with_suffix(".md")).is_file() and (
        is_chapter(myst) or myst in pages(myst.parent)
    ):
        return myst
    if path.suffix == ".ipynb" and path.is_file():
        return path
    raise argparse.ArgumentTypeError(f"{name} is neither a chapter nor a notebook")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", type=source_of, help="by default, all in book/")
    parser.add_argument("--force", action="store_true", help="replace edited notebooks too")
    arguments = parser.parse_args()
    sources = list(dict.fromkeys(arguments.chapters or [*chapters(), *pages(ROOT / "book")]))
    try:
        qifbook_repository.find(ROOT)  # refuse a bad address before anything is run
        books = {
            folder: Book(folder) for folder in {s.parent for s in sources if s.suffix == ".md"}
        }
    except (ExportError, ValueError) as error:
        sys.exit(str(error))
    executor, failed = Executor(), []
    started = executor.start(filter(has_code, sources))
    for source in dict.fromkeys([*started, *sources]):
        try:
            print(f"{source.stem}.ipynb: {refresh(source, executor, books, arguments.force)}")
        except (ExportError, RefreshError) as error:
            print(error, file=sys.stderr)
            failed.append(source.stem)
        sys.stdout.flush()
    if failed:
        print(f"Not refreshed: {', '.join(sorted(failed))}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
