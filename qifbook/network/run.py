"""One run of a network: its neurons, the method that steps them, and the result."""

from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats
from ..model.currents import Currents
from ..model.features import Feature
from ..model.wiring.curvature import check_curvature
from ..model.wiring.wiring import Wiring
from ..state.grid import Grid
from ..state.initial import InitialCondition
from ..state.outcome import Outcome, assemble
from ..state.trace import CircuitTrace
from . import neurons, plan, stepping
from .euler import Euler
from .neurons import NetworkCheckpoint
from .plan import COARSE, Settings
from .result import NetworkTrace, Spikes
from .split import Splitting


class NetworkRun:
    """A network that is ready to step over `grid`."""

    def __init__(
        self,
        wiring: Wiring,
        grid: Grid,
        current: Currents,
        start: InitialCondition,
        settings: Settings,
    ) -> None:
        self.wiring, self.grid, self.settings = wiring, grid, settings
        self.drawn = neurons.drawn_order(wiring, start.states)
        cells = neurons.draw(wiring, settings.sizes, start.states, settings.sampling, settings.seed)
        self.members = [cells.slice_of(p) for p in range(wiring.size)]
        self.eta = [cells.eta[members] for members in self.members]
        self._check_room_for_spikes()
        # A constant input joins the neurons' η, where the flow is exact.
        is_number = [not callable(given) for given in wiring.currents(current)]
        self.constant = grid.table.powers[:, 0, 0] * is_number
        if np.any(held := self.constant + wiring.offset):
            cells = cells._replace(eta=cells.eta + np.repeat(held, settings.sizes))
        self.network = self._method(cells, start)
        self.recorder = stepping.Recorder(
            self.network, grid.times, settings.shots, settings.moments
        )

    def _check_room_for_spikes(self) -> None:
        rate = 0.0
        for p, cells in enumerate(self.settings.recorded):
            roots = np.sqrt(np.maximum(self.eta[p][cells] + self.wiring.offset[p], 0))
            total = roots.sum() + len(cells) * self.settings.scale[p] / 4
            rate += total / (np.pi * self.wiring.tau[p])
        expected = rate * (self.grid.times[-1] - self.grid.times[0])
        _checks.fits_in_memory(64 * expected, f"recording {expected:.1g} spikes", "lower record")

    def _method(self, cells: neurons.Neurons, start: InitialCondition) -> Splitting | Euler:
        wiring, settings = self.wiring, self.settings
        watched = np.sort(
            np.concatenate([k + at.start for k, at in zip(settings.recorded, self.members)])
        )
        earlier = [state.checkpoint for state in start.states]
        taken = max((end.steps for end in earlier if isinstance(end, NetworkCheckpoint)), default=0)
        network = (
            Splitting(wiring, cells, watched, taken, start, self.grid, self.constant, settings)
            if settings.method == "split"
            else Euler(wiring, cells, watched, taken)
        )
        for p, state in enumerate(start.states):
            if isinstance(end := state.checkpoint, NetworkCheckpoint) and plan.resumes(
                wiring, state
            ):
                if (end.method, end.seed) == (settings.method, settings.seed):
                    network.resume(p, end.memory)
        return network

    @property
    def step(self) -> float:
        """The step, shortened to divide the spacing of the samples."""
        return self.grid.spacing / stepping.substeps(self.grid.spacing, self.settings.dt)

    def advance(self) -> None:
        """Step to the end."""
        varying = self.grid.table._replace(powers=self.grid.table.powers.copy())
        varying.powers[:, :, 0] -= self.constant[:, None]
        stepping.step_over_grid(self.recorder, self.grid._replace(table=varying), self.settings.dt)
        self.V = self.network.voltages()
        if not (np.isfinite(self.V).all() and np.isfinite(self.recorder.values).all()):
            raise ValueError(f"the network diverged with dt={self.step:g}; use a shorter dt")

    def unforeseen_scale(self) -> Floats | None:
        """Return the size of the voltages, if a feedback made them far larger than was planned."""
        felt, planned = self.network.felt_scale, self.settings.scale
        is_larger = self.wiring.has(Feature.FEEDBACK) and np.any(felt > 2 * planned)
        return np.maximum(felt, planned) if is_larger else None

    def check_step(self) -> None:
        """Warn if the step proved too long."""
        kick, scale = self.network.largest_kick, self.unforeseen_scale()
        if self.network.mechanisms:
            n = min(self.settings.sizes)  # the mean of few voltages is rough, whatever the step
            check_curvature(self.network.mechanisms.curvature, self.step, allowance=10 / n)
        if scale is not None and (speed := (scale / self.wiring.tau).max()) * self.step > COARSE:
            _checks.warn(
                f"dt={self.step:g} is too coarse for the input that a Feedback reaches in this "
                f"run; use dt={COARSE / (6 * speed):.2g} or less"
            )
        elif kick > 1:
            _checks.warn(
                f"dt={self.step:g} is too coarse for the network's strongest volley; "
                f"use dt={self.step / (4 * kick):.2g} or less"
            )
        elif period := self.network.locked_period:
            _checks.warn(
                f"dt={self.step:g} is too coarse for the network's strongest volley; "
                f"use dt={min(self.step / 4, period / 150):.2g} or less, since its rhythm, with a "
                f"period of {period:.3g}, can lock to the steps"
            )

    def result(self) -> NetworkTrace | CircuitTrace[NetworkTrace]:
        """Return the trace of each population."""
        wiring, settings, network, recorder = (
            self.wiring,
            self.settings,
            self.network,
            self.recorder,
        )
        t, cells = np.concatenate(network.spike_times), np.concatenate(network.spike_cells)
        by_time = np.argsort(t, kind="stable")  # quickest, as they are in order of steps
        by_owner = [by_time[t[by_time] <= self.grid.times[-1] + 1e-9 * self.step]]
        if wiring.size > 1:
            owner = network.neurons.owner(cells[by_owner[0]])
            ends = np.cumsum(np.bincount(owner, minlength=wiring.size))
            by_owner = np.split(by_owner[0][np.argsort(owner, kind="stable")], ends)

        def extras(p: int) -> dict[str, Any]:
            members, spikes = self.members[p], by_owner[p]
            return {
                "dt": self.step,
                "precision": settings.precision,
                "eta": self.eta[p],
                "recorded": settings.recorded[p],
                "spikes": Spikes(t[spikes], cells[spikes] - members.start),
                "snapshot_t": self.grid.times[settings.shots],
                "snapshots": recorder.snapshots[:, members],
                "_moments": recorder.moments[p],
            }

        checkpoints = [
            NetworkCheckpoint(
                V=self.V[members],
                seed=settings.seed,
                sampling=settings.sampling,
                scale=settings.scale[p],
                model=wiring.model,
                method=settings.method,
                precision=settings.precision,
                steps=network.steps,
                drawn=self.drawn,
                memory=network.memory(p),
            )
            for p, members in enumerate(self.members)
        ]
        samples = np.vstack([recorder.rates(), recorder.values])
        outcome = Outcome(samples, network.slow, network.histories(), checkpoints)
        return assemble(NetworkTrace, wiring, self.grid, outcome, extras)
