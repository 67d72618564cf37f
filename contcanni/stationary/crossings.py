"""Locating the eigenvalues that cross the stability boundary within one step.

The k-th largest growth rate is continuous whatever the eigenvalues do among themselves. So each rank that changes sign
has a zero, even where several cross together and no determinant notices.
"""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array
from ..continuation.curve import Located
from ..continuation.implicit_equations import continuing
from ..continuation.implicit_step import ImplicitStep
from ..continuation.outcomes import Refusal, Unresolved
from ..spectra.boundary import Side
from ..tolerances import CLEARLY, NEAR, NEGLIGIBLE, ON_CURVE, SAME_PLACE, SHORT_STEP, TOUCHING

_COMPLEX = 1e-3  # of its change over a step; rounding splits a double zero by the root of ROUNDING at most


# Given the side, the eigenvalue and an estimate of the point.
CrossingPolisher: TypeAlias = Callable[[Side, complex, Array], tuple[Array, float] | None]


class Crossing(NamedTuple):
    side: Side
    place: Located[Array]
    eigenvalue: complex
    multiplicity: int


def find_crossings(step: ImplicitStep, polisher: CrossingPolisher | None = None) -> list[Crossing]:
    """Account for every eigenvalue that has changed sides, or raise Unresolved."""
    before, after = (np.array([watch.sign for watch in node.growth]) for node in (step.start, step.end))
    crossed = before * after < 0
    if not crossed.any():
        return []
    neutral = np.array([watch.is_zero for watch in step.end.growth]) & ~crossed
    if len(step.curve.system.boundary.real_points) > 1:  # one that only touches -1 must not stand in for one at +1
        sides = np.sign(step.start.roots.real) + np.sign(step.end.roots.real)
        neutral |= (sides[:, None] * sides[crossed] < 0).all(axis=1)
    found: list[Crossing] = []
    for sign in set(after[crossed].tolist()):
        included = ~neutral & (before != 0) & ~(crossed & (after != sign))
        found += _OneWay(step, included, polisher).crossings()
    return _merged(found, step.scale)


def _merged(crossings: list[Crossing], scale: Array) -> list[Crossing]:
    merged: list[Crossing] = []
    for crossing in crossings:
        for k, other in enumerate(merged):
            apart = np.abs((other.place.point - crossing.place.point) / scale).max()
            if other.side is crossing.side and apart < SAME_PLACE:
                merged[k] = other._replace(multiplicity=other.multiplicity + crossing.multiplicity)
                break
        else:
            merged.append(crossing)
    return merged


class _OneWay:
    """The crossings in one direction, among the `included` eigenvalues."""

    def __init__(self, step: ImplicitStep, included: Array, polisher: CrossingPolisher | None) -> None:
        self.step, self.included, self.polisher = step, included, polisher
        self.boundary, ends = step.curve.system.boundary, (step.start, step.end)
        self.ranks = list(range(*sorted(sum(r.sign > 0 for r in compress(node.growth, included)) for node in ends)))
        first, last = (self.boundary.ranked(node.roots[included]) for node in ends)
        self.change = np.abs(self.boundary.growth(last) - self.boundary.growth(first))
        self.noise = step.end.noise

    def ranked(self, z: Array) -> Array:
        step = self.step
        values = step.curve.roots_at(z)
        if not self.included.all() or len(values) != len(self.included):
            expected = step.start.roots + step.segment.position(z) * (step.end.roots - step.start.roots)
            values = continuing(values, expected, self.boundary)[self.included]
        return self.boundary.ranked(values)

    def growth_of(self, rank: int, z: Array, tangent: Array) -> float:
        return float(self.boundary.growth(self.ranked(z)[rank]))

    def side(self, values: Array, rank: int) -> Side:
        """Where on the boundary the root of this rank lies."""
        value = values[rank]
        # A lone rank is real, though just beside a double zero it may still look complex. If it is complex in
        # earnest, a real eigenvalue has crossed the other way within the step, and then joined this pair.
        if len(self.ranks) % 2 and self.step.length > ON_CURVE and self._is_unpaired(values, rank):
            raise Unresolved(Refusal.OPPOSITE_CROSSINGS)
        if len(self.ranks) > 1 and abs(value.imag) > TOUCHING * self.change[rank] + CLEARLY * self.noise:
            return Side.PAIR
        return self.boundary.crossing(value)

    def _is_unpaired(self, values: Array, rank: int) -> bool:
        value = values[rank]
        partners = np.abs(values[self.ranks] - value.conjugate()) < abs(value.imag)
        alike = np.abs(values[self.ranks] - value) < abs(value.imag)
        is_complex = abs(value.imag) > _COMPLEX * self.change[rank] + CLEARLY * self.noise
        return bool(is_complex and partners.sum() != alike.sum())

    def polish(self, rank: int, z: Array) -> tuple[Array, float] | None:
        values = self.ranked(z)
        alike = np.abs(values[self.ranks] - values[rank]) < NEAR * self.change[rank]
        if self.polisher is None or alike.sum() > 1:
            return None
        return self.polisher(self.side(values, rank), complex(values[rank]), z)

    def critical_with(self, rank: int, values: Array, among: list[int]) -> list[int]:
        """The ranks that are zero where this one has been located."""
        sizes, length = np.abs(self.boundary.growth(values)), self.step.length
        # If it is not itself zero, there is a jump, a pole, or two eigenvalues near zero were taken for each other.
        # A defective eigenvalue is never sharp, and passes in a short step.
        if not sizes[rank] <= (SHORT_STEP if length > SHORT_STEP else NEGLIGIBLE) * self.change[rank] + 10 * self.noise:
            raise Unresolved(Refusal.NOT_LOCATED)
        tolerance = SAME_PLACE * self.change / length + 10 * self.noise + 2 * sizes[rank]
        return [k for k in among if sizes[k] <= tolerance[k]]

    def crossings(self) -> list[Crossing]:
        step, found, left = self.step, [], self.ranks
        while left:
            function = partial(self.growth_of, left[0])
            place = step.segment.locate(function, step.corrector, partial(self.polish, left[0]))
            if step.has_more_zeros(function, place.position, self.noise):
                raise Unresolved(Refusal.THREE_ZEROS)
            values = self.ranked(place.point)
            sides = {k: self.side(values, k) for k in self.critical_with(left[0], values, left)}
            for side in dict.fromkeys(sides.values()):
                members = [k for k in sides if sides[k] is side]
                multiplicity = (len(members) + 1) // 2 if side is Side.PAIR else len(members)
                found.append(Crossing(side, place, complex(values[members[0]]), multiplicity))
            left = [k for k in left if k not in sides]
        return found
