import math

import numpy as np
import pytest
from helpers import LORENZ, ROSENZWEIG, discrete, hopf, ode, rotation

import contcanni as cc


def test_logistic_growth():
    orbit = cc.simulate(ode("x*(1 - x)", 1e-30, nonnegative=True), at=[10, 69, 100])
    assert orbit["x"] == pytest.approx(1 / (1 + 1e30 * np.exp(-orbit.time)), rel=1e-7, abs=0) and len(orbit.time) == 4


def test_stiff_chemistry():
    model = ode(
        {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}, (1, 0, 0), nonnegative=True
    )
    orbit = cc.simulate(model, 40)
    assert [orbit[name][-1] for name in "abc"] == pytest.approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-7)
    assert len(orbit.time) < 2000


def test_positive_states_stay_positive_through_deep_troughs():
    orbit = cc.simulate(ode(ROSENZWEIG, (1, 1), p=80), 2000)
    assert 0 < orbit["N"].min() < 1e-60 and orbit["N"][orbit.time > 1000].max() > 50 and not orbit.warnings


def test_jangs_predator_returns_from_below_the_smallest_double():
    orbit = cc.simulate(cc.load("jang").with_parameters(c=1), 60_000)
    logarithm = orbit.logarithms["p"]
    deepest = logarithm[:30_000].argmin()
    assert logarithm[deepest] < -800 and logarithm[deepest:].max() > 0 and "smallest double" in orbit.warnings[0]
    plain = cc.simulate(cc.load("jang").with_parameters(c=1), 3)
    assert [orbit[name][3] for name in orbit.values] == pytest.approx(
        [plain[name][3] for name in plain.values], rel=1e-12, abs=0
    )


def test_underflow_that_cannot_be_avoided_is_warned_of():
    assert "underflow" in cc.simulate(discrete("x/1e10 - x^2", 1e-12, nonnegative=True), 100).warnings[0]


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (ode("x^2", 1), "blows up"),
        (ode("-1", 1, nonnegative=True), "leaves the bounds"),
        (discrete("x^2", 2), "blows up"),
        (discrete("x - 0.3", 1, nonnegative=True), "leaves the bounds"),
    ],
)
def test_an_orbit_that_stops_says_why_and_is_kept(model, reason):
    orbit = cc.simulate(model, 50)
    assert reason in orbit.warnings[0] and len(orbit.time) > 1 and np.isfinite(orbit["x"]).all()


def test_chattering_on_a_discontinuity_ends_with_a_warning():
    orbit = cc.simulate(ode("0.5 - heav(x)", 1), 50)
    assert "discontinuity" in orbit.warnings[0] and orbit.time[-1] == pytest.approx(2, abs=1e-2)


def classify(model, low, high, count=2, **options):
    orbits = cc.orbit_diagram(model, "p", (low, high), count=count, branches=False, **options)
    return list(orbits.classes), orbits.lyapunov


def test_logistic_map():
    model = discrete("p*x*(1 - x)", 0.3, nonnegative=True)
    classes, exponents = classify(model, 2.5, 4, 4)
    assert [classes[0], *classes[2:]] == ["fixed point", "4-cycle", "chaos"]
    assert exponents[[0, 3]] == pytest.approx([-math.log(2), math.log(2)], abs=1e-3)
    assert classify(model, 2.999, 3.001)[0] == ["fixed point", "2-cycle"]
    assert classify(model, 3.83, 4.5)[0] == ["3-cycle", "escapes"]


def test_invariant_curve_and_henon():
    classes, exponents = classify(discrete(rotation("p", 1), (0.1, 0)), 0.999, 1.1)
    assert classes == ["fixed point", "invariant curve"] and exponents == pytest.approx([math.log(0.999), 0], abs=1e-4)
    classes, exponents = classify(discrete({"x": "1 - p*x^2 + y", "y": "0.3*x"}, (0, 0)), 0.5, 1.4)
    assert classes == ["2-cycle", "chaos"] and exponents[1] == pytest.approx(0.419, abs=0.02)


def test_the_predator_is_not_lost_in_an_orbit_diagram():
    orbits = cc.orbit_diagram(cc.load("jang"), "c", (5, 12), count=3, branches=False)
    assert (orbits.samples["p"].max(axis=1) > 0).any() and np.isfinite(orbits.lyapunov).all()


def test_flows():
    orbits = cc.orbit_diagram(ode(hopf("p"), (0.1, 0)), "p", (-0.5, 1), count=2, steps=1500)
    assert list(orbits.classes) == ["fixed point", "limit cycle"] and orbits.lyapunov == pytest.approx(
        [-0.5, 0], abs=5e-3
    )
    assert np.abs(orbits.samples["x"][1]) == pytest.approx(1, abs=1e-4) and orbits.branches["H1"]
    classes, exponents = classify(ode(LORENZ, (1, 1, 1)), 10, 28)
    assert classes == ["fixed point", "chaos"] and exponents[1] == pytest.approx(0.906, abs=0.2)


def test_bad_arguments():
    for call, message in [
        (lambda: cc.simulate(ode("-x", 1), -1), "positive"),
        (lambda: cc.simulate(discrete("x", 1), 2.5), "whole number"),
        (lambda: cc.simulate(ode("log(x)", -1), 1), "undefined at the start"),
    ]:
        with pytest.raises(cc.InputError, match=message):
            call()
