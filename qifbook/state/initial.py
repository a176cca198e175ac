"""Turn the many forms of ``initial=`` into the state of every variable."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from ..model.distributions import Distribution, Lorentzian
from ..model.wiring.past import History
from ..model.wiring.populations import is_list, is_nested
from ..model.wiring.wiring import Wiring
from .carrying import carried
from .equilibrium.mechanisms import MechanismTape
from .equilibrium.self_consistency import Equilibrium
from .instant import State
from .rest import default_start, stationary
from .trace import CircuitTrace, Trace


class Start:
    """An `initial` that also sets slow variables, such as a synapse's ``s``.

    Parameters
    ----------
    r : float
        Firing rate, zero or more, in the inverse unit of `tau`.
    v : float
        Mean voltage, dimensionless.
    **slow : float
        Slow variables by their names in `Trace.slow`, and ``s_rising`` for the first stage of a
        synapse with a rise. Those left out start at their steady values for this r and v,
        without external current.
    """

    def __init__(self, r: float, v: float, **slow: float) -> None:
        self.r, self.v = _checks.nonnegative("r", r, "pass the rate first"), _checks.real("v", v)
        self.slow = {name: _checks.real(name, value) for name, value in slow.items()}

    def __repr__(self) -> str:
        values = {"r": self.r, "v": self.v, **self.slow}
        return f"Start({', '.join(f'{name}={value:g}' for name, value in values.items())})"


class OnCycle:
    """A motion that repeats. As an `initial` it stands for its `trace`, which ends as it began."""

    @property
    def trace(self) -> Any:
        """One period."""
        raise NotImplementedError


_OneInitial: TypeAlias = Equilibrium | OnCycle | Start | Trace | Distribution | ArrayLike | None
Initial: TypeAlias = _OneInitial | Mapping[str, _OneInitial] | Sequence[_OneInitial]


class InitialCondition(NamedTuple):
    """Where a run starts."""

    states: list[State]
    slow: Floats  # in the order of `Wiring.slow`
    histories: list[History]  # in the order of `Slots.sent`
    slots: Floats  # what the mechanisms make of it


def same_shape(first: Distribution, second: Distribution) -> bool:
    """Tell whether two distributions differ by no more than a shift."""
    if first == second:
        return True
    (a, p), (b, q) = first._nodes(), second._nodes()
    return len(a) == len(b) and bool(
        np.allclose(a - first.center, b - second.center, rtol=0, atol=1e-9 * first.width)
        and np.allclose(p, q, rtol=0, atol=1e-12)
    )


def _from_steady(wiring: Wiring, p: int, steady: Equilibrium) -> State:
    names, index = steady._wiring.names, steady._wiring.index
    if steady._wiring.is_circuit and (len(names) != wiring.size or wiring.names[p] not in index):
        raise ValueError(
            f"initial must have the model's populations, got a steady state of {names}; "
            "take it from steady_states(model), or pass (r, v)"
        )
    state = stationary(steady, index[wiring.names[p]] if len(names) > 1 else 0)
    assert state.stationary
    rest, earlier = state.stationary, steady._wiring
    if earlier.model == wiring.model:
        if earlier.names == wiring.names:
            return state
        # The same circuit in another order, which numbers the sources of its links differently.
        widths = {}
        for row, width in rest.widths.items():
            parallel, source = divmod(row, wiring.size)
            widths[wiring.index[names[source]] + wiring.size * parallel] = width
        return replace(state, stationary=rest._replace(widths=widths))
    has_same_neurons = (
        same_shape(state.eta or wiring.eta[p], wiring.eta[p])
        and not (p in wiring.spread_links["target"] or rest.widths)
        and rest.cauchy_noise == wiring.cauchy_noise[p]
    )
    return state if has_same_neurons else replace(state, stationary=None, eta=None)


def _labels(row: Any) -> list[Any]:
    """Return the names of the entries of a table's row, or nothing."""
    if hasattr(row, "keys"):
        return list(row.keys())
    return list(
        getattr(row, "_fields", None) or getattr(getattr(row, "dtype", 0), "names", 0) or ()
    )


