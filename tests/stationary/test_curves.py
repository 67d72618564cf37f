"""Every type of codimension-2 point against a normal form or a closed formula."""

import math

import numpy as np
import pytest
from helpers import LORENZ, ROSENZWEIG, discrete, hopf, ode, rotation

import contcanni as cc

BOX = (-1, 1)
TAKENS = ode({"x": "y", "y": "p + q*x + x^2 - x*y"}, (-0.3, 0), p=-0.24, q=-0.5)
HENON = discrete({"x": "y", "y": "p - q*x - y^2 - 0.5*x*y"}, (0.16, 0.16), p=0.34, q=0.9)
FOLD, FLIP = "z + p - z^2", "-(1 + p)*z + z^3"

# name: (model, type followed, the points on its curve as (type, p, q))
CASES = {
    "CP": (ode("p - 0.1 + (q - 0.2)*x - x^3", 0.8, q=0.7), "LP", [("CP", 0.1, 0.2)]),
    "BT on a fold curve": (TAKENS, "LP", [("BT", 0, 0)]),
    "BT ends a Hopf curve": (TAKENS, "H", [("BT", 0, 0)]),
    "GH": (ode(hopf("p - q^2/2", "1 + q^2", cubic="q - 0.3"), (0, 0), q=0), "H", [("GH", 0.045, 0.3)]),
    "two GH close together": (
        ode(hopf("p", cubic="(q - 0.3)^2 - 1e-6"), (0, 0), q=0),
        "H",
        [("GH", 0, 0.299), ("GH", 0, 0.301)],
    ),
    "three GH close together": (
        ode(hopf("p", cubic="(q - 0.3)^3 - 1e-6*(q - 0.3)"), (0, 0), q=0),
        "H",
        [("GH", 0, 0.299), ("GH", 0, 0.3), ("GH", 0, 0.301)],
    ),
    "ZH on a fold curve": (
        ode({"z": "p - z^2 + x^2 + y^2", **hopf("q - 0.2 + z")}, (0.5, 0, 0), p=0.25, q=0.5),
        "LP",
        [("ZH", 0, 0.2)],
    ),
    "ZH on a Hopf curve, past a pole of l1": (
        ode({"z": "p - z^2 + x^2 + y^2", **hopf("q - 0.2 + z", cubic="0")}, (0.5, 0, 0), p=0.25, q=0.5),
        "H",
        [("ZH", 0, 0.2)],
    ),
    "HH": (ode(hopf("p - q/2") | hopf("q - 0.4", 1.7, "u", "v"), (0,) * 4, q=0), "H", [("HH", 0.2, 0.4)]),
    "HH with frequencies that cross": (
        ode(hopf("p", "1 + q/2") | hopf("q - 0.4", 1.1, "u", "v"), (0,) * 4, q=0),
        "H",
        [("HH", 0, 0.4)],
    ),
    "CP of a map": (discrete("x + (p + q*x - x^3)/4", 0.8, q=0.7), "LP", [("CP", 0, 0)]),
    "GPD": (discrete("-(1 + p)*x + x^2/2 + q*x^3", 0, p=-0.1, q=0.5), "PD", [("GPD", 0, -0.25)]),
    "CH": (discrete(rotation("1 + p - q/4", 1, cubic="q - 0.4"), (0, 0), q=0), "NS", [("CH", 0.1, 0.4)]),
    "LPPD on a fold curve": (
        discrete({"z": FOLD, "w": "-(1 + q - 0.3)*w + w^3"}, (0.5, 0), p=0.25, q=0),
        "LP",
        [("LPPD", 0, 0.3)],
    ),
    "LPPD on a flip curve": (discrete({"z": FLIP, "w": "w*(0.7 + q) - w^2"}, (0, 0), q=0), "PD", [("LPPD", 0, 0.3)]),
    "LPNS on a fold curve": (
        discrete({"z": FOLD, **rotation("0.8 + q/2", 1)}, (0.5, 0, 0), p=0.25, q=0),
        "LP",
        [("LPNS", 0, 0.4)],
    ),
    "LPNS on a torus curve": (
        discrete({"z": "z*(0.7 + q) - z^2", **rotation("1 + p/2", 1)}, (0, 0, 0), q=0),
        "NS",
        [("LPNS", 0, 0.3)],
    ),
    "PDNS on a flip curve": (
        discrete({"z": FLIP, **rotation("0.8 + q/2", 1)}, (0, 0, 0), q=0),
        "PD",
        [("PDNS", 0, 0.4)],
    ),
    "PDNS on a torus curve": (
        discrete({"z": "-z*(0.8 + q/2) + z^3", **rotation("1 + p/2", 1)}, (0, 0, 0), q=0),
        "NS",
        [("PDNS", 0, 0.4)],
    ),
    "NSNS": (
        discrete(rotation("1 + p/2", 1) | rotation("0.8 + q/2", 2.3, "u", "v"), (0,) * 4, q=0),
        "NS",
        [("NSNS", 0, 0.4)],
    ),
    "R3 and R4": (
        discrete(rotation("1 + p/2", "1.8 + q"), (0, 0), q=0),
        "NS",
        [("R4", 0, math.pi / 2 - 1.8), ("R3", 0, 2 * math.pi / 3 - 1.8)],
    ),
    "a closed curve": (ode(hopf("0.25 - p^2 - q^2"), (0, 0), q=0.1), "H", []),
    "closed with two cusps": (ode("p + (0.25 - q^2)*x - x^3", 0.5, q=0), "LP", [("CP", 0, -0.5), ("CP", 0, 0.5)]),
}


