"""Newton's method, from many starts at once.

For equations f(x) = 0 with the Jacobian f′, a step goes from x to ``x - t f′(x)⁻¹ f(x)``. The
damping t is cut to a quarter whenever the step would not shrink the residual, and grows back to 1
as steps succeed. The equations are those of `self_consistency` and `mechanisms`.
"""

from collections.abc import Callable

import numpy as np

from ..._checks import Bools, Floats, Ints
from . import matrices

ROUNDING = 4e-14  # a residual this small, relative to its terms, is zero


@np.errstate(all="ignore")  # a trial step may leave the domain; it is then taken back
def newton(
    equations: Callable[[Floats, Ints], tuple[Floats, Floats, Floats]],
    starts: Floats,
    *,
    scale: Floats | float = np.nan,
    admissible: Callable[[Floats], Floats] = np.asarray,
    solve: Callable[[Floats, Floats], Floats] = matrices.solve,
    is_patient: bool = False,
) -> tuple[Floats, Bools]:
    """Return the best point that damped steps reach from each start, and which are roots.

    `equations` takes points and the rows of `starts` that they belong to, and returns residuals,
    Jacobians in the form that `solve` takes, and the size of the residuals' terms. A step must
    shrink the residuals divided by `scale` or, where that is NaN, by far more than their size at
    the start: such equations count once the others hold.

    A start is given up at a damping of 10⁻⁴, unless the search `is_patient`. It then closes in on
    a steep switch as bisection would, until the Jacobian shows the switch.
    """
    least_damping, rounds = (1e-15, 400) if is_patient else (1e-4, 120)
    best, converged = starts.copy(), np.full(len(starts), False)
    rows, step = np.arange(len(starts)), np.zeros_like(starts)
    merit, damping = np.full(len(starts), np.inf), np.ones(len(starts))
    for count in range(rounds):
        if not rows.size:
            break
        trial = admissible(best[rows] - damping[:, None] * step)
        residual, jacobian, size = equations(trial, rows)
        if not count:
            weights = 1 / np.where(np.isnan(scale), 1e4 * (size + abs(residual)), scale)
        done = np.all((abs(residual) <= ROUNDING * size) & (size < np.inf), axis=-1)
        value = np.sum((residual * weights[rows]) ** 2, axis=-1)
        better = done | (value < merit)
        best[rows[better]], converged[rows[done]] = trial[better], True
        if (onward := better & ~done).any():
            step[onward], merit[onward] = solve(jacobian[onward], residual[onward]), value[onward]
        damping = np.where(better, np.minimum(4 * damping, 1), damping / 4)
        alive = ~done & (damping > least_damping)
        rows, step, merit, damping = rows[alive], step[alive], merit[alive], damping[alive]
    return best, converged
