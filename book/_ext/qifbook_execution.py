"""Execute chapters side by side, and remember their outputs until something changes them.

The site's build, `make refresh` and scripts/preview.py share these executions. One is kept
under a hash of the chapter's code, the package's files, the book's data and the pins. Prose,
captions and tags are no part of it.
"""

import hashlib
import json
import os
import platform
import re
import time
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from importlib import metadata, util
from multiprocessing.pool import AsyncResult, ThreadPool
from pathlib import Path

import joblib
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT = 600  # seconds for one cell
LANGUAGE = {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"}
COLOUR = re.compile(r"\x1b\[[\d;]*m")


def is_chapter(path: Path) -> bool:
    """Whether a page is MyST text with a kernel, and so has a notebook."""
    return path.suffix == ".md" and is_myst_markdown_notebook(path.read_text("utf-8"))


def chapters(folder: Path = ROOT / "book") -> list[Path]:
    return sorted(filter(is_chapter, folder.glob("[!.]*.md")))


def read(path: Path) -> NotebookNode:
    """A chapter's cells. Each has the `line` at which it starts in its metadata."""
    if path.suffix == ".ipynb":
        return nbformat.read(path, as_version=4)
    notebook = read_myst_markdown_notebook(path.read_text("utf-8"), add_source_map=True, path=path)
    for cell, line in zip(notebook.cells, notebook.metadata.pop("source_map"), strict=True):
        cell.metadata["line"] = line + (cell.cell_type != "code")
    return notebook


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """The code in the order in which it runs: solutions last, where the notebook has them."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return sorted(code, key=lambda cell: "solution" in tags(cell))


def files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
            yield path


def digest(paths: Iterable[Path], *more: object) -> str:
    hashes = [(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths]
    return hashlib.sha256(repr((hashes, more)).encode()).hexdigest()


def installed(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def environment(root: Path) -> str:
    """A hash of all that decides what a chapter's code gives, apart from that code."""
    package = Path(util.find_spec("qifbook").origin).parent
    data = [
        path
        for path in files(root / "book")
        if path.suffix not in (".md", ".ipynb", ".bib")
        and not path.relative_to(root / "book").parts[0].startswith("_")
    ]
    pins = root / "requirements.txt"
    pinned = re.findall(
        r"^([\w.-]+)(==\S+)", pins.read_text("utf-8") if pins.exists() else "", re.M
    )
    versions = [(name, pin, installed(name)) for name, pin in pinned]
    return digest([*files(package), *data], versions, platform.python_version())


@dataclass
class Execution:
    """The outputs of each of `code_cells`. It was a success if there are no `faults`."""

    outputs: list[list[dict]]
    faults: list[str]
    seconds: float
    reused: bool = False
    repeated: dict[int, list[dict]] = field(default_factory=dict)  # of cells that ran twice

    def fill(self, notebook: NotebookNode) -> None:
        notebook.metadata["language_info"] = nbformat.from_dict(LANGUAGE)
        for count, (cell, outputs) in enumerate(zip(code_cells(notebook), self.outputs), 1):
            cell.outputs = [nbformat.from_dict(output) for output in outputs]
            cell.execution_count = count
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count


def execute(
    path: Path, code: list[NotebookNode], reader: bool = False, again: float = 0
) -> Execution:
    """Run the cells in a new kernel. An exception, a failed check or a warning is a fault.

    For a `reader` a failed check only prints its line. The cells that took less than `again`
    seconds are then run once more, from the last to the first.
    """
    cells = [nbformat.v4.new_code_cell(cell.source) for cell in code]
    for cell, original in zip(cells, code):
        if reader or "check" in tags(original):  # go on, so that one run shows all that is broken
            cell.metadata["tags"] = ["raises-exception"]
    client = NotebookClient(
        nbformat.v4.new_notebook(cells=list(cells)),
        # With no folders to search, "python3" is this interpreter and not a kernel of the user's.
        km=AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[])),
        timeout=TIMEOUT,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    )
    # The cores are taken by other chapters, so threads within one would only wait.
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | os.environ
    settings |= {"QIFBOOK_PROGRESS": "0", "QIFBOOK_STRICT_CHECKS": "0" if reader else "1"}
    settings.pop("MPLBACKEND", None)  # with any backend but the kernel's, figures are lost

    def timed(index: int) -> float:
        begun = time.perf_counter()
        client.execute_cell(client.nb.cells[index], index)
        return time.perf_counter() - begun

    faults, repeated, start = [], {}, time.perf_counter()
    try:
        with client.setup_kernel(cleanup_kc=True, env=settings):
            seconds = [timed(k) for k in range(len(cells))]
            for k in reversed(range(len(cells))):
                if seconds[k] < again:
                    client.nb.cells.append(deepcopy(cells[k]))
                    timed(len(client.nb.cells) - 1)
                    repeated[k] = client.nb.cells[-1].outputs
    except CellExecutionError:
        pass  # it is among the outputs
    except (CellTimeoutError, DeadKernelError) as error:
        faults.append(f"{path}: {error}")
    for cell, original in zip(cells, code):
        place = f"{path}:{original.metadata.line}" if "line" in original.metadata else path
        for output in cell.outputs:
            if output.output_type == "error":
                what = "a check fails" if "check" in tags(original) else "a cell fails"
                faults.append(f"{place}: {what}:\n" + COLOUR.sub("", "\n".join(output.traceback)))
            elif output.get("name") == "stderr":
                faults.append(f"{place}: a cell warns:\n{output.text}")
    outputs = [cell.outputs for cell in cells]
    return Execution(outputs, faults, time.perf_counter() - start, repeated=repeated)


