"""Published values, normal forms, and invariance under changes of units."""

import math
import re

import numpy as np
import pytest
from helpers import assert_points, discrete, hopf, ode, rotation
from hypothesis import given, settings
from hypothesis import strategies as st

import contcanni as cc

# Solved from their defining equations in 60-digit arithmetic: (model, changes, free, range, points).
PAPER_POINTS = [
    ("rault", {}, "kappa", (0.3, 1), [("BP", 209 / 384), ("H", 0.657960275490085)]),
    (
        "rault",
        {"epsilon": 0.5, "kappa": 0.2},
        "kappa",
        (0.05, 1),
        [("LP", 0.192243377849442), ("H", 0.211683671924640), ("BP", 0.217708333333333)],
    ),
    ("khirzada", {}, "mu", (0.05, 1), [("BP", 0.2), ("BC", 0.56), ("LP", 0.575834261322606)]),
    ("khirzada", {"mu": 0.3, "M": 0.5}, "M", (0.05, 0.95), [("BC", 0.156066220973763), ("BC", 0.915362350454809)]),
    ("ricker", {"beta2": 2}, "F", (0.1, 120), [("BP", 0.5), ("NS", 18.5588374577227)]),
    ("ricker", {"beta1": 0, "beta2": 2, "F": 0.75}, "F", (0.1, 2), [("BP", 0.5)]),
    ("leslie:n=5", {}, "F", (0.05, 150), [("BP", 0.2441942809699397), ("PD", 88.43050473015285)]),
    ("jang-prey", {}, "c", (0.01, 13), [("NS", 4.16373342262444)]),
    (
        "jang",
        {},
        "c",
        (0.01, 400),
        [
            ("BP", 75.1370222773054),
            ("NS", 117.939284563477),
            ("PD", 121.489767187983),
            ("NS", 141.456577170751),
            ("LP", 141.706004889550),
        ],
    ),
    ("niche-chains", {}, "f", (0.1, 3), [("H", 0.939744181095531)]),
    ("lifeboat", {}, "e2", (0, 2), [("LP", 0.132863826479693), ("BP", 5 / 9)]),
    ("neomysis", {}, "e", (0.02, 1), [("BP", 0.0543730897202044), ("BP", 0.185939470422010)]),
]


@pytest.mark.parametrize(("name", "changes", "free", "span", "points"), PAPER_POINTS)
def test_points_of_the_papers(name, changes, free, span, points):
    result = cc.trace(cc.load(name).with_parameters(changes), free, span)
    assert_points(result, points, 1e-11)
    assert not result.warnings


def test_raults_hopf_point_in_full():
    point = cc.trace(cc.load("rault"))["H1"]
    assert list(point.state.values()) == pytest.approx([0.4494922405678, 0.1371957556655, 0.08374567719493], rel=1e-11)
    assert (point.data["omega"], point.data["l1"]) == pytest.approx((1.00814460928486, -17.1426883225953), rel=1e-10)
    assert point.data["criticality"] == "supercritical" and point.eigenvalues[0] == pytest.approx(1.00814460928486j)


def test_hodgkin_huxley():
    gates = {
        "m": ("0.1*(25 - V)/(exp((25 - V)/10) - 1)", "4*exp(-V/18)"),
        "h": ("0.07*exp(-V/20)", "1/(exp((30 - V)/10) + 1)"),
        "n": ("0.01*(10 - V)/(exp((10 - V)/10) - 1)", "0.125*exp(-V/80)"),
    }
    equations = {
        "V": "p - 120*m^3*h*(V - 115) - 36*n^4*(V + 12) - 0.3*(V - 10.599)",
        **{x: f"{a}*(1 - {x}) - {b}*{x}" for x, (a, b) in gates.items()},
    }
    result = cc.trace(ode(equations, (10, 0, 0, 0), p=2), "p", (0, 200))
    assert_points(result, [("H", 9.77963799539313), ("H", 154.526633665808)])
    cycles = cc.cycles(result["H1"])
    assert sorted(p.parameters["p"] for p in cycles.points if p.type == "LPC") == pytest.approx(
        [6.2645212745, 7.8465471202, 7.9219854943], rel=1e-7
    )
    assert [p.type for p in cycles.points].count("PD") == 2 and cycles.branches[0].ends == ("hopf", "hopf")


@pytest.mark.parametrize(
    ("model", "label", "data"),
    [
        (ode(hopf("p", 3, cubic="0.6"), (0, 0)), "H1", {"omega": 3, "l1": 0.4, "criticality": "subcritical"}),
        (ode({"x": "y", "y": "p*y - x + x^2"}, (0, 0)), "H1", {"criticality": "degenerate"}),
        (ode({"x": "p*x - y + x^2", "y": "x + p*y + x^2"}, (0, 0)), "H1", {"l1": -0.5}),
        (
            discrete(rotation("1 + p", 2, cubic="-0.3"), (0, 0)),
            "NS1",
            {"angle": 2, "l1": -0.6, "criticality": "supercritical"},
        ),
        (discrete("-(1 + p)*x + 0.5*x^2 - x^3", 0), "PD1", {"c": -0.75, "criticality": "subcritical"}),
        (ode("p + 3*x^2", 0.2, p=-0.12), "LP1", {"a": 3}),
    ],
)
def test_normal_form_coefficients(model, label, data):
    point = cc.trace(model, "p", (-0.5, 0.5))[label]
    assert {key: point.data[key] for key in data} == pytest.approx(data)


