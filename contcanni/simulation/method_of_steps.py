"""One orbit of an equation with delays or constraints, from a constant history.

Each step is a polynomial that obeys the equations at Radau's points, so stiffness and constraints need nothing more,
and the polynomials of the earlier steps are the history. A step may be longer than a delay. Its error is read from
its last Chebyshev coefficients. Steps end where the jump in slope at time 0 comes round again.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..arrays import Array
from ..errors import ComputationError, assignments
from ..linear import solve
from ..stopping import checkpoint
from ..systems.delay import Constrained
from ..systems.history import History
from ..systems.logarithmic import LogFlow, lasting_positive
from ..systems.system import System
from ..systems.windows import Window
from ..tolerances import CONVERGED, NEAR, ROUNDING, SAME_PLACE, SHORT_STEP, TINY
from .integration import FLOOR, ROUGHLY, TOLERANCE, Run, Stop, time_scales
from .lsoda import BLOWN_UP

_STAGES, _ROWS_A_STEP, _ITERATIONS = 12, 8, 12
_POINTS = np.append(-1, legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real)  # a step's start and Radau's points
_SHARES = (_POINTS[1:] + 1) / 2
# From the values there to Chebyshev coefficients. An algebraic state may jump, so its value at the start is not used.
_TO_SERIES = np.zeros((2, _STAGES + 1, _STAGES + 1))
_TO_SERIES[0, :-1, 1:] = np.linalg.inv(chebyshev.chebvander(_POINTS[1:], _STAGES - 1))
_TO_SERIES[1] = np.linalg.inv(chebyshev.chebvander(_POINTS, _STAGES))
_SLOPES = 2 * chebyshev.chebvander(_POINTS[1:], _STAGES - 1) @ chebyshev.chebder(_TO_SERIES[1])
_ECHOES, _MOST_ECHOES = 6, 200  # sums of up to so many delays end a step, while they are no more than the second number
_LONGER_THAN_PAST = 8  # a step reads no earlier one that is this many times shorter, lest it pass over a spike
_SAFETY, _SHRINK, _GROWTH = 0.8, 0.2, 3.0
_FIRST_STEP = 0.02  # of the shortest delay, or of the duration
_CHATTER_STEPS = 2000


def _polynomials(places: Array) -> Array:
    """Chebyshev's, along a new last axis. Several times quicker than `chebvander`."""
    return np.asarray(np.cos(np.arccos(np.clip(places, -1, 1))[..., None] * np.arange(_STAGES + 1)))


def echoes(delays: Array, duration: float) -> Array:
    """The times at which the solution is least smooth: sums of delays. The duration is the last."""
    times = sums = np.zeros(1)
    for _ in range(_ECHOES):
        sums = np.unique(np.add.outer(sums, delays))
        if len(times) > 1 and len(sums) > _MOST_ECHOES:
            break
        times = np.union1d(times, sums)
    times = np.append(times[times < duration * (1 - CONVERGED)], duration)
    return times[1:][np.diff(times) > CONVERGED * times[1:]]


