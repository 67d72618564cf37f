"""The limit cycle that a simulated orbit has settled on."""

import math
from contextlib import suppress

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from ..arrays import Array
from ..errors import ComputationError
from ..model.angles import Angles
from ..orbits.families.family import COLLAPSED
from ..orbits.families.starts import collocation_near, fitted
from ..orbits.problems.corrector import correct_orbit
from ..orbits.problems.cycle import EARLIER, Cycle
from ..orbits.problems.mesh import DEGREE, FEWEST_INTERVALS, Mesh
from ..orbits.problems.orbit import Orbit
from ..systems.system import System
from ..tolerances import NEAR, SAME_PLACE, TINY, TOUCHING
from .integration import ROUGHLY, integrate, time_scales
from .method_of_steps import integrate_history

_HISTORY_STEPS = (1200, 5000)
_STEPS, _TIME_SCALES = (300, 600, 1500, 4000), 100  # in each round
_FADED = 1e-3  # of its greatest value: a species that may be dying out
_MOST_TURNS = 40
_SHADOWED = 6  # periods for which an orbit must have kept to an unstable cycle
_NOT_PERIODIC = (
    "the simulated orbit is not periodic: it is chaotic, quasi-periodic, or has not settled on a cycle; simulate for"
    " longer, or at another parameter value"
)
_RETURNED = 0.05  # of its spread: an orbit that comes back this closely is near enough to a cycle for Newton's method


def _stable_cycle(system: System, times: Array, points: Array) -> Cycle | None:
    try:
        cycle = from_simulation(system, times, points)
    except ComputationError:
        return None
    is_stable = cycle.multipliers.reliable and (cycle.multipliers.growth < -NEAR).all()
    return cycle if is_stable and cycle.half_shift > COLLAPSED else None


def cycle_reached(system: System, z: Array, duration: float | None = None) -> Cycle | None:
    """The stable cycle that the orbit from z settles on. One that has been seen to settle needs only this duration."""
    peaks = np.abs(z)
    for steps in _STEPS if duration is None else _STEPS[-1:]:
        if not np.isfinite(system.evaluate(z)[1]).all():
            break
        run = integrate(system, z, duration or _TIME_SCALES * time_scales(system, z)[1], steps, ROUGHLY)
        z, late = run.points[-1], run.points[run.times >= 3 / 4 * run.times[-1]]
        peaks, sizes = np.maximum(peaks, np.abs(run.points).max(axis=0)), np.abs(late).max(axis=0)
        if not (np.ptp(late, axis=0) > NEAR * sizes + SAME_PLACE * system.typical).any():
            break
        if cycle := _stable_cycle(system, run.times, run.points):
            return cycle
        # The logarithm of a species that is dying out never repeats. The multipliers tell whether it stays away.
        gone = np.append(system.absent(z, (sizes < _FADED * peaks)[system.states]), False)
        if gone.any() and (cycle := _stable_cycle(system, run.times, np.where(gone, 0, run.points))):
            return cycle
    return None


def cycle_from_history(system: System, z: Array) -> Cycle | None:
    """The same from a constant history. An orbit cannot go on from its last state alone, so each round starts anew."""
    with suppress(ComputationError):
        for steps in _HISTORY_STEPS:
            run = integrate_history(system, z, steps * time_scales(system, z)[1], steps, ROUGHLY)
            late = run.points[run.times >= 3 / 4 * run.times[-1]]
            if not (np.ptp(late, axis=0) > NEAR * np.abs(late).max(axis=0) + SAME_PLACE * system.typical).any():
                break
            if cycle := _stable_cycle(system, run.times, run.points):
                return cycle
    return None


def _with_history(system: System, parameters: Array, times: Array, states: Array) -> Array:
    """Further columns with earlier states, if there are delays: an orbit has come back only if those have too."""
    if not len(delays := system.delays(parameters)):
        return states
    spline = CubicSpline(times, states)
    return np.hstack([spline((times - share * delays[-1]).clip(0)) for share in EARLIER])


