"""The couplings of a large circuit, kept as arrays with an entry for each link."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats, Ints
from .connection import Connection, Coupling


class Matrix(Mapping[tuple[str, str], Coupling]):
    """Links between different populations, which read like the dict that `Circuit` takes."""

    def __init__(
        self, names: list[str], target: Ints, source: Ints, weight: Floats, delay: Floats
    ) -> None:
        self.names, self.target, self.source = names, target, source
        self.weight, self.delay = weight, delay

    @cached_property
    def _spelt_out(self) -> dict[tuple[str, str], Coupling]:
        links = zip(
            *(column.tolist() for column in (self.source, self.target, self.weight, self.delay))
        )
        return {
            (self.names[q], self.names[p]): Connection(weight, delay=delay) if delay else weight
            for q, p, weight, delay in links
        }

    def __getitem__(self, key: tuple[str, str]) -> Coupling:
        return self._spelt_out[key]

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._spelt_out)

    def __len__(self) -> int:
        return len(self.weight)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix) or self.names != other.names:
            return super().__eq__(other)
        fields = "target", "source", "weight", "delay"
        return all(np.array_equal(getattr(self, field), getattr(other, field)) for field in fields)

    def __repr__(self) -> str:
        return f"<{len(self)} links>"


def _square_matrix(name: str, matrix: Any) -> Any:
    """Return a sparse matrix by rows, or anything else as an array of floats."""
    if hasattr(matrix, "tocsr"):
        rows = matrix.tocsr(copy=True)
        rows.sum_duplicates()
    elif _checks.unit_of(matrix):
        rows = _checks.reals(name, matrix)
    else:
        try:
            rows = np.asarray(matrix)
        except ValueError:  # ragged
            rows = np.asarray(None)
    if rows.dtype.kind not in "biuf":
        field = "weights" if name == "weights" else "lengths / speed"
        remedy = f"pass its .{field}" if hasattr(matrix, "weights") else "pass a 2-D array"
        if hasattr(matrix, "columns"):
            remedy = "move any column of labels into the index, and pass .astype(float)"
        raise TypeError(
            f"{name} must be a square matrix of real numbers, got {_checks.show(matrix)}; {remedy}"
        )
    if rows.ndim != 2 or rows.shape[0] != rows.shape[1] or not rows.shape[0]:
        raise ValueError(
            f"{name} must be a square matrix, got shape {rows.shape}; give it a row and a column "
            "for each population"
        )
    if np.ma.is_masked(matrix):
        raise ValueError(f"{name} must have no masked entries; pass {name}.filled(0)")
    return rows


def entries(weights: Any, delays: Any) -> tuple[int, Ints, Ints, Floats, Floats]:
    """Return the size, and the target, source, weight and delay of each entry that is not zero."""
    rows = _square_matrix("weights", weights)
    target, source = (indices.astype(np.int64) for indices in rows.nonzero())

    def at_links(matrix: Any) -> Floats:
        return np.asarray(matrix[target, source] if len(target) else [], dtype=float).ravel()

    if delays is None or not np.iterable(delays):
        delay = np.full(len(target), _checks.nonnegative("delays", 0 if delays is None else delays))
    elif (lags := _square_matrix("delays", delays)).shape != rows.shape:
        raise ValueError(
            f"delays must have the shape {rows.shape} of weights, got {lags.shape}; "
            "or pass one number for all"
        )
    else:
        delay = at_links(lags)
    weight = at_links(rows)
    for name, values, is_good, remedy in (
        ("weights", weight, np.isfinite(weight), "write 0 where there is no link"),
        ("delays", delay, np.isfinite(delay) & (delay >= 0), "give each link a time of 0 or more"),
    ):
        if not is_good.all():
            k = np.argmin(is_good)
            raise ValueError(f"{name}[{target[k]}, {source[k]}] must not be {values[k]}; {remedy}")
    return rows.shape[0], target, source, weight, delay


def check_order(weights: Any, delays: Any, names: list[str] | None) -> None:
    """Refuse pandas tables whose labels contradict the positions, by which alone they are read."""
    orders = {
        f"{name}.{axis}": [str(label) for label in getattr(table, axis)]
        for name, table in (("weights", weights), ("delays", delays))
        if hasattr(table, "columns") and hasattr(table, "index")
        for axis in ("index", "columns")
    } | ({"names": names} if names else {})
    for (one, first), (other, second) in combinations(orders.items(), 2):
        if labels(None, len(first)) in (first, second) and set(first) != set(second):
            continue  # a count from 0, which pandas gives to what has no labels
        for place, (label, rival) in enumerate(zip(first, second)):
            if label != rival and label in second:
                raise ValueError(
                    f"{one} and {other} must be in one order, got {label!r} and {rival!r} at "
                    f"position {place}; pass table.reindex(index=names, columns=names), or "
                    "table.to_numpy() to ignore the labels"
                )


def labels(names: Sequence[str] | None, size: int) -> list[str]:
    """Return `size` different names, by default the numbers from 0."""
    if names is None:
        return [str(p) for p in range(size)]
    listed = list(names) if np.iterable(names) and not isinstance(names, str | set) else []
    if len(listed) != size or not all(isinstance(name, str) for name in listed):
        raise ValueError(
            f"names must list {size} strings, got {_checks.show(names)}; "
            "give one for each row of weights"
        )
    if len(set(listed)) < size:
        twice = next(name for name in listed if listed.count(name) > 1)
        raise ValueError(f"names must all differ, got {twice!r} twice; add a suffix, such as _left")
    return [str(name) for name in listed]
