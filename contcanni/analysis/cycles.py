"""Branches of limit cycles, and of the cycles of maps."""

from collections.abc import Iterable

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..calls import public
from ..continuation.curve import Event, Located
from ..continuation.follower import Request
from ..continuation.scales import scale_at
from ..errors import ComputationError, InputError, shorten
from ..model.inputs import as_count, as_number
from ..model.model import Model
from ..model.time.forcing import angle_hints
from ..orbits.families import starts
from ..orbits.families.tracing import cycles_through
from ..orbits.problems.clock import clock_of
from ..orbits.problems.cycle import Cycle
from ..progress import Progress
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..results.trajectory import Trajectory
from ..simulation.integration import integrate
from ..simulation.map_cycles import cycle_reached
from ..simulation.responses import response_reached
from ..stationary.point_types import BPC, PD, POINT_TYPES, H
from ..stationary.switching import departures
from ..stationary.tracing import branch_through, drop_repeats
from ..systems.conservation import reduced_system
from ..systems.iterate import iterated
from ..systems.system import System
from ..tolerances import NEAR
from .arguments import Span, free_range, requested_values
from .assembly import Piece, assemble, piece_of, piece_of_cycles
from .preparation import prepared
from .stored_cycles import stored_cycle

REACHED_MULTIPLE = 8  # the longest response, in periods of the forcing, that an orbit is taken to have settled on


