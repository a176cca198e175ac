"""Compile every solver that the chapters use, so that no reader waits for one.

Usage: python scripts/warm.py

numba compiles a solver once for each combination of features, such as noise with a delay, and
keeps the result on disk. This runs each combination for an instant. When a chapter needs one
that is missing, tests/test_tinkering.py fails: add a short call of that kind here.
"""

import time
import warnings
from itertools import product

import qifbook as qb

INSTANT = {"t_span": (0, 0.5), "initial": (0.5, -1)}
LORENTZIAN, GAUSSIAN = qb.Lorentzian(-2.5, 1), qb.Gaussian(-2.5, 1)
MIXTURE = qb.Mixture([qb.Lorentzian(-1, 0.5), qb.Lorentzian(-5, 0.5)], [0.5, 0.5])
PLAIN = qb.Population(LORENTZIAN, J=10.5)
DELAYED = qb.Population(LORENTZIAN, J=qb.Connection(10.5, delay=0.1))
ADAPTING = qb.Population(LORENTZIAN, J=10.5, feedback=qb.Adaptation(1, decay=10))
PAIR = qb.Circuit.from_matrix(PLAIN, [[0, 1], [1, 0]])
DELAYED_PAIR = qb.Circuit.from_matrix(PLAIN, [[0, 1], [1, 0]], delays=[[0, 0.1], [0.1, 0]])
FORCING = qb.Sine(3, 3.14)


def rate_equations() -> None:
    for model in PLAIN, DELAYED, PAIR:
        qb.simulate_rates(model, current=FORCING, **INSTANT)
    for model in PLAIN, ADAPTING, PAIR, DELAYED_PAIR, qb.Population(GAUSSIAN, J=10.5):
        qb.simulate_rates(model, dt=0.01, **INSTANT)
    for model, memory in product((PLAIN, PAIR), (0, 1)):
        qb.simulate_rates(model, current=qb.Fluctuating(0.5, correlation_time=memory), **INSTANT)


def networks() -> None:
    # The precision follows the number of neurons, which is among the first things a reader changes.
    kicks = {}, {"cauchy_noise": 0.5}, {"noise": 0.5}
    models = [qb.Population(LORENTZIAN, J, **kick) for J in (10.5, DELAYED.J) for kick in kicks]
    models += [qb.Population(MIXTURE, J=10.5), PAIR]
    for model, precision in product(models, ("single", "double")):
        qb.simulate_network(model, n=100, precision=precision, snapshots=[0.1], **INSTANT)
    qb.simulate_network(qb.Population(LORENTZIAN, J=10.5, noise=0.5), (0, 0.2), n=100)
    qb.simulate_network(DELAYED_PAIR, n=100, current=qb.Fluctuating(0.5), **INSTANT)
    qb.simulate_network(PLAIN, n=100, method="euler", **INSTANT)


def densities() -> None:
    for model in PLAIN, ADAPTING, DELAYED, PAIR:
        qb.simulate_density(model, **INSTANT)


def chaos_and_rhythms() -> None:
    for model in PLAIN, DELAYED:
        qb.lyapunov(model, FORCING, duration=20, transient=2)
    qb.chaos_map(PLAIN, FORCING, eta=[-3, -2], J=[10, 11], duration=20, transient=2)
    qb.cycle(PLAIN, current=qb.Sine(0.1, 3.14))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.AccuracyWarning)  # these runs are too small to be accurate
    qb.plot.style()  # matplotlib lists the fonts on its first use
    for solvers in rate_equations, networks, densities, chaos_and_rhythms:
        start = time.perf_counter()
        solvers()
        print(f"{solvers.__name__}: {time.perf_counter() - start:.0f} s", flush=True)
