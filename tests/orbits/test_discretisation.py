"""The mesh, the multipliers and the distance between cycles, on orbits that are known exactly."""

import math

import numpy as np
import pytest
from helpers import hopf, ode

from contcanni.orbits.families.starts import collocation_near
from contcanni.orbits.problems.cycle import SAME_CYCLE, Cycle
from contcanni.orbits.problems.mesh import DEGREE, Mesh
from contcanni.orbits.problems.orbit import Orbit
from contcanni.systems.kinds import system_of


def circle(further=None, intervals=16, phase=0.0, radius=1.0, height=0.0):
    """The cycle of the Hopf normal form at p = 1, with further states at rest."""
    system, mesh = system_of(ode(hopf("p") | (further or {})), {"p": (0, 2)}), Mesh.uniform(intervals)
    angles, values = 2 * math.pi * mesh.times + phase, np.full((intervals, DEGREE, system.n), height)
    values[..., 0], values[..., 1] = radius * np.cos(angles), radius * np.sin(angles)
    orbit = Orbit.closed(mesh, values, 2 * math.pi, 1.0)
    return Cycle(collocation_near(system, np.append(np.full(system.n, -1.0), 1)), orbit, orbit.axis(0))


def test_the_defect_falls_with_the_order_of_the_polynomials():
    coarse, fine = (cycle.problem.errors(cycle.orbit).max() for cycle in (circle(intervals=8), circle(intervals=16)))
    assert math.log2(coarse / fine) == pytest.approx(DEGREE + 1, abs=0.3)


@pytest.mark.parametrize("rates", [(), (0.1,), (0.3, -0.2), (3, 0.01, -1), (-5000, 0.1)])
def test_each_multiplier_is_accurate_beside_huge_and_stiff_ones(rates):
    values, reliable = circle({f"u{k}": f"{rate}*u{k}" for k, rate in enumerate(rates)}).multipliers
    exact = np.exp(2 * math.pi * np.sort([-2, *rates])[::-1])
    assert reliable and values == pytest.approx(exact, rel=1e-6, abs=1e-30)


def test_a_cycle_is_itself_on_any_mesh_and_at_any_phase():
    still = {"u": "u*(0.01 - u^2)"}
    assert circle(still).distance_to(circle(still, intervals=9, phase=2)) < SAME_CYCLE / 3
    assert circle(still).distance_to(circle(still, radius=1.01)) == pytest.approx(0.01, rel=0.02)
    assert circle(still, height=0.1).distance_to(circle(still, height=-0.1)) == pytest.approx(0.2, rel=0.01)
