"""Drawn branches as one chain of nodes, with a link between each node and the next, and its subdivision."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..checker.guesses import inverse
from ..checker.intervals import Interval, is_finite, where
from ..checker.links import IN_STAR, UNPROVED
from ..continuation.outcomes import End
from ..tolerances import NOISE, SURE
from .equations import CountedEquations
from .points import Enclosed

_FEW = 100
_NEWTON_STEPS = 5  # from a chord, which is within a few per cent of its arc


class Drawn(NamedTuple):
    rows: Array  # all the states, then the parameter
    unstable: Array
    ends: tuple[str, str]

    @property
    def is_closed(self) -> bool:
        return End.CLOSED.code in self.ends

    @property
    def is_endless(self) -> bool:
        return End.INFINITY.code in self.ends


class State(IntEnum):
    PENDING = 0
    ARC = 1  # proved, and so short that its surroundings are regular
    JOINED = 2  # proved, as part of a junction's ray
    FAILED = 3
    GAP = 4  # between two branches


@dataclass
class Chain:
    """Each array has a row for each node, or for the link that starts there."""

    centres: Array
    rows: Array  # how many of the diagram's rows have this node
    at_star: Array  # the star whose point it is, or -1
    is_limit: Array  # an end of a branch, on a bound or an end of the range
    node_along: Array
    node_room: Array
    node_low: Array  # NaN until the node has been tried
    node_high: Array
    shown: Array  # the number of unstable eigenvalues that the diagram gives the link
    state: Array
    link_along: Array
    link_room: Array
    low: Array  # the link's extent, or the surroundings of one that failed
    high: Array
    tube_low: Array  # a box in which the link's branch is the only one
    tube_high: Array

    @classmethod
    def of(cls, equations: CountedEquations, branches: Sequence[Drawn], stars: Sequence[Enclosed]) -> Self:
        return cls.joined([cls._of_branch(equations, branch, stars) for branch in branches])

    @classmethod
    def joined(cls, chains: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(chain, entry.name) for chain in chains]) for entry in fields(cls)))

    @classmethod
    def _of_branch(cls, equations: CountedEquations, branch: Drawn, stars: Sequence[Enclosed]) -> Self:
        at_star = _stars_at(equations, branch.rows, stars)
        is_own = np.append(True, (at_star[1:] < 0) | (at_star[1:] != at_star[:-1]))
        is_own[-1] |= is_own.sum() < 2
        rows_of_star = np.flatnonzero(is_own)
        centres, at_star, count = branch.rows[rows_of_star], at_star[rows_of_star], len(rows_of_star)
        centres[at_star >= 0] = np.reshape([stars[k].centre for k in at_star if k >= 0], (-1, equations.n + 1))
        moves = np.abs(np.diff(centres, axis=0))[[*range(count - 1), -1]] / equations.scale(centres)
        along, is_limit = moves.argmax(axis=1), np.zeros(count, dtype=bool)
        for end, code in zip((0, -1), branch.ends):
            if at_star[end] < 0 and (limit := _limit(equations, centres[end], moves[end], code)):
                along[end], is_limit[end] = limit[0], True
                centres[end, along[end]] = limit[1]
        if branch.is_closed:
            centres[-1], along[-1], at_star[-1] = centres[0], along[0], at_star[0]
        unknown = np.full(centres.shape, np.nan)
        rows, node_along = np.diff(rows_of_star, append=len(is_own)), np.where(at_star < 0, along, IN_STAR)
        counts = np.append(np.minimum(branch.unstable[rows_of_star[1:] - 1], branch.unstable[rows_of_star[1:]]), 0)
        states = np.array([State.PENDING] * (count - 1) + [State.GAP])
        of_nodes = centres, rows, at_star, is_limit, node_along, 0 * centres, unknown, unknown
        return cls(*of_nodes, counts, states, np.full(count, UNPROVED), 0 * centres, unknown, unknown, unknown, unknown)

    @property
    def nodes(self) -> Interval:
        return Interval(self.node_low, self.node_high)

    @property
    def extents(self) -> Interval:
        return Interval(self.low, self.high)

    @property
    def proved_extents(self) -> Interval:
        return where(self.link_along != UNPROVED, self.extents)

    @property
    def tubes(self) -> Interval:
        return Interval(self.tube_low, self.tube_high)

    def pruned(self) -> Self:
        """Without the nodes between two failed links, unless a row has them."""
        kept = (self.rows > 0) | (self.state != State.FAILED) | np.roll(self.state != State.FAILED, 1)
        return type(self)(*(getattr(self, entry.name)[kept] for entry in fields(self)))

    def entry(self) -> dict[str, Array]:
        """For the certificate."""
        return {
            "centres": self.centres,
            "rows": np.repeat(np.arange(len(self.rows)), self.rows),
            "node_along": np.where(is_finite(self.nodes), self.node_along, UNPROVED),
            "node_room": self.node_room,
            "link_along": self.link_along,
            "link_room": self.link_room,
        }

    def failures(self) -> Interval:
        """A modest number of boxes that cover the failed links."""
        failed = np.flatnonzero(self.state == State.FAILED)
        if not failed.size:
            return self.extents.at(failed)
        is_first = (np.diff(failed, prepend=-2) > 1) | (np.arange(len(failed)) % (1 + len(failed) // _FEW) == 0)
        cuts = np.flatnonzero(is_first)
        return Interval(np.minimum.reduceat(self.low[failed], cuts), np.maximum.reduceat(self.high[failed], cuts))

    def divide(self, equations: CountedEquations, links: Array, shares: Sequence[Array]) -> None:
        """Put new nodes on the curve, at these shares of each link."""
        counts = np.ones(len(self.centres), dtype=int)
        counts[links] += list(map(len, shares))
        parents = np.repeat(links, counts[links] - 1)
        starts, chords = self.centres[parents], self.centres[parents + 1] - self.centres[parents]
        is_new = np.ones(counts.sum(), dtype=bool)
        is_new[np.cumsum(counts) - counts] = False
        for entry in fields(self):
            setattr(self, entry.name, np.repeat(getattr(self, entry.name), counts, axis=0))
        self.centres[is_new] = corrected(equations, starts + np.concatenate(shares)[:, None] * chords, chords)
        self.node_along[is_new] = (np.abs(chords) / equations.scale(starts)).argmax(axis=1)
        self.node_low[is_new], self.is_limit[is_new], self.rows[is_new], self.at_star[is_new] = np.nan, False, 0, -1


def _stars_at(equations: CountedEquations, rows: Array, stars: Sequence[Enclosed]) -> Array:
    """The star whose point each row is, or -1. Of neighbours that are all near one, it is the nearest."""
    gaps = [np.abs((rows - star.centre) / equations.scale(star.centre)).max(axis=1) for star in stars]
    for gap in gaps:
        beside = np.minimum(np.append(gap[1:], np.inf), np.append(np.inf, gap[:-1]))
        gap[gap > np.maximum(beside, NOISE)] = np.inf
    return np.asarray(np.argmin([np.full(len(rows), SURE), *gaps], axis=0) - 1)


def _limit(equations: CountedEquations, z: Array, moves: Array, code: str) -> tuple[int, float] | None:
    """The coordinate by which a branch leaves the bounds or the range at its end z, and the value there.

    At a corner a state comes first, since an arc may run on past the range but not past a bound.
    """
    levels = equations.levels(z)
    exits = np.where((levels == equations.domain.low) | (levels == equations.domain.high), moves, 0)
    is_corner = code == End.BOUND.code or (exits[:-1] > 0) & (z == levels)[:-1]
    states = exits[:-1] * is_corner
    along = int(states.argmax()) if states.max() > SURE * moves.max() else -1
    return (along % len(z), float(levels[along])) if exits[along] else None


def corrected(equations: CountedEquations, guesses: Array, chords: Array) -> Array:
    """By Newton's method in floating point, across the chords. The nodes are proved afterwards."""
    system = equations.system
    kept = [*system.kernel.kept, -1]
    z, scale = guesses[:, kept], equations.scale(guesses)[:, kept]
    for _ in range(_NEWTON_STEPS):
        residual, jacobian = system.evaluate(z)
        matrix = np.concatenate((jacobian * scale[:, None], (chords[:, kept] / scale)[:, None]), axis=1)
        z = z - scale * np.nan_to_num((inverse(matrix)[:, :, :-1] @ residual[..., None])[..., 0])
    equations.work.solve(system.n, len(z), 2)
    points = equations.whole(z)
    is_exact = (chords == 0) & (equations.levels(guesses, 0) == guesses)  # on a face
    return np.where(is_exact | ~np.isfinite(points).all(axis=1, keepdims=True), guesses, points)
