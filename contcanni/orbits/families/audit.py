"""What the multipliers at the ends of a step of cycles may not show. Each yes has the step refused."""

import numpy as np

from ...continuation.audit import Evidence, may_be_three
from ...continuation.outcomes import Unresolved
from ...continuation.watch import OVERSHOOT, Node, TestValue
from ...spectra.boundary import UNIT_CIRCLE
from ..problems.cycle import NEUTRAL, Cycle
from .family import TURNING, OrbitStep

FINEST_AUDIT = 1e-3  # below this step a turn with no multiplier near 1 is accepted
SLIGHT = 0.3  # a greater growth changes too wildly along a stiff family for a cubic to describe it
_JUST_BORN = 1 / 8  # of the first step from a bifurcation, whose own multipliers say nothing
_SMOOTH = 0.99  # the cosine between successive tangents, beside a branch point


def turns(step: OrbitStep, least: float = TURNING) -> bool:
    first, last = step.start.parameter_rate, step.end.parameter_rate
    return first * last < 0 and min(abs(first), abs(last)) > least


def growths(cycle: Cycle) -> list[float]:
    """Kept within ±1, so that a multiplier far from the circle has no steep rate."""
    return list(np.tanh(cycle.multipliers.growth / 2).tolist())


def can_look_within(step: OrbitStep) -> bool:
    return step.length > FINEST_AUDIT and not step.end.crosses_jump


def may_cross_thrice(step: OrbitStep, rank: int, zero: float, between: tuple[float, float]) -> bool:
    is_slight = all(abs(growths(step.at(t))[rank]) < SLIGHT for t in between)
    return is_slight and may_be_three(lambda t: growths(step.at(t))[rank], zero, NEUTRAL, between)


def crosses_at_once(step: OrbitStep) -> bool:
    """Whether the first step from a bifurcation holds another, as in a narrow window's cascade."""
    try:
        early, last = step.at(_JUST_BORN).multipliers, step.end.multipliers
    except Unresolved:  # too near to the bifurcation to be solved
        return False
    if not early.reliable or step.end.crosses_jump:
        return False
    has_left_one = np.abs(early.values - 1).min() > SLIGHT
    is_clear = (np.abs([early.growth, last.growth]) > NEUTRAL).all(axis=0)
    return bool(has_left_one or (is_clear & (early.growth * last.growth < 0)).any())


def may_have_hopped(step: OrbitStep, crossing_ahead: float) -> bool:
    """Past a branch point the other branch has this one's stability, so a hop onto it shows no crossing.

    But a multiplier was due at 1, and the tangent has a corner, or leans more to the parameter than it did.
    """
    is_due = crossing_ahead < OVERSHOOT * step.length and np.abs(step.end.multipliers.values - 1).min() < SLIGHT
    is_bent = step.cosine < _SMOOTH or abs(step.end.parameter_rate) > abs(step.start.parameter_rate)
    return bool(is_due and is_bent and can_look_within(step) and not turns(step, 0))


def evidence(step: OrbitStep, first: list[TestValue], last: list[TestValue]) -> Evidence:
    """For the audit, from the growths at the step's ends. Multipliers go by rank, so they are not followed as roots."""
    none = np.zeros(0)
    start, end = (Node(none, none, none, none, NEUTRAL, growth, {}, []) for growth in (first, last))
    exempt = [watch for watch in first if abs(watch.value) > SLIGHT]
    return Evidence(start, end, step.length, UNIT_CIRCLE, lambda t: growths(step.at(t)), lambda t: none, 0, exempt)
