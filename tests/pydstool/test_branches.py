"""The engine `pycont`: PyDSTool continues and detects, and what it misses is said and never filled in."""

import math
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import CUSP, LORENZ, ROSENZWEIG, assert_points, discrete, hopf, ode, rotation

import contcanni as cc
from contcanni.pydstool.engine import MOST_STATES
from contcanni.pydstool.loader import pydstool

CASES = {
    "two folds": (ode("p + x - x^3", 1.3, p=1), (-1, 1), [("LP", -CUSP), ("LP", CUSP)]),
    "invasion and Hopf": (ode(ROSENZWEIG, (0.5, 0.25), p=1, nonnegative=True), (0.1, 4), [("BP", 0.5), ("H", 2)]),
    "pitchfork from the side": (ode(LORENZ, (5, 5, 9), p=10), (0, 30), [("BP", 1), ("H", 470 / 19), ("H", 470 / 19)]),
    "start on the point": (ode(hopf("p"), (0, 0)), (-1, 1), [("H", 0)]),
    "narrow window": (ode(hopf("1e-6 - (p - 0.6)^2"), (0, 0)), (0, 1), [("H", 0.599), ("H", 0.601)]),
    "large and slow": (ode("1e-7*(x*(1 - x/4e9) - p)", 3e9, p=1e8), (0, 2e9), [("LP", 1e9)]),
    "conserved total": (
        ode({"S": "I - p*S*I", "I": "p*S*I - I"}, (1, 3), p=1, nonnegative=True),
        (0.1, 2),
        [("BP", 0.25)],
    ),
    "fold of a map": (discrete("x + p - x^2", 0.5, p=0.25), (-1, 2), [("LP", 0), ("PD", 1)]),
    "torus": (discrete(rotation("p", 1), (0, 0), p=0.5), (0.2, 2), [("NS", 1)]),
    "two types at one place": (discrete({"x": "p*y", "y": "x/2"}, (0, 0), p=1), (1, 3), [("BP", 2), ("PD", 2)]),
    "a kink that is not met": (ode("p - min(x, 5)^2", 1, p=1), (-1, 2), [("LP", 0)]),
    "across the whole disc": (discrete("p*x", 0, p=9000), (-1e4, 1e4), [("PD", -1), ("BP", 1)]),
}


def by_pycont(model, span=None, **options):
    return cc.trace(model, None if span is None else "p", span, engine="pycont", **options)


@pytest.mark.parametrize("name", CASES)
def test_points(name):
    model, span, points = CASES[name]
    result = by_pycont(model, span)
    assert_points(result, points)
    assert not result.warnings and result.settings["engine"] == "pycont"
    for point in result.points:
        assert point.data["pycont"] == pytest.approx(point.parameters["p"], abs=1e-6 * (span[1] - span[0]))


def test_raults_hopf_point_in_full(command, tmp_path):
    code, out, err = command("trace rault --engine pycont --at 0.6 --json saved.json")
    result = cc.read(tmp_path / "saved.json")
    point, (branch,) = result["H1"], result.branches
    assert (code, err) == (0, "") and "0.657960275490" in out and out.startswith("rault: kappa from 0.3 to 1, cont")
    assert point.data["l1"] == pytest.approx(-17.1427, abs=1e-4)
    assert point.data["pycont_state"] == pytest.approx(point.state, rel=1e-7)
    assert branch.ends == ("bound", "range") and branch.values["kappa"][-1] == 1 and 0.6 in branch.values["kappa"]
    assert list(branch.stable) == list(branch.values["kappa"] < point.parameters["kappa"])


def pycont_class(module, name):
    pydstool()
    return getattr(sys.modules[f"PyDSTool.PyCont.{module}"], name)


def test_every_row_is_a_step_of_pyconts_own_corrector(monkeypatch):
    stock, corrected = pycont_class("Continuation", "Continuation"), []
    correct = stock._MoorePenrose

    def recorded(self, X, V):
        outcome = correct(self, X, V)
        corrected.append((type(self).__name__, type(self.gensys).__name__, X[0] * self.parsdict["s000"]))
        return outcome

    monkeypatch.setattr(stock, "_MoorePenrose", recorded)
    rows = by_pycont(ode("p - x - x^3", 0), (-1, 1)).branches[0].values["x"]
    assert {entry[:2] for entry in corrected} == {("EquilibriumCurve", "Vode_ODEsystem")}
    assert set(rows[1:-1]) - {entry[2] for entry in corrected} == {0} and len(rows) > 20


