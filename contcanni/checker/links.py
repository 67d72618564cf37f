"""A branch is a chain of nodes, each a small box that holds one zero, and of links, the arcs between those zeros.

A link is proved in a box of its own, a tube, or as part of a star's ray. What is not proved is the whole space.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .arcs import Arcs, enclose
from .balls import Ball, lowered, raised
from .equations import Equations
from .intervals import Interval, add, around, hull, inside, is_finite, meet, multiply, subtract, where
from .stars import Star

# In place of the coordinate along which a node is exact or a tube runs: it belongs to a star, or nothing is claimed.
IN_STAR, UNPROVED = -1, -2


class Links(NamedTuple):
    extents: Interval  # each holds an arc of zeros from the first node to the second, and lies within the bounds
    unstable: Array  # the number of such eigenvalues all along it, apart from a star's point; -1 if not known


def everywhere(count: int, width: int) -> Interval:
    return Interval(np.full((count, width), -np.inf), np.full((count, width), np.inf))


def within_bounds(equations: Equations, boxes: Interval) -> Array:
    states = (..., slice(-1))
    return inside(boxes.at(states), equations.domain.at(states)) & is_finite(boxes)


def prove_nodes(equations: Equations, centres: Array, along: Array, room: Array) -> Interval:
    arcs = enclose(equations, centres, 0 * centres, along, room)
    return where(arcs.is_arc, equations.confined(around(centres, arcs.distance), arcs.linear.jacobian))


def line_between(first: Interval, second: Interval) -> tuple[Array, Array]:
    """The centre and half the chord of a diagonal that spans both boxes."""
    centres, radii = Ball.of(hull(first, second))
    return centres, np.where(second.low < first.low, -radii, radii)


def _extents(first: Interval, second: Interval, along: Array | int, tangent: Ball) -> Interval:
    """By the mean value theorem. A coordinate whose slope keeps its sign stays between its values at the ends."""
    slopes, ends = tangent.interval, hull(first, second)
    run = subtract(ends, first).at((np.arange(len(first.low)), along, None))
    swept, is_monotone = add(first, multiply(slopes, run)), (slopes.low >= 0) | (slopes.high <= 0)
    return Interval(*(np.where(is_monotone, end, far) for end, far in zip(ends, swept)))


def prove_tubes(
    equations: Equations, first: Interval, second: Interval, along: Array, room: Array
) -> tuple[Links, Arcs, Array]:
    """A tube holds both nodes and only one arc. Also gives the tubes, and how far too wide each is for its discs."""
    arcs = enclose(equations, *line_between(first, second), along, room)
    extents = meet(_extents(first, second, along, arcs.slices.tangent()), arcs.outer)
    extents = equations.confined(where(arcs.is_arc, extents), arcs.linear.jacobian)
    unstable, excess = np.full(len(along), -1), np.zeros(len(along))
    if (rows := np.flatnonzero(arcs.is_arc)).size:
        unstable[rows], excess[rows] = equations.discs(arcs.linear.stability.at(rows), arcs.centres[rows]).unstable()
    return Links(where(within_bounds(equations, extents), extents), unstable), arcs, excess


def prove_on_rays(
    equations: Equations, stars: Sequence[Star], first: Interval, second: Interval, at_stars: Array
) -> Links:
    """Both nodes lie on one ray, or one is its point. `at_stars` has the star that each of the two is, or -1."""
    extents, unstable = everywhere(*first.low.shape), np.full(len(first.low), -1)
    for number, star in enumerate(stars):
        rays, is_point = np.array([star.ray_of(first), star.ray_of(second)]), at_stars == number
        for k, ray in enumerate(star.rays):
            if (rows := np.flatnonzero(((rays == k) | is_point).all(axis=0) & ~is_point.all(axis=0))).size:
                extents.put(rows, _extents(first.at(rows), second.at(rows), ray.along, ray.tangent))
                unstable[rows] = ray.unstable
    extents = equations.confined(extents)
    return Links(where(within_bounds(equations, extents), extents), unstable)


def _overshoot(equations: Equations, star: Star, direction: Ball) -> float:
    """If a ray leaves the bounds or the range from within the point's enclosure, how far along it that can be."""
    domain, (low, high) = equations.domain, star.enclosure
    leaves = (direction.least_size > 0) & np.where(direction.centre > 0, high >= domain.high, low <= domain.low)
    return float(np.min(raised((high - low) / lowered(direction.least_size))[leaves], initial=np.inf))


def drawn_part(
    equations: Equations, star: Star, nodes: Interval, extents: Interval, is_point: Array
) -> tuple[Interval, Array]:
    """A part of the star's box whose zeros within the bounds are all on links, or within a distance of the point.

    Link i joins the nodes i and i + 1. Links that lead from the point to a node of a ray, and stay in the star's box,
    pass over all of that ray up to the node.
    """
    assert star.box is not None
    walks = np.cumsum(np.append(0, ~inside(extents, star.box)))[:-1]
    reached = nodes.at(np.isin(walks, walks[is_point]))
    (low, high), distance, rays = (end.copy() for end in star.box), np.zeros(equations.n + 1), star.ray_of(reached)
    for k, (_, along, sign, _, tangent) in enumerate(star.rays):
        if (overshoot := _overshoot(equations, star, Ball(sign * tangent.centre, tangent.radius))) < np.inf:
            distance = np.maximum(distance, raised(overshoot * tangent.size))
        elif sign > 0:
            high[along] = min(high[along], reached.low[rays == k, along].max(initial=star.enclosure.low[along]))
        else:
            low[along] = max(low[along], reached.high[rays == k, along].min(initial=star.enclosure.high[along]))
    return Interval(low, high), distance
