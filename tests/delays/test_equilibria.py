"""Equilibria with delays, integrals and constraints, against closed forms."""

import math

import numpy as np
import pytest
from helpers import assert_points, census, ode
from scipy.optimize import brentq
from scipy.special import lambertw

import contcanni as cc
from contcanni import limits
from contcanni.spectra import delayed
from contcanni.spectra.characteristic import Characteristic

HUTCHINSON = ode("r*x*(1 - delay(x, p))", 1, p=1, nonnegative=True, r=1)
QUADRATIC = cc.Model.ode(
    constraints={"x": "p/2*integral(delay(x*(1 - x), s), s, 1, amax) - x"},
    parameters={"p": 2, "amax": 3},
    nonnegative=True,
)
DOUBLE_ZERO = ode("p + c*(x - delay(x, 1)) + x^2", -0.3, p=-0.1, c=0.5)  # BT at p = 0 and c = 1


def logistic_with(kernel, window, **parameters):
    return ode(f"p*x*(1 - integral(({kernel})*delay(x, s), s, {window}))", 1, p=0.2, **parameters)


def test_hutchinsons_points_from_no_delay():
    result = cc.trace(HUTCHINSON, "p", (0, 9))
    assert_points(result, [("H", math.pi / 2), ("H", 5 * math.pi / 2)], 1e-12)
    assert result.branches[0].unstable[[0, -1]].tolist() == [0, 4] and not result.warnings
    # Wright's coefficient (Chow and Mallet-Paret 1977), which a change of the unit of time leaves alone.
    l1 = -(2 * math.pi / (4 + math.pi**2)) * (3 * math.pi - 2) / 10 / (math.pi / 2)
    assert [result["H1"].data[key] for key in ("omega", "l1")] == pytest.approx([1, l1], rel=1e-11)


def test_the_roots_are_the_branches_of_lamberts_function():
    roots = cc.equilibria(HUTCHINSON.with_parameters(p=20))[1].eigenvalues
    exact = lambertw(-20, np.arange(-40, 40)) / 20
    assert len(roots) > 6 and sorted(roots.imag) == pytest.approx(
        sorted(exact[exact.real >= roots.real.min() - 1e-9].imag)
    )


@pytest.mark.parametrize("delay", [0.1, 1, 7, 60])
def test_the_argument_principle_counts_them(delay):
    none = np.zeros(1), np.zeros(1, dtype=int), np.ones(1, dtype=bool)
    matrix = Characteristic(
        np.ones(1, dtype=bool), -np.ones((1, 1)), np.zeros(1, dtype=int), np.full(1, delay), none, 0.01
    )
    exact, depth = lambertw(-delay, np.arange(-99, 99)) / delay, 0.5 / delay
    assert matrix.count(depth, matrix.highest_frequency(depth))[0] == (exact.real > -depth).sum()


def test_roots_that_do_not_meet_their_count_are_a_warning(monkeypatch):
    count = Characteristic.count
    monkeypatch.setattr(Characteristic, "count", lambda *given: (count(*given)[0] + 1, np.zeros(0)))
    monkeypatch.setattr(delayed, "_LARGEST_MATRIX", 0)
    for warnings in (cc.trace(HUTCHINSON, "p", (0.9, 1.1)).warnings, cc.equilibria(HUTCHINSON).warnings):
        assert any("argument principle" in warning for warning in warnings)


def test_a_branch_stops_at_the_limit_on_unstable_roots_and_a_start_past_it_is_refused(monkeypatch):
    with pytest.raises(cc.ComputationError, match="limit of 200 unstable roots"):
        cc.trace(HUTCHINSON.with_parameters(p=1e6), "r", (1, 2))
    monkeypatch.setattr(limits, "UNSTABLE_ROOTS", 4)
    result = cc.trace(HUTCHINSON, "p", (0, 30))
    assert result.branches[0].ends == ("range", "roots") and len(result.points) == 2 and result.warnings


