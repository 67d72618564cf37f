"""Finding the stretch of a proved branch that passes a box.

If the stretch spans the box in one coordinate, and the Jacobian in the others is regular on the hull of both, then
every zero in the box lies on the stretch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .chain import Chain, Drawn, State
from .equations import Equations
from .intervals import Interval, hull, joined, overlap

_STEEPEST = 1e-3  # the least share of its scaled length that a piece moves along a lane, except at a limit


class Lane(NamedTuple):
    """Consecutive pieces along which one coordinate rises."""

    along: int
    pieces: Array
    nodes: Interval  # of that coordinate
    extent: Interval
    slopes: Array


class Stretches(NamedTuple):
    boxes: Array  # the indices of those that have one
    hulls: Interval
    along: Array


class Lanes:
    def __init__(self, equations: Equations) -> None:
        self.equations, self.lanes = equations, list[Lane]()
        self.boxes = Interval(*np.zeros((2, 0, equations.n + 1)))

    def add(self, chain: Chain, branches: Sequence[Drawn]) -> None:
        for number, branch in enumerate(branches):
            pieces = np.flatnonzero(chain.branch == number)[:-1]
            pieces = np.tile(pieces, 2) if branch.is_closed else pieces  # so that a lane can pass the seam
            chords = (chain.points[pieces + 1] - chain.points[pieces]) / self.equations.scale(chain.points[pieces])
            slopes = np.abs(chords) / np.abs(chords).max(axis=1, keepdims=True)
            is_limit = chain.is_limit[pieces] | chain.is_limit[pieces + 1]
            for along in range(chords.shape[1]):
                is_usable = (chain.state[pieces] == State.ARC) & (slopes[:, along] > _STEEPEST * ~is_limit)
                signs = np.sign(chords[:, along]) * is_usable
                for run in np.split(np.arange(len(pieces)), np.flatnonzero(np.diff(signs)) + 1):
                    if run.size and signs[run[0]]:
                        self._add_lane(chain, along, pieces[run], slopes[run, along], int(signs[run[0]]))
        is_arc = chain.state[:, None] == State.ARC
        self.boxes = joined(self.boxes, Interval(*(np.where(is_arc, end, np.nan) for end in chain.boxes)))

    def _add_lane(self, chain: Chain, along: int, pieces: Array, slopes: Array, sign: int) -> None:
        nodes = chain.nodes(np.append(pieces, pieces[-1] + 1)[::sign]).at((slice(None), along))
        extent = Interval(chain.low[pieces].min(axis=0), chain.high[pieces].max(axis=0))
        if (np.diff(nodes, axis=1) > 0).all():
            self.lanes.append(Lane(along, pieces[::sign] + len(self.boxes.low), nodes, extent, slopes[::sign]))

    def stretches(self, boxes: Interval) -> Stretches:
        """Of the lanes that span a box and come near it, the one that is least steep there."""
        count = len(boxes.low)
        best, along, hulls = np.zeros(count), np.zeros(count, dtype=int), Interval(*np.zeros((2, *boxes.low.shape)))
        for lane in self.lanes:
            spanned = (boxes.low[:, lane.along] >= lane.nodes.high[0]) & (
                boxes.high[:, lane.along] <= lane.nodes.low[-1]
            )
            if not (near := np.flatnonzero(spanned & overlap(boxes, lane.extent))).size:
                continue
            own = boxes.at(near)
            first = (np.searchsorted(lane.nodes.high, own.low[:, lane.along], "right") - 1).clip(
                max=len(lane.pieces) - 1
            )
            last = np.maximum(np.searchsorted(lane.nodes.low, own.high[:, lane.along]), first + 1)
            stretch = _hulls(self.boxes.at(lane.pieces), first, last)
            slopes = np.minimum(lane.slopes[first], lane.slopes[last - 1]) * overlap(own, stretch)
            is_better = slopes > best[near]
            better = near[is_better]
            best[better], along[better] = slopes[is_better], lane.along
            hulls.low[better], hulls.high[better] = hull(own, stretch).at(is_better)
        self.equations.work.evaluate(2 * len(self.lanes), len(self.lanes), count)
        found = np.flatnonzero(best)
        return Stretches(found, hulls.at(found), along[found])


def _hulls(boxes: Interval, first: Array, last: Array) -> Interval:
    """Of the boxes from each `first` up to its `last`."""
    order = np.argsort(first)  # `reduceat` also works through the gaps between them
    cuts, back = np.column_stack((first, last))[order].ravel(), np.argsort(order)
    ends = zip((np.minimum, np.maximum), boxes)
    return Interval(*(extreme.reduceat(np.vstack((end, end[-1:])), cuts)[::2][back] for extreme, end in ends))
