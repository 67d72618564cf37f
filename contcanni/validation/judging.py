"""The verdict on a user's threshold. None is confirmed for free, and none refuted where nothing was looked at."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.tracking import Sample, Samples, samples_beside
from ..formulas.agreement import size_of_terms
from ..model.threshold import Threshold
from ..results.branch import SpecialPoint
from ..results.result import Result
from ..tolerances import NEAR, TOUCHING
from .condition import Condition, reaches_zero
from .sampling import over_samples, with_formula
from .second_engine import NotByPyCont, pycont_diagram, unpolished, with_pycont
from .verdicts import BY_GRAVITY, PRECISION, Finding, cell, size_of, with_note

RESIDUAL = "The value of the condition at the computed point."
_ROOT = "The stated value is the nearest zero of the condition."
_EMPTY = "As far as rounding shows, it holds all along a branch through the point, so it singles out no point."
_BLURRED = "Rounding hides whether it holds. Write it with less cancellation, or give a narrower range."


class Comparison(NamedTuple):
    """At one parameter set. `size` is what the difference of the two numbers is set against."""

    verdict: str
    stated: float
    computed: float
    size: float


class Judge:
    def __init__(self, result: Result, threshold: Threshold) -> None:
        self.result, self.threshold, self.model, self.free = result, threshold, result.model, threshold.free
        self.condition = Condition(self.model, threshold)

    def finding(self) -> Finding:
        """Of the point that suits the threshold best."""
        points = [point for point in self.result.points if point.type == self.threshold.type]
        if not points:
            return self._unless_outside(self._without_point())
        findings = [(self._at(point), point) for point in points]
        # Two points may coincide at the given parameters alone, so each at which it holds is followed.
        holding = [pair for pair in findings if pair[0].verdict in BY_GRAVITY[:2]] or [min(findings, key=_merit)]
        finding, point = min(((self._elsewhere(*pair), pair[1]) for pair in holding), key=_merit)
        if RESIDUAL in finding.note:
            return with_pycont(finding, point, lambda found: float(self.condition(_place(found))))
        return with_pycont(finding, point, lambda found: found.parameters[self.free])

    def _without_point(self) -> Finding:
        threshold, (low, high) = self.threshold, self.threshold.range
        is_number = threshold.condition is None and not self.condition.has_states
        stated = float(self.model.evaluate(threshold.formula)) if is_number else threshold.formula
        notes = [f"No {threshold.type} point was found from {low:g} to {high:g}."]
        if self.result.proof["status"] != "proved":
            notes += [f"The diagram may be incomplete: {warning}." for warning in self.result.warnings[:1]]
        with suppress(NotByPyCont):
            theirs = [p for p in pycont_diagram(self.model, self.free, threshold.range) if p.type == threshold.type]
            notes += [f"But PyCont finds one, at {cell(unpolished(p).parameters[self.free])}." for p in theirs[:1]]
        return Finding("undetermined" if notes[1:] else "refuted", stated, None, None, " ".join(notes))

    def _unless_outside(self, finding: Finding) -> Finding:
        """What is stated of another place than the range has not been looked at."""
        if self.condition.has_states:
            samples = [self.condition(branch.values) for branch in self.result.branches]
        else:
            samples = [self.condition.on_grid({}, self.threshold.range)[1]]
        if finding.verdict != "refuted" or any(map(reaches_zero, samples)):
            return finding
        note = "The stated place is nowhere in the range from {:g} to {:g}; widen the range to check it."
        return replace(with_note(finding, note.format(*self.threshold.range)), verdict="undetermined")

    def _at(self, point: SpecialPoint) -> Finding:
        values = _place(point)
        note = "" if self.threshold.condition is None else RESIDUAL if math.isnan(self._root(values)) else _ROOT
        verdict, stated, computed, _ = self._compare(point, values, note)
        finding = Finding(verdict, stated, computed, computed - stated, note)
        if verdict == "refuted":
            return self._unless_outside(finding)
        if any(self.condition.vanishes(row, self._sizes(point, row)) for row in self._rows_beside(point)):
            return replace(with_note(finding, _EMPTY), verdict="undetermined")
        return with_note(finding, _BLURRED) if verdict == "undetermined" else finding

    def _root(self, values: Mapping[str, float]) -> float:
        """Where a condition in the parameters puts the point, within a range's width; or else NaN."""
        if self.condition.has_states:
            return math.nan
        here, (low, high) = values[self.free], self.threshold.range
        size = size_of(here, (low, high))
        root = self.condition.nearest_root(values, (here - NEAR * size, here + NEAR * size))
        if math.isnan(root) and not self.condition.vanishes(values, {self.free: size}):
            return self.condition.nearest_root(values, (here - (high - low), here + (high - low)))
        return root

    def _compare(self, point: SpecialPoint, values: Mapping[str, float], note: str) -> Comparison:
        sizes, text = self._sizes(point, values), self.threshold.formula
        verdict = self.condition.verdict(values, sizes, point.data["error"])
        if note == RESIDUAL:
            table = {name: np.array([value]) for name, value in (self.model.fixed_values(()) | {**values}).items()}
            stated, computed = 0.0, float(self.condition(values))
            size = float(size_of_terms(self.model, text, table, sizes)[0])
        else:
            stated = self._root(values) if note == _ROOT else float(self.model.evaluate(text, values))
            computed, size = values[self.free], sizes[self.free]
            stated = computed if math.isnan(stated) and verdict == "confirmed" else stated
        is_rounded = verdict != "confirmed" and 0 < abs(computed - stated) <= self.threshold.rounding
        return Comparison("approximate" if is_rounded else verdict, stated, computed, size)

    def _sizes(self, point: SpecialPoint, values: Mapping[str, float]) -> dict[str, float]:
        """A state that is zero takes a share of the size that it has along the branch."""
        sizes = {self.free: size_of(values[self.free], self.threshold.range)}
        for name in self.condition.names.intersection(point.state):
            floor = NEAR * (np.median(np.abs(point.branch.values[name])) or 1)
            sizes[name] = abs(values[name]) if abs(values[name]) > PRECISION * floor else floor
        return sizes

    def _rows_beside(self, point: SpecialPoint) -> Iterator[dict[str, float]]:
        """On each branch through the point and to either side, the first row that is clearly another place."""
        place = _place(point)
        for branch in self.result.branches:
            is_there = [np.abs(branch.values[n] - x) <= TOUCHING * self._extent(n) for n, x in place.items()]
            is_apart = np.abs(branch.values[self.free] - place[self.free]) > NEAR * self._sizes(point, place)[self.free]
            apart = np.flatnonzero(is_apart)
            for row in np.flatnonzero(np.all(is_there, axis=0) & ~is_apart):
                for other in (*apart[apart < row][-1:], *apart[apart > row][:1]):
                    yield {name: float(branch.values[name][other]) for name in place}

    def _extent(self, name: str) -> float:
        return max(float(np.median(np.abs(branch.values[name]))) for branch in self.result.branches)

    def _samples(self, point: SpecialPoint) -> tuple[Samples, list[str]]:
        """And the zero parameters that the formula names, but without which the point does not exist."""
        named = self.condition.names & self.model.parameters.keys() - {self.free}
        ranges = self.threshold.ranges
        if not (named or ranges):
            return Samples([Sample(dict(point.parameters), dict(point.state), point.data)], 1, {}), []
        zeros = [name for name in sorted(named - ranges.keys()) if self.model.parameters[name] == 0]
        for samples in samples_beside(point, zeros, ranges, named):
            if len(samples.found) > 1:
                break
        return samples, [name for name in zeros if name not in samples.ranges]

    def _elsewhere(self, finding: Finding, point: SpecialPoint) -> Finding:
        """A formula that names no other parameter is a number, and is tested only where it stands."""
        if finding.verdict == "undetermined":
            return finding
        samples, held = self._samples(point)
        if held:
            finding = with_note(finding, f"The point ceases to exist unless {' and '.join(held)} stays 0.")
        if samples.tried == 1:
            return finding
        form = next((note for note in (RESIDUAL, _ROOT) if note in finding.note), "")
        rows = [self._compare(point, sample.values, form) for sample in samples.found]
        stated, computed, sizes = np.array([row[1:] for row in rows]).T
        finding = over_samples(finding, samples, stated, computed, sizes, [row.verdict for row in rows])
        return with_formula(finding, point, samples)


def _place(point: SpecialPoint) -> dict[str, float]:
    return {**point.parameters, **point.state}


def _merit(pair: tuple[Finding, SpecialPoint]) -> tuple[int, float]:
    finding = pair[0]
    miss = math.inf if finding.difference is None or math.isnan(finding.difference) else abs(finding.difference)
    return BY_GRAVITY.index(finding.verdict), miss
