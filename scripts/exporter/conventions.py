"""The conventions of docs/writing.md that can be tested on an executed chapter."""

import ast
import re
from collections.abc import Iterator

from nbformat import NotebookNode
from qifbook_execution import code_cells, tags

VERDICT = re.compile(r"^.*\b(True|False)_?\b.*$", re.M)
DRAG = re.compile(r".*\b(you\s+drag|Drag)\b.*")


def printed(cell: NotebookNode) -> str:
    return "\n".join(
        output.get("text") or output.get("data", {}).get("text/plain", "")
        for output in cell.outputs
    )


def is_checking(statement: ast.stmt) -> bool:
    """Whether this is `with qb.checking(...):` around at least one assert."""
    return (
        isinstance(statement, ast.With)
        and ast.unparse(statement.items[0]).startswith("qb.checking(")
        and any(isinstance(node, ast.Assert) for node in ast.walk(statement))
    )


def breaches(notebook: NotebookNode) -> Iterator[str]:
    """What an executed chapter does against these conventions."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (found := DRAG.search(cell.source)):
            yield f"in Jupyter an explorer has only sliders: {found[0]}"
    code = code_cells(notebook)
    for cell, following in zip(code, [*code[1:], None]):
        text = printed(cell)
        for verdict in VERDICT.finditer(text):
            yield f"print the number, and leave the verdict to a check: {verdict[0]}"
        rough = re.search(r".*≈.*", text)
        if rough and not (following and "check" in tags(following)):
            yield f"the next code cell must be a check that bounds this: {rough[0]}"
        if "check" in tags(cell):
            statements = ast.parse(cell.source).body
            if not statements or not all(map(is_checking, statements)):
                yield f'a check holds only blocks `with qb.checking("..."):`:\n{cell.source}'
        elif re.search(r"^ *assert\b", cell.source, re.M):
            yield f"an assert would stop a reader, so it belongs in a check:\n{cell.source}"
