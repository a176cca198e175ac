"""A matrix and its labels, from text as spreadsheets, R, pandas and people write it.

    Subject 12            title
    ,V1,V2                heading, which may begin with a corner
    V1,0,0.5              body: the row's label, if it has one, and its numbers
    V2,0.25,0

`parse` lists the steps. Whatever has two readings is refused, with the option that settles it.
"""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from .._checks import Floats, show
from .labels import Labelled, count_up, plain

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
_COMMAS = "; a comma within a number needs quotes, or semicolons between the cells"
_PROSE = {"and", "by", "for", "from", "in", "is", "my", "of", "the", "to", "with"}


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


def parse(text: str, labels: bool | None, decimal: str | None, remarks: list[str]) -> Labelled:
    """Return the numbers in `text` and their labels. Add to `remarks` why a heading was not used.

    Labels that only their place could tell from weights stay among the numbers.
    """
    if text.startswith("%%MatrixMarket"):
        raise ValueError("this is Matrix Market; give scipy.io.mmread(path) to Circuit.from_matrix")
    rows, separator = _rows(text)
    above, body = _find_body(rows)
    _refuse_triangle(body)
    if labels is not False and _begins_with_heading(body, labels):
        above, body = [body[0]], body[1:]
    _refuse_ragged(body, separator)

    heading = _find_heading(above, body, separator, labels, remarks)
    skip = _label_columns(heading, body)
    _refuse_oblong(heading, body, skip, separator)
    values = _numbers(body, skip, separator, decimal)
    side = [_label(row.cells[skip - 1]) for row in body] if skip else None
    top = [*map(_label, heading.cells[-values.shape[1] :])] if heading else None
    return Labelled(values, side, top)


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (*_NUMBER.values(), _MISSING))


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


