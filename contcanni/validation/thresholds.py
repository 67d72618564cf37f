"""The thresholds in a user's own model, as claims."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from ..analysis.agreement import columns, evaluated, floor_of, size_of_terms
from ..analysis.diagram import diagram
from ..analysis.tracking import samples_around
from ..errors import InputError
from ..model.model import Model
from ..model.threshold import Threshold
from ..results.branch import SpecialPoint
from ..results.result import Result
from ..stationary.point_types import POINT_TYPES
from .measures import free_value
from .sampling import over_samples, with_formula
from .second_engine import with_pycont
from .study import Claim, Illustration, Study
from .verdicts import Finding, compare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_CYCLES = ("LPC", "BPC", "PD", "NS")  # in a flow


class OwnStudy(Study):
    lenient = True  # a threshold is approximate only within the rounding that its author allows

    def __init__(self, model: Model, name: str, changes: Mapping[str, float]) -> None:
        if not model.thresholds:
            raise InputError(f"{model.name or 'the model'} has no [[thresholds]] to check")
        self.name, self.title, self.citation, self.introduction = name, model.name or name, model.citation, ""
        self._own = model
        self._results: dict[tuple[str, tuple[float, float]], Result] = {}
        self._findings = cache(self._finding)
        super().__init__(changes)

    def load_models(self) -> dict[str, Model]:
        return {self.name: self._own}

    def items(self) -> Iterator[Claim | Illustration]:
        for number, threshold in enumerate(self._own.thresholds, 1):
            place = (
                f"{threshold.free} = {threshold.formula}" if threshold.condition is None else f"{threshold.formula} = 0"
            )
            statement = f"{threshold.name}: " * bool(threshold.name) + f"{POINT_TYPES[threshold.type].name} at {place}"
            yield Claim(
                f"{self.name}-{number}", f"threshold {number}", statement, partial(self._check, threshold), general=True
            )
        for number, key in enumerate(dict.fromkeys((t.free, t.range) for t in self._own.thresholds), 1):
            yield Illustration(
                f"{self.name}-diagram-{number}",
                f"The diagram in {key[0]}, with the stated thresholds.",
                partial(self._draw, *key),
                True,
            )

    def main_diagrams(self) -> list[Result]:
        return [self._result(*key) for key in dict.fromkeys((t.free, t.range) for t in self._own.thresholds)]

    def _result(self, free: str, span: tuple[float, float]) -> Result:
        model = self.model(self.name)
        if (free, span) not in self._results:
            cycles = model.kind == "ode" and any(own.type in _OF_CYCLES for own in self._own.thresholds)
            self._results[free, span] = diagram(model, free, span, cycles=cycles, progress=False)
        return self._results[free, span]

    def _check(self, threshold: Threshold) -> Finding:
        self.touched |= self.changes.keys()
        return self._findings(threshold)

    def _finding(self, threshold: Threshold) -> Finding:
        result = self._result(threshold.free, threshold.range)
        findings = [
            (_at_point(result.model, threshold, point), point)
            for point in result.points
            if point.type == threshold.type
        ]
        if not findings:
            low, high = threshold.range
            formula = result.model.structure.needed_by([result.model.parse(threshold.formula)])
            known = threshold.condition is None and formula.isdisjoint(result.model.states)
            printed = float(result.model.evaluate(threshold.formula)) if known else threshold.formula
            return Finding(
                "refuted",
                printed,
                None,
                None,
                f"No {threshold.type} point was found from {low:g} to {high:g}. {' '.join(result.warnings)}".strip(),
            )
        finding, point = min(findings, key=lambda pair: _badness(pair[0]))
        is_residual = finding.note == _RESIDUAL or finding.verdict == "undetermined"
        finding = with_pycont(
            finding, point, partial(_formula_at, result.model, threshold) if is_residual else free_value
        )
        return finding if finding.verdict == "undetermined" else _elsewhere(finding, threshold, point)

    def _draw(self, free: str, span: tuple[float, float], figure: "Figure") -> None:
        from .overlays import draw_thresholds

        lines: dict[str, float] = {}
        for number, threshold in enumerate(self._own.thresholds, 1):
            if (threshold.free, threshold.range) == (free, span) and _RESIDUAL not in (
                finding := self._check(threshold)
            ).note:
                lines |= (
                    {threshold.name or f"threshold {number}": finding.printed}
                    if isinstance(finding.printed, float)
                    else {}
                )
        draw_thresholds(figure, self._result(free, span), lines)


_RESIDUAL = "The value of the condition at the computed point."


def _elsewhere(finding: Finding, threshold: Threshold, point: SpecialPoint) -> Finding:
    """A formula that names no other parameter is a number, and is tested only where it stands."""
    model, free, floor = point.branch.model, threshold.free, floor_of(threshold.range)
    node = model.parse(threshold.formula)
    names = model.structure.needed_by([node]) & model.parameters.keys() - {free}
    if not (names or threshold.ranges):
        return finding
    samples = samples_around(point, threshold.ranges, names)
    values = columns(samples.found)
    stated, computed = evaluated(model, threshold.formula, values), values[free]
    sizes = np.maximum(np.abs(stated), floor)
    if threshold.condition is not None and _RESIDUAL in finding.note:
        stated, computed, sizes = 0 * stated, stated, size_of_terms(model, threshold.formula, values, {free: floor})
    elif threshold.condition is not None:
        stated = np.array([_zero_near(model, threshold, sample.values) for sample in samples.found])
        sizes = np.maximum(np.abs(computed), floor)
    return with_formula(over_samples(finding, samples, stated, computed, sizes, threshold.rounding), point, samples)


def _zero_near(model: Model, threshold: Threshold, values: Mapping[str, float]) -> float:
    """Of a condition, in the free parameter; NaN if it has none within a range's width."""
    found, width = values[threshold.free], threshold.range[1] - threshold.range[0]
    roots = _roots(model, replace(threshold, range=(found - width, found + width)), values)
    return min(roots, key=lambda root: abs(root - found), default=math.nan)


