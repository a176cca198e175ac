"""A model's slow equations as a *tape*, a list of operations that every solver evaluates.

Each quantity has a *slot*: a row that holds its Taylor coefficients. An operation fills one slot
from others. Order 0 gives values, order 1 exact derivatives, and higher orders a series in time.
Since the tape is data, a new mechanism needs no compiling.
"""

from typing import NamedTuple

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
