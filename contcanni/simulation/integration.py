"""One orbit of a flow, with positive states as logarithms.

The compiled explicit step goes first. If the flow is stiff, a rough orbit goes on by the compiled stiff step. LSODA
takes whatever is left: an accurate orbit that is stiff or has kinks, a large model, and the last steps before a stop.
"""

import math
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..stopping import checkpoint
from ..systems.logarithmic import LogFlow, lasting_positive
from ..systems.system import System
from ..tolerances import NEAR, ROUNDING, SAME_PLACE, SHORT_STEP, SURE, TINY, TOUCHING
from .lsoda import BLOWN_UP, CELLS, MOST_TURN, QUIET, SHORTEST_STEP, Lsoda
from .methods import EXPLICIT, STIFF
from .stepper import END, LENGTH, PASSED, STATES, TIME, Stepper, new_table, rates_of_decay

TOLERANCE, ROUGHLY = 1e-10, 1e-5  # of an orbit that is shown, and of one that only supplies a guess
_SPARSE_STEPS = 400
FLOOR = 1e-3  # of its size: a state that may change sign has its error measured against no less
_FIRST_STEP = 0.01  # of the time in which a state would move by its size
_FIRST_TABLE, _LARGEST_TABLE = 32, 1024  # steps between two looks at the orbit
_ROWS_A_STEP = {EXPLICIT: 4, STIFF: 1}  # a step of order 8 is too long to be drawn as a straight line
_LOOKS = 8  # steps of a table at which stiffness is judged
# A mode that decays by this much within a step is no part of the solution, and only holds the step back.
_UNRESOLVED_DECAY = {True: 1.0, False: 3.0}  # by whether the orbit is an accurate one
_QUICK_TO_COMPILE = 3000  # operations; a larger step is compiled only for an orbit that has shown itself to be long
_CHATTER_STEPS = 3000


class Stop(Enum):
    """Why an orbit ends early."""

    BLOWS_UP = "the solution blows up, or the equations become undefined"
    CHATTERS = "the solution chatters on a discontinuity"
    LEAVES_BOUNDS = "the solution leaves the bounds"
    SINGULAR = "the constraints become singular in their states"
    STEPS = "the integration took the largest number of steps"


class Run(NamedTuple):
    times: Array
    points: Array  # a row of (states, parameters) for each time
    logarithms: dict[int, Array]  # of the states that were computed as logarithms
    stopped: Stop | None
    underflowed: bool = False  # whether a state may have been rounded to zero


def time_scales(system: System, z: Array) -> tuple[float, float]:
    """The fastest and the slowest time on which the flow changes near z."""
    residual, jacobian = system.evaluate(z)
    rates = np.abs(system.densely().linearisation(z, jacobian).roots(math.inf))
    rates = rates[rates > SAME_PLACE * rates.max(initial=0)]
    if not rates.size:
        rates = np.array([np.nan_to_num(np.abs(residual / system.coordinates.sizes_at(z)[system.states]).max()) or 1])
    return float(1 / rates.max()), float(system.delays(z[system.parameters]).max(initial=1 / rates.min()))


