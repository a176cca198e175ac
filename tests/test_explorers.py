"""The explorers as widgets, and the answers that they give to their own questions."""

import re
from functools import cache

import numpy as np
import pytest
from cases import ROOT

import qifbook as qb
from qifbook.explorers import NAMES, describe, typeset
from qifbook.explorers.description import Choice, Slider
from qifbook.explorers.translate import Program

explorer = cache(qb.explore)


@pytest.fixture
def widget(name):
    widget = explorer(name).widget
    yield widget
    widget.controls["reset"].click()


def compute(name, **values):
    description = describe(name)
    return description.compute(description.values(**values))


def is_live(description):
    return description.clock and "t" not in [own.name for own in description.controls]


def play(name, *changes):
    """Yield the results after each change in turn, with the memory kept."""
    description = describe(name)
    values = description.values()
    description.compute(values)
    for change in changes:
        vars(values).update(change)
        yield description.compute(values)


def assert_finite(result):
    for key, value in result.items():
        if isinstance(value, str):
            assert value and not re.search(r"\b(nan|inf)\b", value), key
        else:
            numbers = np.array(value, dtype=float)
            assert np.isfinite(numbers[:, 0::3] if key == "links" else numbers).all(), key


@pytest.mark.parametrize("name", NAMES)
def test_every_callback_redraws_at_both_extremes_and_reset_undoes_it(name, widget):
    first = widget.image.value, widget.readouts.value
    corners = widget.description.corners()
    for key in corners[0]:
        pictures = set()
        for value in (corners[0][key], corners[-1][key]):
            widget.controls[key].value = value
            assert getattr(widget.values, key) == value
            assert_finite(widget.result)
            pictures.add(bytes(widget.image.value))
        # In a live run a change may show only as the time goes on.
        assert len(pictures) == 2 or is_live(widget.description), key
    widget.controls["reset"].click()
    assert (widget.image.value, widget.readouts.value) == first
    defaults = widget.description.values()
    assert all(widget.controls[key].value == getattr(defaults, key) for key in corners[0])


@pytest.mark.parametrize("name", NAMES)
def test_no_combination_of_extremes_gives_nan_or_a_warning(name):
    description = describe(name)
    for corner in description.corners():
        values = description.values(**corner)
        assert_finite(description.compute(values))
        if is_live(description):  # and three seconds later
            values.t += 3 * description.clock.speed
            assert_finite(description.compute(values))


@pytest.mark.parametrize("name", NAMES)
def test_a_slider_can_return_to_its_default(name):
    for own in describe(name).controls:
        if isinstance(own, Slider):
            assert own.low <= own.value <= own.high
            steps = np.array([own.low, own.value, own.high]) / own.step
            np.testing.assert_allclose(steps, steps.round(), atol=1e-9, err_msg=own.name)
        elif isinstance(own, Choice):
            assert own.value in own.options


@pytest.mark.parametrize("name", [name for name in NAMES if describe(name).clock])
def test_play_advances_the_time(name, widget):
    t, picture = widget.values.t, widget.image.value
    widget.controls["play"].value += 1
    assert widget.values.t > t and widget.image.value != picture
    if slider := widget.controls.get("t"):
        slider.value = slider.max
        widget.controls["play"].value += 1
        assert widget.values.t == slider.min


@pytest.mark.parametrize("name", [name for name in NAMES if describe(name).flows])
def test_play_moves_the_comets_along_their_paths(name, widget):
    mark, artist = next(own for own in widget._picture.artists if own[0].kind == "flow")
    path, first = np.asarray(widget.result[mark.series][0])[:, 0], widget.image.value
    for tick, head in (1, 3), (2, 7), (3, 10):  # 14 samples a second, and 4 ticks
        widget.controls["play"].value += 1
        assert artist.get_xdata()[artist.get_markevery()[0]] == path[head], tick
    assert widget.image.value != first
    widget.controls["reset"].click()
    assert widget.image.value == first


@pytest.mark.parametrize("name", ["live"])
def test_the_pulse_button_starts_the_clock_and_a_pulse(widget):
    widget.controls["pulse"].click()
    assert widget.controls["play"].playing
    widget.controls["play"].value += 1
    pulse = widget.result["input"][1][-1] - widget.result["drive"][1][-1]
    assert pulse == pytest.approx(3, abs=0.07)  # the two are sampled half a bin apart


