"""The benchmark problems, as each tool is best asked them. A case returns (work, describe).

`work()` is what is timed, and `describe(result)` gives the number of points and the error. A third
function, if given, prepares each repeat and is not timed.
"""

import atexit
import contextlib
import io
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np

import contcanni as cc

RAULT_HOPF = 0.657960275490085
RAULT_PERIOD = 12.9549265861  # at kappa = 1
RAULT_CURVE_END = 3 / 13  # Rh on the Hopf curve at kappa = 1
RICKER_TORUS = math.exp(4) / 2
STOCK_POINTS = 100


def relative_error(values, exact):
    return min((abs(value / exact - 1) for value in values), default=exact * math.inf)


def chain(n):
    equations = {"x0": f"r/(1 + x{n - 1}^8) - x0", **{f"x{i}": f"x{i - 1} - x{i}" for i in range(1, n)}}
    return cc.Model.ode(equations, {"r": 2}, dict.fromkeys(equations, 1), free="r", range=(0.2, 6))


def chain_hopf(n):
    share = math.cos(math.pi / n) ** -n / 8
    return (share / (1 - share)) ** (1 / 8) / (1 - share)


def brusselator(states):
    """On a row of cells with fixed ends, in a domain of length 1."""
    cells = states // 2

    def spreading(name, k, edge):
        left, right = (f"{name}{j}" if 0 <= j < cells else edge for j in (k - 1, k + 1))
        return f"D{name}*{(cells + 1) ** 2}*({left} - 2*{name}{k} + {right})"

    equations = {}
    for k in range(cells):
        equations[f"u{k}"] = f"{spreading('u', k, 'A')} + A - (B + 1)*u{k} + u{k}^2*v{k}"
        equations[f"v{k}"] = f"{spreading('v', k, 'B/A')} + B*u{k} - u{k}^2*v{k}"
    start = {name: 2 if name[0] == "u" else 2.1 for name in equations}
    return cc.Model.ode(equations, {"B": 4, "A": 2, "Du": 0.008, "Dv": 0.004}, start, free="B", range=(4, 6.5))


def brusselator_hopfs(states):
    cells = states // 2
    return [5 + 0.012 * (2 * (cells + 1) * math.sin(k * math.pi / 2 / (cells + 1))) ** 2 for k in (1, 2, 3)]


def at_rest(model):
    """The model started on its equilibrium, which the other tools need."""
    branch = cc.trace(model, at=[model.values[model.free]], progress=False).branches[0]
    row = np.flatnonzero(branch.values[model.free] == model.values[model.free])[0]
    return model.with_start({name: branch.values[name][row] for name in model.states})


BRANCHES = {
    "Rault branch": (lambda: at_rest(cc.load("rault")), RAULT_HOPF, 0.02),
    "Ricker branch": (lambda: at_rest(cc.load("ricker")), RICKER_TORUS, 2.0),
    "chain of 30": (lambda: chain(30), chain_hopf(30), 0.2),
    "chain of 300": (lambda: chain(300), chain_hopf(300), 0.2),
}
CASES = [
    *("Rault branch", "Ricker branch", "Rault diagram", "Rault Hopf curve", "Rault cycles", "Oregonator cycles"),
    *("chain of 30", "chain of 300"),
]
OREGONATOR_PERIOD = 302.858044  # at p = 1
ACCURATE = 1e-10


def oregonator():
    equations = {"x": "77.27*(y - x*y + x - 8.375e-6*x^2)", "y": "(-y - x*y + p*z)/77.27", "z": "0.161*(x - z)"}
    model = cc.Model.ode(equations, {"p": 0.3}, [83000, 0.3, 83000], nonnegative=True, free="p", range=(0.3, 1))
    return at_rest(model)


def long_sum(terms):
    equation = " + ".join(f"{(1 + k / terms) / terms:.6g}*exp(-{k / terms:.6g}*x)" for k in range(terms))
    return cc.Model.ode({"x": f"{equation} - p*x"}, {"p": 1}, {"x": 1}, free="p", range=(0.5, 2))


