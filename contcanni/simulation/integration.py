"""Integrating flows with LSODA (Petzold 1983), with positive states as logarithms."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Shared
from ..stopping import checkpoint
from ..systems.logarithmic import LogFlow, lasting_positive
from ..systems.system import System
from ..tolerances import NEAR, ROUNDING, SAME_PLACE, SHORT_STEP, TINY, TOUCHING

TOLERANCE, ROUGHLY = 1e-10, 1e-5  # of an orbit that is shown, and of one that only supplies a guess
_SPARSE_STEPS = 400
_SHORTEST_STEP = 1e-15  # of the time reached; a shorter one does not move the clock
_FLOOR = 1e-3  # of its size: a state that may change sign has its error measured against no less
_CELLS = 2  # whole ones between marks, that a step may pass
_MOST_TURN = 0.1  # of an angle in one step, so that even a steady rotation can be seen in the rows
_BLOWN_UP = 1e150  # its square still fits in a double


class Stop(Enum):
    """Why an orbit ends early."""

    BLOWS_UP = "the solution blows up, or the equations become undefined"
    CHATTERS = "the solution chatters on a discontinuity"
    LEAVES_BOUNDS = "the solution leaves the bounds"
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
    rates = rates[rates > SAME_PLACE * rates.max()]
    if not rates.size:
        rates = np.array([np.nan_to_num(np.abs(residual / system.coordinates.sizes_at(z)[system.states]).max()) or 1])
    return float(1 / rates.max()), float(1 / rates.min())


@contextmanager
def _without_lsoda_warnings() -> Iterator[None]:
    """`catch_warnings` would restore all the filters, and so undo what another thread has set meanwhile."""
    warnings.filterwarnings("ignore", "lsoda: ", UserWarning)
    added = warnings.filters[0]
    try:
        yield
    finally:
        with suppress(ValueError):
            warnings.filters.remove(added)  # type: ignore[attr-defined]


_QUIET = Shared(_without_lsoda_warnings)


class _Lsoda:
    """LSODA on a flow in logarithms, which takes back a step that has left the equations' domain.

    In a deep trough a logarithm moves in a straight line, so the steps grow until one overshoots into overflow. LSODA
    does not reject such a step, because no comparison with NaN is true. It also takes back a step that has passed
    several `marks`, since a pulse may lie between them. The last mark is the end.
    """

    def __init__(self, flow: LogFlow, first: Array, marks: Array, relative: Array, absolute: Array) -> None:
        self.flow, self._parameters, self._marks, self._duration = flow, first[flow.n :], marks, marks[-1]
        self._tolerances = {"rtol": relative, "atol": absolute}
        self._wary_until = math.inf
        self._begin(0, first[: flow.n], math.inf)

    def _jacobian(self, time: float, u: Array) -> Array:
        return self.flow.linearise(np.concatenate((u, self._parameters)))[1][:, : self.flow.n]

    def _begin(self, time: float, u: Array, longest: float, end: float = math.inf) -> None:
        from scipy.integrate import LSODA  # most traces never integrate, and start sooner without it

        end, options = min(end, self._duration), {"max_step": longest, "jac": self._jacobian, **self._tolerances}
        self.solver = LSODA(
            lambda t, u: self.flow.rates(np.concatenate((u, self._parameters))), time, u, end, **options
        )

    @property
    def is_finished(self) -> bool:
        return bool(self.solver.t >= self._duration)

    def step(self) -> Array | None:
        """The point after one more step. None where even the shortest blows up or is undefined."""
        time, u, angles = self.solver.t, self.solver.y.copy(), self.flow.system.angles
        allowed = self._marks[min(self._marks.searchsorted(time, "right") + _CELLS, len(self._marks) - 1)]
        if time >= self._wary_until or self.solver.status == "finished":
            self._wary_until = math.inf
            self._begin(time, u, math.inf)
        while True:
            self.solver.step()
            point, length = self.flow.from_logs(np.concatenate((self.solver.y, self._parameters))), self.solver.t - time
            if self.solver.status == "failed" or not length > _SHORTEST_STEP * time:
                return None
            turned = np.abs((self.solver.y - u)[angles.index] / angles.period).max(initial=0) if angles else 0
            if _MOST_TURN < turned < math.inf:
                self._begin(time, u, length * _MOST_TURN / turned / 2)
            elif self.solver.t > allowed:
                self._begin(time, u, math.inf, allowed)
            elif np.abs(point).max() < _BLOWN_UP:
                return point
            else:
                self._wary_until = self.solver.t
                self._begin(time, u, length / 10)


def integrate(
    system: System,
    z: Array,
    duration: float,
    most_steps: int,
    tolerance: float = TOLERANCE,
    on_step: Callable[[], None] = lambda: None,
    times: Array | None = None,
    marks: Array | None = None,
) -> Run:
    """Follow a flow with LSODA and the exact Jacobian; rows are at the solver's own steps, or at `times`."""
    n = system.n
    flow = LogFlow(system, lasting_positive(system, z))
    first = flow.to_logs(z)
    # The error of a logarithm is already relative.
    relative = np.where(flow.mask, ROUNDING, tolerance)
    absolute = tolerance * np.where(
        flow.mask, 1, _FLOOR * np.minimum(system.coordinates.sizes_at(z), system.typical)[:n]
    )
    stops = np.append([] if marks is None else marks[marks < duration], duration)
    stepper = _Lsoda(flow, first, stops, relative, absolute)
    reached, rows, stopped = [0.0], [first[:n]], None
    bounded = bool(np.isfinite(system.coordinates.model_bounds).any())
    with _QUIET:  # a failure is reported through `stopped`
        milestone = 0.0
        for count in range(1, most_steps + 1):
            point, solver = stepper.step(), stepper.solver
            on_step()
            checkpoint()
            if point is None:
                stopped = Stop.BLOWS_UP
            elif system.kinked and count % 3000 == 0 and solver.t - milestone < SHORT_STEP * duration:
                stopped = Stop.CHATTERS
            elif bounded and not system.within_bounds(point):
                stopped = Stop.LEAVES_BOUNDS
            elif times is None:
                reached.append(solver.t)
                rows.append(solver.y.copy())
            elif (due := times[len(reached) : np.searchsorted(times, solver.t, "right")]).size:
                reached += due.tolist()
                rows += list(solver.dense_output()(due).T)
            milestone = milestone if count % 3000 else solver.t
            if stopped or stepper.is_finished:
                break
        else:
            stopped = Stop.STEPS
    u = np.column_stack((rows, np.tile(first[n:], (len(rows), 1))))
    points = flow.from_logs(u)
    points[0] = z
    return Run(np.array(reached), points, {int(i): u[:, i] for i in np.flatnonzero(flow.mask)}, stopped)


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