def test_a_point_that_pycont_misses_is_a_warning_and_is_not_filled_in(monkeypatch):
    monkeypatch.setattr(pycont_class("TestFunc", "Hopf_Bor"), "func", lambda self, X, V: np.ones(1))
    result = by_pycont(ode(hopf("p - 0.3"), (0, 0)), (0, 1))
    (warning,) = result.warnings
    assert not result.points and "PyCont detected no point" in warning
    assert float(warning.split("p = ")[1].split(",")[0]) == pytest.approx(0.3, abs=1e-3)
    assert not result.branches[0].stable[-1]


def test_two_crossings_at_one_place_are_warned_of():
    result = by_pycont(ode({"x": "(p - 0.3)*x - x^2", "y": "(p - 0.3)*y - y^2"}, (0, 0)), (0, 1))
    assert not result.points and "PyCont detected no point" in result.warnings[0]


def test_two_types_of_a_flow_at_one_place():
    result = by_pycont(ode(hopf("p - 0.3") | {"z": "z*(p - 0.3 - z)"}, (0, 0, 0)), (0, 1))
    assert_points(result, [("BP", 0.3), ("H", 0.3)])


def test_it_does_not_jump_between_close_branches():
    result = by_pycont(ode("(x - sin(5*p))*(x - sin(5*p) - 1e-3)", 0), (0, 0.5))
    values = result.branches[0].values
    assert not result.points and values["x"] == pytest.approx(np.sin(5 * values["p"]), abs=1e-8)


def test_a_kink_ends_the_branch_with_a_warning():
    result = by_pycont(ode("p - x - max(x - 1, 0)", 0), (0, 3))
    assert result.branches[0].ends == ("range", "border") and result.branches[0].values["p"][-1] == pytest.approx(1)
    assert not result.points and "cannot cross the kink" in result.warnings[0]


@pytest.mark.parametrize(
    "piece",
    ["abs(x - 9)", "mod(x + 7, 5)", "if(x < 3 and p < 9, x, log(-x))", "x*heav(x + 9)*sign(x - 9)", "max(x, -9)"],
)
def test_each_kind_of_kink_is_exported_as_its_smooth_piece(piece):
    model = ode(f"p - 3*x + {piece}", 0)
    values = by_pycont(model, (0, 1)).branches[0].values
    assert model.evaluate(model.equations["x"], values) == pytest.approx(0, abs=1e-9) and np.ptp(values["p"]) == 1


def test_where_the_equations_end_it_says_so():
    result = by_pycont(ode("sqrt(1 - p) - x", 1), (0, 2))
    assert result.branches[0].values["p"].max() == pytest.approx(1, abs=1e-4) and "PyCont cannot" in result.warnings[1]


def test_bad_requests():
    many = {f"x{k}": f"p - x{k}" for k in range(MOST_STATES + 1)}
    with pytest.raises(cc.InputError, match=r"at most 20 states.*has 21"):
        by_pycont(ode(many), (0, 1))
    with pytest.raises(cc.InputError, match="did you mean 'pycont'"):
        cc.trace(cc.load("rault"), engine="PyCont")


def test_it_is_silent_and_repeatable_in_threads_too(capfd):
    def run(seed):
        np.random.seed(seed)  # noqa: NPY002
        return by_pycont(cc.load("rault")).to_json()

    with ThreadPoolExecutor(2) as pool:
        assert len({*pool.map(run, (1, 2)), run(3)}) == 1
    assert np.random.random() == np.random.RandomState(3).random()  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


def swallowed_signal():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        return


def out_of_memory():
    raise MemoryError


@pytest.mark.parametrize(("event", "error"), [(swallowed_signal, KeyboardInterrupt), (out_of_memory, MemoryError)])
def test_pyconts_bare_excepts_swallow_no_interruption(event, error, monkeypatch, interruptible):
    stock, calls = pycont_class("Continuation", "Continuation"), []
    correct = stock._MoorePenrose

    def disturbed(self, X, V):
        calls.append(len(calls) == 3 and event())
        return correct(self, X, V)

    monkeypatch.setattr(stock, "_MoorePenrose", disturbed)
    with pytest.raises(error):
        by_pycont(ode("p - x", 0), (0, math.pi))
    assert len(calls) <= 4 and signal.getsignal(signal.SIGINT) is signal.default_int_handler
