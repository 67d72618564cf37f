"""That there are no other zeros. Each zero stays in some open box until a step shows that it is drawn.

At first the only box, number 0, is all that the bounds and the range allow. A step names boxes by their numbers, and
cuts them, shrinks them without losing a zero, or closes them. What is open after the last step is undecided.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from .arcs import Slices
from .balls import Ball, raised
from .entries import Refused, indices, numbers
from .equations import Equations
from .guesses import inverse
from .intervals import Interval, around, hull, inside_any, invert, is_finite, meet, multiply, overlap, subtract


def halves(boxes: Interval, sides: Array, values: Array) -> tuple[Interval, Interval]:
    is_cut, values = np.arange(boxes.low.shape[1]) == sides[:, None], values[:, None]
    lower = Interval(boxes.low, np.where(is_cut, np.minimum(boxes.high, values), boxes.high))
    return lower, Interval(np.where(is_cut, np.maximum(boxes.low, values), boxes.low), boxes.high)


def contracted(equations: Equations, boxes: Interval, jacobian: Ball, along: Array) -> Interval:
    """By the mean-value form, W f(c) + W J (z - c) = 0, solved in each row for each unknown (Hansen and Sengupta).

    W is the identity, and also nearly the inverse of J without its column `along`.
    """
    ball, (count, n, width) = Ball.of(boxes), jacobian.centre.shape
    others = np.arange(n) + (np.arange(n) >= along[:, None])
    preconditioner = np.nan_to_num(inverse(np.take_along_axis(jacobian.centre, others[:, None, :], axis=2)))
    weights = Ball.exact(np.concatenate((preconditioner, np.broadcast_to(np.eye(n), (count, n, n))), axis=1))
    slopes, values = weights @ jacobian, weights.applied(equations.residual(ball.centre))
    terms = raised(slopes.size * ball.radius[:, None, :])
    rest = raised(raised(terms.sum(axis=2) + values.radius, width)[..., None] - terms)
    moves = multiply(around(values.centre[..., None], rest), invert(around(*slopes)))
    is_usable = (slopes.least_size > 0) & np.isfinite(rest + values.centre[..., None])
    lows, highs = np.where(is_usable, moves.low, -np.inf), np.where(is_usable, moves.high, np.inf)
    moves = Interval(lows.max(axis=1), highs.min(axis=1))
    return meet(boxes, subtract(Interval(ball.centre, ball.centre), moves))


def hulls_of_runs(extents: Interval, first: Array, last: Array) -> Interval:
    """Of the extents from each `first` up to, but not including, its `last`."""
    order = np.argsort(first)  # `reduceat` also works through the gaps between them
    cuts, back = np.column_stack((first, last))[order].ravel(), np.argsort(order)
    low, high = np.minimum.reduceat(extents.low, cuts), np.maximum.reduceat(extents.high, cuts)
    return Interval(low[::2][back], high[::2][back])


def lie_on_runs(equations: Equations, boxes: Interval, nodes: Interval, extents: Interval, runs: Array) -> Array:
    """Whether all zeros of each box lie on a run of links. `runs` are rows: the first node, the last, a coordinate.

    They do if the run spans the box in that coordinate, and the Jacobian in the others is regular on the hull of both.
    """
    (first, last, along), each = runs, np.arange(len(boxes.low))
    least = np.minimum(nodes.high[first, along], nodes.high[last, along])
    most = np.maximum(nodes.low[first, along], nodes.low[last, along])
    spans = (first < last) & (least <= boxes.low[each, along]) & (boxes.high[each, along] <= most)
    stretches = hulls_of_runs(extents, first, last)
    slices = Slices(equations.linearise(hull(boxes, stretches)).jacobian, along)
    return np.asarray(spans & is_finite(stretches) & slices.contraction.contracts)


def left_open(
    equations: Equations,
    steps: Sequence[Mapping[str, Any]],
    claimed: Interval,
    tour: tuple[Interval, Interval],
    drawn: Interval,
    undecided: Interval,
) -> Interval:
    """The parts of the box `claimed` that may hold zeros off the links of the `tour` and off the boxes `drawn`.

    No step is taken on a box that lies within one of the `undecided`.
    """
    width, count = equations.n + 1, 1 + sum(len(step["boxes"]) for step in steps if step["do"] == "cut")
    table = Interval(np.tile(equations.domain.low, (count, 1)), np.tile(equations.domain.high, (count, 1)))
    is_open, made = np.arange(count) == 0, 1
    for step in steps:
        chosen = indices(step["boxes"], made, None)
        boxes = table.at(chosen)
        is_wanted = is_open[chosen] & overlap(boxes, claimed) & ~inside_any(boxes, undecided)
        rows, new = np.flatnonzero(is_wanted), made + np.arange(len(chosen))
        made += len(chosen) * (step["do"] == "cut")
        if not rows.size:
            continue
        boxes, size, chosen = boxes.at(rows), len(chosen), chosen[rows]
        match step["do"]:
            case "cut":
                boxes, upper = halves(boxes, indices(step["sides"], width, size)[rows], numbers(step["at"], size)[rows])
                table.put(new[rows], upper)
                is_open[new[rows]] = (upper.low <= upper.high).all(axis=1)
            case "narrow":
                boxes = equations.values.narrow(boxes)
            case "contract":
                along = indices(step["along"], width, size)[rows]
                boxes = contracted(equations, boxes, equations.linearise(boxes).jacobian, along)
            case "run":
                runs = np.vstack(
                    (indices(step["nodes"], len(tour[0].low), 2, size), indices(step["along"], width, size))
                )
                is_open[chosen[lie_on_runs(equations, boxes, *tour, runs[:, rows])]] = False
            case _:
                raise Refused("a step is of no known kind")
        # Of a box that is named twice, one result is kept whole.
        chosen, kept = np.unique(chosen, return_index=True)
        table.put(chosen, boxes.at(kept))
        is_open[chosen] &= (boxes.low[kept] <= boxes.high[kept]).all(axis=1)
    boxes = meet(table.at(is_open), claimed)
    return boxes.at((boxes.low <= boxes.high).all(axis=1) & ~inside_any(boxes, drawn))
