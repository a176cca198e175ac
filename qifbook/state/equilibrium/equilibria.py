"""The search for steady states: all of them, the lowest, or the one near a guess.

The self-consistency equation is u = G(u), where G gives the inputs that the inputs u produce.
Chapter 6, "Finding the steady states", draws its roots for one population. Three methods seek them:

=================  ==============================================================================
Newton's method    finds saddles too, but only from nearby, so it is given many starts
relaxation         implicit steps of du/dt = G(u) - u, which grow until they are Newton's
iteration          u ← u + pace·(G(u) - u), which needs no Jacobian and suits a large circuit
=================  ==============================================================================
"""

from typing import NoReturn

import numpy as np

from ... import _checks
from ..._checks import Floats
from .matrices import interruptible
from .newton import newton
from .self_consistency import Equilibrium, SelfConsistency
from .switches import GRID, find_switches, onto_nearest_switch, onto_switches

MOST = 256  # states that a search will list
_WORK = 1e6  # starts times squared unknowns that one round of a search may take


def _newton_roots(equation: SelfConsistency, starts: Floats, is_patient: bool = False) -> Floats:
    """Return the roots that Newton's method reaches from rows of unknowns."""

    def work(x: Floats) -> Floats:
        best, converged = newton(
            lambda y, _: equation.linearised(y),
            x,
            scale=equation.per_unknown(equation.scale, np.nan),
            admissible=equation.admissible,
            solve=equation.solve,
            is_patient=is_patient,
        )
        return best[converged]

    return equation.in_batches(work, starts)


def _starts(equation: SelfConsistency, u: Floats) -> Floats:
    return equation.in_batches(equation.complete, u)


def _random_inputs(equation: SelfConsistency, most: float) -> Floats:
    size, count = equation.wiring.size, int(np.clip(_WORK / equation.size**2, 4, most))
    return equation.grid(np.random.default_rng(0).uniform(-1, 1, (count, size)))


def _relax(equation: SelfConsistency, u: Floats) -> Floats:
    """Return the roots that the inputs `u` drift to when each follows what it produces.

    Unlike Newton's method this finds no saddles, but it does not get stuck in many dimensions.
    """

    @np.errstate(all="ignore")
    def work(x: Floats) -> Floats:
        pace, before = np.full(len(x), 0.7), None
        for _ in range(60):
            residual, entries, size = equation.linearised(x)
            miss = np.max(abs(residual) / size, axis=-1)
            if not np.any(miss > 1e-4):
                break
            if before is not None:
                pace = np.clip(pace * np.fmin(before / miss, 4), 0.3, 1e6)
            entries[:, : equation.inputs] += 1 / pace[:, None]  # the diagonal is listed first
            x, before = equation.admissible(x - equation.solve(entries, residual)), miss
        return x

    return _newton_roots(equation, equation.in_batches(work, _starts(equation, u)))


def _silence(equation: SelfConsistency) -> Floats:
    """Return the inputs while no population fires, as one row."""
    m = equation.wiring
    return (m.center + m.offset + equation.current)[None]


@np.errstate(all="ignore")
def _iterate(equation: SelfConsistency) -> tuple[Floats, bool]:
    """Iterate from silence; return one row of unknowns, and whether the inputs stand still.

    Each unknown has a pace of its own, which is halved when it overshoots. On a steep switch that
    acts as bisection.
    """
    x = _starts(equation, _silence(equation))
    pace, before = np.ones_like(x), np.zeros_like(x)
    for _ in range(3000):
        produced, size = equation.iterated(x)
        miss, is_variable = produced - x, np.isinf(size)
        # On a steep switch the miss stays large, while the steps shrink to nothing.
        if np.all(abs(pace * miss if equation.tape else miss) <= 1e-14 * size):
            return np.where(is_variable, produced, x), True
        pace = np.where(miss * before < 0, pace / 2, np.minimum(1.2 * pace, 1))
        x, before = np.where(is_variable, produced, x + pace * miss), miss
        if np.isnan(x).any():
            break
    return x, False


@np.errstate(all="ignore")
def _on_a_family(equation: SelfConsistency, x: Floats) -> Floats:
    """Return the state nearest to `x` among those that a symmetry makes alike, or no row.

    Along such a family, as for a bump on a ring, the Jacobian is singular and Newton's steps are
    rounding errors divided by nothing. These steps leave that direction out.
    """
    for _ in range(20):
        residual, jacobian, size = equation(x)
        if not np.isfinite(jacobian).all():
            break
        x = equation.admissible(
            x - interruptible(np.linalg.lstsq, jacobian[0], residual[0], 1e-6)[0]
        )
        if np.all(abs(residual) <= 1e-10 * size):
            return x
    return x[:0]


def _too_many(equation: SelfConsistency) -> NoReturn:
    raise ValueError(
        f"this circuit of {equation.wiring.size} populations has too many steady states to list "
        f"(the limit is {MOST}); pass a guess, as in steady_states(model, near=(r, v)) or with a "
        "dict of such pairs by name, to get the one state near it"
    )


