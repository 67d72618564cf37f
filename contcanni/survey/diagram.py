"""Everything that a search finds in one parameter, whatever the kind of system supports."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..continuation.follower import Request
from ..errors import ComputationError
from ..model.inputs import as_count, as_number
from ..model.model import Model
from ..simulation.map_cycles import detached_cycles
from ..simulation.settling import equilibrium_near
from ..stationary.engine import AUDITED, Engine
from ..stationary.search import MOST_FACES, faces, search, slices
from ..stationary.starts import guess_of
from ..stopping import Stopped, checkpoint, is_stopped
from ..systems.kinds import Feature, require, supports
from ..systems.system import System
from ..tolerances import ROUNDING
from .attractors import gaps
from .steady_states import SteadyStates
from .survey import Followed, Survey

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
    surveys: list[Survey[Any, Any]] = []
    with suppress(Stopped):
        if supports(model, Feature.RESPONSES):
            from .responses import AllResponses, no_response

            surveys.append(responses := AllResponses(system, request, max_period))
            responses.search(wanted.detached)
            if wanted.detached and not responses.followed:
                raise ComputationError(next(iter(responses.warnings), no_response(system)))
        else:
            surveys.append(steady := SteadyStates(system, request, _longest(model, max_period), wanted.engine))
            _search_steady_states(steady, wanted)
            if complete:
                complete(steady)
            if with_cycles:
                from .limit_cycles import LimitCycleSearch

                longest = max_period and as_number(max_period, "max_period")
                surveys.append(cycles := LimitCycleSearch(system, request, longest, steady.followed))
                cycles.search(wanted.detached)
            if steady.followed or not surveys[-1].followed:  # rotations need no equilibrium
                checkpoint()
                steady.finish()
    branches = [branch for survey in surveys for branch in survey.followed]
    warnings = [warning for survey in surveys for warning in survey.warnings]
    has_all = (wanted.cycles or supports(model, Feature.RESPONSES)) and not is_stopped()
    return branches, warnings + (_without_attractor(branches, system) if has_all else [])


def _longest(model: Model, max_period: float | None) -> int:
    require(model, Feature.EQUILIBRIA)
    if not supports(model, Feature.MAP_CYCLES):
        return 1
    return MAP_PERIOD if max_period is None else as_count(max_period, "max_period", 1, limits.MAP_PERIOD)


def _search_steady_states(survey: SteadyStates, wanted: Search) -> None:
    system, longest, max_period = survey.system, survey.max_period, wanted.max_period
    survey.request.on_task("searching for starts")
    seeds = search(system, slices(*system.ranges[0]), wanted.guesses, roam=True)
    if system.model.start and (reached := equilibrium_near(system, guess_of(system))):
        seeds.insert(0, reached.z)
    survey.explore((system, z) for z in seeds)
    for seed in detached_cycles(system, longest, max_period is not None) if wanted.detached and longest > 1 else ():
        if survey.is_full:
            break
        survey.explore([seed])
    if len(faces(system)) >= MOST_FACES:
        survey.warnings.insert(0, f"only {MOST_FACES} of the faces on which species are absent were searched")


def _without_attractor(branches: Sequence[Followed[Any]], system: System) -> list[str]:
    least = ROUNDING * np.ptp(system.ranges)
    ends = [[value if abs(value) > least else 0.0 for value in gap] for gap in gaps(branches, system)]
    stretches = ", ".join(f"from {low:.6g} to {high:.6g}" for low, high in ends)
    reasons = "orbits there may be chaotic, quasi-periodic, unbounded, or on a cycle that was not found"
    return [f"no attractor is known for {system.free[0]} {stretches}: {reasons}"] if ends else []
