"""Eigenvalues of flows and multipliers of maps, and the one rule of stability for both.

The growth of an eigenvalue is Re λ for a flow and |λ| - 1 for a map; a solution is unstable where one is positive.
"""

import math
from itertools import permutations

import numpy as np
from scipy.linalg import eig
from scipy.linalg.lapack import dgeev

from ..arrays import Array, total
from ..systems.system import System
from ..tolerances import CLEARLY, ROUNDING
from .newton import row_sizes

_STIFF, _MOST_SHARPENED = 1e8, 40  # a ratio of rates at which the slow ones have lost half their digits; states
_ORDERS = np.array(list(permutations(range(3))))


def eigenvalues_of(matrix: Array) -> Array:
    if not matrix.size or not math.isfinite(total(matrix, None)):
        return np.full(len(matrix), complex(math.nan))
    real, imaginary = dgeev(matrix, 0, 0)[:2]
    values = real.astype(complex)
    values.imag = imaginary
    return values


def spectrum(system: System, jacobian: Array) -> Array:
    """Eigenvalues, or multipliers for a map, given the Jacobian of the residual."""
    matrix = jacobian[:, : system.n]
    if system.n > 3 and len(system.blocks) > 1:
        # Like parts in series have defective eigenvalues, which are accurate only block by block.
        single = [block[0] for block in system.blocks if len(block) == 1]
        parts = [eigenvalues_of(matrix[block[:, None], block]) for block in system.blocks if len(block) > 1]
        values = np.concatenate([matrix[single, single].astype(complex), *parts])
    else:
        values = eigenvalues_of(matrix)
    if _is_stiff(system, values):
        values = _sharpened(matrix, values)[0]
    return values + 1 if system.is_map else values


def _is_stiff(system: System, values: Array) -> bool:
    if system.is_map or not 1 < len(values) <= system.n <= _MOST_SHARPENED:
        return False
    sizes = list(map(abs, values.tolist()))
    return bool(max(sizes) > _STIFF * min(sizes))


def _sharpened(matrix: Array, values: Array) -> tuple[Array, Array]:
    """The slow eigenvalues of a matrix whose rows differ in size, and how much each moves with each entry.

    The QR algorithm is wrong by the rounding of the fastest rate. The Rayleigh quotient w J v / w v is wrong only by
    that of the entries, each weighted by |w_i v_j / w v|, and a fast equation has a small w_i.
    """
    own, left, right = eig(matrix, left=True, check_finite=False)
    overlaps = (left.conj() * right).sum(axis=0)
    quotients = (left.conj() * (matrix @ right)).sum(axis=0) / overlaps
    is_better = np.abs(quotients - own) <= ROUNDING * np.abs(own).max()  # else it is defective
    weights = np.abs(left.T[:, :, None] * right.T[:, None, :] / overlaps[:, None, None])
    order = [int(np.abs(own - value).argmin()) for value in values]
    is_better = is_better[order] & (np.bincount(order, minlength=len(order))[order] == 1)
    return np.where(is_better, quotients[order], values), np.where(is_better[:, None, None], weights[order], np.inf)


def spectrum_at(system: System, z: Array) -> Array:
    return spectrum(system, system.evaluate(z)[1])


def growth(values: Array, is_map: bool) -> Array:
    """Positive for the eigenvalues that make a solution unstable."""
    return np.abs(values) - 1 if is_map else values.real


def growth_noise(values: Array, is_map: bool) -> float:
    """The growth that cannot be told from zero beside the fastest rate."""
    return ROUNDING * (max([math.hypot(value.real, value.imag) for value in values.tolist()], default=0) + 10 * is_map)


def noise_among(system: System, z: Array, values: Array, absent: Array) -> float:
    """The same at z. A fast equation leaves the slow eigenvalues accurate, and so does an invader's huge multiplier."""
    if system.is_map and absent.size:
        present = np.setdiff1d(np.arange(system.n), absent)
        values = eigenvalues_of(system.evaluate(z)[1][np.ix_(present, present)]) + 1
    noise = growth_noise(values, system.is_map)
    if _is_stiff(system, values) and not system.sparse:
        jacobian, sizes = system.evaluate(z)[1], system.sizes_at(z)
        entries = row_sizes(system.evaluate, z, sizes)[:, None] / sizes[: system.n]
        whole = spectrum(system, jacobian)  # `values` may be only those that a curve watches
        own = ROUNDING * (_sharpened(jacobian[:, : system.n], whole)[1] * entries).sum(axis=(1, 2))
        is_slow = np.abs(whole.real) < CLEARLY * noise
        noise = float(np.fmin(noise, CLEARLY * own[is_slow].max(initial=0) or noise))
    return noise


def noise_share(noise: float, values: Array, is_map: bool) -> float:
    """`noise_among` over `growth_noise`, and at most 1. It is small where a fast equation does not count."""
    usual = growth_noise(values, is_map)
    return noise / usual if noise < usual else 1


def matched(values: Array, expected: Array) -> Array:
    """The eigenvalues in the order of those they continue."""
    if len(values) < 2:
        return values
    if len(values) == 2:  # the commonest case, and much quicker on plain numbers
        (a, b), (c, d) = values.tolist(), expected.tolist()
        return values[::-1] if ((a - b) * (c - d).conjugate()).real < 0 else values
    distances = np.abs(expected[:, None] - values)
    nearest = distances.argmin(axis=1)
    if len(set(nearest.tolist())) == len(values):
        return values[nearest]
    if len(values) == 3:  # not worth importing scipy.optimize for
        return values[_ORDERS[(distances[range(3), _ORDERS] ** 2).sum(axis=1).argmin()]]
    from scipy.optimize import linear_sum_assignment

    try:
        return values[linear_sum_assignment(distances * distances)[1]]
    except ValueError:  # some are not finite
        return values


def leaps_over_disc(before: Array, after: Array) -> bool:
    """Whether a multiplier has gone from outside the unit circle to outside its far side, which no modulus shows."""
    return any(
        (a * b.conjugate()).real < 0 and min(np.abs((a, b))) > 1 for a, b in zip(before.tolist(), after.tolist())
    )


def by_growth(values: Array, is_map: bool) -> Array:
    """The least stable first."""
    return values[np.lexsort((-values.imag, -growth(values, is_map)))]
