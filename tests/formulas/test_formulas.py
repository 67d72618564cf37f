"""Derived thresholds against the known ones, at values far from those that they were derived at."""

import json

import numpy as np
import pytest
from helpers import LORENZ, discrete, ode
from matplotlib.mathtext import MathTextParser

import contcanni as cc
from contcanni.analysis import formula as checking
from contcanni.expressions.parser import parse
from contcanni.expressions.typesetting import latex
from contcanni.formulas.derivation import Candidate

PREY = {"N": "N*(1 - N/p) - a*N*P/(1 + N)", "P": "a*N*P/(1 + N) - d*P"}
SEIR = {"S": "m - m*S - p*S*I", "E": "p*S*I - (m + s)*E", "I": "s*E - (m + g)*I"}
SIRS = {"S": "w*R - p*S*I", "I": "p*S*I - g*I", "R": "g*I - w*R"}
STOCK = {"x": "p*y*exp(-b*y) + (1 - m)*x", "y": "m*x + (1 - n)*y"}
KNOWN = {
    "enrichment": (ode(PREY, nonnegative=True, a=3, d=1), (0.1, 4), "H1", "(a + d)/(a - d)"),
    "R0 = 1": (ode(SEIR, nonnegative=True, m=0.02, s=0.3, g=0.2), (0.05, 2), "BP1", "(m + s)*(m + g)/s"),
    "a conserved total": (ode(SIRS, ["N - 0.1", 0.1, 0], 1, True, g=0.5, w=0.1, N=2), (0.1, 2), "BP1", "g/N"),
    "three states": (
        ode(LORENZ | {"x": "s*(y - x)", "z": "x*y - b*z"}, s=10, b=2.5),
        (2, 30),
        "H1",
        "s*(s + b + 3)/(s - b - 1)",
    ),
    "a quadratic": (ode("p + a*x - x^3", a=2), (0, 3), "LP1", "2*(a/3)^1.5"),
    "a kink": (ode("p - a*x - max(x - b, 0)", a=2, b=0.3), (0, 3), "BC1", "a*b"),
    "a root": (ode("p - x + a*sqrt(x)", nonnegative=True, a=1), (-1, -0.01), "LP1", "-a^2/4"),
    "Ricker": (discrete("x*exp(p*(1 - x/K))", nonnegative=True, K=3), (0.5, 2.3), "PD1", "2"),
    "Ricker in stages": (discrete(STOCK, nonnegative=True, b=2, m=0.5, n=0.5), (1, 40), "NS1", "n*exp((m + n)/(m*n))"),
    "Hassell": (discrete("p*x/(1 + a*x)^b", nonnegative=True, a=0.3, b=4), (2, 20), "PD1", "(b/(b - 2))^b"),
    "in an exponent": (discrete("R*x*exp(-p*T - x)", nonnegative=True, R=3, T=2), (0.1, 2), "BP1", "log(R)/T"),
    "a cycle's flip": (discrete("a*p*x*(1 - x)", a=1), (2.9, 3.5), "PD2", "(1 + sqrt(6))/a"),
    "a parameter that is zero": (ode("x*(1 - x) - p + i*x", i=0), (0, 1), "LP1", "(1 + i)^2/4"),
    "round values that hide a factor": (ode("x*(p - a)*(p - a + b - 1 + 2) - x^2", a=1, b=1), (0, 2), "BP1", "a"),
}


def point_of(model, span, label):
    return cc.diagram(model, "p", span, max_period=2, prove=False)[label]


@pytest.mark.parametrize("name", KNOWN)
def test_the_known_formula_is_derived(name):
    model, span, label, known = KNOWN[name]
    found, random = cc.formula(point_of(model, span, label)), np.random.default_rng(1)
    values = {key: (value or 0.2) * random.uniform(0.7, 1.4, 9) for key, value in model.values.items()}
    values["p"] = model.evaluate(known, values) * np.ones(9)
    assert model.evaluate(found.value, values) == pytest.approx(values["p"], rel=1e-12)
    here, beside = (model.evaluate(found.condition, values | {"p": values["p"] * k}) for k in (1, 1.01))
    assert (np.abs(here) < 1e-9 * np.abs(beside)).all()
    assert (found.states, found.zeros, found.warnings) == ([], [], []) and found.sets > 10 and found.worst < 1e-11
    MathTextParser("path").parse(f"${found.latex}$")


def test_the_budworms_fold_is_a_condition():
    model = ode("p*x*(1 - x/K) - x^2/(1 + x^2)", nonnegative=True, K=10)
    found, x = cc.formula(point_of(model, (0.05, 1), "LP1")), np.array([1.2, 2, 7])
    on_curve = {"p": 2 * x**3 / (1 + x**2) ** 2, "K": 2 * x**3 / (x**2 - 1)}
    here, beside = (model.evaluate(found.condition, on_curve | {"K": on_curve["K"] * k}) for k in (1, 1.01))
    assert found.value is None and not found.states and (np.abs(here) < 1e-9 * np.abs(beside)).all()


