"""``written.csv`` as several markers fill it in: every copy and tab in its folder is merged."""

from contextlib import suppress
from pathlib import Path

from . import CourseworkError, keeping, spreadsheet
from .sheet import GONE, SAVED_AS, Entry, Sheet

JOINS = {"mark": " or ", "comment": "\n\n"}  # what stands between two markers' entries


def _entries(row: Entry, column: str) -> list[str]:
    found = filter(None, row.get(column, "").split(JOINS.get(column, "; ")))
    return [text if (n := spreadsheet.number(text)) is None else f"{n:.12g}" for text in found]


class SharedSheet(Sheet):
    """A blank erases nothing, a marker may revise their own entry, and others stand beside it."""

    def _files(self) -> dict[Path, bytes]:
        found = super()._files()
        for path in sorted(self.path.parent.glob("[!.~]*")):
            with suppress(CourseworkError):  # it is named among the sheets that were not read
                if path.suffix.lower() in (".csv", *SAVED_AS) and path not in found:
                    if spreadsheet.tabs(path, self.required, self.known):
                        found[path] = path.read_bytes()
        return found

    def _gather(self) -> None:
        own = self.rows
        rows = {k: dict(r) for k, r in self.written.items() if r["key"] and r["note"] != GONE}
        for row in own:
            rows[row["key"]] = row | {c: self.written.get(row["key"], {}).get(c, "") for c in JOINS}
        rows.pop("", None)
        self.rows = [row for row in own if not row["key"]]
        self._take(rows, own, [*self.written.values()], self.path.name)
        for copy in [path for path in self.files if path != self.path]:
            last = keeping.last(copy)
            seen = spreadsheet.tabs(last, self.required, self.known) if last.exists() else {}
            for tab, theirs in spreadsheet.tabs(copy, self.required, self.known).items():
                source = f"{copy.name} {tab}".strip()
                self._take(rows, self._checked(theirs, source), seen.get(tab, []), source)
                self.rows += [r for r in theirs if not r["key"] and r not in seen.get(tab, [])]
        self.rows = [*rows.values(), *self.rows]

    def _take(self, rows: dict[str, Entry], now: list[Entry], seen: list[Entry], name: str) -> None:
        """Enter what is new in a sheet. One that has lost marks is another marker's copy."""
        before, marked = {row["key"]: row for row in seen}, {r["key"] for r in now if r["mark"]}
        lost = [k for k, r in before.items() if r["mark"] and k in rows and k not in marked]
        if lost:
            print(f"{name} lacks {len(lost)} marks that it had. They are kept; - withdraws one.")
        for row in filter(lambda row: row["key"], now):
            old, last = before.get(row["key"], {}), self.written.get(row["key"], {})
            for column in [c for c in row if c not in (*self.ours, "key")]:
                new = _entries(row, column)
                if new in ([], _entries(old, column), _entries(last, column)):
                    continue
                ours = rows.setdefault(row["key"], dict(row))
                held, revised = _entries(ours, column), [] if lost else _entries(old, column)
                merged = [] if new == ["-"] else [*(e for e in held if e not in revised), *new]
                ours[column] = JOINS.get(column, "; ").join(dict.fromkeys(merged))
                if column == "mark" and held not in ([], new):
                    where = f"{name}: {row['student']}, {row['part']}"
                    print(f"{where}, has {row['mark']} where the mark was {' or '.join(held)}.")
