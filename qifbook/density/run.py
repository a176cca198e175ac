"""One run of the density with a given number of modes."""

from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._checks import Complexes, Floats
from .._runtime import progress
from ..model.features import Feature
from ..model.wiring.past import Past
from ..model.wiring.runaway import RunawayCheck
from ..model.wiring.wiring import Wiring
from ..state.equilibrium import moments
from ..state.grid import Grid
from ..state.initial import InitialCondition
from ..state.outcome import Outcome
from . import fourier
from .basis import Basis
from .recording import Recording
from .start import DensityCheckpoint, first_moments, fixed_frames, moving_frames

# A model with nothing else has no slow variable and no tape.
_WITHOUT_TAPE = (
    Feature.CIRCUIT
    | Feature.ANY_CURRENTS
    | Feature.NOISE
    | Feature.CAUCHY_NOISE
    | Feature.GAP_JUNCTIONS
    | Feature.PARALLEL_CONNECTIONS
    | Feature.SPREAD_WEIGHTS
    | Feature.CONDUCTANCE
    | Feature.DELAY
)


@dataclass(frozen=True)
class _KnotIntegral:
    """The integrals of a run at any time, by cubic interpolation between its knots."""

    t: Floats
    values: Floats
    totals: Floats

    def __call__(self, times: Floats) -> Floats:
        from scipy.interpolate import CubicHermiteSpline

        return CubicHermiteSpline(self.t, self.totals, self.values)(times).T


def _fed_voltages(wiring: Wiring, slots: Floats) -> Floats:
    """Return the size of the voltages that each population's feedback alone calls for."""
    links = wiring.links
    signals = slots[links["slot"]] * (links["row"] < 0)
    current = wiring.per_target(signals * links["drive"].real)
    centre = wiring.per_target(signals * links["shunt"]) / 2
    return np.sqrt(abs(current - centre**2 - wiring.offset))


