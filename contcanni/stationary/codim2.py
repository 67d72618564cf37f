"""Test functions on curves in two parameters: a normal-form coefficient vanishes, or the angle is a resonant one.

The coefficients have poles where a further eigenvalue is critical. Each is multiplied by factors that vanish there,
so that it changes sign only at its zeros (Kuznetsov, Elements of Applied Bifurcation Theory, chapter 10).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..linear import norm
from ..tolerances import NOISE, ROUNDING
from .defining import DefiningSystem, SingularSystem
from .normal_forms import Coefficient, NormalForms


class OnLocus(NamedTuple):
    """A point of a curve, with what its test functions need."""

    defining: DefiningSystem
    z: Array
    roots: Array
    units: Array  # the scale at the start of the curve, and
    rows: Array  # the sizes of the equations there; in these the tests stay continuous


class Test(NamedTuple):
    value: Callable[[OnLocus], Coefficient]
    cancels_poles: bool = False


def critical_root(defining: DefiningSystem, roots: Array) -> complex:
    """That of the critical pair which is in the upper half plane; 0 if no pair is critical."""
    return complex(max(defining.critical(roots), key=np.imag, default=0))


def _nearness(offsets: Array, unit: float) -> float:
    """A factor that changes sign, linearly, when a real one of `offsets` passes zero."""
    sign = (-1) ** int((offsets.real[offsets.imag == 0] > 0).sum())
    return float(sign * (np.abs(offsets) / (np.abs(offsets) + unit)).min(initial=1))


def _cusp(at: OnLocus) -> Coefficient:
    """p B(q, q), with the null vectors of the bordered system, which keep their direction along the curve."""
    assert isinstance(at.defining, SingularSystem)
    system = at.defining.system
    right, left, _ = at.defining.vectors(system.evaluate(at.z)[1])
    right, left = right / norm(right / at.units[system.states]), left / norm(left * at.rows)
    bend = system.second(at.z, np.append(right, [0, 0]))[:, system.states]
    return Coefficient(float(left @ bend @ right), NOISE * float(np.abs(left) @ np.abs(bend) @ np.abs(right)))


def _flip(at: OnLocus) -> Coefficient:
    others, coefficient = at.defining.others(at.roots), NormalForms(at.defining.system, at.z, at.units, True).flip()
    return coefficient.times(_nearness(others - 1, 1) * _nearness(-1 - others, 1))


def _lyapunov(at: OnLocus) -> Coefficient:
    system, critical = at.defining.system, critical_root(at.defining, at.roots)
    if not critical.imag:
        return Coefficient(math.nan, math.nan)
    factor = critical.imag**3 * _nearness(at.defining.others(at.roots) - system.boundary.neutral, abs(critical))
    return NormalForms(system, at.z, at.units, unit_free=True).lyapunov(critical).times(factor)


def resonance(cosine: float) -> Test:
    """Half the sum of the critical pair, less the cosine of the resonant angle."""
    return Test(lambda at: Coefficient(float(at.defining.critical(at.roots).sum().real / 2 - cosine), ROUNDING))


CUSP, FLIP, LYAPUNOV = Test(_cusp), Test(_flip, cancels_poles=True), Test(_lyapunov, cancels_poles=True)