def long_product(factors):
    product = "*".join(f"(1 + {k / 1000}*x + y/{k + 50})" for k in range(1, factors + 1))
    equations = {"x": f"p*x - y - x*(x^2 + y^2)*{product}", "y": "x + p*y"}
    return cc.Model.ode(equations, {"p": -1}, [0, 0], free="p", range=(-1, 1))


# Each is built and traced once, at two sizes.
GROWING = {"Brusselator": (brusselator, 200, 2000), "sum": (long_sum, 1000, 10_000), "product": (long_product, 10, 100)}


def contcanni(case):
    if case in BRANCHES:
        model, exact = BRANCHES[case][0](), BRANCHES[case][1]
        return (
            lambda: cc.trace(model, progress=False),
            lambda r: (len(r.branches[0]), relative_error([p.parameters[model.free] for p in r.points], exact)),
        )
    if case == "Rault diagram":
        model = cc.load("rault")
        return (
            lambda: cc.diagram(model, prove=False, progress=False),
            lambda r: (sum(map(len, r.branches)), relative_error([p.parameters["kappa"] for p in r], RAULT_HOPF)),
        )
    if case == "Oregonator cycles":
        point = cc.trace(oregonator())["H1"]
        return (
            lambda: cc.cycles(point, max_period=1000, progress=False).branches[0],
            lambda branch: (len(branch), relative_error(branch.period[-1:], OREGONATOR_PERIOD)),
        )
    hopf = cc.trace(cc.load("rault"))["H1"]
    if case == "Rault Hopf curve":
        return (
            lambda: cc.curve(hopf, "Rh", (0.02, 0.5), progress=False).branches[0],
            lambda branch: (len(branch), relative_error(branch.values["Rh"][-1:], RAULT_CURVE_END)),
        )
    return (
        lambda: cc.cycles(hopf, progress=False).branches[0],
        lambda branch: (len(branch), relative_error(branch.period[-1:], RAULT_PERIOD)),
    )


def _curve_error(kappa, half):
    """The other tools do not land on kappa = 1, so their last rows are interpolated to it."""
    near = np.argsort(np.abs(np.array(kappa) - 1))[:4]
    return relative_error([np.polyfit(np.array(kappa)[near] - 1, np.array(half)[near], 3)[-1]], RAULT_CURVE_END)


def pycont(case):
    """Stock PyCont on the exported generator, with default tolerances."""
    if "cycles" in case:
        return "needs a compiler"
    if case in ("Rault diagram", "chain of 300"):
        return "has no search" if "diagram" in case else "bialternate matrix of 16 GB"
    build, exact, step = BRANCHES.get(case, BRANCHES["Rault branch"])
    model = build()
    generator = cc.to_pydstool(model)
    import PyDSTool

    free, kind = generator.names[model.free], "NS" if model.kind == "map" else "H"

    def follow(problem, points, both_ways=False, **options):
        np.random.seed(1)  # noqa: NPY002  (PyCont draws from the global generator; this seed finds the Hopf point)
        settings = {
            "MaxNumPoints": points,
            "MaxStepSize": step / 2,
            "StepSize": step / 2,
            "SaveEigen": True,
            "verbosity": 0,
        }
        with contextlib.redirect_stdout(io.StringIO()):
            problem.newCurve(PyDSTool.args(force=True, **settings, **options))
            curve = problem[options["name"]]
            curve.forward()
            if both_ways:
                curve.backward()
        return curve

    problem, points = PyDSTool.ContClass(generator), 8 if case == "chain of 30" else STOCK_POINTS // 2
    branch = {"name": "branch", "type": "FP-C" if model.kind == "map" else "EP-C", "freepars": [free]}
    branch["LocBifPoints"] = ["BP", "LPC", "PD", "NS"] if model.kind == "map" else ["BP", "LP", "H"]
    if case == "chain of 30":
        exact = math.nan  # a point takes seconds, so only a few steps are timed, short of the Hopf point
    if case in BRANCHES:
        return (
            lambda: follow(problem, points, True, **branch).sol,
            lambda sol: (len(sol), relative_error([p[free] for p in sol.bylabel(kind) or ()], exact)),
        )
    follow(problem, points, True, **branch)
    second = generator.names["Rh"]
    options = {"name": "curve", "type": "H-C2", "freepars": [free, second], "initpoint": "branch:H1"}
    return (
        lambda: follow(problem, 45, True, **options).sol,
        lambda sol: (len(sol), _curve_error(sol[free], sol[second])),
    )


