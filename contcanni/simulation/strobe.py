"""Orbits of a forced flow, seen once in each period of the forcing."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..orbits.problems.clock import clock_of
from ..systems.system import System
from ..tolerances import NOISE, ROUNDING, SAME_PLACE
from .batch import Batch

_CELLS = 3  # of the timetable, in one step at most
_REVIEW = 100  # steps, after which it is asked whether the flow is stiff
_GRACE = 15  # steps
_SLOW = 300  # steps a period, from which an implicit method pays
_STIFF_SHARE = 0.3  # of the rows
_ESCAPED = 1e12  # times its typical size
_MOST_STEPS = 20_000  # in one period


class Seen(NamedTuple):
    points: Array  # by period, companion, row and coordinate, in the batch's variables; NaN once an orbit is lost
    growth: Array  # by period and row: the logarithm of the first companion's growth, if that is measured


class Strobe:
    """No step passes a jump of the forcing, or a whole pulse."""

    def __init__(self, system: System, starts: Array, offsets: Array, fewest_steps: int = 1) -> None:
        """`offsets` are those of the companions, in the states without the clock."""
        clock, n, starts = clock_of(system), system.n, starts.copy()
        for z in starts:  # a stage that is empty only for now can be a logarithm too
            is_empty = (z[:n] == 0) & (system.coordinates.is_population)
            if is_empty.any():
                z[:n] += (is_empty & ~system.absent(z, is_empty)) * SAME_PLACE * system.typical[:n]
        self.batch, self._clock = Batch(system, starts, np.pad(offsets, ((0, 0), (0, 1))), is_stiff=False), n - 1
        values, owners = np.unique(starts[:, n:], axis=0, return_inverse=True)
        tables = []
        for row in values:
            marks = clock.marks(row)
            cells = np.linspace(0, len(marks) - 1, 1 + max(fewest_steps, len(marks) // _CELLS))
            stops, breaks = np.interp(cells, np.arange(len(marks)), marks), clock.breaks(row).times
            tables.append(np.union1d(stops[np.abs(stops[:, None] - breaks).min(axis=1) > NOISE], breaks[1:]))
        longest = max(map(len, tables))
        self._stops = np.array([np.pad(table, (0, longest - len(table)), "edge") for table in tables])[owners.ravel()]
        self.periods = np.array([clock.period(row) for row in values])[owners.ravel()]
        self.usual_steps = 0  # those that half of the rows took in the last run
        self.last_seen = starts  # where each row was when it finished, or was lost
        self.trail: list[Array] | None = None  # if it is a list, it gets the first row's points after each step

    def keep(self, rows: Array) -> None:
        self.batch.keep(rows)
        self._stops, self.periods = self._stops[rows], self.periods[rows]

    def run(self, count: int, patience: float = 20, measure: bool = False) -> Seen:
        """To the end of this period, and of `count` in all.

        A row is given up after `patience` times the steps that half of them took.
        """
        batch, system, rows = self.batch, self.batch.flow.system, np.arange(len(self.periods))
        seen = Seen(np.full((count, *batch.points.shape), np.nan), np.zeros((count, len(rows))))
        done, tries = np.zeros((2, len(rows)), dtype=int)
        going, steps, halfway = np.isfinite(batch.points[0]).all(axis=1), 0, 0
        batch.points[..., self._clock] = np.maximum(batch.points[0, :, self._clock], ROUNDING)
        while going.any() and steps <= patience * (halfway + _GRACE):
            phases = batch.points[0, :, self._clock]
            targets = self._stops[rows, (self._stops > phases[:, None]).argmax(axis=1)]
            left = np.maximum(targets - ROUNDING - phases, ROUNDING / 10) * self.periods
            passed = batch.advance(left, going)[1]
            if measure:
                seen.growth[np.minimum(done, count - 1), rows] += batch.growth()
            if self.trail is not None and passed[0]:
                self.trail.append(batch.points[0, 0] + done[0] * np.eye(batch.points.shape[2])[self._clock])
            arrived = passed == left
            ends = np.flatnonzero(arrived & (targets == 1))
            batch.points[:, arrived, self._clock] = targets[arrived] % 1 + ROUNDING
            seen.points[done[ends], :, ends] = batch.points[:, ends].swapaxes(0, 1)
            steps, tries = steps + 1, tries + 1
            done[ends], tries[ends] = done[ends] + 1, 0
            if steps % _GRACE == 0:
                going &= np.abs(batch.states(batch.points[0]) / system.typical)[:, system.states].max(axis=1) < _ESCAPED
            going &= (done < count) & (tries < _MOST_STEPS) & (batch.step > ROUNDING / 100 * self.periods)
            halfway += 2 * going.sum() >= going.sum() + (done == count).sum()
            if batch.is_stiff and steps % (_REVIEW // 4) == 0:
                batch.limit_steps()
            elif steps % _REVIEW == 0 and going.any():
                is_slow = batch.held_back() & (_SLOW * batch.step < self.periods)
                is_crawling = measure and (is_slow & (tries > 10 * _SLOW)).any()
                batch.is_stiff = bool((is_slow & going).mean() > _STIFF_SHARE or is_crawling)
        self.last_seen, self.usual_steps = batch.states(batch.points[0]), halfway
        batch.points[:, done < count, : self._clock] = np.nan
        seen.points[..., self._clock] *= 0
        return seen

    def misses(self, points: Array, period: int) -> Array:
        """The scaled distances between the rows' points and those `period` earlier."""
        batch = self.batch
        angles, states = batch.flow.system.angles, points[:, 0, :, : batch.n]
        sizes = np.where(batch.flow.mask, 1, np.maximum(batch.units, np.abs(angles.sized(states[-1]))))
        return np.asarray(np.abs(angles.shortest(states[period:] - states[:-period]) / sizes).max(axis=2))
