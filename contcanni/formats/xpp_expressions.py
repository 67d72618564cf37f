"""Expressions as XPPAUT reads them."""

import math
from collections.abc import Callable, Mapping
from typing import Protocol

from .. import limits
from ..errors import InputError
from ..expressions.expression import COMPARISONS, Call, Node, call, substitute, walk
from ..expressions.parser import Parser, Token, parse

_REFUSED = {"del_shft": "a delay of a shifted state (del_shft)"}
_REFUSED |= {name: f"an indexed operator ({name})" for name in ("ishift", "hom_bcs", "set")}
_INDEX = "#i"  # of a sum; XPPAUT writes i'
_TIGHTER_THAN_NOT = ("*", "/", "^", "and", *COMPARISONS)
# C's remainder, plus the divisor if that is negative. For a positive divisor it is our mod.
_MOD = "if(v > 0, mod(u, v), if(u >= 0, mod(u, -v), if(mod(u, v) == 0, 0, mod(u, v) + v)))"


def is_surely_positive(divisor: Node) -> bool:
    return divisor.op == "abs" if isinstance(divisor, Call) else isinstance(divisor, float) and divisor > 0


class Scope(Protocol):
    """What an expression needs to know of its file."""

    def function(self, folded: str) -> Callable[[tuple[Node, ...]], Node] | None: ...

    def value(self, node: Node) -> float:
        """At the file's parameter values; NaN if it is not constant."""

    def shifted(self, name: str, places: int) -> str: ...


class XppParser(Parser):
    """Names ignore case. Powers and comparisons bind alike and group to the left; & ranks with * and | with +."""

    def __init__(self, text: str, names: Mapping[str, str], scope: Scope) -> None:
        super().__init__(text)
        lowered = [token._replace(text=token.text.lower()) for token in self.tokens]
        self.tokens = [low if low.text in ("then", "else", "of") else token for low, token in zip(lowered, self.tokens)]
        self.names, self.scope = names, scope
        self.notes: list[str] = []
        self._in_sum = False

    def logical(self, op: str = "or") -> Node:
        return self._level(self.product, "+", {"+": "", "-": "neg"}, "or")

    def product(self) -> Node:
        return self._level(self.signed, "*", {"*": "", "/": "inv"}, "and")

    def _level(self, operand: Callable[[], Node], flat: str, wrappers: dict[str, str], logical: str) -> Node:
        parts = [operand()]
        while True:
            if op := self.take(*wrappers):
                parts.append(call(wrappers[op], operand()) if wrappers[op] else operand())
                continue
            node = parts[0] if len(parts) == 1 else Call(flat, tuple(parts))
            if not self.take(logical):
                return node
            self.descend()
            parts = [call(logical, node, operand())]

    def power(self) -> Node:
        outer, node = self.depth, self.raised()
        while op := self.take("^", *COMPARISONS):
            self.descend()
            node = call(op, node, call("neg", self.raised()) if self.negated() else self.raised())
        self.depth = outer
        return node

    def name(self, token: Token) -> Node:
        folded = token.text.casefold()
        if self._in_sum and folded == "i" and self.take("'"):
            return _INDEX
        return self.names.get(folded, folded if folded in ("t", "pi") else token.text)

    def function(self, token: Token) -> Node:
        folded = token.text.casefold()
        if write_out := self.scope.function(folded):
            return write_out(self.arguments())
        if folded in _REFUSED:
            raise InputError(f"{_REFUSED[folded]} cannot be continued")
        if folded in ("if", "sum", "shift"):
            return {"if": self._conditional, "sum": self._sum, "shift": self._shift}[folded]()
        before = self.tokens[max(self.position - 3, 0)].text
        node = super().function(token._replace(text=folded))
        assert isinstance(node, Call)
        if folded == "not" and (self.next.text in _TIGHTER_THAN_NOT or before in ("-", *_TIGHTER_THAN_NOT)):
            self.notes.append(
                "not(...) is read as a function, while XPPAUT lets it reach over the operators beside it; put it in"
                " brackets to make both agree"
            )
        if folded == "mod" and not (is_surely_positive(node.args[1]) or self.scope.value(node.args[1]) > 0):
            return substitute(parse(_MOD), dict(zip("uv", node.args)).__getitem__)
        if folded.startswith("bessel") and (order := self.scope.value(node.args[0])) % 1 > 0:
            self.fail(f"the order of {folded} must be a whole number (XPPAUT would cut {order:g} down to one)", token)
        return node

    def _conditional(self) -> Node:
        parts = []
        for word in ("", "then", "else"):
            for expected in (word, "(") if word else ():
                self.expect(expected)
            parts.append(self.expression())
            self.expect(")")
        return call("if", *parts)

    def _whole_number(self, node: Node, what: str) -> int:
        if not math.isfinite(value := self.scope.value(node)):
            raise InputError(f"{what} must be made of numbers and parameters")
        if any(isinstance(part, str) for part in walk(node)):
            self.notes.append(f"{what} is fixed by the file's parameter values, and does not follow later changes")
        return int(value)

    def _sum(self) -> Node:
        ends = self.arguments()
        if len(ends) != 2 or self._in_sum:
            raise InputError("a sum is written sum(first, last)of(term), and cannot hold another")
        first, last = (self._whole_number(end, "each limit of a sum") for end in ends)
        for expected in ("of", "("):
            self.expect(expected)
        self._in_sum = True
        term, self._in_sum = self.expression(), False
        self.expect(")")
        if (last - first) * sum(1 for _ in walk(term)) > limits.EXPANDED_SIZE // limits.NESTING:
            raise InputError(f"the sum passes the limit of {limits.EXPANDED_SIZE // limits.NESTING} operations")
        terms = [self._at_index(term, float(index)) for index in range(first, last + 1)]
        return Call("+", tuple(terms)) if len(terms) > 1 else terms[0] if terms else 0.0

    def _shift(self) -> Node:
        args = self.arguments()
        if len(args) != 2 or not isinstance(args[0], str):
            raise InputError("shift takes a name and a number of places")
        return Call("shift", args) if self._in_sum else self._at_index(Call("shift", args), 0.0)

    def _at_index(self, node: Node, index: float) -> Node:
        if not isinstance(node, Call):
            return index if node == _INDEX else node
        args = tuple(self._at_index(arg, index) for arg in node.args)
        if node.op == "shift":
            return self.scope.shifted(str(args[0]), self._whole_number(args[1], "a shift"))
        return Call(node.op, args)
