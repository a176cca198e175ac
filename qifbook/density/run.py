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
from .start import End, first_moments, fixed_frames, moving_frames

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
class _Integral:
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


class Run:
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
        self.start, self.is_outgrown = start, False
        self.z = self._first_state(start)
        # The steps between looks at Ctrl-C. `fourier._slow_rate` runs the tape for each variable.
        cost = self.z.size + len(wiring.links) + len(wiring.slow) * len(wiring.operations) // 4
        self.past = Past.of(start.histories, times[0], 3, 0) if start.histories else None
        self.record = fourier.Record(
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
        self.integral = _Integral(knots[:, 0], *np.hsplit(knots[:, 1:], 2))
        r, v = self.record.samples[:size], self.record.samples[size : 2 * size]
        self.w = (np.pi * wiring.tau[:, None] * r + 1j * v) / system.scale[:, None]

    def _first_state(self, start: InitialCondition) -> Complexes:
        m, system = self.wiring, self.system
        c = moments.basis_scale(m, np.abs(m.center + m.offset) + system.scale**2 / 16)
        z = np.zeros((len(system.eta) + 1, max(self.modes + 4, len(start.slow))), dtype=complex)
        for p, (state, eta) in enumerate(zip(start.states, m.eta)):
            rows = np.flatnonzero(system.owner == p)
            nodes = state, eta, system.eta[rows] - eta.center
            if self.basis.moves:
                frames = moving_frames(*nodes, m.noise[p], m.origin[p])
            else:
                frames = fixed_frames(*nodes, complex(m.origin[p], c[p]))
            own = first_moments(*nodes, frames, self.modes)
            z[rows, : own.shape[-1]], z[rows, -1] = own, frames
        z[:-1, 0], z[-1, : len(start.slow)] = 1, start.slow
        return z

    @property
    def slow(self) -> Floats:
        """The slow variables at the end."""
        return self.z[-1, : len(self.wiring.slow)].real

    def _evolve(self) -> Floats:
        """Step over the grid; return the knots."""
        m, (times, _, table, *_), slots = self.wiring, self.grid, self.wiring.slots.count
        stages = np.stack([self.z, *np.zeros((3, *self.z.shape))])
        self.z, has_mechanisms = stages[0], None if m.has_only(_WITHOUT_TAPE) else True
        work = fourier.Work(
            trial=stages[1],
            slope=stages[2],
            reals=stages.reshape(4, -1).view(float),
            unknowns=2 * (self.z[:-1].size + len(m.slow)),
            slots=np.zeros((slots, 5)),
            force=np.zeros((2, m.size), dtype=complex),
            staged=np.zeros((slots, 4)),
            totals=np.zeros(slots),
            v_slopes=np.zeros(m.size),
        )
        t, piece, sample, diverged, knots = float(times[0]), 0, 0, False, []
        furthest, kept, may_run_away = 0.0, 0, True
        with progress(len(times), f"density, {self.modes} modes") as report:
            while sample < len(times) and not (diverged or self.is_outgrown):
                if self.past:
                    self.past = self.past.forget(t - m.longest_delay, len(self.record.knots))
                before, fixed = t, (self.system, self.basis, table, self.z, work, has_mechanisms)
                t, piece, sample, used, diverged = fourier.advance(
                    *fixed, self.past, self.record, self.longest, self.substeps, t, piece, sample
                )
                knots.append(self.record.knots[:used].copy())
                kept, furthest = kept + knots[-1].nbytes, max(furthest, t - before)
                _checks.fits_in_memory(2 * kept, "the density's integrals", "shorten t_span")
                is_stalled = t - before < min(1e-3 * (times[-1] - times[0]), 0.05 * furthest)
                if diverged or (is_stalled and sample < len(times)):
                    self._blame_mechanisms(knots[-1], work.slots[:, 0], diverged)
                if m.has(Feature.FEEDBACK) and not self.basis.moves and sample < len(times):
                    excess = self._excess(work.force)
                    if excess > 32 and may_run_away:
                        # A moving basis follows a runaway far more cheaply, and raises its error.
                        Run(m, self.grid, self.start, 12, moves=True)
                        may_run_away = False
                    self.is_outgrown = excess > max(32, self.modes / 2)
                report(sample)
        return np.concatenate(knots)

    def _excess(self, force: Complexes) -> float:
        """Return how many times larger than their fixed frame the input `force` makes voltages."""
        owner, frames, centre = self.system.owner, self.z[:-1, -1], -force[1].real / 2
        size = np.sqrt(abs(self.wiring.center + force[0] - centre**2))
        return float(np.max((size[owner] + abs(centre[owner] - frames.real)) / frames.imag))

    def _blame_mechanisms(self, knots: Floats, slots: Floats, diverged: bool) -> None:
        """Raise if the run stalls or fails through a mechanism, which more modes cannot mend."""
        m, sound = self.wiring, knots[np.isfinite(knots).all(axis=1)]
        lacks_modes = diverged and self.record.tail[0] >= 0.3
        if len(sound) and m.has(Feature.MECHANISMS) and not lacks_modes:
            runaway = RunawayCheck(m, self.start.slots, self.grid.times[0])
            t, variables = sound[-1, 0], sound[-1, 1 + 2 * m.size :]
            # A moving frame also diverges when a point density passes infinity.
            if diverged and not self.basis.moves:
                runaway.fail(variables, t)
            if not diverged and np.any(_fed_voltages(m, slots) > 1e3 * (1 + self.system.scale)):
                runaway.fail(variables, t)  # the steps shrink as those grow, and cannot keep up
            runaway.check(variables, np.zeros(len(slots)), t)

    @property
    def tail(self) -> float:
        """The largest of the last moments at any step; infinite if the run diverged."""
        return float(self.record.tail[0]) if np.isfinite(self.w).all() else np.inf

    def spikes(self) -> Floats:
        """Return each population's integral of r at the samples."""
        rows = np.searchsorted(self.integral.t, self.grid.times)
        return self.integral.totals[rows, : self.wiring.size].T

    def expansion(self, p: int) -> tuple[Complexes, Complexes]:
        """Return the frames and the filtered moments whose densities add up to population `p`."""
        first, last = self.record.group[self.system.owner == p][[0, -1]]
        frames, z = self.record.frames[first : last + 1], self.record.moments[first : last + 1]
        z *= self.basis.cut_off
        return frames if self.basis.moves else frames[:, :1], z

    def outcome(self) -> Outcome:
        """Return the samples, and the state at the end."""
        m, samples, end = self.wiring, self.record.samples, self.grid.times[-1]
        samples[m.rate_rows] = np.maximum(samples[m.rate_rows], 0)
        nodes = (self.z[:-1][self.system.owner == p] for p in range(m.size))
        checkpoints = [End(z[:, : self.modes + 1], z[:, -1], self.basis.moves) for z in nodes]
        histories = self.past.histories(end - m.longest_delay, end) if self.past else []
        return Outcome(samples, self.slow, histories, checkpoints, self.integral)
