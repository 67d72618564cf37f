"""Repeated pulses, against the exact maps from one pulse to the next."""

import math

import numpy as np
import pytest
from formats.test_events import sbml
from helpers import assert_points

import contcanni as cc
from contcanni.formats.xpp_reader import read_xpp


def logistic(change, every=1, at=0, start=0.6, **parameters):
    events = [{"at": at, "every": every, "set": {"x": change}}]
    return cc.Model.ode({"x": "r*x*(1 - x)"}, {"r": 0.8, **parameters}, {"x": start}, events=events, nonnegative=True)


SHARE = logistic("(1 - h)*x", every="T", h=0.2, T=1)
BIRTHS = cc.Model.ode(
    {"x": "-d*x"},
    {"d": 0.9, "b": 5},
    {"x": 3},
    events=[{"at": 0, "every": 1, "set": {"x": "x + b*x*exp(-x)"}}],
    nonnegative=True,
)


def after_harvest(h, r=0.8):
    return ((1 - h) * math.exp(r) - 1) / (math.exp(r) - 1)


def test_the_response_its_multiplier_and_its_mean():
    result = cc.trace(SHARE, "h", (0, 0.9), at=[0.3])
    assert_points(result, [("BPC", 1 - math.exp(-0.8))])
    (response,) = result.at(h=0.3)
    assert response.state["x"] == pytest.approx(after_harvest(0.3), rel=1e-8)
    assert response.maximum["x"] == pytest.approx(after_harvest(0.3) / 0.7, rel=1e-8)
    assert response.eigenvalues == pytest.approx([math.exp(-0.8) / 0.7], rel=1e-7)
    assert response.mean("x") == pytest.approx(1 + math.log(0.7) / 0.8, rel=1e-8)
    assert cc.simulate(response.model, 2.999999)["x"][-1] == pytest.approx(response.maximum["x"], rel=1e-5)


def test_the_period_may_be_free():
    assert_points(cc.trace(SHARE, "T", (0.1, 2)), [("BPC", -math.log(0.8) / 0.8)])


def test_the_curve_of_the_largest_quota():
    fold = cc.trace(logistic("x - H", start=0.85, H=0.1), "H", (0.05, 0.5))["LPC1"]
    (branch,) = cc.curve(fold, "r", (0.5, 1.5)).branches
    assert branch.values["H"] == pytest.approx(np.tanh(branch.values["r"] / 4), rel=1e-7) and len(branch) > 5


def test_a_birth_pulse_doubles_where_its_map_does_and_orbits_agree():
    # The map is u -> s u (1 + b exp(-u)), with s = exp(-d). At its fixed point the slope is 1 - (1 - s) u.
    s = math.exp(-0.9)
    flip = (1 / s - 1) * math.exp(2 / (1 - s))
    assert_points(cc.trace(BIRTHS, "b", (0.5, 50)), [("BPC", 1 / s - 1), ("PD", flip)], 1e-7)
    orbits = cc.orbit_diagram(BIRTHS, "b", (0.8 * flip, 1.2 * flip), count=2)
    assert list(orbits.classes) == ["period 1", "period 2"]


