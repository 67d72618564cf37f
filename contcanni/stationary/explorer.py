"""Every branch that can be reached from given solutions, by following them and switching at their bifurcations."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.follower import Request
from ..continuation.launch import NotIsolated
from ..continuation.newton import row_sizes
from ..continuation.path import Path
from ..continuation.region import absent_at
from ..continuation.scales import scale_at
from ..errors import ComputationError, NoEquilibrium
from ..systems.system import System
from ..tolerances import SAME_PLACE
from .branch import pinned_equations
from .engine import Engine
from .known import lies_on, nearest_pairs
from .point_types import BP
from .search import MOST_FACES, faces
from .switching import born_at
from .tracing import branch_through, drop_repeats, not_isolated, nothing_found

MOST_BRANCHES = 200


class Followed(NamedTuple):
    system: System
    path: Path[Array]
    rows: Array


class Explorer:
    def __init__(self, system: System, request: Request, max_period: int, engine: Engine) -> None:
        self.system, self.request, self.max_period, self.engine = system, request, max_period, engine
        self.followed: list[Followed] = []
        self.events: list[Event[Array]] = []
        self.warnings: list[str] = []
        self._degenerate: list[str] = []
        self._unstarted: list[Event[Array]] = []  # that no new branch was found to leave
        self._most = max(6, int(MOST_BRANCHES * min(1, (10 / system.n) ** (3 / 2))))

    def explore(self, seeds: Sequence[Array], cycles: Iterable[tuple[System, Array]] = ()) -> None:
        """`cycles` are points of a map's cycles, each with the iterate that it is fixed under."""
        if len(faces(self.system)) >= MOST_FACES:
            self.warnings.append(f"only {MOST_FACES} of the faces on which species are absent were searched")
        self.extend(((self.system, z) for z in seeds), cycles)

    def extend(
        self, seeds: Iterable[tuple[System, Array]], cycles: Iterable[tuple[System, Array]] = ()
    ) -> list[Followed]:
        """The branches that are new."""
        known = len(self.followed)
        if not (self._spread(seeds) and all(self._spread([seed]) for seed in cycles)):
            advice = "set bounds on the states" if self.followed[-1].system.period == 1 else "lower max_period"
            self.warnings.append(f"the diagram is incomplete: it was stopped at {self._most} branches; {advice}")
        return self.followed[known:]

    def finish(self) -> None:
        if not self.followed:
            if self._degenerate:
                raise ComputationError(self._degenerate[0])
            raise NoEquilibrium(f"{nothing_found(self.system)}; give a start or another range")
        self.warnings += self._degenerate[:1]
        for event in self._unstarted:
            if self._branches_at(event) < 2:  # else the new one was reached from elsewhere
                place = event.system.place(event.point)
                self.warnings.append(f"no branch could be started from the {event.type} point at {place}")

    def _branches_at(self, event: Event[Array]) -> int:
        """Of the same period, that have it as a row."""
        own = [known.rows for known in self.followed if known.system.period == event.system.period]
        return sum((np.abs((rows - event.point) / event.scale).max(axis=1) < SAME_PLACE).any() for rows in own)

    def _spread(self, seeds: Iterable[tuple[System, Array]]) -> bool:
        """Follow the branches through the seeds and all that leave them. False if there are too many."""
        pending = deque(seeds)
        later: deque[tuple[System, Array]] = deque()  # cycles wait, so that a limit never costs a fixed point
        while pending or later:
            system, z = (pending or later).popleft()
            if not system.within_ranges(z) or self._is_known(system, z):
                continue
            if len(self.followed) >= self._most:
                return False
            for event in self._follow(system, z):
                for seed in self._departures(event):
                    pending.appendleft(seed) if seed[0].period == 1 else later.append(seed)
        return True

    def _is_known(self, system: System, z: Array) -> bool:
        same_period = [known.rows for known in self.followed if known.system.period == system.period]
        if system.period == 1:
            equations, scale = partial(pinned_equations, system, absent_at(system, z)), scale_at(system, z)
            return any(
                lies_on(equations, rows, x, scale) for rows in same_period for x in system.angles.copies(z, rows)
            )
        # A branch holds one point of each cycle, and only those of the orbit that are near it need a solver.
        orbit = system.orbit(z)
        sizes = np.maximum(system.sizes_at(z), np.abs(system.angles.sized(orbit)).max(axis=0))
        if system.angles and same_period:
            orbit = np.vstack([system.angles.copies(point, np.vstack(same_period)) for point in orbit])
        return any(
            lies_on(partial(pinned_equations, system, absent_at(system, point)), rows, point, scale_at(system, point))
            for rows, point in nearest_pairs(same_period, orbit, sizes)
        )

    def _follow(self, system: System, z: Array) -> list[Event[Array]]:
        """Follow the branch through z, and return its new points."""
        multiple = [event for event in self.events if event.type == BP.code and event.data.get("multiplicity", 1) > 1]
        junctions = [event for event in multiple if event.system.period == system.period]
        try:
            path = branch_through(system, z, self.request, self.engine, junctions)
        except NotIsolated:
            # Far out, where terms are huge, rounding alone can make a point look like a singular equilibrium.
            usual = row_sizes(system.evaluate, np.append(system.typical[:-1], z[-1]), system.typical)
            if (np.abs(system.evaluate(z)[0]) < SAME_PLACE * usual).all():
                self._degenerate.append(not_isolated(system, z))
            return []
        rows = np.array(path.points)
        samples = rows[np.linspace(0, len(rows) - 1, 7).astype(int)[1:-1]]
        if len(rows) < 2 or sum(self._is_known(system, sample) for sample in samples) > 2:
            return []
        drop_repeats(path, self.events)
        self.events += path.events
        self.followed.append(Followed(system, path, rows))
        return path.events

    def _departures(self, event: Event[Array]) -> list[tuple[System, Array]]:
        born = born_at(event)
        if born is None or born[0] * event.system.period > self.max_period:
            return []
        seeds = self.engine.departures(event, *born)
        if seeds is None:
            self._unstarted.append(event)
        return seeds or []
