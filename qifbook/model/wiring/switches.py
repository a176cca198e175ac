"""How far the Taylor series on a tape can be trusted, so that no step passes over a switch.

A step's length usually comes from the last terms of its series. That fails beside a steep switch:
tanh(x/w) is flat to the last digit until x is a few w from zero, so its series shows nothing of
what lies ahead. The series of its argument x/w does. However a switch is spelt, it is made of the
few functions below, and each one's series holds while its argument a moves by less than a margin.

=================  ===========================================================================
tanh, softplus     1, which is less than the distance to their singularities at iπ/2 and iπ
exp                4, so that the terms 4ᵏ/k! are falling long before the series ends
1/a, log a, aᵖ     3|a|/4, which keeps clear of the singularity at zero; 4|a|/p for a high p
a whole power      it may grow fourfold, since its series lacks the terms beyond the order
=================  ===========================================================================

Where a function is flat, its argument may also cover 3/4 of the way to where it bends, and recede
freely. So steps close in on a switch geometrically, and its steepness costs only a logarithm. The
argument is bounded over the whole step, which also catches a switch that opens and closes again.
"""

from ..._checks import Floats, Records
from ..._runtime import kernel
from ..tape import DIVIDE, EXP, LOG, MULTIPLY, POWER, SOFTPLUS, TANH

# Beyond these arguments the functions are flat, or for softplus straight, in double precision.
_TANH_FLAT, _SOFTPLUS_FLAT, _EXP_FLAT = 20.0, 40.0, -746.0
_ROUNDING = 1e-12  # a base below this may be mere rounding, whose relative changes mean nothing


@kernel(inner=True)
def _within_margin(
    a: Floats, order: int, direction: float, margin: float, x: float, least: float
) -> float:
    """Shorten the step x until the series `a` cannot move by more than `margin` within it.

    Only moves in the `direction` ±1 count, or with 0 both. The last two terms count a hundredfold,
    since they stand for all those that were cut off.
    """
    while x > least:
        bound = 100 * (abs(a[order]) * x + abs(a[order - 1])) * x
        for k in range(order - 2, 0, -1):
            bound = (bound + (max(direction * a[k], 0.0) if direction else abs(a[k]))) * x
        if not bound > margin:
            break
        x = max(0.7 * x, least)
    return x


@kernel(inner=True)
def trusted_step(
    operations: Records, slots: Floats, order: int, x: float, least: float, stride: float
) -> float:
    """Return the part of the step `x` over which the series in `slots` hold, up to this `order`.

    It is not shortened below `least`: a switch briefer than that is crossed as a jump. `stride`
    scales the margins. It is 1 where the last terms also control the error, and less otherwise.
    """
    for op in operations:
        watched, direction, flat = op.a, 0.0, 0.0  # `flat` is the way to where the function bends
        a = slots[watched, 0]
        if op.code in (TANH, SOFTPLUS):
            margin, flat = 1.0, abs(a) - (_TANH_FLAT if op.code == TANH else _SOFTPLUS_FLAT)
        elif op.code == EXP:
            margin, flat = 4.0, _EXP_FLAT - a
        elif op.code in (LOG, POWER):
            margin = abs(a) * 4 / max(abs(op.p), 16 / 3)
        elif op.code == DIVIDE:
            watched, margin = op.b, 0.75 * abs(slots[op.b, 0])
        elif op.code == MULTIPLY and op.p:
            watched, margin = op.out, 3 * abs(slots[op.out, 0]) + _ROUNDING**op.p + 1e-300
        else:
            continue
        margin *= stride
        if flat > 0:
            direction, margin = -1.0 if a > 0 else 1.0, margin + 0.75 * flat
        x = _within_margin(slots[watched], order, direction, margin, x, least)
    return x
