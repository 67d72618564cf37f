"""Solving one equation for one symbol, in closed form and on the branch that passes through the point."""

from ..tolerances import TOUCHING
from .ring import Polynomial, Ratio, Ring, TooHard, symbols_of


def _square_root(ring: Ring, polynomial: Polynomial) -> Ratio:
    """Up to its sign, with the squares taken out."""
    content, factors = polynomial.factor()
    outer, inner, rest = ring.number(1), ring.number(int(content.p * content.q)), int(abs(content.p) * content.q)
    for factor, power in factors:
        outer, inner = outer * ring.ratio(factor) ** (power // 2), inner * ring.ratio(factor) ** (power % 2)
    square = max(k for k in range(1, 1001) if rest % k**2 == 0)
    outer, inner = outer * ring.number(square) / ring.number(int(content.q)), inner / ring.number(square**2)
    return outer * ring.function("sqrt", inner)


def _terms(ratio: Ratio) -> int:
    return sum(len(factor) for side in (ratio.above, ratio.below) for factor, _ in side.factor()[1])


def root_of(ring: Ring, polynomial: Polynomial, symbol: int) -> Ratio:
    """For a quadratic, or a single power of the symbol. Else TooHard."""
    first, *middle, last = coefficients = ring.coefficients(polynomial, symbol)
    if not middle:
        return ring.ratio(-first, last)
    if len(middle) == 1:
        root = _square_root(ring, ring.times(middle[0], middle[0]) - 4 * ring.times(first, last))
        roots = [(part - ring.ratio(middle[0])) / ring.ratio(2 * last) for part in (root, -root)]
        if not first.is_zero():  # the same with the square root below, where it may leave far fewer terms
            others = [ring.ratio(2 * first) / (part - ring.ratio(middle[0])) for part in (-root, root)]
            roots = others if _terms(others[0]) < _terms(roots[0]) / 2 else roots
    elif all(coefficient.is_zero() for coefficient in middle):
        power = ring.ratio(-first, last)
        exponent = ring.number(1) / ring.number(len(coefficients) - 1)
        root = ring.function("^", power if ring.value(power) > 0 else -power, exponent)
        roots = [root, -root]
    else:
        raise TooHard
    return min(roots, key=lambda root: abs(ring.value(root) - ring.value(ring.symbol(symbol))))


def inverted(ring: Ring, symbol: int, value: Ratio) -> Ratio | None:
    """What is zero if the function has this value, in terms of its argument. None if it has no inverse there."""
    op, args = ring.functions[symbol]
    inverses = {"exp": "log", "log": "exp", "atan": "tan"}
    inverses |= {name: f"a{name}" for name in ("sin", "cos", "tan", "sinh", "tanh")}
    if op == "sqrt":
        return args[0] - value**2
    if op not in (*inverses, "^"):
        return None
    argument = ring.function(op, value, args[1] ** -1) if op == "^" else ring.function(inverses[op], value)
    relation = args[0] - argument
    return relation if ring.distance(relation.above) < TOUCHING else None


def solved(ring: Ring, condition: Polynomial, free: int) -> Ratio:
    """The free parameter, if it occurs in only one way: by itself, or within one function. Else TooHard."""
    holders = [symbol for symbol in symbols_of(condition) if free in ring.reached([symbol])]
    if len(holders) != 1:
        raise TooHard
    value = root_of(ring, condition, holders[0])
    if holders[0] == free:
        return value
    function = ring.functions[holders[0]]
    if function.op == "^" and free in ring.reached(function.args[1].symbols):
        relation: Ratio | None = function.args[1] * ring.function("log", function.args[0]) - ring.function("log", value)
    else:
        relation = inverted(ring, holders[0], value)
    if relation is None or not (factors := ring.vanishing_factors(relation.above)):
        raise TooHard
    return solved(ring, factors[0], free)
