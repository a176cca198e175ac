"""Write CSV files that survive a visit to a spreadsheet, and read whatever it makes of them."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import openpyxl

from . import CourseworkError
from .keeping import replace

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WORDS = re.compile(rf"\b(true|false|[ap]m|({_MONTH})[a-z]*(?=\W*\d|$))\b|(?<=\d)e", re.IGNORECASE)
# What Excel's plain "CSV" and "Text" mean: on Western Windows, a Mac, MS-DOS, and further east.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251")


def as_text(value: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula, number or date."""
    plain = not re.match(r"[=+\-@\s]", value) and re.search(r"[^\W\d]", _WORDS.sub("", value))
    return value if plain or re.fullmatch(r"|'.*|[\d.]+%", value, re.DOTALL) else f"'{value}"


def _from_text(value: str) -> str:
    value = unicodedata.normalize("NFC", value).strip()
    guarded = value[1:2] and (not value[1].isalpha() or as_text(value[1:]) == value)
    return value[1:] if guarded and value[0] == "'" and value[1] != "'" else value


def spoilt(text: str) -> bool:
    """Whether a spreadsheet took what was typed for a formula, and left its error instead."""
    return bool(re.fullmatch(r"#(N/A|[A-Z¿/0]+[?!])|Err:\d+", text))


def number(text: str) -> float | None:
    """Read a mark, with a decimal point or comma. Return None for anything else."""
    match = re.fullmatch(r"\+?((?:\d+[.,]?\d*|[.,]\d+)(?:E[+-]\d\d)?)", text)
    return float(match[1].replace(",", ".")) if match else None


def write(path: Path, columns: Sequence[str], rows: Sequence[Mapping[str, str | float]]) -> None:
    """Write a table. A file that it would change is first copied to the folder ``earlier``."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(columns)
    for row in rows:
        values = [row.get(column, "") for column in columns]
        writer.writerow([as_text(v) if isinstance(v, str) else f"{v:g}" for v in values])
    # Without the byte-order mark, Excel garbles accents.
    replace(path, text.getvalue().encode("utf-8-sig", errors="replace"), merged=True)


def _decode(path: Path, data: bytes, known: str) -> str:
    """Decode a file. Of the code pages, take the one that spells the `known` words as we did."""
    with suppress(UnicodeDecodeError):
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return data.decode("utf-16")
        if b"\0" in data[:2]:
            return data.decode("utf-16-le" if data[0] else "utf-16-be")
        return data.decode("utf-8-sig")
    damaged = data.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", damaged)) >= damaged.count("\ufffd"):
        line = damaged.partition("\ufffd")[0].count("\n") + 1
        raise CourseworkError(f"{path} is Unicode but for a character in line {line}; retype it")
    words = {word for word in re.findall(r"\w+", known) if not word.isascii()}
    texts = {page: data.decode(page, errors="replace") for page in _CODE_PAGES}
    pages = _CODE_PAGES if b"\n" in data else ("mac_roman", *_CODE_PAGES)
    page = max(pages, key=lambda page: sum(word in texts[page] for word in words))
    new = [w for w in re.findall(r'[^\s",;]+', texts[page]) if not w.isascii() and w not in known]
    if new:
        print(
            f"{path.name} does not name its encoding, and was read as {page}, which gives "
            f"{new[0]!r}. If that is wrong, save your version again as 'CSV UTF-8'."
        )
    return texts[page]


def _workbook(path: Path, data: bytes) -> Iterator[tuple[str, list[list[str]]]]:
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, ValueError) as error:
        raise CourseworkError(f"cannot read {path}; save it as .xlsx or 'CSV UTF-8'") from error

    def text(value: object, style: str) -> str:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return f"{100 * value:.12g}%" if "%" in style else f"{value:.12g}"
        return "" if value is None else str(value)

    for sheet in book.worksheets:
        yield sheet.title, [[text(c.value, c.number_format) for c in row] for row in sheet.rows]


def tables(path: Path, known: str = "") -> Iterator[tuple[str, list[list[str]]]]:
    """Yield each tab of a workbook with its name, or each table that a text could be."""
    data = path.read_bytes()
    if data.startswith((b"PK", b"\xd0\xcf")):
        yield from _workbook(path, data)
        return
    text = _decode(path, data, known)
    for delimiter in ",;\t":
        with suppress(csv.Error):
            file = io.StringIO(text, newline="")
            yield "", list(csv.reader(file, delimiter=delimiter, skipinitialspace=True))


def tabs(path: Path, required: Sequence[str], known: str = "") -> dict[str, list[dict[str, str]]]:
    """Read the tabs that have the `required` columns. `known` is text that the file once held."""
    found, others = {}, []
    for tab, lines in tables(path, known):
        for start, line in enumerate(lines):
            header = [" ".join(name.lower().split()) for name in line]
            if not set(required) <= set(header):
                continue
            if title := re.sub("^sep=.?", "", " ".join(sum(lines[:start], [])).strip()).strip():
                print(f"{path.name}: {title!r} stands above the headings, and is left out.")
            for k, name in enumerate(header):
                if not name or name in header[:k]:
                    header[k] = f"{name or 'column'} {k + 1}"
            rows = [[_from_text(value) for value in row] for row in lines[start + 1 :]]
            for count, row in enumerate(rows, start=start + 2):
                if any(row[len(header) :]):
                    raise CourseworkError(f"{path}: row {count} has more columns than its heading")
            blank = dict.fromkeys(header, "")
            found[tab] = [blank | dict(zip(header, row)) for row in rows if any(row)]
            break
        others += [tab] if tab and tab not in found and any(map(any, lines)) else []
    if found and others and path.parent.name != ".last":
        print(f"Not read: the tabs {others} of {path.name}, which lack the sheet's columns.")
    return found


def read(path: Path, required: Sequence[str], known: str = "") -> list[dict[str, str]]:
    """Read a table in any form in which Excel saves it, with the rows of all its tabs."""
    if not (found := tabs(path, required, known)):
        raise CourseworkError(f"{path} must be a sheet with the columns {', '.join(required)}")
    return [row for rows in found.values() for row in rows]
