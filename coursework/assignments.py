"""An assignment: its master beside the copy that students receive."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from . import CourseworkError
from .notebooks import Cell, Unreadable, parse, read_cells
from .release import RELEASE, SOURCE, masters, student_copy

_HEADING = re.compile(r"^#+ +(.+)", re.MULTILINE)


@dataclass(frozen=True)
class Assignment:
    """The cells of a master and of its student copy, each by name and in order."""

    name: str
    master: dict[str, Cell]
    handout: dict[str, Cell]

    @property
    def checks(self) -> list[Cell]:
        return [cell for cell in self.master.values() if cell.is_check]

    @property
    def written(self) -> list[Cell]:
        return [cell for cell in self.master.values() if cell.is_written]

    @property
    def setup(self) -> list[Cell]:
        return [cell for cell in self.master.values() if cell.is_setup]

    def _above(self, name: str) -> Cell:
        """Return the text just above an answer, or above the answer that a check follows."""
        question = above = nothing = Cell("", "markdown", "")
        for cell in self.handout.values():
            question = above if cell.is_answer else question
            above = cell if cell.kind == "markdown" and not cell.is_answer else nothing
            if cell.name == name:
                return question
        return nothing

    def question(self, name: str) -> Cell:
        """Return the question of an answer or a check, without its headings."""
        return replace(self._above(name), source=_HEADING.sub("", self._above(name).source))

    def title(self, name: str) -> str:
        """Call an answer or a check by the heading of its question, less the points."""
        headings = _HEADING.findall(self._above(name).source)
        return re.sub(r"\s*\([^()]*points?\)\s*$", "", headings[-1]) if headings else name

    def named(self, cells: list[Cell]) -> list[Cell]:
        """Give their names back to the given cells, if an editor has stripped them of those.

        A cell is known by its id, by its text or, if the student typed in it, by the text that
        it still holds. The stubs all read alike, so their text says nothing.
        """
        ids = {cell.raw.get("id"): name for name, cell in self.handout.items()}
        given = [c for c in self.handout.values() if not c.is_answer and c.source.strip()]
        texts = {digest: cell.name for cell in given for digest in cell.editions}

        def name(cell: Cell) -> str:
            own = self.handout.get(ids.get(cell.name, cell.name))
            if own and (own.is_answer or cell.digest in own.editions):
                return own.name
            if cell.digest in texts:
                return texts[cell.digest]
            if own:
                return own.name
            alike = [other for other in given if _grew_from(cell, other)]
            return alike[0].name if len(alike) == 1 else cell.name

        return [replace(cell, name=name(cell)) for cell in cells]

    def untouched(self, cell: Cell) -> bool:
        """Whether a named cell reads as it did when it was handed out."""
        given = self.handout.get(cell.name)
        return given is not None and cell.kind == given.kind and cell.digest in given.editions

    def resemblance(self, cells: list[Cell]) -> int:
        """Count this assignment's questions among `cells`."""
        names = {cell.name for cell in self.named(cells)}
        return sum(c.name in names for c in self.handout.values() if c.is_check or c.is_answer)


def fitting(cells: list[Cell], assignments: list[Assignment]) -> list[Assignment]:
    """Return the assignments that a notebook may answer, the likeliest first.

    Masters may share the names of their cells, so the wording of the questions counts for more.
    """

    def fit(one: Assignment) -> int:
        given = {cell.digest for cell in one.setup}
        same = [c for c in one.named(cells) if one.untouched(c) and c.digest not in given]
        return (found := one.resemblance(cells)) and found + 2 * sum(not c.is_answer for c in same)

    fits = sorted(((fit(one), one) for one in assignments), key=lambda pair: -pair[0])
    return [one for count, one in fits if count > 0.6 * fits[0][0]]


def choose(name: str, assignments: list[Assignment]) -> Assignment:
    """Find an assignment by its name, or by a beginning that no other has."""
    name = Path(name).name.removesuffix(".ipynb").casefold()
    found = [one for one in assignments if one.name.casefold() == name]
    found = found or [one for one in assignments if re.match(rf"{re.escape(name)}\b", one.name)]
    if len(found) != 1:
        titles = ", ".join(one.name for one in found or assignments)
        raise CourseworkError(f"ASSIGNMENT={name} must name one of {titles}")
    return found[0]


def _grew_from(cell: Cell, given: Cell) -> bool:
    if cell.kind == "code" or given.kind == "code":
        return False
    lines = {line.strip() for line in cell.source.splitlines()}
    headings = {line.strip() for line in given.source.splitlines() if line.startswith("#")}
    return bool(headings & lines) or given.source.strip() in cell.source


def _by_name(path: Path) -> dict[str, Cell]:
    try:
        cells = read_cells(path)
    except Unreadable as error:
        raise CourseworkError(f"cannot read {path}: {error}") from error
    # Before nbformat 4.5, cells had no ids.
    cells = [replace(cell, name=cell.name or f"given-{k}") for k, cell in enumerate(cells)]
    return {cell.name: cell for cell in cells}


def load(source: Path = SOURCE, release: Path = RELEASE) -> list[Assignment]:
    """Read every master and its student copy, which must hold the same visible checks."""
    found = []
    for path in masters(source):
        copy = release / path.name
        assignment = Assignment(path.stem, _by_name(path), _by_name(copy) if copy.exists() else {})
        for cell in parse(student_copy(path).encode()):
            given = assignment.handout.get(cell.name)
            needed = cell.is_check or cell.is_written or cell.is_setup
            if needed and (given is None or (cell.is_check and not given.same_text(cell))):
                raise CourseworkError(f"{copy} does not match its master; run 'make coursework'")
        found.append(assignment)
    return found
