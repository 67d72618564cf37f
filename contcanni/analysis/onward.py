"""Going on from a solution or a point, in any parameter."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, numerical_work
from ..continuation.curve import Event, Located
from ..continuation.follower import Request
from ..continuation.region import absent_at
from ..continuation.scales import scale_at
from ..errors import ComputationError, InputError
from ..model.inputs import Span, as_number
from ..model.model import Model
from ..orbits.families.starts import fitted, from_nodes
from ..orbits.problems.corrector import correct_orbit
from ..orbits.problems.cycle import Cycle
from ..progress import Progress
from ..results.branch import SpecialPoint
from ..results.result import Result
from ..results.solutions import Solution
from ..results.trajectory import Trajectory
from ..stationary.engine import Engine
from ..stationary.known import lies_on
from ..stationary.point_types import BP
from ..stationary.switching import departures
from ..stationary.tracing import into_range
from ..survey.cycles import Cycles, CycleStart
from ..survey.preparation import prepared
from ..survey.responses import response_branch
from ..survey.steady_states import Seed, SteadyStates
from ..survey.survey import Survey
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, supports
from ..systems.system import System
from ..tolerances import ROUNDING
from .arguments import free_range, requested_values
from .assembly import assemble, piece_of
from .restarts import nodes_of, place_of, point_of, row_of


def range_from(model: Model, known: Mapping[str, Span], free: str | None, span: Span | None) -> tuple[str, Span]:
    """By default, the parameter and the range that the start was found in."""
    free = next(iter(known), None) if free is None else model.resolve(free, model.parameters, "parameter")
    return free_range(model, free, known.get(free or "") if span is None else span)


def solution_of(point: SpecialPoint) -> Solution:
    """A connection stands for its equilibrium."""
    branch, source = point.branch, point.branch.model.with_parameters(point.parameters)
    orbit = None if not branch.orbits or "equilibria" in point.data else branch.orbit(point.row)
    if branch.period is not None and not branch.orbits and supports(source, Feature.MAP_CYCLES):
        orbit = Trajectory(source, np.arange(point.data["period"] + 1.0), {})
    elif branch.period is not None and not branch.orbits and "equilibria" not in point.data:
        raise InputError(f"{point.label} lies on a curve, which holds no orbits; go on from the plane's `at` instead")
    return Solution(point.state, point.eigenvalues, source, orbit, ranges=point.ranges)


def go_on(
    start: Solution | SpecialPoint,
    free: str | None,
    span: Span | None,
    at: Iterable[float],
    engine: Engine,
    progress: bool | None,
    max_period: float | None = None,
) -> Result:
    """The branch through a solution. From a BP in its own parameter, the other branches."""
    solution = solution_of(start) if isinstance(start, SpecialPoint) else start
    free, span = range_from(solution.source, solution.ranges, free, span)
    # A value that is zero but for rounding would be taken for the model's natural size.
    zeros = {k: 0 for k, x in solution.parameters.items() if abs(x) < ROUNDING * np.ptp(solution.ranges[k])}
    values, model = requested_values(at, free, span), prepared(solution.source.with_parameters(zeros), {free: span})
    switches = isinstance(start, SpecialPoint) and start.type == BP.code and list(start.ranges) == [free]
    is_orbit = solution.orbit is not None and not supports(model, Feature.MAP_CYCLES)
    if (switches or is_orbit) and not span[0] <= model.values[free] <= span[1]:
        raise InputError(f"the start has {free} = {model.values[free]:g}, outside the range {span[0]:g} to {span[1]:g}")
    settings = {"analysis": "cycles" if solution.orbit else "trace", "at": values, "engine": engine.name}
    with numerical_work(), Progress("trace", progress) as shown:
        system, request = reduced_system(model, {free: span}), Request(values, shown.advance)
        engine.check(system, is_orbit)
        survey: Survey[Any, Any]
        if solution.orbit is not None and is_orbit:
            longest = None if max_period is None or model.forcing_period else as_number(max_period, "max_period")
            (survey := Cycles(system, request, longest)).explore([start_on(system, solution.orbit)])
        elif supports(model, Feature.RESPONSES):  # the new range switches the forcing on
            forced = reduced_system(model.with_start(solution.state), {free: span})
            branch, _, warnings = response_branch(forced, request)
            return assemble(forced.given, {free: span}, [piece_of(branch)], warnings, settings)
        else:
            (power, z), survey = point_of(system, solution), SteadyStates(system, request, 0, engine)
            if isinstance(start, SpecialPoint) and switches:
                _follow_others(survey, power, start)
            else:
                survey.explore([_in_range(power, z, engine)])
            if not survey.warnings:
                survey.finish()
        if not survey.followed:
            raise ComputationError(next(iter(survey.warnings), "the cycles are not isolated, so they form no branch"))
        return assemble(model, {free: span}, list(map(piece_of, survey.followed)), survey.warnings, settings)


def start_on(system: System, orbit: Trajectory) -> CycleStart:
    """From one period of a cycle as a result holds it. It is not simulated, so it may be unstable."""
    if not any(np.ptp(column) for column in orbit.values.values()) and supports(system.given, Feature.LIMIT_CYCLES):
        raise InputError("this cycle has shrunk to a Hopf point; start from that point, or from a larger cycle")
    problem, guess = from_nodes(system, *nodes_of(system, orbit))
    problem = fitted(problem, guess)
    # Across its own tangent the cycle is regular even at a fold.
    tangent = problem.unit(guess.like(problem.newton_step(guess, problem.plane(guess, guess.axis(0)))[1]))
    if (solved := correct_orbit(problem, guess, guess.axis(0)) or correct_orbit(problem, guess, tangent)) is None:
        raise ComputationError(f"the cycle is singular, and cannot be followed in {system.free[0]}; start beside it")
    return CycleStart(Cycle(problem, solved.orbit, solved.tangent).held_at(0, guess.parameter))


def _in_range(system: System, z: Array, engine: Engine) -> Seed:
    if system.coordinates.within_ranges(z):
        return system, z
    if system.period > 1 or (entry := into_range(system, z, engine)) is None:
        raise InputError(f"the start at {system.place(z)} is outside the range; widen the range to hold it")
    return system, entry


def _follow_others(survey: SteadyStates, system: System, point: SpecialPoint) -> None:
    """The branches through a branch point, other than its own."""
    rows = np.array([row_of(system, point.branch, row) for row in range(len(point.branch))])
    z, around = place_of(system, point), rows[max(point.row - 1, 0) : point.row + 2]
    tangent, scale = system.angles.shortest(around[-1] - around[0]), scale_at(system, z)
    event = Event(BP.code, Located(z, 0), system, scale, dict(point.data), tangent)
    survey.explore(departures(event, 1, point.data.get("multiplicity", 1)) or ())

    def is_own(x: Array) -> bool:
        return lies_on(partial(system.equations, pinned=absent_at(system, x)), rows, x, scale_at(system, x))

    survey.followed[:] = [branch for branch in survey.followed if sum(map(is_own, branch.samples())) < 3]
    if not survey.followed:
        raise ComputationError(f"no other branch within the range and the bounds could be started from {point.label}")
