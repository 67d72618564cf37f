"""The solutions of a result at any value."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..arrays import Array, numerical_work
from ..calls import public
from ..errors import InputError
from ..model.inputs import as_number
from ..model.model import Model
from ..results.branch import Branch
from ..results.result import Result
from ..results.solutions import Solution, Solutions
from ..results.trajectory import Trajectory
from ..stationary.degeneracy import reference_rate
from ..stationary.known import between_rows
from ..survey.attractors import steps_past
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import ROUNDING, SAME_PLACE, TOUCHING
from .arguments import requested_values
from .diagram import explore, search_like
from .restarts import cycle_between, row_of


def in_order(found: Iterable[Solution]) -> list[Solution]:
    return sorted(
        found, key=lambda solution: [solution.period or 0, *(float(f"{x:.9g}") for x in solution.state.values())]
    )


def solution_at(system: System, z: Array, model: Model) -> Solution:
    """Of an equilibrium, or of a cycle of a map."""
    piece = system.densely().piece_at(z)
    states, typical = system.coordinates.to_model(piece.orbit(z)), system.coordinates.for_all_states(system.typical)
    is_remnant = np.abs(states) < ROUNDING**2 / TOUCHING * typical  # of Newton's method
    states[is_remnant & (system.coordinates.model_bounds[:, 0] < 0)] = 0
    state = dict(zip(model.states, states[0].tolist()))
    eigenvalues = piece.linearisation(z).spectrum().astype(complex)
    found = Solution(state, eigenvalues, model, rate=reference_rate(piece, z, eigenvalues))
    if system.period == 1:
        return found
    columns = dict(zip(model.states, np.vstack((states, states[:1])).T))
    least, greatest = (dict(zip(model.states, extreme(states, axis=0).tolist())) for extreme in (np.min, np.max))
    orbit = Trajectory(found.model, np.arange(system.period + 1.0), columns)
    return dataclasses.replace(found, orbit=orbit, minimum=least, maximum=greatest)


def solution_on(result: Result, system: System, z: Array) -> Solution:
    """The same on a branch of a result."""
    model = result.model.with_parameters(dict(zip(result.ranges, z[system.parameters].tolist())))
    return dataclasses.replace(solution_at(system, z, model), ranges=result.ranges)


def solution_of_cycle(result: Result, branch: Branch, row: int) -> Solution:
    assert branch.multipliers is not None
    tables, orbit = (branch.values, branch.minimum, branch.maximum), branch.orbit(row)
    state, least, greatest = ({name: float(table[name][row]) for name in result.model.states} for table in tables)
    return Solution(state, branch.multipliers[row], orbit.model, orbit, least, greatest, ranges=result.ranges)


def _on_branch(result: Result, branch: Branch, value: float) -> Iterator[Solution | None]:
    """None for one that could not be computed."""
    ((free, span),) = result.ranges.items()
    column, system = branch.values[free], reduced_system(result.model, result.ranges)
    on_value = np.abs(column - value) <= SAME_PLACE / 1e3 * (span[1] - span[0])
    rows = np.flatnonzero(on_value[: len(branch) - ("closed" in branch.ends)]).tolist()
    steps = [row for row in steps_past(column, value) if not on_value[row : row + 2].any()]
    if branch.multipliers is not None:
        yield from (solution_of_cycle(result, branch, row) for row in rows)
        for stretch in (cycle_between(result, branch, row, value) for row in steps):
            yield None if stretch is None else solution_of_cycle(result, stretch, len(stretch) - 1)
        return
    system = system.iterated(1 if branch.period is None else int(branch.period[0]))
    points = [between_rows(system, row_of(system, branch, k), row_of(system, branch, k + 1), value) for k in steps]
    for z in [*(row_of(system, branch, row) for row in rows), *points]:
        yield None if z is None else solution_on(result, system, np.append(z[:-1], value))


@public
def solutions_at(result: Result, values: Mapping[str, float]) -> Solutions:
    given = {result.model.resolve(name, result.model.parameters, "parameter"): x for name, x in values.items()}
    if given.keys() != result.ranges.keys():
        example = ", ".join(f"{name}={sum(span) / 2:g}" for name, span in result.ranges.items())
        wanted = "the value of the free parameter alone" if len(result.ranges) == 1 else "both free parameters"
        raise InputError(f"give {wanted}, as in at({example})")
    place = {
        name: requested_values(as_number(given[name], name), name, span)[0] for name, span in result.ranges.items()
    }
    free, value = next(iter(place.items()))
    line = result if len(place) == 1 else _line_through(result, place)
    with numerical_work():
        found = [solution for branch in line.branches for solution in _on_branch(line, branch, value)]
    warnings = [] if line is result else [text for text in line.warnings if text not in result.model.notes]
    warnings += (
        [f"{found.count(None)} solution(s) at {free} = {value:g} could not be computed"] if None in found else []
    )
    kept = [dataclasses.replace(one, ranges=result.ranges) for one in each_once(line, filter(None, found))]
    return Solutions(result.model.with_parameters(place), in_order(kept), warnings=warnings)


def _line_through(plane: Result, place: Mapping[str, float]) -> Result:
    """The diagram across a plane in its first parameter. It looks for what the plane holds."""
    (first, value), (second, level) = place.items()
    model = plane.model.with_parameters({second: level})
    return explore(model, first, plane.ranges[first], search_like(plane), at=[value])


def each_once(result: Result, solutions: Iterable[Solution]) -> list[Solution]:
    """Branches meet at branch points, and so may give one solution twice."""
    names, kept = [*result.model.states, *result.ranges], list[Solution]()
    sizes = np.array([np.abs(branch.values[name]).max() for name in names for branch in result.branches[:1]])
    for solution in solutions:
        if not any(_is_same(solution, other, sizes) for other in kept):
            kept.append(solution)
    return kept


def _is_same(first: Solution, second: Solution, sizes: Array) -> bool:
    a, b = (np.array([*solution.state.values(), *solution.parameters.values()]) for solution in (first, second))
    is_critical = "degenerate" in (first.type, second.type) or "neutral cycle" in (first.type, second.type)
    is_near = bool((np.abs(a - b) <= (TOUCHING if is_critical else SAME_PLACE / 1e3) * (sizes + np.abs(a))).all())
    return is_near and math.isclose(first.period or 0, second.period or 0, rel_tol=TOUCHING)
