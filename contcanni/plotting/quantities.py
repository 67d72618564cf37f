"""The values that an axis shows along a branch."""

import numpy as np

from ..arrays import Array
from ..calls import provided
from ..errors import InputError
from ..expressions.expression import TIME
from ..model.angles import into_turn
from ..model.model import Model
from ..model.outputs import PERIOD, Output
from ..results.branch import Branch, strobed
from ..results.result import Result
from ..tolerances import SAME_PLACE
from .angles import turn_of


def spelling(model: Model, quantity: str) -> str:
    """A bare name as it is declared; any other expression as it is, once it is known to be one."""
    return node if isinstance(node := model.parse(quantity, [PERIOD], over_a_cycle=True), str) else quantity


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


def heights(result: Result, branch: Branch, y: str, once_a_period: bool = False) -> Array:
    """The quantity along a branch. A cycle of a flow gives its greatest and least value, one of a map each point.

    A forced response gives its value at the start of each period, if that is asked for or the quantity rotates.
    """
    model, output = result.model, Output(result.model, y)
    if output.has_period and branch.period is None:
        return np.zeros((0, len(branch)))
    if output.reductions:
        texts = [f"max({y})", f"min({y})"] if output.varies and branch.kind == "cycle" else [y]
        return np.array([provided("values_along")(result, branch, Output(model, text)) for text in texts])
    known = {name: branch.values[name] for name in result.ranges} | (
        {PERIOD: branch.period} if output.has_period else {}
    )
    if branch.kind != "cycle" or not output.varies:
        return np.broadcast_to(model.evaluate(y, {**branch.values, **known}), (1, len(branch)))
    model.structure.check_present(output.node)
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
    if branch.kind == "cycle" and Output(result.model, x).varies:
        raise InputError(f"{x} varies along a cycle, so it cannot be the horizontal axis; try mean({x})")
    return next(iter(heights(result, branch, x)), None)
