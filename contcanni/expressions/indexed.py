"""Formulas with indices, sizes and sums, written out as plain ones: u[i - 1] at i = 4 becomes the name u_3."""

import re
from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from .. import limits
from ..errors import InputError
from .expression import BOUND, Call, Node, calls_in, evaluate, names_in, to_text
from .parser import NAME, Parser, Token, clean_name

Numbers: TypeAlias = Mapping[str, int]  # the sizes, and the present value of each index

_ELEMENT, _SUM = "[]", "sum"  # the operations of u[i, j] and of sum(term, j, low, high)
_MARKS = re.compile(r"\[|\bsum\s*\(")
_ELEMENT_NAME = re.compile(r"(.+?)((?:_m?[0-9]+)+)")


def element_name(array: str, indices: tuple[int, ...]) -> str:
    """u[3] is u_3, u[2, 5] is u_2_5, and u[-1] is u_m1."""
    return array + "".join(f"_{index}".replace("-", "m") for index in indices)


def split_element(name: str) -> tuple[str, tuple[int, ...]] | None:
    """The inverse of `element_name`."""
    if not (match := _ELEMENT_NAME.fullmatch(name)):
        return None
    return match[1], tuple(int(index) for index in match[2].replace("m", "-").split("_")[1:])


def is_indexed(text: str, sizes: Container[str]) -> bool:
    """Whether it has anything to be written out."""
    if _MARKS.search(text):
        return True
    return bool(sizes) and any(clean_name(word) in sizes for word in re.findall(NAME, text))


class _IndexedParser(Parser):
    def name(self, token: Token) -> Node:
        if not self.take("["):
            return token.text
        indices = [self.expression()]
        while self.take(","):
            indices.append(self.expression())
        self.expect("]")
        return Call(_ELEMENT, (token.text, *indices))

    def function(self, token: Token) -> Node:
        if token.text != _SUM:
            return super().function(token)
        args = self.arguments()
        if len(args) != 4 or not isinstance(args[1], str):
            self.fail("a sum is written sum(x[j], j, low, high),", token)
        return Call(_SUM, args)


@lru_cache(maxsize=1024)
def parse_indexed(text: str, over_a_cycle: bool = False) -> Node:
    return _IndexedParser(text, over_a_cycle).whole()


def whole_number(node: Node, numbers: Numbers) -> int:
    """The value of an index, or of an end of a range."""
    if isinstance(node, str) and node in numbers:
        return numbers[node]
    if any(calls_in(node, _ELEMENT, _SUM)):
        raise InputError("an index cannot hold an element or a sum")
    if others := [name for name in names_in(node) if name not in numbers]:
        raise InputError(f"an index may hold only sizes and other indices, and {others[0]} is neither")
    value = float(evaluate(node, {name: float(number) for name, number in numbers.items()}))
    if not value.is_integer() or abs(value) >= limits.INDEX:
        wanted = f"below {limits.INDEX} in size" if value.is_integer() else "a whole number"
        raise InputError(f"an index must be {wanted}, and {to_text(node)[:60]} is {value:.12g}")
    return int(value)


class Axis(NamedTuple):
    """One index of a key: the range `i=1..n`, or one number, for which `variable` is empty."""

    variable: str
    low: Node
    high: Node

    def values(self, numbers: Numbers) -> range:
        return range(whole_number(self.low, numbers), whole_number(self.high, numbers) + 1)


class Key(NamedTuple):
    """What a line defines, such as u[i=1..n], u[n + 1] or u[i=1..n, j=1..i]."""

    array: str
    axes: tuple[Axis, ...]

    @property
    def variables(self) -> list[str]:
        return [axis.variable for axis in self.axes if axis.variable]

    def _rows(self, sizes: Numbers, count: int) -> Iterator[tuple[tuple[int, ...], Numbers]]:
        if not count:
            yield (), sizes
            return
        axis = self.axes[count - 1]
        for indices, numbers in self._rows(sizes, count - 1):
            for index in axis.values(numbers):
                yield (*indices, index), {**numbers, axis.variable: index} if axis.variable else numbers

    def count(self, sizes: Numbers) -> int:
        """Its number of elements, or some number past the limit. The last index is not run through."""
        total = 0
        for visited, (_, numbers) in enumerate(self._rows(sizes, len(self.axes) - 1)):
            total += len(self.axes[-1].values(numbers))
            if max(total, visited) > limits.ENTRIES:
                return max(total, visited)
        return total

    def elements(self, sizes: Numbers) -> Iterator[tuple[str, Numbers]]:
        """Each name, with the numbers that its formula sees."""
        for indices, numbers in self._rows(sizes, len(self.axes)):
            yield element_name(self.array, indices), numbers