@pytest.mark.parametrize("name", NAMES)
def test_one_cell_offers_a_widget_and_a_page_that_needs_no_other_file(name):
    bundle = explorer(name)._repr_mimebundle_()
    assert bundle["text/plain"] == f"Explorer('{name}')"
    model = bundle["application/vnd.jupyter.widget-view+json"]["model_id"]
    assert model == explorer(name).widget.box.model_id
    assert re.findall(r'(?:src|href)="(\w*)', bundle["text/html"]) == ["data"]
    assert not re.search(r"https?://|\bimport\b|\bfetch\(", bundle["text/html"])


@pytest.mark.parametrize("name", ["network"])
def test_the_legend_names_only_what_is_drawn(widget):
    def named():
        texts = widget._picture.figure.axes[1].get_legend().texts
        return [own.get_text() for own in texts if own.get_visible()]

    assert named() == ["neurons"]
    widget.controls["n"].value = 1000
    assert named() == ["infinitely many", "neurons"]


def test_a_misspelt_name_is_refused():
    with pytest.raises(ValueError, match="name.*gama.*gamma|name.*gamma.*gama"):
        qb.explore("gama")


def test_every_numbered_chapter_and_appendices_c_and_d_have_an_explorer_of_their_own():
    call = re.compile(r'qb\.explore\("(\w+)')
    stems = ["index", *(f"{k:02}-*" for k in range(20)), "c-*", "d-*"]
    for stem, name in zip(stems, NAMES, strict=True):
        (path,) = (ROOT / "book").glob(f"{stem}.md")
        assert name in call.findall(path.read_text("utf-8")), path.name


def test_formulas_are_typeset():
    assert typeset.html("a < b, $I₀ = −V²$") == (
        "a &lt; b, <math><msub><mi>I</mi><mn>0</mn></msub><mo>=</mo>"
        '<mo lspace="0" rspace="0" stretchy="false">−</mo><msup><mi>V</mi><mn>2</mn></msup></math>'
    )
    assert typeset.mathtext("rising $η̄ sin V²$") == r"rising $\bar{η} \mathrm{sin}\, V^2$"


@pytest.mark.parametrize("name", NAMES)
def test_no_formula_is_left_outside_its_dollar_signs(name):
    own = describe(name)
    axes = [axis for panel in own.panels for axis in (panel.x, panel.y, *panel.marks)]
    labels = [part.label for part in (*own.controls, *axes)]
    for text in (own.instruction, own.prompt, own.answer, own.setting, *own.readouts, *labels):
        assert not re.search(r"[$=²₀√α-ωΔ]", re.sub(r"\$.+?\$", "", text)), text


def test_python_that_cannot_be_translated_is_refused():
    def compute(p):
        return {"x": np.clip(p.x, a_min=0, a_max=1)}

    with pytest.raises(SyntaxError, match=r"compute cannot run in a browser.*a_min"):
        Program().define("compute", compute)


@pytest.mark.parametrize(
    ("name", "series", "act"),
    [
        ("network", "rates", {"n": 1000}),
        ("phase", "separatrix", {"r": 2.5}),
        ("stimulus", "band", {"amplitude": 1.8}),
        ("neuron", "threshold", {"u": -1}),
        ("memory", "shown_A", {"cue": 700}),
    ],
)
def test_an_answer_shows_only_once_the_reader_has_acted(name, series, act):
    assert series not in compute(name) and series in compute(name, **act)


@pytest.mark.parametrize(
    ("name", "series", "key"), [("chaos", "diagram", "amplitude"), ("conductance", "curve", "G")]
)
def test_a_curve_is_uncovered_as_far_as_the_reader_has_gone(name, series, key):
    reach = [max(own[series][0]) for own in play(name, {}, {key: 3}, {key: 2})]
    assert reach == pytest.approx([1, 3, 3])


# What each explorer says under "What happens".


