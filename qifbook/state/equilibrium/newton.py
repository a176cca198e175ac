"""Newton's method, from many starts at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import Bools, Floats, Ints


def solve(matrices: NDArray[Any], vectors: NDArray[Any]) -> NDArray[Any]:
    """Solve a stack of linear systems: singular ones by least squares, undefined ones as NaN."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        defined = np.isfinite(matrices).all(axis=(-1, -2), keepdims=True)
        inverses = np.linalg.pinv(np.where(defined, matrices, 0))
        return (np.where(defined, inverses, np.nan) @ vectors[..., None])[..., 0]


@np.errstate(all="ignore")  # a trial step may leave the domain; it is then taken back
def newton(
    equations: Callable[[Floats, Ints], tuple[Floats, Floats, Floats]],
    starts: Floats,
    scale: Floats | float = np.nan,
    admissible: Callable[[Floats], Floats] = np.asarray,
) -> tuple[Floats, Bools]:
    """Return the best point that damped steps reach from each start, and which are roots.

    `equations` takes points and the rows of `starts` that they belong to, and returns residuals,
    Jacobians and the size of the residuals' terms. A step must shrink the residuals divided by
    `scale` or, where that is NaN, by far more than their size at the start: such equations
    count once the others hold.
    """
    best, converged = starts.copy(), np.full(len(starts), False)
    rows, step = np.arange(len(starts)), np.zeros_like(starts)
    merit, length = np.full(len(starts), np.inf), np.ones(len(starts))
    for count in range(120):
        if not rows.size:
            break
        trial = admissible(best[rows] - length[:, None] * step)
        residual, jacobian, size = equations(trial, rows)
        if not count:
            weights = 1 / np.where(np.isnan(scale), 1e4 * (size + abs(residual)), scale)
        done = np.all((abs(residual) <= 4e-14 * size) & (size < np.inf), axis=-1)
        value = np.sum((residual * weights[rows]) ** 2, axis=-1)
        better = done | (value < merit)
        best[rows[better]], converged[rows[done]] = trial[better], True
        step[better], merit[better] = solve(jacobian[better], residual[better]), value[better]
        length = np.where(better, np.minimum(4 * length, 1), length / 4)
        alive = ~done & (length > 1e-4)
        rows, step, merit, length = rows[alive], step[alive], merit[alive], length[alive]
    return best, converged
