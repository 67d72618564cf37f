"""Expression trees to SymEngine expressions, with each kink turned into a switch.

None holds an `And` or an `Or`. SymEngine shares no subexpression within those, so the nested stages of an integration
step would take for ever to compile.
"""

import math
from collections.abc import Callable, Container, Mapping
from functools import reduce
from typing import Any, NamedTuple, Self

import symengine as se

from ..expressions import special
from ..expressions.expression import COMPARISONS, CONSTANTS, NOISES, TIME, Call, Node, apply
from ..expressions.rewriting import exponential_gap, sigmoid_argument, without_cancellation
from ..expressions.structure import Structure
from ..tolerances import HUGE
from .removable import near_common_zero

_LARGEST_WHOLE_POWER = 64
_LONG_PRODUCT, _NEVER = 8, -1.2345e307  # factors that are no name or number; a value that no variable takes
_UNDERFLOW, _OVERFLOW = -800.0, math.log(HUGE)  # exponents past which a power is 0, or as good as infinite
_HALF = se.RealDouble(0.5)
_PARTIAL = (se.log, se.asin, se.acos, se.acosh, se.atanh)  # with roots, the functions that may have no real value


def _expm1(x: Any) -> Any:
    half = se.tanh(x / 2)
    return se.Piecewise((2 * half / (1 - half), x**2 < 0.01), (se.exp(x) - 1, True))


_SMOOTH: dict[str, Callable[..., Any]] = {
    "+": se.Add,
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "expm1": _expm1,
    "log1p": lambda x: se.Piecewise((2 * se.atanh(x / (2 + x)), x**2 < 0.01), (se.log(1 + x), True)),
    "log2": lambda x: se.log(x) / math.log(2),
    "log10": lambda x: se.log(x) / math.log(10),
    "erfc": lambda x: se.erfc(_opaque(x, x)),  # else erfc(-u) becomes 2 - erfc(u), which cancels
    "atan2": lambda y, x: se.atan2(
        _opaque(y, y) if y.free_symbols else y, x
    ),  # else atan2(x, x) may become π/4, whatever its sign
    "lgamma": special.lgamma,
}


class Switch(NamedTuple):
    """A place where the equations change form.

    `side` stands for the sign of `level`, or for its floor if `whole`. The equations hold the symbol,
    not the level, so each piece is smooth and can be followed a little past its border.
    """

    side: Any
    level: Any
    whole: bool


def number(value: float) -> Any:
    if not math.isfinite(value):
        return se.nan
    return se.Integer(int(value)) if value in (-1, 0, 1) else se.RealDouble(value)


def _power(base: Any, exponent: Any) -> Any:
    if base.is_Number and exponent.free_symbols:  # SymEngine crashes on a product such as 2^p 2^(1 - p)
        return se.exp(exponent * math.log(base)) if base.is_positive else _opaque(base, exponent) ** exponent
    if exponent.is_Number and exponent is not se.nan and abs(value := float(exponent)) <= _LARGEST_WHOLE_POWER:
        # Whole exponents multiply as powers nest, and exact coefficients grow with them; floats keep both in range.
        inner = [part.args[1] for part in (base.args if base.is_Mul else (base,)) if part.is_Pow]
        whole = value.is_integer() and not any(
            power.is_Integer and abs(power) > _LARGEST_WHOLE_POWER for power in inner
        )
        return (base * 1.0 if base.is_Mul else base) ** (int(value) if whole else value)
    return base**exponent


def _product(factors: list[Any]) -> Any:
    """The third derivative of n factors has n³ terms. So a long product becomes a tree, whose branches are opaque."""
    is_long = sum(not (factor.is_Number or factor.is_Symbol) for factor in factors) > _LONG_PRODUCT
    return _tree(factors) if is_long else se.Mul(*factors)


