"""Kinds of branch on which continuation programs go wrong, each with an exact answer."""

import math

import numpy as np
import pytest
from helpers import CUSP, LORENZ, ROSENZWEIG, assert_points, discrete, hopf, ode, rotation
from scipy.optimize import brentq

import contcanni as cc


def sigmoid_folds(height, steepness):
    """The folds of p - x + height*tanh(steepness*x)."""
    x = math.acosh(math.sqrt(height * steepness)) / steepness
    return [("LP", sign * (x - height * math.tanh(steepness * x))) for sign in (-1, 1)]


def chain(n, power):
    return {"x0": f"p/(1 + x{n - 1}^{power}) - x0", **{f"x{i}": f"x{i - 1} - x{i}" for i in range(1, n)}}


def chain_hopf(n, power, k=0):
    share = math.cos((2 * k + 1) * math.pi / n) ** -n / power
    return (share / (1 - share)) ** (1 / power) / (1 - share)


def brusselator(x, y, extra=""):
    return {x: f"1.5 - (p + 1)*{x} + {x}^2*{y}{extra}", y: f"p*{x} - {x}^2*{y}"}


# name: (model, range, points, ends)
CASES = {
    "a multiplier across the whole disc": (discrete("p*x", 0, p=9000), (-1e4, 1e4), [("PD", -1), ("BP", 1)], "range"),
    "folds 1e-9 apart": (
        ode("p + 1e-6*x - x^3", 1, p=1),
        (-2, 2),
        [("LP", -CUSP * 1e-9), ("LP", CUSP * 1e-9)],
        "range",
    ),
    "narrow hysteresis": (ode("p - x + 0.004*tanh(1000*x)", -1, p=-1), (-3, 4), sigmoid_folds(0.004, 1000), "range"),
    "quartic fold": (ode("p - 0.3 - x^4", 1, p=1.3), (-1, 2), [("LP", 0.3)], "range"),
    "fold on the edge": (ode("p - x^2", 0.5, p=0.25), (0, 1), [("LP", 0)], "range"),
    "fold just outside": (ode("p - x^2", 0.5, p=0.25), (1e-7, 1), [], "range"),
    "start at a fold": (ode("p - x^2", 0), (-1, 1), [("LP", 0)], "range"),
    "start at a Hopf point": (ode(hopf("p"), (0, 0)), (-1, 1), [("H", 0)], "range"),
    "start at a Hopf point on the edge": (ode(hopf("p"), (0, 0)), (0, 1), [("H", 0)], "range"),
    "start at a branch point": (ode("x*(p - x)", 0), (-1, 1), [("BP", 0)], "range"),
    "start at a pitchfork": (ode("(x - 1)*(p - 2 - (x - 1)^2)", 1, p=2), (1, 3), [("BP", 2)], "range"),
    "start at a flip": (discrete("p*x*(1 - x)", 2 / 3, p=3), (2, 3.5), [("PD", 3)], "range"),
    "start at a kink": (ode("p - x - abs(x)/2", 0), (-1, 1), [("BC", 0)], "range"),
    "start outside the range": (ode("p - x^2", 3, p=9), (-1, 1), [("LP", 0)], "range"),
    "no equilibrium at the start's parameter": (ode("x*(1 - x) - p", 1, p=0.3), (0.1, 0.4), [("LP", 0.25)], "range"),
    "crossing branches at a slant": (
        ode("(x - sin(p))*(x - 0.5 + p^2)", 0),
        (-0.2, 1),
        [("BP", brentq(lambda p: math.sin(p) - 0.5 + p * p, 0, 1, xtol=1e-15))],
        "range",
    ),
    "crossing at a shallow angle": (ode("(x - p)*(x - 1.001*p + 0.0003)", -1, p=-1), (-1, 1), [("BP", 0.3)], "range"),
    "parallel branches": (ode("(x - sin(5*p))*(x - sin(5*p) - 1e-3)", 0), (-2, 2), [], "range"),
    "nearly crossing branches": (ode("x*(p - x) + 1e-9", 1, p=1), (-1, 2), [], "range"),
    "nearly crossing with folds": (ode("x*(p - x) - 1e-8", 1, p=1), (-1, 2), [("LP", 2e-4)], "range"),
    "broken pitchfork": (ode("p*x - x^3 + 1e-6", -1, p=1), (-1, 2), [("LP", 3 * (5e-7) ** (2 / 3))], "range"),
    "Lorenz from the side": (
        ode(LORENZ, (5, 5, 9), p=10),
        (0.1, 30),
        [("BP", 1), ("H", 470 / 19), ("H", 470 / 19)],
        "range",
    ),
    "shifted pitchfork from the side": (
        ode({"x": "(p - 0.7)*(x - y) - (x - y)^3", "y": "2 + p - y"}, (4.7, 3.7), p=1.7),
        (0, 2),
        [("BP", 0.7)],
        "range",
    ),
    "pitchfork of a map from the side": (
        discrete("p*x - x^3", 0.7, p=1.5),
        (0, 2.5),
        [("BP", 1), ("PD", 2), ("PD", 2)],
        "range",
    ),
    "branch point beside a fold": (
        ode({"x": "p - x^2", "y": "y*(x - 1e-4)"}, (1, 0), p=1),
        (-1, 2),
        [("LP", 0), ("BP", 1e-8)],
        "range",
    ),
    "Hopf point at a fold": (
        ode({"z": "p - z^2", **hopf("z")}, (1, 0, 0), p=1),
        (-1, 2),
        [("LP", 0), ("H", 0)],
        "range",
    ),
    "narrower Hopf bubble": (
        ode(hopf("1e-10 - (p - 0.613)^2"), (0, 0)),
        (0, 1),
        [("H", 0.61299), ("H", 0.61301)],
        "range",
    ),
    "bump in a flat stretch": (
        ode(hopf("2*exp(-((p - 0.377)/0.002)^2) - 1"), (0, 0)),
        (0, 1),
        [("H", 0.377 + s * 0.002 * math.log(2) ** 0.5) for s in (-1, 1)],
        "range",
    ),
    "two branch points 1e-5 apart": (
        ode("x*((p - 0.4)*(p - 0.40001) - x)", 0),
        (0, 1),
        [("BP", 0.4), ("BP", 0.40001)],
        "range",
    ),
    "narrow flip bubble": (
        discrete("-(1 + 1e-7 - (p - 0.3)^2)*x + x^3", 0),
        (0, 1),
        [("PD", 0.3 + s * 1e-7**0.5) for s in (-1, 1)],
        "range",
    ),
    "narrow torus bubble": (
        discrete(rotation("1 + 1e-6 - (p - 0.7)^2", 1), (0, 0)),
        (0, 1),
        [("NS", 0.699), ("NS", 0.701)],
        "range",
    ),
    "three crossings together": (
        ode(hopf("(p - 0.5)^3 - 1e-6*(p - 0.5)"), (0, 0)),
        (0, 1),
        [("H", 0.499), ("H", 0.5), ("H", 0.501)],
        "range",
    ),
    "many crossings": (
        ode(hopf("sin(60*p)"), (0, 0), p=0.5),
        (0.01, 1),
        [("H", k * math.pi / 60) for k in range(1, 20)],
        "range",
    ),
    "one pair in as another goes out": (
        ode(hopf("p - 0.3") | hopf("0.3 - p", 2, "u", "v"), (0,) * 4),
        (0, 1),
        [("H", 0.3)],
        "range",
    ),
    "pairs crossing 1e-6 apart": (
        ode(hopf("p - 0.3") | hopf("0.300001 - p", 2, "u", "v"), (0,) * 4),
        (0, 1),
        [("H", 0.3), ("H", 0.300001)],
        "range",
    ),
    "real eigenvalues swapping": (
        ode({"x": "(p - 0.3)*x - x^2", "y": "(0.3 - p)*y - y^2"}, (0, 0)),
        (0, 1),
        [("BP", 0.3)],
        "range",
    ),
    "Hopf and branch point together": (
        ode(hopf("p - 0.3") | {"z": "z*(p - 0.3 - z)"}, (0, 0, 0)),
        (0, 1),
        [("H", 0.3), ("BP", 0.3)],
        "range",
    ),
    "flip and torus together": (
        discrete(rotation("p", 1) | {"z": "-p*z + z^3"}, (0, 0, 0), p=0.5),
        (0.2, 2),
        [("NS", 1), ("PD", 1)],
        "range",
    ),
    "three like patches": (
        ode(brusselator("a", "b") | brusselator("c", "d") | brusselator("e", "f"), (1.5, 1.3) * 3, p=2),
        (1, 5),
        [("H", 3.25)],
        "range",
    ),
    "like patches in series": (
        ode(brusselator("a", "b") | brusselator("c", "d", " + a - 1.5"), (1.5, 1.3) * 2, p=2),
        (1, 5),
        [("H", 3.25)],
        "range",
    ),
    "like patches at a fold": (ode({"x": "p - x^2", "y": "p - y^2"}, (1, 1), p=1), (-1, 2), [("LP", 0)], "range"),
    "a ring of three": (
        ode({a: f"p*{a} - {a}^3 + {b} + {c} - 2*{a}" for a, b, c in ("xyz", "yzx", "zxy")}, (0, 0, 0), p=-1),
        (-1, 4),
        [("BP", 0), ("BP", 3)],
        "range",
    ),
    "neutral saddle": (ode({"x": "p*x + y", "y": "x"}, (0, 0), p=-0.5), (-1, 1), [], "range"),
    "neutral saddle of a map": (discrete({"x": "p*x", "y": "y/2"}, (0, 0), p=1.5), (1.2, 3), [], "range"),
    "slow Hopf beside a fast mode": (
        ode(hopf("1e-4*(p - 0.3)", "1e-4") | {"z": "1e5*(x - z)"}, (0, 0, 0)),
        (0, 1),
        [("H", 0.3)],
        "range",
    ),
    "Hopf with a tiny frequency": (
        ode({"x": "y", "y": "-1e-10*x + (p - 0.3)*y - x^2*y"}, (0, 0)),
        (0, 1),
        [("H", 0.3)],
        "range",
    ),
    "wide range": (ode(ROSENZWEIG, (0.5, 0.25), p=1, nonnegative=True), (1e-3, 1e6), [("BP", 0.5), ("H", 2)], None),
    "wide range from zero": (ode("p*x*(1 - x) - 1e-4*x", 0.9, p=50, nonnegative=True), (0, 100), [("BP", 1e-4)], None),
    "narrow range far from zero": (
        ode("(p - 1e6) - x^2", 0.1, p=1e6 + 0.01),
        (1e6 - 0.1, 1e6 + 0.1),
        [("LP", 1e6)],
        "range",
    ),
    "small fold on a large state": (ode("p - (x - 1e6)^2", 1e6 + 1, p=1), (-1, 2), [("LP", 0)], "range"),
    "twenty decades in the state": (
        ode({"z": "exp(p) - z", **hopf("log(z) - 40")}, (1, 0, 0)),
        (-5, 46),
        [("H", 40)],
        "range",
    ),
    "folds after a long decline": (
        ode("p - (log(x) + 20)^3/1000 + (log(x) + 20)/1000", 1, p=7.98),
        (-1, 9),
        [("LP", -CUSP / 1000), ("LP", CUSP / 1000)],
        "range",
    ),
    "isola": (ode("1 - (x - 5)^2 - ((p - 3)/1e-3)^2", 6, p=3), (0, 10), [("LP", 2.999), ("LP", 3.001)], "closed"),
    "isola started at its fold": (ode("1 - x^2 - p^2", 0, p=1), (-2, 2), [("LP", -1), ("LP", 1)], "closed"),
    "isola with Hopf points": (
        ode({"z": "1 - z^2 - p^2", **hopf("p - 0.6")}, (1, 0, 0)),
        (-2, 2),
        [("LP", -1), ("LP", 1), ("H", 0.6), ("H", 0.6)],
        "closed",
    ),
    "figure of eight": (ode("p^2*(1 - p^2) - x^2", 0.43, p=0.5), (-2, 2), [("LP", -1), ("BP", 0), ("LP", 1)], "closed"),
    "closed with corners": (
        ode("1 - abs(x) - abs(p)", 0.5, p=0.5),
        (-2, 2),
        [("BC", -1), ("BC", 0), ("BC", 0), ("BC", 1)],
        "closed",
    ),
    "tight spiral": (
        ode({"x": "cos(z) - x", "y": "sin(z) - y", "z": "p + 0.01*z - 0.02*z"}, (1, 0, 0)),
        (-0.2, 0.2),
        [],
        "range",
    ),
    "pole": (ode("1 - (1 - p)*x", 1), (0, 2), [], ("range", "infinity")),
    "pole at the edge": (ode("1 - p*x", 1, p=1), (0, 2), [], ("infinity", "range")),
    "square root at the edge": (ode("sqrt(p) - x", 1, p=1), (0, 2), [], "range"),
    "division by the parameter at the edge": (ode("x*(1 - x/p)", 1, p=1), (0, 2), [], "range"),
    "undefined within the range": (ode("sqrt(1 - p) - x", 1), (0, 2), [], ("range", "undefined")),
    "fractional power at a bound": (
        ode("x*(p - 1 - x - x^1.5)", 1, p=3, nonnegative=True),
        (0, 4),
        [("BP", 1)],
        ("bound", "range"),
    ),
    **{
        f"theta-logistic, theta = {theta}": (
            ode("x*(1 - (x/7)^theta) - p*x", 3, p=0.3, nonnegative=True, theta=theta),
            (0, 2),
            [("BP", 1)],
            ("range", "bound"),
        )
        for theta in (0.25, 0.5, 1.0, 2.5)
    },
    "Hill exponent at the origin": (ode("2*x^p/(1 + x^p) - x", 0, p=3, nonnegative=True), (2, 4), [], "range"),
    "overflowing sigmoid": (ode("p - x + 1/(1 + exp(-2000*(x - 5)))", 0), (-1, 1), [], "range"),
    "removable singularity": (ode("p - x/(1 - exp(-x))", 1, p=1.58), (0.2, 3), [], "range"),
    "leaving the bounds": (ode("p - x", 1, p=1, nonnegative=True), (-1, 2), [], ("bound", "range")),
    "three kinks": (
        ode("p - x - max(0, min(x, 1)) - abs(x + 1)/2", 3, p=6),
        (-3, 7),
        [("BC", -1), ("BC", 0.5), ("BC", 3)],
        "range",
    ),
    "unused kink": (ode("p - x - min(x, 2*x - 1, -10)", 0, p=-10), (-12, 0), [], "range"),
    "kink in the parameter": (ode("max(p, 0.25) - x", 1, p=1), (0, 2), [("BC", 0.25)], "range"),
    "kinks 1e-5 apart": (
        ode("p - x - max(x - 0.5, 0) + max(x - 0.50001, 0)", 0),
        (0, 1),
        [("BC", 0.5), ("BC", 0.50002)],
        "range",
    ),
    "brief visit across a kink": (
        ode("max(1e-6 - (p - 0.4)^2, 0) - x", 0),
        (0, 1),
        [("BC", 0.399), ("BC", 0.401)],
        "range",
    ),
    "conditional": (ode("p - (x if x < 1 else 2 - x)", 0), (-1, 2), [("BC", 1)], "range"),
    "like kinks together": (
        ode({"x": "p - x - max(x, 0)", "y": "p - y - max(y, 0)"}, (-1, -1), p=-1),
        (-1, 1),
        [("BC", 0)],
        "range",
    ),
    "one surface written twice": (
        ode({"x": "p - x - max(2*x - 1, 0)", "y": "if(x > 0.5, x, 0.5) - y"}, (0, 0.5)),
        (0, 1),
        [("BC", 0.5)],
        "range",
    ),
    "kink on the bound": (
        ode("x*(p - 1) - max(x, 0)*x", 1, p=2, nonnegative=True),
        (0, 3),
        [("BP", 1)],
        ("bound", "range"),
    ),
    "tent map": (discrete("p + x/2 - 2*max(x, 0)", -1, p=-0.5), (-1, 1), [("BC", 0)], "range"),
    "jump": (ode("p - x - heav(x - 1)", 0), (0, 3), [], ("range", "discontinuity")),
    "staircase": (ode("p - x - floor(x)", 0.5, p=0.5), (-3, 3), [], "discontinuity"),
    "two conserved totals": (
        ode({"a": "d - p*a*b", "b": "d - p*a*b", "d": "p*a*b - d", "y": "y*(d - 0.5 - y)"}, (1, 2, 0, 0), p=1),
        (0.1, 3),
        [("BP", 2 / 3)],
        "range",
    ),
    "weighted total": (
        ode({"m": "2*d - 2*p*m^2", "d": "p*m^2 - d", "y": "y*(d - 1 - y)"}, (4, 0, 0), p=1),
        (0.1, 3),
        [("BP", 0.25)],
        "range",
    ),
    "conserved by a map": (
        discrete({"S": "S - p*S*I + I/2", "I": "I/2 + p*S*I"}, (0.6, 0.4), p=1, nonnegative=True),
        (0.1, 3),
        [("BP", 0.5), ("PD", 2.5)],
        None,
    ),
    "conserved in large units": (
        ode({"S": "-p*S*I + R/10", "I": "p*S*I - I", "R": "I - R/10"}, (9e8, 1e8, 0), p=2e-9, nonnegative=True),
        (1e-10, 1e-8),
        [("BP", 1e-9)],
        None,
    ),
    "nearly conserved": (ode({"a": "1e8*(b - a) + p - a^2", "b": "1e8*(a - b)"}, (1, 1), p=1), (0.2, 2), [], "range"),
    "feedback chain": (ode(chain(12, 10), (1,) * 12, p=2), (0.2, 6), [("H", chain_hopf(12, 10))], "range"),
}
DOUBTED = {
    "quartic fold",
    "no equilibrium at the start's parameter",
    "undefined within the range",
    "jump",
    "staircase",
}


