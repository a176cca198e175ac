"""The labels of a matrix: which of its numbers are labels, and what its regions are called."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import Floats, show


@dataclass(frozen=True)
class Labelled:
    """Numbers as a file has them, with the labels of their rows and columns."""

    values: Floats
    rows: list[str] | None = None
    columns: list[str] | None = None

    @property
    def names(self) -> list[str] | None:
        """The labels of the rows, or those of the columns if they say more."""
        if self.rows and not (self.columns and count_up(self.rows)):
            return self.rows
        return self.rows if plain(self.rows) == plain(self.columns) else self.columns


def plain(names: list[str] | None) -> list[str]:
    """Return names without what R or a hand may change: case, punctuation, X before a digit."""
    return [re.sub(r"^X(?=\d)|[\W_]", "", name).casefold() for name in names or []]


def count_up(names: list[str]) -> bool:
    """Tell whether these are mere positions, from 0 or 1."""
    return any(names == [str(first + k) for k in range(len(names))] for first in (0, 1))


def could_be_ids(numbers: Floats) -> bool:
    """Tell whether these are whole numbers that all differ, as an atlas gives its regions."""
    whole = np.all((numbers >= 0) & (numbers == np.round(numbers)))
    return bool(whole) and len(set(numbers)) == len(numbers)


def _is_bordered(values: Floats) -> bool:
    """Tell whether the first row and column of a square matrix look like labels."""
    top, side, inner = values[0, 1:], values[1:, 0], values[1:, 1:]
    if len(top) < 3 or not could_be_ids(top) or sorted(top) != sorted(side):
        return False
    # So far, a symmetric matrix of counts might look the same. Is the border unlike the rest?
    if np.isnan(values[0, 0]) or np.any(inner != np.round(inner)):
        return True
    in_runs = np.mean(np.diff(np.sort(top)) == 1) >= 0.25
    rising = len(top) >= 8 and all(a < b for a, b in pairwise(top))
    unlike = np.median(top) > inner.max() or np.any(inner != inner.T)
    return len(top) >= 4 and bool(in_runs or rising or unlike)


def without_border(table: Labelled, labels: bool | None) -> Labelled:
    """Return a square matrix, having made labels of a first row or column if `labels` says so."""
    values, rows, columns = table.values, table.rows, table.columns
    height, width = values.shape
    bare_square = height == width > 1 and not (rows or columns)
    if bare_square and labels is None and _is_bordered(values):
        raise ValueError(
            f"the first row and column both hold {show(_as_names(values[0, 1:]))}, so they may be "
            "labels; pass labels=True if they are, or labels=False if they are weights"
        )
    if labels and bare_square:
        return Labelled(values[1:, 1:], _as_names(values[1:, 0]), _as_names(values[0, 1:]))
    spare_row = height == width + 1 and not columns
    spare_column = width == height + 1 and (not rows or could_be_ids(values[:, 0]))
    if labels and spare_row:
        return Labelled(values[1:], rows and rows[1:], _as_names(values[0]))
    if labels and spare_column:
        return Labelled(values[:, 1:], rows or _as_names(values[:, 0]), columns and columns[1:])
    if height != width:
        remedy = "give every region one row and one column"
        if (spare_row and could_be_ids(values[0])) or (spare_column and could_be_ids(values[:, 0])):
            remedy += ", or pass labels=True if the first row or column numbers the regions"
        raise ValueError(f"the matrix is not square: {height} rows and {width} columns; {remedy}")
    return table


def _as_names(numbers: Floats) -> list[str]:
    return [f"{number:.15g}" for number in numbers]


def names_in_array(array: Any, regions: int) -> list[str]:
    """Return the names in a variable, or none if it holds something else."""
    array = np.squeeze(array)
    if array.ndim == 1 and array.dtype.kind in "iuf":
        is_text = len(array) > regions and np.isin(array, range(256)).all() and 10 in array
        if not is_text:
            return _as_names(array)
        array = np.array(bytes(array.astype("u1")))  # DSI Studio's: a line for each name
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "replace")
    if array.dtype.kind != "U" or array.ndim > 1:
        return []
    names = array.tolist() if array.ndim else array.item().strip("\0\n").splitlines()
    return [name.strip() for name in names]


def names_in_lines(text: str) -> list[str]:
    """Return the names in lines of "name x y z", or of a name alone."""
    lines = re.findall(r"(?m)^[ \t]*([^#\s].*?)\s*$", text.replace("\r", "\n"))
    place = r"([\s,;]+[-+]?\.?\d[-+\d.,eE]*){3}(\s+None)?$"
    return [re.sub(place, "", line[:200]).strip('"').strip() for line in lines]


def distinct(names: list[str]) -> list[str]:
    """Return the names, with the row's number after each one that is empty or repeated."""
    counts = Counter(names)
    if len(counts) == len(names) and "" not in counts:
        return names
    return distinct(
        [
            name if name and counts[name] == 1 else f"{name}_{row}".removeprefix("_")
            for row, name in enumerate(names)
        ]
    )