def _distinct(equation: SelfConsistency, roots: Floats) -> Floats:
    """Drop repeated rows; a double root is known only to the square root of the rounding."""
    m, kept = equation.wiring, []
    typical = np.abs(roots[:, equation.inputs :]).max(axis=0, initial=0)
    slack = equation.per_unknown(1e-6 * m.spread + 1e-20 * equation.scale, 1e-5 * typical + 1e-12)
    while len(roots):
        same = np.all(abs(roots - roots[0]) <= 1e-6 * abs(roots[0]) + slack, axis=-1)
        first = roots[same][:32]
        residuals = equation.in_batches(lambda x: equation.linearised(x)[0], first)
        kept.append(first[np.argmin(abs(residuals).sum(axis=-1))])
        roots = roots[~same]
        if len(kept) > MOST:
            _too_many(equation)
    return np.array(kept).reshape(-1, equation.size)


def _between(equation: SelfConsistency, roots: Floats) -> Floats:
    """Return starts between neighbouring roots, where a saddle with a narrow basin may lie."""
    inputs = roots[:, : equation.wiring.size] / equation.scale
    first, second = np.triu_indices(len(roots), 1)
    distance = np.concatenate([abs(inputs[k + 1 :] - u).sum(axis=1) for k, u in enumerate(inputs)])
    pairs = int(np.clip(_WORK / equation.size**2 / 7, 3, 1500))
    near = np.argsort(distance, kind="stable")[:pairs]
    mix = np.linspace(0.02, 0.98, 7)[:, None, None]
    return (mix * roots[first[near]] + (1 - mix) * roots[second[near]]).reshape(-1, equation.size)


def _sorted(equation: SelfConsistency, roots: Floats) -> list[Equilibrium]:
    if not len(roots):
        guesses = ", or change the guess of its Feedback" * bool(equation.wiring.slots.variables)
        raise ValueError(
            f"found no steady state of {equation.wiring.model}; to simulate it, pass "
            f"initial=(r, v){guesses}"
        )
    states = [equation.equilibrium(x) for x in roots]
    return sorted(states, key=lambda state: (state._r.sum(), state._u.real.sum()))


def all_states(equation: SelfConsistency, effort: float = 1.0) -> list[Equilibrium]:
    """Return the steady states that a dense set of starts finds, by rising rate.

    `effort` scales the number of starts for a circuit.
    """
    size = equation.wiring.size
    if size == 1:
        u, roots = equation.grid(GRID[:, None]), np.empty((0, equation.size))
    else:
        u = _random_inputs(equation, effort * min(100 * 3 ** min(size, 4), 8000))
        roots = _distinct(equation, _relax(equation, u[:64]))
        if len(roots) > 0.7 * len(u[:64]) and size > 5:  # nearly every start finds a new one
            _too_many(equation)
    starts = _starts(equation, np.vstack([u, _silence(equation)]))
    if switches := find_switches(equation):
        if size == 1:
            starts = np.vstack([starts, switches.x[switches.is_near[:, 0]]])
        else:
            moved = onto_switches(equation, switches, starts)
            starts = np.vstack([starts, moved, _iterate(equation)[0]])
    roots = _distinct(equation, np.vstack([roots, _newton_roots(equation, starts)]))
    for _ in range(4 if len(roots) > 1 else 0):
        more = _between(equation, roots)
        if switches and size > 1:
            more = np.vstack([more, onto_switches(equation, switches, more)])
        known, roots = (
            len(roots),
            _distinct(equation, np.vstack([roots, _newton_roots(equation, more)])),
        )
        if len(roots) == known:
            break
    return _sorted(equation, roots)


def lowest(equation: SelfConsistency) -> Equilibrium:
    """Return the lowest steady state; beyond three populations, the one reached from silence."""
    size = equation.wiring.size
    if size <= 3:
        return all_states(equation, effort=0.1)[0]
    roots = last = np.empty((0, equation.size))
    if size > 30:
        last, is_still = _iterate(equation)
        if is_still:  # Newton's method sees to any variable that has no rest at a given rate
            roots = _newton_roots(equation, last) if equation.tape else last
    if not len(roots):
        roots = _relax(equation, _silence(equation))
    if not len(roots):
        roots = _newton_roots(
            equation, last if len(last) else _iterate(equation)[0], is_patient=True
        )
    if not len(roots):
        u = _random_inputs(equation, 64)
        roots = np.vstack([_relax(equation, u), _newton_roots(equation, _starts(equation, u))])
    return _sorted(equation, roots)[0]


def nearest(equation: SelfConsistency, r: Floats, v: Floats) -> Equilibrium:
    """Return the steady state with rates nearest to `r`, among those that (r, v) leads to."""
    m = equation.wiring
    x = np.pi * m.tau * r
    # Lorentzian currents give the rate r at the first input; the second also holds at r = 0.
    lorentzian = x**2 - np.minimum((m.spread / (2 * x + 1e-100)) ** 2, equation.scale)
    u = np.array([lorentzian, x**2 - (v - m.origin) ** 2])
    starts = _starts(equation, u)
    roots = [_newton_roots(equation, starts), _relax(equation, u)]
    if m.size > 3 and len(roots[0]) < len(starts) and equation.is_affordable_dense:
        roots += [_on_a_family(equation, start[None]) for start in starts]
    if switches := find_switches(equation):
        roots.append(
            _newton_roots(equation, onto_nearest_switch(equation, switches, starts[0])[None])
        )
    found = [equation.equilibrium(root) for root in np.vstack(roots)]
    if m.size <= 3:
        found += all_states(equation, effort=0.03)
    if not found:
        raise ValueError(
            f"found no steady state near the rates {_checks.show(r.tolist())}; let simulate_rates "
            "settle first, and pass its result as near"
        )
    return min(found, key=lambda state: float(np.sum((m.tau * (state._r - r)) ** 2)))
