"""A user's threshold is never confirmed for free, and never refuted unfairly."""

import dataclasses

import pytest
from helpers import examples
from hypothesis import given
from hypothesis import strategies as st

import contcanni as cc
from contcanni.validation import second_engine

STOCK = cc.Model.ode({"x": "r*x*(1 - x/K) - h"}, {"r": 1, "K": 1, "h": 0.1}, {"x": 1})
PREDATOR = cc.Model.ode(
    {"N": "N*(1 - N/K) - a*N*P/(1 + N)", "P": "a*N*P/(1 + N) - d*P + m"},
    {"K": 1, "a": 3, "d": 1, "m": 0},
    nonnegative=True,
)
CUSP = cc.Model.ode({"x": "p + a*x - x^3"}, {"p": 0, "a": 3})
FED = cc.Model.ode({"x": "r*x*(1 - x) - h + m"}, {"r": 1, "h": 0.1, "m": 0}, {"x": 1})
FOLD, INVASION = (STOCK, "LP", "h", (0, 1)), (PREDATOR, "BP", "K", (0.1, 30))


def judged(model, *where, **stated):
    return cc.validate(model, thresholds=[cc.Threshold(*where, **stated)]).claims[0]


@pytest.mark.parametrize(
    ("where", "stated", "verdict", "reason"),
    [
        (FOLD, {"value": "h"}, "undetermined", "singles out no point"),
        (FOLD, {"value": "r*x*(1 - x/K)"}, "undetermined", "singles out no point"),
        (FOLD, {"value": "r*x/2"}, "confirmed", "21 parameter sets"),
        (FOLD, {"condition": "max(h - 0.3, 0)"}, "undetermined", "singles out no point"),
        (FOLD, {"condition": "(h - 0.25)*max(0, 1e-6 - abs(r - 1))"}, "undetermined", "hides whether"),
        (INVASION, {"condition": "P*(K - 17)"}, "undetermined", "singles out no point"),
        (INVASION, {"condition": "(N - K)*(K - 17)"}, "undetermined", "singles out no point"),
        (INVASION, {"condition": "(a*N/(1 + N) - d)*(K - 17)"}, "undetermined", "singles out no point"),
        ((STOCK, "LP", "h", (0, 0.2)), {"value": "r*K/4"}, "undetermined", "nowhere in the range"),
        ((STOCK, "LP", "h", (0, 0.2)), {"condition": "(2*x - K)^2"}, "undetermined", "nowhere in the range"),
        ((STOCK, "LP", "h", (0, 0.2)), {"value": 0.1}, "refuted", "No LP point"),
        ((CUSP, "LP", "p", (0, 3)), {"value": "-2*(a/3)^1.5"}, "undetermined", "nowhere in the range"),
        (FOLD, {"condition": "(h - r*K/4)^2"}, "confirmed", "21 parameter sets"),
        (FOLD, {"condition": "(h - r*K/4)^2*(h - 0.9)"}, "confirmed", "21 parameter sets"),
        (FOLD, {"condition": "(h - r*K/3.99)^2"}, "refuted", "fails at 21"),
        (FOLD, {"condition": "sqrt(r*K/4 - h)"}, "confirmed", "21 parameter sets"),
        (FOLD, {"value": "(1e10 + 0.2500001) - 1e10"}, "undetermined", "less cancellation"),
        ((STOCK, "LP", "h", (0, 1e9)), {"value": 0.2501}, "refuted", ""),
        ((STOCK, "LP", "h", (-1e9, 1e9)), {"value": 0.2500001}, "undetermined", "narrower range"),
        ((STOCK, "LP", "h", (0, 1e9)), {"value": 0.25}, "confirmed", ""),
        ((CUSP, "LP", "p", (-3, 3)), {"value": "a - 1", "ranges": {"a": (-2, -1)}}, "undetermined", "any of 20"),
        ((FED, "LP", "h", (0, 1)), {"value": "r/4 - 100*m"}, "refuted", "m from 0 to 0.1"),
        ((FED, "LP", "h", (0, 1)), {"value": "r/4 + m"}, "confirmed", "m from 0 to 0.1"),
        (INVASION, {"value": "d/(a - d) + m"}, "confirmed", "unless m stays 0"),
    ],
)
def test_each_way_to_a_free_or_an_unfair_verdict(where, stated, verdict, reason):
    claim = judged(*where, **stated)
    assert claim.verdict == verdict and reason in claim.note, claim.note


def test_a_threshold_at_zero():
    shifted = cc.Model.ode({"x": "p + a - b - (x - a + 0.3)^2"}, {"p": 0.5, "a": 0.3, "b": "0.1 + 0.2"})
    stated = [{"value": 0}, {"condition": "x - a + 0.3"}, {"value": "b - a"}, {"value": 1e-9}]
    verdicts = [judged(shifted, "LP", "p", (-1, 1), **entry).verdict for entry in stated]
    assert verdicts == ["confirmed", "confirmed", "confirmed", "refuted"]


