"""Carry slow variables and pasts from one model to another, by what they belong to.

A name such as ``s_2`` depends on the order in which a model was written, so it cannot say which
variable is meant. A variable belongs to a feedback, or to the connections that it serves:

1. It takes over from the variable of its kind on the same connection, or from the feedback's
   variable of the same name. Among several, it takes the one whose parameters are most alike.
2. Failing that, it takes over from one that obeyed the very same equation.
3. Otherwise it is new, and starts at rest.

Where these leave a choice or contradict each other, there is a warning.
"""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .. import _checks
from ..model.feedback import Feedback
from ..model.population import Population
from ..model.wiring.slots import Identity
from ..model.wiring.wiring import Wiring
from .instant import State

_Likeness = tuple[bool, int]  # whether two variables obey one equation; their equal parameters


@lru_cache(maxsize=256)
def _probed(feedback: Feedback, tau: float) -> dict[str, tuple[str, ...]]:
    """Return each variable's slope at two arbitrary points, which no respelling changes."""
    wiring, names = Wiring(Population(0, tau=tau, feedback=feedback)), feedback._equations.names
    r, v, current, value = np.array([[0.7, 0.2], [-0.6, 1.3], [0.9, -0.4], [0.37, 1.6]])[..., None]
    slots = wiring.evaluate(r[None], v[None], current[None], np.tile(value, len(names))[None])[0]
    slopes = slots[:, wiring.slopes["slope"]].T
    return {name: tuple(f"{x:.9e}" for x in slope) for name, slope in zip(names, slopes)}


def _equation(variable: Identity, tau: float) -> object:
    """Return something that is equal for two variables if they obey the same equation."""
    if isinstance(variable.maker, Feedback):
        return _probed(variable.maker, tau)[variable.stem]
    return variable.stem, variable.maker


def _parameters(variable: Identity) -> tuple[object, ...]:
    maker = variable.maker
    return maker._equations.operations if isinstance(maker, Feedback) else maker


def _are_related(first: object, second: object) -> bool:
    """Tell whether two makers of variables differ in no more than their parameters."""
    if not (isinstance(first, Feedback) and isinstance(second, Feedback)):
        return True
    forms = [[(op.code, op.a, op.b) for op in x._equations.operations] for x in (first, second)]
    names = [getattr(maker, "_name", type(maker).__name__) for maker in (first, second)]
    return forms[0] == forms[1] or names[0] == names[1] != "<lambda>"


class _Matching:
    """The earlier variable that each of a population's `wanted` ones takes over from."""

    def __init__(self, wanted: tuple[Identity, ...], state: State) -> None:
        earlier = state.identities or ()
        self.equation = {one: _equation(one, state.tau) for one in (*wanted, *earlier)}
        self.doubtful: set[Identity] = set()
        self.values = state.slow
        self.source: dict[Identity, Identity] = {}

        offers: dict[Identity, list[Identity]] = defaultdict(list)
        old_places = self._by_place(earlier)
        for place, variables in self._by_place(wanted).items():
            for new, old in self._pair(variables, old_places[place]):
                offers[new].append(old)
        taken = {old for offered in offers.values() for old in offered}
        for new in wanted:
            same = [old for old in earlier if self.equation[old] == self.equation[new]]
            if isinstance(new.maker, Feedback):  # two feedbacks never share a variable
                same = [old for old in same if old not in taken or old in offers[new]]
            if candidates := offers[new] or same:
                best = self.source[new] = max(candidates, key=lambda old: self._likeness(new, old))
                is_sure = best in same or (not same and _are_related(new.maker, best.maker))
                if not is_sure or any(self._differ(best, old) for old in candidates):
                    self.doubtful.add(new)
        used = taken | set(self.source.values())
        left_over = {old.stem for old in earlier if old not in used}
        self.doubtful |= {new for new in wanted if new not in self.source and new.stem in left_over}

    @staticmethod
    def _by_place(variables: tuple[Identity, ...]) -> dict[object, list[Identity]]:
        """Group variables by their kind and each connection that they serve."""
        groups: dict[object, list[Identity]] = defaultdict(list)
        for variable in variables:
            # None stands for the place of a feedback, or of a synapse that drives nothing.
            for target in sorted(variable.targets) or [None]:  # type: ignore[list-item]
                groups[variable.stem, isinstance(variable.maker, Feedback), target].append(variable)
        return groups

    def _likeness(self, new: Identity, old: Identity) -> _Likeness:
        equal = sum(a == b for a, b in zip(_parameters(new), _parameters(old)))
        return self.equation[new] == self.equation[old], equal

    def _differ(self, first: Identity, second: Identity) -> bool:
        """Tell whether it matters which of two earlier variables, or pasts, is taken."""
        return first != second and self.values.get(first.name) != self.values.get(second.name, "")

    def _pair(self, news: list[Identity], olds: list[Identity]) -> list[tuple[Identity, Identity]]:
        """Pair the variables of one place, the most alike first."""
        open_pairs = {(new, old): self._likeness(new, old) for new in news for old in olds}
        pairs = []
        while open_pairs:
            new, old = max(open_pairs, key=open_pairs.__getitem__)
            pairs.append((new, old))
            best = open_pairs.pop((new, old))
            for rival in [pair for pair in open_pairs if pair[0] == new or pair[1] == old]:
                is_tied = open_pairs.pop(rival) == best
                is_other = self._differ(old, rival[1]) or rival[0].maker != new.maker
                if is_tied and is_other:
                    self.doubtful.add(new)
        return pairs


def _renamed(state: State, wanted: tuple[Identity, ...]) -> tuple[State, list[str]]:
    """Return `state` with the names of the `wanted` variables, and the doubts in words."""
    if state.identities is None:  # a `Start`, which has nothing but names to go by
        return state, [
            f"{named.name} is taken for the variable of {named.description}, and not for "
            f"{twin.name} of {twin.description}"
            for named in wanted
            if named.name == named.stem and named.name in state.slow
            for twin in wanted
            if twin.name.startswith(f"{named.stem}_") and twin.stem == named.stem
            if twin.name not in state.slow and not twin.name.startswith("s_delayed")
            if isinstance(twin.maker, Feedback) or not named.is_default
        ]
    if state.identities == wanted:
        return state, []
    matching = _Matching(wanted, state)
    names = {new.name: old.name for new, old in matching.source.items()} | {"r": "r"}
    slow = {new: state.slow[old] for new, old in names.items() if old in state.slow}
    past = {new: state.past[old] for new, old in names.items() if old in state.past}
    doubts = [
        f"{new.name}, of {new.description}, "
        + (f"takes over from {old.name}, of {old.description}" if old else "starts at rest")
        for new, old in ((new, matching.source.get(new)) for new in wanted)
        if new in matching.doubtful
    ]
    return replace(state, slow=slow, past=past, identities=wanted), doubts


def carried(wiring: Wiring, states: list[State]) -> list[State]:
    """Return each population's state, with its slow variables named as `wiring` names them."""
    if not any(wiring.identities):
        return states
    pairs = [_renamed(state, wanted) for state, wanted in zip(states, wiring.identities)]
    doubts = [
        f"in {name!r}, " * bool(name) + doubt
        for name, (_, found) in zip(wiring.names, pairs)
        for doubt in found
    ]
    if doubts:
        others = f", with {len(doubts) - 1} more such doubts" * (len(doubts) > 1)
        _checks.warn(
            f"it is unclear which slow variables initial means: {doubts[0]}{others}; to be sure, "
            "pass Start(r, v, ...) with a value for each of them, named as in a result's .slow"
        )
    return [state for state, _ in pairs]
