"""Expressions as XPPAUT reads them."""

from collections.abc import Callable, Mapping

from ..errors import InputError
from ..model.expression import COMPARISONS, Call, Node, call
from ..model.parser import Parser, Token

_REFUSED = {
    **{name: f"noise ({name})" for name in ("ran", "normal", "poisson")},
    **{name: f"a delay ({name})" for name in ("delay", "del_shft")},
    **{name: f"an indexed operator ({name})" for name in ("sum", "shift", "ishift", "hom_bcs", "set")},
}


class XppParser(Parser):
    """Names ignore case. Powers and comparisons bind alike and group to the left; & ranks with * and | with +."""

    def __init__(
        self,
        text: str,
        names: Mapping[str, str],
        own_function: Callable[[str], Callable[[tuple[Node, ...]], Node] | None],
    ) -> None:
        super().__init__(text)
        self.tokens = [
            token._replace(text=token.text.lower()) if token.text.lower() in ("then", "else") else token
            for token in self.tokens
        ]
        self.names, self.own_function = names, own_function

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
        return self.names.get(folded, folded if folded in ("t", "pi") else token.text)

    def function(self, token: Token) -> Node:
        folded = token.text.casefold()
        if write_out := self.own_function(folded):
            return write_out(self.arguments())
        if folded in _REFUSED:
            raise InputError(f"{_REFUSED[folded]} cannot be continued")
        if folded != "if":
            return super().function(token._replace(text=folded))
        parts = []
        for word in ("", "then", "else"):
            for expected in (word, "(") if word else ():
                self.expect(expected)
            parts.append(self.expression())
            self.expect(")")
        return call("if", *parts)
