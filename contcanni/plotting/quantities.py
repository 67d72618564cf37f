"""The values that an axis shows along a branch."""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..expressions.expression import TIME, names_in
from ..model.angles import into_turn
from ..model.model import Model
from ..results.branch import Branch, strobed
from ..results.result import Result
from ..tolerances import SAME_PLACE
from .angles import turn_of

PERIOD = "period"


def spelling(model: Model, quantity: str) -> str:
    """A bare name as it is declared; any other expression as it is, once it is known to be one."""
    return node if isinstance(node := model.parse(quantity, [PERIOD]), str) else quantity


def default_quantity(result: Result) -> str:
    """The first state that is not the same everywhere, and does not rotate."""
    model, branches = result.model, result.branches
    states = [name for name in model.states if model.kind == "map" or not any(b.winding.get(name) for b in branches)]
    for name in states:
        columns = [table[name] for b in branches for table in (b.values, b.maximum) if name in table]
        column = np.concatenate(columns or [np.zeros(1)])
        if np.ptp(column) > SAME_PLACE * np.abs(column).max():
            return name
    has_states = any(branch.kind == "equilibrium" or branch.multiple for branch in branches)
    return states[0] if states else model.states[0] if has_states else PERIOD


def _needs(model: Model, quantity: str) -> tuple[bool, bool]:
    """Whether it holds the period, and whether it holds a state or the time."""
    node = model.parse(quantity, [PERIOD])
    needed = model.structure.needed_by([node])
    varies = not needed.isdisjoint(model.states) or (TIME in needed and TIME not in model.structure.names)
    return PERIOD in names_in(node) and PERIOD not in model.structure.names, varies


def heights(result: Result, branch: Branch, y: str, once_a_period: bool = False) -> Array:
    """The quantity along a branch. A cycle of a flow gives its greatest and least value, one of a map each point.

    A forced response gives its value at the start of each period, if that is asked for or the quantity rotates.
    """
    model, (has_period, varies) = result.model, _needs(result.model, y)
    if has_period and branch.period is None:
        return np.zeros((0, len(branch)))
    known = {name: branch.values[name] for name in result.ranges} | ({PERIOD: branch.period} if has_period else {})
    if branch.kind != "cycle" or not varies:
        return np.broadcast_to(model.evaluate(y, {**branch.values, **known}), (1, len(branch)))
    if branch.multiple and (once_a_period or branch.winding.get(y)):
        seen = np.array([strobed(branch, row) for row in range(len(branch))]).T
        rows = np.broadcast_to(model.evaluate(y, known | dict(zip(model.states, seen))), seen.shape[1:])
    elif model.kind == "ode" and y in model.states:
        rows = np.array([branch.maximum[y], branch.minimum[y]])[: 0 if branch.winding.get(y) else 2]
    else:
        columns = []
        for row, (times, *states) in enumerate(branch.orbits):
            at_row = {name: np.asarray(column)[row] for name, column in known.items()} | dict(zip(model.states, states))
            at_row |= {TIME: times} if branch.multiple else {}
            values = np.broadcast_to(model.evaluate(y, at_row), times.shape)
            columns.append(values[:-1] if model.kind == "map" else (values.max(), values.min()))
        rows = np.array(columns).T
    return into_turn(rows, *turn) if (turn := turn_of(model, y)) else rows


def across(result: Result, branch: Branch, x: str) -> Array | None:
    """The horizontal quantity, which must have one value in each row."""
    if branch.kind == "cycle" and _needs(result.model, x)[1]:
        raise InputError(f"{x} varies along a cycle, so it cannot be the horizontal axis; use parameters and period")
    return next(iter(heights(result, branch, x)), None)