@pytest.mark.parametrize("name", CASES)
def test_branch(name):
    model, span, points, ends = CASES[name]
    result = cc.trace(model, "p", span)
    assert_points(result, points)
    if ends:
        assert result.branches[0].ends == ((ends, ends) if isinstance(ends, str) else ends)
    assert bool(result.warnings) == (name in DOUBTED), result.warnings
    assert (np.diff(np.array(list(result.branches[0].values.values()))) != 0).any(axis=0).all()


@pytest.mark.parametrize(
    ("name", "multiplicity"),
    [
        ("three like patches", 3),
        ("like patches in series", 2),
        ("like patches at a fold", 2),
        ("a ring of three", 2),
        ("real eigenvalues swapping", 2),
    ],
)
def test_eigenvalues_crossing_together_are_one_point(name, multiplicity):
    model, span, *_ = CASES[name]
    assert cc.trace(model, "p", span).points[-1].data["multiplicity"] == multiplicity


@pytest.mark.parametrize(
    ("name", "turns"), [("conditional", True), ("kink in the parameter", False), ("tent map", False)]
)
def test_border_collision_says_whether_the_branch_turns(name, turns):
    model, span, *_ = CASES[name]
    assert cc.trace(model, "p", span)["BC1"].data["fold"] is turns


def test_stability_changes_exactly_at_a_border_collision():
    result = cc.trace(CASES["tent map"][0], "p", (-1, 1))
    branch, row = result.branches[0], result["BC1"].row
    assert not branch.unstable[:row].any() and branch.unstable[row:].all()


