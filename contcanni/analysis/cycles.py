"""Branches of limit cycles."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array, numerical_work
from ..bifurcations import cycle_starts
from ..bifurcations.collocation import Collocation, Orbit, correct_cycle
from ..bifurcations.cycle_events import Cycle
from ..bifurcations.defining import Pair
from ..bifurcations.mesh import basis, closed
from ..bifurcations.newton import polish
from ..bifurcations.scales import scale_at
from ..bifurcations.spectrum import spectrum_at
from ..engine.cycle_follower import Limits, follow_cycles
from ..engine.path import Path
from ..errors import ComputationError, InputError, shorten
from ..model.conservation import reduced_system
from ..model.inputs import as_number
from ..model.model import Model
from ..model.system import System
from ..progress import Progress
from ..results.result import Branch, Result, SpecialPoint
from ..results.saving import plain
from ..results.trajectory import Trajectory
from .arguments import Span, free_range, freed, requested_values
from .assembly import Piece, accuracy, assemble, path_warnings, ranges_of, states_of
from .integration import integrate

PERIOD_GROWTH = 100  # the default max_period, over the period at the start
_DENSE = basis(np.linspace(0, 1, 25))


def cycles(
    start: SpecialPoint | Trajectory,
    free: str | None = None,
    span: Span | None = None,
    *,
    at: Iterable[float] = (),
    max_period: float | None = None,
    progress: bool | None = None,
) -> Result:
    """The branch of limit cycles from a Hopf point, from a PD or BPC point of cycles, or through a simulated orbit.

    A point brings its own parameter and range. The branch ends at `max_period`, which is by default
    100 times the period at the start, and has a row at each value in `at`.
    """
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
    values, model = requested_values(at, free, span), freed(model, {free: span})
    with numerical_work(), Progress("cycles", progress) as shown:
        system = reduced_system(model, {free: span})
        piece = _branch_from(system, start, values, max_period, shown)
        return assemble(
            model, {free: span}, [piece], [], {"analysis": "cycles", "at": values, "max_period": max_period}
        )


def _model_of(start: SpecialPoint | Trajectory) -> Model:
    if not isinstance(start, SpecialPoint | Trajectory):
        raise InputError(
            'cycles starts from a point such as result["H1"] or from a simulated orbit, not'
            f" {shorten(type(start).__name__)}"
        )
    model = start.branch.model if isinstance(start, SpecialPoint) else start.model
    if model.kind == "map":
        raise InputError(
            "cycles follows the limit cycles of flows; for the cycles of a map use diagram with max_period"
        )
    if isinstance(start, SpecialPoint) and start.type not in ("H", "PD", "BPC"):
        raise InputError(f"cycles start from a point of type H, PD or BPC, and {start.label} is none")
    return model


def cycles_of_all(
    system: System,
    pieces: Sequence[Piece],
    at: Sequence[float],
    max_period: float | None,
    shown: Progress,
    warnings: list[str],
) -> list[Piece]:
    """The cycles of every Hopf point; a branch that joins two is followed once."""
    found: list[Piece] = []
    free, width = system.free[0], system.typical[-1]
    for point in sorted(
        (p for piece in pieces for p in piece.points if p.type == "H"), key=lambda p: p.parameters[free]
    ):
        z = system.point(point.state, point.parameters)
        arrivals = [
            system.point(row, row) for row in ({k: c[-1] for k, c in piece.branch.values.items()} for piece in found)
        ]
        if not any(np.abs((z - end) / np.append(system.sizes_at(z)[:-1], width)).max() < 1e-6 for end in arrivals):
            try:
                found.append(_branch_from(system, point, at, max_period, shown))
            except ComputationError as error:
                warnings.append(str(error))
    return found


def _branch_from(
    system: System, start: SpecialPoint | Trajectory, at: Sequence[float], max_period: float | None, shown: Progress
) -> Piece:
    if isinstance(start, Trajectory):
        first = _simulated_cycle(system, start)
    elif start.type == "H":
        first = Cycle(*cycle_starts.from_hopf(system, system.point(start.state, start.parameters), start.data["omega"]))
    else:
        first = _branching_cycle(system, start)
    longest = PERIOD_GROWTH * first.orbit.period if max_period is None else as_number(max_period, "max_period")
    if longest <= first.orbit.period:
        raise InputError(f"max_period = {longest:g} is below the period at the start, {first.orbit.period:g}")
    limits = Limits(at, longest, shown.advance)
    path = follow_cycles(first, isinstance(start, SpecialPoint), limits)
    _finish_at_hopf(system, path)
    if isinstance(start, SpecialPoint) and start.type != "BPC":
        path.ends = "hopf" if start.type == "H" else "merged", path.ends[1]
    elif path.ends[1] == "closed":
        path.ends = "closed", "closed"
    else:
        reverse = Cycle(first.problem, first.orbit, first.tangent._replace(z=-first.tangent.z))
        onward, path = path, follow_cycles(reverse, isinstance(start, SpecialPoint), limits)
        _finish_at_hopf(system, path)
        path.reverse()
        path.extend(onward)
    if len(path.points) < 2 and "range" not in path.ends:
        place = f"{system.free[0]} = {first.orbit.parameter:.9g}"
        raise ComputationError(f"no cycle could be computed beside {place}; the point may be degenerate or multiple")
    return _piece(system, path)


def _stored_cycle(system: System, branch: Branch, row: int) -> tuple[Collocation, Orbit]:
    times, *states = branch.orbits[row]
    parameter = np.full(len(times), branch.values[system.free[0]][row])
    return cycle_starts.from_nodes(
        system, times, np.column_stack([*(states[i] for i in system.kernel.kept), parameter])
    )


def _branching_cycle(system: System, point: SpecialPoint) -> Cycle:
    problem, orbit = _stored_cycle(system, point.branch, point.row)
    problem.scale[:-2] = np.maximum(problem.scale[:-2], orbit.spread / 2)
    neighbour = _stored_cycle(system, point.branch, point.row - 1 if point.row else 1)[1].on(orbit.mesh)
    known = Orbit(orbit.mesh, orbit.z - neighbour.z)
    if point.type == "PD":
        orbit, known = cycle_starts.doubled(orbit), cycle_starts.doubled(known)
        known.z[-2] -= math.log(2)
    return Cycle(problem, orbit, cycle_starts.branching_direction(problem, orbit, known))


def _simulated_cycle(system: System, trajectory: Trajectory) -> Cycle:
    z = system.point({name: column[-1] for name, column in trajectory.values.items()}, trajectory.model.values)
    problem = cycle_starts.collocation_near(system, z)
    # The orbit is run on at the integrator's own steps, which show where the mesh must be fine.
    run = integrate(system, z, 3 * float(trajectory.time[-1]), 200_000)
    found = cycle_starts.last_period(run.times, problem.flow.to_logs(run.points)[:, :-1])
    if found is None:
        raise ComputationError(
            "the simulated orbit has not settled on a cycle; simulate for longer, or at another parameter value"
        )
    guess = cycle_starts.from_simulation(run.times, *found, z[-1])
    problem.scale[:-2] = np.maximum(problem.scale[:-2], guess.spread / 2)
    solved = correct_cycle(
        problem, guess, Orbit(guess.mesh, np.eye(1, len(guess.z), len(guess.z) - 1)[0]), patient=True
    )
    if solved is None or solved.orbit.spread.max() < 0.1 * guess.spread.max():
        raise ComputationError(
            "the simulated orbit repeats, but no isolated cycle lies near it; it may still be spiralling in"
        )
    solved.orbit.z[-1] = z[-1]
    return Cycle(problem, solved.orbit, solved.tangent)


def _finish_at_hopf(system: System, path: Path[Cycle]) -> None:
    """Add the Hopf point itself to a branch that has all but reached it."""
    if path.ends[1] != "hopf":
        return
    last = path.points[-1]
    mean = last.orbit.mean
    z = last.problem.flow.from_logs(np.append(mean, last.orbit.parameter))
    piece, scale = system.piece_at(z), scale_at(system, z)
    defining = Pair(piece, 2j * math.pi / last.orbit.period)
    defining.anchor(z, scale)
    if (found := polish(defining, z, scale, np.flatnonzero(z[:-1] == 0))) and system.within_ranges(found[0]):
        omega = abs(defining.pair(spectrum_at(piece, found[0]))[0].imag)
        path.add(Cycle(*cycle_starts.from_hopf(system, found[0], omega)), path.unstable[-1])


def _extremes(samples: Array) -> Array:
    """The greatest value of each state, given even samples on each interval; refined by a parabola."""
    count, states = samples.shape[1], np.arange(samples.shape[2])
    interval, best = np.divmod(samples.reshape(-1, len(states)).argmax(axis=0), count)
    middle = np.clip(best, 1, count - 2)
    left, centre, right = (samples[interval, middle + k, states] for k in (-1, 0, 1))
    offset = np.nan_to_num((right - left) / (2 * (2 * centre - left - right)))
    peak = np.where(np.abs(offset) < 1.5, centre + offset * (right - left) / 4, -math.inf)
    return np.maximum(samples[interval, best, states], peak)


def _multipliers(system: System, cycle: Cycle) -> Array:
    orbit = cycle.orbit
    if orbit.spread.any():
        return cycle.multipliers.values if cycle.multipliers.reliable else np.full(system.n - 1, complex(math.nan))
    z = cycle.problem.flow.from_logs(orbit.points(orbit.values[0, 0])[0])
    values = spectrum_at(system, z) * orbit.period
    values = np.exp(np.delete(values, np.abs(values - 2j * math.pi).argmin()))
    return values[np.argsort(-np.abs(values), kind="stable")]


def _piece(system: System, path: Path[Cycle]) -> Piece:
    names, free = system.model.states, system.free[0]
    orbits, least, greatest = [], [], []
    for cycle in path.points:
        orbit, flow = cycle.orbit, cycle.problem.flow
        states = states_of(system, flow.from_logs(orbit.points(orbit.values)))
        orbits.append(np.vstack((np.append(orbit.mesh.times, 1) * orbit.period, np.vstack((states, states[:1])).T)))
        dense = states_of(system, flow.from_logs(orbit.points(_DENSE @ closed(orbit.values)))).reshape(
            orbit.mesh.size, len(_DENSE), -1
        )
        least.append(np.maximum(-_extremes(-dense), system.bounds[:, 0]))
        greatest.append(_extremes(dense))
    parameter = np.array([cycle.orbit.parameter for cycle in path.points])
    branch = Branch(
        "cycle",
        {free: parameter, **dict(zip(names, np.array([orbit[1:, 0] for orbit in orbits]).T))},
        np.array(path.unstable),
        path.ends,
        system.model,
        period=np.array([cycle.orbit.period for cycle in path.points]),
        minimum=dict(zip(names, np.array(least).T)),
        maximum=dict(zip(names, np.array(greatest).T)),
        multipliers=np.array([_multipliers(system, cycle) for cycle in path.points]),
        orbits=orbits,
    )
    assert branch.multipliers is not None
    points = [
        SpecialPoint(
            event.type,
            "",
            {free: float(parameter[event.row])},
            dict(zip(names, orbits[event.row][1:, 0].tolist())),
            branch.multipliers[event.row],
            plain(event.data | accuracy(system, event)),
            branch,
            event.row,
            ranges_of(system),
        )
        for event in path.events
    ]
    return Piece(branch, points, path_warnings(system, path, parameter[:1], parameter[-1:]))
