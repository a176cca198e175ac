"""Call a mechanism's function on symbols, and record the arithmetic that it does."""

import inspect
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .. import _checks
from .overflow import without_overflow
from .tape import DIVIDE, EXP, LINEAR, LOG, MULTIPLY, POWER, TANH, Operation

INPUTS = ("r", "v", "I", "_tau")  # the first slots; the mechanism's own variables follow
_ALLOWED = "use + - * / ** and NumPy's exp, log, sqrt and tanh"
_SWITCH = "write a smooth switch, such as (1 + np.tanh(x / w)) / 2"
_INSTEAD = {
    "t": (
        "let what depends on time enter through the external current I, or keep time in a "
        "variable: Feedback(lambda clock: {'clock': 1, 'current': np.tanh(clock - 10)}, clock=0), "
        "with initial=Start(r, v, clock=0)"
    ),
    "s": "it cannot see the synapse, but a variable of its own can follow r in the same way",
}


class Equations(NamedTuple):
    """A recorded mechanism, with slots numbered on their own."""

    names: tuple[str, ...]
    guess: tuple[float, ...]
    operations: tuple[Operation, ...]
    results: tuple[tuple[str, int], ...]  # the slots of each variable's slope and of each output
    # The same two as the function wrote them, before they were guarded against overflow.
    as_written: tuple[tuple[Operation, ...], tuple[tuple[str, int], ...]]

    def may_switch_on(self, name: str) -> bool:
        """Tell whether an input enters a function, a divisor or a high power, as in any switch."""
        tainted = {INPUTS.index(name)}
        for op in self.operations:
            in_a, in_b = op.a in tainted, op.b in tainted
            if op.code == MULTIPLY:
                is_bent = in_a and in_b and bool(op.p)
            else:
                is_bent = op.code != LINEAR and (in_b if op.code == DIVIDE else in_a)
            if is_bent:
                return True
            if in_a or in_b:
                tainted.add(op.out)
        return False

    def is_nonlinear_in(self, name: str) -> bool:
        """Tell whether the input `name`, or a variable that it drives, enters nonlinearly."""
        driven, results = {INPUTS.index(name)}, dict(self.results)
        for _ in range(len(self.names) + 1):  # each pass reaches at least one more variable
            for op in self.operations:
                a, b = op.a in driven, op.b in driven
                is_linear = {LINEAR: True, MULTIPLY: not (a and b), DIVIDE: not b}
                if not is_linear.get(op.code, not a):
                    return True
                if a or b:
                    driven.add(op.out)
            driven |= {k for k, x in enumerate(self.names, len(INPUTS)) if results[x] in driven}
        return False


def _refusal(what: str, remedy: str = _ALLOWED) -> Callable[..., NoReturn]:
    def refuse(*arguments: Any, **options: Any) -> NoReturn:
        raise TypeError(f"a Feedback cannot use {what} on its arguments; {remedy}")

    return refuse


