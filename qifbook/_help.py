"""Keep the signatures that Jupyter shows short, so that the help below them is in view."""

import inspect
from collections.abc import Iterable


def shorten_signatures(public: Iterable[object]) -> None:
    """Hide the types in the signatures of these functions, and of these classes' methods.

    Written out, a type such as that of `initial` runs to a thousand characters. The docstrings
    give each type in words, and type checkers read the source.
    """
    for item in public:
        members = [item]
        if inspect.isclass(item):
            names = [name for name in dir(item) if name == "__init__" or name[0] != "_"]
            members = [getattr(item, name, None) for name in names]
        for member in members:
            function = getattr(member, "__func__", member)
            if inspect.isfunction(function) and function.__module__.startswith(__package__):
                _shorten(function)


def _shorten(function: object) -> None:
    if callable(function) and not hasattr(function, "__signature__"):
        signature = inspect.signature(function)
        bare = [x.replace(annotation=x.empty) for x in signature.parameters.values()]
        vars(function)["__signature__"] = inspect.Signature(bare)
