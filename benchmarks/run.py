"""Measure contcanni beside stock PyCont and xpplab, in one run:  python benchmarks/run.py [--quick]

Each measurement has a process of its own, so that its peak memory is its own. The ratios are what
to compare between machines. Exits with 1 if a target is missed.
"""

import json
import os
import platform
import resource
import statistics
import subprocess
import sys
import time

SECONDS = 3.0  # of repeats for each measurement
PATIENCE = 600


def measure(tool, case):
    import cases

    prepared = cases.TOOLS[tool](case)
    if isinstance(prepared, str):
        return {"note": prepared}
    work, describe, *before = prepared
    times = []
    while sum(times) < SECONDS or (len(times) < 2 and sum(times) < 10):
        for prepare in before:
            prepare()
        begin = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - begin)
    points, error = describe(result)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return {"seconds": statistics.median(times[1:] or times), "points": points, "error": error, "peak": peak}


def in_child(tool, case):
    try:
        done = subprocess.run([sys.executable, __file__, tool, case], capture_output=True, text=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return {"note": f"not done in {PATIENCE} s"}
    if done.returncode:
        return {"note": "fails: " + (done.stderr.strip().splitlines() or ["crash"])[-1][:70]}
    return json.loads(done.stdout.splitlines()[-1])


def wall_times(*commands, repeats):
    """The median time of each command as a whole process; they take turns, so that load affects all alike."""
    times = [[] for _ in commands]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}  # as installed
    for _ in range(repeats):
        for own, command in zip(times, commands):
            begin = time.perf_counter()
            subprocess.run([sys.executable, *command], check=True, capture_output=True, env=environment)
            own.append(time.perf_counter() - begin)
    return [statistics.median(own) for own in times]


def ratios(found, quick):
    def ratio(first, second, per_point=False):
        a, b = found.get(first, {}), found.get(second, {})
        if "seconds" not in a or "seconds" not in b:
            return None
        return a["seconds"] / b["seconds"] * (b["points"] / a["points"] if per_point else 1)

    ours, large = ("contcanni", "Rault branch"), ("contcanni", "chain of 300")
    yield (
        "time for a point on Rault's branch, over stock PyCont's",
        ratio(ours, ("stock PyCont", ours[1]), True),
        1 / 20,
    )
    yield "warm trace of Rault's branch, over xpplab's", ratio(ours, ("xpplab", ours[1])), 3
    command, baseline = wall_times(
        ["-m", "contcanni", "trace", "rault"], ["-c", "import scipy.optimize, scipy.integrate"], repeats=11
    )
    yield "`contcanni trace rault`, over importing SciPy's optimize and integrate", command / baseline, 2
    yield (
        "Rault's cycles, over xpplab's at 100 intervals",
        ratio(("contcanni", "Rault cycles"), ("xpplab", "Rault cycles")),
        4,
    )
    if quick:
        return
    yield "time for a point at 300 states, over that at 30", ratio(large, ("contcanni", "chain of 30"), True), 1000
    yield "peak memory at 300 states, in MB", found[large].get("peak"), 1000
    sweep = ["-m", "contcanni", "sweep", "rault", "--random", "Rh", "0.05", "0.2", "--count", "2000", "--workers"]
    one, two = wall_times([*sweep, "1"], [*sweep, "2"], repeats=1)
    yield "a sweep of 2000 sets on two cores, over one", two / one, 1 / 1.6


def main(quick):
    import cases

    print(f"Python {platform.python_version()} on {platform.machine()}\n")
    print(
        "| case | tool | time (s) | points | peak memory (MB) | relative error |\n| --- | --- | --- | --- | --- | --- |"
    )
    found = {}
    for case in cases.CASES[: -1 if quick else None]:
        for tool in cases.TOOLS:
            found[tool, case] = row = in_child(tool, case)
            if "note" in row:
                print(f"| {case} | {tool} | {row['note']} | | | |", flush=True)
            else:
                error = f"{row['error']:.0e}".replace("inf", "point missed").replace("nan", "point not reached")
                print(
                    f"| {case} | {tool} | {row['seconds']:.3g} | {row['points']} | {row['peak']:.0f} | {error} |",
                    flush=True,
                )
    print("\n| measure | reached | target, at most |\n| --- | --- | --- |")
    missed = False
    for name, value, target in ratios(found, quick):
        missed |= value is None or value > target
        print(f"| {name} | {'not measured' if value is None else f'{value:.3g}'} | {target:.4g} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print("\n" + json.dumps(measure(*sys.argv[1:])))
    else:
        sys.exit(main("--quick" in sys.argv))
