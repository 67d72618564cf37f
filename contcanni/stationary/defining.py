"""Defining systems: the equations that hold exactly at each kind of point, with exact derivatives.

Each has one equation more than there are states. With one free parameter its solution is a point;
with two it is a curve. None adds unknowns to z = (states, parameters).

They are minimally augmented (Govaerts, Numerical Methods for Bifurcations of Dynamical Equilibria, 2000): the bordered
system [A b; c 0][v; g] = [0; 1] gives a g that is zero where A is singular, with the gradient -w . A' . v.
"""

import math
from typing import cast

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from ..continuation.newton import polish, with_equation
from ..continuation.region import absent_at
from ..continuation.scales import scale_at
from ..linear import CENTRAL_DIFFERENCES, Equations, norm, row_sizes
from ..systems.system import System
from ..tolerances import NEAR, NEGLIGIBLE, TINY

_DIFFERENCE = 5e-4  # scaled: the differences are of order 4, so their error and their rounding are both near 1e-13


class DefiningSystem:
    def __init__(self, system: System) -> None:
        self.system = system.densely()

    def anchor(self, z: Array, scale: Array) -> None:
        """Adapt the auxiliary vectors to the neighbourhood of z. The solutions do not depend on them."""

    def condition(self, z: Array, jacobian: Array) -> tuple[float, Array]:
        """The value that is zero at the point, and its gradient."""
        raise NotImplementedError

    def __call__(self, z: Array) -> tuple[Array, Array]:
        residual, jacobian = self.system.evaluate(z)
        value, gradient = self.condition(z, jacobian)
        return np.concatenate((residual, [value])), np.concatenate((jacobian, gradient[None]))

    def others(self, values: Array) -> Array:
        """The eigenvalues that the condition leaves free."""
        return values

    def critical(self, roots: Array) -> Array:
        """The complex pair that the condition holds on the boundary, if it is about one."""
        return roots[:0]

    def solution_near(self, z: Array, normal: Array | None = None) -> Array | None:
        """By Newton's method. With two parameters it stays in the plane through z that has this normal."""
        self.anchor(z, scale := scale_at(self.system, z))
        equations, pinned = cast(Equations, self), absent_at(self.system, z)
        if normal is not None:
            equations = with_equation(self, lambda point: (normal @ (point - z), normal))
            pinned = np.append(pinned, np.flatnonzero(normal)) if np.count_nonzero(normal) == 1 else pinned
        return found[0] if (found := polish(equations, z, scale, pinned)) else None

    def _bending(self, z: Array, right: Array, left: Array) -> Array:
        """The gradient of left . Jacobian . right, with both vectors held fixed."""
        direction = np.zeros(self.system.width)
        direction[: len(right)] = right
        return left @ self.system.second(z, direction)


def _without_real(values: Array, critical: float) -> Array:
    """The roots without the one nearest to a real critical value."""
    nearest, *rest = np.argsort(np.abs(values - critical))
    others = values[rest]
    if rest and (others[0].imag == 0 or others[0] == values[nearest].conjugate()):
        # Near a double eigenvalue only the sum of the two is accurate.
        others[0] = (others[0] + values[nearest]).real - critical
    return others


def _bordered_solutions(matrix: Array, right_borders: int) -> tuple[Array, Array]:
    """Of a bordered square matrix M, the last `right_borders` columns of M^-1 and its last row."""
    size = len(matrix)
    factors, pivots, singular = lapack.dgetrf(matrix)
    unit = np.eye(size, right_borders, right_borders - size) * (math.nan if singular else 1)
    return lapack.dgetrs(factors, pivots, unit)[0], lapack.dgetrs(factors, pivots, unit[:, -1], 1)[0]


