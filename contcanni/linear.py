"""The few operations on a Jacobian that the solvers need, for dense and sparse ones alike."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgesv
from scipy.sparse.linalg import splu

from .arrays import Array, largest, uneven
from .tolerances import BESIDE, TINY, TOUCHING

Equations: TypeAlias = Callable[[Array], tuple[Array, Any]]  # z to the residual and its Jacobian
CENTRAL_DIFFERENCES = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}  # f' = Σ weight f(k h)/h, to order 4
_STEEP = 1e10  # stands for an infinite slope, as of a square root at zero
_LAST_PIVOTS = 1e-8  # scaled down by this, a full row is chosen as a pivot last, and causes no fill
_TINY_MATRIX, _MANY_MATRICES = 5, 100  # rows, and matrices for each row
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
    return sparse.vstack((matrix, sparse.coo_array(row[None])), format="csr")


def solve(matrix: Any, right: Array) -> Array:
    """Solve with rows scaled to like size, so that the equations' units cannot steer the pivots. NaN if singular."""
    if not isinstance(matrix, np.ndarray):
        return _solve_sparse(matrix.tocsr(), right)
    rows = largest(np.abs(matrix), 1, keepdims=True)
    solution, singular = dgesv(matrix / rows, right / (rows if right.ndim == 2 else rows[:, 0]), 1, 1)[2:]
    return solution * math.nan if singular else solution


def solve_each(both: Array) -> Array:
    """A^-1 B for each [A B] of a stack, which is overwritten. NaN where an entry is not finite.

    LAPACK's overhead exceeds the work on a tiny matrix, so many of those are eliminated side by side, with pivoting.
    """
    count, size = both.shape[:2]
    if size > _TINY_MATRIX or count < _MANY_MATRICES * size:
        both[~np.isfinite(both[..., :size].sum(axis=(1, 2)))] = np.where(
            np.arange(both.shape[2]) < size, np.eye(*both.shape[1:]), np.nan
        )
        return np.asfortranarray(np.linalg.solve(both[..., :size], both[..., size:]))
    rows = both.transpose(1, 2, 0)
    for k in range(size):
        for other in rows[k + 1 :]:
            is_larger = np.abs(other[k]) > np.abs(rows[k, k])
            rows[k, k:], other[k:] = (
                np.where(is_larger, other[k:], rows[k, k:]),
                np.where(is_larger, rows[k, k:], other[k:]),
            )
        rows[k, k + 1 :] /= rows[k, k]
        rows[k + 1 :, k + 1 :] -= rows[k + 1 :, k, None] * rows[k, k + 1 :]
    for k in range(size - 1, 0, -1):
        rows[:k, size:] -= rows[:k, k, None] * rows[k, size:]
    return both[..., size:]


def _solve_sparse(matrix: Any, right: Array) -> Array:
    counts = np.diff(matrix.indptr)
    weights = np.where(counts > _FULL * len(counts), _LAST_PIVOTS, 1) / row_maxima(matrix)
    if not np.isfinite(matrix.data.sum() + weights.sum()):
        return right * math.nan
    try:
        return np.asarray(splu((matrix * weights[:, None]).tocsc()).solve((right.T * weights).T))
    except RuntimeError:
        return right * math.nan


def norm(vector: Array) -> float:
    return math.sqrt(vector.dot(vector))


def row_sizes(equations: Equations, z: Array, scale: Array) -> Array:
    """The size of each equation's gradient near z. Looking beside z too keeps it from vanishing at a bifurcation."""
    beside = z + BESIDE * scale * uneven(len(z))
    sizes = np.fmax(*(row_maxima(equations(point)[1] * scale) for point in (z, beside)))
    return np.where((sizes > 0) & np.isfinite(sizes), sizes, 1)


def null_space(matrix: Any) -> tuple[Array, float]:
    """Of a scaled (n, n + 1) matrix: rows along which it hardly changes, and about its least singular value."""
    if isinstance(matrix, np.ndarray):
        _, singular, directions = np.linalg.svd(np.nan_to_num(matrix, posinf=_STEEP, neginf=-_STEEP))
        return directions[int((singular > TOUCHING).sum()) :], float(singular[-1])
    size, random = matrix.shape[1], np.random.default_rng(0)
    right = np.column_stack((np.eye(1, size, size - 1)[0], random.normal(size=size)))
    tangent, other = solve(stacked(matrix, random.uniform(1 / 2, 1, size)), right).T
    if not np.isfinite(tangent).all():  # on a branch point; steps off it go along the parameter
        return np.eye(2, size, size - 1), 0.0
    return tangent[None] / norm(tangent), norm(right[:, 1]) / norm(other)


def distances_to_chords(offsets: Array, chords: Array) -> Array:
    """Of points from line segments. `offsets` (..., segments, n) go from each segment's start to the points."""
    inner = partial(np.einsum, "...i,...i->...")  # several times quicker than a sum along a short last axis
    shares = np.clip(inner(offsets, chords) / (inner(chords, chords) + TINY), 0, 1)
    misses = offsets - shares[..., None] * chords
    return np.asarray(np.sqrt(inner(misses, misses)))
