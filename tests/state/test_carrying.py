"""Slow variables are carried between models by what they belong to, and doubts are said."""

import numpy as np
import pytest

import qifbook as qb
from qifbook import Adaptation, Circuit, Connection, Feedback, Plasticity, Population, Synapse

REST = Population(qb.Lorentzian(-1, 1))
POPULATIONS = {"e": Population(qb.Lorentzian(1, 1)), "a": REST, "b": REST}
FAST, SLOW = Connection(8, synapse=Synapse(1)), Connection(8, synapse=Synapse(50))


def circuit(**couplings):
    return Circuit(POPULATIONS, {("e", target): link for target, link in couplings.items()})


def lone(J=0, *feedback, **options):
    return Population(qb.Lorentzian(1, 1), J, feedback=feedback, **options)


def driven(model):
    is_circuit = isinstance(model, Circuit)
    current = {next(iter(model.populations)): 20} if is_circuit else 20
    return qb.simulate_rates(model, (0, 5), current=current, sample_dt=0.002)


def ends(before, after):
    """Return the source's slow variables at the end of one run and at the start of the next."""
    first = driven(before)
    second = qb.simulate_rates(after, (5, 5.1), initial=first)
    if isinstance(before, Circuit):
        first, second = next(iter(first.values())), next(iter(second.values()))
    return {k: x[-1] for k, x in first.slow.items()}, {k: x[0] for k, x in second.slow.items()}


@pytest.mark.parametrize(
    "simulate, error",
    [(qb.simulate_rates, 1e-4), (qb.simulate_density, 1e-4), (qb.simulate_network, 3e-3)],
)
@pytest.mark.parametrize("after", [circuit(b=SLOW), circuit(b=SLOW, a=FAST)])
def test_a_synapse_stays_with_its_connection(simulate, error, after):
    first = simulate(circuit(a=FAST, b=SLOW), (0, 5), current={"e": 20})
    second = simulate(after, (5, 15), current={"e": 20}, initial=first)
    assert second["b"].mean_rate() == pytest.approx(0.5905, abs=error)


def test_a_lesion_of_a_matrix_leaves_the_other_links_alone():
    weights, delays = np.zeros((2, 3, 3))
    weights[1:, 0], delays[1:, 0] = 8, (0.5, 3)
    regions = [Population(qb.Lorentzian(1, 1), synapse=Synapse(5)), REST, REST]
    whole = Circuit.from_matrix(regions, weights, delays=delays)
    weights[1, 0] = 0
    lesioned = Circuit.from_matrix(regions, weights, delays=delays)
    first = driven(whole)
    expected, found = (qb.simulate_rates(m, (5, 15), initial=first) for m in (whole, lesioned))
    assert found["2"].r == pytest.approx(expected["2"].r, abs=1e-7)


def test_each_delayed_plasticity_keeps_its_own_past():
    a = Connection(8, delay=2, plasticity=Plasticity(1, 0.1))
    b = Connection(8, delay=2, plasticity=Plasticity(20, 0.9))
    first = driven(circuit(a=a, b=b))
    expected, found = (
        qb.simulate_rates(m, (5, 9), initial=first) for m in (circuit(a=a, b=b), circuit(b=b))
    )
    assert found["b"].r == pytest.approx(expected["b"].r, abs=1e-7)


def follower(decay=10):
    return Feedback(lambda r, x: {"x": (r - x) / decay, "current": -x}, x=0)


DEPRESSING = Connection(1, plasticity=Plasticity(5, 0.5))


def parallel(delay, decays=(1, 50)):
    return [Connection(1, delay=delay, synapse=Synapse(decay)) for decay in decays]


