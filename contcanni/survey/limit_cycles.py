"""Where a diagram's limit cycles are sought: at its Hopf points, and where orbits settle."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..continuation.follower import Request
from ..simulation.flow_cycles import cycle_reached
from ..stationary.point_types import PD, H
from ..stationary.starts import guess_of
from ..systems.system import System
from ..tolerances import BESIDE
from .attractors import gaps, steps_past
from .cycles import AllCycles, CycleStart, starts_at_hopf
from .survey import Followed

# Where orbits are tried. A cycle that was born outside the range comes in at one of its ends.
_ACROSS_THE_RANGE, _ACROSS_A_GAP = (0.001, 0.5, 0.999), (0.5, 0.1, 0.9)
_MOST_GAPS = 8
_FAR = 4  # times the sizes of the equilibria


def limit_cycles(
    system: System, equilibria: Sequence[Followed[Array]], request: Request, max_period: float | None
) -> AllCycles:
    survey, (low, high) = AllCycles(system, request, max_period), system.ranges[0]
    hopf = [event for branch in equilibria for event in branch.path.events if event.type == H.code]
    hopf.sort(key=lambda event: event.point[-1])
    survey.explore(start for event in hopf for start in starts_at_hopf(system, event.point, event.data))

    def try_orbits(value: float) -> bool:
        """Follow the stable cycles that orbits reach at this value. True if any was new."""
        before = survey.offspring
        for z in _starts(system, equilibria, value):
            cycle = None if survey.is_stopped else cycle_reached(system, z)
            if cycle and cycle.orbit.period < (max_period or math.inf):
                survey.explore([CycleStart(cycle)])
        return survey.offspring > before

    for share in _ACROSS_THE_RANGE:
        try_orbits(low + share * (high - low))
    tried: list[tuple[float, float]] = []
    for _ in range(_MOST_GAPS):
        if not (left := [gap for gap in _gaps([*equilibria, *survey.followed], system) if gap not in tried]):
            break
        tried.append(gap := max(left, key=lambda gap: gap[1] - gap[0]))
        any(try_orbits(gap[0] + share * (gap[1] - gap[0])) for share in _ACROSS_A_GAP)
    return survey


def _gaps(branches: Sequence[Followed[Any]], system: System) -> list[tuple[float, float]]:
    """Except those past a cascade of doublings, where orbits would find only one narrow window after another."""
    flips = {branch.rows[event.row, -1] for branch in branches for event in branch.path.events if event.type == PD.code}
    return [gap for gap in gaps(branches, system) if flips.isdisjoint(gap)]


def _starts(system: System, equilibria: Sequence[Followed[Array]], value: float) -> Iterator[Array]:
    """Beside each unstable equilibrium, far from them all, and at the model's own start."""
    unstable, sizes = [], np.zeros(system.width)
    for branch in equilibria:
        for row in steps_past(branch.rows[:, -1], value):
            first, change = branch.rows[row], system.angles.shortest(branch.rows[row + 1] - branch.rows[row])
            z = first + (value - first[-1]) / change[-1] * change
            unstable += [z] if min(branch.path.unstable[row : row + 2]) else []
            sizes = np.maximum(sizes, system.coordinates.sizes_at(z))
    uneven = np.random.default_rng(0).uniform(1 / 2, 1, system.width)  # which leaves any symmetric subspace
    found = [z + BESIDE * uneven * np.where(z == 0, sizes, z) for z in unstable]
    found.append(_FAR * uneven * np.maximum(sizes, system.typical))
    for z in [*found, guess_of(system)] if system.model.start else found:
        if system.within_bounds(z := np.append(z[system.states], value)):
            yield z
