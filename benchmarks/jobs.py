"""The seven jobs that people sit through: `python benchmarks/jobs.py [--against FOLDER] [JOB ...]`.

Each run has a process of its own, so compiling is timed and nothing is cached. Imports are not timed. With `--against`,
the runs take turns with those of another copy of contcanni, such as an earlier release.
"""

import argparse
import os
import pkgutil
import statistics
import subprocess
import sys
import time
import warnings
from importlib import import_module
from pathlib import Path

import contcanni as cc

REPEATS = 5


def food_chain(b=3.0):
    """Hastings and Powell's, which is chaotic at b = 3."""
    return cc.Model.ode(
        {"x": "x*(1 - x) - f1*y", "y": "f1*y - f2*z - 0.4*y", "z": "f2*z - 0.01*z"},
        {"b": b},
        start={"x": 0.75, "y": 0.125, "z": 9.75},
        definitions={"f1": "5*x/(1 + b*x)", "f2": "0.1*y/(1 + 2*y)"},
        nonnegative=True,
    )


def simulate():
    return cc.simulate(food_chain(), 5000)


def phase_plane():
    equations = {"N": "N*(1 - N/K) - a*N*P/(1 + N)", "P": "a*N*P/(1 + N) - d*P"}
    return cc.phase_plane(cc.Model.ode(equations, {"K": 3, "a": 3, "d": 1}, nonnegative=True))


def orbit_diagram():
    equations = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}
    return cc.orbit_diagram(cc.Model.ode(equations, {"c": 2.5}, start=[1, 1, 1]), "c", (2.5, 6))


def cycles():
    return cc.diagram(food_chain(2), "b", (2, 2.5), cycles=True)


def seasons():
    measles = cc.Model.ode(
        {"S": "mu - infection - mu*S", "E": "infection - (mu + alpha)*E", "I": "alpha*E - (mu + gamma)*I"},
        {"b0": 1800, "b1": 0.02, "mu": 0.02, "alpha": 35.84, "gamma": 100},
        start={"S": 0.06, "E": 5e-4, "I": 2e-4},
        definitions={"infection": "b0*(1 + b1*cos(2*pi*t))*S*I"},
        nonnegative=True,
    )
    return cc.diagram(measles, "b1", (0, 0.25))


def plane():
    equations = {"x": "x - x*y/(1 + alpha*x) - 0.01*x^2", "y": "-y + x*y/(1 + alpha*x) - delta*y^2"}
    bazykin = cc.Model.ode(equations, {"alpha": 0.42, "delta": 0.02}, nonnegative=True)
    return cc.curve(cc.diagram(bazykin, "delta", (0.0003, 0.6), cycles=True), "alpha", (0.05, 1.05))


def sweep():
    return cc.sweep(cc.load("rault"), random={"Rh": (0.05, 0.2)}, count=200, workers=1)


JOBS = {job.__name__: job for job in (simulate, phase_plane, orbit_diagram, cycles, seasons, plane, sweep)}


def import_all():
    for name in (
        "scipy.integrate",
        "scipy.interpolate",
        "scipy.optimize",
        "scipy.spatial",
        "scipy.sparse.csgraph",
        "loky",
    ):
        import_module(name)
    for module in pkgutil.walk_packages(cc.__path__, "contcanni."):
        if not module.name.startswith(
            ("contcanni.plotting", "contcanni.validation", "contcanni.papers.", "contcanni.cli")
        ):
            import_module(module.name)


def seconds_of(name):
    warnings.simplefilter("ignore")
    import_all()
    begin = time.process_time()
    JOBS[name]()
    return time.process_time() - begin


def in_child(name, folder):
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--once", name]
    return float(subprocess.run(command, check=True, capture_output=True, env=environment).stdout)


def main(names, other, repeats):
    here = Path(__file__).resolve().parents[1]
    print("| job | time (s) |" + (" the other's (s) | gain |" if other else ""))
    print("| --- " * (4 if other else 2) + "|")
    for name in names:
        turns = [[in_child(name, folder) for folder in (here, other) if folder] for _ in range(repeats)]
        figures = [statistics.median(column) for column in zip(*turns)]
        figures += [statistics.median(theirs / ours for ours, theirs in turns)] if other else []
        print(f"| {name} |", " | ".join(f"{figure:.3g}" for figure in figures), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS), metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--repeats", type=int, default=REPEATS)
    parser.add_argument("--once", choices=JOBS, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.once:
        print(seconds_of(given.once))
    else:
        main(given.jobs, given.against, given.repeats)
