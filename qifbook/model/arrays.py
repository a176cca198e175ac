"""Helpers with which the solvers lay out their arrays."""

from functools import cache
from typing import Any

import numpy as np


@cache
def record_type(kind: type) -> np.dtype[np.void]:
    """Return the NumPy record that has the fields of the named tuple `kind`."""
    return np.dtype(list(kind.__annotations__.items()))


def aligned(rows: int, width: int, kind: Any = np.float64) -> Any:
    """Return zeros whose first row starts on a cache line, which no vector then straddles."""
    room = np.zeros(rows * width + 16, kind)
    return room[-room.ctypes.data % 64 // room.itemsize :][: rows * width].reshape(rows, width)


def whole_if_near(x: Any, size: float = 0.0) -> Any:
    """Round what would be a whole number but for the rounding of the times that it came from.

    They may be larger than `x` by `size`.
    """
    return np.where(np.abs(x - np.rint(x)) < 1e-9 + 1e-15 * (np.abs(x) + size), np.rint(x), x)[()]