class _Orbit:
    """The rows so far. Each way of stepping goes on from `time` and `point`, which is in the flow's variables."""

    def __init__(
        self,
        system: System,
        z: Array,
        stops: Array,
        tolerance: float,
        times: Array | None,
        on_steps: Callable[[int], None],
    ) -> None:
        self.system, self.flow = system, LogFlow(system, lasting_positive(system, z))
        self._stops, self._tolerance, self._wanted, self._on_steps = stops, tolerance, times, on_steps
        # The error of a logarithm is already relative.
        self._units = np.where(
            self.flow.mask, 1, FLOOR * np.minimum(system.coordinates.sizes_at(z), system.typical)[: system.n]
        )
        self._is_bounded = bool(np.isfinite(system.coordinates.model_bounds).any())
        self.time, self.point, self.steps = 0.0, self.flow.to_logs(z), 0
        self.times, self.rows = [np.zeros(1)], [self.point[None]]
        self.stopped: Stop | None = None

    @property
    def is_over(self) -> bool:
        return self.stopped is not None or bool(self.time >= self._stops[-1])

    def _due(self, until: float) -> Array:
        assert self._wanted is not None
        return self._wanted[slice(*self._wanted.searchsorted((self.time, until), "right"))]

    def _with_parameters(self, states: Array) -> Array:
        return np.hstack((states, np.tile(self.point[self.system.parameters], (len(states), 1))))

    def by_lsoda(self, most_steps: int) -> None:
        if self.is_over or self.steps >= most_steps:
            return
        system, relative = self.system, np.where(self.flow.mask, ROUNDING, self._tolerance)
        lsoda = Lsoda(self.flow, self.time, self.point, self._stops, relative, self._tolerance * self._units)
        times, rows, milestone, states = [], [], self.time, self.point[system.states]
        with QUIET:  # a failure is reported through `stopped`
            while not self.is_over and self.steps < most_steps:
                point, solver, self.steps = lsoda.step(), lsoda.solver, self.steps + 1
                self._on_steps(1)
                checkpoint()
                is_checked = self.steps % _CHATTER_STEPS == 0
                if point is None:
                    self.stopped = Stop.BLOWS_UP
                elif system.kinked and is_checked and solver.t - milestone < SHORT_STEP * self._stops[-1]:
                    self.stopped = Stop.CHATTERS
                elif self._is_bounded and not system.within_bounds(point):
                    self.stopped = Stop.LEAVES_BOUNDS
                elif self._wanted is None:
                    times.append(solver.t)
                    rows.append(solver.y.copy())
                elif (due := self._due(solver.t)).size:
                    times += due.tolist()
                    rows += list(solver.dense_output()(due).T)
                self.time, states, milestone = solver.t, solver.y, solver.t if is_checked else milestone
        self.point = self._with_parameters(states[None])[0]
        self.times.append(np.array(times))
        self.rows.append(self._with_parameters(np.reshape(rows, (-1, system.n))))

    def by_compiled_step(self, stepper: Stepper, most_steps: int) -> bool:
        """Go on for as long as this step serves. True if it is stiffness that ends that."""
        row, size = new_table(self.flow, self.point[None], self._units, self._tolerance)[0], _FIRST_TABLE
        sizes = np.where(self.flow.mask, 1, self.system.coordinates.sizes_at(self.point)[self.system.states])
        speed = np.abs(self.flow.rates(self.point) / sizes).max()
        row[TIME], row[LENGTH] = self.time, np.fmin(_FIRST_STEP / speed, SHORT_STEP * self._stops[-1])
        while not self.is_over and self.steps < most_steps:
            checkpoint()
            table = _table_from(row, size, stepper, self._stops)
            taken = np.flatnonzero(table[1:, PASSED])
            before, after = table[taken], table[taken + 1]
            if not self._add(stepper, before, after, most_steps) or table[-1, LENGTH] < SHORTEST_STEP * self.time:
                return False
            if stepper.method is EXPLICIT and not self.is_over and self._is_held_back(after):
                return True
            row, size = table[-1], min(2 * size, _LARGEST_TABLE)
        return False

    def _is_held_back(self, steps: Array) -> bool:
        looks = steps[len(steps) // 2 :][:: 1 + len(steps) // (2 * _LOOKS)]
        decay = rates_of_decay(self.flow, looks[:, STATES : STATES + self.system.width]) * looks[:, PASSED]
        return bool((decay > _UNRESOLVED_DECAY[self._tolerance < SURE]).mean() > 1 / 2)

    def _add(self, stepper: Stepper, before: Array, after: Array, most_steps: int) -> bool:
        """Add the rows of these steps, as far as they are sound. True if all are."""
        if not len(before):
            return False
        system, columns = self.system, slice(STATES, STATES + self.system.width)
        turns = np.abs((after - before)[:, STATES + system.angles.index] / system.angles.period).max(axis=1, initial=0)
        room = most_steps - self.steps
        counts = np.maximum(np.ceil(turns / MOST_TURN * 2), _ROWS_A_STEP[stepper.method])
        owners = np.repeat(np.arange(len(before)), np.diff(np.minimum(counts.cumsum(), room), prepend=0).astype(int))
        shares_left = (counts.cumsum()[owners] - 1 - np.arange(len(owners))) / counts[owners]
        times = after[owners, TIME] - shares_left * after[owners, PASSED]
        rows = _within(stepper, before, times)[:, columns]
        points = self.flow.from_logs(rows)
        is_sound = (np.abs(points).max(axis=1) < BLOWN_UP) & (np.diff(times, prepend=self.time) > SHORTEST_STEP * times)
        if self._is_bounded:
            is_sound &= system.are_within_bounds(points)
        if count := len(times) if is_sound.all() else int(is_sound.argmin()):
            shown = times[:count] if self._wanted is None else self._due(times[count - 1])
            self.times.append(shown)
            self.rows.append(rows[:count] if self._wanted is None else _within(stepper, before, shown)[:, columns])
            self.time, self.point, self.steps = float(times[count - 1]), rows[count - 1], self.steps + count
            self._on_steps(count)
        return count == len(times)


def _table_from(row: Array, size: int, stepper: Stepper, marks: Array) -> Array:
    """A row and up to `size` more, each one attempt after the last. No step passes several marks, or the last."""
    table, step = np.empty((size + 1, len(row))), stepper.native.on_one_row()
    table[0], times, end = row, table[:, TIME].data, -math.inf
    rows = list(table)
    for k in range(size):
        if times[k] >= end:
            if times[k] >= marks[-1]:
                return table[: k + 1]
            rows[k][END] = end = float(marks[min(int(marks.searchsorted(times[k], "right")) + CELLS, len(marks) - 1)])
        step(rows[k], rows[k + 1])
    return table


def _within(stepper: Stepper, starts: Array, times: Array) -> Array:
    """The rows at times within the accepted steps from `starts`. Each is a shorter step, and so no less accurate."""
    table = starts[starts[:, TIME].searchsorted(times) - 1]
    return stepper.forced(table, times - table[:, TIME], np.empty_like(table))


def integrate(
    system: System,
    z: Array,
    duration: float,
    most_steps: int,
    tolerance: float = TOLERANCE,
    on_steps: Callable[[int], None] = lambda count: None,
    times: Array | None = None,
    marks: Array | None = None,
) -> Run:
    """The orbit from z, with rows close enough to be drawn, or at `times`. A pulse may lie between two `marks`."""
    stops = np.append([] if marks is None else marks[marks < duration], duration)
    orbit, is_accurate = _Orbit(system, z, stops, tolerance, times, on_steps), tolerance < SURE
    explicit, stiff = (Stepper(orbit.flow, method, is_brief=not is_accurate) for method in (EXPLICIT, STIFF))
    if explicit.is_compiled and not (is_accurate and system.kinked):
        if is_accurate and explicit.work > _QUICK_TO_COMPILE:
            orbit.by_lsoda(min(most_steps, int(explicit.work / 2)))  # for about as long as compiling would take
        if orbit.by_compiled_step(explicit, most_steps) and stiff.is_compiled and not is_accurate:
            orbit.by_compiled_step(stiff, most_steps)
    orbit.by_lsoda(most_steps)
    rows = np.concatenate(orbit.rows)
    points, stopped = orbit.flow.from_logs(rows), orbit.stopped if orbit.is_over else Stop.STEPS
    points[0] = z
    logarithms = {int(i): rows[:, i] for i in np.flatnonzero(orbit.flow.mask)}
    return Run(np.concatenate(orbit.times), points, logarithms, stopped)


def settling_orbit(system: System, z: Array) -> tuple[Array, Array, bool]:
    """A rough orbit that is long enough to come to rest: its points, the time spent at each, and whether it failed."""
    if system.pattern.is_sparse:
        return _sparse_orbit(system, z)
    run = integrate(system, z, 200 * time_scales(system, z)[1], 1500, ROUGHLY)
    return run.points, np.diff(run.times, prepend=-TINY), run.stopped is not None


def _sparse_orbit(system: System, z: Array) -> tuple[Array, Array, bool]:
    """As `settling_orbit`, by BDF on sparse matrices. The steps grow without limit once it is at rest."""
    from scipy.integrate import BDF

    def evaluate(states: Array) -> tuple[Array, Any]:
        return system.equations(np.append(states, z[system.parameters]))

    n, points, lengths = system.n, [z], [TINY]
    rates = np.abs(evaluate(z[:n])[1].diagonal())
    floors = TOUCHING * system.coordinates.sizes_at(z)[:n]
    options = {"jac": lambda t, x: evaluate(x)[1][:, :n], "rtol": NEAR, "atol": floors}
    solver = BDF(lambda t, x: evaluate(x)[0], 0, z[:n], 1 / SAME_PLACE / (rates.max() or 1), **options)
    while solver.status == "running" and len(points) < _SPARSE_STEPS:
        solver.step()
        points.append(np.append(solver.y, z[n:]))
        lengths.append(solver.step_size or TINY)
    return np.array(points), np.array(lengths), solver.status == "failed"
