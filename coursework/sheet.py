"""A sheet that both we and the instructor write in. Rows are known by their column ``key``."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from . import CourseworkError, keeping, spreadsheet
from .spreadsheet import number

# "Save as" leaves these beside the CSV file. The last four are refused, and so not overlooked.
SAVED_AS = (".xlsx", ".xlsm", ".txt", ".tsv", ".xls", ".xlsb", ".ods", ".numbers")
_NAMES = ("student", "assignment", "part")  # what a key stands for, with the file that is meant
GONE = "not counted: this answer has changed or gone"
Entry = dict[str, str]


def _same(now: str, before: str) -> bool:
    """Whether a value is what a spreadsheet could have made of another, with nobody typing."""
    if number(now) is not None and number(now) == number(before):
        return True
    now, before = (" ".join(text.lstrip("'").split()) for text in (now, before))
    if now == before or before.isascii():
        return now.casefold() == before.casefold()
    pattern = "".join(re.escape(c) if c.isascii() else ".{1,2}" for c in before)
    return bool(re.fullmatch(pattern, now, flags=re.IGNORECASE))


def _by_key(rows: list[Entry]) -> dict[str, Entry]:
    def name(row: Entry) -> str:
        return row.get("key") or "/".join(row.get(c, "") for c in ("student", "assignment", "file"))

    return {name(row): row for row in rows}


class Sheet:
    """The rows of a sheet, with the edits made in any copy that Excel has saved beside it.

    Text typed over one of the columns that are `ours` moves to the column ``remarks``. The keys
    are checked against the sheet as we last wrote it or, failing that, the rows that are `due`.
    """

    def __init__(
        self, path: Path, required: Sequence[str], ours: Sequence[str], due: Sequence[Entry] = ()
    ) -> None:
        self.path, self.required, self.ours = path, required, ours
        last = keeping.last(path)
        self.known = last.read_text(encoding="utf-8-sig") if last.exists() else ""
        self.written = _by_key(self._read(last))
        self.keys = _by_key(list(due)) | self.written
        self.files = self._files()
        self.rows = self._checked(self._read(path), path.name)
        self._gather()
        for row in self.rows:
            self._keep_typed_text(row)

    def _files(self) -> dict[Path, bytes]:
        paths = [self.path, *map(self.path.with_suffix, SAVED_AS)]
        return {path: path.read_bytes() for path in paths if path.is_file()}

    def _read(self, path: Path) -> list[Entry]:
        return spreadsheet.read(path, self.required, self.known) if path.exists() else []

    def _checked(self, rows: list[Entry], source: str) -> list[Entry]:
        """Stop at keys that belong to other rows. A row without one gets that of its student."""

        def fits(row: Entry, ours: Entry, columns: Sequence[str] = _NAMES) -> bool:
            return all(_same(row.get(c, ""), ours.get(c, "")) for c in columns)

        wrong = []
        for row in rows:
            key, ours = row.get("key", ""), self.keys.get(row.get("key", ""), {})
            # A marker's copy may date from before an answer changed, or a partner was named.
            exact = _NAMES if ours.get("note") == GONE else (*_NAMES, "file", "note")
            if ours and fits(row, ours, exact):
                continue
            named = [other for other in self.keys.values() if other.get("key") and fits(row, other)]
            if ours and not named and row["student"] and row["student"] in ours["student"]:
                row["student"] = ours["student"]
            undated = source != self.path.name and any(r.get("note") == GONE for r in named)
            if len(named) > 1:  # a student handed in several files
                named = [other for other in named if fits(row, other, ("file", "note"))]
            if ours and (named or not fits(row, ours)) and ours not in named:
                whose = (", ".join(filter(None, map(r.get, _NAMES))) for r in (row, ours))
                wrong.append("  the row for {} has the key of {}".format(*whose))
            elif key == "" and "key" in row and row["student"] and len(named) == 1 and not undated:
                row |= {c: named[0][c] for c in ("key", "computed") if c in named[0]}
        if wrong:
            raise CourseworkError(
                "\n".join([f"in {source}, keys and rows disagree, so nothing was changed:", *wrong])
                + "\nWas it sorted without the column 'key'? If each mark stands beside the right "
                "student, empty the cells under 'key' and run this again. If not, undo the sorting."
            )
        return rows

    def _gather(self) -> None:
        for copy in self.files:
            if copy != self.path:
                self._merge(copy)

    def _merge(self, copy: Path) -> None:
        """Take over what has changed in a copy since we last read it."""
        seen = keeping.last(copy)
        if self.path not in self.files:
            self.rows = self.rows or [dict(row) for row in self.written.values()]
        before = _by_key(self._read(seen)) if seen.exists() and self.rows else self.written
        rows = _by_key(self.rows)
        for row in self._checked(self._read(copy), copy.name):
            (key,) = _by_key([row])
            old = before.get(key, {})
            edits = {c: v for c, v in row.items() if not self._unchanged(c, v, old.get(c, ""))}
            if edits and key not in rows:
                self.rows.append(row)
                continue
            for column, value in edits.items():
                other, saved = rows[key].get(column, ""), self.written.get(key, {}).get(column, "")
                if not any(self._unchanged(column, other, v) for v in (value, old.get(column, ""))):
                    clash = f"the {column} for {row['student']} is {value!r} in {copy.name}"
                    clash += f" but {other!r} in {self.path}"
                    if not self._unchanged(column, other, saved):
                        raise CourseworkError(f"{clash}; make them agree, or move one file away")
                    print(f"Taking the later entry: {clash}.")
                elif other and not value:
                    print(f"{copy.name} empties the {column} {other!r} for {row['student']}.")
                rows[key][column] = value

    def _unchanged(self, column: str, now: str, before: str) -> bool:
        if column in self.ours or number(now) is not None:
            return _same(now, before)
        return now == before

    def _keep_typed_text(self, row: Entry) -> None:
        old = self.written.get(row.get("key", ""), {})
        for column in self.ours:
            if old and row.get(column) and not _same(row[column], old.get(column, "")):
                typed = f"{column}: {row[column]}"
                row["remarks"] = f"{row.get('remarks', '')} {typed}".strip()
                print(f"{self.path.name}: moved to the remarks for {old['student']}: {typed!r}")

    def current(self) -> "Sheet":
        """Return the sheet as it is now, in case it was saved while the notebooks ran."""
        same = self._files() == self.files
        return self if same else Sheet(self.path, self.required, self.ours)

    def added(self, row: Entry, columns: Sequence[str]) -> Entry:
        """Return what a row holds outside our `columns`."""
        return {column: value for column, value in row.items() if value and column not in columns}

    def save(self, columns: Sequence[str], rows: Sequence[Mapping[str, str | float]]) -> None:
        """Write the rows, with the instructor's own columns after ours."""
        own = [c for row in self.rows for c in row if row[c] or not re.fullmatch(r"column \d+", c)]
        numeric = [{c: _plain(c, value, self.ours) for c, value in row.items()} for row in rows]
        spreadsheet.write(self.path, list(dict.fromkeys([*columns, *own])), numeric)
        for copy, data in self.files.items():
            if copy != self.path:
                keeping.remember(copy, data)


def _plain(column: str, value: str | float, ours: Sequence[str]) -> str | float:
    """Let a number that the instructor typed stay a number, unless that would change it."""
    if isinstance(value, str) and column not in ours and re.fullmatch(r"-?[\d.]+", value):
        if number(value.lstrip("-")) is not None and f"{float(value):g}" == value:
            return float(value)
    return value
