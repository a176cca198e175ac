"""Any function over a grid of parameters, on as many workers as joblib is given."""

import itertools
import math
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Bools
from .._runtime import progress
from ..state.columns import Columns, from_rows


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The results of `sweep`. ``np.asarray`` of it gives `values`.

    Attributes
    ----------
    axes : dict of str to list
        The values along each axis, in the order of the dimensions.
    results : ndarray of object
        What the function returned at each point; None where it failed or was not reached.
    done : ndarray of bool
        Where it returned.
    failures : list of (dict, str)
        Each point that raised, with its traceback.
    """

    axes: dict[str, list[Any]]
    results: NDArray[np.object_]
    done: Bools
    failures: list[tuple[dict[str, Any], str]]

    @property
    def values(self) -> NDArray[Any]:
        """The results as one numeric array with NaN where not `done`; otherwise `results`."""
        try:
            finished = np.array(self.results[self.done].tolist())
        except (ValueError, TypeError):  # of several shapes
            return self.results
        if finished.dtype.kind not in "biufc":
            return self.results
        shape = self.done.shape + finished.shape[1:]
        if self.done.all():
            return finished.reshape(shape)
        values = np.full(shape, np.nan, dtype=np.result_type(finished, float))
        values[self.done] = finished
        return values

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(self.values, dtype=dtype)

    def to_dict(self) -> Columns:
        """Return a row for each point: a column for each axis, and the result as "value".

        A result that is a dict or a named tuple gives a column for each of its entries, and one
        that is a list gives value_0, value_1 and so on. Where there is no result they are NaN.
        """
        rows = []
        for point, result, done in zip(
            product(*self.axes.values()), self.results.flat, self.done.flat
        ):
            entries = _entries(result) if done else {}
            named = {f"value_{key}" if key in self.axes else key: x for key, x in entries.items()}
            rows.append(dict(zip(self.axes, point)) | named)
        return from_rows(rows)

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)}" for name, values in self.axes.items())
        counts = f"{self.done.sum()} done, {len(self.failures)} failed"
        return f"Sweep({axes}; {counts}; holds .values, .axes{', .failures' * bool(self.failures)})"


def _entries(result: Any) -> dict[str, Any]:
    if hasattr(result, "_asdict") or isinstance(result, dict):
        return dict(result._asdict() if hasattr(result, "_asdict") else result)
    if isinstance(result, list | tuple) or (isinstance(result, np.ndarray) and result.ndim == 1):
        return {f"value_{k}": entry for k, entry in enumerate(result)}
    return {"value": result}


class SweepError(RuntimeError):
    """Some points of a sweep failed. The attribute `sweep` holds all that finished."""

    sweep: Sweep


def _attempt(function: Callable[..., Any], index: int, point: dict[str, Any]) -> Any:
    """Run one point. Warnings travel back with it, since a worker's own would go unseen."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", _checks.AccuracyWarning)
        try:
            result, failure = function(**point), None
        except Exception:
            result, failure = None, traceback.format_exc()
    return index, result, failure, [(str(note.message), note.category) for note in caught]


def _axis(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"axis {name} must list its values, got {values!r}; pass [{values!r}]")
    if isinstance(values, Sized):
        _checks.fits_in_memory(500 * len(values), f"axis {name}", "use fewer points")
    values = list(values)
    if not values:
        raise ValueError(f"axis {name} is empty, got []; give it at least one value")
    for value in values:
        if isinstance(value, float) and math.isnan(value):
            raise ValueError(
                f"axis {name} must not hold NaN, got {_checks.show(values)}; remove it"
            )
    return values


def _as_finished(
    function: Callable[..., Any], points: list[dict[str, Any]], workers: int | None
) -> Iterator[Any]:
    """Yield the attempt at each point, as soon as joblib's backend can deliver it."""
    import joblib

    backend, configured = joblib.parallel.get_active_backend()
    jobs = workers or configured or -1
    if backend.supports_return_generator:
        tasks = (joblib.delayed(_attempt)(function, *task) for task in enumerate(points))
        yield from joblib.Parallel(jobs, return_as="generator_unordered")(tasks)
        return
    # "multiprocessing" returns only whole lists, and its pickle knows no lambda.
    sendable = joblib.wrap_non_picklable_objects(function)
    listed = [joblib.delayed(_attempt)(sendable, *task) for task in enumerate(points)]
    batch = max(4 * joblib.effective_n_jobs(jobs), len(points) // 20)
    with joblib.Parallel(jobs) as parallel:
        for first in range(0, len(points), batch):
            yield from parallel(listed[first : first + batch])


def sweep(
    function: Callable[..., Any], /, *, workers: int | None = None, **axes: Iterable[Any]
) -> Sweep:
    """Call `function` at every combination of the values along `axes`.

    The work goes to joblib's active backend, so within ``joblib.parallel_config(backend="dask")``
    it runs on a Dask cluster. For random results, make the seed an axis or an argument.

    Parameters
    ----------
    function : callable
        Takes one keyword argument per axis.
    workers : int, optional
        Number of processes. By default what ``joblib.parallel_config`` sets, or else all the
        cores allowed. With 1, everything runs in this process. The results do not depend on it.
    **axes : iterable
        The values of each argument.

    Returns
    -------
    Sweep

    Raises
    ------
    SweepError
        After all points have been tried, if any raised. It names them, and its `sweep` keeps
        the rest. A KeyboardInterrupt or a crash of a worker carries the same attribute.
    """
    if not callable(function) or not axes:
        raise TypeError(
            f"sweep takes a function and at least one axis, got {_checks.show(function)} and "
            f"{list(axes)}; call it as in sweep(function, J=[5, 10, 15])"
        )
    workers = None if workers is None else _checks.whole("workers", workers)
    grid = {name: _axis(name, values) for name, values in axes.items()}
    shape = tuple(map(len, grid.values()))
    _checks.fits_in_memory(500 * math.prod(shape), f"a grid of {shape}", "use fewer points")
    points = [dict(zip(grid, values)) for values in itertools.product(*grid.values())]
    outcome = Sweep(grid, np.full(shape, None, dtype=object), np.zeros(shape, dtype=bool), [])
    failed, warned = {}, {}
    try:
        with progress(len(points), "sweep") as report:
            finished = _as_finished(function, points, workers)
            for count, (index, result, failure, caught) in enumerate(finished, 1):
                where = np.unravel_index(index, shape)
                outcome.results[where], outcome.done[where] = result, failure is None
                warned[index] = caught
                if failure:
                    failed[index] = failure
                report(count)
        for index in sorted(warned):
            for message, category in warned[index]:
                warnings.warn(f"at {_name(points[index])}: {message}", category, stacklevel=2)
        if failed:
            lines = [f"{_name(points[k])}: {failed[k].splitlines()[-1]}" for k in sorted(failed)]
            raise SweepError(
                f"{len(failed)} of {len(points)} points failed; the others are kept in this "
                "error's attribute sweep\n" + "\n".join(lines[:10])
            )
    except BaseException as error:
        outcome.failures.extend((points[k], failed[k]) for k in sorted(failed))
        error.sweep = outcome  # type: ignore[attr-defined]
        raise
    return outcome


def _name(point: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in point.items())
