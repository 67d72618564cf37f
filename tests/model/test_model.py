import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
import scipy.special
from helpers import ode

import contcanni as cc
from contcanni.expressions.expression import FUNCTIONS, NOISES
from contcanni.systems.kinds import system_of
from contcanni.systems.map import Iterate


def value(text, x=2.0):
    """The compiled value, after checking that the plain evaluator agrees."""
    model = ode(text)
    compiled = system_of(model, {}).rhs(np.array([x]))[0]
    assert compiled == pytest.approx(model.evaluate(text, {"x": x}), rel=1e-12, abs=1e-15)
    return compiled


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^3^2", 512),
        ("-x**2", -4),
        ("x^-1", 0.5),
        ("8/x/2 - 1 - 1", 0),
        ("2*-x", -4),
        ("−x² + 3×x·π", 6 * math.pi - 4),
        ("x⁻¹\u00a0+ 1.5e1 + .5", 16),
        ("1 + x > 2", 1),
        ("1 < x <= 1.5", 0),
        ("x if x > 3 else 7 if x == 2 else 9", 7),
        ("if(x > 1 and not x > 3, 5, log(-x))", 5),
        ("(x < 0 or x != 2) + sign(-x) + heav(x - 2)", 0),
        ("min(x, 1, 3) + max(x, 1) + abs(-x) + mod(-x, 3) + floor(x/3) + ceil(x/3)", 7),
        ("mod(x, 2*x) + sign(3*x/x) + floor(2.5*x/x)", 5),
        ("pow(x, 3) + ln(x) - log(x) + arctan(0*x)", 8),
    ],
)
def test_expressions(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", [name for name, (count, _) in FUNCTIONS.items() if count == 1 and name not in NOISES])
def test_every_function_has_derivatives_to_third_order(name):
    system, x, h = system_of(ode(f"{name}(x)"), {}), np.array([1.4 if name == "acosh" else 0.6]), 1e-5
    one = np.ones(1)
    orders = [
        system.rhs,
        lambda z: system.linearise(z)[1][0],
        lambda z: system.second(z, one)[0],
        lambda z: system.third(z, one, one, one),
    ]
    assert orders[0](x) == pytest.approx(FUNCTIONS[name][1](x), rel=1e-13)
    for lower, higher in pairwise(orders):
        assert higher(x) == pytest.approx((lower(x + h) - lower(x - h)) / (2 * h), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "exact"), [("besselj", scipy.special.jv), ("bessely", scipy.special.yv), ("besseli", scipy.special.iv)]
)
def test_bessel_functions_are_exact_or_undefined(name, exact):
    for order in (0, 1, 3):
        system, x = system_of(ode(f"{name}({order}, x)"), {}), np.array([[0.05], [1.0], [7.0], [35.0], [50.0]])
        computed = system.rhs(x)[:, 0]
        assert computed[:4] == pytest.approx(exact(order, x[:4, 0]), rel=1e-9, abs=1e-13) and np.isnan(computed[4])


def test_escape_probability_does_not_cancel():
    assert system_of(ode("1 - exp(-2*x)"), {}).rhs(np.array([1e-30]))[0] == pytest.approx(2e-30, rel=1e-14, abs=0)


def test_iterate_derivatives_are_those_of_the_composition():
    base = cc.Model.map({"x": "p*x*(1 - y)", "y": "sin(x)"}, {"p": 2})
    twice = cc.Model.map({"x": "p*(p*x*(1 - y))*(1 - sin(x))", "y": "sin(p*x*(1 - y))"}, {"p": 2})
    iterate, direct = Iterate(system_of(base, {"p": (0, 3)}), 2), system_of(twice, {"p": (0, 3)})
    z, u, v, w = np.random.default_rng(1).normal(size=(4, 3))
    assert iterate.linearise(z)[1] == pytest.approx(direct.linearise(z)[1])
    assert iterate.second(z, u) == pytest.approx(direct.second(z, u))
    assert iterate.third(z, u, v, w) == pytest.approx(direct.third(z, u, v, w))


@pytest.mark.parametrize(
    "name", ["lambda", "e", "I", "gamma", "κ", "exp", "t", "pi", "if", "not", "_", "x0", "None", "größe", "self"]
)
def test_any_identifier_is_a_name(name):
    as_parameter = cc.Model.ode({"y": f"{name} - 1 - y^2"}, {name: 0}, {"y": 1}).with_parameters(**{name: 2})
    assert cc.trace(as_parameter, name, (0, 3))["LP1"].parameters[name] == pytest.approx(1)
    assert cc.trace(cc.Model.ode({name: f"q - {name}^2"}, {"q": 1}, {name: 1}), "q", (-1, 2))["LP1"].state[
        name
    ] == pytest.approx(0)


