"""What the phase plane of two states holds: cycles, attractors, their basins, and separatrices."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Array
from ..orbits.problems.cycle import SAME_CYCLE, Cycle
from ..simulation import flow_cycles, map_cycles
from ..simulation.basins import ESCAPES, basins
from ..simulation.iteration import orbits_of
from ..simulation.manifolds import manifolds, reversed_in_time
from ..simulation.simulators import LONG_RUNS
from ..stationary.starts import guess_of
from ..systems.kinds import Feature, supports
from ..systems.system import System
from ..tolerances import BESIDE, NEAR, TOUCHING
from .steady_states import Seed

_CELLS, _FINE = 90, 241  # across the grids of basins and of nullclines
_MARGIN = 0.25  # of what the window must hold
_POINTS = 3000  # of an attractor
_LONGEST = 32  # cycle of a map
_MOST_CYCLES = 8


class FlowCycle(NamedTuple):
    cycle: Cycle
    cloud: Array  # its points
    backwards: bool  # whether it is one of the flow reversed in time


class Portrait:
    """`equilibria` come with their types, and `given` has any limits of the window.

    `attractors` has the points of each: first the stable equilibria, then one for each of `sources`, which is an index
    into `cycles`, or None.
    """

    def __init__(
        self, system: System, equilibria: Sequence[tuple[Array, str]], given: Mapping[str, tuple[float, float]]
    ) -> None:
        self.system, self._equilibria, self._given = system, equilibria, given
        self._simulator, self._is_reversible = LONG_RUNS[type(system)], supports(system.given, Feature.LIMIT_CYCLES)
        self.attractors = [z[None] for z, kind in equilibria if kind.startswith("stable")]
        self.cycles, self.sources = list[FlowCycle | Seed](), list[int | None]()
        self._seek_cycles()
        self._find_basins()
        if not np.array_equal(self.window, self._window()):  # further attractors were found, which it must hold
            self._find_basins()

    @property
    def _flow_cycles(self) -> list[FlowCycle]:
        return [found for found in self.cycles if isinstance(found, FlowCycle)]

    def _new_cycle(self, system: System, z: Array) -> FlowCycle | None:
        cycle = flow_cycles.cycle_reached(system, z)
        if cycle is None or any(cycle.distance_to(known.cycle) < SAME_CYCLE for known in self._flow_cycles):
            return None
        cloud = cycle.problem.states(cycle.orbit, cycle.orbit.at(_even_times(cycle)))
        return FlowCycle(cycle, cloud, system is not self.system)

    def _find(self, z: Array) -> Array | None:
        """Add the attractor that the orbit from z settles on, if it is new and no equilibrium."""
        system, found = self.system, cast(FlowCycle | Seed | None, None)
        if len(self.sources) > _MOST_CYCLES:
            return None
        if self._is_reversible:
            cloud = found.cloud if (found := self._new_cycle(system, z)) else None
        elif found := map_cycles.cycle_reached(system, z, _LONGEST):
            cloud = found[0].orbit(found[1])
        else:
            cloud = orbits_of(system, z[None], _POINTS, 4 * _POINTS)[:, 0]
            if (
                not np.isfinite(cloud).all()
                or (np.ptp(cloud, 0) < BESIDE * system.coordinates.sizes_at(cloud[-1])).all()
            ):
                return None
        of_map = () if self._is_reversible else self.attractors  # cycles of a flow have been told apart already
        if cloud is None or any(_lies_on(system, cloud[-1], old) for old in of_map):
            return None
        self.sources.append(len(self.cycles) if found else None)
        self.cycles += [found] if found else []
        self.attractors.append(cloud)
        return cloud

    def _beside(self, *kinds: str) -> list[Array]:
        step, sizes_at = BESIDE * np.array([1, 1 / np.e, 0]), self.system.coordinates.sizes_at
        return [z + step * sizes_at(z) for z, kind in self._equilibria if kind.startswith(kinds)]

    def _seek_cycles(self) -> None:
        """A cycle has an equilibrium inside, so orbits start beside each that could be. Repellers attract backwards."""
        far = np.append(3 * np.abs([self.system.typical, *(z for z, _ in self._equilibria)]).max(axis=0)[:2], 0)
        sources = self._beside("unstable", "centre", "degenerate")
        for z in filter(self.system.within_bounds, [*sources, far, guess_of(self.system)]):
            self._find(z)
        inward = [(cloud[0], 3 * BESIDE * (cloud.mean(axis=0) - cloud[0])) for _, cloud, _ in self._flow_cycles]
        self._seek_repellers([*self._beside("stable"), *(z + side * step for z, step in inward for side in (-1, 1))])

    def _seek_repellers(self, starts: Iterable[Array]) -> None:
        if self._is_reversible:
            backwards = reversed_in_time(self.system)
            for z in filter(backwards.within_bounds, starts):
                self.cycles += filter(None, [self._new_cycle(backwards, z)])

    def _window(self) -> Array:
        system, clouds = self.system, [found.cloud for found in self._flow_cycles]
        start = [guess_of(system)] if system.model.start else []
        held = np.vstack([*(z for z, _ in self._equilibria), *clouds, *self.attractors, *start] or [system.typical])
        low, high = held.min(axis=0)[:2], held.max(axis=0)[:2]
        least = np.where(high - low < BESIDE * system.typical[:2], system.typical[:2], 0)
        sizes = np.max([np.abs(low), np.abs(high), least], axis=0)
        margins = np.where(high - low > BESIDE * sizes, _MARGIN * (1 if clouds else 2) * (high - low), sizes)
        floors, ceilings = system.coordinates.bounds.T
        low, high = np.where(floors == 0, 0, np.maximum(low - margins, floors)), np.minimum(high + margins, ceilings)
        window = np.column_stack((low, high))
        window[system.angles.index] = np.column_stack((system.angles.low, system.angles.low + system.angles.period))
        return np.array([self._given.get(name, ends) for name, ends in zip(system.coordinates.names, window)])

    def _find_basins(self) -> None:
        system, self.window = self.system, self._window()
        starts = _grid(self.window, (np.arange(_CELLS) + 1 / 2) / _CELLS)
        labels, inside = np.full(len(starts), ESCAPES), system.coordinates.are_within_bounds(starts)
        orbits, widths = self._simulator.ensemble(system, starts[inside]), np.ptp(self.window, axis=1)
        labels[inside] = basins(orbits, system, starts[inside], widths, list(self.attractors), self._find)
        self.basins = labels.reshape(_CELLS, -1)
        # A weak repeller shows best as the edge of a basin.
        edges = np.flatnonzero((labels[:-1] != labels[1:]) & (np.arange(1, len(labels)) % _CELLS > 0))
        pairs = np.unique(np.sort([labels[edges], labels[edges + 1]], axis=0), axis=1, return_index=True)[1]
        self._seek_repellers(starts[edges[pairs[:_MOST_CYCLES]]])

    def separatrices(self) -> list[tuple[bool, Array]]:
        saddles = (z for z, kind in self._equilibria if kind == "saddle")
        return [curve for z in saddles for curve in manifolds(self.system, z, self.window, self._simulator.manifold)]

    def changes(self) -> Array:
        """The residual of each state on a fine grid, for nullclines and arrows."""
        fine = _grid(self.window, np.linspace(0, 1, _FINE))
        changes = np.where(
            self.system.coordinates.are_within_bounds(fine)[:, None], self.system.evaluate(fine)[0], np.nan
        )
        return changes.T.reshape(2, _FINE, -1)


def _lies_on(system: System, z: Array, cloud: Array) -> bool:
    sizes = BESIDE * np.ptp(cloud, axis=0) * (len(cloud) > _LONGEST) + NEAR * system.coordinates.sizes_at(z)
    return bool((np.abs(system.angles.shortest(cloud - z)) < sizes).all(axis=1).any())


def _even_times(cycle: Cycle) -> Array:
    """Those at which a cycle's points are evenly spaced along it."""
    times, states = cycle.closed_path
    lengths = np.linalg.norm(np.diff(states, axis=0) / (np.ptp(states, axis=0) + TOUCHING), axis=1)
    along = np.append(0, np.cumsum(lengths))
    return np.interp(np.linspace(0, along[-1], _POINTS), along, times / times[-1])


def _grid(window: Array, shares: Array) -> Array:
    x, y = np.meshgrid(*(low + (high - low) * shares for low, high in window))
    return np.column_stack((x.ravel(), y.ravel(), np.zeros(x.size)))