class SingularSystem(DefiningSystem):
    """det(J) = 0 for a fold, or with `flip` det(J + 2I) = 0, as g = 0 (Govaerts 2000, chapter 4).

    J is the Jacobian of the residual in the states. Given a `face`, the indices of absent species, it is their block of
    J, and the point is where they can invade.
    """

    def __init__(self, system: System, flip: bool = False, face: Array | None = None) -> None:
        super().__init__(system)
        self.flip = flip
        self.face = face
        self._part = np.arange(system.n) if face is None else face
        self._matrix: Array | None = None

    def _block(self, jacobian: Array) -> Array:
        shifted = jacobian + 2 * self.system.identity if self.flip else jacobian
        return shifted[self._part[:, None], self._part] * self._weights

    def anchor(self, z: Array, scale: Array) -> None:
        jacobian = self.system.evaluate(z)[1]
        previous = None if self._matrix is None else self.vectors(jacobian)
        self._columns = scale[self._part]
        self._rows = row_sizes(self.system.evaluate, z, scale)[self._part] + 2 * self.flip * self._columns
        self._weights = self._columns / self._rows[:, None]
        left, _, right = np.linalg.svd(np.nan_to_num(self._block(jacobian)))
        size = len(self._part)
        self._matrix = matrix = np.zeros((size + 1, size + 1))
        matrix[:-1, -1], matrix[-1, :-1] = left[:, -1], right[-1]
        if previous is not None:  # test functions need null vectors that do not change sign
            matrix[-1] *= math.copysign(1, right[-1] @ (previous[0][self._part] / self._columns))
            matrix[:, -1] *= math.copysign(1, left[:, -1] @ (previous[1][self._part] * self._rows))

    def vectors(self, jacobian: Array) -> tuple[Array, Array, float]:
        """The right and left null vectors in the model's units, and the value that is zero when they are exact."""
        assert self._matrix is not None
        self._matrix[:-1, :-1] = self._block(jacobian)
        column, row = _bordered_solutions(self._matrix, 1)
        right, left = np.zeros((2, self.system.n))
        right[self._part], left[self._part] = column[:-1, 0] * self._columns, row[:-1] / self._rows
        return right, left, column[-1, 0]

    def condition(self, z: Array, jacobian: Array) -> tuple[float, Array]:
        right, left, value = self.vectors(jacobian)
        return value, -self._bending(z, right, left)

    def __call__(self, z: Array) -> tuple[Array, Array]:
        residual, jacobian = super().__call__(z)
        if self.face is not None:
            residual[self.face], jacobian[self.face] = z[self.face], self.system.identity[self.face]
        return residual, jacobian

    def others(self, values: Array) -> Array:
        return _without_real(values, -1 if self.flip else self.system.boundary.neutral)


class BranchPointSystem(DefiningSystem):
    """Two branches cross: the (n, n + 1) Jacobian in the states and the first parameter loses rank.

    Bordered twice, that is two equations (Govaerts 2000, section 7.8), so one of the equilibrium equations is left out.
    `gap` then tells whether it holds too, or whether the branches only pass close to each other.
    """

    def anchor(self, z: Array, scale: Array) -> None:
        n = self.system.n
        self._scale, self._rows = scale, row_sizes(self.system.evaluate, z, scale)
        self._weights = scale[: n + 1] / self._rows[:, None]
        left, _, right = np.linalg.svd(np.nan_to_num(self.system.evaluate(z)[1][:, : n + 1] * self._weights))
        self._range = left[:, :-1].T / self._rows
        self._matrix = np.zeros((n + 2, n + 2))
        self._matrix[:n, -1], self._matrix[n:, :-1] = left[:, -1], right[-2:]

    def _rank_condition(self, z: Array, jacobian: Array) -> tuple[Array, Array, Array]:
        n = self.system.n
        self._matrix[:n, :-1] = jacobian[:, : n + 1] * self._weights
        columns, row = _bordered_solutions(self._matrix, 2)
        left = row[:n] / self._rows
        gradients = [-self._bending(z, right * self._scale[: n + 1], left) for right in columns[:-1].T]
        return columns[-1], np.array(gradients), left

    def __call__(self, z: Array) -> tuple[Array, Array]:
        residual, jacobian = self.system.evaluate(z)
        values, gradients, _ = self._rank_condition(z, jacobian)
        return np.concatenate((self._range @ residual, values)), np.concatenate((self._range @ jacobian, gradients))

    def gap(self, z: Array) -> float:
        """sqrt(|p f| / |p f''|), the scaled distance by which the two branches miss each other."""
        residual, jacobian = self.system.evaluate(z)
        _, gradients, left = self._rank_condition(z, jacobian)
        rounding = 2 * math.ulp(1) * np.abs(left) @ np.abs(jacobian) @ np.abs(z)
        return math.sqrt(max(abs(left @ residual) - rounding, 0) / (np.abs(gradients * self._scale).max() + TINY))

    def others(self, values: Array) -> Array:
        return _without_real(values, self.system.boundary.neutral)


