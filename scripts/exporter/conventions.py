"""The conventions of docs/writing.md that can be tested."""

import ast
import re
from collections.abc import Iterator

from nbformat import NotebookNode
from qifbook_execution import code_cells, tags

from .myst import walk

VERDICT = re.compile(r"^.*\b(True|False)_?\b.*$", re.M)
DRAG = re.compile(r".*\b(you\s+drag|Drag)\b.*")


def printed(cell: NotebookNode) -> str:
    return "\n".join(
        output.get("text") or output.get("data", {}).get("text/plain", "")
        for output in cell.outputs
    )


def assigned(*statements: ast.stmt) -> set[str]:
    """The names that these statements set by plain assignment."""
    targets = [own for line in statements if isinstance(line, ast.Assign) for own in line.targets]
    names = [node for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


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


def missing_invitations(notebook: NotebookNode) -> Iterator[str]:
    """What a chapter's text lacks of its cell of parameters and its prompts to change them."""
    cells = [cell for cell in code_cells(notebook) if "parameters" in tags(cell)]
    changes = [(cell, str(cell.metadata.tinker)) for cell in cells if "tinker" in cell.metadata]
    if not changes:
        yield 'one cell must be tagged parameters, with metadata such as tinker: "J = 18"'
    if any(tag.startswith(("hide-", "remove-")) for cell in cells for tag in tags(cell)):
        yield "a cell of parameters must be visible"
    for cell, change in changes:
        if change.partition("=")[0].strip() not in assigned(*ast.parse(cell.source).body):
            yield f"tinker must assign to one name that its own cell sets: {change}"
    text = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    prompts = [block for block in walk(text) if "try-it" in block.options.get("class", "")]
    if len(prompts) not in (2, 3):
        yield f'a chapter has two or three "Try it" prompts, not {len(prompts)}'
    for prompt in prompts:
        if "What happens" not in [block.argument for block in walk(prompt.body)]:
            yield f'a prompt needs a dropdown "What happens": {prompt.body[:60]}'
