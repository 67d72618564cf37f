"""States that are taken modulo a period."""

import math

import numpy as np
import pytest
from helpers import assert_points, census

import contcanni as cc

CIRCLE = cc.Model.ode({"x": "p + sin(x)"}, {"p": 0.5}, angles=["x"])


def longest_line(axes):
    return max(
        np.nanmax(np.abs(np.diff(line.get_ydata())), initial=0) for line in axes.lines if line.get_ls() != "None"
    )


def test_equilibria_are_listed_once_and_rotations_are_cycles(tmp_path):
    result = cc.diagram(CIRCLE, "p", (-2, 2), cycles=True)
    assert_points(result, [(kind, value) for kind in ("LP", "SNIC") for value in (-1, 1)])
    ring, *rotations = result.branches
    assert ring.ends == ("closed", "closed") and census(result, 0.37) == (2, 1) and not result.warnings
    assert abs(ring.values["x"]).max() <= math.pi + 1e-6 and result["LP2"].state["x"] == pytest.approx(-math.pi / 2)
    for branch, turns in zip(rotations, (-1, 1), strict=True):
        assert branch.winding == {"x": turns} and np.ptp(branch.orbit(3)["x"]) == pytest.approx(math.tau)
        assert branch.period == pytest.approx(math.tau / np.sqrt(branch.values["p"] ** 2 - 1), rel=1e-6)
    assert longest_line(result.plot(path=tmp_path / "ring.png")) < 1
    result.save(tmp_path / "ring.json")
    assert cc.read(tmp_path / "ring.json").branches[1].winding == {"x": -1}


def test_rotations_need_no_equilibrium():
    (branch,) = cc.diagram(CIRCLE, "p", (1.25, 2), cycles=True).branches
    assert branch.period[0] == pytest.approx(math.tau / 0.75)


def test_bounds_choose_the_turn():
    model = cc.Model.ode({"x": "p + sin(x)"}, {"p": 0.5}, angles=["x"], bounds={"x": (0, 6.28)})
    assert cc.diagram(model, "p", (0, 2))["LP1"].state["x"] == pytest.approx(3 * math.pi / 2)


@pytest.mark.parametrize(
    ("equation", "hint"),
    [("p + sin(x)", 'angles = ["x"]'), ("p + sin(2*pi*x)", "angles = {x = 1}"), ("p + sin(x) - x", "")],
)
def test_an_undeclared_angle_is_suggested(equation, hint):
    warnings = cc.trace(cc.Model.ode({"x": equation}, {"p": 0.1}, {"x": 0}), "p", (0, 0.5)).warnings
    assert [hint in warning for warning in warnings if "periodic" in warning] == [True] * bool(hint)


def test_a_rotation_doubles():
    """Across the rotation, y and z turn by half a turn, and one direction grows at the rate p."""
    equations = {
        "x": "1",
        "y": "(p - 1)/2*y + (p + 1)/2*(y*cos(x) + z*sin(x)) - z/2 - (y^2 + z^2)*y",
        "z": "(p - 1)/2*z + (p + 1)/2*(y*sin(x) - z*cos(x)) + y/2 - (y^2 + z^2)*z",
    }
    model = cc.Model.ode(equations, {"p": -0.5}, {"x": 0, "y": 0, "z": 0}, angles=["x"])
    result = cc.cycles(cc.simulate(model, 30), "p", (-0.6, 0.5))
    assert_points(result, [("PD", 0)])
    (branch,) = cc.cycles(result["PD1"]).branches
    assert branch.winding == {"x": 2}
    assert branch.values["y"] ** 2 + branch.values["z"] ** 2 == pytest.approx(branch.values["p"], abs=1e-7)


def test_the_circle_map_locks():
    model = cc.Model.map(
        {"x": "mod(x + p - k/(2*pi)*sin(2*pi*x), 1)"}, {"p": 0.2, "k": 0.9}, {"x": 0.1}, angles={"x": 1}
    )
    result = cc.diagram(model, "p", (-0.2, 1.2), max_period=2)
    edges = [point.parameters["p"] for point in result.points if "period" not in point.data]
    assert edges == pytest.approx([turns + side * 0.9 / math.tau for turns in (0, 1) for side in (-1, 1)])
    (half,) = (branch for branch in result.branches if branch.kind == "cycle")
    assert half.ends == ("closed", "closed") and half.winding == {"x": 1} and not result.warnings
    assert half.values["p"].min() + half.values["p"].max() == pytest.approx(1, abs=1e-9)
    orbits = cc.orbit_diagram(model, "p", (0.21, 0.79), count=3, branches=False)
    assert orbits.classes == ["invariant curve", "2-cycle", "invariant curve"] and np.ptp(orbits.samples["x"]) < 1


def test_an_orbit_runs_on_and_its_figures_wrap(tmp_path):
    orbit = cc.simulate(cc.Model.ode({"x": "v", "v": "2 - sin(x) - v"}, start={"x": 0, "v": 0}, angles=["x"]), 30)
    assert orbit["x"][-1] > 40
    assert longest_line(axes := orbit.plot(y="x", path=tmp_path / "x.png")) < 1 and axes.get_ylim()[1] < 4
    assert longest_line(orbit.plot(phase=("v", "x"), path=tmp_path / "phase.png")) < 1
    classes = cc.orbit_diagram(CIRCLE.with_start(x=0), "p", (0.5, 1.5), count=2, steps=600, branches=False).classes
    assert classes == ["fixed point", "limit cycle"]
