"""The Floquet multipliers of a delay equation: the eigenvalues of the map from one period's history to the next's.

There are infinitely many, and they gather at zero. The trivial one, which should be 1, measures the error of the rest.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from ...arrays import Array, uneven
from ...linear import as_dense, solve
from ...spectra.boundary import UNIT_CIRCLE
from ...spectra.dense import eigenvalues_of
from ...tolerances import CONVERGED, NEAR
from .floquet import Multipliers

_DENSE_UP_TO, _FULL = 250, 0.03  # rows; and the share of a larger matrix's entries from which dense is still quicker
_ALL_UP_TO, _LARGEST_DENSE = 150, 1000  # values of the history: all eigenvalues are computed, and could be at need
_FIRST_SOUGHT = 8  # of a longer history; twice as many are then sought, until half of them are stable
_BESIDE_ONE = 0.3  # a real multiplier this near to the trivial one shares its error


class Entries(NamedTuple):
    """Of a matrix. Those at one place add up."""

    rows: Array
    columns: Array
    values: Array


def matrix_of(entries: Entries, shape: tuple[int, int]) -> Any:
    """Dense or sparse, whichever is quicker to solve with."""
    rows, columns, values = entries
    if shape[0] > _DENSE_UP_TO and len(values) < _FULL * shape[0] * shape[1]:
        return csc_array((values, (rows, columns)), shape)
    return np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1]).reshape(shape)


def _largest(advance: Callable[[Array], Array], size: int, most: int) -> Array:
    """Some eigenvalues of a linear map by Arnoldi's method, among them all that are unstable. None if it fails."""
    operator, sought = LinearOperator((size, size), advance, dtype=float), _FIRST_SOUGHT
    with suppress(ArpackError):
        while 3 * sought < size:
            found = eigs(
                operator,
                sought + 1,
                ncv=3 * sought,
                v0=uneven(size),
                tol=CONVERGED,
                maxiter=200,
                return_eigenvectors=False,
            )
            if 2 * (np.abs(found) < 1).sum() >= sought or sought > most:
                return np.asarray(found)
            sought *= 2
    return np.zeros(0)


def _eigenvalues(entries: Entries, size: int, n: int, most: int) -> Array:
    """The largest. The columns below n hold the history up to time 0, and the next `size` the period after it."""
    rows, columns, values = entries
    earliest = np.zeros(n, dtype=int)
    np.minimum.at(earliest, columns % n, columns // n)
    history = np.concatenate([np.arange(first, 1) * n + state for state, first in enumerate(earliest)])
    place = np.zeros(size + n - history.min(), dtype=int)  # of each column, among the history and then the period
    place[np.append(history, np.arange(n, size + n))] = np.arange(len(history) + size)
    matrix = matrix_of(Entries(rows, place[columns], values), (size, len(history) + size))
    past, period, later = matrix[:, : len(history)], matrix[:, len(history) :], place[history + size]
    if len(history) > _ALL_UP_TO:
        factors = splu(csc_array(period))
        found = _largest(lambda v: np.append(v, -factors.solve(past @ v))[later], len(history), most)
        if len(found) or len(history) > _LARGEST_DENSE:
            return found
    return eigenvalues_of(np.vstack((np.eye(len(history)), -solve(period, as_dense(past))))[later])


def leading_multipliers(entries: Entries, size: int, n: int, count: int) -> Multipliers:
    """The `count` largest without the trivial one, from the collocation matrix of the variational equation.

    Zeros stand for any that were too small to be sought.
    """
    found = np.zeros(count + 2, dtype=complex)
    with suppress(RuntimeError):  # a singular matrix
        values = _eigenvalues(entries, size, n, count) if np.isfinite(entries.values).all() else found
        found = np.append(values, found) if np.isfinite(values).all() else found
    trivial, *others = found[np.argsort(np.abs(found - 1), kind="stable")]
    error = abs(trivial - 1)
    if abs(others[0] - 1) < _BESIDE_ONE and (not others[0].imag or others[0] == trivial.conjugate()):
        # Beside a fold the two are nearly defective, and only their sum and their product are accurate.
        error, others[0] = error * abs(others[0] - 1) / _BESIDE_ONE, (others[0] + trivial).real - 1
    values = UNIT_CIRCLE.ranked(np.array(others))
    return Multipliers(values[:count], bool(error < NEAR and abs(values[count]) < 1))
