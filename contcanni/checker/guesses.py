"""Approximations in floating point. Nothing here is trusted: a bad guess makes a test fail, and never pass."""

import numpy as np
from scipy.linalg import schur

from ..arrays import Array

_LEAST_SIZE = 0.1  # of a state's typical size: the scale of a state that is near zero
_CLUSTER = 0.05  # eigenvalues this close, against their distance from the boundary, are not separated by the basis
_BLUR = 2.0**-43  # of the largest eigenvalue: a smaller imaginary part is taken for rounding


def scale_at(typical: Array, z: Array) -> Array:
    """A positive size for each coordinate, at a point or at each row."""
    scale = np.maximum(np.abs(z), _LEAST_SIZE * typical)
    scale[..., -1] = typical[-1]
    return scale


def inverse(matrices: Array) -> Array:
    """Of each of a stack, and NaN where there is none."""
    identity = np.eye(matrices.shape[-1])
    broken = ~np.isfinite(matrices).all(axis=(-2, -1), keepdims=True)
    matrices = np.where(broken, identity, matrices)
    try:
        inverses = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # one singular matrix fails the whole stack
        broken |= ~np.isfinite(np.linalg.slogdet(matrices)[1])[..., None, None]
        inverses = np.linalg.inv(np.where(broken, identity, matrices))
    return np.where(broken, np.nan, inverses)


def left_inverse(matrices: Array, sizes: Array, scale: Array) -> Array:
    """Of tall matrices, given the sizes of their entries and the scale of each column's unknown."""
    rows = (sizes * scale[:, None, :]).max(axis=2, keepdims=True)
    balanced = np.nan_to_num(matrices * scale[:, None, :] / rows, posinf=0, neginf=0)
    inverses = inverse(balanced) if matrices.shape[1] == matrices.shape[2] else np.linalg.pinv(balanced)
    return np.asarray(inverses * scale[:, :, None] / rows.swapaxes(1, 2))


def eigenbasis(matrices: Array, scale: Array, is_map: bool) -> tuple[Array, Array]:
    """Nearly the eigenvectors, as columns, and nearly their inverse. `scale` makes them independent of units."""
    balanced = np.nan_to_num(matrices * scale[:, None, :] / scale[:, :, None], posinf=0, neginf=0)
    values, basis = np.linalg.eig(balanced)
    basis = basis.astype(complex)
    if (clustered := _are_close(values, is_map).sum(axis=(1, 2)) > scale.shape[1]).any():
        basis[clustered] = _cluster_basis(balanced[clustered], is_map)
    return basis * scale[:, :, None], inverse(basis) / scale[:, None, :]


def eigenvalues(nearly_diagonal: Array) -> Array:
    values = np.einsum("kii->ki", nearly_diagonal)
    return np.where(np.abs(values.imag) <= _BLUR * np.abs(values).max(axis=1, keepdims=True), values.real, values)


def _are_close(values: Array, is_map: bool) -> Array:
    near = _CLUSTER * np.abs(np.abs(values) - 1 if is_map else values.real)
    return np.abs(values[:, :, None] - values[:, None, :]) < np.minimum(near[:, :, None], near[:, None, :])


def _cluster_basis(matrices: Array, is_map: bool) -> Array:
    """Schur vectors, decoupled except within clusters, where eigenvectors would be nearly parallel."""
    upper, unitary = np.array([schur(matrix, "complex", check_finite=False) for matrix in matrices]).swapaxes(0, 1)
    size, values = upper.shape[-1], np.einsum("kii->ki", upper)
    close, basis, left = _are_close(values, is_map), np.zeros_like(upper) + np.eye(size), np.zeros_like(upper)
    for j in range(size):
        for i in range(j - 1, -1, -1):
            coupling = (upper[:, i, i + 1 :] * basis[:, i + 1 :, j] - basis[:, i, i + 1 :] * left[:, i + 1 :, j]).sum(1)
            left[:, i, j] = np.where(close[:, i, j], coupling, 0)
            basis[:, i, j] = np.where(close[:, i, j], 0, coupling / (values[:, j] - values[:, i]))
    return unitary @ basis
