"""Rewriting expression trees: into fewer functions, free of cancellation or kinks, with user functions written out."""

from collections.abc import Callable
from itertools import islice

from .. import limits
from ..errors import InputError
from .expression import COMPARISONS, Call, Node, call, substitute, walk
from .parser import parse

_IDENTITIES = {
    "asinh": "log(u + sqrt(u*u + 1))",
    "acosh": "log(u + sqrt(u*u - 1))",
    "atanh": "log((1 + u)/(1 - u))/2",
    "expm1": "exp(u) - 1",
    "log1p": "log(1 + u)",
    "log2": "log(u)/log(2)",
    "ceil": "-floor(-u)",
}


def elementary(node: Call) -> Call:
    """The node's own operation in terms that other programs know; its arguments are left alone."""
    if node.op in ("min", "max") and len(node.args) > 2:
        return call(node.op, Call(node.op, node.args[:-1]), node.args[-1])
    if node.op not in _IDENTITIES:
        return node
    rewritten = substitute(parse(_IDENTITIES[node.op]), lambda name: node.args[0])
    assert isinstance(rewritten, Call)
    return rewritten


def without_cancellation(node: Call) -> Call:
    """1 - exp(u) and exp(u) - 1 through expm1. Escape probabilities and gating rates need it for small u."""
    match node:
        case Call("+", (1.0, Call("neg", (Call("exp", (u,)),)))):
            return call("neg", call("expm1", u))
        case Call("+", (Call("exp", (u,)), Call("neg", (1.0,)))):
            return call("expm1", u)
    return node


def exponential_gap(node: Node) -> tuple[float, Node] | None:
    """s and u, if the node is s (exp(u) - 1) for s = 1 or -1. The exponential may be written as a power."""
    match node:
        case Call("expm1", (u,)):
            return 1, u
        case Call("+", (1.0, Call("neg", (power,)))):
            sign = -1
        case Call("+", (power, Call("neg", (1.0,)))):
            sign = 1
        case _:
            return None
    match power:
        case Call("exp", (u,)):
            return sign, u
        case Call("^", (base, exponent)) if not isinstance(exponent, float):
            return sign, call("*", exponent, call("log", base))
    return None


def sigmoid_argument(node: Call) -> Node | None:
    """u, if the node is 1 + tanh(u), which cancels to nothing where a gate is shut."""
    match node:
        case Call("+", (1.0, Call("tanh", (u,))) | (Call("tanh", (u,)), 1.0)):
            return u
        case Call("+", (1.0, Call("neg", (Call("tanh", (u,)),)))):
            return call("neg", u)
    return None


def smooth_piece(node: Call, value_of: Callable[[Node], float]) -> Node:
    """The node's own operation as it acts near one point, at which `value_of` evaluates."""
    op, args = node
    if op in ("min", "max"):
        return (min if op == "min" else max)(args, key=value_of)
    if op == "abs":
        return args[0] if value_of(args[0]) >= 0 else call("neg", args[0])
    if op == "if":
        return args[1] if value_of(args[0]) else args[2]
    if op == "mod":
        return call("+", args[0], call("*", -(value_of(args[0]) // value_of(args[1])), args[1]))
    return value_of(node) if op in ("heav", "sign", "floor", "ceil", "not", "and", "or", *COMPARISONS) else node


class Inliner:
    """Writes out calls of a file's own functions, within a budget for the whole file.

    In a body, argument k is the name "#k", so that no name of the caller can be captured.
    """

    def __init__(self) -> None:
        self._budget = 2 * limits.EXPANDED_SIZE

    def __call__(self, name: str, body: Node, count: int, args: tuple[Node, ...]) -> Node:
        if len(args) != count:
            raise InputError(f"{name} takes {count} argument(s), not {len(args)}")
        node = substitute(body, lambda used: args[int(used[1:])] if used.startswith("#") else used)
        self._budget -= sum(1 for _ in islice(walk(node), self._budget + 1))
        if self._budget < 0:
            raise InputError(
                f"with {name} written out, the model passes the limit of {limits.EXPANDED_SIZE} operations"
            )
        return node
