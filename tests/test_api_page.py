"""The API page lists every public name, and each of their parameters has its own description."""

import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest
import yaml
from sphinx.ext.napoleon import Config, NumpyDocstring

import qifbook as qb

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "book/api.md").read_text(encoding="utf-8")
DIRECTIVES = re.findall(r"^\.\. auto(\w+):: qifbook\.([\w.]+)(\(\))?\n((?: +:.*\n)*)", PAGE, re.M)
SETTINGS = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))["sphinx"]["config"]
NAPOLEON = Config(**{key: value for key, value in SETTINGS.items() if key.startswith("napoleon")})


def public():
    """Every public function and class, by its name below `qb`."""
    names = {name: getattr(qb, name) for name in [*qb.__all__, "paper", "plot", "explore"]}
    for prefix, module in list(names.items()):
        if inspect.ismodule(module):
            for name, own in vars(module).items():
                defined_here = getattr(own, "__module__", "").startswith(module.__name__)
                if name in getattr(module, "__all__", [name] if defined_here else []):
                    names[f"{prefix}.{name}"] = own
    return {name: own for name, own in names.items() if callable(own) and "._" not in name}


def callables():
    """What a reader calls: functions, methods, and classes other than results, marked by `()`."""
    results = {name for _, name, no_arguments, _ in DIRECTIVES if no_arguments}
    found = {}
    for name, own in public().items():
        if inspect.isclass(own) and issubclass(own, Exception):
            continue
        if name not in results and not name.startswith("paper."):  # which lists its symbols once
            found[name] = own
        for method in dir(own) if inspect.isclass(own) else []:
            function = getattr(own, method, None)
            is_method = inspect.isroutine(function) and not isinstance(function, cached_property)
            if is_method and not method.startswith("_"):
                if (getattr(function, "__module__", None) or "").startswith("qifbook"):
                    found[function.__qualname__] = function
    return found


def descriptions(docstring):
    """The (name, description) of each entry under Parameters, as the page's settings render it."""
    text = str(NumpyDocstring(docstring, NAPOLEON))
    fields = "".join(re.findall(r"^:(?:Other )?Parameters:(.*\n(?: .*\n|\n)*)", text + "\n", re.M))
    entries = re.split(r"^ *(?:\* )?(?=\*\*)", fields, flags=re.M)[1:]
    pairs = [entry.partition(" -- ") for entry in (" ".join(own.split()) for own in entries)]
    return [(head.replace("\\*", "").split("**")[1], words) for head, _, words in pairs]


def test_the_page_lists_each_public_name_once():
    listed = [name for _, name, _, _ in DIRECTIVES]
    assert public().keys() - set(listed) == set(), "book/api.md needs an autodoc entry for each"
    assert sorted(listed) == sorted(public())


@pytest.mark.parametrize("name", callables())
def test_each_parameter_has_its_own_description(name):
    function = callables()[name]
    parameters = [own for own in inspect.signature(function).parameters if own != "self"]
    entries = descriptions(inspect.getdoc(function) or "")
    assert sorted(own for own, _ in entries) == sorted(parameters)
    texts = [words for _, words in entries]
    assert all(texts) and len(set(texts)) == len(texts)


def test_grouped_parameters_stay_together():
    docstring = (
        "Run.\n\nParameters\n----------\na, b : float\n    Two\n    ends.\n**more\n    Rest."
    )
    assert descriptions(docstring) == [("a, b", "Two ends."), ("more", "Rest.")]
