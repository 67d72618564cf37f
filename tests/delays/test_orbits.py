"""Cycles and simulations with delays, integrals and constraints."""

import cmath
import math

import numpy as np
import pytest
from helpers import assert_points, ode
from scipy.optimize import brentq

import contcanni as cc
from contcanni.systems.kinds import system_of

MACKEY_GLASS = ode("0.2*delay(x, p)/(1 + delay(x, p)^n) - 0.1*x", 1, p=2, nonnegative=True, n=10)
GAIN, TURN = "(p + c*(x^2 + y^2) - (x^2 + y^2)^2)", "(2 + (x^2 + y^2)/2)"
BAUTIN = ode(
    {"x": f"{GAIN}*x - {TURN}*y + 0.3*delay(x, 1)", "y": f"{GAIN}*y + {TURN}*x + 0.3*delay(y, 1)"}, (0, 0), p=-0.8, c=1
)


def bautin_fold(c):
    """Its cycles are z = r exp(iωt), with iω = p + c r² - r⁴ + i (2 + r²/2) + 0.3 exp(-iω)."""

    def parameter(omega):
        square = 2 * (omega - 2 + 0.3 * cmath.sin(omega))
        return square**2 - c * square - 0.3 * cmath.cos(omega)

    return parameter(brentq(lambda omega: parameter(omega + 1e-20j).imag * 1e20, 1.7, 2.5, xtol=1e-14)).real


def test_a_fold_of_rotating_waves_and_its_curve():
    result = cc.cycles(cc.trace(BAUTIN, "p", (-0.3, 0.1))["H1"])
    assert_points(result, [("LPC", bautin_fold(1))], 1e-8)
    assert result.branches[0].unstable[[1, -1]].tolist() == [1, 0] and not result.warnings
    (curve,) = cc.curve(result["LPC1"], "c", (0.9, 1.1)).branches
    assert curve.values["p"] == pytest.approx([bautin_fold(c) for c in curve.values["c"]], rel=1e-7)


def test_mackey_and_glass_double_their_period(tmp_path):
    """The figures are from Fourier collocation."""
    result = cc.cycles(cc.trace(MACKEY_GLASS, "p", (1, 14))["H1"], at=[10])
    assert_points(result, [("PD", 13.2492152576)], 1e-8)
    result.save(tmp_path / "cycles.json")
    for (cycle,) in (one.at(p=10) for one in (result, cc.read(tmp_path / "cycles.json"))):
        assert (cycle.period, abs(cycle.eigenvalues[0])) == (pytest.approx(31.1654441288), pytest.approx(0.53428, 1e-5))


def test_a_doubled_cycle_is_told_by_its_history_since_one_state_returns_twice():
    orbit = cc.simulate(MACKEY_GLASS.with_parameters(p=14.5).with_start(x=0.9), 2000)
    (cycle,) = cc.cycles(orbit, "p", (14.4, 14.6)).at(p=14.5)
    assert cycle.period == pytest.approx(86.628251669, rel=1e-8)


def test_a_delay_longer_than_the_period():
    """An odd feedback has cycles of period 4 tau/5 from its second Hopf point (Kaplan and Yorke 1974)."""
    (branch,) = cc.cycles(cc.trace(ode("-p*tanh(delay(x, 1))", 0, p=7), "p", (7, 9))["H1"]).branches
    assert branch.period == pytest.approx(0.8, rel=1e-9) and set(branch.unstable.tolist()) == {2}


def test_a_renewal_cycle_has_its_exact_shape():
    """x = a + b cos(πt/2), with a = 1/2 + π/4p (Breda, Diekmann, Liessi and Scarabel 2016)."""
    model = cc.Model.ode(
        constraints={"x": "p/2*integral(delay(x*(1 - x), s), s, 1, 3) - x"}, parameters={"p": 3}, start=[0.7]
    )
    result = cc.cycles(cc.trace(model, "p", (3, 4.4))["H1"])
    assert_points(result, [("PD", 4.32473135021)], 1e-8)
    (cycle,) = result.at(p=4)
    assert (cycle.period, cycle.mean("x")) == pytest.approx((4, 1 / 2 + math.pi / 16), rel=1e-8)


