"""The firing-rate equations in the book's symbols, term by term and in the book's order."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import pi
from sympy.core.parameters import distribute

from ...model import tape
from ...model.connection import plasticity_equations
from ...model.currents import Current, _Constant
from ...model.feedback import Adaptation, Feedback, adaptation_equations
from .numeric import VectorField

Expression = Any  # SymPy has no types
Term = tuple[Expression, ...]  # factors, in the order in which they are written
TIME = sympy.Symbol("t")
_FUNCTIONS = {tape.EXP: sympy.exp, tape.LOG: sympy.log, tape.TANH: sympy.tanh}


class Line(NamedTuple):
    """``time · d variable/dt = the sum of the terms``; without a `time`, a definition."""

    time: Expression | None
    variable: Expression
    terms: list[Term]


def _number(x: float) -> Expression:
    """Return `x` as the user most likely typed it: 3 and 0.7, but 1/80 from a division."""
    x = float(f"{x:.14g}")
    if 1e-9 < abs(x) < 1 and abs(round(1 / x) * x - 1) < 1e-13:
        return sympy.Rational(1, round(1 / x))
    return sympy.Integer(int(x)) if x == int(x) and abs(x) < 1e9 else sympy.Float(x)


def _replayed(feedback: Feedback, inputs: list[Expression]) -> dict[str, Expression]:
    """Do the arithmetic that a feedback's function did, now on SymPy's symbols."""
    operations, results = feedback._equations.as_written
    slots = dict(enumerate(inputs))
    for op in operations:
        a = slots[op.a]
        if op.code == tape.LINEAR:
            slots[op.out] = _number(op.p) * a + _number(op.q) * slots[op.b] + _number(op.c)
        elif op.code in (tape.MULTIPLY, tape.DIVIDE):
            slots[op.out] = a * slots[op.b] if op.code == tape.MULTIPLY else a / slots[op.b]
        else:
            slots[op.out] = a ** _number(op.p) if op.code == tape.POWER else _FUNCTIONS[op.code](a)
    return {key: slots[slot] for key, slot in results}


class Terms:
    """Writes out one population at a time, so that a large circuit costs only what is shown."""

    def __init__(self, field: VectorField) -> None:
        self.field, self.wiring = field, field.wiring
        self.variables = [sympy.Symbol(name) for name in field.names]
        # For each symbol, its letter and its subscripts; for each parameter, its value.
        self.spelling = {x: self._split(*label) for x, label in zip(self.variables, field.labels)}
        self.values: dict[Expression, float | Current] = {}
        self._parameters: dict[tuple[object, ...], Expression] = {}
        self._slow = {x.slot: self.variables[k] for x, k in zip(self.wiring.slow, field.slow_at)}
        self._delayed = {
            slot: (k, delay) for k, slot, delay in self.wiring.delayed_signals.tolist()
        }

    def _split(self, name: str, *populations: int) -> tuple[str, list[str]]:
        letter, *subscripts = name.split("_") if name[0] != "_" else [name]
        names = [self.wiring.names[p] for p in populations if self.wiring.is_circuit]
        is_terse = all(len(name) == 1 for name in names) and self.wiring.size <= 10
        return letter, subscripts + (["".join(names)] if names and is_terse else names)

    def _symbol(self, name: str, *populations: int) -> Expression:
        """Return a new symbol, which is numbered if one of that spelling is in use."""
        letter, subscripts = self._split(name, *populations)
        spelling, count = (letter, subscripts), 1
        while (symbol := sympy.Symbol("_".join([letter, *spelling[1]]))) in self.spelling:
            count += 1
            spelling = letter, [*subscripts, str(count)]
        self.spelling[symbol] = spelling
        return symbol

    def parameter(self, name: str, value: float, *populations: int, of: object = 0) -> Expression:
        """Return the symbol of a parameter; those `of` different parts have different ones."""
        if (key := (name, populations, of)) not in self._parameters:
            self._parameters[key] = self._symbol(name, *populations)
            self.values[self._parameters[key]] = value
        return self._parameters[key]

    def _tau(self, p: int) -> Expression:
        tau = self.wiring.tau
        if np.ptp(tau):
            return self.parameter("tau", tau[p], p)
        return sympy.S.One if tau[0] == 1 else self.parameter("tau", tau[0])

    def _mean(self, name: str, p: int) -> Expression:
        """Return r or v of a population, which for a mixture is no variable of its own."""
        symbol = sympy.Symbol(self.field.name(name, p))
        self.spelling.setdefault(symbol, self._split(name, p))
        return symbol

    def _current(self, p: int) -> Expression:
        letter = self.parameter("I", np.nan, p)
        self.values[current := sympy.Function(letter.name)(TIME)] = self.field.currents[p]
        return current

    def _plasticity(self, output: int) -> tuple[dict[str, Expression], dict[str, Expression]]:
        """Return the variables and the equations of the plasticity that sends the slot `output`."""
        variables = [x for x in self.wiring.slots.variables if x.output == output]
        p, maker = variables[0].population, variables[0].maker
        assert isinstance(maker, tuple)
        named: Any = zip(("tau_x", "U", "tau_u"), maker)
        constants = [self.parameter(name, x, p, of=output) if x else 0 for name, x in named]
        symbols = {x.stem: self._slow[x.slot] for x in variables}
        return symbols, plasticity_equations(*constants)(self._mean("r", p), **symbols)

    def _signal(self, slot: int) -> Expression:
        """Return what a slot carries into a synapse or a population."""
        if slot < self.wiring.size:
            return self._mean("r", slot)
        if slot in self._slow:
            return self._slow[slot]
        if slot not in self._delayed:
            return self._plasticity(slot)[1]["passed"]
        signal, delay = self._delayed[slot]
        now = self._signal(self.wiring.sent[signal])
        then = TIME - self.parameter("tau_ell", delay, of=delay)
        moving = [x for x in now.free_symbols if x not in self.values]
        return now.subs({x: sympy.Function(x.name)(then) for x in moving})

    def _feedbacks(self, p: int) -> Iterator[tuple[dict[str, Expression], dict[str, Expression]]]:
        """Yield the variables and the equations of each of a population's feedbacks."""
        slow = (self.wiring.slow[k] for k in self.wiring.slow_places[p].values())
        variables = (self._slow[x.slot] for x in slow if isinstance(x.maker, Feedback))
        r, v, tau = self._mean("r", p), self._mean("v", p), self._tau(p)
        for k, feedback in enumerate(self.wiring.populations[p]._feedbacks):
            symbols = dict(zip(feedback._equations.names, variables))
            if type(feedback) is Adaptation:
                strength = self.parameter("beta", feedback.strength, p, of=k)
                decay = self.parameter("tau_a", feedback.decay, p, of=k)
                rise = feedback.rise and self.parameter("tau_a_r", feedback.rise, p, of=k)
                yield symbols, adaptation_equations(strength, decay, rise)(r, tau, **symbols)
            else:
                inputs = [r, v, self._current(p), tau, *symbols.values()]
                yield symbols, _replayed(feedback, inputs)

    def _synaptic(self, p: int, r: Expression, v: Expression) -> tuple[list[Term], list[Term]]:
        """Return what the connections onto `p` add to the equations for `r` and for `v`."""
        wiring, tau, links = self.wiring, self._tau(p), self.wiring.links
        to_r: list[Term] = []
        to_v: list[Term] = []
        for k in np.flatnonzero((links["target"] == p) & (links["row"] >= 0)):
            drive, shunt, q = links["drive"][k], links["shunt"][k], links["row"][k] % wiring.size
            if not (drive or shunt) and wiring.features:  # the paper's model keeps its J r
                continue
            s = self._signal(links["slot"][k])
            J = self.parameter("J", (shunt or drive.real) / wiring.tau[p], q, p, of=k)
            if shunt:  # a conductance Jτs, with the reversal potential E
                E = self.parameter("E", drive.real / shunt, q, p, of=k)
                to_v.append((J, tau, s, E - v))
                to_r.append((-J, tau, s, r))
            else:
                to_v.append((J, tau, s))
            if drive.imag:  # weights or reversal potentials with the half-width Γ
                spread = self.parameter("Gamma", -drive.imag / (shunt or wiring.tau[p]), q, p, of=k)
                to_r.append((spread * s * (J if shunt else 1) / pi,))
        return to_r, to_v

    def _component(self, n: int, suffix: str, results: list[dict[str, Expression]]) -> list[Line]:
        """Return the two equations of the Lorentzian `n`, given its population's feedbacks."""
        field, wiring, p = self.field, self.wiring, int(self.field.owner[n])
        r, v, tau = self.variables[field.r_at[n]], self.variables[field.v_at[n]], self._tau(p)
        pole, noise = field.poles[n], wiring.cauchy_noise[p]
        widths = {"Delta" + suffix: -pole.imag - noise, "Gamma_noise": noise}
        width = sum(self.parameter(name, x, p) for name, x in widths.items() if x)
        eta = self.parameter("etabar" + suffix, pole.real, p)
        to_r, to_v = self._synaptic(p, r, v)
        if not wiring.is_circuit or field.currents[p] != _Constant(0.0):
            to_v.append((self._current(p),))
        if wiring.gap[p]:
            g = self.parameter("g_gap", wiring.gap[p], p)
            to_r.append((-g, r))
            to_v.append((g, self._mean("v", p) - v))
        for result in results:
            conductance = sympy.sympify(result.get("conductance", 0))
            to_r.append((-1, conductance, r))
            to_v += [(result.get("current", 0),), (-1, conductance, v)]
        return [
            Line(tau, r, [(width / (pi * tau),), (2, r, v), *to_r]),
            Line(tau, v, [(v**2,), (eta,), *to_v, (-(pi**2), tau**2, r**2)]),
        ]

    def _lines(self, p: int) -> Iterator[Line]:
        field, slots = self.field, self.wiring.slots
        components, mechanisms = np.flatnonzero(field.owner == p).tolist(), list(self._feedbacks(p))
        for count, n in enumerate(components, 1):
            suffix = f"_{count}" if len(components) > 1 else ""
            yield from self._component(n, suffix, [results for _, results in mechanisms])
        for name, at in (("r", field.r_at), ("v", field.v_at)) if len(components) > 1 else ():
            parts = [(sympy.Float(field.shares[n].real), self.variables[at[n]]) for n in components]
            yield Line(None, self._mean(name, p), parts)
        stages = {stage.slot for stage in slots.stages if stage.population == p}
        for synapse in (x for x in slots.filters if x.decaying in stages):
            steps = [("tau_r", synapse.rise, synapse.feed, synapse.rising)] * bool(synapse.rise)
            steps.append(("tau_d", synapse.decay, synapse.rising, synapse.decaying))
            for name, time, source, slot in steps:
                s, time = self._slow[slot], self.parameter(name, time, p, of=synapse)
                yield Line(time, s, [(-s,), (self._signal(source),)])
        outputs = {x.output: 0 for x in slots.variables if x.population == p and x.output >= 0}
        for symbols, results in [*map(self._plasticity, outputs), *mechanisms]:
            for name, symbol in symbols.items():
                yield Line(sympy.S.One, symbol, [(results[name],)])

    def lines(self, p: int) -> list[Line]:
        """Return the equations of population `p`, without the terms that vanish."""
        with distribute(False):  # or (r - a)/10 would become r/10 - a/10
            found = list(self._lines(p))
        return [x._replace(terms=[term for term in x.terms if 0 not in term]) for x in found]

    def derivatives(self) -> dict[Expression, Expression]:
        """Return each variable's time derivative, with numbers for the parameters."""
        lines = [line for p in range(self.wiring.size) for line in self.lines(p)]
        sums = {x.variable: sympy.Add(*(sympy.Mul(*term) for term in x.terms)) for x in lines}
        numbers = {}
        for symbol, value in self.values.items():
            value = value.value if isinstance(value, _Constant) else value
            if not isinstance(value, Current) and np.isfinite(value):
                numbers[symbol] = _number(value)
        numbers |= {x.variable: sums[x.variable] for x in lines if x.time is None}
        slopes = {x.variable: sums[x.variable] / x.time for x in lines if x.time is not None}
        return {variable: slopes[variable].xreplace(numbers) for variable in self.variables}