def _last_period(angles: Angles, times: Array, states: Array, spline: CubicSpline) -> float | None:
    """The time that the orbit took to come back to its last point, if it has done so."""
    late, least = times >= times[-1] / 2, TOUCHING * np.abs(angles.sized(states)).max(axis=0)
    if late.sum() < 10 or not ((spread := np.ptp(states[late], axis=0)) > least).any():
        return None
    rotating = spread[angles.index] > angles.period
    spread[angles.index] = np.minimum(spread[angles.index], angles.period)
    spread = np.where(states.any(axis=0), np.maximum(spread, least + math.sqrt(TINY)), 1)
    if rotating.any():  # it can only come back where such an angle does
        index, period = angles.index[rotating][0], angles.period[rotating][0]
        section = np.sin(math.pi / period * (states[:, index] - states[-1, index]))
        ends = np.flatnonzero(section[:-2] * section[1:-1] < 0)[-_MOST_TURNS:]
        levels = states[-1, index] + period * np.round((states[ends, index] - states[-1, index]) / period)
        pieces = (PPoly(spline.c[:, k : k + 1, index], times[k : k + 2], extrapolate=False) for k in ends)
        returns = np.unique([time for piece, level in zip(pieces, levels) for time in piece.solve(level)])
        returns = returns[returns < times[-1] * (1 - SAME_PLACE)][::-1]
    else:
        normal = spline(times[-1], 1) / spread**2
        returns = CubicSpline(times, (states - states[-1]) @ normal).roots(extrapolate=False)
        returns = returns[(returns < times[-2]) & (spline(returns, 1) @ normal > 0)][::-1]
    misses = np.abs(angles.shortest(spline(returns) - states[-1]) / spread).max(axis=1, initial=0)
    if not len(misses) or misses.min() > _RETURNED:
        return None
    return float(times[-1] - returns[np.argmax(misses <= min(_RETURNED, 10 * misses.min() + NEAR))])


def repeats(angles: Angles, orbit: Orbit, size: float) -> int:
    """How often it goes round, to within a small share of `size`. An orbit's closest return need not be its first."""
    times, turns = (
        np.delete(orbit.mesh.times, orbit.mesh.jumps, axis=0)[:, 1:],
        np.round(orbit.gap[angles.index] / angles.period),
    )
    counts = (k for k in range(_MOST_TURNS, 1, -1) if not (turns % k).any())
    misses = ((k, np.abs(orbit.at(times + 1 / k) - orbit.gap / k - orbit.at(times)).max()) for k in counts)
    return next((k for k, miss in misses if miss < NEAR * size), 1)


def from_simulation(system: System, times: Array, points: Array) -> Cycle:
    """The cycle near an orbit's last period, on a mesh that is fine where the integrator's steps were."""
    points = np.where(points[len(points) // 2 :].any(axis=0), points, 0)  # a species may have underflowed
    problem, angles = collocation_near(system, points[0]), system.angles
    states = problem.flow.to_logs(points)[:, :-1]
    states -= angles.whole_turns(states[-1])
    is_usable = len(times) > 1 and np.isfinite(states).all()
    whole = _with_history(system, points[0, system.parameters], times, states) if is_usable else states
    period = _last_period(angles, times, whole, CubicSpline(times, whole)) if is_usable else None
    if period is None:
        raise ComputationError(_NOT_PERIODIC)
    spline = CubicSpline(times, states)
    begin = times[-1] - period
    steps = np.concatenate(([0], (times[times > begin + SAME_PLACE * period] - begin) / period))
    size = int(np.clip(len(steps) // DEGREE, 3 * FEWEST_INTERVALS, 200))
    mesh = Mesh(np.interp(np.linspace(0, len(steps) - 1, size + 1), np.arange(len(steps)), steps / steps[-1]))

    def last(period: float) -> Orbit:
        gap = angles.whole_turns(states[-1] - spline(times[-1] - period))
        return Orbit.closed(mesh, spline(times[-1] - period * (1 - mesh.times)), period, points[0, -1], gap=gap)

    guess = last(period)
    solved = correct_orbit(problem := fitted(problem, guess), guess, guess.axis(0), patient=True)
    if solved and (turns := repeats(angles, solved.orbit, 10 * solved.orbit.spread.max())) > 1:
        solved = correct_orbit(problem, guess := last(period / turns), guess.axis(0), patient=True)
    earlier = times[-1] - guess.period * np.arange(1, _SHADOWED + 1)
    misses = np.abs(angles.shortest(spline(earlier) - states[-1])) / (guess.spread + TOUCHING * problem.sizes)
    keeps_to_it = earlier[-1] >= 0 and misses.max() < _RETURNED
    if solved is None or 10 * solved.orbit.spread.max() < guess.spread.max():
        repeating = "the simulated orbit repeats, but no isolated cycle lies near it; it may still be spiralling in"
        raise ComputationError(repeating if keeps_to_it else _NOT_PERIODIC)
    cycle = Cycle(problem, solved.orbit.with_parameter(0, guess.parameter), solved.tangent)
    if not keeps_to_it and cycle.unstable > problem.flow.absent.sum():
        raise ComputationError(_NOT_PERIODIC)  # chaos passes close to unstable cycles of every period
    return cycle
