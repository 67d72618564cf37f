"""A curve of folds of cycles beside xpplab's AUTO, on a model whose curve is exactly a = b/5 - b²/4.

Each tool starts from its own fold, and follows it in both directions for b from 0.5 to 2.
Exits with 1 if ours is slower.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xpplab

import contcanni as cc

REPEATS = 7
SECOND = (0.5, 2)
# Bautin's normal form, in coordinates that bend its circles.
DEFINITIONS = {"x": "u - v^2/4", "s": "x^2 + v^2", "g": "a - b/5 + b*s - s^2", "w": "1 + s/2"}
MODEL = cc.Model.ode(
    {"u": "g*x - w*v + v*(g*v + w*x)/2", "v": "g*v + w*x"}, {"a": -1, "b": 1}, {"u": 0, "v": 0}, definitions=DEFINITIONS
)


def timed(work):
    begin = time.perf_counter()
    result = work()
    return time.perf_counter() - begin, result


def ours():
    fold = cc.cycles(cc.trace(MODEL, "a", (-1.5, 1))["H1"])["LPC1"]
    seconds, result = timed(lambda: cc.curve(fold, "b", SECOND, progress=False))
    return seconds, result.branches[0].values["a"], result.branches[0].values["b"]


def theirs(path, intervals):
    engine = xpplab.load(path)
    engine.auto.set(ntst=intervals)
    limits = {"parmin": -1.5, "parmax": 1, "dsmax": 0.1, "dsmin": 1e-5, "nmax": 200}
    hopf = engine.auto.equilibria("a", ds=0.02, **limits).first("HB")
    fold = next(row for row in engine.auto.continue_from(hopf, "periodic") if row.type == "LP")
    # AUTO stops on the first parameter alone, so it is given the values that a has at the ends.
    runs = [{"ds": ds, "parmin": -0.6, "parmax": 0.0375} for ds in (0.02, -0.02)]
    seconds, rows = timed(
        lambda: [row for run in runs for row in engine.auto.continue_from(fold, "two-parameter", second="b", **run)]
    )
    engine.close()
    rows = [row for row in rows if row.value2 is not None]
    return seconds, np.array([row.value for row in rows]), np.array([row.value2 for row in rows])


def main():
    print("| tool | time (s) | points | b from | to | largest error in a |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        cc.export(MODEL, path := Path(folder, "model.ode"))
        tools = {"contcanni": ours} | {f"xpplab, {n} intervals": lambda n=n: theirs(path, n) for n in (15, 50)}
        times = []
        for name, tool in tools.items():
            runs = [tool() for _ in range(REPEATS)]
            times.append(statistics.median(run[0] for run in runs))
            _, a, b = runs[-1]
            error = np.abs(a - b / 5 + b**2 / 4).max()
            print(f"| {name} | {times[-1]:.3f} | {len(a)} | {b.min():.2f} | {b.max():.2f} | {error:.0e} |")
    return int(times[0] > min(times[1:]))


if __name__ == "__main__":
    sys.exit(main())
