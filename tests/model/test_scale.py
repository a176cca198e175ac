"""The origin and the size of the voltages do not depend on how a model is spelt."""

import numpy as np
import pytest

from qifbook import Feedback, Lorentzian, Population, Synapse
from qifbook.model.wiring.wiring import wire

ETA = Lorentzian(1, 1)


def scale(model, current=3.0):
    return wire(model).voltage_scale(np.array([current]))[0]


def spelt(function, **guess):
    return Population(ETA, feedback=Feedback(function, **guess))


@pytest.mark.parametrize(
    "built_in, feedback",
    [
        (Population(ETA, 500), spelt(lambda r: {"current": 500 * r})),
        (Population(ETA, -7), spelt(lambda r: {"current": -7 * r})),
        (Population(Lorentzian(-4, 1)), spelt(lambda: {"current": -5})),
        (
            Population(ETA, 3, synapse=Synapse(2, reversal=-4)),
            spelt(lambda r, s: {"s": (r - s) / 2, "current": -12 * s, "conductance": 3 * s}, s=1),
        ),
    ],
)
def test_a_feedback_counts_as_the_term_that_it_spells(built_in, feedback):
    assert scale(feedback) == pytest.approx(scale(built_in))


def test_a_feedback_that_passes_on_the_current_counts_as_that_current():
    assert scale(spelt(lambda I: {"current": 9 * I})) == pytest.approx(scale(Population(ETA), 30))


@pytest.mark.parametrize("zero", [-50, 3, 1000])
def test_the_origin_moves_with_the_voltages_and_the_scale_does_not(zero):
    def model(zero):
        def gated(r, v, a):
            g = 1 + np.tanh((v - zero) / 40) + a
            return {"a": r - a, "conductance": g + 2 * zero, "current": g * (zero - 2)}

        eta, synapse = Lorentzian(3 + zero**2, 1), Synapse(2, reversal=zero + 5)
        return Population(eta, 2, synapse=synapse, feedback=Feedback(gated, a=0))

    assert wire(model(zero)).origin == pytest.approx(wire(model(0)).origin + zero)
    assert scale(model(zero)) == pytest.approx(scale(model(0)))


@pytest.mark.parametrize(
    "function",
    [
        lambda r, a: {"a": r - a, "current": -np.exp(30 * a)},
        lambda r, a: {"a": r - a, "current": np.exp(30 * a)},
        lambda r, a: {"a": 0.5 - r, "current": a},
        lambda a: {"a": -1, "current": np.log(a), "conductance": 1 / a},
    ],
)
def test_a_feedback_that_explodes_or_has_no_rest_leaves_a_usable_scale(function):
    assert 2 < scale(spelt(function, a=0)) < 100
