"""Locating the eigenvalues that cross the stability boundary within one step."""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array
from .problem import Problem, Step
from .segment import Located, Unresolved
from .spectrum import by_growth, growth, matched

# Given the kind of crossing, the eigenvalue and an estimate of the point.
KindPolisher: TypeAlias = Callable[[str, complex, Array], tuple[Array, float] | None]


class Crossing(NamedTuple):
    kind: str  # "real" (0, or +1 for a map), "flip" (-1) or "pair"
    place: Located
    eigenvalue: complex
    multiplicity: int


def find_crossings(problem: Problem, step: Step, polisher: KindPolisher | None = None) -> list[Crossing]:
    """Account for every eigenvalue that has changed sides, or raise Unresolved."""
    count = len(step.start.eigenvalues)
    before, after = np.array(step.start.signs[:count]), np.array(step.end.signs[:count])
    crossed = before * after < 0
    if not crossed.any():
        return []
    neutral = np.array([step.end.is_zero(k) for k in range(count)]) & ~crossed
    if problem.system.is_map:  # a multiplier that only touches -1 must not stand in for one that crosses +1
        sides = np.sign(step.start.eigenvalues.real) + np.sign(step.end.eigenvalues.real)
        neutral |= (sides[:, None] * sides[crossed] < 0).all(axis=1)
    found: list[Crossing] = []
    for sign in set(after[crossed].tolist()):
        included = ~neutral & (before != 0) & ~(crossed & (after != sign))
        found += _OneWay(problem, step, included, polisher).crossings()
    return _merged(found, step.segment.scale)


def _merged(crossings: list[Crossing], scale: Array) -> list[Crossing]:
    merged: list[Crossing] = []
    for crossing in crossings:
        for k, other in enumerate(merged):
            if other.kind == crossing.kind and np.abs((other.place.z - crossing.place.z) / scale).max() < 1e-9:
                merged[k] = other._replace(multiplicity=other.multiplicity + crossing.multiplicity)
                break
        else:
            merged.append(crossing)
    return merged


class _OneWay:
    """The crossings in one direction.

    The k-th largest growth rate is continuous whatever the eigenvalues do among themselves, so each
    rank that changes sign has a zero, even where several cross together and no determinant notices.
    """

    def __init__(self, problem: Problem, step: Step, included: Array, polisher: KindPolisher | None) -> None:
        self.problem, self.step, self.included, self.polisher = problem, step, included, polisher
        self.is_map = problem.system.is_map
        counts = sorted(sum(sign > 0 for sign in compress(node.signs, included)) for node in (step.start, step.end))
        self.ranks = list(range(*counts))
        first, last = (by_growth(node.eigenvalues[included], self.is_map) for node in (step.start, step.end))
        self.change = np.abs(growth(last, self.is_map) - growth(first, self.is_map))
        self.noise = step.end.noise[0]

    def ranked(self, z: Array) -> Array:
        values = self.problem.watched(self.problem.eigenvalues(z))
        if not self.included.all():
            start, end, segment = self.step
            expected = start.eigenvalues + segment.position(z) * (end.eigenvalues - start.eigenvalues)
            values = matched(values, expected)[self.included]
        return by_growth(values, self.is_map)

    def growth_of(self, rank: int, z: Array, tangent: Array) -> float:
        return float(growth(self.ranked(z)[rank], self.is_map))

    def kind(self, values: Array, rank: int) -> str:
        value = values[rank]
        # A lone rank is real, though just beside a double zero it may still look complex.
        if len(self.ranks) > 1 and abs(value.imag) > 1e-6 * self.change[rank] + 1e3 * self.noise:
            return "pair"
        return "flip" if self.is_map and value.real < 0 else "real"

    def polish(self, rank: int, z: Array) -> tuple[Array, float] | None:
        values = self.ranked(z)
        alike = np.abs(values[self.ranks] - values[rank]) < 1e-4 * self.change[rank]
        if self.polisher is None or alike.sum() > 1:
            return None
        return self.polisher(self.kind(values, rank), complex(values[rank]), z)

    def crossings(self) -> list[Crossing]:
        segment, found, left = self.step.segment, [], self.ranks
        corrector = partial(self.problem.correct, scale=segment.scale)
        while left:
            rank = left[0]
            place = segment.locate(partial(self.growth_of, rank), corrector, partial(self.polish, rank))
            values = self.ranked(place.z)
            sizes = np.abs(growth(values, self.is_map))
            # Not a zero but a jump, a pole, or two eigenvalues near zero that were taken for each other. A defective
            # eigenvalue is never sharp, and passes in a short step.
            share = 1e-5 if segment.length > 1e-5 else 0.01
            if not sizes[rank] <= share * self.change[rank] + 10 * self.noise:
                raise Unresolved
            tolerance = 1e-9 * self.change / segment.length + 10 * self.noise + 2 * sizes[rank]
            kinds = {k: self.kind(values, k) for k in left if sizes[k] <= tolerance[k]}
            for kind in dict.fromkeys(kinds.values()):
                members = [k for k in kinds if kinds[k] == kind]
                multiplicity = (len(members) + 1) // 2 if kind == "pair" else len(members)
                found.append(Crossing(kind, place, complex(values[members[0]]), multiplicity))
            left = [k for k in left if k not in kinds]
        return found
