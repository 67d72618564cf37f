"""The direction of an invasion that no coefficient decides, as on cycles, read from the invader's own branch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..results.branch import Branch, SpecialPoint
from ..stationary.point_types import BP, BPC
from ..tolerances import NEAR, SAME_PLACE, TOUCHING


def with_direction(point: SpecialPoint, branches: Sequence[Branch]) -> SpecialPoint:
    """It is forward if the invader's branch is stable in the critical direction beside the point."""
    is_open = point.type in (BP.code, BPC.code) and {"direction", "multiplicity"}.isdisjoint(point.data)
    if not is_open or len(point.parameters) > 1:
        return point
    others = int((point.other_growth > 0).sum())
    for branch in branches:
        for end, beside in ((0, 1), (-1, -2)):
            word = {0: "forward", 1: "backward"}.get(int(branch.unstable[beside]) - others) if len(branch) > 2 else None
            if word and _invades_at(point, branch, end, beside):
                return replace(point, data={**point.data, "direction": word})
    return point


def _invades_at(point: SpecialPoint, branch: Branch, end: int, beside: int) -> bool:
    """Whether this end of the branch is the point, and a species that is absent there is present beside it."""
    ((free, (low, high)),), own = point.ranges.items(), point.branch
    if branch.kind != own.kind or abs(branch.values[free][end] - point.parameters[free]) > TOUCHING * (high - low):
        return False
    there, here = ({name: (b.maximum or b.values)[name] for name in b.model.states} for b in (branch, own))
    sizes = {name: np.abs(column).max() for name, column in there.items()}
    is_same = all(abs(there[name][end] - here[name][point.row]) <= NEAR * size for name, size in sizes.items())
    return is_same and any(there[name][end] <= SAME_PLACE * size < there[name][beside] for name, size in sizes.items())
