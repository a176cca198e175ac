"""Tell a mechanism that runs away from one that merely grows, and name its variables.

A timer or a count of spikes grows for ever, but no faster than the time. So each variable is
measured against what steady growth would explain: its size at the start, plus the elapsed time
times its first slope. What the mechanisms feed to the neurons is measured against the model's own
voltages. Size alone is no fault, so a solver asks here only once it is in trouble.
"""

from typing import NoReturn

import numpy as np

from ..._checks import Floats
from .wiring import Wiring

_HUGE = 1e4  # times what steady growth would explain


class RunawayCheck:
    """The mechanisms of a run that began at the time `t0` with these values of the `slots`."""

    def __init__(self, wiring: Wiring, slots: Floats, t0: float) -> None:
        self.wiring, self.t0 = wiring, t0
        self.first = slots if len(slots) else np.zeros(wiring.slots.count)

    def _growth(self, values: Floats, t: float, least: float) -> Floats:
        """Return each variable over what steady growth explains: `least` per τ or more."""
        variables, elapsed = self.wiring.slots.variables, t - self.t0
        first = np.abs(np.nan_to_num(self.first))
        explained = [abs(x.guess) + first[x.slot] + first[x.slope] * elapsed for x in variables]
        least *= 1 + elapsed / self.wiring.tau.min()
        return np.abs(values[: len(variables)]) / (np.array(explained) + least)

    def _is_overwhelming(self, slots: Floats, t: float) -> bool:
        """Tell whether a mechanism's current or conductance dwarfs the rest of the model."""
        wiring = self.wiring
        links = wiring.links[wiring.links["row"] < 0]
        scale = 1 + wiring.usual_system.scale[links["target"]]
        usual = np.where(links["shunt"], scale, scale**2) + np.abs(self.first[links["slot"]])
        usual *= 1 + (t - self.t0) / wiring.tau.min()
        return bool(np.any(np.abs(slots[links["slot"]]) > _HUGE * usual))

    def check(self, values: Floats, slots: Floats, t: float) -> None:
        """Raise if the variables' `values`, or their effects among the `slots`, have run away."""
        if np.any(self._growth(values, t, 1.0) > _HUGE) or self._is_overwhelming(slots, t):
            self.fail(values, t)

    def fail(self, values: Floats, t: float) -> NoReturn:
        """Raise, naming the variables that have grown most, or all if none has."""
        growth = self._growth(values, t, 1.0)
        suspects = ~(growth < _HUGE), growth > 2, self._growth(values, t, 1e-12) > 100
        named = next((found for found in suspects if found.any()), np.full(len(growth), True))
        states = [
            f"{variable.name}={value:.3g}"
            + f" in {self.wiring.names[variable.population]!r}" * self.wiring.is_circuit
            for variable, value, is_named in zip(self.wiring.slots.variables, values, named)
            if is_named
        ]
        where = ", at " * bool(states) + ", ".join(states[:6]) + ", …" * (len(states) > 6)
        raise ValueError(
            f"a Feedback runs away to infinity or is undefined near t={t:.6g}{where}; "
            "check its signs, that each variable decays, and that divisors and the arguments "
            "of log, sqrt and fractional powers stay away from zero"
        )