def _from_numbers(tau: float, initial: Any) -> State:
    """Read a pair (r, v), or one voltage for each neuron."""
    if type(initial) is tuple and [type(x) in (float, int) for x in initial] == [True, True]:
        r = _checks.nonnegative("the rate in initial", initial[0], "pass (r, v), the rate first")
        return State(
            complex(math.pi * tau * r, _checks.real("the voltage in initial", initial[1])), tau
        )
    if {"r", "v"} <= set(labels := _labels(initial)):
        if len(labels) > 2:
            raise ValueError(
                f"initial must not be a row of a table, got one with the columns {labels}; "
                "pass Start(r, v, s=...) with the variables that you want to set"
            )
        initial = [list(initial)[labels.index(name)] for name in "rv"]
    values = _checks.reals("initial", initial) if np.iterable(initial) else np.empty(0)
    if values.shape == (2,):
        return _from_numbers(tau, tuple(values.tolist()))
    if values.ndim == 1 and values.size:
        return State(complex(0, np.median(values)), tau, voltages=values)
    raise TypeError(
        f"initial must be a steady state, a pair (r, v), a Start or an earlier result, got "
        f"{_checks.show(initial)}; network and density also take a distribution of voltages"
    )


def _one(wiring: Wiring, p: int, initial: Any) -> State:
    tau = wiring.populations[p].tau
    if type(initial) is tuple:
        return _from_numbers(tau, initial)
    if isinstance(initial, Equilibrium):
        return _from_steady(wiring, p, initial)
    if isinstance(initial, Start):
        return State(complex(np.pi * tau * initial.r, initial.v), tau, initial.slow)
    if isinstance(initial, OnCycle):
        initial = initial.trace
    if isinstance(initial, Trace):
        return initial._as_start()
    if isinstance(initial, Lorentzian):
        return State(complex(initial.width, initial.center), tau)
    if isinstance(initial, Distribution):
        points, weights = initial._nodes()
        half_width = max(float((1j * weights @ points).real), 0.0)
        return State(complex(half_width, initial.center), tau, voltages=initial)
    return _from_numbers(tau, initial)


def _refuse_unclear(wiring: Wiring, value: Any) -> None:
    """Refuse what holds a start for each population, but would be read in another way."""
    size, remedy = wiring.size, "for arrays of r and of v pass list(zip(r, v))"
    is_flat = (hasattr(value, "iloc") or is_list(value)) and not is_nested(value)
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    if hasattr(value, "columns"):
        reason = "a table"
    elif is_pair and size == 2 and all(getattr(part, "shape", None) == (2,) for part in value):
        reason = "two arrays, which may be r and v or a pair for each population"
        remedy += ", and otherwise a list of tuples"
    elif is_flat and wiring.matrix is not None and len(value) == size > 2:
        reason = "one number for each population, which would be read as voltages of neurons"
        remedy += f", and for voltages [voltages] * {size}"
    elif is_nested(value) and len(value) != size:
        raise ValueError(
            f"initial must list a value for each of the {size} populations, got {len(value)}; "
            f"a dict by name may leave some out; {remedy}"
        )
    else:
        return
    raise ValueError(f"initial or near must not be {reason}, got {_checks.show(value)}; {remedy}")


def _shares(wiring: Wiring, initial: Any) -> list[Any]:
    """Return each population's own `initial`. A flat list of numbers is one for all."""
    if wiring.is_circuit:
        _refuse_unclear(wiring, initial)
    elif isinstance(initial, Mapping):
        raise TypeError(
            f"initial must not be a dict for a single Population, got {_checks.show(initial)}; "
            "pass the value itself, or Start(r, v, ...)"
        )
    is_listed = wiring.is_circuit and is_nested(initial)
    return wiring.each("initial", initial, None, is_listed=is_listed)


