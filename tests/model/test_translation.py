"""Each translation of a model against its source: compiled code, traced functions and SymPy, on generated formulas."""

import math
import re

import numpy as np
import pytest
import sympy
from generated.case import faults, solved
from generated.families import epidemic
from helpers import assert_points, examples, ode
from hypothesis import assume, given
from hypothesis import strategies as st

import contcanni as cc
from contcanni.systems import symbolic
from contcanni.systems.kinds import system_of

PARTIAL = ["sqrt", "log", "asin", "acosh", "atanh", "log1p", "log10"]
TOTAL = ["exp", "sin", "cos", "tanh", "atan", "abs", "sign", "floor", "-", ""]


def formulas(leaves, functions, operators, others):
    def combinations(parts):
        return st.one_of(
            st.builds("({}){}({})".format, parts, st.sampled_from(operators), parts),
            st.builds("({0}){1}({0})".format, parts, st.sampled_from(operators)),
            st.builds("{}({})".format, st.sampled_from(functions), parts),
            st.builds(lambda template, *own: template.format(*own), st.sampled_from(others), parts, parts, parts),
        )

    return st.recursive(st.sampled_from(leaves), combinations, max_leaves=6)


POWERS = ["({})**2", "({})**-2", "({})**0.5", "({})**1.5", "({})**p", "({0})**p*({0})**(1 - p)"]
TEXTS = formulas(
    ["x", "y", "p", "2", "0.3", "1", "0"],
    PARTIAL * 2 + TOTAL,
    [*"+-*/^<", ">=", " and ", " or "],
    [*POWERS, "if({}, {}, {})", "min({}, {})", "max({}, {}, {})", "mod({}, {})", "atan2({}, {})"],
)


@examples(300)
@given(TEXTS)
def test_compiled_code_is_never_found_to_differ_from_the_text(text):
    try:
        system = system_of(ode({"x": text, "y": "x"}), {"p": (0, 1)})
        system.linearise(np.ones(3))
    except cc.InputError as error:
        assert "undefined" in str(error)


@pytest.mark.parametrize(
    "text",
    ["sqrt(x)^2", "x^p*x^(1 - p)", "sin(asin(x))", "log(x) - log(x)", "sqrt(x)/sqrt(x)", "(x^0.5)^4", "exp(log(x))"],
)
def test_what_simplifying_would_hide_stays_undefined(text):
    system = system_of(ode(text), {"p": (0, 1)})
    assert math.isnan(system.rhs(np.array([-3, 0.5]))[0]) and math.isfinite(system.rhs(np.array([0.3, 0.5]))[0])


def test_no_equilibrium_is_found_where_the_text_is_undefined():
    assert len(cc.equilibria(ode("-1 - sqrt(x)^2", -3))) == 0


@pytest.mark.parametrize(
    ("text", "name", "wrong"),
    [
        ("y*log2(x)", "_SMOOTH", symbolic._SMOOTH | {"log2": symbolic.se.log}),
        ("sqrt(x*y)^2", "_with_domain", lambda value, needs: value),
    ],
)
def test_a_wrong_translation_is_refused_with_its_place(monkeypatch, text, name, wrong):
    monkeypatch.setattr(symbolic, name, wrong)
    with pytest.raises(cc.InputError, match=r"the equation for y: compiled, it is .* and not .* at x = "):
        cc.trace(ode({"x": "p - x", "y": f"0.123 - {text}"}, [1, 1], 1), "p", (1, 2))


@pytest.mark.parametrize("size", ["sqrt(x^2)", "sqrt(x*x)", "(4*x^2)^0.5/2", "sqrt(p^2*x^2)/p"])
def test_the_root_of_a_square_is_a_kink(size):
    assert_points(cc.diagram(ode(f"p - 0.5 - {size}"), "p", (0.1, 1)), [("BC", 0.5)])


