"""Run code in an IPython process of its own, which may hang, die or fill the memory.

This contains accidents. It is no sandbox: the code runs with the rights of whoever grades.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import psutil

from . import inside
from .rebuild import Step

CELLS_PER_NOTEBOOK = 10  # a student's own cells, or the calls of one check, share this many limits
INSIDE = Path(inside.__file__).read_text(encoding="utf-8")
STOP = threading.Event()  # Ctrl-C reaches the main thread alone, which tells the others
_TURN = threading.Lock()
# The imports take longer than the checks. Where a fork is safe, they are done once for the class.
_CONTEXT: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
_CONTEXT.set_forkserver_preload(["IPython", "matplotlib.pyplot", "scipy.integrate", "qifbook"])


@dataclass(frozen=True)
class Limits:
    """Seconds on the clock for one cell or one call by a check, and GB of memory."""

    seconds: float = 60.0
    memory: float = 2.0


@dataclass(frozen=True)
class Outcome:
    """How a step ended: `error` is empty if it succeeded, and `stopped` means it never finished."""

    error: str = ""
    stopped: bool = False


class _Lost(Exception):
    """The kernel is of no further use."""


class _Kernel:
    def __init__(self, folder: str) -> None:
        self.pipe, theirs = _CONTEXT.Pipe()
        self.process = _CONTEXT.Process(target=inside.serve, args=(theirs, folder))
        with _TURN, theirs:  # the new process would run the caller's script again, if it saw one
            script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            try:
                self.process.start()
            finally:
                sys.modules["__main__"] = script
        self.pipe.recv()
        self.usage = psutil.Process(self.process.pid)
        self.idle = self.usage.memory_info().rss

    def run(self, code: str, limits: Limits) -> Outcome:
        """Run one cell. A beat from a check restarts the clock, and a text ends the cell."""
        began = since = time.monotonic()
        reason, last_beat = "", began + CELLS_PER_NOTEBOOK * limits.seconds
        with suppress(EOFError, OSError, psutil.Error):
            self.pipe.send(code)
            while not STOP.is_set():
                if self.pipe.poll(0.1):
                    if (error := self.pipe.recv()) is not None:
                        stopped = bool(reason) or error == "KeyboardInterrupt"
                        return Outcome(reason or error, stopped)
                    since = since if reason else min(time.monotonic(), last_beat)
                late = time.monotonic() - since - limits.seconds
                if self.usage.memory_info().rss > self.idle + 1e9 * limits.memory:
                    raise _Lost(f"used more than {limits.memory:g} GB of memory")
                if late > min(5.0, limits.seconds) and reason:
                    break
                if late > 0 and not reason:
                    reason = f"did not finish in {limits.seconds:g} s"
                    os.kill(self.process.pid, signal.SIGINT)
        raise _Lost(reason or "killed the kernel")

    def close(self) -> None:
        with suppress(psutil.Error):
            for child in self.usage.children(recursive=True):
                child.kill()
        self.process.kill()


def execute(steps: list[Step], limits: Limits) -> list[Outcome]:
    """Run the steps in an empty scratch folder, and return how each one ended.

    If a step takes the kernel with it, a new kernel repeats the earlier code and goes on from the
    next step, so that one bad cell costs only the marks that depend on it.
    """
    outcomes: dict[int, Outcome] = {}
    fatal: set[int] = set()
    left = CELLS_PER_NOTEBOOK * limits.seconds
    with TemporaryDirectory(prefix="qifbook-", ignore_cleanup_errors=True) as folder:
        while len(outcomes) < len(steps) and left > 0 and not STOP.is_set():
            kernel = _Kernel(folder)
            try:
                for index, step in enumerate(steps):
                    if left <= 0 or index in fatal or (step.is_check and index in outcomes):
                        continue
                    began = time.monotonic()
                    try:
                        outcomes[index] = kernel.run(step.code, limits)
                    finally:
                        left -= 0 if step.is_check else time.monotonic() - began
            except _Lost as error:
                fatal.add(index)
                outcomes[index] = Outcome(str(error), stopped=True)
            finally:
                kernel.close()
    unreached = Outcome("was not run, because the notebook had used up its time", stopped=True)
    return [outcomes.get(index, unreached) for index in range(len(steps))]
