"""Library functions that compute in floats, written again for terms."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from .terms import OPERATIONS, NeedsValue, Term, as_numbers, as_objects, elementwise, holds_terms, term

_LARGEST_MATRIX = 6  # that holds terms; its inverse has about 2^n of them
_MOST_KNOTS = 400


def _needed(values: Any) -> Any:
    """As numbers. A parameter among them then keeps its value."""
    if terms := [value for value in as_objects(values).flat if isinstance(value, Term)]:
        raise NeedsValue(Term("+", tuple(terms)), "table")
    return as_numbers(as_objects(values))


def determinant(matrix: Any) -> Any:
    """By Laplace's expansion, which needs no pivots."""
    matrix = as_objects(matrix)
    if len(matrix) > _LARGEST_MATRIX:
        return np.linalg.det(_needed(matrix))

    @functools.cache
    def minor(columns: tuple[int, ...]) -> Any:
        row, total = matrix[len(matrix) - len(columns)], 0.0
        for k, column in enumerate(columns):
            part = row[column] * (minor(columns[:k] + columns[k + 1 :]) if len(columns) > 1 else 1)
            total = total - part if k % 2 else total + part
        return total

    return minor(tuple(range(len(matrix)))) if len(matrix) else 1.0


def solve(matrix: Any, right: Any) -> Any:
    """By Cramer's rule."""
    matrix, right = as_objects(matrix), as_objects(right)
    if len(matrix) > _LARGEST_MATRIX or not holds_terms(matrix):
        return as_objects(np.linalg.inv(_needed(matrix))) @ right
    places = np.arange(len(matrix))
    cofactors = [[determinant(matrix[places != i][:, places != j]) for i in places] for j in places]
    signed = np.where((places[:, None] + places) % 2, -as_objects(cofactors), as_objects(cofactors))
    return as_objects(signed) @ right / determinant(matrix)


def inverse(matrix: Any) -> Any:
    return solve(matrix, np.eye(len(matrix)))


def interpolated(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """f_0 + the sum of (change of slope at x_k) max(min(x, x_last) - x_k, 0): one kink for each knot."""
    knots, values = _needed(xp), as_objects(fp)
    if len(knots) > _MOST_KNOTS or not (np.diff(knots) > 0).all():
        raise InputError(f"np.interp needs at most {_MOST_KNOTS} knots, in rising order")
    bends = np.diff(as_objects([0, *(np.diff(values) / np.diff(knots))]))

    def at(place: Any) -> Any:
        within = term("min", place, knots[-1])
        value = sum((bend * term("max", within - knot, 0) for bend, knot in zip(bends, knots)), values[0])
        value = value if left is None else term("if", place < knots[0], left, value)
        return value if right is None else term("if", place > knots[-1], right, value)

    return elementwise(at, x)


def select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    pairs = reversed(list(zip(condlist, choicelist)))
    return functools.reduce(lambda rest, pair: elementwise(OPERATIONS["where"], *pair, rest), pairs, default)


def piecewise(x: Any, condlist: Sequence[Any], funclist: Sequence[Any]) -> Any:
    """The last condition that holds counts."""
    values = [piece(x) if callable(piece) else piece for piece in funclist]
    count = len(condlist)
    return select(condlist[::-1], values[:count][::-1], *values[count:])


def norm(values: Any) -> Any:
    return np.sqrt((as_objects(values) ** 2).sum())
