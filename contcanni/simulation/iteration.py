"""Iterating maps, with positive states as logarithms where they would underflow."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..systems.logarithmic import LogFlow, log_map
from ..systems.system import System
from ..tolerances import ROUNDING, SAME_PLACE, TINY
from .integration import Run, Stop


class MapOrbits:
    """Iterates a map from many points at once.

    The plain map is tried first. Rows in which a positive state gets tiny are done again in
    logarithms, since it may otherwise round to zero and never return.
    """

    def __init__(self, system: System, starts: Array) -> None:
        self.system, self.starts = system.on(None), starts
        self.watched = ((starts[0, system.states] > 0) | (system.coordinates.bounds[:, 0] >= 0)) & ~system.angles.mask

    def _orbits(self, step: Callable[[Array], Array], starts: Array, skipped: int, kept: int) -> tuple[Array, Array]:
        n, points = self.system.n, starts.copy()
        orbits, least = np.empty((kept, *starts.shape)), np.full((len(starts), n), math.inf)
        for k in range(-skipped, kept):
            if k >= 0:
                orbits[k] = points
            points[:, :n] = step(points)
            np.fmin(least, points[:, :n], out=least)
        return orbits, least

    def log_step(self, mask: Array) -> Callable[[Array], Array]:
        """The map with the states in `mask` as logarithms."""
        system = self.system
        compiled = log_map(system.kernel, system.model.structure, tuple(np.flatnonzero(mask).tolist()))
        held = system.on(np.zeros(len(system.kernel.switches)))  # it works out its own sides
        return lambda points: system.angles.wrapped(compiled.many(held.inputs_of_many(points)))

    def run(self, skipped: int, kept: int) -> tuple[Array, Array, Array]:
        """The kept points by step and row; their logarithms, NaN where not used; and the rows that lost a state."""
        system, n = self.system, self.system.n
        orbits, least = self._orbits(system.rhs, self.starts, skipped, kept)
        logarithms = np.full((kept, len(self.starts), n), math.nan)
        present = self.watched & ~system.absent(self.starts[0], self.starts[0, :n] == 0)
        mask = present & ~(least < 0).any(axis=0)
        fading = (mask & (least < SAME_PLACE * system.typical[:n])).any(axis=1)
        lost = np.asarray((mask & (least < TINY)).any(axis=1))
        if not fading.any():
            return orbits, logarithms, lost
        try:
            step = self.log_step(mask)
        except (InputError, RuntimeError, TypeError):
            return orbits, logarithms, lost
        flow = LogFlow(system, mask)
        again = self._orbits(step, flow.to_logs(self.starts[fading]), skipped, kept)[0]
        sound = (np.abs(again[..., :n]) < 1 / (10 * TINY)).all(axis=(0, 2))
        rows = np.flatnonzero(fading)[sound]
        orbits[:, rows], lost[rows] = flow.from_logs(again[:, sound]), False
        logarithms[:, rows] = np.where(mask, again[:, sound, :n], math.nan)
        if not skipped:
            orbits[0] = self.starts
        return orbits, logarithms, lost


def orbits_of(system: System, points: Array, skipped: int, kept: int) -> Array:
    """The images of rows of points, by step and row."""
    points, orbits = points.copy(), np.empty((kept, *points.shape))
    for k in range(-skipped, kept):
        points[:, system.states] = system.rhs(points)
        orbits[max(k, 0)] = points
    return orbits


def iterate(system: System, z: Array, steps: float, most_steps: int, **unused: Any) -> Run:
    """One orbit, with a row at each step."""
    orbits, logarithms, lost = MapOrbits(system, z[None]).run(0, int(steps) + 1)
    points, slack = orbits[:, 0], 10 * ROUNDING * system.typical
    finite = np.asarray(np.isfinite(points).all(axis=1))
    sound = finite & system.coordinates.are_within_bounds(points, slack)
    count = len(points) if sound.all() else int(sound.argmin())
    stopped = None if sound.all() else Stop.LEAVES_BOUNDS if finite[count] else Stop.BLOWS_UP
    logs = {i: column[:count] for i, column in enumerate(logarithms[:, 0].T) if not np.isnan(column).any()}
    return Run(np.arange(float(count)), points[:count], logs, stopped, bool(lost[0]))
