"""Evaluate a `tape`, one order of its Taylor series at a time, in compiled code or with NumPy."""

from collections import defaultdict
from typing import Any

import numpy as np

from ..._checks import Floats, Records
from ..._runtime import kernel
from ..tape import DIVIDE, EXP, LINEAR, LOG, MULTIPLY, POWER, SOFTPLUS, TANH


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
