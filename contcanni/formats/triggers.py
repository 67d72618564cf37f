"""When the events of a file happen, and what simultaneous ones see. Both readers use these rules.

An event fires when its trigger turns from false to true (SBML Level 3 Version 2 Core, section 4.12). Its time is a
formula in the parameters, so it stays right when they change, even in sign.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from ..expressions.expression import Call, Node, call, evaluate, names_in, replaced, walk

NEVER = -1.0  # an event before time 0 does not happen
_MOST_TESTS = 6  # in one trigger, whose formula may triple with each
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}


class Event(NamedTuple):
    at: Node
    changes: dict[str, Node]
    deferred: bool = False
    every: Node | None = None

    def to_dict(self, text: Callable[[Node], str], renamed: Callable[[str], str]) -> dict[str, Any]:
        entry = {"at": text(self.at), "set": {renamed(name): text(node) for name, node in self.changes.items()}}
        return entry | {"deferred": self.deferred} | ({} if self.every is None else {"every": text(self.every)})


def folded(node: Node) -> Node:
    return node if names_in(node) else float(evaluate(node, {}))


def joined(op: str, parts: Sequence[Node]) -> Node:
    if op == "*" and 0.0 in parts:
        return 0.0
    parts = [part for part in parts if part != float(op == "*")]
    return Call(op, tuple(parts)) if len(parts) > 1 else parts[0] if parts else float(op == "*")


def inverse(op: str, node: Node) -> Node:
    if isinstance(node, Call) and node.op == op:
        return node.args[0]
    return 0.0 if op == "neg" and node == 0 else call(op, node)


def choice(test: Node, then: Node, otherwise: Node) -> Node:
    if isinstance(test := folded(test), float) or then == otherwise:
        return then if test else otherwise
    return call("if", test, then, otherwise)


def _joined_tests(op: str, tests: Iterable[Node]) -> Node:
    """By "and" or "or"."""
    parts = list(dict.fromkeys(map(folded, tests)))
    if any(isinstance(part, float) and bool(part) == (op == "or") for part in parts):
        return float(op == "or")
    parts = [part for part in parts if not isinstance(part, float)]
    return reduce(lambda first, second: call(op, first, second), parts) if parts else float(op == "and")


class Comparison(NamedTuple):
    """slope (t - zero) `op` 0. Where the slope is 0, it is the test `flat`."""

    op: str
    zero: Node
    slope: Node
    flat: Node


def linear_in(test: Node, time: str) -> Comparison | None:
    """None unless it is linear in the time, and holds it only once."""
    if not isinstance(test, Call) or test.op not in _MIRRORED or list(walk(test)).count(time) != 1:
        return None
    level: Node = joined("+", [test.args[0], inverse("neg", test.args[1])])
    factors: list[Node] = []
    zero: Node = 0.0
    while isinstance(level, Call):
        op, args = level
        (level,) = (arg for arg in args if time in names_in(arg))
        others = [arg for arg in args if arg is not level]
        if op not in ("neg", "+", "*"):
            return None
        inverses = [inverse("neg" if op == "+" else "inv", other) for other in others]
        zero = inverse(op, zero) if op == "neg" else joined(op, [zero, *inverses])
        factors += [-1.0] if op == "neg" else others * (op == "*")
    return Comparison(test.op, zero, joined("*", factors), replaced(test, {time: 0.0}))


def onset(tests: Sequence[Comparison | Node], held_before: bool, limits: Sequence[tuple[str, Node]] = ()) -> Node:
    """When all the tests turn true, which they do at most once. `held_before` says if they were true before time 0.

    By the sign of its slope, each comparison becomes one of the `limits`, t `op` a time, or a test of parameters.
    """
    if (comparison := next((test for test in tests if isinstance(test, Comparison)), None)) is not None:
        rest = [test for test in tests if test is not comparison]

        def falling() -> Node:
            return onset(rest, held_before, [*limits, (_MIRRORED[comparison.op], comparison.zero)])

        rising = onset(rest, held_before, [*limits, (comparison.op, comparison.zero)])
        if isinstance(slope := folded(comparison.slope), float) and slope:
            return rising if slope > 0 else falling()
        flat = onset([*rest, comparison.flat], held_before, limits)
        return choice(call(">", slope, 0.0), rising, choice(call("<", slope, 0.0), falling(), flat))
    starts, ends = ([(time, op.endswith("=")) for op, time in limits if op[0] in side] for side in (">=", "<="))
    is_open = [
        call("<=" if has_start and has_end else "<", a, b)
        for a, has_start in starts
        for b, has_end in ends
        if a != b or not has_start or not has_end
    ]
    if held_before:  # then it must be false at time 0
        is_new = [_joined_tests("or", (call(">" if has_start else ">=", a, 0.0) for a, has_start in starts))]
    else:
        is_new = [call(">=" if has_end else ">", b, 0.0) for b, has_end in ends]
    times = list(dict.fromkeys(time for time, _ in starts))
    if not times or not (held_before or any(folded(call(">=", time, 0.0)) == 1 for time in times)):
        times.append(0.0)
    conditions = (test for test in tests if not isinstance(test, Comparison))
    return choice(_joined_tests("and", (*conditions, *is_new, *is_open)), _latest(times), NEVER)


def _latest(times: Sequence[Node]) -> Node:
    return times[0] if len(times) == 1 else folded(call("max", *times))


def tests_of(trigger: Node, time: str, is_fixed: Callable[[str], bool]) -> list[Comparison | Node] | None:
    """Comparisons that are linear in time, and tests of parameters, that must all hold. None for any other trigger."""
    if not all(name == time or is_fixed(name) for name in names_in(trigger)):
        return None
    if time not in names_in(trigger):
        return [trigger]
    if isinstance(trigger, Call) and trigger.op == "and":
        first, second = (tests_of(arg, time, is_fixed) for arg in trigger.args)
        return first + second if first and second and len(first + second) <= _MOST_TESTS else None
    comparison = linear_in(trigger, time)
    return None if comparison is None else [comparison]


def where_needed(events: Sequence[Event], reads: Callable[[Node], set[str]]) -> list[Event]:
    """An event stays deferred only if a later one, which may be simultaneous, reads or sets one of its targets."""
    times, later, kept = [folded(event.at) for event in events], dict[Node, set[str]](), list[Event]()
    for time, event in reversed(list(zip(times, events))):
        key = time if isinstance(time, float) and event.every is None else "any"
        met = set().union(*later.values()) if key == "any" else later.get(key, set()) | later.get("any", set())
        kept += [event._replace(deferred=event.deferred and not met.isdisjoint(event.changes))] if time != NEVER else []
        later.setdefault(key, set()).update(event.changes, *map(reads, event.changes.values()))
    return kept[::-1]
