"""The compiled flow of the rate equations over many stretches of time, with its derivative.

Here a state is real: Re w of each node, Im w of each node, then the slow variables. Differentiating
the recurrences of `taylor` gives the series of a small change of the state, with no differences.
"""

import math

from ..._checks import Floats
from ..._runtime import kernel
from ...model.tape import DIVIDE, LINEAR, MULTIPLY
from ...model.wiring.piecewise import PiecewiseCurrent, expand_current
from ...model.wiring.wiring import System
from ...rates.taylor import Series, expand, step_length, take_step

TOLERANCE, ORDER = 1e-12, 17


@kernel(inner=True)
def _expand_change(m: System, series: Series, dy: Floats, ds: Floats) -> None:
    """Fill in the series `dy` of a change of the state, from its first coefficients.

    `ds` gets the changes of the slots and then, a row for each population, those of the leak.
    """
    y, s, leak, force = series.state, series.slots, series.leak, series.force
    nodes, size, leaks = len(m.eta), len(m.tau), len(s)
    for k in range(ORDER):
        for p in range(size):
            ds[p, k] = ds[size + p, k] = ds[leaks + p, k] = 0.0
        for n in range(nodes):
            p, weight = m.owner[n], m.weight[n].real
            ds[p, k] += weight * dy[n, k] / (math.pi * m.tau[p])
            ds[size + p, k] += weight * dy[nodes + n, k]
        for i in range(len(m.slopes)):
            ds[m.slopes[i].slot, k] = dy[2 * nodes + i, k]
        for i in range(len(m.operations)):
            op = m.operations[i]
            out, a, b, x = op.out, op.a, op.b, 0.0
            if op.code == LINEAR:
                x = op.p * ds[a, k] + op.q * ds[b, k]
            elif op.code == DIVIDE:
                ds[out, k] = 0.0
                for j in range(k + 1):
                    x += s[b, j] * ds[out, k - j] + s[out, j] * ds[b, k - j]
                x = (ds[a, k] - x) / s[b, 0]
            else:  # a function's derivative is in b
                both = 1.0 if op.code == MULTIPLY else 0.0
                for j in range(k + 1):
                    x += s[b, j] * ds[a, k - j] + both * s[a, j] * ds[b, k - j]
            ds[out, k] = x
        step = m.unit / (k + 1)
        for i in range(len(m.slopes)):
            dy[2 * nodes + i, k + 1] = ds[m.slopes[i].slope, k] * step
        for p in range(size):
            force[p] = m.gap[p] * ds[size + p, k]
        for i in range(len(m.links)):
            link = m.links[i]
            force[link.target] += link.drive * ds[link.slot, k]
            ds[leaks + link.target, k] -= link.shunt * ds[link.slot, k]
        for n in range(nodes):
            p = m.owner[n]
            re = -force[p].imag - m.gap[p] * dy[n, k]
            im = force[p].real - m.gap[p] * dy[nodes + n, k]
            for j in range(k + 1):
                w, dx, dv, dleak = y[n, j], dy[n, k - j], dy[nodes + n, k - j], ds[leaks + p, k - j]
                growth = 2 * w.imag + leak[p, j]
                re += growth * dx + 2 * w.real * dv + dleak * w.real
                im += growth * dv - 2 * w.real * dx + dleak * w.imag
            dy[n, k + 1], dy[nodes + n, k + 1] = re * step / m.tau[p], im * step / m.tau[p]


@kernel()
def carry(
    m: System,
    table: PiecewiseCurrent,
    series: Series,
    changes: Floats,
    spare: Floats,
    clock: Floats,
    out: Floats,
    budget: int,
    chained: bool,
) -> int:
    """Carry each state ``out[i, 0]`` from the time ``clock[i, 0]`` towards ``clock[i, 1]``.

    A row takes at most `budget` steps, and if `chained` starts where the one before ended. It is
    left with the state and time reached, the steps taken in ``clock[i, 2]``, the velocity in
    ``out[i, 1]``, and after that the derivatives by as many variables as `changes` has room for.
    Returns how many rows were done before the solution diverged.
    """
    y, nodes, size, t = series.state, len(m.eta), len(m.tau), 0.0
    count, variables = len(changes), out.shape[2]
    for i in range(len(out)):
        is_new = i == 0 or not chained
        if is_new:
            t = clock[i, 0]
            for n in range(len(y)):
                x = out[i, 0, nodes + n]
                y[n, 0] = complex(out[i, 0, n], x) if n < nodes else complex(x, 0.0)
        for d in range(count):
            for n in range(variables):
                changes[d, n, 0] = 1.0 if n == d else 0.0
        for taken in range(budget + 1):
            if taken or is_new:
                expand_current(table, 0, t, m.unit, series.slots[2 * size : 3 * size])
                expand(m, series)
            left = (clock[i, 1] - t) / m.unit
            if left <= 0 or taken == budget:
                break
            length, first, last = step_length(m, series, TOLERANCE, t) / m.unit, 0.0, 1e-300
            for d in range(count):
                _expand_change(m, series, changes[d], spare)
                for n in range(variables):
                    first += abs(changes[d, n, 0])
                    last += abs(changes[d, n, ORDER])
            if count:  # the changes must converge too, even where the state hardly moves
                length = min(length, (TOLERANCE * first / last) ** (1 / ORDER))
            if not t + length * m.unit > t:
                return i
            x = min(length, left)
            clock[i, 2] += x / length
            t = clock[i, 1] if x == left else t + x * m.unit
            take_step(y, x)
            for d in range(count):
                for n in range(variables):
                    value = 0.0
                    for k in range(ORDER + 1):
                        value = value * x + changes[d, n, ORDER - k]
                    changes[d, n, 0] = value
        clock[i, 0] = t
        for n in range(variables):
            for k in range(2):
                w = y[n if n < nodes else n - nodes, k]
                out[i, k, n] = (w.imag if nodes <= n < 2 * nodes else w.real) / (m.unit if k else 1)
            for d in range(count):
                out[i, 2 + d, n] = changes[d, n, 0]
    return len(out)
