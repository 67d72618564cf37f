"""Stand-ins for numbers, which record what a Python function does to them."""

import numbers
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import reduce
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import numpy as np

from ...errors import InputError, shorten
from ...expressions.expression import FUNCTIONS, Call, Node, apply

_SHARED_SIZE = 8  # operations; a larger term that is used twice becomes a definition
_DEEPEST = 15
_TERMS: "WeakValueDictionary[tuple[Any, ...], Term]" = WeakValueDictionary()
ANSWER: "ContextVar[Callable[[Term], bool]]" = ContextVar("answer")  # to an `if` on a term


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
    above, below = (x if isinstance(x, Term) else _number(x) for x in (a, b))
    return Term("*", (above, Term("inv", (below,))))


def _divided(a: Any, b: Any) -> Any:
    return _over(a, b) if isinstance(a, Term) or (isinstance(b, Term) and a != 0) else term("*", a, term("inv", b))


def _heaviside(x: Any, at_zero: Any) -> Any:
    if at_zero == 1 / 2:
        return _divided(term("+", 1, term("sign", x)), 2)
    return term("heav", x) if at_zero == 1 else term("+", term(">", x, 0), term("*", at_zero, term("==", x, 0)))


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
    "heaviside": _heaviside,
    "logaddexp": lambda a, b: term("log", term("+", term("exp", a), term("exp", b))),
    "logit": lambda x: term("log", _divided(x, _minus(1, x))),
    **dict.fromkeys(("isnan", "isinf"), lambda x: 0.0),
    "isfinite": lambda x: 1.0,
    "expit": lambda x: _divided(1, term("+", 1, term("exp", term("neg", x)))),
    "clip": lambda x, low, high: term("min", term("max", x, low), high),
    "deg2rad": lambda x: term("*", x, np.pi / 180),
}


def elementwise(operation: Callable[..., Any], *args: Any) -> Any:
    if not any(isinstance(arg, np.ndarray | list | tuple) for arg in args):
        return operation(*args)
    arrays = np.broadcast_arrays(*(as_objects(arg).view(np.ndarray) for arg in args))
    found = np.empty(arrays[0].shape, dtype=object)
    found.flat[:] = [operation(*entries) for entries in zip(*(array.flat for array in arrays))]
    return found.view(Terms) if found.ndim else found.item()


def as_objects(values: Any) -> "Terms":
    return np.array(values, dtype=object).view(Terms)


def holds_terms(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(holds_terms, value.flat))
    return any(map(holds_terms, value)) if isinstance(value, list | tuple) else isinstance(value, Term)


def as_numbers(value: Any) -> Any:
    """An array of objects that are all numbers becomes one of floats, which any library can take."""
    return np.array(value, dtype=float) if isinstance(value, Terms) and not holds_terms(value) else value


def as_writable(value: Any) -> Any:
    """An array of floats may yet have terms written into it; one of whole numbers is more likely an index."""
    return as_objects(value) if isinstance(value, np.ndarray) and value.dtype.kind in "fO" and value.ndim else value


def _ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, out: tuple[Any] | None = None, **options: Any) -> Any:
    if not holds_terms(inputs) and method != "at":
        found = as_writable(getattr(ufunc, method)(*map(as_numbers, inputs), **options))
    elif ufunc is np.matmul:
        found = np.matmul(*(as_objects(arg).view(np.ndarray) for arg in inputs))
    elif (operation := OPERATIONS.get(ufunc.__name__)) is None or method == "at":
        raise InputError(
            f"the function uses {ufunc.__name__}{('.at' if method == 'at' else '')}, which models do not have"
        )
    elif method == "__call__":
        found = elementwise(operation, *inputs)
    else:  # as in sum, max, cumsum and outer
        known = {key: value for key, value in options.items() if key in ("axis", "keepdims")}
        plain = (as_objects(arg).view(np.ndarray) for arg in inputs)
        general = np.frompyfunc(operation, 2, 1, identity=None)
        found = getattr(general, method)(*plain, **known)
    if out is not None:
        out[0][...] = found
        return out[0]
    return found.view(Terms) if isinstance(found, np.ndarray) and found.dtype == object else found


def _decided(index: Any) -> Any:
    """A mask of terms asks an `if` of each."""
    return np.reshape([bool(test) for test in index.flat], index.shape) if isinstance(index, Terms) else index


