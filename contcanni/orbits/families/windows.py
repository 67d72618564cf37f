"""Narrow windows of instability, as at a parametric resonance, which no modulus announces.

A pair of multipliers turns at a constant modulus until it meets on the real axis, parts, and meets again. But the
characteristic polynomial at 1 or -1 is smooth throughout: it dips, and is negative within the window.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from ...arrays import Array
from ...continuation.audit import dips
from ...continuation.curve import Located
from ...continuation.outcomes import Doubt, Refusal, Unresolved
from ...continuation.watch import TestValue, observed
from ...tolerances import CONVERGED, NEAR, NOISE, SHORT_STEP, TOUCHING
from ..problems.cycle import NEUTRAL, Cycle
from .audit import turns
from .family import OrbitStep

_CRITICAL = (1, -1)
_MOST_TURN = 0.7  # of a pair in one step, in radians, so that each dip has a watch before it
_MOST_PROBES = 14
_SMALL = 0.3  # the modulus below which a pair is not watched
_PEAK = 1.5  # times its size at both ends: a cycle that swells so within a step is at a resonance that must be drawn


class _Crossed(Exception):
    pass


def polynomial(cycle: Cycle, at: int) -> float:
    """The characteristic polynomial Π(μ - at) of the multipliers, with the large ones scaled down."""
    values = cycle.multipliers.values
    return float(np.prod((values - at) / np.maximum(1, np.abs(values) / 3)).real)


def _pairs(cycle: Cycle) -> Array:
    values = cycle.multipliers.values
    return np.asarray(np.angle(values[(values.imag > 0) & (np.abs(values) > _SMALL)]))


class Windows:
    def __init__(self) -> None:
        self._last: list[TestValue] | None = None

    def _watched(self, step: OrbitStep) -> list[TestValue]:
        first = observed([polynomial(step.start, at) for at in _CRITICAL], (NEUTRAL, NEUTRAL), None, 0)
        return observed([polynomial(step.end, at) for at in _CRITICAL], (NEUTRAL, NEUTRAL), first, step.length)

    def room_after(self, step: OrbitStep) -> float:
        self._last = self._watched(step) if step.start.multipliers.reliable else None
        before, after = _pairs(step.start), _pairs(step.end)
        if not (len(before) and len(after)):
            return math.inf
        return _MOST_TURN * step.length / (np.abs(after[:, None] - before).min(axis=1).max() + NEAR)

    def within(self, step: OrbitStep) -> list[float]:
        """Positions in a step at which a multiplier has crossed that is back by its end."""
        found = []
        for at, first, last in zip(_CRITICAL, self._last or (), self._watched(step)):
            is_pitchfork = at == 1 and turns(step, 0)  # there a multiplier only touches 1
            if dips(first, last, step.length) and not is_pitchfork:
                found += _deepest(step, at, first.sign)
        return found


def _deepest(step: OrbitStep, at: int, sign: int) -> list[float]:
    """A position at which that polynomial has changed sign, sought by Brent's minimisation."""
    depths: dict[float, float] = {}

    def depth(position: float) -> float:
        depths[position] = sign * polynomial(step.at(position), at)
        if depths[position] < -10 * NOISE:
            raise _Crossed
        return depths[position]

    try:
        with suppress(Unresolved):  # as on a branch point
            minimize_scalar(depth, bounds=(0, 1), options={"xatol": SHORT_STEP, "maxiter": _MOST_PROBES})
    except _Crossed:
        return list(depths)[-1:]
    sizes = {t: np.linalg.norm(cycle.variation / step.problem.sizes) for t, cycle in step.known.items()}
    if max(sizes.values()) > _PEAK * max(sizes[0], sizes[1]) + SHORT_STEP and step.length > NEAR:
        raise Unresolved(Refusal.ROUGH)
    step.doubts += [Doubt.GRAZING] if min(depths.values(), default=1) < NEUTRAL else []
    return []


def leaving_circle(step: OrbitStep, between: tuple[float, float]) -> list[tuple[int, Located[Cycle]]]:
    """Where multipliers leave the unit circle through 1 or -1, or come to it, after moving along it undamped."""
    found = []
    for at in _CRITICAL:
        first, last = (polynomial(step.at(t), at) for t in between)
        if first * last < 0:
            place = step.zero(partial(polynomial, at=at), between, CONVERGED)
            ahead = float(np.clip(place.position + TOUCHING, 2 * TOUCHING, 1))
            slope = abs(polynomial(step.at(ahead), at) - polynomial(step.at(ahead - 2 * TOUCHING), at)) / TOUCHING / 2
            found.append((at, place._replace(error=NOISE * step.length / slope / 4)))
    return found
