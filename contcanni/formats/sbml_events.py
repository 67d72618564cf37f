"""SBML's events, as far as they happen at fixed times or periodically."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..expressions.expression import Node, call, names_in, replaced
from .repeats import Scope, repeated
from .sbml_math import TIME_SYMBOL
from .triggers import NEVER, Event, choice, onset, tests_of


def event_name(event: Any) -> str:
    return f"the event {event.getId()}".strip()


def events_of(event: Any, changes: dict[str, Node], formula: Callable[[Any], Node], scope: Scope) -> list[Event]:
    """`formula` reads the mathematics of an element."""

    def refusal(cause: str) -> InputError:
        return InputError(f"line {event.getLine()}: {event_name(event)} {cause}, and cannot be continued")

    if event.isSetPriority() and sum(other.isSetPriority() for other in event.getModel().getListOfEvents()) > 1:
        raise refusal("has a priority, which is not implemented")
    trigger = formula(event.getTrigger()) if event.isSetTrigger() else 0.0
    has_options, is_early, is_fixed = event.getLevel() > 2, event.getUseValuesFromTriggerTime(), scope.is_fixed
    held_before = not (has_options and event.isSetTrigger()) or event.getTrigger().getInitialValue()
    delay = formula(event.getDelay()) if event.isSetDelay() else 0.0
    if (tests := tests_of(trigger, TIME_SYMBOL, is_fixed)) is None:
        if delay != 0 or not (pulses := repeated(Event(0.0, changes, is_early), trigger, held_before, scope)):
            raise refusal("is neither at a fixed time nor periodic with no delay")
        return pulses
    time = onset(tests, held_before)
    if delay == 0:
        return [Event(time, changes, is_early)]
    if not all(map(is_fixed, names_in(delay))):
        raise refusal("has a delay that varies")
    if is_early and not all(is_fixed(name) for node in changes.values() for name in names_in(node)):
        raise refusal("has a delay and keeps values from the time of its trigger, which is not implemented")
    late: Node = call("+", time, delay)
    if has_options and not event.getTrigger().getPersistent():
        late = choice(choice(call("==", delay, 0.0), 1.0, replaced(trigger, {TIME_SYMBOL: late})), late, NEVER)
    return [Event(choice(call(">=", time, 0.0), late, NEVER), changes)]