class Terms(np.ndarray):
    """An array of terms and numbers."""

    __array_ufunc__ = _ufunc  # type: ignore[assignment]

    def astype(self, *arguments: Any, **options: Any) -> Any:  # type: ignore[override]
        return self.copy() if holds_terms(self) else as_writable(as_numbers(self).astype(*arguments, **options))

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_decided(index))

    def __setitem__(self, index: Any, values: Any) -> None:
        if isinstance(index, Terms) and index.shape == self.shape and not np.ndim(values):
            index, values = ..., elementwise(chosen, index, values, self)
        super().__setitem__(_decided(index), values)

    def clip(self, min: Any = None, max: Any = None) -> Any:  # type: ignore[override]
        above = self if min is None else np.maximum(self, min)
        return above if max is None else np.minimum(above, max)


class Term:
    """A name if it has no `args`. Equal terms are one object, so they are compared by identity."""

    __array_ufunc__ = _ufunc
    __hash__ = object.__hash__
    op: str
    args: tuple[Any, ...]

    def __new__(cls, op: str, args: tuple[Any, ...] = ()) -> "Term":
        key = (op, *((id(arg),) if isinstance(arg, Term) else arg for arg in args))
        if (found := _TERMS.get(key)) is None:
            found = _TERMS[key] = super().__new__(cls)
            found.op, found.args = op, args
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return Term, (self.op, self.args)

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

    def __bool__(self) -> bool:
        return ANSWER.get()(self)

    def __float__(self) -> NoReturn:
        raise NeedsValue(self, "float")

    def __round__(self, digits: int = 0) -> NoReturn:
        raise NeedsValue(self, "count")

    def item(self) -> "Term":
        return self

    def __index__(self) -> NoReturn:
        raise NeedsValue(self, "count")

    def names(self) -> Iterator[str]:
        return (part.op for part in _in_order([self]) if not part.args)


def is_same(a: Any, b: Any) -> bool:
    return a is b if isinstance(a, Term) or isinstance(b, Term) else bool(a == b)


def _with(root: Any, old: Term, new: Any) -> Any:
    changed = {id(old): new}
    for part in _in_order([root]):
        if part is not old and any(id(arg) in changed for arg in part.args):
            changed[id(part)] = term(part.op, *(changed.get(id(arg), arg) for arg in part.args))
    return changed.get(id(root), root)


def chosen(test: Any, then: Any, otherwise: Any) -> Any:
    """if(test, then, otherwise). A clamp such as `if x < 0: x = 0` becomes max(x, 0), and shared parts stay outside."""
    if is_same(then, otherwise) or not isinstance(test, Term):
        return then if is_same(then, otherwise) or test else otherwise
    if test.op in ("<", "<=", ">", ">="):
        small, large = test.args if "<" in test.op else test.args[::-1]
        for old, new, ops in ((small, large, ("min", "max")), (large, small, ("max", "min"))):
            for op, free, clamped in zip(ops, (then, otherwise), (otherwise, then)):
                if isinstance(old, Term) and is_same(_with(free, old, new), clamped):
                    return _with(free, old, term(op, old, new))
    if isinstance(then, Term) and isinstance(otherwise, Term) and then.op == otherwise.op in ("+", "*", "neg"):
        pairs = list(zip(then.args, otherwise.args))
        if sum(not is_same(*pair) for pair in pairs) == 1:
            return term(then.op, *(chosen(test, *pair) for pair in pairs))
    return term("if", test, then, otherwise)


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
        is_associative = part.op in ("+", "*", "min", "max")
        is_flat = [is_associative and isinstance(node, Call) and node.op == part.op for node in nodes]
        args = reduce(operator.add, (node.args if flat else (node,) for node, flat in zip(nodes, is_flat)))
        rebuilt, size = Call(part.op, args), 1 + sum(sizes)
        depth = 1 + max(depth - flat for depth, flat in zip(depths, is_flat))
        is_long = part.op in ("min", "max") and len(args) > _DEEPEST
        if (uses[id(part)] > 1 and size > _SHARED_SIZE) or depth > _DEEPEST or is_long:
            definitions[name := next(names)] = rebuilt
            known[id(part)] = name, 1, 0
        else:
            known[id(part)] = rebuilt, size, depth
    return [tree(root)[0] for root in roots], definitions