def test_a_fast_filter_does_not_raise_the_bound():
    model = ode({"x": "x*(1 - z)", "z": "(delay(x, p) - z)/1e-5"}, (1, 1), p=0.5)
    omega = brentq(lambda w: w * math.hypot(1, 1e-5 * w) - 1, 0.5, 2, xtol=1e-15)
    assert_points(cc.trace(model, "p", (0, 3)), [("H", (math.pi / 2 - math.atan(1e-5 * omega)) / omega)])


def test_a_narrow_window_under_a_long_weak_delay_is_not_stepped_over():
    """No root is near the axis until the undelayed pair comes close, between p = 0.338 and 0.402."""
    model = ode({"x": "30*(0.001 - (p - 0.37)^2)*x - y + 1e-9*delay(x, 100) - x^3", "y": "x"}, (0, 0))
    assert_points(cc.trace(model, "p", (-3, 3)), [("H", 0.37 + sign * math.sqrt(0.001)) for sign in (-1, 1)], 1e-7)


def test_symmetry_repeats_a_root():
    ring = {f"x{i}": f"-x{i} + p*delay(x{(i + 1) % 3} + x{(i + 2) % 3}, 2) - x{i}^3" for i in range(3)}
    result, omega = cc.trace(ode(ring, (0, 0, 0)), "p", (-0.5, 1.6)), brentq(lambda w: w + math.tan(2 * w), 0.8, 1.5)
    assert (
        result["H2"].parameters["p"] == pytest.approx(math.hypot(1, omega)) and result["H2"].data["multiplicity"] == 2
    )


@pytest.mark.parametrize(
    ("kernel", "window", "exact"),
    [
        ("1/2", "1, 3", (math.pi / 4) ** 2 / math.sin(math.pi / 4)),
        ("4*s*exp(-2*s)", "0, 25", 4),
        ("max(0, 1 - abs(s - 2))", "0, 10", math.pi / 4 * (math.pi / 8 / math.sin(math.pi / 8)) ** 2),
        ("exp(-50*(s - 2)^2)*sqrt(50/pi)", "0, 4", math.pi / 4 * math.exp((math.pi / 4) ** 2 / 200)),
    ],
)
def test_kernels(kernel, window, exact):
    result = cc.trace(logistic_with(kernel, window), "p", (0.1, 1.3 * exact))
    assert_points(result, [("H", exact)], 1e-10)
    assert not result.warnings


def test_a_quadrature_that_does_not_serve_is_a_warning():
    """The equations suggest x near 1, but the branch goes on to where the integrand is far sharper."""
    model = ode({"x": "exp(p) - x", "y": "integral(exp(-s*delay(x, s)), s, 0, 1) - y"}, (1, 0.6), p=0.1)
    assert any("too sharp" in warning for warning in cc.trace(model, "p", (0, 9)).warnings)


def test_a_renewal_equation_with_a_limit_as_second_parameter():
    result = cc.diagram(QUADRATIC, "p", (0.5, 4.6))
    assert_points(result, [("BP", 1), ("H", 2 + math.pi / 2)], 1e-12)
    assert result["H1"].data["l1"] == pytest.approx(-3.650385551) and result["BP1"].data["direction"] == "forward"
    assert [census(result, value) for value in (0.7, 2, 4)] == [(1, 1), (2, 1), (2, 0)]
    (curve,) = cc.curve(result["H1"], "amax", (2.6, 4)).branches
    assert curve.data["omega"] == pytest.approx(2 * math.pi / (1 + curve.values["amax"]), rel=1e-10)


def test_an_integral_within_an_integral_equals_a_further_state():
    larvae, met = "integral(p*exp(-0.005*s - 0.05*delay(C, s)), s, 0, 14) - N", "integral(delay(N, s), s, 0, 4)"
    model = cc.Model.ode(constraints={"N": larvae}, definitions={"C": met}, parameters={"p": 140}, start={"N": 23})
    assert_points(cc.trace(model, "p", (135, 150)), [("H", 144.058781835194)])


