"""Places at which the equations have no value although they have one all around: poles, and 0/0.

A zero of a denominator is harmless if the Jacobian has a limit there, as in v/(1 - exp(-v)). It has none at a pole,
nor where all the terms of x*y/(x + y) vanish. No curve is followed through such a place.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Array, largest
from ..systems.system import System
from ..tolerances import NEAR, ON_CURVE, SURE, TOUCHING
from .segment import Segment

_DIP = 0.1  # of its largest value at nine points of a step; where it touches zero, the least is 1/64 at most
_DIRECTIONS = 6


def has_no_limit(system: System, z: Array, scale: Array) -> bool:
    """Whether the Jacobians around z differ as much from close by as from ten times further."""
    shares = np.sin(np.outer(np.arange(1, _DIRECTIONS + 1), np.arange(1, len(z) + 1)) ** 2) ** 2
    directions = np.vstack((shares, -shares)) * scale
    spreads, size = [], np.zeros(system.n)
    for radius in (10 * NEAR, NEAR):
        jacobians = system.evaluate(z + radius * directions)[1] * scale
        spreads.append(np.fmax.reduce(np.fmax.reduce(jacobians) - np.fmin.reduce(jacobians), axis=1))
        size = np.fmax.reduce(np.abs(jacobians), axis=(0, 2))
    return not (spreads[1] <= spreads[0] / 3 + 10 * ON_CURVE * size).all()


def _zero_of(denominator: Callable[[Array], float], segment: Segment, values: Array) -> Array | None:
    """A point of the segment where a denominator is or touches zero. `values` are its even samples, the first > 0."""
    if (negative := np.flatnonzero(values <= 0)).size:
        return segment.point(segment.zero(lambda z, tangent: denominator(z), 0, negative[0] / (len(values) - 1))[0])
    from scipy.optimize import minimize_scalar

    least = minimize_scalar(lambda t: denominator(segment.point(t)), bounds=(0, 1), options={"xatol": SURE})
    return segment.point(least.x) if least.fun < TOUCHING * min(values[0], values[-1]) else None


def pole_on(system: System, segment: Segment, points: Array) -> Array | None:
    """A place of the segment at which the equations have no value. `points` are evenly spaced along it."""
    values = system.denominators(points)
    signs = np.sign(values[0])
    suspect = values * signs < _DIP * largest(np.abs(values))

    def denominator(k: int, z: Array) -> float:
        return float(system.denominators(z[None])[0, k] * signs[k])

    for k in np.flatnonzero(suspect.any(axis=0)).tolist() if suspect.any() else ():
        z = _zero_of(partial(denominator, k), segment, values[:, k] * signs[k])
        if z is not None and has_no_limit(system, z, segment.scale):
            return z
    return None
