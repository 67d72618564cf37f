"""What every kind of system gives the solvers. They ask this, and never which kind it is."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from ..arrays import Array, uneven
from ..model.model import Model
from ..spectra.boundary import Boundary
from ..spectra.linearisation import Linearisation
from ..tolerances import BESIDE, HUGE, SAME_PLACE
from .coordinates import Coordinates
from .kernel import Law
from .right_side import RightSide
from .sparse import Pattern, SparsePattern

Earlier: TypeAlias = Callable[[Array], Array]  # from lags to z that long before each moment: (moments, lags, width)
_SPARSE_FROM, _SPARSE_SHARE = 150, 0.08  # states, and the share of the Jacobian's entries; else dense is quicker


class System(RightSide, ABC):
    """A kind gives its stability `boundary` and its `linearisation`, and `residual` unless steady states have f = 0.

    Nothing has a default that would lend it the stability of an ODE.
    """

    boundary: Boundary
    period = 1  # how many points make up one solution

    @classmethod
    def of(cls, model: Model, ranges: Mapping[str, tuple[float, float]], laws: Sequence[Law] = ()) -> Self:
        return cls(Coordinates(model, ranges, laws))

    @abstractmethod
    def linearisation(self, z: Array, jacobian: Any = None) -> Linearisation:
        """At a steady state. `jacobian` is that of the residual there, if it is already known."""

    def residual(self, values: Array, z: Array) -> Array:
        """From the values of f, what is zero at a steady state. Its Jacobian is f' - neutral I."""
        return values

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        """The residual and its dense Jacobian in z, of shapes (n) and (n, width); at one point or at each row."""
        return self.linearise(z)

    def singularity(self, z: Array) -> float | None:
        """A value that changes sign where the constraints are singular in their states. None if there are none."""
        return None

    def stays_positive(self, z: Array, candidates: Array) -> Array:
        """Those among `candidates`, a mask of states that are positive at z, which no orbit takes through zero."""
        group, single = self.absent(z, candidates), np.eye(self.n, dtype=bool)
        is_population = self.coordinates.is_population
        return np.array(
            [group[i] and (is_population[i] or self.absent(z, single[i]).any()) for i in range(self.n)], bool
        )

    def rates_along(self, earlier: Earlier) -> Array:
        """The right-hand side at some moments of a solution."""
        return self.rhs(earlier(np.zeros(1))[:, 0])

    def sides_along(self, earlier: Earlier) -> Array:
        """And the side of each kink."""
        return self.kernel.sides.many(self.inputs_of_many(earlier(np.zeros(1))[:, 0]))

    def delays(self, parameters: Array) -> Array:
        """The delays and the ends of the integrals' windows that are positive at these free parameters, rising."""
        return np.zeros(0)

    def per_head(self, residual: Array, states: Array) -> Array:
        """The residual in the form that is most nearly linear in the logarithms of the states."""
        return residual

    @cached_property
    def pattern(self) -> Pattern:
        """The entries of the Jacobian that branches are followed with: all, or those that can be other than zero."""
        is_plain = not (self.kinked or self.coordinates.laws or self.period > 1)
        if self.n >= _SPARSE_FROM and is_plain and len(self.kernel.first.index) <= _SPARSE_SHARE * self.n**2:
            return SparsePattern(self.kernel, self.typical, self.boundary)
        return Pattern(self.n, self.width)

    def entries(self, points: Array) -> tuple[Array, Array]:
        """As `evaluate` for rows of points, with each Jacobian as a row of the pattern's entries."""
        if not isinstance(self.pattern, SparsePattern):
            residuals, jacobians = self.evaluate(points)
            return residuals, jacobians.reshape(len(points), -1)
        values, entries = self.pattern.entries(self.inputs_of_many(points))
        entries[:, self.pattern.diagonal] -= self.boundary.neutral
        return self.residual(values, points), entries

    def equations(self, z: Array, pinned: Array | None = None) -> tuple[Array, Any]:
        """As `evaluate` at one point, with a sparse matrix if the pattern is sparse.

        The `pinned` species get the equation x = 0, so that a branch stays regular where they can invade.
        """
        if isinstance(self.pattern, SparsePattern):
            (residual,), (entries,) = self.entries(z[None])
            return residual, self.pattern.matrix(entries if pinned is None else self.pattern.pin(entries, pinned))
        residual, jacobian = self.evaluate(z)
        if pinned is not None and pinned.size:
            jacobian[:, pinned] = 0
            jacobian[pinned] = self.identity[pinned]
        return residual, jacobian

    def densely(self) -> Self:
        if not self.pattern.is_sparse:
            return self
        other = copy.copy(self)
        other.pattern = Pattern(self.n, self.width)
        return other

    def with_coordinates(self, **changes: Array) -> Self:
        """The same system with other `typical` sizes, `model_bounds` or `moments`."""
        other = copy.copy(self)
        other.coordinates = copy.copy(self.coordinates)
        vars(other.coordinates).update(changes)
        return other

    def iterated(self, period: int) -> "System":
        """The system whose steady states are this one's solutions of that period, across all its pieces."""
        assert period == 1
        return self.on(None)

    def orbit(self, z: Array) -> Array:
        """The points that are one solution with z: itself, unless it lies on a cycle of a map."""
        return z[None, :]

    def within_bounds(self, z: Array) -> bool:
        return bool(self.are_within_bounds(z[None])[0])

    def are_within_bounds(self, points: Array) -> Array:
        """For each row, whether all of its solution is within the bounds, but for rounding."""
        slack = SAME_PLACE * self.coordinates.for_all_states(self.coordinates.sizes_at(points))
        return np.logical_and.reduce([self.coordinates.are_within_bounds(rows, slack) for rows in self.orbit(points)])

    def launched(self, starts: Array) -> Array:
        """Rows of starts, after whatever happens at time 0."""
        return starts

    def sources(self, points: Array) -> Array:
        """Values that are zero for a state that is zero and stays so."""
        return self.rhs(points)

    def absent(self, z: Array, candidates: Array) -> Array:
        """The largest group among `candidates` (a mask of states) that stays at zero once it is all zero."""
        group, n = candidates & ~self.angles.mask, self.n
        nearby = z + BESIDE * uneven(self.width) * self.coordinates.sizes_at(z)
        if (moments := self.coordinates.moments) is not None:
            nearby = np.tile(nearby, (len(moments), 1))
            nearby[:, n - 1], group[-1] = moments, False
        while group.any():
            point = nearby.copy()
            point[..., :n][..., group] = 0
            rates = self.sources(point)
            if np.isnan(rates).any():  # at 0/0, a rate that fades with the group counts as zero
                point[..., :n][..., group] = self.typical[:n][group] / HUGE
                fades = np.abs(self.sources(point)) < np.abs(self.sources(nearby)) / math.sqrt(HUGE)
                rates = np.where(np.isnan(rates) & fades, 0, rates)
            staying = group & ~rates.reshape(-1, n).any(axis=0)
            if (staying == group).all():
                break
            group = staying
        return group
