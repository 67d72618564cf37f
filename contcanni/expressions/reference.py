"""What the parsed equations mean, in plain arithmetic, so that any translation of them can be compared with it."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Array
from ..tolerances import HUGE, ROUNDING, SAME_PLACE
from .expression import COMPARISONS, CONSTANTS, NOISES, Call, Node, apply, evaluate
from .structure import Structure

_BLURRED_COPIES = 8
_MOST_BLUR = 100  # times the spread of those copies: a larger difference is no rounding
_EXACT = ("neg", "abs", "min", "max", "sign", "floor", "ceil", "heav", "not", "and", "or", "if", *COMPARISONS)
_APPROXIMATE = ("besselj", "bessely", "besseli")  # compiled as series, which hold only for moderate arguments
_UNSURE = np.inf


def scattered(count: int, points: int) -> Array:
    """Seeded factors, a row for each of `count` names. They spread ever wider about 1, and every third has any sign."""
    random, places = np.random.default_rng(0), np.arange(points)
    signs = np.where((places % 3 == 2) & (random.random((count, points)) < 1 / 2), -1, 1)
    return np.asarray(signs * np.exp(random.normal(size=(count, points)) * (0.1 + 4 * (places / points) ** 2)))


class _Blurred:
    """Copies of each value, with rounding magnified at random in each operation. Their spread bounds its effect.

    NaN is undefined. Infinity is unsure: after an overflow, say, or where an exact zero meets an undefined factor.
    """

    def __init__(self, named: Mapping[str, Node], values: Mapping[str, Any], points: int) -> None:
        self._named, self._known, self._defined = named, {**CONSTANTS, **values}, set[str]()
        self._random, self._shape = np.random.default_rng(0), (_BLURRED_COPIES, points)

    def __call__(self, node: Node) -> Array:
        if isinstance(node, Call):
            return self._applied(node.op, list(map(self, node.args)))
        if isinstance(node, str) and node in self._named and node not in self._defined:
            self._known[node] = self(self._named[node])
            self._defined.add(node)
        return np.broadcast_to(self._known[node] if isinstance(node, str) else node, self._shape)

    def _applied(self, op: str, args: list[Array]) -> Array:
        if op in (*NOISES, *_APPROXIMATE):
            return np.full(self._shape, _UNSURE)
        value, first = apply(op, *args), args[0]
        if op == "if":
            return np.where(np.isfinite(first), value, first)
        if op in ("and", "or"):  # the first test may be there to guard the second
            is_decided = np.isfinite(args[1]) | ((first != 0) == (op == "or"))
            return np.where(np.isfinite(first), np.where(is_decided, value, _UNSURE), first)
        is_undefined, is_unsure = (reduce(np.logical_or, map(test, args)) for test in (np.isnan, np.isinf))
        has_zero = reduce(np.logical_or, (arg == 0 for arg in args))
        is_singular = has_zero & ((is_undefined & (op == "*")) | (op in ("^", "atan2", "mod")))
        is_unsure = is_unsure | (np.abs(value) > HUGE) | is_singular
        if op == "^":  # a negative number has a power only if the exponent is exactly whole
            is_unsure |= (is_undefined & (first == 1)) | ((first < 0) & _is_blur(args[1] - np.round(args[1])))
        if op in ("*", "^", "inv", "exp", "erfc"):
            is_unsure |= (np.abs(value) < 1 / HUGE) & ~has_zero
        if op == "mod":  # at a jump
            is_unsure |= np.abs(np.sin(np.pi * first / args[1])) < SAME_PLACE * np.abs(first / args[1])
        if op in COMPARISONS:
            is_unsure |= _is_blur(first - args[1])
        if op not in _EXACT:
            size = sum(map(np.abs, args)) if op == "+" else np.abs(value) + (op == "lgamma")
            value = value + ROUNDING * size * self._random.normal(size=self._shape)
            is_unsure |= _is_blur(value)
        return np.where(is_unsure, _UNSURE, np.where(is_undefined, np.nan, value))


def _is_blur(copies: Array) -> Array:
    """Whether they may stand for an exact zero."""
    return np.asarray(np.abs(copies[0]) < _MOST_BLUR * np.ptp(copies, axis=0))


def compare(
    structure: Structure,
    nodes: Sequence[Node],
    values: Mapping[str, Any],
    others: Array,
    sources: Mapping[str, Node] = {},
) -> tuple[Array, Array]:
    """The nodes' values, and where `others` surely differ from them. Rows are nodes, and columns are points.

    A difference is one that rounding cannot explain, or NaN on one side alone. `sources` has the formulas of any values
    that were computed, and so have rounding of their own.
    """
    known = {name: value for name, value in values.items() if name not in structure.named}
    with np.errstate(all="ignore"):
        plain = dict(known)
        for name, node in structure.named.items():
            plain |= {name: evaluate(node, plain)} if name in structure.used else {}
        ours = np.array([evaluate(node, plain) + np.zeros(others.shape[1]) for node in nodes])
        differs = ~np.isinf(others) & ~np.isinf(ours) & ~(np.abs(ours - others) <= SAME_PLACE * np.abs(ours))
        differs &= ~(np.isnan(ours) & np.isnan(others))
        blurred = _Blurred({**structure.named, **sources}, known, others.shape[1])
        for row in np.flatnonzero(differs.any(axis=1)).tolist():
            copies = blurred(nodes[row])
            is_undefined, is_defined = np.isnan(copies).all(axis=0), np.isfinite(copies).all(axis=0)
            is_near = np.abs(ours[row] - others[row]) <= _MOST_BLUR * np.ptp(copies, axis=0)
            differs[row] &= (is_undefined & ~np.isnan(others[row])) | (is_defined & ~is_near)
            ours[row, is_undefined] = np.nan
    return ours, differs
