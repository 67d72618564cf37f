"""Periodic responses of forced flows, against closed forms."""

import math

import numpy as np
import pytest
from helpers import assert_points, ode
from scipy.optimize import brentq
from scipy.special import mathieu_a, mathieu_b

import contcanni as cc

# In a frame that turns with the forcing, the squared radius R of a response solves p^2 = R ((1 - R)^2 + (4 - w)^2).
ENTRAINED = {"x": "(1 - x^2 - y^2)*x - 4*y + p*cos(w*t)", "y": "4*x + (1 - x^2 - y^2)*y + p*sin(w*t)"}
SEASONS = "x*(if(mod(t, 1) < p, r, -m) - x)"


def amplitude(radius, detuning):
    return math.sqrt(radius * ((1 - radius) ** 2 + detuning**2))


def folds(detuning):
    return [("LPC", amplitude(radius, detuning)) for radius in np.roots([3, -4, 1 + detuning**2])]


@pytest.fixture(scope="module")
def entrained():
    return cc.trace(ode(ENTRAINED, (-0.04, 0.02), p=0.05, w=3.45), "p", (0.02, 1.2))


def test_folds_and_a_torus_point_from_an_unstable_start(entrained):
    assert_points(entrained, [*folds(0.55), ("NS", amplitude(0.5, 0.55))])
    (branch,) = entrained.branches
    assert (branch.kind, branch.multiple, entrained.settings["start"], entrained.warnings) == ("cycle", 1, "newton", [])
    assert branch.unstable[0] == 2 and branch.stable[-1] and branch.period == pytest.approx(math.tau / 3.45)


def test_the_torus_curve_has_its_resonances(entrained):
    result = cc.curve(entrained["NS1"], "w", (2.7, 3.8))
    values = result.branches[0].values
    assert values["p"] == pytest.approx([amplitude(0.5, 4 - w) for w in values["w"]], rel=1e-8)
    for point, turns in (("R11", 0), ("R41", 1 / 4), ("R31", 1 / 3)):
        w = result[point].parameters["w"]
        assert (4 - w) ** 2 - 1 / 4 == pytest.approx((turns * w) ** 2, abs=1e-7)


def test_sensitivity_of_a_response(entrained):
    slope = -0.5 * 0.55 / amplitude(0.5, 0.55)
    assert cc.sensitivity(entrained["NS1"]).derivatives == pytest.approx({"w": slope}, rel=1e-5)


def test_the_period_follows_the_free_parameter_and_states_are_at_time_zero():
    model = ode({"x": "v", "v": "cos(p*t) - x - v/5"}, (0, 0), p=5)  # outside the range
    (branch,) = cc.trace(model, "p", (0.5, 2)).branches
    w = branch.values["p"]
    response = 1 / (1 - w**2 + 0.2j * w)
    assert (w[0], w[-1]) == (0.5, 2) and branch.period == pytest.approx(math.tau / w)
    assert branch.values["x"] == pytest.approx(response.real, abs=1e-7)
    assert branch.maximum["x"] == pytest.approx(abs(response), rel=1e-5)


def test_narrow_tongues_without_damping():
    model = ode({"x": "v", "v": "(2*cos(2*t) - p)*x"}, (0, 0), p=3)
    result = cc.trace(model, "p", (-1, 18))
    edges = [(k, edge(k, 1)) for k in range(5) for edge in (mathieu_a, mathieu_b)[: 1 + bool(k)]]
    assert_points(result, [("PD" if k % 2 else "BPC", value) for k, value in edges], 1e-8)
    (branch,) = result.branches
    between = (branch.values["p"] > -0.45) & (branch.values["p"] < -0.12)
    assert between.any() and branch.stable[between].all()
    assert any("stays on the stability boundary" in warning for warning in result.warnings)


