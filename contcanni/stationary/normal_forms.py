"""Normal-form coefficients in the model's own variables (Kuznetsov, Elements of Applied Bifurcation Theory, 3 to 5).

With the critical eigenvectors q and p, they are a = p B(q, q)/2 at a fold, and at a flip or a critical pair the cubic
term p C(q, q, q*) with the quadratic ones that the centre manifold feeds back. docs/results.md has each formula.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array, total
from ..systems.system import System
from ..tolerances import HUGE, NOISE


class Coefficient(NamedTuple):
    value: float
    noise: float  # the terms cancel to about this, so a smaller value has no sign

    @property
    def sign(self) -> int:
        return int(self.value > self.noise) - int(self.value < -self.noise)

    def times(self, factor: float) -> "Coefficient":
        return Coefficient(self.value * factor, self.noise * abs(factor))


def _summed(left: Array, terms: list[Array], factor: complex) -> Coefficient:
    size = sum(np.abs(left) @ np.abs(term) for term in terms)
    return Coefficient(float((factor * (left @ sum(terms))).real), float(10 * NOISE * abs(factor) * size))


class Expansion:
    """The Taylor expansion of a system at z: the matrix A and the forms B and C.

    Vectors are held in scaled variables for accuracy, but have length 1 in the model's own. With
    `unit_free` they have length 1 as they are, which changes coefficients by a positive factor.
    """

    def __init__(self, system: System, z: Array, scale: Array, unit_free: bool = False) -> None:
        self.system, self.z, self.scale, self.unit_free = system, z, scale[: system.n], unit_free
        self.matrix = self._jacobian()
        self.gain = 0.0  # the most that `resolve` has magnified anything

    def _scaled(self, matrix: Any) -> Any:
        return matrix[:, : self.system.n] * (self.scale / self.scale[:, None])

    def _jacobian(self) -> Any:
        return self._scaled(self.system.linearise(self.z)[1])

    def _change(self, direction: Array) -> Any:
        return self._scaled(self.system.second(self.z, direction))

    def _direction(self, u: Array) -> Array:
        direction = np.zeros(self.system.width)
        direction[: self.system.n] = u * self.scale
        return direction

    def second(self, u: Array) -> Array:
        """The matrix of v -> B(u, v)."""
        if np.iscomplexobj(u):
            return self.second(u.real) + 1j * self.second(u.imag)
        return self._change(self._direction(u))

    def third(self, u: Array, v: Array, w: Array) -> Array:
        return self.system.third(self.z, *map(self._direction, (u, v, w))) / self.scale

    def resolve(self, shift: complex, right: Array) -> Array:
        """(shift - A)^-1 right."""
        solution, singular = lapack.zgesv(shift * np.eye(len(right)) - self.matrix, right)[2:]
        if singular and right.any():  # an unrelated critical eigenvalue does no harm unless it is driven
            nudged = lapack.zgesv((shift + 1j / HUGE) * np.eye(len(right)) - self.matrix, right)[2]
            return nudged if np.abs(nudged).max() < math.sqrt(HUGE) * np.abs(right).max() else nudged * math.nan
        if right.any():
            self.gain = max(self.gain, float(np.abs(solution).max() / np.abs(right).max()))
        return solution

    @cached_property
    def _decomposition(self) -> tuple[Array, Array, Array]:
        finite = math.isfinite(total(self.matrix, None))  # nan_to_num takes longer than the decomposition
        real, imaginary, left, right, _ = lapack.dgeev(self.matrix if finite else np.nan_to_num(self.matrix))
        return real + 1j * imaginary, left, right

    def _eigenvectors(self, near: complex) -> tuple[complex, Array, Array]:
        values, left, right = self._decomposition
        k = int(np.abs(values.real + 1j * np.abs(values.imag) - near).argmin())
        if values[k].imag:  # LAPACK keeps the real and imaginary parts in neighbouring columns
            return complex(values[k]), right[:, k] + 1j * right[:, k + 1], left[:, k] - 1j * left[:, k + 1]
        return complex(values[k]), right[:, k], left[:, k]

    def mode(self, near: complex) -> tuple[complex, Array, Array]:
        """The eigenvalue nearest to `near`, its eigenvector q, and the row p with p A = λ p and p q = 1."""
        value, q, p = self._eigenvectors(near)
        whole = q if self.unit_free else q * self.scale
        whole = self.system.embedding_at(self.z) @ whole if self.system.laws and not self.unit_free else whole
        q = q / math.sqrt(np.vdot(whole, whole).real) * math.copysign(1, whole.real[np.abs(whole).argmax()])
        return value, q, p / (p @ q)

    def fold(self) -> Coefficient:
        _, q, p = self.mode(self.system.is_map)
        return _summed(p, [self.second(q) @ q], 1 / 2)

    def flip(self) -> Coefficient:
        _, q, p = self.mode(-1)
        q, p = q.real, p.real
        bend = self.second(q)
        return _summed(p, [self.third(q, q, q) / 3, bend @ self.resolve(1, bend @ q)], 1 / 2)

    def lyapunov(self, near: complex) -> Coefficient:
        """The first Lyapunov coefficient of a Hopf or Neimark-Sacker point."""
        value, q, p = self.mode(near)
        if not value.imag:
            return Coefficient(math.nan, math.nan)
        a, b, bend = q.real, q.imag, self.second(q)
        cubic = self.third(a, a, a) + self.third(a, b, b) + 1j * (self.third(a, a, b) + self.third(b, b, b))
        if self.system.is_map:
            steady, doubled, factor = 1, value**2, value.conjugate() / 2
        else:
            steady, doubled, factor = 0, 2 * value, 1 / (2 * value.imag)
        mean, harmonic = self.resolve(steady, (bend @ q.conj()).real), self.resolve(doubled, bend @ q)
        return _summed(p, [cubic, 2 * bend @ mean, bend.conj() @ harmonic], factor)