@pytest.mark.parametrize(
    "before, after, sources",
    [
        (lone(0, follower()), lone(DEPRESSING, follower()), {"x_2": "x"}),
        (lone(DEPRESSING, follower()), lone(0, follower(11)), {"x": "x_2"}),
        (lone(synapse=Synapse(2)), lone(1, synapse=Synapse(3, rise=1)), {"s": "s"}),
        (lone(parallel(1)), lone(parallel(2)[::-1]), {"s": "s_2", "s_2": "s"}),
        (
            lone(0, Adaptation(1, 2), Adaptation(3, 20)),
            lone(0, Adaptation(4, 20), Adaptation(2, 2)),
            {"a": "a_2", "a_2": "a"},
        ),
        (lone(0, Adaptation(1, 2)), lone(0, Adaptation(1, 2, rise=1)), {"a": "a"}),
        (lone(0, Adaptation(1, 10)), lone(0, follower()), {"x": "a"}),  # the same equation
        (circuit(a=FAST, b=SLOW), circuit(b=Connection(8, synapse=Synapse(40))), {"s": "s_2"}),
        (circuit(a=SLOW, b=SLOW), circuit(a=FAST, b=SLOW), {"s": "s", "s_2": "s"}),
        (circuit(a=SLOW), circuit(b=SLOW), {"s": "s"}),
    ],
)
def test_clear_matches_are_made_without_a_word(before, after, sources):
    old, new = ends(before, after)
    assert [new[name] for name in sources] == pytest.approx([old[x] for x in sources.values()])


TIMER = Feedback(lambda x: {"x": 1 - x / 100}, x=0)


@pytest.mark.parametrize(
    "before, after, message",
    [
        (circuit(a=FAST, b=SLOW), circuit(a=SLOW, b=FAST), "in 'e', s, of the synapse onto 'a'"),
        (circuit(a=FAST, b=SLOW), circuit(a=SLOW, b=SLOW), "onto 'a' and 'b', takes over from s_2"),
        (lone(parallel(0)), lone(parallel(0, [7])), "s, of the synapse onto itself"),
        (lone(DEPRESSING), lone(0, follower()), "x, of Feedback.*starts at rest"),
        (lone(0, TIMER), lone(0, follower()), "x, of Feedback.*takes over from x"),
    ],
)
def test_a_doubtful_match_is_said(before, after, message):
    with pytest.warns(qb.AccuracyWarning, match=f"unclear which slow.*{message}.*pass Start"):
        ends(before, after)


def test_a_start_that_names_one_of_two_namesakes_is_told_which():
    model = lone(DEPRESSING, follower())
    with pytest.warns(qb.AccuracyWarning, match="x is taken for.*plasticity.*not for x_2 of Feedb"):
        qb.simulate_rates(model, (0, 1), initial=qb.Start(0.3, 0, x=0.5))
    trace = qb.simulate_rates(model, (0, 1), initial=qb.Start(0.3, 0, x=0.5, x_2=0.2))
    assert (trace.slow["x"][0], trace.slow["x_2"][0]) == (0.5, 0.2)


def test_a_feedbacks_s_is_not_quietly_taken_for_the_synapses():
    mine = Feedback(lambda r, s: {"s": r - s / 3, "current": -s}, s=0.1)
    with pytest.warns(qb.AccuracyWarning, match="s is taken for.*synapse.*not for s_2 of Feedb"):
        qb.simulate_rates(lone(1, mine, synapse=Synapse(2)), (0, 1), initial=qb.Start(0.1, 0, s=7))


def test_a_steady_state_serves_its_circuit_in_another_order():
    couplings = {("e", "a"): FAST, ("e", "b"): SLOW, ("a", "b"): qb.Lorentzian(2, 1)}
    (state,) = qb.steady_states(Circuit(POPULATIONS, couplings))
    turned = Circuit(dict(reversed(POPULATIONS.items())), dict(reversed(couplings.items())))
    network = qb.simulate_network(turned, (0, 3), initial=state, n=4000)
    assert network.mean_rate() == pytest.approx(state.r, rel=0.02)


def test_a_network_keeps_its_neurons_when_the_circuit_is_reordered():
    couplings = {("e", "b"): qb.Lorentzian(3, 1), ("a", "b"): qb.Lorentzian(2, 2), ("b", "e"): -1}
    whole = Circuit(POPULATIONS, couplings)
    turned = Circuit(dict(reversed(POPULATIONS.items())), couplings)
    first = qb.simulate_network(whole, (0, 1), n=300, sampling="random")
    expected, found = (qb.simulate_network(m, (1, 2), initial=first) for m in (whole, turned))
    for name in POPULATIONS:
        assert np.array_equal(found[name].eta, first[name].eta)
        assert found[name].r == pytest.approx(expected[name].r)


def test_noisy_voltages_do_not_pass_quietly_for_lorentzian_ones():
    noisy = lone(noise=0.5)
    first = qb.simulate_density(noisy, (0, 1))
    with pytest.warns(qb.AccuracyWarning, match="noise=0.5.*keeps only its r and v.*Start"):
        qb.simulate_network(noisy, (1, 2), initial=first, n=100)
