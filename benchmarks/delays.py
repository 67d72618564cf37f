"""Delay equations against Rault's ODE, and against their number of unstable roots: `python benchmarks/delays.py`."""

import math
import resource
import statistics
import time
import warnings

import contcanni as cc

REPEATS = 9
MACKEY_GLASS = cc.Model.ode(
    {"x": "beta*delay(x, tau)/(1 + delay(x, tau)^n) - gamma*x"},
    {"tau": 2, "beta": 0.2, "gamma": 0.1, "n": 10},
    {"x": 1},
    nonnegative=True,
)
HUTCHINSON = cc.Model.ode({"N": "N*(1 - delay(N, tau))"}, {"tau": 1}, {"N": 1})


def seconds(job):
    begin = time.process_time()
    job()
    return time.process_time() - begin


def ratio(ours, other):
    """The median over runs taken in turns, once both are compiled."""
    ours(), other()
    return statistics.median(seconds(ours) / seconds(other) for _ in range(REPEATS))


def refusal():
    try:
        cc.trace(HUTCHINSON.with_parameters(tau=1e5), "tau", (1e5, 2e5))
    except cc.ComputationError:
        return
    raise AssertionError("it was not refused")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.ContcanniWarning)
    long_delay = MACKEY_GLASS.with_parameters(tau=100, beta=2, gamma=1, n=3.5)
    took = seconds(lambda: cc.trace(long_delay, "n", (3, 5)))
    print(f"long delay: {took:.2f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    rault = cc.load("rault")
    print(f"branch over Rault's: {ratio(lambda: cc.trace(MACKEY_GLASS, 'tau', (1, 30)), lambda: cc.trace(rault)):.1f}")
    first, second = cc.trace(MACKEY_GLASS, "tau", (1, 18))["H1"], cc.trace(rault)["H1"]
    print(f"cycles over Rault's: {ratio(lambda: cc.cycles(first), lambda: cc.cycles(second)):.1f}")
    cc.trace(HUTCHINSON, "tau", (0, 2))
    times = {}
    for roots in (12, 24, 48, 96, 192):  # the last root crosses at tau = π (roots - 3/2)
        times[roots] = seconds(lambda roots=roots: cc.trace(HUTCHINSON, "tau", (0, math.pi * roots)))
        print(f"{roots} unstable roots: {times[roots]:.2f} s")
    print(f"exponent from 24 to 192 roots: {math.log(times[192] / times[24]) / math.log(8):.2f}")
    print(f"refusing 30,000 roots: {seconds(refusal):.2f} s")
