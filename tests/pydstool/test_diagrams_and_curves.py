"""PyCont's own switching of branches, and its curves in two parameters."""

import sys

import numpy as np
import pytest
from helpers import CUSP, LORENZ, ROSENZWEIG, assert_points, census, discrete, hopf, ode, rotation

import contcanni as cc
from contcanni.pydstool import engine
from contcanni.pydstool.loader import pydstool
from contcanni.stationary import engine as default_engine

BOX = (-1, 1)
TAKENS = ode({"x": "y", "y": "p + q*x + x^2 - x*y"}, (-0.3, 0), p=-0.24, q=-0.5)

# name: (model, range, points, a parameter value with how many equilibria and stable ones it has)
DIAGRAMS = {
    "invasion": (ode(ROSENZWEIG, (0.5, 0.25), p=1, nonnegative=True), (0.1, 4), [("BP", 0.5), ("H", 2)], (1, 3, 1)),
    "pitchfork": (ode(LORENZ, (0, 0, 0), p=0.5), (0, 30), [("BP", 1), ("H", 470 / 19), ("H", 470 / 19)], (9, 3, 2)),
    "two folds": (ode("p + x - x^3"), BOX, [("LP", -CUSP), ("LP", CUSP)], (0.1, 3, 2)),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_diagrams(name):
    model, span, points, (value, *counts) = DIAGRAMS[name]
    result = cc.diagram(model, "p", span, engine="pycont")
    assert_points(result, points)
    assert list(census(result, value)) == counts and not result.warnings and result.settings["engine"] == "pycont"
    assert [p.data["pycont"] for p in result.points] == pytest.approx([p.parameters["p"] for p in result.points], 1e-6)


def test_pycont_alone_switches_to_the_cycles_of_a_map(monkeypatch):
    monkeypatch.setattr(default_engine, "departures", lambda *arguments: [])
    switched, switch = [], engine._switched
    monkeypatch.setattr(engine, "_switched", lambda *event: switched.append(switch(*event)) or switched[-1])
    model = discrete("p*x*(1 - x)", 0.5, p=2, nonnegative=True)
    result = cc.diagram(model, "p", (0.5, 3.5), engine="pycont", max_period=4)
    assert_points(result, [("BP", 1), ("PD", 3), ("PD", 1 + 6**0.5)])
    assert [starts[0][0].period for starts in switched] == [1, 2, 4]


# name: (model, type followed, PyCont's class, what is 0 on the curve, its points as (type, p, q))
CURVES = {
    "folds": (
        ode("p - 0.1 + (q - 0.2)*x - x^3", 0.8, q=0.7),
        "LP",
        "FoldCurve",
        "27*(p - 0.1)^2 - 4*(q - 0.2)^3",
        [("CP", 0.1, 0.2)],
    ),
    "Hopf points up to BT": (TAKENS, "H", "HopfCurveOne", "p", [("BT", 0, 0)]),
    "Hopf points through GH": (
        ode(hopf("p - q^2/2", "1 + q^2", cubic="q - 0.3"), (0, 0), q=0),
        "H",
        "HopfCurveOne",
        "p - q^2/2",
        [("GH", 0.045, 0.3)],
    ),
    "folds of a map": (
        discrete("x + (p + q*x - x^3)/4", 0.8, q=0.7),
        "LP",
        "FixedPointFoldCurve",
        "27*p^2 - 4*q^3",
        [("CP", 0, 0)],
    ),
    "flips": (discrete("-(1 + p - q^2/2)*x + x^3", 0, p=-0.1, q=0.5), "PD", "FixedPointFlipCurve", "p - q^2/2", []),
    "tori": (discrete(rotation("1 + p - sin(q)/4", 1), (0, 0), q=0), "NS", "FixedPointNSCurve", "p - sin(q)/4", []),
}


def by_pycont(model, kind):
    start = next(point for point in cc.trace(model, "p", BOX, engine="pycont").points if point.type == kind)
    return cc.curve(start, "q", BOX, engine="pycont")


@pytest.mark.parametrize("name", CURVES)
def test_curves_are_followed_by_pyconts_own_classes(name, monkeypatch):
    model, kind, curve_class, residual, points = CURVES[name]
    pydstool()
    stock, used = sys.modules["PyDSTool.PyCont.Continuation"].Continuation, []
    correct = stock._MoorePenrose
    monkeypatch.setattr(stock, "_MoorePenrose", lambda self, *z: used.append(type(self).__name__) or correct(self, *z))
    result = by_pycont(model, kind)
    values = result.branches[0].values
    assert used.count(curve_class) >= len(values["p"]) - 4 > 10 and np.ptp(values["q"]) >= 0.8 - 1e-9
    assert model.evaluate(residual, values) == pytest.approx(0, abs=1e-6) and not result.warnings
    assert [point.type for point in result.points] == [point[0] for point in points]
    for point, (_, *place) in zip(result.points, points):
        assert list(point.parameters.values()) == pytest.approx(place, abs=1e-7)
        assert [point.data["pycont"], point.data["pycont2"]] == pytest.approx(place, abs=1e-2)


def test_a_point_for_which_pycont_has_no_test_is_a_warning_and_is_not_filled_in():
    result = by_pycont(discrete(rotation("1 + p - q/4", 1, cubic="q - 0.4"), (0, 0), q=0), "NS")
    assert not result.points and "PyCont has no test" in result.warnings[0] and "q = 0.4" in result.warnings[0]


def test_what_pycont_cannot_follow_is_refused_by_name():
    with pytest.raises(cc.ComputationError, match="PyCont has no curve of branch points"):
        by_pycont(ode("x*(p - q - x)", 0, p=-0.5, q=0), "BP")
    with pytest.raises(cc.InputError, match="use the default for limit cycles"):
        cc.diagram(cc.load("rault"), engine="pycont", cycles=True)
    with pytest.raises(cc.InputError, match="use the default for a forced model"):
        cc.diagram(ode("p + cos(t) - x"), "p", BOX, engine="pycont")


def test_the_command_draws_every_branch_of_rault(command, tmp_path):
    code, out, err = command("diagram rault --engine pycont --plot rault.png --json rault.json")
    result, audited = cc.read(tmp_path / "rault.json"), cc.diagram(cc.load("rault"))
    assert (code, err) == (0, "") and "continued by PyCont" in out and (tmp_path / "rault.png").exists()
    assert result["H1"].data["pycont"] == pytest.approx(0.65796027549, rel=1e-7)
    assert [census(result, kappa) for kappa in (0.31, 0.6, 0.9)] == [census(audited, k) for k in (0.31, 0.6, 0.9)]