class DensityRun:
    """The density over `grid`, with `modes` moments. If it diverged, its later samples are NaN.

    If its basis `moves`, each node has a frame that follows its density. Its steps are
    `substeps` times shorter than stability and `longest` allow.
    """

    def __init__(
        self,
        wiring: Wiring,
        grid: Grid,
        start: InitialCondition,
        modes: int,
        moves: bool = False,
        substeps: int = 1,
        longest: float = np.inf,
    ) -> None:
        self.wiring, self.grid, self.modes, self.substeps = wiring, grid, modes, substeps
        self.longest = min(longest, grid.spacing, 0.1 / (grid.table.frequency() + 1e-300))
        self.system = system = wiring.system(wiring.voltage_scale(grid.peak))
        times, size, shown = grid.times, wiring.size, wiring.shown
        group = np.arange(len(system.eta)) if moves else system.owner
        groups = int(group[-1]) + 1
        needed = 20 * modes * (len(times) * groups + 5 * len(system.eta))
        _checks.fits_in_memory(needed, f"{len(times)} samples of {modes} modes", "raise sample_dt")
        stages = 80 * (len(system.eta) + 1) * max(modes + 4, len(start.slow))
        remedy = "use simulate_rates or simulate_network"
        _checks.fits_in_memory(stages, f"the density at {len(system.eta)} nodes", remedy)

        self.basis = Basis(
            moves, wiring.origin, wiring.noise, moments.cut_off(modes), moments.sponge(modes)
        )
        self.start, self.is_outgrown, self.may_run_away = start, False, True
        self.z = self._first_state(start)
        self.step_error = np.zeros((len(self.z) - 1, self.modes + 1), complex)  # `refine` finds it
        # A step's cost sets how many lie between looks at Ctrl-C. It runs the tape per variable.
        cost = self.z.size + len(wiring.links) + len(wiring.slow) * len(wiring.operations) // 4
        self.past = Past.of(start.histories, times[0], 3, 0) if start.histories else None
        self.recording = Recording(
            times,
            shown,
            samples=np.full((len(shown), len(times)), np.nan),
            moments=np.zeros((groups, len(times), modes + 1), dtype=complex),
            frames=np.zeros((groups, len(times)), dtype=complex),
            group=group,
            knots=np.empty((1 + 2_000_000 // cost, 1 + 2 * len(shown))),
            tail=np.zeros(1),
            steps=np.zeros(1, dtype=np.int64),
        )
        knots = self._evolve()
        self.integral = _KnotIntegral(knots[:, 0], *np.hsplit(knots[:, 1:], 2))
        r, v = self.recording.samples[:size], self.recording.samples[size : 2 * size]
        self.w = (np.pi * wiring.tau[:, None] * r + 1j * v) / system.scale[:, None]

    def _first_state(self, start: InitialCondition) -> Complexes:
        wiring, system = self.wiring, self.system
        c = moments.basis_scale(
            wiring, np.abs(wiring.center + wiring.offset) + system.scale**2 / 16
        )
        z = np.zeros((len(system.eta) + 1, max(self.modes + 4, len(start.slow))), dtype=complex)
        for p, (state, eta) in enumerate(zip(start.states, wiring.eta)):
            rows = np.flatnonzero(system.owner == p)
            nodes = state, eta, system.eta[rows] - eta.center
            if self.basis.moves:
                frames = moving_frames(*nodes, wiring.noise[p], wiring.origin[p])
            else:
                frames = fixed_frames(*nodes, complex(wiring.origin[p], c[p]))
            first = first_moments(*nodes, frames, self.modes)
            z[rows, : first.shape[-1]], z[rows, -1] = first, frames
        z[:-1, 0], z[-1, : len(start.slow)] = 1, start.slow
        return z

    @property
    def slow(self) -> Floats:
        """The slow variables at the end."""
        return self.z[-1, : len(self.wiring.slow)].real

    def _make_stages(self) -> fourier.Stages:
        """Lay out the arrays of a step; the state moves in with them."""
        wiring, arrays = self.wiring, np.stack([self.z, *np.zeros((3, *self.z.shape))])
        self.z = arrays[0]
        return fourier.Stages(
            trial=arrays[1],
            slope=arrays[2],
            reals=arrays.reshape(4, -1).view(float),
            unknowns=2 * (self.z[:-1].size + len(wiring.slow)),
            slots=np.zeros((wiring.slots.count, 5)),
            inputs=np.zeros((2, wiring.size), dtype=complex),
            staged=np.zeros((wiring.slots.count, 4)),
            totals=np.zeros(wiring.slots.count),
            v_slopes=np.zeros(wiring.size),
        )

    def _evolve(self) -> Floats:
        """Step over the grid in bursts; return the knots."""
        wiring, times, stages = self.wiring, self.grid.times, self._make_stages()
        has_tape = None if wiring.has_only(_WITHOUT_TAPE) else True
        equations = self.system, self.basis, self.grid.table, has_tape
        arrays, limits = (stages, self.z, self.recording), (self.longest, self.substeps)
        t, piece, sample, diverged = float(times[0]), 0, 0, False
        knots, kept, furthest = [], 0, 0.0
        with progress(len(times), f"density, {self.modes} modes") as report:
            while sample < len(times) and not (diverged or self.is_outgrown):
                if self.past:
                    room = len(self.recording.knots)
                    self.past = self.past.forget(t - wiring.longest_delay, room)
                before = t
                t, piece, sample, written, diverged = fourier.runge_kutta_steps(
                    *equations, self.past, *arrays, *limits, t, piece, sample
                )
                knots.append(self.recording.knots[:written].copy())
                kept += knots[-1].nbytes
                _checks.fits_in_memory(2 * kept, "the density's integrals", "shorten t_span")
                if sample < len(times):
                    furthest = max(furthest, t - before)
                    is_stalled = t - before < min(1e-3 * (times[-1] - times[0]), 0.05 * furthest)
                    if diverged or is_stalled:
                        self._blame_mechanisms(knots[-1], stages.slots[:, 0], diverged)
                    if wiring.has(Feature.FEEDBACK) and not self.basis.moves:
                        self._check_frames(stages.inputs)
                report(sample)
        return np.concatenate(knots)

    def _check_frames(self, inputs: Complexes) -> None:
        """Give up if these `inputs` make the voltages too large for the fixed frames' modes."""
        owner, frames, centre = self.system.owner, self.z[:-1, -1], -inputs[1].real / 2
        size = np.sqrt(abs(self.wiring.center + inputs[0] - centre**2))
        excess = np.max((size[owner] + abs(centre[owner] - frames.real)) / frames.imag)
        if excess > 32 and self.may_run_away:
            # A moving basis follows a runaway far more cheaply, and raises its error.
            DensityRun(self.wiring, self.grid, self.start, 12, moves=True)
            self.may_run_away = False
        self.is_outgrown = bool(excess > max(32, self.modes / 2))

    def _blame_mechanisms(self, knots: Floats, slots: Floats, diverged: bool) -> None:
        """Raise if the run stalls or fails through a mechanism, which more modes cannot mend."""
        wiring, sound = self.wiring, knots[np.isfinite(knots).all(axis=1)]
        lacks_modes = diverged and self.recording.tail[0] >= 0.3
        if len(sound) and wiring.has(Feature.MECHANISMS) and not lacks_modes:
            runaway = RunawayCheck(wiring, self.start.slots, self.grid.times[0])
            t, variables = sound[-1, 0], sound[-1, 1 + 2 * wiring.size :]
            # A moving frame also diverges when a point density passes infinity.
            if diverged and not self.basis.moves:
                runaway.fail(variables, t)
            if not diverged and np.any(
                _fed_voltages(wiring, slots) > 1e3 * (1 + self.system.scale)
            ):
                runaway.fail(variables, t)  # the steps shrink as those grow, and cannot keep up
            runaway.check(variables, np.zeros(len(slots)), t)

    @property
    def tail(self) -> float:
        """The largest of the last moments at any step; infinite if the run diverged."""
        return float(self.recording.tail[0]) if np.isfinite(self.w).all() else np.inf

    def spikes(self) -> Floats:
        """Return each population's integral of r at the samples."""
        rows = np.searchsorted(self.integral.t, self.grid.times)
        return self.integral.totals[rows, : self.wiring.size].T

    def expansion(self, p: int) -> tuple[Complexes, Complexes]:
        """Return the frames and the filtered moments whose densities add up to population `p`."""
        first, last = self.recording.group[self.system.owner == p][[0, -1]]
        frames, z = (
            self.recording.frames[first : last + 1],
            self.recording.moments[first : last + 1],
        )
        z *= self.basis.cut_off
        return frames if self.basis.moves else frames[:, :1], z

    def outcome(self) -> Outcome:
        """Return the samples, and the state at the end."""
        wiring, samples, end = self.wiring, self.recording.samples, self.grid.times[-1]
        samples[wiring.rate_rows] = np.maximum(samples[wiring.rate_rows], 0)
        z, frames = self.z[:-1, : self.modes + 1], self.z[:-1, -1]
        checkpoints = [
            DensityCheckpoint(z[nodes], frames[nodes], self.basis.moves, self.step_error[nodes])
            for nodes in (self.system.owner == p for p in range(wiring.size))
        ]
        histories = self.past.histories(end - wiring.longest_delay, end) if self.past else []
        return Outcome(samples, self.slow, histories, checkpoints, self.integral)
