"""The second witness: the same diagram again, by PyCont, which is given only the model and the range."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..analysis.arguments import engine_named
from ..analysis.curve import curve
from ..analysis.diagram import explore
from ..analysis.restarts import is_of_limit_cycle
from ..analysis.trace import trace
from ..arrays import Array
from ..continuation.scales import parameter_scale
from ..errors import ContcanniError
from ..model.inputs import Span
from ..model.model import Model
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..survey.diagram import Search
from ..tolerances import NEAR, TOUCHING
from .verdicts import Finding, cell, with_note

_AGREEMENT = TOUCHING  # of the parameter's scale; PyCont's derivatives by differences leave errors of a tenth of that
_CROSSINGS = (0.3, 0.75)  # where a curve of branch points is crossed, as shares of its extent


class NotByPyCont(Exception):
    """Why PyCont has no value for a point."""


@lru_cache(maxsize=256)
def pycont_diagram(model: Model, free: str, span: Span, period: int = 1) -> Result:
    """Its starts are the model's own and those of a search, so that none comes from the default engine's answer."""
    try:
        return explore(model, free, span, Search(period, engine=engine_named("pycont")))
    except ContcanniError as error:
        raise NotByPyCont(f"PyCont could not be run: {error}.") from None


def _distance(point: SpecialPoint, other: SpecialPoint) -> float:
    """In shares of the parameter's scale and of the states' sizes; for a map's cycle, from its nearest member."""
    ((free, span),), branch = point.ranges.items(), point.branch
    gap = abs(other.parameters[free] - point.parameters[free]) / parameter_scale(point.parameters[free], span)
    members = branch.orbits[point.row][1:].T if branch.orbits else np.array([list(point.state.values())])
    sizes: Array = np.array([np.abs(branch.values[name]).max() for name in point.state])
    apart = np.abs(members - list(other.state.values())) / np.where(sizes > 0, sizes, sizes.max() or 1)
    return max(gap, apart.max(axis=1).min())


def _counterpart(point: SpecialPoint) -> SpecialPoint:
    """PyCont's point of the same type and period. One that lies elsewhere counts only if PyCont has missed nothing."""
    if point.type == "BC":
        raise NotByPyCont("PyCont has no test for a border collision.")
    if is_of_limit_cycle(point):
        raise NotByPyCont("PyCont is run on equilibria and on the cycles of maps only.")
    ((free, span),), period = point.ranges.items(), point.data.get("period", 1)
    result = pycont_diagram(point.branch.model, free, span, period)
    alike = [other for other in result.points if (other.type, other.data.get("period", 1)) == (point.type, period)]
    nearest = min(alike, key=lambda other: _distance(point, other), default=None)
    if nearest is None or (result.warnings and _distance(point, nearest) > NEAR):
        reason = "".join(f" {warning[0].upper()}{warning[1:]}." for warning in result.warnings[:1])
        raise NotByPyCont(f"PyCont did not find this point.{reason}")
    return nearest


def unpolished(point: SpecialPoint) -> SpecialPoint:
    """A point of PyCont's diagram, where PyCont itself put it."""
    (free,) = point.parameters
    return replace(point, parameters={free: point.data["pycont"]}, state=point.data["pycont_state"])


def with_pycont(finding: Finding, point: SpecialPoint, measure: Callable[[SpecialPoint], float]) -> Finding:
    """With the `measure` of PyCont's point, or a note of why there is none. If the engines disagree, nothing stands."""
    try:
        other = unpolished(_counterpart(point))
    except NotByPyCont as reason:
        return with_note(finding, str(reason))
    finding, ((free, span),) = replace(finding, pycont=float(measure(other))), point.ranges.items()
    ours, theirs = point.parameters[free], other.parameters[free]
    if abs(theirs - ours) <= _AGREEMENT * max(abs(ours), parameter_scale(ours, span)):
        return finding
    note = (
        f"The engines disagree: PyCont puts the point at {free} = {cell(theirs)}, and the audited one at {cell(ours)}."
        f" By the audited one alone the claim would be {finding.verdict}."
    )
    return replace(with_note(finding, note), verdict="undetermined")


def pycont_points(result: Result) -> list[SpecialPoint]:
    """PyCont's own values for those of a result's points that it finds too."""
    found = []
    for point in result.points:
        with suppress(NotByPyCont):
            found.append(unpolished(_counterpart(point)))
    return found


def _absent(branch: Branch, row: int) -> list[bool]:
    return [branch.values[name][row] == 0 for name in branch.model.states]


def pycont_curves(plane: Result) -> list[Branch]:
    """PyCont's curves of the kinds that a plane shows, each from a point of PyCont's own diagram."""
    (free, span), (second, second_span) = plane.ranges.items()
    shown, found = [(branch.type, _absent(branch, len(branch) // 2)) for branch in plane.branches], list[Branch]()
    with suppress(NotByPyCont):
        for point in pycont_diagram(plane.model, free, span).points if {"BP"} != {kind for kind, _ in shown} else ():
            if point.type != "BP" and (point.type, _absent(point.branch, point.row)) in shown:
                with suppress(ContcanniError):
                    found += curve(point, second, second_span, engine="pycont", progress=False).branches
    return found


def pycont_branch_points(plane: Result) -> list[dict[str, float]]:
    """PyCont has no curve of branch points, so it is sent across each, from a quarter of the range to one side."""
    found = []
    for branch in (branch for branch in plane.branches if branch.type == "BP"):
        free, held = sorted(plane.ranges, key=lambda name: np.ptp(branch.values[name]) / np.ptp(plane.ranges[name]))
        low, high = plane.ranges[free]
        levels = branch.values[held].min() + np.ptp(branch.values[held]) * np.array(_CROSSINGS)
        for row in (np.abs(branch.values[held] - level).argmin() for level in levels):
            place = {name: float(column[row]) for name, column in branch.values.items()}
            away = place[free] + (high - low) / 4 * np.sign(low + high - 2 * place[free])
            model = plane.model.with_parameters({free: away, held: place[held]})
            with suppress(ContcanniError):
                start = model.with_start({name: place[name] for name in model.states})
                points = trace(start, free, (low, high), engine="pycont", progress=False).points
                located = [point.data["pycont"] for point in points if point.type == "BP"]
                located.sort(key=lambda value: abs(value - place[free]))
                found += [{free: value, held: place[held]} for value in located[:1]]
    return found
