"""Means, extrema, levels and sensitivities of expressions, and going on from solutions, against exact values."""

import math

import numpy as np
import pytest
from helpers import discrete, ode

import contcanni as cc

PREDATOR = cc.Model.ode(
    {"N": "N*(1 - N/K) - 3*N*P/(1 + N)", "P": "3*N*P/(1 + N) - d*P - Y"},
    {"K": 3, "d": 0.5, "E": 1},
    definitions={"Y": "E*P"},
    nonnegative=True,
)
PULSED = cc.Model.ode({"x": "1 + a*heav(sin(w*t) - c) - k*x"}, {"a": 1, "w": 2, "c": 0.3, "k": 1})


@pytest.fixture(scope="module")
def harvest():
    return cc.diagram(PREDATOR, "E", (0.3, 2), cycles=True)


@pytest.fixture(scope="module")
def rings():
    """Its cycles are circles on which p = s² - s, with a fold at s = 1/2."""
    equations = {"x": "x*(p + s - s^2) - y", "y": "y*(p + s - s^2) + x"}
    model = cc.Model.ode(equations, {"p": 0, "k": 1}, definitions={"s": "k*(x^2 + y^2)"})
    return cc.diagram(model, "p", (-1, 1), cycles=True)


@pytest.fixture(scope="module")
def quota():
    return cc.diagram(ode("x*(1 - x) - p"), "p", (0, 1))


@pytest.fixture(scope="module")
def logistic():
    return cc.diagram(discrete("p*x*(1 - x)", p=3), "p", (0.5, 3.5))


def places(solutions):
    return [next(iter(one.parameters.values())) for one in solutions]


def test_the_best_harvest_to_rounding(harvest):
    (best,) = harvest.extrema("Y")
    assert best.parameters["E"] == pytest.approx(35 / 26, abs=1e-12) and best.mean("Y") == pytest.approx(49 / 90)
    assert cc.sensitivity(best, "Y").derivatives["E"] == 0 and "maximum" in str(harvest.extrema("Y"))


def test_the_mean_over_a_cycle_balances_the_predators_births_and_deaths(harvest):
    cycle = harvest.at(E=0.4)[-1]
    assert cycle.mean("3*N/(1 + N)") == pytest.approx(0.9, abs=1e-11)
    assert cc.sensitivity(cycle, "3*N/(1 + N)").derivatives == pytest.approx({"d": 1, "E": 1, "K": 0}, abs=1e-8)
    assert cycle.orbit["Y"] == pytest.approx(0.4 * cycle.orbit["P"])


def test_what_is_constant_along_a_branch_has_no_extrema(harvest, rings):
    assert not [one for one in harvest.extrema("3*N/(1 + N) - E") if one.state["P"]]
    assert not rings.extrema("period") and not rings.extrema("x")
    with pytest.warns(cc.ContcanniWarning, match="holds all along branch"):
        assert not rings.where("period = 2*pi")


@pytest.mark.parametrize("size", [0.3, 0.501, 0.5, 1.2])
def test_extrema_on_cycles_also_beside_a_fold(rings, size):
    (top,) = rings.extrema(f"s*({2 * size} - s)")
    assert top.parameters["p"] == pytest.approx(size**2 - size, abs=1e-10) and top.mean("s") == pytest.approx(size)


@pytest.mark.parametrize(("equation", "size"), [("s = 0.499", 0.499), ("s = 1e-5", 1e-5), ("max(x + y) = 1.2", 0.72)])
def test_levels_on_cycles(rings, equation, size):
    assert places(rings.where(equation)) == pytest.approx([size**2 - size], abs=1e-10)


def test_corners_folds_and_wiggles(quota):
    assert places(quota.extrema("p")) == pytest.approx([0.25], abs=1e-13)
    assert quota.extrema("min(x, 0.7 - x/3)")[0].state["x"] == pytest.approx(0.525, abs=1e-12)
    wiggles = sorted(one.state["x"] for one in quota.extrema("sin(40*x)"))
    assert wiggles == pytest.approx((np.arange(13) + 0.5) * math.pi / 40, abs=1e-11)


def test_close_levels_and_touches_are_found_but_no_poles_or_jumps(quota):
    assert sorted(one.state["x"] for one in quota.where("(x - 0.3)^2 = 1e-10")) == pytest.approx([0.29999, 0.30001])
    assert places(quota.where("(x - 0.3)^2 = 0")) == pytest.approx([0.21])
    assert not (quota.where("1/(x - 0.3) = 0") or quota.where("heav(x - 0.3) = 0.5") or quota.extrema("1/(x - 0.3)^2"))
    assert "is at the end of a branch" in str(quota.extrema("x"))


def test_cycles_of_a_map(logistic):
    assert places(logistic.where("x = 0.65")) == pytest.approx([1 / 0.35, 1 / 0.3], abs=1e-12)
    assert places(logistic.where("min(x) = 0.5")) == pytest.approx([2, 1 + math.sqrt(5)], abs=1e-12)
    (unstable,) = (one for one in logistic.at(p=3.48) if one.period == 2)
    assert cc.sensitivity(unstable, "x").derivatives["p"] == pytest.approx(-1 / 2 / 3.48**2)
    for result in (cc.trace(unstable), cc.cycles(unstable.orbit, "p", (3, 4))):
        assert result["PD1"].parameters["p"] == pytest.approx(1 + math.sqrt(6))


