"""The audit: rules for zeros that the signs at a step's ends do not show. A step that breaks one is refused.

Each rule is a function of the `Evidence` alone, and serves equilibria, curves and cycles alike.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..spectra.boundary import Boundary
from ..spectra.dense import matched
from ..tolerances import NEGLIGIBLE, SHORT_STEP
from .outcomes import Refusal, Unresolved
from .watch import MEANINGFUL, Node, TestValue

_DEEP_DIP = 0.3  # of the values at a step's ends; a polynomial that stays above this is trusted to stay above zero
_STRAY = 2  # times its move over a step: how far a root may stray within it
_STRAIGHT = 0.2  # of its distance from the boundary: how far it may then be from its chord
_QUARTERS = np.array([1 / 4, 3 / 4])
_CUBIC = np.vander(np.linspace(0, 1, 49), 4) @ np.linalg.inv(np.vander(np.linspace(0, 1, 4)))  # from four values to 49


class Evidence(NamedTuple):
    """What is known of one step. A position t runs from 0 to 1 along it."""

    start: Node
    end: Node
    length: float
    boundary: Boundary
    values_at: Callable[[float], Sequence[float]]  # the growths, then the tests
    roots_at: Callable[[float], Array]
    samples: int = 0  # the number of even positions at which roots cost little
    exempt: Sequence[TestValue] = ()  # those at the start that are meant to touch zero

    @property
    def has_crossing(self) -> bool:
        return any(map(TestValue.crosses_to, self.start.growth, self.end.growth))


def dips(before: TestValue, after: TestValue, length: float) -> bool:
    """Whether the parabola with the first value, its slope and the last value nears zero between them."""
    if (distance := before.distance_to_zero) == math.inf:
        return False
    slope, end = -length / distance, after.value / before.value
    curvature = end - 1 - slope
    return end > 0 and -slope < 2 * curvature and 1 - slope * slope / (4 * curvature) < _DEEP_DIP * min(1, end)


def cubic_nears_zero(values: Array, may_shorten: bool) -> bool:
    """Whether the cubic through the values at t = 0, 1/3, 2/3 and 1 nears zero, though its ends have one sign."""
    _, third, _, last = shares = values / values[0]
    # Beside an end that is within the cubic's error no dip would show, unless the rise from it is straight.
    is_blind = last < NEGLIGIBLE or (NEGLIGIBLE * last > 1 and third < _DEEP_DIP * last / 3)
    return bool(last > 0 and ((is_blind and may_shorten) or _CUBIC.dot(shares).min() < _DEEP_DIP * min(1, last)))


def may_be_three(
    along: Callable[[float], float], zero: float, noise: float, between: tuple[float, float] = (0, 1)
) -> bool:
    """Whether a located zero t0 of g may have two more beside it: the parabola through g(t)/(t - t0) then dips."""
    low, high = between
    thirds = low, (2 * low + high) / 3, (low + 2 * high) / 3, high
    a, b, c = places = sorted(sorted(thirds, key=lambda t: abs(t - zero))[1:])
    values = list(map(along, places))
    if not max(map(abs, values)) > MEANINGFUL * noise:
        return False
    first, second, third = (value / (t - zero) for value, t in zip(values, places))
    if not first * second > 0 < first * third:
        return True
    slope = (second / first - 1) / (b - a)
    curvature = ((third / first - 1) / (c - a) - slope) / (c - b)
    if not (curvature > 0 and low < (lowest := (a + b - slope / curvature) / 2) < high):
        return False
    least, *ends = (1 + (t - a) * (slope + curvature * (t - b)) for t in (lowest, low, high))
    return least < _DEEP_DIP * max(ends)


def _at_thirds(step: Evidence) -> Array:
    """The growths and tests at t = 0, 1/3, 2/3 and 1, a row each."""
    first, last = ([watch.value for watch in (*node.growth, *node.tests.values())] for node in (step.start, step.end))
    return np.array([first, step.values_at(1 / 3), step.values_at(2 / 3), last])


def jumps_across_disc(step: Evidence) -> bool:
    """An unstable root has gone to the far side of a closed boundary, which no growth shows."""
    moves = zip(step.start.roots.tolist(), step.end.roots.tolist()) if len(step.boundary.real_points) > 1 else ()
    return any((a * b.conjugate()).real < 0 < step.boundary.growth(np.array([a, b])).min() for a, b in moves)


def cubic_dips(step: Evidence) -> bool:
    """A value that is small beside its recent rates dips within the step, whatever its last rate was.

    Growths go by rank, since small ones are easily taken for each other.
    """
    count, pairs = len(step.start.growth), zip([*step.start.growth, *step.start.tests.values()], step.end.watched)
    small = [k for k, (a, b) in enumerate(pairs) if abs(a.value) < a.steepest * step.length and _counts(step, a, b)]
    if not small or step.has_crossing:
        return False
    values = _at_thirds(step)
    ranked = np.sort(values[:, :count])
    columns = (ranked[:, ranked[0].searchsorted(values[0, k])] if k < count else values[:, k] for k in small)
    return any(cubic_nears_zero(column, step.length > SHORT_STEP) for column in columns)


def _counts(step: Evidence, first: TestValue, last: TestValue) -> bool:
    """Along a line of equilibria the turn is all rounding, and has no noise of its own to tell that by."""
    is_rounding = not first.noise and step.start.is_neutral and step.end.is_neutral
    return (
        not first.is_zero and last.is_meaningful and not (is_rounding or any(first is watch for watch in step.exempt))
    )


def opposite_crossings(step: Evidence) -> bool:
    """A stable and an unstable root are both near the boundary, and the product of their growths dips.

    Where two pass each other only that product is smooth.
    """
    sides = {
        b.sign
        for a, b in zip(step.start.growth, step.end.growth)
        if abs(b.value) < (abs(b.rate) + 2 * abs(b.rate - a.rate)) * step.length and _counts(step, a, b)
    }
    if len(sides) < 2 or step.length <= SHORT_STEP or step.has_crossing:
        return False
    ranked = np.sort(_at_thirds(step)[:, : len(step.start.growth)])
    stable = int((ranked[0] < 0).sum())
    products = ranked[:, stable - 1] * ranked[:, stable]
    return bool(0 < products[-1] / products[0] < _DEEP_DIP**2) or cubic_nears_zero(products, True)


def _swerves_near(step: Evidence, critical: float) -> bool:
    """Whether a root has passed a real point of the boundary, or neared it otherwise than its rate foretold."""
    least, swerves = (MEANINGFUL * step.start.noise) ** 2, False
    for first, last, drift in zip(step.start.roots.tolist(), step.end.roots.tolist(), step.start.drift.tolist()):
        before, after, miss = first - critical, last - critical, last - first - step.length * drift
        if (before * before.conjugate()).real <= least:
            return False
        swerves = swerves or (miss * miss.conjugate()).real > _DEEP_DIP**2 * (before * after.conjugate()).real
    return swerves


def collision_crosses(step: Evidence) -> bool:
    """Two roots meet beside a real point c of the boundary, and (λ1 - c)(λ2 - c) dips.

    There each moves like a square root, or with no change of growth at all, but that product is smooth. It is looked at
    where its parabola is lowest.
    """

    def product(roots: Array, critical: float) -> float:
        sign = (-1) ** sum(not root.imag and root.real > critical for root in roots.tolist())
        if len(roots) < 2:
            raise Unresolved(Refusal.OUT_OF_SIGHT)
        nearest, second = np.sort(np.abs(roots - critical))[:2]
        return float(sign) * nearest * second

    for critical in step.boundary.real_points if len(step.start.roots) > 1 else ():
        if _swerves_near(step, critical) and not (step.exempt or step.has_crossing):
            first = product(step.start.roots, critical)
            middle, last = product(step.roots_at(1 / 2), critical) / first, product(step.end.roots, critical) / first
            curvature = 2 * (1 + last) - 4 * middle
            slope = last - 1 - curvature
            if last > 0 and 0 < -slope < 2 * curvature:
                lowest = product(step.roots_at(-slope / (2 * curvature)), critical) / first
                if min(middle, lowest) < _DEEP_DIP * min(1, last):
                    return True
    return False


def leaves_chord(step: Evidence) -> bool:
    """A root moves far enough to reach the boundary, not straight, and the ranked growths dip at the samples.

    It may move in any direction, since a collision can turn a move along the boundary into one across it.
    """
    start, end, count = step.start, step.end, step.samples
    if not count or step.exempt or step.length < SHORT_STEP:
        return False
    moves = zip(start.growth, end.growth, start.drift.tolist(), end.drift.tolist())
    if not any(
        min(abs(first.value), abs(last.value)) < _STRAY * step.length * (abs(now) + abs(now - before))
        for first, last, before, now in moves
    ) or not all(watch.is_meaningful for watch in (*start.growth, *end.growth)):
        return False
    gaps = [min(abs(first.value), abs(last.value)) for first, last in zip(start.growth, end.growth)]
    chords = start.roots + _QUARTERS[:, None] * (end.roots - start.roots)
    found = [matched(step.roots_at(t), chord, step.boundary.growth) for t, chord in zip(_QUARTERS.tolist(), chords)]
    if (np.abs(found - chords) / _STRAIGHT < gaps).all():
        return False
    inner = (step.roots_at(k / (count - 1)) for k in range(1, count - 1))
    ranked = np.sort(step.boundary.growth(np.array([start.roots, *inner, end.roots])))
    if np.count_nonzero(np.diff((ranked > 0).sum(axis=1))) > 1:
        return True
    ways = {first.sign for first, last in zip(start.growth, end.growth) if first.crosses_to(last)}
    shares = (ranked / ranked[0])[:, ranked[0] * ranked[-1] > 0]
    before, here, after = shares[:-2], shares[1:-1], shares[2:]
    is_notch = (here < np.minimum(before, after)) & (2 * here < np.maximum(before, after))  # its sides point past zero
    is_deep = shares < _DEEP_DIP * np.minimum(1, shares[-1])
    return len(ways) < 2 and bool(is_notch.any() or is_deep.any())  # if one comes in as another goes out, a rank dips


RULES: dict[Refusal, Callable[[Evidence], bool]] = {  # the cheapest first
    Refusal.ACROSS_THE_DISC: jumps_across_disc,
    Refusal.OPPOSITE_CROSSINGS: opposite_crossings,
    Refusal.CUBIC_DIPS: cubic_dips,
    Refusal.COLLISION: collision_crosses,
    Refusal.OFF_THE_CHORD: leaves_chord,
}


def broken_rule(step: Evidence) -> Refusal | None:
    for refusal, rule in RULES.items():
        if rule(step):
            return refusal
    return None
