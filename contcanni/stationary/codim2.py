"""Test functions on curves in two parameters: a normal-form coefficient vanishes, or the angle is a resonant one.

The coefficients have poles where a further eigenvalue is critical. Each is multiplied by factors that vanish there,
so that it changes sign only at its zeros (Kuznetsov, Elements of Applied Bifurcation Theory, chapter 10).
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.newton import norm
from ..tolerances import NOISE, ROUNDING
from .defining import Singular
from .normal_forms import Coefficient, Expansion

if TYPE_CHECKING:
    from .loci import Locus


class Test(NamedTuple):
    value: Callable[["Locus", Array], Coefficient]
    cancels_poles: bool = False


def _nearness(offsets: Array, unit: float) -> float:
    """A factor that changes sign, linearly, when a real one of `offsets` passes zero."""
    sign = np.prod(np.sign(offsets.real[offsets.imag == 0]))
    return float(sign * (np.abs(offsets) / (np.abs(offsets) + unit)).min(initial=1))


def _cusp(locus: "Locus", z: Array) -> Coefficient:
    assert isinstance(locus.defining, Singular)
    system, n = locus.system, locus.system.n
    right, left, _ = locus.defining.vectors(system.evaluate(z)[1])
    right, left = right / norm(right / locus.units[:n]), left / norm(left * locus.rows)
    bend = system.second(z, np.append(right, [0, 0]))[:, :n]
    return Coefficient(float(left @ bend @ right), NOISE * float(np.abs(left) @ np.abs(bend) @ np.abs(right)))


def _flip(locus: "Locus", z: Array) -> Coefficient:
    others = locus.watched(locus.eigenvalues(z))
    coefficient = Expansion(locus.system, z, locus.units, unit_free=True).flip()
    return coefficient.times(_nearness(others - 1, 1) * _nearness(others + 1, 1))


def _lyapunov(locus: "Locus", z: Array) -> Coefficient:
    others, critical = locus.watched(locus.eigenvalues(z)), locus.critical(z)
    if not critical.imag:
        return Coefficient(math.nan, math.nan)
    coefficient = Expansion(locus.system, z, locus.units, unit_free=True).lyapunov(critical)
    return coefficient.times(critical.imag**3 * _nearness(others - locus.system.is_map, abs(critical)))


def resonance(cosine: float) -> Test:
    return Test(lambda locus, z: Coefficient(float(locus.pair(z).sum().real / 2 - cosine), ROUNDING))


CUSP, FLIP, LYAPUNOV = Test(_cusp), Test(_flip, cancels_poles=True), Test(_lyapunov, cancels_poles=True)
