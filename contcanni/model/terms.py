"""Stand-ins for numbers, which record what a Python function does to them."""

import numbers
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NoReturn

import numpy as np

from ..errors import InputError, shorten
from .expression import FUNCTIONS, Call, Node, apply

_SHARED_SIZE = 8  # operations; a larger term that is used twice becomes a definition
_DEEPEST = 15


class NeedsValue(Exception):
    """Python has asked for the value of a term: `use` says what for."""

    def __init__(self, term: "Term", use: str) -> None:
        self.names, self.use = set(term.names()), use


def _binary(build: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def forward(self: "Term", other: Any) -> Any:
        return elementwise(build, self, other)

    return forward, lambda self, other: elementwise(build, other, self)


def term(op: str, *args: Any) -> Any:
    """One operation on terms and numbers. Zeros and ones drop out, so that a sparse matrix gives short equations."""
    parts = [arg if isinstance(arg, Term) else _number(arg) for arg in args]
    if not any(isinstance(part, Term) for part in parts):
        return float(apply(op, *parts))
    if op == "if" and not isinstance(parts[0], Term):
        return parts[1] if parts[0] else parts[2]
    if op in ("+", "*"):
        if op == "*" and any(part == 0 for part in parts if not isinstance(part, Term)):
            return 0.0
        parts = [part for part in parts if isinstance(part, Term) or part != (op == "*")]
        if len(parts) == 1:
            return parts[0]
    return Term(op, tuple(parts))


def _number(value: Any) -> float:
    if not isinstance(value, numbers.Real | np.bool_):
        raise InputError(f"the function computes with {shorten(value)}, which is no real number")
    return float(value)  # type: ignore[arg-type]


def _of(op: str) -> Callable[..., Any]:
    return lambda *args: term(op, *args)


def _minus(a: Any, b: Any) -> Any:
    return term("+", a, term("neg", b))


def _over(a: Any, b: Any) -> Any:
    return Term(
        "*", (a if isinstance(a, Term) else _number(a), Term("inv", (b if isinstance(b, Term) else _number(b),)))
    )


def _divided(a: Any, b: Any) -> Any:
    return _over(a, b) if isinstance(a, Term) or (isinstance(b, Term) and a != 0) else term("*", a, term("inv", b))


# By the name that NumPy, math or scipy.special gives each.
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: _of(name) for name, (count, _) in FUNCTIONS.items() if count == 1},
    **{f"arc{name}": _of(f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{
        name: _of(op)
        for op, names in {
            "+": "add",
            "*": "multiply",
            "neg": "negative",
            "inv": "reciprocal",
            "^": "power float_power pow",
            "abs": "absolute fabs",
            "min": "minimum fmin",
            "max": "maximum fmax",
            "mod": "remainder mod",
            "atan2": "arctan2 atan2",
            "lgamma": "gammaln",
            "<": "less",
            "<=": "less_equal",
            ">": "greater",
            ">=": "greater_equal",
            "==": "equal",
            "!=": "not_equal",
            "and": "logical_and bitwise_and",
            "or": "logical_or bitwise_or",
            "not": "logical_not invert",
            "if": "where",
            "besselj": "jv",
            "bessely": "yv",
            "besseli": "iv",
        }.items()
        for name in names.split()
    },
    "subtract": _minus,
    "divide": _divided,
    "floor_divide": lambda a, b: term("floor", _divided(a, b)),
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "square": lambda x: term("^", x, 2),
    "exp2": lambda x: term("^", 2, x),
    "cbrt": lambda x: term("*", term("sign", x), term("^", term("abs", x), 1 / 3)),
    "hypot": lambda a, b: term("sqrt", term("+", term("^", a, 2), term("^", b, 2))),
    "heaviside": lambda x, at_zero: term("heav", x) if at_zero != 0 else term(">", x, 0),
    "expit": lambda x: _divided(1, term("+", 1, term("exp", term("neg", x)))),
    "clip": lambda x, low, high: term("min", term("max", x, low), high),
    "deg2rad": lambda x: term("*", x, np.pi / 180),
}


def elementwise(operation: Callable[..., Any], *args: Any) -> Any:
    if not any(isinstance(arg, np.ndarray | list | tuple) for arg in args):
        return operation(*args)
    arrays = np.broadcast_arrays(*(as_objects(arg).view(np.ndarray) for arg in args))
    found = np.empty(arrays[0].shape, dtype=object)
    found.flat[:] = [operation(*own) for own in zip(*(array.flat for array in arrays))]
    return found.view(Terms) if found.ndim else found.item()


def as_objects(values: Any) -> "Terms":
    return np.array(values, dtype=object).view(Terms)


def _ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, out: tuple[Any] | None = None, **options: Any) -> Any:
    if ufunc is np.matmul:
        found = np.matmul(*(as_objects(arg).view(np.ndarray) for arg in inputs))
    elif (operation := OPERATIONS.get(ufunc.__name__)) is None or method == "at":
        raise InputError(f"the function uses {ufunc.__name__}{'.at' * (method == 'at')}, which models do not have")
    elif method == "__call__":
        found = elementwise(operation, *inputs)
    else:  # as in sum, max, cumsum and outer
        known = {key: value for key, value in options.items() if key in ("axis", "keepdims")}
        plain = (as_objects(arg).view(np.ndarray) for arg in inputs)
        if method == "reduce" and not np.size(inputs[0]):
            return float(ufunc.identity)
        general = np.frompyfunc(operation, 2, 1, identity=None)
        found = getattr(general, method)(*plain, **known)
    if out is not None:
        out[0][...] = found
        return out[0]
    return found.view(Terms) if isinstance(found, np.ndarray) else found


