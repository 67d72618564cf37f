"""Where the time of a small trace goes, in units of xpplab's whole run: `python benchmarks/phases.py`.

Only a few outer functions are timed, since a profiler would distort calls as short as these.
"""

import statistics
import time
from collections import Counter

import cases

from contcanni.continuation import implicit
from contcanni.continuation.follower import Follower
from contcanni.continuation.recorder import Recorder

REPEATS = 40
PHASES = {
    "correcting": (implicit.ImplicitCurve, "step_to"),
    "probing": (implicit.ImplicitCurve, "probe"),
    "eigenvalues and their audit": (implicit.ImplicitCurve, "audited"),
    "locating points and ends": (Recorder, "record"),
    "scaling, step control and the loop": (Follower, "follow"),
}
REST = "start and result"
spent, nested = Counter(), [0.0]


def timed(phase, function):
    """Time within another timed function counts for that one alone."""

    def wrapper(*arguments, **keywords):
        nested.append(0.0)
        begin = time.perf_counter()
        try:
            return function(*arguments, **keywords)
        finally:
            whole = time.perf_counter() - begin
            spent[phase] += whole - nested.pop()
            nested[-1] += whole

    return wrapper


def shares(case):
    ours, peer = timed(REST, cases.contcanni(case)[0]), timed("xpplab", cases.xpplab(case)[0])
    runs = []
    for _ in range(REPEATS):
        spent.clear()
        ours(), peer()
        runs.append({phase: seconds / spent["xpplab"] for phase, seconds in spent.items()})
    return {phase: statistics.median(run[phase] for run in runs) for phase in (REST, *PHASES)}


if __name__ == "__main__":
    for phase, (owner, name) in PHASES.items():
        setattr(owner, name, timed(phase, getattr(owner, name)))
    found = {case: shares(case) for case in ("Rault branch", "Ricker branch", "chain of 30")}
    print("| phase |", " | ".join(found), "|\n" + "| --- " * (1 + len(found)) + "|")
    for phase in (REST, *PHASES):
        print(f"| {phase} |", " | ".join(f"{own[phase]:.2f}" for own in found.values()), "|")
