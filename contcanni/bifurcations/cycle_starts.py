"""First cycles: beside a Hopf point, beside a period doubling or branch point, and from a simulated orbit."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Array
from ..model.logarithmic import LogFlow, lasting_positive
from ..model.system import System
from .collocation import Collocation, Orbit
from .mesh import DEGREE, FEWEST_INTERVALS, GAUSS, Mesh
from .normal_forms import Expansion
from .scales import scale_at


def collocation_near(system: System, z: Array, shrink: float = 1.0) -> Collocation:
    """The problem with positive states as logarithms, in units that suit cycles near z."""
    flow = LogFlow(system, lasting_positive(system, z), system.absent(z, z[: system.n] == 0) & z[: system.n].any())
    sizes = shrink * np.where(flow.mask, 1.0, system.sizes_at(z)[: system.n])
    return Collocation(flow, np.append(sizes, (1.0, scale_at(system, z)[-1] / 4)))


def from_hopf(system: System, z: Array, omega: float) -> tuple[Collocation, Orbit, Orbit]:
    """The cycle of amplitude zero, and the direction in which it grows."""
    n, sizes = system.n, system.sizes_at(z)
    expansion = Expansion(system.piece_at(z), z, sizes, unit_free=True)
    l1 = abs(expansion.lyapunov(1j * omega).value)
    # The cubic terms matter at an amplitude of 1/sqrt(l1), which may be far below the states' own sizes.
    problem = collocation_near(system, z, min(1.0, 10 / math.sqrt(l1)) if l1 > 0 else 1.0)
    shape = expansion.mode(1j * omega)[1] * sizes[:n] / np.where(problem.flow.mask, z[:n], 1)
    shape[problem.flow.absent & (np.abs(shape) < 1e-10 * sizes[:n])] = 0
    mesh = Mesh.uniform(FEWEST_INTERVALS)
    wave = (np.exp(2j * math.pi * mesh.times)[..., None] * shape).real
    rest = Orbit.of(
        mesh, np.broadcast_to(problem.flow.to_logs(z)[:n], wave.shape), math.log(2 * math.pi / omega), z[-1]
    )
    return problem, rest, problem.unit(Orbit.of(mesh, wave, 0, 0))


def from_nodes(system: System, times: Array, points: Array) -> tuple[Collocation, Orbit]:
    """The cycle whose nodal values a branch has stored, as rows of (states, parameter)."""
    problem = collocation_near(system, points[np.abs(points).sum(axis=1).argmax()])
    values = problem.flow.to_logs(points)[:-1, :-1].reshape(-1, DEGREE, system.n)
    return problem, Orbit.of(Mesh(times[::DEGREE] / times[-1]), values, math.log(times[-1]), points[0, -1])


def doubled(orbit: Orbit) -> Orbit:
    edges = orbit.mesh.edges
    mesh = Mesh(np.append(edges / 2, 0.5 + edges[1:] / 2))
    return Orbit.of(mesh, np.concatenate((orbit.values, orbit.values)), orbit.z[-2] + math.log(2), orbit.parameter)


def branching_direction(problem: Collocation, orbit: Orbit, known: Orbit) -> Orbit:
    """At a branch point, the null vector at right angles to the `known` branch, by inverse iteration."""
    conditions = problem.conditions(orbit, known)
    forcing = np.random.default_rng(0).normal(size=orbit.values.shape) * orbit.mesh.widths[:, None, None]
    return problem.unit(Orbit(orbit.mesh, problem.newton_step(orbit, conditions, forcing)[0]))


def last_period(times: Array, states: Array) -> tuple[float, CubicSpline] | None:
    """The time that the orbit took to come back to its last point, if it has done so."""
    late = times >= times[-1] / 2
    if late.sum() < 10:
        return None
    spline, spread = CubicSpline(times, states), np.ptp(states[late], axis=0)
    if not (spread > 1e-6 * np.abs(states).max(axis=0)).any():
        return None
    spread = np.maximum(spread, 1e-6 * np.abs(states).max(axis=0) + 1e-300)
    heights = (states - states[-1]) / spread @ (spline(times[-1], 1) / spread)
    returns = CubicSpline(times, heights).roots(extrapolate=False)
    returns = returns[(returns < times[-2]) & (spline(returns, 1) / spread @ (spline(times[-1], 1) / spread) > 0)][::-1]
    misses = np.abs((spline(returns) - states[-1]) / spread).max(axis=1, initial=0)
    if not len(misses) or misses.min() > 0.05:
        return None
    return float(times[-1] - returns[np.argmax(misses <= min(0.05, 10 * misses.min() + 1e-4))]), spline


def from_simulation(times: Array, period: float, spline: CubicSpline, parameter: float) -> Orbit:
    """The last period on a mesh that is fine where the integrator's steps were."""
    begin = times[-1] - period
    steps = np.concatenate(([0], (times[times > begin + 1e-9 * period] - begin) / period))
    size = int(np.clip(len(steps) // len(GAUSS), 3 * FEWEST_INTERVALS, 200))
    mesh = Mesh(np.interp(np.linspace(0, len(steps) - 1, size + 1), np.arange(len(steps)), steps / steps[-1]))
    return Orbit.of(mesh, spline(begin + period * mesh.times), math.log(period), parameter)
