"""The eigenvalues of a large sparse Jacobian that are unstable or nearly so, without computing the others.

A bound gives a half-disc that holds all of them. Arnoldi's method, shifted and inverted, then takes the eigenvalues
nearest to it until it has gone past its rim. That can miss a copy of a multiple one, so a second run, from another
start and with those found projected out, must find none within the rim. Where any of this fails, all are computed.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import orth
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from .. import limits
from ..arrays import Array
from ..errors import ComputationError
from ..systems.system import System
from ..tolerances import CONVERGED, ROUNDING, SURE
from .spectrum import eigenvalues_of, growth

_DENSE_BLOCK = 100  # states
_FEWEST, _MOST_SHARE = 6, 0.2  # eigenvalues asked for; past this share of all, a dense solve is quicker
_SHIFT = 0.137  # of the radius; at 0 the matrix would be singular at every fold
_PAST_THE_RIM, _ROUGHLY = 1.1, 0.03  # so that the second run can tell, with this tolerance
_WIDER = 1.3
_DEPTH, _MAP_DEPTH = 0.3, 0.1  # how far into the stable side eigenvalues are watched: of the radius, and of 1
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
        while self._count < _MOST_SHARE * size:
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
            self._count += self._count // 2
        return None

    def values(self, matrix: Any, depth: float, is_map: bool) -> Array:
        """Those of the residual's Jacobian, with at least all whose growth is above -depth."""
        identity, found = sparse.eye_array(len(self.states)), None
        try:
            if is_map:
                found = self._largest((matrix + identity).tocsr().dot, 1 - depth)
                found = None if found is None else found - 1
            elif not (radius := self.radius((matrix + depth * identity).tocsr())):
                found = np.zeros(0, dtype=complex)
            else:
                shift = _SHIFT * radius - depth
                found = self._largest(
                    splu((matrix - shift * identity).tocsc()).solve, 1 / radius / math.hypot(1, _SHIFT)
                )
                found = None if found is None else shift + 1 / found
        except (ArpackError, RuntimeError):
            self._count = len(self.states)
        if found is None and len(self.states) > limits.DENSE_STATES:
            raise ComputationError(
                f"too many of the {len(self.states)} eigenvalues may lie near the stability boundary for a sparse"
                f" search, and no more than {limits.DENSE_STATES} are computed densely"
            )
        return eigenvalues_of(matrix.toarray()) if found is None else found


class Leading:
    """For one system. `depth` is set at the first point, and stays."""

    def __init__(self, system: System, z: Array) -> None:
        assert system.sparse is not None
        self._system, self._pattern, sizes = system, system.sparse, system.typical[: system.n]
        self._large = [_Block(states, sizes) for states in system.blocks if len(states) > _DENSE_BLOCK]
        small = [states for states in system.blocks if len(states) <= _DENSE_BLOCK]
        self._small = [np.array([own for own in small if len(own) == size]) for size in sorted({*map(len, small)})]
        matrix = self._matrix(z)
        reaches = [
            own.radius(part) + _slowest(part) for own in self._large for part in [matrix[own.states][:, own.states]]
        ]
        reaches = reaches or [np.abs(self._of_small_blocks(matrix)).min() / _DEPTH * 2]
        self.depth = _MAP_DEPTH if system.is_map else _DEPTH * float(max(reaches)) or 1.0
        self.noise = 0.0  # of the last values

    def _matrix(self, z: Array) -> Any:
        return self._pattern.evaluate(z)[1][:, : self._system.n].tocsr()

    def _of_small_blocks(self, matrix: Any) -> Array:
        parts = [np.zeros(0, dtype=complex)]
        for states in self._small:
            rows, columns = np.broadcast_arrays(states[:, :, None], states[:, None, :])
            parts.append(np.linalg.eigvals(matrix[rows.ravel(), columns.ravel()].reshape(rows.shape)).ravel())
        return np.concatenate(parts)

    def __call__(self, z: Array) -> Array:
        """Eigenvalues, or multipliers for a map."""
        matrix, is_map = self._matrix(z), self._system.is_map
        if not np.isfinite(matrix.data).all():
            return np.full(1, complex(math.nan))
        self.noise = ROUNDING / 100 * float(np.abs(matrix.diagonal()).max())
        parts = (own.values(matrix[own.states][:, own.states], self.depth, is_map) for own in self._large)
        values = np.concatenate((self._of_small_blocks(matrix), *parts)) + is_map
        return np.asarray(values[growth(values, is_map) > -self.depth])


def _slowest(matrix: Any) -> float:
    """Roughly the least modulus of an eigenvalue, by inverse iteration; over _DEPTH, so that it is watched."""
    try:
        solve, vector = splu(matrix.tocsc()).solve, np.ones(matrix.shape[0])
    except RuntimeError:
        return 0.0
    for _ in range(4):
        vector = solve(vector / np.linalg.norm(vector))
    return float(np.nan_to_num(1 / np.linalg.norm(vector))) / _DEPTH
