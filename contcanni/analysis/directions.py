"""The direction of an invasion that no coefficient decides, as on cycles, read from the invader's own branch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..expressions.expression import TIME
from ..results.branch import Branch, SpecialPoint
from ..stationary.point_types import BP, BPC
from ..tolerances import NEAR, TOUCHING

_SOME_TIME = 0.3183  # at which no forcing is likely to vanish
_WORDS = {0: "forward", 1: "backward"}  # by the unstable directions that the invader adds


def with_direction(point: SpecialPoint, branches: Sequence[Branch]) -> SpecialPoint:
    """It is forward if the invader's branch is stable in the critical direction beside the point."""
    is_open = point.type in (BP.code, BPC.code) and {"direction", "multiplicity"}.isdisjoint(point.data)
    if not is_open or len(point.parameters) > 1:
        return point
    others, ((free, (low, high)),) = int((point.other_growth > 0).sum()), point.ranges.items()
    for branch in (branch for branch in branches if branch.kind == point.branch.kind):
        for row in np.flatnonzero(
            np.abs(branch.values[free] - point.parameters[free]) < TOUCHING * (high - low)
        ).tolist():
            for beside in (k for k in (row - 1, row + 1) if 0 < k < len(branch) - 1):
                word = _WORDS.get(int(branch.unstable[beside]) - others)
                if word and _invades_at(point, branch, row, beside):
                    return replace(point, data={**point.data, "direction": word})
    return point


def _invades_at(point: SpecialPoint, branch: Branch, row: int, beside: int) -> bool:
    """Whether this row is the point, and a species that is absent there, and would stay so, is present beside it."""
    there, here = ({name: (b.maximum or b.values)[name] for name in b.model.states} for b in (branch, point.branch))
    sizes = {name: np.abs(column).max() for name, column in there.items()}
    if any(abs(there[name][row] - here[name][point.row]) > NEAR * size for name, size in sizes.items()):
        return False
    model, least = branch.model, branch.minimum or branch.values
    absent = [k for k in sizes if abs(there[k][row]) <= TOUCHING * sizes[k] < there[k][beside] and least[k][beside] > 0]
    without = {name: column[beside] for name, column in branch.values.items()} | dict.fromkeys(absent, 0.0)
    return bool(absent) and not any(
        model.evaluate({**model.equations, **model.constraints}[name], {TIME: _SOME_TIME} | without) for name in absent
    )
