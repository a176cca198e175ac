"""The grader's half inside the process that runs a notebook."""

import ast
import builtins
import functools
import multiprocessing
import numbers
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from subprocess import CalledProcessError
from typing import Any

from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell

# However a notebook calls an installer, it finds no Python to install into, or only pretends to.
_SETTINGS = {f"{tool}_PYTHON": os.path.join(os.devnull, "python") for tool in ("PIP", "UV")}
_SETTINGS |= {"PIP_NO_INDEX": "1", "CONDA_DRY_RUN": "1", "MAMBA_DRY_RUN": "1", "MPLBACKEND": "Agg"}


class Grader(ast.NodeTransformer):
    """Runs the master's code among names of its own, and the student's with some tolerance."""

    def __init__(self, shell: Any, pulse: Any) -> None:
        self.shell, self.pulse, self.last_beat = shell, pulse, 0.0
        self.own: dict[str, Any] = {"__name__": "__main__", "get_ipython": lambda: shell}
        self.setup: dict[str, set[str]] = {}  # each set-up cell, and the names that it gives
        self.stand_ins: dict[str, Any] = {}  # the master's functions, for answers that failed
        self.lacking = False
        self.deferred: BaseException | None = None

    def _run(self, source: str, names: dict[str, Any], gives: Iterable[str] = ()) -> Any:
        """Execute a cell among `names`, and return the value that Jupyter would display.

        The student has each of the names in `gives` as soon as it is defined.
        """
        value = None
        for statement in ast.parse(self.shell.transform_cell(source)).body:
            mode = "eval" if isinstance(statement, ast.Expr) else "exec"
            value = eval(compile(ast.unparse(statement), "<master>", mode), names)
            self._share(gives)
        return None if source.rstrip().endswith(";") else value

    def _share(self, names: Iterable[str]) -> None:
        self.shell.user_ns.update({name: self.own[name] for name in names if name in self.own})

    def set_up(self, source: str, binds: list[str]) -> None:
        """Run a set-up cell, and give its names to the student."""
        before = set(self.own)
        self._run(source, self.own)
        self.setup.setdefault(source, set(binds)).update(set(self.own) - before - {"__builtins__"})
        self._share(self.setup[source])

    def _set_up_again(self) -> set[str]:
        """Undo any change to the set-up's objects. Return the names that the student has reused."""
        given = {name for names in self.setup.values() for name in names if name in self.own}
        reused = {n for n in given if self.shell.user_ns.get(n, self.own[n]) is not self.own[n]}
        for source in self.setup:
            self._run(source, self.own)
        self._share(given - reused)
        return reused

    def _beat(self) -> None:
        if time.monotonic() > self.last_beat + 0.1:
            self.last_beat = time.monotonic()
            self.pulse.send(None)

    def _timed(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Start the clock afresh whenever a check enters or leaves the student's function."""

        @functools.wraps(function)
        def call(*args: Any, **options: Any) -> Any:
            self._beat()
            try:
                return function(*args, **options)
            finally:
                self._beat()

        return call

    def check(
        self, source: str, asks: list[str], functions: list[str], gives: list[str], apart: bool
    ) -> None:
        """Run a check on the student's names `asks`, and let the student have `gives`."""
        theirs, reused = self.shell.user_ns, self._set_up_again()
        for name in asks:
            self.own.pop(name, None)
            if name in theirs:
                timed = name in functions and callable(theirs[name])
                self.own[name] = self._timed(theirs[name]) if timed else theirs[name]
        names, gives = (self.own, gives) if apart else (theirs, [])
        try:
            value = self._run(source, names, gives)
        except Exception as error:
            if not reused:
                raise
            # Out of order, a cell such as `quad = 3` breaks a function that passed for its author.
            kept = {name: theirs[name] for name in reused}
            self._share(reused)
            try:
                value = self._run(source, names, gives)
            except Exception:
                raise error from None
            finally:
                theirs.update(kept)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            raise AssertionError("it ends in a number, but partial credit is not honoured")

    def follow_through(self, model: str, **check: Any) -> None:
        """Run a check, and if it fails, again with stand-ins for the answers that failed before."""
        theirs, earlier, right = self.shell.user_ns, dict(self.stand_ins), dict(self.own)
        self._run(model, right)
        defined = {f.name for f in ast.parse(model).body if isinstance(f, ast.FunctionDef)}
        self.stand_ins |= {name: right[name] for name in defined}  # until the check is passed
        try:
            self.check(**check)
        except Exception:
            if not earlier:
                raise
            kept = {name: theirs[name] for name in earlier if name in theirs}
            theirs.update(earlier)
            try:
                self.check(**check)
            finally:
                theirs.update(kept)
        self.stand_ins = earlier

    @contextmanager
    def statement(self) -> Iterator[None]:
        """Put off an error that comes from this machine, so that the rest of the cell runs."""
        try:
            yield
        except Exception as error:
            if isinstance(
                error, ImportError | OSError | UsageError | CalledProcessError | EOFError
            ):
                self.lacking = True
            elif not (self.lacking and isinstance(error, NameError)):
                self.end_of_cell()
                raise
            self.deferred = self.deferred or error

    def end_of_cell(self) -> None:
        error, self.deferred = self.deferred, None
        if error:
            raise error

    def visit_Module(self, cell: ast.Module) -> ast.Module:
        def guarded(statement: ast.stmt) -> ast.stmt:
            if isinstance(statement, ast.ImportFrom) and statement.module == "__future__":
                return statement
            guard = ast.withitem(ast.parse("__grader__.statement()", mode="eval").body)
            return ast.copy_location(ast.With([guard], [statement]), statement)

        self.deferred = None
        cell.body = [*map(guarded, cell.body), *ast.parse("__grader__.end_of_cell()").body]
        return cell


def serve(pipe: Any, folder: str) -> None:
    """Run each cell that comes, and send back its error. There is no screen and no installing."""
    os.chdir(folder)
    os.environ.update(_SETTINGS, IPYTHONDIR=os.path.join(folder, ".ipython"))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8", errors="replace")
    sys.path.append(folder)
    multiprocessing.set_start_method(None, force=True)  # the student's own pools work as usual
    if "matplotlib" in sys.modules:
        sys.modules["matplotlib"].use("Agg")
    shell: Any = InteractiveShell.instance()
    vars(builtins)["__grader__"] = grader = Grader(shell, pipe)
    shell.ast_transformers.append(grader)
    for magic in ("matplotlib", "pip", "conda", "mamba", "micromamba", "uv"):
        shell.register_magic_function(lambda line: None, magic_name=magic)
    system = shell.system
    shell.system = lambda line: None if re.search(r"\b(un)?install\b", line) else system(line)
    shell.ask_exit = shell.showtraceback = shell.display_pub.publish = lambda *args, **options: None
    pipe.send("")
    while True:
        result = shell.run_cell(pipe.recv())
        error = result.error_before_exec or result.error_in_exec
        said = "" if error is None else f"{type(error).__name__}: {str(error)[:500]}"
        pipe.send(" ".join(said.split()).rstrip(":"))
