"""Where a step leaves the range, the bounds or a smooth piece, or comes back to its start."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.system import System
from .defining import Border
from .newton import OnCurve, norm, polish, row_sizes, with_equation
from .problem import Limit, Problem, Step, absent_at
from .segment import Located, Segment


class Exit(NamedTuple):
    limit: Limit
    place: Located


def at_parameter(problem: Problem, coordinate: int, value: float, scale: Array, z: Array) -> tuple[Array, float] | None:
    """The point of the curve near z at which a parameter has exactly this value."""
    unit, z = np.eye(1, len(z), coordinate)[0], z.copy()
    z[coordinate] = value
    fixed = with_equation(problem.equations, lambda point: (point[coordinate] - value, unit))
    return polish(fixed, z, scale, np.append(problem.pinned, coordinate))


def land(problem: Problem, segment: Segment, coordinate: int, value: float, between: tuple[float, float]) -> Located:
    corrector = partial(problem.correct, scale=segment.scale)
    polisher = partial(at_parameter, problem, coordinate, value, segment.scale)
    place = segment.locate(lambda z, tangent: z[coordinate] - value, corrector, polisher, between)
    place.z[coordinate] = value
    return place


def first_exit(problem: Problem, step: Step, checkpoints: list[Located]) -> Exit | None:
    """The first limit passed on the way to any of the checkpoints or to the end of the step."""
    segment, scale, count = step.segment, step.segment.scale, len(problem.limits)
    noise = step.end.noise[-count:]
    stops = [(place.position, problem.margins(place.z, scale)[0].tolist()) for place in checkpoints]
    for position, margins in [*stops, (1.0, step.end.values[-count:])]:
        exits = []
        for k in (k for k in range(count) if margins[k] < -noise[k]):
            # Where a species dies out, the branch point just located is the exit, and sharper than any search for it.
            known = [place for place, (t, own) in zip(checkpoints, stops) if t < position and own[k] == 0]
            exits.append(Exit(problem.limits[k], known[0]) if known else _exit(problem, step, k, position))
        if exits:
            first = min(found.place.position for found in exits)
            # Limits are listed in order of priority: at a bound that is also a kink, the branch ends.
            return next(found for found in exits if (found.place.position - first) * segment.length < 1e-9)
    return None


def _exit(problem: Problem, step: Step, index: int, before: float) -> Exit:
    limit, segment, scale = problem.limits[index], step.segment, step.segment.scale
    place = index - len(problem.limits)
    if step.start.values[place] <= step.start.noise[place] and step.start.rates[place] <= 0:
        halfway = problem.margins(segment.point(1e-3 * before), scale)[0][index]
        if halfway <= step.start.values[place]:
            return Exit(limit, Located(step.start.z, 0.0, 0.0))
    between = (1e-3 * before if step.start.values[place] <= 0 else 0.0, before)
    if limit.reason == "range":
        return Exit(limit, land(problem, segment, limit.coordinate, limit.value, between))
    polisher = None
    if limit.reason == "border" and problem.turning:
        polisher = partial(polish, Border(problem.system, limit.coordinate), scale=scale, pinned=problem.pinned)
    corrector = partial(problem.correct, scale=scale)
    return Exit(limit, segment.locate(lambda z, v: problem.margins(z, scale)[0][index], corrector, polisher, between))


def passage(problem: Problem, segment: Segment, target: Array) -> float | None:
    """The position at which the curve passes through `target` within this segment, if it does."""
    scale = segment.scale
    if norm((target - segment.end.z) / scale) > 1.1 * segment.length:
        return None
    t = segment.position(target)
    if not 1e-6 < t <= 1 + 1e-6 or norm((segment.point(t) - target) / scale) > 0.01 * segment.length + 1e-9:
        return None
    found = problem.correct(segment.point(t), segment.end.z - segment.start.z, scale)
    return t if found and norm((found.z - target) / scale) < 1e-7 + 1e-4 * segment.length else None


class Beyond(NamedTuple):
    """The far side of a switching surface."""

    system: System
    onward: OnCurve | None  # None at a discontinuity
    is_kink: bool  # False if the switch sits in a part of the equations that is not in use


def cross_border(problem: Problem, z: Array, tangent: Array, scale: Array, margin: int) -> Beyond:
    system = problem.system
    levels, gradients = system.margins(z)
    reach = np.abs(gradients) @ scale
    together = (np.abs(levels) <= 1e-9 * reach) & (gradients @ tangent < -1e-9 * reach)
    together[margin] = True
    other = system.across(np.flatnonzero(together).tolist())
    residual, jacobian = other.evaluate(z)
    rows = row_sizes(other.evaluate, z, scale)
    if not (np.abs(residual) <= 1e-8 * rows).all():
        return Beyond(other, None, True)
    scaled = np.nan_to_num(jacobian * scale / rows[:, None])
    moving = np.setdiff1d(np.arange(system.width), absent_at(other, z))
    direction = np.zeros(system.width)
    direction[moving] = np.linalg.svd(scaled[moving[moving < system.n, None], moving])[2][-1]
    onward = -gradients[margin] * scale @ direction
    direction *= np.sign(onward if abs(onward) > 1e-9 * reach[margin] else direction @ (tangent / scale)) or 1
    beside = z + 0.01 * scale * np.sin(np.arange(1.0, len(z) + 1))
    is_kink = not all(
        np.array_equal(system.rhs(point), other.rhs(point), equal_nan=True) for point in (beside, 2 * z - beside)
    )
    return Beyond(other, OnCurve(z, direction * scale), is_kink)
