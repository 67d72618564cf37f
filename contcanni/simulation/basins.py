"""Where the orbits of a plane go: its attractors, and the basin of each."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..systems.system import System
from ..tolerances import BESIDE
from .batch import Batch
from .integration import ROUGHLY
from .iteration import orbits_of

ESCAPES, UNDECIDED = -1, -2
_ROUNDS, _STEPS = 12, 60
_ARRIVED = BESIDE / 2  # of the window: so near to an attractor at several looks running, an orbit has reached it
_LOOKS = 3
_FAR = 1e4  # windows
_TRIES = 2  # in one round, to find a new attractor from an orbit that has reached none


class Images:
    """Many orbits of a map."""

    def __init__(self, system: System, starts: Array) -> None:
        self.system, self.points = system, starts

    def run(self, steps: int) -> Array:
        self.points = orbits_of(self.system, self.points, steps - 1, 1)[0]
        return self.points

    def keep(self, rows: Array) -> None:
        self.points = self.points[rows]


class Trajectories:
    """Many orbits of a flow. They become implicit once most are stiff."""

    def __init__(self, system: System, starts: Array) -> None:
        self.batch = Batch(system, starts, np.zeros((0, system.n)), is_stiff=False, tolerance=ROUGHLY)

    def run(self, steps: int) -> Array:
        for _ in range(steps):
            self.batch.advance()
        return self.batch.states(self.batch.points[0])

    def keep(self, rows: Array) -> None:
        self.batch.keep(rows)
        self.batch.is_stiff |= bool(self.batch.held_back().mean() > 0.8)
        if self.batch.is_stiff:
            self.batch.limit_steps()


def basins(
    orbits: Images | Trajectories,
    system: System,
    starts: Array,
    widths: Array,
    attractors: list[Array],
    find: Callable[[Array], Array | None],
) -> Array:
    """For each start the index of its attractor, ESCAPES or UNDECIDED.

    An attractor is given by its points. `find` gives those of the one that an orbit settles on, which joins the list.
    """
    from scipy.spatial import KDTree

    n, rows = system.n, np.arange(len(starts))
    labels = np.full(len(starts), UNDECIDED)

    def distances(cloud: Array, points: Array) -> Array:
        tree = KDTree(system.angles.wrapped(cloud)[:, :n] / widths)
        return np.asarray(tree.query(system.angles.wrapped(points)[..., :n] / widths, distance_upper_bound=_ARRIVED)[0])

    for turn in range(_ROUNDS):
        looks = np.array([orbits.run(_STEPS // _LOOKS * (1 + turn // 3)).copy() for _ in range(_LOOKS)])
        last = looks[-1]
        is_gone = ~(np.abs(system.angles.shortest(last)[:, :n]) < _FAR * (widths + np.abs(starts[0, :n]))).all(axis=1)
        slack = _ARRIVED * widths.min()
        is_gone |= ~system.coordinates.are_within_bounds(last, slack)
        looks, found = np.nan_to_num(looks, posinf=0, neginf=0), np.where(is_gone, ESCAPES, UNDECIDED)
        checked, tries = 0, _TRIES if turn % 3 == 1 else 0
        while (waiting := np.flatnonzero(found == UNDECIDED)).size:
            if checked < len(attractors):
                found[waiting[np.isfinite(distances(attractors[checked], looks[:, waiting])).all(axis=0)]] = checked
                checked += 1
            elif tries:
                cloud, tries = find(last[waiting[len(waiting) * tries // (_TRIES + 1)]]), tries - 1
                shared = (
                    (np.isfinite(distances(known, cloud)).mean() for known in attractors) if cloud is not None else ()
                )
                if cloud is not None and max(shared, default=0) <= 1 / 2:
                    attractors.append(cloud)
            else:
                break
        labels[rows] = found
        if not (going := found == UNDECIDED).any():
            break
        orbits.keep(going)
        rows = rows[going]
    return labels
