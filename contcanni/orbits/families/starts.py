"""First cycles: beside a Hopf point, beside a period doubling or branch point, and from a simulated orbit.

At a Hopf point the family leaves along Re(q exp(2πit)), q the critical eigenvector. At the others it leaves along a
second null vector of the collocation matrix.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from ...arrays import Array
from ...continuation.scales import scale_at
from ...errors import ComputationError
from ...model.angles import Angles
from ...stationary.normal_forms import Expansion
from ...systems.logarithmic import LogFlow, lasting_positive
from ...systems.system import System
from ...tolerances import NEAR, NOISE, SAME_PLACE, TINY, TOUCHING
from ..problems.collocation import Collocation, correct_on_mesh, correct_orbit, natural_sizes
from ..problems.cycle import Cycle
from ..problems.mesh import DEGREE, FEWEST_INTERVALS, Breaks, Mesh
from ..problems.orbit import Orbit

_MOST_TURNS = 40
_ASIDE = 1e-3  # from a branch point: near enough for a chord to be a tangent, and far enough to be solved
_SHADOWED = 6  # periods for which an orbit must have kept to an unstable cycle
_NOT_PERIODIC = (
    "the simulated orbit is not periodic: it is chaotic, quasi-periodic, or has not settled on a cycle; simulate for"
    " longer, or at another parameter value"
)
_RETURNED = 0.05  # of its spread: an orbit that comes back this closely is near enough to a cycle for Newton's method


def collocation_near(system: System, z: Array, shrink: float = 1) -> Collocation:
    """The problem with positive states as logarithms, in units that suit cycles near z."""
    is_somewhere = z[: system.n].any() or system.is_forced
    flow = LogFlow(system, lasting_positive(system, z), system.absent(z, z[: system.n] == 0) & is_somewhere)
    sizes = shrink * np.where(flow.mask, 1, system.sizes_at(z)[: system.n])
    return Collocation(flow, sizes, np.append(1, scale_at(system, z)[system.n :] / 4))


def fitted(problem: Collocation, orbit: Orbit) -> Collocation:
    return replace(problem, sizes=np.maximum(problem.sizes, natural_sizes(problem, orbit)))


def from_hopf(system: System, z: Array, omega: float) -> Cycle:
    """The cycle of amplitude zero, and the direction in which it grows."""
    n, sizes = system.n, system.sizes_at(z)
    expansion = Expansion(system.piece_at(z), z, sizes, unit_free=True)
    l1 = abs(expansion.lyapunov(1j * omega).value)
    # The cubic terms matter at an amplitude of 1/sqrt(l1), which may be far below the states' own sizes.
    problem = collocation_near(system, z, min(1, 10 / math.sqrt(l1)) if l1 > 0 else 1)
    shape = expansion.mode(1j * omega)[1] * sizes[:n] / np.where(problem.flow.mask, z[:n], 1)
    shape[problem.flow.absent & (np.abs(shape) < 10 * NOISE * sizes[:n])] = 0
    mesh = Mesh.uniform(FEWEST_INTERVALS)
    wave = (np.exp(2j * math.pi * mesh.times)[..., None] * shape).real
    rest = Orbit.closed(mesh, np.broadcast_to(problem.flow.to_logs(z)[:n], wave.shape), 2 * math.pi / omega, *z[n:])
    return Cycle(problem, rest, problem.unit(rest.shape(wave)))


def from_nodes(system: System, times: Array, states: Array, parameters: Array) -> tuple[Collocation, Orbit]:
    """The cycle whose nodal values a branch has stored, as rows of all the model's states."""
    points, n = np.column_stack((states[:, system.kernel.kept], np.tile(parameters, (len(times), 1)))), system.n
    problem = collocation_near(system, points[np.abs(system.angles.sized(points)).sum(axis=1).argmax()])
    values = problem.flow.to_logs(points)[:-1, :n].reshape(-1, DEGREE, n)
    gap = system.angles.whole_turns(points[-1] - points[0])[:n]
    orbit = Orbit.closed(Mesh(times[::DEGREE] / times[-1]), values, times[-1], *points[0, n:], gap=gap)
    return problem, problem.timed(orbit.on(problem.clock.mesh_for(orbit))) if problem.clock else orbit


