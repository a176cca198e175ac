"""The problem that the benchmarks share, their clock, and the peers' environment."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import qifbook as qb

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "b12b58b"
FIG2 = qb.Population(qb.Lorentzian(-5, 1), J=15)
SPAN, PULSE = (-10, 40), qb.Step(3, start=0, stop=30)


def chapters(*prefixes):
    """Return the notebooks of the book that hold code, or those whose names begin so."""
    found = sorted((ROOT / "book").glob("[!.]*.ipynb"))
    with_code = [path for path in found if '"cell_type": "code"' in path.read_text("utf-8")]
    return [path for path in with_code if path.name.startswith(prefixes or "")]


def fastest(*jobs, rounds):
    """Return each job's least time. They take turns, so that a busy spell hits all alike."""
    times = np.empty((rounds, len(jobs)))
    for row in times:
        for k, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[k] = time.perf_counter() - start
    return times.min(axis=0)


def verdict(value, *, least=-np.inf, most=np.inf, unit="×"):
    target = f"at least {least:g}" if np.isfinite(least) else f"at most {most:g}"
    met = "met" if least <= value <= most else "**missed**"
    return f"{float(f'{value:.3g}'):g}{unit} (target {target}: {met})"


@contextmanager
def one_core():
    """Confine this process and its children to one core, where the system allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextmanager
def released():
    """Yield a folder with the package of the first release, or None without git's history."""
    archive = subprocess.run(["git", "archive", RELEASE, "qifbook"], cwd=ROOT, capture_output=True)
    with TemporaryDirectory() as folder:
        if not archive.returncode:
            subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        yield None if archive.returncode else folder


@cache
def peer_python(group=""):
    """Install a group of peers apart, with pins of their own. Brian2 2.10 needs Python 3.12."""
    own = sys.executable if group or sys.version_info >= (3, 12) else None
    python = os.environ.get("PEER_PYTHON") or own or shutil.which("python3.12")
    folder = ROOT / f".venv-peers{group}"
    if not folder.exists() and (not python or subprocess.call([python, "-m", "venv", folder])):
        sys.exit("the peers need Python 3.12 or later; set PEER_PYTHON to such an interpreter")
    python, pins = folder / "bin/python", ROOT / f"benchmarks/peers/requirements{group}.txt"
    subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", pins], check=True)
    return python


def peer(script, folder, group="", **request):
    """Run a script of benchmarks/peers in `folder`, and return its answer."""
    Path(folder, "request.json").write_text(json.dumps(request))
    command = [peer_python(group), ROOT / "benchmarks/peers" / script]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return json.loads(Path(folder, "answer.json").read_text())
