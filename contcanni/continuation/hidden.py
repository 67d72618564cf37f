"""The checks for zeros that the signs at a step's ends do not show. Each that answers yes has the step refused."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..tolerances import NEGLIGIBLE, SHORT_STEP
from .spectrum import growth, matched
from .watch import MEANINGFUL, Node, Reading

_DEEP_DIP = 0.3  # of the values at a step's ends; a polynomial that stays above this is trusted to stay above zero
_LIVELY = 2  # times its move over a step: how far an eigenvalue may stray within it
_STRAIGHT = 0.2  # of its distance from the boundary: how far it may then be from its chord
_CUBIC = np.vander(np.linspace(0, 1, 49), 4) @ np.linalg.inv(np.vander(np.linspace(0, 1, 4)))  # from four values to 49


def dips(before: Reading, after: Reading, length: float) -> bool:
    """Whether it may have crossed zero and come back, by the parabola with its slope."""
    if (distance := before.distance_to_zero) == math.inf:
        return False
    slope, end = -length / distance, after.value / before.value
    curvature = end - 1 - slope
    return end > 0 and -slope < 2 * curvature and 1 - slope * slope / (4 * curvature) < _DEEP_DIP * min(1, end)


def _cubic_dips(values: Array, may_shorten: bool) -> bool:
    """Given at a step's ends and its thirds."""
    _, third, _, last = shares = values / values[0]
    # Beside an end that is within the cubic's error no dip would show, unless the rise from it is straight.
    is_blind = last < NEGLIGIBLE or (NEGLIGIBLE * last > 1 and third < _DEEP_DIP * last / 3)
    return bool(last > 0 and ((is_blind and may_shorten) or _CUBIC.dot(shares).min() < _DEEP_DIP * min(1, last)))


def _product_dips(values: Array) -> bool:
    """Each of two may fall as far as a dip goes."""
    return bool(0 < values[-1] / values[0] < _DEEP_DIP**2) or _cubic_dips(values, True)


def dips_within(
    before: Sequence[Reading],
    after: Sequence[Reading],
    count: int,
    length: float,
    within: Callable[[float], Sequence[float]],
    exempt: Callable[[Reading], bool],
) -> bool:
    """Whether a value that is small beside its recent changes may have crossed twice, whatever its last rate was.

    The first `count` readings are growths, and `within` gives all the values at 0 < t < 1. Growths go by rank, since
    small ones are easily taken for each other. Where two pass each other, only their product is smooth.
    """
    small, sides, is_long = [], set(), length > SHORT_STEP
    for k, (first, last) in enumerate(zip(before, after)):
        was_near = abs(first.value) < first.steepest * length
        is_near = k < count and abs(last.value) < (abs(last.rate) + 2 * abs(last.rate - first.rate)) * length
        if (was_near or is_near) and not first.is_zero and last.is_meaningful and not exempt(first):
            small += [k] if was_near else []
            sides |= {last.sign} if is_near and is_long else set()
    if not (small or len(sides) > 1) or any(map(Reading.crosses_to, before[:count], after)):
        return False
    values = np.array([[r.value for r in before], within(1 / 3), within(2 / 3), [r.value for r in after]])
    ranked = np.sort(values[:, :count])
    stable = int((ranked[0] < 0).sum())
    if len(sides) > 1 and _product_dips(ranked[:, stable - 1] * ranked[:, stable]):
        return True
    columns = (ranked[:, ranked[0].searchsorted(values[0, k])] if k < count else values[:, k] for k in small)
    return any(_cubic_dips(column, is_long) for column in columns)


def may_be_three(
    along: Callable[[float], float], zero: float, noise: float, between: tuple[float, float] = (0, 1)
) -> bool:
    """Whether a zero may have two more beside it. Divided by the distance from it, the function then dips."""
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


def _are_lively(start: Node, end: Node, length: float) -> bool:
    moves = zip(start.growth, end.growth, start.drift.tolist(), end.drift.tolist())
    return any(
        min(abs(first.value), abs(last.value)) < _LIVELY * length * (abs(now) + abs(now - before))
        for first, last, before, now in moves
    ) and all(reading.is_meaningful for reading in (*start.growth, *end.growth))


def wander(start: Node, end: Node, length: float, probed: Callable[[int], Array], count: int, is_map: bool) -> bool:
    """Whether the eigenvalues at a step's `count` probed points do more than those at its ends show.

    A collision can turn a move along the boundary into one across it. So they are looked at wherever one moves, in any
    direction, far enough to reach the boundary, and not straight.
    """
    if length < SHORT_STEP or not _are_lively(start, end, length):
        return False
    gaps = np.abs(growth(np.array([start.eigenvalues, end.eigenvalues]), is_map)).min(axis=0)

    def is_on_chord(k: int) -> bool:
        chord = start.eigenvalues + k / (count - 1) * (end.eigenvalues - start.eigenvalues)
        return bool((np.abs(matched(probed(k), chord) - chord) < _STRAIGHT * gaps).all())

    if is_on_chord(count // 4) and is_on_chord(3 * count // 4):
        return False
    ranked = np.sort(growth(np.array([start.eigenvalues, *map(probed, range(1, count - 1)), end.eigenvalues]), is_map))
    if np.count_nonzero(np.diff((ranked > 0).sum(axis=1))) > 1:
        return True
    ways = {first.sign for first, last in zip(start.growth, end.growth) if first.crosses_to(last)}
    shares = (ranked / ranked[0])[:, ranked[0] * ranked[-1] > 0]
    before, here, after = shares[:-2], shares[1:-1], shares[2:]
    is_notch = (here < np.minimum(before, after)) & (2 * here < np.maximum(before, after))  # its sides point past zero
    is_deep = shares < _DEEP_DIP * np.minimum(1, shares[-1])
    return len(ways) < 2 and bool(is_notch.any() or is_deep.any())  # if one comes in as another goes out, a rank dips


def swerves_near(start: Node, end: Node, length: float, critical: float) -> bool:
    """Whether an eigenvalue has passed a real critical value, or come near it otherwise than its rate foretold."""
    least = (MEANINGFUL * start.growth[0].noise) ** 2
    swerves = False
    for first, last, drift in zip(start.eigenvalues.tolist(), end.eigenvalues.tolist(), start.drift.tolist()):
        before, after, miss = first - critical, last - critical, last - first - length * drift
        overlap = (before * after.conjugate()).real
        if (before * before.conjugate()).real <= least:
            return False
        swerves = swerves or (miss * miss.conjugate()).real > _DEEP_DIP**2 * overlap
    return swerves


def passes_and_returns(start: Node, end: Node, between: Callable[[float], Array], critical: float) -> bool:
    """Whether an eigenvalue may have crossed a real critical value and come back. `between` gives them at 0 < t < 1.

    Where two eigenvalues meet, each moves like a square root, or with no change of growth at all. The product of the
    two that are nearest is smooth, so it is looked at where its parabola is lowest.
    """

    def product(values: Array) -> float:
        sign = (-1) ** int(((values.imag == 0) & (values.real > critical)).sum())
        return sign * np.sort(np.abs(values - critical))[:2].prod()

    first = product(start.eigenvalues)
    middle, last = product(between(1 / 2)) / first, product(end.eigenvalues) / first
    curvature = 2 * (1 + last) - 4 * middle
    slope = last - 1 - curvature
    if not (last > 0 and 0 < -slope < 2 * curvature):
        return False
    return min(middle, product(between(-slope / (2 * curvature))) / first) < _DEEP_DIP * min(1, last)
