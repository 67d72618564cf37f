"""Finding the steps which show that there are no other equilibria, and noting those that the checker must repeat.

A round narrows each box, closes those whose zeros lie on proved branches, contracts the rest and cuts them.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from ..checker.balls import Ball
from ..checker.intervals import ULP, Interval, inside_any, is_finite, joined, overlap
from ..checker.partition import contracted, halves, lie_on_runs
from ..tolerances import ON_CURVE
from .boxes import Geometry
from .equations import CountedEquations
from .fitting import directions
from .proved import Proved
from .work import most_at_once

_BATCH = 256  # with fewer boxes a round costs about the same, so they are divided further
_FOR_OUTSIDE = 0.25  # of the work that is left at the start
_FIRST_ALARM = 2 * _BATCH
_FAR = 1e12  # times its typical size: what is not excluded before a state is so large stays open
_EVEN = 0.05  # the weight of a side's own width in the choice of cut, so that none is put off for ever
_WORTH_CHECKING = 0.9  # a step that leaves more than this share of every side is not taken


class Exclusion:
    """`boxes` are still open, and `numbers` are the checker's for them. Those that `are_abandoned` get no more work.

    The first cuts part the finite box `near` from the rest of the space.
    """

    def __init__(self, equations: CountedEquations, known: Proved, geometry: Geometry, near: Interval) -> None:
        self.equations, self.known, self.geometry = equations, known, geometry
        self._steps: list[dict[str, Any]] = []
        self._births = [equations.domain.at(None)]  # each box as it was when it got its number
        self.boxes, self.numbers, self._made = equations.domain.at(None), np.zeros(1, dtype=int), 1
        self.are_abandoned, self._alarm = np.zeros(1, dtype=bool), _FIRST_ALARM
        self.near, self._left_for_outside = near, _FOR_OUTSIDE * equations.work.left
        boxes, numbers = self._taken(np.zeros(1, dtype=int))
        for side, ends in enumerate(zip(*near)):
            for kept, end in zip((1, 0), ends):
                if boxes.low[0, side] < end < boxes.high[0, side]:
                    boxes, numbers = self._cut(boxes, numbers, np.array([side]), np.array([end]))
                    self._keep(boxes.at([1 - kept]), numbers[[1 - kept]])
                    boxes, numbers = boxes.at([kept]), numbers[[kept]]
        self._keep(boxes, numbers)

    def is_wanted(self, claimed: Interval) -> Array:
        """Boxes outside the one that is claimed get only a share of the work."""
        return overlap(self.boxes, claimed) | (self._left_for_outside > 0)

    def run(self, claimed: Interval) -> bool:
        """Whether it has only paused, as it does whenever the boxes multiply: they may lie on a missed arc."""
        work, each = self.equations.work, 0.0
        while (rows := np.flatnonzero(self.is_wanted(claimed) & ~self.are_abandoned)).size and work.left > 0:
            if len(rows) > self._alarm:
                self._alarm = 3 * len(rows)
                return True
            count = min(len(rows), most_at_once(self.equations.n), max(_BATCH, int(work.left / max(each, 1))))
            before, (boxes, numbers) = work.done, self._taken(rows[:count])
            outside = (~overlap(boxes, claimed)).sum()
            self._round(boxes, numbers, len(rows) - count)
            each = (work.done - before) / count
            self._left_for_outside -= each * outside
        return False

    def steps(self, claimed: Interval, undecided: Interval) -> list[dict[str, Any]]:
        """For the certificate. Those that the claim does not need are left out, and the boxes are numbered anew."""
        is_needed = np.concatenate([overlap(birth, claimed) & ~inside_any(birth, undecided) for birth in self._births])
        steps, renamed, made, kept = [], np.zeros(self._made, dtype=int), 1, 1
        for step in self._steps:
            numbers = step["boxes"]
            rows = np.flatnonzero(is_needed[numbers])
            if step["do"] == "cut":
                renamed[made + rows] = kept + np.arange(len(rows))
                made, kept = made + len(numbers), kept + len(rows)
            entries = {key: entry[..., rows] for key, entry in step.items() if key != "do"}
            steps += [step | entries | {"boxes": renamed[numbers[rows]]}] if rows.size else []
        return steps

    def _taken(self, rows: Array) -> tuple[Interval, Array]:
        taken, rest = (self.boxes.at(rows), self.numbers[rows]), np.delete(np.arange(len(self.numbers)), rows)
        self.boxes, self.numbers, self.are_abandoned = self.boxes.at(rest), self.numbers[rest], self.are_abandoned[rest]
        return taken

    def _keep(self, boxes: Interval, numbers: Array, are_abandoned: bool = False) -> None:
        self.boxes, self.numbers = joined(self.boxes, boxes), np.append(self.numbers, numbers)
        self.are_abandoned = np.append(self.are_abandoned, np.full(len(numbers), are_abandoned))

    def _note(self, do: str, numbers: Array, **entries: Array) -> None:
        if len(numbers):
            self._steps.append({"do": do, "boxes": numbers, **entries})

    def _cut(self, boxes: Interval, numbers: Array, sides: Array, values: Array) -> tuple[Interval, Array]:
        self._note("cut", numbers, sides=sides, at=values)
        uppers, self._made = self._made + np.arange(len(numbers)), self._made + len(numbers)
        lower, upper = halves(boxes, sides, values)
        self._births.append(upper)
        return joined(lower, upper), np.append(numbers, uppers)

    def _is_gain(self, boxes: Interval, smaller: Interval) -> Array:
        is_shorter = self.geometry.widths(smaller) < _WORTH_CHECKING * self.geometry.widths(boxes)
        has_end = (np.isfinite(smaller) & ~np.isfinite(boxes)).any(axis=0)
        return np.asarray((is_shorter | has_end | (smaller.low > smaller.high)).any(axis=1))

    def is_open(self, boxes: Interval) -> Array:
        is_known = inside_any(boxes, joined(self.known.covered, self.known.hopeless))
        return np.asarray((boxes.low <= boxes.high).all(axis=1) & ~is_known)

    def _round(self, boxes: Interval, numbers: Array, waiting: int) -> None:
        equations, lanes = self.equations, self.known.lanes
        narrowed = equations.values.narrow(boxes)
        self._note("narrow", numbers[is_gain := self._is_gain(boxes, narrowed)])
        boxes.put(is_gain, narrowed.at(is_gain))
        is_open = self.is_open(boxes)
        boxes, numbers = boxes.at(is_open), numbers[is_open]
        rows, runs = lanes.runs(boxes)
        if rows.size:
            is_drawn = lie_on_runs(equations, boxes.at(rows), lanes.nodes, lanes.extents, runs)
            self._note("run", numbers[rows[is_drawn]], nodes=runs[:2, is_drawn], along=runs[2, is_drawn])
            rest = np.delete(np.arange(len(numbers)), rows[is_drawn])
            boxes, numbers = boxes.at(rest), numbers[rest]
        equations.work.solve(equations.n, is_open.sum(), 6)
        is_small, scores = (self.geometry.widths(boxes) < ON_CURVE).all(axis=1), self._contract(boxes, numbers)
        is_far = (np.maximum(boxes.low, -boxes.high) > _FAR * self.geometry.units)[:, :-1].any(axis=1)
        is_open, is_lost = self.is_open(boxes), is_small | is_far
        self._keep(boxes.at(is_open & is_lost), numbers[is_open & is_lost], are_abandoned=True)
        is_open &= ~is_lost
        boxes, numbers, scores = boxes.at(is_open), numbers[is_open], scores[is_open]
        for _ in range(max(1, int(np.log2(_BATCH / max(len(numbers) + waiting, 1))))):
            sides, each = scores.argmax(axis=1), np.arange(len(numbers))
            boxes, numbers = self._cut(boxes, numbers, sides, self.geometry.middles(boxes)[each, sides])
            scores[each, sides] /= 2
            scores = np.tile(scores, (2, 1))
        self._keep(boxes, numbers)

    def _contract(self, boxes: Interval, numbers: Array) -> Array:
        """In place. Gives a score to each side, of which the highest is the best to cut."""
        scores = self.geometry.widths(boxes)
        if not (rows := np.flatnonzero(is_finite(boxes))).size:
            return scores
        jacobian = self.equations.linearise(boxes.at(rows)).jacobian
        is_smooth = np.isfinite(jacobian.size).all(axis=(1, 2))
        if not (rows := rows[is_smooth]).size:
            return scores
        jacobian, chosen = jacobian.at(is_smooth), boxes.at(rows)
        # The side that is left out is the one along which the zeros would cross the box soonest.
        along = np.abs(directions(jacobian.centre, Ball.of(chosen).radius + ULP * self.geometry.units)).argmax(axis=1)
        smaller = contracted(self.equations, chosen, jacobian, along)
        is_gain = self._is_gain(chosen, smaller)
        self._note("contract", numbers[rows[is_gain]], along=along[is_gain])
        boxes.put(rows[is_gain], smaller.at(is_gain))
        scores[rows] = _smear(jacobian.size, boxes.at(rows), self.geometry.widths(boxes.at(rows)))
        return scores


def _smear(slopes: Array, boxes: Interval, widths: Array) -> Array:
    """Each side's share in the spread of the equations over the box."""
    spreads = slopes * (boxes.high - boxes.low)[:, None, :]
    shares = np.nan_to_num(spreads / spreads.sum(axis=2, keepdims=True)).sum(axis=1)
    return np.asarray((shares + _EVEN) * np.sqrt(widths))