class _KeyParser(Parser):
    def key(self) -> Key:
        array = self.next
        if array.kind != "name":
            self.fail("expected the name of an array")
        self.position += 1
        self.expect("[")
        axes = [self._axis()]
        while self.take(","):
            self.descend()
            axes.append(self._axis())
        self.expect("]")
        if self.next.kind != "end":
            self.fail("the key must end with its indices, as u[i=1..n] does,")
        return Key(array.text, tuple(axes))

    def _axis(self) -> Axis:
        low = self.sum()
        if self.next.text in (",", "]"):
            return Axis("", low, low)
        first = self.sum() if isinstance(low, str) and self.take("=") else None
        if first is None or not self.take("…"):
            self.fail("an index is written u[3], and a range u[i=1..n],")
        return Axis(str(low), first, self.sum())


def parse_key(text: str) -> Key:
    # One character for the two dots, so that 1..n is not read as the number "1.".
    try:
        return _KeyParser(re.sub(r"\.\.\.?", " … ", text)).key()
    except InputError as error:
        raise InputError(re.sub(r" at column \d+ of .*", "", str(error)).rstrip(",")) from None


class Expander:
    """Writes formulas out, and refuses once they pass the limit of operations, all together."""

    def __init__(self, declared: Container[str], arrays: Container[str] = ()) -> None:
        self._declared, self._arrays, self._operations = declared, arrays, 0

    def check_variable(self, variable: str, numbers: Container[str]) -> None:
        if variable in self._declared or variable in numbers:
            raise InputError(f"an index needs a name of its own, and {variable} is taken")

    def reserve(self, node: Node, numbers: Numbers, times: int = 1) -> None:
        """Count the operations of a formula, before it is written out."""
        self._operations += times
        if self._operations > limits.EXPANDED_SIZE:
            raise InputError(f"written out in full, the model passes the limit of {limits.EXPANDED_SIZE} operations")
        if not isinstance(node, Call) or node.op == _ELEMENT:
            return
        if node.op != _SUM:
            for arg in node.args:
                self.reserve(arg, numbers, times)
            return
        term, variable, indices = self._terms(node, numbers)
        if any(calls_in(term, _SUM)):  # whose length may depend on this index
            for index in indices:
                self.reserve(term, {**numbers, variable: index}, times)
        else:
            self.reserve(term, numbers, times * len(indices))

    def whole(self, node: Node, numbers: Numbers) -> Node:
        self.reserve(node, numbers)
        return self(node, numbers)

    def __call__(self, node: Node, numbers: Numbers) -> Node:
        if isinstance(node, str):
            if node in self._arrays and node not in self._declared and node not in numbers:
                raise InputError(f"{node} is an array, and needs an index, as in {node}[1]")
            return float(numbers[node]) if node in numbers else node
        if not isinstance(node, Call):
            return node
        if node.op == _ELEMENT:
            return self._element(str(node.args[0]), tuple(whole_number(index, numbers) for index in node.args[1:]))
        if node.op == _SUM:
            return self._sum(node, numbers)
        if node.op == "if" and _is_known(node.args[0], numbers):  # so if(i > 1, x[i - 1], 0) needs no x[0]
            return self(node.args[1 if evaluate(self(node.args[0], numbers), {}) else 2], numbers)
        if node.op == "integral":
            self.check_variable(str(node.args[1]).removeprefix(BOUND), numbers)
        return Call(node.op, tuple(self(arg, numbers) for arg in node.args))

    def _element(self, array: str, indices: tuple[int, ...]) -> str:
        if (name := element_name(array, indices)) not in self._declared:
            element = f"{array}[{', '.join(map(str, indices))}]"
            hint = f'; give it a definition, as in "{element}" = "0", or leave it out' if array in self._arrays else ""
            raise InputError(f"{element} is not defined{hint}")
        return name

    def _terms(self, node: Call, numbers: Numbers) -> tuple[Node, str, range]:
        term, variable = node.args[0], str(node.args[1])
        self.check_variable(variable, numbers)
        return term, variable, Axis(variable, *node.args[2:]).values(numbers)

    def _sum(self, node: Call, numbers: Numbers) -> Node:
        term, variable, indices = self._terms(node, numbers)
        terms = tuple(self(term, {**numbers, variable: index}) for index in indices)
        return Call("+", terms) if len(terms) > 1 else terms[0] if terms else 0.0


def _is_known(node: Node, numbers: Numbers) -> bool:
    names = names_in(node)
    return bool(names) and all(name in numbers for name in names)
