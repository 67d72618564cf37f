"""Showing that there are no other equilibria, by shrinking and dividing boxes until each is empty or accounted for.

A round passes f = 0 back through the graph, drops the boxes whose zeros lie on proved branches, applies the mean-value
form with and without a preconditioner (Hansen and Sengupta), and divides what is left.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..tolerances import ON_CURVE
from .arcs import Slices, directions
from .balls import Ball, inverse, raised
from .boxes import Geometry
from .equations import Equations
from .intervals import ULP, Interval, around, inside, invert, joined, meet, multiply, subtract
from .lanes import Lanes

_BATCH = 256  # with fewer boxes a round costs about the same, so they are divided further
_FIRST_ALARM = 2 * _BATCH
_MOST_BOXES = 20_000  # in one round; the rest wait, which bounds the memory
_FAR = 1e12  # times its typical size: what is not excluded before a state is so large stays open
_EVEN = 0.05  # the weight of a side's own width in the choice of cut, so that none is put off for ever


class Known(Protocol):
    lanes: Lanes
    covered: Interval  # boxes whose zeros are all drawn
    hopeless: Interval  # and those that are undecided already


class Exclusion:
    def __init__(self, equations: Equations, known: Known, geometry: Geometry, boxes: Interval) -> None:
        self.equations, self.known, self.geometry, self.boxes = equations, known, geometry, boxes
        self.abandoned = boxes.at(slice(0))

    @property
    def undecided(self) -> Interval:
        return joined(self.abandoned, self.boxes)

    def resume(self) -> None:
        """Take up the abandoned boxes again, when more is known."""
        self.boxes, self.abandoned = self.undecided, self.boxes.at(slice(0))

    def run(self, reserve: float) -> Iterator[Interval]:
        """Until only `reserve` of the work is left. Pauses whenever the boxes multiply, as they do on a missed arc."""
        work, each, alarm = self.equations.work, 0.0, _FIRST_ALARM
        while len(self.boxes.low) and work.left > reserve:
            count = min(len(self.boxes.low), _MOST_BOXES, max(_BATCH, int((work.left - reserve) / max(each, 1))))
            before, waiting = work.done, self.boxes.at(slice(count, None))
            boxes = self._round(self.boxes.at(slice(count)), len(waiting.low))
            self.boxes, each = joined(waiting, boxes), (work.done - before) / count
            if len(self.boxes.low) > alarm:
                alarm = 3 * len(self.boxes.low)
                yield self.boxes

    def _round(self, boxes: Interval, waiting: int) -> Interval:
        equations, known = self.equations, self.known
        boxes = equations.values.narrow(boxes, equations.work)
        boxes = boxes.at(~inside(boxes.at((slice(None), None)), joined(known.covered, known.hopeless)).any(axis=1))
        if not (count := len(boxes.low)):
            return boxes
        stretches = known.lanes.stretches(boxes)
        jacobian = equations.linearise(joined(boxes, stretches.hulls)).jacobian
        is_open = np.ones(count, dtype=bool)
        is_open[stretches.boxes] = ~Slices(jacobian.at(slice(count, None)), stretches.along).is_regular
        jacobian, ball = jacobian.at(slice(count)), Ball.of(boxes)
        is_smooth = np.isfinite(jacobian.size.sum(axis=(1, 2)) + ball.size.sum(axis=1))
        scores = self.geometry.widths(boxes)
        is_small = (scores < ON_CURVE).all(axis=1)
        if (tried := np.flatnonzero(is_smooth & is_open)).size:
            smaller = self._contract(ball.at(tried), jacobian.at(tried))
            boxes.low[tried], boxes.high[tried] = smaller = meet(smaller, boxes.at(tried))
            scores[tried] = _smear(jacobian.size[tried], smaller, self.geometry.widths(smaller))
        equations.work.solve(equations.n, count, 6)
        is_open &= (boxes.low <= boxes.high).all(axis=1)
        is_far = (np.maximum(boxes.low, -boxes.high) > _FAR * self.geometry.units)[:, :-1].any(axis=1)
        self.abandoned = joined(self.abandoned, boxes.at(is_open & (is_small | is_far)))
        is_open &= ~(is_small | is_far)
        times = max(1, int(np.log2(_BATCH / max(is_open.sum() + waiting, 1))))
        return self.geometry.halved(boxes.at(is_open), scores[is_open], times)

    def _contract(self, boxes: Ball, jacobian: Ball) -> Interval:
        count, n, width = jacobian.centre.shape
        # The side that is left out is the one along which the zeros would cross the box soonest.
        along = np.abs(directions(jacobian.centre, boxes.radius + ULP * self.geometry.units)).argmax(axis=1)
        others = np.arange(n) + (np.arange(n) >= along[:, None])
        preconditioner = np.nan_to_num(inverse(np.take_along_axis(jacobian.centre, others[:, None, :], axis=2)))
        weights = Ball.exact(np.concatenate((preconditioner, np.broadcast_to(np.eye(n), (count, n, n))), axis=1))
        slopes, values = weights @ jacobian, weights.applied(self.equations.residual(boxes.centre))
        # Each row is solved for each unknown whose slope has a sign.
        terms = raised(slopes.size * boxes.radius[:, None, :])
        rest = raised(raised(terms.sum(axis=2) + values.radius, width)[..., None] - terms)
        moves = multiply(around(values.centre[..., None], rest), invert(around(*slopes)))
        is_usable = (slopes.least_size > 0) & np.isfinite(rest + values.centre[..., None])
        moves = Interval(
            np.where(is_usable, moves.low, -np.inf).max(axis=1), np.where(is_usable, moves.high, np.inf).min(axis=1)
        )
        return subtract(Interval(boxes.centre, boxes.centre), moves)


def _smear(slopes: Array, boxes: Interval, widths: Array) -> Array:
    """Each side's share in the spread of the equations over the box."""
    spreads = slopes * (boxes.high - boxes.low)[:, None, :]
    shares = np.nan_to_num(spreads / spreads.sum(axis=2, keepdims=True)).sum(axis=1)
    return np.asarray((shares + _EVEN) * np.sqrt(widths))
