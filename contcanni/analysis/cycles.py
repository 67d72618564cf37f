"""Branches of limit cycles, and of the cycles of maps."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..calls import public
from ..continuation.curve import Event, Located
from ..continuation.follower import Request
from ..continuation.scales import scale_at
from ..errors import ComputationError, InputError, shorten
from ..model.inputs import Span, as_count, as_number
from ..model.model import Model
from ..model.time.forcing import angle_hints
from ..orbits.families.starts import branching_off, from_nodes
from ..orbits.problems.clock import clock_of
from ..orbits.problems.mesh import DEGREE
from ..progress import Progress
from ..results.branch import SpecialPoint
from ..results.result import Result
from ..results.solutions import Solution
from ..results.trajectory import Trajectory
from ..simulation.flow_cycles import from_simulation
from ..simulation.integration import integrate
from ..simulation.map_cycles import cycle_reached
from ..simulation.method_of_steps import integrate_history
from ..simulation.responses import response_reached
from ..stationary.engine import AUDITED
from ..stationary.point_types import BPC, PD, POINT_TYPES, H
from ..stationary.switching import departures
from ..survey.cycles import Cycles, CycleStart, starts_at_hopf
from ..survey.preparation import prepared
from ..survey.responses import REACHED_MULTIPLE, longest_multiple
from ..survey.steady_states import Seed, SteadyStates
from ..survey.survey import Survey
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, require, supports
from ..systems.system import System
from ..tolerances import ON_CURVE, ROUNDING, SAME_PLACE, TOUCHING
from .arguments import free_range, requested_values
from .assembly import assemble, piece_of
from .onward import go_on, start_on
from .restarts import check_forcing, place_of, stored


@public
def cycles(
    start: SpecialPoint | Solution | Trajectory | Result,
    free: str | None = None,
    span: Span | None = None,
    *,
    at: Iterable[float] = (),
    max_period: float | None = None,
    progress: bool | None = None,
) -> Result:
    """A branch of limit cycles, or of cycles of a map, with their stability and special points.

    Parameters
    ----------
    start : SpecialPoint, solution, trajectory or Result
        A Hopf point, a PD or BPC point, a simulated orbit that has settled on a cycle, or a result for all its points.
        A cycle from `at`, or its orbit, need not be stable.
    free, span, at, progress
        As in `trace`. A point brings its own parameter and range.
    max_period : float
        The period at which the branch ends; by default it goes on until it is at a connection. For a map, the longest
        that an orbit may have; 128 unless given. For a forced flow the same, in periods of the forcing; 8 unless given.

    Returns
    -------
    Result
        With one branch of the kind "cycle". Where its period grows without bound, it has a point HOM, SNIC or HET.

    Examples
    --------
    >>> import contcanni as cc
    >>> model = cc.Model.ode({"x": "y", "y": "(p - x^2)*y - x"}, {"p": 0}, start={"x": 0, "y": 0})
    >>> (branch,) = cc.cycles(cc.trace(model, "p", (-1, 1))["H1"]).branches
    >>> print(f"{branch.period[-1]:.6f}")
    6.663287
    """
    if isinstance(start, Solution):
        if start.orbit is None:
            raise InputError(f"this solution is a {start.type} and no cycle; `trace` goes on from it")
        return go_on(start, free, span, at, AUDITED, progress, max_period)
    model, starts = _starts_of(start)
    if isinstance(first := starts[0], SpecialPoint):
        found_in, found_span = next(iter(first.ranges.items()))
        if free is not None and model.resolve(free, model.parameters, "parameter") != found_in:
            raise InputError(
                f"the cycles from {first.label} are followed in {found_in}, where it was found, and not in {free}"
            )
        free, span = found_in, found_span if span is None else span
    free, span = free_range(model, free, span)
    for value in (one.parameters[free] if isinstance(one, SpecialPoint) else model.values[free] for one in starts):
        if not span[0] <= value <= span[1]:
            raise InputError(f"the start has {free} = {value:g}, outside the range {span[0]:g} to {span[1]:g}")
    values, model = requested_values(at, free, span), prepared(model, {free: span})
    with numerical_work(), Progress("cycles", progress) as shown:
        system, request = reduced_system(model, {free: span}), Request(values, shown.advance, on_task=shown.name_task)
        survey, seed = _survey_for(system, request, max_period)
        for one in starts:
            try:
                survey.explore(seed(system, one, max_period))
            except ComputationError as error:
                survey.warnings.append(str(error))
        if not survey.followed:
            raise ComputationError(next(iter(survey.warnings), "the cycles are not isolated, so they form no branch"))
        settings = {"analysis": "cycles", "at": values, "max_period": max_period}
        return assemble(model, {free: span}, list(map(piece_of, survey.followed)), survey.warnings, settings)


def _starts_of(start: SpecialPoint | Trajectory | Result) -> tuple[Model, Sequence[SpecialPoint | Trajectory]]:
    if not isinstance(start, SpecialPoint | Trajectory | Result):
        raise InputError(
            'cycles starts from a point such as result["H1"], a result or a simulated orbit, not'
            f" {shorten(type(start).__name__)}"
        )
    model = start.branch.model if isinstance(start, SpecialPoint) else start.model
    of_map = supports(model, Feature.MAP_CYCLES)
    types = (PD.code,) if of_map else (H.code, PD.code, BPC.code)
    if isinstance(start, Result):
        if len(start.ranges) > 1 or not (points := [point for point in start if point.type in types]):
            raise InputError(
                f"cycles start from a point of type {' or '.join(types)} in one parameter, and this result has none"
            )
        return model, points
    if isinstance(start, SpecialPoint) and start.type not in types:
        wanted = "an orbit or a PD point" if of_map else "a point of type H, PD or BPC"
        wanted = f"{'the cycles of a map' if of_map else 'cycles'} start from {wanted}"
        raise InputError(f"{wanted}, and {start.label} is none")
    return model, [start]


def _survey_for(
    system: System, request: Request, max_period: float | None
) -> tuple[Survey[Any, Any], Callable[..., Any]]:
    """The survey that follows this kind's cycles, and what gives its first point."""
    if supports(system.given, Feature.MAP_CYCLES):
        return SteadyStates(system, request, 0, AUDITED), _first_of_map
    if supports(system.given, Feature.RESPONSES):
        return Cycles(system, request, None), _first_response
    require(system.given, Feature.LIMIT_CYCLES)
    return Cycles(system, request, None if max_period is None else as_number(max_period, "max_period")), _first_cycle