def test_live_network_remembers():
    description = describe("live")
    values, rates = description.values(swing=0, pulse=12), []
    for drive in (0, -0.7, -0.8, 0, 1.8, 1.95, 0):
        # Slide, because a jump could swing the rate out of its basin. Then wait.
        for now in [*np.linspace(values.drive, drive, 5), drive, drive]:
            values.drive, values.t = now, values.t + 10
            result = description.compute(values)
        rates.append((result["mean_network"], result["mean_rates"]))
    active = np.array(rates) > 0.5
    assert active.T.tolist() == [[True, True, False, False, False, True, True]] * 2


@pytest.mark.parametrize("quiet", [29, 31, 33])
def test_live_network_outlasts_a_pulse_between_two_bursts(quiet):
    description = describe("live")
    values = description.values(t=quiet)
    assert description.compute(values)["mean_network"] < 0.2
    values.swing, values.pulse, values.t = 0, quiet + 1, quiet + 40
    result = description.compute(values)
    assert result["mean_network"] > 0.9 and result["mean_rates"] > 0.9


def test_neuron_above_threshold_spikes_once():
    for start, spikes in ((0.9, 0), (1.1, 1)):
        _, V = compute("neuron", u=-1, start=start)["voltage"]
        assert np.sum(np.diff(V) < -20) == spikes
        assert V[-1] == pytest.approx(-1, abs=1e-4)


def test_network_jitter_fades():
    errors = [own["error"] for own in play("network", *({"n": 10**k} for k in (4, 3, 2, 1)))][::-1]
    assert np.all(np.diff(np.log(errors)) < -np.log(2))


def test_density_stands_still_with_a_level_flux():
    result = compute("density", eta=2.25, width=1.5, t=3)
    V, density = result["density"]
    np.testing.assert_allclose(density, 1.5 / np.pi / (V**2 + 2.25), atol=1e-6)
    np.testing.assert_allclose(result["flux"][1], 1.5 / np.pi, atol=1e-6)


@pytest.mark.parametrize("shape", ["box", "two clusters"])
def test_ansatz_attracts_only_with_a_spread_of_currents(shape):
    assert min(compute("ansatz", shape=shape)["mismatch"][1]) > 15
    assert compute("ansatz", shape=shape, delta=0.5)["mismatch"][1][-1] < 4


def test_pole_gives_the_average():
    for corner in describe("pole").corners()[::2]:
        result = compute("pole", **corner)
        r = result["rates"][1]
        binned = ((r[1:] + r[:-1]) / 2).reshape(-1, 4).mean(axis=1)
        # One spike moves a bin by 0.0025.
        assert np.sqrt(np.mean((result["network"][1] - binned) ** 2)) < 0.02
    swings = [np.ptp(compute("pole", imag=imag)["rates"][1][120:]) for imag in (-0.3, -1, -2)]
    assert swings[0] > 2 * swings[1] > 4 * swings[2]


def test_phase_high_start_ends_low():
    assert compute("phase")["orbit"][0][-1] > 0.9
    assert compute("phase", r=2.5, v=0)["orbit"][0][-1] < 0.1
    left, right = compute("phase", eta=-5.8), compute("phase", eta=-3.1)
    assert (left["states"], right["states"]) == ("node", "focus")
    assert left["stable"][0][0] < 0.1 and right["stable"][0][0] > 1


def test_the_comets_follow_the_rate_equations():
    r, v = compute("phase")["flow"]
    model = qb.Population(qb.Lorentzian(-5, 1), J=15)
    for k in range(0, r.shape[1], 20):
        run = qb.simulate_rates(model, (0, 36 * 0.012), initial=(r[0, k], v[0, k]), sample_dt=0.012)
        np.testing.assert_allclose([r[:, k], v[:, k]], [run.r, run.v], rtol=0.01, atol=0.02)


def test_stimulus_longer_is_not_always_better():
    assert compute("stimulus", amplitude=1)["band"][1][:2] == pytest.approx(
        [-0.74, 1.86], abs=0.005
    )
    for values, active in (
        ({"length": 3.5}, True),
        ({"length": 4}, False),
        ({"length": 40, "amplitude": 1.85}, False),
        ({"length": 40, "amplitude": 1.95}, True),
    ):
        result = compute("stimulus", **values)
        assert (result["last"] > 0.5) == (result["network"][1][-10:].mean() > 0.5) == active


