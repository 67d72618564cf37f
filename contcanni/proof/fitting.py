"""Choosing the boxes in which Krawczyk's test is likely to hold."""

import numpy as np

from ..arrays import Array
from ..checker.arcs import Slices
from ..checker.guesses import inverse
from ..checker.intervals import ULP, Interval, around, is_finite, where
from ..checker.links import prove_nodes
from ..tolerances import ROUNDING, SAME_PLACE
from .equations import CountedEquations

LEAST_MARGIN = ROUNDING / 1000  # scaled: the width of a box about a single point
_INFLATION = 2.5  # a box is this much wider than the first estimate of what it must hold


def room_about(equations: CountedEquations, centres: Array, chords: Array, along: Array | int, margins: Array) -> Array:
    """Beside each line centre + t chord, |t| <= 1, for the arc near it. It is at least `margins`."""
    reach = np.abs(chords)
    slices = Slices(equations.linearise(around(centres, reach + margins)).jacobian, along)
    estimate = slices.distance(equations.residual(centres), chords)
    equations.work.solve(equations.n, len(centres), 4)
    return _INFLATION * np.where(np.isfinite(estimate), estimate, 0) + margins + ULP * (np.abs(centres) + reach)


def directions(jacobians: Array, scale: Array) -> Array:
    """The approximate tangent of each arc, scaled, and of any length."""
    count, _, width = jacobians.shape
    scaled, border = jacobians * scale[:, None, :], np.sin(np.arange(1, width + 1))  # no model favours these numbers
    scaled /= np.abs(scaled).max(axis=2, keepdims=True)
    return np.nan_to_num(inverse(np.concatenate((scaled, np.broadcast_to(border, (count, 1, width))), axis=1))[..., -1])


def fit_nodes(equations: CountedEquations, centres: Array, along: Array) -> tuple[Interval, Array]:
    """A box within SURE of each centre that holds a zero, or else the whole space; and the room that shows it."""
    scale = equations.scale(centres)
    room = SAME_PLACE * np.where(centres == 0, scale, np.minimum(scale, np.abs(centres)))
    nodes = prove_nodes(equations, centres, along, room)
    equations.work.solve(equations.n, len(centres), 2)
    if (again := ~is_finite(nodes)).any():
        centres_left, margins = centres[again], LEAST_MARGIN * scale[again]
        room[again] = room_about(equations, centres_left, 0 * centres_left, along[again], margins)
        nodes.put(again, prove_nodes(equations, centres_left, along[again], room[again]))
    return where(equations.is_sure(nodes, centres), nodes), room


def zeros_near(equations: CountedEquations, points: Array) -> Interval:
    """`fit_nodes`, for points whose arcs have no known direction."""
    jacobians = equations.linearise(Interval(points, points)).jacobian.centre
    return fit_nodes(equations, points, np.abs(directions(jacobians, equations.scale(points))).argmax(axis=1))[0]