def from_cycle(system: System, other: Cycle) -> Cycle | None:
    """The same cycle, for a system with other ranges."""
    problem, orbit = from_nodes(system, *other.closed_path, other.orbit.parameters)
    solved = correct_orbit(problem := fitted(problem, orbit), orbit, orbit.axis(0))
    return solved and Cycle(problem, solved.orbit.with_parameter(0, orbit.parameter), solved.tangent)


def doubled(orbit: Orbit) -> Orbit:
    mesh = Mesh(np.append(orbit.mesh.edges, 1 + orbit.mesh.edges[1:]) / 2)
    if breaks := orbit.mesh.breaks:
        times, drift = np.append(breaks.times, 1 + breaks.times[1:]), np.vstack((breaks.drift, breaks.drift[1:]))
        mesh = Mesh(mesh.edges, Breaks(times / 2, drift / 2, breaks.pattern))
    values = np.concatenate((orbit.values, orbit.values + orbit.gap))
    return Orbit.closed(mesh, values, 2 * orbit.period, *orbit.parameters, gap=2 * orbit.gap)


def branching_off(problem: Collocation, orbit: Orbit, neighbour: Orbit, doubles: bool) -> Cycle:
    """The null vector at right angles to the known branch, which leads to `neighbour`, by inverse iteration."""
    problem, neighbour = fitted(problem, orbit), neighbour.on(orbit.mesh)
    neighbour.values[:] -= problem.flow.system.angles.whole_turns(neighbour.values[0, 0] - orbit.values[0, 0])
    lost = problem.flow.absent & neighbour.values.any(axis=(0, 1))
    if lost.any() and not doubles:  # the known branch has ended here, on a face; the other lies in it
        tangent = orbit.like(problem.newton_step(orbit, problem.plane(orbit, orbit.axis(0)))[1])
        tangent.values[..., problem.flow.absent] = 0
        return Cycle(problem, orbit, problem.unit(tangent))
    if doubles:
        orbit, neighbour = doubled(orbit), doubled(neighbour)
    forcing = np.random.default_rng(0).normal(size=orbit.values.shape) * orbit.mesh.widths[:, None, None]
    direction = problem.newton_step(orbit, problem.plane(orbit, orbit.like(orbit.z - neighbour.z)), forcing)[0]
    across = problem.unit(orbit.like(direction))
    return Cycle(problem, orbit, across if doubles else _along_other_branch(problem, orbit, across))


def _along_other_branch(problem: Collocation, orbit: Orbit, across: Orbit) -> Orbit:
    """Branches may cross at any angle, as where a species invades. So the tangent is the chord of two cycles on it."""
    sides = [correct_on_mesh(problem, orbit.like(orbit.z + h * across.z), across, False) for h in (-_ASIDE, _ASIDE)]
    if sides[0] is None or sides[1] is None:
        return across
    before, after = sides[0].orbit.z, sides[1].orbit.z
    is_straight = problem.norm(orbit.like(before + after - 2 * orbit.z)) < problem.norm(orbit.like(after - before)) / 4
    return problem.unit(orbit.like(after - before)) if is_straight else across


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
    times, turns = orbit.mesh.times, np.round(orbit.gap[angles.index] / angles.period)
    counts = (k for k in range(_MOST_TURNS, 1, -1) if not (turns % k).any())
    return next(
        (k for k in counts if np.abs(orbit.at(times + 1 / k) - orbit.gap / k - orbit.values).max() < NEAR * size), 1
    )


def from_simulation(system: System, times: Array, points: Array) -> Cycle:
    """The cycle near an orbit's last period, on a mesh that is fine where the integrator's steps were."""
    points = np.where(points[len(points) // 2 :].any(axis=0), points, 0)  # a species may have underflowed
    problem, angles = collocation_near(system, points[0]), system.angles
    states = problem.flow.to_logs(points)[:, :-1]
    states -= angles.whole_turns(states[-1])
    is_usable = len(times) > 1 and np.isfinite(states).all()
    period = _last_period(angles, times, states, spline := CubicSpline(times, states)) if is_usable else None
    if period is None:
        raise ComputationError(_NOT_PERIODIC)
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
