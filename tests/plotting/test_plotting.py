from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROSENZWEIG, discrete, hopf, ode

import contcanni as cc
from contcanni.plotting.names import axis_label


@pytest.fixture(scope="module")
def rault():
    return cc.trace(cc.load("rault"))


def lines(ax, style):
    return [line for line in ax.lines if line.get_linestyle() == style]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_style_changes_exactly_at_the_point(rault):
    ax = rault.plot()
    (solid,), (dashed,) = lines(ax, "-"), lines(ax, "--")
    assert solid.get_xdata()[-1] == dashed.get_xdata()[0] == rault["H1"].parameters["kappa"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "share of time that adults feed on the resource, $κ$",
        "resource, $R$",
    )


def test_own_axes_an_expression_and_log_axes(rault):
    figure, (left, right) = plt.subplots(1, 2)
    assert rault.plot(right, y="N1 + m2*N2", logx=True, logy=True) is right
    values = rault.branches[0].values
    assert lines(right, "--")[0].get_ydata()[-1] == pytest.approx(values["N1"][-1] + 11 * values["N2"][-1])
    assert not left.lines and plt.get_fignums() == [figure.number] and right.get_yscale() == "log"
    assert [text.get_text() for text in right.texts if text.get_text()] == ["BP1", "H1"]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("mu1", "$μ_{\\mathrm{1}}$"),
        ("f_max", "$f_{\\mathrm{max}}$"),
        ("prey_density", "$prey_{\\mathrm{density}}$"),
        ("größe", "größe"),
        ("beta*N2^2", "β·N₂²"),
    ],
)
def test_names(name, label):
    assert axis_label(name) == label


@pytest.mark.parametrize("name", ["_x", "x__y_", "ϕ", "Lambda_1_2", "é1"])
def test_odd_names_can_be_drawn(name, tmp_path):
    cc.trace(cc.Model.ode({name: f"p - {name}"}, {"p": 0}), "p", (0, 1)).plot(path=tmp_path / "f.png")
    assert (tmp_path / "f.png").stat().st_size > 5000


def test_labels_of_close_points_do_not_collide():
    result = cc.trace(
        ode({"x": "-x + p*(1 - x)*exp(y)", "y": "-1.74*y + 7.06*p*(1 - x)*exp(y)"}, (0.06, 0.24), p=0.05),
        "p",
        (0.01, 3),
    )
    ax = result.plot()
    ax.figure.canvas.draw()
    labels = [text for text in ax.texts if text.get_text()]
    assert sorted(text.get_text() for text in labels) == ["H1", "H2", "LP1", "LP2"]
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(labels, 2))


@pytest.mark.parametrize(("extension", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_formats_are_the_same_on_every_run(rault, extension, magic, tmp_path):
    contents = []
    for name in "ab":
        rault.plot(path=tmp_path / f"{name}.{extension}")
        contents.append((tmp_path / f"{name}.{extension}").read_bytes())
    assert contents[0].startswith(magic) and contents[0] == contents[1] and not plt.get_fignums()


def test_a_branch_to_infinity_does_not_flatten_the_figure():
    assert cc.diagram(ode("1 - p*x"), "p", (-1, 1)).plot().get_ylim()[1] < 50


def test_symmetric_unstable_branches_stay_dashed():
    ax = cc.diagram(ode({"x": "p*x + x^3", "z": "x^2 - z"}), "p", (-1, 1)).plot(y="z")
    assert sum(np.ptp(line.get_ydata()) > 0.5 for line in lines(ax, "--")) == 1


def test_every_point_of_a_cycle_is_drawn():
    ax = cc.diagram(discrete("p*x*(1 - x)", p=2, nonnegative=True), "p", (2.5, 3.5), max_period=4).plot()
    assert sum(line.get_xdata().max() == 3.5 for line in lines(ax, "-")) == 4 and "period 4" in legend(ax)


def test_two_parameter_figure_marks_subcritical_stretches_and_regions():
    ax = cc.curve(cc.trace(ode(hopf("p", cubic="q"), (0, 0), q=-0.5), "p", (-1, 1)), "q", (-1, 1)).plot()
    assert lines(ax, "--")[0].get_ydata().min() == pytest.approx(0, abs=1e-9) == lines(ax, "-")[0].get_ydata().max()
    assert {"Hopf, subcritical", "no stable equilibrium", "one stable equilibrium", "GH: generalised Hopf"} <= set(
        legend(ax)
    )


def test_phase_portrait_shows_equilibria_and_nullclines():
    ax = cc.simulate(ode(ROSENZWEIG, (1, 0.5), p=1.5, nonnegative=True), 50).plot(phase=True)
    stable = next(line for line in ax.lines if line.get_label() == "stable equilibrium")
    assert stable.get_xydata() == pytest.approx(np.array([[0.5, 1 / 3]])) and len(ax.collections) == 2


def test_bad_options(rault, tmp_path):
    for options, message in [
        ({"y": "NN1"}, "did you mean 'N1'"),
        ({"path": tmp_path / "f.doc"}, "must end in"),
        ({"y": "-R", "logy": True}, "positive"),
        ({"y": "period"}, "no branch"),
    ]:
        with pytest.raises(cc.InputError, match=message):
            rault.plot(**options)


def test_grey_is_kept_for_a_loss_and_black_for_stability():
    def greys(model, span):
        legend = cc.curve(cc.diagram(model, "p", span), "q", (0.5, 2)).plot().get_legend()
        return [patch.get_label() for patch in legend.get_patches() if len(set(patch.get_facecolor()[:3])) == 1]

    assert greys(ode("x*(p - q - x)", nonnegative=True, q=1), (0, 3)) == ["extinction"]
    assert greys(ode("3 + p + q*(x - 2) - (x - 2)^3", nonnegative=True, q=1), (-4, -2)) == []
    keys = cc.trace(ode("p - x", 0), "p", (0, 1)).plot(label="first").get_legend().get_lines()
    assert len({key.get_color() for key in keys}) == 2