class HopfSystem(DefiningSystem):
    """A complex pair is on the boundary: a Hopf or Neimark-Sacker point. The pair is the one nearest the last."""

    def __init__(self, system: System, eigenvalue: complex) -> None:
        super().__init__(system)
        self._expected = np.array([eigenvalue, np.conjugate(eigenvalue)])

    def anchor(self, z: Array, scale: Array) -> None:
        self._expected = self.critical(self.system.linearisation(z).spectrum())

    def _chosen(self, values: Array) -> list[int]:
        first = int(np.abs(values - self._expected[0]).argmin())
        distances = np.abs(values - (values[first].conjugate() if values[first].imag else self._expected[1]))
        distances[first] = math.inf
        return [first, int(distances.argmin())]

    def critical(self, values: Array) -> Array:
        return values[self._chosen(values)]

    def others(self, values: Array) -> Array:
        is_other = np.ones(len(values), dtype=bool)
        is_other[self._chosen(values)] = False
        return values[is_other]

    def condition(self, z: Array, jacobian: Array) -> tuple[float, Array]:
        return self.system.linearisation(z, jacobian).pair_condition(self._chosen)


class BorderSystem(DefiningSystem):
    """The equilibrium lies on a switching surface."""

    def __init__(self, system: System, margin: int) -> None:
        super().__init__(system)
        self.margin = margin

    @classmethod
    def nearest(cls, system: System, z: Array) -> "BorderSystem":
        levels, gradients = system.margins(z)
        return cls(system, int(np.nanargmin(np.abs(levels) / (np.abs(gradients) @ scale_at(system, z)))))

    def condition(self, z: Array, jacobian: Array) -> tuple[float, Array]:
        values, gradients = self.system.margins(z)
        return values[self.margin], gradients[self.margin]


class SingularConstraints(DefiningSystem):
    """The Jacobian of the constraints in the algebraic states is singular, and one root is infinite."""

    def anchor(self, z: Array, scale: Array) -> None:
        self._steps = np.diag(_DIFFERENCE * scale)

    def condition(self, z: Array, jacobian: Array) -> tuple[float, Array]:
        def value(point: Array) -> float:
            return self.system.singularity(point) or 0.0

        changes = [
            sum(weight * value(z + k * step) for k, weight in CENTRAL_DIFFERENCES.items()) for step in self._steps
        ]
        return value(z), changes / self._steps.diagonal()

    def others(self, values: Array) -> Array:
        return np.delete(values, np.abs(values).argmax())


def invasion(system: System, z: Array, scale: Array) -> SingularSystem | None:
    """The system for a branch point at which absent species can invade, if z is near one."""
    n = system.n
    face = np.flatnonzero(system.absent(z, np.abs(z[:n]) < NEAR * scale[:n]))
    if not face.size:
        return None
    jacobian = system.evaluate(z)[1]
    block = (jacobian * scale / row_sizes(system.evaluate, z, scale)[:, None])[face[:, None], face]
    if not math.isfinite(norm(block.ravel())) or np.linalg.svd(block, compute_uv=False)[-1] > NEGLIGIBLE:
        return None
    return SingularSystem(system, face=face)


def meeting_of_branches(system: System, z: Array) -> DefiningSystem:
    return invasion(system, z, scale_at(system, z)) or BranchPointSystem(system)
