"""Reading delays, integrals and constraints, and refusing by name what is not supported."""

import math

import pytest
import sympy
from helpers import assert_points, ode

import contcanni as cc

WRIGHT = ode("-p*delay(x, 1)*(1 + x)", 0, p=1)
WINDOW = (math.pi / 4) ** 2 / math.sin(math.pi / 4)  # the Hopf point of x' = -p times the mean of x from 1 to 3 ago


def test_a_model_file_is_written_and_read_again(tmp_path):
    model = cc.Model.ode({"x": "-p*y"}, {"p": 0.5}, constraints={"y": "integral(delay(x, s), s, 1, 3)/2 - y"})
    cc.export(model, tmp_path / "m.toml")
    again = cc.load(tmp_path / "m.toml")
    assert again.constraints == model.constraints and "0 = integral(delay(x, s), s, 1, 3)/2 - y" in str(again)
    assert r"\int_{1}^{3} x\left(t - s\right) \, ds" in again.latex
    assert_points(cc.trace(again, "p", (0.1, 2)), [("H", WINDOW)])


def test_sympy():
    (t, s, p), (x, y) = sympy.symbols("t s p"), sympy.symbols("x y", cls=sympy.Function)
    assert dict(cc.Model.ode({x(t).diff(t): -x(t - p)}, {p: 1}).equations) == {"x": "-delay(x, p)"}
    mean = sympy.Eq(y(t), sympy.Integral(x(t - s), (s, 1, 3)) / 2)
    assert_points(
        cc.trace(cc.Model.ode({x(t): -p * y(t)}, {p: 1}, constraints={y(t): mean}), "p", (0.1, 2)), [("H", WINDOW)]
    )
    with pytest.raises(cc.InputError, match="infinite limit"):
        cc.Model.ode({x(t): sympy.Integral(x(t - s), (s, 1, sympy.oo))})


def test_xppaut(saved):
    model = cc.load(saved("m.ode", "par p=1\nx'=-p*y\n0=y+y^3-delay(x,1)\nsolv y=0.1\ninit x=0.1\ndone\n"))
    assert dict(model.start_values) == {"x": 0.1, "y": 0.1} and "XPPAUT would take it as 0" in model.notes[0]
    assert_points(cc.trace(model, "p", (0.1, 2)), [("H", math.pi / 2)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("delay(x, x)", "holds the state x, and state-dependent"),
        ("integral(delay(x, s), s, 0, x)", "limit of an integral holds the state"),
        ("delay(x, t)", "holds the time"),
        ("delay(x, 1)*sin(t)", "no dependence on the time"),
        ("integral(delay(x, s), s, 0, inf)", "infinite limit"),
        ("integral(delay(x, p), p, 0, 1)", "a name of its own"),
        ("integral(x, 0, 1)", "is written integral"),
        ("delay(x)", "is written delay"),
        ("delay(x, p - 1.5)", "is -0.5 at p = 1, and a delay cannot be negative"),
        ("delay(x, (p - 1.5)^2 - 0.01)", "cannot be negative"),
        ("integral(delay(x, s), s, p - 2, p)", "within an integral is -1 at p = 1"),
        ("integral(delay(x, s^2), s, 0, 1)", "linear in the variable"),
        ("integral(delay(x, s)/sqrt(s), s, 0, 1)", "singular"),
        ("integral(heav(s - p)*delay(x, s), s, 0, 1.5)", "passes another kink or a limit"),
        ("delay(x, 1) - x + 0*p", "derivative of an integral over the past"),
    ],
)
def test_refusals_of_equations(text, words):
    with pytest.raises(cc.InputError, match=words):
        cc.trace(ode(text, 0, p=1), "p", (1, 2))


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ({"y": "p*delay(y, 1) + x - y"}, "neutral"),
        ({"y": "z - y", "z": "p*delay(y, 1) + x - z"}, "neutral"),
        ({"y": "x - p"}, "singular everywhere"),
        ({"y": "integral(delay(y, s), s, 0, 1) - x"}, "singular everywhere"),
        ({"y": "x - p + y + z", "z": "2*(y + z) - x"}, "singular everywhere"),
    ],
)
def test_refusals_of_constraints(constraints, words):
    with pytest.raises(cc.InputError, match=words):
        cc.trace(cc.Model.ode({"x": "y - x"}, {"p": 1}, constraints=constraints), "p", (1, 2))


def test_maps_and_events_have_no_delays(saved):
    with pytest.raises(cc.InputError, match="add a state for each earlier value"):
        cc.Model.map({"x": "delay(x, 1)"})
    with pytest.raises(cc.InputError, match="cannot have events"):
        cc.Model.ode({"x": "-delay(x, 1)"}, events=[{"at": 1, "set": {"x": 0}}])
    with pytest.raises(cc.InputError, match="line 5: the constraint for y: a delay holds the state"):
        cc.load(saved("m.toml", 'kind = "ode"\n[equations]\nx = "y"\n[constraints]\ny = "delay(x, y) - y"\n'))


@pytest.mark.parametrize("model", [WRIGHT, cc.Model.ode({"x": "y"}, {"p": 1}, constraints={"y": "y + x - p"})])
def test_what_knows_only_odes_refuses_by_name(model):
    assert "has no proofs for models with" in cc.diagram(model, "p", (1, 1.2), prove=True).proof["reason"]
    for what, call in {
        "exports": lambda: cc.export(model, "m.ode"),
        "continuation by PyCont": lambda: cc.trace(model, "p", (1, 2), engine="pycont"),
        "R0": lambda: cc.r0(model, ["x"]),
        "phase planes": lambda: cc.phase_plane(model),
        "orbit diagrams": lambda: cc.orbit_diagram(model, "p", (1, 2)),
    }.items():
        with pytest.raises(cc.InputError, match=f"has no {what}"):
            call()


def test_a_delayed_definition_is_not_given_its_value_at_rest_along_an_orbit():
    model = cc.Model.ode({"x": "-p*past"}, {"p": 1}, [1], definitions={"past": "delay(x, 1)", "twice": "2*x"})
    orbit = cc.simulate(model, 2)
    assert list(orbit.to_frame()) == ["time", "x", "twice"]
    for call in (lambda: orbit["past"], lambda: orbit.plot(y="past")):
        with pytest.raises(cc.InputError, match="holds a delay"):
            call()
    with pytest.raises(cc.InputError, match="has no formulas"):
        cc.formula(cc.trace(model, "p", (1, 2))["H1"])
