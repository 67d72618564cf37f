"""Cost against the number of states, for a chain of stages and a row of patches: `python benchmarks/sizes.py`."""

import time

import contcanni as cc

STAGES = (100, 120, 140, 160, 200, 280, 400)  # from 150 states on, the matrices are sparse
PATCHES = (200, 2000)  # each has two states


def chain(n):
    """Mackey and Glass's equation, with its delay as n stages."""
    return cc.Model.ode(
        {"z[0]": "0.2*z[n]/(1 + z[n]^10) - 0.1*z[0]", "z[i=1..n]": "n/tau*(z[i-1] - z[i])"},
        {"tau": 2},
        {"z[i=0..n]": 1},
        sizes={"n": n},
    )


def patches(n):
    """The Brusselator on a line with closed ends."""
    return cc.Model.ode(
        {
            "u[i=1..n]": "2 - (B + 1)*u[i] + u[i]^2*v[i] + 0.008*n^2*(u[i-1] - 2*u[i] + u[i+1])",
            "v[i=1..n]": "B*u[i] - u[i]^2*v[i] + 0.004*n^2*(v[i-1] - 2*v[i] + v[i+1])",
        },
        {"B": 4},
        {"u[i=1..n]": 2, "v[i=1..n]": 2},
        sizes={"n": n},
        definitions={"u[0]": "u[1]", "u[n+1]": "u[n]", "v[0]": "v[1]", "v[n+1]": "v[n]"},
    )


def seconds(make, n, free, span):
    """To read the model, compile it and trace its branch."""
    begin = time.process_time()
    result = cc.trace(make(n), free, span)
    assert result.points and not result.warnings
    return time.process_time() - begin


if __name__ == "__main__":
    seconds(chain, 151, "tau", (0.5, 20))  # for the imports
    times = {n: seconds(chain, n, "tau", (0.5, 20)) for n in STAGES}
    print("stages, against 140: " + ", ".join(f"{n}: {took / times[140]:.2f}" for n, took in times.items()))
    few, many = (seconds(patches, n, "B", (3.9, 5.3)) for n in PATCHES)
    print(f"400 states: {few:.1f} s; 4,000 states: {many:.1f} s, or {many / few:.1f} times as long")
