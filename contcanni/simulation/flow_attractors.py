"""The attractors of a flow, for many parameter values at once.

The largest Lyapunov exponent is the mean growth of the distance to a twin orbit, which is brought back after each
step (Benettin, Galgani and Strelcyn 1976).
"""

import math

import numpy as np

from ..arrays import Array
from ..continuation.spectrum import spectrum_at
from ..model.system import System
from ..stationary.starts import damped_newton
from ..tolerances import HUGE, NEGLIGIBLE, SAME_PLACE, SHORT_STEP, TOUCHING
from .batch import Batch
from .map_attractors import SAMPLES, Attractors, smooth_weights

_SAME_PEAK = 2e-3  # of the spread; peaks are read off cubics


def _turning_values(times: Array, values: Array, rates: Array) -> tuple[Array, Array]:
    """The maxima and the minima of one state, from the cubic through each step."""
    k = np.flatnonzero((rates[:-1] * rates[1:] < 0) & (times[1:] > times[:-1]))
    t, h, rise = rates[k] / (rates[k] - rates[k + 1]), times[k + 1] - times[k], values[k + 1] - values[k]
    turning = values[k] + t * rise + t * (1 - t) * ((1 - t) * (h * rates[k] - rise) - t * (h * rates[k + 1] - rise))
    return turning[rates[k] > 0], turning[rates[k] < 0]


def _resting_point(system: System, orbit: Array) -> tuple[Array, float] | None:
    """The stable equilibrium that the orbit has reached or is closing in on, and its exponent."""
    quarter = len(orbit) // 4
    for guess in (orbit[-1], np.append(orbit[-quarter:, :-1].mean(axis=0), orbit[-1, -1])):
        if (z := damped_newton(system, guess)) is not None:
            exponent = float(spectrum_at(system, z).real.max())
            distances = np.abs(system.angles.shortest(orbit - z) / system.sizes_at(z)).max(axis=1)
            if exponent <= 0 and distances[-quarter:].max() < max(
                (1 - 2 * NEGLIGIBLE) * distances[:quarter].max(), SHORT_STEP
            ):
                return z[:-1], exponent
    return None


def _oscillation(peaks: Array, spread: float, stretching: float) -> str:
    if len(peaks) < 4:
        return "undecided"
    late = peaks[len(peaks) // 2 :]
    repeats = any(np.abs(late[k:] - late[:-k]).max() < _SAME_PEAK * spread for k in range(1, len(late) // 2 + 1))
    if repeats or (np.diff(late) > 0).all() or (np.diff(late) < 0).all():
        return "limit cycle"
    return "chaos" if stretching > 3 else "torus" if len(peaks) > 30 else "undecided"


def _rotation(system: System, states: Array, lead: int, stretching: float) -> str:
    """By the other angles, each time that the leading one has made a turn."""
    angles, turns = system.angles, states[:, lead] / (math.tau * system.typical[lead])
    passes = np.flatnonzero(np.diff(np.floor(turns)))
    shares = (np.maximum(np.floor(turns[passes]), np.floor(turns[passes + 1])) - turns[passes]) / np.diff(turns)[passes]
    section = states[passes] + shares[:, None] * np.diff(states, axis=0)[passes]
    phases = np.cos(1 + section[:, angles.index] * math.tau / angles.period).sum(axis=1)
    return _oscillation(phases, 10 * len(angles.index), stretching)


def flow_attractors(system: System, starts: Array, length: int) -> Attractors:
    """Integrate for `length` steps to settle and as many again to measure."""
    n, count, clock = system.n, len(starts), np.zeros(len(starts))
    batch = Batch(system, starts, np.full((1, n), 1 / math.sqrt(n)))
    points, rates = np.empty((length, count, n + 1)), np.empty((length, count, n))
    times, stretches = np.empty((2, length, count))
    for k in range(-length, length):
        if k % 25 == 0:
            batch.limit_steps()
        points[k], times[k] = batch.points[0], clock
        rates[k], passed = batch.advance()
        clock, stretches[k] = clock + passed, batch.growth()
    weights, elapsed = smooth_weights(length - 1), np.diff(times, axis=0)
    lyapunov = weights @ stretches[:-1] / (weights @ elapsed)
    samples, classes = np.full((count, SAMPLES, n), math.nan), []
    for row in range(count):
        orbit = batch.flow.from_logs(points[:, row])
        orbit[:, :n] *= ~batch.absent[row]
        moving = elapsed[-length // 4 :, row].sum() > SAME_PLACE * times[-1, row]
        if not (moving and np.abs(orbit).max() < math.sqrt(HUGE) and system.within_bounds(orbit[-1])):
            lyapunov[row] = math.nan
            classes.append(
                "escapes" if np.abs(orbit[-1, :n] / system.typical[:n]).max() > 1 / TOUCHING or moving else "undecided"
            )
        elif resting := _resting_point(system, orbit):
            samples[row], lyapunov[row] = resting
            classes.append("fixed point")
        else:
            turns = [_turning_values(times[:, row], points[:, row, i], rates[:, row, i]) for i in range(n)]
            for i, (maxima, minima) in enumerate(turns):
                shown = np.concatenate([part[len(part) // 2 :][-SAMPLES // 2 :] for part in (maxima, minima)])
                samples[row, :, i] = (
                    np.resize(np.exp(shown) if batch.flow.mask[i] else shown, SAMPLES) if shown.size else orbit[-1, i]
                )
            spreads, rotating = np.ptp(orbit[:, :n], axis=0), np.zeros(n, dtype=bool)
            rotating[system.angles.index] = spreads[system.angles.index] > system.angles.period
            samples[row][:, rotating] = orbit[-SAMPLES:, :n][:, rotating]  # they have no extremes
            lead = int((~rotating * spreads / system.sizes_at(orbit.max(axis=0))[:n]).argmax())
            if rotating[lead] or (rotating.any() and len(turns[lead][0]) < 4):
                lead = int(rotating.argmax())
                classes.append(_rotation(system, orbit[:, :n], lead, lyapunov[row] * elapsed[:, row].sum()))
            else:
                spread = float(np.ptp(points[:, row, lead]))
                classes.append(_oscillation(turns[lead][0], spread, lyapunov[row] * elapsed[:, row].sum()))
            samples[row] = system.angles.wrapped(samples[row])
    return Attractors(samples, lyapunov, classes, np.zeros(count, dtype=bool))
