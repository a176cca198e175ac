"""Connectomes: the measured one that comes with the package, and those in a user's files."""

import codecs
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Literal

import numpy as np

from .. import _checks
from .._checks import Floats
from .labels import distinct
from .reader import Reader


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
    Its author describes them as from adults of about 50, at rest, processed in his laboratory
    with FSL. He offers them for demonstration, and advised in 2020 against using them for a
    publication (https://github.com/neurolib-dev/neurolib/issues/32).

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
    chosen = [_checks.whole("people", person, 0) for person in listed]
    if not chosen or max(chosen) > 4:
        raise ValueError(f"people must be among 0 to 4, got {chosen}; pass, say, people=[0, 1, 2]")
    with (files("qifbook") / "data/cortex.npz").open("rb") as file, np.load(file) as data:
        weights = np.mean([counts / counts.max() for counts in data["counts"][chosen]], axis=0)
        lengths = data["lengths_in_10_um"][chosen].mean(axis=0) / 100
        upper = data["correlations_in_1e_4"][chosen].mean(axis=0) / 1e4
        return Connectome(weights, lengths, data["names"].tolist(), upper + upper.T + np.eye(80))


def read_connectome(
    path: str | os.PathLike[str],
    *,
    weights: str | None = None,
    lengths: str | None = None,
    names: str | Iterable[str] | Literal[False] | None = None,
    labels: bool | None = None,
    decimal: str | None = None,
    mirror: bool | None = None,
    encoding: str | None = None,
) -> Connectome:
    """Read a connectome from The Virtual Brain's zip or folder, or from a file with a matrix.

    Rows are targets and columns are sources, as in the file; nothing is scaled. Text may have
    labels, a title, decimal commas and any usual separator. A file with two readings is refused,
    and the message names the option that settles it. Names that are repeated or do not fit
    give only a warning. The limits are 3,000 regions, and 100 MB for a file when unpacked.
    Nothing is ever unpickled.

    Parameters
    ----------
    path : str or Path
        A zip or folder with weights.txt and perhaps tract_lengths.txt and centres.txt; or CSV or
        other text, ``.npy``, ``.npz`` or ``.mat`` (up to version 7). Any may be compressed.
    weights : str, optional
        Which variable, or file within a zip or folder, holds the weights. By default the only
        matrix, or the one called "weights", "sc" or "Cmat".
    lengths : str, optional
        Which holds the lengths; by default one called "lengths", "tracts", "len" or the like.
    names : str, list of str or False, optional
        Which holds the regions' names; or the names themselves; or False to number the regions.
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
    if not (names is None or names is False or isinstance(names, Iterable)):
        raise TypeError(f"names must be a list, a key in the file or False, got {names!r}")
    keys = {"weights": weights, "lengths": lengths, "names": isinstance(names, str) and names}
    chosen = {part: key for part, key in keys.items() if key}
    wants_names = names is None or isinstance(names, str)
    reader = Reader(chosen, wants_names, labels, decimal, mirror, encoding)
    parts = reader.read(file := Path(path).expanduser())

    regions = [str(row) for row in range(len(parts.weights))]
    if wants_names:
        regions = parts.names or regions
    elif isinstance(names, Iterable):
        regions = [str(name) for name in names]
    if len(regions) != len(parts.weights):
        raise ValueError(
            f"names must list {len(parts.weights)} regions, got {len(regions)}; give one for each "
            "row of the matrix"
        )
    unique = distinct(regions)
    if changed := [f"{old!r} is now {new!r}" for old, new in zip(regions, unique) if old != new]:
        reader.remarks.append(
            f"names that are empty or repeated got their row's number: {changed[0]}"
        )
    if wants_names:
        advice = "; names=[…] replaces the names, and names=False ignores them"
        reader.remarks += [remark + advice for remark in reader.remarks_on_names]
    for remark in dict.fromkeys(reader.remarks):
        warnings.warn(f"{file}: {remark}", stacklevel=2)
    return Connectome(parts.weights, parts.lengths, unique)
