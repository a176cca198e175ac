"""Rewrite a tape so that exponentials and high powers that cancel do not overflow first.

``1/(1 + exp(x))`` is a harmless number at x = 1000, but exp(x) is infinite, and the terms of its
series then give ∞/∞. So whatever may be huge is also kept as m·e^L, with a moderate mantissa m:

    exp(x)           = 1·e^x
    m e^L × n e^K    = (m n) e^(L + K)
    m e^L + n e^K    = (m e^(L - S) + n e^(K - S)) e^S,    with S = K + softplus(L - K)
    log(m e^L)       = log m + L

Here softplus(d) = log(1 + e^d), so S is a smooth maximum of L and K. The exponential is taken last,
when the exponents have cancelled. These are identities, so derivatives and series stay exact.
"""

import math
from typing import NamedTuple

from .tape import DIVIDE, EXP, LINEAR, LOG, MULTIPLY, POWER, SIZE, SOFTPLUS, TANH, Operation

_HIGH = 16  # a lower power overflows only for a base above 1e19
_CEILING = 200.0  # e to this is as good as infinite inside exp and tanh, and its series is finite


class _Number(NamedTuple):
    """The slots of a number and, if it may be huge or tiny, of its m and L."""

    value: int
    mantissa: int
    exponent: int | None = None


