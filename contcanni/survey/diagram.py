"""Everything that a search finds in one parameter, whatever the kind of system supports."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..continuation.follower import Request
from ..errors import ComputationError
from ..model.inputs import as_count, as_number
from ..simulation.map_cycles import detached_cycles
from ..simulation.settling import equilibrium_near
from ..stationary.engine import AUDITED, Engine
from ..stationary.search import MOST_FACES, faces, search, slices
from ..stationary.starts import guess_of
from ..systems.kinds import Feature, require, supports
from ..systems.system import System
from ..tolerances import ROUNDING
from .attractors import gaps
from .steady_states import SteadyStates
from .survey import Followed

MAP_PERIOD = 8


class Search(NamedTuple):
    """What a diagram looks for. Without `detached`, cycles of a map or responses need not be found from nothing."""

    max_period: float | None = None
    cycles: bool = False
    detached: bool = True
    guesses: int = 3000
    engine: Engine = AUDITED


def survey_diagram(
    system: System, request: Request, wanted: Search, complete: Callable[[SteadyStates], None] | None = None
) -> tuple[list[Followed[Any]], list[str]]:
    """The branches, and warnings. `complete` may add steady states before cycles are sought."""
    model, max_period = system.given, wanted.max_period
    if with_cycles := wanted.cycles and not (supports(model, Feature.MAP_CYCLES) or supports(model, Feature.RESPONSES)):
        require(model, Feature.LIMIT_CYCLES)
    wanted.engine.check(system, with_cycles)
    if supports(model, Feature.RESPONSES):
        from .responses import AllResponses, no_response

        responses = AllResponses(system, request, max_period)
        if wanted.detached and not responses.followed:
            raise ComputationError(next(iter(responses.warnings), no_response(system)))
        return responses.followed, responses.warnings + _without_attractor(responses.followed, system)
    steady = _steady_states(system, request, wanted)
    if complete:
        complete(steady)
    branches: list[Followed[Any]] = [*steady.followed]
    if with_cycles:
        from .limit_cycles import limit_cycles

        cycles = limit_cycles(system, steady.followed, request, max_period and as_number(max_period, "max_period"))
        branches, steady.warnings = branches + cycles.followed, steady.warnings + cycles.warnings
    if steady.followed or not branches:  # rotations need no equilibrium
        steady.finish()
    return branches, steady.warnings + (_without_attractor(branches, system) if wanted.cycles else [])


def _steady_states(system: System, request: Request, wanted: Search) -> SteadyStates:
    require(system.given, Feature.EQUILIBRIA)
    longest, max_period = 1, wanted.max_period
    if supports(system.given, Feature.MAP_CYCLES):
        longest = MAP_PERIOD if max_period is None else as_count(max_period, "max_period", 1, limits.MAP_PERIOD)
    seeds = search(system, slices(*system.ranges[0]), wanted.guesses, roam=True)
    if system.model.start and (reached := equilibrium_near(system, guess_of(system))):
        seeds.insert(0, reached.z)
    survey = SteadyStates(system, request, longest, wanted.engine)
    survey.explore((system, z) for z in seeds)
    for seed in detached_cycles(system, longest, max_period is not None) if wanted.detached and longest > 1 else ():
        if survey.is_stopped:
            break
        survey.explore([seed])
    if len(faces(system)) >= MOST_FACES:
        survey.warnings.insert(0, f"only {MOST_FACES} of the faces on which species are absent were searched")
    return survey


def _without_attractor(branches: Sequence[Followed[Any]], system: System) -> list[str]:
    least = ROUNDING * np.ptp(system.ranges)
    ends = [[value if abs(value) > least else 0.0 for value in gap] for gap in gaps(branches, system)]
    stretches = ", ".join(f"from {low:.6g} to {high:.6g}" for low, high in ends)
    reasons = "orbits there may be chaotic, quasi-periodic, unbounded, or on a cycle that was not found"
    return [f"no attractor is known for {system.free[0]} {stretches}: {reasons}"] if ends else []
