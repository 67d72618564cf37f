"""The compiled step, against the same formulas on numbers and against exact orbits."""

import math

import numpy as np
import pytest
from helpers import ROSENZWEIG, ode

import contcanni as cc
from contcanni.arrays import numerical_work
from contcanni.linear import solve_each
from contcanni.simulation import pipeline, stepper
from contcanni.simulation.integration import ROUGHLY, integrate
from contcanni.simulation.methods import EXPLICIT, STIFF
from contcanni.simulation.stepper import LENGTH, PASSED, STATES, TIME, Stepper, new_table
from contcanni.systems.kinds import system_of
from contcanni.systems.logarithmic import LogFlow, lasting_positive

METHODS = pytest.mark.parametrize("method", [EXPLICIT, STIFF], ids=["explicit", "stiff"])
EXCHANGE = {"x": "sin(y - x) + 0.3*y - 0.2*x", "y": "0.2*x - 0.3*y + tanh(x - y)"}


def attempt(model, method, length, tolerance=1e-6, is_compiled=True):
    """The row after one attempt from the model's start."""
    system, z = system_of(model, {}), np.array(list(model.start_values.values()))
    with numerical_work():
        flow = LogFlow(system, lasting_positive(system, z))
        table, step = new_table(flow, flow.to_logs(z[None]), np.ones(len(z)), tolerance), Stepper(flow, method)
        assert step.is_compiled
        table[:, LENGTH], step.is_compiled, after = length, is_compiled, np.empty_like(table)
        step(table, after)
    return after[0]


@METHODS
@pytest.mark.parametrize(
    "model",
    [
        ode(ROSENZWEIG, (1, 0.5), p=3, nonnegative=True),
        ode(EXCHANGE, (1, -2)),
        ode({"x": "if(x > 0 and y < 1 or x > 3, sqrt(x), -x)", "y": "min(x, y) - abs(y) + mod(x, 0.3)"}, (0.5, 0.2)),
        ode({"x": "x*(1 - exp(-y)) - erf(x)", "y": "atan2(x, y) + log1p(x) - y^1.5"}, (0.5, 0.2), nonnegative=True),
    ],
    ids=["logarithms", "exchange", "kinks", "functions"],
)
def test_the_compiled_step_is_the_step_on_numbers(model, method):
    compiled, plain = (attempt(model, method, 0.01, 1e-3, is_compiled) for is_compiled in (True, False))
    assert compiled[PASSED] == 0.01 and compiled == pytest.approx(plain, rel=1e-9)


@METHODS
def test_the_error_of_one_step_falls_by_the_order_of_the_method(method):
    model, length = ode("-x^2 - 1", 0.0), 0.4 if method is EXPLICIT else 0.05
    coarse, fine = (abs(attempt(model, method, h, 1)[STATES] + math.tan(h)) for h in (length, length / 2))
    assert math.log2(coarse / fine) > method.order + 0.5


@METHODS
@pytest.mark.parametrize("equation", ["-x^2 - 100", "sqrt(x - 0.9) - 50"], ids=["inaccurate", "undefined"])
def test_a_bad_step_changes_only_its_length(method, equation):
    row = attempt(ode(equation, 1.0), method, 0.1)
    assert (row[TIME], row[PASSED], row[STATES]) == (0, 0, 1) and row[LENGTH] < 0.1


def test_no_function_of_a_step_is_a_large_tree(monkeypatch):
    """SymEngine compares x - y with y - x as trees, and with all twelve stages in one it would never finish."""
    sizes, native = [], pipeline.native

    def tree(formula, known):
        if formula not in known:
            known[formula] = 1 + sum(tree(arg, known) for arg in formula.args)
        return known[formula]

    def measured(inputs, outputs, optimise):
        sizes.append(max(tree(output, {}) for output in outputs))
        assert sizes[-1] < 200_000
        return native(inputs, outputs, optimise)

    monkeypatch.setattr(pipeline, "native", measured)
    stepper._compiled.cache_clear()
    attempt(ode(EXCHANGE, (1, -2)), EXPLICIT, 0.01)
    assert 1 < len(sizes) < 7


@pytest.mark.parametrize("size", [2, 20, 60])
def test_a_ring_is_as_accurate_whether_or_not_its_step_is_compiled(size):
    """Its first Fourier mode decays and turns at the rates 1 - exp(-2πi/size)."""
    wave = np.exp(2j * math.pi * np.arange(size) / size)
    model = ode({f"x{k}": f"x{(k - 1) % size} - x{k}" for k in range(size)}, wave.real)
    orbit = cc.simulate(model, at=[0.3, 1.7])
    exact = (wave * np.exp((wave[-1] - 1) * orbit.time[:, None])).real
    assert np.column_stack(list(orbit.values.values())) == pytest.approx(exact, abs=1e-8)


def test_a_rough_orbit_changes_to_the_stiff_step():
    system = system_of(ode({"x": "-x", "y": "1e7*(x - y)"}, (1, 0)), {})
    with numerical_work():
        run = integrate(system, np.array([1.0, 0.0]), 3, 2000, ROUGHLY)
    assert run.stopped is None and run.points[-1] == pytest.approx([math.exp(-3)] * 2, rel=1e-3)


def test_events_are_checked_once_however_many_there_are(monkeypatch):
    from contcanni.model import model as models

    events = [{"at": k + 1, "set": {"u": (k + 1) % 2}} for k in range(40)]
    model, checked, as_reset = cc.Model.ode({"x": "u - x"}, {"u": 0}, {"x": 0}, events=events), [], models.as_reset
    monkeypatch.setattr(models, "as_reset", lambda *entry: checked.append(entry) or as_reset(*entry))
    assert cc.simulate(model, 40)["x"][-1] == pytest.approx(1 / (1 + math.exp(-1)), rel=1e-8)
    assert len(checked) <= 3 * len(events)


@pytest.mark.parametrize(("count", "size"), [(3, 3), (600, 2), (600, 4), (600, 7)])
def test_many_small_systems_are_solved_with_pivoting(count, size):
    both = np.random.default_rng(0).normal(size=(count, size, size + 2))
    both[:, 0, 0] = 0
    exact = np.linalg.solve(both[..., :size], both[..., size:])
    assert solve_each(np.asfortranarray(both)) == pytest.approx(exact, rel=1e-6)