def test_a_square_wave_with_a_narrow_damped_tongue():
    """With y = x exp(ct/2), each half of the period is a rotation, and the multipliers have a closed form."""

    def trace_of(p):
        a, b = (math.sqrt(p + sign * 0.2 - 0.02**2 / 4) for sign in (1, -1))
        return 2 * math.cos(a) * math.cos(b) - (a / b + b / a) * math.sin(a) * math.sin(b) + 2 * math.cosh(0.02)

    model = ode({"x": "v", "v": "-0.02*v - (p + 0.2*sign(sin(pi*t)))*x"}, (0, 0), p=1)
    middle = math.pi**2 / 4
    assert_points(cc.trace(model, "p", (0.5, 9)), [("PD", brentq(trace_of, middle, end)) for end in (2, 3)], 1e-8)


def test_the_length_of_a_season_as_the_free_parameter():
    result = cc.trace(ode(SEASONS, 1, p=0.5, r=3, m=1, nonnegative=True), "p", (0, 1))
    assert_points(result, [("BPC", 0.25)])
    (branch,) = result.branches
    p = branch.values["p"][1:]
    # 1/x obeys a linear equation.
    inverse = (-np.expm1(-3 * p) / 3 * np.exp(1 - p) + np.expm1(1 - p)) / -np.expm1(1 - 4 * p)
    assert branch.ends == ("bound", "range") and branch.values["x"][1:] == pytest.approx(1 / inverse, rel=1e-6)


def test_a_curve_of_invasion_with_a_moving_jump():
    point = cc.trace(ode(SEASONS, 0, p=0.5, r=3, m=1, nonnegative=True), "p", (0.1, 0.9))["BPC1"]
    values = cc.curve(point, "m", (0.5, 4)).branches[0].values
    assert np.ptp(values["m"]) == 3.5 and values["p"] == pytest.approx(values["m"] / (3 + values["m"]), rel=1e-8)


@pytest.mark.parametrize("forcing", ["heav(sin(t) - p)", "heav(sin(t - 2*p))"], ids=["born", "passing time 0"])
def test_a_branch_goes_on_where_the_forcing_changes_its_pieces(forcing):
    result = cc.trace(ode(f"{forcing} - x", 0), "p", (-0.3, 1.2))
    (branch,) = result.branches
    orbit, share = branch.orbit(-1), 0 if "- p" in forcing else 1 / 2
    assert branch.ends == ("range", "range") and not result.warnings
    assert np.trapezoid(orbit["x"], orbit.time) / math.tau == pytest.approx(share, abs=1e-3)


def test_a_mesh_does_not_pass_over_a_pulse_that_starts_with_no_amplitude():
    model = ode("p*exp(-((mod(t, 1) - 0.37)/1e-4)^2)/1e-4/sqrt(pi) - x", 0)
    (branch,) = cc.trace(model, "p", (0, 1)).branches
    assert branch.values["x"][-1] == pytest.approx(math.exp(-0.63) / (1 - math.exp(-1)), rel=1e-6)


def test_a_response_too_unstable_to_be_simulated():
    (branch,) = cc.trace(ode("40*x + p*cos(t)", 0, p=1), "p", (0, 2)).branches
    assert (
        branch.values["x"] == pytest.approx(-40 / 1601 * branch.values["p"], rel=1e-6, abs=1e-9)
        and not branch.stable.any()
    )


def test_diagram_finds_coexisting_responses():
    result = cc.diagram(ode(ENTRAINED, w=3.7), "p", (0.3, 0.32))
    radii = sorted(b.values["x"][0] ** 2 + b.values["y"][0] ** 2 for b in result.branches if b.values["p"][0] == 0.3)
    assert radii == pytest.approx(sorted(np.roots([1, -2, 1.09, -0.09])), rel=1e-6) and len(result.branches) == 3


def test_a_detached_subharmonic_and_its_tongue():
    """The angle x - t/2 locks where |p - 1/2| < k, once in two periods."""
    model = cc.Model.ode({"x": "p - k*sin(x - t/2)*cos(x - t/2)*2"}, {"p": 0.5, "k": 0.1}, angles=["x"])
    result = cc.diagram(model, "p", (0.3, 0.7), max_period=2)
    assert result.model.forcing_period == "2*pi"
    assert_points(result, [("LPC", 0.4), ("LPC", 0.6)])
    assert [(branch.multiple, branch.winding, branch.ends) for branch in result.branches] == [
        (2, {"x": 1}, ("closed", "closed"))
    ]
    assert not [warning for warning in result.warnings if "no attractor" not in warning]
    values = cc.curve(result["LPC2"], "k", (0.02, 0.15)).branches[0].values
    assert values["p"] == pytest.approx(0.5 + values["k"], rel=1e-8)


