"""Boundary-value problems by Gauss collocation (de Boor and Swartz 1973), condensed as in AUTO (Doedel 1981).

    u' = T f(u, p) on [0, 1],    u(1) = u(0) + gap,    c(u, T, p) = 0 for each of `conditions`.

Two rows are always added: no shift in phase, and no move along a given direction. So there must be one condition fewer
than parameters. The gap is zero but for a rotation, and a forced response is a rotation of the forcing's phase.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, TypeAlias

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ...arrays import Array
from ...systems.logarithmic import LogFlow
from .floquet import REACH, Multipliers, across_flow, multipliers
from .mesh import DEGREE, GAUSS, NODAL_SLOPES, Mesh, basis, linear_blocks, slopes
from .orbit import Orbit

Condition: TypeAlias = Callable[[Orbit], tuple[float, Orbit]]  # its value and its gradient

DEFECT = 3e-6  # aimed at on each interval, against the amplitude; periods come out far more accurate
_LEAST_AMPLITUDE = 1e-3  # of a state's size, for one that hardly moves
_DENSE_UP_TO = 220
_LAST_PIVOTS = 1e-6  # scaled down by this, the dense rows are chosen as pivots last and cause no fill
_AT_GAUSS, _SLOPES_AT_GAUSS = basis(GAUSS), slopes(GAUSS)


@dataclass(frozen=True)
class Collocation:
    """The discrete problem. An orbit has DEGREE values on each interval, and obeys the flow at Gauss's points."""

    period_is_free: ClassVar[bool] = True
    has_adjoint: ClassVar[bool] = True  # whether `Critical` gives the gradients of its multipliers
    flow: LogFlow
    sizes: Array  # the scale of each state
    scalars: Array  # and of each scalar unknown
    conditions: Sequence[Condition] = ()
    whole: LogFlow | None = None  # the true flow, if `flow` is one that is altered off its face

    @property
    def parameter_scale(self) -> float:
        return float(self.scalars[1])

    def timed(self, orbit: Orbit) -> Orbit:
        """The orbit with the period and the clock that its parameters give it, if they do."""
        return orbit

    def mesh_for(self, orbit: Orbit) -> Mesh:
        """The orbit's own mesh, unless that lacks points which the equations need at its parameters."""
        return orbit.mesh

    def multiple(self, orbit: Orbit) -> int | None:
        """The period in periods of a forcing."""
        return None

    def multipliers(self, orbit: Orbit, reach: float = REACH) -> Multipliers:
        return multipliers(self.whole or self.flow, self.sizes, orbit, reach, across_flow)

    def count_shown(self, multipliers: Array) -> int:
        """How many of these, the largest first, a result holds."""
        return len(multipliers)

    def velocities(self, orbit: Orbit) -> tuple[Array, Array]:
        """At each node, the rates of the model's states and those of the flow's variables."""
        return self.flow.system.rhs(self.states(orbit, orbit.values)), self.flow.linearise(orbit.points(orbit.values))[
            0
        ]

    def _phase_row(self, guess: Orbit) -> Array:
        """The integral phase condition: the change is at right angles to the guess's own motion."""
        return self.weighted(guess.shape(guess.motion))

    def _ends(self, nodes: Array) -> Array:
        return nodes[:, [0, -1]]

    def states(self, orbit: Orbit, values: Array) -> Array:
        """Values of the orbit, as rows of (states, parameters) in the model's own variables."""
        return self.flow.from_logs(orbit.points(values))

    def weighted(self, direction: Orbit) -> Array:
        """The row that gives <direction, v> = ∫ u.v/sizes² dt, plus the same sum over the scalars."""
        states = direction.values * (direction.mesh.weights / self.sizes**2)
        return direction.shape(states, direction.scalars / self.scalars**2).z

    def norm(self, direction: Orbit) -> float:
        return math.sqrt(self.weighted(direction) @ direction.z)

    def unit(self, direction: Orbit) -> Orbit:
        return direction.like(direction.z / self.norm(direction))

    def plane(self, guess: Orbit, direction: Orbit) -> Array:
        """Two rows r with r . change = 0: the phase condition, and no move along `direction`."""
        return np.array([self._phase_row(guess), self.weighted(direction)])

    def newton_step(self, orbit: Orbit, plane: Array, forcing: Array | None = None) -> Array:
        """Two rows: the correction to subtract, and the tangent. `forcing` replaces the residual.

        The inner nodes of each interval are eliminated first, which leaves a small cyclic system
        in the mesh points and the scalars.
        """
        units = np.concatenate((self.sizes[None].repeat(orbit.mesh.size * DEGREE, 0).ravel(), self.scalars))
        conditions = [condition(orbit) for condition in self.conditions]
        rows = np.array([*(gradient.z for _, gradient in conditions), *plane])[:, : len(units)] * units
        sizes = np.abs(rows).max(axis=1)
        try:
            local = self._condensed(orbit, forcing)
            misses = np.array([*(value for value, _ in conditions), 0, 0]) / sizes
            solution = _solve_cyclic(orbit, local, rows / sizes[:, None], misses)
        except (np.linalg.LinAlgError, RuntimeError):
            return np.full((2, len(orbit.z)), math.nan)
        n, starts, scalars = orbit.layout.states, solution[: -len(rows)], solution[-len(rows) :]
        known = np.empty((len(local), local.shape[2], 2))
        known[:, :n], known[:, -1] = starts.reshape(-1, n, 2), (-1, 0)
        known[:, n:-1] = scalars[: local.shape[2] - n - 1]
        values = np.concatenate((known[:, :n], -local[:, :-n] @ known), axis=1)
        both = np.zeros((2, len(orbit.z)))
        both[:, : len(units)] = np.concatenate((values.reshape(-1, 2), scalars)).T * units
        return both

    def _condensed(self, orbit: Orbit, forcing: Array | None) -> Array:
        """For each interval, the L for which its later nodes are L[-1] - L[:-1] . (first node, T, p)."""
        (n, free, _), size, sizes, nodes = orbit.layout, orbit.mesh.size, self.sizes, orbit.nodes
        rates, jacobians = self.flow.linearise(orbit.points(_AT_GAUSS @ nodes))
        durations = orbit.durations[:, None, None] / sizes
        rates = rates.reshape(size, DEGREE, n) * durations
        columns = np.concatenate((sizes, self.scalars[1 : 1 + free]))
        jacobians = jacobians.reshape(size, DEGREE, n, -1) * durations[..., None] * columns
        blocks = linear_blocks(_AT_GAUSS, _SLOPES_AT_GAUSS, jacobians[..., :n])
        right = np.empty((size, DEGREE * n, n + free + 2))
        right[..., :n] = blocks[..., :n]
        right[..., n] = -self.scalars[0] * rates.reshape(size, -1)
        right[..., n + 1 : -1] = -jacobians[..., n:].reshape(size, -1, free)
        if (stretching := orbit.mesh.stretching) is not None:
            right[..., n + 1 : -1] -= rates.reshape(size, -1, 1) * (stretching * columns[n:])[:, None]
        right[..., -1] = (_SLOPES_AT_GAUSS @ nodes / sizes - rates if forcing is None else forcing).reshape(size, -1)
        return np.linalg.solve(blocks[..., n:], right)

    def errors(self, orbit: Orbit) -> Array:
        """For each interval, |u' - T f| at its ends against the amplitude, over DEFECT."""
        ends = self._ends(nodes := orbit.nodes)
        rates = self.flow.rates(orbit.points(ends)).reshape(ends.shape) * orbit.durations[:, None, None]
        return self.against_amplitudes(orbit, NODAL_SLOPES[[0, -1]] @ nodes - rates)

    def against_amplitudes(self, orbit: Orbit, defects: Array) -> Array:
        """The largest of each interval's rows of defects, over the amplitude and DEFECT."""
        amplitudes = np.maximum(orbit.spread, _LEAST_AMPLITUDE * self.sizes)
        amplitudes = np.where(self.flow.mask, np.minimum(amplitudes, 1), amplitudes)
        defects = (np.abs(defects) / amplitudes).max(axis=(1, 2))
        return np.where(np.isfinite(defects), defects, 1) / DEFECT


