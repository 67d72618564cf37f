"""Cycles that have no Hopf point in the range, that could be listed twice, or that could be given a false name."""

import numpy as np
import pytest
from helpers import RADIUS, assert_points, from_hopf, ode

import contcanni as cc
from contcanni.orbits.families.slow_points import is_fold
from contcanni.orbits.families.starts import from_cycle
from contcanni.systems.conservation import reduced_system


def radial(gain, **others):
    return ode({"x": f"x*({gain}) - y", "y": f"y*({gain}) + x", **others})


def cycles_in(model, span, **options):
    result = cc.diagram(model, "p", span, cycles=True, prove=False, **options)
    return result, [branch for branch in result.branches if branch.kind == "cycle"]


def test_an_unstable_cycle_comes_in_from_a_hopf_point_outside_the_range():
    """With a third state, no orbit reaches it in either direction of time."""
    _, (branch,) = cycles_in(radial(f"{RADIUS} - p + 1", v="-v"), (1.1, 2))
    assert branch.maximum["x"] ** 2 == pytest.approx(branch.values["p"] - 1, rel=1e-6) and not branch.stable.any()


def test_a_side_branch_closes_and_does_not_hop():
    model = radial(f"p - {RADIUS}", v=f"(v - 1)*(1.5*({RADIUS} - 0.42)*(0.46 - {RADIUS}) - (v - 1)^2)")
    result, (_, side) = cycles_in(model, (-0.1, 0.64))
    assert_points(result, [("H", 0), ("BPC", 0.42), ("BPC", 0.46)], 1e-7)
    assert side.ends == ("closed", "closed")


def test_a_cycle_across_the_cut_of_an_angle_is_listed_once():
    model = cc.Model.ode({"x": "y", "y": "sin(x) + y*(p - y^2)"}, {"p": 0.1}, angles=["x"])
    assert len(cycles_in(model, (0.1, 1))[1]) == 1


def test_an_outbreak_that_waits_beside_a_branch_point_is_no_saddle_node():
    equations = {"S": "1 - p*S*I - 0.02*S", "I": "p*S*I - 26*I - 40*I/(1 + 50*I)"}
    with pytest.warns(cc.ContcanniWarning):
        result = from_hopf(ode(equations, (47, 0.001), p=1.35, nonnegative=True), (0.5, 3))
    assert "SNIC" not in {point.type for point in result}
    assert any("the cycle nears a" in warning for warning in result.warnings)


@pytest.mark.parametrize(("rate", "expected"), [("p + v^2", True), ("p*v + v^2", False)])
def test_a_branch_point_is_no_fold(rate, expected):
    system = reduced_system(radial(f"1 - {RADIUS}", v=rate), {"p": (-1, 1)})
    angles = np.linspace(0, 2 * np.pi, 61)
    beside = np.column_stack((np.cos(angles), np.sin(angles), 0 * angles - 0.5))
    cycle = from_cycle(system, angles, beside, np.array([-0.25 if expected else 0.5]))
    assert is_fold(cycle, np.zeros(4)) is expected


def test_a_cycle_that_all_but_stops_has_not_shrunk_to_a_hopf_point():
    """The unit circle turns at a rate whose least value touches zero at p = 1/2."""
    turn = "(1 + (p - 0.5)^2 - y)"
    model = ode({"x": f"x*(1 - {RADIUS}) - y*{turn}", "y": f"y*(1 - {RADIUS}) + x*{turn}"})
    with pytest.warns(cc.ContcanniWarning, match="very long"):
        result, branches = cycles_in(model, (0, 1))
    assert [sorted(branch.ends) for branch in branches] == [["max_period", "range"]] * 2 and not result.points


def test_a_total_is_removed_through_a_state_that_cannot_die_out():
    """The two stages of a species can, together, and then need logarithms."""
    model = ode({"J": "p*A*F - J", "A": "J - A", "F": "A - p*A*F"}, (0.1, 0.8, 0.1), p=2, nonnegative=True)
    assert list(reduced_system(model, {"p": (1, 3)}).kernel.kept) == [0, 1]