def test_chaos_comes_by_period_doubling():
    for amplitude, dots in ((1.1, 1), (1.3, 2), (1.5, 2), (1.66, 4)):
        r = np.sort(compute("chaos", amplitude=amplitude)["strobe"][0])
        assert 1 + np.sum(np.diff(r) > 1e-3) == dots
    for amplitude, chaotic in ((1.66, False), (1.9, True), (3, True), (3.1, False), (3.7, False)):
        result = compute("chaos", amplitude=amplitude)
        assert (len(np.unique(result["strobe"][0].round(3))) > 12) == chaotic
        parted = abs(result["rate"][1] - result["twin"][1])[-1000:].max() > 0.1
        assert parted == chaotic or amplitude == 1.9


def test_disk_centre_and_centre_of_mass():
    assert compute("disk", r=1 / np.pi, v=0)["coherence"] < 1e-12
    result = compute("disk", t=0.5)
    centre = np.mean(result["neurons"], axis=1, keepdims=True)
    np.testing.assert_allclose(centre, result["state_image"], atol=1e-9)


def test_gamma_needs_a_middling_synapse():
    rhythms = [compute("gamma", decay=decay).get("frequency", 0) for decay in (1, 2, 30, 50)]
    assert np.round(rhythms).tolist() == [0, 44, 22, 0]
    assert compute("gamma", delta=0.5)["verdict"] == "dies out"
    for corner in describe("gamma").corners() + [{"decay": 5, "delta": 0.3, "eta": 4}]:
        eta, synapse = qb.Lorentzian(corner["eta"], corner["delta"]), qb.Synapse(corner["decay"])
        (state,) = qb.steady_states(qb.Population(eta, J=-21, tau=10, synapse=synapse))
        assert state.stable == ("verdict" in compute("gamma", **corner))


def test_membrane_needs_three_inputs_within_3_8_ms():
    assert [compute("membrane", spacing=d)["spikes"] for d in (20, 5, 3.9, 3.8)] == [0, 0, 0, 1]
    assert 7 * (1 + np.exp(-0.38) + np.exp(-0.76)) > 15 > 7 * (1 + np.exp(-0.39) + np.exp(-0.78))


def test_gap_junctions_have_a_threshold_and_recruit_silent_neurons():
    for gap, eta, swings in ((1.7, 1, False), (1.95, 1, True), (1.7, 2, True)):
        (result,) = play("gap", {"gap": gap, "eta": eta, "t": 150})
        assert (np.ptp(result["rates"][1]) > 0.05) == swings
    assert compute("gap")["spikes"][1].min() == pytest.approx(25, abs=1)
    assert next(play("gap", {"gap": 3, "t": 50}))["spikes"][1].min() < 12.5


def test_conductance_excites_and_then_silences():
    G, r = compute("conductance", G=12)["curve"]
    assert G[r.argmax()] == pytest.approx(4) and r[80] == pytest.approx(r[0]) and r[-1] < 0.05
    (state,) = qb.steady_states(qb.Population(qb.Lorentzian(4, 0.5)))
    assert r[0] == pytest.approx(state.r)
    (V,), _ = compute("conductance", G=12, t=20)["neuron"]
    assert V**2 + 4 + 12 * (2 - V) == pytest.approx(0, abs=1e-6) and abs(V - 2) < 1.3


def test_bursts_end_on_either_branch_and_slow_ones_hug_the_curve():
    for eta, (low, high) in ((-4.5, (0.1, 0.25)), (2, (1.2, 1.4))):
        r = next(play("bursts", {"eta": eta, "t": 600}))["rate"][1]
        assert low < r.min() <= r.max() < high
    widths = []
    for time in describe("bursts").controls[1].options[1:]:
        results = play("bursts", *({"time": time, "t": t} for t in (1000, 1050, 1100, 1150)))
        loops = [np.ptp(own["path"][0]) for own in results]
        assert np.ptp(loops) < 0.05  # at any moment the whole loop is drawn
        widths.append(loops[0])
    assert np.all(np.diff([*widths, np.ptp(compute("bursts")["saddle"][0])]) < 0)


