"""0/0 and poles, degenerate equilibria, and rough starts."""

import numpy as np
import pytest
from helpers import assert_points, census, discrete, ode

import contcanni as cc
from contcanni.continuation.follower import Follower
from contcanni.stationary.branch import Equilibria


def test_a_branch_ends_at_a_pole_and_no_point_is_reported_there():
    result = cc.diagram(ode({"x": "1 - x - y*x/(1 + x)", "y": "p - y + x"}), "p", (-1, 3))
    ends = [branch.values["p"][row] for branch in result.branches for row in (0, -1) if branch.ends[row] == "undefined"]
    assert ends == pytest.approx([1, 1], abs=1e-5) and not result.points
    assert all("undefined" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("equations", "points", "collapse"),
    [
        # Frequency-dependent infection of a logistic host, which is 1 - p at rest.
        ({"S": "(S + I)*(1 - S - I) - p*S - S*I/(S + I)/2", "I": "S*I/(S + I)/2 - p*I"}, [("BP", 0.5)], 1),
        # Two sexes with the harmonic mean for births.
        ({"F": "2*F*M/(F + M) - F*(p + F + M)", "M": "2*F*M/(F + M) - M*(p + F + M)"}, [], 1),
        ({"x": "x^3/(x^2 + y^2) - p*x - x^2", "y": "x - y"}, [], 0.5),
    ],
)
def test_extinction_at_zero_over_zero_is_an_end_and_no_point(equations, points, collapse):
    result = cc.diagram(ode(equations, nonnegative=True), "p", (0.1, 1.5))
    assert_points(result, points)
    (last,) = (branch.values["p"][-1] for branch in result.branches if branch.ends[1] == "undefined")
    assert last == pytest.approx(collapse, abs=1e-4) and census(result, 1.2) == (0, 0)
    assert len(result.warnings) == 1


def test_a_removable_zero_of_a_denominator_is_passed():
    result = cc.trace(ode("p - x/(1 - exp(-x))", 2, p=2.3), "p", (0.2, 3))
    assert result.branches[0].ends == ("range", "range") and not result.warnings


def test_a_pole_just_outside_a_bound_does_not_end_a_branch():
    result = cc.trace(ode("p - x/(1e-9 + x) - x", 1, p=2, nonnegative=True), "p", (-1, 3))
    assert result.branches[0].ends == ("bound", "range")


@pytest.mark.parametrize(
    "choice", ["min(log(x), 1)", "max(sqrt(x) - 3, -1)", "min(1, x^1.5)", "heav(sqrt(x) - 5)", "if(log(x) > 9, 1, 0)"]
)
def test_a_choice_has_no_value_where_one_of_its_values_has_none(choice):
    result = cc.diagram(ode(f"p - x - {choice}"), "p", (-3, 3))
    assert min(branch.values["x"].min() for branch in result.branches) >= 0


def test_a_shut_gate_keeps_its_digits():
    model = ode({"v": "p - v", "w": "(1 + tanh(v))/2 - w"}, (0, 0.5))
    values = cc.trace(model, "p", (-30, 1)).branches[0].values
    assert values["p"][0] == -30 and values["w"][0] == pytest.approx(np.exp(-60), rel=1e-6, abs=0)


def test_a_branch_with_a_zero_eigenvalue_is_listed_once():
    result = cc.diagram(ode({"P": "-2*P^2", "N": "P^2 - p*N"}, (1, 0), p=1, nonnegative=True), "p", (0.1, 10))
    assert len(result.branches) == 1 and "stays on the stability boundary" in result.warnings[0]


@pytest.mark.parametrize("analysis", [cc.trace, cc.diagram])
def test_an_epidemic_that_is_over_gets_one_message(analysis):
    model = ode({"S": "-2*S*I", "I": "2*S*I - p*I", "R": "p*I"}, (0.99, 0.01, 0), p=1, nonnegative=True)
    with pytest.raises(cc.ComputationError, match="not isolated"):
        analysis(model, "p", (0.1, 10))


def test_a_line_of_equilibria_is_not_crept_along(monkeypatch):
    """At p = 1/2 the two colonisers are alike, and every mixture of them is at rest."""
    model = ode({"a": "p*a*(1 - a) - a/5 - a*b/2", "b": "b*(1 - a - b)/2 - b/5"}, p=0.5, nonnegative=True)
    steps, take = [], Follower.take
    monkeypatch.setattr(Follower, "take", lambda own, step: steps.append(own.recorder.steps) or take(own, step))
    result = cc.diagram(model, "p", (0.05, 1), prove=False)
    assert_points(result, [("BP", 0.2), ("BP", 0.5), ("BP", 0.5)])
    assert max(steps) < Equilibria.step_limits.most_steps / 5


def test_powers_that_overflow_far_from_the_branch():
    equations = {"C": "3*C^u*B^g - 0.2*C", "B": "4*C*B^u - p*B", "T": "0.3*C^u*T^0.5 - 0.1*T"}
    result = cc.diagram(ode(equations, (1, 200, 10), p=0.02, g=-0.5, u=0, nonnegative=True), "p", (0.002, 0.2))
    values = result.branches[0].values
    assert values["B"] == pytest.approx((60 / values["p"]) ** (2 / 3))


