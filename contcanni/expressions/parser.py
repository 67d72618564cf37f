"""Text to an expression tree. The text is only ever parsed; nothing in it can run."""

import difflib
import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple, NoReturn

from .. import limits
from ..errors import InputError
from ..files import plain_spaces
from .expression import COMPARISONS, FUNCTIONS, MEMORY, Call, Node, call, integral

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_SIGNS = {"−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "∙": "*", "∗": "*", "÷": "/", "∕": "/"}
PASTED_SIGNS = str.maketrans(_SIGNS)
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "&": "and", "&&": "and", "|": "or", "||": "or"}
OVER_A_CYCLE = ("mean", "min", "max")  # with one argument, in an output
_ALIASES = {
    **{"ln": "log", "where": "if", "ifelse": "if", "heaviside": "heav", "flr": "floor", "arctan2": "atan2"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_MISSPELT = 0.6  # how like a function's name a word must be, to be taken for a slip
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
NAME = rf"[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<raised>⁻?[{_RAISED}]+)|(?P<name>{NAME})"
    r"|(?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/^(),<>&|≤≥≠])|(?P<other>\S)"
)


class Token(NamedTuple):
    kind: str
    text: str
    column: int


def clean_name(name: str) -> str:
    """One spelling for characters that look alike, such as the micro sign and μ, as Python has."""
    return unicodedata.normalize("NFKC", plain_spaces(name).strip())


def is_name(text: str) -> bool:
    return bool(re.fullmatch(NAME, text))


def _tokens(text: str) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(PASTED_SIGNS)):
        kind, word = match.lastgroup or "other", match.group()
        if kind in ("name", "raised"):
            word = clean_name(word).translate(PASTED_SIGNS)
        tokens.append(Token(kind, _SPELLINGS.get(word, word), match.start()))
    return [*tokens, Token("end", "", len(text))]


