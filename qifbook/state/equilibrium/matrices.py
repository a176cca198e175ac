"""Linear algebra for root searches: stacks of small systems, and large ones that Ctrl-C leaves."""

import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import Bools, Floats, Ints

_INSTANT = 500  # rows, up to which any routine takes a fraction of a second


def interruptible(routine: Callable[..., Any], matrix: NDArray[Any], *rest: Any) -> Any:
    """Return ``routine(matrix, *rest)``, in such a way that Ctrl-C need not wait for LAPACK.

    A large matrix goes to another thread. If the wait is interrupted, that thread finishes alone.
    """
    if matrix.shape[-1] <= _INSTANT:
        return routine(matrix, *rest)
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(routine(matrix, *rest))
        except Exception as error:
            future.set_exception(error)

    Thread(target=work, daemon=True).start()
    while not wait([future], timeout=0.05).done:
        pass
    return future.result()


def solve(matrices: NDArray[Any], vectors: NDArray[Any]) -> NDArray[Any]:
    """Solve a stack of linear systems: singular ones by least squares, undefined ones as NaN."""
    try:
        return interruptible(np.linalg.solve, matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        defined = np.isfinite(matrices).all(axis=(-1, -2), keepdims=True)
        inverses = interruptible(np.linalg.pinv, np.where(defined, matrices, 0))
        return (np.where(defined, inverses, np.nan) @ vectors[..., None])[..., 0]


def solve_sparse(
    entries: Floats, rows: Ints, columns: Ints, is_local: Bools, vector: Floats
) -> Floats | None:
    """Solve one sparse system well enough for a step of Newton's method; None on failure.

    The factors of a randomly wired circuit would fill in, so only the entries that are local to a
    population are factorised. They precondition GMRES, whose cost follows the entries.
    """
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import LinearOperator, gmres, splu

    if not (np.isfinite(entries).all() and np.isfinite(vector).all()):
        return np.full(len(vector), np.nan)
    shape = len(vector), len(vector)
    whole = csc_array((entries, (rows, columns)), shape)
    try:
        local = splu(csc_array((entries[is_local], (rows[is_local], columns[is_local])), shape))
    except RuntimeError:  # it is singular
        return None
    operator = LinearOperator(shape, lambda x: local.solve(whole @ x), dtype=float)
    solution, failed = gmres(operator, local.solve(vector), rtol=1e-8, restart=60, maxiter=5)
    return None if failed else solution


def sum_at(places: Ints, values: Floats, count: int) -> Floats:
    """Return `count` sums along the last axis, to which each of `values` adds at its place."""
    *cases, _ = values.shape
    total = count * math.prod(cases)
    if total != count:
        places = (places + np.arange(0, total, count)[:, None]).ravel()
    sums = np.bincount(places, values.ravel(), total)
    return sums.astype(float, copy=False).reshape(*cases, count)
