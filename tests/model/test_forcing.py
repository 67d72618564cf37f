"""The period of the forcing, and angles, as a model states or implies them."""

import math

import pytest

import contcanni as cc
from contcanni.survey.preparation import prepared


def forced(term, **options):
    return prepared(cc.Model.ode({"x": f"{term} - x"}, {"w": 2, "a": 0}, **options), {"w": (1, 3)})


@pytest.mark.parametrize(
    ("term", "period"),
    [
        ("sin(2*pi*t/365)", 365),
        ("cos(w*t) + sin(3*w*t/2 + 1)", 2 * math.pi),
        ("sin(t)^2", math.pi),
        ("abs(cos(-w*t))*x", math.pi / 2),
        ("t - floor(t)", 1),
        ("mod(floor(t/w), 3)", 6),
        ("tan(t/2)", 2 * math.pi),
        ("(mod(t, 7) < 1e-6)*(w - 2)", 7),
        ("cos(t) + a*sin(sqrt(2)*t)", 2 * math.pi),
        ("heav(t - 3)*sin(t)", 2 * math.pi),
    ],
)
def test_the_least_period_is_inferred(term, period):
    model = forced(term)
    assert model.evaluate(model.forcing_period) == pytest.approx(period)


@pytest.mark.parametrize(
    ("term", "options", "message"),
    [
        ("exp(-t)", {}, "no periodic way.*`simulate` takes it"),
        ("sin(t*x)", {}, "no periodic way"),
        ("cos(w*t) + sin(t)", {}, "no common period throughout the ranges"),
        ("cos(t)", {"forcing_period": 6.2832}, "does not repeat after forcing_period = 6.2832; its period is 2\\*pi"),
        ("(mod(t, 1) < 1e-7)", {"forcing_period": 0.5}, "does not repeat"),
        ("cos(t)", {"forcing_period": "x"}, "forcing_period: unknown name 'x'"),
        ("cos(t)", {"forcing_period": "-w"}, "must be positive"),
        ("cos(t) + ran(1)", {"forcing_period": "2*pi"}, "noise"),
        ("sin(x)", {"angles": ["x"]}, "the equation for x changes when x moves by 6.28"),
        ("x", {"angles": ["y"]}, "angles: unknown state 'y'"),
        ("x", {"angles": 3}, "a list of states"),
        ("x", {"angles": {"x": 0}}, "must be positive"),
        ("x", {"angles": ["x"], "bounds": {"x": (0, 1)}}, "must span a whole one"),
    ],
)
def test_refusals(term, options, message):
    with pytest.raises(cc.InputError, match=message):
        forced(term, **options)


def test_a_map_is_told_the_way_out():
    with pytest.raises(cc.InputError, match="write the map over one whole period"):
        cc.trace(cc.Model.map({"x": "p*x + cos(pi*t)"}, {"p": 0}), "p", (0, 2))


def test_a_stated_period_that_is_not_the_least_gets_a_note():
    assert "already repeats after 2*pi" in forced("cos(t)", forcing_period="4*pi").notes[0]


@pytest.mark.parametrize("extension", ["toml", "ode"])
def test_export_keeps_the_period_and_the_angles(extension, tmp_path):
    model = cc.Model.ode({"θ": "sin(2*pi*θ - ω*t)"}, {"ω": 2}, forcing_period="2*pi/ω", angles={"θ": 1})
    cc.export(model, path := tmp_path / f"model.{extension}")
    again = cc.load(path)
    assert (again.forcing_period, dict(again.angles)) == ("2*pi/ω", {"θ": 1})
