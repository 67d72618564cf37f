"""Orbits of a forced flow, seen once in each period of the forcing."""

import copy
from collections import defaultdict
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Array
from ..model.time.pulses import JUMP_WIDTH
from ..orbits.problems.clock import clock_of
from ..systems.pulsed import Pulsed
from ..systems.system import System
from ..tolerances import NOISE, ROUNDING, SAME_PLACE
from .batch import TOLERANCE, Batch
from .stepper import END, LENGTH, PASSED, TIME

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

    def __init__(
        self, system: System, starts: Array, offsets: Array, fewest_steps: int = 1, tolerance: float = TOLERANCE
    ) -> None:
        """`offsets` are those of the companions, in the states without the clock."""
        clock, n, starts = clock_of(system), system.n, starts.copy()
        for z in starts:  # a stage that is empty only for now can be a logarithm too
            is_empty = (z[:n] == 0) & (system.coordinates.is_population)
            if is_empty.any():
                z[:n] += (is_empty & ~system.absent(z, is_empty)) * SAME_PLACE * system.typical[:n]
        self.batch = Batch(system, starts, np.pad(offsets, ((0, 0), (0, 1))), is_stiff=False, tolerance=tolerance)
        self._clock = n - 1
        values, owners = np.unique(starts[:, n:], axis=0, return_inverse=True)
        tables, self._pulses = [], dict[tuple[float, ...], dict[float, tuple[int, ...]]]()
        for row in values:
            marks, breaks = clock.marks(row), clock.breaks(row)
            cells = np.linspace(0, len(marks) - 1, 1 + max(fewest_steps, len(marks) // _CELLS))
            stops, ends = np.interp(cells, np.arange(len(marks)), marks), breaks.times[1:]
            self._pulses[tuple(row.tolist())] = {end: one for end, one in zip(ends.tolist(), breaks.pulses) if one}
            ends = (
                ends[[not one for one in (*breaks.pulses[1:], ())]] if breaks.pulses else ends
            )  # no step within a jump
            tables.append(np.union1d(stops[np.abs(stops[:, None] - breaks.times).min(axis=1) > NOISE], ends))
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
        whole, total = self.batch, len(self.periods)
        seen = Seen(np.full((count, *whole.points.shape), np.nan), np.zeros((count, total)))
        done, period_began, halfway, steps = np.zeros(total, dtype=int), np.zeros(total, dtype=int), 0, 0
        whole.points[..., self._clock] = np.maximum(whole.points[0, :, self._clock], ROUNDING)
        targets = self._aim(whole, np.arange(total), np.arange(total))
        # Only the rows that are still going are stepped.
        batch, rows = copy.copy(whole), np.flatnonzero(np.isfinite(whole.points[0]).all(axis=1))
        batch.keep(rows)
        finished = 0
        while rows.size and steps <= patience * (halfway + _GRACE):
            batch.advance()
            steps, table = steps + 1, batch.table[0]
            if measure:
                seen.growth[done[rows], rows] += batch.growth()
            if self.trail is not None and table[0, PASSED]:
                self.trail.append(batch.points[0, 0] + done[0] * np.eye(batch.points.shape[2])[self._clock])
            is_over = np.zeros(len(rows), dtype=bool)
            if (arrived := np.flatnonzero(table[:, TIME] == table[:, END])).size:
                reached = targets[rows[arrived]]
                if batch.flow.system.given.pulses:
                    self._jump(batch, arrived, reached)
                batch.points[:, arrived, self._clock] = reached % 1 + ROUNDING
                targets[rows[arrived]] = self._aim(batch, arrived, rows[arrived])
                if (ends := arrived[reached == 1]).size:
                    seen.points[done[rows[ends]], :, rows[ends]] = batch.points[:, ends].swapaxes(0, 1)
                    done[rows[ends]] += 1
                    period_began[rows[ends]], is_over[ends] = steps, done[rows[ends]] == count
                    finished += int(is_over.sum())
            if steps % _GRACE == 0:
                is_over |= self._are_lost(batch, rows) | (steps - period_began[rows] >= _MOST_STEPS)
            if is_over.any():
                whole.table[:, rows[is_over]] = batch.table[:, is_over]
                batch.keep(~is_over)
                rows = rows[~is_over]
            halfway += len(rows) >= finished
            if batch.is_stiff and steps % (_REVIEW // 4) == 0:
                batch.limit_steps()
            elif steps % _REVIEW == 0 and rows.size:
                is_slow = _SLOW * batch.table[0, :, LENGTH] < self.periods[rows]
                is_slow &= is_slow.any() and batch.held_back()
                is_crawling = measure and (is_slow & (steps - period_began[rows] > 10 * _SLOW)).any()
                batch.is_stiff = bool(is_slow.sum() > _STIFF_SHARE * total or is_crawling)
        whole.table[:, rows], whole.is_stiff = batch.table, batch.is_stiff
        self.last_seen, self.usual_steps = whole.states(whole.points[0]), halfway
        whole.points[:, done < count, : self._clock] = np.nan
        seen.points[..., self._clock] *= 0
        return seen

    def _jump(self, batch: Batch, places: Array, phases: Array) -> None:
        """Carry out the pulses of these rows of the batch, which have arrived at those phases."""
        system, points, due = cast(Pulsed, batch.flow.system), batch.points, defaultdict(list)
        for place, phase, values in zip(
            places.tolist(), phases.tolist(), points[0, places, system.parameters].tolist()
        ):
            due[self._pulses[tuple(values)].get(phase)].append(place)
        for numbers, rows in ((numbers, rows) for numbers, rows in due.items() if numbers):
            before = points[:, rows]
            after = system.jumped_in_logs(before.reshape(-1, system.width), batch.flow.mask, numbers)[0]
            stays = batch.absent[rows] & batch.flow.mask
            points[:, rows, : system.n] = np.where(
                stays, before[..., : system.n], after.reshape(-1, len(rows), system.n)
            )
            if self.trail is not None:
                last = self.trail[-1][self._clock] + ROUNDING
                self.trail[-1][self._clock] = last - JUMP_WIDTH
                self.trail.append(np.where(np.arange(system.width) == self._clock, last, points[0, 0]))

    def _aim(self, batch: Batch, places: Array, rows: Array) -> Array:
        """Make these rows, which have those places in the batch, end just short of their next stops. Returns those."""
        phases, stops = batch.points[0, places, self._clock], self._stops[rows]
        targets = stops[np.arange(len(rows)), (stops > phases[:, None]).argmax(axis=1)]
        batch.table[0, places, TIME] = 0
        batch.table[0, places, END] = np.maximum(targets - ROUNDING - phases, ROUNDING / 10) * self.periods[rows]
        return np.asarray(targets)

    def _are_lost(self, batch: Batch, rows: Array) -> Array:
        """Whether each has run away, or its steps have shrunk to nothing."""
        system = batch.flow.system
        is_near = (np.abs(batch.states(batch.points[0]) / system.typical)[:, system.states] < _ESCAPED).all(axis=1)
        return np.asarray(~is_near | (batch.table[0, :, LENGTH] <= ROUNDING / 100 * self.periods[rows]))

    def misses(self, points: Array, period: int) -> Array:
        """The scaled distances between the rows' points and those `period` earlier."""
        batch = self.batch
        angles, states = batch.flow.system.angles, points[:, 0, :, : batch.n]
        sizes = np.where(batch.flow.mask, 1, np.maximum(batch.units, np.abs(angles.sized(states[-1]))))
        return np.asarray(np.abs(angles.shortest(states[period:] - states[:-period]) / sizes).max(axis=2))