CODE = formulas(
    ["x", "y", "p", "np.float64(0.7)", "t"],
    [f"np.{name}" for name in ("sqrt", "log", "exp", "sin", "tanh", "abs", "arctan")] + ["-"],
    [*"+-*/"],
    [
        *POWERS,
        "({2} if {0} < {1} else 0*x)",
        "({0} if {0} > 0.5 else np.float64(0.5))",
        "({1} if x > y and not {0} >= 1 else {2})",
        "np.where({} > 0, {}, {})",
        "np.clip({}, -1, 2)",
        "max({}, {})",
    ],
)


@examples(100)
@given(CODE)
def test_a_traced_function_is_the_function(code):
    function = eval(f"lambda t, s, p: (lambda x, y: [{code}, x])(*s)", {"np": np})
    with np.errstate(all="ignore"):
        try:
            model = cc.Model.from_function(function, "x y", {"p": np.float64(0.6)})
        except cc.InputError as error:
            assert re.search("undefined|too large|finite|division by zero", str(error))
            return
        for x, y, t in np.random.default_rng(1).normal(0.6, 1, (10, 3)):
            ours = model.evaluate(model.equations["x"], {"x": x, "y": y, "t": t})
            theirs = function(t, np.array([x, y]), np.float64(0.6))[0]
            assert not abs(ours - theirs) > 1e-6 * (1 + abs(theirs)) or abs(theirs) > 1e6 or model.notes


SYMPY = formulas(
    ["x", "y", "p", "S(2)", "Rational(1, 3)"],
    ["sqrt", "log", "exp", "sin", "atan", "Abs", "sign", "Heaviside", "-"],
    [*"+-*/"],
    [*POWERS, "Max({}, {})", "Piecewise(({}, x > y), ({}, x < 1), ({}, True))"],
)


@examples(40)
@given(SYMPY)
def test_a_sympy_expression_keeps_its_values(code):
    x, y, p = symbols = sympy.symbols("x y p", positive=True)
    try:
        expression = eval(code, vars(sympy) | dict(zip("xyp", symbols)))
        model = cc.Model.ode({x: expression, y: x}, {p: 0.6})
    except (ValueError, TypeError):  # SymPy has made it complex or infinite
        assume(False)
    for place in ((0.4, 1.3), (2.1, 0.7)):
        ours = model.evaluate(model.equations["x"], dict(zip("xy", place)))
        assert math.isnan(ours) or ours == pytest.approx(complex(expression.subs(dict(zip(symbols, (*place, 0.6))))))


def test_sympy_functions_of_time():
    t, n, a = sympy.symbols("t n a")
    x = sympy.Function("x")
    assert dict(cc.Model.ode({x(t): a - x(t)}, {a: 1}, {x(0): 2}).equations) == {"x": "a - x"}
    assert dict(cc.Model.map({x(n + 1): a * x(n)}, {a: 1}).equations) == {"x": "a*x"}
    step = cc.Model.ode({"x": sympy.Heaviside(a)}, {a: 0})
    assert step.evaluate(step.equations["x"]) == 0.5
    for build, equations, words in [
        (cc.Model.ode, {x(t): -x(2 * t)}, "nor at a constant delay"),
        (cc.Model.map, {x(n + 1): x(n) - x(n - 1)}, "add a state for each earlier value"),
        (cc.Model.map, {x(n + 2): x(n)}, "cannot be the key"),
        (cc.Model.ode, {x(t + 1): x(t)}, "cannot be the key"),
        (cc.Model.map, {x(t).diff(t): x(t)}, "cannot be the key"),
    ]:
        with pytest.raises(cc.InputError, match=words):
            build(equations, {a: 1})


@pytest.mark.parametrize(("text", "words"), [("-x(t - p)", r"write delay\(x, tau\)"), ("-x(t)", "write x alone")])
def test_a_delay_in_text_is_not_advised_into_a_product(text, words):
    with pytest.raises(cc.InputError, match=words) as refusal:
        ode(text)
    assert "x*" not in str(refusal.value)


@pytest.mark.parametrize("seed", [134, 201, 218])
def test_a_state_that_is_a_large_total_less_the_others_is_not_taken_for_a_fault(seed):
    assert faults(*solved(epidemic, seed)) == []
