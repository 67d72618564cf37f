"""The direction of an invasion, and the formulas that go with it."""

import pytest
import sympy
from helpers import SATURATED, discrete, ode

import contcanni as cc

TURNS = "(mu + s)*(mu + g + c)^2/(L*s*c)"  # the k beyond which it is backward


@pytest.fixture(scope="module")
def result():
    return cc.diagram(SATURATED, "b", (0.01, 0.3))


@pytest.mark.parametrize("k", [2.0, 2.06])
def test_the_direction_is_the_side_to_which_the_endemic_branch_leaves(k):
    result = cc.diagram(SATURATED.with_parameters(k=k), "b", (0.01, 0.3))
    (small,) = result.where("I = 1e-4")
    is_backward = small.parameters["b"] < result["BP1"].parameters["b"]
    assert is_backward == (k > SATURATED.evaluate(TURNS)) and not result.warnings
    assert result["BP1"].data["direction"] == ("backward" if is_backward else "forward")
    assert "stability changes" in " ".join(str(result["BP1"]).split())


@pytest.mark.parametrize(
    ("model", "a", "b"),
    [
        (ode("x*(3*p - 3 - 2*x)"), -4, 3),
        (discrete("p*x*(1 + 2*x)*exp(-x)", nonnegative=True), 2, 1),
        (ode({"S": "p^2 - S", "I": "I*(S - 1 + I)"}, nonnegative=True), 2, 2),  # b counts the move of S too
    ],
)
def test_the_coefficients(model, a, b):
    data = cc.diagram(model, "p", (0.3, 2))["BP1"].data
    assert (data["a"], data["b"]) == pytest.approx((a, b)) and data["direction"] == ("backward" if a > 0 else "forward")


@pytest.mark.parametrize(("sign", "direction"), [("-", "forward"), ("+", "backward")])
def test_without_a_quadratic_term_the_branch_tells(sign, direction):
    assert cc.diagram(ode(f"x*(p {sign} x^2)", nonnegative=True), "p", (-1, 1))["BP1"].data["direction"] == direction


def test_the_fold_in_closed_form(result):
    found, others = cc.formula(result["LP1"]), {"k": 20, "c": 2, "g": 0.3}
    located = cc.diagram(SATURATED.with_parameters(others), "b", (0.01, 0.5))["LP1"].parameters["b"]
    assert not found.states and SATURATED.evaluate(found.value, others) == pytest.approx(located, rel=1e-11)
    assert float(sympy.sympify(found).subs({**SATURATED.values, **others})) == pytest.approx(located)


def test_the_condition_at_which_the_direction_turns(result):
    backward, turns = cc.formula(result["BP1"]).backward, SATURATED.evaluate(TURNS, {"c": 3})
    assert [SATURATED.evaluate(backward, {"c": 3, "k": turns * f}) > 0 for f in (0.999, 1.001)] == [False, True]
    found = cc.formula(cc.curve(result["LP1"], "k", (0.01, 10))["CP1"])
    assert found.free == "k" and SATURATED.evaluate(found.value, {"c": 3}) == pytest.approx(turns)
    assert "forward for as long as no parameter changes sign" in str(
        cc.formula(cc.diagram(ode("x*(p - g - x)", g=1), "p", (0, 2))["BP1"])
    )


def test_a_negative_parameter_stays_in_the_condition():
    model = ode("x*(p - g - k*x)", g=1, k=-1)
    backward = cc.formula(cc.diagram(model, "p", (0, 2))["BP1"]).backward
    assert model.evaluate(backward) > 0 > model.evaluate(backward, {"k": 1})
