"""The network and the density do not care where the voltage is measured from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qifbook as qb
from qifbook import Feedback, Lorentzian, Population, Start, Synapse


def izhikevich(zero):
    """A neuron in mV if `zero`, where its parabola is symmetric, is -50."""

    def recovery(r, v, u):
        slope = 0.03 * (-2 * (v - zero + 10) - u) + 100 * r
        return {"u": slope, "current": -u / 0.7, "conductance": 2 * zero}

    eta = Lorentzian(zero**2 - 100 + 60 / 0.7, 2 / 0.7)
    synapse, feedback = Synapse(6, reversal=zero + 50), Feedback(recovery, u=0)
    return Population(eta, 0.9, tau=100 / 0.7, synapse=synapse, feedback=feedback)


def shifted(zero, eta=Lorentzian(1, 1), reversal=None, **options):  # noqa: B008
    synapse = None if reversal is None else Synapse(0.3 * (reversal < 0), reversal=zero + reversal)
    feedback = Feedback(lambda: {"conductance": 2 * zero, "current": zero**2})
    return Population(eta, synapse=synapse, feedback=feedback if zero else [], **options)


def test_an_izhikevich_neuron_in_millivolts():
    run = dict(t_span=(0, 1000), initial=Start(0.001, -60, u=0, s=0))
    exact = qb.simulate_rates(izhikevich(-50), **run)
    assert exact.mean_rate() == pytest.approx(0.009426, abs=1e-6)
    network = qb.simulate_network(izhikevich(-50), **run)
    assert network.mean_rate() == pytest.approx(0.009426, rel=1e-3)
    assert abs(network.v - exact.v).mean() < 0.2


def test_the_density_in_millivolts():
    plain, in_mV = (
        qb.simulate_density(izhikevich(zero), (0, 300), initial=Start(0.001, zero - 10, u=0, s=0))
        for zero in (0, -50)
    )
    assert in_mV.modes == plain.modes
    assert_allclose(in_mV.r, plain.r, rtol=1e-8)
    assert_allclose(in_mV.v + 50, plain.v, atol=1e-8)
    V = np.linspace(-20, 20, 9)
    assert_allclose(in_mV.density(V - 50, 300), plain.density(V, 300), atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {},
        dict(J=5, gap=1.5),
        dict(J=6, reversal=-3),
        dict(J=2, reversal=4),
        dict(J=Lorentzian(5, 1), noise=0.5),
        dict(J=3, eta=qb.Mixture([Lorentzian(-3, 1), Lorentzian(4, 0.1)], [1, 2]), gap=0.5),
    ],
)
def test_every_spike_and_voltage_of_a_network_moves_with_the_origin(options):
    def run(zero):
        start = dict(initial=(0.2, zero - 1), current=qb.Step(2, start=0.5), n=5000, snapshots=[1])
        first = qb.simulate_network(shifted(zero, **options), (0, 1), precision="double", **start)
        second = qb.simulate_network(first.population, (1, 2), initial=first, current=2)
        by_default = qb.simulate_network(first.population, (0, 0.01), **start | {"snapshots": ()})
        return first, second, by_default.precision

    (*plain, precision), (*in_mV, precision_in_mV) = run(0), run(-65)
    assert precision == precision_in_mV
    for one, other in zip(plain, in_mV):
        assert one.dt == other.dt
        assert_allclose(other.r, one.r)
        assert_allclose(other.v + 65, one.v, atol=1e-6)
        assert_allclose(other.spikes.t, one.spikes.t, atol=1e-6)
        assert_allclose(np.arctan(other.voltages + 65), np.arctan(one.voltages), atol=1e-6)


@pytest.mark.parametrize("first", [0, -40])
def test_a_conductance_that_moves_the_centre_during_the_run(first):
    """The neurons are those of `plain`, seen from a frame that moves at the speed 8."""

    def drift(b):
        return {"b": 8, "conductance": 2 * b, "current": b * b + 8}

    plain = Population(Lorentzian(1, 1), 4)
    moving = Population(plain.eta, 4, feedback=Feedback(drift, b=0))
    exact = qb.simulate_rates(plain, (0, 6), initial=(0.1, -1))
    start = Start(0.1, first - 1, b=first)
    network = qb.simulate_network(moving, (0, 6), initial=start)
    # The kick carries the current 8, whose error (8 dt)²/12 is a part in 1000 of the input.
    assert network.mean_rate() == pytest.approx(exact.mean_rate(), rel=2e-3)
    assert abs(network.v - network.slow["b"] - exact.v).mean() < 0.05
    density = qb.simulate_density(moving, (0, 6), initial=start)
    assert_allclose(density.r, exact.r, atol=1e-5)
