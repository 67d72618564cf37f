"""First cycles: beside a Hopf point, beside a period doubling or branch point, and from stored values.

At a Hopf point the family leaves along Re(q exp(2πit)), q the critical eigenvector. At the others it leaves along a
second null vector of the collocation matrix.
"""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...continuation.scales import scale_at
from ...stationary.normal_forms import NormalForms
from ...systems.delay import Constrained, Delay
from ...systems.flow import Flow, Forced
from ...systems.logarithmic import LogFlow, lasting_positive
from ...systems.pulsed import Pulsed
from ...systems.system import System
from ...tolerances import NOISE
from ..problems.collocation import Collocation, natural_sizes
from ..problems.corrector import correct_on_mesh, correct_orbit
from ..problems.cycle import Cycle
from ..problems.delay import DelayCollocation
from ..problems.forced import ForcedCollocation
from ..problems.jumps import PulsedCollocation
from ..problems.mesh import DEGREE, FEWEST_INTERVALS, Breaks, Mesh
from ..problems.orbit import Orbit

PROBLEMS: dict[type[System], type[Collocation]] = {
    Flow: Collocation,
    Forced: ForcedCollocation,
    Pulsed: PulsedCollocation,
    Constrained: DelayCollocation,
    Delay: DelayCollocation,
}
_ASIDE = 1e-3  # from a branch point: near enough for a chord to be a tangent, and far enough to be solved


def collocation_near(system: System, z: Array, shrink: float = 1) -> Collocation:
    """The problem with positive states as logarithms, in units that suit cycles near z."""
    kind = PROBLEMS[type(system)]
    is_somewhere = z[system.states].any() or not kind.period_is_free  # a cycle round the origin leaves no species out
    flow = LogFlow(system, lasting_positive(system, z), system.absent(z, z[system.states] == 0) & is_somewhere)
    sizes = shrink * np.where(flow.mask, 1, system.coordinates.sizes_at(z)[system.states])
    return kind(flow, sizes, np.append(1, scale_at(system, z)[system.parameters] / 4))


def fitted(problem: Collocation, orbit: Orbit) -> Collocation:
    return replace(problem, sizes=np.maximum(problem.sizes, natural_sizes(problem, orbit)))


def from_hopf(system: System, z: Array, omega: float) -> Cycle:
    """The cycle of amplitude zero, and the direction in which it grows."""
    n, sizes = system.n, system.coordinates.sizes_at(z)
    forms = NormalForms(system.piece_at(z), z, sizes, unit_free=True)
    l1 = abs(forms.lyapunov(1j * omega).value)
    # The cubic terms matter at an amplitude of 1/sqrt(l1), which may be far below the states' own sizes.
    problem = collocation_near(system, z, min(1, 10 / math.sqrt(l1)) if l1 > 0 else 1)
    shape = forms.mode(1j * omega)[0].vector / np.where(problem.flow.mask, z[:n], 1)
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
    return problem, problem.timed(orbit.on(problem.mesh_for(orbit)))


def near_nodes(system: System, times: Array, states: Array, parameters: Array) -> Cycle:
    """The same as a guess for a curve in two parameters."""
    problem, orbit = from_nodes(system, times, states, parameters)
    return Cycle(fitted(problem, orbit), orbit, orbit.axis(1))


def from_cycle(system: System, times: Array, states: Array, parameters: Array) -> Cycle | None:
    """A cycle of another system, as of one with other ranges, corrected in this one."""
    problem, orbit = from_nodes(system, times, states, parameters)
    solved = correct_orbit(problem := fitted(problem, orbit), orbit, orbit.axis(0))
    return solved and Cycle(problem, solved.orbit, solved.tangent).held_at(0, orbit.parameter)


def doubled(orbit: Orbit) -> Orbit:
    mesh = Mesh(np.append(orbit.mesh.edges, 1 + orbit.mesh.edges[1:]) / 2)
    if breaks := orbit.mesh.breaks:
        times, drift = np.append(breaks.times, 1 + breaks.times[1:]), np.vstack((breaks.drift, breaks.drift[1:]))
        mesh = Mesh(mesh.edges, Breaks(times / 2, drift / 2, breaks.pattern, 2 * breaks.pulses))
    values = np.concatenate((orbit.values, orbit.values + orbit.gap))
    return Orbit.closed(mesh, values, 2 * orbit.period, *orbit.parameters, gap=2 * orbit.gap)


def halved(cycle: Cycle) -> Cycle | None:
    """The cycle of half the period, from a limit cycle that all but runs round it twice."""
    orbit, edges = cycle.orbit, cycle.orbit.mesh.edges
    mesh = Mesh(np.append(2 * edges[: np.abs(edges - 1 / 2).argmin()], 1))
    guess = Orbit.closed(mesh, orbit.at(mesh.times / 2), orbit.period / 2, *orbit.parameters, gap=orbit.gap / 2)
    solved = correct_orbit(cycle.problem, guess, guess.axis(0))
    return solved and Cycle(cycle.problem, solved.orbit, solved.tangent)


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
