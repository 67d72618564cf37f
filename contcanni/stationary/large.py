"""Branches of large sparse models: the same steps and audit, on sparse factorisations and the leading eigenvalues.

Those further than a fixed depth within the stable side all count as lying at that depth. So the watched values stay
continuous as eigenvalues come into sight and go.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.implicit_step import ImplicitStep
from ..continuation.leading import Leading
from ..continuation.linear import solve, stacked
from ..continuation.newton import Equations, OnCurve, norm, row_sizes
from ..continuation.probe import Probe
from ..continuation.segment import Segment
from ..continuation.spectrum import by_growth, growth
from ..continuation.watch import Node, Reading
from ..systems.sparse import sparse_value
from ..systems.system import System
from ..tolerances import NEGLIGIBLE, SAME_PLACE, SURE, TOUCHING
from .branch import Equilibria
from .crossings import Crossing
from .normal_forms import Expansion
from .point_types import BP, PointType

_SPARE = 2  # places in the list, for a pair that comes into sight within a step
_STATE_STEP = 0.04  # the most that one state moves in a step, scaled


class SparseExpansion(Expansion):
    def _jacobian(self) -> Any:
        assert self.system.sparse is not None
        residual = self._scaled(self.system.sparse.evaluate(self.z)[1])
        return residual + self.system.is_map * sparse.eye_array(self.system.n)

    def _scaled(self, matrix: Any) -> Any:
        return (matrix[:, : self.system.n] * self.scale / self.scale[:, None]).tocsc()

    def _change(self, direction: Array) -> Any:
        return self._scaled(sparse_value(self.system.kernel.second, self.system.inputs(self.z, direction)))

    def _shifted(self, shift: complex) -> Any:
        return (complex(shift) * sparse.eye_array(self.system.n) - self.matrix).tocsc()

    def resolve(self, shift: complex, right: Array) -> Array:
        solution = solve(self._shifted(shift), right.astype(complex))
        if right.any():
            self.gain = max(self.gain, float(np.abs(solution).max() / np.abs(right).max()))
        return solution

    def _eigenvectors(self, near: complex) -> tuple[complex, Array, Array]:
        """By inverse iteration, from a shift that is a hair off."""
        factors = splu(self._shifted(near + SAME_PLACE * (abs(near) or np.abs(self.matrix.diagonal()).min() or 1)))
        q = p = np.random.default_rng(0).normal(size=self.system.n).astype(complex)
        for _ in range(3):
            q, p = factors.solve(q / np.linalg.norm(q)), factors.solve(p / np.linalg.norm(p), "T")
        q = q / q[np.abs(q).argmax()]
        value = complex(p @ (self.matrix @ q) / (p @ q))
        return (value, q, p) if complex(near).imag else (complex(value.real), q.real, (p / p[np.abs(p).argmax()]).real)


class LargeEquilibria(Equilibria):
    pace, expansion = Equilibria.pace._replace(longest=10.0), SparseExpansion

    def __init__(self, system: System, z: Array) -> None:
        assert system.sparse is not None
        super().__init__(system, z)
        self._pattern, self._leading, self._count = system.sparse, Leading(system, z), _SPARE

    @property
    def unpinned(self) -> Equations:
        return self._pattern.evaluate

    def equations(self, z: Array) -> tuple[Array, Any]:
        return self._pattern.evaluate(z, self.pinned)

    def null_space(self, z: Array) -> tuple[Array, float]:
        scale, random = self.scales.scale, np.random.default_rng(0)
        jacobian = self.equations(z)[1] * scale / row_sizes(self.equations, z, scale)[:, None]
        right = np.column_stack((np.eye(1, len(z), len(z) - 1)[0], random.normal(size=len(z))))
        tangent, other = solve(stacked(jacobian, random.uniform(1 / 2, 1, len(z))), right).T
        if not np.isfinite(tangent).all():  # on a branch point; steps off it go along the parameter
            return np.eye(2, len(z), len(z) - 1), 0.0
        return tangent[None] / norm(tangent), norm(right[:, 1]) / norm(other)

    # What is watched.

    def _padded(self, values: Array, count: int) -> Array:
        return np.append(values[:count], np.full(max(count - len(values), 0), self.system.is_map - self._leading.depth))

    def eigenvalues(self, z: Array) -> Array:
        return by_growth(self._leading(z), self.system.is_map)

    def watched(self, eigenvalues: Array) -> Array:
        return self._padded(eigenvalues, self._count)

    def noise(self, z: Array, values: Array) -> float:
        return max(self._leading.noise, SURE / 1e5 * float(np.abs(values).max()))

    def probe(self, segment: Segment) -> tuple[Probe, Any]:
        return Probe(self.system, segment, self._rounding, self._pattern), lambda: self.eigenvalues(segment.end.z)

    def node_at(self, point: OnCurve, eigenvalues: Array, before: Node | None = None, length: float = 0) -> Node:
        """The list only grows, and the node before grows with it."""
        self._count = max(self._count, len(eigenvalues) + _SPARE)
        if before is not None and (extra := self._count - len(before.growth)):
            before.eigenvalues = self._padded(before.eigenvalues, self._count)
            before.drift = np.append(before.drift, np.zeros(extra))
            before.growth += [Reading(-self._leading.depth, before.growth[0].noise, -1, 0) for _ in range(extra)]
            before.__post_init__()
        return super().node_at(point, eigenvalues, before, length)

    def room_for_eigenvalues(self) -> float:
        """Many states that move together make a step long, but no harder. So it is each one's move that is limited."""
        speeds = np.abs(self.node.tangent / self.scales.scale)
        room = min(_STATE_STEP / max(speeds[:-1].max(), SURE), Equilibria.pace.longest / max(speeds[-1], SURE))
        return min(room, super().room_for_eigenvalues())

    # Its points are closed in on, since the defining systems are dense.

    def polish(self, kind: PointType, eigenvalue: complex, z: Array) -> None:
        return None

    def event(self, kind: PointType, crossing: Crossing) -> Event[Array]:
        if kind is BP:  # where a species dies out, it does so exactly
            z, n = crossing.place.point, self.system.n
            z[:n][self.system.absent(z, np.abs(z[:n]) < TOUCHING * self.scales.scale[:n])] = 0
        return super().event(kind, crossing)

    def modes_at_turn(self, step: ImplicitStep, z: Array) -> int:
        is_map = self.system.is_map
        change = np.abs(growth(step.end.eigenvalues, is_map) - growth(step.start.eigenvalues, is_map)).max()
        is_multiple = (np.abs(self.eigenvalues(z) - is_map) < NEGLIGIBLE * change).sum() > 1
        return super().modes_at_turn(step, z) if is_multiple else 0
