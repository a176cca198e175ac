"""The search for steady states: all of them, the lowest, or the one near a guess."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ... import _checks
from ..._checks import Floats
from .newton import newton, solve
from .self_consistency import Equilibrium, SelfConsistency

MOST = 256  # states that a search will list
_WORK = 1e6  # starts times squared unknowns that one round of a search may take


def _in_batches(condition: SelfConsistency, work: Callable[[Floats], Floats], x: Floats) -> Floats:
    """Apply `work` to as many rows of `x` at a time as the memory allows."""
    m = condition.wiring
    nodes = sum(len(shape._nodes()[0]) + 160 for shape in m.shape) if m.has_contour else m.size
    each = 160 * (condition.size * (condition.size + m.slots.count // 8) + nodes)
    _checks.fits_in_memory(each, f"a steady state of {m.size} populations", "pass initial=(r, v)")
    batch = max(int(min(_checks.memory_limit() / 4, 5e7) / each), 1)
    return np.concatenate([work(x[k : k + batch]) for k in range(0, len(x), batch)])


def _roots(condition: SelfConsistency, starts: Floats) -> Floats:
    """Return the roots that Newton's method reaches from rows of unknowns."""
    scale = condition.per_unknown(condition.scale, np.nan)

    def work(x: Floats) -> Floats:
        best, converged = newton(lambda y, _: condition(y), x, scale, condition.admissible)
        return best[converged]

    return _in_batches(condition, work, starts)


def _starts(condition: SelfConsistency, u: Floats) -> Floats:
    return _in_batches(condition, condition.complete, u)


def _random_inputs(condition: SelfConsistency, most: float) -> Floats:
    size, count = condition.wiring.size, int(np.clip(_WORK / condition.size**2, 4, most))
    return condition.grid(np.random.default_rng(0).uniform(-1, 1, (count, size)))


def _relax(condition: SelfConsistency, u: Floats) -> Floats:
    """Return the roots that the inputs `u` drift to when each follows what it produces.

    Unlike Newton's method this finds no saddles, but it does not get stuck in many dimensions.
    """
    drag = np.diag(condition.per_unknown(np.ones(condition.wiring.size), 0))

    @np.errstate(all="ignore")
    def work(x: Floats) -> Floats:
        pace, before = np.full(len(x), 0.7), None
        for _ in range(60):
            residual, jacobian, size = condition(x)
            miss = np.max(abs(residual) / size, axis=-1)
            if not np.any(miss > 1e-4):
                break
            if before is not None:
                pace = np.clip(pace * np.fmin(before / miss, 4), 0.3, 1e6)
            step = solve(jacobian + drag / pace[:, None, None], residual)
            x, before = condition.admissible(x - step), miss
        return x

    return _roots(condition, _in_batches(condition, work, _starts(condition, u)))


def _uncoupled(condition: SelfConsistency) -> Floats:
    return (condition.wiring.center + condition.current)[None]


def _iterate(condition: SelfConsistency) -> Floats | None:
    """Relax from silence without a Jacobian, at a cost that follows the links; None on failure."""
    x, pace = condition.complete(_uncoupled(condition))[0], np.ones(condition.size)
    before, slack = np.zeros(condition.size), 1e-14 * condition.per_unknown(condition.scale, 0)
    for _ in range(3000):
        miss = condition.produced(x) - x
        if np.all(abs(miss) <= slack):
            return x
        pace = np.where(miss * before < 0, pace / 2, np.minimum(1.2 * pace, 1))  # it overshot
        x, before = x + pace * miss, miss
    return None


@np.errstate(all="ignore")
def _on_a_family(condition: SelfConsistency, x: Floats) -> Floats:
    """Return the state nearest to `x` among those that a symmetry makes alike, or no row.

    Along such a family, as for a bump on a ring, the Jacobian is singular and Newton's steps are
    rounding errors divided by nothing. These steps leave that direction out.
    """
    for _ in range(20):
        residual, jacobian, size = condition(x)
        if not np.isfinite(jacobian).all():
            break
        step = np.linalg.lstsq(jacobian[0], residual[0], rcond=1e-6)[0]
        x = condition.admissible(x - step)
        if np.all(abs(residual) <= 1e-10 * size):
            return x
    return x[:0]


def _too_many(condition: SelfConsistency) -> NoReturn:
    raise ValueError(
        f"this circuit of {condition.wiring.size} populations has too many steady states to list "
        f"(the limit is {MOST}); pass a guess, as in steady_states(model, near=(r, v)) or with a "
        "dict of such pairs by name, to get the one state near it"
    )


