"""The phase plane of two states."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import Array, numerical_work
from ..calls import public
from ..errors import InputError, shorten
from ..model.inputs import as_range
from ..model.model import Model
from ..orbits.problems.cycle import Cycle
from ..results.phase_plane import PhasePlane, Separatrix, attractor_name
from ..results.solutions import Solution
from ..results.trajectory import Trajectory
from ..simulation.basins import ESCAPES, UNDECIDED, basins
from ..simulation.flow_cycles import cycle_reached
from ..simulation.manifolds import manifolds, reversed_in_time
from ..simulation.map_cycles import cycle_reached as map_cycle_reached
from ..simulation.map_cycles import orbits_of
from ..stationary.starts import guess_of
from ..systems.conservation import with_spare_parameter
from ..systems.system import System
from ..tolerances import BESIDE, NEAR, TOUCHING
from .arguments import Span, as_model
from .solutions import equilibria, solution_at

_CELLS, _FINE = 90, 241  # across the grids of basins and of nullclines
_MARGIN = 0.25  # of what the window must hold
_POINTS = 3000  # of an attractor
_LONGEST = 32  # cycle of a map
_MOST_CYCLES = 8
_MOST_STATES = 16  # before conserved totals are removed; a larger model is refused without a search


@public
def phase_plane(model: Model, limits: Mapping[str, Span] | None = None) -> PhasePlane:
    """Nullclines, flow, equilibria, separatrices, cycles and basins, at the model's own parameter values.

    Parameters
    ----------
    model : Model
        A flow or a map with two states, once conserved totals are removed.
    limits : mapping
        The range to show of either state; by default one that holds the equilibria, the cycles and the start.

    Returns
    -------
    phase plane
        With `equilibria`, `cycles`, `separatrices`, `basins` and `plot()`.

    Examples
    --------
    >>> import contcanni as cc
    >>> plane = cc.phase_plane(cc.Model.ode({"x": "y", "y": "(1 - x^2)*y - x"}))
    >>> [round(cycle.period, 6) for cycle in plane.cycles]
    [6.663287]
    """
    if not isinstance(limits := {} if limits is None else limits, Mapping):
        raise InputError(f"limits must map states to (low, high), not {shorten(limits)}")
    if (model := as_model(model)).forcing_period or len(model.states) > _MOST_STATES:
        _check_plane(model, len(model.states))
    found = equilibria(model)
    with numerical_work():
        plane = _Plane(found.model, list(found))
        given = {
            model.resolve(k, plane.names, "state"): as_range(ends, f"the limits of {k}") for k, ends in limits.items()
        }
        for name, (low, high) in given.items():
            if high <= (bounds := found.model.box[name])[0] or low >= bounds[1]:
                raise InputError(f"the limits of {name} lie outside its bounds, {bounds[0]:g} to {bounds[1]:g}")
        plane.seek_cycles()
        window, first = plane.window(given), plane.survey(given, list(found.warnings))
        return first if np.array_equal(window, plane.window(given)) else plane.survey(given, list(found.warnings))


def _check_plane(model: Model, count: int) -> None:
    if model.forcing_period:
        raise InputError(
            "a forced model has no phase plane, since its flow keeps changing; simulate it, and plot with phase"
        )
    if count != 2:
        raise InputError(
            f"a phase plane needs two states, and this model has {count}; simulate it, and plot with phase"
        )


class _Plane:
    def __init__(self, model: Model, rest: list[Solution]) -> None:
        self.model, self.rest, self.system = model, rest, with_spare_parameter(model)
        _check_plane(model, self.system.n)
        self.names = [model.states[i] for i in self.system.kernel.kept]
        self.cycles, self.attractors = list[Solution](), list[tuple[str, Array]]()
        self.attractors += [(attractor_name(own, self.names), self._z(own)[None]) for own in rest if own.stable]
        self._clouds: list[Array] = []  # of the cycles

    def _z(self, solution: Solution) -> Array:
        return self.system.point(solution.state, {self.system.free[0]: 0})

    def _add_cycle(self, cycle: Cycle, backwards: bool = False) -> Array | None:
        cloud = cycle.problem.states(cycle.orbit, cycle.orbit.at(_even_times(cycle)))
        sizes = np.ptp(cloud, axis=0)[:2] + TOUCHING
        for own, known in zip(self.cycles, self._clouds):
            is_near = np.abs(self.system.angles.shortest(known - cloud[0])[:, :2] / sizes).max(axis=1).min() < BESIDE
            if is_near and abs((own.period or 0) / cycle.orbit.period - 1) < NEAR:
                return None
        (times, states), values = cycle.closed_path, cycle.multipliers.values
        if backwards:
            times, states, values = times[-1] - times[::-1], states[::-1], 1 / values
        state, least, greatest = (dict(zip(self.model.states, row.tolist())) for row in (states[0], *cycle.extremes()))
        orbit = Trajectory(model := self.model.with_start(state), times, dict(zip(self.model.states, states.T)))
        self.cycles.append(Solution(state, values, model, orbit, least, greatest))
        self._clouds.append(cloud)
        return cloud

    def _find(self, z: Array) -> Array | None:
        """Add the attractor that the orbit from z settles on, if it is new and no equilibrium."""
        system, cloud, name = self.system, None, "an invariant curve or chaos"
        if len(self.attractors) > len(self.rest) + _MOST_CYCLES:
            return None
        if not system.is_map:
            cloud = self._add_cycle(cycle) if (cycle := cycle_reached(system, z)) else None
        elif reached := map_cycle_reached(system, z, _LONGEST):
            cloud = reached[0].orbit(reached[1])
        else:
            cloud = orbits_of(system, z[None], _POINTS, 4 * _POINTS)[:, 0]
            if not np.isfinite(cloud).all() or (np.ptp(cloud, axis=0) < BESIDE * system.sizes_at(cloud[-1])).all():
                return None
        if cloud is None or any(_lies_on(system, cloud[-1], own) for _, own in self.attractors):
            return None
        if system.is_map and reached:
            self.cycles.append(solution_at(*reached, self.model))
        self.attractors.append((name if system.is_map and not reached else attractor_name(self.cycles[-1], []), cloud))
        return cloud

    def _beside(self, solution: Solution) -> Array:
        z = self._z(solution)
        return z + BESIDE * np.array([1, 1 / np.e, 0]) * self.system.sizes_at(z)

    def seek_cycles(self) -> None:
        """A cycle has an equilibrium inside, so orbits start beside each that could be. Repellers attract backwards."""
        far = np.append(3 * np.abs([self.system.typical, *map(self._z, self.rest)]).max(axis=0)[:2], 0)
        sources = [self._beside(own) for own in self.rest if not own.stable and own.type != "saddle"]
        for z in filter(self.system.within_bounds, [*sources, far, guess_of(self.system)]):
            self._find(z)
        if not self.system.is_map:
            inward = [(cloud[0], 3 * BESIDE * (cloud.mean(axis=0) - cloud[0])) for cloud in self._clouds]
            around = [z + side * step for z, step in inward for side in (-1, 1)]
            self._seek_repellers([*(self._beside(own) for own in self.rest if own.stable), *around])

    def _seek_repellers(self, starts: Iterable[Array]) -> None:
        backwards = reversed_in_time(self.system)
        for z in filter(backwards.within_bounds, starts):
            if cycle := cycle_reached(backwards, z):
                self._add_cycle(cycle, backwards=True)

    def window(self, given: Mapping[str, Span]) -> Array:
        system, start = self.system, [guess_of(self.system)] * bool(self.model.start)
        held = np.vstack(
            [*map(self._z, self.rest), *self._clouds, *(own for _, own in self.attractors), *start] or [system.typical]
        )
        low, high = held.min(axis=0)[:2], held.max(axis=0)[:2]
        sizes = np.maximum(
            np.maximum(np.abs(low), np.abs(high)), system.typical[:2] * (high - low < BESIDE * system.typical[:2])
        )
        margins = np.where(high - low > BESIDE * sizes, _MARGIN * (1 if self._clouds else 2) * (high - low), sizes)
        floors, ceilings = system.bounds[system.kernel.kept].T
        window = np.column_stack(
            (np.where(floors == 0, 0, np.maximum(low - margins, floors)), np.minimum(high + margins, ceilings))
        )
        window[system.angles.index] = np.column_stack((system.angles.low, system.angles.low + system.angles.period))
        return np.array([given.get(name, own) for name, own in zip(self.names, window)])

    def survey(self, given: Mapping[str, Span], warnings: list[str]) -> PhasePlane:
        """It may find further attractors, which the window must then be widened for."""
        system, window = self.system, self.window(given)
        starts = _grid(window, (np.arange(_CELLS) + 1 / 2) / _CELLS)
        labels, inside = np.full(len(starts), ESCAPES), _within_bounds(system, starts)
        clouds = [cloud for _, cloud in self.attractors]
        labels[inside] = basins(system, starts[inside], np.ptp(window, axis=1), clouds, self._find)
        if (share := (labels == UNDECIDED).mean()) > 2 * BESIDE:
            warnings.append(
                f"from {share:.0%} of the window, orbits reach no attractor that is known; that is left white"
            )
        if not system.is_map:  # a weak repeller shows best as the edge of a basin
            edges = np.flatnonzero((labels[:-1] != labels[1:]) & (np.arange(1, len(labels)) % _CELLS > 0))
            pairs = np.unique(np.sort([labels[edges], labels[edges + 1]], axis=0), axis=1, return_index=True)[1]
            self._seek_repellers(starts[edges[pairs[:_MOST_CYCLES]]])
        fine = _grid(window, np.linspace(0, 1, _FINE))
        changes = np.where(_within_bounds(system, fine)[:, None], system.evaluate(fine)[0], np.nan)
        saddles = (self._z(own) for own in self.rest if own.type == "saddle")
        separatrices = [Separatrix(*own) for z in saddles for own in manifolds(system, z, window)]
        return PhasePlane(
            self.model,
            {name: (low, high) for name, (low, high) in zip(self.names, window.tolist())},
            self.rest,
            self.cycles,
            separatrices,
            [(name, own[:, :2]) for name, own in self.attractors],
            labels.reshape(_CELLS, -1),
            changes.T.reshape(2, _FINE, -1),
            warnings,
        )


def _within_bounds(system: System, points: Array) -> Array:
    states = system.expand(points)
    return np.asarray(((states >= system.bounds[:, 0]) & (states <= system.bounds[:, 1])).all(axis=1))


def _lies_on(system: System, z: Array, cloud: Array) -> bool:
    sizes = BESIDE * np.ptp(cloud, axis=0) * (len(cloud) > _LONGEST) + NEAR * system.sizes_at(z)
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
