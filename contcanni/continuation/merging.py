"""How far a map's cycle is from having a shorter period. On the shorter cycle its equations are singular."""

import math

import numpy as np

from ..arrays import Array
from ..systems.system import System

MERGING = 1e-3  # a cycle this close to one of shorter period has reached it
# Each doubling of a cascade is smaller by Feigenbaum's 2.5 = 2^1.32, so the gaps of long cycles count for more.
_FULL_SIZE_PERIOD, _SHRINKING = 16, 1.32


def orbit_sizes(system: System, z: Array) -> Array:
    largest = np.abs(system.angles.sized(system.orbit(z))).max(axis=0)
    return np.maximum(largest, system.coordinates.sizes_at(z))[system.states]


def separations(system: System, z: Array, near: Array | None = None) -> Array:
    """For each shorter period that divides this one, how far the orbit is from having it.

    Angles are measured the short way round, or the way that is nearest to earlier separations.
    """
    states, weight = system.orbit(z)[:, system.states], max(1, system.period / _FULL_SIZE_PERIOD) ** _SHRINKING
    gaps = np.array([np.roll(states, -d, axis=0) - states for d in range(1, system.period) if system.period % d == 0])
    return system.angles.nearest(gaps, 0 * gaps if near is None else near / weight) * weight


def separation(system: System, z: Array) -> float:
    """The least of the scaled separations; infinite for a fixed point."""
    if system.period == 1:
        return math.inf
    return float(np.linalg.norm(separations(system, z) / orbit_sizes(system, z), axis=(1, 2)).min())


def is_proper_cycle(system: System, z: Array) -> bool:
    return separation(system, z) > 2 * MERGING
