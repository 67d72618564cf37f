"""The solutions of a result at any value."""

import dataclasses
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
    found = Solution(state, eigenvalues, model.with_start(state), rate=reference_rate(piece, z, eigenvalues))
    if system.period == 1:
        return found
    columns = dict(zip(model.states, np.vstack((states, states[:1])).T))
    least, greatest = (dict(zip(model.states, extreme(states, axis=0).tolist())) for extreme in (np.min, np.max))
    orbit = Trajectory(found.model, np.arange(system.period + 1.0), columns)
    return dataclasses.replace(found, orbit=orbit, minimum=least, maximum=greatest)


def _of_cycles(branch: Branch, row: int, model: Model) -> Solution:
    assert branch.multipliers is not None
    tables = branch.values, branch.minimum, branch.maximum
    state, least, greatest = ({name: float(table[name][row]) for name in model.states} for table in tables)
    return Solution(state, branch.multipliers[row], model.with_start(state), branch.orbit(row), least, greatest)


def _on_branch(result: Result, branch: Branch, value: float, model: Model) -> Iterator[Solution | None]:
    """None for one that could not be computed."""
    ((free, span),) = result.ranges.items()
    column, system = branch.values[free], reduced_system(result.model, result.ranges)
    on_value = np.abs(column - value) <= SAME_PLACE / 1e3 * (span[1] - span[0])
    rows = np.flatnonzero(on_value[: len(branch) - ("closed" in branch.ends)]).tolist()
    steps = [row for row in steps_past(column, value) if not on_value[row : row + 2].any()]
    if branch.multipliers is not None:
        yield from (_of_cycles(branch, row, model) for row in rows)
        reached = (cycle_between(result, branch, row, value) for row in steps)
        yield from (None if stretch is None else _of_cycles(stretch, len(stretch) - 1, model) for stretch in reached)
        return
    system = system.iterated(1 if branch.period is None else int(branch.period[0]))
    points = [between_rows(system, row_of(system, branch, k), row_of(system, branch, k + 1), value) for k in steps]
    for z in [*(row_of(system, branch, row) for row in rows), *points]:
        yield None if z is None else solution_at(system, z, model)


@public
def solutions_at(result: Result, values: Mapping[str, float]) -> Solutions:
    if len(result.ranges) > 1:
        raise InputError("`at` takes a diagram in one parameter; for points of a curve, pass at=[...] to curve")
    ((free, span),) = result.ranges.items()
    if [result.model.resolve(name, result.model.parameters, "parameter") for name in values] != [free]:
        raise InputError(f"give the value of the free parameter alone, as in at({free}={sum(span) / 2:g})")
    (value,) = requested_values(as_number(next(iter(values.values())), free), free, span)
    model, kept = result.model.with_parameters({free: value}), list[Solution]()
    with numerical_work():
        found = [solution for branch in result.branches for solution in _on_branch(result, branch, value, model)]
    for solution in filter(None, found):  # branches meet at branch points
        sizes = [np.abs(branch.values[name]).max() for name in model.states for branch in result.branches[:1]]
        if not any(_is_same(solution, other, np.array(sizes)) for other in kept):
            kept.append(solution)
    warnings = [f"{found.count(None)} solution(s) at {free} = {value:g} could not be computed"] if None in found else []
    return Solutions(model, in_order(kept), warnings=warnings)


def _is_same(first: Solution, second: Solution, sizes: Array) -> bool:
    a, b = (np.array(list(solution.state.values())) for solution in (first, second))
    is_critical = "degenerate" in (first.type, second.type) or "neutral cycle" in (first.type, second.type)
    is_near = bool((np.abs(a - b) <= TOUCHING * (sizes + np.abs(a))).all())
    return is_critical and is_near and first.period == second.period
