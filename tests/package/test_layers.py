"""Imports run downwards only, and the three levels of description know nothing of one another."""

import ast
import subprocess
import sys
from importlib.util import resolve_name

import pytest
from cases import ROOT

PACKAGE = ROOT / "qifbook"
LAYERS = [
    ["paper", "_cache", "_checks", "_help", "_statements"],
    ["_runtime"],
    ["model"],
    ["state", "connectomes"],
    ["network", "density", "rates"],
    ["analysis"],
    ["plot"],
    ["explorers", "drawings"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
FILES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def imported(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_a_file_imports_only_from_its_own_folder_and_from_below(path):
    own = path.relative_to(PACKAGE).with_suffix("").parts[0]
    for name in imported(path):
        top, _, rest = name.partition(".")
        if top in ("matplotlib", "ipywidgets"):
            assert HEIGHT[own] >= HEIGHT["plot"], name
        if name == "qifbook":  # the explorers' views use the package as a chapter does
            assert own == "explorers"
        elif top == "qifbook":
            other = rest.partition(".")[0]
            assert other == own or HEIGHT[other] < HEIGHT[own], name


def test_computing_does_not_wait_for_pictures():
    program = "import sys, qifbook; sys.exit(bool({'matplotlib', 'sympy'} & set(sys.modules)))"
    assert subprocess.call([sys.executable, "-c", program]) == 0
