"""The condition that a multiplier is critical, for cycles with delays or constraints.

In two parameters the cycles form a surface. Newton's method needs the condition's gradient only along it, and that
takes one difference in each of two directions.
"""

import math
from dataclasses import dataclass

import numpy as np

from .delay import DelayCollocation
from .floquet import REACH
from .mesh import Mesh
from .orbit import Orbit

_DIFFERENCE = 1e-5  # scaled, to either side: its error of second order and its rounding are both near 1e-9
_TERMS = {
    "LPC": lambda values: values - 1,
    "BPC": lambda values: values - 1,
    "PD": lambda values: values + 1,
    "NS": lambda values: np.outer(values, values)[np.triu_indices(len(values), 1)] - 1,
}


@dataclass(frozen=True)
class Differenced:
    problem: DelayCollocation
    code: str

    def _test(self, orbit: Orbit, mesh: Mesh | None) -> float:
        """The product of μ - 1, μ + 1 or μν - 1 over the multipliers, with the large factors scaled down."""
        terms = _TERMS[self.code](self.problem.multipliers_on(orbit, mesh).values)
        return float(np.prod(terms / np.sqrt((1 + np.abs(terms) ** 2) / 2)).real)

    def __call__(self, orbit: Orbit) -> tuple[float, Orbit]:
        problem, swing = self.problem, self.problem.unit(orbit.shape(orbit.values - orbit.mean)).values
        # Any two planes that cut the surface serve. These lean to nothing in particular.
        across, along = (orbit.shape(swing, problem.scalars * np.sin(k * np.arange(1, 4))) for k in (1, 4))
        correction, *tangents = problem.solutions(
            orbit, problem.plane(orbit, along), [(0, orbit.like(problem.weighted(across)))]
        )
        first = problem.unit(orbit.like(tangents[0]))
        second = problem.unit(orbit.like(tangents[1] - (problem.weighted(first) @ tangents[1]) * first.z))
        corrected = orbit.like(orbit.z - correction)
        if not np.isfinite(corrected.z + second.z).all() or not (
            mesh := problem.variational_mesh(corrected, REACH / 2)
        ):
            return math.nan, orbit.like(orbit.z * math.nan)
        gradient, values = np.zeros_like(orbit.z), []
        for direction in (first, second):
            values += [self._test(orbit.like(corrected.z + h * direction.z), mesh) for h in (-_DIFFERENCE, _DIFFERENCE)]
            gradient += (values[-1] - values[-2]) / (2 * _DIFFERENCE) * problem.weighted(direction)
        return float(np.mean(values) + gradient @ correction), orbit.like(gradient)
