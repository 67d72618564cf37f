"""The interval arithmetic against Arb, which gives each true value in a ball of 300 bits."""

import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, acb_mat, arb, ctx
from helpers import ode
from hypothesis import given, settings
from hypothesis import strategies as st

from contcanni.checker.balls import Ball
from contcanni.checker.discs import Discs
from contcanni.checker.equations import Equations
from contcanni.checker.intervals import Interval, ends_of, multiply
from contcanni.checker.operations import OPERATIONS
from contcanni.proof.algebra import Algebra

EXACT = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "invert": lambda x: 1 / x,
    "square": lambda x: x * x,
    "cube": lambda x: x * x * x,
    "abs": abs,
    "power": lambda x, y: x**y if abs(y) < 1e9 else arb("nan"),
    "min": lambda x, y: x if x < y else y,
    **{name: getattr(arb, name) for name in ("sqrt", "exp", "log", "sin", "cos", "atan", "tanh")},
}
AWKWARD = (0.0, 1.0, -1.0, 5e-324, 1e-160, 1e160, 1.7e308, math.pi, math.pi / 2, 709.7, -745.0, 1 + 2**-52, 2**0.5)
numbers = st.one_of(st.floats(allow_nan=False, allow_infinity=False), st.floats(-8, 8), st.sampled_from(AWKWARD))
members = st.tuples(st.one_of(st.just(-math.inf), numbers), numbers, st.one_of(st.just(math.inf), numbers)).map(sorted)


@pytest.fixture(autouse=True)
def precise_and_quiet():
    with ctx.workprec(300), np.errstate(all="ignore"):
        yield


def interval(low, high):
    return Interval(np.array([low]), np.array([high]))


def holds(bounds, exact, k=0):
    low, high = float(bounds.low[k]), float(bounds.high[k])
    return low <= high and not arb(low) > exact and not arb(high) < exact


@pytest.mark.parametrize("name", EXACT)
@settings(max_examples=200, derandomize=True, deadline=None)
@given(members, members)
def test_an_operation_holds_its_value_and_narrowing_loses_no_solution(name, first, second):
    operation = OPERATIONS[name]
    triples = [first, second][: 1 + (name in ("add", "subtract", "multiply", "min", "power"))]
    exact = EXACT[name](*(arb(x) for _, x, _ in triples))
    if exact.is_finite():
        arguments = [interval(low, high) for low, _, high in triples]
        tight = operation.value(*(interval(x, x) for _, x, _ in triples))
        assert holds(operation.value(*arguments), exact) and holds(tight, exact)
        for narrow, (_, x, _) in zip(operation.narrow, triples):
            assert holds(narrow(tight, *arguments), arb(x))


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "atan", "tanh", "sqrt", "invert", "cube"])
def test_the_bounds_of_a_point_are_right_and_close(name):
    random = np.random.default_rng(1)
    x = np.concatenate((random.uniform(-30, 30, 1500), random.normal(size=1500) * 10 ** random.uniform(-9, 1, 1500)))
    x = np.abs(x) if name in ("log", "sqrt") else x
    bounds = OPERATIONS[name].value(Interval(x, x))
    assert all(holds(bounds, EXACT[name](arb(value)), k) for k, value in enumerate(x.tolist()))
    assert (bounds.high - bounds.low < 1e-13 * np.maximum(np.abs(bounds.high), 1)).all()


def test_signs_and_zeros_survive_infinity_and_underflow():
    assert multiply(interval(0.0, 1.0), interval(1.0, math.inf)) == (0, math.inf)
    low, high = multiply(interval(1e-200, 1e-200), interval(1e-200, 1e-200))
    assert low == 0 < high < 1e-300


@given(st.fractions(), st.integers(-320, 300))
@settings(derandomize=True)
def test_a_rational_lies_between_neighbouring_doubles(number, decades):
    number = number / (1 + abs(number)) * Fraction(10) ** decades
    low, high = ends_of(number)
    assert Fraction(low) <= number <= Fraction(high) and high <= math.nextafter(low, math.inf)


def exactly(text):
    return arb(Fraction(text).numerator) / Fraction(text).denominator


