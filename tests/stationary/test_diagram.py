import math

import numpy as np
import pytest
from helpers import LORENZ, ROSENZWEIG, assert_points, census, discrete, hopf, ode, rotation

import contcanni as cc
from contcanni.analysis.diagram import explore
from contcanni.survey.diagram import Search

FLIPS = [3, 1 + 6**0.5, 3.544090359551923, 3.564407266095433, 3.568759419543826, 3.569691609801397]
RICKER_FLIPS = [2, 2.526468, 2.656353, 2.684623]
COMPETITORS = {"x": "x*(1 - x - p*y)", "y": "y*(1 - y - 0.5*x)"}
FOOD_CHAIN = {"x": "x*(p - x - y)", "y": "y*(x - 1 - z)", "z": "z*(y - 1)"}

# name: (model, range, points, {parameter: (equilibria, stable ones)})
CASES = {
    "Lorenz": (
        ode(LORENZ),
        (0.1, 30),
        [("BP", 1), ("H", 470 / 19), ("H", 470 / 19)],
        {0.5: (1, 1), 10: (3, 2), 28: (3, 0)},
    ),
    "predator and prey": (
        ode(ROSENZWEIG, p=1, nonnegative=True),
        (0.1, 5),
        [("BP", 0.5), ("H", 2)],
        {0.3: (2, 1), 1: (3, 1), 3: (3, 0)},
    ),
    "competitors": (ode(COMPETITORS, nonnegative=True), (0, 3), [("BP", 1)], {0.5: (4, 1), 2.5: (3, 1)}),
    "food chain": (
        ode(FOOD_CHAIN, p=1, nonnegative=True),
        (-1, 4),
        [("BP", 0), ("BP", 1), ("BP", 2)],
        {-0.5: (1, 1), 0.5: (2, 1), 1.5: (3, 1), 3: (4, 1)},
    ),
    "five detached branches": (ode("-(x - p)*((x - p)^2 - 1)*((x - p)^2 - 400)"), (-0.1, 0.1), [], {0.03: (5, 3)}),
    "branches decades apart": (
        ode("-(x - 1e-4*p)*(x - p)*(x - 1e4*p)", p=1, nonnegative=True),
        (1, 2),
        [],
        {1.5: (3, 2)},
    ),
    "close parallel branches": (ode("(x - sin(p))*(x - sin(p) - 1e-4)"), (0, 2), [], {1: (2, 1)}),
    "small isola": (
        ode("-x*((x - 2)^2 + (p - 0.63)^2 - 1e-4)", nonnegative=True),
        (0, 1),
        [("LP", 0.62), ("LP", 0.64)],
        {0.3: (1, 1), 0.631: (3, 2)},
    ),
    "Allee effect": (
        ode("x*(1 - x)*(x - 0.2) - p*x", nonnegative=True),
        (0, 1),
        [("LP", 0.16)],
        {0.1: (3, 2), 0.5: (1, 1)},
    ),
    "Allee effect in large units": (
        ode("x*(1 - x/1e9)*(x/1e9 - 0.2) - p*x", nonnegative=True),
        (0, 1),
        [("LP", 0.16)],
        {0.1: (3, 2)},
    ),
    "Allee effect in small units": (
        ode("x*(1 - x/K)*(x/K - 0.2) - p*x", nonnegative=True, K=1e-12),
        (0, 1),
        [("LP", 0.16)],
        {0.1: (3, 2)},
    ),
    "broken pitchfork": (
        ode("p*x - x^3 + 1e-4"),
        (-1, 1),
        [("LP", 3 * (5e-5) ** (2 / 3))],
        {-0.5: (1, 1), 0.5: (3, 2)},
    ),
    "subcritical pitchfork": (
        ode("p*x + x^3 - x^5"),
        (-1, 1),
        [("BP", 0), ("LP", -0.25), ("LP", -0.25)],
        {-0.5: (1, 1), -0.1: (5, 3), 0.5: (3, 2)},
    ),
    "toggle switch": (
        ode({"x": "p/(1 + y^2) - x", "y": "p/(1 + x^2) - y"}, p=1, nonnegative=True),
        (0.5, 5),
        [("BP", 2)],
        {1: (1, 1), 4: (3, 2)},
    ),
    "secondary pitchforks": (
        ode({"x": "x*(p - x^2)", "y": "y*(p - 1 - y^2)"}),
        (-1, 2),
        [("BP", 0), ("BP", 1), ("BP", 1), ("BP", 1)],
        {0.5: (3, 2), 1.5: (9, 4)},
    ),
    "double pitchfork": (
        ode({"x": "x*(p - x^2 - 2*y^2)", "y": "y*(p - y^2 - 2*x^2)"}),
        (-1, 1),
        [("BP", 0)],
        {0.5: (9, 4)},
    ),
    "like patches": (ode({"x": "p - x^2", "y": "p - y^2"}), (-1, 1), [("LP", 0)], {0.5: (4, 1)}),
    "both sides of a pole": (ode("1 - p*x"), (-1, 1), [], {-0.5: (1, 0), 0.5: (1, 1)}),
    "both sides of a jump": (ode("p - x + heav(x - 1)"), (-1, 2), [], {-0.5: (1, 1), 0.5: (2, 2), 1.5: (1, 1)}),
    "kinked bistability": (
        ode("p - x + 2*max(-1, min(x, 1))"),
        (-3, 3),
        [("BC", -1), ("BC", 1)],
        {0.1: (3, 2), 2: (1, 1)},
    ),
    "detached Hopf point": (
        ode({"z": "1 - z^2", **hopf("p*z - 0.5")}),
        (-1, 1),
        [("H", -0.5), ("H", 0.5)],
        {0.1: (2, 1)},
    ),
    "face invariant on one piece only": (
        ode({"x": "x*(1 - x) - x*y", "y": "max(x - 0.9, 0) - p*y"}, p=1, nonnegative=True),
        (0.5, 2),
        [],
        {1: (2, 1)},
    ),
    "theta-logistic": (
        ode("x*(1 - (x/7)^0.5) - p*x", nonnegative=True),
        (0, 2),
        [("BP", 1)],
        {0.5: (2, 1), 1.5: (1, 1)},
    ),
    "conserved total": (
        ode({"S": "I - p*S*I", "I": "p*S*I - I"}, (1, 1), nonnegative=True),
        (0.1, 3),
        [("BP", 0.5)],
        {0.3: (1, 1), 1: (2, 1)},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_diagram(name):
    model, span, points, counts = CASES[name]
    result = cc.diagram(model, "p", span)
    assert_points(result, points)
    assert {value: census(result, value) for value in counts} == counts
    assert bool(result.warnings) == (name == "both sides of a jump"), result.warnings


def test_a_step_that_lands_on_a_pitchfork_makes_no_fold():
    for high in np.linspace(4, 5, 24):
        result = cc.diagram(CASES["toggle switch"][0], "p", (0.5, high), prove=False)
        assert_points(result, [("BP", 2)])
        assert not result.warnings


@pytest.mark.parametrize("high", [0.7, 0.83, 1, 1.17])
def test_branches_that_are_singular_to_fourth_order_pass_their_branch_point(high):
    ring = ode({f"u{k}": f"p - u{k}^2 + (u{(k - 1) % 4} + u{(k + 1) % 4} - 2*u{k})/5" for k in range(4)})
    result = cc.diagram(ring, "p", (-1, high), prove=False)
    assert_points(result, [("LP", 0), *(("BP", p) for p in (0.04, 0.16, 0.2, 0.2))])
    assert [census(result, p) for p in (0.1, 0.18, 0.6)] == [(10, 1), (12, 1), (16, 1)] and not result.warnings


def test_every_face_of_six_competitors_is_found():
    names = [f"x{i}" for i in range(6)]
    model = ode({x: f"{x}*(p - {x} - 0.1*({' + '.join(names)}))" for x in names}, p=1, nonnegative=True)
    assert census(cc.diagram(model, "p", (1, 2)), 1.5) == (64, 1)


def test_logistic_cascade():
    result = cc.diagram(discrete("p*x*(1 - x)", p=2, nonnegative=True), "p", (0.5, 3.5698), max_period=32)
    assert_points(result, [("BP", 1), *(("PD", value) for value in FLIPS)])
    assert [point.data.get("period", 1) for point in result.points] == [1, 1, 2, 4, 8, 16, 32]
    assert len(result.branches) == 7 and not result.warnings


@pytest.mark.parametrize("end", np.linspace(3.5688, 3.5705, 8))
def test_a_cycle_born_just_before_the_end_of_the_range_is_followed(end):
    result = explore(
        discrete("p*x*(1 - x)", p=3.5, nonnegative=True), "p", (2.9, end), Search(max_period=32, detached=False)
    )
    assert [branch.period[0] for branch in result.branches if branch.kind == "cycle"] == [2, 4, 8, 16, 32]


def test_a_cycle_with_no_room_to_grow_gets_a_warning():
    result = cc.diagram(discrete("p*x*(1 - x)", p=2, nonnegative=True), "p", (2, 3.000001), max_period=2)
    assert result.warnings == ["no branch could be started from the PD point at p = 3"]


def test_cascade_followed_into_chaos():
    result = explore(discrete("p*x*(1 - x)", p=2, nonnegative=True), "p", (2, 4), Search(max_period=16, detached=False))
    assert_points(result, [("PD", value) for value in FLIPS[:5]])
    assert all(branch.ends[1] == "range" for branch in result.branches) and not result.warnings


def test_cascade_in_other_units():
    result = cc.diagram(discrete("x*exp(p*(1 - x/1e7))", p=1, nonnegative=True), "p", (0.5, 2.69))
    assert_points(result, [("PD", value) for value in RICKER_FLIPS], 1e-6)


def test_two_cycle_has_its_exact_points():
    result = cc.diagram(discrete("p*x*(1 - x)", p=2, nonnegative=True), "p", (2, 3.4), at=[3.2], max_period=2)
    (branch,) = (branch for branch in result.branches if branch.kind == "cycle")
    (row,) = np.flatnonzero(branch.values["p"] == 3.2)
    exact = [(4.2 + sign * math.sqrt(0.2 * 4.2)) / 6.4 for sign in (-1, 1)]
    assert [branch.minimum["x"][row], branch.maximum["x"][row]] == pytest.approx(exact, rel=1e-12)
    assert branch.period[row] == 2 and sorted(branch.orbit(row)["x"][:2]) == pytest.approx(exact, rel=1e-12)


def test_period_bubble_is_one_branch():
    result = cc.diagram(discrete("-(1.25 - p^2)*x + x^3"), "p", (-0.9, 0.9), max_period=2)
    bubbles = [branch for branch in result.branches if branch.ends == ("merged", "merged")]
    assert len(bubbles) == 1 and bubbles[0].stable.all()
    assert sorted(p.parameters["p"] for p in result.points if p.type == "PD") == pytest.approx([-0.5, 0.5])


def test_subcritical_flip_and_the_fold_of_its_cycle():
    model = cc.Model.map({"x": "-x*(p + x^2 - x^4)"}, {"p": 0.5}, bounds={"x": (-0.95, 0.95)})
    result = cc.diagram(model, "p", (0.5, 1.02), max_period=2)
    assert_points(result, [("LP", 0.75), ("PD", 1)])
    assert result["PD1"].data["criticality"] == "subcritical" and result["LP1"].data["period"] == 2


def test_henon_cascade():
    result = cc.diagram(discrete({"x": "1 - p*x^2 + y", "y": "0.3*x"}, p=0.2), "p", (0.1, 1.0), max_period=2)
    assert_points(result, [("PD", 0.3675), ("PD", 0.9125)])


@pytest.mark.parametrize("order", [3, 4])
def test_cycles_born_at_strong_resonances(order):
    turned = rotation("p", f"2*pi/{order}")
    extra = {3: ("x^2 - y^2", "-2*x*y"), 4: ("x^3 - 3*x*y^2", "y^3 - 3*x^2*y")}[order]
    model = cc.Model.map(
        {k: f"{text} + 0.3*({term})" for (k, text), term in zip(turned.items(), extra)},
        {"p": 1},
        bounds=dict.fromkeys("xy", (-0.5, 0.5)),
    )
    result = cc.diagram(model, "p", (0.99, 1.01), max_period=4)
    assert result["NS1"].data["resonance"] == f"1:{order}"
    assert [branch.period[0] for branch in result.branches if "merged" in branch.ends] == [order] * 2


def test_jang_goes_from_period_one_to_four_and_then_doubles_in_pairs():
    result = explore(cc.load("jang-prey"), None, None, Search(max_period=16, detached=False))
    assert {point.type for point in result.points} == {"NS", "PD"} and not result.warnings
    stable = [p for p in result.points if p.type == "PD" and p.branch.unstable[p.row - 1] == 0]
    exact = {4: 7.40144715736233, 8: 8.38662179623514, 16: 8.60375337974015}
    assert {p.data["period"]: p.parameters["c"] for p in stable} == pytest.approx(exact, rel=1e-10)
    assert {p.data["multiplicity"] for p in stable} == {2}


def test_an_absent_predator_with_a_huge_multiplier_does_not_hide_the_cycles_of_its_prey():
    alone, beside = (explore(cc.load(name), None, None, Search(detached=False)) for name in ("jang-prey", "jang"))
    places = [sorted((p.type, round(p.parameters["c"], 8)) for p in result.points) for result in (alone, beside)]
    assert places[0] == places[1] and not beside.warnings


def test_the_synchronous_cycle_is_found_where_a_flip_and_a_branch_point_coincide():
    model = cc.Model.map({"x": "b*y", "y": "0.5*x/(1 + x + 5*y)"}, {"b": 1}, nonnegative=True)
    result = cc.diagram(model, "b", (1, 4))
    (cycle,) = (branch for branch in result.branches if branch.kind == "cycle")
    x, y, b = (cycle.values[name] for name in "xyb")
    assert x + b * y == pytest.approx(b / 2 - 1, abs=1e-10) and not result.warnings
    assert (result["PD1"].data["c"], result["PD1"].data["criticality"]) == (None, "undetermined")
    assert "without" not in str(result)


def test_a_multiplier_that_touches_minus_one_at_a_branch_point_moves_no_point():
    model = cc.Model.map({"x": "b*y", "y": "0.5*x/(1 + x + 2*y)"}, {"b": 1}, nonnegative=True)
    points = cc.diagram(model, "b", (1, 4)).points
    assert {point.type: point.parameters["b"] for point in points} == pytest.approx({"BP": 2, "PD": 2}, rel=1e-12)


def test_too_many_branches_are_cut_off_with_a_warning(monkeypatch):
    monkeypatch.setattr("contcanni.survey.steady_states.MOST_BRANCHES", 6)
    result = cc.diagram(ode("sin(x) + 0.1*p"), "p", (0, 1))
    assert len(result.branches) == 6 and "incomplete" in result.warnings[1]


def test_no_equilibrium_is_an_error():
    with pytest.raises(cc.ComputationError, match="no equilibrium"):
        cc.diagram(ode("1 + p^2 + x^2"), "p", (0, 1))
