"""The recent past of the signals that delayed connections carry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Floats, Ints
from ..._runtime import kernel


class History(NamedTuple):
    """One signal up to the present, at time zero, as polynomials in the time since each edge."""

    left: Floats  # (pieces,)
    powers: Floats  # (pieces, terms)

    @classmethod
    def constant(cls, value: float, duration: float) -> "History":
        """Return a past in which nothing changed for twice `duration`."""
        return cls(np.array([-2 * duration]), np.array([[value]]))

    def areas(self, t: Floats) -> Floats:
        """Return the integral between successive rising times `t`."""
        raised = self.powers / np.arange(1, self.powers.shape[1] + 1)

        def since_edge(piece: Ints, end: Floats) -> Floats:
            x = end - self.left[piece]
            return x * np.polynomial.polynomial.polyval(x, raised[piece].T, tensor=False)

        whole = since_edge(np.arange(len(self.left)), np.r_[self.left[1:], 0])
        piece = np.maximum(np.searchsorted(self.left, t, side="right") - 1, 0)
        return np.diff((np.cumsum(whole) - whole)[piece] + since_edge(piece, t))

    def reaching(self, delay: float) -> "History":
        """Return it with its mean value put before it, if it does not go `delay` back."""
        if self.left[0] <= -delay:
            return self
        mean = self.areas(np.r_[self.left[0], 0]) / -self.left[0]
        first = mean * np.eye(1, self.powers.shape[1])
        return History(np.r_[-2 * delay, self.left], np.vstack([first, self.powers]))


class Past(NamedTuple):
    """The histories of several signals during a run, with room for a kernel to add pieces."""

    left: Floats  # (signals, room)
    powers: Floats  # (signals, room, terms)
    used: Ints  # (signals,)

    @classmethod
    def of(cls, histories: Sequence[History], now: float, terms: int, room: int) -> "Past":
        """Lay out `histories` that end at `now`, with `room` for more pieces of `terms` terms."""
        used = np.array([len(history.left) for history in histories], dtype=np.int64)
        shape = len(used), used.max() + room + 1
        terms = max(terms, *(history.powers.shape[1] for history in histories))
        size = 8.0 * shape[0] * shape[1] * (terms + 1)
        _checks.fits_in_memory(size, "the past of the delayed signals", "shorten the delays")
        past = cls(np.empty(shape), np.empty((*shape, terms)), used)
        for k, history in enumerate(histories):
            past.left[k, : used[k]], past.powers[k, : used[k]] = now + history.left, 0
            past.powers[k, : used[k], : history.powers.shape[1]] = history.powers
        return past

    def forget(self, before: float, room: int) -> "Past":
        """Drop the pieces that end by the time `before`, and make `room` for new ones."""
        return Past.of(self.histories(before, 0.0), 0.0, 1, room)

    def histories(self, since: float, now: float) -> list[History]:
        """Return each signal from the time `since`, with times counted from `now`."""
        kept = []
        for left, powers, used in zip(*self):
            needed = slice(max(int(np.searchsorted(left[:used], since, side="right")) - 1, 0), used)
            kept.append(History(left[needed] - now, powers[needed].copy()))
        return kept


@kernel(inner=True)
def piece_at(past: Past, signal: int, t: float) -> int:
    """Return the piece that holds the time `t`; beyond the present the last one goes on."""
    low, high = 0, past.used[signal]
    while high - low > 1:
        middle = (low + high) // 2
        if past.left[signal, middle] <= t:
            low = middle
        else:
            high = middle
    return low


@kernel(inner=True)
def recall(past: Past, signal: int, t: float) -> float:
    """Return a signal at the time `t`."""
    low = piece_at(past, signal, t)
    x, value = t - past.left[signal, low], 0.0
    for k in range(past.powers.shape[2] - 1, -1, -1):
        value = value * x + past.powers[signal, low, k]
    return value


@kernel(inner=True)
def remember(past: Past, signal: int, t: float, series: Floats, unit: float) -> None:
    """Begin a piece at `t`, or replace the one that begins there; `series` counts time in units."""
    piece = past.used[signal]
    piece -= past.left[signal, piece - 1] == t
    past.left[signal, piece], past.used[signal], factor = t, piece + 1, 1.0
    for k in range(past.powers.shape[2]):
        past.powers[signal, piece, k] = series[k] * factor if k < len(series) else 0.0
        factor /= unit
