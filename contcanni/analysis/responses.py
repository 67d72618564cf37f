"""The periodic responses of a forced flow: the branch through a start, and those of a whole diagram."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..continuation.follower import Request
from ..errors import ComputationError
from ..orbits.families import starts
from ..orbits.families.tracing import cycles_through
from ..orbits.problems.clock import clock_of
from ..orbits.problems.cycle import Cycle
from ..results.branch import SpecialPoint
from ..results.stretches import strobed
from ..simulation.responses import Candidate, beside_frozen_equilibria, candidates, response_meant, response_through
from ..simulation.settling import Way
from ..stationary.starts import guess_of
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import NEAR, NOISE, TINY
from .all_cycles import AllCycles
from .assembly import Piece
from .cycles import REACHED_MULTIPLE, longest_multiple

MULTIPLE = 4  # the longest subharmonic that a diagram follows by default
_SEARCHED = (np.arange(11) + 0.0414) / 10.087  # shares of the range, off round values
_SAME_RESPONSE = 1e-3  # of the states' sizes, as far as shooting tells


def _values(system: System, shares: Array) -> Array:
    return np.asarray(system.ranges[0, 0] + shares * system.typical[-1])


def _starts(system: System, values: Array) -> Array:
    guess = guess_of(system)
    return np.column_stack((np.tile(guess[:-1], (len(values), 1)), values))


def _searched(system: System, values: Array) -> Iterator[Cycle]:
    """Those with most species first, and among them the stable ones."""
    found = candidates(system, values, 1, _starts(system, values))
    for z, multiple, _ in sorted(found, key=lambda c: ((system.expand(c.z) == 0).sum(), not c.is_stable)):
        yield from filter(None, [response_through(system, z, multiple)])
    yield from beside_frozen_equilibria(system, values)


def first_response(system: System) -> tuple[Cycle, Way, list[str]]:
    """For a trace, with its warnings."""
    guess, (low, high) = guess_of(system), system.ranges[0]
    if system.given.start and not system.within_ranges(guess):
        wider = reduced_system(system.given, {system.free[0]: (min(low, guess[-1]), max(high, guess[-1]))})
        first, way, warnings = first_response(wider)
        path = cycles_through(first, None, None, Request([low, high])).points
        here = int(np.argmin([np.abs((c.states[0] - first.states[0]) / wider.sizes_at(guess)).max() for c in path]))
        if inside := [k for k, cycle in enumerate(path) if low <= cycle.orbit.parameter <= high]:
            entry = path[min(inside, key=lambda k: abs(k - here))]
            if cycle := starts.from_cycle(system, entry):
                return cycle, way, warnings
    elif system.within_ranges(guess):
        if not clock_of(system).is_steady(
            guess[-1:]
        ):  # where a jump is born, or passes time 0, the branch has a corner
            guess[-1] += NEAR * (high - low) * (1 if 2 * guess[-1] < low + high else -1)
        if system.given.start and (meant := response_meant(system, guess, REACHED_MULTIPLE)):
            return *meant, []
    for values in [guess[-1:]] * system.within_ranges(guess) + [_values(system, _SEARCHED)]:
        for cycle in _searched(system, values):
            warning = (
                f"the start leads to no periodic response at {system.place(guess)} that reaches the range; this branch"
                f" was found by a search, at {system.place(cycle.orbit.parameters)}"
            )
            return cycle, Way.SEARCH, [warning] * bool(system.given.start)
    raise ComputationError(no_response(system))


def no_response(system: System) -> str:
    ((name, (low, high)),) = system.spans.items()
    return (
        f"a search found no isolated periodic response within the bounds for {name} from {low:g} to {high:g}; give a"
        " start near one, or another range"
    )


class AllResponses(AllCycles):
    """Each branch has a row at the searched values, so a response that is found there is known or surely new."""

    def __init__(self, system: System, request: Request, max_period: float | None) -> None:
        self._searched, self._longest = _values(system, _SEARCHED), longest_multiple(max_period, MULTIPLE)
        self._unstable_too = max_period is not None
        super().__init__(system, [], request._replace(at=sorted({*request.at, *self._searched.tolist()})), None)

    def find(self) -> list[Piece]:
        system = self.system
        found = candidates(system, self._searched, self._longest, _starts(system, self._searched))
        self._add([candidate for candidate in found if candidate.multiple == 1])
        for cycle in beside_frozen_equilibria(system, self._searched[::5]):
            self._add_new(cycle)
        self._add([c for c in found if c.multiple > 1 and (c.is_stable or self._unstable_too)])
        return self.pieces

    def _add(self, found: list[Candidate]) -> None:
        tried: list[Array] = []
        for z, multiple, _ in sorted(found, key=lambda candidate: (candidate.multiple, not candidate.is_stable)):
            if (
                self.is_full
                or self._passes(z, multiple)
                or any(np.allclose(z, own, _SAME_RESPONSE, 0) for own in tried)
            ):
                continue
            tried.append(z)
            if cycle := response_through(self.system, z, multiple):
                self._add_new(cycle)

    def _add_new(self, cycle: Cycle) -> None:
        if not self._passes(cycle.states[0], int(cycle.winding[-1])):
            self._follow(cycle, 0)
            self._branch_out()

    def _passes(self, z: Array, multiple: int) -> bool:
        system = self.system
        for branch, _, _ in (piece for piece in self.pieces if piece.branch.multiple == multiple):
            for row in np.flatnonzero(np.abs(branch.values[self.free] - z[-1]) < NOISE * system.typical[-1]).tolist():
                states = (dict(zip(branch.model.states, state)) for state in strobed(branch, row))
                known = np.array([system.point(state, {self.free: z[-1]}) for state in states])
                # A population is told apart by its own size, however small that is.
                floors = np.where(system.bounds[system.kernel.kept, 0] == 0, TINY, system.sizes_at(z)[:-1])
                sizes = np.append(np.maximum(np.abs(system.angles.sized(z[:-1])), floors), 1)
                if (np.abs(system.angles.shortest(known - z)) < _SAME_RESPONSE * sizes).all(axis=1).any():
                    return True
        return False

    def _may_double(self, point: SpecialPoint, doublings: int) -> bool:
        return 2 * (point.branch.multiple or 1) <= self._longest