def test_rault():
    result = cc.trace(model := cc.load("rault"))
    extinction, hopf = map(cc.formula, result)
    assert model.evaluate(extinction.value) == pytest.approx(209 / 384) and "alpha" in extinction.value
    assert hopf.value is None and hopf.states and "could not be eliminated" in str(hopf)
    along, row = model.evaluate(hopf.condition, result.branches[0].values), result["H1"].row
    assert along[row - 1] * along[row + 1] < 0 and abs(along[row]) < 1e-9 * np.abs(along).max()


def test_a_zero_that_the_formula_needs_is_stated():
    found = cc.formula(point_of(ode("x*(p - a*x - b) + i", i=0, a=1, b=0.4), (0, 1), "BP1"))
    assert (found.value, found.zeros) == ("b", ["i"]) and "for i = 0" in str(found)


def test_a_formula_that_fails_its_check_is_not_shown(monkeypatch):
    lucky = Candidate(parse("p*d - 2"), parse("2/d"))
    monkeypatch.setattr(checking.Derivation, "candidates", lambda self: [lucky])
    with pytest.raises(cc.ComputationError, match="could be derived and checked"):
        cc.formula(point_of(*KNOWN["enrichment"][:3]))


def test_what_it_cannot_take():
    fold = point_of(ode("p - a*besselj(0, x) - x^2/9", a=1), (0.9, 1.1), "LP1")
    with pytest.raises(cc.ComputationError, match="no rule for the function besselj"):
        cc.formula(fold)
    cusp = cc.curve(point_of(*KNOWN["a quadratic"][:1], (-3, 3), "LP1"), "a", (-1, 3))["CP1"]
    for call in (cc.formula, cc.sensitivity):
        for wrong, message in (("H1", "takes a point"), (cusp, "a curve in two parameters")):
            with pytest.raises(cc.InputError, match=message):
                call(wrong)


def test_latex():
    expected = r"- \frac{\left(a + \mu_{1}\right)^{2}}{3 K_{\mathrm{cap}}}"
    expected += r" + \sqrt{1 \cdot 10^{-7} x} - \ln\left(\mathrm{Rh}\right)"
    assert latex(parse("-((a + mu1)^2/(3*K_cap)) + sqrt(1e-7*x) - log(Rh)")) == expected


@pytest.mark.parametrize("name", KNOWN)
def test_sensitivities_are_the_known_formulas_derivatives(name):
    model, span, label, known = KNOWN[name]
    found, value = cc.sensitivity(point_of(model, span, label)), model.evaluate(known)
    slopes = {
        key: (model.evaluate(known, {key: x + 1e-6}) - model.evaluate(known, {key: x - 1e-6})) / 2e-6
        for key, x in model.values.items()
        if key != "p"
    }
    assert found.derivatives == pytest.approx(slopes, rel=1e-6, abs=1e-9)
    assert found.elasticities == pytest.approx({k: s * model.values[k] / value for k, s in slopes.items()}, abs=1e-6)
    sizes = np.abs(list(found.elasticities.values()))
    assert (np.diff(sizes) < 1e-8).all() and list(found.derivatives) == list(found.elasticities)


def test_sensitivity_through_derived_parameters_and_its_bars():
    found = cc.sensitivity(cc.trace(cc.load("rault"))["BP1"])
    expected = {"alpha": -1, "epsilon": -1, "d2": -1, "mu2": 1, "e": 0, "Nh": 0}
    assert {name: found.elasticities[name] for name in expected} == pytest.approx(expected, abs=1e-10)
    assert [bar.get_width() for bar in found.plot().patches] == list(found.elasticities.values())


def test_sensitivities_that_do_not_exist_are_said_not_to():
    found = cc.sensitivity(point_of(ode("x*(p - a*x) + i", i=0, a=1), (-1, 1), "BP1"))
    assert np.isnan([found.derivatives["i"], found.elasticities["a"]]).all() and found.derivatives["a"] == 0
    assert "no elasticities" in found.warnings[0] and found.warnings[1].endswith("changes: i")
    crossing = cc.sensitivity(point_of(ode("(x - a)*(x - p) + i", i=0, a=0.4), (-1, 1), "BP1"))
    assert crossing.derivatives["a"] == pytest.approx(1) and np.isnan(crossing.derivatives["i"])


def test_the_commands(command, tmp_path):
    code, out, _ = command("formula rault --from BP1 --json -")
    assert code == 0 and json.loads(out)["value"].startswith("mu2*(Kcap + Rh)")
    code, out, _ = command("sensitivity rault --from H1 --plot bars.png --csv s.csv")
    assert code == 0 and "alpha (derived)" in out and (tmp_path / "bars.png").exists()
    code, _, error = command("formula rault")
    assert code == 2 and "--from: BP1, H1" in error
