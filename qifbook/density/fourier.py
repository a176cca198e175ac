"""The continuity and Fokker–Planck equations in Fourier modes, and their Runge–Kutta steps.

The neurons with the current η obey ``τ dV/dt = V² + B V + A``, perhaps with noise, so their density
ρ(V | η) obeys

    τ ∂ρ/∂t + ∂/∂V [(V² + B V + A) ρ] = D ∂²ρ/∂V²,

where A = η + I + J τ r + …, and B holds the conductances and gap junctions. With
``V = b + c tan(θ/2)`` the density becomes its moments ``Z_m = ⟨exp(imθ)⟩``, whose equations are in
`basis.node_slopes`. The rate is the flux at θ = π, and v is the principal value of the mean:

    πτr + iv = ib + c (1 + 2 Σ (-1)^m conj(Z_m)),   summed over m ≥ 1.

That is averaged over η at a few complex *nodes*. The book derives all this in chapter 3, "Solving
the equation without guessing", and with noise in appendix D, "Solving it numerically".

`_evaluate` is the right-hand side of the whole system, and `runge_kutta_steps` integrates it. The
state has a row ``Z_0 … Z_M, 0, 0, …, b + ic`` for each node, and a last row of slow variables.
"""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from .._checks import Complexes, Floats, Records
from .._runtime import kernel
from ..model.wiring.evaluation import evaluate
from ..model.wiring.past import Past, recall, remember
from ..model.wiring.piecewise import PiecewiseCurrent, expand_current
from ..model.wiring.wiring import System
from .basis import Basis, node_slopes
from .recording import Recording, note_knot, note_sample, note_tail
from .step_limits import INSIDE, next_jump, step_for_delays, step_for_mechanisms

# The classical Runge–Kutta method. Stage i is evaluated at t + _TIMES[i] h, at the state that the
# slope of the stage before it leads to, and its own slope counts for h / _DIVISORS[i].
_TIMES = (0.0, 0.5, 0.5, 1.0)
_DIVISORS = (6.0, 3.0, 3.0, 6.0)
_STABLE = 2.5  # the step times the fastest rate; the method is stable up to 2.8


class Stages(NamedTuple):
    """The arrays in which a Runge–Kutta step is worked out."""

    trial: Complexes  # the state at which a later stage is evaluated
    slope: Complexes  # the rate of change at the latest stage
    reals: Floats  # (4, …): the state, those two and the step's sum so far, as real numbers
    unknowns: int  # how many of a row of `reals` are in use
    slots: Floats  # (slots, 5): r, v, I and the other signals, then room for their derivatives
    inputs: Complexes  # (2, populations): A - η and B
    staged: Floats  # (slots, 4): the signals at the stages of this step
    totals: Floats  # (slots,): their integrals since the start
    v_slopes: Floats  # (populations,): dv/dt over the last step


@kernel("reassoc", inner=True)
def _rate_and_voltage(system: System, cut_off: Floats, state: Complexes, slots: Floats) -> None:
    """Write r and v into their slots. The weights `cut_off` make the sum over modes converge."""
    size = len(system.tau)
    for slot in range(2 * size):
        slots[slot, 0] = 0.0
    for node in range(len(system.eta)):
        p, frame = system.owner[node], state[node, -1]
        real, imaginary = 1.0, 0.0  # of 1 + 2 Σ (-1)^m conj(Z_m)
        for m in range(1, len(cut_off)):
            factor = cut_off[m] * (2 - 4 * (m & 1))
            real += factor * state[node, m].real
            imaginary -= factor * state[node, m].imag
        w = system.weight[node] * complex(frame.imag * real, frame.imag * imaginary + frame.real)
        slots[p, 0] += w.real / (math.pi * system.tau[p])
        slots[size + p, 0] += w.imag


@kernel(inner=True)
def _slow_slopes(system: System, variables: Complexes, slots: Floats, out: Complexes) -> None:
    """Evaluate the tape at these slow `variables`, and write their slopes into `out`."""
    slopes = system.slopes
    for i in range(len(slopes)):
        slots[slopes[i].slot, 0] = variables[i].real
    evaluate(system.operations, slots, np.int64(0))
    for i in range(len(slopes)):
        out[i] = slots[slopes[i].slope, 0]


@kernel(inner=True)
def _gather_inputs(gap: Floats, links: Records, slots: Floats, inputs: Complexes) -> None:
    """Write each population's A - η and B into `inputs`."""
    size = len(gap)
    for p in range(size):
        v, current = slots[size + p, 0], slots[2 * size + p, 0]
        inputs[0, p] = current + gap[p] * v
        inputs[1, p] = -gap[p]
    for i in range(len(links)):
        link = links[i]
        inputs[0, link.target] += link.drive * slots[link.slot, 0]
        inputs[1, link.target] -= link.shunt * slots[link.slot, 0]


