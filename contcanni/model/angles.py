"""States that are taken modulo a period."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from ..tolerances import SURE

Turn: TypeAlias = tuple[float, float]  # where it begins, and the period


def usual_turn(period: float) -> Turn:
    """Radians run from just above -π to π, and any other angle from 0."""
    return (-math.pi + 2 * SURE * period if math.isclose(period, math.tau) else 0.0), period


def into_turn(values: Array, low: float | Array, period: float | Array) -> Array:
    """A value that is below the turn only by its error stays, rather than move to the far end."""
    return values - period * np.floor((values - low) / period + SURE)


class Angles:
    """Those among the coordinates `names`. Each method takes one point or rows of them, and longer ones too."""

    def __init__(self, turns: Mapping[str, Turn], names: Sequence[str]) -> None:
        self.mask = np.array([name in turns for name in names], dtype=bool)
        self.index = np.flatnonzero(self.mask)
        self.low, self.period = np.array([turns[name] for name in names if name in turns]).reshape(-1, 2).T

    def __bool__(self) -> bool:
        return bool(self.index.size)

    def _with(self, z: Array, angles: Array) -> Array:
        z = np.array(z, dtype=float)
        z[..., self.index] = angles
        return z

    def wrapped(self, z: Array) -> Array:
        return self._with(z, into_turn(z[..., self.index], self.low, self.period)) if self else z

    def whole_turns(self, change: Array) -> Array:
        """The part of a change that comes back to the same point."""
        return self._with(np.zeros(change.shape), self.period * np.round(change[..., self.index] / self.period))

    def shortest(self, change: Array) -> Array:
        return change - self.whole_turns(change) if self else change

    def nearest(self, z: Array, to: Array) -> Array:
        """The copy of z that is nearest to another point."""
        return z - self.whole_turns(z - to) if self else z

    def copies(self, z: Array, rows: Array) -> Array:
        """Those of z that are nearest to any of the rows."""
        return np.unique(self.nearest(z, rows), axis=0) if self else z[None]

    def sized(self, z: Array) -> Array:
        """With a radian for each angle, whose own value says nothing of its size."""
        return self._with(z, self.period / math.tau) if self else z
