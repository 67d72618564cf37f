"""The attractors of a flow, for many parameter values at once.

The largest Lyapunov exponent is the mean growth of the distance to a twin orbit, which is brought back every few
steps (Benettin, Galgani and Strelcyn 1976).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.angles import Angles, usual_turn
from ..model.time.forcing import implied_angles
from ..stationary.starts import damped_newton
from ..systems.system import System
from ..tolerances import HUGE, NEGLIGIBLE, SAME_PLACE, SHORT_STEP, TOUCHING
from .batch import Batch
from .map_attractors import SAMPLES, Attractors, smooth_weights
from .stepper import TIME

_MOST_PEAKS = 60  # in one period
_FADING = 0.95  # a difference between loops that shrinks to this share within a stretch is still dying away
_STRETCHED = 3  # the logarithm of the growth that a regular orbit's shear does not reach
_APART = 4  # steps, after which the twin is brought back
_REVIEW = 25  # steps
_RUN_ON, _ALL = 4, 7.5  # stretches of the explicit method, and the most of both
_OPEN = ("chaos", "torus", "undecided")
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
    early, late = (np.array([part.min(axis=0), -part.max(axis=0)]) for part in (orbit[:quarter], orbit[-quarter:]))
    spread = -late.sum(axis=0)
    is_moving = (spread > 4 * SHORT_STEP * system.coordinates.sizes_at(np.abs(late).max(axis=0))).any()
    if is_moving and (late <= early + NEGLIGIBLE / 2 * spread).all() and not system.angles:
        return None  # it still goes wherever it went, so it has come no closer to any point
    for guess in (orbit[-1], np.append(orbit[-quarter:, :-1].mean(axis=0), orbit[-1, -1])):
        if (z := damped_newton(system, guess)) is not None:
            exponent = float(system.linearisation(z).spectrum().real.max())
            distances = np.abs(system.angles.shortest(orbit - z) / system.coordinates.sizes_at(z)).max(axis=1)
            closer = max((1 - 2 * NEGLIGIBLE) * distances[:quarter].max(), SHORT_STEP)
            if exponent <= 0 and distances[-quarter:].max() < closer:
                return z[:-1], exponent
    return None


def _repeat(peaks: Array, spread: float) -> int | None:
    """After how many its peaks come back; 0 if they do not, and None if they may yet come back sooner."""
    late = peaks[len(peaks) // 3 :]
    for count in range(1, min(_MOST_PEAKS, len(late) // 2) + 1):
        misses = late[count:] - late[:-count]
        if np.abs(misses).max() < _SAME_PEAK * spread or (count == 1 and abs(np.sign(misses).sum()) == len(misses)):
            sooner = (np.abs(late[k:] - late[:-k]) for k in range(1, count) if count % k == 0)
            return None if any(gaps[-count:].max() < _FADING * gaps[:count].max() for gaps in sooner) else count
    return 0


def _oscillation(series: list[tuple[Array, float]], stretching: float) -> str:
    """From the peaks and the spread of each state. A state that drives the others is periodic whatever they do, so
    all must repeat. A loop has one peak of the state that has fewest.
    """
    if not (series := [(peaks, spread) for peaks, spread in series if len(peaks) > 3]):
        return "undecided"
    counts, fewest = [_repeat(*one) for one in series], min(len(peaks) for peaks, _ in series)
    if None in counts:
        return "undecided"
    if not all(counts):
        return "chaos" if stretching > _STRETCHED else "torus" if fewest > _MOST_PEAKS / 2 else "undecided"
    loops = round(max((count or 0) * fewest / len(peaks) for count, (peaks, _) in zip(counts, series)))
    return "limit cycle" + (f", {loops} loops" if loops > 1 else "")


def _passes(angles: Angles, states: Array, lead: int) -> Array:
    """A mixture of the angles, each time that the leading one has made a turn."""
    turns = states[:, lead] / angles.period[angles.index == lead]
    rows = np.flatnonzero(np.diff(np.floor(turns)))
    shares = (np.maximum(np.floor(turns[rows]), np.floor(turns[rows + 1])) - turns[rows]) / np.diff(turns)[rows]
    section = states[rows] + shares[:, None] * np.diff(states, axis=0)[rows]
    return np.asarray(np.cos(1 + section[:, angles.index] * math.tau / angles.period).sum(axis=1))


class _Stretch(NamedTuple):
    """Of the orbits, by step and row."""

    points: Array
    rates: Array
    times: Array
    growth: Array

    def exponents(self) -> Array:
        weights = smooth_weights(len(self.times) - 1)
        return np.asarray(weights @ self.growth[:-1] / (weights @ np.diff(self.times, axis=0)))


def _run(batch: Batch, length: int, on_steps: Callable[[int], None]) -> _Stretch:
    (count, width), batch.table[0, :, TIME] = batch.points.shape[1:], 0
    run = _Stretch(np.empty((length, count, width)), np.empty((length, count, batch.n)), *np.zeros((2, length, count)))
    rates = slice(batch.coordinates.stop, batch.coordinates.stop + batch.n)
    for k in range(length):
        if k % _REVIEW == 0:
            on_steps(_REVIEW)
            if batch.is_stiff:
                batch.limit_steps()
        run.points[k], run.times[k] = batch.points[0], batch.table[0, :, TIME]
        batch.advance()
        run.rates[k] = batch.table[0, :, rates]
        if k % _APART == _APART - 1:
            run.growth[k + 1 - _APART : k + 1] = batch.growth() / _APART
    return run


def _judged(batch: Batch, run: _Stretch, row: int, exponent: float, angles: Angles) -> tuple[Array | float, float, str]:
    """One row's samples, exponent and class. `angles` include those that are not declared."""
    system, n, times = batch.flow.system, batch.n, run.times[:, row]
    orbit = batch.flow.from_logs(run.points[:, row])
    orbit[:, :n] *= ~batch.absent[row]
    moving = times[-1] - times[-len(times) // 4] > SAME_PLACE * times[-1]
    if not (moving and np.abs(orbit).max() < math.sqrt(HUGE) and system.within_bounds(orbit[-1])):
        is_far = np.abs(orbit[-1, :n] / system.typical[:n]).max() > 1 / TOUCHING
        return math.nan, math.nan, "escapes" if is_far or moving else "undecided"
    if resting := _resting_point(system, orbit):
        return *resting, "fixed point"
    turns = [_turning_values(times, run.points[:, row, i], run.rates[:, row, i]) for i in range(n)]
    samples = np.empty((SAMPLES, n))
    for i, (maxima, minima) in enumerate(turns):
        shown = np.concatenate([part[len(part) // 2 :][-SAMPLES // 2 :] for part in (maxima, minima)])
        shown = np.exp(shown) if batch.flow.mask[i] else shown
        samples[:, i] = np.resize(shown, SAMPLES) if shown.size else orbit[-1, i]
    spreads, rotating = np.ptp(orbit[:, :n], axis=0), np.zeros(n, dtype=bool)
    rotating[angles.index] = spreads[angles.index] > angles.period
    samples[:, rotating & system.angles.mask] = orbit[-SAMPLES:, :n][:, rotating & system.angles.mask]  # no extremes
    shares, stretching = ~rotating * spreads / system.coordinates.sizes_at(orbit.max(axis=0))[:n], exponent * times[-1]
    leads = np.flatnonzero(shares > NEGLIGIBLE * shares.max())
    series = [(turns[i][0], float(np.ptp(run.points[:, row, i]))) for i in leads if len(turns[i][0]) > 3]
    if not series and rotating.any():
        series = [(_passes(angles, orbit[:, :n], int(rotating.argmax())), 10.0 * len(angles.index))]
    return system.angles.wrapped(samples), exponent, _oscillation(series, stretching)


def flow_attractors(system: System, starts: Array, length: int, advance: Callable[[float], None]) -> Attractors:
    """Integrate for `length` steps to settle and as many again to measure.

    Chaos is often a long transient. So an orbit that is not periodic by then runs on, by the explicit method, which
    covers far more time, and is measured again. It counts as chaotic only if its exponent has stayed positive.
    """
    n, rows, model = system.n, np.arange(len(starts)), system.model
    batch = Batch(system, starts, np.full((1, n), 1 / math.sqrt(n)))
    implied = {name: usual_turn(period) for name, period in implied_angles(model, system.spans).items()}
    angles = Angles({**implied, **model.turns}, model.states)
    samples, lyapunov, classes = np.empty((len(rows), SAMPLES, n)), np.empty(len(rows)), [""] * len(rows)

    def tick(steps: int) -> None:
        advance(steps * len(starts) / length / _ALL)

    def measure(rows: Array, steps: int) -> None:
        run = _run(batch, steps, tick)
        for k, (row, exponent) in enumerate(zip(rows.tolist(), run.exponents().tolist())):
            samples[row], lyapunov[row], classes[row] = _judged(batch, run, k, exponent, angles)

    _run(batch, length, tick)
    measure(rows, length)
    if (going := np.array([name in _OPEN for name in classes]) & np.isfinite(lyapunov)).any():
        batch.keep(going)
        batch.use_explicit(True)
        for _ in range(_RUN_ON):
            later = _run(batch, length, tick)
        batch.use_explicit(False)
        measure(rows[going], 3 * length // 2)
        for row, exponent, time in zip(rows[going].tolist(), later.exponents().tolist(), later.times[-1].tolist()):
            is_chaos = exponent * time > 2 * _STRETCHED
            if classes[row] in _OPEN and (is_chaos or classes[row] != "undecided"):
                classes[row] = "torus" if not is_chaos else "chaos" if lyapunov[row] > 0 else "undecided"
                lyapunov[row] = exponent  # from the longer stretch
    return Attractors(samples, lyapunov, classes, np.zeros(len(starts), dtype=bool))
