"""Eigenvalues of all the matrices in a ball, by Gershgorin's discs in a basis of approximate eigenvectors.

If B = D + E with D diagonal, and |E| u < r u for some u > 0, then every eigenvalue lies in a disc of radius r about an
entry of D, and a disc that meets no other holds exactly one. Neutral saddles need no special care.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from . import guesses
from .balls import Ball, Contraction, lowered, product, raised
from .intervals import ULP

_SWEEPS = 3  # each makes the bound on an eigenvector smaller by the size of the perturbation


def _clearance(values: Array, is_map: bool) -> Array:
    """At most the distance from the boundary of stability."""
    sizes = np.abs(values)
    return lowered(np.abs(sizes - 1) - 4 * ULP * sizes) if is_map else np.abs(values.real)


def _is_unstable(values: Array, is_map: bool) -> Array:
    return np.abs(values) > 1 if is_map else values.real > 0


class Crossing(NamedTuple):
    """Where `is_simple`, only one simple eigenvalue, or one pair, can reach the boundary of stability."""

    is_simple: Array
    eigenvalue: Ball
    isolation: Array  # no other eigenvalue is this near to its centre
    others_unstable: Array
    place: Array  # on the diagonal
    right: Array  # bounds on its eigenvectors, which are 1 in that place
    left: Array


class Discs:
    """Of each of a stack of balls. `scale` has the size of each state."""

    def __init__(self, matrices: Ball, scale: Array, is_map: bool) -> None:
        self.is_map, self._identity = is_map, np.eye(scale.shape[1])
        self._basis, self._dual = map(Ball.exact, guesses.eigenbasis(matrices.centre, scale, is_map))
        self._defect = raised((self._dual @ self._basis).plus(-self._identity).size.sum(axis=2), scale.shape[1])
        similar = self._transformed(matrices)
        self.values = guesses.eigenvalues(similar.centre)
        self._errors = similar.plus(-self.values[:, :, None] * self._identity).size

    def _transformed(self, matrices: Ball) -> Ball:
        """Into the basis. The dual is not its exact inverse, and a Neumann series bounds the difference."""
        near, worst = self._dual @ matrices @ self._basis, self._defect.max(axis=1, keepdims=True)
        slack = np.where(worst < 1 / 2, 2 * self._defect, np.inf)[:, :, None] * near.size.max(axis=1, keepdims=True)
        return Ball(near.centre, raised(near.radius + slack))

    def sweep(self, changes: Ball) -> None:
        """Take in the matrices that differ by up to these changes, either way. Their entries move together."""
        self._errors = raised(self._errors + self._transformed(changes).size)

    def _within(self, radii: Array, transposed: bool = False) -> Contraction:
        errors = self._errors.swapaxes(1, 2) if transposed else self._errors
        return Contraction(raised(errors / np.maximum(radii, 0)[:, :, None]))

    def unstable(self) -> tuple[Array, Array]:
        """The number of unstable eigenvalues, or -1 if one may be on the boundary; and how far too wide the ball is."""
        discs = self._within(_clearance(self.values, self.is_map))
        return np.where(discs.contracts, _is_unstable(self.values, self.is_map).sum(axis=1), -1), discs.rate

    def crossing(self) -> Crossing:
        values, rows, clearance = self.values, np.arange(len(self.values)), _clearance(self.values, self.is_map)
        place = np.nan_to_num(clearance).argmin(axis=1)
        value, places = values[rows, place, None], np.arange(values.shape[1])
        critical, twin = places == place[:, None], places == np.abs(values - value.conj()).argmin(axis=1)[:, None]
        gaps = lowered(np.abs(values - value))
        apart = np.minimum(gaps, lowered(np.abs(values - values[twin][:, None])))
        # A third of each gap keeps the discs apart. Those of a pair keep off the real axis too.
        to_others = np.where(critical | twin, np.inf, apart).min(axis=1, keepdims=True)
        radius = np.minimum(to_others / 3, np.where(value.imag == 0, np.inf, np.abs(value.imag) / 2))
        radii = np.where(critical | twin, radius, np.minimum(clearance, apart / 3))
        (right, error), (left, _) = (self._eigenvector(radii, critical, gaps, side) for side in (False, True))
        mirror = raised(np.abs(values[twin] - value[:, 0].conj()) + error)
        is_pair = (twin & ~critical).any(axis=1) & (mirror < radius[:, 0])
        is_real = (critical & twin).any(axis=1) & (value[:, 0].imag == 0)
        is_simple = np.isfinite(right + left).all(axis=1) & (is_pair | is_real)
        others = (_is_unstable(values, self.is_map) & ~critical & ~twin).sum(axis=1)
        return Crossing(is_simple, Ball(value[:, 0], error), radius[:, 0], others, place, right, left)

    def _eigenvector(self, radii: Array, critical: Array, gaps: Array, transposed: bool) -> tuple[Array, Array]:
        """Bounds on the eigenvector of the disc `own`, and on the eigenvalue's distance from its centre."""
        errors = self._errors.swapaxes(1, 2) if transposed else self._errors
        weights = self._within(radii, transposed).bound(np.ones(radii.shape))
        vector = np.where(critical, 1, raised(weights / weights[critical][:, None]))
        for _ in range(_SWEEPS):
            pulls = product(errors, vector)
            room = lowered(gaps - pulls[critical][:, None])
            vector = np.where(critical | ~(room > 0), vector, np.minimum(vector, raised(pulls / room)))
        return np.where(np.isfinite(weights), vector, np.inf), product(errors, vector)[critical]

    def growth(self, crossing: Crossing) -> Ball:
        """Re λ, or (|λ|² - 1)/2 for a map."""
        value = crossing.eigenvalue
        if self.is_map:
            value = Ball(*(part / 2 for part in value.times(Ball(value.centre.conj(), value.radius)).plus(-1)))
        return Ball(value.centre.real, value.radius)

    def speed(self, crossing: Crossing, changes: Ball) -> Ball:
        """The growth's derivative, from λ' = w B' v / w v."""
        critical = np.arange(self.values.shape[1]) == crossing.place[:, None]
        right, left = (Ball(1.0 * critical, np.where(critical, 0, bound)) for bound in (crossing.right, crossing.left))
        rate = left.at((slice(None), None)).applied(self._transformed(changes).applied(right)).at((slice(None), 0))
        overlap = raised((right.radius * left.radius).sum(axis=1), critical.shape[1])
        rate = rate.times(Ball(np.ones(len(critical)), np.where(overlap < 1 / 2, 2 * overlap, np.inf)))
        if self.is_map:
            rate = rate.times(Ball(crossing.eigenvalue.centre.conj(), crossing.eigenvalue.radius))
        return Ball(rate.centre.real, rate.radius)