def _require_linear(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(
            f"a Feedback must be linear in r, got {what}; in a network r is a train of spikes, so "
            "let a variable follow it, as in {'c': (r - c) / decay}, and use that instead"
        )


class Symbol:
    """Stands for a number. Each operation on it adds a row to the list that all symbols share."""

    def __init__(self, rows: list[Operation | None], slot: int, has_r: bool = False) -> None:
        self.rows, self.slot, self.has_r = rows, slot, has_r
        self.base, self.power = slot, 1  # it is this whole power of that slot

    def _new(self, code: int, other: "Symbol", *factors: float) -> "Symbol":
        self.rows.append(Operation(code, len(self.rows), self.slot, other.slot, *factors))
        return Symbol(self.rows, len(self.rows) - 1, self.has_r or other.has_r)

    def lift(self, value: Any) -> "Symbol":
        """Return a symbol or a number as a symbol."""
        if isinstance(value, Symbol):
            return value
        number = _checks.real("each term of a Feedback", value, "use plain numbers")
        tau = Symbol(self.rows, INPUTS.index("_tau"))
        return tau._new(LINEAR, tau, 0.0, 0.0, number)

    def _function(self, code: int, slope: Callable[["Symbol"], "Symbol"], p: float = 0.0) -> Any:
        _require_linear(not self.has_r, "a power or another function of r")
        value = self._new(code, self, p)
        self.rows[value.slot] = Operation(code, value.slot, self.slot, slope(value).slot, p)
        return value

    def __add__(self, other: Any) -> "Symbol":
        return self._new(LINEAR, self.lift(other), 1.0, 1.0)

    def __sub__(self, other: Any) -> "Symbol":
        return self._new(LINEAR, self.lift(other), 1.0, -1.0)

    def __rsub__(self, other: Any) -> "Symbol":
        return self.lift(other) - self

    def __mul__(self, other: Any) -> "Symbol":
        if not isinstance(other, Symbol):
            return self._new(LINEAR, self, _checks.real("each factor of a Feedback", other))
        _require_linear(not (self.has_r and other.has_r), "a product of r with r")
        if self.base != other.base:
            return self._new(MULTIPLY, other)
        power = self.power + other.power
        product = self._new(MULTIPLY, other, power if power > 4 else 0.0)
        product.base, product.power = self.base, power
        return product

    def __truediv__(self, other: Any) -> "Symbol":
        if not isinstance(other, Symbol):
            return self * (1 / _checks.real("each divisor of a Feedback", other))
        _require_linear(not other.has_r, "a division by r")
        return self._new(DIVIDE, other)

    def __rtruediv__(self, other: Any) -> "Symbol":
        return self.lift(other) / self

    def __pow__(self, other: Any) -> "Symbol":
        if isinstance(other, Symbol):
            return (other * self.log()).exp()
        p = _checks.real("each exponent of a Feedback", other)
        if p != int(p) or p < 0:
            return self._function(POWER, lambda y: p * y / self, p)
        if p < 2:
            return self if p else self.lift(1)
        half = self ** (p // 2)  # products, unlike the general rule, also hold at zero
        return half * half * self if p % 2 else half * half

    def __rpow__(self, other: Any) -> "Symbol":
        return (self * np.log(_checks.positive("each base of a Feedback's power", other))).exp()

    def __neg__(self) -> "Symbol":
        return self * -1

    def __pos__(self) -> "Symbol":
        return self

    __radd__, __rmul__ = __add__, __mul__

    def exp(self) -> "Symbol":
        """Record the exponential."""
        return self._function(EXP, lambda y: y)

    def log(self) -> "Symbol":
        """Record the natural logarithm."""
        return self._function(LOG, lambda y: 1 / self)

    def tanh(self) -> "Symbol":
        """Record the hyperbolic tangent."""
        return self._function(TANH, lambda y: 1 - y * y)

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or function not in _NUMPY:
            _refusal(f"np.{function.__name__}", f"{_ALLOWED}; for a threshold, {_SWITCH}")()
        plain = (x if isinstance(x, Symbol) else _checks.real("each term", x) for x in inputs)
        return _NUMPY[function](*plain)

    def __array_function__(self, function: Any, *rest: Any) -> NoReturn:
        _refusal(f"np.{function.__name__}", f"{_ALLOWED}; for a threshold, {_SWITCH}")()

    __float__ = __int__ = _refusal("float() or a function of the module math")
    __abs__ = _refusal("abs")
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __round__ = _refusal("%, // or round")
    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refusal(
        "a comparison, if, min or max", _SWITCH
    )


_NUMPY: dict[np.ufunc, Callable[..., Symbol]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.negative: operator.neg,
    np.square: lambda x: x * x,
    np.sqrt: lambda x: x**0.5,
    np.exp: Symbol.exp,
    np.log: Symbol.log,
    np.tanh: Symbol.tanh,
}


def _arguments(function: Callable[..., Any], symbols: dict[str, Symbol]) -> dict[str, Symbol]:
    """Return the symbols that `function` asks for. Other arguments must have defaults."""
    asked = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name in INPUTS and parameter.default not in (parameter.empty, None, 0):
            raise ValueError(
                f"a Feedback's argument {name} is filled in by the solver, got the default "
                f"{parameter.default}; give your constant another name"
            )
        if name == "t" and parameter.default is not parameter.empty:
            raise ValueError(
                f"a Feedback is not told the time, so t would stay at {parameter.default}; if it "
                f"is a constant, rename it, and otherwise {_INSTEAD['t']}"
            )
        if name in symbols:
            asked[name] = symbols[name]
        elif parameter.kind == parameter.VAR_KEYWORD:
            asked |= {key: symbol for key, symbol in symbols.items() if key != "_tau"}
        elif parameter.default is parameter.empty:
            remedy = _INSTEAD.get(name) or (
                "if that is a constant, give it a default, and if it is a variable, a guess, as in "
                f"Feedback(function, {name}=0)"
            )
            raise ValueError(
                f"a Feedback's function may ask for {[k for k in symbols if k != '_tau']}, "
                f"got {name!r}; {remedy}"
            )
    return asked


def record(
    function: Callable[..., Any], guess: Mapping[str, float], outputs: tuple[str, ...]
) -> Equations:
    """Record a function that returns the slope of each variable, and any of `outputs`."""
    names = (*INPUTS, *guess)
    rows: list[Operation | None] = [None] * len(names)  # by slot; no operation fills an input
    symbols = {name: Symbol(rows, slot, name == "r") for slot, name in enumerate(names)}
    answer = function(**_arguments(function, symbols))
    if not isinstance(answer, Mapping):
        raise TypeError(
            f"a Feedback's function must return a dict, got a {type(answer).__name__}; "
            "return, say, {'a': (r - a) / 10, 'current': -a}"
        )
    for key in answer:
        _checks.choice("each key that a Feedback returns", key, (*guess, *outputs))
    if missing := [name for name in guess if name not in answer]:
        raise ValueError(
            f"a Feedback must return the time derivative of each variable, got none for "
            f"{missing}; add it, or give a constant as the default of an argument"
        )
    slots = [symbols["r"].lift(value).slot for value in answer.values()]
    as_written = tuple(filter(None, rows)), tuple(zip(answer, slots))
    tape, slots = without_overflow(list(as_written[0]), len(names), slots)
    results = tuple(zip(answer, slots))
    return Equations(tuple(guess), tuple(guess.values()), tuple(tape), results, as_written)
