"""Loading PyDSTool and exporting to it."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import discrete, ode

import contcanni as cc
from contcanni.expressions.expression import FUNCTIONS, NOISES
from contcanni.papers import builders

UNTOUCHED = """
import builtins, collections, random, sys, token, warnings
import numpy, scipy, scipy.special, scipy.optimize, scipy.integrate, scipy.io, symengine
def state():
    modules = (builtins, collections, numpy, scipy, scipy.special)
    names = [{k for k, v in vars(m).items() if not isinstance(v, type(sys))} for m in modules]
    seeds = random.getstate(), str(numpy.random.get_state())
    return names, seeds, sys.path[:], sys.meta_path[:], warnings.filters[:], dict(token.tok_name), numpy.geterr()
before = state()
import contcanni as cc
cc.trace(cc.load("rault"))
cc.trace(cc.load("rault"), engine="pycont")
cc.to_pydstool(cc.load("ricker"))
assert state() == before
assert not {"parser", "symbol", "distutils", "defaults", "matplotlib"} & set(sys.modules)
"""


def test_loading_changes_no_global_state_and_prints_nothing(tmp_path):
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", UNTOUCHED], capture_output=True, text=True, cwd=tmp_path
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not list(tmp_path.iterdir())


THEIR_SCRIPT = """
import contcanni
contcanni.import_pydstool()
from PyDSTool import *
from PyDSTool.Toolbox import phaseplane
decay = Generator.Vode_ODEsystem(args(name="a", varspecs={"x": "-x^2"}, ics={"x": 1}, tdata=[0, 3]))
print(f"{decay.compute('orbit')(3)['x']:.4f}", Diff("sin(x)**2", "x"), max(1, 2))
plane = args(name="b", varspecs={"x": "1 - x**2", "y": "x - y"}, xdomain={"x": [0, 3], "y": [0, 3]})
print(f"{phaseplane.find_fixedpoints(Generator.Vode_ODEsystem(plane), n=3, eps=1e-8)[0]['y']:.4f}")
"""


def test_scripts_for_pydstool_itself_run():
    done = subprocess.run([sys.executable, "-c", THEIR_SCRIPT], capture_output=True, text=True)
    assert done.stdout.split() == ["0.2500", "2*Cos(x)*Sin(x)", "2", "1.0000"], done.stderr


def exported_values(model, state):
    generator = cc.to_pydstool(model)
    return generator.Rhs(0, {generator.names[name]: value for name, value in state.items()}, generator.pars)


@pytest.mark.parametrize("name", builders())
def test_generator_gives_the_models_values(name):
    model = cc.load(name)
    state = {name: 0.7 * value for name, value in model.start_values.items()}
    assert list(exported_values(model, state)) == pytest.approx(
        [model.evaluate(text, state) for text in model.equations.values()], rel=1e-12
    )


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in NOISES])
def test_generator_knows_every_function(name):
    arguments = {
        1: "1 + x" if name == "acosh" else "x",
        2: "2, x",
        3: "x > 1 or x != 0.6, log(x), if(x and p, 1, x^2)",
        None: "x, p, 3",
    }
    model = ode(f"{name}({arguments[FUNCTIONS[name][0]]})")
    assert exported_values(model, {"x": 0.6})[0] == pytest.approx(
        model.evaluate(model.equations["x"], {"x": 0.6}), rel=1e-12
    )


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_stock_pycont_runs_on_the_generator():
    generator = cc.to_pydstool(ode("p - 1 - x^2", 1, p=2))
    import PyDSTool

    problem = PyDSTool.ContClass(generator)
    free = generator.names["p"]
    problem.newCurve(
        PyDSTool.args(name="a", type="EP-C", freepars=[free], LocBifPoints=["LP"], MaxNumPoints=40, verbosity=0)
    )
    problem["a"].backward()
    assert problem["a"].getSpecialPoint("LP1")[free] == pytest.approx(1, abs=1e-4)
    assert type(cc.to_pydstool(discrete("p*x"))).__name__ == "MapSystem"


WITHOUT_PYDSTOOL = """
import sys
import contcanni as cc
point = cc.diagram(cc.load("rault"))["H1"]
cc.curve(point, "Rh", (0.02, 0.5))
cc.cycles(point)
print([name for name in sys.modules if name.startswith("PyDSTool")])
"""


def test_the_default_engine_imports_no_pydstool():
    done = subprocess.run([sys.executable, "-c", WITHOUT_PYDSTOOL], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr


def test_results_do_not_depend_on_the_global_random_state():
    results = set()
    for seed in range(3):
        np.random.seed(seed)  # noqa: NPY002
        results.add(cc.diagram(cc.load("rault"), engine="pycont").to_json())
    assert len(results) == 1
