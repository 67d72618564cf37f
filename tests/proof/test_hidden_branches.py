"""Equilibria that a search would pass over, and drawings that are false by a hair: neither is ever called proved."""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import examples, is_undecided, judged, ode
from hypothesis import given
from hypothesis import strategies as st

import contcanni as cc

SWITCH, ROOT, POLE = "switch between formulas", "a root, a logarithm or a power", "denominator"
# The equations, whether states are nonnegative, a place that is falsely drawn or falsely empty, and the true reason.
TRAPS = {
    "a line where two comparisons differ": ("(p - x)*((x < -2) - (x <= -2) + 1)", False, {"p": 0.4, "x": -2}, SWITCH),
    "a line on a switch": ("(p + 2)*sign(x - 1) - abs(x - 1)", False, {"p": 0.1, "x": 1}, SWITCH),
    "one point on a switch": ("p - 2*x + (x == 0.25)", False, {"p": -0.5, "x": 0.25}, SWITCH),
    "a jump of 1e-13": ("p - x - 1e-13*(x > 0.3)", False, {"p": 0.3, "x": 0.3}, SWITCH),
    "a whole power of a negative state": ("x^(p + 2.5) - 2", False, {"p": -0.5, "x": -(2**0.5)}, ROOT),
    "a state as an exponent": ({"x": "x^y - 3 - p", "y": "4 - y"}, False, {"p": 1, "x": -(2**0.5), "y": 4}, ROOT),
    "0/0 that hides a constant": ("x*(p - 2*x) - 1e-30*x/x", False, {"p": 0, "x": 0}, POLE),
    "a fold just past a bound": ("p - (x + 3e-11)^2", True, {"p": 0, "x": 0}, "tell it from a bound"),
    "a branch just past a bound": ("x*(p - 3 - x) - 1e-25", True, {"p": 0.5, "x": 0}, "outside the bounds"),
}


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_is_left_undecided_with_its_reason(name):
    equations, nonnegative, place, reason = TRAPS[name]
    proof = cc.diagram(ode(equations, nonnegative=nonnegative), "p", (-1, 1)).proof
    assert proof["status"] == "partial" and is_undecided(proof, **place) and reason in proof["reason"]


@pytest.mark.parametrize("name", ["0/0 that hides a constant", "a fold just past a bound"])
def test_a_point_that_does_not_exist_has_no_enclosure(name):
    result = cc.diagram(ode(TRAPS[name][0], nonnegative=TRAPS[name][1]), "p", (-1, 1))
    assert result.points and not any("enclosure" in point.data for point in result)


@pytest.mark.parametrize("name", [name for name in TRAPS if "line" in name or "exponent" in name or "branch" in name])
def test_equilibria_does_not_call_them_all(name):
    equations, nonnegative, place, _ = TRAPS[name]
    assert "not proved to be all" in str(cc.equilibria(ode(equations, p=place["p"], nonnegative=nonnegative)))


def test_forcing_that_rounding_cancels_is_still_forcing():
    proof = cc.diagram(ode("p - x + (3 + 1e-20 - 3)*cos(t)"), "p", (0, 1)).proof
    assert proof["status"] == "none" and "change in time" in proof["reason"]


@pytest.mark.parametrize("steepness", [1e5, 1e8, 1e11])
def test_a_steep_invader_is_added(steepness):
    result = cc.diagram(ode(f"x*(p - {steepness}*x + x^3)", nonnegative=True), "p", (-2, 0.001))
    stable = [x for b in result.branches for x in b.values["x"][(b.values["p"] == 0.001) & (b.unstable == 0)]]
    assert stable == [pytest.approx(0.001 / steepness, rel=1e-6, abs=0)]
    assert (result.proof["status"], result.warnings) == ("proved", [])


def test_the_box_holds_an_isola_that_is_found_late():
    model = ode("(1 - p*x)*(1 - 2*exp(-((x - 40)^2 + (p - 0.37)^2)/1e-8))")
    result = cc.diagram(model, "p", (-1, 1))
    assert [point.type for point in result] == ["LP", "LP"] and result.proof["box"]["x"][1] > 41


def planted(kind, size, p):
    """A model with no such branch, a factor that plants one, the upper bound, and the state of a planted zero at p."""
    ring = f"(p - {p!r})^2/0.0004 - 1"
    return {
        "beside a face": ("x*(p + 2 + x)", f"x - {size!r}", math.inf, size),
        "an isola by a face": ("x*(p + 2 + x)", f"(x/{size!r} - 2)^2 + {ring}", math.inf, 3 * size),
        "an isola by a bound": (
            f"{size!r}*(p + 2) - 9*x",
            f"(1e4*(x/{size!r} - 1) + 2)^2 + {ring}",
            size,
            0.9999 * size,
        ),
        "a narrow dent": ("x*(p + 2 + x)", f"1 - 2^(-1e6*(x/{size!r} - 1)^2 - ({ring}))", math.inf, 1.001 * size),
        "on a switch": ("x*(p + 2 + x)", f"x != {size!r}", math.inf, size),
        "beside a switch": ("x*(p + 2 + x)", f"if(x > {size!r}, x - 1.000001*{size!r}, -1)", math.inf, 1.000001 * size),
        "out of a branch point": ("x*(p + 2 + x)", f"p - {p!r} + 0.001 - x/{size!r}", math.inf, 0.001 * size),
    }[kind]


KINDS = ["beside a face", "an isola by a face", "an isola by a bound", "a narrow dent", "on a switch"]
KINDS += ["beside a switch", "out of a branch point"]


def is_unclaimed(proof, p, x):
    """Rounding may have moved x, so a box need only come near."""
    return x > proof["box"]["x"][1] or any(is_undecided(proof, p, x=x * (1 + k * 1e-15)) for k in range(-4, 5))


@pytest.mark.parametrize("kind", KINDS)
@examples(3)
@given(st.floats(-12, 6), st.floats(-0.9, 0.9))
def test_a_planted_branch_is_drawn_or_left_undecided(kind, decades, p):
    plain, factor, bound, x = planted(kind, float(f"{10**decades:.3g}"), p := round(p, 3))
    before, after = (
        cc.Model.ode({"x": text}, {"p": 0}, bounds={"x": (0, bound)}) for text in (plain, f"({plain})*({factor})")
    )
    behind_its_back = judged(replace(cc.diagram(before, "p", (-1, 1), prove=False), model=after))
    assert behind_its_back.proof["status"] == "partial" or x > behind_its_back.proof["box"]["x"][1]
    assert is_unclaimed(behind_its_back.proof, p, x)
    result = cc.diagram(after, "p", (-1, 1), at=[p])
    states = np.concatenate([branch.values["x"][np.abs(branch.values["p"] - p) < 1e-9] for branch in result.branches])
    assert np.isclose(states, x, rtol=1e-7, atol=0).any() or is_unclaimed(result.proof, p, x)
