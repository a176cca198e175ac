"""Checks on what users pass in. Each error names the argument, its value and the remedy."""

import difflib
import math
import numbers
import os
import reprlib
import sys
import warnings
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = Any  # an array of NumPy records, or one of them; compiled code reads fields as attributes

show = reprlib.repr


class AccuracyWarning(UserWarning):
    """A result was computed, but a step or a resolution is too coarse to trust it."""


class MemoryLimitError(MemoryError, ValueError):
    """A request needs more memory than ``QIFBOOK_MEMORY_LIMIT`` (in GB) allows."""


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("qifbook."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def unit_of(value: Any) -> str:
    """Return the unit of a quantity from quantities, Pint, astropy or Brian2; "" if it has none."""
    for key in ("unit", "units", "dimensions"):
        if hasattr(type(value), key):
            unit = str(getattr(value, key)).removeprefix("1.0 ")
            return "" if unit in ("dimensionless", "1", "None") else unit
    return ""


def magnitude(value: Any) -> Any:
    """Return a quantity's bare numbers."""
    return np.asarray(getattr(value, "magnitude", value))


def _without_unit(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) and any(map(unit_of, value[:100])):
        return [_without_unit(name, item) for item in value]
    if not (unit := unit_of(value)):
        return value
    warn(
        f"the unit {unit} of {name} was dropped, leaving {show(magnitude(value).tolist())}; pass "
        "plain numbers, with all times in one unit and rates in its inverse"
    )
    return magnitude(value)


def optional(name: str, value: Any, kind: type, example: str) -> None:
    """Refuse a `value` that is neither None nor of this `kind`."""
    if value is not None and not isinstance(value, kind):
        raise TypeError(
            f"{name} must be a {kind.__name__} or None, got {show(value)}; pass {example}"
        )


def real(name: str, value: Any, remedy: str = "pass one real number") -> float:
    """Return `value` as a finite float."""
    if type(value) in (float, int) and math.isfinite(value):
        return float(value)
    value = _without_unit(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.timedelta64) or not isinstance(
        value, (float, int, numbers.Real)
    ):
        raise TypeError(f"{name} must be a real number, got {show(value)}; {remedy}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}; pass an ordinary number")
    return float(value)


def positive(name: str, value: Any, remedy: str = "pass a number above zero") -> float:
    """Return `value` as a float above zero."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {number}; {remedy}")
    return number


def nonnegative(name: str, value: Any, remedy: str = "pass zero or more") -> float:
    """Return `value` as a float that is zero or more."""
    number = real(name, value)
    if number < 0:
        raise ValueError(f"{name} must not be negative, got {number}; {remedy}")
    return number


def whole(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int; ``1e4`` counts as one."""
    number = real(name, value, "pass a whole number")
    if number != int(number) or number < least:
        raise ValueError(
            f"{name} must be a whole number, got {value}; pass an integer of at least {least}"
        )
    return int(value)


def reals(name: str, values: Any) -> Floats:
    """Return a private copy of `values`, of any shape, as finite floats."""
    values = _without_unit(name, values)
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must hold real numbers, got {show(values)}; pass a list or an array of them"
        ) from None
    bad = np.flatnonzero(~np.isfinite(array))
    if bad.size:
        raise ValueError(
            f"{name} must be finite, got {array.flat[bad[0]]} at position {bad[0]}; "
            "remove or replace that value"
        )
    return array


def vector(name: str, values: Any) -> Floats:
    """Return `values` as a one-dimensional array of at least one finite float."""
    array = np.atleast_1d(reals(name, values))
    if array.ndim != 1 or array.size == 0:
        raise ValueError(
            f"{name} must be a flat, non-empty list, got shape {array.shape}; pass one column"
        )
    return array


def span(name: str, value: Any) -> tuple[float, float]:
    """Return `value` as a rising pair of floats."""
    try:
        first, last = value
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a pair, got {show(value)}; pass (start, end), such as (0, 10)"
        ) from None
    first, last = real(f"{name}[0]", first), real(f"{name}[1]", last)
    if last <= first:
        raise ValueError(f"{name} must rise, got ({first}, {last}); put the smaller value first")
    return first, last


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`; otherwise suggest the nearest."""
    if isinstance(value, str) and value in options:
        return value
    near = difflib.get_close_matches(str(value).lower(), options, n=1)
    hint = f"did you mean {near[0]!r}?" if near else "choose one of those"
    raise ValueError(f"{name} must be one of {list(options)}, got {show(value)}; {hint}")


@cache
def _machine_memory() -> float:
    """Bytes that this process may use: a container's quota, or else the machine's."""
    sizes = []
    if hasattr(os, "sysconf"):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            sizes.append(int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):  # no such quota, or it reads "max"
            continue
    return min(sizes, default=8e9)


def memory_limit() -> float:
    """Return the most bytes that one request may take."""
    setting = os.environ.get("QIFBOOK_MEMORY_LIMIT")
    try:
        limit = float(setting) * 1e9 if setting else _machine_memory() / 2
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise ValueError(
            f"QIFBOOK_MEMORY_LIMIT must be a positive number of GB, got {setting!r}; "
            "set it to a value such as 8"
        )
    return limit


def fits_in_memory(size: float, request: str, remedy: str) -> None:
    """Refuse a `request` for `size` bytes that exceeds the limit."""
    if size > (limit := memory_limit()):
        raise MemoryLimitError(
            f"{request} would need about {size / 1e9:.3g} GB of memory, above the limit of "
            f"{limit / 1e9:.3g} GB; {remedy}, or set QIFBOOK_MEMORY_LIMIT (in GB)"
        )


def model_and_current(made: Any, current: Any) -> tuple[Any, Any]:
    """Return what a user's `make_model` has `made`, with `current` unless it made its own."""
    if not (isinstance(made, tuple) and len(made) == 2):
        return made, current
    if not (isinstance(current, int | float) and current == 0):
        raise TypeError(
            f"current must be left out if make_model returns one, got {show(current)}; "
            "add it to the current in make_model"
        )
    return made
