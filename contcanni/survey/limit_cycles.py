"""Where a diagram's limit cycles are sought.

First at the Hopf points, also those just outside the range. Then orbits run at values across the range: from scattered
states, and from beside all that is unstable. In the plane they also run backwards, from beside all that is stable.
There an orbit that leaves a focus or a cycle and stays bounded must reach the next cycle out or in, or an equilibrium
or a connection (Poincaré and Bendixson), so the search goes on from each new cycle until it finds no more.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.follower import Request
from ..continuation.launch import NotIsolated
from ..continuation.outcomes import End
from ..errors import ContcanniError
from ..linear import norm
from ..orbits.families.slow_points import extent
from ..orbits.families.starts import from_cycle, from_hopf, halved
from ..orbits.families.tracing import cycles_through
from ..orbits.problems.cycle import Cycle
from ..simulation.flow_cycles import cycle_from_history, cycle_reached
from ..simulation.manifolds import reversed_in_time
from ..simulation.wandering import is_near, unknown_orbits
from ..stationary.point_types import PD, H
from ..stationary.search import scattered
from ..stationary.starts import guess_of
from ..stationary.tracing import branch_through
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, supports
from ..systems.system import System
from ..tolerances import BESIDE, TINY
from .attractors import gaps, steps_past
from .cycles import AllCycles, CycleStart, searched_values, starts_at_hopf
from .survey import Followed

_OUTSIDE = 0.25  # of the range: how far beyond each end Hopf points are sought
_PASSES = 4
_ONE_BY_ONE = 4  # stretches of the range, at whose ends orbits run if they cannot run side by side
_SCATTERED = 24  # starts at each value, for a model of up to four states
_RINGS = np.geomspace(0.3, 30, 9)  # times the size of an equilibrium: the distances of further starts from it
_ASIDE = 0.08  # of its extent or size: how far beside a cycle or an equilibrium an orbit starts
_MOST_FAILURES = 2  # at one value, of orbits that lead to no new cycle
_ALIKE = 0.05  # of their spread: orbits whose extremes differ by less are on one attractor
_ACROSS_A_GAP, _MOST_GAPS = (0.5, 0.1, 0.9), 8
_FAR = 4  # times the sizes of the equilibria


class Rest(NamedTuple):
    z: Array
    unstable: int


class LimitCycleSearch(AllCycles):
    def __init__(
        self, system: System, request: Request, max_period: float | None, equilibria: Sequence[Followed[Array]]
    ) -> None:
        super().__init__(system, request, max_period)
        self._equilibria, self._is_planar = equilibria, system.n == 2
        self._random = np.random.default_rng(0)

    def search(self, is_thorough: bool) -> None:
        values = searched_values(self.system, is_thorough)
        hopf = [event for branch in self._equilibria for event in branch.path.events if event.type == H.code]
        hopf.sort(key=lambda event: event.point[-1])
        self.explore(start for event in hopf for start in starts_at_hopf(self.system, event.point, event.data))
        for side in (0, 1):
            self._add(self._born_outside(side))
        if supports(self.system.given, Feature.ATTRACTORS):
            self._search_side_by_side(values)
        else:
            self.request.on_task("searching for further cycles")
            for value in values[:: len(values) // _ONE_BY_ONE]:
                self._add(self._reached(value))
        self._search_gaps(values if supports(self.system.given, Feature.ATTRACTORS) else values[:0])

    def _search_side_by_side(self, values: Array) -> None:
        left: list[Followed[Cycle]] = []  # the branches that orbits have been started beside
        for turn in range(_PASSES):
            self.request.on_task("searching for further cycles")
            if not (new := [branch for branch in self.followed if branch not in left]) and turn:
                break
            left += new
            for backwards in (False, True) if self._is_planar else (False,):
                self._run_orbits(values, new, backwards, from_all=not turn)

    def follow(self, start: CycleStart) -> list[Followed[Cycle]]:
        """An orbit may settle within a cascade. That is followed from its root, so that its doublings are counted."""
        found = super().follow(start)
        for path in (branch.path for branch in found if start.origin is None):
            roots = (halved(path.points[k]) for k in (0, -1) if path.ends[k] is End.MERGED)
            if root := next((root for root in roots if root and not self.contains(CycleStart(root))), None):
                self.offspring -= 1
                return self.follow(CycleStart(root))
        return found

    def _add(self, cycles: Iterable[Cycle | None]) -> bool:
        """Follow those that are new. True if any was."""
        longest, before = self.max_period or math.inf, len(self.followed)
        for cycle in cycles:
            if cycle and cycle.orbit.period < longest:
                self.explore([CycleStart(cycle)])
        return len(self.followed) > before

    def _born_outside(self, side: int) -> Iterator[Cycle | None]:
        """The cycles that come in through one end of the range from a Hopf point beyond it."""
        (free,), edge = self.system.free, float(self.system.ranges[0, side])
        reach = min(_OUTSIDE * self.system.typical[-1], abs(edge) * (1 - BESIDE) if (edge > 0) != side else math.inf)
        ends = [z for branch in self._equilibria for z in branch.rows[[0, -1]] if z[-1] == edge]
        for z in (z for z in ends if reach and self.system.linearisation(z).spectrum().imag.any()):
            with suppress(ContcanniError, NotIsolated):
                beyond = reduced_system(
                    self.system.given, {free: (edge, edge + reach) if side else (edge - reach, edge)}
                )
                events = branch_through(beyond, z, Request()).events
                for event in (event for event in events if event.type == H.code):
                    last = cycles_through(
                        from_hopf(beyond, event.point, event.data["omega"]), H, None, Request()
                    ).points[-1]
                    yield from_cycle(self.system, *last.nodal) if last.orbit.parameter == edge else None

    def _rests(self, value: float) -> Iterator[Rest]:
        for branch in self._equilibria:
            for row in steps_past(branch.rows[:, -1], value):
                first, change = branch.rows[row], self.system.angles.shortest(branch.rows[row + 1] - branch.rows[row])
                z = np.append((first + (value - first[-1]) / change[-1] * change)[:-1], value)
                yield Rest(z, min(branch.path.unstable[row : row + 2]))

    def _starts(self, value: float, new: Sequence[Followed[Cycle]], backwards: bool, from_all: bool) -> Iterator[Array]:
        """Beside what repels: the cycles of `new` branches, and with `from_all` the equilibria, with rings round."""
        system, rests = self.system, list(self._rests(value))
        if self._is_planar and not system.angles and all(rest.unstable == 1 for rest in rests):
            return  # within a cycle the indices of the equilibria sum to 1, and that of a saddle is -1
        for cycle in (cycle for cycle in self.sketches(value, new) if bool(cycle.unstable) != backwards):
            for z in cycle.states[:: len(cycle.states) // 2]:
                aside = _ASIDE * extent(cycle) * self._direction(cycle, z)
                yield from (np.append(z[:-1] + sign * aside, value) for sign in (1, -1))
        for z, unstable in rests if from_all else ():
            sizes = system.coordinates.sizes_at(z)[:-1]
            distances = [_ASIDE, -_ASIDE] if (unstable < system.n if backwards else unstable) else []
            for distance in [*distances, *(_RINGS if z[:-1][system.coordinates.is_population].all() else ())]:
                moves = distance * self._direction(None, z)
                by_factors = system.coordinates.is_population & (z[:-1] > 0)
                moved = np.where(system.coordinates.is_population, sizes * np.abs(moves), z[:-1] + sizes * moves)
                yield np.append(np.where(by_factors, z[:-1] * np.exp(np.arcsinh(moves)), moved), value)
        if from_all and system.model.start:
            yield np.append(guess_of(system)[:-1], value)

    def _direction(self, cycle: Cycle | None, z: Array) -> Array:
        """A random scaled unit vector; at right angles to a cycle."""
        direction = self._random.normal(size=self.system.n)
        if cycle:
            along = self.system.rhs(z) / extent(cycle)
            direction -= along * (direction @ along) / (along @ along + TINY)
        return direction / (norm(direction) + TINY)

    def _attractors(self, value: float, backwards: bool) -> list[Array]:
        """The points of each that is known."""
        rests = [z[None] for z, unstable in self._rests(value) if unstable == (self.system.n if backwards else 0)]
        cycles = (cycle for cycle in self.sketches(value) if bool(cycle.unstable) == backwards)
        return rests + [cycle.problem.states(cycle.orbit, cycle.orbit.nodes) for cycle in cycles]

    def _run_orbits(self, values: Array, new: Sequence[Followed[Cycle]], backwards: bool, from_all: bool) -> None:
        system = self.system
        starts = [z for value in values for z in self._starts(value, new, backwards, from_all)]
        if from_all:
            starts += list(
                scattered(system, values, len(values) * max(4, _SCATTERED * 4 // max(4, system.n)), False).points
            )
        rows = np.reshape(starts, (-1, system.width))
        if self.is_full or not len(rows := rows[system.are_within_bounds(rows)]):
            return
        flow = reversed_in_time(system) if backwards else system
        orbits = unknown_orbits(flow, rows, {value: self._attractors(value, backwards) for value in values})
        tried: dict[float, list[Array]] = {value: [] for value in values}
        failures = Counter[float]()
        for z, duration, extremes, _ in sorted(orbits, key=lambda orbit: orbit.change):
            alike = (
                np.abs(extremes - old) <= _ALIKE * (np.ptp(old, axis=0) + BESIDE * np.abs(old)) for old in tried[z[-1]]
            )
            if self.is_full or failures[z[-1]] == _MOST_FAILURES or any(map(np.all, alike)):
                continue
            if not any(is_near(system, z[None, None], cloud)[0] for cloud in self._attractors(z[-1], backwards)):
                tried[z[-1]].append(extremes)
                cycle = cycle_reached(flow, z, duration)
                failures[z[-1]] += not self._add([_reversed(system, cycle) if cycle and backwards else cycle])

    def _search_gaps(self, searched: Array) -> None:
        """Where nothing is stable, orbits run for longer. Past a cascade of doublings they would find only windows."""
        tried: list[tuple[float, float]] = []
        for _ in range(_MOST_GAPS):
            branches: list[Followed[Any]] = [*self._equilibria, *self.followed]
            flips = {b.rows[event.row, -1] for b in branches for event in b.path.events if event.type == PD.code}
            if not (left := [gap for gap in gaps(branches, self.system) if flips.isdisjoint(gap) and gap not in tried]):
                break
            tried.append(gap := max(left, key=lambda gap: gap[1] - gap[0]))
            was_searched = ((gap[0] < searched) & (searched < gap[1])).sum() >= len(_ACROSS_A_GAP)
            for share in _ACROSS_A_GAP[:1] if was_searched else _ACROSS_A_GAP:
                if self._add(self._reached(gap[0] + share * (gap[1] - gap[0]))):
                    break

    def _reached(self, value: float) -> Iterator[Cycle | None]:
        """From beside each unstable equilibrium, from far from them all, and from the model's own start."""
        system, rests = self.system, list(self._rests(value))
        sizes = np.max([system.typical, *(system.coordinates.sizes_at(z) for z, _ in rests)], axis=0)
        shares = np.random.default_rng(0).uniform(1 / 2, 1, system.width)  # which leaves any symmetric subspace
        starts = [z + BESIDE * shares * np.where(z == 0, sizes, z) for z, unstable in rests if unstable]
        for z in [*starts, _FAR * shares * sizes, *([guess_of(system)] if system.model.start else [])]:
            if not self.is_full and system.within_bounds(z := np.append(z[system.states], value)):
                yield (cycle_reached if supports(system.given, Feature.ATTRACTORS) else cycle_from_history)(system, z)


def _reversed(system: System, backwards: Cycle) -> Cycle | None:
    times, states, parameters = backwards.nodal
    return from_cycle(system, times[-1] - times[::-1], states[::-1], parameters)