def test_derived_parameters_follow_and_can_be_fixed_or_freed():
    model = cc.Model.ode(
        {"x": "growth - h"},
        {"crowding": "r/K", "r": 1, "K": 2, "h": 0.1},
        {"x": "K"},
        definitions={"growth": "gross - crowding*x^2", "gross": "r*x"},
    )
    assert cc.trace(model, "K", (0.1, 3))["LP1"].parameters["K"] == pytest.approx(0.4)
    assert model.with_parameters(K=4).values["crowding"] == 0.25 and model.values["crowding"] == 0.5
    assert model.with_parameters(crowding=3).with_parameters(K=4).values["crowding"] == 3
    assert cc.trace(model, "crowding", (0.1, 5))["LP1"].parameters["crowding"] == pytest.approx(2.5)


def test_models_are_immutable_values():
    model = cc.load("rault")
    assert pickle.loads(pickle.dumps(model)) == model and hash(cc.load("rault")) == hash(model)
    with pytest.raises(TypeError):
        model.parameters["e"] = 1
    with pytest.raises(AttributeError):
        model.kind = "map"


def test_forcing_counts_only_once_it_is_switched_on():
    model = ode("p - x + a*sin(t)", 0, a=0)
    cases = (model, "p"), (model.with_parameters(a=1), "p"), (model, "a")
    assert [cc.trace(*case, (0, 1)).branches[0].kind for case in cases] == ["equilibrium", "cycle", "cycle"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpah*x", "unknown name 'alpah'; did you mean 'alpha'"),
        ("x +* 2", "column 4"),
        ("(x + 1", r"expected '\)'"),
        ("2x", r"write 2\*x"),
        ("x(1 - x)", r"write x\*"),
        ("0,5*x", "decimal comma"),
        ("exp(x, 1)", "takes 1"),
        ("epx(x)", "did you mean 'exp'"),
        ("e^x", "exp\\(1\\)"),
        ("x + 9^9^9", "too large"),
        ("x/0", "undefined"),
        ("1e999*x", "too large"),
        ("__import__('os').system('true')", "unknown function"),
        ("x.real", "column 2"),
        ("(" * 100 + "x" + ")" * 100, "limit"),
        ("", "found the end"),
    ],
)
def test_bad_expressions(text, message):
    with pytest.raises(cc.InputError, match=f"the equation for x: .*{message}"):
        ode(text, alpha=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"definitions": {"a": "b", "b": "a"}}, "circular"),
        ({"definitions": {"p": "1"}}, "defined twice"),
        ({"parameters": {"p": "2*x"}}, "no parameter"),
        ({"parameters": {"p": math.nan}}, "finite"),
        ({"parameters": {"p": True}}, "must be a number"),
        ({"start": {"y": 1}}, "unknown state"),
        ({"start": {"x": -1}, "nonnegative": True}, "outside its bounds"),
        ({"bounds": {"x": (1, 0)}}, "reversed"),
        ({"nonegative": True}, "did you mean 'nonnegative'"),
        ({"parameters": {"a b": 1}}, "not a name"),
    ],
)
def test_bad_models(options, message):
    with pytest.raises(cc.InputError, match=message):
        cc.Model.ode({"x": "-x"}, **{"parameters": {"p": 1}, **options})


def test_families():
    assert len(cc.load("leslie", n=5).states) == 5 and cc.load("leslie:n=5") == cc.load("leslie", n=5)
    assert (
        len(cc.load("niche-chains:stages=4,3").states) == 7 and len(cc.load("niche-chains", m=4, stages=3).states) == 12
    )
    general, special = (cc.trace(cc.load(name)) for name in ("rault-classes:M=2", "rault"))
    assert [p.parameters for p in general.points] == [pytest.approx(p.parameters) for p in special.points]
    with pytest.raises(cc.InputError, match="whole number"):
        cc.load("leslie:n=1")


def test_weight_classes_conserve_biomass():
    """With nothing lost in assimilation and no deaths, total biomass changes only by the resource's growth."""
    model = cc.load("rault-classes", M=4).with_parameters(
        ka=1, epsilon=1, a3_1=0.4, a4_2=0.3, **{f"mu{i}": 0 for i in range(1, 5)}
    )
    state = np.array([0.4, 0.3, 0.2, 0.5, 0.1])
    weights = [1, *(model.values[f"m{i}"] for i in range(1, 5))]
    assert system_of(model, {}).rhs(state) @ weights == pytest.approx(10 * 0.4 * 0.6)
