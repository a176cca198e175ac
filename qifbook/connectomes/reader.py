"""The way from a file to weights, lengths and names.

A doubt about the numbers is an error. A doubt about the names is only a remark.
"""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats
from . import matrix_files, matrix_text
from .labels import Labelled, count_up, names_in_array, names_in_lines, plain, without_border
from .matrix_files import File
from .matrix_text import MOST_REGIONS

# A key is the name of a variable, or of a file in a folder. These are the usual ones, ...
_USUAL = {
    "weights": ("weights", "sc", "cmat"),
    "lengths": ("lengths", "tract_lengths", "len", "dmat"),
    "names": ("names", "labels", "region_names", "region_labels", "centres", "centers"),
}
# ... and these are the words that show a part within a longer key, as in s1_tract_lengths.
_WORDS = {
    "weights": r"weights?",
    "lengths": r"(mean|tract|fib(re|er))?lengths?|len|dmat|tracts",
    "names": r"(region|roi|node)?(names?|labels?)|cent(re|er)s|positions?",
}
_FILLERS = r"tract|fib(re|er)|mean|region|roi|node|connectivity|matrix|mm"
_EXTENSIONS = r"(\.(txt|csv|tsv|dat|mat|np[yz]|gz|bz2|xz))+$"


class Parts(NamedTuple):
    """What a file holds."""

    weights: Floats
    lengths: Floats | None = None
    names: list[str] | None = None


@contextmanager
def reading(file: File) -> Iterator[None]:
    """Name the file in every error, whichever of their many kinds the libraries raise."""
    try:
        yield
    except (FileNotFoundError, PermissionError, Warning):
        raise
    except ValueError as error:
        named = re.match(rf"{re.escape(str(file))}[/\\]", str(error))  # by a file within this one
        raise ValueError(str(error) if named else f"{file}: {error}") from None
    except Exception as error:
        raise ValueError(f"{file}: it cannot be read ({error}); is it damaged?") from None


def _stem(key: str) -> str:
    return re.sub(_EXTENSIONS, "", key.lower())


