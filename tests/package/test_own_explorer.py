"""`explore` with a reader's own model."""

import warnings

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from cases import ei_pair
from nbclient import NotebookClient
from numpy.testing import assert_array_equal

import qifbook as qb

SMALL = dict(t_span=(0, 2), n=200)


def model(J, width=1, noise=0):
    if J > 18:
        warnings.warn("J < 18 is safer", stacklevel=1)
    return qb.Population(qb.Lorentzian(-2, width), J, noise=noise)


def test_a_slider_reruns_both_levels():
    pulse, figures = qb.Step(3, start=1), plt.get_fignums()
    own = qb.explore(model, current=pulse, J=(0, 20), width=(0.5, 3), **SMALL)
    assert repr(own) == "OwnExplorer(J=10.0, width=1.0)"
    before = bytes(own.box.children[0].value)
    own.controls["J"].value = 4
    assert_array_equal(own.rates.r, qb.simulate_rates(model(4), (0, 2), current=pulse).r)
    assert_array_equal(own.network.r, qb.simulate_network(model(4), current=pulse, **SMALL).r)
    assert bytes(own.box.children[0].value) != before and plt.get_fignums() == figures


def test_a_slider_over_the_input():
    def driven(height):
        return model(5), qb.Step(height, start=1)

    own = qb.explore(driven, height=(0, 4), **SMALL)
    own.controls["height"].value = 3
    pulse = qb.Step(3, start=1)
    assert_array_equal(own.rates.r, qb.simulate_rates(model(5), (0, 2), current=pulse).r)
    assert_array_equal(own.network.r, qb.simulate_network(model(5), current=pulse, **SMALL).r)
    with pytest.raises(TypeError, match="current must be left out"):
        qb.explore(driven, current=1, height=(0, 4), **SMALL)


def test_a_circuit_and_a_list_of_values():
    own = qb.explore(make_model=ei_pair, eta_e=np.array([-2, -1, 0]), **SMALL)
    assert list(own.network) == list(own.rates) == ["e", "i"] and own.messages == []
    assert own.controls["eta_e"].value == 0


def test_errors_and_warnings_show_and_pass():
    own = qb.explore(model, J=(0, 20, 1), width=(-3, 0.5), noise=[0, 0.5], **SMALL)
    assert own.rates is own.network is None and "ValueError" in own.box.children[-1].value
    own.controls["width"].value = 0.5
    assert own.messages == [] and own.rates.population == model(10, 0.5)
    own.controls["J"].value = 19
    assert "J &lt; 18 is safer" in own.box.children[-1].value and own.rates is not None
    own.controls["J"].value, own.controls["noise"].value = 5, 0.5
    (message,) = own.messages
    assert message.startswith("The rate equations") and own.rates is None
    assert own.network.population.noise == 0.5


@pytest.mark.parametrize(
    "function, options, message",
    [
        (model, dict(J=(5, 1)), "J must rise"),
        (model, dict(J=(0, np.inf)), "finite"),
        (model, dict(J=3), "J must be a range"),
        (model, dict(J=[]), "J must be a range"),
        (model, dict(J=(0, 1, 5)), "step of J"),
        (model, dict(j=(0, 1)), "unexpected keyword argument 'j'"),
        (model, dict(width=(1, 2)), "missing a required argument: 'J'"),
        (model, {}, "at least one"),
        (model, dict(J=(0, 1), t_span=None), "t_span must be a pair"),
        (model(1), dict(J=(0, 1)), "a function that makes a model"),
        ("phase", dict(J=(0, 1)), "name alone"),
        (model, dict(J=(0, 1), make_model=ei_pair), "two functions"),
        (lambda J: None, dict(J=(0, 1)), "Population"),
        (lambda n: model(n), dict(n=(0, 1)), "rename it"),
    ],
)
def test_mistakes_are_raised_at_once(function, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qb.explore(function, **SMALL | options)


@pytest.mark.parametrize(
    "option", [dict(n=50), dict(current=3), dict(initial=(1, 0)), dict(panels=["r"])]
)
def test_a_named_explorer_ignores_no_option(option):
    with pytest.raises(TypeError, match=f"name alone, got {next(iter(option))} as well"):
        qb.explore("neuron", **option)


def test_a_slider_shows_a_tiny_value():
    slider = qb.explore(model, J=(1e-8, 1e-7), **SMALL).controls["J"]
    assert format(slider.value, slider.readout_format) == "5.5e-08"


@pytest.mark.slow
def test_in_a_kernel():
    cells = [
        "import qifbook as qb\n"
        "own = qb.explore(lambda J: qb.Population(qb.Lorentzian(-2, 1), 1 / J), t_span=(0, 2),"
        " J=(0, 2))\nown",
        "own.controls['J'].value = 0",
        "import matplotlib.pyplot as plt\nplt.plot([0, 1]);",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    NotebookClient(notebook).execute()
    (still, live), moved, (later,) = (cell.outputs for cell in notebook.cells)
    assert "image/png" in still.data and "A still picture, for J = 1.0" in still.data["text/html"]
    state = notebook.metadata.widgets["application/vnd.jupyter.widget-state+json"]["state"]
    assert live.data["application/vnd.jupyter.widget-view+json"]["model_id"] in state
    assert moved == [] and "ZeroDivisionError" in str(state)
    assert "image/png" in later.data  # the reader's own figures still show
