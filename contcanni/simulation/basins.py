"""Where the orbits of a plane go: its attractors, and the basin of each."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from ..systems.system import System
from ..tolerances import BESIDE
from .batch import Batch

ESCAPES, UNDECIDED = -1, -2
_ROUNDS, _STEPS = 12, 60
_ARRIVED = BESIDE / 2  # of the window: so near to an attractor at several looks running, an orbit has reached it
_LOOKS = 3
_FAR = 1e4  # windows
_ROUGHLY = 1e-5
_TRIES = 2  # in one round, to find a new attractor from an orbit that has reached none


class _Orbits:
    def __init__(self, system: System, starts: Array) -> None:
        self.system, self.points, self.batch = system, starts.copy(), None
        if not system.is_map:
            self.batch = Batch(system, starts, np.zeros((0, system.n)), is_stiff=False)
            self.batch.tolerance = _ROUGHLY

    def run(self, steps: int) -> Array:
        for _ in range(steps):
            if self.batch:
                self.batch.advance()
            else:
                self.points[:, : self.system.n] = self.system.rhs(self.points)
        self.points = self.batch.states(self.batch.points[0]) if self.batch else self.points
        return self.points

    def keep(self, rows: Array) -> None:
        self.points = self.points[rows]
        if self.batch:
            self.batch.keep(rows)
            sample = self.batch.held_back() if len(self.points) else np.zeros(1)
            self.batch.is_stiff |= bool(sample.mean() > 0.8)
            if self.batch.is_stiff and len(self.points):
                self.batch.limit_steps()


def basins(
    system: System, starts: Array, widths: Array, attractors: list[Array], find: Callable[[Array], Array | None]
) -> Array:
    """For each start the index of its attractor, ESCAPES or UNDECIDED.

    An attractor is given by its points. `find` gives those of the one that an orbit settles on, which joins the list.
    """
    n, orbits, rows = system.n, _Orbits(system, starts), np.arange(len(starts))
    labels = np.full(len(starts), UNDECIDED)

    def distances(cloud: Array, points: Array) -> Array:
        tree = KDTree(system.angles.wrapped(cloud)[:, :n] / widths)
        return np.asarray(tree.query(system.angles.wrapped(points)[..., :n] / widths, distance_upper_bound=_ARRIVED)[0])

    for turn in range(_ROUNDS):
        looks = np.array([orbits.run(_STEPS // _LOOKS * (1 + turn // 3)).copy() for _ in range(_LOOKS)])
        last, states = looks[-1], system.expand(looks[-1])
        is_gone = ~(np.abs(system.angles.shortest(last)[:, :n]) < _FAR * (widths + np.abs(starts[0, :n]))).all(axis=1)
        slack = _ARRIVED * widths.min()
        is_gone |= ((states < system.bounds[:, 0] - slack) | (states > system.bounds[:, 1] + slack)).any(axis=1)
        looks, found = np.nan_to_num(looks, posinf=0, neginf=0), np.where(is_gone, ESCAPES, UNDECIDED)
        checked, tries = 0, _TRIES * (turn % 3 == 1)
        while (waiting := np.flatnonzero(found == UNDECIDED)).size:
            if checked < len(attractors):
                found[waiting[np.isfinite(distances(attractors[checked], looks[:, waiting])).all(axis=0)]] = checked
                checked += 1
            elif tries:
                cloud, tries = find(last[waiting[len(waiting) * tries // (_TRIES + 1)]]), tries - 1
                if cloud is not None and not any(
                    np.isfinite(distances(own, cloud)).mean() > 1 / 2 for own in attractors
                ):
                    attractors.append(cloud)
            else:
                break
        labels[rows] = found
        if not (going := found == UNDECIDED).any():
            break
        orbits.keep(going)
        rows = rows[going]
    return labels