def test_a_doubled_response_and_what_an_orbit_reaches(tmp_path):
    """In a frame that turns at half the forcing's speed, R = sqrt(k^2 - (p - 1/2)^2) - g."""
    pumped = {
        "x": "-(g + x^2 + y^2)*x - p*y + k*(x*cos(t) + y*sin(t))",
        "y": "-(g + x^2 + y^2)*y + p*x + k*(x*sin(t) - y*cos(t))",
    }
    model = ode(pumped, (0, 0), p=0.1, k=0.25, g=0.15)
    rest = cc.trace(model, "p", (0, 1))
    assert_points(rest, [("PD", 0.3), ("PD", 0.7)])
    rest.save(tmp_path / "rest.json")
    orbit = cc.simulate(model.with_parameters(p=0.45), 20.3, start={"x": 0.1})
    for result in (cc.cycles(cc.read(tmp_path / "rest.json")["PD1"]), cc.cycles(orbit, "p", (0, 1))):
        (branch,) = result.branches
        radius = np.sqrt(0.25**2 - (branch.values["p"] - 0.5) ** 2) - 0.15
        assert branch.multiple == 2 and branch.ends == ("merged", "merged")
        assert branch.values["x"] ** 2 + branch.values["y"] ** 2 == pytest.approx(radius, abs=1e-7)
    orbits = cc.orbit_diagram(model.with_start(x=0.1), "p", (0.1, 0.5), count=2, steps=128, branches=False)
    assert orbits.classes == ["period 1", "period 2"] and orbits.lyapunov[0] == pytest.approx(-0.15, abs=5e-3)
    assert orbits.samples["x"][1] ** 2 + orbits.samples["y"][1] ** 2 == pytest.approx(0.1, rel=1e-4)


def test_symmetry_breaks_where_the_mean_square_says():
    """y is forced along a circle, and x = 0 loses its stability where p is the mean of y^2, which is 1/4."""
    model = ode({"x": "(p - y^2)*(x - y) - (x - y)^3 + cos(t) - y", "y": "cos(t) - y"}, (0.5, 0.5))
    assert_points(cc.trace(model, "p", (0, 1)), [("BPC", 0.25)])


def test_thresholds_and_sweeps_of_a_seasonal_epidemic():
    equations = {
        "S": "m - b*(1 + cos(2*pi*t)/3)*S*I - m*S",
        "I": "b*(1 + cos(2*pi*t)/3)*S*I - (g + m)*I",
        "R": "g*I - m*R",
    }
    model = cc.Model.ode(equations, {"b": 1, "g": 2, "m": 0.5}, {"S": 1, "I": 0, "R": 0}, nonnegative=True)
    assert cc.sweep(model, "b", (1, 4), grid={"g": [1, 3]})["b"] == pytest.approx([1.5, 3.5])
    held = {"m": (0.5, 0.5)}
    claims = [cc.Threshold("BPC", "b", (2, 3), value=value, ranges=held) for value in ("g + m", "5*g/4")]
    assert [(claim.verdict, claim.sets) for claim in cc.validate(model, thresholds=claims).claims] == [
        ("confirmed", 21),
        ("refuted", 21),
    ]


def test_what_a_forced_model_cannot_do_is_refused(entrained):
    for call, message in (
        (lambda: cc.trace(entrained.model, "p", (0, 1), engine="pycont"), "use the default for a forced model"),
        (lambda: cc.formula(entrained["NS1"]), "is a point of forced responses"),
        (lambda: cc.trace(entrained.model, "w", (0, 1)), "not positive and finite for every w from 0 to 1"),
        (
            lambda: cc.curve(cc.trace(ode("p - x^2 + a*sin(t)", 1, p=1, a=0), "p", (-1, 1))["LP1"], "a", (0, 1)),
            "state the model's forcing_period",
        ),
    ):
        with pytest.raises(cc.InputError, match=message):
            call()