def test_a_constraint_gives_the_cycles_of_the_ode_that_it_solves():
    rates, values = {"x": "x*(1 - x/p) - x*S", "y": "x*S - 0.4*y"}, {"p": 1.5}
    models = (
        cc.Model.ode(rates, values, [0.67, 0.93, 0.56], constraints={"S": "y - S - x*S"}, nonnegative=True),
        cc.Model.ode(rates, values, [0.67, 0.93], definitions={"S": "y/(1 + x)"}, nonnegative=True),
    )
    ours, plain = (cc.cycles(cc.trace(model, "p", (1, 3))["H1"]).at(p=3)[0] for model in models)
    assert ours.period == pytest.approx(plain.period, rel=1e-8) and ours.eigenvalues == pytest.approx(plain.eigenvalues)


def test_the_multipliers_stay_reliable_across_a_delayed_kink():
    orbit = cc.simulate(ode("max(0, 1 - p*delay(x, 2)) - x", 0.1, p=2.5, nonnegative=True), 60)
    result = cc.cycles(orbit, "p", (2.45, 2.5))
    assert not result.warnings and np.abs(result.branches[0].multipliers).max() < 1e-6  # it forgets its past


def test_derivatives_through_nested_integrals_agree_with_differences():
    inner = "integral(delay(x, u)^2*y, u, 0, s)"
    model = ode({"x": f"sin(integral(exp(-{inner})*delay(y, s), s, 1, p))*x", "y": "x*delay(y, p)^2"}, p=2)
    history = system_of(model, {"p": (1, 3)}).history(np.array([2.0]))
    (values, u, v), h = np.random.default_rng(0).uniform(0.2, 1, (3, 1, len(history.states))), 1e-5

    def slope(function):
        return (function(values + h * u) - function(values - h * u)) / (2 * h)

    def second(at):
        return history.second(at, u, v, np.zeros((1, 1)))[2]

    assert history.linearise(values).by_taps @ u[0] == pytest.approx(slope(history.rates), rel=1e-7)
    assert second(values) == pytest.approx(slope(lambda at: history.linearise(at).by_taps @ v[0]), rel=1e-7)
    assert history.third(values, u, v)[-1] == pytest.approx(slope(second), rel=1e-7)


def test_the_method_of_steps_and_a_state_that_a_delay_takes_through_zero():
    assert cc.simulate(ode("-delay(x, 1)", 1), at=[1, 2, 3])["x"] == pytest.approx([1, 0, -1 / 2, -1 / 6], abs=1e-12)
    assert "leaves the bounds" in cc.simulate(ode("-delay(x, 1)", 1, nonnegative=True), 3).warnings[0]


def test_steps_longer_than_the_delay():
    orbit = cc.simulate(ode("-delay(x, 0.001)", 1), 20)
    rate = brentq(lambda root: root + math.exp(-root / 1000), -2, 0, xtol=1e-15)
    assert len(orbit.time) < 1000 and np.diff(orbit["log(x)"][-2:]) / np.diff(orbit.time[-2:]) == pytest.approx(
        rate, 1e-5
    )


def test_a_renewal_equation_jumps_at_time_zero():
    model = cc.Model.ode(constraints={"b": "2*integral(delay(b, s), s, 0, 1) - b"}, start={"b": 1})
    assert cc.simulate(model, at=[0.5, 1])["b"] == pytest.approx([2, 1 + math.e, 1 + math.e**2], rel=1e-10)


def test_a_trough_below_the_smallest_number_is_survived():
    orbit = cc.simulate(ode("x*(1 - delay(x, 8))", 0.5, nonnegative=True), 4000)
    assert orbit.logarithms["x"].min() < -2000 and orbit["x"][orbit.time > 1000].max() == pytest.approx(math.e**7, 0.01)


def test_an_orbit_stops_where_its_constraint_is_singular():
    """y' = -y/(y² - 1) takes the time 3/2 - log 2 from y = 2 to y = 1."""
    orbit = cc.simulate(cc.Model.ode({"x": "-y"}, start=[2 / 3, 2.2], constraints={"y": "y^3/3 - y - x"}), 5)
    assert orbit["y"][0] == pytest.approx(2) and orbit.time[-1] == pytest.approx(3 / 2 - math.log(2), rel=1e-8)
    assert "singular" in orbit.warnings[0]
