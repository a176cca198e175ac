"""Connectomes: the measured one that comes with the package, and those in a user's files."""

import codecs
import io
import os
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats
from . import matrix_files, matrix_text
from .matrix_files import File
from .matrix_text import MOST_REGIONS

# What each part is called: a variable, or a file up to its first dot. Names go by this order.
_CALLED = {
    "weights": ("weights", "sc", "cmat"),
    "lengths": ("lengths", "tract_lengths", "len", "dmat"),
    "names": ("names", "labels", "region_names", "region_labels", "centres", "centers"),
}
_Parts = tuple[Floats, Floats | None, list[str] | None]  # weights, lengths and names


@dataclass(frozen=True, eq=False, repr=False)
class Connectome:
    """The links among the regions of a brain, ready for `Circuit.from_matrix`.

    Attributes
    ----------
    weights : ndarray
        Their strengths, as ``weights[target, source]``.
    lengths : ndarray or None
        The lengths of their tracts, usually in mm. Divide by a speed to get delays.
    names : list of str
        The regions' names, or "0", "1", … if they have none.
    functional : ndarray or None
        The correlations of the regions' BOLD signals at rest; only from `measured_connectome`.
    """

    weights: Floats
    lengths: Floats | None
    names: list[str]
    functional: Floats | None = None

    def __repr__(self) -> str:
        lengths = "no lengths" if self.lengths is None else "with lengths"
        return (
            f"Connectome({len(self.names)} regions, {(self.weights != 0).sum()} links, {lengths})"
        )


def measured_connectome(*, people: int | Iterable[int] = range(5)) -> Connectome:
    """Return the connectome of 80 cortical regions, averaged over some of five people.

    Each person's weights are tractography counts divided by their maximum. Tractography knows no
    direction, so their asymmetry is an artefact. Lengths are in mm, and count as 0 in a person
    who lacks the link. The names are those of the AAL2 atlas; the hemispheres alternate, and a
    name ends in "_L" or "_R".

    The data are the set "gw" of neurolib 0.6.2 (Cakan, Jajcay and Obermayer, 2021; MIT licence).
    They have no note of provenance, and no licence apart from that package's.

    Parameters
    ----------
    people : int or list of int
        Whom to average, from 0 to 4. Fit a model to some of them, and test it on the others.

    Returns
    -------
    Connectome
        With `weights`, `lengths`, `names` and `functional`.
    """
    listed = list(people) if isinstance(people, Iterable) else [people]
    chosen = [_checks.whole("people", own, 0) for own in listed]
    if not chosen or max(chosen) > 4:
        raise ValueError(f"people must be among 0 to 4, got {chosen}; pass, say, people=[0, 1, 2]")
    with (files("qifbook") / "data/cortex.npz").open("rb") as file, np.load(file) as data:
        weights = np.mean([own / own.max() for own in data["counts"][chosen]], axis=0)
        lengths = data["lengths_in_10_um"][chosen].mean(axis=0) / 100
        upper = data["correlations_in_1e_4"][chosen].mean(axis=0) / 1e4
        return Connectome(weights, lengths, data["names"].tolist(), upper + upper.T + np.eye(80))


@contextmanager
def _reading(file: File) -> Iterator[None]:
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


