"""The collocation takes further unknowns and conditions, each against an exact solution."""

import math

import numpy as np
import pytest
from helpers import hopf, ode

from contcanni.arrays import numerical_work
from contcanni.continuation.follower import Follower, Request
from contcanni.continuation.outcomes import End
from contcanni.model.logarithmic import LogFlow
from contcanni.model.system import System
from contcanni.orbits.collocation import Collocation, correct_orbit
from contcanni.orbits.cycle import Cycle
from contcanni.orbits.family import OrbitFamily
from contcanni.orbits.mesh import Mesh
from contcanni.orbits.orbit import Layout, Orbit


def problem_of(model, ranges, scalars, *conditions):
    system = System(model, ranges)
    return Collocation(LogFlow(system, np.zeros(2, dtype=bool)), np.ones(2), np.ones(scalars), conditions)


def linear(value, weights):
    """The condition that some entries of an orbit's vector, with these weights, sum to a value."""

    def condition(orbit):
        gradient = orbit.like(np.zeros_like(orbit.z))
        gradient.z[list(weights)] = list(weights.values())
        return gradient.z @ orbit.z - value, gradient

    return condition


class FixedPeriod(OrbitFamily):
    def events(self, step):
        return []


def test_a_family_of_fixed_period_in_two_parameters():
    """The radius squared is p and the frequency q + p, so the period is 2 pi where q = 1 - p."""
    model, mesh = ode(hopf("p", "q + x^2 + y^2"), q=0), Mesh.uniform(10)
    problem = problem_of(model, {"p": (0.1, 2), "q": (-0.5, 1)}, 3, linear(math.log(2 * math.pi), {-3: 1}))
    circle = np.stack((np.cos(2 * math.pi * mesh.times), np.sin(2 * math.pi * mesh.times)), axis=-1)
    guess = Orbit.closed(mesh, 0.7 * circle, 6, 0.5, 0.45)
    with numerical_work():
        solved = correct_orbit(problem, guess, guess.axis(0))
        path = Follower(FixedPeriod(Cycle(problem, solved.orbit, solved.tangent), 100), Request([1])).follow()
    p, q = np.array([cycle.orbit.parameters for cycle in path.points]).T
    assert path.ends[1] is End.RANGE and q[-1] == -0.5 and 1 in p and q == pytest.approx(1 - p, abs=1e-8)


@pytest.mark.parametrize("intervals", [40, 150], ids=["dense", "sparse"])
def test_a_connection_with_an_open_gap_and_a_further_unknown(intervals):
    """Nagumo's front runs from 0 to 1 at the speed (1 - 2a)/sqrt(2), leaving and arriving at the rate 1/sqrt(2)."""
    model, mesh, rate = ode({"u": "v", "v": "c*v - u*(1 - u)*(u - p)"}, c=0), Mesh.uniform(intervals), 0.5**0.5
    # After the nodal values: the duration, p, c, the gap in u and v, and an unknown that is to be twice c.
    conditions = (
        linear(math.log(40), {-6: 1}),
        linear(0, {0: -rate, 1: 1}),
        linear(rate, {0: rate, -3: rate, 1: 1, -2: 1}),
        linear(0, {-1: 1, -4: -2}),
    )
    problem = problem_of(model, {"p": (0, 1), "c": (0, 1)}, 6, *conditions)
    front = 1 / (1 + np.exp(-0.65 * 40 * (mesh.times - 0.5)))
    values = np.stack((front, 0.65 * front * (1 - front)), axis=-1)
    guess = Orbit(mesh, Layout(2, 2, True, 1), np.append(values, (math.log(40), 0.2, 0.4, 1, 0, 0)))
    with numerical_work():
        orbit, tangent, *_ = correct_orbit(problem, guess, guess.axis(0))
    assert (*orbit.parameters, orbit.z[-1]) == pytest.approx((0.2, 0.6 * rate, 1.2 * rate), rel=1e-8)
    assert orbit.gap == pytest.approx((1, 0), abs=1e-5)
    assert tangent.parameters[1] / tangent.parameters[0] == pytest.approx(-2 * rate)
