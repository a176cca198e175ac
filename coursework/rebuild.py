"""Combine a student's code with the master's checks."""

import re
from dataclasses import dataclass

from .assignments import Assignment
from .names import Names, names
from .notebooks import Cell


@dataclass(frozen=True)
class Step:
    """Code to run. A check earns the points of the master's cell of the same name."""

    name: str
    code: str
    is_check: bool = False


def named(cells: list[Cell], assignment: Assignment) -> list[Cell]:
    """Give their names back to given cells that an editor has stripped of them."""
    return assignment.named(cells)


def _given_steps(assignment: Assignment) -> dict[str, Step]:
    """Return the master's set-up and checks, as calls to the `Grader` in ``inside.py``."""
    code = [cell for cell in assignment.master.values() if cell.kind == "code"]
    setup = names(*(cell.source for cell in assignment.setup))
    answers = names(*(cell.source for cell in code if cell.is_answer))
    others = names(*(c.source for c in code if not (c.is_answer or c.is_check or c.is_setup)))
    asked = answers.imported | others.imported | others.assigned
    asked = answers.assigned | (asked - setup.imported - setup.assigned)

    steps = {}
    for cell in assignment.setup:
        own = names(cell.source)
        binds = sorted(own.assigned | own.imported)
        steps[cell.name] = Step(cell.name, f"__grader__.set_up({cell.source!r}, {binds})")
    read = set(setup.read)  # a check may call what the set-up or an earlier check defined
    for cell in assignment.checks:
        own, visible = names(cell.source), names(assignment.handout[cell.name].source)
        read |= own.read
        arguments = {
            "source": cell.source,
            "asks": sorted(asked & read),
            "functions": sorted(answers.functions),
            "gives": sorted(visible.assigned | visible.imported),
            # To see whether one answer calls another, a check deletes or replaces the other.
            "apart": not own.assigned & answers.functions,
        }
        call = f"__grader__.check(**{arguments!r})"
        if cell.raw.get("metadata", {}).get("follow_through"):
            model = next(c.source for c in reversed(code[: code.index(cell)]) if c.is_answer)
            call = f"__grader__.follow_through({model!r}, **{arguments!r})"
        steps[cell.name] = Step(cell.name, call, is_check=True)
    return steps


def _figures(own: dict[int, Cell], assignment: Assignment) -> set[int]:
    """Return the cells of code that only draw, or were handed out, and that no answer needs."""
    try:
        found = {index: names(cell.source) for index, cell in own.items()}
    except (SyntaxError, ValueError, RecursionError):
        return set()
    setup = names(*(cell.source for cell in assignment.setup))
    checks = [names(cell.source) for cell in assignment.checks]
    needed = setup.read.union(*(check.read - check.assigned for check in checks))

    def spare(cell: Cell, its: Names) -> bool:
        given = assignment.master.get(cell.name)
        if given and given.is_answer:
            return given.is_written and "plt" in its.read
        hidden = "get_ipython" in its.read or re.search(r"import\s*\*|open\(|save", cell.source)
        return assignment.untouched(cell) or ("plt" in its.read and not hidden)

    idle = {index for index, cell in own.items() if spare(cell, found[index])}
    run, variables = set(own) - idle, set[str]()
    while run:
        for index in run:
            its = found[index]
            variables |= its.assigned - its.functions  # a cell that reads one may alter it
            magic = "get_ipython" in its.read  # which hides its code in a string
            needed |= set(re.findall(r"\w+", own[index].source)) if magic else its.read
        gives = {k: found[k].assigned | (found[k].imported - setup.imported) for k in idle}
        run = {k for k in idle if needed & (gives[k] | (found[k].read & variables))}
        idle -= run
    return idle


def rebuild(cells: list[Cell], assignment: Assignment) -> tuple[list[Step], list[str]]:
    """Return the steps that mark a notebook, and a note on each given cell that was altered.

    The student's code runs in the student's order. Each check is the master's and runs where the
    student left it, or last if it is gone.
    """
    given = _given_steps(assignment)
    cells = assignment.named(cells)
    last = {cell.name: index for index, cell in enumerate(cells)}

    steps, notes = [step for step in given.values() if not step.is_check], []
    places = {
        index: step
        for index, cell in enumerate(cells)
        if (step := given.get(cell.name))
        and (last[cell.name] == index if step.is_check else assignment.untouched(cell))
    }
    own = {k: cell for k, cell in enumerate(cells) if cell.kind == "code" and k not in places}
    figures = _figures(own, assignment)
    for index, cell in enumerate(cells):
        if index in places:
            steps.append(places[index])
        elif index in own and index not in figures:
            # This includes an edited set-up cell, to which students add their imports.
            known = cell.name in assignment.master and assignment.master[cell.name].is_answer
            steps.append(Step(cell.name if known else f"cell {index + 1}", cell.source))
    for name, step in given.items():
        if name not in last:
            notes.append(f"The cell {name} was deleted; the original was used.")
            if step.is_check:
                steps.append(step)
        elif not assignment.untouched(cells[last[name]]):
            notes.append(f"The cell {name} was edited; the original was used.")
    return steps, notes