def _tree(factors: list[Any]) -> Any:
    if len(factors) == 1:
        return factors[0]
    product = _tree(factors[: len(factors) // 2]) * _tree(factors[len(factors) // 2 :])
    return _opaque(product, product) if product.free_symbols else product


def _opaque(value: Any, varying: Any) -> Any:
    """The value, within a choice that always holds and that SymEngine cannot simplify."""
    return se.Piecewise((value, se.Ne(min(varying.free_symbols, key=str), _NEVER)), (se.nan, True))


def _may_be_undefined(value: Any) -> bool:
    roots = (power for power in value.atoms(se.Pow) if power.args[0] != se.E and not power.args[1].is_Integer)
    return bool(value.atoms(*_PARTIAL)) or next(roots, None) is not None


def _where_defined(value: Any, part: Any) -> Any:
    return se.Piecewise((value, part <= se.oo), (se.nan, True))


def _is_whole(value: Any) -> bool:
    return bool(value.is_Number and value.is_real and float(value).is_integer())


def _with_domain(value: Any, needs: set[Any]) -> Any:
    """SymEngine widens domains, as when it turns sqrt(x)^2 into x. The parts that it has dropped become conditions."""
    parts = value.atoms(se.Pow, se.Piecewise, *_PARTIAL) if needs else set()

    def is_implied(need: Any) -> bool:
        """By another power of its base, whose exponent is whole only if its own is."""
        powers = [part.args[1] for part in parts if need.is_Pow and part.is_Pow and part.args[0] == need.args[0]]
        return any(
            (k.is_Number and not _is_whole(k)) or _is_whole(k - need.args[1]) or _is_whole(k + need.args[1])
            for k in powers
        )

    return reduce(_where_defined, sorted((need for need in needs - parts if not is_implied(need)), key=str), value)


def least_sign(value: Any, known: Mapping[Any, int]) -> int:
    """1 if the expression is surely positive, 0 if it is surely not negative, and else -1."""
    if value.is_Number or value == se.E:
        return 1 if value == se.E or value.is_positive else -1
    if value.is_Add or value.is_Mul:
        signs = [least_sign(arg, known) for arg in value.args]
        return max(signs) if value.is_Add and min(signs) >= 0 else min(signs)
    if value.is_Pow:
        is_even = value.args[1].is_Integer and int(value.args[1]) % 2 == 0
        return max(least_sign(value.args[0], known), 0 if is_even else -1)
    return known.get(value, -1)


class Translation:
    """Translates the expressions of one model, given a SymEngine value for each state and parameter."""

    def __init__(self, structure: Structure, symbols: Mapping[str, Any]) -> None:
        self.switches: list[Switch] = []
        self._sides: dict[tuple[Any, bool], Any] = {}
        self._known = {TIME: number(0), **{name: number(value) for name, value in CONSTANTS.items()}, **symbols}
        self._named, self._states, self._has_kinks = structure.named, structure.states, structure.has_kinks
        self.denominators: dict[Any, None] = {}
        self._unguarded: dict[Any, tuple[Any, list[Any]]] = {}  # each choice as such, and what it needs defined
        self._needs: dict[Any, set[Any]] = {}  # the parts of an expression that may have no value
        self._state_symbols: set[Any] = set()
        self._done: set[str] = set()
        self.longest_sum = 0

    def define(self, needed: Container[str], symbols: Mapping[str, Any] | None = None) -> Self:
        """Take further symbols, and translate the derived parameters and definitions among `needed`."""
        self._known |= symbols or {}
        self._state_symbols.update(*(self._known[name].free_symbols for name in self._states if name in self._known))
        for name, node in self._named.items():
            if name in needed and name not in self._done:
                self._known[name] = self(node)
                self._done.add(name)
        return self

    def __call__(self, node: Node) -> Any:
        if not isinstance(node, Call):
            return self._known[node] if isinstance(node, str) else number(node)
        if node.op in NOISES:  # it has no amplitude, or the model would have been refused
            return self(node.args[0] if node.op == "normal" else 0.0)
        if (steep := sigmoid_argument(node)) is not None and not (u := self(steep)).is_Number:
            return se.Piecewise((2 * se.exp(2 * u) / (1 + se.exp(2 * u)), u < -1), (1 + se.tanh(u), True))
        if node.op == "*" and (mended := self._without_hole(node.args)) is not None:
            return mended
        node = without_cancellation(node)
        return self._operated(node.op, [self(arg) for arg in node.args])

    def _without_hole(self, factors: tuple[Node, ...]) -> Any:
        """Their product, if it is a quotient with a removable 0/0; else None."""
        for k, factor in enumerate(factors):
            if isinstance(factor, Call) and factor.op == "inv" and (gap := exponential_gap(factor.args[0])):
                others = list(map(self, factors[:k] + factors[k + 1 :]))
                if near := near_common_zero(others, self(gap[1]), self._state_symbols):
                    far = self._operated("*", [*others, 1 / self(factor.args[0])])
                    return se.Piecewise((gap[0] * near[0], near[1]), (far, True))
        return None

    def _operated(self, op: str, args: list[Any]) -> Any:
        if all(arg.is_Number for arg in args):
            return number(float(apply(op, *(float(arg) if arg.is_real else math.nan for arg in args))))
        value = self._choice(op, args)
        needs = set() if value is not None or (op == "*" and 0 in args) else self._needs_of(args)
        value = _with_domain(self._smooth(op, args), needs) if value is None else value
        if op not in ("+", "*", "neg", "inv") and _may_be_undefined(value):
            needs |= value.atoms(se.Pow, se.Piecewise, *_PARTIAL) & {value, *(value.args if value.is_Mul else ())}
        if needs:
            self._needs[value] = needs
        return value

    def _needs_of(self, args: list[Any]) -> set[Any]:
        return set().union(*(self._needs.get(arg, ()) for arg in args)) if self._needs else set()

    def _root(self, base: Any, exponent: Any) -> Any:
        """An even power of u comes out as a power of |u|, whose kink is then seen."""
        factors = base.args if base.is_Mul else (base,)
        evens = [
            factor for factor in factors if factor.is_Pow and factor.args[1].is_Integer and int(factor.args[1]) % 2 == 0
        ]
        if not evens:
            return se.sqrt(base) if exponent == _HALF else _power(base, exponent)
        sizes = (_power(self._choice("abs", [factor.args[0]]), factor.args[1] * exponent) for factor in evens)
        rest = se.Mul(*(factor for factor in factors if factor not in evens))
        return se.Mul(self._operated("^", [rest, exponent]), *sizes)

    def _smooth(self, op: str, args: list[Any]) -> Any:
        if op in ("exp", "expm1", "^") and (exponent := self._one_sided(args[-1])) is not None:
            exponent *= se.log(args[0]) if op == "^" else 1
            held = se.Piecewise(
                (_OVERFLOW, exponent > _OVERFLOW), (_UNDERFLOW, exponent < _UNDERFLOW), (exponent, True)
            )
            return _expm1(held) if op == "expm1" else se.exp(held)
        if op in ("inv", "log", "tan") or (op == "^" and not args[1].is_positive):
            self._divides_by(se.cos(args[0]) if op == "tan" else args[0])
        if op == "sqrt" or (op == "^" and args[1].is_Number and not _is_whole(args[1])):
            return self._root(args[0], _HALF if op == "sqrt" else args[1])
        if op == "^":
            return _power(*args)
        if op == "*":
            return _product(args)
        if op == "+":
            self.longest_sum = max(self.longest_sum, len(args))
        if op.startswith("bessel"):
            return special.bessel(op, *args)
        return (_SMOOTH.get(op) or getattr(se, op))(*args)

    def _one_sided(self, exponent: Any) -> Any:
        """The exponent, with a switch at each of its poles in the states. None if it has no such pole.

        A rate such as exp(-d/v) has a limit at v = 0 from one side only, and models cut off the other side with a kink.
        Past the pole, each piece keeps its own limit. It can then be followed a little past its border, as others are.
        """
        if not self._has_kinks:
            return None
        poles = [power for power in exponent.atoms(se.Pow) if power.args[1].is_negative]
        poles = [pole for pole in poles if self._state_symbols & pole.free_symbols]
        changes = {pole: self._on_its_side(pole.args[0]) ** pole.args[1] for pole in sorted(poles, key=str)}
        return exponent.xreplace(changes) if changes else None

    def _on_its_side(self, level: Any) -> Any:
        if isinstance(level, se.Piecewise):
            return se.Piecewise(*zip(map(self._on_its_side, level.args[::2]), level.args[1::2]))
        if level.is_Number:
            return level
        side = self._side(level)
        return se.Piecewise((side / HUGE, side * level <= 0), (level, True))

    def _divides_by(self, value: Any) -> None:
        if value.is_Mul or value.is_Pow:
            for factor in value.args if value.is_Mul else value.args[:1]:
                self._divides_by(factor)
        elif not value.is_Number:
            self.denominators[value] = None

    def _choice(self, op: str, args: list[Any]) -> Any:
        """A choice has no value where what it compares has none, although every comparison with NaN is false.

        The second test of `and` or `or` is exempt, since the first may be there to guard it.
        """
        tests = 1 if op in ("if", "not") else 2 if op in ("and", "or") else 0
        plain = [self._unguarded.get(arg, (arg, []))[0] if k < tests else arg for k, arg in enumerate(args)]
        if (choice := self._piecewise(op, plain)) is None:
            return None
        partial = self._unguarded.get(args[0], (None, []))[1] if tests else []
        partial = partial + [arg for arg in (plain[:1] if tests else plain) if _may_be_undefined(arg)]
        guarded = reduce(_where_defined, partial, choice)
        self._unguarded[guarded] = choice, partial
        return guarded

    def _side(self, level: Any, whole: bool = False) -> Any:
        if level.is_Number:  # the arguments have cancelled, as in mod(a, 2*a)
            return number(float(apply("floor" if whole else "sign", float(level) if level.is_real else math.nan)))
        if not whole and (-level, False) in self._sides:
            return -self._sides[-level, False]
        if (level, whole) not in self._sides:
            self._sides[level, whole] = side = se.Symbol(f"s{len(self.switches)}")
            self.switches.append(Switch(side, level, whole))
        return self._sides[level, whole]

    def _choose(self, condition: Any, then: Any, otherwise: Any) -> Any:
        return se.Piecewise((then, condition), (otherwise, True))

    def _holds(self, value: Any) -> Any:
        """The condition that `value` is not zero. Results of comparisons need no switch of their own."""
        decided = value.free_symbols <= set(self._sides.values())
        return se.Ne(value if decided else self._side(value), 0)

    def _piecewise(self, op: str, args: list[Any]) -> Any:
        first, one, zero = args[0], number(1), number(0)
        if op in COMPARISONS:
            relation = dict(zip(COMPARISONS, (se.Lt, se.Le, se.Gt, se.Ge, se.Eq, se.Ne)))[op]
            return self._choose(relation(self._side(first - args[1]), 0), one, zero)
        if op in ("min", "max"):
            for other in args[1:]:
                pair = (first, other) if op == "max" else (other, first)
                first = self._choose(se.Ge(self._side(first - other), 0), *pair)
            return first
        rules: dict[str, Callable[[], Any]] = {
            "abs": lambda: self._choose(se.Ge(self._side(first), 0), first, -first),
            "heav": lambda: self._choose(se.Ge(self._side(first), 0), one, zero),
            "sign": lambda: self._side(first),
            "floor": lambda: self._side(first, whole=True),
            "ceil": lambda: -self._side(-first, whole=True),
            "mod": lambda: first - args[1] * self._side(first / args[1], whole=True),
            "if": lambda: self._choose(self._holds(first), args[1], args[2]),
            "not": lambda: self._choose(self._holds(first), zero, one),
            "and": lambda: se.Piecewise(*((zero, se.Not(self._holds(arg))) for arg in args), (one, True)),
            "or": lambda: se.Piecewise(*((one, self._holds(arg)) for arg in args), (zero, True)),
        }
        return rules[op]() if op in rules else None

    def actual_sides(self) -> dict[Any, Any]:
        """Each side as a function of states and parameters."""
        sides: dict[Any, Any] = {}
        for side, level, whole in self.switches:
            level = level.xreplace(sides)
            sides[side] = se.floor(level) if whole else se.Piecewise((1, level > 0), (-1, level < 0), (0, True))
        return sides
