"""The paper's Fig. 2 with 10⁴ neurons, by `qifbook.paper` and by the engine."""

import numpy as np

import qifbook as qb
from qifbook import paper

from .common import FIG2, PULSE, SPAN, fastest, one_core, verdict

N, DT, ETA, DELTA, J = 10_000, 0.01, -5.0, 1.0, 15.0


def by_paper(current, span):
    """Return the rates of the network and of the equations, for one column of the figure."""
    I = current(np.arange(*span, DT) + DT / 2)
    r, v = (values[0] for values in paper.steady_states(ETA, DELTA, J))
    V, eta_j = paper.voltages(N, r, v), paper.currents(N, ETA, DELTA)
    network, _, _ = paper.simulate_network(V, I, DT, eta_j, J, np.arange(0, N, N // 300))
    return network, paper.simulate_rates(r, v, I, DT, ETA, DELTA, J)[0]


def step():
    return by_paper(PULSE, SPAN)


def sine():
    return by_paper(qb.Sine(3, np.pi / 20), (-10, 80))


def by_engine():
    network = qb.simulate_network(FIG2, SPAN, current=PULSE, n=N)
    return network, qb.simulate_rates(FIG2, SPAN, current=PULSE)


def measure():
    network, rates = step()
    steps = np.arange(len(rates))  # the network's rate is that in the middle of each
    in_bins = (
        (network - np.interp(steps + 0.5, steps, rates)).reshape(-1, round(0.2 / DT)).mean(axis=1)
    )
    error, engine_error = np.sqrt(np.mean(in_bins**2)), qb.rms_difference(*by_engine())
    with one_core():
        step_time, sine_time, engine_time = fastest(step, sine, by_engine, rounds=5)
    return [
        ("paper.py, the step", f"{1e3 * step_time:.0f} ms, error {error:.2g}"),
        ("the engine, the step", f"{1e3 * engine_time:.0f} ms, error {engine_error:.2g}"),
        ("the engine against paper.py", f"{step_time / engine_time:.0f} times faster"),
        ("paper.py, both columns of Fig. 2", verdict(step_time + sine_time, most=1, unit=" s")),
    ]
