"""The stable limit cycle that an orbit reaches."""

import numpy as np

from ..arrays import Array
from ..errors import ComputationError
from ..orbits.families.family import COLLAPSED
from ..orbits.families.simulated import from_simulation
from ..orbits.problems.cycle import Cycle
from ..systems.system import System
from ..tolerances import NEAR, SAME_PLACE
from .integration import ROUGHLY, integrate, time_scales

_STEPS, _TIME_SCALES = (300, 600, 1500, 4000), 100  # in each round
_FADED = 1e-3  # of its greatest value: a species that may be dying out


def _stable_cycle(system: System, times: Array, points: Array) -> Cycle | None:
    try:
        cycle = from_simulation(system, times, points)
    except ComputationError:
        return None
    is_stable = cycle.multipliers.reliable and (cycle.multipliers.growth < -NEAR).all()
    return cycle if is_stable and cycle.half_shift > COLLAPSED else None


def cycle_reached(system: System, z: Array) -> Cycle | None:
    peaks = np.abs(z)
    for steps in _STEPS:
        if not np.isfinite(system.evaluate(z)[1]).all():
            break
        run = integrate(system, z, _TIME_SCALES * time_scales(system, z)[1], steps, ROUGHLY)
        z, late = run.points[-1], run.points[run.times >= 3 / 4 * run.times[-1]]
        peaks, sizes = np.maximum(peaks, np.abs(run.points).max(axis=0)), np.abs(late).max(axis=0)
        if not (np.ptp(late, axis=0) > NEAR * sizes + SAME_PLACE * system.typical).any():
            break
        if cycle := _stable_cycle(system, run.times, run.points):
            return cycle
        # The logarithm of a species that is dying out never repeats. The multipliers tell whether it stays away.
        gone = np.append(system.absent(z, (sizes < _FADED * peaks)[system.states]), False)
        if gone.any() and (cycle := _stable_cycle(system, run.times, np.where(gone, 0, run.points))):
            return cycle
    return None
