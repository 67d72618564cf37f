"""The periodic responses of a forced flow: the branch through a start, and those of a whole diagram."""

from collections.abc import Iterator

import numpy as np

from .. import limits
from ..arrays import Array
from ..continuation.follower import Request
from ..errors import ComputationError
from ..model.inputs import as_count
from ..orbits.families.starts import from_cycle
from ..orbits.families.tracing import cycles_through
from ..orbits.problems.clock import clock_of
from ..orbits.problems.cycle import Cycle
from ..simulation.responses import Candidate, beside_frozen_equilibria, candidates, response_meant, response_through
from ..simulation.settling import Way
from ..stationary.starts import guess_of
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import NEAR
from .cycles import AllCycles, CycleStart, searched_values
from .survey import Followed

REACHED_MULTIPLE = 8  # the longest response, in periods of the forcing, that an orbit is taken to have settled on
MULTIPLE = 4  # the longest subharmonic that a diagram follows by default
_SEARCHED = (np.arange(11) + 0.0414) / 10.087  # shares of the range, off round values
_NEAR_A_SKETCH = 0.01  # scaled
_SAME_RESPONSE = 1e-3  # of the states' sizes, as far as shooting tells


def _values(system: System, shares: Array) -> Array:
    return np.asarray(system.ranges[0, 0] + shares * system.typical[-1])


def _starts(system: System, values: Array) -> Array:
    guess = guess_of(system)
    return np.column_stack((np.tile(guess[:-1], (len(values), 1)), values))


def _searched(system: System, values: Array) -> Iterator[Cycle]:
    """Those with most species first, and among them the stable ones."""
    found = candidates(system, values, 1, _starts(system, values))
    for z, multiple, _ in sorted(found, key=lambda c: ((system.coordinates.expand(c.z) == 0).sum(), not c.is_stable)):
        yield from filter(None, [response_through(system, z, multiple)])
    yield from beside_frozen_equilibria(system, values)


def response_branch(system: System, request: Request) -> tuple[Followed[Cycle], Way, list[str]]:
    """The branch that the start means, the way in which its first response was found, and warnings."""
    first, way, warnings = _first_response(system)
    return Followed(system, cycles_through(first, None, None, request)), way, warnings


def _first_response(system: System) -> tuple[Cycle, Way, list[str]]:
    guess, (low, high) = guess_of(system), system.ranges[0]
    if system.given.start and not system.coordinates.within_ranges(guess):
        wider = reduced_system(system.given, {system.free[0]: (min(low, guess[-1]), max(high, guess[-1]))})
        first, way, warnings = _first_response(wider)
        path = cycles_through(first, None, None, Request([low, high])).points
        here = np.argmin(
            [np.abs((c.states[0] - first.states[0]) / wider.coordinates.sizes_at(guess)).max() for c in path]
        )
        if inside := [k for k, cycle in enumerate(path) if low <= cycle.orbit.parameter <= high]:
            entry = path[min(inside, key=lambda k: abs(k - here))]
            if cycle := from_cycle(system, *entry.nodal):
                return cycle, way, warnings
    elif system.coordinates.within_ranges(guess):
        if not clock_of(system).is_steady(guess[-1:]):  # the branch has a corner there
            guess[-1] += NEAR * (high - low) * (1 if 2 * guess[-1] < low + high else -1)
        if system.given.start and (meant := response_meant(system, guess, REACHED_MULTIPLE)):
            return *meant, []
    for values in (guess[-1:], _values(system, _SEARCHED))[0 if system.coordinates.within_ranges(guess) else 1 :]:
        for cycle in _searched(system, values):
            warning = (
                f"the start leads to no periodic response at {system.place(guess)} that reaches the range; this branch"
                f" was found by a search, at {system.place(cycle.orbit.parameters)}"
            )
            return cycle, Way.SEARCH, ([warning] if system.given.start else [])
    raise ComputationError(no_response(system))


def no_response(system: System) -> str:
    ((name, (low, high)),) = system.spans.items()
    return (
        f"a search found no isolated periodic response within the bounds for {name} from {low:g} to {high:g}; give a"
        " start near one, or another range"
    )


def longest_multiple(max_period: float | None, default: int) -> int:
    return default if max_period is None else as_count(max_period, "max_period", 1, limits.FORCED_MULTIPLE)


class AllResponses(AllCycles):
    def __init__(self, system: System, request: Request, max_period: float | None) -> None:
        """With a `max_period`, subharmonics that are unstable where they are found are followed too."""
        super().__init__(system, request, None)
        self._longest, self._unstable_too = longest_multiple(max_period, MULTIPLE), max_period is not None

    def search(self, is_thorough: bool) -> None:
        self.request.on_task("searching for responses")
        system, values = self.system, searched_values(self.system, is_thorough)
        found = candidates(system, values, self._longest, _starts(system, values))
        self._add([candidate for candidate in found if candidate.multiple == 1])
        for cycle in beside_frozen_equilibria(system, _values(system, _SEARCHED[::5])):
            self.explore([CycleStart(cycle)])
        self._add([c for c in found if c.multiple > 1 and (c.is_stable or self._unstable_too)])

    def _add(self, found: list[Candidate]) -> None:
        tried: list[Array] = []
        for z, multiple, _ in sorted(found, key=lambda candidate: (candidate.multiple, not candidate.is_stable)):
            is_tried = any(np.allclose(z, old, _SAME_RESPONSE, 0) for old in tried)
            known = (cycle for cycle in self.sketches(z[-1]) if cycle.multiple == multiple)
            if not (self.is_full or is_tried or any(_passes(cycle, z) for cycle in known)):
                tried.append(z)
                self.explore(CycleStart(cycle) for cycle in [response_through(self.system, z, multiple)] if cycle)

    def may_double(self, cycle: Cycle, doublings: int) -> bool:
        return 2 * (cycle.multiple or 1) <= self._longest


def _passes(sketch: Cycle, z: Array) -> bool:
    """Whether a response has the species of z, and comes near it at the start of a period of the forcing."""
    system, problem, count = sketch.system, sketch.problem, sketch.multiple or 1
    offsets = system.angles.shortest(sketch.orbit.at(np.arange(count) / count) - problem.flow.to_logs(z)[:-1])
    is_alike = (sketch.present == (z[:-1] != 0))[system.coordinates.is_population].all()
    return bool(is_alike and np.abs(offsets / problem.sizes).max(axis=1).min() < _NEAR_A_SKETCH)
