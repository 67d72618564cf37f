"""Steps, forcing, events and noise."""

import dataclasses
import math

import numpy as np
import pytest
from helpers import assert_points, discrete, ode

import contcanni as cc


def with_events(model, *events):
    return dataclasses.replace(model, events=[{"at": at, "set": changes} for at, changes in events])


@pytest.mark.parametrize(
    ("term", "final"),
    [
        ("heav(t - 10)*heav(20 - t)", 0),
        ("2*heav((t - on)/on)", 2),
        ("if(t > on and t < 2*on, sin(t), 3)", 3),
        ("min(t/on, 1)", 1),
        ("max(0, min(4, t - on, 9))", 4),
        ("heav(mod(t, 2) - 1)*(t < on) + sign(on - t)", -1),
    ],
)
def test_an_analysis_takes_the_equations_after_the_last_step(term, final):
    result = cc.trace(ode(f"p + {term} - x^2", 3, p=9, on=5), "p", (-5, 10))
    assert_points(result, [("LP", -final)])
    assert "after the last step in time" in result.warnings[0]


@pytest.mark.parametrize(
    ("term", "cause"),
    [("sin(t^2)", "time"), ("heav(p*t)", "time"), ("max(0, t)", "time"), ("ran(1)", "noise")],
)
def test_aperiodic_forcing_and_noise_load_but_are_refused_by_an_analysis(term, cause):
    model = ode(f"p - x + a*{term}", 0, a=1)
    with pytest.raises(cc.InputError, match=f"the equation for x: .*{cause}"):
        cc.trace(model, "p", (-1, 1))
    assert cc.trace(model.with_parameters(a=0), "p", (-1, 1)).branches[0].values["x"][-1] == pytest.approx(1)


def test_normal_noise_without_spread_is_its_mean():
    assert_points(cc.trace(ode("normal(p, s) + 1 - x^2", 1, s=0), "p", (-2, 1)), [("LP", -1)])


def test_a_short_pulse_is_not_stepped_over():
    model = ode("1e3*heav(t - 500)*heav(500.001 - t)", 0)
    assert cc.simulate(model, 1e5)["x"][-1] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    "pulse",
    [
        "exp(-((t - 50)/1e-4)^2)/1e-4/sqrt(pi)",
        "1e6/pi/(1 + (1e6*(t - 50))^2)",
        "500*(tanh((t - 5)/1e-4) - tanh((t - 5.001)/1e-4))",
        "heav(sin(t) - 0.99999999)/acos(0.99999999)/20",
    ],
)
def test_a_pulse_that_no_sample_would_hit(pulse):
    assert cc.simulate(ode(pulse, 0), 20 * math.pi)["x"][-1] == pytest.approx(1, rel=1e-6)


def test_a_train_of_short_pulses():
    orbit = cc.simulate(ode("1e3*(mod(t, 7) < 1e-3)", 0), at=[3, 7, 69])
    assert orbit.time.tolist() == [0, 3, 7, 69] and orbit["x"] == pytest.approx([0, 1, 1, 10], rel=1e-6)


def test_smooth_forcing():
    orbit = cc.simulate(ode("cos(t)", 0), 10)
    assert orbit["x"] == pytest.approx(np.sin(orbit.time), abs=1e-7)


def test_events_reset_states_and_parameters_all_at_once():
    model = with_events(ode("p - x", 0, p=1, when=2), ("when", {"x": "p + 4", "p": "x"}), (-1, {"x": 99}))
    before = 1 - math.exp(-2)
    assert cc.simulate(model, at=[2, 3])["x"] == pytest.approx([0, 5, before + (5 - before) / math.e], rel=1e-7)
    orbit = cc.simulate(model, 3)
    assert orbit["x"][orbit.time == 2] == pytest.approx([before, 5], rel=1e-7)


def test_time_and_events_in_a_map():
    model = with_events(discrete("x + t", 0), (2.5, {"x": 100}))
    assert cc.simulate(model, 5)["x"].tolist() == [0, 0, 1, 100, 103, 107]


def test_an_analysis_takes_the_parameters_as_the_events_leave_them():
    model = with_events(ode("k - x^2", 2, p=1, k=3), (9, {"k": "k + p"}), (4, {"k": "2*k"}))
    result = cc.trace(model, "p", (-9, 2))
    assert_points(result, [("LP", -6)])
    assert "at t = 9, where events have set k = 7" in result.warnings[0]
    assert_points(cc.trace(model, "k", (-1, 4)), [("LP", 0)])


@pytest.mark.parametrize(
    "model",
    [
        with_events(ode({"x": "p*y - x", "y": "x - p*y"}, (1, 0), p=1), (3, {"x": "x + 2"})),
        ode({"x": "p*y - x + (t < 2)", "y": "x - p*y"}, (1, 0), p=1),
    ],
)
def test_a_dose_counts_towards_a_conserved_total(model):
    result = cc.trace(model, "p", (0.5, 2))
    assert result.branches[0].values["x"] + result.branches[0].values["y"] == pytest.approx(3, rel=1e-7)
    assert "x + y changes until then" in result.warnings[1]


def test_events_survive_saving(tmp_path):
    model = with_events(ode({"x": "-x", "y": "p"}, (1, 2), p=1), ("2*p", {"x": "y", "y": "x + t"}), (0, {"p": 1.0}))
    orbit = cc.simulate(model, at=[3])
    orbit.save(tmp_path / "orbit.json")
    assert cc.read(tmp_path / "orbit.json").model == model
    cc.export(model, tmp_path / "m.toml")
    assert cc.load(tmp_path / "m.toml").events == model.events


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ('at = "x"\nset = { x = 1 }', "unknown name 'x'"),
        ("at = 1\nset = { z = 1 }", "'z'"),
        ("at = 1", "keys at and set"),
    ],
)
def test_a_bad_event_is_refused_with_its_line(event, message, saved):
    with pytest.raises(cc.InputError, match=f"line 4: event 1: .*{message}"):
        cc.load(saved("m.toml", f'kind = "ode"\n[equations]\nx = "-x"\n[[events]]\n{event}'))


def test_the_phase_portrait_of_a_forced_orbit_has_no_nullclines():
    axes = cc.simulate(ode({"x": "y", "y": "cos(t) - y - x"}, (1, 0)), 5).plot(phase=True)
    assert not any("nullcline" in text.get_text() for text in axes.get_legend().get_texts())


def test_pydstool_gets_the_time():
    assert cc.to_pydstool(ode("t - x", 0)).Rhs(5, {"x000": 3})[0] == 2
