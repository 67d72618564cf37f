"""The fixed time at which a condition of an event is met, for the readers of files."""

from collections.abc import Callable

from ..model.expression import Call, Node, call, names_in, walk


def _joined(op: str, parts: list[Node]) -> Node:
    parts = [part for part in parts if part != float(op == "*")]
    return Call(op, tuple(parts)) if len(parts) > 1 else parts[0] if parts else float(op == "*")


def _inverse(op: str, node: Node) -> Node:
    if isinstance(node, Call) and node.op == op:
        return node.args[0]
    return 0.0 if op == "neg" and node == 0 else call(op, node)


def zero_in_time(level: Node, time: str, is_fixed: Callable[[str], bool]) -> tuple[Node, bool] | None:
    """When a level that is linear in time is zero, and whether it rises there; its factors are taken as positive."""
    if list(walk(level)).count(time) != 1 or not all(name == time or is_fixed(name) for name in names_in(level)):
        return None
    value: Node = 0.0
    rises = True
    while isinstance(level, Call):
        op, args = level
        (level,) = (arg for arg in args if time in names_in(arg))
        others = [arg for arg in args if arg is not level]
        if op == "neg":
            value, rises = _inverse(op, value), not rises
        elif op in ("+", "*") and not (op == "*" and any(isinstance(o, Call) and o.op in ("neg", "+") for o in others)):
            value = _joined(op, [value, *(_inverse("neg" if op == "+" else "inv", other) for other in others)])
        else:
            return None
    return value, rises
