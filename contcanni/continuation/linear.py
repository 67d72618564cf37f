"""The few operations on a Jacobian that the corrector needs, for dense and sparse ones alike."""

import math
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv

from ..arrays import Array, largest

_LAST_PIVOTS = 1e-8  # scaled down by this, a full row is chosen as a pivot last, and causes no fill
_FULL = 0.2  # of a row's entries


def row_maxima(matrix: Any) -> Array:
    if isinstance(matrix, np.ndarray):
        return largest(np.abs(matrix), 1)
    return np.ravel(abs(matrix).max(axis=1).toarray())


def as_dense(matrix: Any) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def stacked(matrix: Any, row: Array) -> Any:
    if isinstance(matrix, np.ndarray):
        return np.concatenate((matrix, row[None]))
    from scipy import sparse

    return sparse.vstack((matrix, sparse.coo_array(row[None])), format="csr")


def solve(matrix: Any, right: Array) -> Array:
    """Solve with rows scaled to like size, so that the equations' units cannot steer the pivots. NaN if singular."""
    if not isinstance(matrix, np.ndarray):
        return _solve_sparse(matrix.tocsr(), right)
    rows = largest(np.abs(matrix), 1, keepdims=True)
    solution, singular = dgesv(matrix / rows, right / (rows if right.ndim == 2 else rows[:, 0]), 1, 1)[2:]
    return solution * math.nan if singular else solution


def _solve_sparse(matrix: Any, right: Array) -> Array:
    from scipy.sparse.linalg import splu

    counts = np.diff(matrix.indptr)
    weights = np.where(counts > _FULL * len(counts), _LAST_PIVOTS, 1) / row_maxima(matrix)
    if not np.isfinite(matrix.data.sum() + weights.sum()):
        return right * math.nan
    try:
        return np.asarray(splu((matrix * weights[:, None]).tocsc()).solve((right.T * weights).T))
    except RuntimeError:
        return right * math.nan
