"""Ordinary differential equations x' = f(x), and those with periodic forcing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..linear import row_sizes
from ..model.model import Model
from ..model.time.timetable import phases_of
from ..model.time.timing import with_phase
from ..spectra.boundary import IMAGINARY_AXIS
from ..spectra.dense import sharpened
from ..spectra.linearisation import Linearisation
from ..tolerances import CLEARLY, ROUNDING
from .coordinates import Coordinates
from .kernel import Law
from .linearisations import DenseLinearisation, SparseLinearisation
from .system import System

_STIFF, _MOST_SHARPENED = 1e8, 40  # a ratio of rates at which the slow ones have lost half their digits; states


class _FlowLinearisation(DenseLinearisation):
    """A fast equation spoils the slow eigenvalues that the QR algorithm gives, but need not."""

    def _is_stiff(self, roots: Array) -> bool:
        if not 1 < len(roots) <= self.system.n <= _MOST_SHARPENED:
            return False
        sizes = list(map(abs, roots.tolist()))
        return bool(max(sizes) > _STIFF * min(sizes))

    def roots(self, depth: float = math.inf) -> Array:
        values = super().roots()
        return sharpened(self.jacobian, values)[0] if self._is_stiff(values) else values

    def noise(self, roots: Array, absent: Array) -> float:
        noise = self.boundary.rounding(roots)
        if not self._is_stiff(roots):
            return noise
        sizes, whole = self.system.coordinates.sizes_at(self.z), self.roots()  # `roots` may be only the watched ones
        entries = row_sizes(self.system.evaluate, self.z, sizes)[:, None] / self.sizes
        errors = ROUNDING * (sharpened(self.jacobian, whole)[1] * entries).sum(axis=(1, 2))
        is_slow = np.abs(whole.real) < CLEARLY * noise
        return float(np.fmin(noise, CLEARLY * errors[is_slow].max(initial=0) or noise))


class Flow(System):
    boundary = IMAGINARY_AXIS

    def linearisation(self, z: Array, jacobian: Any = None) -> Linearisation:
        return (SparseLinearisation if self.pattern.is_sparse else _FlowLinearisation)(self, z, jacobian)


class Forced(Flow):
    """x' = f(x, t) with a period in t. Its last state is the `phase` of the forcing: an angle, the time in periods."""

    @classmethod
    def of(cls, model: Model, ranges: Mapping[str, tuple[float, float]], laws: Sequence[Law] = ()) -> Self:
        coordinates = Coordinates(with_phase(model), ranges, laws, given=model)
        coordinates.moments = phases_of(model, coordinates.usual_values).moments
        return cls(coordinates)
