"""A square matrix and its labels, from text as spreadsheets, R, pandas and people write it.

Whatever has two readings is refused, with the option of `read_connectome` that settles it.
"""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from .._checks import Floats, show

MOST_REGIONS = 3000

_SPACES = "\u00a0\u202f\u2009"  # which, like an apostrophe, can group digits
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(?:\d*|[1-9]\d?\d?(?:[{group} '’{_SPACES}]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_MISSING = re.compile(r"(?i)[-+]?(nan|inf|infinity)|#?n/?a|null|none")
_COMMENT = re.compile(r"[#%](?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error
_EDGES = "a list of edges must be turned into a matrix first"


class _Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


def decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether its encoding is a guess."""
    if encoding is None:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "utf-32"
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        elif b"\0" in data[:200]:
            encoding = (
                "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
            )
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except UnicodeError:
        text, guessed = data.decode("cp1252", "replace"), True
    if re.search("[\0-\x08]", text[:10_000]):
        raise ValueError("this is not text, nor a known format; save it as CSV, .npy, .npz or .mat")
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a")), guessed


def warn_of_guess(names: list[str]) -> None:
    """Tell the user if the guessed encoding mattered."""
    if odd := [name for name in names if not name.isascii()]:
        message = f"read names such as {odd[0]!r} as Windows-1252; if that is wrong, pass encoding="
        warnings.warn(message, stacklevel=2)


def _is_number(cell: str) -> bool:
    return any(own.fullmatch(cell) for own in (*_NUMBER.values(), _MISSING))


def _share_of_numbers(cells: list[str]) -> float:
    """Return the share of numbers in a row's first cells, but for one that may be its label."""
    filled = [cell for cell in cells[1:30] if cell]
    return sum(map(_is_number, filled)) / max(len(filled), 1)


def _split(lines: list[tuple[int, str]], separator: str) -> list[_Row]:
    texts = (text.strip(" \t\n").expandtabs() if separator == " " else text for _, text in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    rows = []
    for raw in reader:
        cells = [cell.strip().replace("−", "-") for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if comment := bool(cells and _COMMENT.match(cells[0])):
            cells[0] = cells[0].lstrip("#% ")
            if separator == " " and not cells[0]:  # the sign stood alone, and is no label
                del cells[0]
        rows.append(_Row(lines[reader.line_num - 1][0], cells, comment))
    return [row for row in rows if row.cells]


def _table(text: str) -> tuple[list[_Row], list[_Row], str]:
    """Return the rows above the numbers, those of the numbers, and the separator."""
    numbered = enumerate(io.StringIO(text, newline=None), 1)
    filled = (own for own in numbered if own[1].strip(' \t\n,;"'))
    lines = list(islice(filled, most := MOST_REGIONS + 100))
    if len(lines) == most or any(len(line) > 50 * MOST_REGIONS for _, line in lines):
        raise ValueError(f"the table is beyond the limit of {MOST_REGIONS:,} regions ({_EDGES})")
    sample = [(k, line[:500]) for k, line in lines[len(lines) // 3 :][:20]]
    separator = max(
        ";\t|, ", key=lambda own: sum(_share_of_numbers(row.cells) for row in _split(sample, own))
    )
    rows = _split(lines, separator)
    numeric = [row for row in rows if not row.comment and _share_of_numbers(row.cells) >= 0.5]
    if not numeric:
        raise ValueError(
            "found no rows of numbers; separate them with commas, semicolons, tabs or spaces"
        )
    # A title such as "Subject 12" is shorter than the rows below it.
    width = Counter(len(row.cells) for row in reversed(numeric)).most_common(1)[0][0]
    body = [row for row in numeric if len(row.cells) >= width - 1 or _is_number(row.cells[0])]
    first, last = body[0].line, numeric[-1].line
    body = [row for row in rows if first <= row.line <= last and not row.comment]
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in body)
    for row in rows:
        if not any(row.cells[:margin]):
            del row.cells[:margin]
    return [row for row in rows if row.line < first], body, separator


def _rising(cells: list[str]) -> bool:
    whole = all(re.fullmatch(r"\d+(\.0*)?|\d\.\d+e\+\d+", cell) for cell in cells)
    return whole and all(a < b and b.is_integer() for a, b in pairwise(map(float, cells)))


def _counting(cells: list[str]) -> bool:
    return _rising(cells) and float(cells[0]) <= 1 and float(cells[-1]) <= len(cells)


def _plain(names: list[str]) -> list[str]:
    """Return names without what R or a hand may change: case and punctuation."""
    return [re.sub(r"[\W_]", "", name).casefold() for name in names]


def _starts_with_header(above: list[_Row], body: list[_Row], labels: bool | None) -> bool:
    """Tell whether the first row of numbers names the columns."""
    first, side, n = body[0].cells, [row.cells[0] for row in body[1:]], len(body) - 1
    if labels is False or n < 2 or len(first) not in (n, n + 1):
        return False
    top, corner = first[-n:], "".join(first[:-n])
    if labels:
        return all(len(row.cells) not in (len(first), len(first) + 1) for row in above)
    if len(body[-1].cells) != n + 1:
        return False
    if not _is_number(corner):
        mirrored, words = sorted(top) == sorted(side), not all(map(_is_number, top))
        return (mirrored and words) or (_rising(top) and (mirrored or not corner))
    # Small matrices of counts may well begin like that by chance.
    counts = all(re.fullmatch(r"\d*", cell) for cell in body[1].cells + body[2].cells)
    if top == side and _rising(top) and n >= (3 if not counts else 4 if _counting(top) else 8):
        raise ValueError(
            f"line {body[0].line} and the first column both run {show(top)}, so they may be "
            "labels; pass labels=True if they are, or labels=False if they are weights"
        )
    return False


def _names(header: _Row | None, side: list[str] | None, n: int) -> list[str] | None:
    top = header.cells[-n:] if header else None
    if header and top and len({"source", "target", "from", "to", "weight"} & {*_plain(top)}) > 1:
        raise ValueError(f"line {header.line} has the headings {top}; {_EDGES}")
    if header and top and side and _plain(top) != _plain(side):
        if _counting(side) != _counting(top) and not all(map(_is_number, top + side)):
            return top if _counting(side) else side
        k = next(k for k, (a, b) in enumerate(zip(_plain(top), _plain(side))) if a != b)
        same = sorted(_plain(top)) == sorted(_plain(side))
        raise ValueError(
            f"the labels of rows and columns {'are in different orders' if same else 'differ'}: "
            f"row {k + 1} is {side[k]!r}, but column {k + 1} is {top[k]!r} (line {header.line}); "
            "list the same regions in the same order"
        )
    names = side or top
    if names and _plain(names)[-1] in ("total", "grandtotal", "sum", "all"):
        raise ValueError(f"the last region is called {names[-1]!r}; remove the totals")
    return names


def _numbers(body: list[_Row], skip: int, separator: str, decimal: str | None) -> Floats:
    """Convert the cells from column `skip` on, with one decimal mark for the whole file."""

    def misfit(pattern: re.Pattern[str]) -> tuple[int, int, str] | None:
        for row in body:
            if not all(map(pattern.fullmatch, row.cells[skip:])):
                k = [bool(pattern.fullmatch(cell)) for cell in row.cells].index(False, skip)
                return row.line, k + 1, row.cells[k]
        return None

    misfits = {mark: misfit(_NUMBER[mark]) for mark in decimal or ".,"}
    marks = [mark for mark, own in misfits.items() if not own]
    if not marks:
        line, column, cell = max(own for own in misfits.values() if own)
        cause = f"holds {show(cell)}, which is not a number; correct it"
        if not cell or _MISSING.fullmatch(cell):
            cause = f"{f'is {cell}' if cell else 'is empty'}; write 0 where there is no link"
        elif _is_number(cell):
            cause = f"holds {cell!r}, with another decimal mark; use the same one throughout"
        raise ValueError(f"line {line}, column {column} {cause}")
    # 1,234 always has two readings, and 1.234 in the files that a German spreadsheet writes.
    if len(marks) == 2 and (
        doubt := misfit(re.compile("[^,.]*" if separator in ";\t" else "[^,]*"))
    ):
        line, column, cell = doubt
        raise ValueError(
            f"line {line}, column {column} holds {cell!r}, which is ambiguous: its mark may "
            'separate decimals or thousands; pass decimal="." or decimal=","'
        )
    point, group = ".," if marks[0] == "." else ",."
    plain = str.maketrans(point, ".", f"{group} '’{_SPACES}")
    rows = (";".join(row.cells[skip:]).translate(plain).split(";") for row in body)
    return np.array([np.array(row, dtype=float) for row in rows])


def parse(text: str, labels: bool | None, decimal: str | None) -> tuple[Floats, list[str] | None]:
    """Return the matrix in `text`, and the names of its regions if it has any."""
    if text.startswith("%%MatrixMarket"):
        raise ValueError("this is Matrix Market; give scipy.io.mmread(path) to Circuit.from_matrix")
    above, body, separator = _table(text)
    lengths = [len(row.cells) for row in body]
    if len(body) > 1 and {b - a for a, b in pairwise(lengths)} in ({1}, {-1}):
        raise ValueError(
            f"the rows are ragged, like a triangular matrix (line {body[0].line} has {lengths[0]} "
            f"cells, and line {body[-1].line} has {lengths[-1]}); save the whole square"
        )
    header = body.pop(0) if _starts_with_header(above, body, labels) else None
    n, side = len(body), [row.cells[0] for row in body]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    commas = "; a comma within a number needs quotes, or semicolons between the cells"
    for row in body:
        if len(row.cells) != width:
            raise ValueError(
                f"the rows are ragged: line {row.line} has {len(row.cells)} cells, where others "
                f"have {width}; give every row a number for each region"
                + commas
                * (separator == ",")
            )

    named = sum(map(_is_number, side)) <= n / 2
    numbered = bool(header or labels)
    if not header:
        fitting = (row for row in reversed(above) if len(row.cells) in (n, width))
        header = next(fitting, None) or next(
            (row for row in above if len(row.cells) == n + 1 and not row.cells[0]), None
        )
        if header and separator == " " and named and not {*header.cells} & {*side}:
            header = None  # a title that happens to have so many words
        if header and labels is None:
            indexed = _counting(side) and not any(header.cells[:-n])
            numbered = indexed or sorted(header.cells[-n:]) == sorted(side)
    skip = int(named or (numbered and width == n + 1))
    if width - skip != n:
        hint = "give every region one row and one column"
        if (width - skip == n - 1 and _rising(body[0].cells[skip:])) or (
            width == n + 1 and _rising(side)
        ):
            hint = "if the first row or column numbers the regions, pass labels=True"
        elif width <= 4 < n or not _is_number(body[-1].cells[1 % width]):
            hint = _EDGES
        raise ValueError(
            f"the matrix is not square: lines {body[0].line} to {body[-1].line} hold {n} rows and "
            f"{width - skip} columns; {hint}" + commas * (separator == "," and width > n + 1)
        )
    if not header and (separator != " " or n > 20):  # else the words of a title look like cells
        for row in above:
            if len(row.cells) >= max(n - 1, 3) and not row.comment:
                raise ValueError(
                    f"line {row.line} has {len(row.cells)} labels, for {n} regions; give one for "
                    "each, or begin the line with # if it is a title"
                )
    names = _names(header, side if skip else None, n)
    return _numbers(body, skip, separator, decimal), names
