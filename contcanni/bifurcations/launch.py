"""Turning a solution into a regular first point of its curve."""

import numpy as np

from ..arrays import Array
from .newton import OnCurve, norm, row_sizes
from .problem import Problem
from .scales import scale_at
from .spectrum import growth


class NotIsolated(Exception):
    """The solutions form more than a curve, or a curve along which the parameter cannot move."""

    def __init__(self, z: Array) -> None:
        self.z = z


def null_space(problem: Problem, z: Array, scale: Array, tolerance: float) -> tuple[Array, float]:
    """Scaled directions in which the equations hardly change, as rows, and the smallest singular value."""
    jacobian = problem.equations(z)[1] * scale / row_sizes(problem.equations, z, scale)[:, None]
    _, singular, directions = np.linalg.svd(np.nan_to_num(jacobian, posinf=1e10, neginf=-1e10))
    return directions[int((singular > tolerance).sum()) :], float(singular[-1])


def _is_inside(problem: Problem, z: Array, scale: Array) -> bool:
    margins, noise = problem.margins(z, scale)
    return bool((margins >= -noise).all())


def _is_special(problem: Problem, point: OnCurve, scale: Array) -> bool:
    values = problem.eigenvalues(point.z)
    is_map = problem.system.is_map
    tests, noise = problem.tests(*point, scale)
    critical = np.abs(growth(problem.watched(values), is_map)) <= 1e3 * problem.growth_noise(point.z, values)
    stationary = norm(point.tangent[problem.system.n :] / scale[problem.system.n :]) < 1e-9
    return bool(stationary or critical.any() or not all(abs(v) > 1e3 * level for v, level in zip(tests, noise)))


def launch(problem: Problem, z: Array, leave: bool = False) -> OnCurve:
    """A point of the curve through z with its tangent: z itself, or a neighbour if z is special or `leave` is set.

    Stepping off a bifurcation lets it be found in passing, like any other. Where two branches cross
    at z, the one along which the parameter moves most is taken.
    """
    scale, n = scale_at(problem.system, z), problem.system.n
    problem.anchor(z, scale)
    directions, _ = null_space(problem, z, scale, 1e-6)
    lean = directions[:, n:].sum(axis=1)
    direction = lean @ directions if norm(lean) > 1e-8 else directions[-1]
    direction[problem.pinned] = 0
    direction = direction / norm(direction) * scale
    here = problem.correct(z, direction, scale) if len(directions) == 1 else None
    if here and norm((here.z - z) / scale) < 1e-12:
        here = OnCurve(z, here.tangent)
    if here and not leave and not _is_special(problem, here, scale):
        return here
    for distance in (2e-3, -2e-3, 2e-2, -2e-2, 1e-4, -1e-4, 1e-6, -1e-6):
        found = problem.correct(z + distance * direction, direction, scale)
        if found and _is_inside(problem, found.z, scale) and norm((found.z - z) / scale) < 100 * abs(distance):
            moves = norm(found.tangent[n:] / scale[n:]) > 1e-13
            if moves and null_space(problem, found.z, scale, 0)[1] > 1e-13:
                return found
    if here and norm(here.tangent[n:] / scale[n:]) > 1e-13:
        return here
    raise NotIsolated(z)
