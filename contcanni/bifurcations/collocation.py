"""Periodic orbits by Gauss collocation: the equations, their condensed solution and an error estimate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..arrays import Array
from ..model.logarithmic import LogFlow
from .mesh import DEGREE, GAUSS, NODAL_SLOPES, Mesh, basis, closed, slopes

DEFECT = 3e-6  # aimed at on each interval, against the amplitude; periods come out far more accurate
MOST_INTERVALS = 600
_DENSE_UP_TO = 220
_AT_GAUSS, _SLOPES_AT_GAUSS = basis(GAUSS), slopes(GAUSS)


class Orbit(NamedTuple):
    """A closed curve in time scaled to [0, 1], or a direction in the space of such curves."""

    mesh: Mesh
    z: Array  # the nodal values, the logarithm of the period, the parameter

    @classmethod
    def of(cls, mesh: Mesh, values: Array, log_period: float, parameter: float) -> "Orbit":
        return cls(mesh, np.concatenate((values.ravel(), (log_period, parameter))))

    @property
    def values(self) -> Array:
        return self.z[:-2].reshape(self.mesh.size, DEGREE, -1)

    @property
    def period(self) -> float:
        return math.exp(min(self.z[-2], 700))

    @property
    def parameter(self) -> float:
        return float(self.z[-1])

    @property
    def mean(self) -> Array:
        return (self.values * self.mesh.weights).sum(axis=(0, 1))

    @property
    def spread(self) -> Array:
        return np.ptp(self.values, axis=(0, 1))

    def on(self, mesh: Mesh) -> "Orbit":
        return self if mesh is self.mesh else Orbit.of(mesh, self.mesh.sample(self.values, mesh.times), *self.z[-2:])

    def points(self, values: Array) -> Array:
        """Rows of (states, parameter) for values of any shape."""
        points = np.empty((values.size // values.shape[-1], values.shape[-1] + 1))
        points[:, :-1], points[:, -1] = values.reshape(len(points), -1), self.z[-1]
        return points


def linear_blocks(at: Array, slopes_at: Array, jacobians: Array) -> Array:
    """The collocation matrices of v' = J v on each interval; J includes the interval's duration."""
    size, _, n, _ = jacobians.shape
    blocks = jacobians[:, :, :, None, :] * -at[:, None, :, None]
    for k in range(n):
        blocks[:, :, k, :, k] += slopes_at
    return blocks.reshape(size, DEGREE * n, (DEGREE + 1) * n)


class Collocation:
    """The periodic boundary-value problem of one flow, in variables divided by `scale`."""

    def __init__(self, flow: LogFlow, scale: Array) -> None:
        self.flow, self.n = flow, flow.n
        self.scale = scale  # of each state, the logarithm of the period, and the parameter

    def weighted(self, direction: Orbit) -> Array:
        """The row that takes the inner product with `direction`."""
        states = direction.values * (direction.mesh.weights / self.scale[:-2] ** 2)
        return np.concatenate((states.ravel(), direction.z[-2:] / self.scale[-2:] ** 2))

    def norm(self, direction: Orbit) -> float:
        return math.sqrt(self.weighted(direction) @ direction.z)

    def unit(self, direction: Orbit) -> Orbit:
        return direction._replace(z=direction.z / self.norm(direction))

    def conditions(self, guess: Orbit, direction: Orbit) -> Array:
        """Two rows, on scaled variables: no shift in phase from the guess, and no move along `direction`."""
        motion = NODAL_SLOPES[:-1] @ closed(guess.values) / guess.mesh.widths[:, None, None]
        rows = np.array([self.weighted(Orbit.of(guess.mesh, motion, 0, 0)), self.weighted(direction)]) * self._units(
            guess
        )
        return rows / np.abs(rows).max(axis=1, keepdims=True)

    def _units(self, orbit: Orbit) -> Array:
        return np.concatenate((np.tile(self.scale[:-2], orbit.mesh.size * DEGREE), self.scale[-2:]))

    def newton_step(self, orbit: Orbit, conditions: Array, forcing: Array | None = None) -> Array:
        """Two rows: the correction to subtract, and the tangent. `forcing` replaces the residual.

        The inner nodes of each interval are eliminated first, which leaves a small cyclic system
        in the mesh points, the period and the parameter.
        """
        n, size, sizes = self.n, orbit.mesh.size, self.scale[:-2]
        nodes = closed(orbit.values)
        rates, jacobians = self.flow.linearise(orbit.points(_AT_GAUSS @ nodes))
        durations = (orbit.period * orbit.mesh.widths)[:, None, None] / sizes
        rates = rates.reshape(size, DEGREE, n) * durations
        jacobians = jacobians.reshape(size, DEGREE, n, n + 1) * durations[..., None] * np.append(sizes, self.scale[-1])
        blocks = linear_blocks(_AT_GAUSS, _SLOPES_AT_GAUSS, jacobians[..., :n])
        right = np.empty((size, DEGREE * n, n + 3))
        right[..., :n] = blocks[..., :n]
        right[..., n] = -self.scale[-2] * rates.reshape(size, -1)
        right[..., n + 1] = -jacobians[..., n].reshape(size, -1)
        right[..., n + 2] = (_SLOPES_AT_GAUSS @ nodes / sizes - rates if forcing is None else forcing).reshape(size, -1)
        try:
            local = np.linalg.solve(
                blocks[..., n:], right
            )  # the later nodes are local[-1] - local[:-1] . (first, T, p)
            starts = _solve_cyclic(local, conditions)
        except (np.linalg.LinAlgError, RuntimeError):
            return np.full((2, len(orbit.z)), math.nan)
        known = np.empty((size, n + 3, 2))
        known[:, :n], known[:, n:-1], known[:, -1] = starts[:-2].reshape(size, n, 2), starts[-2:], (-1, 0)
        values = np.concatenate((known[:, :n], -local[:, :-n] @ known), axis=1)
        return np.concatenate((values.reshape(-1, 2), starts[-2:])).T * self._units(orbit)

    def errors(self, orbit: Orbit) -> Array:
        """For each interval, how far the polynomial misses the equations at its ends, over DEFECT."""
        values = orbit.values
        rates = self.flow.linearise(orbit.points(values[:, 0]))[0] * orbit.period
        rates = np.stack((rates, np.concatenate((rates[1:], rates[:1]))), axis=1) * orbit.mesh.widths[:, None, None]
        amplitudes = np.maximum(orbit.spread, 1e-3 * self.scale[:-2])
        amplitudes = np.where(self.flow.mask, np.minimum(amplitudes, 1), amplitudes)
        defects = np.abs(NODAL_SLOPES[[0, -1]] @ closed(values) - rates) / amplitudes
        return np.nan_to_num(defects.max(axis=(1, 2)), nan=1.0, posinf=1.0) / DEFECT


def _solve_cyclic(local: Array, conditions: Array) -> Array:
    size, n = len(local), local.shape[2] - 3
    total = size * n + 2
    on_nodes = conditions[:, :-2].reshape(2, size, 1, DEGREE * n)
    reduced = (on_nodes[..., n:] @ local[:, :-n])[:, :, 0]
    bottom = np.empty((2, total))
    bottom[:, :-2] = (on_nodes[:, :, 0, :n] - reduced[..., :n]).reshape(2, -1)
    bottom[:, -2:] = conditions[:, -2:] - reduced[..., n:-1].sum(axis=1)
    right = np.zeros((total, 2))
    right[:-2, 0], right[-2:, 0], right[-1, 1] = local[:, -n:, -1].ravel(), -reduced[..., -1].sum(axis=1), 1
    rows = np.arange(total - 2)
    columns = np.empty((total - 2, n + 3), dtype=int)
    columns[:, :n], columns[:, n:-1] = rows[:, None] // n * n + np.arange(n), (total - 2, total - 1)
    columns[:, -1] = (rows + n) % (total - 2)
    entries = local[:, -n:].reshape(total - 2, n + 3).copy()
    entries[:, -1] = 1
    if total <= _DENSE_UP_TO:
        matrix = np.zeros((total, total), order="F")
        matrix[rows[:, None], columns], matrix[-2:] = entries, bottom
        solution, singular = dgesv(matrix, right, 1, 1)[2:]
        return solution * math.nan if singular else solution
    # Scaled down, the two dense rows are chosen as pivots last and cause no fill.
    right[-2:] *= 1e-6
    places = (
        np.append(rows.repeat(n + 3), np.repeat((total - 2, total - 1), total)),
        np.append(columns, np.tile(np.arange(total), 2)),
    )
    sparse = csc_array((np.append(entries, 1e-6 * bottom), places), shape=(total, total))
    return splu(sparse, permc_spec="NATURAL").solve(right)


class Solved(NamedTuple):
    orbit: Orbit
    tangent: Orbit
    errors: Array
    first_correction: float


def correct_on_mesh(problem: Collocation, guess: Orbit, direction: Orbit, patient: bool = False) -> Solved | None:
    """The cycle in the plane through `guess` at right angles to `direction`, on the guess's mesh."""
    conditions, orbit = problem.conditions(guess, direction), guess
    lengths = [math.inf]
    present = ~problem.flow.absent | guess.values.any(axis=(0, 1))
    moving = 1.0 if present.all() else np.append(np.tile(present, guess.mesh.size * DEGREE), (1, 1))
    for _ in range(25 if patient else 8):
        change, tangent = problem.newton_step(orbit, conditions) * moving
        length, previous = problem.norm(Orbit(guess.mesh, change)), lengths[-1]
        lengths.append(length)
        orbit = Orbit(guess.mesh, orbit.z - change * min(1, 0.3 / length if patient and length else 1))
        stuck = not length < 0.8 * previous
        if (
            length < 1e-9
            or (previous < 1 and length < 3e-5 and length**3 < 1e-10 * previous**2)
            or (length < 1e-6 and stuck)
        ):
            return Solved(orbit, problem.unit(Orbit(guess.mesh, tangent)), problem.errors(orbit), lengths[1])
        if not math.isfinite(length) or (not patient and (stuck or length > 1)):
            break
    return None


def correct_cycle(problem: Collocation, guess: Orbit, direction: Orbit, patient: bool = False) -> Solved | None:
    """The same, with the mesh adapted until the error estimate is met."""
    solved = first = correct_on_mesh(problem, guess, direction, patient)
    for attempt in range(8):
        if solved is None or first is None:
            break
        if solved.errors.max() < 30:
            return solved._replace(first_correction=first.first_correction)
        mesh = solved.orbit.mesh.adapted(solved.errors * 4**attempt, MOST_INTERVALS, keep_size=True)
        solved = correct_on_mesh(problem, solved.orbit.on(mesh), direction.on(mesh), patient)
    return None