class Parser:
    """Recursive descent with Python's priorities; `^` is a power."""

    def __init__(self, text: str, over_a_cycle: bool = False) -> None:
        self.text, self.over_a_cycle = plain_spaces(text), over_a_cycle
        if len(self.text) > limits.MODEL_FILE_BYTES // 10:
            raise InputError(f"the expression is longer than the limit of {limits.MODEL_FILE_BYTES // 10} characters")
        self.tokens = _tokens(self.text)
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> str | None:
        """Pass over the next token if it is one of `texts`, and say which."""
        text = self.next.text
        if text not in texts:
            return None
        self.position += 1
        return text

    def expect(self, text: str) -> None:
        if not self.take(text):
            self.fail_at_operator(f"expected {text!r}")

    def fail(self, cause: str, token: Token | None = None) -> NoReturn:
        column = (token or self.next).column
        first = max(0, column - 40)
        before, after = "..." if first > 0 else "", "..." if column + 30 < len(self.text) else ""
        excerpt = before + self.text[first : column + 30] + after
        raise InputError(f"{cause} at column {column + 1} of {excerpt!r}")

    def fail_at_operator(self, expectation: str) -> NoReturn:
        """Name the likely slip where an operator should have come."""
        before, token = self.tokens[self.position - 1], self.next
        if token.kind in ("name", "number") or token.text == "(":
            self.fail(f"an operator is missing (for a product, write {before.text}*{token.text})")
        if token.text == "." and before.kind == "name" and self.tokens[self.position + 1].kind == "name":
            self.fail(f"leave out '{before.text}.', and write {self.tokens[self.position + 1].text} alone")
        if token.text == "," and before.kind == "number" and self.tokens[self.position + 1].kind == "number":
            self.fail("a decimal comma must be written as a point")
        self.fail(f"{expectation} but found {repr(token.text) if token.text else 'the end'}")

    def whole(self) -> Node:
        node = self.expression()
        if self.next.kind != "end":
            self.fail_at_operator("expected an operator")
        return node

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            self.fail(f"nested more deeply than the limit of {limits.NESTING} levels")

    def expression(self) -> Node:
        outer = self.depth
        self.descend()
        node = self.logical()
        if self.take("if"):
            test = self.logical()
            self.expect("else")
            node = call("if", test, node, self.expression())
        self.depth = outer
        return node

    def logical(self, op: str = "or") -> Node:
        node = self.logical("and") if op == "or" else self.comparison()
        while self.take(op):
            self.descend()
            node = call(op, node, self.logical("and") if op == "or" else self.comparison())
        return node

    def comparison(self) -> Node:
        following = self.tokens[min(self.position + 1, len(self.tokens) - 1)]
        if following.kind in ("name", "number") and self.take("not"):
            self.descend()
            return call("not", self.comparison())
        left = self.sum()
        chain: Node | None = None
        while op := self.take(*COMPARISONS):
            right = self.sum()
            if chain is not None:
                self.descend()
            chain = call(op, left, right) if chain is None else call("and", chain, call(op, left, right))
            left = right
        return left if chain is None else chain

    def sum(self) -> Node:
        terms = [self.product()]
        while op := self.take("+", "-"):
            terms.append(self.product() if op == "+" else call("neg", self.product()))
        return terms[0] if len(terms) == 1 else Call("+", tuple(terms))

    def product(self) -> Node:
        factors = [self.signed()]
        while op := self.take("*", "/"):
            factors.append(self.signed() if op == "*" else call("inv", self.signed()))
        return factors[0] if len(factors) == 1 else Call("*", tuple(factors))

    def negated(self) -> bool:
        """Pass over leading signs, and say whether they amount to a minus."""
        negative = False
        while op := self.take("+", "-"):
            negative ^= op == "-"
        return negative

    def signed(self) -> Node:
        return call("neg", self.power()) if self.negated() else self.power()

    def power(self) -> Node:
        base = self.raised()
        if not self.take("^"):
            return base
        self.descend()
        node = call("^", base, self.signed())
        self.depth -= 1
        return node

    def raised(self) -> Node:
        node = self.atom()
        return call("^", node, self.number()) if self.next.kind == "raised" else node

    def number(self) -> float:
        value = float(self.next.text)
        if math.isinf(value):
            self.fail("the number is too large")
        self.position += 1
        return value

    def atom(self) -> Node:
        token = self.next
        if token.kind == "number":
            return self.number()
        if self.take("("):
            node = self.expression()
            self.expect(")")
            return node
        if token.kind != "name":
            self.fail(f"expected a number, a name or '(' but found {repr(token.text) if token.text else 'the end'}")
        self.position += 1
        return self.function(token) if self.take("(") else self.name(token)

    def name(self, token: Token) -> Node:
        return token.text

    def arguments(self) -> tuple[Node, ...]:
        args = [self.expression()]
        while self.take(","):
            args.append(self.expression())
        self.expect(")")
        return tuple(args)

    def refuse_delay(self, token: Token) -> None:
        """Advice to write a product would give another valid model."""
        time, after = (piece.text for piece in [*self.tokens, token][self.position : self.position + 2])
        if time in ("t", "n") and after == ")":
            self.fail(f"write {token.text} alone, for its present value,", token)
        if time == "t" and after in ("-", "+"):
            self.fail(f"for the value of {token.text} a time tau ago, write delay({token.text}, tau),", token)
        if time == "n" and after in ("-", "+"):
            self.fail(f"{token.text}(n {after} ...) is a delay; in a map, add a state for each earlier value,", token)

    def memory(self, token: Token) -> Node:
        args = self.arguments()
        if token.text == "delay":
            if len(args) != MEMORY[token.text]:
                self.fail("a delay is written delay(x, tau),", token)
            return Call(token.text, args)
        if len(args) != MEMORY[token.text] or not isinstance(args[1], str):
            self.fail("an integral is written integral(integrand, s, low, high),", token)
        return integral(args[0], args[1], *args[2:])

    def function(self, token: Token) -> Node:
        name = _ALIASES.get(token.text, token.text)
        if self.over_a_cycle and name in OVER_A_CYCLE:
            if len(args := self.arguments()) not in (range(1, 2) if name == "mean" else range(1, limits.NESTING + 1)):
                self.fail(f"{token.text} cannot take {len(args)} arguments", token)
            return Call(name, args)
        if name in MEMORY:
            return self.memory(token)
        if name not in FUNCTIONS and name != "pow":
            self.refuse_delay(token)
            near = difflib.get_close_matches(name.lower(), [*FUNCTIONS, *MEMORY], n=1, cutoff=_MISSPELT) * (
                len(name) > 2
            )
            hint = "".join(f", or did you mean {piece!r}?" for piece in near)
            self.fail(f"unknown function {name!r}: if a * is missing, write {name}*(...){hint}", token)
        args = self.arguments()
        wanted = 2 if name == "pow" else FUNCTIONS[name][0]
        if len(args) != (wanted or max(2, len(args))):
            self.fail(f"{token.text} takes {wanted or 'two or more'} argument(s), not {len(args)},", token)
        if len(args) > limits.NESTING:
            self.fail(f"{token.text} has more than the limit of {limits.NESTING} arguments", token)
        return Call("^" if name == "pow" else name, args)


@lru_cache(maxsize=4096)
def parse(text: str, over_a_cycle: bool = False) -> Node:
    return Parser(text, over_a_cycle).whole()
