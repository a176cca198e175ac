"""Usage: python -m benchmarks [NAME ...]. Prints a Markdown table for each benchmark."""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

NAMES = (
    "paper",
    "network",
    "scaling",
    "rates",
    "brain",
    "mechanisms",
    "random_models",
    "respellings",
    "chaos",
    "cycles",
    "process",
    "explorers",
    "pages",
    "chapters",
    "grading",
    "binder",
    "build",
    "suite",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no benchmark is named {sorted(unknown)}; choose from {', '.join(NAMES)}")
    os.environ["QIFBOOK_PROGRESS"] = "0"
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    print(f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, ", end="")
    print(f"Python {platform.python_version()}, {versions}")
    for name in sys.argv[1:] or NAMES:
        rows = import_module(f"benchmarks.{name}").measure()
        print(f"\n| {name} | result |\n| --- | --- |")
        print("\n".join(f"| {label} | {result} |" for label, result in rows), flush=True)
