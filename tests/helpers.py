"""Short ways to build models and to read results."""

import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import settings

import contcanni as cc
from contcanni.analysis.assembly import Piece, assemble
from contcanni.analysis.proving import Proving
from contcanni.arrays import numerical_work
from contcanni.systems.conservation import reduced_system


def examples(count):
    """So many generated cases in CI, and WIDER times as many in `make test-wide`."""
    return settings(max_examples=count * int(os.environ.get("WIDER", "1")))


def ode(equations, start=None, p=0.0, nonnegative=False, **parameters):
    """A flow with the parameter p. A single equation is that of x."""
    equations = {"x": equations} if isinstance(equations, str) else equations
    start = dict(zip(equations, np.atleast_1d(start).tolist())) if start is not None else {}
    return cc.Model.ode(equations, {"p": p, **parameters}, start, nonnegative=nonnegative)


def discrete(*arguments, **options):
    return cc.Model.from_dict(ode(*arguments, **options).to_dict() | {"kind": "map"})


def assert_points(result, expected, tolerance=1e-9):
    """The result has exactly these (type, first parameter) points."""
    free, (low, high) = next(iter(result.ranges.items()))
    found = sorted((point.type, point.parameters[free]) for point in result.points)
    assert [kind for kind, _ in found] == [kind for kind, _ in sorted(expected)], found
    for (_, value), (_, exact) in zip(found, sorted(expected)):
        assert value == pytest.approx(exact, rel=tolerance, abs=(1e-15 if exact else tolerance) * (high - low))


def census(result, value):
    """How many equilibria there are at a parameter value, and how many are stable."""
    free, counts = next(iter(result.ranges)), []
    for branch in result.branches:
        below = branch.values[free] < value
        if branch.kind == "equilibrium":
            counts += [branch.unstable[k : k + 2].min() for k in np.flatnonzero(below[:-1] != below[1:])]
    return len(counts), counts.count(0)


def judged(result, branches=None, points=None):
    """The search and the checker on a diagram as it is given. A point goes to the first branch that has its row."""
    points, pieces = list(result.points if points is None else points), []
    for branch in branches or result.branches:
        rows, own = np.column_stack(list(branch.values.values())), []
        for point in list(points):
            old = np.array([column[point.row] for column in point.branch.values.values()])
            if (found := np.flatnonzero(np.abs(rows - old).max(axis=1) < 1e-9)).size:
                own.append(replace(point, branch=branch, row=int(found[0]), data={}))
                points.remove(point)
        pieces.append(Piece(branch, own, []))
    with numerical_work():
        proving = Proving(reduced_system(result.model, result.ranges), pieces, lambda system, z: [], False)
        return proving.judged(assemble(result.model, result.ranges, pieces, proving.warnings, result.settings))


def is_undecided(proof, p, **states):
    """Whether an undecided box holds this place."""
    place = {"p": p, **states}.items()
    return any(all(box[name][0] <= value <= box[name][1] for name, value in place) for box in proof["undecided"])


def hopf(growth, rotation="1", x="x", y="y", cubic="-1"):
    """The Hopf normal form with this real part, as equations."""
    gain = f"(({growth}) + ({cubic})*({x}^2 + {y}^2))"
    return {x: f"{gain}*{x} - ({rotation})*{y}", y: f"({rotation})*{x} + {gain}*{y}"}


def rotation(modulus, angle, x="x", y="y", cubic="-1"):
    """The Neimark-Sacker normal form, as equations."""
    gain = f"(({modulus}) + ({cubic})*({x}^2 + {y}^2))"
    return {x: f"{gain}*(cos({angle})*{x} - sin({angle})*{y})", y: f"{gain}*(sin({angle})*{x} + cos({angle})*{y})"}


def from_hopf(model, span, **options):
    return cc.cycles(cc.trace(model, "p", span)["H1"], **options)


CUSP = 2 / 3**1.5  # the folds of p + x - x^3 lie at plus and minus this
RADIUS = "(x^2 + y^2)"
# Beside `hopf`: a plane that makes half a turn each period, and grows along one axis at the rate r - 1/2.
HALF_TWIST = {"u": "(x - 0.5)*u + (y - 0.5)*v - u*(u^2 + v^2)", "v": "(y + 0.5)*u - (x + 0.5)*v - v*(u^2 + v^2)"}
ROSSLER = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - p)"}
LORENZ = {"x": "10*(y - x)", "y": "p*x - y - x*z", "z": "x*y - 8/3*z"}
# Carrying capacity p; the predator invades at 1/2 and the Hopf point is at 2.
ROSENZWEIG = {"N": "N*(1 - N/p) - 3*N*P/(1 + N)", "P": "3*N*P/(1 + N) - P"}


SATURATED = cc.Model.ode(
    {"S": "L - b*S*I - mu*S", "E": "b*S*I - (mu + s)*E", "I": "s*E - (mu + g)*I - c*I/(1 + k*I)"},
    {"L": 1, "b": 0.1, "mu": 0.1, "s": 0.5, "g": 0.2, "c": 1, "k": 8},
    nonnegative=True,
    symbols={"L": r"\Lambda"},
)
