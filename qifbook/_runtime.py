"""What long computations share: compilation, the number of cores and the progress bar.

Compiled code cannot see Ctrl-C, so every kernel does a bounded amount of work and returns to a
Python loop, which is also where progress is reported.
"""

import hashlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import current_thread, main_thread
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic

from . import _cache, _checks

_PACKAGE = Path(__file__).parent
_PATIENCE = 2.0  # seconds of work before a progress bar appears
_COMPILING = "Compiling a solver for this computer. That takes some seconds, and happens only once."


# The folders whose code a kernel can reach beyond its own, `model` and `state`.
_REACHES = {"analysis": ("rates",)}


@cache
def _version(folder: str) -> str:
    """Return a digest of the sources that a kernel anywhere below this `folder` can reach."""
    folders = {"model", folder, *["state"] * (folder != "model"), *_REACHES.get(folder, ())}
    sources = [path for name in sorted(folders) for path in sorted((_PACKAGE / name).rglob("*.py"))]
    visible = [path for path in sources if not path.name.startswith(".")]  # not an editor's files
    content = b"".join(path.read_bytes() for path in [Path(__file__), *visible])
    return hashlib.sha256(content).hexdigest()[:12]


def _top_folder(function: Callable[..., Any]) -> str:
    """Return the folder directly under the package in which `function` is defined."""
    return function.__module__.partition(".")[2].partition(".")[0]


@cache
def _drop_other_versions(folder: str, version: str) -> None:
    for path in Path(folder).glob("*_of_*.nb[ci]"):
        if version not in path.name:
            with suppress(OSError):  # another process was quicker
                path.unlink()


def kernel(
    *fastmath: str, inner: bool = False, inline: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function that allocates nothing, cached on disk wherever that is writable.

    `fastmath` lists LLVM's flags beyond fused multiply-add. Those that assume finite values are
    never used, because divergence is detected by its NaNs. ``_nrt=False`` drops the reference
    counting of arrays, which otherwise costs more than a whole step of a small system.

    An `inner` function must be called from other kernels only: it gets no entry from Python,
    which is much of the time that compiling takes. One that is `inline` also saves its callers
    the passing of its arguments, which for a tuple of arrays are dozens of numbers.
    """
    options = dict(nogil=True, error_model="numpy", fastmath={"contract", *fastmath}, _nrt=False)
    options.update(no_cfunc_wrapper=True, no_cpython_wrapper=inner, forceinline=inline)

    def decorate(function: Callable[..., Any]) -> Any:
        if inner:
            return numba.njit(**options)(function)
        # numba notices a change only in the function's own file, not in what it calls. It names
        # its cache files after the function, so the name is made to cover all that it can call.
        version = _version(_top_folder(function))
        function.__qualname__ += f"_of_{version}"
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # numba found no folder to cache in
            return numba.njit(**options)(function)
        _cache.protect(compiled)
        _drop_other_versions(compiled.stats.cache_path, version)
        return compiled

    return decorate


@intrinsic
def use_widest_vectors(typing: Any) -> Any:
    """Let the calling kernel's loops use 512 bits, which LLVM declines on Intel processors."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        with suppress(TypeError):  # llvmlite's own `add` knows no attributes that have a value
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.types.none(), generate


def cores(requested: int | None) -> int:
    """Return the number of threads to use: as requested, or all that the process is allowed."""
    if requested is not None:
        return _checks.whole("threads", requested)
    import joblib  # slow to import, and it knows about container quotas

    return int(min(joblib.cpu_count(), numba.config.NUMBA_NUM_THREADS))


def _progress_is_wanted() -> bool:
    return os.environ.get("QIFBOOK_PROGRESS") != "0"


def _notebook_line() -> Callable[[str | None], None] | None:
    """Return a function that rewrites a line of output, or with None wipes it; None elsewhere."""
    if not type(sys.stderr).__module__.startswith("ipykernel"):  # where stderr leaves a red box
        return None
    from IPython.display import display

    handle = display({}, raw=True, display_id=True)
    return lambda text: handle.update({} if text is None else {"text/plain": text}, raw=True)


class _CompilingNotice(event.Listener):
    """Explain the wait in a notebook. numba compiles one kernel at a time, or one in another."""

    depth = 0
    line: Callable[[str | None], None] | None = None

    def on_start(self, compiling: Any) -> None:
        self.depth += 1
        is_ours = str(compiling.data["dispatcher"].py_func.__module__).startswith("qifbook.")
        if self.depth == 1 and is_ours and _progress_is_wanted():
            self.line = _notebook_line()
            if self.line:
                self.line(_COMPILING)

    def on_end(self, compiling: Any) -> None:
        self.depth -= 1
        if self.depth == 0 and self.line:
            self.line(None)
            self.line = None


event.register("numba:compile", _CompilingNotice())


def _bar(label: str) -> Callable[[float | None], None] | None:
    """Return a function that shows a fraction, or with None clears it; None if nobody watches."""
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    if line := _notebook_line():
        start = time.monotonic() - _PATIENCE

        def show(fraction: float | None) -> None:
            elapsed = time.monotonic() - start
            text = tqdm.format_meter(fraction or 0, 1, elapsed, 60, label, bar_format=layout)
            line(None if fraction is None else text)

        return show
    if os.environ.get("QIFBOOK_PROGRESS") == "1" or (sys.stderr and sys.stderr.isatty()):
        bar = tqdm(total=1, desc=label, leave=False, bar_format=layout)
        return lambda fraction: bar.close() if fraction is None else bar.update(fraction - bar.n)
    return None


@contextmanager
def progress(total: float, label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that reports work done so far; a bar shows once the work proves slow."""
    wanted = _progress_is_wanted() and current_thread() is main_thread()
    due, show = time.monotonic() + (_PATIENCE if wanted else math.inf), None

    def report(done: float) -> None:
        nonlocal due, show
        if done < total and time.monotonic() > due:
            show = show or _bar(label)
            due = time.monotonic() + (0.2 if show else math.inf)
            if show:
                show(done / total)

    try:
        yield report
    finally:
        if show:
            show(None)