def _last_point(system: System, orbit: Trajectory) -> Array:
    return system.coordinates.point({name: column[-1] for name, column in orbit.values.items()}, orbit.model.values)


def _is_computed_cycle(orbit: Trajectory) -> bool:
    """Whether it is one period on a collocation mesh, as a branch holds it, and not a simulation."""
    if len(orbit.time) % DEGREE != 1 or len(orbit.time) <= DEGREE or orbit.logarithms:
        return False
    steps, columns = np.diff(orbit.time).reshape(-1, DEGREE), orbit.values.items()
    gaps = [
        np.abs(x[-1] - x[0]) <= SAME_PLACE * np.abs(x).max() for name, x in columns if name not in orbit.model.angles
    ]
    return (
        all(gaps)
        and np.allclose(steps, steps[:, :1], TOUCHING, ROUNDING * orbit.time[-1])
        and bool(gaps or np.ptp(steps))
    )


def _first_cycle(system: System, start: SpecialPoint | Trajectory, max_period: float | None) -> list[CycleStart]:
    if isinstance(start, Trajectory) and _is_computed_cycle(start):
        return [start_on(system, start)]
    if isinstance(start, Trajectory):
        # The orbit is run on at the integrator's own steps, which show where the mesh must be fine.
        if supports(system.given, Feature.ATTRACTORS):
            run = integrate(system, _last_point(system, start), 3 * float(start.time[-1]), 200_000)
        else:  # the last state is no history
            z = system.coordinates.point(
                {k: x[0] for k, x in start.values.items()} | dict(start.model.start_values), start.model.values
            )
            run = integrate_history(system, z, float(start.time[-1]), 200_000, ON_CURVE)
        try:
            return [CycleStart(from_simulation(system, run.times, run.points))]
        except ComputationError as error:
            raise ComputationError("; ".join([str(error), *angle_hints(system.model, system.spans)])) from None
    if start.type == H.code:
        return starts_at_hopf(system, place_of(system, start), start.data)
    here, beside = (stored(system, start.branch, row) for row in (start.row, start.row - 1 if start.row else 1))
    first = branching_off(*from_nodes(system, *here), from_nodes(system, *beside)[1], start.type == PD.code)
    return [CycleStart(first, POINT_TYPES[start.type], start.data.get("multiplicity", 1))]


def _first_response(system: System, start: SpecialPoint | Trajectory, max_period: float | None) -> list[CycleStart]:
    if isinstance(start, SpecialPoint):
        check_forcing(system, start.branch)
        multiple = (start.branch.multiple or 1) * (2 if start.type == PD.code else 1)
        if multiple > (longest := longest_multiple(max_period, limits.FORCED_MULTIPLE)):
            raise InputError(f"the responses from {start.label} take {multiple} periods, above max_period = {longest}")
        return _first_cycle(system, start, None)
    if _is_computed_cycle(start):
        return [start_on(system, start)]
    z, longest = _last_point(system, start), longest_multiple(max_period, REACHED_MULTIPLE)
    z[system.coordinates.phase] = start.time[-1] / clock_of(system).period(z[-1:]) % 1
    if (first := response_reached(system, z, longest)) is None:
        raise ComputationError(
            f"the orbit does not settle on a response of up to {longest} periods of the forcing; `orbits` shows where"
            " there are some"
        )
    return [CycleStart(first)]


def _first_of_map(system: System, start: SpecialPoint | Trajectory, max_period: float | None) -> list[Seed]:
    longest = limits.MAP_PERIOD if max_period is None else as_count(max_period, "max_period", 2, limits.MAP_PERIOD)
    if isinstance(start, Trajectory):
        if not any(np.ptp(column) for column in start.values.values()):
            raise ComputationError("the start is a fixed point, so its orbit never moves; start beside it")
        z, period = _last_point(system, start), len(start.time) - 1
        if period <= longest and all(column[0] == column[-1] for column in start.values.values()):  # it may be unstable
            returns = np.abs(system.iterated(period).orbit(z) - z) <= TOUCHING * system.coordinates.sizes_at(z)
            if returns.all(axis=1).sum() == 1:
                return [(system.iterated(period), z)]
        if first := cycle_reached(system, z, longest):
            return [first]
        raise ComputationError(
            f"the orbit does not settle on a cycle of period 2 to {longest}; `orbits` shows where there are some,"
            " and `trace` follows a fixed point"
        )
    power, z = system.iterated(int(start.data.get("period", 1))), place_of(system, start)
    if 2 * power.period > longest:
        raise InputError(f"the cycles from {start.label} have period {2 * power.period}, above max_period = {longest}")
    flip = Event(start.type, Located(z, 0), power, scale_at(power, z), tangent=np.eye(len(z))[-1])
    for seed in departures(flip, 2, 1) or ():
        if power.coordinates.within_ranges(seed[1]):
            return [seed]
    raise ComputationError(f"no cycle within the range and the bounds could be started from {start.label}")
