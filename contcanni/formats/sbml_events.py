"""SBML's events, as far as they happen at fixed times."""

from collections.abc import Callable
from typing import Any

from ..model.expression import Call, Node, call
from .sbml_math import TIME_SYMBOL
from .triggers import zero_in_time

_NEVER = -1.0  # an event before time 0 does not happen


def _change(test: Node, is_fixed: Callable[[str], bool]) -> tuple[Node, bool, bool] | None:
    """When a comparison of time changes, whether it then becomes true, and whether it is so at that very instant."""
    if not isinstance(test, Call) or test.op not in ("<", "<=", ">", ">=", "=="):
        return None
    zero = zero_in_time(call("+", test.args[0], call("neg", test.args[1])), TIME_SYMBOL, is_fixed)
    return zero and (zero[0], test.op == "==" or zero[1] == (test.op[0] == ">"), test.op.endswith("="))


def firing_time(event: Any, trigger: Node, is_fixed: Callable[[str], bool]) -> Node | None:
    """None unless the trigger is `time > a`, in any spelling, perhaps with `and time < b`."""
    tests = trigger.args if isinstance(trigger, Call) and trigger.op == "and" else (trigger,)
    changes = [change for test in tests if (change := _change(test, is_fixed))]
    onsets = [change for change in changes if change[1]]
    if len(changes) < len(tests) or len(onsets) != 1:
        return None
    ((onset, _, at_once),) = onsets
    time = onset
    # A trigger that holds from the outset fires only if the file says that it was false before.
    if not (isinstance(onset, float) and onset > 0):
        was_false = event.getLevel() > 2 and not event.getTrigger().getInitialValue()
        time = call("if", call(">" if at_once else ">=", onset, 0.0), onset, 0.0 if was_false else _NEVER)
    for end, rises, _ in changes:
        if not rises and not (isinstance(onset, float) and isinstance(end, float) and onset < end):
            time = call("if", call("<=", onset, end), time, _NEVER)
    return time