def xpplab(case, **tolerances):
    """XPPAUT's AUTO. Loading the file is not timed, as compiling is not for contcanni."""
    import xpplab

    build, exact, step = BRANCHES.get(case, BRANCHES["Rault branch"])
    model = oregonator() if case == "Oregonator cycles" else build()
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    cc.export(model, Path(folder, "model.ode"))
    engine = xpplab.load(Path(folder, "model.ode"))
    low, high = model.range
    # AUTO knows no bounds, so it is stopped just past the extinction that ends contcanni's branch.
    if case != "Rault diagram":
        low = {"rault": 0.54, "ricker": 0.45}.get(model.name, low)
    limits = {"parmin": low, "parmax": high, "dsmax": step, "dsmin": 1e-8, "nmax": 2000, **tolerances}

    def both_ways():
        engine.auto.reset()
        engine.initial_conditions.update(model.start_values)
        engine.parameters[model.free] = model.values[model.free]
        up = engine.auto.equilibria(model.free, from_equilibrium=False, ds=step / 2, **limits)
        engine.initial_conditions.update(model.start_values)
        engine.parameters[model.free] = model.values[model.free]
        return [*up, *engine.auto.equilibria(model.free, from_equilibrium=False, ds=-step / 2)]

    def hopf_error(rows):
        return len(rows), relative_error([p.value for p in rows if p.type == "HB"], exact)

    if case in BRANCHES or case == "Rault diagram":
        return both_ways, hopf_error

    hopf = None

    def find_hopf():
        nonlocal engine, hopf
        engine.close()
        engine = xpplab.load(Path(folder, "model.ode"))
        engine.auto.set(ntst=100)
        steps = {"dsmin": 1e-3} if model.name else {"dsmax": 2000, "normmax": 1e7}  # the Oregonator's x is near 1e5
        hopf = engine.auto.equilibria(model.free, ds=0.01, **limits | steps).first("HB")

    def from_hopf(*runs):
        return [row for action, options in runs for row in engine.auto.continue_from(hopf, action, **options)]

    def curve_error(rows):
        return len(rows), _curve_error([p.value for p in rows], [p.value2 for p in rows])

    if case == "Rault Hopf curve":
        runs = [("two-parameter", {"second": "Rh", "ds": ds, "parmin": 0.513}) for ds in (0.01, -0.01)]
        return lambda: from_hopf(*runs), curve_error, find_hopf

    def period_error(rows):
        near = sorted(rows, key=lambda p: abs(p.value - 1))[:5]
        if not near or abs(near[0].value - 1) > 0.05:
            return math.nan
        period = np.polyfit([p.value - 1 for p in near], [p.period for p in near], 4)[-1]
        return relative_error([period], RAULT_PERIOD if model.name else OREGONATOR_PERIOD)

    return lambda: from_hopf(("periodic", {})), lambda rows: (len(rows), period_error(rows)), find_hopf


def accurate_xpplab(case):
    """At the loosest of its tolerances that brings the point to ACCURATE."""
    errors = []
    for power in range(8, 13):
        work, describe = xpplab(case, **dict.fromkeys(("epsl", "epsu", "epss"), 10.0**-power))
        errors.append(describe(work())[1])
        if errors[-1] <= ACCURATE:
            return work, describe
    return f"at best {min(errors):.0e}"


TOOLS = {"contcanni": contcanni, "stock PyCont": pycont, "xpplab": xpplab, "xpplab, to 1e-10": accurate_xpplab}


def tools_for(case):
    """On curves and cycles the peers' rows are interpolated, which would hide a smaller error."""
    return [name for name, tool in TOOLS.items() if tool is not accurate_xpplab or case in BRANCHES]