@pytest.mark.parametrize(
    ("load_b", "cue", "winner"), [(-3000, 1600, "A"), (-3000, 9000, "A"), (2000, 3500, "B")]
)
def test_memory_recalls_the_last_item(load_b, cue, winner):
    (result,) = play("memory", {"load_b": load_b, "cue": cue, "t": cue + 250})
    for name in "AB":
        (t, r), spikes = result[f"rate_{name}"], result[f"spikes_{name}"][0]
        assert r[t > -250].max() > 9 if name == winner else r[t > -250].max() < 3.5
        assert (np.sum(spikes > -250) > 55) == (name == winner)


def test_the_few_neurons_keep_an_item_that_the_equations_have_lost():
    (result,) = play("memory", {"cue": 14_000, "t": 14_250})
    t, r = result["rate_A"]
    A, B = (np.sum(result[f"spikes_{name}"][0] > -250) for name in "AB")
    assert r[t > -250].max() < 5 and A > 2 * B


def test_delay_map_agrees_with_the_characteristic_roots():
    def stable(J, delay):
        return compute("delay", J=J, delay=delay)["verdict"] == "stable"

    assert [stable(-2, delay) for delay in (2.4, 2.5, 3.9, 4)] == [False, True, True, False]
    assert not stable(2, 1.8)
    for J, delay in np.random.default_rng(0).uniform((-5.5, 0.1), (2.5, 4.4), (15, 2)).round(1):
        model = qb.Population(qb.Lorentzian(1, 0.1), qb.Connection(J, delay=delay))
        assert stable(J, delay) == qb.steady_states(model)[0].stable


def test_kick_traces_the_phase_response():
    advances = {when: compute("kick", when=when)["advance"] for when in (11, 13, 15, 17, 26)}
    assert max(advances, key=advances.get) == 15 and advances[15] == pytest.approx(3.5, abs=0.05)
    assert advances[26] < -0.3
    # The adjoint's value at half a period, computed with SciPy.
    assert compute("kick", when=13.6, size=0.01)["advance"] == pytest.approx(0.0275, abs=0.002)


def test_a_small_network_goes_to_and_fro():
    def switches(n):
        results = play("finite", *({"n": n, "t": 400 * k} for k in range(1, 13)))
        r = np.concatenate([own["network"][1] for own in results]).reshape(-1, 5).mean(axis=1)
        return np.count_nonzero(np.diff(r[(r < 0.22) | (r > 0.4)] > 0.3))

    assert switches(25) >= 4 and switches(200) == 0


def test_ring_bump_follows_stays_and_melts():
    changes = {"place": 120, "t": 1300}, {"strength": 0, "t": 2300}, {"eta": 3, "t": 3300}
    led, left, melted = play("ring", *changes)
    for result, slack in (led, 10), (left, 25):
        centre = np.degrees(np.arctan2(*np.mean(result["rate"], axis=1)))
        assert centre == pytest.approx(120, abs=slack)
    swings = [70 * np.ptp(np.hypot(*own["rate"])) for own in (left, melted)]  # in hertz
    assert swings[0] > 20 and swings[1] < 10


def test_brain_is_lit_by_a_hub_but_never_wholly():
    def lit(region, G):
        return list(play("brain", {"region": region, "G": G}, {"t": 150}))[-1]["number"]

    assert [lit(40, 3), lit(2, 3), lit(2, 2)] == [1, 61, 2] and lit(2, 4) < 70


def test_tails_ignite_only_the_lorentzian():
    assert compute("tails", amplitude=0, t=40)["r"] < 0.005
    assert compute("tails", amplitude=0, t=40, shape="Lorentzian")["r"] == pytest.approx(
        0.75, abs=0.005
    )
    assert [1 - g(-2, 1).cdf(0) for g in (qb.Gaussian, qb.Lorentzian)] == pytest.approx(
        [0.02, 0.15], abs=0.005
    )


def test_noise_makes_the_wider_bump_and_the_fewer_spikes():
    assert compute("noise")["r_noisy"] == pytest.approx(compute("noise")["r_varied"], rel=0.05)
    (result,) = play("noise", {"u": -4, "t": 12})
    assert result["density"][1].max() < 0.7 * result["lorentzian"][1].max()
    assert 0.5e-5 < result["r_noisy"] < 1.5e-5 and round(result["r_varied"], 3) == 0.079
