"""Programs written against a release keep working.

Each JSON file here lists one release's interface, as read from that commit. Never edit one. In
`calls`, "*," marks a keyword-only argument and "/," a positional-only one, and a default is its
repr without spaces.
"""

import inspect
import json
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from cases import FIG2, ROOT

import qifbook as qb

RELEASES = [json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("*.json")]


def promised(part):
    items = [item for release in RELEASES for item in release[part].items()]
    return pytest.mark.parametrize("name, promise", items, ids=[name for name, _ in items])


@promised("paths")
def test_import_paths(name, promise):
    for attribute in promise.split():
        found = getattr(import_module(name), attribute)
        if attribute in qb.__all__ and ".plot" not in name:  # which has a branch of its own
            assert found is getattr(qb, attribute)


def test_an_old_path_imports_first_thing_in_a_program():
    program = "from qifbook.steady import SteadyState; import qifbook.chaos; qifbook.chaos.lyapunov"
    subprocess.run([sys.executable, "-c", program], check=True)


@promised("calls")
def test_arguments_keep_their_names_places_and_defaults(name, promise):
    signature = inspect.signature(reduce(getattr, name.split("."), qb))
    now = {key: own for key, own in signature.parameters.items() if key != "self"}
    for place, word in enumerate(promise.split()):
        mark, key, default = re.fullmatch(r"([*/,]*)(\w+)(?:=(.*))?", word).groups()
        own = now[key]
        if not mark:
            assert (own.kind, list(now).index(key)) == (own.POSITIONAL_OR_KEYWORD, place)
        elif mark == "*,":
            assert own.kind in (own.KEYWORD_ONLY, own.POSITIONAL_OR_KEYWORD)
        else:
            assert own.kind == {"*": own.VAR_POSITIONAL, "**": own.VAR_KEYWORD}.get(mark, 0)
        assert default is None or repr(own.default).replace(" ", "") == default
    new = [own for key, own in now.items() if key not in re.findall(r"\w+", promise)]
    assert all(own.default is not own.empty or own.kind == own.VAR_KEYWORD for own in new)


@promised("attributes")
def test_attributes(name, promise):
    kind = getattr(qb, name)
    declared = {key for base in kind.__mro__ for key in getattr(base, "__annotations__", {})}
    assert set(promise.split()) <= declared | set(dir(kind))


@promised("explorers")
def test_explorer_controls_take_the_same_values(name, promise):
    controls = qb.explore(name).widget.controls
    for key, values in promise.items():
        control = controls[key]
        if values is None:
            assert callable(control.click)
        elif hasattr(control, "options"):
            assert set(values) <= set(control.options)
        else:
            assert control.min <= values[0] and values[1] <= control.max


@pytest.mark.parametrize("target", sorted({t for own in RELEASES for t in own["targets"].split()}))
def test_make_targets(target):
    settings = "PYTHON=chosen-python", "CHAPTERS=book/08-chaos.ipynb", "ONLY=network"
    command = ["make", "--dry-run", target, *settings]
    recipe = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert ("rm " if target == "clean" else "chosen-python") in recipe
    passed = {"refresh": "book/08-chaos.ipynb", "bench": "network", "grade": "SUBMISSIONS"}
    assert passed.get(target, "") in recipe


# QIFBOOK_PROGRESS is tested in test_process.py, and QIFBOOK_REPOSITORY and _BRANCH with the site.
def test_the_memory_limit_is_a_setting(monkeypatch):
    monkeypatch.setenv("QIFBOOK_MEMORY_LIMIT", "0.001")
    with pytest.raises(qb.MemoryLimitError):
        qb.simulate_network(FIG2, (0, 1), n=100_000)
