"""Models from Python functions of the kind that `solve_ivp` takes, and from SymPy."""

import functools
import math
from math import exp

import numpy as np
import pytest
import sympy
from helpers import assert_points
from numpy import zeros
from scipy.special import expit

import contcanni as cc

LINKS = np.array([[0, 1.5, 0], [0.5, 0, 0], [0, 2, 1]])


def holling(x, half):
    return x / (half + max(x, 0.1))


def written_into(t, y, r, A):
    change = np.zeros(3)
    for i in range(len(y)):
        change[i] += r[i] * y[i]
    change[1:] -= np.minimum(y[:-1], 0.7)
    change -= y * (A @ y)
    return change


def imported_names(t, y, r, A):
    change = zeros(len(y), dtype=float)
    change[:] = exp(-y[0]) + math.sqrt(y[1]) * holling(y[2], r[0]) - math.log(y[0], 2)
    return change


FUNCTIONS = [
    written_into,
    imported_names,
    lambda t, y, r, A: np.dot(A, y) - LINKS @ y + np.roll(y, 1) * np.cos(2 * np.pi * t),
    lambda t, y, r, A: np.where((y > 0.8) & ~(y > 1.2), r, -y) + np.clip(y, 0.9, 1.1) + np.clip(y[0], 0, 1),
    lambda t, y, r, A: np.maximum(np.array([y[0], 1, y[2]], dtype=float), r) / y.sum() - np.max(y) * np.mean(y),
    lambda t, y, r, A: np.concatenate(([np.sum(r * y)], np.cumsum(y)[:-1])) - np.diff(np.append(y, 0)) ** 2,
    lambda t, y, r, A: (np.outer(y, r) * A).sum(axis=1) + expit(y) - np.abs(np.tanh(y - 1)) / np.linalg.norm(y),
    lambda t, y, r, A: [min(y), sum(x**2 for x in y) % 2, np.exp(np.asarray(y)).prod() * (y[0] < y[1])],
    functools.partial(lambda t, y, r, A, scale: scale * np.einsum("ij,j->i", A, y) + np.diag(r) @ y, scale=3),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_model_is_the_function(function):
    model = cc.Model.from_function(function, ["a", "b", "c"], {"r": [1.0, 2, 3], "A": LINKS + 1})
    y, changed = np.array([0.85, 1.3, 0.4]), LINKS + 1
    changed[0, 1] = 7
    values = {**dict(zip("abc", y)), "t": 0.3, "r_2": 0.5, "A_0_1": 7}
    found = [model.evaluate(text, values) for text in model.equations.values()]
    assert found == pytest.approx(function(0.3, y, np.array([1, 2, 0.5]), changed), rel=1e-13)


def test_ten_stages_in_a_few_lines():
    def stages(t, x, f, s):
        leslie = np.diag(s, -1)
        leslie[0, 2:] = f * np.exp(-x.sum())
        return leslie @ x

    model = cc.Model.from_function(stages, 10, {"f": 0.5, "s": [0.8] * 9}, "map", start=[0] * 10, nonnegative=True)
    assert_points(cc.trace(model, "f", (0.1, 0.6)), [("BP", 1 / sum(0.8**k for k in range(2, 10)))])


def test_a_long_loop_stays_small():
    def iterated(t, y, r):
        for _ in range(9):
            y = r * y * (1 - y)
        return y

    model = cc.Model.from_function(iterated, "x", {"r": 2}, "map")
    assert len(str(model)) < 600 and model.evaluate(model.equations["x"], {"x": 0.5}) == 0.5


def test_parameters_that_python_needs_keep_their_values():
    def chain(t, y, n, saturating, rates, name):
        return [rates["k"] * (1 if saturating > 0 else y[i]) - y[i] * len(name) for i in range(n)]

    model = cc.Model.from_function(chain, 2, {"n": 2, "saturating": 1, "rates": {"k": 3}, "name": "ab"})
    assert dict(model.parameters) == {"k": 3} and "saturating keeps its value" in model.notes[0]


def test_sympy():
    x, r, h, beta = sympy.symbols(r"x r h \beta")
    model = cc.Model.ode({x: r * x * (1 - x / beta) - h}, {r: sympy.Rational(1, 2), h: 0, beta: 8 * r}, {x: 4})
    assert_points(cc.trace(model.with_parameters({r: 1}), h, (0, 3)), [("LP", 2)])
    rule = sympy.Piecewise((-(x**-2), (x > 1) & (r > 0)), (sympy.Max(x, 0) * sympy.exp(-x) / 3 + sympy.pi, True))
    mapped = cc.Model.map({x: rule}, {r: 1})
    for value in (0.5, 2):
        assert mapped.evaluate(mapped.equations["x"], {"x": value}) == pytest.approx(float(rule.subs({x: value, r: 1})))
    y = sympy.Function("y")(t := sympy.Symbol("t"))
    assert dict(cc.Model.ode({y.diff(t): sympy.sin(t) - y}).equations) == {"y": "-y + sin(t)"}
    with pytest.raises(cc.InputError, match="the equation for x: models have no zeta"):
        cc.Model.ode({x: sympy.zeta(x)})