def _rows(text: str) -> tuple[list[_Row], str]:
    """Return the rows that are not empty, split by the separator that gives the most numbers."""
    numbered = enumerate(io.StringIO(text, newline=None), 1)
    filled = ((k, line) for k, line in numbered if line.strip(' \t\n,;"'))
    lines = list(islice(filled, most := MOST_REGIONS + 100))
    if len(lines) == most or any(len(line) > 50 * MOST_REGIONS for _, line in lines):
        raise ValueError(f"the table is beyond the limit of {MOST_REGIONS:,} regions ({_EDGES})")
    sample = [(k, line[:500]) for k, line in lines[len(lines) // 3 :][:20]]

    def score(separator: str) -> float:
        return sum(_share_of_numbers(row.cells) for row in _split(sample, separator))

    separator = max(";\t|, ", key=score)
    return _split(lines, separator), separator


def _usual_width(rows: list[_Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _find_body(rows: list[_Row]) -> tuple[list[_Row], list[_Row]]:
    """Return the rows above the numbers and those of the numbers, without an empty margin."""
    numeric = [row for row in rows if not row.comment and _share_of_numbers(row.cells) >= 0.5]
    if not numeric:
        raise ValueError(
            "found no rows of numbers; separate them with commas, semicolons, tabs or spaces"
        )
    # A title such as "Subject 12" is shorter than the rows below it.
    width = _usual_width(numeric)
    first = next(row for row in numeric if len(row.cells) >= width - 1 or _is_number(row.cells[0]))
    body = [row for row in rows if first.line <= row.line <= numeric[-1].line and not row.comment]
    # Numbers above a row of words are a heading too, as in DSI Studio's connectogram.
    if len(body) > 2 and not any(map(_is_number, body[1].cells)):
        body = body[2:]
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in body)
    for row in rows:
        if not any(row.cells[:margin]):
            del row.cells[:margin]
    return [row for row in rows if row.line < body[0].line], body


def _mostly_words(cells: list[str]) -> bool:
    return sum(map(_is_number, cells)) <= len(cells) / 2


def _label(cell: str) -> str:
    """Return a label, and one that is a whole number as 1001, also for 1001.0 or 1.001e3."""
    is_float = re.fullmatch(r"\d+\.(0|\d*[eE]\+?\d+)", cell)
    return f"{float(cell):.15g}" if is_float else cell


def _begins_with_heading(body: list[_Row], labels: bool | None) -> bool:
    """Tell whether the first row names the columns, though it holds mostly numbers."""
    first, n = [*map(_label, body[0].cells)], len(body) - 1
    side = [_label(row.cells[0]) for row in body[1:]]
    if n < 2 or len(first) not in (n, n + 1):
        return False
    top, corner = first[-n:], "".join(first[:-n])
    has_words = any(cell and not _is_number(cell) for cell in top)
    if len(body[-1].cells) != n + 1:  # the rows have no labels
        return has_words and len(first) == n
    if _is_number(corner) and not (_MISSING.fullmatch(corner) and n > 2):
        return has_words and bool(labels)
    are_ids = all(map(str.isdecimal, top)) and len(set(top)) == n
    if labels or sorted(top) == sorted(side):
        return bool(labels) or has_words or are_ids
    paired = count_up(top) or count_up(side) or _mostly_words(side) or len({*top} & {*side}) > n / 2
    return are_ids and paired and not corner


def _find_heading(
    above: list[_Row], body: list[_Row], separator: str, labels: bool | None, remarks: list[str]
) -> _Row | None:
    """Return the nearest row above the body that has a cell for each column, unless it is prose."""
    n, width, side = len(body), len(body[0].cells), [row.cells[0] for row in body]
    fitting = [
        row
        for row in above
        if len(row.cells) in (n, width) or (len(row.cells) == n + 1 and not row.cells[0])
    ]
    # Between spaces, a title may have a word for each of a few regions by chance.
    could_be_prose = separator == " " and n <= 20
    if not fitting:
        for row in above:
            if len(row.cells) >= max(n - 1, 3) and not (row.comment or could_be_prose):
                remarks.append(f"line {row.line} has {len(row.cells)} labels, for {n} regions")
        return None
    heading = max(reversed(fitting), key=lambda row: len({*row.cells[-n:]}))  # not a row of units
    if labels or not could_be_prose or {*plain(heading.cells)} & {*plain(side)} - {"0", "1"}:
        return heading
    if _mostly_words(side) or _PROSE & {word.lower() for word in heading.cells}:
        return heading if {"from", "to"} <= {*plain(heading.cells)} else None
    if heading.comment and any(re.fullmatch(r"[A-Za-z][a-z]+\W?", word) for word in heading.cells):
        remarks.append(f"line {heading.line} is read as a comment, or with labels=True as names")
        return None
    return heading


def _label_columns(heading: _Row | None, body: list[_Row]) -> int:
    """Return how many columns come before the numbers. The last of them names the rows."""
    n, width = len(body), len(body[0].cells)
    for count in range(min(3, width - 1), 0, -1):
        column = [row.cells[count - 1] for row in body]
        if _mostly_words(column) and (count == 1 or all(column)):
            return count
    if heading and len(heading.cells) == width and not heading.cells[0]:  # an empty corner
        return 1
    if heading and width == n + 1:  # a column of numbers, which the heading may show to be labels
        side = [row.cells[0] for row in body]
        same = sorted(plain(heading.cells[-n:])) == sorted(plain(side))
        return int(same or not any(heading.cells[:-n]) or not all(map(_is_number, side)))
    return 0


def _refuse_triangle(body: list[_Row]) -> None:
    widths = [len(row.cells) for row in body]
    if {b - a for a, b in pairwise(widths)} in ({1}, {-1}):
        raise ValueError(
            f"the rows are ragged, like a triangular matrix (line {body[0].line} has {widths[0]} "
            f"cells, and line {body[-1].line} has {widths[-1]}); save the whole square"
        )


def _refuse_ragged(body: list[_Row], separator: str) -> None:
    width = _usual_width(body)
    for row in body:
        if len(row.cells) != width:
            raise ValueError(
                f"the rows are ragged: line {row.line} has {len(row.cells)} cells, where others "
                f"have {width}; give every row a number for each region"
                + (_COMMAS if separator == "," else "")
            )


def _refuse_oblong(heading: _Row | None, body: list[_Row], skip: int, separator: str) -> None:
    """Refuse a list of edges, and a shape that a row or column of labels would not explain."""
    if heading and len({"source", "target", "from", "to", "weight"} & {*plain(heading.cells)}) > 1:
        raise ValueError(f"line {heading.line} has the headings {heading.cells}; {_EDGES}")
    n, columns = len(body), len(body[0].cells) - skip
    if abs(n - columns) > 1:
        remedy = "give every region one row and one column"
        if columns <= 4 < n or skip > 1:
            remedy = _EDGES
        elif separator == "," and columns > n:
            remedy += _COMMAS
        raise ValueError(
            f"the matrix is not square: lines {body[0].line} to {body[-1].line} hold {n} rows and "
            f"{columns} columns; {remedy}"
        )


def _numbers(body: list[_Row], skip: int, separator: str, decimal: str | None) -> Floats:
    """Convert the cells from column `skip` on, with one decimal mark for the whole file."""

    def misfit(pattern: re.Pattern[str]) -> tuple[int, int, str] | None:
        for row in body:
            if not all(map(pattern.fullmatch, row.cells[skip:])):
                k = [bool(pattern.fullmatch(cell)) for cell in row.cells].index(False, skip)
                return row.line, k + 1, row.cells[k]
        return None

    misfits = {mark: misfit(_NUMBER[mark]) for mark in decimal or ".,"}
    marks = [mark for mark, place in misfits.items() if not place]
    if not marks:
        line, column, cell = max(filter(None, misfits.values()))
        cause = f"holds {show(cell)}, which is not a number; correct it"
        if not cell or _MISSING.fullmatch(cell):
            cause = f"{f'is {cell}' if cell else 'is empty'}; write 0 where there is no link"
            if (line, column) == (body[0].line, 1):
                cause += ", or pass labels=True if this row and column are labels"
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
    to_python = str.maketrans(point, ".", f"{group} '’{_SPACES}")
    rows = (";".join(row.cells[skip:]).translate(to_python).split(";") for row in body)
    return np.array([np.array(row, dtype=float) for row in rows])
