"""Sums of products with exact rational coefficients, and their arrangement for narrow intervals.

An interval grows with every repeat of a variable. So like terms are merged, common factors are taken out, and a
saturating ratio such as x/(h + x) also gets the form 1 - h/(h + x).
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

from ..checker.graph import MOST_BITS, Graph, bits_of

Monomial: TypeAlias = tuple[tuple[int, int], ...]  # nodes with their powers, in order
Form: TypeAlias = dict[Monomial, Fraction]

_POWERS = {"invert": -1, "square": 2, "cube": 3}


def rational(value: Fraction | int) -> Form:
    return {(): Fraction(value)} if value else {}


def atom(node: int) -> Form:
    return {((node, 1),): Fraction(1)} if node else {}


def summed(forms: Iterable[Form]) -> Form:
    total: Form = {}
    for form in forms:
        for monomial, coefficient in form.items():
            total[monomial] = total[monomial] + coefficient if monomial in total else coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def scaled(form: Form, factor: Fraction | int) -> Form:
    return {monomial: coefficient * factor for monomial, coefficient in form.items() if factor}


def difference(a: Form, b: Form) -> Form:
    return summed((a, scaled(b, -1)))


def _times(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for node, power in second:
        powers[node] = powers.get(node, 0) + power
    return tuple(sorted(pair for pair in powers.items() if pair[1]))


def _raised(monomial: Monomial, exponent: int) -> Monomial:
    return tuple((node, power * exponent) for node, power in monomial if exponent)


def _shared(monomials: Iterable[Monomial]) -> Monomial:
    first, *others = map(dict, monomials)
    for powers in others:
        first = {node: min(k, powers[node], key=abs) for node, k in first.items() if k * powers.get(node, 0) > 0}
    return tuple(first.items())


def _divided(form: Form, factor: Monomial) -> Form:
    return {_times(monomial, _raised(factor, -1)): coefficient for monomial, coefficient in form.items()}


class Algebra:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._sums: dict[int, Form] = {}

    def rewritten(self, roots: Sequence[int]) -> list[int]:
        forms: dict[int, Form] = {}
        for node in self.graph.below(roots):
            op, args = self.graph.nodes[node]
            forms[node] = self._applied(op, [forms[arg] for arg in args]) if args else self._form_of(node)
        return [self.node(forms[root]) for root in roots]

    def _form_of(self, node: int) -> Form:
        return rational(self.graph.fractions[node]) if node in self.graph.fractions else atom(node)

    def _applied(self, op: str, forms: list[Form]) -> Form:
        match op:
            case "add":
                return summed(forms)
            case "subtract":
                return difference(*forms)
            case "multiply":
                return self.product(forms)
            case "invert" | "square" | "cube":
                return self.power(forms[0], _POWERS[op])
        return self._form_of(self.graph.apply(op, *map(self.node, forms)))

    def _single(self, form: Form) -> tuple[Monomial, Fraction]:
        """The form as one term."""
        if len(form) > 1:
            shared = _shared(form)
            node = self.node(rest := _divided(form, shared))
            self._sums[node] = rest
            return _times(shared, ((node, 1),)), Fraction(1)
        ((monomial, coefficient),) = form.items()
        if bits_of(coefficient) > MOST_BITS:
            return _times(monomial, ((self.graph.number(coefficient), 1),)), Fraction(1)
        return monomial, coefficient

    def product(self, forms: Iterable[Form]) -> Form:
        result = rational(1)
        for form in forms:
            if not form or not result:
                return {}
            if len(form) == 1 and () in form and len(result) > 1:
                result = scaled(result, form[()])
            elif len(result) == 1 and () in result and len(form) > 1:
                result = scaled(form, result[()])
            else:
                (first, a), (second, b) = self._single(result), self._single(form)
                result = {_times(first, second): a * b}
        return result

    def power(self, form: Form, exponent: int) -> Form:
        if not form:
            return atom(self.graph.power(self.node(form), exponent))
        monomial, coefficient = self._single(form)
        return {_raised(monomial, exponent): coefficient**exponent}

    def node(self, form: Form) -> int:
        """By Horner's rule: the factor of most terms is taken out first."""
        graph, terms, rest = self.graph, [], {monomial: form[monomial] for monomial in sorted(form) if monomial}
        while len(rest) > 1:
            ((base, is_above), count), *_ = Counter((n, k > 0) for m in rest for n, k in m).most_common(1)
            if count == 1:
                break
            group = {m: rest.pop(m) for m in list(rest) if any(n == base and (k > 0) == is_above for n, k in m)}
            shared = _shared(group)
            terms.append(graph.apply("multiply", self._monomial(shared), self.node(_divided(group, shared))))
        taken: list[int] = []
        for monomial, coefficient in rest.items():
            term = graph.apply("multiply", graph.number(abs(coefficient)), self._monomial(monomial))
            (terms if coefficient > 0 else taken).append(term)
        constant = graph.number(form.get((), Fraction(0)))
        if not terms:
            return graph.apply("subtract", constant, graph.total(taken))
        return graph.apply("add", constant, graph.apply("subtract", graph.total(terms), graph.total(taken)))

    def _monomial(self, monomial: Monomial) -> int:
        for node, power in monomial:
            if power == -1 and node in self._sums and (found := self._ratio(monomial, node)):
                ratio, rest = found
                return self.graph.apply("multiply", ratio, self._monomial(rest))
        return self.graph.product(self.graph.power(node, power) for node, power in monomial)

    def _ratio(self, monomial: Monomial, divisor: int) -> tuple[int, Monomial] | None:
        """A factor over the sum `divisor` that shares a term with it, and what is left of the monomial."""
        graph, below = self.graph, self._sums[divisor]
        tops: list[tuple[Monomial, Form]] = [
            (((node, 1),), self._sums[node]) for node, power in monomial if power == 1 and node in self._sums
        ]
        tops += [(term, {term: Fraction(1)}) for term in below if term and _shared((term, monomial)) == term]
        for top, above in tops:
            if (common := next((term for term in above if term and term in below), None)) is None:
                continue
            limit = above[common] / below[common]
            if not (remainder := difference(above, scaled(below, limit))).keys() & above.keys() - {()}:
                inverse = graph.power(divisor, -1)
                direct = graph.product([*(graph.power(*factor) for factor in top), inverse])
                tail = graph.apply("multiply", self.node(remainder), inverse)
                ratio = graph.apply("same", direct, graph.apply("add", graph.number(limit), tail))
                return ratio, _times(monomial, (*_raised(top, -1), (divisor, 1)))
        return None
