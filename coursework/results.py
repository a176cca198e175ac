"""One row of the marks: what was computed, and what the instructor decided."""

from dataclasses import dataclass, field

from .notebooks import Cell
from .submissions import Submission

SCORES = ("code", "written", "total")


@dataclass
class Result:
    """The marks for one submission. A score that nobody has set is None."""

    submission: Submission
    code: float | None = None
    written: float | None = None
    waiting: int = 0  # written parts with no mark yet
    feedback: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # For each check and written part, by name: the student's answer, its mark and the comment.
    parts: dict[str, tuple[list[Cell], float | None, str]] = field(default_factory=dict)
    elsewhere: list[Cell] = field(default_factory=list)

    overruled: dict[str, float] = field(default_factory=dict)  # by the name of the score
    penalty: float = 0.0
    comment: str = ""
    counts: bool = True  # false for the other files, where a student handed in several
    undecided: bool = False

    @property
    def out_of(self) -> tuple[float, float]:
        """The points for code, and for the written parts."""
        if not (assignment := self.submission.assignment):
            return 0.0, 0.0
        return sum(c.points for c in assignment.checks), sum(c.points for c in assignment.written)

    def computed(self, score: str) -> float | None:
        """Return a score as it would be, had the instructor not typed over that one."""
        if score != "total":
            return getattr(self, score)
        code, written = self.score("code"), self.score("written")
        return None if code is None or written is None else max(code + written - self.penalty, 0)

    def score(self, score: str) -> float | None:
        return self.overruled.get(score, self.computed(score))

    @property
    def status(self) -> str:
        if not self.counts:
            return "choose a file" if self.undecided else "not counted"
        return self.submission.status or ("see notes" if self.notes else "ok")

    @property
    def final(self) -> float | None:
        """The mark that goes back to the student, if it is settled."""
        return self.score("total") if self.counts and self.submission.assignment else None