@kernel(inner=True, inline=True)
def _evaluate(
    system: System,
    basis: Basis,
    current: PiecewiseCurrent,
    has_tape: Literal[True] | None,
    past: Past | None,
    stages: Stages,
    piece: int,
    state: Complexes,
    t: float,
    side: float,
) -> float:
    """Write the slope of `state` at `t` into ``stages.slope``; return the modes' fastest rate.

    The past may jump at the ends of a step, so there it is read a little to this `side`, ±1.
    """
    size, slots, inputs = len(system.tau), stages.slots, stages.inputs
    expand_current(current, piece, t, 1.0, slots[2 * size : 3 * size])
    if past is not None:
        now = t + INSIDE * system.unit * side
        for i in range(len(system.delayed_signals)):
            delayed = system.delayed_signals[i]
            slots[delayed.slot, 0] = recall(past, delayed.signal, now - delayed.delay)
    _rate_and_voltage(system, basis.cut_off, state, slots)
    if has_tape is not None:
        _slow_slopes(system, state[-1], slots, stages.slope[-1])
    _gather_inputs(system.gap, system.links, slots, inputs)

    fastest = 0.0
    for node in range(len(system.eta)):
        p = system.owner[node]
        # The moments are analytic in the upper half-plane, the mirror image of w.
        A, B = (system.eta[node] + inputs[0, p]).conjugate(), inputs[1, p].real
        D, tau = basis.noise[p], system.tau[p]
        fastest = max(fastest, node_slopes(basis, state[node], A, B, D, tau, stages.slope[node]))
    return fastest


@kernel(inner=True, inline=True)
def _add_stage(stages: Stages, stage: int, h: float) -> None:
    """Add the slope of this `stage` to the step, and form the next trial state or the new state."""
    share, reals = h / _DIVISORS[stage], stages.reals
    for slot in range(len(stages.slots)):
        stages.staged[slot, stage] = stages.slots[slot, 0]
        stages.totals[slot] += stages.slots[slot, 0] * share
    state, trial, slope, total = reals[0], reals[1], reals[2], reals[3]
    if stage < 3:
        ahead = h * _TIMES[stage + 1]
        for k in range(stages.unknowns):
            total[k] = (total[k] if stage else state[k]) + share * slope[k]
            trial[k] = state[k] + ahead * slope[k]
    else:
        for k in range(stages.unknowns):
            # The tiny offset keeps decayed modes clear of slow subnormal numbers.
            state[k] = (total[k] + share * slope[k] + 1e-100) - 1e-100


@kernel(inner=True)
def _is_finite(size: int, slopes: Records, slots: Floats) -> bool:
    """Tell whether all the rates, and the slopes of the slow variables, are finite."""
    total = 0.0
    for p in range(size):
        total += abs(slots[p, 0])
    for i in range(len(slopes)):
        total += abs(slots[slopes[i].slope, 0])
    return total < math.inf


@kernel(inner=True)
def _add_to_past(system: System, staged: Floats, past: Past, t: float, h: float) -> None:
    """Remember the parabola through each signal's stages, whose integral is that of the step."""
    for signal in range(len(system.sent)):
        values = staged[system.sent[signal]]
        middle, end = (values[1] + values[2]) / 2 - values[0], values[3] - values[0]
        # The coefficients overwrite the values. The offset marks the piece as one of this run.
        values[1], values[2], values[3] = 4 * middle - end + 1e-100, 2 * end - 4 * middle, 0.0
        remember(past, signal, t, values, h)


@kernel()
def runge_kutta_steps(
    system: System,
    basis: Basis,
    current: PiecewiseCurrent,
    has_tape: Literal[True] | None,
    past: Past | None,
    stages: Stages,
    state: Complexes,
    recording: Recording,
    longest: float,
    substeps: int,
    t: float,
    piece: int,
    sample: int,
) -> tuple[float, int, int, int, bool]:
    """Step `state` on from `t`, by at most one step for each row of ``recording.knots``.

    The steps are `substeps` times shorter than stability and `longest` allow. `piece` is that of
    the current, and `sample` the next that is due. Returns those three anew, the number of knots
    written, and whether the solution diverged. `has_tape` is None rather than False, as `past` is
    without delays, so that their code is not even compiled.
    """
    size, slots, times = len(system.tau), stages.slots, recording.times
    knots: Any = np.int64(0)  # a literal zero would compile `note_knot` twice
    for _ in range(len(recording.knots)):
        # The first stage is the state itself. It tells what to record, and how long a step to take.
        fastest = _evaluate(system, basis, current, has_tape, past, stages, piece, state, t, 1.0)

        is_due = t == times[sample]
        knots = note_knot(system, basis.origin, slots, stages.totals, recording, t, knots, is_due)
        note_tail(system, state, recording)
        if is_due:
            note_sample(system, state, slots, recording, sample)
            sample += 1
            if sample == len(times):
                break

        h = min(_STABLE / fastest, longest)
        if has_tape is not None:
            h = step_for_mechanisms(system, slots, stages.v_slopes, h)
        h /= substeps
        goal = min(times[sample], current.edges[piece + 1])  # no step crosses a sample or a jump
        if past is not None:
            h = min(h, step_for_delays(system, past, t, basis.moves, substeps))
            goal = next_jump(system, past, t, times[0], goal)
        h = (goal - t) / np.ceil((goal - t) / h * (1 - 1e-9))  # so that equal steps reach the goal
        end = goal if h == goal - t else t + h
        if not (end > t and _is_finite(size, system.slopes, slots)):
            return t, piece, sample, knots, True

        _add_stage(stages, np.int64(0), h)
        for stage in range(1, 4):
            now, side = t + _TIMES[stage] * h, -1.0 if stage == 3 else 0.0
            _evaluate(
                system, basis, current, has_tape, past, stages, piece, stages.trial, now, side
            )
            _add_stage(stages, stage, h)

        if has_tape is not None:
            for p in range(size):
                stages.v_slopes[p] = (stages.staged[size + p, 3] - stages.staged[size + p, 0]) / h
        if past is not None:
            _add_to_past(system, stages.staged, past, t, h)
        t = end
        recording.steps[0] += 1
        if t == current.edges[piece + 1] and t < current.edges[-1]:
            piece += 1
    return t, piece, sample, knots, False