class Executor:
    """Runs chapters in the background, one on each core that this process may use."""

    def __init__(self, root: Path = ROOT, store: Path | None = None) -> None:
        self.store = store or root / "_build" / "executed"
        self.folder, self.environment = (root / "book").resolve(), environment(root)
        self._runs: dict[Path, AsyncResult] = {}

    def start(self, paths: Iterable[Path]) -> list[Path]:
        """Start these chapters, the longest first, and return them in that order."""
        code = {path: code_cells(read(path)) for path in paths}
        stored = {path: self._stored(path) for path in code}

        def length(path: Path) -> float:
            # Until a chapter has been timed, the amount of its code is the best guess.
            guess = sum(len(cell.source) for cell in code[path]) / 1000
            return stored[path].get("seconds", guess)

        order, cores = sorted(code, key=length, reverse=True), joblib.cpu_count()
        pool = ThreadPool(cores)  # its threads are daemons, so Ctrl-C does not wait for them
        for path in order:
            self._runs[path] = pool.apply_async(self._run, (path, code[path], stored[path]))
        pool.close()
        return order

    def result(self, path: Path) -> Execution:
        """Wait for a chapter, starting it if need be."""
        if path not in self._runs:
            self.start([path])
        return self._runs.pop(path).get()

    def _file(self, path: Path) -> Path:
        return self.store / f"{path.stem}.json"

    def _stored(self, path: Path) -> dict:
        try:
            return json.loads(self._file(path).read_text("utf-8"))
        except (OSError, ValueError):  # never run, or cut short while it was written
            return {}

    def _run(self, path: Path, code: list[NotebookNode], stored: dict) -> Execution:
        key = digest([], self.environment, [cell.source for cell in code])
        own = path.parent.resolve() == self.folder  # what another file reads, the key cannot know
        if own and stored.get("key") == key:
            return Execution(stored["outputs"], [], stored["seconds"], reused=True)
        run = execute(path, code)
        if own and not run.faults:
            self.store.mkdir(parents=True, exist_ok=True)
            record = {"key": key, "seconds": run.seconds, "outputs": run.outputs}
            self._file(path).write_text(json.dumps(record), "utf-8")
        return run