class _Past:
    """The steps so far, after one that stands for the constant history."""

    def __init__(self, states: Array) -> None:
        self.count, self._ends, self._series = 1, np.zeros(64), np.zeros((64, len(states), _STAGES + 1))
        self._series[0, :, 0] = states

    @property
    def ends(self) -> Array:
        return self._ends[: self.count]

    def add(self, end: float, series: Array) -> None:
        if self.count == len(self._ends):
            self._ends, self._series = (np.concatenate((array, array)) for array in (self._ends, self._series))
        self._ends[self.count], self._series[self.count] = end, series
        self.count += 1

    def at(self, times: Array, states: Array) -> Array:
        steps = np.minimum(self.ends.searchsorted(times), self.count - 1)
        starts = np.where(steps > 0, self._ends[steps - 1], -1)
        places = 2 * (times - starts) / (self._ends[steps] - starts) - 1
        return np.asarray(np.einsum("...k,...k->...", _polynomials(places), self._series[steps, states]))

    def longest_step(self, delays: Array, wanted: float) -> float:
        for first in (self.ends[-1] - delays).tolist():
            ends = self.ends[max(self.ends.searchsorted(first) - 1, 0) : self.ends.searchsorted(first + wanted) + 1]
            wanted = np.maximum(ends[:-1] - first, _LONGER_THAN_PAST * np.diff(ends)).min(initial=wanted)
        return wanted

    def panels(self, times: Array, window: Window, first: Array, last: Array) -> Array:
        """For integrals at these times: a panel for each step that they reach, on which the past is a polynomial."""
        moments, edges = times.repeat(len(first) // len(times))[:, None], [np.tile(window.edges, (len(first), 1))]
        for lags in np.unique(np.stack((first.T, last.T), axis=1), axis=0):
            near, far = moments - lags[0][:, None], moments - lags[1][:, None]
            if (near != far).all():
                reached = self.ends[
                    slice(*self.ends.searchsorted((min(near.min(), far.min()), max(near.max(), far.max()))))
                ]
                edges.append(np.clip((reached - near) / (far - near), 0, 1))
        return np.sort(np.hstack(edges), axis=1)


class _Stepper:
    """`states` are those at the last step's end, with the positive differential ones as logarithms."""

    def __init__(self, system: Constrained, z: Array, tolerance: float) -> None:
        self.system, self._parameters, self._tolerance = system, z[system.parameters], tolerance
        self.flow = LogFlow(system, lasting_positive(system, z) & system.mass)
        self._floors = FLOOR * np.minimum(system.coordinates.sizes_at(z), system.typical)[system.states]
        self.states = self.flow.to_logs(z)[system.states]
        self.past, self._history = _Past(self.states), system.history(self._parameters)
        self._to_series = _TO_SERIES[system.mass.astype(int)]
        self._rates = np.kron(_SLOPES[:, 1:], np.diag(1.0 * system.mass))
        if not system.mass.all():
            self._solve_constraints()

    def _solve_constraints(self) -> None:
        """At time 0. The start of an algebraic state is its history, and only a guess of its value then."""
        from scipy.optimize import least_squares

        history, free = self._history, ~self.system.mass
        is_sought = np.equal.outer(history.states, np.flatnonzero(free)) & (history.lags[0] == 0)[:, None]
        start, sizes = self.states[history.states], np.maximum(np.abs(self.states), self._floors / FLOOR)[free]

        def constraints(scaled: Array) -> tuple[Array, Array]:
            values = np.where(is_sought.any(axis=1), is_sought @ (scaled * sizes), start)
            rates, by_taps, _ = self.system.in_logs(history, self.flow.mask, values[None])
            return rates[0, free], by_taps[0, free] @ is_sought * sizes

        guess = self.states[free] / sizes
        rows = np.abs(np.column_stack(constraints(guess))).max(axis=1) + TINY
        found = least_squares(lambda x: constraints(x)[0] / rows, guess, ftol=None, gtol=None, xtol=CONVERGED).x
        change = solve(*constraints(found)[::-1])
        if not np.abs(change).max() < SHORT_STEP * max(1, np.abs(found).max()):
            guesses = assignments(dict(zip(self.system.model.constraints, self.states[free])))
            raise ComputationError(
                f"at time 0 the constraints have no regular solution near {guesses}; give another start"
            )
        self.states = self.states.copy()
        self.states[free] = (found - change) * sizes

    def _history_at(self, times: Array) -> History:
        if not self.system.window.inner:
            return self._history
        return self.system.history(self._parameters, partial(self.past.panels, times), _STAGES)

    def attempt(self, length: float, may_jump: bool) -> tuple[Array, Array, float] | None:
        """A step's Chebyshev series, its last values, and its error over the tolerance. None if it is not solved."""
        system, n, start = self.system, self.system.n, self.past.ends[-1]
        history = self._history_at(start + length * _SHARES)
        ahead = length * _SHARES[:, None] - history.lags
        values, (stages, taps) = self.past.at(start + ahead, history.states), np.nonzero(ahead > 0)
        states = history.states[taps]
        series = _polynomials(2 * ahead[stages, taps] / length - 1)
        weights = np.where(system.mass[states, None], series @ _TO_SERIES[1], series @ _TO_SERIES[0])
        places = (
            (stages[:, None, None] * n + np.arange(n)[:, None]) * _STAGES * n
            + np.arange(_STAGES) * n
            + states[:, None, None]
        )
        nodes, last = np.tile(self.states, (_STAGES + 1, 1)), math.inf
        for _ in range(_ITERATIONS):
            values[stages, taps] = (weights * nodes.T[states]).sum(axis=1)
            rates, by_taps, _ = system.in_logs(history, self.flow.mask, values)
            entries = by_taps[stages, :, taps][..., None] * weights[:, None, 1:]
            matrix = self._rates - length * np.bincount(places.ravel(), entries.ravel(), self._rates.size).reshape(
                self._rates.shape
            )
            residual = system.mass * (_SLOPES @ (nodes - self.states)) - length * rates
            units = np.where(self.flow.mask, 1, np.abs(nodes).max(axis=0) + self._floors)
            change = solve(matrix * np.tile(units, _STAGES), residual.ravel()).reshape(-1, n)
            nodes[1:] -= change * units
            size = np.abs(change).max()
            if size < self._tolerance / 10 or (size < NEAR and size**3 < self._tolerance / 100 * last**2 < 1):
                break
            if not size < 2 * last:
                return None
            last = size
        else:
            return None
        series = np.einsum("ikm,mi->ik", self._to_series, nodes - self.states)
        tails = np.abs(np.where(system.mass[:, None], series[:, -2:], series[:, -3:-1])).sum(axis=1)
        jumps = 0 if may_jump else np.abs(series @ (-1.0) ** np.arange(_STAGES + 1)) / _STAGES**2
        series[:, 0] += self.states
        units = np.where(self.flow.mask, 1 + np.abs(self.states) * ROUNDING / self._tolerance, units)
        return series, nodes[-1], float((np.maximum(tails, jumps) / units).max()) / self._tolerance

    def rows(self, times: Array) -> Array:
        """In the flow's variables, with the parameters."""
        states = self.past.at(times[:, None], np.arange(self.system.n))
        return np.hstack((states, np.tile(self._parameters, (len(times), 1))))

    def failure(self) -> Stop:
        """Why no step is short enough."""
        z = self.flow.from_logs(np.append(self.states, self._parameters))
        singularity = self.system.singularity(z)
        return Stop.SINGULAR if singularity is not None and abs(singularity) < math.sqrt(SHORT_STEP) else Stop.BLOWS_UP


def integrate_history(
    system: System,
    z: Array,
    duration: float,
    most_steps: int,
    tolerance: float = TOLERANCE,
    on_steps: Callable[[int], None] = lambda count: None,
    times: Array | None = None,
) -> Run:
    """As `integrate`. z is the state throughout the history."""
    stepper, delays = _Stepper(cast(Constrained, system), z, tolerance), system.delays(z[system.parameters])
    past, stops, stopped = stepper.past, echoes(delays, duration), None
    shown, rows = [np.zeros(1)], [np.append(stepper.states, z[system.parameters])[None]]
    length, is_echo, milestone = _FIRST_STEP * float(stops[0]), True, 0.0
    while (time := float(past.ends[-1])) < duration and stopped is None:
        checkpoint()
        stop, shortest = (
            float(stops[stops.searchsorted(time, "right")]),
            CONVERGED * (time or float(stops[0]) * SAME_PLACE),
        )
        length = max(past.longest_step(delays, length), shortest)
        end = stop if stop - time < length / _SAFETY else time + length
        found = stepper.attempt(end - time, may_jump=is_echo or system.kinked)
        error = found[2] if found else math.inf
        is_jump = length <= shortest and system.kinked  # no step across a jump of the equations is accurate
        if found and (error <= 1 or is_jump):
            past.add(end, found[0])
            stepper.states, is_echo = found[1], end == stop
            within = np.linspace(time, end, _ROWS_A_STEP + 1)[1:]
            points = stepper.flow.from_logs(sampled := stepper.rows(within))
            on_steps(_ROWS_A_STEP)
            if not np.abs(points).max() < BLOWN_UP:
                stopped, end = Stop.BLOWS_UP, time
            elif not (is_inside := system.are_within_bounds(points)).all():
                stopped, end = Stop.LEAVES_BOUNDS, np.append(time, within)[is_inside.argmin()]
            elif past.count * _ROWS_A_STEP > most_steps and end < duration:
                stopped = Stop.STEPS
            elif past.count % _CHATTER_STEPS == 0:
                stopped, milestone = Stop.CHATTERS if end - milestone < SHORT_STEP * duration else None, end
            shown.append(within[within <= end] if times is None else times[(times > time) & (times <= end)])
            rows.append(sampled[: len(shown[-1])] if times is None else stepper.rows(shown[-1]))
        elif length <= shortest:
            stopped = stepper.failure()
        factor = min(max(_SAFETY * (error + TINY) ** (-1 / _STAGES), _SHRINK), _GROWTH)
        length = max(length, (end - time) * factor) if end == stop and error <= 1 else (end - time) * factor
    whole = np.concatenate(rows)
    points, logarithms = stepper.flow.from_logs(whole), {int(i): whole[:, i] for i in np.flatnonzero(stepper.flow.mask)}
    points[0, list(logarithms)] = z[list(logarithms)]
    return Run(np.concatenate(shown), points, logarithms, stopped)


def settling_history(system: System, z: Array) -> tuple[Array, Array, bool]:
    """As `settling_orbit`."""
    try:
        run = integrate_history(system, z, 200 * time_scales(system, z)[1], 3000, ROUGHLY)
    except ComputationError:
        return z[None] * math.nan, np.ones(1), True
    return run.points, np.diff(run.times, prepend=-TINY), run.stopped is not None
