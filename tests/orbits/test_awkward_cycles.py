"""Branches of cycles with close points, kinks, lost species and long periods, and whole diagrams of cycles."""

import math

import numpy as np
import pytest
from helpers import HALF_TWIST, RADIUS, ROSENZWEIG, ROSSLER, assert_points, from_hopf, hopf, ode

import contcanni as cc

FOLDING = hopf("p", cubic=f"2 - {RADIUS}")  # the cycle has p = r^4 - 2r^2


@pytest.mark.parametrize("gap", [0.03, 0.004, -0.004])
def test_fold_and_branch_point_are_told_apart(gap):
    model = ode(FOLDING | {"z": f"z*({RADIUS} - 1 - {gap} - z^2)"}, (0, 0, 0), p=-2)
    result = from_hopf(model, (-2, 1))
    assert_points(result, [("LPC", -1), ("BPC", gap**2 - 1)], 1e-8)
    for point in result:
        assert abs(point.parameters["p"] + 1 - gap**2 * (point.type == "BPC")) <= point.data["error"]


def test_cycle_that_loses_a_species_ends_on_the_bound():
    equations = hopf("1 - p") | {"z": f"z*(0.6 - {RADIUS} - z)"}
    model = cc.Model.ode(equations, {"p": 2}, {"x": 0, "y": 0, "z": 0.6}, bounds={"z": (0, math.inf)})
    result = from_hopf(model, (0, 2))
    assert_points(result, [("BPC", 0.4)], 1e-8)
    (branch,) = result.branches
    assert branch.ends == ("hopf", "bound") and len(branch) < 150 and branch.maximum["z"][-1] == 0


def test_cycle_across_a_kink_has_its_exact_period():
    (branch,) = from_hopf(ode(hopf("p", "1 + max(x - 0.5, 0)"), (0, 0), p=-1), (-1, 1)).branches
    # At p = 1 the radius is 1, and the angle moves at 1/2 + cos within 60 degrees of the x axis.
    within = 4 / math.sqrt(0.75) * math.atanh(math.tan(math.pi / 6) / math.sqrt(3))
    assert branch.period[-1] == pytest.approx(4 * math.pi / 3 + within, rel=1e-8)
    assert branch.multipliers[-1, 0].real == pytest.approx(math.exp(-2 * branch.period[-1]), rel=1e-6)


