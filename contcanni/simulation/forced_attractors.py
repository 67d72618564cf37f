"""The attractors of a forced flow, sampled once a period, for many parameter values at once.

Chaos is often a long transient. So an orbit that has not become periodic runs on, and is called chaotic or
quasi-periodic only if its exponent says so in each of the last stretches.
"""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..systems.system import System
from ..tolerances import HUGE, NEAR, SAME_PLACE, TOUCHING
from .map_attractors import CHAOTIC, SAMPLES, Attractors, smooth_weights
from .strobe import Seen, Strobe

_STEPS_A_PERIOD = 16
_STRETCHES, _JUDGED = 8, 3  # the most that an orbit runs for, and the last that must agree
_LONGEST = 32
_CLOSING_IN = 0.02  # the scaled miss of an orbit that is still slowly on its way to a response


def _period(strobe: Strobe, seen: Seen, within: float) -> Array:
    """For each row the least after which it comes back, or 0."""
    periods = np.zeros(seen.points.shape[2], dtype=int)
    for period in range(_LONGEST, 0, -1):
        misses = strobe.misses(seen.points, period)
        quarter = len(misses) // 4
        is_closing = misses[-quarter:].max(axis=0) < np.maximum(misses[:quarter].max(axis=0) / 2, NEAR)
        periods[(misses[-_LONGEST:].max(axis=0) < within) & is_closing] = period
    return periods


def _without_faded(strobe: Strobe, seen: Seen) -> Seen:
    """A species that is dying out never repeats as a logarithm."""
    batch, points = strobe.batch, seen.points.copy()
    logs, half = points[:, 0, :, : batch.n], len(points) // 2
    is_faint = logs.max(axis=0) < np.log(SAME_PLACE * batch.flow.system.typical[: batch.n])
    is_falling = logs[half:].max(axis=0) < logs[:half].max(axis=0) - 1
    logs[:, batch.flow.mask & is_faint & is_falling] = -HUGE
    return seen._replace(points=points)


def forced_attractors(system: System, starts: Array, length: int, advance: Callable[[float], None]) -> Attractors:
    n, count, periods = system.coordinates.phase, len(starts), max(SAMPLES, length // _STEPS_A_PERIOD)
    strobe, rows = Strobe(system, starts, np.full((1, n), 1 / math.sqrt(n))), np.arange(count)
    samples, exponents = np.full((count, SAMPLES, system.n), math.nan), np.full((_STRETCHES, count), math.nan)
    lyapunov, classes = np.full(count, math.nan), ["undecided"] * count
    for stretch in range(_STRETCHES):
        seen = _without_faded(strobe, strobe.run(periods, measure=True))
        advance(count / _STRETCHES)
        states = strobe.batch.states(seen.points[:, 0])
        exponents[stretch, rows] = exponent = smooth_weights(periods // 2) @ seen.growth[-(periods // 2) :]
        samples[rows] = system.angles.wrapped(states[-SAMPLES:, :, system.states]).swapaxes(0, 1)
        lyapunov[rows], is_last = exponent / strobe.periods, stretch == _STRETCHES - 1
        found = _period(strobe, seen, NEAR) * (exponent < CHAOTIC)
        found = np.where(found > 0, found, _period(strobe, seen, _CLOSING_IN) * (exponent < 0) * is_last)
        sizes = np.abs(system.angles.sized(strobe.last_seen)[:, :n] / system.typical[:n]).max(axis=1)
        is_lost = ~np.isfinite(states[-1]).all(axis=1) | ~system.are_within_bounds(states[-1])
        for k, row in enumerate(rows.tolist()):
            if is_lost[k]:
                samples[row] = lyapunov[row] = math.nan
                classes[row] = "escapes" if sizes[k] > 1 / TOUCHING or np.isfinite(states[-1, k]).all() else "undecided"
            elif found[k]:
                classes[row] = f"period {found[k]}"
                samples[row] = np.resize(samples[row, -found[k] :], samples[row].shape)
            elif is_last:
                late = exponents[-_JUDGED:, row]
                lyapunov[row] = late.mean() / strobe.periods[k]
                is_torus = np.abs(late).max() < CHAOTIC
                classes[row] = "chaos" if late.min() > CHAOTIC else "torus" if is_torus else "undecided"
        if not (going := ~is_lost & (found == 0)).any():
            break
        strobe.keep(going)
        rows = rows[going]
    return Attractors(samples, lyapunov, classes, np.zeros(count, dtype=bool))
