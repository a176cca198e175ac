"""Mark the code in one notebook."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from . import CourseworkError
from .assignments import Assignment
from .kernel import INSIDE, Limits, Outcome, execute
from .notebooks import Cell
from .rebuild import Step, rebuild

# Errors that the same code need not have raised on the student's own machine.
_ENVIRONMENT = re.compile(
    r"(ModuleNotFound|Import|Usage|OS|FileNotFound|Permission|URL|HTTP|Memory|EOF)"
    r"Error|AttributeError: (module '|.* was removed in)"
)


@dataclass(frozen=True)
class Marks:
    """Points by check, why any were lost, and what the instructor should look into."""

    points: dict[str, float]
    feedback: list[str]
    notes: list[str]
    errors: dict[str, str] = field(default_factory=dict)  # in words, by the name of the step


def _outcomes(
    steps: list[Step], limits: Limits, cache: Path | None, before_running: Callable[[], None]
) -> list[Outcome]:
    """Run the steps, unless the very same ones have run to their end before."""
    name = hashlib.sha256(repr((INSIDE, steps, limits)).encode()).hexdigest()
    file = cache / f"{name}.json" if cache else None
    try:
        if file:
            return [Outcome(error) for error in json.loads(file.read_text(encoding="utf-8"))]
    except (OSError, ValueError):
        pass
    before_running()
    outcomes = execute(steps, limits)
    # A busy machine or a missing package is not the notebook's doing, and may be put right.
    lost = any(outcome.error for step, outcome in zip(steps, outcomes) if step.is_check)
    if file and not any(o.stopped or (lost and _ENVIRONMENT.match(o.error)) for o in outcomes):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps([outcome.error for outcome in outcomes]), encoding="utf-8")
    return outcomes


def _in_words(error: str) -> str:
    if error == "NotImplementedError":
        return "not attempted"
    if error == "AssertionError":
        return "the check failed"
    return error.removeprefix("AssertionError: ").rstrip(".")


def mark(
    cells: list[Cell],
    assignment: Assignment,
    limits: Limits,
    cache: Path | None = None,
    before_running: Callable[[], None] = lambda: None,
) -> Marks:
    """Execute a notebook against the master's checks. Each check gives all its points or none."""
    steps, notes = rebuild(cells, assignment)
    points, feedback, lacking, errors = {}, [], {}, {}
    for step, outcome in zip(steps, _outcomes(steps, limits, cache, before_running)):
        title, said = assignment.title(step.name), _in_words(outcome.error)
        if outcome.stopped:
            notes.append(f"The code in {step.name} {outcome.error}.")
        if _ENVIRONMENT.match(outcome.error):
            lacking[said] = step.name
        if step.is_check:
            worth = assignment.master[step.name].points
            points[step.name] = 0.0 if outcome.error else worth
            if outcome.error:
                errors[step.name] = said
                feedback.append(f"{title} (0/{worth:g}): {said}.")
        elif outcome.error not in ("", "NotImplementedError") and not outcome.stopped:
            errors[step.name] = said
            feedback.append(f"Error in {title}: {said}.")
    if any(points[cell.name] < cell.points for cell in assignment.checks):
        notes += [
            f"Marks may have been lost to the grader's environment, in {name}: {error}. "
            "Supply what is missing and grade again, or set the mark yourself."
            for error, name in lacking.items()
        ]
    return Marks(points, feedback, notes, errors)


def verify(assignment: Assignment, limits: Limits) -> None:
    """Refuse to go on unless the master earns full marks on this machine."""
    patient = Limits(max(10 * limits.seconds, 600), max(limits.memory, 2))  # numba may compile
    marks = mark(list(assignment.master.values()), assignment, patient)
    if any(marks.points[cell.name] < cell.points for cell in assignment.checks):
        raise CourseworkError(
            f"the master of {assignment.name} fails its own checks, so nobody was marked: "
            + " ".join(f"{name}: {error}." for name, error in marks.errors.items())
        )
