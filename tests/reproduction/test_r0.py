"""R0 against published formulas, and against the branch point that continuation locates."""

import math

import pytest
import sympy
from helpers import SATURATED

import contcanni as cc
from contcanni.analysis import r0 as calling

ode, discrete = cc.Model.ode, cc.Model.map
STAGES = ode({"J": "f*A*exp(-A) - (g + m)*J", "A": "g*J - d*A"}, {"f": 5, "g": 1, "m": 0.5, "d": 0.4}, nonnegative=True)
SEASONS = ode(
    {"S": "mu*(1 + 0.8*sin(2*pi*t)) - new - mu*S", "E": "new - (mu + 3)*E", "I": "3*E - (mu + 2)*I"},
    {"b": 5, "mu": 1},
    definitions={"new": "b*(1 + 2*heav(sin(2*pi*t)))*S*I"},
    nonnegative=True,
)
KNOWN = {  # the model, its infected states, and R0
    "SEIR with treatment": (SATURATED, "E,I", "L*b*s/(mu*(mu + s)*(mu + g + c))"),
    "a closed population": (
        ode({"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"}, {"b": 0.3, "g": 0.1, "N": 9}, ["N - 1", 1, 0]),
        "I",
        "b*N/g",
    ),
    "Ross and Macdonald": (
        ode(
            {"x": "a*b*m*y*(1 - x) - r*x", "y": "a*x*(1 - y) - u*y"}, {"a": 0.3, "b": 0.5, "m": 9, "r": 0.02, "u": 0.1}
        ),
        "x,y",
        "sqrt(a^2*b*m/(r*u))",
    ),
    "two strains": (
        ode({"S": "1 - S*(a*I + b*J + 1)", "I": "(a*S - g)*I", "J": "(b*S - h)*J"}, {"a": 2, "b": 3, "g": 0.5, "h": 1}),
        "I,J",
        "max(a/g, b/h)",
    ),
    "a vaccine that is not yet used": (
        ode(
            {"S": "m - b*S*I - (m + v)*S", "V": "v*S - e*b*V*I - m*V", "I": "b*(S + e*V)*I - g*I"},
            {"m": 0.1, "v": 0, "e": 0.2, "b": 2, "g": 1},
        ),
        "I",
        "b*(m + e*v)/(g*(m + v))",
    ),
    "a parasitoid": (
        discrete(
            {"H": "H*exp(1 - H/K - a*P)", "P": "c*H*(1 - exp(-a*P))"}, {"K": 9, "a": 0.2, "c": 1}, nonnegative=True
        ),
        "P",
        "a*c*K",
    ),
    "survival that falls with crowding": (
        discrete({"S": "L + s*S*exp(-b*I)", "I": "S*(1 - exp(-b*I)) + s*I*exp(-S)"}, {"L": 1, "s": 0.5, "b": 1}),
        "I",
        "b*L/(1 - s)/(1 - s*exp(-L/(1 - s)))",
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_value_the_formula_and_the_derivatives(name):
    model, infected, exact = KNOWN[name]
    found, elsewhere = cc.r0(model, infected), {key: 0.7 * value + 0.01 for key, value in model.values.items()}
    assert found.value == pytest.approx(model.evaluate(exact), rel=1e-12) and not found.warnings
    assert model.evaluate(found.expression, elsewhere) == pytest.approx(model.evaluate(exact, elsewhere), rel=1e-12)
    for key, value in model.values.items():
        slope = (model.evaluate(exact, {key: value + 1e-6}) - model.evaluate(exact, {key: value - 1e-6})) / 2e-6
        assert found.derivatives[key] == pytest.approx(slope, rel=1e-6, abs=1e-8)


def test_it_shows_its_split_and_serves_as_an_axis():
    found = cc.r0(SATURATED, ["E", "I"])
    assert found.new == {"E": "b*S*I"} and found.state == pytest.approx({"S": 10, "E": 0, "I": 0})
    assert "new infections into E: b*S*I" in str(found) and found.latex.startswith(r"R_0 = \frac{\Lambda")
    assert sympy.sympify(found).free_symbols == set(sympy.symbols("L b s mu g c"))
    result = cc.diagram(found.as_parameter(), "b", (0.01, 0.3))
    assert result["BP1"].model.values["R0"] == pytest.approx(1, abs=1e-12)
    assert [one.stable for one in result.where("R0 = 0.8")].count(True) == 2


def test_births_must_be_told_and_the_error_suggests_them():
    with pytest.raises(cc.InputError, match=r'new=\{"J": "f\*A\*exp\(-A\)"\}'):
        cc.r0(STAGES, ["J", "A"])
    assert cc.r0(STAGES, ["J", "A"], new={"J": "f*A*exp(-A)"}).expression == "f*g/(d*(g + m))"
    leslie = discrete({"J": "f*A*exp(-A)", "A": "s*J + p*A"}, {"f": 5, "s": 0.4, "p": 0.6})
    assert cc.r0(leslie, ["J", "A"], new={"J": "f*A*exp(-A)"}).value == pytest.approx(5)


def test_vertical_transmission_is_ambiguous_and_shedding_is_flagged():
    with pytest.raises(cc.InputError, match=r"p\*I, in the equation for I, could count"):
        cc.r0(ode({"S": "1 - S*I - S", "I": "S*I + p*I - 2*I"}, {"p": 0.3}), ["I"])
    with pytest.warns(cc.ContcanniWarning, match="taken as a transition"):
        virus = cc.r0(ode({"T": "1 - T - T*V", "I": "T*V - I", "V": "p*I - 3*V"}, {"p": 12}), ["I", "V"])
    assert virus.value == pytest.approx(4)


def test_with_seasons_it_is_one_at_the_located_invasion_and_not_the_mean():
    found = cc.r0(SEASONS, ["E", "I"])
    point = cc.diagram(SEASONS, "b", (1, 3), max_period=1)["BPC1"]
    assert found.value == pytest.approx(5 / point.parameters["b"], rel=1e-9) and found.expression is None
    assert abs(found.value - 2.5) > 0.005 and found.elasticities["b"] == pytest.approx(1, rel=1e-7)
    assert point.data["direction"] == "forward"


def test_one_seasonal_state_has_the_ratio_of_the_mean_rates():
    model = ode({"I": "b*exp(3*cos(2*pi*t))*I*(1 - I) - 200*I"}, {"b": 100})
    assert cc.r0(model, ["I"]).value == pytest.approx(
        sum(1.5 ** (2 * k) / math.factorial(k) ** 2 for k in range(20)) / 2
    )


def test_a_formula_that_disagrees_with_the_matrix_is_not_shown(monkeypatch):
    monkeypatch.setattr(calling, "r0_formula", lambda *arguments: SATURATED.parse("0.641025641025641 + 0*b"))
    assert cc.r0(SATURATED, ["E", "I"]).expression is None


@pytest.mark.parametrize(
    ("model", "infected", "new", "message"),
    [
        (SATURATED, ["I"], None, "list E as infected too"),
        (SATURATED, ["S"], None, "S does not stay at zero"),
        (SATURATED, ["X"], None, "unknown state 'X'"),
        (SATURATED, [], None, "infected must list states"),
        (SATURATED, "E,I", {"E": "b*S*"}, "the new infections into E"),
        (SATURATED, "E,I", {"S": "b*S*I"}, "not among the infected"),
        (SATURATED, "E,I", {"E": "9*b*S*I"}, "transitions into E from I are negative"),
        (ode({"S": "1 - S", "I": "S*I"}), "I", None, "would not die out"),
        (ode({"S": "-S*I", "I": "S*I - I"}), "I", None, "depends on the start"),
        (ode({"S": "S*(5 - S)*(S - 1) - S*I", "I": "S*I - I"}, nonnegative=True), "I", None, "several infection-free"),
    ],
)
def test_what_it_refuses(model, infected, new, message):
    with pytest.raises(cc.InputError, match=message):
        cc.r0(model, infected, new=new)
