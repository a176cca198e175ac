"""Find, without running a chapter, the global names that keep a cell from being run again.

After Run All, a cell gives what it gave only if every name that it takes from above still has
the value that it had then. So one cell alone may bind such a name. A later one would spoil it
during Run All, and an earlier one as soon as the reader ran that cell again.
"""

import ast
import dis
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType

from IPython.core.inputtransformer2 import TransformerManager
from qifbook_execution import code_cells, read, tags

# Methods that leave a list, a dictionary or a set different each time that they are called.
GROWING = {"append", "extend", "insert", "pop", "popitem", "remove", "reverse"}
SETTING = {"update", "sort", "clear", "fill", "setdefault"}
# Functions that have done with a lambda by the time that they return.
AT_ONCE = {"brentq", "quad", "solve_ivp", "fsolve", "root", "minimize", "minimize_scalar"}
AT_ONCE |= {"curve_fit", "min", "max", "sorted", "sweep", "simulate_rates", "simulate_network"}


def global_names(node: ast.AST) -> set[str]:
    """The globals that a function, a class or a comprehension reads."""

    def loaded(code: CodeType) -> Iterator[str]:
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield instruction.argval
            elif isinstance(instruction.argval, CodeType):
                yield from loaded(instruction.argval)

    return set(loaded(compile(ast.unparse(node), "<cell>", "exec")))


def called(node: ast.AST) -> str | None:
    """The last part of the name of the function that `node` calls, if it is a call."""
    if isinstance(node, ast.Call):
        return getattr(node.func, "attr", None) or getattr(node.func, "id", None)
    return None


def owner(node: ast.AST) -> str | None:
    """The `a` of `a.b[c]`."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return getattr(node, "id", None)


def kept_lambdas(node: ast.AST) -> Iterator[ast.Lambda]:
    if isinstance(node, ast.Lambda):
        yield node
    elif called(node) not in AT_ONCE:
        for child in ast.iter_child_nodes(node):
            yield from kept_lambdas(child)


@dataclass
class Known:
    """What the cells so far have defined."""

    reads: dict[str, set[str]] = field(default_factory=dict)  # by each function, when it is called
    generators: set[str] = field(default_factory=set)  # of random numbers
    imports: set[tuple] = field(default_factory=set)

    def reach(self, name: str) -> set[str]:
        """The name, and all that calling it reads."""
        found, waiting = set(), [name]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.reads.get(name, ())
        return found


class Cell(ast.NodeVisitor):
    """What one cell does with global names, followed in the order in which it runs."""

    def __init__(self, source: str, known: Known) -> None:
        self.known = known
        self.needs: set[str] = set()  # read before this cell has bound them
        self.lends: set[str] = set()  # read by an explorer whenever a slider moves
        self.binds: set[str] = set()
        self.sets: set[str] = set()  # changed in place, to the same effect each time
        self.grows: set[str] = set()  # changed in place, and further each time
        self.visit(ast.parse(TransformerManager().transform_cell(source)))

    def need(self, *names: str) -> None:
        for name in names:
            reached = self.known.reach(name) - self.binds
            self.needs |= reached
            self.grows |= reached & self.known.generators

    def bind(self, name: str, reads: set[str] | None = None) -> None:
        self.binds.add(name)
        self.known.reads[name] = reads or set()
        self.known.generators.discard(name)

    def change(self, target: ast.AST, changed: set[str]) -> None:
        if (name := owner(target)) and name not in self.binds:
            changed.add(name)

    def visit_Name(self, node: ast.Name) -> None:
        (self.need if isinstance(node.ctx, ast.Load) else self.bind)(node.id)

    def visit_Attribute(self, node: ast.Attribute | ast.Subscript) -> None:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            self.change(node, self.sets)

    visit_Subscript = visit_Attribute

    def visit_Assign(self, node: ast.Assign) -> None:
        self.visit(node.value)
        reads = set().union(*map(global_names, kept_lambdas(node.value)))
        for target in node.targets:
            self.visit(target)
            if isinstance(target, ast.Name):
                self.bind(target.id, reads)
                if called(node.value) == "default_rng":
                    self.known.generators.add(target.id)

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        self.visit(node.value)
        self.need(*global_names(node.target))
        self.change(node.target, self.grows)

    def visit_NamedExpr(self, node: ast.NamedExpr) -> None:
        self.visit(node.value)
        self.visit(node.target)

    def visit_For(self, node: ast.For) -> None:
        for part in (node.iter, node.target, *node.body, *node.orelse):
            self.visit(part)

    def visit_Call(self, node: ast.Call) -> None:
        self.generic_visit(node)
        if called(node) == "explore":
            for name in global_names(node):
                self.lends |= self.known.reach(name) - {name}
        elif isinstance(node.func, ast.Attribute) and called(node) in GROWING | SETTING:
            if not any(owner(node.func) == name for name, *_ in self.known.imports):  # np.append
                self.change(node.func, self.grows if called(node) in GROWING else self.sets)

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.ClassDef) -> None:
        defaults = node.args.defaults if isinstance(node, ast.FunctionDef) else []
        for part in (*node.decorator_list, *defaults):
            self.visit(part)
        if defaults:  # they are read now, and not at each call
            node.args.defaults = []
        self.bind(node.name, global_names(node))

    visit_ClassDef = visit_FunctionDef

    def visit_Lambda(self, node: ast.expr) -> None:
        self.need(*global_names(node))

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_Lambda

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            name = alias.asname or alias.name.partition(".")[0]
            origin = name, getattr(node, "module", None), alias.name.partition(".")[0]
            if origin not in self.known.imports:  # importing it again changes nothing
                self.known.imports.add(origin)
                self.bind(name)

    visit_ImportFrom = visit_Import


def clashes(path: Path) -> Iterator[str]:
    """A line for each name that a cell rebinds or changes while it or an earlier cell needs it."""
    known, needed_at, checks_own, bound_at = Known(), {}, {}, {}
    for source in code_cells(read(path)):
        cell, line = Cell(source.source, known), source.metadata.line
        place = f"{path.name}:{line}"
        for name in sorted(cell.binds | cell.sets | cell.grows):
            verb = "rebinds" if name in cell.binds else "changes"
            if name in needed_at:
                yield f"{place}: {verb} {name}, which the cell at line {needed_at[name]} needs"
            elif name in cell.grows or name in cell.binds & cell.needs:
                yield f"{place}: {verb} {name}, which this cell itself takes from above"
        for name in sorted(cell.needs & checks_own.keys()):
            if "check" not in tags(source):
                yield f"{place}: needs {name}, which the check at line {checks_own[name]} sets"
        for name in sorted(cell.needs - needed_at.keys() - cell.binds):
            if len(lines := bound_at.get(name, [])) > 1:
                others = ", ".join(map(str, lines[:-1]))
                yield f"{place}: needs the {name} of line {lines[-1]}, also bound at line {others}"
        for name in cell.binds:
            bound_at.setdefault(name, []).append(line)
            checks_own.pop(name, None)
            if "check" in tags(source):
                checks_own[name] = line
        for name in (cell.needs | cell.lends) & known.reads.keys():
            needed_at.setdefault(name, line)
