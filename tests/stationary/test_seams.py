"""Equilibria where formulas meet, fade into rounding, or hold terms of very unlike size."""

import pytest
from helpers import assert_points, census, discrete, ode

import contcanni as cc

RAW = "({0} - 0.1)/(1 - 0.02^(1 - 0.1/{0}))"
MATURATION = {
    "max": f"max({RAW.format('net')}, 0)",
    "if": f"if(net > 0, {RAW.format('net')}, 0)",
    "clamped": RAW.format("max(net, 0)"),
    "step": f"heav(net)*{RAW.format('net')}",
    "exp": "if(net <= 0, 0, (net - 0.1)/(1 - exp((1 - 0.1/net)*log(0.02))))",
}


@pytest.mark.parametrize("form", MATURATION)
def test_maturation_is_followed_through_starvation(form):
    equations = {"R": "0.1*(p - R) - 10*R/(1 + R)*(J + A)", "J": "max(net, 0)*A + (net - rate - 0.1)*J"}
    equations["A"] = "rate*J + (min(net, 0) - 0.1)*A"
    definitions = {"net": "5*R/(1 + R) - 1", "rate": MATURATION[form]}
    result = cc.diagram(cc.Model.ode(equations, {"p": 1}, definitions=definitions, nonnegative=True), "p", (0.05, 0.6))
    assert [census(result, p) for p in (0.1, 0.2501, 0.5)] == [(1, 1), (1, 1), (2, 1)] and not result.warnings
    assert result["BP1"].parameters["p"] == pytest.approx(1.1 / 3.9, rel=1e-6)  # production meets mortality


@pytest.mark.parametrize(
    ("equations", "counts"),
    [
        ("x - p*sqrt(x) - x^2", [(3, 2), (1, 1)]),
        ("p*x^0.75 - x", [(2, 1), (2, 1)]),
        ("30*x - 100*p*x^0.9*(1 + x)", [(3, 2), (1, 1)]),
        ({"x": "x - p*sqrt(x) - x^2", "y": "y*(1 - y) + 0*x"}, [(6, 2), (2, 1)]),
    ],
)
def test_extinction_with_an_infinite_slope_is_drawn(equations, counts):
    result = cc.diagram(ode(equations, nonnegative=True), "p", (0.19, 1))
    assert [census(result, p) for p in (0.2, 0.7)] == counts


@pytest.mark.parametrize("rate", ["1 - (1 - exp(-x^2))", "1 - tanh(x)^2", "exp(-x^2)", "1 - 1/(1 + exp(-9*x))"])
def test_a_rate_that_is_lost_to_rounding_makes_no_equilibrium(rate):
    model = ode(f"(p - x)*({rate})", 30, 0.5)
    for result in (cc.diagram(model, "p", (0, 1)), cc.trace(model, "p", (0, 1))):
        (branch,) = result.branches
        assert branch.values["x"] == pytest.approx(branch.values["p"], abs=1e-9) and not branch.unstable.any()


def test_nor_does_it_make_a_fixed_point():
    assert [own.state["x"] for own in cc.equilibria(discrete("x + (1 - x)*exp(-x^2)"))] == [pytest.approx(1)]


def test_a_start_whose_orbit_loses_a_species_does_not_lead_to_the_origin():
    equations = {"C": "p*(L + B)*C/4 - C/20", "L": "L/25 - p*L*C - L^2/1e13", "B": "-p*B*C - B/50"}
    (branch,) = cc.trace(ode(equations, [1e7, 5e10, 2e10], 5e-11, True), "p", (1e-11, 1e-10)).branches
    assert branch.values["L"] == pytest.approx(0.2 / branch.values["p"]) and not branch.unstable.any()


@pytest.mark.parametrize("speed", [1e9, 1e12, 1e15])
def test_slow_points_beside_a_fast_equation(speed):
    fold = ode({"x": f"{speed}*(1 + y^2)*(y - x)", "y": "p - 0.3 - x^2"})
    assert_points(result := cc.diagram(fold, "p", (0, 1)), [("LP", 0.3)])
    assert census(result, 0.301) == (2, 1) and [own.stable for own in result.at(p=0.5)] == [False, True]
    hopf = ode({"x": f"{speed}*(u - x)", "u": "(p - 0.4)*x - v - u^3", "v": "u"}, [0, 0, 0])
    assert_points(cc.trace(hopf, "p", (0, 1)), [("H", 0.4)], tolerance=1e-7)


@pytest.mark.parametrize("term", ["1e-25*x^3", "1e-60*x^3", "1e-90*x^6", "1e-40*x^3 - 1e-70*x^4"])
def test_a_negligible_term_does_not_set_the_scale(term):
    assert_points(cc.trace(ode(f"x*(2 - x) - p + {term}", 2, 0.1), "p", (0, 3)), [("LP", 1)])


def test_of_two_scales_the_start_chooses_and_else_the_larger_stays():
    assert_points(cc.trace(ode("x*(1 - p - x + 1e-50*x^2)", 0.5, 0.5), "p", (0, 2)), [("BP", 1)])
    assert census(cc.diagram(ode("x*(p - x) + 1e-25"), "p", (1, 2), prove=False), 1.5) == (2, 1)


@pytest.mark.parametrize("size", [1e-2, 3e-4, 1e-5])
def test_a_small_isola_with_corners_is_gone_round_once(size):
    model = ode(f"abs(x - 2) + 2*abs(p - 0.37) - {size}", 2 + 0.7 * size, 0.37 + 0.15 * size)
    result = cc.trace(model, "p", (0, 1))
    assert_points(result, [("BC", 0.37 + k * size / 2) for k in (-1, 0, 0, 1)])
    assert result.branches[0].ends == ("closed", "closed")
