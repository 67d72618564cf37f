import numpy as np
import pytest
from helpers import assert_points, discrete, ode

import contcanni as cc
from contcanni.systems.conservation import describe, laws_of
from contcanni.systems.kinds import system_of
from contcanni.validation.second_engine import pycont_points

SIS = cc.Model.ode(
    {"S": "I - b*S*I", "I": "b*S*I - I"}, {"N": 20, "b": 0.1}, {"S": "N - 1", "I": 1}, nonnegative=True, free="N"
)


def laws(model):
    return [describe(model, law) for law in laws_of(system_of(model, {"p": (0.5, 2)}))]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("y - 2*x^2", "x*x - y/2", "x + 2*y"),
        ("y - x/(1 + x)", "1 - 1/(1 + x) - y", "x + y"),
        ("sin(y - x)", "sin(x - y)", "x + y"),
        ("log(y/x)", "log(x) - log(y)", "x + y"),
        ("exp(-x - y) - x", "x - exp(-y)/exp(x)", "x + y"),
        ("max(x, y) - 2*x", "min(x, y) + x - y", "x + y"),
        ("if(x > y, x, -p)", "if(x < y, p, -x)", "x + y"),
        ("0.1*y + 0.2*y - x", "x - 0.3*y", "x + y"),
        ("(y - x)/3", "x - y", "x + 0.333333*y"),
        ("(y - x)*p", "(x - y)*(1 + p)", "x + (p/(1 + p))*y"),
        ("y - x", "x - 1.000000000001*y", None),
        ("y - x", "x - y - 1e-30*heav(x - 1e9)", None),
    ],
)
def test_laws_are_exact(first, second, expected):
    assert laws(ode({"x": first, "y": second}, (2, 1), p=1)) == [expected] * bool(expected)


def test_a_law_of_a_map():
    assert laws(discrete({"x": "x*exp(-p*y) + y/4", "y": "x*(1 - exp(-p*y)) + 0.75*y"}, (2, 1), p=1)) == ["x + y"]


def test_a_weight_that_is_no_rational_function_is_refused():
    with pytest.raises(cc.InputError, match="no simple formula in p"):
        cc.trace(ode({"x": "(y - x)*exp(p)", "y": "x - y"}, (2, 1)), "p", (0, 1))


@pytest.mark.parametrize("unit", [1e-15, 1e-9, 1, 1e12])
def test_binding_in_any_units(unit):
    flux = "(p*C - k*A*B)"
    model = ode({"A": flux, "B": flux, "C": f"-{flux}"}, (unit, unit, 0), p=1, k=2 / unit, nonnegative=True)
    values = cc.trace(model, "p", (0.1, 10)).branches[0].values
    free = (np.sqrt(values["p"] ** 2 + 8 * values["p"]) - values["p"]) / 4
    assert np.array([values[name] for name in "ABC"]) / unit == pytest.approx(np.array([free, free, 1 - free]))


@pytest.mark.parametrize("engine", ["audited", "pycont"])
def test_the_total_follows_the_free_parameter(engine):
    result = cc.trace(SIS, "N", (2, 50), engine=engine)
    assert_points(result, [("BP", 10)])
    values = result.branches[0].values
    assert values["S"] + values["I"] == pytest.approx(values["N"]) and not result.warnings


def test_the_total_follows_on_a_curve_and_in_the_check_by_pycont():
    result = cc.diagram(SIS, "N", (2, 50))
    point = result["BP1"]
    assert [own.parameters["N"] for own in pycont_points(result)] == pytest.approx([10], rel=1e-7)
    values = cc.curve(point, "b", (0.05, 0.2)).branches[0].values
    assert values["N"] * values["b"] == pytest.approx(1) and values["S"] == pytest.approx(values["N"])


def test_a_removed_state_reaches_its_bound_as_the_total_moves():
    model = cc.Model.ode({"x": "1 - x", "y": "x - 1"}, {"p": 3}, {"x": 1, "y": "p - 1"}, nonnegative=True)
    (branch,) = cc.trace(model, "p", (0, 4)).branches
    assert branch.ends == ("bound", "range") and branch.values["p"][0] == pytest.approx(1)


def test_cycles_with_a_moving_total():
    rates = {"x": "(z + x - 1 - x^2 - y^2)*x - y", "y": "(z + x - 1 - x^2 - y^2)*y + x"}
    model = cc.Model.ode(rates | {"z": f"-({rates['x']})"}, {"p": 0.8}, {"x": 0, "y": 0, "z": "p"})
    (branch,) = cc.cycles(cc.trace(model, "p", (0.5, 2))["H1"]).branches
    assert branch.maximum["z"] == pytest.approx(branch.values["p"] + np.sqrt(abs(branch.values["p"] - 1)), abs=1e-6)