def test_rows_land_on_the_ends_and_on_requested_values():
    branch = cc.trace(ode("p - x^2", 1, p=1), "p", (-1, 2), at=[0.25, 1e-9, 2]).branches[0]
    p, x = branch.values["p"], branch.values["x"]
    assert p[0] == p[-1] == 2 and p == pytest.approx(x**2, abs=1e-12)
    assert sorted(x[p == 0.25]) == pytest.approx([-0.5, 0.5]) and (p == 1e-9).sum() == 2
    assert (branch.unstable == (x <= 1e-12)).all()


def test_a_requested_value_on_a_branch_point():
    result = cc.trace(ode("(x - p)*(x + p - 1)", 0), "p", (0, 1), at=[0.5])
    assert_points(result, [("BP", 0.5)])
    assert result.branches[0].values["x"][result.branches[0].values["p"] == 0.5] == pytest.approx([0.5])


def in_other_units(model, free, factors, order):
    """The states, the free parameter and time multiplied by `factors`, and the equations reordered."""
    units = dict(zip((*model.states, free), factors))

    def rewritten(text):
        return re.sub(
            r"[A-Za-z]\w*", lambda m: f"({m.group()}/{units[m.group()]!r})" if m.group() in units else m.group(), text
        )

    clock = factors[-1] if model.kind == "ode" else 1
    names = [model.states[k] for k in order if k < len(model.states)]
    entries = model.to_dict() | {
        "equations": {name: f"{units[name] * clock!r}*({rewritten(model.equations[name])})" for name in names},
        "definitions": {name: rewritten(text) for name, text in model.definitions.items()},
        "parameters": {name: rewritten(v) if isinstance(v, str) else v for name, v in model.parameters.items()},
        "start": {name: value * units[name] for name, value in model.start.items()},
    }
    return cc.Model.from_dict(entries).with_parameters({free: model.values[free] * units[free]}), units[free]


@settings(max_examples=60)
@given(st.sampled_from(PAPER_POINTS), st.lists(st.integers(-9, 9), min_size=8, max_size=8), st.permutations(range(6)))
def test_units_and_order_change_no_point(case, exponents, order):
    name, changes, free, span, points = case
    model, unit = in_other_units(
        cc.load(name).with_parameters(changes), free, [1.7 * 10.0**k for k in exponents], order
    )
    result = cc.trace(model, free, (span[0] * unit, span[1] * unit))
    assert_points(result, [(kind, value * unit) for kind, value in points])
    assert not result.warnings


@settings(max_examples=15)
@given(
    st.sampled_from(PAPER_POINTS[:4]), st.lists(st.integers(-9, 9), min_size=8, max_size=8), st.permutations(range(6))
)
def test_units_do_not_hide_branches_from_the_search(case, exponents, order):
    name, changes, free, span, points = case
    model, unit = in_other_units(
        cc.load(name).with_parameters(changes), free, [1.7 * 10.0**k for k in exponents], order
    )
    result = cc.diagram(cc.Model.from_dict(model.to_dict() | {"start": {}}), free, (span[0] * unit, span[1] * unit))
    assert_points(result, [(kind, value * unit) for kind, value in points])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("kapa", (0, 1)), "did you mean 'kappa'"),
        (("R", (0, 1)), "R is a state"),
        (("kappa", (1, 0.3)), "reversed"),
        (("kappa", (1, 1)), "empty"),
        (("kappa", (0, math.inf)), "finite"),
        (("kappa", 3), "two numbers"),
        (("Rh",), "give the range of Rh"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(cc.InputError, match=message):
        cc.trace(cc.load("rault"), *arguments)


def test_a_start_that_does_not_converge():
    with pytest.raises(cc.InputError, match=r"the start \(x = 1\) does not converge"):
        cc.trace(ode("1 + p^2 + x^2", 1), "p", (0, 1))


def test_a_parameter_that_does_nothing_is_pointed_out():
    result = cc.trace(ode("1 - x", 1), "p", (0, 1))
    assert result.warnings == ["the equations do not depend on p"] and np.all(result.branches[0].values["x"] == 1)


def test_a_start_whose_predators_die_out_is_not_moved_to_another_branch_in_silence():
    model = cc.load("rault").with_parameters(Rh=0.16, Kcap=0.9)
    (warning,) = cc.trace(model).warnings
    assert "without N1, N2" in warning
    assert not cc.trace(model.with_start(N1=0, N2=0)).warnings
