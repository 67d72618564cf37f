"""The eigenvalues of a large sparse Jacobian that are unstable or nearly so, without computing the others.

A bound gives a half-disc that holds all of them. Arnoldi's method, shifted and inverted, then takes the eigenvalues
nearest to it until it has gone past its rim. That can miss a copy of a multiple one, so a second run, from another
start and with those found projected out, must find none within the rim. Where any of this fails, all are computed.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import orth
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from .. import limits
from ..arrays import Array
from ..errors import ComputationError
from ..tolerances import CONVERGED, ROUNDING, SAME_PLACE, SURE
from .boundary import IMAGINARY_AXIS, UNIT_CIRCLE, Boundary
from .dense import eigenvalues_of

_DENSE_BLOCK = 100  # states
_FEWEST, _MOST_SHARE = 6, 0.2  # eigenvalues asked for; past this share of all, a dense solve is quicker
_SHIFT = 0.137  # of the radius; at 0 the matrix would be singular at every fold
_PAST_THE_RIM, _ROUGHLY = 1.1, 0.03  # so that the second run can tell, with this tolerance
_WIDER = 1.3
_DEPTH, _CIRCLE_DEPTH = 0.3, 0.1  # how far into the stable side eigenvalues are watched: of the radius, and of 1
_RESTARTS = 300


def _field_radius(matrix: Any) -> float:
    """The real parts lie within the spectrum of the symmetric part, and the imaginary ones within that of the rest."""
    symmetric, diagonal = abs(matrix + matrix.T) / 2, matrix.diagonal()
    right = float((symmetric.sum(axis=1) - np.abs(diagonal) + diagonal).max())
    return math.hypot(right, float(abs(matrix - matrix.T).sum(axis=1).max()) / 2) if right >= 0 else 0.0


def _dominates(matrix: Any, radius: float) -> bool:
    """Whether, for every λ that far out on the right, λ - matrix is diagonally dominant in some units."""
    diagonal = matrix.diagonal()
    least = np.where(diagonal > 0, radius - diagonal, np.hypot(radius, diagonal))
    try:
        units = splu((sparse.diags_array(least + np.abs(diagonal)) - abs(matrix)).tocsc()).solve(np.ones(len(least)))
    except RuntimeError:
        return False
    return bool(least.min() > 0 and units.min() > 0)


class _Block:
    """One group of states that feed back on each other. It remembers what served at the last point."""

    def __init__(self, states: Array, sizes: Array) -> None:
        self.states, self._sizes, self._count, self._radius = states, sizes[states], _FEWEST, math.inf
        self._starts = np.random.default_rng(0).normal(size=(2, len(states)))

    def radius(self, matrix: Any) -> float:
        scaled = (matrix * self._sizes / self._sizes[:, None]).tocsr()
        field = min(_field_radius(matrix), _field_radius(scaled))
        radius = min(self._radius, field) / _WIDER
        if radius > 0 and _dominates(matrix, radius):
            while radius > SURE * field and _dominates(matrix, radius / _WIDER):
                radius /= _WIDER
        else:
            while (radius := radius * _WIDER) < field * (1 - SURE) and not _dominates(matrix, radius):
                pass
        self._radius = min(radius, field) or math.inf
        return min(radius, field)

    def _largest(self, apply: Any, least: float) -> Array | None:
        """All the eigenvalues of an operator whose modulus exceeds `least`."""
        size = len(self.states)
        while self._count <= (most := int(_MOST_SHARE * size)):
            operator = LinearOperator((size, size), apply, dtype=float)
            values, vectors = eigs(operator, self._count, v0=self._starts[0], tol=ROUNDING / 10, maxiter=_RESTARTS)
            if np.abs(values).min() * _PAST_THE_RIM < least:
                basis = orth(np.hstack((vectors.real, vectors.imag)), CONVERGED * 10)

                def deflated(x: Array, basis: Array = basis) -> Array:
                    image = apply(x - basis @ (x @ basis))
                    return np.asarray(image - basis @ (image @ basis))

                rest = LinearOperator((size, size), deflated, dtype=float)
                if abs(eigs(rest, 1, v0=self._starts[1], tol=_ROUGHLY, maxiter=_RESTARTS)[0][0]) < least:
                    needed = int((np.abs(values) * _PAST_THE_RIM >= least).sum())
                    self._count = max(_FEWEST, min(self._count, needed + needed // 4 + 4))
                    return np.asarray(values[np.abs(values) >= least])
            self._count = max(self._count + 1, min(most, 3 * self._count // 2))
        return None

    def beyond_circle(self, matrix: Any, depth: float) -> Array | None:
        return self._largest(matrix.dot, 1 - depth)

    def beyond_axis(self, matrix: Any, depth: float) -> Array | None:
        """Those within the half-disc, as the largest eigenvalues of (A - shift)^-1."""
        identity = sparse.eye_array(len(self.states))
        if not (radius := self.radius((matrix + depth * identity).tocsr())):
            return np.zeros(0, dtype=complex)
        shift = _SHIFT * radius - depth
        found = self._largest(splu((matrix - shift * identity).tocsc()).solve, 1 / radius / math.hypot(1, _SHIFT))
        return None if found is None else shift + 1 / found

    def near_boundary(self, matrix: Any, depth: float, boundary: Boundary) -> Array:
        """Eigenvalues, with at least all whose growth is above -depth."""
        search, found = {IMAGINARY_AXIS: self.beyond_axis, UNIT_CIRCLE: self.beyond_circle}[boundary], None
        try:
            found = search(matrix, depth)
        except (ArpackError, RuntimeError):
            self._count = len(self.states)
        if found is None and len(self.states) > limits.DENSE_STATES:
            raise ComputationError(
                f"too many of the {len(self.states)} eigenvalues may lie near the stability boundary for a sparse"
                f" search, and no more than {limits.DENSE_STATES} are computed densely"
            )
        return eigenvalues_of(matrix.toarray()) if found is None else found


class Leading:
    """The search for one pattern of matrices. `blocks` are its diagonal blocks, and `sizes` those of the states."""

    def __init__(self, blocks: Sequence[Array], sizes: Array, boundary: Boundary) -> None:
        self._boundary, self._large = boundary, [_Block(block, sizes) for block in blocks if len(block) > _DENSE_BLOCK]
        small = [block for block in blocks if len(block) <= _DENSE_BLOCK]
        self._small = [np.array([b for b in small if len(b) == size]) for size in sorted({*map(len, small)})]

    def depth(self, matrix: Any) -> float:
        """How far into the stable side to look. Rates have no unit, so there it goes by the slowest ones."""
        if self._boundary is UNIT_CIRCLE:
            return _CIRCLE_DEPTH
        parts = [(block, matrix[block.states][:, block.states]) for block in self._large]
        depths = [_DEPTH * block.radius(part) + _slowest(part) for block, part in parts]
        return float(max(depths or [2 * np.abs(self._of_small_blocks(matrix)).min()])) or 1.0

    def _of_small_blocks(self, matrix: Any) -> Array:
        parts = [np.zeros(0, dtype=complex)]
        for states in self._small:
            rows, columns = np.broadcast_arrays(states[:, :, None], states[:, None, :])
            parts.append(np.linalg.eigvals(matrix[rows.ravel(), columns.ravel()].reshape(rows.shape)).ravel())
        return np.concatenate(parts)

    def roots(self, matrix: Any, depth: float) -> Array:
        """The eigenvalues whose growth is above -depth."""
        if not np.isfinite(matrix.data).all():
            return np.full(1, complex(math.nan))
        parts = (b.near_boundary(matrix[b.states][:, b.states], depth, self._boundary) for b in self._large)
        values = np.concatenate((self._of_small_blocks(matrix), *parts))
        return np.asarray(values[self._boundary.growth(values) > -depth])


def _slowest(matrix: Any) -> float:
    """Roughly the least modulus of an eigenvalue, by inverse iteration."""
    try:
        solve, vector = splu(matrix.tocsc()).solve, np.ones(matrix.shape[0])
    except RuntimeError:
        return 0.0
    for _ in range(4):
        vector = solve(vector / np.linalg.norm(vector))
    return float(np.nan_to_num(1 / np.linalg.norm(vector)))


def inverse_iteration(matrix: Any, near: complex) -> tuple[complex, Array, Array]:
    """As `dense.eigenvectors_near`, from a shift that is a hair off the eigenvalue."""
    shift = complex(near + SAME_PLACE * (abs(near) or np.abs(matrix.diagonal()).min() or 1))
    factors = splu((shift * sparse.eye_array(matrix.shape[0]) - matrix).tocsc())
    q = p = np.random.default_rng(0).normal(size=matrix.shape[0]).astype(complex)
    for _ in range(3):
        q, p = factors.solve(q / np.linalg.norm(q)), factors.solve(p / np.linalg.norm(p), "T")
    q = q / q[np.abs(q).argmax()]
    value = complex(p @ (matrix @ q) / (p @ q))
    return (value, q, p) if complex(near).imag else (complex(value.real), q.real, (p / p[np.abs(p).argmax()]).real)
