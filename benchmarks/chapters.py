"""Each chapter alone on one core with nothing compiled, as on Colab or after a fresh install."""

import os
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

from .common import chapters, fastest, one_core, verdict

PEAK = """
import resource, sys
unit = 1 if sys.platform == "darwin" else 1024
print(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def run_alone(path):
    notebook = nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(PEAK))
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}})
    with TemporaryDirectory() as cache, one_core():
        (time,) = fastest(
            lambda: client.execute(env=os.environ | {"NUMBA_CACHE_DIR": cache}), rounds=1
        )
    return time, int(notebook.cells[-1].outputs[0].text) / 1e6


def measure():
    costs = {path.stem: run_alone(path) for path in chapters()}
    times, sizes = zip(*costs.values())
    return [
        *((name, f"{time:.0f} s, {size:.0f} MB") for name, (time, size) in costs.items()),
        ("slowest chapter", verdict(max(times), most=60, unit=" s")),
        ("largest chapter", verdict(max(sizes), most=1000, unit=" MB")),
    ]
