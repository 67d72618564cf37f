"""The function of a Jacobian that is zero at each type of point. Its entries may be rational functions or text."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import Any

from .ring import TooHard

_MOST_MINORS = 5000

Matrix = Sequence[Sequence[Any]]


def _minors(matrix: Matrix, number: Callable[[int], Any]) -> Callable[[tuple[int, ...]], Any]:
    """The principal minors, by expansion along rows, which divides by nothing and passes over zeros."""

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        if minor.cache_info().currsize > _MOST_MINORS:
            raise TooHard
        total = number(int(not rows))
        for k, column in enumerate(columns):
            if entry := matrix[rows[0]][column]:
                term = entry * minor(rows[1:], columns[:k] + columns[k + 1 :])
                total = total - term if k % 2 else total + term
        return total

    return lambda rows: minor(rows, rows)


def determinant(matrix: Matrix, number: Callable[[int], Any]) -> Any:
    return _minors(matrix, number)(tuple(range(len(matrix))))


def _characteristic(matrix: Matrix, number: Callable[[int], Any]) -> list[Any]:
    """The coefficients of det(λ - J), in falling powers."""
    minor, size = _minors(matrix, number), len(matrix)
    if 2**size > _MOST_MINORS:
        raise TooHard
    sums = [sum(map(minor, combinations(range(size), k)), number(0)) for k in range(size + 1)]
    return [-total if k % 2 else total for k, total in enumerate(sums)]


def criterion(code: str, jacobian: Matrix, number: Callable[[int], Any]) -> Any:
    """`jacobian` is that of the residual, so for a map its eigenvalues are the multipliers less 1."""
    n = len(jacobian)
    if code in ("LP", "BP", "PD"):
        shift = 2 * (code == "PD")
        shifted = [[a + number(shift if i == j else 0) for j, a in enumerate(row)] for i, row in enumerate(jacobian)]
        return determinant(shifted, number)
    a = _characteristic(jacobian, number)
    if code == "NS":  # λ = 2/(s - 1) puts the multipliers of modulus 1 on the imaginary axis of s
        weights = [[(-1) ** (k + j) * math.comb(k, j) * 2 ** (n - k) for k in range(n + 1)] for j in range(n, -1, -1)]
        a = [sum((number(w) * term for w, term in zip(row, a) if w), number(0)) for row in weights]
    # Hurwitz's determinant of order n - 1 is the product of the sums of two roots (Orlando).
    entries = [[a[k] if 0 <= (k := 2 * j - i + 1) <= n else number(0) for j in range(n - 1)] for i in range(n - 1)]
    return determinant(entries, number)
