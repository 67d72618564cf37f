"""Figures at a journal's width, with what they show chosen by options."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROSENZWEIG, SATURATED, discrete, ode

import contcanni as cc
from contcanni.plotting.canvas import PERIOD_COLOURS
from contcanni.plotting.labels import ink_of
from contcanni.plotting.regions import _colour


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def backward():
    return cc.diagram(cc.r0(SATURATED, "E,I").as_parameter(), "b", (0.01, 0.3))


@pytest.fixture(scope="module")
def plane(backward):
    return cc.curve(backward, "k", (0.01, 10))


@pytest.fixture(scope="module")
def enriched():
    return cc.diagram(ode(ROSENZWEIG, nonnegative=True), "p", (0.2, 12), cycles=True)


def texts(ax):
    return sorted(text.get_text() for text in ax.texts if text.get_text())


def drawn(ax, style):
    return np.vstack([np.zeros((0, 2)), *(line.get_xydata() for line in ax.lines if line.get_linestyle() == style)])


@pytest.mark.parametrize("layout", ["constrained", None])
def test_no_legend_covers_data(backward, plane, enriched, layout):
    figure, axes = plt.subplots(2, 2, figsize=(7, 5.6), layout=layout)
    for result, ax in zip((backward, plane, enriched, enriched), axes.flat):
        result.plot(ax, logy=ax is axes[1, 1])
    figure.draw_without_rendering()
    for legend in (ax.get_legend().get_window_extent() for ax in axes.flat):
        for ax in axes.flat:
            ink = ink_of(ax)
            assert not legend.count_contains(ink[(ink == ink.clip(ax.bbox.p0, ax.bbox.p1)).all(axis=1)])
        assert not legend.overlaps(axes[0, 1].bbox) and figure.bbox.contains(*legend.p0)


def test_points_labels_and_branches_are_chosen(backward):
    assert texts(backward.plot(points=["LP1"])) == texts(backward.plot(labels=["LP1"])) == ["LP1"]
    assert texts(backward.plot(labels={"LP1": "$collapse$"})) == ["$collapse$", "BP1"]
    assert not len(drawn(backward.plot(stable_only=True), "--"))
    free = next(k for k, branch in enumerate(backward.branches) if not branch.values["I"].any())
    ax = backward.plot(branches=[free], y="I", size=(3.4, 2.6))
    assert texts(ax) == ["BP1"] and not drawn(ax, "-")[:, 1].any() and ax.figure.get_figwidth() == 3.4


def test_a_mean_is_one_line_and_a_trough_leaves_an_unstable_branch_dashed(enriched):
    means = drawn(enriched.plot(y="mean(P)", stable_only=True), "-")
    assert means[means[:, 0] == 12, 1] == pytest.approx([enriched.at(p=12)[-1].mean("P")])
    solid = drawn(enriched.plot(y="P"), "-")
    assert np.nanmin(solid[solid[:, 0] > 8, 1]) > 0.1
    ax = enriched.plot(y="P", logy=True)
    assert math.log10(ax.get_ylim()[1] / ax.get_ylim()[0]) < 8 and "BP1" in texts(ax)


def test_a_plane_is_shaded_in_a_derived_axis_and_named_inside(plane):
    ax = plane.plot(x="R0", regions={"S alone": "disease-free"})
    (endemic,) = (patch for patch in ax.patches if patch.get_path().contains_point((1.01, 5)))
    assert not endemic.get_path().contains_point((0.99, 5)) and {"disease-free", "coexistence"} <= set(texts(ax))
    assert not plane.plot(x="I").patches and plane.plot(x="L*b").get_xlabel() == r"$\Lambda$·b"


def test_a_colour_has_one_meaning():
    alike = [("S alone", "all but I"), ("coexistence", "one stable equilibrium", "persistence (period 1)")]
    apart = ["extinction", "coexistence (one 2-cycle)", "coexistence (one 4-cycle)", "two stable equilibria"]
    apart += ["bistable: S alone or coexistence", "no stable equilibrium", "coexistence (periods 1, 3) or x"]
    assert all(len(set(map(_colour, names))) == 1 for names in alike)
    assert len(set(map(_colour, [*apart, *(names[0] for names in alike)]))) == len(apart) + 2
    assert len(set(PERIOD_COLOURS.values())) == 7


def test_a_curve_among_unstable_states_is_faint():
    flips = cc.curve(
        cc.trace(discrete({"x": "p*x - x^3", "y": "-q*y"}, (0, 0), p=-0.7, q=0.5), "p", (-1.5, -0.5))["PD1"],
        "q",
        (0, 2),
    )
    assert "bounds nothing stable" in [text.get_text() for text in flips.plot().get_legend().texts]


def test_the_chart_of_a_map_and_the_exponent_of_an_orbit(tmp_path):
    model = discrete("p*q*x*(1 - x)", 0.3, p=2, q=1, nonnegative=True)
    chart = cc.chart(model, "p", (0.5, 3.5), "q", (1, 8 / 7), count=4)
    assert chart.classes[0] == ["extinction", "fixed point", "fixed point", "4-cycle"] and chart.periods[0, 3] == 4
    assert chart.lyapunov[0, 2] == pytest.approx(math.log(0.5)) and chart.classes[2][3] in (
        "chaos",
        "6-cycle",
        "3-cycle",
    )
    chart.save(tmp_path / "chart.json")
    assert cc.read(tmp_path / "chart.json").to_dict() == chart.to_dict() and len(chart.plot().figure.axes) == 3
    assert cc.simulate(model.with_parameters(p=4)).lyapunov == pytest.approx(math.log(2), abs=1e-3)
    _, pair = plt.subplots(2)
    cc.orbit_diagram(model, "p", (2.5, 3.5), count=5, branches=False).plot(pair)
    assert "Lyapunov" in pair[1].get_ylabel()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": ["H1"]}, "points: unknown point 'H1'"),
        ({"labels": {"LP2": "x"}}, "labels: unknown point"),
        ({"branches": [7]}, "a branch's number"),
        ({"regions": "outside"}, "regions must be"),
        ({"size": (3,)}, "size must be"),
    ],
)
def test_a_bad_option_leaves_no_figure(backward, options, message):
    with pytest.raises(cc.InputError, match=message):
        backward.plot(**options)
    assert not plt.get_fignums()


def test_symbols_are_checked_and_reach_latex_and_files(tmp_path):
    assert r"\frac{dS}{dt} &= \Lambda" in SATURATED.latex and str(SATURATED.jacobian()[1, 2]) == "S*b"
    cc.export(SATURATED, tmp_path / "model.toml")
    assert cc.load(tmp_path / "model.toml").symbols == {"L": r"\Lambda"}
    for symbol in (r"\input{x}", "<b>", "x_{", "a$b"):
        with pytest.raises(cc.InputError, match="the symbol of x"):
            cc.Model.ode({"x": "-x"}, symbols={"x": symbol})
