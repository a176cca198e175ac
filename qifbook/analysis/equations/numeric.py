"""The firing-rate equations as dy/dt = f(t, y), in NumPy.

Each Lorentzian component of the currents, with its pole at η = η̄ − iΔ, has w = πτr + iv and

    τ dw/dt = i (η + A − w²) + B w,

where A and B are the coefficients of τ dV/dt = V² + B V + A + η that `Wiring` describes. The real
and imaginary parts are the two equations of chapter 5. The Jacobian is the same formula to first
order in a change of y, for which the tape gives the mechanisms' exact derivatives.
"""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Complexes, Floats
from ...model.currents import Current
from ...model.wiring.evaluation import evaluate_arrays
from ...model.wiring.wiring import Wiring
from ...rates.integrator import first_nodes
from ...state.initial import Initial, begin


class VectorField:
    """Where each variable lies in y, and how y moves."""

    def __init__(self, wiring: Wiring, currents: list[Current]) -> None:
        self.wiring, self.currents = wiring, currents
        self.poles, self.shares, self.owner = wiring.nodes()
        self.labels: list[tuple[str, int]] = []  # each variable's name and population
        self.r_at, self.v_at = np.empty((2, len(self.owner)), dtype=int)
        self.slow_at = np.empty(len(wiring.slow), dtype=int)
        for p, places in enumerate(wiring.slow_places):
            components = np.flatnonzero(self.owner == p)
            for count, n in enumerate(components, 1):
                suffix = f"_{count}" if len(components) > 1 else ""
                self.r_at[n], self.v_at[n] = len(self.labels), len(self.labels) + 1
                self.labels += [("r" + suffix, p), ("v" + suffix, p)]
            is_first = {"s": bool(wiring.populations[p].synapse)}  # as in `Trace.to_dict`
            for name in sorted(places, key=lambda name: not is_first.get(name)):
                self.slow_at[places[name]] = len(self.labels)
                self.labels.append((name, p))
        self.names = [self.name(*label) for label in self.labels]
        if twice := [name for name, count in Counter(self.names).items() if count > 1]:
            raise ValueError(
                f"two variables would be named {twice[0]}; rename a population or a variable"
            )
        from scipy.sparse import csr_array  # slow to import

        links, size, nodes = wiring.links, wiring.size, len(self.owner)
        ends, shape = (links["target"], links["slot"]), (size, wiring.slots.count)
        self._drive, self._shunt = (csr_array((links[x], ends), shape) for x in ("drive", "shunt"))
        self._mean = csr_array((self.shares.real, (self.owner, np.arange(nodes))), (size, nodes))

    def name(self, variable: str, p: int) -> str:
        """Return the name of a variable of population `p`, as `to_dict` has it."""
        return f"{variable}_{self.wiring.names[p]}" if self.wiring.is_circuit else variable

    def vector(self, initial: Initial) -> Floats:
        """Return the y at which a run from `initial` starts."""
        wiring, y = self.wiring, np.empty(len(self.names))
        start = begin(wiring, initial)
        w = first_nodes(wiring, wiring.usual_system, start)[0]
        y[self.r_at], y[self.v_at] = w.real / (np.pi * wiring.tau[self.owner]), w.imag
        y[self.slow_at] = start.slow
        return y

    def _checked(self, y: ArrayLike) -> Floats:
        if len(self.wiring.delayed_signals):
            raise ValueError(
                f"equations with a delay, here of {self.wiring.longest_delay:g}, have no rhs or "
                "jacobian, since y does not hold the past; use simulate_rates, or replace the "
                "delay by a Synapse with a rise"
            )
        if np.shape(y)[:1] != (len(self.names),):
            raise ValueError(
                f"y must have a value for each of {_checks.show(self.names)}, got shape "
                f"{np.shape(y)}; make it with .vector(initial)"
            )
        return np.asarray(y, dtype=float)

    def _inputs(self, t: float, y: Floats) -> tuple[Any, ...]:
        """Return w, A and B at each pole, and the slow variables' slopes.

        The axes of `y` and of the results are the variable, the order and the column. Order 0 is
        a value, and order 1 its change.
        """
        wiring, size, shape = self.wiring, self.wiring.size, y.shape[1:]

        def times(matrix: Any, values: Floats) -> Floats:
            return (matrix @ values.reshape(len(values), -1)).reshape(size, *shape)

        slots = np.zeros((wiring.slots.count, *shape))
        slots[:size] = times(self._mean, y[self.r_at])
        slots[size : 2 * size] = v = times(self._mean, y[self.v_at])
        current = slots[2 * size : 3 * size]
        current[:, 0] = [[given._at(np.asarray(t, dtype=float))] for given in self.currents]
        slots[wiring.slopes["slot"]] = y[self.slow_at]
        evaluate_arrays(wiring.operations, slots)
        A = current + wiring.gap[:, None, None] * v + times(self._drive, slots)
        B = -times(self._shunt, slots)
        B[:, 0] -= wiring.gap[:, None]
        w = np.pi * wiring.tau[self.owner, None, None] * y[self.r_at] + 1j * y[self.v_at]
        return w, A[self.owner], B[self.owner], slots[wiring.slopes["slope"]]

    def _as_y(self, tau_dw: Complexes, slopes: Floats) -> Floats:
        tau = self.wiring.tau[self.owner, None]
        dy = np.empty((len(self.names), tau_dw.shape[1]))
        dy[self.r_at], dy[self.v_at] = tau_dw.real / (np.pi * tau**2), tau_dw.imag / tau
        dy[self.slow_at] = slopes
        return dy

    def derivative(self, t: float, y: ArrayLike) -> Floats:
        """Return f(t, y)."""
        y = self._checked(y)
        w, A, B, slopes = (x[:, 0] for x in self._inputs(t, y.reshape(len(y), 1, -1)))
        return self._as_y(1j * (self.poles[:, None] + A - w**2) + B * w, slopes).reshape(y.shape)

    def jacobian(self, t: float, y: ArrayLike) -> Floats:
        """Return the derivative of f(t, y) with respect to y."""
        if (y := self._checked(y)).size != len(self.names):
            raise ValueError(
                f"y must be one state for the Jacobian, got shape {y.shape}; pass one column"
            )
        y = y.reshape(-1, 1)
        size = 32.0 * len(y) * (self.wiring.slots.count + 4 * len(y))
        _checks.fits_in_memory(size, f"the Jacobian of {len(y)} variables", "use simulate_rates")
        changed = np.stack(np.broadcast_arrays(y, np.eye(len(y))), axis=1)
        (w, dw), (_, dA), (B, dB), (_, slopes) = (
            x.swapaxes(0, 1) for x in self._inputs(t, changed)
        )
        return self._as_y(1j * (dA - 2 * w * dw) + B * dw + dB * w, slopes)