class _Rewriter:
    """A new tape, whose first `inputs` slots no operation fills. Its methods return slots."""

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self.operations: list[Operation] = []
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def write(self, code: int, a: int, b: int, *factors: float) -> int:
        out = self.inputs + len(self.operations)
        self.operations.append(Operation(code, out, a, b, *factors))
        return out

    def constant(self, c: float) -> int:
        return self.write(LINEAR, 3, 3, 0.0, 0.0, c)  # any finite slot serves; this one is τ

    def affine(self, a: int, p: float, c: float = 0.0) -> int:
        return self.write(LINEAR, a, a, p, 0.0, c)

    def add(self, a: int | None, b: int | None, sign: float = 1.0) -> int:
        """Write a + sign·b, in which an exponent that is None counts as zero."""
        return self.write(LINEAR, self.zero if a is None else a, b or self.zero, 1.0, sign)

    def function(self, code: int, a: int, p: float = 0.0) -> int:
        """Write a function of a, followed by its derivative."""
        y = self.write(code, a, self.zero, p)
        if code == EXP:
            slope = y
        elif code == LOG:
            slope = self.write(DIVIDE, self.one, a)
        elif code == TANH:
            slope = self.affine(self.write(MULTIPLY, y, y), -1.0, 1.0)
        elif code == POWER:
            slope = self.write(DIVIDE, self.affine(y, p), a)
        else:
            slope = self.function(EXP, self.add(a, y, -1.0))
        self.operations[y - self.inputs] = Operation(code, y, a, slope, p)
        return y

    def times_exp(self, a: int, exponent: int) -> int:
        return self.write(MULTIPLY, a, self.function(EXP, exponent))

    def scaled(self, mantissa: int, exponent: int) -> _Number:
        return _Number(self.times_exp(mantissa, exponent), mantissa, exponent)

    def split(self, a: int) -> _Number:
        """Give a plain number an exponent, so that its powers have a mantissa of at most one."""
        size = self.write(SIZE, a, self.zero)
        return _Number(a, self.times_exp(a, self.affine(size, -1.0)), size)

    def capped(self, a: _Number) -> int:
        """Return a as the argument of exp or tanh, for which all huge numbers are alike."""
        if a.exponent is None:
            return a.value
        excess = self.function(SOFTPLUS, self.affine(a.exponent, 1.0, -_CEILING))
        return self.times_exp(a.mantissa, self.add(a.exponent, excess, -1.0))

    def linear(self, op: Operation, a: _Number, b: _Number) -> _Number:
        value = self.write(LINEAR, a.value, b.value, op.p, op.q, op.c)
        if (a.exponent is None and b.exponent is None) or not op.p:
            return _Number(value, value)
        if (
            a.exponent is not None and not op.q
        ):  # a constant factor, which may itself be huge or tiny
            mantissa = self.affine(a.mantissa, math.copysign(1, op.p))
            exponent = self.affine(a.exponent, 1.0, math.log(abs(op.p)))
            can_cancel = abs(op.p) < 1e-20
            return (
                self.scaled(mantissa, exponent)
                if can_cancel
                else _Number(value, mantissa, exponent)
            )
        difference = self.add(a.exponent, b.exponent, -1.0)
        above_b = self.function(SOFTPLUS, difference)  # S - K
        above_a = self.add(above_b, difference, -1.0)  # S - L
        share_a, share_b = (self.function(EXP, self.affine(x, -1.0)) for x in (above_a, above_b))
        first = self.write(MULTIPLY, share_a, a.mantissa)
        second = self.write(MULTIPLY, share_b, b.mantissa)
        # S is reached from both sides, since from the lower exponent it may lose all its digits.
        from_a = self.write(MULTIPLY, share_a, self.add(a.exponent, above_a))
        from_b = self.write(MULTIPLY, share_b, self.add(b.exponent, above_b))
        exponent = above_b if b.exponent is None else self.add(from_a, from_b)
        exponent = above_a if a.exponent is None else exponent
        return _Number(value, self.write(LINEAR, first, second, op.p, op.q), exponent)

    def product(self, op: Operation, a: _Number, b: _Number) -> _Number:
        """Write a product or a quotient."""
        value = self.write(op.code, a.value, b.value, op.p)
        if a.exponent is None and b.exponent is None:
            return self.split(value) if op.p >= _HIGH else _Number(value, value)
        mantissa = self.write(op.code, a.mantissa, b.mantissa, op.p)
        exponent = self.add(a.exponent, b.exponent, 1.0 if op.code == MULTIPLY else -1.0)
        can_cancel = b.exponent is not None and (op.code == DIVIDE or a.exponent is not None)
        return self.scaled(mantissa, exponent) if can_cancel else _Number(value, mantissa, exponent)

    def power(self, a: _Number, p: float) -> _Number:
        if a.exponent is None and abs(p) >= _HIGH:
            a, p = self.split(a.value if p > 0 else self.write(DIVIDE, self.one, a.value)), abs(p)
        mantissa = self.function(POWER, a.mantissa, p)
        if a.exponent is None:
            return _Number(mantissa, mantissa)
        return self.scaled(mantissa, self.affine(a.exponent, p))

    def rewrite(self, op: Operation, numbers: list[_Number]) -> _Number:
        """Write one operation of the old tape, whose earlier slots have become `numbers`."""
        a = numbers[op.a]
        if op.code == LINEAR:
            return self.linear(op, a, numbers[op.b])
        if op.code in (MULTIPLY, DIVIDE):
            return self.product(op, a, numbers[op.b])
        if op.code == POWER:
            return self.power(a, op.p)
        if op.code == EXP:
            exponent = self.capped(a)
            return _Number(self.function(EXP, exponent), self.one, exponent)
        if op.code == TANH:
            value = self.function(TANH, self.capped(a))
        else:
            value = self.add(self.function(LOG, a.mantissa), a.exponent)
        return _Number(value, value)


def without_overflow(
    operations: list[Operation], inputs: int, results: list[int]
) -> tuple[list[Operation], list[int]]:
    """Return a tape that computes the same `results`, and their slots on it."""
    if not any(op.code == EXP or (op.code != LINEAR and abs(op.p) >= _HIGH) for op in operations):
        return operations, results
    tape, numbers = _Rewriter(inputs), [_Number(slot, slot) for slot in range(inputs)]
    for op in operations:
        numbers.append(tape.rewrite(op, numbers))
    results = [numbers[slot].value for slot in results]

    # Each number was written in both forms. Keep what the results need, and number it afresh.
    needed, waiting = set(range(inputs)), list(results)
    while waiting:
        if (slot := waiting.pop()) not in needed:
            needed.add(slot)
            waiting += tape.operations[slot - inputs].a, tape.operations[slot - inputs].b
    place = {slot: k for k, slot in enumerate(sorted(needed))}
    kept = [op for op in tape.operations if op.out in needed]
    renumbered = [op._replace(out=place[op.out], a=place[op.a], b=place[op.b]) for op in kept]
    return renumbered, [place[slot] for slot in results]
