"""Points that are found only if the audit looks within a step, so each is tried with the steps in many places."""

import numpy as np
import pytest
from continuation.test_hard_branches import CASES
from helpers import assert_points, discrete, hopf, ode

import contcanni as cc


@pytest.mark.parametrize("name", ["three crossings together", "branch point beside a fold", "narrower Hopf bubble"])
def test_close_points_are_found_wherever_the_steps_fall(name):
    model, (low, high), points, _ = CASES[name]
    for stretch in np.linspace(1, 1.6, 16):
        assert_points(cc.trace(model, "p", (low, stretch * high)), points)


@pytest.mark.parametrize("theta", [1.5, 2.5, 3.5])
def test_an_extinction_that_cannot_be_passed_is_reached_without_doubt(theta):
    model = CASES["theta-logistic, theta = 2.5"][0].with_parameters(theta=theta)
    for high in np.linspace(1.2, 2, 12):
        result = cc.trace(model, "p", (0.1, high))
        assert_points(result, [("BP", 1)])
        assert not result.warnings and result.branches[0].ends == ("range", "bound")


RISING, FALLING = "(p - c)*exp(6*(p - c))", "(c + d - p)*exp(7*(p - c))"
CLUSTERS = {
    "pairs of one frequency": (ode(hopf(RISING) | hopf(FALLING, 1, "u", "v"), (0,) * 4, c=0, d=0), "H", (0, 1)),
    "flips": (
        discrete({"x": f"-x*exp(tanh({RISING}))", "y": f"-y*exp(tanh({FALLING}))"}, (0, 0), c=0, d=0),
        "PD",
        (0, 1),
    ),
    "four": (ode(f"x*({RISING}*(p - c - d)*(p - c + 2*d)*(p - c - 3*d) - x)", 0, c=0, d=0), "BP", (-2, 0, 1, 3)),
}


@pytest.mark.parametrize("name", CLUSTERS)
def test_clusters_of_crossings_anywhere(name):
    model, kind, offsets = CLUSTERS[name]
    for c, exponent in np.random.default_rng(0).uniform((0.2, -4.5), (0.8, -2), (40, 2)):
        result = cc.trace(model.with_parameters(c=c, d=10**exponent), "p", (0, 1))
        assert_points(result, [(kind, c + k * 10**exponent) for k in offsets])


def test_a_step_that_ends_just_short_of_a_pitchfork_does_not_lose_it():
    model, _, points, _ = CASES["shifted pitchfork from the side"]
    for span in [(0.0217975, 2.0053674), (0.0351319, 2.0742024), (0.2056626, 2.1951378), (0.2167135, 2.0442417)]:
        result = cc.trace(model, "p", span)
        assert_points(result, points)
        assert not result.warnings


def test_the_error_of_a_double_fold_is_not_underrated():
    model = CASES["like patches at a fold"][0]
    (point,) = cc.trace(model, "p", (-0.9274415844412531, 1.6100235065186423)).points
    assert abs(point.parameters["p"]) < 10 * point.data["error"] < 1e-9


def test_three_close_folds_are_found_wherever_the_steps_fall():
    model = ode("p - x^4 + 2e-6*x^2", 1, p=1)
    for high in np.linspace(1, 1.6, 8):
        assert_points(cc.trace(model, "p", (-1, high)), [("LP", -1e-12), ("LP", -1e-12), ("LP", 0)])