def _distinct(condition: SelfConsistency, roots: Floats) -> Floats:
    """Drop repeated rows; a double root is known only to the square root of the rounding."""
    m, kept = condition.wiring, []
    typical = np.abs(roots[:, condition.inputs :]).max(axis=0, initial=0)
    slack = condition.per_unknown(1e-6 * m.spread + 1e-20 * condition.scale, 1e-5 * typical + 1e-12)
    while len(roots):
        same = np.all(abs(roots - roots[0]) <= 1e-6 * abs(roots[0]) + slack, axis=-1)
        first = roots[same][:32]
        kept.append(first[np.argmin(abs(condition(first)[0]).sum(axis=-1))])
        roots = roots[~same]
        if len(kept) > MOST:
            _too_many(condition)
    return np.array(kept).reshape(-1, condition.size)


def _between(condition: SelfConsistency, roots: Floats) -> Floats:
    """Return starts between neighbouring roots, where a saddle with a narrow basin may lie."""
    first, second = np.triu_indices(len(roots), 1)
    distance = np.abs(roots[first] - roots[second])[:, : condition.wiring.size] @ (
        1 / condition.scale
    )
    near = np.argsort(distance, kind="stable")[
        : int(np.clip(_WORK / condition.size**2 / 7, 3, 1500))
    ]
    mix = np.linspace(0.02, 0.98, 7)[:, None, None]
    return (mix * roots[first[near]] + (1 - mix) * roots[second[near]]).reshape(-1, condition.size)


def _sorted(condition: SelfConsistency, roots: Floats) -> list[Equilibrium]:
    if not len(roots):
        guesses = ", or change the guess of its Feedback" * bool(condition.wiring.slots.variables)
        raise ValueError(
            f"found no steady state of {condition.wiring.model}; to simulate it, pass "
            f"initial=(r, v){guesses}"
        )
    states = [condition.equilibrium(x) for x in roots]
    return sorted(states, key=lambda state: (state._r.sum(), state._u.real.sum()))


def all_states(condition: SelfConsistency, effort: float = 1.0) -> list[Equilibrium]:
    """Return the steady states that a dense set of starts finds, by rising rate.

    `effort` scales the number of starts for a circuit.
    """
    size = condition.wiring.size
    if size == 1:
        u = condition.grid(np.linspace(-1, 1, 96)[:, None])
        roots = np.empty((0, condition.size))
    else:
        u = _random_inputs(condition, effort * min(100 * 3 ** min(size, 4), 8000))
        roots = _distinct(condition, _relax(condition, u[:64]))
        if len(roots) > 0.7 * len(u[:64]) and size > 5:  # nearly every start finds a new one
            _too_many(condition)
    starts = _starts(condition, np.vstack([u, _uncoupled(condition)]))
    roots = _distinct(condition, np.vstack([roots, _roots(condition, starts)]))
    for _ in range(4 if len(roots) > 1 else 0):
        known, more = len(roots), _roots(condition, _between(condition, roots))
        if len(roots := _distinct(condition, np.vstack([roots, more]))) == known:
            break
    return _sorted(condition, roots)


def lowest(condition: SelfConsistency) -> Equilibrium:
    """Return the lowest steady state; beyond three populations, the one reached from silence."""
    if condition.wiring.size <= 3:
        return all_states(condition, effort=0.1)[0]
    is_large = condition.wiring.size > 30 and not condition.wiring.slots.operations
    if is_large and (root := _iterate(condition)) is not None:
        return condition.equilibrium(root)
    roots = _relax(condition, _uncoupled(condition))
    if not len(roots):
        u = _random_inputs(condition, 64)
        roots = np.vstack([_relax(condition, u), _roots(condition, _starts(condition, u))])
    return _sorted(condition, roots)[0]


def nearest(condition: SelfConsistency, r: Floats, v: Floats) -> Equilibrium:
    """Return the steady state with rates nearest to `r`, among those that (r, v) leads to."""
    m = condition.wiring
    x = np.pi * m.tau * r
    # Lorentzian currents give the rate r at the first input; the second also holds at r = 0.
    lorentzian = x**2 - np.minimum((m.spread / (2 * x + 1e-100)) ** 2, condition.scale)
    u = np.array([lorentzian, x**2 - v**2])
    starts = _starts(condition, u)
    roots = [_roots(condition, starts), _relax(condition, u)]
    if m.size > 3 and len(roots[0]) < len(starts):
        roots += [_on_a_family(condition, own[None]) for own in starts]
    found = [condition.equilibrium(own) for own in np.vstack(roots)]
    if m.size <= 3:
        found += all_states(condition, effort=0.03)
    if not found:
        raise ValueError(
            f"found no steady state near the rates {_checks.show(r.tolist())}; let simulate_rates "
            "settle first, and pass its result as near"
        )
    return min(found, key=lambda state: float(np.sum((m.tau * (state._r - r)) ** 2)))
