"""The collocation takes further parameters, conditions and a gap, each against an exact solution."""

import math

import numpy as np
import pytest
from helpers import hopf, ode

from contcanni.arrays import numerical_work
from contcanni.continuation.follower import Follower, Request
from contcanni.continuation.outcomes import End
from contcanni.orbits.families.family import OrbitFamily
from contcanni.orbits.problems.collocation import Collocation
from contcanni.orbits.problems.corrector import correct_orbit
from contcanni.orbits.problems.cycle import Cycle
from contcanni.orbits.problems.mesh import Mesh
from contcanni.orbits.problems.orbit import Orbit
from contcanni.systems.kinds import system_of
from contcanni.systems.logarithmic import LogFlow


def problem_of(model, ranges, scalars, *conditions):
    system = system_of(model, ranges)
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
def test_a_rotation(intervals):
    """Its period is 2 pi / sqrt(p^2 - 1)."""
    model, mesh = ode({"x": "p + sin(x)", "v": "cos(x) - v"}), Mesh.uniform(intervals)
    values = np.stack((2 * math.pi * mesh.times, 0 * mesh.times), axis=-1)
    guess = Orbit.closed(mesh, values, 3, 2, gap=np.array([2 * math.pi, 0]))
    with numerical_work():
        orbit, tangent, *_ = correct_orbit(problem_of(model, {"p": (1, 3)}, 2), guess, guess.axis(0), patient=True)
    assert orbit.period == pytest.approx(2 * math.pi / math.sqrt(3), rel=1e-9) and not tangent.gap.any()
    assert tangent.log_period / tangent.parameter == pytest.approx(-2 / 3)
