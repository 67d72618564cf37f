"""The side of a curve of flips on which the doubled cycle is born. It changes at a generalised flip."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..problems.conditions import on_plane
from ..problems.corrector import correct_on_mesh
from ..problems.cycle import Cycle
from .starts import doubled

_UNITS = (0.012, 0.003, 0.0008)  # scaled amplitudes: large ones bring in higher terms, and small ones rounding


class Side(NamedTuple):
    value: float
    error: float


def birth_side(cycle: Cycle, unit: float = _UNITS[1], count: int = 4) -> Side:
    """How far to the left of the curve the doubled cycle lies, over its amplitude squared.

    It is the slope at zero of a polynomial in the squared amplitude, through `count` multiples of `unit`. Its error
    is how much it changes when the largest amplitude is left out.
    """
    scalars, rates = cycle.problem.scalars, cycle.tangent.parameters / cycle.problem.scalars[1:]
    along, across = rates / np.linalg.norm(rates)
    orbit, left = doubled(cycle.orbit), np.array([0, -across, along]) / scalars
    problem = replace(cycle.problem, conditions=[on_plane(np.array([0, along, across]) / scalars, orbit.scalars)])
    forcing = np.random.default_rng(0).normal(size=cycle.orbit.values.shape) * cycle.orbit.mesh.widths[:, None, None]
    sideways = orbit.shape(0 * orbit.values, left * scalars**2)
    mode = problem.newton_step(orbit, problem.plane(orbit, sideways), np.concatenate((forcing, -forcing)))[0]
    mode, shifts = problem.unit(orbit.shape(orbit.like(mode).values)), []
    for amplitude in (amplitudes := unit * np.arange(1, count + 1)):
        guess = orbit.like(orbit.z + amplitude * mode.z)
        if (solved := correct_on_mesh(problem, guess, mode, patient=True)) is None:
            return Side(math.nan, math.inf)
        last = problem.newton_step(solved.orbit, problem.plane(guess, mode))[0]
        shifts.append(left @ (solved.orbit.scalars - orbit.like(last).scalars - orbit.scalars))

    def slope(k: int) -> float:
        return float(np.linalg.solve(np.vander(amplitudes[:k] ** 2), shifts[:k])[-2])

    side = slope(count)
    return Side(side, abs(side - slope(count - 1)) if count > 2 else math.inf)


def best_unit(cycle: Cycle) -> float:
    return min(_UNITS, key=lambda unit: birth_side(cycle, unit).error)
