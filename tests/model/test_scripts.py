"""Python functions as their authors wrote them: each order of arguments, holder of parameters, and idiom."""

import enum
import functools
import math
import random
from collections import namedtuple
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from helpers import assert_points, examples
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import contcanni as cc

VALUES = {"r": 2.0, "K": 3.0, "h": 0.1}
Old = namedtuple("Old", "r K h")
HARVEST, SETTINGS = 0.1, {"r": 2.0, "K": 3.0}


class New(NamedTuple):
    r: float = 2.0
    K: float = 3.0
    h: float = 0.1


@dataclass(frozen=True, slots=True)
class Frozen:
    r: float = 2.0
    K: float = 3.0
    h: float = 0.1

    @property
    def crowding(self):
        return math.exp(math.log(self.r / self.K))


class Stock:
    K = 3.0

    def __init__(self):
        self.r, self.calls, self.name = 2, 0, "cod"

    def growth(self, N):
        return self.r * N * math.exp(0 * N) * (1 - max(N / self.K, -1e9))


class Fished(Stock):
    def __init__(self):
        super().__init__()
        self.fleet = SimpleNamespace(h=0.1)

    def growth(self, N):
        return super().growth(N) - self.catch(self.fleet)

    @staticmethod
    def catch(fleet):
        return float(fleet.h)

    def __call__(self, t, y):
        self.calls += 1
        change = np.zeros(1)
        change[0] = self.growth(y[0])
        return change

    def rates(self, y, t):
        return [self.growth(*y)]


def logistic(N, r, K, h):
    return r * N * (1 - N / K) - h


def unpacking(y, t, p):
    r, K, h = p
    return logistic(y, r, K, h)


def enclosing(h):
    return lambda t, y, r=2, K=3: logistic(y, r, K, h)


def guarded(y, t, r, K, h):
    if K <= 0 or not 0 < h < 9:
        raise ValueError("bad parameters")
    return logistic(y, r, K, h)


STOCKS = {
    "defaults": (lambda t, y, r=2, K=3, h=0.5: logistic(y, r, K, h), {"h": 0.1}),
    "defaults alone": (lambda t, y, r=2, *, K=3, h=0.1: logistic(y, r, K, h), None),
    "another order": (lambda t, y, h, K, r: logistic(y, r, K, h), VALUES),
    "other names": (lambda t, y, a, b, c: logistic(y, a, b, c), VALUES),
    "some other names": (lambda t, y, h, a, b: logistic(y, a, b, h), VALUES),
    "odeint": (lambda N, t, r, K, h: logistic(N, r, K, h), VALUES),
    "odeint's args": (lambda N, t, r, K, h: logistic(N, r, K, h), (2, 3, 0.1)),
    "an unused time": (lambda pop, _, r, K, h: logistic(pop, r, K, h), VALUES),
    "a time with another name": (lambda s, w, r, K, h: logistic(w, r, K, h), VALUES),
    "no time": (logistic, VALUES),
    "no time, with defaults": (lambda w, r=2, K=3, h=0.1: logistic(w, r, K, h), None),
    "stars": (lambda t, y, *args: logistic(y, *args), VALUES),
    "double stars": (lambda t, y, **values: logistic(y, **values), VALUES),
    "keys": (lambda y, params: logistic(y, params["r"], params["K"], params.get("h")), VALUES),
    "spread keys": (lambda y, t, p: logistic(y, **p), VALUES),
    "a named dictionary": (lambda t, y, p: logistic(y, **p), {"p": VALUES}),
    "a default dictionary": (lambda t, y, p=VALUES: logistic(y, **p), {"h": 0.1}),
    "a Series": (lambda y, t, p: logistic(y, p.r, p.K, p["h"]), pd.Series(VALUES)),
    "unpacked": (unpacking, VALUES),
    "a named tuple": (unpacking, Old(**VALUES)),
    "a typed tuple": (lambda t, y, p: logistic(y, p.r, p.K, p[2]), {"p": New()}),
    "a tuple of arguments": (lambda t, y, K, h, r: logistic(y, r, K, h), New()),
    "a dataclass": (lambda y, p: p.r * y - p.crowding * y**2 - p.h, Frozen()),
    "an object": (Fished(), None),
    "a method": (Fished().rates, {"h": 0.1}),
    "a closure": (enclosing(7), {"h": 0.1}),
    "a partial": (functools.partial(lambda t, y, h, r, K: logistic(y, r, K, h), r=2, K=3), {"h": 0.1}),
    "checks of the parameters": (guarded, VALUES),
}


