"""Connections and bifurcations of cycles in two parameters, against exact answers."""

import math

import numpy as np
import pytest
from helpers import RADIUS, assert_points, from_hopf, hopf, ode

import contcanni as cc
from contcanni.orbits.families.starts import collocation_near
from contcanni.orbits.problems.conditions import Critical
from contcanni.orbits.problems.mesh import Mesh
from contcanni.orbits.problems.orbit import Orbit
from contcanni.systems.kinds import system_of

# The level set y^2 = x^2 (1 - x) is invariant where p = q^2, and is a loop through the saddle at the origin.
LOOP = ode({"x": "y", "y": "x - 1.5*x^2 - y*(y^2 - x^2 + x^3 - p + q^2)"}, (0.6, 0), p=-0.2, q=0.2)
TAKENS = ode({"x": "y", "y": "p + q*x + x^2 - x*y"}, (0, 0), q=-0.5)
BAUTIN = ode(hopf("p", cubic=f"q - {RADIUS}"), (0, 0), p=-1, q=1)


def columns(result):
    (branch,) = result.branches
    return branch.values["p"], branch.values["q"]


def test_homoclinic_orbit_is_located_and_followed(tmp_path):
    result = from_hopf(LOOP, (-0.5, 0.5))
    point = result["HOM1"]
    assert abs(point.parameters["p"] - 0.04) <= point.data["error"] < 1e-8
    assert point.data["equilibria"] == [pytest.approx({"x": 0, "y": 0}, abs=1e-12)]
    assert point.branch.orbit(point.row).values["x"].max() == pytest.approx(1, abs=1e-3)
    result.save(tmp_path / "loop.json")
    curve = cc.curve(cc.read(tmp_path / "loop.json")["HOM1"], "q", (-0.5, 0.6), at=[0.35])
    p, q = columns(curve)
    assert p == pytest.approx(q**2, abs=1e-8) and {-0.5, 0.35, 0.6} <= set(q) and not curve.warnings


def test_a_closed_curve_of_connections_is_followed_round_once():
    model = ode({"x": "y", "y": "x - 1.5*x^2 - y*(y^2 - x^2 + x^3 + p^2 + q^2 - 0.25)"}, (0.6, 0), p=-0.9, q=0.1)
    curve = cc.curve(from_hopf(model, (-1, 1))["HOM1"], "q", (-1, 1))
    p, q = columns(curve)
    assert curve.branches[0].ends == ("closed", "closed") and p**2 + q**2 == pytest.approx(0.25, abs=1e-8)
    assert np.ptp(np.unwrap(np.arctan2(q, p))) == pytest.approx(2 * math.pi)


def test_generalised_flip_is_within_its_stated_error():
    """The doubled cycle is born on the other side where q changes sign."""
    size = "(u^2 + v^2)"
    gain = f"{size}*(q - {size})/(1 + 30*{size})"
    twist = {"u": f"(x - 0.5)*u + (y - 0.5)*v + u*{gain}", "v": f"(y + 0.5)*u - (x + 0.5)*v + v*{gain}"}
    flip = from_hopf(ode(hopf("p") | twist, (0, 0, 0, 0), p=-1, q=-0.2), (-1, 1))["PD1"]
    point = cc.curve(flip, "q", (-0.3, 0.3))["GPD1"]
    assert abs(point.parameters["q"]) <= point.data["error"] < 1e-6


def test_saddle_quantity_is_the_trace_in_the_plane():
    point = from_hopf(TAKENS, (-0.5, 0.05))["HOM1"]
    assert point.data["saddle_quantity"] == pytest.approx(-point.state["x"], rel=1e-10)


def test_homoclinic_curve_from_bogdanov_takens_has_the_known_asymptote():
    takens = cc.curve(cc.trace(TAKENS, "p", (-0.5, 0.5))["H1"], "q", (-0.6, 0.5))["BT1"]
    curve = cc.curve(takens, type="HOM", at=[-0.02])
    p, q = columns(curve)
    assert p[q == -0.02] == pytest.approx([-6 / 25 * 0.02**2], rel=0.01)
    assert sorted(curve.branches[0].ends) == ["BT", "range"] and not curve.warnings


def test_saddle_node_on_a_cycle_is_followed():
    point = from_hopf(ode(hopf("p", "q - x"), (0, 0), p=-0.5, q=0.8), (-1, 2))["SNIC1"]
    p, q = columns(cc.curve(point, "q", (0.5, 1.2)))
    assert p == pytest.approx(q**2, rel=1e-10) and (q.min(), q.max()) == (0.5, 1.2)


def test_heteroclinic_cycle_of_an_allee_model():
    """At p = 0 the parabola y = 2(x - q)(1 - x) is invariant, and joins the saddles at q and 1."""
    equations = {"x": "x*((x - q)*(1 - x) - y)", "y": "y*(x*(2*x - 1 - q) + 0.3*(2*(x - q)*(1 - x) - y) - p)"}
    model = ode(equations, (0.8, 0.1), p=0.2, nonnegative=True, q=0.3)
    point = from_hopf(model, (-0.3, 0.3))["HET1"]
    assert sorted(state["x"] for state in point.data["equilibria"]) == pytest.approx([0.3, 1])
    p, q = columns(cc.curve(point, "q", (0.2, 0.5)))
    assert np.abs(p).max() < 1e-8 and (q.min(), q.max()) == (0.2, 0.5)