def first(result, kind):
    return next(point for point in result.points if point.type == kind)


def assert_places(result, expected):
    found = sorted(((p.type, *p.parameters.values()) for p in result.points), key=lambda point: point[2])
    assert [point[0] for point in found] == [point[0] for point in expected], found
    assert np.allclose([point[1:] for point in found], [point[1:] for point in expected], rtol=0, atol=1e-9), found


@pytest.mark.parametrize("name", CASES)
def test_points_on_curves(name):
    model, kind, points = CASES[name]
    result = cc.curve(first(cc.trace(model, "p", BOX), kind), "q", BOX)
    assert_places(result, points)
    assert not result.warnings
    assert ("closed" in name) == (result.branches[0].ends == ("closed", "closed"))


def test_hopf_curve_carries_its_frequency_and_coefficient():
    branch = cc.curve(cc.trace(CASES["GH"][0], "p", BOX)["H1"], "q", BOX).branches[0]
    q = branch.values["q"]
    assert branch.data["omega"] == pytest.approx(1 + q**2)
    assert branch.data["l1"] == pytest.approx(2 * (q - 0.3) / (1 + q**2), abs=1e-9)
    assert {q[0], q[-1]} == {-1, 1}


def test_switching_at_bogdanov_takens_both_ways():
    start = cc.trace(TAKENS, "p", BOX)
    hopf_curve = cc.curve(cc.curve(start["LP1"], "q", BOX)["BT1"])
    branch = hopf_curve.branches[0]
    assert branch.type == "H" and not hopf_curve.points and sorted(branch.ends) == ["BT", "range"]
    assert np.abs(branch.values["p"]).max() < 1e-12 and branch.values["q"].max() < 1e-9
    folds = cc.curve(cc.curve(start["H1"], "q", BOX)["BT1"]).branches[0]
    assert folds.type == "LP" and folds.values["p"] == pytest.approx(folds.values["q"] ** 2 / 4, abs=1e-11)


def test_switching_at_zero_hopf_and_double_hopf():
    model = CASES["ZH on a fold curve"][0]
    branch = cc.curve(cc.curve(cc.trace(model, "p", BOX)["LP1"], "q", BOX)["ZH1"]).branches[0]
    assert branch.type == "H" and branch.values["p"] == pytest.approx((branch.values["q"] - 0.2) ** 2, abs=1e-11)
    other = cc.curve(cc.curve(cc.trace(CASES["HH"][0], "p", BOX)["H1"], "q", BOX)["HH1"]).branches[0]
    assert other.values["q"] == pytest.approx(0.4) and other.data["omega"] == pytest.approx(1.7)


def test_torus_curve_runs_from_r1_to_r2():
    result = cc.curve(cc.trace(HENON, "p", (-2, 4))["NS1"], "q", (0.2, 2))
    resonances = {p.type: tuple(p.parameters.values()) for p in result.points if p.type.startswith("R")}
    exact = {"R1": (-0.96, 1.4), "R4": (0, 1), "R3": (0.96, 0.8), "R2": (2.24, 0.6)}
    assert resonances.keys() == exact.keys() and all(resonances[k] == pytest.approx(exact[k], abs=1e-9) for k in exact)
    assert result.branches[0].ends == ("R1", "R2")
    assert [cc.curve(result[label]).branches[0].type for label in ("R11", "R21")] == ["LP", "PD"]


