"""Eigenvalues and eigenvectors of dense matrices, by LAPACK, and pairing the roots of one point with the next's."""

import math
from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
from scipy.linalg import eig, lapack

from ..arrays import Array, total
from ..tolerances import ROUNDING

_ORDERS = np.array(list(permutations(range(3))))
_MOST_PAIRED, _GROUP = 300, 100  # roots: up to the first number they are paired all together, and beyond it in groups


def eigenvalues_of(matrix: Array) -> Array:
    if not matrix.size or not math.isfinite(total(matrix, None)):
        return np.full(len(matrix), complex(math.nan))
    real, imaginary = lapack.dgeev(matrix, 0, 0)[:2]
    values = real.astype(complex)
    values.imag = imaginary
    return values


def eigenvalues_by_blocks(matrix: Array, blocks: Sequence[Array]) -> Array:
    """Those of a block-triangular matrix. Like parts in series are defective, and accurate only block by block."""
    single = [block[0] for block in blocks if len(block) == 1]
    parts = [eigenvalues_of(matrix[block[:, None], block]) for block in blocks if len(block) > 1]
    return np.concatenate([matrix[single, single].astype(complex), *parts])


def sharpened(matrix: Array, values: Array) -> tuple[Array, Array]:
    """The slow eigenvalues of a matrix whose rows differ in size, and how much each moves with each entry.

    The QR algorithm is wrong by the rounding of the fastest rate. The Rayleigh quotient w J v / w v is wrong only by
    that of the entries, each weighted by |w_i v_j / w v|, and a fast equation has a small w_i.
    """
    plain, left, right = eig(matrix, left=True, check_finite=False)
    overlaps = (left.conj() * right).sum(axis=0)
    quotients = (left.conj() * (matrix @ right)).sum(axis=0) / overlaps
    is_better = np.abs(quotients - plain) <= ROUNDING * np.abs(plain).max()  # else it is defective
    weights = np.abs(left.T[:, :, None] * right.T[:, None, :] / overlaps[:, None, None])
    order = [int(np.abs(plain - value).argmin()) for value in values]
    is_better = is_better[order] & (np.bincount(order, minlength=len(order))[order] == 1)
    return np.where(is_better, quotients[order], values), np.where(is_better[:, None, None], weights[order], np.inf)


def eigenvectors_near(matrix: Array, near: complex) -> tuple[complex, Array, Array]:
    """The eigenvalue λ nearest to `near` with Im λ >= 0, and q and p with A q = λ q and p A = λ p."""
    is_finite = math.isfinite(total(matrix, None))  # nan_to_num takes longer than the decomposition
    real, imaginary, left, right, _ = lapack.dgeev(matrix if is_finite else np.nan_to_num(matrix))
    k = int(np.abs(real + 1j * np.abs(imaginary) - near).argmin())
    if imaginary[k]:  # LAPACK keeps the real and imaginary parts in neighbouring columns
        return complex(real[k], imaginary[k]), right[:, k] + 1j * right[:, k + 1], left[:, k] - 1j * left[:, k + 1]
    return complex(real[k]), right[:, k], left[:, k]


def split_off_pair(matrix: Array, choose: Callable[[Array], list[int]]) -> tuple[Array, Array, Array] | None:
    """The 2 by 2 block T of the Schur form that holds two chosen eigenvalues, and rows R and L with dT = L dA R'.

    Unlike eigenvectors, these stay regular where the two meet and become real (Stewart and Sun 1990, chapter V).
    """
    if not math.isfinite(matrix.sum()):
        return None
    form, _, real, imaginary, basis = lapack.dgees(lambda re, im: 0, matrix)[:5]
    select = np.zeros(len(matrix), dtype=np.int32)
    select[choose(real + 1j * imaginary)] = 1
    form, basis, _, _, count = lapack.dtrsen(select, form, basis, job="N")[:5]
    if count != 2:
        return None
    right = left = basis[:, :2].T
    if len(matrix) > 2:
        coupling, factor, _ = lapack.dtrsyl(form[:2, :2], form[2:, 2:], form[:2, 2:], isgn=-1)
        left = left + coupling / factor @ basis[:, 2:].T
    return form[:2, :2], right, left


def pairing(roots: Array, expected: Array, growth: Callable[[Array], Array] = np.real) -> tuple[Array, Array]:
    """Indices into `expected`, rising, and into `roots`, of as many pairs as possible with the least sum of squares.

    That takes cubic time. So very many roots are ranked by their growth, and paired within groups of the same ranks.
    """
    from scipy.optimize import linear_sum_assignment

    if (count := min(len(roots), len(expected))) <= _MOST_PAIRED:
        return linear_sum_assignment(np.nan_to_num(np.abs(expected[:, None] - roots), nan=0, posinf=0) ** 2)
    cuts, pairs = range(_GROUP, count - _GROUP, _GROUP), []
    groups = (np.split(np.lexsort((values.imag, -growth(values))), cuts) for values in (expected, roots))
    for old, new in zip(*groups):
        kept, partners = pairing(roots[new], expected[old])
        pairs.append((old[kept], new[partners]))
    kept, partners = map(np.concatenate, zip(*pairs))
    return np.sort(kept), partners[np.argsort(kept)]


def matched(roots: Array, expected: Array, growth: Callable[[Array], Array] = np.real) -> Array:
    """The roots that continue the expected ones, in their order. The usual cases do not import scipy.optimize."""
    if len(roots) == len(expected) < 2:
        return roots
    if len(roots) == len(expected) == 2:
        (a, b), (c, d) = roots.tolist(), expected.tolist()
        return roots[::-1] if ((a - b) * (c - d).conjugate()).real < 0 else roots
    if len(roots) > _MOST_PAIRED:
        return roots[pairing(roots, expected, growth)[1]]
    distances = np.abs(expected[:, None] - roots)
    if len(roots) and len(set((nearest := distances.argmin(axis=1)).tolist())) == len(expected):
        return roots[nearest]
    if len(roots) == len(expected) == 3:
        return roots[_ORDERS[(distances[range(3), _ORDERS] ** 2).sum(axis=1).argmin()]]
    return roots[pairing(roots, expected)[1]]
