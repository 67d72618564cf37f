"""Events of a file that come round at a fixed period. Both readers use these rules.

Files have no word for that. Their trigger is periodic in the time, or the event itself moves a counter or a clock back.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..expressions.expression import Call, Node, call, names_in, replaced, walk
from ..tolerances import SAME_PLACE
from .triggers import Comparison, Event, folded, inverse, joined, linear_in, onset, tests_of

_PHASE = "<phase>"


class Scope(NamedTuple):
    """What these rules need to know of a file."""

    time: str
    is_fixed: Callable[[str], bool]
    value: Callable[[Node], float]  # of a formula in the parameters
    rate: Callable[[str], Node | None]  # of a name that only this event sets; None for any other
    start: Callable[[str], Node]
    is_dropped: Callable[[str], bool]  # whether a name is no state, and only this event reads it


def _remainder(node: Node) -> tuple[Node, Node] | None:
    """u and P, if the node is u modulo P: as mod, as SBML's rem, or as u - P floor(u/P)."""
    match node:
        case Call("mod", (u, period)):
            return u, period
        case Call("+", (u, Call("neg", (Call("*", factors),)))):
            for period in factors:
                turns = call("*", u, call("inv", period))
                forms = [call("floor", turns)], [call("sign", turns), call("floor", call("abs", turns))]
                if [factor for factor in factors if factor is not period] in forms:
                    return u, period
    return None


def _with_phase(node: Node, part: Node) -> Node:
    if node == part or not isinstance(node, Call):
        return _PHASE if node == part else node
    return Call(node.op, tuple(_with_phase(arg, part) for arg in node.args))


def _rises(test: Comparison, scope: Scope) -> bool:
    return test.op[0] == (">" if scope.value(test.slope) > 0 else "<")


def _turning_true(part: Call, trigger: Node, scope: Scope) -> tuple[Node, Node, Node] | None:
    """The argument of a periodic part of the trigger, its period, and its value at which the trigger turns true."""
    if (tests := tests_of(_with_phase(trigger, part), _PHASE, scope.is_fixed)) is None:
        return None
    if found := _remainder(part):
        first = onset(tests, held_before=False)
        last = replaced(_with_phase(trigger, part), {_PHASE: call("*", 1 - SAME_PLACE, found[1])})
        is_always = scope.value(first) == 0 and scope.value(last)
        return (*found, first) if 0 <= scope.value(first) < scope.value(found[1]) and not is_always else None
    if part.op not in ("sin", "cos") or len(tests) > 1 or not isinstance(test := tests[0], Comparison):
        return None
    if test.op == "==" or not abs(scope.value(test.zero)) < 1:
        return None
    rising = folded(call("asin", test.zero))
    angle = rising if _rises(test, scope) else joined("+", [math.pi, inverse("neg", rising)])
    return part.args[0], call("*", 2.0, "pi"), joined("+", [angle, -math.pi / 2 * (part.op == "cos")])


def _of_periodic_trigger(event: Event, trigger: Node, held_before: bool, scope: Scope) -> list[Event] | None:
    for part in (part for part in walk(trigger) if isinstance(part, Call) and scope.time in names_in(part)):
        if (found := _turning_true(part, trigger, scope)) and (line := linear_in(call(">", found[0], 0.0), scope.time)):
            if not (all(map(scope.is_fixed, {*names_in(part)} - {scope.time})) and scope.value(line.slope) > 0):
                return None
            slower = 1.0 if line.slope == 1 else inverse("inv", line.slope)
            every, at = (
                joined("*", [found[1], slower]),
                joined("+", [line.zero, folded(joined("*", [found[2], slower]))]),
            )
            at = folded(at) if 0 <= scope.value(at) < scope.value(every) else call("mod", at, every)
            holds_at_first = bool(scope.value(replaced(trigger, {scope.time: 0.0})))
            if scope.value(at) == 0:
                return [
                    event._replace(at=joined("+", [at, every]) if held_before and holds_at_first else at, every=every)
                ]
            first = [event._replace(at=0.0)] if holds_at_first and not held_before else []
            return [*first, event._replace(at=at, every=every)]
    return None


def _of_counter(event: Event, trigger: Node, held_before: bool, scope: Scope) -> list[Event] | None:
    """The trigger compares the time with a counter that the event raises, or reads a clock that the event sets back."""
    varying = [name for name in names_in(trigger) if name != scope.time and not scope.is_fixed(name)]
    if len(varying) != 1 or (name := varying[0]) not in event.changes or (rate := scope.rate(name)) is None:
        return None
    new, is_clock = event.changes[name], rate != 0
    test = linear_in(trigger, name if is_clock else scope.time)
    known = [*names_in(rate), *({*names_in(new)} - {name, scope.time})]
    if not test or not all(map(scope.is_fixed, known)) or name in names_in(test.slope) or not _rises(test, scope):
        return None

    def difference(first: Node, second: Node) -> Node:
        if isinstance(first, Call) and first.op == "+" and second in first.args:
            return joined("+", [arg for k, arg in enumerate(first.args) if k != first.args.index(second)])
        return joined("+", [first, inverse("neg", second)])

    def fires(value: Node) -> Node:
        """From a counter's value, the time; from a clock's, how long it is until then."""
        slower = 1.0 if rate == 1 else inverse("inv", rate)
        return joined("*", [difference(test.zero, value), slower]) if is_clock else replaced(test.zero, {name: value})

    def after(value: Node) -> Node:
        return replaced(new, {name: test.zero} if is_clock else {name: value, scope.time: fires(value)})

    at, second = fires(first := scope.start(name)), after(first)
    every = fires(second) if is_clock else difference(fires(second), at)
    later = fires(second) if is_clock else difference(fires(after(second)), fires(second))
    if is_clock and scope.time in names_in(call("+", trigger, new)):
        return None
    is_due = scope.value(at) > 0 or (scope.value(at) == 0 and not held_before)
    if not (is_due and scope.value(every) > 0 and np.isclose(scope.value(every), scope.value(later), SAME_PLACE, 0)):
        return None
    changes: Mapping[str, Node] = {} if is_clock else {name: joined("+", [name, difference(second, first)])}
    kept = {
        key: node for key, node in {**event.changes, **changes}.items() if key != name or not scope.is_dropped(name)
    }
    return [event._replace(at=folded(at), every=folded(every), changes=kept)]


def repeated(event: Event, trigger: Node, held_before: bool, scope: Scope) -> list[Event] | None:
    """The event with its first time and its period, after any that fires only at time 0. None if it has no period.

    The form is chosen at the file's own parameter values.
    """
    return _of_periodic_trigger(event, trigger, held_before, scope) or _of_counter(event, trigger, held_before, scope)