def natural_sizes(problem: Collocation, orbit: Orbit) -> Array:
    """A scale for each state: half its spread, or on a response or rotation its mean if that is more."""
    if not orbit.layout.rotates:
        return orbit.spread / 2
    is_plain = ~(problem.flow.mask | problem.flow.system.angles.mask)
    return np.where(orbit.gap != 0, 0, np.maximum(orbit.spread / 2, is_plain * np.abs(orbit.mean)))


@lru_cache(maxsize=8)
def _pattern(size: int, n: int, inner: int) -> Array:
    """The columns of each row: its interval's first point, the period and the parameters, and the next point."""
    rows = np.arange(size * n)[:, None]
    scalars = np.broadcast_to(size * n + np.arange(inner), (size * n, inner))
    return np.hstack((rows // n * n + np.arange(n), scalars, (rows + n) % (size * n)))


def _solve_cyclic(orbit: Orbit, local: Array, conditions: Array, misses: Array) -> Array:
    """Solve the condensed system for the mesh points and the scalars: a column of correction, one of tangent."""
    size, n, m, inner = len(local), orbit.layout.states, len(conditions), 1 + orbit.layout.parameters
    count, total = size * n, size * n + m
    on_nodes = conditions[:, :-m].reshape(m, size, 1, DEGREE * n)
    reduced = (on_nodes[..., n:] @ local[:, :-n])[:, :, 0]
    bottom = np.concatenate(((on_nodes[:, :, 0, :n] - reduced[..., :n]).reshape(m, -1), conditions[:, -m:]), axis=1)
    bottom[:, count : count + inner] -= reduced[..., n:-1].sum(axis=1)
    right = np.zeros((total, 2))
    right[:-m, 0], right[-m:, 0], right[-1, 1] = local[:, -n:, -1].ravel(), misses - reduced[..., -1].sum(axis=1), 1
    rows, columns = np.arange(count), _pattern(size, n, inner)
    entries = local[:, -n:].reshape(count, -1).copy()
    entries[:, -1] = 1
    if total <= _DENSE_UP_TO:
        matrix = np.zeros((total, total), order="F")
        matrix[rows[:, None], columns], matrix[-m:] = entries, bottom
        solution, singular = dgesv(matrix, right, 1, 1)[2:]
        return solution * math.nan if singular else solution
    right[-m:] *= _LAST_PIVOTS
    places = (
        np.concatenate((rows.repeat(n + inner + 1), np.arange(count, total).repeat(total))),
        np.concatenate((columns.ravel(), np.tile(np.arange(total), m))),
    )
    values = np.concatenate((entries.ravel(), _LAST_PIVOTS * bottom.ravel()))
    return splu(csc_array((values, places), shape=(total, total)), permc_spec="NATURAL").solve(right)