def test_touching_the_axis_is_doubted_and_not_a_point():
    result = cc.trace(ode("p - x^3", 1, p=1), "p", (-1, 1))
    assert not result.points and "touches zero" in result.warnings[0]
    assert result.branches[0].ends == ("range", "range")


def test_centres_give_a_warning_and_no_false_points():
    result = cc.trace(ode({"x": "x*(p - y)", "y": "y*(x - 0.7)"}, (0.7, 1), p=1), "p", (0.5, 3))
    assert not result.points and "stability boundary" in result.warnings[0]


@pytest.mark.parametrize(
    "model",
    [
        ode({"S": "-p*S*I", "I": "p*S*I - I", "R": "I"}, (0.9, 0.1, 0), p=2, nonnegative=True),
        ode({"x": "x*(p - x - y)", "y": "y*(p - x - y)"}, (0.5, 0.5), p=1),
        ode({"x": "(p - x^2 - y^2)*x", "y": "(p - x^2 - y^2)*y"}, (0.6, 0.8), p=1),
    ],
)
def test_equilibria_that_are_not_isolated(model):
    with pytest.raises(cc.ContcanniError, match="not isolated"):
        cc.trace(model, "p", (0.5, 3))


@pytest.mark.parametrize("start", [(5, 5), (0.01, 3), (1e-3, 1e-3), (30, 0.01), None])
@pytest.mark.parametrize("p", [1, 5])
def test_a_rough_start_or_none_finds_coexistence(start, p):
    assert_points(cc.trace(ode(ROSENZWEIG, start, p=p, nonnegative=True), "p", (0.1, 6)), [("BP", 0.5), ("H", 2)])
