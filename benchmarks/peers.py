"""`simulate` beside SciPy and libRoadRunner at equal error, and a sweep beside a loop over xpplab.

Every time is the median of runs taken in turns. A first run includes loading and compiling the model; a later one does
not. Each peer gets the loosest tolerance at which its error is no greater than contcanni's.
"""

import itertools
import statistics
import tempfile
import time
import warnings
from pathlib import Path

import libsbml
import numpy as np
import roadrunner
import xpplab
from jobs import food_chain
from scipy.integrate import solve_ivp

import contcanni as cc

REPEATS = 5
TIMES = np.linspace(0, 5000, 501)
START = {"x": 0.75, "y": 0.125, "z": 9.75}
B = 2.2  # the orbit is periodic there; a chaotic one would have no error to compare
SETS = np.linspace(0.1, 0.03, 200)
_fresh = itertools.count(1)


def rates(t, states):
    x, y, z = states
    eaten, hunted = 5 * x / (1 + B * x) * y, 0.1 * y / (1 + 2 * y) * z
    return x * (1 - x) - eaten, eaten - hunted - 0.4 * y, hunted - 0.01 * z


def as_sbml(model):
    document = libsbml.SBMLDocument(3, 2)
    sbml = document.createModel()
    for name, value in {**model.parameters, **model.start, **dict.fromkeys(model.definitions, 0)}.items():
        quantity = sbml.createParameter()
        quantity.setId(name)
        quantity.setValue(value)
        quantity.setConstant(name in model.parameters)
    for create, formulas in ((sbml.createAssignmentRule, model.definitions), (sbml.createRateRule, model.equations)):
        for name, text in formulas.items():
            rule = create()
            rule.setVariable(name)
            rule.setMath(libsbml.parseL3Formula(text))
    return libsbml.writeSBMLToString(document)


def unseen_chain():
    """With a term that changes nothing, so that no tool has it compiled already."""
    entries = food_chain(B).to_dict()
    entries["equations"]["z"] += f" + {next(_fresh)}e-200*z"
    return cc.Model.from_dict(entries)


def by_contcanni(model, tolerance):
    return lambda: np.column_stack(list(cc.simulate(model, at=TIMES).values.values()))


def by_scipy(method):
    def tool(model, tolerance):
        options = {"method": method, "t_eval": TIMES, "rtol": tolerance, "atol": tolerance / 1000}
        return lambda: solve_ivp(rates, TIMES[[0, -1]], list(START.values()), **options).y.T

    return tool


def by_roadrunner(model, tolerance):
    runner = roadrunner.RoadRunner(as_sbml(model))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerance, tolerance / 1000

    def run():
        runner.resetAll()
        return np.array(runner.simulate(0, TIMES[-1], len(TIMES), list(START)))

    return run


def timed(work):
    begin = time.process_time()
    result = work()
    return time.process_time() - begin, result


def first_and_later(tool, tolerance):
    loading, run = timed(lambda: tool(unseen_chain(), tolerance))
    return loading + timed(run)[0], timed(run)[0]


def simulations():
    exact = by_scipy("DOP853")(None, 3e-14)()

    def error(tool, tolerance):
        return np.abs(tool(food_chain(B), tolerance)() / exact - 1).max()

    ours, tools = error(by_contcanni, None), {"contcanni": (by_contcanni, None)}
    peers = {f"solve_ivp, {method}": by_scipy(method) for method in ("DOP853", "LSODA")}
    for name, tool in (peers | {"libRoadRunner": by_roadrunner}).items():
        tolerances = 10 ** -np.arange(7, 13.6, 0.5)
        tools[name] = tool, next((tolerance for tolerance in tolerances if error(tool, tolerance) <= ours), 3e-14)
    turns = np.array([[first_and_later(*entry) for entry in tools.values()] for _ in range(REPEATS)])
    print("| tool | error | first run (s) | later run (s) |\n" + "| --- " * 4 + "|")
    for (name, entry), (first, later) in zip(tools.items(), np.median(turns, axis=0)):
        print(f"| {name} | {error(*entry):.0e} | {first:.2g} | {later:.2g} |")


def our_sweep(model, folder):
    table = cc.sweep(model, grid={"Rh": SETS}, workers=1, progress=False).to_frame()
    return table[table["type"] == "H"].set_index("Rh")["kappa"].to_dict()


def their_sweep(model, folder):
    """Each set starts from the equilibrium of the one before, and goes both ways."""
    cc.export(model, path := Path(folder, "model.ode"))
    engine, found, start = xpplab.load(path), {}, model.start_values
    limits = {"parmin": model.range[0], "parmax": model.range[1], "dsmax": 0.02, "dsmin": 1e-8, "nmax": 2000}
    for value in SETS:
        for step in (0.01, -0.01):
            engine.auto.reset()
            engine.parameters.update({"kappa": model.values["kappa"], "Rh": value})
            engine.initial_conditions.update(start)
            rows = engine.auto.equilibria("kappa", ds=step, **limits)
            found.update((value, row.value) for row in rows if row.type == "HB")
        start = dict(rows[0].u0)
    engine.close()
    return found


def sweeps():
    model = cc.load("rault")
    with tempfile.TemporaryDirectory() as folder:
        turns = [[timed(lambda f=f: f(model, folder)) for f in (our_sweep, their_sweep)] for _ in range(3)]
    print("\n| tool | time (s) | sets with a Hopf point |\n" + "| --- " * 3 + "|")
    for name, runs in zip(("contcanni", "a loop over xpplab"), zip(*turns)):
        print(f"| {name} | {statistics.median(seconds for seconds, _ in runs):.2g} | {len(runs[0][1])} |")
    ours, theirs = (found for _, found in turns[0])
    print(f"\nThey differ by up to {max(abs(theirs[key] / ours[key] - 1) for key in ours.keys() & theirs):.0e}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    simulations()
    sweeps()
