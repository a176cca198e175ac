"""Read notebooks, also damaged ones, and tell what each cell is for."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

LARGEST_FILE = 100_000_000  # bytes


class Unreadable(Exception):
    """A file is not a notebook that can be marked."""


@dataclass(frozen=True)
class Cell:
    """A cell, named by its nbgrader id or, where an editor has dropped that, by its own id."""

    name: str
    kind: str
    source: str
    raw: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def _role(self) -> dict[str, Any]:
        return _nbgrader(self.raw)

    @property
    def points(self) -> float:
        return float(self._role.get("points", 0))

    @property
    def is_answer(self) -> bool:
        return bool(self._role.get("solution"))

    @property
    def is_check(self) -> bool:
        return bool(self._role.get("grade")) and not self.is_answer

    @property
    def is_written(self) -> bool:
        return bool(self._role.get("grade")) and self.is_answer

    @property
    def is_setup(self) -> bool:
        return self.kind == "code" and bool(self._role.get("locked")) and not self.is_check

    def same_text(self, other: "Cell") -> bool:
        """Whether two cells are of one kind and differ at most in white space."""
        return self.kind == other.kind and self.source.split() == other.source.split()

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the text, apart from its white space."""
        return hashlib.sha256(" ".join(self.source.split()).encode()).hexdigest()[:12]

    @property
    def editions(self) -> set[str]:
        """The digests of a given cell as it is handed out now, and as it was before."""
        return {self.digest, *self.raw.get("metadata", {}).get("earlier_editions", ())}


def _nbgrader(raw: dict[str, Any]) -> dict[str, Any]:
    metadata = raw.get("metadata")
    role = metadata.get("nbgrader") if isinstance(metadata, dict) else None
    return role if isinstance(role, dict) else {}


def _cell(raw: Any) -> Cell:
    source = raw.get("source") if isinstance(raw, dict) else None
    if isinstance(source, list) and all(isinstance(line, str) for line in source):
        source = "".join(source)
    if not isinstance(source, str):
        raise Unreadable("one of its cells has no text")
    # JSON can spell half a surrogate pair, which no file can hold.
    source = source.encode(errors="replace").decode().replace("\r\n", "\n")
    name = _nbgrader(raw).get("grade_id") or raw.get("id") or ""
    return Cell(str(name), str(raw.get("cell_type")), source, raw)


def read_cells(path: Path) -> list[Cell]:
    """Return the cells of a notebook, or raise `Unreadable` with the reason."""
    return parse(read_bytes(path))


def read_bytes(path: Path) -> bytes:
    """Return what a file holds, or raise `Unreadable` with the reason."""
    try:
        if not path.is_file():
            raise Unreadable("it is a broken link or not a file")
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise Unreadable(f"it could not be opened ({error.strerror})") from error


def check_size(size: int) -> None:
    if size > LARGEST_FILE:
        raise Unreadable(f"it is larger than {LARGEST_FILE // 10**6} MB")


def parse(data: bytes) -> list[Cell]:
    """Return the cells in the bytes of a notebook, or raise `Unreadable` with the reason."""
    if not data.strip():
        raise Unreadable("it is empty")
    try:
        document = json.loads(data)  # recognises UTF-8, UTF-16 and byte-order marks
    except UnicodeDecodeError as error:
        raise Unreadable("it is not Unicode text; save it again from Jupyter") from error
    except json.JSONDecodeError as error:
        raise Unreadable(f"it is cut short or is not a notebook (line {error.lineno})") from error
    except (RecursionError, ValueError) as error:
        raise Unreadable("it is not a notebook") from error
    cells = document.get("cells") if isinstance(document, dict) else None
    if not isinstance(cells, list):
        raise Unreadable("it has no cells")
    return [_cell(raw) for raw in cells]
