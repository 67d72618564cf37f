"""Drawn branches as one chain of nodes, with a piece between each node and the next, and its subdivision."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Array
from .balls import inverse
from .equations import Equations
from .intervals import Interval, around

_FEW = 100
_NEWTON_STEPS = 5  # from a chord, which is within a few per cent of its arc


class Drawn(NamedTuple):
    rows: Array  # all the states, then the parameter
    unstable: Array
    is_closed: bool
    is_endless: bool  # it runs off to infinity


class State(IntEnum):
    PENDING = 0
    ARC = 1  # proved, by a box whose zeros are this piece alone
    JOINED = 2  # proved, as part of the neighbourhood of a junction
    FAILED = 3
    GAP = 4  # between two branches


@dataclass
class Chain:
    """Each array has a row for each node, or for the piece that starts there."""

    points: Array
    along: Array  # the coordinate in which a node is exact
    is_limit: Array  # an end of a branch, on a bound or an end of the range
    radii: Array  # of the box about a node that holds a zero; NaN until tried, and infinite if none is found
    branch: Array
    shown: Array  # the number of unstable eigenvalues that the diagram gives the piece
    state: Array
    low: Array  # the piece's box
    high: Array

    @classmethod
    def of(cls, equations: Equations, branches: Sequence[Drawn]) -> Self:
        points, lengths = np.vstack([branch.rows for branch in branches]), [len(branch.rows) for branch in branches]
        unstable, last = np.concatenate([branch.unstable for branch in branches]), np.cumsum(lengths) - 1
        is_last = np.isin(np.arange(len(points)), last)
        is_first = np.roll(is_last, 1)
        chords = np.where(is_last[:, None], points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points)
        moves = np.abs(chords) / equations.scale(points)
        exits = moves * ((points == equations.domain.low) | (points == equations.domain.high))
        is_limit = (is_first | is_last) & exits.any(axis=1)
        along = np.where(is_limit, exits.argmax(axis=1), moves.argmax(axis=1))
        for branch, end, length in zip(branches, last, lengths):
            if branch.is_closed:
                points[end], along[end] = points[end + 1 - length], along[end + 1 - length]
        return cls(
            *(points, along, is_limit, np.full(points.shape, np.nan), np.repeat(np.arange(len(branches)), lengths)),
            np.minimum(unstable, np.roll(unstable, -1)),
            np.where(is_last, State.GAP, State.PENDING),
            *np.zeros((2, *points.shape)),
        )

    @property
    def boxes(self) -> Interval:
        return Interval(self.low, self.high)

    def nodes(self, index: Array) -> Interval:
        return around(self.points[index], self.radii[index])

    def failures(self) -> Interval:
        """A modest number of boxes that cover the failed pieces."""
        failed = np.flatnonzero(self.state == State.FAILED)
        if not failed.size:
            return self.boxes.at(failed)
        is_first = (np.diff(failed, prepend=-2) > 1) | (np.arange(len(failed)) % (1 + len(failed) // _FEW) == 0)
        cuts = np.flatnonzero(is_first)
        return Interval(np.minimum.reduceat(self.low[failed], cuts), np.maximum.reduceat(self.high[failed], cuts))

    def divide(self, equations: Equations, pieces: Array, shares: Sequence[Array]) -> None:
        """Put new nodes on the curve, at these shares of each piece."""
        counts = np.ones(len(self.points), dtype=int)
        counts[pieces] += list(map(len, shares))
        parents = np.repeat(pieces, counts[pieces] - 1)
        starts, chords = self.points[parents], self.points[parents + 1] - self.points[parents]
        is_new = np.ones(counts.sum(), dtype=bool)
        is_new[np.cumsum(counts) - counts] = False
        for entry in fields(self):
            setattr(self, entry.name, np.repeat(getattr(self, entry.name), counts, axis=0))
        self.points[is_new] = _corrected(equations, starts + np.concatenate(shares)[:, None] * chords, chords)
        self.along[is_new] = (np.abs(chords) / equations.scale(starts)).argmax(axis=1)
        self.radii[is_new], self.is_limit[is_new] = np.nan, False


def _corrected(equations: Equations, guesses: Array, chords: Array) -> Array:
    """By Newton's method in floating point, across the chords. The nodes are proved afterwards."""
    system = equations.system
    kept = [*system.kernel.kept, -1]
    z, scale = guesses[:, kept], equations.scale(guesses)[:, kept]
    for _ in range(_NEWTON_STEPS):
        residual, jacobian = system.evaluate(z)
        matrix = np.concatenate((jacobian * scale[:, None], (chords[:, kept] / scale)[:, None]), axis=1)
        z = z - scale * np.nan_to_num((inverse(matrix)[:, :, :-1] @ residual[..., None])[..., 0])
    equations.work.solve(system.n, len(z), 2)
    return equations.whole(z)
