"""The condition that a multiplier is critical, for cycles with delays, constraints or pulses.

In two parameters the cycles form a surface. Newton's method needs the condition's gradient only along it, and that
takes one difference in each of two directions.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...tolerances import ON_CURVE
from .collocation import Collocation
from .floquet import REACH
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
    problem: Collocation
    code: str

    def _test(self, orbit: Orbit) -> float:
        """The product of μ - 1, μ + 1 or μν - 1 over the multipliers, with the large factors scaled down."""
        values, reliable = self.problem.multipliers(self.problem.timed(orbit), REACH / 2)
        terms = _TERMS[self.code](values)
        return float(np.prod(terms / np.sqrt((1 + np.abs(terms) ** 2) / 2)).real) if reliable else math.nan

    def _step(self, orbit: Orbit, held: Orbit, moved: Orbit) -> Array:
        """The correction onto the surface, and its tangent at right angles to `held`."""
        gradient = orbit.like(self.problem.weighted(held))
        problem = replace(self.problem, conditions=[lambda _: (0.0, gradient)])
        changes = problem.newton_step(orbit, problem.plane(orbit, moved))
        absent = problem.flow.absent & ~orbit.values.any(axis=(0, 1))
        return np.asarray(changes * (1 - orbit.shape(np.broadcast_to(absent, orbit.values.shape)).z))

    def __call__(self, orbit: Orbit) -> tuple[float, Orbit]:
        problem, shape = self.problem, orbit.values - orbit.mean * self.problem.period_is_free
        shape[..., problem.flow.system.coordinates.phase :] = 0
        shape = shape / (problem.norm(orbit.shape(shape)) + ON_CURVE)
        # Any two planes that cut the surface serve. These lean to nothing in particular.
        across, along = (orbit.shape(shape, problem.scalars * np.sin(k * np.arange(1, 4))) for k in (1, 4))
        (correction, one), (_, other) = self._step(orbit, across, along), self._step(orbit, along, across)
        first = problem.unit(orbit.like(one))
        second = problem.unit(orbit.like(other - (problem.weighted(first) @ other) * first.z))
        if not np.isfinite(correction + second.z).all():
            return math.nan, orbit.like(orbit.z * math.nan)
        gradient, values = np.zeros_like(orbit.z), []
        for direction in (first, second):
            values += [
                self._test(orbit.like(orbit.z - correction + h * direction.z)) for h in (-_DIFFERENCE, _DIFFERENCE)
            ]
            gradient += (values[-1] - values[-2]) / (2 * _DIFFERENCE) * problem.weighted(direction)
        return float(np.mean(values) + gradient @ correction), orbit.like(gradient)