class Terms(np.ndarray):
    """An array of terms and numbers."""

    __array_ufunc__ = _ufunc  # type: ignore[assignment]

    def astype(self, *arguments: Any, **options: Any) -> "Terms":  # type: ignore[override]
        return self.copy()

    def clip(self, min: Any = None, max: Any = None) -> Any:  # type: ignore[override]
        above = self if min is None else np.maximum(self, min)
        return above if max is None else np.minimum(above, max)


class Term:
    """A name if it has no `args`. Terms are told apart by identity, since one may be reached by many paths."""

    __array_ufunc__ = _ufunc
    __hash__ = object.__hash__

    def __init__(self, op: str, args: tuple[Any, ...] = ()) -> None:
        self.op, self.args = op, args

    __add__, __radd__ = _binary(_of("+"))
    __sub__, __rsub__ = _binary(_minus)
    __mul__, __rmul__ = _binary(_of("*"))
    __truediv__, __rtruediv__ = _binary(_divided)
    __floordiv__, __rfloordiv__ = _binary(OPERATIONS["floor_divide"])
    __pow__, __rpow__ = _binary(_of("^"))
    __mod__, __rmod__ = _binary(_of("mod"))
    __and__, __rand__ = _binary(_of("and"))
    __or__, __ror__ = _binary(_of("or"))
    __lt__, __gt__ = _binary(_of("<"))[0], _binary(_of(">"))[0]
    __le__, __ge__ = _binary(_of("<="))[0], _binary(_of(">="))[0]
    __eq__, __ne__ = _binary(_of("=="))[0], _binary(_of("!="))[0]  # type: ignore[assignment]
    __neg__, __abs__, __invert__, __pos__ = _of("neg"), _of("abs"), _of("not"), OPERATIONS["positive"]

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, NumPy looks for methods such as `exp`."""
        if name not in OPERATIONS:
            raise AttributeError(name)
        return lambda *others: OPERATIONS[name](self, *others)

    def __bool__(self) -> NoReturn:
        raise NeedsValue(self, "if")

    def __float__(self) -> NoReturn:
        raise NeedsValue(self, "float")

    def __index__(self) -> NoReturn:
        raise NeedsValue(self, "count")

    def names(self) -> Iterator[str]:
        return (part.op for part in _in_order([self]) if not part.args)


def _in_order(roots: Sequence[Any]) -> list[Term]:
    """Each term once, after its parts. Loops make chains too long for recursion."""
    done: dict[int, Term] = {}
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        part, is_ready = pending.pop()
        if isinstance(part, Term) and id(part) not in done:
            if is_ready:
                done[id(part)] = part
            else:
                pending += [(part, True), *((arg, False) for arg in reversed(part.args))]
    return list(done.values())


def as_trees(roots: Sequence[Any], names: Iterator[str]) -> tuple[list[Node], dict[str, Node]]:
    """The expressions, and definitions for the parts that they share or that are deep."""
    order, definitions = _in_order(roots), dict[str, Node]()
    uses = Counter(id(arg) for args in (roots, *(part.args for part in order)) for arg in args)
    known: dict[int, tuple[Node, int, int]] = {}

    def tree(part: Any) -> tuple[Node, int, int]:
        return known[id(part)] if isinstance(part, Term) else (_number(part), 1, 0)

    for part in order:
        if not part.args:
            known[id(part)] = part.op, 1, 0
            continue
        nodes, sizes, depths = zip(*map(tree, part.args))
        is_flat = [
            isinstance(node, Call) and node.op == part.op and part.op in ("+", "*", "min", "max") for node in nodes
        ]
        args = reduce(operator.add, (node.args if flat else (node,) for node, flat in zip(nodes, is_flat)))
        own, size = Call(part.op, args), 1 + sum(sizes)
        depth = 1 + max(depth - flat for depth, flat in zip(depths, is_flat))
        is_long = part.op in ("min", "max") and len(args) > _DEEPEST
        if (uses[id(part)] > 1 and size > _SHARED_SIZE) or depth > _DEEPEST or is_long:
            definitions[name := next(names)] = own
            known[id(part)] = name, 1, 0
        else:
            known[id(part)] = own, size, depth
    return [tree(root)[0] for root in roots], definitions