CHUA = {"x": "p*(y - 2/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "y": "x - y + z", "z": "-100/7*y"}


@pytest.mark.parametrize("high", [8.25, 8.33])
def test_a_doubled_cycle_across_kinks_does_not_stall(high):
    doubled = cc.cycles(from_hopf(ode(CHUA, (1.5, 0, -1.5), p=5), (4, high))["PD1"])
    assert doubled.branches[0].ends == ("merged", "range") and not doubled.warnings


def test_mirror_images_both_double_and_both_break_their_symmetry():
    model = ode(hopf("p + w^2 - 1") | HALF_TWIST | {"w": "w - w^3"})
    result = cc.diagram(model, "p", (-0.2, 0.5), cycles=True, prove=False)
    assert sorted(round(b.values["w"][-1]) for b in result.branches if "merged" in b.ends) == [-1, 1]
    model = ode(hopf("p + w^2 - 1") | {"z": f"z*({RADIUS} - 0.3 - z^2)", "w": "w - w^3"})
    result = cc.diagram(model, "p", (-0.2, 0.5), cycles=True, prove=False)
    assert sorted(round(point.state["w"]) for point in result if point.type == "BPC") == [-1, 1]


@pytest.mark.parametrize("gap", [5e-5, 2e-4])
def test_a_point_within_the_first_step_from_a_doubling(gap):
    """On the doubled cycle u^2 + v^2 = r - 1/2. The states lie far from zero, which makes the steps long."""
    equations = hopf("p") | HALF_TWIST | hopf(f"10*(u^2 + v^2 - {gap})", 0.37, "a", "b")
    shifted = {name.replace("u", "U").replace("v", "V"): text for name, text in equations.items()}
    model = cc.Model.ode(shifted, {"p": 0}, [0, 0, 3, 3, 0, 0], definitions={"u": "U - 3", "v": "V - 3"})
    assert_points(cc.cycles(from_hopf(model, (-1, 0.4))["PD1"]), [("NS", (0.5 + gap) ** 2)], 1e-7)


def test_a_flat_pitchfork_met_from_the_side_is_not_left_for_its_trunk():
    model = ode(hopf("p") | {"z": f"(z - 5)*(1 - {RADIUS} - 8*(z - 5)^2)/10"}, (1, 0, 5.2), p=0.5)
    orbit = cc.simulate(model, 200)
    for high in np.linspace(1.2, 2, 8):
        result = cc.cycles(orbit, "p", (0.3, high))
        assert_points(result, [("BPC", 1)], 1e-7)
        assert result.branches[0].values["p"][[0, -1]].tolist() == [0.3, 0.3]


def test_a_loop_closes_even_if_its_turn_at_the_start_is_not_recognised(monkeypatch):
    model = ode(hopf("p") | {"z": f"z*(({RADIUS} - 0.6)*(1.2 - {RADIUS}) - z^2)"} | hopf("z - 0.2", 0.37, "u", "v"))
    start = from_hopf(model.with_start([0] * 5), (-1, 1.9))["BPC1"]
    monkeypatch.setattr("contcanni.orbits.families.limit_cycles.BESIDE", 0)
    result = cc.cycles(start)
    assert result.branches[0].ends == ("closed", "closed")
    assert [point.parameters["p"] for point in result if point.type == "NS"] == pytest.approx(
        0.9 + np.sqrt(0.05) * np.array([-1, 1])
    )


@pytest.mark.parametrize("span", [(1.092307766722188, 3.4424483668607175), (1.1028312976721042, 3.4024311085598278)])
def test_patches_in_antiphase_break_their_symmetry_and_do_not_fold(span):
    equations = {}
    for x, y, u, v in ("abcd", "cdab"):
        equations |= {x: f"1 - (p + 1)*{x} + {x}^2*{y} + 0.02*({u} - {x})", y: f"p*{x} - {x}^2*{y} + 0.2*({v} - {y})"}
    result = cc.cycles(cc.trace(ode(equations, (1, 2, 1, 2), p=2, nonnegative=True), "p", span)["H2"])
    assert [point.type for point in result] == ["BPC"] and (np.diff(result.branches[0].values["p"]) > 0).all()


def test_slow_cycle_with_no_saddle_goes_on():
    result = from_hopf(ode(hopf("p", "exp(-6*p)"), (0, 0), p=-1), (-1, 1))
    assert result.branches[0].ends[1] == "range" and not result.points
    assert result.branches[0].period[-1] == pytest.approx(2 * math.pi * math.exp(6), rel=1e-8)


def test_no_torus_where_the_volume_forbids_it():
    """The divergence is -0.4, so the multipliers' product is below 1 on every cycle."""
    model = ode({"x": "y", "y": "z", "z": "-0.4*z - y + p*x - x^2"}, (0.2, 0, 0), p=0.2)
    result = from_hopf(model, (0.1, 3), max_period=30)
    assert {"LPC", "PD"} <= {point.type for point in result} <= {"LPC", "PD", "HOM"}
    branch = result.branches[0]
    known = np.isfinite(branch.multipliers).all(axis=1)
    assert np.log(branch.multipliers[known].prod(axis=1).real) == pytest.approx(-0.4 * branch.period[known], rel=1e-3)


def test_diagram_finds_a_cycle_that_was_born_outside_the_range():
    result = cc.diagram(ode(ROSENZWEIG, nonnegative=True, p=3), "p", (2.5, 4), cycles=True)
    (branch,) = (branch for branch in result.branches if branch.kind == "cycle")
    assert branch.ends == ("range", "range") and branch.stable.all() and not result.warnings


def test_diagram_finds_a_cycle_beside_a_stable_equilibrium():
    result = cc.diagram(ode(FOLDING, p=-1), "p", (-1.5, -0.5), cycles=True)
    assert_points(result, [("LPC", -1)])
    assert [branch.kind for branch in result.branches] == ["equilibrium", "cycle"]


def test_diagram_follows_three_doublings_and_says_where_it_knows_no_attractor():
    model = ode(ROSSLER, p=2.5)
    result = cc.diagram(model, "p", (2.5, 4.25), cycles=True)
    periods = [branch.period.min() for branch in result.branches if branch.kind == "cycle"]
    assert np.round(np.array(periods) / periods[0]).tolist() == [1, 2, 4, 8]
    assert result["PD1"].parameters["p"] == pytest.approx(2.832445, abs=1e-6)
    (warning,) = result.warnings
    assert f"no attractor is known for p from {result['PD4'].parameters['p']:.6g} to 4.25" in warning


@pytest.mark.parametrize(("growth", "span"), [(f"{RADIUS} - 0.6", (-1, 2)), (f"0.6 - {RADIUS}", (0.2, 2))])
def test_diagram_has_the_cycles_on_both_sides_of_an_invasion(growth, span):
    model = cc.Model.ode(hopf("p") | {"z": f"z*({growth} - z)"}, {"p": 1}, bounds={"z": (0, math.inf)})
    result = cc.diagram(model, "p", span, cycles=True)
    assert [point.parameters["p"] for point in result if point.type == "BPC"] == pytest.approx([0.6])
    assert sorted(branch.maximum["z"].any() for branch in result.branches if branch.kind == "cycle") == [False, True]
    assert not result.warnings


def test_branches_of_cycles_that_cross_at_a_shallow_angle():
    equations = hopf("p") | {"z": f"z*({RADIUS} - 0.6 - 300*z)", "w": "5 + z - w"}
    model = cc.Model.ode(equations, {"p": -1}, [0, 0, 0, 5], bounds={"z": (0, math.inf)})
    (branch,) = cc.cycles(from_hopf(model, (-1, 1))["BPC1"]).branches
    assert branch.maximum["z"] == pytest.approx((branch.values["p"] - 0.6) / 300, abs=1e-7)
    assert branch.values["p"].max() == 1


def test_a_top_predator_invades_a_cycle_just_after_its_birth():
    equations = {
        "x": "x*(1 - x/p) - 0.8036*x*y/(x + 0.16129)",
        "y": "0.8036*x*y/(x + 0.16129) - 0.4*y - 0.23008*y*z/(y + 0.5)",
        "z": "z*(0.23008*y/(y + 0.5) - 0.08)",
    }
    invasion = from_hopf(ode(equations, (0.16, 0.2, 0), p=0.4, nonnegative=True), (0.15, 0.9))["BPC1"]
    (branch,) = cc.cycles(invasion).branches
    assert branch.minimum["z"].max() > 0.1 and "stalled" not in branch.ends


def test_rotations_that_are_locked_in_a_tongue_close_after_one_round():
    equations = {"a": "p - sin(a) + 0.3*sin(b - a)", "b": "1.2 - sin(b) + 0.3*sin(a - b)"}
    model = cc.Model.ode(equations, {"p": 0.9035}, [0, 0], angles=["a", "b"])
    result = cc.cycles(cc.simulate(model, 2000), "p", (0.25, 1.32))
    assert [point.type for point in result] == ["LPC", "LPC"] and result.branches[0].ends == ("closed", "closed")


def test_a_multiple_hopf_point_says_that_it_has_more_families():
    (warning,) = from_hopf(ode(hopf("p") | hopf("p", 1, "u", "v"), (0,) * 4), (-1, 0.1)).warnings[-1:]
    assert "only one of the families" in warning


def test_cycles_start_from_an_orbit_on_a_face():
    model = cc.Model.ode(hopf("p") | {"z": "-z"}, {"p": 1}, {"x": 1, "y": 0, "z": 0}, bounds={"z": (0, math.inf)})
    (branch,) = cc.cycles(cc.simulate(model, 50), "p", (0.5, 2)).branches
    assert branch.maximum["x"] == pytest.approx(np.sqrt(branch.values["p"]), rel=1e-5)


def test_lotka_volterra_family_is_no_connection():
    result = from_hopf(ode({"x": "x*(1 - p*x - y)", "y": "y*(x - 1)"}, (1, 0.9), 0.1, True), (-0.3, 0.5))
    assert not result.points and any("conservative" in warning for warning in result.warnings)


def test_branch_between_two_pitchforks_closes():
    model = ode(hopf("p") | {"z": f"z*(({RADIUS} - 0.6)*(1.2 - {RADIUS}) - z^2)"})
    result = cc.diagram(model, "p", (-1, 2), cycles=True)
    assert_points(result, [("H", 0), ("BPC", 0.6), ("BPC", 1.2)], 1e-8)
    assert result.branches[-1].ends == ("closed", "closed") and len(result.branches) == 3 and not result.warnings


@pytest.mark.parametrize("middle", [0.35, 0.45, 0.55, 0.65])
def test_three_tori_within_a_step(middle):
    offset = f"(x^2 + y^2 - {middle})"
    model = ode(hopf("p") | hopf(f"{offset}*({offset}^2 - 0.025^2)", 0.37, "u", "v"), (0,) * 4)
    result = cc.cycles(cc.trace(model, "p", (-1, 1))["H1"])
    assert_points(result, [("NS", middle + k * 0.025) for k in (-1, 0, 1)], 1e-6)