def test_flip_curve_of_a_two_cycle():
    model = discrete({"x": "1 - p*x^2 + y", "y": "q*x"}, p=0.2, q=0.3)
    branch = cc.curve(cc.diagram(model, "p", (0.1, 1.3), max_period=2)["PD2"], "q", (0.05, 0.5)).branches[0]
    q = branch.values["q"]
    assert branch.values["p"] == pytest.approx((1 - q) ** 2 + (1 + q) ** 2 / 4, rel=1e-10)
    assert branch.ends == ("range", "range") and set(branch.period) == {2}


@pytest.mark.parametrize("unit", [1e-8, 1, 1e9])
def test_invasion_and_hopf_curves_in_any_units(unit):
    equations = {"N": "N*(1 - N/p) - 3*N*P/(u + N)", "P": "3*N*P/(u + N) - q*P"}
    result = cc.curve(
        cc.diagram(ode(equations, p=unit, nonnegative=True, q=1, u=unit), "p", (0.1 * unit, 6 * unit)), "q", (0.5, 2)
    )
    invasion, oscillation = (branch.values for branch in result.branches)
    assert invasion["p"] == pytest.approx(unit * invasion["q"] / (3 - invasion["q"]), rel=1e-10, abs=0)
    assert oscillation["p"] == pytest.approx(unit * (3 + oscillation["q"]) / (3 - oscillation["q"]), rel=1e-10, abs=0)
    regions, middle = result.regions, len(result.regions.cells) // 3
    row = [regions.names[k] for k in regions.cells[middle]]
    assert list(dict.fromkeys(row)) == ["N alone", "coexistence", "no stable equilibrium"] and not result.warnings


def test_branch_point_away_from_any_face():
    model = ode("(x - 1 - q)*(p - q^2 - x + 1 + q)", 1.3, p=0.5, q=0.3)
    branch = cc.curve(cc.trace(model, "p", BOX)["BP1"], "q", (-0.9, 0.9)).branches[0]
    assert branch.values["p"] == pytest.approx(branch.values["q"] ** 2, abs=1e-10) and branch.ends == ("range", "range")


def test_branch_point_that_breaks_up_is_refused():
    with pytest.raises(cc.ComputationError, match="separate"):
        cc.curve(cc.trace(ode("x*(p - x) + q", 0, p=-0.5, q=0), "p", BOX)["BP1"], "q", BOX)


def test_fold_curve_ends_on_the_border_collision_curve():
    result = cc.curve(cc.diagram(cc.load("khirzada")), "M", (0.05, 0.95))
    curves = {branch.type: branch for branch in result.branches}
    border = curves["BC"].values
    assert border["x"] == pytest.approx(border["M"], rel=1e-10)
    assert "border" in curves["LP"].ends and curves["LP"].values["M"].min() == pytest.approx(0.7327387580876, rel=1e-9)
    assert "bistable: extinction or persistence" in [result.regions.names[k] for k in np.unique(result.regions.cells)]


def test_whole_picture_adds_the_curves_that_branch_off():
    result = cc.curve(cc.trace(TAKENS.with_parameters(q=0.5).with_start(x=-0.8), "p", BOX), "q", BOX)
    assert [branch.type for branch in result.branches] == ["LP", "H"] and [p.label for p in result.points] == ["BT1"]


def test_second_range_need_not_hold_the_start():
    model = ode({**LORENZ, "x": "q*(y - x)"}, (5, 5, 9), p=10, q=10)
    branch = cc.curve(cc.trace(model, "p", (2, 60))["H1"], "q", (12, 20)).branches[0]
    q = branch.values["q"]
    assert branch.values["p"] == pytest.approx(q * (q + 17 / 3) / (q - 11 / 3)) and sorted(q[[0, -1]]) == [12, 20]


def test_bad_arguments():
    point = cc.trace(ode(ROSENZWEIG, (0.5, 0.25), p=1, q=1), "p", (0.1, 5))["H1"]
    for arguments, message in [((), "second parameter"), (("p", BOX), "must differ"), (("Q", BOX), "did you mean 'q'")]:
        with pytest.raises(cc.InputError, match=message):
            cc.curve(point, *arguments)
