"""Run a chapter as a reader does: with a number changed, and with cells run a second time."""

import ast
import difflib
from collections.abc import Iterator
from pathlib import Path

from exporter.conventions import assigned
from nbformat import NotebookNode
from qifbook_execution import COLOUR, Execution, code_cells, execute, tags

CALM = "The text says that "  # how a check begins the line that it prints for a reader


class TinkerError(Exception):
    """An assignment that has no place in the chapter."""


def own_change(notebook: NotebookNode) -> str:
    """The assignment that the chapter's cell of parameters asks to be tried with."""
    for cell in code_cells(notebook):
        if "parameters" in tags(cell) and "tinker" in cell.metadata:
            return str(cell.metadata.tinker)
    raise TinkerError('no cell has the tag parameters and metadata such as tinker: "J = 18"')


def change(notebook: NotebookNode, assignments: str) -> None:
    """Put each assignment where its name is set.

    That is in the cell of parameters if it sets the name, and else in the first cell that does.
    """
    try:
        statements = ast.parse(assignments).body
    except SyntaxError:
        statements = []
    if not statements or any(len(assigned(statement)) != 1 for statement in statements):
        raise TinkerError(f'{assignments!r} should be an assignment to one name, such as "J = 18"')
    cells = sorted(code_cells(notebook), key=lambda cell: "parameters" not in tags(cell))
    for statement in statements:
        _place(statement, cells)


def _place(statement: ast.stmt, cells: list[NotebookNode]) -> None:
    (name,) = assigned(statement)
    for cell in cells:
        for own in [] if cell.source.startswith("%") else ast.parse(cell.source).body:
            if name in assigned(own):
                lines = cell.source.split("\n")
                lines.insert(own.end_lineno, ast.unparse(statement))
                cell.source = "\n".join(lines)
                return
    raise TinkerError(f"no cell sets {name} outside a function or a loop")


def seen(outputs: list[dict]) -> tuple[list[str], list[str]]:
    """The lines and the pictures that a reader sees. A widget's text holds its address."""
    data = [output.get("data", {}) for output in outputs]
    plain = [own["text/plain"] for own in data if set(own) - {"text/latex"} == {"text/plain"}]
    printed = [output["text"] for output in outputs if output.get("name") == "stdout"]
    pictures = [own["image/png"] for own in data if "image/png" in own]
    return "\n".join(printed + plain).splitlines(), pictures


def differences(first: list[dict], second: list[dict]) -> Iterator[str]:
    errors = [[own for own in run if own["output_type"] == "error"] for run in (first, second)]
    if errors[1] and not errors[0]:
        yield "fails:\n" + COLOUR.sub("", "\n".join(errors[1][0]["traceback"]))
        return
    (text, pictures), (new_text, new_pictures) = seen(first), seen(second)
    if text != new_text:
        changed = [line for line in difflib.ndiff(text, new_text) if line[0] in "+-"]
        yield "prints something else:\n" + "\n".join(changed)
    if pictures != new_pictures:
        yield "draws another figure"


def run(path: Path, notebook: NotebookNode, again: float = 0) -> Execution:
    """Run all the cells, and then once more each that took less than `again` seconds.

    The second round goes from the last cell to the first. Going down again would restore each
    name just before it is needed, and hide what a later cell did to it.
    """
    code = code_cells(notebook)
    result = execute(path, code, reader=True, again=again)
    for k, outputs in sorted(result.repeated.items()):
        for difference in differences(result.outputs[k], outputs):
            result.faults.append(f"{path}:{code[k].metadata.line}: run again, a cell {difference}")
    return result


def calm_lines(result: Execution) -> list[str]:
    lines = [line for outputs in result.outputs for line in seen(outputs)[0]]
    return [line for line in lines if line.startswith(CALM)]
