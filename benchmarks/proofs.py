"""What proofs cost:  python benchmarks/proofs.py

Each diagram is timed without a proof, by default and with prove=True, in turns. Exits with 1 if a target is missed.
"""

import statistics
import sys
import time
import warnings
from unittest import mock

import numpy as np

import contcanni as cc
from contcanni.analysis import proving

REPEATS = 7
MOST_FOR_DEFAULT = 3  # times the diagram with no proof
ATTACK, HANDLING, DEATH = (5, 0.8, 0.6, 0.5), (3, 2, 1, 1), (0.4, 0.05, 0.03, 0.02)


def food_chain(n):
    eaten = [f"{ATTACK[i]}*x{i}*x{i + 1}/(1 + {HANDLING[i]}*x{i})" for i in range(n - 1)] + ["0"]
    gains = ["x0*(1 - x0/K)", *(f"{eaten[i]} - {DEATH[i]}*x{i + 1}" for i in range(n - 1))]
    equations = {f"x{i}": f"{gains[i]} - {eaten[i]}" for i in range(n)}
    return cc.Model.ode(equations, {"K": 1}, nonnegative=True, free="K", range=(0.05, 2))


def network(n):
    weights = 1.5 * np.random.default_rng(n).normal(size=(n, n))
    inputs = [" + ".join(f"({w:.2f})*x{j}" for j, w in enumerate(row)) for row in weights]
    equations = {f"x{i}": f"tanh({inputs[i]} + {1 + i / 3:.2f}*p + 0.1) - x{i}" for i in range(n)}
    return cc.Model.ode(equations, {"p": 0}, free="p", range=(-1, 1))


def seir():
    equations = {"S": "m - m*S - b*S*I", "E": "b*S*I - (m + s)*E", "I": "s*E - (m + g)*I"}
    return cc.Model.ode(
        equations, {"b": 100, "m": 0.02, "s": 35.84, "g": 100}, nonnegative=True, free="b", range=(10, 1800)
    )


def seir_by_frequency():
    infection = "b*S*I/(S + E + I + R)"
    equations = {"S": f"10 - {infection} - m*S", "E": f"{infection} - (m + s)*E", "I": "s*E - (m + g + a)*I"}
    values = {"b": 1, "m": 0.02, "s": 0.2, "g": 0.1, "a": 0.05}
    return cc.Model.ode(equations | {"R": "g*I - m*R"}, values, nonnegative=True, free="b", range=(0.05, 2))


def centre():
    return cc.Model.ode({"x": "y", "y": "p - x"}, {"p": 0}, free="p", range=(0, 1))


MODELS = {
    "Rault": cc.load("rault"),
    "Ricker map": cc.load("ricker"),
    "SEIR with measles' rates": seir(),
    "frequency-dependent SEIR of 4": seir_by_frequency(),
    "a centre, where nothing can be proved": centre(),
    "food chain of 4": food_chain(4),
    "food chain of 5": food_chain(5),
    "dense network of 5": network(5),
    "dense network of 8": network(8),
}


def timed(model, prove):
    """The seconds of the whole diagram, of the search and of the checker; and the status."""
    seconds = {"find_certificate": 0, "check": 0}

    def clocked(name):
        function = getattr(proving, name)

        def call(*arguments):
            begin, value = time.perf_counter(), function(*arguments)
            seconds[name] = time.perf_counter() - begin
            return value

        return call

    with mock.patch.multiple(proving, **{name: clocked(name) for name in seconds}):
        begin = time.perf_counter()
        status = cc.diagram(model, max_period=1, prove=prove, progress=False).proof["status"]
        return time.perf_counter() - begin, *seconds.values(), status


def main():
    warnings.simplefilter("ignore", cc.ContcanniWarning)  # the centre rightly warns, in the middle of the table
    print(
        "| model | no proof (s) | default, over that | checking, over searching | status | `prove=True` (s) | status |"
    )
    print("| --- " * 7 + "|")
    missed = False
    for name, model in MODELS.items():
        status = timed(model, None)[-1]
        runs = [(timed(model, False)[0], *timed(model, None)[:-1]) for _ in range(REPEATS)]
        plain, default, searching, checking = map(statistics.median, zip(*runs))
        seconds, *_, on_request = timed(model, True)
        missed |= default > MOST_FOR_DEFAULT * plain or checking > searching
        ratios = f"{default / plain:.1f} | {checking / searching:.2f}"
        print(f"| {name} | {plain:.2f} | {ratios} | {status} | {seconds:.1f} | {on_request} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