def test_a_response_to_a_forcing_that_jumps():
    result = cc.trace(PULSED, "k", (0.5, 2))
    (response,), mean = result.at(k=1), 1 + math.acos(0.3) / math.pi
    exact = {"k": -mean, "a": mean - 1, "c": -1 / math.pi / math.sqrt(0.91), "w": 0}
    assert response.mean("x") == pytest.approx(mean, abs=1e-12)
    assert cc.sensitivity(response, "x").derivatives == pytest.approx(exact, rel=1e-5)
    assert places(result.extrema("x*k^2*exp(-k)")) == pytest.approx([1], abs=1e-9)
    assert cc.trace(response, "a", (0, 2)).at(a=2)[0].mean("x") == pytest.approx(2 * mean - 1)


def test_a_total_that_the_start_fixes_still_moves_with_its_parameter():
    model = cc.Model.ode({"S": "I - b*S*I", "I": "b*S*I - I"}, {"b": 2, "N": 1}, ["N - 0.1", 0.1], nonnegative=True)
    endemic = cc.diagram(model, "b", (0.5, 3)).at(b=2)[0]
    assert cc.sensitivity(endemic, "I").derivatives == pytest.approx({"N": 1, "b": 0.25})
    assert cc.trace(endemic, "N", (0.2, 2))["BP1"].parameters["N"] == pytest.approx(0.5)


def test_a_forcing_that_is_switched_off_counts_by_its_mean_and_idle_formulas_are_left_out():
    model = ode("p*(1 + e*cos(2*pi*t) + f*cos(2*pi*t)^2)*x*(1 - x) - x", p=2, e=0, f=0, R0="2*p")
    result = cc.diagram(model, "p", (0.5, 3))
    assert cc.sensitivity(result["BP1"]).derivatives == pytest.approx({"f": -0.5, "e": 0})
    assert cc.trace(result.at(p=2)[-1], "e", (0, 0.5)).branches[0].multiple == 1


def test_columns_of_tables(harvest):
    frame = harvest.to_frame()
    steady, cycles = (frame[frame["kind"] == kind] for kind in ("equilibrium", "cycle"))
    assert steady["Y"].to_numpy() == pytest.approx(steady["E"] * steady["P"]) and (cycles["Y"] < 0.45).all()
    births = harvest.to_frame(["3*N/(1 + N)"]).loc[cycles.index, "3*N/(1 + N)"]
    assert births.to_numpy() == pytest.approx(0.5 + cycles["E"], abs=1e-8)
    assert "Y" not in harvest.to_csv() and harvest.at(E=1.5).to_csv(outputs=["2*Y"]).split()[0].endswith(",2*Y")


def test_an_unstable_cycle_is_followed_in_another_parameter(rings):
    (unstable,) = (one for one in rings.at(p=-0.21) if one.type == "unstable cycle")
    for result in (cc.cycles(unstable, "k", (0.5, 2)), cc.cycles(unstable.orbit, "k", (0.5, 2))):
        (last,) = result.at(k=2)
        assert not last.stable and last.mean("x^2 + y^2") == pytest.approx(0.15)


@pytest.mark.parametrize("engine", ["audited", "pycont"])
def test_the_other_branch_through_a_branch_point(engine):
    result = cc.trace(ode("(x - p)*(x + p^2 - 2*p)", 0.5, p=0.5), "p", (-0.5, 2), engine=engine)
    assert [cc.trace(point, engine=engine).at(p=1.5)[0].state["x"] for point in result] == pytest.approx([0.75] * 2)
    assert not any("direction" in point.data for point in result)


def test_a_saddle_is_followed_from_a_place_in_a_plane():
    plane = cc.curve(cc.diagram(ode("p + q*x - x^3", q=1), "p", (-1, 1)), "q", (-1, 2))
    found = plane.at(p=0, q=1.44)
    assert [one.state["x"] for one in found] == pytest.approx([-1.2, 0, 1.2]) and found[1].parameters == {
        "p": 0,
        "q": 1.44,
    }
    assert not cc.trace(found[1], "q", (1, 2)).branches[0].stable.any()
    with pytest.raises(cc.InputError, match="both free parameters"):
        plane.at(p=0)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.where("x > 1"), "takes one equation"),
        (lambda result: result.where("y = 1"), "unknown name 'y'"),
        (lambda result: result.where("__import__(x) = 1"), "unknown function"),
        (lambda result: result.extrema("mean(x, p)"), "cannot take 2 arguments"),
        (lambda result: result.extrema("period"), "no branch of this result has a period"),
        (lambda result: result.extrema("log(-1 - x^2)"), "has no value on any branch"),
        (lambda result: result.at(p=0.1)[0].mean("period"), "only a cycle has"),
        (lambda result: cc.sensitivity(result.at(p=0.1)[0]), "name the output"),
        (lambda result: cc.sensitivity(result["LP1"], "x"), "belongs to a solution"),
        (lambda result: cc.cycles(result.at(p=0.1)[0]), "no cycle"),
    ],
)
def test_bad_requests(quota, ask, message):
    with pytest.raises(cc.InputError, match=message):
        ask(quota)
