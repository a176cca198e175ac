"""A model's slow equations as a *tape*, a list of operations that every solver evaluates.

Each quantity has a *slot*: a row that holds its Taylor coefficients. An operation fills one slot
from others. Order 0 gives values, order 1 exact derivatives, and higher orders a series in time.
Since the tape is data, a new mechanism needs no compiling.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, Records
from .._runtime import kernel

# Users write the first seven. `overflow` adds SOFTPLUS, log(1 + e^a), and SIZE, log max(|a|, 1),
# which serves only as a scale and so is held constant: its derivative is given as zero.
LINEAR, MULTIPLY, DIVIDE, EXP, LOG, TANH, POWER, SOFTPLUS, SIZE = range(9)


class Operation(NamedTuple):
    """``out = p a + q b + c``, ``a b``, ``a / b``, or a function of a whose derivative is in b."""

    code: int
    out: int
    a: int
    b: int
    p: float = 0.0  # the exponent of POWER, or of a product that makes a whole power above 4
    q: float = 0.0
    c: float = 0.0


@kernel(inner=True)
def evaluate(operations: Records, slots: Floats, k: int) -> None:
    """Fill in order `k` of each operation's slot, given its inputs' and all lower orders."""
    for op in operations:
        code, out, a, b = op["code"], op["out"], op["a"], op["b"]
        if code == LINEAR:
            x = op["p"] * slots[a, k] + op["q"] * slots[b, k] + (op["c"] if k == 0 else 0.0)
        elif code == MULTIPLY:
            x = slots[a, 0] * slots[b, k]
            for j in range(1, k + 1):
                x = x + slots[a, j] * slots[b, k - j]
        elif code == DIVIDE:
            x = slots[a, k]
            for j in range(1, k + 1):
                x = x - slots[b, j] * slots[out, k - j]
            x = x / slots[b, 0]
        elif k:  # the chain rule, out' = b a'
            x = slots[a, k] * slots[b, 0]
            for j in range(1, k):
                x = x + j / k * slots[a, j] * slots[b, k - j]
        elif code == EXP:
            x = np.exp(slots[a, 0])
        elif code == LOG:
            x = np.log(slots[a, 0])
        elif code == TANH:
            x = np.tanh(slots[a, 0])
        elif code == POWER:
            x = slots[a, 0] ** op["p"]
        elif code == SOFTPLUS:
            x = np.logaddexp(0.0, slots[a, 0])
        else:
            x = np.log(np.maximum(np.abs(slots[a, 0]), 1.0))
        slots[out, k] = x


def bundled(operations: Records) -> list[dict[str, Any]]:
    """Merge operations that are alike and do not need one another, as those of many populations.

    A bundle's fields are arrays, so NumPy fills all its slots at once, in a table of three axes.
    """
    depths: dict[int, int] = defaultdict(int)  # the longest chain of operations behind a slot
    alike = defaultdict(list)
    for k, (code, out, a, b) in enumerate(operations[["code", "out", "a", "b"]].tolist()):
        depths[out] = 1 + max(depths[a], depths[b])
        alike[depths[out], code].append(k)
    return [
        {"code": code}
        | {name: operations[name][rows] for name in ("out", "a", "b")}
        | {name: operations[name][rows, None] for name in "pqc"}
        for (_, code), rows in sorted(alike.items())
    ]


def evaluate_arrays(operations: Records | list[dict[str, Any]], slots: Floats) -> None:
    """Fill in all orders with NumPy, for as many cases as `slots` has along its further axes."""
    with np.errstate(all="ignore"):  # a search may stray where an equation is undefined
        for k in range(slots.shape[1]):
            getattr(evaluate, "py_func", evaluate)(operations, slots, k)
