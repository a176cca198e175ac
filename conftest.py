"""Settings that the package tests and nbval share."""

import os

os.environ["QIFBOOK_PROGRESS"] = "0"
os.environ["QIFBOOK_STRICT_CHECKS"] = "1"  # a check that fails raises, as it does for no reader
# Each worker has one core, on which the threads of a matrix product would only wait for each other.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
os.environ.pop("MPLBACKEND", None)  # nbval's kernels must draw as a reader's do

# The one number after the sign ≈ depends on the processor, and a check in the chapter bounds it.
APPROXIMATE = r"≈ *[-+−]?(\d+(,\d{3})*\.?\d*|\.\d+)([eE][-+]?\d+)?"


def pytest_collectstart(collector):
    # nbval compares what is printed, and text/plain; see docs/writing.md.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/latex", "stderr")
        collector.sanitize_patterns[APPROXIMATE] = "≈ NUMBER"
