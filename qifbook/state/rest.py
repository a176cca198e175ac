"""Starting a run from a steady state, and the start that a run takes by default.

In a steady state each neuron has its own stationary density, a Lorentzian with
``w = √(u + η - η̄) - iB/2``; see `equilibrium.self_consistency`. A run that started exactly on an
unstable state would stay there, so by default its neurons are then settled at a slightly other u.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..model.wiring.wiring import Wiring
from .equilibrium import linear
from .equilibrium.equilibria import lowest
from .equilibrium.self_consistency import Equilibrium, SelfConsistency, response
from .instant import State, Stationary


def stationary(state: Equilibrium, p: int) -> State:
    """Return population `p` of a steady state."""
    m = state._wiring
    links = m.spread_links[m.spread_links["target"] == p]
    widths = dict(zip(links["row"].tolist(), -links["drive"].imag * state._slots[links["sent"]]))
    rest = Stationary(state._u[p], state._leak[p], m.noise[p], widths, m.cauchy_noise[p])
    slow = {name: float(state._slots[m.slow[k].slot]) for name, k in m.slow_places[p].items()}
    w = complex(np.pi * m.tau[p] * state._r[p], state._v[p])
    return State(w, m.tau[p], slow, identities=m.identities[p], stationary=rest, eta=m.eta[p])


def _push_needed(state: Equilibrium) -> float:
    """Return by what fraction to displace `state`, so that no run stays balanced on it."""
    m = state._wiring
    if not (m.is_coupled or m.slots.variables):
        return 0.0
    growth = linear.growth(state)
    is_rough = m.has_contour and m.noise.any()
    is_sure = growth < -0.02 * linear.frequency(state) if is_rough else growth <= 0
    return 0.05 if growth > 0 else 0.0 if is_sure else 1e-3


def _displaced(state: Equilibrium, fraction: float) -> Equilibrium:
    """Settle the neurons at other inputs, unequal so that no symmetry holds them either."""
    m = state._wiring
    u = state._u - fraction * (abs(state._u) + m.spread) * np.cos(2.4 * np.arange(m.size))
    widened = u[:, None] - 1j * m.cauchy_noise[:, None]
    w = np.array([response(m.shape[p], m.noise[p], widened[p])[0][0] for p in range(m.size)])
    r = np.maximum(w.real, 0) / (np.pi * m.tau)
    return replace(state, _u=u, _r=r, _v=w.imag - state._leak / 2)


# The search takes longer than a run of the rate equations. The keys are weak, because a circuit's
# wiring may be large and serves a single call.
_found: WeakKeyDictionary[Wiring, tuple[list[State], list[State]]] = WeakKeyDictionary()


def _lowest(wiring: Wiring) -> tuple[list[State], list[State]]:
    """Return the lowest steady state without input, and it again or a state beside it."""
    rest = lowest(SelfConsistency(wiring, np.zeros(wiring.size)))
    moved = _displaced(rest, fraction) if (fraction := _push_needed(rest)) else rest
    at = [stationary(rest, p) for p in range(wiring.size)]
    return at, [stationary(moved, p) for p in range(wiring.size)] if fraction else at


def default_start(wiring: Wiring, given: list[int]) -> list[State]:
    """Return the lowest steady state without input or, if that is unstable, a state beside it.

    Populations need no push if each is driven by one whose start is `given`.
    """
    rows = wiring.links["row"]
    driven = (
        wiring.links["target"][(rows >= 0) & np.isin(rows % wiring.size, given)] if given else ()
    )
    if wiring not in _found:
        _found[wiring] = _lowest(wiring)
    at, beside = _found[wiring]
    return at if len({*given, *driven}) == wiring.size else beside
