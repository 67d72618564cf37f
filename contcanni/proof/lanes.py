"""Finding the run of proved links that passes a box and spans it in one coordinate, as `lie_on_runs` needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..checker.drawing import tour_of
from ..checker.intervals import Interval, joined, overlap, where
from ..checker.partition import hulls_of_runs
from .chain import Chain, Drawn, State
from .equations import CountedEquations

_STEEPEST = 1e-3  # the least share of its scaled length that a link moves along a lane, except at a limit


class Lane(NamedTuple):
    """Consecutive links along which one coordinate rises, or falls."""

    along: int
    places: Array  # of its nodes in the tour, in the order of that coordinate
    nodes: Interval  # of that coordinate
    extent: Interval
    slopes: Array


class Lanes:
    """`nodes`, `extents` and `tubes` are in the order of the checker's tour."""

    def __init__(self, equations: CountedEquations) -> None:
        self.equations, self.lanes = equations, list[Lane]()
        self.nodes = self.extents = self.tubes = Interval(*np.zeros((2, 0, equations.n + 1)))

    def add(self, chain: Chain, branches: Sequence[Drawn]) -> None:
        lengths = np.diff(np.flatnonzero(chain.state == State.GAP), prepend=-1)
        tour, start = tour_of(lengths.tolist(), [branch.is_closed for branch in branches]), len(self.nodes.low)
        is_arc, nowhere = chain.state[tour] == State.ARC, Interval(*np.array([np.inf, -np.inf]))
        self.nodes = joined(self.nodes, chain.nodes.at(tour))
        self.extents = joined(self.extents, where(is_arc, chain.extents.at(tour)))
        self.tubes = joined(self.tubes, where(is_arc, chain.tubes.at(tour), nowhere))
        chords = np.diff(chain.centres[tour], axis=0) / self.equations.scale(chain.centres[tour[:-1]])
        slopes = np.abs(chords) / np.abs(chords).max(axis=1, keepdims=True)
        is_limit = chain.is_limit[tour[:-1]] | chain.is_limit[tour[1:]]
        for along in range(chords.shape[1]):
            signs = np.sign(chords[:, along]) * (is_arc[:-1] & (slopes[:, along] > _STEEPEST * ~is_limit))
            for run in np.split(np.arange(len(signs)), np.flatnonzero(np.diff(signs)) + 1):
                if signs[run[0]]:
                    self._add_lane(along, start + run, slopes[run, along], int(signs[run[0]]))

    def _add_lane(self, along: int, links: Array, slopes: Array, sign: int) -> None:
        places = np.append(links, links[-1] + 1)[::sign]
        nodes, tubes = self.nodes.at((places, along)), self.tubes.at(links)
        if (np.diff(nodes, axis=1) > 0).all():
            extent = Interval(tubes.low.min(axis=0), tubes.high.max(axis=0))
            self.lanes.append(Lane(along, places, nodes, extent, slopes[::sign]))

    def runs(self, boxes: Interval) -> tuple[Array, Array]:
        """The boxes that a lane spans and comes near, and for each the run of the lane that is least steep there."""
        count = len(boxes.low)
        best, runs = np.zeros(count), np.zeros((3, count), dtype=int)
        for lane in self.lanes:
            low, high = boxes.at((slice(None), lane.along))
            is_spanned = (low >= lane.nodes.high[0]) & (high <= lane.nodes.low[-1])
            if not (near := np.flatnonzero(is_spanned & overlap(boxes, lane.extent))).size:
                continue
            first = (np.searchsorted(lane.nodes.high, low[near], "right") - 1).clip(max=len(lane.slopes) - 1)
            last = np.maximum(np.searchsorted(lane.nodes.low, high[near]), first + 1)
            ends = np.sort(lane.places[[first, last]], axis=0)
            is_passed = overlap(boxes.at(near), hulls_of_runs(self.tubes, *ends))
            slopes = np.minimum(lane.slopes[first], lane.slopes[last - 1]) * is_passed
            is_better = slopes > best[near]
            better = near[is_better]
            best[better], runs[:2, better], runs[2, better] = slopes[is_better], ends[:, is_better], lane.along
        self.equations.work.evaluate(2 * len(self.lanes), len(self.lanes), count)
        found = np.flatnonzero(best)
        return found, runs[:, found]
