"""What the multipliers at the ends of a step of cycles may not show. Each yes has the step refused."""

import numpy as np

from ...continuation.audit import Evidence, broken_rule, may_be_three
from ...continuation.outcomes import Refusal, Unresolved
from ...continuation.watch import OVERSHOOT, Node, TestValue
from ...spectra.boundary import UNIT_CIRCLE
from ...tolerances import NEAR
from ..problems.cycle import NEUTRAL, Cycle
from .family import TURNING, OrbitStep

FINEST_AUDIT = 1e-3  # below this step a turn with no multiplier near 1 is accepted
SLIGHT = 0.3  # a greater growth changes too wildly along a stiff family for a cubic to describe it
GROWN = 0.1  # a smaller cycle may be neutral only because it is near a degenerate Hopf point
_JUST_BORN = 1 / 8  # of the first step from a bifurcation, whose own multipliers say nothing
_DIP = 0.5  # of its lesser value at the ends of a step: the parameter's rate may not fall lower between them
_ABRUPT = 0.4  # a change in that rate, which is at most 1
_SMOOTH = 0.99  # the cosine between successive tangents, beside a branch point


def turns(step: OrbitStep, least: float = TURNING) -> bool:
    first, last = step.start.parameter_rate, step.end.parameter_rate
    return first * last < 0 and min(abs(first), abs(last)) > least


def growths(cycle: Cycle) -> list[float]:
    """tanh(log|μ|/2) for each multiplier: within ±1, so that one far from the circle has no steep rate."""
    return list(np.tanh(cycle.multipliers.growth / 2).tolist())


def can_look_within(step: OrbitStep) -> bool:
    return step.length > FINEST_AUDIT and not step.end.crosses_jump


def may_cross_thrice(step: OrbitStep, rank: int, zero: float, between: tuple[float, float]) -> bool:
    is_slight = can_look_within(step) and all(abs(growths(step.at(t))[rank]) < SLIGHT for t in between)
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
    """Whether a step may have gone onto the other branch at a branch point, where no crossing would show.

    A multiplier was due at 1, and the tangent has a corner, or leans more to the parameter than it did.
    """
    is_due = crossing_ahead < OVERSHOOT * step.length and np.abs(step.end.multipliers.values - 1).min() < SLIGHT
    is_bent = step.cosine < _SMOOTH or abs(step.end.parameter_rate) > abs(step.start.parameter_rate)
    return bool(is_due and is_bent and can_look_within(step) and not turns(step, 0))


def may_turn_twice(step: OrbitStep) -> bool:
    """Whether a step may hold two close folds, however fast the multiplier moves between them.

    The cubic with the parameter's values and rates at both ends has the slope
    r(t) = r0 + (6m - 4r0 - 2r1) t + (3r0 + 3r1 - 6m) t², where m is the mean rate. If that has a deep minimum, the
    cycle there is computed, and its own rate decides. A step that bends much is refused without that test.
    """
    if not can_look_within(step) or min(abs(c.parameter_rate) for c in (step.start, step.end)) < NEAR:
        return False
    if abs(step.start.parameter_rate) > _ABRUPT and step.cosine > _SMOOTH:
        return False
    rate_at_end = step.end.with_unit_tangent().parameter_rate
    if (is_abrupt := abs(rate_at_end - step.start.parameter_rate) > _ABRUPT) or turns(step, 0):
        return is_abrupt
    way, moved = np.sign(step.start.parameter_rate), step.end.orbit.parameter - step.start.orbit.parameter
    first, mean = abs(step.start.parameter_rate), way * moved / step.problem.parameter_scale / step.length
    last = abs(rate_at_end) / step.cosine
    fall, bend = 4 * first + 2 * last - 6 * mean, 3 * (first + last) - 6 * mean
    if not 0 < fall < 2 * bend:
        return False
    least, low = first - fall**2 / (4 * bend), _DIP * min(first, last)
    if step.cosine < _SMOOTH and least < _DIP * max(first, last):  # in a bent step the cubic can miss the depth
        return True
    if least > low:
        return False
    return bool(way * step.at(fall / (2 * bend)).with_unit_tangent().parameter_rate < low)


def audit(step: OrbitStep, crossing_ahead: float, first: list[TestValue], last: list[TestValue]) -> None:
    """Refuse a step without points if it breaks a rule, given the growths at its ends.

    Multipliers go by rank, and are not followed as roots. Near a Hopf point or a turn, one is meant to touch 1.
    """
    if may_have_hopped(step, crossing_ahead):
        raise Unresolved(Refusal.OTHER_BRANCH)
    if turns(step, 0) or min(step.start.half_shift, step.end.half_shift) < GROWN or not can_look_within(step):
        return
    none, exempt = np.zeros(0), [watch for watch in first if abs(watch.value) > SLIGHT]
    start, end = (Node(none, none, none, none, NEUTRAL, growth, {}, []) for growth in (first, last))
    evidence = Evidence(start, end, step.length, UNIT_CIRCLE, lambda t: growths(step.at(t)), lambda t: none, 0, exempt)
    if refusal := broken_rule(evidence):
        raise Unresolved(refusal)
