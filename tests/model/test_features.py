"""What a model contains is stated in one place, and shortcuts decline what they do not know."""

from dataclasses import fields

import numpy as np
import pytest

import qifbook as qb
from qifbook.analysis import batch
from qifbook.model.features import Feature, features
from qifbook.model.wiring.wiring import wire

ETA = qb.Lorentzian(-2.5, 1)
SPREAD = qb.Lorentzian(1, 0.5)


def pop(eta=ETA, J=0, **options):
    return qb.Population(eta, J, **options)


# Each is keyed by the argument that brings it about. All weights are zero where they can be.
EXAMPLES = [
    ("eta", pop(1.0), Feature.IDENTICAL_NEURONS),
    ("eta", pop(qb.Gaussian(0, 1)), Feature.CONTOUR),
    ("eta", pop(qb.Mixture([ETA, SPREAD], [1, 1])), Feature.MIXTURE),
    ("noise", pop(noise=1), Feature.NOISE),
    ("cauchy_noise", pop(cauchy_noise=1), Feature.CAUCHY_NOISE),
    ("gap", pop(gap=1), Feature.GAP_JUNCTIONS),
    ("feedback", pop(feedback=qb.Feedback(lambda r: {"current": 0 * r})), Feature.FEEDBACK),
    ("J", pop(J=[qb.Connection(0), 0]), Feature.PARALLEL_CONNECTIONS),
    ("weight", pop(J=qb.Connection(SPREAD)), Feature.SPREAD_WEIGHTS),
    ("delay", pop(J=qb.Connection(0, delay=1)), Feature.DELAY),
    ("plasticity", pop(J=qb.Connection(0, plasticity=qb.Plasticity(1, 1))), Feature.PLASTICITY),
    ("synapse", pop(J=qb.Connection(0, synapse=qb.Synapse(1))), Feature.SYNAPTIC_KINETICS),
    ("decay", pop(synapse=qb.Synapse(1)), Feature.SYNAPTIC_KINETICS),
    ("rise", pop(synapse=qb.Synapse(0, rise=1)), Feature.SYNAPTIC_KINETICS),
    ("reversal", pop(synapse=qb.Synapse(0, reversal=1)), Feature.CONDUCTANCE),
    ("populations", qb.Circuit({"a": pop(), "b": pop()}, {}), Feature.CIRCUIT),
    (
        "couplings",
        qb.Circuit.from_matrix(pop(), np.ones((2, 2)) - np.eye(2), delays=1),
        Feature.CIRCUIT | Feature.DELAY,
    ),
]


@pytest.mark.parametrize("argument, model, expected", EXAMPLES)
def test_each_argument_is_a_feature(argument, model, expected):
    assert features(model) == expected


def test_no_argument_of_a_model_is_left_out():
    kinds = qb.Population, qb.Circuit, qb.Connection, qb.Synapse
    arguments = {field.name for kind in kinds for field in fields(kind)}
    assert arguments - {"tau"} == {argument for argument, _, _ in EXAMPLES}
    assert features(pop(J=15, tau=10)) == Feature.NONE


def test_the_batch_declines_all_but_what_its_two_equations_hold():
    taken = {argument for argument, model, _ in EXAMPLES if batch.takes(wire(model), 0.0)}
    assert taken == {"cauchy_noise", "gap", "weight"}


def test_a_map_keeps_the_conductance_of_a_model_whose_own_weight_is_zero():
    model = pop(synapse=qb.Synapse(0, reversal=1))
    found = qb.chaos_map(model, qb.Sine(3, np.pi), eta=[-2.5], J=[10.5], duration=100, transient=20)
    assert found.exponents == pytest.approx(-1.239, abs=0.02)
