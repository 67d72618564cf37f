"""The same points again, from PyCont's own continuation and test functions."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..analysis.trace import trace
from ..errors import ContcanniError
from ..model.conservation import reduced_system
from ..model.expression import call, to_text
from ..model.system import System
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from .verdicts import Finding

_SAME_POINT = 1e-4  # of the range and of the states; further apart, the two engines have found different points


class NotByPyCont(Exception):
    """Why PyCont has no value for a point."""


@lru_cache(maxsize=256)
def _traced(branch: Branch, row: int, free: str, span: tuple[float, float]) -> Result:
    start = {name: float(branch.values[name][row]) for name in branch.model.states}
    model = branch.model.with_parameters({free: float(branch.values[free][row])}).with_start(start)
    if (system := reduced_system(branch.model, {free: span})).totals_move:
        model = model.with_start(_with_totals(system, start))
    return trace(model, free, span, engine="pycont", progress=False)


def _with_totals(system: System, start: dict[str, float]) -> dict[str, str]:
    """Formulas for the removed states which keep each total the same function of the free parameter."""
    names = system.model.states
    return {
        names[law.removed]: to_text(
            call("+", law.total or 0.0, *(call("*", -start[names[i]], weight) for i, weight in law.others))
        )
        for law in system.laws
    }


def _is_same(point: SpecialPoint, other: SpecialPoint) -> bool:
    ((free, (low, high)),) = point.ranges.items()
    return (
        other.type == point.type
        and abs(other.parameters[free] - point.parameters[free]) <= _SAME_POINT * (high - low)
        and all(
            abs(other.state[name] - value) <= _SAME_POINT * (np.abs(point.branch.values[name]).max() or np.inf)
            for name, value in point.state.items()
        )
    )


def by_pycont(point: SpecialPoint) -> SpecialPoint:
    """The point as PyCont locates it, unpolished. All that PyCont is given is a regular start on the same branch."""
    branch, ((free, span),) = point.branch, point.ranges.items()
    if point.type == "BC":
        raise NotByPyCont("PyCont has no test for a border collision.")
    if branch.kind != "equilibrium":
        raise NotByPyCont("PyCont is run on equilibria and fixed points only.")
    # One run from the middle serves all of a smooth branch's points. If it ends at a kink, the start must be nearer.
    rows, reason = (len(branch) // 2, point.row - 2, point.row + 2), ""
    for row in (row for row in rows if 0 <= row < len(branch)):
        try:
            result = _traced(branch, row, free, span)
        except ContcanniError as error:
            raise NotByPyCont(f"PyCont could not be run: {error}.") from None
        for found in result.points:
            if _is_same(point, found):
                return replace(found, parameters={free: found.data["pycont"]}, state=found.data["pycont_state"])
        if not result.warnings:
            break
        reason = reason or "".join(f" {warning[0].upper()}{warning[1:]}." for warning in result.warnings[:1])
    raise NotByPyCont(f"PyCont did not find this point.{reason}")


def pycont_points(result: Result) -> list[SpecialPoint]:
    """Those of a result's points that PyCont finds too."""
    found = []
    for point in result.points:
        with suppress(NotByPyCont):
            found.append(by_pycont(point))
    return found


def with_pycont(finding: Finding, point: SpecialPoint, measure: Callable[[SpecialPoint], float]) -> Finding:
    """The finding with the `measure` of PyCont's point beside it, or with a note of why there is none."""
    try:
        return replace(finding, pycont=float(measure(by_pycont(point))))
    except NotByPyCont as reason:
        return replace(finding, note=f"{finding.note} {reason}".strip())