BRUSSELATOR = {"x": "1 - (p + 1)*x + x^2*y", "y": "p*x - x^2*y"}


@pytest.mark.parametrize(
    ("model", "left_out"),
    [
        (ode(BRUSSELATOR | {"waste": "x"}, (1, 1.5, 0), p=1.5), "waste"),
        (ode({"made": "1", **BRUSSELATOR, "lost": "x", "area": "lost"}, (0, 1, 1.5, 0, 0), p=1.5), "made, lost, area"),
        (discrete({"x": "p*x*(1 - x) + x", "count": "count + x", "copy": "x"}, (1, 0, 1), p=1.5), "count"),
    ],
)
def test_states_that_only_accumulate_are_left_out(model, left_out):
    result = cc.trace(model, "p", (0.5, 2.4))
    assert_points(result, [("PD" if model.kind == "map" else "H", 2)])
    assert [warning.rpartition(": ")[2] for warning in result.warnings] == [left_out]
    assert set(model.states) - set(result.model.states) == set(left_out.split(", "))


def test_a_product_that_a_total_determines_stays():
    values = cc.trace(ode({"A": "p - A", "B": "A - p"}, (3, 1), p=1), "p", (0, 2)).branches[0].values
    assert values["B"] == pytest.approx(4 - values["p"])


def test_a_sweep_keeps_its_columns_when_a_state_is_left_out():
    table = cc.sweep(ode({"waste": "x", **BRUSSELATOR}, (0, 1, 1.5), p=1.5, k=0), "p", (1, 3), grid={"k": [1]})
    (row,) = table
    assert (row["x"], row["y"]) == pytest.approx((1, 2)) and row["status"] == "ok" and "waste" in table.warnings[0]


@pytest.mark.parametrize("start", [(2, 0.49), (2.00001, 0.48999)])
def test_a_start_on_a_fold(start):
    model = ode("(p - x)*((x - 2)^2 + (p - 0.5)^2 - 0.01^2)", start[0], p=start[1])
    assert_points(cc.trace(model, "p", (0, 1)), [("LP", 0.49), ("LP", 0.51)])


def test_a_start_beside_an_unstable_equilibrium_means_that_one():
    result = cc.trace(ode("x*(1 - x)*(x - p)", 0.33, p=0.3), "p", (0.1, 0.9))
    assert result.branches[0].values["x"] == pytest.approx(result.branches[0].values["p"])
    assert result.settings["start"] == "newton" and not result.warnings


def test_a_far_start_means_the_state_that_its_orbit_reaches():
    result = cc.trace(ode("p - sin(x)", 1.45, p=0.0), "p", (-0.5, 0.5))  # Newton's method leaps to another well
    assert result.branches[0].values["x"] == pytest.approx(np.arcsin(result.branches[0].values["p"]))
    assert result.settings["start"] == "orbit" and "orbit reaches" in str(result)


def test_a_positive_start_does_not_lead_to_a_negative_saddle():
    equations = {
        "H": "H*(0.1 - 0.3*H - T)",
        "T": "T*(1 - 0.4*T - 0.9*I) + 0.47*H",
        "I": "p + 0.2*I*T/(0.3 + T) - 0.085*I*T - 0.457*I",
    }
    (branch,) = cc.trace(ode(equations, (1, 1e-5, 1.4), p=0.4), "p", (0.3, 0.42)).branches
    assert branch.stable.all() and not branch.values["H"].any()


def test_a_small_start_is_not_drawn_to_zero_over_zero():
    model = ode({"x": "-0.2*x*log(x/y)", "y": "p*x - 0.01*y*x^(2/3)"}, (1, 1), p=6, nonnegative=True)
    values = cc.trace(model, "p", (0.6, 60)).branches[0].values
    assert values["x"] == pytest.approx((100 * values["p"]) ** 1.5)


def test_a_face_is_searched_although_the_origin_has_no_value():
    model = ode({"x": "x*(1 - x) - p*x*y/(x + y^0.5)", "y": "x*y/(x + y^0.5) - y/2"}, nonnegative=True)
    result = cc.diagram(model, "p", (0.1, 7))
    assert_points(result, [("H", 6)])
    assert census(result, 2) == (2, 1)


def test_a_branch_along_a_kink_says_so():
    model = ode({"F": "p*min(F, M) - F*(0.2 + F + M)", "M": "p*min(F, M) - M*(0.3 + F + M)"}, nonnegative=True)
    assert "runs along a kink" in cc.diagram(model, "p", (0.1, 2)).warnings[0]
    assert not cc.diagram(ode("p*max(x, 0) - x - x^2", nonnegative=True), "p", (0.1, 2)).warnings


def test_a_test_that_guards_another_keeps_it_defined():
    result = cc.diagram(ode("p - x - if(x > 0 and log(x) > 9, 1, 0)"), "p", (-3, 3))
    assert [branch.ends for branch in result.branches] == [("range", "range")]
