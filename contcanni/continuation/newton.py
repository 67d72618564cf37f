"""Newton's method in scaled variables: onto a curve, and onto a single point.

Onto a curve G(z) = 0 it solves G(z) = 0, v . (z - guess) = 0 (Keller's pseudo-arclength corrector). The same
factorisation gives the tangent w, from G'(z) w = 0, v . w = 1.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..linear import Equations, norm, solve, stacked
from ..tolerances import CONVERGED, NOISE, ON_CURVE, ROUNDING, TOUCHING

_ITERATIONS = 10
# Each correction must be this share of the last. A double root gives one half, which is good enough for a point of a
# curve, and too slow for a point that is to be right to rounding.
_CONTRACTION, _QUADRATIC = 0.7, 0.3


class OnCurve(NamedTuple):
    z: Array
    tangent: Array  # in the model's units, of length 1 once divided by the scale


def correct(
    equations: Equations, guess: Array, direction: Array, scale: Array, pinned: Array, exact_tangent: bool = False
) -> OnCurve | None:
    """Solve G(z) = 0 in the plane through `guess` at right angles to `direction`, and give the unit tangent there.

    G has one entry fewer than z. The coordinates `pinned` keep their value, so absent species stay at exactly zero.
    None if the corrections do not contract.
    """
    right, normal = np.zeros((len(guess), 2)), direction / scale
    right[-1, 1] = 1
    z, previous = guess, math.inf
    for _ in range(_ITERATIONS):
        right[:-1, 0], jacobian = equations(z)
        solution = solve(stacked(jacobian * scale, normal), right)
        if pinned.size:
            solution[pinned] = 0
        change, tangent = solution[:, 0], solution[:, 1]  # several times faster than unpacking
        length = norm(change)
        stuck = not length < _CONTRACTION * previous
        # Convergence is quadratic, so the next correction would be about length^3 / previous^2.
        finished = not exact_tangent and length < TOUCHING and previous < 1 and length**3 < ROUNDING * previous**2
        if stuck and length < ON_CURVE:  # it may be magnified rounding
            finished = bool((np.abs(right[:-1, 0]) <= NOISE * abs(jacobian) @ (np.abs(z) + scale)).all())
        z = z - change * scale
        if finished or length < CONVERGED:
            speed = norm(tangent)
            return OnCurve(z, tangent * scale / speed) if 0 < speed < math.inf else None
        if stuck or length > 1:
            break
        previous = length
    return None


def polish(equations: Equations, guess: Array, scale: Array, pinned: Array) -> tuple[Array, float] | None:
    """The solution of a square system near `guess`, and the scaled size of the last correction."""
    z, previous = guess, math.inf
    for _ in range(_ITERATIONS):
        residual, jacobian = equations(z)
        change = solve(jacobian * scale, residual)
        change[pinned] = 0
        length = norm(change)
        if not length < _QUADRATIC * previous:
            return (z, length) if length < NOISE else None
        z, previous = z - change * scale, length
        if length < CONVERGED:
            return z, length
    return None


def with_equation(equations: Equations, extra: Callable[[Array], tuple[float, Array]]) -> Equations:
    """The equations and one more, given as its value and gradient."""

    def extended(z: Array) -> tuple[Array, Array]:
        (residual, jacobian), (value, gradient) = equations(z), extra(z)
        return np.concatenate((residual, [value])), stacked(jacobian, gradient)

    return extended
