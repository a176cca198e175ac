"""Replay Binder on one core: build an image, copy it as a registry would, and launch chapters.

Usage: python -m benchmarks.binder [PREFIX ...] runs only the chapters that begin so, such as 02.
"""

import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from .common import ROOT, chapters, one_core, verdict

RUN_ALL = """
import sys, nbclient, nbformat
nbclient.NotebookClient(nbformat.read(sys.argv[1], 4), timeout=600).execute()
"""
# The copy is found through PYTHONPATH. Installing it would take this environment's own package.
PYTHON = '#!/bin/sh\n[ "$1 $2" = "-m pip" ] || exec {} "$@"\n'


def seconds(command, folder, environment):
    start = time.perf_counter()
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if run.returncode:
        sys.exit(run.stderr)
    return time.perf_counter() - start


def build(home):
    """Run postBuild on a fresh checkout. Return the image, its settings and the time taken."""
    image, python = home / "repository", home / "bin/python"
    for name in ("qifbook", "book", "scripts"):
        shutil.copytree(ROOT / name, image / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("postBuild", "start"):
        shutil.copy(ROOT / name, image)
    python.parent.mkdir()
    python.write_text(PYTHON.format(shlex.quote(sys.executable)))
    python.chmod(0o755)
    environment = {key: own for key, own in os.environ.items() if not key.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(image), "PATH": f"{python.parent}:{os.environ['PATH']}"}
    return image, environment, seconds(["bash", "postBuild"], image, environment)


def ship(image):
    """Put a copy in the image's place, with modification times in whole seconds, as in a layer."""
    built = image.rename(image.with_name("built"))
    shutil.copytree(built, image)
    shutil.rmtree(built)
    for path in image.rglob("*"):
        os.utime(path, 2 * (int(path.stat().st_mtime),))


def compiled(image):
    return {(path.name, path.stat().st_mtime_ns) for path in image.rglob("*.nbc")}


def measure(prefixes=()):
    rows, fresh, times = [], 0, []
    with TemporaryDirectory() as home, one_core():
        image, environment, building = build(Path(home))
        ship(image)
        rows.append(("postBuild", f"{building:.0f} s, {len(compiled(image))} compiled variants"))
        for name in (path.stem for path in chapters(*prefixes)):
            before, run_all = compiled(image), ["python", "-c", RUN_ALL, f"{name}.ipynb"]
            warm = seconds(["bash", image / "start", *run_all], image / "book", environment)
            new = sorted(file.partition("_of_")[0] for file, _ in compiled(image) - before)
            fresh += len(new)
            result = f"{warm:.0f} s" + f", and **compiled {', '.join(new)}**" * bool(new)
            if "01" <= name[:2] <= "09":  # each with nothing compiled, as a launch of its own
                empty = {"NUMBA_CACHE_DIR": str(Path(home, f"cache-{name}"))}
                times.append((warm, seconds(run_all, image / "book", environment | empty)))
                result += f"; {times[-1][1]:.0f} s with nothing compiled"
            rows.append((name, result))
    rows.append(("variants compiled after the launch", verdict(fresh, most=0, unit="")))
    if times:
        warm, cold = map(sum, zip(*times))
        label = f"chapters 1 to 9: {warm:.0f} s, against {cold:.0f} s with nothing compiled"
        rows.append((label, verdict(warm / cold, most=0.5)))
    return rows


if __name__ == "__main__":
    print("\n".join(f"| {label} | {result} |" for label, result in measure(sys.argv[1:])))
