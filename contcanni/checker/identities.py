"""Exact identities between nodes, as ratios of polynomials with whole coefficients.

Each variable is an unknown of the polynomials, and so is each function, such as exp, of each distinct argument.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

from flint import fmpz_mpoly_ctx

from .graph import MOST_BITS, ZERO, Graph
from .operations import OPERATIONS

_MOST_PRODUCTS, _HIGHEST_DEGREE, _MOST_UNKNOWNS = 10**6, 300, 1000  # past which nothing is shown
_ARITHMETIC = ("number", "add", "subtract", "multiply", "invert", "square", "cube", "same")


class _Unshown(Exception):
    """The polynomials grow too large, a divisor is identically zero, or two formulas called the same differ."""


class _Ratio(NamedTuple):
    """In lowest terms. The node has this value wherever it is defined, which is where its `conditions` hold."""

    above: Any
    below: Any
    conditions: frozenset[Hashable] = frozenset()


def _times(a: Any, b: Any) -> Any:
    is_large = len(a) * len(b) > _MOST_PRODUCTS or a.total_degree() + b.total_degree() > _HIGHEST_DEGREE
    if is_large or max((c.bit_length() for c in (*a.coeffs(), *b.coeffs())), default=0) > 4 * MOST_BITS:
        raise _Unshown
    return a * b


def _combined(op: str, a: _Ratio, b: _Ratio) -> _Ratio:
    if op == "multiply":
        above = _times(a.above, b.above)
    else:
        above = _times(a.above, b.below) + _times(b.above, a.below) * (1 if op == "add" else -1)
    below = _times(a.below, b.below)
    common = above.gcd(below) * (1 if below.leading_coefficient() > 0 else -1)
    return _Ratio(above / common, below / common, a.conditions | b.conditions)


def _arithmetic(op: str, a: _Ratio, b: _Ratio) -> _Ratio:
    """`b` is the last argument, and so `a` itself for an operation that has only one."""
    match op:
        case "square":
            return _combined("multiply", a, a)
        case "cube":
            return _combined("multiply", a, _combined("multiply", a, a))
        case "invert" if a.above:
            sign = 1 if a.above.leading_coefficient() > 0 else -1
            nonzero = {str(factor) for factor, _ in a.above.factor()[1]}
            return _Ratio(a.below * sign, a.above * sign, a.conditions | nonzero)
        case "same" if (a.above, a.below) == (b.above, b.below):
            return a._replace(conditions=a.conditions | b.conditions)
        case "add" | "subtract" | "multiply":
            return _combined(op, a, b)
    raise _Unshown


def _ratios(graph: Graph, *roots: int) -> list[_Ratio] | None:
    nodes = graph.below(roots)
    if (count := sum(graph.nodes[node][0] not in _ARITHMETIC for node in nodes)) > _MOST_UNKNOWNS:
        return None
    ring = fmpz_mpoly_ctx.get(("u", count + 1))
    unknowns, ratios = dict[Hashable, int](), dict[int, _Ratio]()
    for node in nodes:
        op, args = graph.nodes[node][0], [ratios[arg] for arg in graph.nodes[node][1]]
        if op == "number":
            above, below = graph.fractions[node].as_integer_ratio()
            ratios[node] = _Ratio(ring.constant(above), ring.constant(below))
        elif op in _ARITHMETIC:
            try:
                ratios[node] = _arithmetic(op, args[0], args[-1])
            except _Unshown:
                return None
        else:
            key = (op, *((str(arg.above), str(arg.below)) for arg in args)) if args else node
            number, needs = unknowns.setdefault(key, len(unknowns)), [arg.conditions for arg in args]
            if op == "switch":  # the conditions of each case count only where it is chosen
                needs[1:] = [frozenset((number, k, entry) for entry in case) for k, case in enumerate(needs[1:])]
            elif args and OPERATIONS[op].guard:
                needs.append(frozenset([number]))
            ratios[node] = _Ratio(ring.gen(number), ring.constant(1), frozenset().union(*needs))
    return [ratios[root] for root in roots]


def extends(graph: Graph, form: int, original: int) -> bool:
    """Whether `form` is shown to be defined, and equal to `original`, wherever that is defined."""
    if (ratios := _ratios(graph, form, original)) is None:
        return False
    new, old = ratios
    return (new.above, new.below) == (old.above, old.below) and new.conditions <= old.conditions


def vanishes(graph: Graph, node: int, level: int = ZERO) -> bool:
    """Whether `node` is shown to be zero wherever it is defined and `level` is zero."""
    if node == ZERO:
        return True
    if (ratios := _ratios(graph, node, level)) is None:
        return False
    value, divisor = (ratio.above for ratio in ratios)
    return not value or (bool(divisor) and (divisor / value.gcd(divisor)).is_constant())