@public
def cycles(
    start: SpecialPoint | Trajectory | Result,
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
    start : SpecialPoint, trajectory or Result
        A Hopf point, a PD or BPC point, a simulated orbit that has settled on a cycle, or a result for all its points.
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
    if isinstance(start, Result):
        return _of_result(start, free, span, at, max_period, progress)
    model = _model_of(start)
    if isinstance(start, SpecialPoint):
        own, own_span = next(iter(start.ranges.items()))
        if free is not None and model.resolve(free, model.parameters, "parameter") != own:
            raise InputError(
                f"the cycles from {start.label} are followed in {own}, the parameter it was found in, not in {free}"
            )
        free, span = own, own_span if span is None else span
    free, span = free_range(model, free, span)
    value = start.parameters[free] if isinstance(start, SpecialPoint) else model.values[free]
    if not span[0] <= value <= span[1]:
        raise InputError(f"the start has {free} = {value:g}, outside the range {span[0]:g} to {span[1]:g}")
    values, model = requested_values(at, free, span), prepared(model, {free: span})
    with numerical_work(), Progress("cycles", progress) as shown:
        system = reduced_system(model, {free: span})
        follow = _map_branch_from if system.is_map else _response_from if system.is_forced else _branch_from
        piece = follow(system, start, Request(values, shown.advance), max_period)
        return assemble(
            model, {free: span}, [piece], [], {"analysis": "cycles", "at": values, "max_period": max_period}
        )


def _of_result(
    result: Result,
    free: str | None,
    span: Span | None,
    at: Iterable[float],
    max_period: float | None,
    progress: bool | None,
) -> Result:
    """A point at which a known branch ends starts no other."""
    types = (PD.code,) if result.model.kind == "map" else (H.code, PD.code, BPC.code)
    if len(result.ranges) > 1 or not (points := [point for point in result.points if point.type in types]):
        raise InputError(
            f"cycles start from a point of type {' or '.join(types)} in one parameter, and this result has none"
        )
    found, failures, values = list[Result](), [], list(requested_values(at, *next(iter(result.ranges.items()))))
    for point in points:
        ((name, (low, high)),) = point.ranges.items()
        ends = [(b.values[name][k], end) for own in found for b in own.branches for k, end in zip((0, -1), b.ends)]
        if not any(
            end in ("hopf", "merged") and abs(value - point.parameters[name]) < NEAR * (high - low)
            for value, end in ends
        ):
            try:
                found.append(cycles(point, free, span, at=values, max_period=max_period, progress=progress))
            except ComputationError as error:
                failures.append(str(error))
    if not found:
        raise ComputationError(failures[0])
    pieces = [
        Piece(own.branches[0], list(own.points), [w for w in own.warnings if "ill-conditioned, and" not in w])
        for own in found
    ]
    return assemble(found[0].model, found[0].ranges, pieces, failures, found[0].settings)


def _model_of(start: SpecialPoint | Trajectory) -> Model:
    if not isinstance(start, SpecialPoint | Trajectory):
        raise InputError(
            'cycles starts from a point such as result["H1"], a result or a simulated orbit, not'
            f" {shorten(type(start).__name__)}"
        )
    model = start.branch.model if isinstance(start, SpecialPoint) else start.model
    if model.kind == "map" and isinstance(start, SpecialPoint) and start.type != PD.code:
        raise InputError(f"the cycles of a map start from an orbit or a PD point, and {start.label} is none")
    if isinstance(start, SpecialPoint) and start.type not in (H.code, PD.code, BPC.code):
        raise InputError(f"cycles start from a point of type H, PD or BPC, and {start.label} is none")
    return model


def branch_of_cycles(
    system: System, first: Cycle, origin: SpecialPoint | None, request: Request, max_period: float | None
) -> Piece:
    longest = None if max_period is None else as_number(max_period, "max_period")
    if longest is not None and longest <= first.orbit.period:
        raise InputError(f"max_period = {longest:g} is below the period at the start, {first.orbit.period:g}")
    piece = piece_of_cycles(
        system, cycles_through(first, POINT_TYPES[origin.type] if origin else None, longest, request)
    )
    for row, end in zip((0, len(piece.branch) - 1), piece.branch.ends):
        if longest is None and end == "max_period" and all(point.row != row for point in piece.points):
            place = system.place(piece.branch.values[system.free[0]][[row]])
            piece.warnings.append(f"at {place} the period is very long, but no connection could be located")
    if origin and origin.data.get("multiplicity", 1) > 1:
        place = system.place(first.orbit.parameters)
        piece.warnings.append(f"the point at {place} is multiple; only one of the families born there is followed")
    return piece


def _branch_from(system: System, start: SpecialPoint | Trajectory, request: Request, max_period: float | None) -> Piece:
    origin = start if isinstance(start, SpecialPoint) else None
    return branch_of_cycles(system, first_cycle(system, start), origin, request, max_period)


def longest_multiple(max_period: float | None, default: int) -> int:
    return default if max_period is None else as_count(max_period, "max_period", 1, limits.FORCED_MULTIPLE)


def _response_from(
    system: System, start: SpecialPoint | Trajectory, request: Request, max_period: float | None
) -> Piece:
    if isinstance(start, SpecialPoint):
        check_forcing(system, start.branch)
        multiple = (start.branch.multiple or 1) * (1 + (start.type == PD.code))
        if multiple > (longest := longest_multiple(max_period, limits.FORCED_MULTIPLE)):
            raise InputError(f"the responses from {start.label} take {multiple} periods, above max_period = {longest}")
        return _branch_from(system, start, request, None)
    z, longest = _last_point(system, start), longest_multiple(max_period, REACHED_MULTIPLE)
    z[system.n - 1] = start.time[-1] / clock_of(system).period(z[-1:]) % 1
    if (first := response_reached(system, z, longest)) is None:
        raise ComputationError(
            f"the orbit does not settle on a response of up to {longest} periods of the forcing; `orbits` shows where"
            " there are some"
        )
    return branch_of_cycles(system, first, None, request, None)


def check_forcing(system: System, branch: Branch) -> None:
    if system.is_forced and not branch.multiple:
        raise InputError(
            "this start is of the model without its forcing, which the new range switches on; state the model's"
            " forcing_period and compute the start again, so that its equilibria count as responses"
        )


def _map_branch_from(
    system: System, start: SpecialPoint | Trajectory, request: Request, max_period: float | None
) -> Piece:
    longest = limits.MAP_PERIOD if max_period is None else as_count(max_period, "max_period", 2, limits.MAP_PERIOD)
    if isinstance(start, Trajectory):
        if not any(np.ptp(column) for column in start.values.values()):
            raise ComputationError("the start is a fixed point, so its orbit never moves; start beside it")
        if not (first := cycle_reached(system, _last_point(system, start), longest)):
            raise ComputationError(
                f"the orbit does not settle on a cycle of period 2 to {longest}; `orbits` shows where there are some,"
                " and `trace` follows a fixed point"
            )
    else:
        own, z = iterated(system, int(start.data.get("period", 1))), system.point(start.state, start.parameters)
        if 2 * own.period > longest:
            raise InputError(
                f"the cycles from {start.label} have period {2 * own.period}, above max_period = {longest}"
            )
        flip = Event(start.type, Located(z, 0), own, scale_at(own, z), tangent=np.eye(len(z))[-1])
        if not (first := next((seed for seed in departures(flip, 2, 1) or () if own.within_ranges(seed[1])), None)):
            raise ComputationError(f"no cycle within the range and the bounds could be started from {start.label}")
    path = branch_through(*first, request)
    drop_repeats(path)
    return piece_of(first[0], path)


def _last_point(system: System, orbit: Trajectory) -> Array:
    return system.point({name: column[-1] for name, column in orbit.values.items()}, orbit.model.values)


def first_cycle(system: System, start: SpecialPoint | Trajectory) -> Cycle:
    if isinstance(start, Trajectory):
        # The orbit is run on at the integrator's own steps, which show where the mesh must be fine.
        run = integrate(system, _last_point(system, start), 3 * float(start.time[-1]), 200_000)
        try:
            return starts.from_simulation(system, run.times, run.points)
        except ComputationError as error:
            raise ComputationError("; ".join([str(error), *angle_hints(system.model, system.spans)])) from None
    if start.type == H.code:
        return starts.from_hopf(system, system.point(start.state, start.parameters), start.data["omega"])
    neighbour = stored_cycle(system, start.branch, start.row - 1 if start.row else 1)[1]
    return starts.branching_off(*stored_cycle(system, start.branch, start.row), neighbour, start.type == PD.code)
