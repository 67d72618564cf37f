"""Branches of limit cycles or forced responses: from Hopf points, from each other, and from any cycle that is given."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.follower import Request
from ..continuation.outcomes import Doubt, Unresolved
from ..continuation.path import Path
from ..errors import InputError
from ..orbits.families.family import OrbitStep
from ..orbits.families.starts import branching_off, from_hopf, from_nodes
from ..orbits.families.tracing import BORN, cycles_through, mark_connections
from ..orbits.problems.cycle import SAME_CYCLE, Cycle, coincide
from ..stationary.point_types import BPC, LPC, PD, POINT_TYPES, H, PointType
from ..systems.system import System
from ..tolerances import BESIDE, NEAR, ON_CURVE, TOUCHING
from .survey import Followed, Survey

DOUBLINGS = 3
_SEARCHED_VALUES = 25  # so that a stretch of a twentieth of the range holds one that is not at its very end
_FEWER_VALUES = 11  # on a line of a plane, which other lines cross
_MOST_OFFSPRING = 16  # branches that do not start at a Hopf point
_MEETS = 2 * BESIDE  # a distance between cycles; a singular point is known only to the root of its parameter's error
_BULGE = 1.5  # a cycle within a step is no further from its nearer end than this times the ends are apart


class CycleStart(NamedTuple):
    cycle: Cycle
    origin: PointType | None = None  # the type of the point that it is, if it is one
    multiplicity: int = 1
    doublings: int = 0
    parent: Followed[Cycle] | None = None


def starts_at_hopf(system: System, z: Array, data: Mapping[str, Any]) -> list[CycleStart]:
    """One for each critical frequency."""
    roots = system.piece_at(z).linearisation(z).spectrum()
    critical = sorted(
        roots[roots.imag > 0], key=lambda root: (abs(root.real) > ON_CURVE * root.imag, abs(root.imag - data["omega"]))
    )
    critical = critical[: data.get("multiplicity", 1)]
    counts = Counter(next(b.imag for b in critical if abs(a - b) < TOUCHING * abs(a)) for a in critical)
    return [CycleStart(from_hopf(system, z, omega), H, count) for omega, count in counts.items()]


def borders_stable(unstable: Sequence[int] | Array, row: int) -> bool:
    return 0 in unstable[max(row - 1, 0) : row + 2]


def is_crowded(code: str, place: Array, others: Iterable[tuple[str, Array]], system: System) -> bool:
    """Towards a saddle-focus, folds and flips come in pairs that are too close for either to be started from."""
    near = TOUCHING * np.ptp(system.ranges, axis=1)
    return any({code, other} == {PD.code, LPC.code} and (np.abs(at - place) < near).all() for other, at in others)


def _is_same_junction(cycle: Cycle, other: Cycle) -> bool:
    return coincide(cycle, other, 10 * TOUCHING, _MEETS)


class Cycles(Survey[CycleStart, Cycle]):
    """Follows the starts that it is given, and no others."""

    limit = f"the cycles are incomplete: the search was stopped at {_MOST_OFFSPRING} branches"

    def __init__(self, system: System, request: Request, max_period: float | None) -> None:
        super().__init__(request)
        self.system, self.max_period, self.offspring = system, max_period, 0
        self._sketches: dict[tuple[Followed[Cycle], float], list[Cycle]] = {}
        self._junctions: list[tuple[Followed[Cycle], Cycle]] = []  # the branch points on each branch, listed or not

    def has_room(self, start: CycleStart) -> bool:
        return True

    def name(self, start: CycleStart) -> str:
        way = f"from the {start.origin.code} at" if start.origin else "through"
        return f"the cycles {way} {self.system.place(start.cycle.orbit.parameters)}"

    def _is_known(self, cycle: Cycle) -> bool:
        return any(lies_on_branch(cycle, known.path) for known in self.followed)

    def contains(self, start: CycleStart) -> bool:
        """From a bifurcation a new branch leaves, unless another has come to that point."""
        cycle = start.cycle
        if start.origin is None:
            return self._is_known(cycle)
        if start.origin is BPC:
            others = (junction for branch, junction in self._junctions if branch is not start.parent)
            return any(_is_same_junction(cycle, junction) for junction in others)
        ends = (known.path.points[k] for known in self.followed for k in (0, -1) if known.path.ends[k] in BORN.values())
        return any(coincide(cycle, end, 10 * NEAR, _MEETS if end.orbit.spread.any() else NEAR) for end in ends)

    def follow(self, start: CycleStart) -> list[Followed[Cycle]]:
        self.offspring += start.origin is not H
        if self.max_period is not None and self.max_period <= (period := start.cycle.orbit.period):
            raise InputError(f"max_period = {self.max_period:g} is below the period at the start, {period:g}")
        path = cycles_through(start.cycle, start.origin, self.max_period, self.request, self._is_known)
        new = Followed(self.system, path)
        # An orbit may settle between a known branch's last cycle and its connection, or beyond where it stalled.
        if all(map(self._is_known, new.samples())):
            return []
        self.followed[:] = [old for old in self.followed if not all(lies_on_branch(c, path) for c in old.samples())]
        mark_connections(path, is_sought=self.max_period is None)
        if start.multiplicity > 1:
            path.doubts[Doubt.MULTIPLE] = start.cycle.orbit.parameters
        junctions = [event for event in path.events if event.type == BPC.code]
        self._junctions = [(on, at) for on, at in self._junctions if on in self.followed]
        listed = [event.point for old in self.followed for event in old.path.events if event.type == BPC.code]
        known = [event for event in junctions if any(_is_same_junction(event.point, other) for other in listed)]
        path.events = [event for event in path.events if not any(event is other for other in known)]
        self._junctions += [(new, event.point) for event in junctions]
        return [new]


class AllCycles(Cycles):
    """Goes on at doublings and branch points, as far as stable cycles may come of it."""

    def has_room(self, start: CycleStart) -> bool:
        return start.origin is H or self.offspring < _MOST_OFFSPRING

    def sketches(self, value: float, branches: Sequence[Followed[Cycle]] | None = None) -> list[Cycle]:
        """Roughly, every known cycle at a value. They spare the searches from computing those again."""
        for branch in (branches := self.followed if branches is None else branches):
            if (branch, value) not in self._sketches:
                self._sketches[branch, value] = [
                    step.sketch(value, (low, high))
                    for step, (low, first), (high, last) in _stretches(branch.path)
                    if (first.orbit.parameter < value) != (last.orbit.parameter < value)
                ]
        return [cycle for branch in branches for cycle in self._sketches[branch, value]]

    def may_double(self, cycle: Cycle, doublings: int) -> bool:
        return doublings < DOUBLINGS and (self.max_period is None or 2 * cycle.orbit.period < self.max_period)

    def branch_out(self, start: CycleStart, followed: Followed[Cycle], pending: deque[CycleStart]) -> None:
        path, doublings = followed.path, start.doublings
        places = [(event.type, event.point.orbit.parameters) for event in path.events]
        for event in sorted(path.events, key=lambda event: not borders_stable(path.unstable, event.row)):
            is_wanted, doubles = borders_stable(path.unstable, event.row), event.type == PD.code
            if doubles:
                is_wanted = (is_wanted or not doublings) and self.may_double(event.point, doublings)
                is_wanted &= not is_crowded(event.type, event.point.orbit.parameters, places, self.system)
            else:
                is_wanted = event.type == BPC.code and (is_wanted or event.row in (0, len(path.points) - 1))
            if is_wanted:
                here, beside = (path.points[row] for row in (event.row, event.row - 1 if event.row else 1))
                problem, orbit = from_nodes(self.system, *here.nodal)
                other = from_nodes(self.system, *beside.nodal)[1]
                first, count = branching_off(problem, orbit, other, doubles), event.data.get("multiplicity", 1)
                pending.append(CycleStart(first, POINT_TYPES[event.type], count, doublings + doubles, followed))


def searched_values(system: System, is_thorough: bool) -> Array:
    """Of the parameter. A cycle that was born outside the range comes in at one of its ends."""
    shares = np.linspace(0.0011, 0.9987, _SEARCHED_VALUES if is_thorough else _FEWER_VALUES)
    return np.asarray(system.ranges[0, 0] + shares * system.typical[-1])


def _stretches(path: Path[Cycle]) -> Iterator[tuple[OrbitStep, tuple[float, Cycle], tuple[float, Cycle]]]:
    """Each step with two neighbours among its computed cycles, between which the parameter does not turn."""
    for step in path.steps:
        assert isinstance(step, OrbitStep)
        yield from ((step, first, last) for first, last in pairwise(sorted(step.known.items())))


def lies_on_branch(cycle: Cycle, path: Path[Cycle]) -> bool:
    """Wherever a step passes the cycle's parameter near it, the branch's own cycle is computed there and compared."""
    value, slack = cycle.orbit.parameter, TOUCHING * cycle.problem.parameter_scale
    is_population = cycle.system.coordinates.is_population
    for step, (low, first), (high, last) in _stretches(path):
        least, most = sorted((first.orbit.parameter, last.orbit.parameter))
        if not least - slack <= value <= most + slack:
            continue
        periods = cycle.orbit.log_period - np.array([first.orbit.log_period, last.orbit.log_period])
        if np.abs(periods).min() > _BULGE * max(np.ptp(periods), (high - low) * step.length) + SAME_CYCLE:
            continue  # the step's length includes the change of the period, and that is far cheaper to compare
        if (cycle.present != first.present | last.present)[is_population].any():
            continue
        if (low, high) not in step.spans:  # the two can differ severalfold
            step.spans[low, high] = max(first.distance_to(last), last.distance_to(first))
        reach = _BULGE * step.spans[low, high] + SAME_CYCLE
        if cycle.distance_to(first) < reach or cycle.distance_to(last) < reach:
            with suppress(Unresolved):  # along a canard the parameter does not tell the cycles apart
                if most - least < slack or cycle.distance_to(step.land(0, value, (low, high)).point) < SAME_CYCLE:
                    return True
    return False
