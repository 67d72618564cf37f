"""Linearisations with Δ(λ) = λI - A, where A is the Jacobian of f. They serve ODEs and maps alike."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array, eye_array

from ..arrays import Array
from ..linear import solve
from ..spectra.dense import eigenvalues_by_blocks, eigenvalues_of, eigenvectors_near, split_off_pair
from ..spectra.linearisation import Linearisation, Mode
from ..tolerances import HUGE, ROUNDING
from .sparse import SparsePattern
from .system import System


class DenseLinearisation(Linearisation):
    """Vectors are solved for in units of the states' sizes, so that the model's own units cannot steer the pivots."""

    _bent: tuple[Array | None, Any] = None, None

    def __init__(self, system: System, z: Array, jacobian: Any = None) -> None:
        self.system, self.z, self.boundary = system, z, system.boundary
        self.jacobian = (system.equations(z)[1] if jacobian is None else jacobian)[:, system.states]  # A - neutral I

    @cached_property
    def sizes(self) -> Array:
        return self.system.coordinates.sizes_at(self.z)[self.system.states]

    @cached_property
    def _scaled(self) -> Any:
        """A, in those units."""
        return self.jacobian * (self.sizes / self.sizes[:, None]) + self.boundary.neutral * np.eye(self.system.n)

    def roots(self, depth: float = math.inf) -> Array:
        blocks = self.system.kernel.blocks if self.system.n > 3 else []
        values = eigenvalues_by_blocks(self.jacobian, blocks) if len(blocks) > 1 else eigenvalues_of(self.jacobian)
        return values + self.boundary.neutral if self.boundary.neutral else values

    def _eigenvectors(self, near: complex) -> tuple[complex, Array, Array]:
        return eigenvectors_near(self._scaled, near)

    def eigenvectors(self, near: complex) -> tuple[Mode, Array]:
        root, q, p = self._eigenvectors(near)
        return Mode(root, q * self.sizes), p / (p @ q) / self.sizes

    def solve(self, root: complex, right: Array) -> Array:
        right, identity = right / self.sizes, np.eye(len(right))
        solution, singular = lapack.zgesv(root * identity - self._scaled, right)[2:]
        if singular and right.any():  # an unrelated critical eigenvalue does no harm unless it is driven
            solution = lapack.zgesv((root + 1j / HUGE) * identity - self._scaled, right)[2]
            solution *= 1 if np.abs(solution).max() < math.sqrt(HUGE) * np.abs(right).max() else math.nan
        return solution * self.sizes

    def _direction(self, vector: Array) -> Array:
        return np.concatenate((vector, np.zeros(self.system.width - len(vector))))

    def _bending(self, u: Array) -> Any:
        """The matrix of v -> B(u, v), for a real u."""
        return self.system.second(self.z, self._direction(u))[:, self.system.states]

    def quadratic(self, first: Mode, second: Mode) -> Array:
        if self._bent[0] is not (u := first.vector):
            bending = self._bending(u.real)
            self._bent = u, bending + 1j * self._bending(u.imag) if first.root.imag else bending
        return self._bent[1] @ second.vector

    def drift(self, tangent: Array, mode: Mode) -> Array:
        return self._bending(tangent) @ mode.vector

    def cubic(self, mode: Mode) -> Array:
        """With q = a + ib, it is C(a, a, a) + C(a, b, b) + i C(a, a, b) + i C(b, b, b)."""
        a, b = self._direction(mode.vector.real), self._direction(mode.vector.imag)
        third = partial(self.system.third, self.z)
        return third(a, a, a) + third(a, b, b) + 1j * (third(a, a, b) + third(b, b, b)) if b.any() else third(a, a, a)

    def pair_condition(self, choose: Callable[[Array], list[int]]) -> tuple[float, Array]:
        """The boundary's test on the pair's block of the Schur form. It needs no bialternate product."""
        if (pair := split_off_pair(self._scaled, choose)) is None:
            return math.nan, np.zeros(self.system.width)
        block, right, left = pair
        value, weights = self.boundary.pair_test(block)
        rows = zip(weights @ left / self.sizes, right * self.sizes)
        return value, np.add(*(p @ self.system.second(self.z, self._direction(q)) for p, q in rows))


class SparseLinearisation(DenseLinearisation):
    """The same on sparse factorisations, with only the leading roots."""

    @cached_property
    def _shifted(self) -> Any:
        return self.jacobian + self.boundary.neutral * eye_array(self.system.n, format="csr")

    @cached_property
    def _scaled(self) -> Any:
        return (self._shifted * self.sizes / self.sizes[:, None]).tocsr()

    def roots(self, depth: float = math.inf) -> Array:
        return cast(SparsePattern, self.system.pattern).leading.roots(self._shifted, depth)

    def depth(self) -> float:
        return cast(SparsePattern, self.system.pattern).leading.depth(self._shifted)

    def noise(self, roots: Array, absent: Array) -> float:
        return max(ROUNDING / 100 * float(np.abs(self.jacobian.diagonal()).max()), self.boundary.rounding(roots))

    def _eigenvectors(self, near: complex) -> tuple[complex, Array, Array]:
        from ..spectra.sparse import inverse_iteration

        return inverse_iteration(self._scaled, near)

    def solve(self, root: complex, right: Array) -> Array:
        return self.sizes * solve(complex(root) * eye_array(len(right)) - self._scaled, right / self.sizes + 0j)

    def _bending(self, u: Array) -> Any:
        second, inputs = self.system.kernel.second, self.system.inputs(self.z, self._direction(u))
        matrix = csr_array((second.entries(inputs[None])[0], np.divmod(second.index, self.system.width)), second.shape)
        return matrix[:, self.system.states]
