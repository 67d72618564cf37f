"""Every branch that can be reached from given solutions, by following them and switching at their bifurcations."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.follower import Request
from ..continuation.launch import NotIsolated
from ..continuation.region import absent_at
from ..continuation.scales import scale_at
from ..errors import ComputationError, NoEquilibrium
from ..linear import row_sizes
from ..stationary.engine import Engine
from ..stationary.known import lies_on, nearest_pairs, surely_on
from ..stationary.point_types import BP
from ..stationary.switching import born_at
from ..stationary.tracing import branch_through, drop_repeats, not_isolated, nothing_found
from ..systems.kinds import KINDS, class_of
from ..systems.system import System
from ..tolerances import NEAR, SAME_PLACE
from .survey import Followed, Survey

MOST_BRANCHES = 200
_UNIFORM_SHARE = 0.25  # of the states, in distinct values: four alike patches or more
_FEW_SEEDS, _LARGEST_ARRAY = 8, 4_000_000  # between these, seeds are compared with a branch all at once


Seed: TypeAlias = tuple[System, Array]  # a steady state, or a point of a map's cycle with the iterate that fixes it


class SteadyStates(Survey[Seed, Array]):
    """Branches are switched to as far as `max_period`; at 0, none are."""

    def __init__(self, system: System, request: Request, max_period: int, engine: Engine) -> None:
        super().__init__(request)
        self.system, self.max_period, self.engine = system, max_period, engine
        self._events, self._degenerate = list[Event[Array]](), list[str]()
        self._unstarted: list[Event[Array]] = []  # that no new branch was found to leave
        self._most = max(6, int(MOST_BRANCHES * min(1, (10 / system.n) ** (3 / 2))))

    def has_room(self, start: Seed) -> bool:
        advice = "set bounds on the states" if start[0].period == 1 else "lower max_period"
        self.limit = f"the diagram is incomplete: it was stopped at {self._most} branches; {advice}"
        # Patterned branches are countless, and must not crowd out the uniform ones.
        return len(self.followed) < self._most * (2 if _is_uniform(*start) else 1)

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
        alike = [known.rows for known in self.followed if known.system.period == event.system.period]
        return sum((np.abs((rows - event.point) / event.scale).max(axis=1) < SAME_PLACE).any() for rows in alike)

    def name(self, start: Seed) -> str:
        system, z = start
        what = f"{system.period}-cycles" if system.period > 1 else KINDS[class_of(system.given)].steady_states[1]
        return f"the {what} through {system.place(z)}"

    def contains(self, start: Seed) -> bool:
        """One that is outside the range needs no following either."""
        system, z = start
        if not system.coordinates.within_ranges(z):
            return True
        same_period = [known for known in self.followed if known.system.period == system.period]
        if system.period == 1:
            equations, scale = partial(system.equations, pinned=absent_at(system, z)), scale_at(system, z)
            near = compress(same_period, _may_hold(system, same_period, z[None])[:, 0])
            return any(lies_on(equations, b.rows, x, scale) for b in near for x in system.angles.copies(z, b.rows))
        curves = [known.rows for known in same_period]
        # A branch holds one point of each cycle, and only those of the orbit that are near it need a solver.
        orbit = system.orbit(z)
        sizes = np.maximum(system.coordinates.sizes_at(z), np.abs(system.angles.sized(orbit)).max(axis=0))
        if system.angles and curves:
            orbit = np.vstack([system.angles.copies(point, np.vstack(curves)) for point in orbit])
        return any(
            lies_on(partial(system.equations, pinned=absent_at(system, point)), rows, point, scale_at(system, point))
            for rows, point in nearest_pairs(curves, orbit, sizes)
        )

    def follow(self, start: Seed) -> list[Followed[Array]]:
        system, z = start
        alike = (event for event in self._events if event.type == BP.code and event.system.period == system.period)
        multiple_points = [event for event in alike if event.data.get("multiplicity", 1) > 1]
        try:
            path = branch_through(system, z, self.request, self.engine, multiple_points)
        except NotIsolated:
            # Far out, where terms are huge, rounding alone can make a point look like a singular equilibrium.
            usual = row_sizes(system.evaluate, np.append(system.typical[:-1], z[-1]), system.typical)
            if (np.abs(system.evaluate(z)[0]) < SAME_PLACE * usual).all():
                self._degenerate.append(not_isolated(system, z))
            return []
        followed = Followed(system, path)
        if len(path.points) < 2 or sum(self.contains((system, sample)) for sample in followed.samples()) > 2:
            return []
        drop_repeats(path, self._events)
        self._events += path.events
        return [followed]

    def branch_out(self, start: Seed, followed: Followed[Array], pending: deque[Seed]) -> None:
        """Cycles wait, so that a limit never costs a fixed point."""
        self._drop_those_on(followed, pending)
        for event in followed.path.events:
            if (born := born_at(event)) and born[0] * event.system.period <= self.max_period:
                if (seeds := self.engine.departures(event, *born)) is None:
                    self._unstarted.append(event)
                for seed in seeds or ():
                    pending.appendleft(seed) if seed[0].period == 1 else pending.append(seed)

    def _drop_those_on(self, followed: Followed[Array], pending: deque[Seed]) -> None:
        """A search finds each branch hundreds of times, and it is far quicker to recognise those all at once."""
        system, seeds = followed.system, [seed for seed in pending if seed[0].period == 1]
        if system.period > 1 or system.pattern.is_sparse or len(seeds) <= _FEW_SEEDS:
            return
        points = np.array([z for _, z in seeds])
        near = np.flatnonzero(_may_hold(system, [followed], points)[0])
        if len(near) > _FEW_SEEDS and len(near) * followed.rows.size < _LARGEST_ARRAY:
            with suppress(np.linalg.LinAlgError):
                known = {id(seeds[k]) for k in near[surely_on(system, followed.rows, points[near])]}
                left = [seed for seed in pending if id(seed) not in known]
                pending.clear()
                pending.extend(left)


def _is_uniform(system: System, z: Array) -> bool:
    """Whether its states have only a few distinct values, as when all patches are alike or empty."""
    states = np.sort(z[system.states])
    distinct = 1 + np.count_nonzero(np.diff(states) > SAME_PLACE * np.abs(states[1:]))
    return bool(distinct <= _UNIFORM_SHARE * system.n)


def _may_hold(system: System, branches: Sequence[Followed[Array]], points: Array) -> Array:
    """For each branch and each point, False if one lacks a species that the other is never near losing."""
    extremes = np.reshape([branch.extremes for branch in branches], (-1, 2, 1, system.width))
    (low, high), slack = extremes.swapaxes(0, 1), NEAR * system.coordinates.sizes_at(points)
    is_apart = (points + slack < low - (high - low)) | (points - slack > high + (high - low))
    is_lacking = ((points == 0) | ((low == 0) & (high == 0)))[..., system.states] & ~system.angles.mask
    return np.asarray(~(is_apart[..., system.states] & is_lacking).any(axis=2))