def _words(key: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", _stem(key)))


def _is_usual(part: str, key: str) -> bool:
    return _stem(key).split(".")[-1] in _USUAL[part]


def _is_functional(key: str) -> bool:
    return bool(_words(key) & {"fc", "functional", "corr"})


def _mentions(part: str, key: str) -> bool:
    return _is_usual(part, key) or any(re.fullmatch(_WORDS[part], word) for word in _words(key))


def _companions(part: str, keys: Collection[str], weights: str) -> dict[str, tuple[int, bool]]:
    """Return the keys that may hold this `part` for these `weights`, with a score for each.

    Any other word in such a key must be in that of the weights too, so that s1_lengths goes with
    s1_weights and not with s2_weights. The more words they share, the higher the score.
    """
    scores = {}
    for key in keys:
        if key != weights and _mentions(part, key):
            others = {w for w in _words(key) if not re.fullmatch(f"{_WORDS[part]}|{_FILLERS}", w)}
            if others <= _words(weights):
                scores[key] = len(others), _is_usual(part, key)
            elif _is_usual(part, key):
                scores[key] = -1, True
    return scores


def _only(part: str, found: list[str]) -> str:
    if len(found) > 1:
        raise ValueError(
            f"there are several matrices, {found}, that could be the {part}; choose, as in "
            f"{part}={found[0]!r}"
        )
    return found[0]


def _matrices(arrays: dict[str, Any]) -> list[str]:
    """Return the variables that could be the weights: square, or a stack of squares, or unread."""
    shapes = {key: getattr(array, "shape", ()) for key, array in arrays.items()}
    grids = [key for key, shape in shapes.items() if len(shape) > 1 and min(shape) > 1]
    squares = [key for key in grids if len(set(shapes[key])) < len(shapes[key])]
    pickled = [key for key in arrays if getattr(arrays[key], "dtype", None) == np.dtype(object)]
    unread = [key for key in pickled if key not in grids and not _mentions("names", key)]
    found = [key for key in squares + unread if not _is_usual("lengths", key)]
    if all(map(_is_functional, found)):  # the weights may well be stored in another shape
        found = (grids if found else squares or grids) + unread
    if not found:
        raise ValueError(f"there is no matrix among the shapes {_checks.show(shapes)}; save one")
    return found


@dataclass
class Reader:
    """The options of `read_connectome`, and the remarks that arise while it reads."""

    chosen: dict[str, str]  # the keys that the user gave, by part
    wants_names: bool
    labels: bool | None
    decimal: str | None
    mirror: bool | None
    encoding: str | None
    remarks: list[str] = field(default_factory=list)
    remarks_on_names: list[str] = field(default_factory=list)
    regions: int | None = None  # how many the weights have, once they are read

    def read(self, file: File, part: str = "weights") -> Parts:
        """Return the parts in a file. If its `part` is the lengths, they take the first place."""
        with reading(file):
            if file.is_dir():
                return self._folder(file)
            data = matrix_files.content(file)
            if data.startswith((b"PK\3\4", b"PK\5\6")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                archive.filename = str(file)
                if all(re.fullmatch(r"[^/]*\.npy", name) for name in archive.namelist()):
                    return self._variables(matrix_files.from_npz(archive), part)
                return self._folder(zipfile.Path(archive))
            if data.startswith((b"MATLAB 5", b"MATLAB 7", b"\x89HDF")) or (
                file.name.endswith(".mat") and b"\0\0" in data[:20]  # version 4 has no heading
            ):
                return self._variables(matrix_files.from_mat(data), part)
            if self.chosen:
                raise ValueError(f"there is one matrix, so {self.chosen} has nothing to choose")
            if data.startswith(b"\x93NUMPY"):
                return self._array(matrix_files.from_npy(data), part)
            if data.startswith((b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5")):
                raise ValueError("this is a pickle, which could run code; save it with np.save")
            text, guessed = matrix_text.decode(data, self.encoding)
            table = matrix_text.parse(text, self.labels, self.decimal, self.remarks_on_names)
            self._note_encoding(guessed, table.names)
            return self._matrix(table, part)

    def _folder(self, root: File) -> Parts:
        """Find the parts in the files of a folder or a zip, or of one folder within it."""
        inside = {file.name: file for file in root.iterdir() if file.name[0] not in "._"}
        if len(inside) == 1 and self.chosen.get("weights") not in inside:
            (file,) = inside.values()
            return self._folder(file) if file.is_dir() else self.read(file)
        if {"xl", "content.xml"} & inside.keys():
            raise ValueError("this is a spreadsheet; save it as CSV")
        likely = [name for name in inside if _mentions("weights", name)]
        found = self._named("weights", inside) or [*filterfalse(_is_functional, likely)]
        if not found:
            raise ValueError(
                f"there is no weights.txt among {_checks.show(sorted(inside))}; choose a file "
                "with weights=, or pass its own path"
            )

        def matrix(name: str, part: str) -> Parts:
            return replace(self, chosen={}).read(inside[name], part)  # the choices named files

        def names(name: str) -> list[str]:
            data = matrix_files.content(inside[name])
            if data.startswith(b"\x93NUMPY"):
                return names_in_array(matrix_files.from_npy(data), self.regions or 0)
            text, guessed = matrix_text.decode(data, self.encoding)
            self._note_encoding(guessed, listed := names_in_lines(text))
            return listed

        return self._gather(inside, _only("weights", found), matrix, names)

    def _variables(self, arrays: dict[str, Any], part: str) -> Parts:
        """Find the parts among named arrays."""
        key = _only(part, self._named(part, arrays) or _matrices(arrays))
        if part == "lengths":
            return self._array(arrays[key], part)
        return self._gather(
            arrays,
            key,
            lambda key, part: self._array(arrays[key], part),
            lambda key: names_in_array(arrays[key], self.regions or 0),
        )

    def _named(self, part: str, keys: Collection[str]) -> list[str]:
        """Return the key that the user chose for this `part`, or else the usual ones."""
        if part in self.chosen:
            return [_checks.choice(part, self.chosen[part], list(keys))]
        return [key for key in keys if _is_usual(part, key)]

    def _gather(
        self,
        keys: Collection[str],
        weights_key: str,
        matrix: Callable[[str, str], Parts],
        read_names: Callable[[str], list[str]],
    ) -> Parts:
        """Read the weights, and the lengths and names that belong to them."""
        weights, lengths, names = matrix(weights_key, "weights")
        self.regions = len(weights)
        if key := self._lengths_key(keys, weights_key):
            try:
                lengths, _, others = matrix(key, "lengths")
                self._match(key, lengths, names, others)
            except ValueError as error:
                if "lengths" in self.chosen or _is_usual("lengths", key):
                    raise
                lengths = None
                self.remarks.append(f"{key!r} was not read as the lengths: {error}")
        if self.wants_names and ("names" in self.chosen or not names or count_up(names)):
            names = self._names(keys, weights_key, read_names) or names
        return Parts(weights, lengths, names)

    def _lengths_key(self, keys: Collection[str], weights_key: str) -> str | None:
        if "lengths" in self.chosen:
            return self._named("lengths", keys)[0]
        if scores := _companions("lengths", keys, weights_key):
            return _only("lengths", [key for key in scores if scores[key] == max(scores.values())])
        if near := [key for key in keys if key != weights_key and _mentions("lengths", key)]:
            self.remarks.append(f"no lengths were read; for those, pass lengths={near[0]!r}")
        return None

    def _match(
        self, key: str, lengths: Floats, names: list[str] | None, others: list[str] | None
    ) -> None:
        """Refuse lengths that are not for the regions of the weights."""
        if len(lengths) != self.regions:
            raise ValueError(
                f"there are weights for {self.regions} regions, but lengths for {len(lengths)}; "
                "use files of one parcellation"
            )
        if self.wants_names and names and others and plain(names) != plain(others):
            raise ValueError(
                f"the weights and {key} differ in their labels; use one order, or pass "
                "names=False if they have it already"
            )

    def _names(
        self, keys: Collection[str], weights_key: str, read_names: Callable[[str], list[str]]
    ) -> list[str] | None:
        """Return the likeliest list that has a name for each region."""
        scores = _companions("names", keys, weights_key)
        likely = sorted(scores, key=lambda key: (scores[key], "cent" not in key), reverse=True)
        others = [key for key in keys if key not in scores and _mentions("names", key)]
        if "names" in self.chosen:
            likely, others = self._named("names", keys), []
        remarks = []
        for key in likely + others:
            try:
                names = read_names(key)
            except (ValueError, OSError, EOFError):
                names = []
            if len(names) == self.regions and key in likely:
                return names
            if len(names) == self.regions:
                remarks.append(f"{key!r} may hold the names, which names={key!r} would take")
            elif key in likely and (names or "cent" not in key.lower()):
                count = len(names) or "no readable"
                remarks.append(f"{key!r} has {count} names, for {self.regions} regions")
        self.remarks_on_names += remarks[:1]
        return None

    def _note_encoding(self, guessed: bool, names: list[str] | None) -> None:
        if guessed and (odd := [name for name in names or [] if not name.isascii()]):
            self.remarks_on_names.append(
                f"names such as {odd[0]!r} were read as Windows-1252, which encoding= changes"
            )

    def _array(self, array: Any, part: str) -> Parts:
        """Check an array of NumPy or SciPy, and make it dense."""
        shape = np.shape(array)
        if getattr(array, "dtype", None) == np.dtype(object):
            raise ValueError(
                f"the {part} are pickled Python objects, which could run code and are never "
                "loaded; save a plain array, such as np.array(weights, float)"
            )
        if len(shape) != 2:
            raise ValueError(f"the {part} are not a square matrix, but of shape {shape}; save one")
        if max(shape) > MOST_REGIONS + 1:  # which leaves room for labels
            raise ValueError(
                f"{max(shape):,} regions are above the limit of {MOST_REGIONS:,}; load it "
                "yourself, and pass a sparse matrix to Circuit.from_matrix"
            )
        if array.dtype.kind not in "biuf":
            raise ValueError(f"the {part} must be real numbers, got {array.dtype}; convert them")
        dense = array.tocoo().toarray() if hasattr(array, "tocoo") else array
        return self._matrix(Labelled(np.array(dense, float)), part)

    def _matrix(self, table: Labelled, part: str) -> Parts:
        """Return a square matrix of finite numbers, with rows and columns in one order."""
        fits_the_weights = table.values.shape == (self.regions, self.regions)
        table = without_border(table, False if fits_the_weights else self.labels)
        values = self._aligned(table)
        for i, j in np.argwhere(~np.isfinite(values) | ((values < 0) & (part == "lengths")))[:1]:
            raise ValueError(
                f"the {part} hold {str(values[i, j]).replace('nan', 'NaN')} in row {i + 1}, column "
                f"{j + 1} (counted from 1); write 0 where there is no link"
            )
        if self.wants_names and {*plain(table.names)[-1:]} & {"total", "grandtotal", "sum", "all"}:
            raise ValueError(
                "the last row and column are labelled as sums; remove the totals, or pass "
                "names=False if they are a region"
            )
        below, above = np.tril(values, -1).any(), np.triu(values, 1).any()
        if below != above and self.mirror is None:
            raise ValueError(
                f"the {part} are triangular, with only zeros {'above' if below else 'below'} the "
                "diagonal; pass mirror=True if the links run both ways, or else mirror=False"
            )
        if below != above and self.mirror:
            values = values + values.T - np.diag(np.diag(values))
        return Parts(values, None, table.names)

    def _aligned(self, table: Labelled) -> Floats:
        """Return the values, with the columns in the order of the rows if their labels show it."""
        rows, columns = plain(table.rows), plain(table.columns)
        if not (table.rows and table.columns) or rows == columns:
            return table.values
        if sorted(rows) == sorted(columns) and len(set(rows)) == len(rows):
            self.remarks.append("rows and columns were in different orders; both have the rows'")
            return table.values[:, [columns.index(name) for name in rows]]
        if count_up(rows) or count_up(columns):  # one side has mere positions
            return table.values
        unlike = [k for k in range(len(rows)) if rows[k] != columns[k]]
        k = unlike[0]
        doubt = f"row {k + 1} is {table.rows[k]!r}, but column {k + 1} is {table.columns[k]!r}"
        if self.wants_names and {rows[k] for k in unlike} & {columns[k] for k in unlike}:
            raise ValueError(
                f"rows and columns seem to be in different orders: {doubt}; list the same regions "
                "in the same order, or pass names=False to take the numbers as they stand"
            )
        self.remarks_on_names.append(f"{doubt}; they are taken for one region")
        return table.values