def _check_names(wiring: Wiring, values: list[Any]) -> None:
    """Refuse a `Start` that names a variable which none of its populations has."""
    names: dict[Start, list[str]] = defaultdict(list)
    for start, places in zip(values, wiring.slow_places):
        if isinstance(start, Start):
            names[start] += places
            for name, value in start.slow.items():
                if name in places and wiring.slow[places[name]].source >= 0:
                    _checks.nonnegative(name, value, "a synapse's activation is a rate")
    for start, known in names.items():
        if start.slow and not known:
            raise ValueError(
                f"initial={start} sets slow variables, but its population has none; "
                "give it a synapse or a feedback, or pass (r, v)"
            )
        for name in start.slow:
            _checks.choice("each variable of a Start", name, list(dict.fromkeys(known)))


def _complete(wiring: Wiring, states: list[State]) -> InitialCondition:
    """Put the slow variables and the past that `states` leave open at their steady values."""
    w, layout = np.array([state.w for state in states]), wiring.slots
    slots = inputs = np.concatenate([w.real / (np.pi * wiring.tau), w.imag, np.zeros(wiring.size)])
    slow = np.array([states[x.population].slow.get(x.name, np.nan) for x in wiring.slow])
    if layout.operations:
        r, v, current = np.split(inputs[None], 3, axis=1)
        tape, count = MechanismTape(wiring), len(layout.variables)
        variables = tape.at_rest(r, v, current, given=slow[:count])
        slow[:count], slots = variables[0], tape.slots(r, v, current, variables)[0]
    # Like w, whatever is a rate keeps its size in units of 1/τ.
    factors = [state.tau / tau for state, tau in zip(states, wiring.tau)]
    for k, stage in enumerate(layout.stages, len(layout.variables)):
        slow[k] = slots[stage.source] if np.isnan(slow[k]) else factors[stage.population] * slow[k]
    histories = []
    for ((p, name), slot), delay in zip(layout.sent.items(), wiring.delays.tolist()):
        if name in states[p].past:
            left, powers = states[p].past[name]
            histories.append(History(left, factors[p] * powers).reaching(delay))
        else:
            histories.append(History.constant(slots[slot], delay))
    return InitialCondition(states, slow, histories, slots)


def begin(wiring: Wiring, initial: Initial) -> InitialCondition:
    """Return where a run starts; whatever `initial` leaves out starts by default."""
    if isinstance(initial, OnCycle):
        initial = initial.trace
    if isinstance(initial, CircuitTrace) and sorted(initial) != sorted(wiring.names):
        raise ValueError(
            f"initial must have the model's populations, got {initial}; "
            'pick them by name, as in trace["e"]'
        )
    values = _shares(wiring, initial)
    _check_names(wiring, values)
    given = [p for p, value in enumerate(values) if value is not None]
    default = default_start(wiring, given) if len(given) < wiring.size else []
    states = [default[p] if x is None else _one(wiring, p, x) for p, x in enumerate(values)]
    return _complete(wiring, carried(wiring, states))


def require_lorentzian(state: State, solver: str) -> None:
    """Refuse a start that `solver` cannot represent, unless (r, v) can stand for it."""
    if state.voltages is not None:
        raise ValueError(
            f"{solver} cannot start from initial={_checks.show(state.voltages)}; pass a pair "
            "(r, v) or Start(r, v, s=...), or use simulate_density for a distribution of "
            "voltages and simulate_network for an array of them"
        )
    if state.eta is not None and not isinstance(state.eta, Lorentzian):
        raise ValueError(
            f"initial comes from a run with eta={state.eta}, whose state is more than (r, v); "
            "carry on with the same solver, settings and shape of eta, or pass a pair (r, v)"
        )
    if state.noise:
        _checks.warn(
            f"initial comes from a run with noise={state.noise:g}, whose voltages are not "
            f"Lorentzian, and {solver} keeps only its r and v; discard the first few tau, carry "
            "on with the same solver, or pass Start(r, v, ...) to say that this is what you mean"
        )
