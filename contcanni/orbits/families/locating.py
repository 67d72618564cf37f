"""Where within a step a multiplier crosses the unit circle, and how well that is known."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from ...continuation.curve import Located
from ...continuation.outcomes import Unresolved
from ...stationary.point_types import BPC, LPC, PointType
from ...tolerances import NEAR, SAME_PLACE, TINY
from ..problems.corrector import correct_on_mesh, on_kinks
from ..problems.cycle import Cycle
from ..problems.floquet import REACH
from .family import OrbitStep
from .windows import polynomial

_SIDES, _ASIDE = np.array([-3.0, -2, -1, 1, 2, 3]), 2e-3  # the cycles beside a branch point, and their scaled spacing


def locate(step: OrbitStep, rank: int, low: float, high: float) -> Located[Cycle]:
    """Where a multiplier crosses. Its error comes from the width in the parameter of the last bracket."""

    def growth(cycle: Cycle) -> float:
        return math.asinh(cycle.multipliers.growth[rank])

    try:
        step.zero(growth, (low, high))
    except Unresolved:  # at a branch point Newton's method fails on the very point
        if min(abs(growth(cycle)) for cycle in step.known.values()) > NEAR:
            raise
    known = {t: growth(cycle) for t, cycle in step.known.items() if low <= t <= high}
    best = min(known, key=lambda t: abs(known[t]))
    beyond = (t for t in known if known[t] * known[best] <= 0 and t != best)
    other = min(beyond, key=lambda t: abs(t - best), default=best)
    share = abs(known[best]) / (abs(known[best] - known[other]) + TINY)
    width = abs(step.at(best).orbit.parameter - step.at(other).orbit.parameter) / step.problem.parameter_scale
    return Located(step.at(best), best, share * width / 10)


def refined(step: OrbitStep, place: Located[Cycle], kind: PointType, rank: int) -> Located[Cycle]:
    finer = _on_finer_mesh(step, place, kind, rank)
    beside = _from_both_sides(step, place) if kind is BPC and place.point.variation.any() else None
    return beside if beside and (beside.error < finer.error or beside.error <= SAME_PLACE) else finer


def _from_both_sides(step: OrbitStep, place: Located[Cycle]) -> Located[Cycle] | None:
    """A BPC by interpolation between cycles to either side, where the mesh no longer pulls it apart."""
    cycle, problem = place.point, step.problem
    mesh, tangent = cycle.orbit.mesh.halved(), step.start.tangent
    centre, along = cycle.orbit.on(mesh), tangent.on(mesh).z / tangent.parameter
    offsets, cycles = _SIDES * _ASIDE * problem.parameter_scale * abs(step.start.parameter_rate), []
    for offset in offsets:
        guess = centre.like(centre.z + offset * along)
        if (solved := correct_on_mesh(problem, guess, guess.axis(0), patient=False)) is None:
            return None
        cycles.append(Cycle(problem, solved.orbit, solved.tangent))
    values = np.array([polynomial(side, 1) for side in cycles])
    roots = [Polynomial.fit(_SIDES, values, 5).roots(), Polynomial.fit(_SIDES[1:-1], values[1:-1], 3).roots()]
    root, rough = (min(map(complex, zeros), key=abs, default=complex(math.inf)) for zeros in roots)
    if not abs(root) < 1 / 2:
        return None
    weights = np.linalg.solve(np.vander(_SIDES).T, np.vander([root.real], len(_SIDES))[0])
    orbit = problem.timed(centre.like(weights @ np.array([side.orbit.z for side in cycles])))
    error = abs(root - rough) * _ASIDE / 10
    return Located(Cycle(problem, orbit, tangent.on(orbit.mesh)), place.position, max(error, SAME_PLACE))


def _on_finer_mesh(step: OrbitStep, place: Located[Cycle], kind: PointType, rank: int) -> Located[Cycle]:
    """The point moved to where a mesh of half the width puts it. That shift also estimates its error."""
    cycle, scale = place.point, step.problem.parameter_scale
    mesh = cycle.orbit.mesh.halved()
    finer = correct_on_mesh(step.problem, cycle.orbit.on(mesh), cycle.tangent.on(mesh), patient=False)
    finer = finer and on_kinks(step.problem, finer, cycle.tangent, patient=False)
    if finer is None:  # on a branch point itself
        return place
    shift = finer.orbit.parameter - cycle.orbit.parameter
    if kind is not LPC:  # there the parameter is stationary
        clear = (other for other in step.known.values() if abs(other.multipliers.growth[rank]) > NEAR)
        beside = min(clear, key=lambda other: abs(other.orbit.parameter - cycle.orbit.parameter), default=step.start)
        slope = (beside.orbit.parameter - cycle.orbit.parameter) / (beside.multipliers.growth[rank] + TINY)
        shift -= slope * step.problem.multipliers(finer.orbit, REACH / 2).growth[rank]
    if not abs(shift) < NEAR * scale:
        return place._replace(error=max(place.error, NEAR))
    moved = Cycle(cycle.problem, cycle.orbit.with_parameter(0, cycle.orbit.parameter + shift), cycle.tangent)
    moved.multipliers = cycle.multipliers
    return Located(moved, place.position, max(place.error, abs(shift) / scale / 20))