@pytest.mark.parametrize("name", STOCKS)
def test_each_way_of_passing_parameters_gives_the_fold(name):
    function, parameters = STOCKS[name]
    model = cc.Model.from_function(function, {"N": 2.9}, parameters)
    assert dict(model.values) == VALUES and not model.notes
    assert_points(cc.trace(model.with_parameters(r=4), "h", (0, 5)), [("LP", 3)])


def test_a_global_that_is_named_is_a_parameter_and_the_original_stays():
    model = cc.Model.from_function(lambda t, y: logistic(y, **SETTINGS, h=HARVEST), "N", {"HARVEST": 0.3})
    assert (dict(model.equations), dict(model.values)) == ({"N": "2*N*(1 - N/3) - HARVEST"}, {"HARVEST": 0.3})
    fished = Fished()
    assert cc.Model.from_function(fished, "N", {"r": 5}).values["r"] == 5
    assert (HARVEST, vars(fished)) == (0.1, vars(Fished()))


def test_a_global_that_the_function_does_not_read_takes_no_parameter():
    assert (
        cc.Model.from_function(lambda t, y, **own: own.get("HARVEST", 1), "N", {"HARVEST": 2}).equations["N"]
        == "HARVEST"
    )


def test_an_enumeration_among_the_fields_is_left_alone():
    Kind = enum.Enum("Kind", "LINEAR SQUARE")
    settings = SimpleNamespace(r=2.0, kind=Kind.SQUARE)
    model = cc.Model.from_function(lambda t, y, p: p.r * y**p.kind.value, "N", settings)
    assert (model.equations["N"], list(model.parameters), Kind.SQUARE.value) == ("r*N^2", ["r"], 2)


def test_like_fields_of_two_holders_are_two_parameters():
    @dataclass
    class Species:
        m: float
        weights: list = field(default_factory=lambda: [1.0, 2.0])

    model = cc.Model.from_function(
        lambda t, y, p: [-p["prey"].m * y[0], -p["hunter"].m * y[1] * p["hunter"].weights[1]],
        2,
        {"prey": Species(1), "hunter": Species(1)},
    )
    assert model.equations["y_1"] == "(-hunter_m)*y_1*hunter_weights_1" and "prey_m" in model.values


def test_the_order_is_told_or_refused():
    def unclear(a, b, c):
        return c - a

    with pytest.raises(cc.InputError, match="do not tell which is the time"):
        cc.Model.from_function(unclear, "x", {"c": 1})
    with pytest.raises(cc.InputError, match="give the second among the parameters"):
        cc.Model.from_function(lambda x, r: r * x, "x")
    models = [cc.Model.from_function(unclear, "x", {"c": 1}, tfirst=tfirst) for tfirst in (True, False)]
    assert [model.equations["x"] for model in models] == ["c - t", "c - x"]
    model = cc.Model.from_function(lambda y, t, a: a - y, 1, {"a": 1})
    assert cc.simulate(model, 10, start=[0])["y_0"][-1] == pytest.approx(1 - math.exp(-10))


def test_a_name_that_reaches_a_default_by_position_is_noted():
    model = cc.Model.from_function(lambda t, y, r=2, K=3, h=0.1: logistic(y, r, K, h), "N", {"harvest": 1})
    assert "harvest as r, by position" in model.notes[0]


def clamps(t, y, a):
    x, w, z = y
    if x < 0:
        x = 0
    if w > a:
        w = a
    z = z if z > 0 else 0.0
    return [a * x * (1 - w), x * z - w, w / (1 + z) - x]


def masks(t, y, a):
    y = y.copy()
    y[y < 0] = 0
    change = a - y
    change[change > 1] *= y[change > 1]
    return change


def cases(t, y, a):
    if y[0] < 0.5:
        rate = 0
    if 0.5 <= y[0] < 2 and not y[1] > a:
        rate = y[0] - 0.5
    elif y[0] >= 0.5:
        rate = 1.5 if t > 3 else y[2]
    return rate - y


def mass_matrix(t, y, a):
    mass = np.array([[1 + y[0] ** 2, a, 0], [0, 2, y[1]], [0.1, 0, 3 + np.cos(y[2]) + y[1] ** 2]])
    return (
        np.linalg.solve(mass, -y) + np.linalg.inv(mass)[0] * np.linalg.det(mass) + scipy.linalg.solve(np.eye(3) + 1, y)
    )


