"""Orbits of models with steps in time, forcing or events: one run for each stretch between two jumps."""

import dataclasses
import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..expressions.expression import TIME
from ..model.events import Reset, carry_out
from ..model.model import Model
from ..model.time.timetable import Timetable, timetable
from ..model.time.timing import schedule, with_clock
from ..systems.kinds import class_of, system_of
from ..tolerances import CONVERGED
from .integration import Run, Stop
from .simulators import SIMULATORS


class Driven:
    """`model` and `states` are those of the time reached. The model has no events, so that it is quick to change."""

    def __init__(self, model: Model, states: Array, on_steps: Callable[[int], None] = lambda count: None) -> None:
        self.model, self.states, self._on_steps = dataclasses.replace(model, events=()), states.copy(), on_steps
        self._given, self._events, self._time = model, deque[tuple[float, list[Reset]]](), 0.0
        self._clocked = with_clock(model)
        self._simulator = SIMULATORS[class_of(self._clocked)]

    def _reset(self) -> None:
        while self._events and self._events[0][0] <= self._time:
            new = dict(zip(self.model.states, self.states.tolist()))
            carry_out(self._events.popleft()[1], new, partial(self._worked_out, new))
            self.states = np.array([new.pop(name) for name in self.model.states])
            self.model, self._clocked = self.model.with_parameters(new), self._clocked.with_parameters(new)

    def _worked_out(self, new: dict[str, float], event: Reset) -> dict[str, float]:
        before = {TIME: self._time, **self.model.fixed_values(()), **new}
        changes = {name: float(self.model.structure.value(node, before)) for name, node in event.formulas.items()}
        if undefined := [name for name, value in changes.items() if not math.isfinite(value)]:
            raise InputError(f"the event at time {self._time:g} gives {undefined[0]} no value")
        return changes

    def _stretch(self, end: float, most_steps: int, times: Array | None, marks: Array) -> Run:
        system, z, length = system_of(self._clocked, {}), np.append(self.states, self._time), end - self._time
        if length <= CONVERGED * end:  # two ways of writing one instant
            return Run(np.array([0, length]), np.array([z, z]), {}, None)
        if times is not None:
            times = np.union1d(times[(times > self._time) & (times < end)] - self._time, [0, length])
        within = marks[marks.searchsorted(self._time) : marks.searchsorted(end, "right")]
        system = system.with_coordinates(moments=Timetable(np.union1d(within, [self._time, end]), within[:0]).moments)
        inner = within[(within > self._time) & (within < end * (1 - CONVERGED))] - self._time
        return self._simulator.run(system, z, length, most_steps, on_steps=self._on_steps, times=times, marks=inner)

    def run(self, duration: float, most_steps: int, times: Array | None = None) -> Run:
        """Without `times`, a flow has two rows at an event: before it and after it."""
        counts_steps = self._simulator.counts_steps
        duration = math.ceil(duration) if counts_steps else duration
        self._events.extend(schedule(self._given, duration))
        self._reset()
        clock, rows, stopped = [0.0], [self.states], None
        while self._time < duration and stopped is None:
            until = min(duration, self._events[0][0]) if self._events else duration
            marks = breaks = np.zeros(0)
            if not counts_steps and until > self._time:
                marks, breaks = timetable(self.model.structure, self.model.fixed_values(()), self._time, until)
            for end in np.union1d(breaks, until).tolist():
                part = self._stretch(end, max(1, most_steps - len(rows)), times, marks)
                clock += (self._time + part.times[1:]).tolist()
                rows += list(part.points[1:, :-1])
                if stopped := part.stopped:
                    break
                clock[-1], self._time, self.states = end, end, rows[-1]
            else:
                self._reset()
                if not np.array_equal(self.states, rows[-1]):
                    kept = len(rows) - (times is not None or counts_steps)
                    clock[kept:], rows[kept:] = [until], [self.states]
                    stopped = None if self._within_bounds() else Stop.LEAVES_BOUNDS
        reached, points = np.array(clock), np.array(rows)
        if times is None:
            return Run(reached, points, {}, stopped)
        slack = CONVERGED * duration
        times = times[times <= reached[-1] + slack]
        return Run(times, points[np.searchsorted(reached, times + slack, "right") - 1], {}, stopped)

    def _within_bounds(self) -> bool:
        return system_of(self._clocked, {}).within_bounds(np.append(self.states, self._time))
