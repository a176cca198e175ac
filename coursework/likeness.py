"""Note which answers match the master's or another student's. No mark depends on this."""

import re
from collections import defaultdict

from .answers import Writing
from .notebooks import Cell
from .submissions import Submission

RUN, LEAST, SHARE = 5, 30, 0.85  # two answers share this many runs of words, and this part of them


def _runs(cells: list[Cell]) -> set[int]:
    code = (re.sub(r"#.*", "", c.source) if c.kind == "code" else c.source for c in cells)
    words = re.findall(r"\w+", " ".join(code).casefold())
    return {hash(tuple(words[k : k + RUN])) for k in range(len(words) - RUN + 1)}


def _alike(first: dict[str, set[int]], second: dict[str, set[int]]) -> str:
    """Name the answers that match. Short ones, which honest work shares, count only together."""

    def match(a: set[int], b: set[int]) -> bool:
        return len(a & b) >= max(LEAST, SHARE * min(len(a), len(b)))

    names = [name for name, runs in first.items() if match(runs, second[name])]
    whole = not names and first == second and sum(map(len, first.values())) >= LEAST
    return "every answer" if whole else ", ".join(names)


def note(submissions: list[Submission], writings: list[Writing]) -> None:
    """Add the notes to the submissions."""
    classes = defaultdict(list)
    for one, own in zip(submissions, writings):
        if one.blank:
            one.notes.append("The handout is untouched.")
        elif one.assignment and one.cells:
            master, given = one.assignment.master, _runs(list(one.assignment.handout.values()))
            cells = {cell.name: [cell] for cell in one.assignment.named(one.cells)}
            cells |= {answer.part.name: answer.cells for answer in own.answers}
            runs = {n: _runs(cells.get(n, [])) - given for n, c in master.items() if c.is_answer}
            if names := _alike(runs, {name: _runs([master[name]]) - given for name in runs}):
                one.notes.append(f"Matches the master in {names}.")
            if any("BEGIN SOLUTION" in cell.source for cell in one.cells):
                one.notes.append("It holds the master's marker BEGIN SOLUTION.")
            classes[one.assignment.name].append((one, runs))
    for group in classes.values():
        for one, runs in group:
            matches = defaultdict(list)
            for other, theirs in group:
                partners = (one.who.group or one.who) == (other.who.group or other.who)
                if not partners and one.file != other.file and (names := _alike(runs, theirs)):
                    matches[names].append(other.student)
            one.notes += [f"Matches {', '.join(who)} in {names}." for names, who in matches.items()]