@dataclass
class _Reader:
    """The options of `read_connectome`, and its way from a file to the three parts."""

    chosen: dict[str, str | None]
    labels: bool | None
    decimal: str | None
    mirror: bool | None
    encoding: str | None

    def pick(self, part: str, keys: Iterable[str], word: str) -> str | None:
        """Return the key of this `part`, given a pattern for the `word` in a key that counts."""
        if wanted := self.chosen.get(part):
            return _checks.choice(part, wanted, list(keys))
        words = {key: re.findall(word, key.lower())[:1] for key in keys}
        found = [key for name in _CALLED[part] for key, own in words.items() if own == [name]]
        if len(found) > 1 and part != "names":
            raise ValueError(f"{found} could all be the {part}; choose, as in {part}={found[0]!r}")
        return found[0] if found else None

    def matrix(self, part: str, array: Any) -> Floats:
        """Check one matrix, and return it dense."""
        shape = np.shape(array)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(f"the {part} are not a square matrix, but of shape {shape}; save one")
        if shape[0] > MOST_REGIONS:
            raise ValueError(
                f"{shape[0]:,} regions are above the limit of {MOST_REGIONS:,}; load it yourself, "
                "and pass a sparse matrix to Circuit.from_matrix"
            )
        if array.dtype.kind not in "biuf":
            raise ValueError(f"the {part} must be real numbers, got {array.dtype}; convert them")
        dense = np.array(array.tocoo().toarray() if hasattr(array, "tocoo") else array, float)
        for i, j in np.argwhere(~np.isfinite(dense) | ((dense < 0) & (part == "lengths")))[:1]:
            raise ValueError(
                f"the {part} hold {str(dense[i, j]).replace('nan', 'NaN')} in row {i + 1}, column "
                f"{j + 1} (counted from 1); write 0 where there is no link"
            )
        below, above = (np.count_nonzero(np.tril(own, -1)) for own in (dense, dense.T))
        if self.mirror and not (below and above):
            return dense + dense.T - np.diag(np.diag(dense))
        if self.mirror is None and not (below and above) and below + above >= len(dense):
            raise ValueError(  # fewer links are a chain, rather than half of a brain
                f"the {part} are triangular, with only zeros {'above' if below else 'below'} the "
                "diagonal; pass mirror=True if the links run both ways, or else mirror=False"
            )
        return dense

    def variables(self, arrays: dict[str, Any], part: str) -> _Parts:
        """Find the parts among named arrays; see `read`."""
        weights, lengths, names = (self.pick(own, arrays, r"[^.]*$") for own in _CALLED)
        if part == "lengths":
            weights, lengths = lengths, None
        if not weights:
            shapes = {key: getattr(own, "shape", ()) for key, own in arrays.items()}
            grids = [key for key, own in shapes.items() if len(own) > 1 and min(own) > 1]
            squares = [key for key in grids if len(set(shapes[key])) < len(shapes[key])]
            found = [key for key in squares if key != lengths] or squares or grids
            if len(found) != 1:
                raise ValueError(
                    f"there are several matrices, {found}; choose, as in weights={found[0]!r}"
                    if found
                    else f"there is no matrix among the shapes {_checks.show(shapes)}; save one"
                )
            weights, lengths = found[0], None if lengths == found[0] else lengths
        labels = np.squeeze(arrays[names] if names else "")
        return (
            self.matrix(part, arrays[weights]),
            self.matrix("lengths", arrays[lengths]) if lengths else None,
            [name.strip() for name in labels.astype(str).tolist()] if labels.ndim == 1 else None,
        )

    def centres(self, file: File) -> list[str]:
        """Return the names in lines of "name x y z", or of a name alone."""
        with _reading(file):
            text, guessed = matrix_text.decode(matrix_files.content(file), self.encoding)
        lines = re.findall(r"(?m)^[ \t]*([^#\s].*?)\s*$", text.replace("\r", "\n"))
        place = r"([\s,;]+[-+]?\.?\d[-+\d.,eE]*){3}(\s+None)?$"
        names = [re.sub(place, "", line[:200]).strip('"').strip() for line in lines]
        if guessed:
            matrix_text.warn_of_guess(names)
        return names

    def folder(self, root: File) -> _Parts:
        """Find the parts in the files of a folder or a zip, or of one folder within it."""
        while True:
            inside = {
                own.name: own for own in root.iterdir() if not own.name.startswith((".", "_"))
            }
            if len(inside) != 1 or not (only := next(iter(inside.values()))).is_dir():
                break
            root = only
        if len(inside) == 1 and self.chosen.get("weights") not in inside:
            return self.read(only)
        weights, lengths, names = (self.pick(part, inside, r"[^.]*") for part in _CALLED)
        if not weights:
            raise ValueError(
                "this is a spreadsheet; save it as CSV"
                if {"xl", "content.xml"} & inside.keys()
                else f"there is no weights.txt among {_checks.show(sorted(inside))}; choose a file "
                "with weights=, or pass its own path"
            )
        within = replace(self, chosen={})  # the choices named files, and not their variables
        matrix, tracts, rows = within.read(inside[weights])
        if lengths:
            tracts, _, others = within.read(inside[lengths], "lengths")
            if rows and others and rows != others:
                raise ValueError(f"{weights} and {lengths} differ in their labels; use one order")
        return matrix, tracts, rows or (self.centres(inside[names]) if names else None)

    def read(self, file: File, part: str = "weights") -> _Parts:
        """Return the parts in a file. If its `part` is the lengths, they come first."""
        with _reading(file):
            if file.is_dir():
                return self.folder(file)
            data = matrix_files.content(file)
            if data.startswith((b"PK\3\4", b"PK\5\6")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                archive.filename = str(file)
                if all(re.fullmatch(r"[^/]*\.npy", name) for name in archive.namelist()):
                    return self.variables(matrix_files.from_npz(archive), part)
                return self.folder(zipfile.Path(archive))
            if data.startswith((b"MATLAB 5", b"MATLAB 7", b"\x89HDF")) or (
                file.name.endswith(".mat") and b"\0\0" in data[:20]  # version 4 has no heading
            ):
                return self.variables(matrix_files.from_mat(data), part)
            if any(self.chosen.values()):
                raise ValueError("there is one matrix, so leave out weights= and lengths=")
            if data.startswith(b"\x93NUMPY"):
                return self.matrix(part, matrix_files.from_npy(data)), None, None
            if data.startswith((b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5")):
                raise ValueError("this is a pickle, which could run code; save it with np.save")
            text, guessed = matrix_text.decode(data, self.encoding)
            array, names = matrix_text.parse(text, self.labels, self.decimal)
            if guessed and names:
                matrix_text.warn_of_guess(names)
            return self.matrix(part, array), None, names


def read_connectome(
    path: str | os.PathLike[str],
    *,
    weights: str | None = None,
    lengths: str | None = None,
    labels: bool | None = None,
    decimal: str | None = None,
    mirror: bool | None = None,
    encoding: str | None = None,
) -> Connectome:
    """Read a connectome from The Virtual Brain's zip or folder, or from a file with a matrix.

    Rows are targets and columns are sources, as in the file; nothing is scaled. Text may have
    labels, a title, decimal commas and any usual separator. A file with two readings is refused,
    and the message names the option that settles it. The limits are 3,000 regions, and 100 MB for
    a file when unpacked. Nothing is ever unpickled.

    Parameters
    ----------
    path : str or Path
        A zip or folder with weights.txt and perhaps tract_lengths.txt and centres.txt; or CSV or
        other text, ``.npy``, ``.npz`` or ``.mat`` (up to version 7). Any may be compressed.
    weights : str, optional
        Which variable, or file within a zip or folder, holds the weights. By default the only
        matrix, or the one called "weights", "sc" or "Cmat".
    lengths : str, optional
        Which holds the lengths; by default "lengths", "tract_lengths", "len" or "Dmat".
    labels : bool, optional
        Whether a first row or column of numbers holds labels, rather than weights.
    decimal : {".", ","}, optional
        The decimal mark, for files in which 1,234 could mean either.
    mirror : bool, optional
        Whether to copy a triangular matrix into its empty half.
    encoding : str, optional
        Of text. Unicode is recognised; anything else is taken as Windows-1252, with a warning if
        that affects a name.

    Returns
    -------
    Connectome
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must name a file or folder, got {_checks.show(path)}; "
            "an array can go straight to Circuit.from_matrix"
        )
    for name, flag in ("labels", labels), ("mirror", mirror):
        _checks.optional(name, flag, bool, "True or False")
    if decimal is not None:
        _checks.choice("decimal", decimal, (".", ","))
    codecs.lookup(encoding or "utf-8")
    reader = _Reader({"weights": weights, "lengths": lengths}, labels, decimal, mirror, encoding)
    matrix, tracts, given = reader.read(file := Path(path).expanduser())
    names = [str(k) for k in range(len(matrix))] if given is None else given
    with _reading(file):
        for part, own in ("lengths", tracts), ("names", names):
            if own is not None and len(own) != len(matrix):
                raise ValueError(
                    f"there are weights for {len(matrix)} regions, but {part} for {len(own)}; "
                    "use files of one parcellation"
                )
        for name, count in Counter(names).items():
            if count > 1 or not name:
                raise ValueError(f"{count} regions are named {name!r}; give each a name of its own")
    return Connectome(matrix, tracts, names)