@pytest.fixture
def moved_by_pycont(monkeypatch):
    """PyCont's own value is 1% off, though polishing would take it to ours."""
    diagram = second_engine.pycont_diagram

    def moved(*arguments):
        result = diagram(*arguments)
        points = [dataclasses.replace(p, data={**p.data, "pycont": 1.01 * p.data["pycont"]}) for p in result.points]
        return dataclasses.replace(result, points=points)

    monkeypatch.setattr(second_engine, "pycont_diagram", moved)


@pytest.mark.parametrize("value", ["r*K/4", "r*K/3"])
def test_where_the_engines_disagree_nothing_stands(value, moved_by_pycont):
    claim = judged(*FOLD, value=value)
    assert (claim.verdict, claim.pycont) == ("undetermined", pytest.approx(0.2525)) and "disagree" in claim.note


def test_a_papers_claim_needs_both_engines_too(moved_by_pycont):
    claims = {claim.id: claim for claim in cc.validate("khirzada", parameters={"m": 0.4}).claims}
    assert claims["khirzada-fold"].verdict == "undetermined" and not claims["khirzada-fold"].as_recorded


def test_pycont_is_given_the_model_and_the_range_alone(monkeypatch):
    calls, explore = [], second_engine.explore
    second_engine.pycont_diagram.cache_clear()
    monkeypatch.setattr(second_engine, "explore", lambda *given, **rest: calls.append(given) or explore(*given, **rest))
    assert judged(*FOLD, value="r*K/4").pycont == pytest.approx(0.25, rel=1e-7)
    ((model, *where, _),) = calls
    assert (model.start, model.parameters, where) == (STOCK.start, STOCK.parameters, ["h", (0, 1)])


# Each: equations in the free parameter p and in a and b, whether it is a map, the type, and its exact threshold.
FAMILIES = [
    ({"x": "a*x*(1 - x/b) - p"}, False, "LP", "a*b/4"),
    ({"x": "x*(p*a - b - x)"}, False, "BP", "b/a"),
    ({"x": "a - (p + 1)*x + b*x^2*y", "y": "p*x - b*x^2*y"}, False, "H", "1 + b*a^2"),
    ({"x": "p*x*exp(-b*x)/a"}, True, "PD", "a*exp(2)"),
    ({"x": "p*x*(1 - b*y)/a", "y": "x"}, True, "NS", "2*a"),
]
VALUES = ["{v}", "exp(log({v}))", "sqrt(({v})^2)", "2*({v}) - p", "({v})*(a + b)/(b + a)", "({v})^2/p"]
CONDITIONS = ["1e-20*(p - ({v}))", "1e20*(({v})/p - 1)", "log(p/({v}))", "(p - ({v}))^2", "(p - ({v}))^3"]
CONDITIONS += ["abs(p - ({v}))", "p^2 - 2*p*({v}) + ({v})^2", "(p - ({v}))*(1 + x^2)", "tanh(1/p - 1/({v}))"]
EMPTY = ["p - p", "0*a", "({rest})*(p - 17*a)", "({rest})^2", "1e9*({rest})", "sin(p)^2 + cos(p)^2 - 1"]


@st.composite
def thresholds(draw):
    equations, is_map, kind, exact = draw(st.sampled_from(FAMILIES))
    a, b = (draw(st.floats(0.3, 3)) for _ in range(2))
    unit = 10.0 ** draw(st.integers(-6, 6))
    scaled = {
        name: text.replace("p*", f"(p/{unit})*").replace("(p +", f"(p/{unit} +") for name, text in equations.items()
    }
    scaled = {name: text.replace("- p", f"- p/{unit}") for name, text in scaled.items()}
    model = (cc.Model.map if is_map else cc.Model.ode)(scaled, {"p": unit, "a": a, "b": b})
    value = unit * model.evaluate(exact)
    rest = f"{scaled['x']} - x" if is_map else scaled["x"]
    return (model, kind, "p", (0.7 * value, draw(st.floats(1.2, 1.5)) * value)), f"{unit}*({exact})", rest


FORMS = st.sampled_from([("value", form) for form in VALUES] + [("condition", form) for form in CONDITIONS])


@examples(6)
@given(thresholds(), FORMS)
def test_a_true_formula_in_any_form_is_confirmed(case, form):
    where, exact, _ = case
    claim = judged(*where, **{form[0]: form[1].format(v=exact)})
    assert claim.verdict == "confirmed", claim.note


@examples(6)
@given(thresholds(), FORMS, st.sampled_from([1e-5, -1e-5, 1e-3, -0.1]), st.booleans())
def test_a_perturbed_formula_is_never_confirmed(case, form, change, only_elsewhere):
    where, exact, _ = case
    factor = f"(1 + {change}*(a/{where[0].values['a']!r} - 1))" if only_elsewhere else 1 + change
    claim = judged(*where, **{form[0]: form[1].format(v=f"{factor}*{exact}")})
    assert claim.verdict == "refuted", claim.note


@examples(6)
@given(thresholds(), st.sampled_from(EMPTY), st.booleans())
def test_an_empty_formula_is_never_confirmed(case, form, as_value):
    where, _, rest = case
    text = form.format(rest=rest)
    assert judged(*where, **({"value": f"p + {text}"} if as_value else {"condition": text})).verdict == "undetermined"
