"""The plotting helpers draw the data they are given, in the book's colours."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import (
    FIG2,
    PULSE,
    ei_pair,
)
from numpy.testing import assert_array_equal

import qifbook as qb


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    with plt.rc_context():
        qb.plot.style()
        yield
    plt.close("all")


def test_compare():
    solvers = qb.simulate_network, qb.simulate_density, qb.simulate_rates
    net, density, rates = (run(FIG2, (-1, 3), current=PULSE) for run in solvers)
    r, v, raster, current = qb.plot.compare(net, density, rates, window=0.1)
    assert [own.get_color() for own in r.lines] == [qb.plot.NETWORK, qb.plot.DENSITY, qb.plot.RATES]
    assert_array_equal(r.lines[0].get_ydata(), net.smooth(0.1).r)
    assert_array_equal(v.lines[2].get_ydata(), rates.smooth(0.1).v)
    assert_array_equal(raster.lines[0].get_xdata(), net.spikes.t)
    assert_array_equal(current.lines[0].get_ydata(), PULSE(net.t))


def test_a_raster_ordered_by_current():
    net = qb.simulate_network(qb.Population(qb.Uniform(50, 49)), (0, 50), n=100, record=10)
    rows = qb.plot.raster(net, by_eta=True).lines[0].get_ydata()
    assert np.all(np.diff(np.bincount(rows)) > 0)


def test_a_branch_is_dashed_between_its_folds():
    found = qb.branch(lambda eta: qb.Population(qb.Lorentzian(eta, 1), 15), (-8, 0), points=20)
    *curves, marks = qb.plot.branch(found).lines
    assert [curve.get_linestyle() for curve in curves] == ["-", "--", "-"]
    assert_array_equal(curves[1].get_xdata()[[-1, 0]], found.folds)
    assert_array_equal(np.sort(marks.get_xdata()), found.folds)


def levels(model, **options):
    network = qb.simulate_network(model, (0, 3), n=200, **options)
    return network, qb.simulate_rates(model, (0, 3), **options)


def uncoupled(count):
    members = {f"p{k}": qb.Population(qb.Lorentzian(10 * k, 1)) for k in range(count)}
    return qb.Circuit(members, {})


def test_a_few_populations_get_a_panel_each():
    net, rates = levels(ei_pair(), current={"e": qb.Step(3, start=1)})
    e, i, raster, current = qb.plot.compare(net, rates)
    for ax, name in (e, "e"), (i, "i"):
        assert ax.get_ylabel().startswith(name)
        assert_array_equal([own.get_ydata() for own in ax.lines], [net[name].r, rates[name].r])
    t, band = raster.lines[0].get_data()
    assert_array_equal(t[band > 0.5], net["i"].spikes.t)
    assert [own.get_ydata()[-1] for own in current.lines] == [3, 0]


def test_many_populations_are_images_on_one_scale():
    net, rates = levels(uncoupled(12))
    backwards = qb.CircuitTrace(dict(reversed(list(rates.items()))))
    above, below, mean, raster = qb.plot.compare(net, backwards)
    assert (above.get_title("left"), below.get_title("left")) == ("network", "rate equations")
    assert above.images[0].get_clim() == below.images[0].get_clim()
    assert_array_equal(below.images[0].get_array(), rows := [own.r for own in rates.values()])
    assert_array_equal(mean.lines[1].get_ydata(), np.mean(rows, axis=0))
    dots = np.bincount(np.rint(raster.lines[0].get_ydata()).astype(int))
    assert dots[11] / dots[3] == pytest.approx((11 / 3) ** 0.5, rel=0.15)  # r grows as √η
    with pytest.raises(ValueError, match="give 4 of them"):
        qb.plot.compare(net, rates, axes=[above])


def test_a_long_image_keeps_a_brief_pulse_in_its_place():
    pulse = {"p2": qb.Step(8, start=30.005, stop=30.015)}
    rates = qb.simulate_rates(uncoupled(5), (0, 47.003), current=pulse)
    (drawn,) = qb.plot.image(rates, "current").images
    values, (left, right, *_) = drawn.get_array(), drawn.get_extent()
    ((row, column),), width = np.argwhere(values), (right - left) / values.shape[1]
    assert row == 2 and 0 < 30.01 - (left + column * width) < width
    assert values[row, column] * width == pytest.approx(0.08)


def test_runs_of_different_circuits_are_refused():
    rates = qb.simulate_rates(ei_pair(), (0, 1))
    with pytest.raises(ValueError, match="same populations"):
        qb.plot.compare(rates, rates["e"])
    with pytest.raises(TypeError, match="pick one population"):
        qb.plot.line(rates)


def test_an_image_in_other_units_is_shown_whole():
    rates = qb.simulate_rates(uncoupled(5), (0, 1), dt=0.01)
    ax = qb.plot.image(rates, extent=(0, 20, -180, 180))
    assert (*ax.get_xlim(), *ax.get_ylim()) == (0, 20, -180, 180)
    assert len(qb.plot.compare(rates, panels="mean")) == 1


def test_every_plot_labels_its_axes_and_its_pdf_has_no_type_3_font(tmp_path):
    def tilted(drive):
        return qb.Population(qb.Lorentzian(drive, 1), 15)

    network = qb.simulate_network(tilted(1), (0, 1), n=50)
    circuit = qb.simulate_rates(qb.Circuit.from_matrix(tilted(1), [[0, 1], [1, 0]]), (0, 1))
    figure, axes = plt.subplots(2, 2)
    qb.plot.line(network, ax=axes[0, 0])
    qb.plot.raster(network, ax=axes[0, 1])
    qb.plot.image(circuit, ax=axes[1, 0])
    qb.plot.branch(qb.branch(tilted, (0, 1), points=10), ax=axes[1, 1])
    assert [ax.get_xlabel() for ax in axes.flat] == ["time $t$"] * 3 + ["drive"]
    assert all(ax.get_ylabel() for ax in axes.flat)
    figure.savefig(tmp_path / "figure.pdf")
    content = (tmp_path / "figure.pdf").read_bytes()
    assert b"/Type3" not in content and b"/FontFile2" in content


def test_panels_that_share_time_label_it_once():
    trace = qb.simulate_rates(qb.Population(qb.Lorentzian(1, 1)), (0, 1))
    top, bottom = plt.subplots(2, sharex=True)[1]
    qb.plot.line(trace, ax=top)
    qb.plot.line(trace, "v", ax=bottom)
    assert (top.get_xlabel(), bottom.get_xlabel()) == ("", "time $t$")