def _badness(finding: Finding) -> tuple[bool, float]:
    miss = math.inf if finding.difference is None or math.isnan(finding.difference) else abs(finding.difference)
    return finding.verdict != "confirmed", miss


def _formula_at(model: Model, threshold: Threshold, point: SpecialPoint) -> float:
    return float(model.evaluate(threshold.formula, {**point.parameters, **point.state}))


def _at_point(model: Model, threshold: Threshold, point: SpecialPoint) -> Finding:
    found, size = free_value(point), floor_of(threshold.range)
    value = _formula_at(model, threshold, point)
    if threshold.condition is None:
        return compare(value, found, rounding=threshold.rounding, size=size)
    uses = model.structure.needed_by([model.parse(threshold.formula)])
    if uses.isdisjoint(model.states) and (roots := _roots(model, threshold, {})):
        root = min(roots, key=lambda root: abs(root - found))
        note = "The stated value is the nearest zero of the condition."
        return compare(root, found, note, rounding=threshold.rounding, size=size)
    values = {name: np.array([x]) for name, x in (model.fixed_values(()) | {**point.parameters, **point.state}).items()}
    terms = float(size_of_terms(model, threshold.formula, values, {threshold.free: size})[0])
    if (np.abs(model.evaluate(threshold.formula, point.branch.values)) <= 1e-9 * terms).all():
        return Finding(
            "undetermined", 0.0, value, None, "The condition is zero all along the branch, so it singles out no point."
        )
    return compare(0.0, value, _RESIDUAL, rounding=threshold.rounding, size=terms)


def _roots(model: Model, threshold: Threshold, values: Mapping[str, float]) -> list[float]:
    def condition(value: float) -> float:
        return float(model.evaluate(threshold.formula, {**values, threshold.free: value}))

    grid = np.linspace(*threshold.range, 4001)
    signs = np.sign(np.broadcast_to(model.evaluate(threshold.formula, {**values, threshold.free: grid}), grid.shape))
    brackets = [
        (grid[k], grid[k + 1]) for k in np.flatnonzero((signs[:-1] * signs[1:] <= 0) & (signs[:-1] != signs[1:]))[:50]
    ]
    roots = [brentq(condition, *ends, xtol=1e-300, rtol=1e-15, disp=False) for ends in brackets]
    return [
        root
        for root, ends in zip(roots, brackets)
        if abs(condition(root)) <= 1e-6 * max(map(abs, map(condition, ends)))
    ]
