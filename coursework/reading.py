"""Gather the written answers to an assignment in one notebook, question by question."""

import json
import re
from collections.abc import Sequence
from typing import Any

import nbformat
from nbformat import v4

from .answers import Answer
from .assignments import Assignment
from .notebooks import Cell
from .pictures import for_reading


def _inline(picture: re.Match[str]) -> str:
    ((kind, data),) = for_reading({picture[1]: picture[2]}).items()
    return f"data:{kind};base64,{data}"


def copy(cell: Cell) -> dict[str, Any]:
    """Copy a cell with its pictures scaled down, or as plain text if it is malformed."""
    if cell.kind == "code":
        plain = v4.new_code_cell(cell.source)
        full = plain | {"outputs": cell.raw.get("outputs", [])}
    else:
        plain = v4.new_markdown_cell(
            re.sub(r"data:(image/\w+);base64,([\w+/=]+)", _inline, cell.source)
        )
        full = plain | {"attachments": cell.raw.get("attachments") or {}}
    try:
        nbformat.validate(full, ref=f"{full['cell_type']}_cell", version=4)
    except nbformat.ValidationError:
        return plain
    if "attachments" in full:
        full["attachments"] = {name: for_reading(b) for name, b in full["attachments"].items()}
    return full


def _heading(student: str, note: str = "") -> dict[str, Any]:
    name, note = (re.sub(r"[][\\`*_<>$#&~]", r"\\\g<0>", text) for text in (student, note))
    return v4.new_markdown_cell(f"### {name}" + (f"\n\n*{note}*" if note else ""))


def notebook(
    assignment: Assignment, found: list[Answer], elsewhere: Sequence[tuple[str, list[Cell]]] = ()
) -> bytes:
    """Return a notebook that holds each question, model answer and rubric, then everybody's answer.

    It ends with what each student wrote `elsewhere`.
    """
    cells = [v4.new_markdown_cell(f"# Written answers to {assignment.name}")]
    for part in assignment.written:
        title = f"## {assignment.title(part.name)} ({part.name}, {part.points:g} points)"
        cells += [v4.new_markdown_cell(title), copy(assignment.question(part.name))]
        cells += [_heading("Model answer"), copy(part)]
        for answer in {a.key: a for a in found if a.part is part}.values():
            cells += [_heading(answer.student, answer.note), *map(copy, answer.cells)]
    if elsewhere:
        cells.append(v4.new_markdown_cell("## Text and files outside the written questions"))
    for student, own in elsewhere:
        cells += [_heading(student), *map(copy, own)]
    numbered = [cell | {"id": f"cell-{index}"} for index, cell in enumerate(cells)]
    document = {"cells": numbered, "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(document, indent=1).encode()
