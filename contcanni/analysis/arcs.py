"""The solutions between two rows of a branch, by their share of the way from the first to the second."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.scales import scale_at
from ..errors import ComputationError
from ..linear import norm
from ..orbits.families.starts import fitted, from_nodes
from ..results.branch import Branch
from ..results.result import Result
from ..results.solutions import Solution
from ..stationary.known import arc_between
from ..stationary.point_types import BP, BPC, LPC
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import ROUNDING, SAME_PLACE, SHORT_STEP, SURE
from .courses import Variation, cycle_variation, steady_variation
from .outputs import course_at
from .restarts import cycle_between, row_of, stored
from .solutions import solution_of_cycle, solution_on


class Place(NamedTuple):
    variation: Variation  # per share of the arc
    length: float  # of that tangent, scaled; 0 where the branch has none
    solution: Callable[[], Solution]


class Arc(ABC):
    fewest_halvings: int  # of the arc, in a search along it
    most_halvings: int
    error: float  # relative, of a value
    rate_error: float  # and of a rate

    def __init__(self, result: Result, system: System, branch: Branch, row: int, is_singular: Array) -> None:
        self.result, self.system, self.branch, self.row = result, system, branch, row
        self._is_singular = is_singular[row : row + 2]

    def at(self, share: float) -> Place:
        """May raise ComputationError."""
        if share in (0, 1) and self._is_singular[int(share)]:
            row = self.row + int(share)
            return Place(lambda distance: course_at(self.system, self.branch, row), 0, partial(self._solution, row))
        return self._regular(share)

    @abstractmethod
    def _regular(self, share: float) -> Place: ...

    @abstractmethod
    def _solution(self, row: int) -> Solution: ...


class SteadyArc(Arc):
    """Of equilibria, or of cycles of a map. A share is one of the chord."""

    fewest_halvings, most_halvings, error, rate_error = 1, 12, ROUNDING, SURE

    def _regular(self, share: float) -> Place:
        first, last = (row_of(self.system, self.branch, row) for row in (self.row, self.row + 1))
        z, tangent = arc_between(self.system, first, last, share)
        scale = scale_at(self.system, first)
        chord = self.system.angles.shortest(last - first) / scale
        tangent = tangent * (chord @ chord) / (chord @ (tangent / scale))
        solution = partial(solution_on, self.result, self.system, z)
        return Place(steady_variation(self.system, z, tangent), norm(tangent / scale), solution)

    def _solution(self, row: int) -> Solution:
        return solution_on(self.result, self.system, row_of(self.system, self.branch, row))


class CycleArc(Arc):
    """Of limit cycles or responses. A share is one of the parameter's change, since every fold is a row."""

    fewest_halvings, most_halvings, error, rate_error = 0, 5, SURE, SHORT_STEP

    def _regular(self, share: float) -> Place:
        first, last = self.branch.values[self.system.free[0]][self.row : self.row + 2]
        branch, row = self.branch, self.row + int(share)
        if 0 < share < 1:
            if (stretch := cycle_between(self.result, branch, row, first + share * (last - first))) is None:
                raise ComputationError("no cycle could be computed between two rows")
            branch, row = stretch, len(stretch) - 1
        problem, orbit = from_nodes(self.system, *stored(self.system, branch, row))
        variation, length = cycle_variation(fitted(problem, orbit), orbit, last - first)
        if not math.isfinite(length):
            raise ComputationError("the branch has no tangent there")
        return Place(variation, length, partial(solution_of_cycle, self.result, branch, row))

    def _solution(self, row: int) -> Solution:
        return solution_of_cycle(self.result, self.branch, row)


def arcs_of(result: Result, branch: Branch) -> Iterator[Arc]:
    ((free, (low, high)),), system = result.ranges.items(), reduced_system(result.model, result.ranges)
    kind, types = (SteadyArc, [BP.code]) if branch.multipliers is None else (CycleArc, [BPC.code, LPC.code])
    if kind is SteadyArc and branch.period is not None:
        system = system.iterated(int(branch.period[0]))
    # A point where branches meet is listed on only one of them.
    singular = [point.parameters[free] for point in result.points if point.type in types]
    is_singular = np.abs(branch.values[free][:, None] - singular).min(axis=1, initial=np.inf) < SAME_PLACE * (
        high - low
    )
    is_singular[[0, -1]] |= [end not in ("range", "closed") for end in branch.ends]
    rows = np.column_stack(list(branch.values.values()))
    for row in np.flatnonzero(np.diff(rows, axis=0).any(axis=1)).tolist():
        yield kind(result, system, branch, row, is_singular)
