"""Stacks of real or complex matrices known to within a radius, with all rounding accounted for.

A sum of k products, in any order, is wrong by at most (k + 2) u sqrt(2) of the sum of their sizes (Higham, sections 3.1
and 3.6). Every radius is raised by several times that. What is unknown is NaN or infinite, and fails every test.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .guesses import inverse
from .intervals import ULP, Interval, around

_UNDERFLOW = 2.0**-500  # covers that of a product, and does not itself underflow in the next one
_LEAST_BOUND = 2.0**-400  # far above that, so that it decides no test
_REPAIRS = 3  # of entries so small, beside the others, that the inverse has only noise for them
_ROOM = 1.001  # by which a computed bound is raised, so that it passes its test in spite of rounding


def raised(size: Array, terms: int = 1) -> Array:
    """An upper bound on a sum of so many products of sizes, given its computed value."""
    return size * (1 + (2 * terms + 8) * ULP) + _UNDERFLOW


def lowered(size: Array) -> Array:
    return size - np.abs(size) * (8 * ULP) - _UNDERFLOW


class Ball(NamedTuple):
    centre: Array
    radius: Array

    @classmethod
    def of(cls, interval: Interval) -> "Ball":
        centre = np.minimum(np.maximum(interval.low / 2 + interval.high / 2, interval.low), interval.high)
        return cls(centre, np.maximum(interval.high - centre, centre - interval.low) * (1 + 2 * ULP))

    @classmethod
    def exact(cls, centre: Array) -> "Ball":
        return cls(centre, np.zeros(centre.shape))

    def at(self, index: Any) -> "Ball":
        return Ball(self.centre[index], self.radius[index])

    @property
    def interval(self) -> Interval:
        is_known = np.isfinite(self.centre + self.radius)
        return around(np.where(is_known, self.centre, 0), np.where(is_known, self.radius, np.inf))

    @property
    def size(self) -> Array:
        return raised(np.abs(self.centre) + self.radius)

    @property
    def least_size(self) -> Array:
        """Negative if it may be zero."""
        return lowered(lowered(np.abs(self.centre)) - self.radius)

    def __matmul__(self, other: "Ball") -> "Ball":
        terms, sizes = self.centre.shape[-1], np.abs(other.centre)
        radius = np.abs(self.centre) @ (other.radius + (terms + 2) * ULP * sizes)
        if self.radius.any():
            radius += self.radius @ (sizes + other.radius)
        return Ball(self.centre @ other.centre, raised(radius, terms))

    def applied(self, vectors: "Ball") -> "Ball":
        return (self @ vectors.at((..., None))).at((..., 0))

    def times(self, other: "Ball") -> "Ball":
        """Entry by entry."""
        return (self.at((..., None, None)) @ other.at((..., None, None))).at((..., 0, 0))

    def plus(self, number: Array | float) -> "Ball":
        centre = self.centre + number
        return Ball(centre, raised(self.radius + ULP * np.abs(centre)))


def product(matrices: Array, vectors: Array) -> Array:
    """An upper bound, where neither has a negative entry."""
    return raised((matrices @ vectors[..., None])[..., 0], vectors.shape[-1])


class Contraction:
    """A stack of matrices R without negative entries, and bounds on the solutions of x <= b + R x."""

    def __init__(self, matrices: Array) -> None:
        self.matrices = matrices
        self._resolvent = np.abs(inverse(np.eye(matrices.shape[-1]) - matrices))

    def bound(self, b: Array) -> Array:
        """An x > 0 with b + R x < x, which shows too that R's spectral radius is below 1; or infinity."""
        b = raised(b) + _LEAST_BOUND
        x = product(self._resolvent, b)
        x = product(self._resolvent, b + (_ROOM - 1) * x)
        for _ in range(_REPAIRS):
            image = raised(b + product(self.matrices, x))
            holds, is_short = (image < x).all(axis=-1, keepdims=True), image >= x
            if not is_short.any():
                break
            x = np.where(is_short, 2 * image, x)
        return np.where(holds, x, np.inf)

    @property
    def contracts(self) -> Array:
        return np.asarray(np.isfinite(self.bound(np.ones(self.matrices.shape[:-1]))).all(axis=-1))

    @property
    def rate(self) -> Array:
        """A rough spectral radius, from below, that no scaling changes. It only guides the search."""
        loops = self.matrices * self.matrices.swapaxes(-1, -2)
        return np.nan_to_num(np.sqrt(loops.sum(axis=-1).max(axis=-1, initial=0)), nan=np.inf, posinf=np.inf)
