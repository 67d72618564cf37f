"""Measure contcanni beside stock PyCont and xpplab, in one run:  python benchmarks/run.py [--quick]

Each measurement has a process of its own, so that its peak memory is its own. The ratios are what
to compare between machines. Exits with 1 if a target is missed.
"""

import json
import math
import os
import platform
import resource
import statistics
import subprocess
import sys
import time

SECONDS = 3.0  # of repeats for each measurement
PATIENCE = 240


def timed(work, describe, *before):
    for prepare in before:
        prepare()
    begin = time.perf_counter()
    result = work()
    return time.perf_counter() - begin, result


def measure(tool, case):
    import cases

    if tool in cases.GROWING:
        return grow(cases.GROWING[tool][0], int(case))
    prepared = cases.TOOLS[tool](case)
    if isinstance(prepared, str):
        return {"note": prepared}
    times = []
    while sum(times) < SECONDS or (len(times) < 2 and sum(times) < 10):
        seconds, result = timed(*prepared)
        times.append(seconds)
    points, error = prepared[1](result)
    # Other load on the machine only ever adds time, so the fastest repeat varies least.
    row = {"seconds": min(times), "points": points, "error": error, "peak": peak()}
    if tool != "contcanni" and math.isfinite(error):
        row["ratio"] = in_turns(cases.contcanni(case), prepared, len(times))
    return row


def in_turns(ours, theirs, repeats):
    """A machine's speed drifts within seconds, so each of our runs is set against the peer's next."""
    timed(*ours)
    return statistics.median(timed(*ours)[0] / timed(*theirs)[0] for _ in range(min(repeats, 30)))


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def grow(build, size):
    """Building and compiling are timed too. Imports are not, since they would flatter the ratio."""
    import cases

    cases.cc.trace(cases.cc.load("rault"))
    import scipy.optimize
    import scipy.sparse.linalg  # noqa: F401

    begin = time.perf_counter()
    result = cases.cc.trace(build(size), progress=False)
    seconds, values = time.perf_counter() - begin, [point.parameters[result.model.free] for point in result]
    exact = cases.brusselator_hopfs(size) if build is cases.brusselator else []
    error = max((cases.relative_error(values, value) for value in exact), default=None)
    return {"seconds": seconds, "points": len(result.branches[0]), "error": error, "peak": peak()}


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
    import cases

    ours, stock = found["contcanni", "Rault branch"], found["stock PyCont", "Rault branch"]
    per_point = stock["ratio"] * stock["points"] / ours["points"] if "ratio" in stock else None
    yield "time for a point on Rault's branch, over stock PyCont's", per_point, 1 / 20
    for (tool, case), row in found.items():
        if tool.startswith("xpplab"):
            yield f"{case}, over {tool}", row.get("ratio"), 1 if tool == "xpplab" else None
    command, baseline = wall_times(
        ["-m", "contcanni", "trace", "rault"], ["-c", "import scipy.optimize, scipy.integrate"], repeats=11
    )
    yield "`contcanni trace rault`, over importing SciPy's optimize and integrate", command / baseline, 1
    for name, (_, small, large) in cases.GROWING.items():
        first, second = (found[name, str(size)].get("seconds") for size in (large, small))
        yield f"{name} of {large}, over one of {small}", first and second and first / second, 20
    yield "peak memory for the Brusselator of 2000, in MB", found["Brusselator", "2000"].get("peak"), 1000
    if quick:
        return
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
    rows = [(tool, case) for case in cases.CASES[: -1 if quick else None] for tool in cases.tools_for(case)]
    for tool, case in rows + [(name, str(size)) for name, (_, *sizes) in cases.GROWING.items() for size in sizes]:
        found[tool, case] = row = in_child(tool, case)
        names = f"{tool} of {case} | contcanni" if tool in cases.GROWING else f"{case} | {tool}"
        if "note" in row:
            print(f"| {names} | {row['note']} | | | |", flush=True)
            continue
        error = (
            "" if row["error"] is None else f"{row['error']:.0e}".replace("inf", "missed").replace("nan", "not reached")
        )
        print(f"| {names} | {row['seconds']:.3g} | {row['points']} | {row['peak']:.0f} | {error} |", flush=True)
    print("\n| measure | reached | target, at most |\n| --- | --- | --- |")
    missed = False
    for name, value, target in ratios(found, quick):
        missed |= target is not None and (value is None or value > target)
        print(f"| {name} | {'not measured' if value is None else f'{value:.3g}'} | {target or ''} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print("\n" + json.dumps(measure(*sys.argv[1:])))
    else:
        sys.exit(main("--quick" in sys.argv))
