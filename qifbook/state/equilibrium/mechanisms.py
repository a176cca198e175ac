"""The mechanisms of a steady state: their derivatives, their rest, and where they switch.

A mechanism's variables z obey ``dz/dt = g(r, v, I, z)``, as in chapter 13, "Shared adaptation is
exact". Each reads its own population alone. So one pass over the tape gives the derivatives by the
k-th variable of every population at once, and g = 0 is a small system for each population.
"""

import numpy as np

from ..._checks import Floats, Ints
from ...model.tape import DIVIDE, LINEAR, LOG, MULTIPLY, POWER
from ...model.wiring.wiring import Wiring
from .matrices import solve
from .newton import newton


class MechanismTape:
    """The mechanisms' part of a wiring's tape.

    Arrays of r, v and the current have a last axis over the populations, and z over all variables.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, variables = wiring, wiring.slots.variables
        self.guess = np.array([variable.guess for variable in variables])
        self.slopes = wiring.slopes["slope"][: len(variables)]
        # A variable that rests at zero is judged against a hundredth of its guess, or of 1.
        self.least: Floats = 1e10 * wiring.slopes["floor"][: len(variables)]
        self.population = np.array([variable.population for variable in variables], dtype=int)
        ranks, counts = [], [0] * wiring.size
        for p in self.population.tolist():
            ranks.append(counts[p])
            counts[p] += 1
        self.rank = np.array(ranks, dtype=int)  # of each variable within its population
        self.most = max(counts)

        operations = wiring.operations[: len(wiring.slots.operations)]
        code, a, b = operations["code"], operations["a"], operations["b"]
        is_root = (code == LOG) | (code == POWER)
        self._saturating = a[~is_root & (code != LINEAR) & (code != MULTIPLY) & (code != DIVIDE)]
        self._singular = np.concatenate([a[is_root], b[code == DIVIDE]])
        self.gauged: Ints = np.concatenate([self._saturating, self._singular])

    def slots(self, r: Floats, v: Floats, current: Floats, z: Floats) -> Floats:
        """Return the value of every slot."""
        return self.wiring.evaluate(r[None], v, current, z[None])[0]

    def derivatives(
        self, r: Floats, v: Floats, current: Floats, z: Floats, dr: Floats, dv: Floats
    ) -> tuple[Floats, Floats]:
        """Return the slots, and their changes in several directions along the last axis but one.

        In the first directions r and v change by `dr` and `dv`. Then come `most` more, in the k-th
        of which each population's k-th variable gains one.
        """
        *cases, given, size = dr.shape
        shape = 2, *cases, given + self.most
        inputs, variables = np.zeros((3, *shape, size)), np.zeros((*shape, len(self.rank)))
        inputs[0, 0], inputs[1, 0] = r[..., None, :], v[..., None, :]
        inputs[2, 0], variables[0] = current[..., None, :], z[..., None, :]
        inputs[0, 1, ..., :given, :], inputs[1, 1, ..., :given, :] = dr, dv
        variables[1][..., given + self.rank, np.arange(len(self.rank))] = 1
        values, changes = self.wiring.evaluate(inputs[0], inputs[1], inputs[2], variables)
        return values[..., 0, :], changes

    @np.errstate(divide="ignore")
    def gauges(self, slots: Floats) -> Floats:
        """Return a number for each slot in `gauged`, such that no switch fits within a change of 1.

        However a switch is spelt, it is made of the tape's few functions. For tanh, exp and their
        like the gauge is asinh of the argument, and for a divisor, a root or a logarithm it is the
        logarithm of its size. Where tanh(x/w) is flat, asinh(x/w) still shows it coming.
        """
        saturating, singular = slots[..., self._saturating], slots[..., self._singular]
        return np.concatenate([np.arcsinh(saturating), np.log(abs(singular))], axis=-1)

    @np.errstate(all="ignore")
    def at_rest(
        self,
        r: Floats,
        v: Floats,
        current: Floats,
        start: Floats | None = None,
        given: Floats | None = None,
    ) -> Floats:
        """Return the z at which g = 0, for each row of r and v, sought from `start` or the guesses.

        Variables that are `given`, and not NaN, stay as they are. So does one that has no rest at
        this rate, such as one that integrates the rate's distance from a goal.
        """
        is_free = np.full(len(self.guess), True) if given is None else np.isnan(given)
        z = np.empty((len(r), len(self.guess)))
        z[:] = self.guess if start is None else start
        if given is not None:
            z[:, ~is_free] = given[~is_free]
        if not is_free.any():
            return z
        # Each row and population is a system of its own. Equations 0 = 0 pad it to `most`.
        size, most, place = self.wiring.size, self.most, (self.population, self.rank)
        is_unknown, least = np.full((size, most), False), np.zeros((size, most))
        is_unknown[place], least[place] = is_free, self.least
        padded = np.zeros((len(r), size, most))
        padded[:, *place] = z
        systems = padded.reshape(-1, most)

        def equations(trial: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
            systems[rows] = trial
            nothing = np.empty((len(r), 0, size))
            values, changes = self.derivatives(r, v, current, padded[:, *place], nothing, nothing)
            residual, jacobian = np.zeros_like(padded), np.zeros((*padded.shape, most))
            residual[:, *place] = values[:, self.slopes]
            jacobian[:, *place] = changes[..., self.slopes].swapaxes(1, 2)
            terms = np.sum(abs(jacobian) * (abs(padded) + least)[:, :, None], axis=-1) + 1e-300
            residual = np.where(is_unknown, residual, 0)
            jacobian = np.where(is_unknown[..., None] & is_unknown[:, None], jacobian, np.eye(most))
            terms = np.where(is_unknown, terms, 1)
            which = np.divmod(rows, size)
            return residual[which], jacobian[which], terms[which]

        best, converged = newton(equations, systems.copy())
        # A switch can stop damped steps in two ways. The root may lie on it, which takes patience.
        # Or it lies beyond, and the residual grows on the way: a full step then crosses over.
        rows = np.flatnonzero(~converged) if len(self.gauged) else np.empty(0, dtype=int)
        trial = best[rows]
        for attempt in range(most + 1):
            if not rows.size:
                break
            if attempt < most:
                residual, jacobian, _ = equations(trial, rows)
                trial = trial - solve(jacobian, residual)
            else:
                trial = best[rows]
            found, is_root = newton(
                lambda y, k, rows=rows: equations(y, rows[k]),  # type: ignore[misc]
                trial,
                is_patient=attempt == most,
            )
            best[rows[is_root]] = found[is_root]
            rows, trial = rows[~is_root], found[~is_root]
        return best.reshape(padded.shape)[:, *place]
