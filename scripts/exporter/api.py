"""The API page's autodoc directives as Markdown, from the package's own docstrings."""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property

from .myst import ExportError

DIRECTIVE = re.compile(r"\.\. auto(?:class|function|exception):: ([\w.]+)(\(\))?((?:\n +:.*)*)")
LISTS = {"Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"}


def prose(text: str) -> str:
    """Both kinds of backquotes are code in Markdown too. Examples need a fence."""
    paragraphs = re.split(r"\n\n+", text.strip("\n"))
    return "\n\n".join(
        f"```python\n{own}\n```" if own.startswith(">>>") else re.sub(r"::$", ":", own)
        for own in paragraphs
    )


def bullets(section: str) -> str:
    lines = []
    for head, words in re.findall(r"^(\S.*)\n?((?: .*\n?|\n)*)", section, re.M):
        names, _, kind = head.partition(" : ")
        words = " ".join(words.split())
        lines.append(f"- `{names}`" + f" (*{kind}*)" * bool(kind) + f": {words}" * bool(words))
    return "\n".join(lines)


def described(thing: object) -> str:
    """A docstring in NumPy's style, as Markdown."""
    summary, *rest = re.split(r"^(\w[\w ]*)\n---+\n", inspect.getdoc(thing) or "", flags=re.M)
    parts = [prose(summary)]
    for title, section in zip(rest[::2], rest[1::2]):
        parts += [f"**{title}**", (bullets if title in LISTS else prose)(section)]
    return "\n\n".join(parts)


def call(name: str, function: object) -> str:
    """How a function is called, without the annotations."""
    own = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    text = name + str(inspect.Signature([p.replace(annotation=p.empty) for p in own]))
    return "```python\n" + textwrap.fill(text, 88, subsequent_indent="    ") + "\n```"


def members(kind: type, options: str) -> Iterator[str]:
    """The methods and properties that autodoc would list with these options."""
    if ":members:" not in options:
        return
    inherited = re.search(r":inherited-members: *(\w*)", options)
    names = {}
    for base in kind.__mro__ if inherited else [kind]:
        if inherited and base.__name__ in (inherited[1], "object"):
            break
        names = names | {name: own for name, own in vars(base).items() if name not in names}
    for name, own in names.items():
        is_property = isinstance(own, property | cached_property)
        if not name.startswith("_") and (is_property or inspect.isroutine(own)):
            member = getattr(kind, name)
            parts = [] if is_property else [call(f".{name}", member)]
            yield "\n\n".join([f"#### {kind.__name__}.{name}", *parts, described(member)])


def entries(rst: str) -> Iterator[str]:
    """A heading and its text for each directive."""
    if unknown := DIRECTIVE.sub("", rst).strip():
        raise ExportError(f"a notebook cannot show this {{eval-rst}}: {unknown}")
    for path, is_result, options in DIRECTIVE.findall(rst):
        thing, name = pkgutil.resolve_name(path), path.replace("qifbook.", "qb.", 1)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        parts = [] if is_result or is_error else [call(name, thing)]
        yield "\n\n".join([f"### {name}", *parts, described(thing), *members(thing, options)])
