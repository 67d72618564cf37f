"""Integrating flows and iterating maps, on plain arrays."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA

from ..arrays import Array
from ..bifurcations.spectrum import spectrum
from ..errors import InputError
from ..model.logarithmic import LogFlow, lasting_positive, log_map
from ..model.system import System

TOLERANCE = 1e-10
_SHORTEST_STEP = 1e-15  # of the time reached; a shorter one does not move the clock
_BLOWN_UP = 1e150  # its square still fits in a double


class Run(NamedTuple):
    times: Array
    points: Array  # a row of (states, parameters) for each time
    logarithms: dict[int, Array]  # of the states that were computed as logarithms
    stopped: str  # why the run ended early, if it did


def time_scales(system: System, z: Array) -> tuple[float, float]:
    """The fastest and the slowest time on which the flow changes near z."""
    residual, jacobian = system.evaluate(z)
    rates = np.abs(spectrum(system, jacobian))
    rates = rates[rates > 1e-9 * rates.max()]
    if not rates.size:
        rates = np.array([np.nan_to_num(np.abs(residual / system.sizes_at(z)[: system.n]).max()) or 1.0])
    return float(1 / rates.max()), float(1 / rates.min())


class _Lsoda:
    """LSODA on a flow in logarithms, which takes back a step that has left the equations' domain.

    In a deep trough a logarithm moves in a straight line, so the steps grow until one overshoots into overflow. LSODA
    does not reject such a step, because no comparison with NaN is true.
    """

    def __init__(self, flow: LogFlow, first: Array, duration: float, relative: Array, absolute: Array) -> None:
        self.flow, self._parameters, self._duration = flow, first[flow.n :], duration
        self._tolerances = {"rtol": relative, "atol": absolute}
        self._wary_until = math.inf
        self._begin(0.0, first[: flow.n], math.inf)

    def _linearise(self, u: Array) -> tuple[Array, Array]:
        return self.flow.linearise(np.concatenate((u, self._parameters)))

    def _begin(self, time: float, u: Array, longest: float) -> None:
        self.solver = LSODA(
            lambda t, u: self._linearise(u)[0],
            time,
            u,
            self._duration,
            max_step=longest,
            jac=lambda t, u: self._linearise(u)[1][:, : self.flow.n],
            **self._tolerances,
        )

    def step(self) -> Array | None:
        """The point after one more step. None where even the shortest blows up or is undefined."""
        time, u = self.solver.t, self.solver.y.copy()
        if time >= self._wary_until:
            self._wary_until = math.inf
            self._begin(time, u, math.inf)
        while True:
            self.solver.step()
            point, length = self.flow.from_logs(np.concatenate((self.solver.y, self._parameters))), self.solver.t - time
            if self.solver.status == "failed" or not length > _SHORTEST_STEP * time:
                return None
            if np.abs(point).max() < _BLOWN_UP:
                return point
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
) -> Run:
    """Follow a flow with LSODA and the exact Jacobian; rows are at the solver's own steps, or at `times`."""
    n = system.n
    flow = LogFlow(system, lasting_positive(system, z))
    first = flow.to_logs(z)
    # The error of a logarithm is already relative.
    relative = np.where(flow.mask, 1e-13, tolerance)
    absolute = tolerance * np.where(flow.mask, 1, 1e-3 * np.minimum(system.sizes_at(z), system.typical)[:n])
    stepper = _Lsoda(flow, first, duration, relative, absolute)
    reached, rows, stopped = [0.0], [first[:n]], ""
    bounded = bool(np.isfinite(system.bounds).any())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a failure is reported through `stopped`
        milestone = 0.0
        for count in range(1, most_steps + 1):
            point, solver = stepper.step(), stepper.solver
            on_step()
            if point is None:
                stopped = "the solution blows up, or the equations become undefined"
            elif system.kinked and count % 3000 == 0 and solver.t - milestone < 1e-5 * duration:
                stopped = "the solution chatters on a discontinuity"
            elif bounded and not system.within_bounds(point):
                stopped = "the solution leaves the bounds"
            elif times is None:
                reached.append(solver.t)
                rows.append(solver.y.copy())
            elif (due := times[len(reached) : np.searchsorted(times, solver.t, "right")]).size:
                reached += due.tolist()
                rows += list(solver.dense_output()(due).T)
            milestone = milestone if count % 3000 else solver.t
            if stopped or solver.status == "finished":
                break
        else:
            stopped = f"the integration took more than {most_steps} steps"
    u = np.column_stack((rows, np.tile(first[n:], (len(rows), 1))))
    points = flow.from_logs(u)
    points[0] = z
    return Run(np.array(reached), points, {int(i): u[:, i] for i in np.flatnonzero(flow.mask)}, stopped)


class MapOrbits:
    """Iterates a map from many points at once.

    The plain map is tried first. Rows in which a positive state gets tiny are done again in
    logarithms, since it may otherwise round to zero and never return.
    """

    def __init__(self, system: System, starts: Array) -> None:
        self.system, self.starts = system.on(None), starts
        self.watched = (starts[0, : system.n] > 0) | (system.bounds[:, 0] >= 0)

    def _orbits(self, step: Callable[[Array], Array], starts: Array, skipped: int, kept: int) -> tuple[Array, Array]:
        n, points = self.system.n, starts.copy()
        orbits, least = np.empty((kept, *starts.shape)), np.full((len(starts), n), math.inf)
        for k in range(-skipped, kept):
            if k >= 0:
                orbits[k] = points
            points[:, :n] = step(points)
            np.fmin(least, points[:, :n], out=least)
        return orbits, least

    def log_step(self, mask: Array) -> Callable[[Array], Array]:
        """The map with the states in `mask` as logarithms."""
        system = self.system
        compiled = log_map(system.kernel, system.model.structure, tuple(np.flatnonzero(mask).tolist()))
        held = system.on(np.zeros(len(system.kernel.switches)))  # it works out its own sides
        return lambda points: compiled.many(held.inputs_of_many(points))

    def run(self, skipped: int, kept: int) -> tuple[Array, Array, Array]:
        """The kept points by step and row; their logarithms, NaN where not used; and the rows that lost a state."""
        system, n = self.system, self.system.n
        orbits, least = self._orbits(system.rhs, self.starts, skipped, kept)
        logarithms = np.full((kept, len(self.starts), n), math.nan)
        present = self.watched & ~system.absent(self.starts[0], self.starts[0, :n] == 0)
        mask = present & ~(least < 0).any(axis=0)
        fading = (mask & (least < 1e-9 * system.typical[:n])).any(axis=1)
        lost = np.asarray((mask & (least < 1e-300)).any(axis=1))
        if not fading.any():
            return orbits, logarithms, lost
        try:
            step = self.log_step(mask)
        except (InputError, RuntimeError, TypeError):
            return orbits, logarithms, lost
        flow = LogFlow(system, mask)
        again = self._orbits(step, flow.to_logs(self.starts[fading]), skipped, kept)[0]
        sound = (np.abs(again[..., :n]) < 1e299).all(axis=(0, 2))
        rows = np.flatnonzero(fading)[sound]
        orbits[:, rows], lost[rows] = flow.from_logs(again[:, sound]), False
        logarithms[:, rows] = np.where(mask, again[:, sound, :n], math.nan)
        if not skipped:
            orbits[0] = self.starts
        return orbits, logarithms, lost