def test_two_roots_meet_at_a_bogdanov_takens_point_from_either_curve():
    folds = cc.curve(cc.trace(DOUBLE_ZERO, "p", (-1, 1))["LP1"], "c", (0.4, 1.4))
    hopf = cc.curve(cc.trace(DOUBLE_ZERO.with_parameters(c=1.3), "p", (-1, 1))["H1"], "c", (0.4, 1.4))
    for result in (folds, hopf):
        assert list(result["BT1"].parameters.values()) == pytest.approx([0, 1], abs=1e-8) and not result.warnings


def test_a_hopf_curve_reaches_zero_delay():
    model = ode({"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(delay(x/(1 + x), tau) - 0.4)"}, (0.67, 0.9), p=1.5, tau=0.3)
    (curve,) = cc.curve(cc.trace(model, "p", (1, 4))["H1"], "tau", (0, 0.5)).branches
    assert (curve.values["p"][-1], curve.values["tau"][-1]) == (pytest.approx(7 / 3, rel=1e-10), 0)


def test_a_conserved_total_and_a_kink():
    sir = {"S": "0.1*(I + R) - p*S*delay(I, 1)", "I": "p*S*delay(I, 1) - 0.6*I", "R": "0.5*I - 0.1*R"}
    assert_points(cc.diagram(ode(sir, (0.9, 0.1, 0), p=2, nonnegative=True), "p", (0.1, 3)), [("BP", 0.6)])
    result = cc.trace(ode("min(p*delay(x, 2), 3 - 2*delay(x, 2)) - x + 0.1", 0.2, p=0.5), "p", (0.1, 3))
    assert_points(result, [("BC", 28 / 31)])
    assert result.branches[0].unstable[[0, -1]].tolist() == [0, 2]


def test_sensitivities_and_sweeps_move_the_delay():
    point = cc.trace(HUTCHINSON, "r", (0.5, 2))["H1"]
    assert cc.sensitivity(point).elasticities == {"p": pytest.approx(-1, rel=1e-10)}
    rows = cc.sweep(HUTCHINSON, "r", (0.1, 2), grid={"p": [1, 2]}).to_frame()
    assert rows["r"].tolist() == pytest.approx([math.pi / 2, math.pi / 4])


def test_constraints_need_not_hold_their_own_states():
    model = cc.Model.ode(
        {"x": "p + 2*u - v"}, {"p": 1}, [1.7, 0.9, 2.8], constraints={"u": "v - x^2", "v": "u + u^3 - x"}
    )
    result = cc.trace(model, "p", (-2, 2))
    assert_points(result, [("LP", -0.611201400326868)], 1e-12)
    assert result["LP1"].data["a"] == pytest.approx(-0.9623726177)


def test_a_root_passes_through_infinity_where_the_constraint_is_singular():
    model = cc.Model.ode({"x": "p - y"}, {"p": 1.5, "q": 1e-4}, [1, 1.5], constraints={"y": "y^3/3 - q*y - x"})
    result = cc.trace(model, "p", (-2, 2.5))
    assert_points(result, [("SIB", -0.01), ("SIB", 0.01)])
    assert [census(result, value) for value in (-1, 0, 1)] == [(1, 1), (1, 0), (1, 1)] and not result.warnings
    (curve,) = cc.curve(cc.trace(model.with_parameters(q=1), "p", (0, 2))["SIB1"], "q", (0.5, 2)).branches
    assert curve.values["p"] ** 2 == pytest.approx(curve.values["q"], rel=1e-10)


def test_a_renewal_equation_with_no_feedback_has_no_roots_and_is_stable():
    births = {"x": "g/2*integral(delay(x*(1 - x), s), s, 1, 3) - x"}
    result = cc.diagram(cc.Model.ode(constraints=births, parameters={"g": 2}, nonnegative=True), "g", (0, 4))
    assert [one.type for one in result.at(g=2)] == ["saddle", "stable node"]
    assert "stable node" in str(result.at(g=0)) and result.at(g=0).to_dict()["solutions"][0]["eigenvalues"] == []
