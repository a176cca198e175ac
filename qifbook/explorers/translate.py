"""Put a view's Python into JavaScript, so that it is written only once.

A view keeps to a small part of the language: the statements and expressions that have a case
below. Its own functions are translated, and its constants are copied by value. Operators,
built-ins and the names under ``np`` and ``qb`` are looked up in the folder `browser`.
"""

import ast
import builtins
import inspect
import json
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

_METHODS = ("append", "clear", "get", "items", "join", "values")  # of lists, dicts and strings


def to_json(value: Any) -> str:
    """Return `value`, which may hold arrays, as a literal that is safe inside a script."""
    text = json.dumps(
        value, separators=(",", ":"), default=lambda array: np.asarray(array).tolist()
    )
    return text.replace("<", "\\u003c")


class Program:
    """Some functions in JavaScript, with all that they refer to. Python's x is called $x there."""

    def __init__(self) -> None:
        self._objects: dict[str, Any] = {}
        self._definitions: list[str] = []

    def __str__(self) -> str:
        return "\n".join(self._definitions)

    def define(self, name: str, value: Any) -> str:
        """Add a function or a constant, and return its name in JavaScript."""
        if name not in self._objects:
            self._objects[name] = value
            code = _Function(self, value).code() if callable(value) else to_json(value)
            self._definitions.append(f"const ${name} = {code};")
        elif self._objects[name] is not value:
            raise ValueError(f"a view and its helpers use {name!r} for two things; rename one")
        return f"${name}"


def _assigned(tree: ast.AST) -> set[str]:
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and type(n.ctx) is ast.Store}


class _Function:
    def __init__(self, program: Program, function: Callable[..., Any]) -> None:
        self.program, self.function = program, inspect.unwrap(function)
        self.is_cached = hasattr(function, "cache_info")
        module: Any = ast.parse(textwrap.dedent(inspect.getsource(self.function)))
        self.tree = module.body[0]
        self.parameters = [argument.arg for argument in self.tree.args.args]
        self.locals = _assigned(self.tree) | set(self.parameters)

    def code(self) -> str:
        defaults = [f" = {self.value(default)}" for default in self.tree.args.defaults]
        defaults = [""] * (len(self.parameters) - len(defaults)) + defaults
        head = ", ".join(f"${name}{default}" for name, default in zip(self.parameters, defaults))
        names = "".join(f"let ${name}; " for name in sorted(self.locals - set(self.parameters)))
        code = f"({head}) => {{ {names}{self.block(self.tree.body)} }}"
        return f"py.remembered({code})" if self.is_cached else code

    def block(self, statements: list[ast.stmt]) -> str:
        return "{\n" + "\n".join(map(self.statement, statements)) + "\n}"

    def statement(self, node: ast.stmt) -> str:
        match node:
            case ast.Expr(ast.Constant()):  # a docstring
                return ""
            case ast.Expr(value):
                return f"{self.value(value)};"
            case ast.Assign(targets, value):
                return f"{self.values([*targets, value], ' = ')};"
            case ast.AnnAssign(target, _, ast.expr() as value):
                return f"{self.values([target, value], ' = ')};"
            case ast.Return(ast.expr() as value):
                return f"return {self.value(value)};"
            case ast.If(test, body, other):
                return f"if ({self.value(test)}) {self.block(body)} else {self.block(other)}"
            case ast.For(target, items, body, []):
                return f"for ({self.value(target)} of {self.value(items)}) {self.block(body)}"
            case ast.While(test, body, []):
                return f"while ({self.value(test)}) {self.block(body)}"
        raise self.refusal(node)

    def values(self, nodes: Iterable[ast.expr | None], between: str = ", ") -> str:
        return between.join("undefined" if node is None else self.value(node) for node in nodes)

    def entries(self, keys: Iterable[ast.expr | None], values: Iterable[ast.expr]) -> str:
        heads = ["..." if key is None else f"[{self.value(key)}]: " for key in keys]
        return "({" + ", ".join(head + self.value(node) for head, node in zip(heads, values)) + "})"

    def value(self, node: ast.expr) -> str:
        match node:
            case ast.Constant(None):
                return "undefined"
            case ast.Constant(int() | float() | str() as constant):
                return to_json(constant)
            case ast.Name(name):
                return self.name(name)
            case ast.Tuple(items) | ast.List(items):
                return f"[{self.values(items)}]"
            case ast.Dict(keys, values):
                return self.entries(keys, values)
            case ast.Starred(value):
                return f"...{self.value(value)}"
            case ast.Attribute(value, name):
                return f"{self.value(value)}.{name}"
            case ast.Subscript(value, ast.Slice(low, high, step), ast.Load()):
                return f"py.slice({self.values([value, low, high, step])})"
            case ast.Subscript(value, index, ast.Load()) if not isinstance(index, ast.Tuple):
                return f"py.index({self.values([value, index])})"
            case ast.Subscript(value, index, ast.Store()):
                return f"{self.value(value)}[{self.value(index)}]"
            case ast.UnaryOp(operator, value):
                return f"py.{type(operator).__name__}({self.value(value)})"
            case ast.BinOp(left, sign, right):
                return f"py.{type(sign).__name__}({self.values([left, right])})"
            case ast.Compare(left, [relation], [right]):
                return f"py.{type(relation).__name__}({self.values([left, right])})"
            case ast.BoolOp(word, values):
                return f"({self.values(values, ' && ' if isinstance(word, ast.And) else ' || ')})"
            case ast.IfExp(test, value, other):
                return f"({self.value(test)} ? {self.values([value, other], ' : ')})"
            case ast.ListComp(value, [ast.comprehension(target, items, tests)]):
                arrow = f"({self.value(target)}) =>"
                kept = "".join(f".filter({arrow} {self.value(test)})" for test in tests)
                return f"Array.from({self.value(items)}){kept}.map({arrow} {self.value(value)})"
            case ast.Call(ast.Attribute(value, name), given, []) if name in _METHODS:
                return f"py.{name}({self.values([value, *given])})"
            case ast.Call(function, given, []):
                return f"{self.value(function)}({self.values(given)})"
            case ast.Call(function, given, named) if ast.unparse(function).startswith("qb."):
                keys = [ast.Constant(keyword.arg) if keyword.arg else None for keyword in named]
                options = self.entries(keys, [keyword.value for keyword in named])
                return f"{self.value(function)}({self.values(given)}, {options})"
        raise self.refusal(node)

    def name(self, name: str) -> str:
        if name in self.locals:
            return f"${name}"
        if name in ("np", "qb"):
            return name
        if hasattr(builtins, name):
            return f"py.{name}"
        return self.program.define(name, self.function.__globals__[name])

    def refusal(self, node: ast.AST) -> SyntaxError:
        return SyntaxError(
            f"{self.function.__name__} cannot run in a browser, because of {ast.unparse(node)!r}; "
            "write that more plainly, or compute it once as a constant or in the backdrop"
        )