def test_the_reproduction_number_under_pulse_vaccination():
    model = cc.Model.ode(
        {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (mu + gamma)*I"},
        {"mu": 0.1, "beta": 8, "gamma": 1.9, "p": 0.3, "T": 2},
        {"S": 0.3, "I": 0},
        events=[{"at": 0, "every": "T", "set": {"S": "(1 - p)*S"}}],
        nonnegative=True,
    )
    susceptible = 1 - 0.3 * math.expm1(0.2) / (0.2 * (math.expm1(0.2) + 0.3))
    assert cc.r0(model, ["I"]).value == pytest.approx(4 * susceptible, rel=1e-8)
    assert_points(cc.trace(model, "beta", (1, 20)), [("BPC", 2 / susceptible)], 1e-8)


def two_pulses(*events, rate="-d*x - x^2"):
    events = [{"at": at, "every": every, "set": {"x": change}} for at, every, change in events]
    return cc.Model.ode({"x": rate}, {"d": 0.5, "h": 0.1, "w": 0.3}, {"x": 0.5}, events=events, nonnegative=True)


def test_pulses_of_two_periods_within_a_season():
    model = two_pulses((0.3, 0.5, "(1 - h)*x"), (0.1, 1.5, "5*x"), rate="-d*x*(1 + sin(2*pi*t)) - x^2")
    result = cc.trace(model, "h", (0, 0.9))
    assert_points(result, [("BPC", 1 - (math.exp(1.5) / 25) ** (1 / 6))], 1e-8)
    assert not result.warnings and result.branches[0].period[0] == pytest.approx(3)


def test_pulses_that_change_their_order_are_warned_of():
    model = two_pulses(("w", 1, "(1 - h)*x"), (0.5, 1, "x + 1"))
    assert not cc.trace(model, "w", (0.1, 0.4)).warnings
    assert "change their order" in cc.trace(model, "w", (0.1, 0.9)).warnings[0]


def test_a_jump_is_drawn_as_a_break_with_a_dotted_bridge():
    line, bridges = cc.simulate(SHARE, 2.5).plot(path="orbit.png").lines
    assert np.isnan(line.get_ydata()).sum() >= 2 and bridges.get_linestyle() == ":"
    before, after, _ = bridges.get_ydata()[-3:]
    assert after == pytest.approx(0.8 * before)


def test_a_pulse_survives_files(tmp_path):
    cc.export(SHARE, tmp_path / "m.toml")
    assert cc.load(tmp_path / "m.toml").events == SHARE.events
    cc.trace(SHARE, "h", (0, 0.9)).save(tmp_path / "r.json")
    assert cc.read(tmp_path / "r.json").at(h=0.3)[0].state["x"] == pytest.approx(after_harvest(0.3), rel=1e-7)


@pytest.mark.parametrize(
    ("model", "free", "words"),
    [
        (SHARE, "T", "not positive throughout the range"),
        (two_pulses((0, 1, "2*x"), (0, "1 + w", "x/2")), "w", "no common multiple"),
        (two_pulses((0, 1, "x*(2 + sin(t))")), "w", "can only be simulated"),
    ],
)
def test_what_cannot_be_continued_is_refused_by_name(model, free, words):
    with pytest.raises(cc.InputError, match=words):
        cc.trace(model, free, (0, 1))


@pytest.mark.parametrize(
    ("trigger", "changes", "times"),
    [
        ("time >= y", {"y": "y + P"}, [2, 5, 8]),
        ("rem(time, P) >= 1", {}, [1, 4, 7]),
        ("time - P*floor(time/P) > 2.5", {}, [2.5, 5.5, 8.5]),
        ("sin(2*pi*time/P) < 0", {}, [1.5, 4.5, 7.5]),
    ],
)
def test_periodic_events_of_sbml(trigger, changes, times):
    model = sbml((trigger, {"x": "2*x", **changes}), P=3)
    orbit = cc.simulate(model, 9.5)
    assert orbit.time[np.flatnonzero(np.diff(orbit["x"]) > 0.5)] == pytest.approx(times)
    assert model.with_parameters(P=4).evaluate(model.pulses[0].every) == pytest.approx(4)


@pytest.mark.parametrize(
    "lines",
    [
        "c'=1\nglobal 1 c-per {x=(1-h)*x; c=0}",
        "global 1 sin(2*pi*t/per) {x=(1-h)*x}",
        "global 1 mod(t,per)-0.5 {x=(1-h)*x}",
    ],
)
def test_periodic_resets_of_xppaut(lines):
    model = read_xpp(f"par h=0.2, r=0.8, per=2\nx'=r*x*(1-x)\n{lines}\ninit x=0.6\ndone\n", "m")
    assert_points(cc.trace(model, "h", (0, 0.9)), [("BPC", 1 - math.exp(-1.6))], 1e-8)