def test_homoclinic_curve_goes_on_as_a_saddle_node_on_a_cycle():
    """A pendulum with torque p and damping q, wrapped round the unit circle; its fold is at p = 1."""
    equations = {"x": f"x*(1 - {RADIUS})*9 - y*v", "y": f"y*(1 - {RADIUS})*9 + x*v", "v": "p - y - q*v"}
    orbit = cc.simulate(ode(equations, (1, 0, 2), p=1.2, q=0.8), 100)
    result = cc.curve(cc.cycles(orbit, "p", (0.3, 1.3))["HOM1"], "q", (0.7, 1.5))
    assert sorted(branch.type for branch in result.branches) == ["HOM", "SNIC"]
    assert result["NCH1"].parameters == pytest.approx({"p": 1, "q": 1.1931}, abs=2e-4)


def test_folds_of_cycles_run_to_and_from_the_generalised_hopf_point():
    result = cc.curve(from_hopf(BAUTIN, (-1.5, 1))["LPC1"], "q", (-1, 2))
    assert_points(result, [("GH", 0)])
    origin = cc.curve(cc.trace(BAUTIN, "p", (-1.5, 1))["H1"], "q", (-1, 2))["GH1"]
    for p, q in (columns(result), columns(cc.curve(origin, type="LPC"))):
        assert p == pytest.approx(-(q**2) / 4, abs=1e-9) and q.max() == 2


def test_cusp_of_cycles():
    model = ode(hopf("p", cubic=f"q + 3*{RADIUS} - {RADIUS}^2"), (0, 0), p=-1, q=-2)
    result = cc.curve(from_hopf(model, (-2, 2))["LPC1"], "q", (-4, -1))
    assert result["CPC1"].parameters == pytest.approx({"p": 1, "q": -3}, abs=1e-7)


def test_torus_curve_has_its_resonances():
    model = ode(hopf("p") | hopf(f"{RADIUS} - 1 - q^2", "q", "u", "v"), (0, 0, 0, 0), p=-1, q=0.3)
    result = cc.curve(from_hopf(model, (-1, 2))["NS1"], "q", (0.1, 0.45))
    p, q = columns(result)
    assert p == pytest.approx(1 + q**2, abs=1e-9)
    assert {point.type: point.parameters["q"] for point in result} == pytest.approx({"R4": 1 / 4, "R3": 1 / 3})


def test_flip_curve_of_a_half_twist():
    """In a frame that turns at half the cycle's rate, (u, v) grows at the rates q ± r - 2."""
    twist = {"u": "(q - 2 + x)*u + (y - 0.5)*v - u*(u^2 + v^2)", "v": "(y + 0.5)*u + (q - 2 - x)*v - v*(u^2 + v^2)"}
    result = cc.curve(from_hopf(ode(hopf("p") | twist, (0, 0, 0, 0), p=-1, q=1), (-1, 3))["PD1"], "q", (0.5, 1.5))
    p, q = columns(result)
    assert p == pytest.approx((2 - q) ** 2, abs=1e-8) and not result.points


@pytest.mark.parametrize(("lowest", "start"), [(0, 0), (0, 0.6), (-math.inf, 0)])
def test_curve_of_branch_points_of_cycles(lowest, start):
    equations = hopf("p") | {"z": f"z*(q^2 - {RADIUS} - {'z' if lowest == 0 else 'z^2'})"}
    model = cc.Model.ode(equations, {"p": -1, "q": 0.8}, {"x": 0, "y": 0, "z": start}, bounds={"z": (lowest, math.inf)})
    p, q = columns(cc.curve(from_hopf(model, (-1, 2))["BPC1"], "q", (0.5, 1.2)))
    assert p == pytest.approx(q**2, abs=1e-8) and (q.min(), q.max()) == (0.5, 1.2)


def test_type_must_fit_the_start():
    result = cc.trace(BAUTIN, "p", (-1.5, 1))
    for start in (result, result["H1"]):
        with pytest.raises(cc.InputError, match="HOM from a BT"):
            cc.curve(start, "q", (-1, 2), type="HOM")


def test_folds_of_cycles_across_a_kink():
    """The kink changes only the speed along the circles, and so neither their radii nor their folds."""
    plain = hopf("p", cubic=f"q - {RADIUS}")
    model = ode({name: f"({text})*(1 + max(x - 0.3, 0))" for name, text in plain.items()}, (0, 0), p=-1, q=1)
    p, q = columns(cc.curve(from_hopf(model, (-1.5, 0.2))["LPC1"], "q", (0.7, 1.4)))
    assert p == pytest.approx(-(q**2) / 4, abs=1e-7) and (q.min(), q.max()) == (0.7, 1.4)


@pytest.mark.parametrize("code", ["LPC", "PD"])
def test_gradient_of_a_condition_moves_the_kinks_too(code):
    equations = hopf("p")
    model = ode(equations | {"x": equations["x"] + " + 0.4*max(x - q, 0)"}, (0, 0), p=0.3, q=0.2)
    flow = collocation_near(system_of(model, {"p": (0, 1), "q": (0, 1)}), np.array([0.1, 0.1, 0.3, 0.2])).flow
    mesh = Mesh.uniform(12)
    circle = np.stack([0.6 * f(2 * math.pi * mesh.times) for f in (np.cos, np.sin)], axis=-1)
    orbit, condition = Orbit.closed(mesh, circle, 6, 0.3, 0.2), Critical(code, flow, np.ones(4), np.arange(2))
    change = 1e-6 * np.append(circle + 0.3, (0.5, 0.2, -0.7))
    difference = condition(orbit.like(orbit.z + change))[0] - condition(orbit.like(orbit.z - change))[0]
    assert condition(orbit)[1].z @ change == pytest.approx(difference / 2, rel=1e-3)