FORMULAS = {
    "0.1*x + 0.2*p - 0.3": lambda x, p: exactly("0.1") * x + exactly("0.2") * p - exactly("0.3"),
    "x*p/(0.7 + x) - x^2/(p + x^2) + (x - 1)/(x + 1)": lambda x, p: (
        x * p / (exactly("0.7") + x) - x * x / (p + x * x) + (x - 1) / (x + 1)
    ),
    "x^1.5 + x^p - 2^x + x^-3 + x^7 + x^0.3": lambda x, p: (
        x * x.sqrt() + x**p - 2**x + x**-3 + x**7 + x ** exactly("0.3")
    ),
    "tan(x/2) + sinh(x) - cosh(p*x) + pi": lambda x, p: (x / 2).tan() + x.sinh() - (p * x).cosh() + arb.pi(),
    "asin(x/3) + 2*acos(x/4) + atanh(x/3)": lambda x, p: (x / 3).asin() + 2 * (x / 4).acos() + (x / 3).atanh(),
    "asinh(-x) + acosh(1 + x) + log1p(x) + expm1(x)": lambda x, p: (
        (-x).asinh() + (1 + x).acosh() + x.log1p() + x.expm1()
    ),
    "log2(x) + log10(x) + atan(x)*tanh(p - x) + cos(x)": lambda x, p: (
        x.log() / arb(2).log() + x.log() / arb(10).log() + x.atan() * (p - x).tanh() + x.cos()
    ),
    "max(x, p, 1) - min(x, 2*p) + abs(x - 1)": lambda x, p: max(x, p, arb(1)) - min(x, 2 * p) + abs(x - 1),
    "if(x > 1 and not p >= 1, log(x - 1), x*heav(p - x)) + sign(x - p)*(x != 2 or p < 0)": lambda x, p: (
        ((x - 1).log() if x > 1 and p < 1 else x * (p > x)) + (1 if x > p else -1)
    ),
}


@pytest.mark.parametrize("text", FORMULAS)
@pytest.mark.parametrize("is_rewritten", [False, True])
def test_a_models_graph_holds_its_values_and_slopes(text, is_rewritten):
    equations, formula = Equations(ode(text).to_dict(), "p", (0, 2), np.ones(2), 1), FORMULAS[text]
    if is_rewritten:
        equations.rewrite(Algebra(equations.graph).rewritten(equations.parsed))
    random, step = np.random.default_rng(2), arb(2) ** -100
    points = random.uniform(0.05, 2, (60, 2))
    widths = random.random((2, 60, 2)) * random.choice([0, 1e-6, 0.04], (60, 1))
    boxes = Interval(points - widths[0], points + widths[1])
    values, slopes = equations.values(boxes), equations.linearise(boxes).jacobian
    for k, (x, p) in enumerate([map(arb, point) for point in points.tolist()]):
        assert holds(values.at((slice(None), 0)), formula(x, p), k)
        for j, moved in enumerate(((x + step, p), (x, p + step))):
            slope = (formula(*moved) - formula(x, p)) / step
            assert not abs(slope - slopes.centre[k, 0, j]) > slopes.radius[k, 0, j] + arb(2) ** -80
    is_point = ~widths.any(axis=(0, 2))
    assert (values.high - values.low)[is_point].max() < 1e-8 and slopes.radius[is_point].max() < 1e-6


def test_a_product_of_balls_holds_the_exact_one():
    random = np.random.default_rng(3)
    for _ in range(30):
        a, b = (random.normal(size=(2, 4, 4)) + 1j * random.normal(size=(2, 4, 4))) * 10 ** random.uniform(-9, 9, 4)
        centre, radius = Ball.exact(a) @ Ball.exact(b)
        exact = acb_mat(a.tolist()) * acb_mat(b.tolist())
        assert all(abs(exact[i, j] - acb(centre[i, j])) < radius[i, j] for i in range(4) for j in range(4))


@pytest.mark.parametrize("is_map", [False, True])
def test_a_count_of_unstable_eigenvalues_holds_throughout_its_ball(is_map):
    random = np.random.default_rng(4)
    centres = random.normal(size=(300, 3, 3))
    centres[:20] = np.triu(centres[:20], 1) - np.eye(3) / 2  # defective
    radii = random.random((300, 3, 3)) * 10 ** random.uniform(-3, 0, (300, 1, 1))
    radii[:20] *= 1e-4
    counts = Discs(Ball(centres, radii), np.ones((300, 3)), is_map).unstable()[0]
    values = np.linalg.eigvals(centres + radii * random.choice([-1, 1], (40, 300, 3, 3)))
    seen = (np.abs(values) > 1 if is_map else values.real > 0).sum(axis=2)
    assert (seen == counts)[:, counts >= 0].all() and (counts[:20] == 0).all()
    assert (counts >= 0).sum() > 150 and (seen != seen[0]).any()