def written_in(t, y, a):
    rates, grid = np.diag([1.0, 2, 3]), np.linspace(0, 1, 3)
    rates[0, 1], grid[0] = a, y[1]
    np.clip(y, -1, None, out=grid[:])
    return rates @ grid * np.linalg.eigvalsh(np.array([[2.0, 0], [0, 1]])).max() + y[np.linspace(0, 1, 3) > 0.7]


IDIOMS = [
    clamps,
    masks,
    cases,
    mass_matrix,
    written_in,
    lambda t, y, a: np.interp(y, [0, 0.5, 2], [0, a, 0.3]) + np.interp(t, [1, 2], [3, 4], left=0, right=a),
    lambda t, y, a: np.clip(y, a_min=0, a_max=a) + np.heaviside(y, 0.5) + np.heaviside(y - a, 0.2),
    lambda t, y, a: np.piecewise(y, [y < 0, y > 1], [0, np.log, lambda x: a * x]) + np.polyval([a, 1, 2], y),
    lambda t, y, a: [np.float64(y[0]), float(y[1]) * isinstance(a, float), math.fsum(y) + sorted(y)[1]],
    lambda t, y, a: 0 * y if np.any(y < 0) or np.isnan(y).any() else np.logaddexp(y, a),
]


@pytest.mark.parametrize("function", IDIOMS)
@examples(1)
@given(st.integers(0, 2**32))
def test_the_model_is_the_function(function, seed):
    model, draw = cc.Model.from_function(function, "x w z", {"a": 1.2}), np.random.default_rng(seed)
    assert not model.notes
    for y in [np.zeros(3), *draw.normal(0.5, 1.5, (40, 3))]:
        t, a = draw.uniform(0, 5, 2)
        found = [model.evaluate(text, {**dict(zip("xwz", y)), "t": t, "a": a}) for text in model.equations.values()]
        assert found == pytest.approx(function(t, y, a), rel=1e-9)


def test_clamps_are_kinks_and_bounds_make_them_needless():
    assert cc.Model.from_function(clamps, "x w z", {"a": 1}).equations["x"] == "a*max(x, 0)*(1 - min(w, a))"
    assert cc.Model.from_function(clamps, "x w z", {"a": 1}, nonnegative=True).equations["x"] == "a*x*(1 - min(w, a))"
    model = cc.Model.from_function(lambda t, y, p: p - np.interp(y, [0, 1, 2, 9], [0, 2, 1, 8]), "x", {"p": 0.5})
    result = cc.diagram(model, "p", (0.1, 3))
    assert_points(result, [("BC", 1), ("BC", 2)])
    assert result.proof["status"] == "proved"


def test_a_guard_on_the_states_and_a_lost_domain_are_noted():
    def strict(t, y):
        assert y[0] >= 0
        return 1 - y

    assert "raises for some states" in cc.Model.from_function(strict, "x").notes[0]
    assert not cc.Model.from_function(strict, "x", nonnegative=True).notes
    assert "only the function has a value" in cc.Model.from_function(lambda t, y: np.fmax(np.log(y), 0), "x").notes[0]


SPLINE = CubicSpline([0, 1, 2], [0, 1, 0])


def splined(t, y, h):
    return h - SPLINE(y[0]) if y[0] > 1 else h


def halving(t, y, h):
    while y[0] > h:
        y = y / 2
    return y


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (splined, r"^line \d+ of splined \(return h - SPLINE.*x must become a float"),
        (halving, r"^line \d+ of halving \(while.*too many paths"),
        (lambda t, y, h: [h, 1][int(y[0])], "x is used as a count or an index"),
        (lambda t, y, h: [y[0], h], "returns 2 values, for 1 states"),
        (lambda t, y, h: None, "returns nothing"),
        (lambda t, y, h, K: y, "needs a value for its argument K"),
        (lambda t, y: y, "no use for h"),
        (lambda t, y, h: y * random.random(), "another equation for x than on numbers"),
        (lambda t, y, h: y if isinstance(y[0], np.floating) and y[0] < 0 else -y, "another equation for x"),
        (lambda t, y, h: np.spacing(y), "uses spacing"),
        (lambda t, y, h: y[3], "raises IndexError"),
    ],
)
def test_what_cannot_be_read_is_refused(function, message):
    with pytest.raises(cc.InputError, match=message):
        cc.Model.from_function(function, ["x"], {"h": 1})
