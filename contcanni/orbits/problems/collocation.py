"""Boundary-value problems by Gauss collocation (de Boor and Swartz 1973), condensed as in AUTO (Doedel 1981).

    u' = T f(u, p) on [0, 1],    u(1) = u(0) + gap,    c(u, T, p) = 0 for each of `conditions`.

Two rows are always added: no shift in phase, and no move along a given direction. So there must be one condition fewer
than parameters. The gap is zero but for a rotation, and a forced response is a rotation of the forcing's phase.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ...arrays import Array
from ...systems.logarithmic import LogFlow
from ...tolerances import NOISE, ON_CURVE, SAME_PLACE, SHORT_STEP, TOUCHING
from . import kinks
from .clock import Clock, clock_of
from .mesh import DEGREE, GAUSS, NODAL_SLOPES, Mesh, basis, slopes
from .orbit import Orbit

Condition: TypeAlias = Callable[[Orbit], tuple[float, Orbit]]  # its value and its gradient

DEFECT = 3e-6  # aimed at on each interval, against the amplitude; periods come out far more accurate
MOST_INTERVALS = 600
_ACCEPTED_DEFECT = 30  # times that aim; the mesh follows the orbit a step behind
_LEAST_AMPLITUDE = 1e-3  # of a state's size, for one that hardly moves
_ALIGNMENTS = 5
_ON_A_KINK = 1e-8  # of an interval; the multipliers are off by about as much as a crossing is from its mesh point
_CONTRACTION = 0.8  # each correction must be this share of the last
_PATIENT_MOVE = 0.3  # the longest correction from a rough guess
_DENSE_UP_TO = 220
_PAST_A_BREAK = 1e-14  # in periods: more than rounding can move it
_LAST_PIVOTS = 1e-6  # scaled down by this, the dense rows are chosen as pivots last and cause no fill
_AT_GAUSS, _SLOPES_AT_GAUSS = basis(GAUSS), slopes(GAUSS)


def linear_blocks(at: Array, slopes_at: Array, jacobians: Array) -> Array:
    """The collocation matrices of v' = J v on each interval; J includes the interval's duration."""
    size, _, n, _ = jacobians.shape
    blocks = jacobians[:, :, :, None, :] * -at[:, None, :, None]
    for k in range(n):
        blocks[:, :, k, :, k] += slopes_at
    return blocks.reshape(size, DEGREE * n, (DEGREE + 1) * n)


@dataclass(frozen=True)
class Collocation:
    flow: LogFlow
    sizes: Array  # the scale of each state
    scalars: Array  # and of each scalar unknown
    conditions: Sequence[Condition] = ()
    whole: LogFlow | None = None  # the true flow, if `flow` is one that is altered off its face

    @property
    def parameter_scale(self) -> float:
        return float(self.scalars[1])

    @cached_property
    def clock(self) -> Clock | None:
        return clock_of(self.flow.system) if self.flow.system.is_forced else None

    def timed(self, orbit: Orbit) -> Orbit:
        return self.clock.set(orbit) if self.clock else orbit

    def states(self, orbit: Orbit, values: Array) -> Array:
        """Values of the orbit, as rows of (states, parameters) in the model's own variables."""
        return self.flow.from_logs(orbit.points(values))

    def weighted(self, direction: Orbit) -> Array:
        """The row that takes the inner product with `direction`."""
        states = direction.values * (direction.mesh.weights / self.sizes**2)
        return direction.shape(states, direction.scalars / self.scalars**2).z

    def norm(self, direction: Orbit) -> float:
        return math.sqrt(self.weighted(direction) @ direction.z)

    def unit(self, direction: Orbit) -> Orbit:
        return direction.like(direction.z / self.norm(direction))

    def plane(self, guess: Orbit, direction: Orbit) -> Array:
        """The two rows that are always added."""
        phase = (
            np.eye(1, len(guess.z), guess.layout.states - 1)[0]
            if self.clock
            else self.weighted(guess.shape(guess.motion))
        )
        return np.array([phase, self.weighted(direction)])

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
        known[:, :n], known[:, n:-1], known[:, -1] = (
            starts.reshape(-1, n, 2),
            scalars[: local.shape[2] - n - 1],
            (-1, 0),
        )
        values = np.concatenate((known[:, :n], -local[:, :-n] @ known), axis=1)
        both = np.zeros((2, len(orbit.z)))
        both[:, : len(units)] = np.concatenate((values.reshape(-1, 2), scalars)).T * units
        return both

    def _condensed(self, orbit: Orbit, forcing: Array | None) -> Array:
        """For each interval, the L for which its later nodes are L[-1] - L[:-1] . (first node, T, p)."""
        (n, free, _), size, sizes, nodes = orbit.layout, orbit.mesh.size, self.sizes, orbit.nodes
        rates, jacobians = self.flow.linearise(orbit.points(_AT_GAUSS @ nodes))
        durations = (orbit.period * orbit.mesh.widths)[:, None, None] / sizes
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
        """For each interval, how far the polynomial misses the equations at its ends, over DEFECT."""
        nodes = orbit.nodes
        ends = nodes[:, [0, -1]]
        if self.clock:  # at a jump of the forcing, each interval has its own side
            ends[..., -1] += (ends[:, ::-1, -1] - ends[..., -1]) * ON_CURVE + _PAST_A_BREAK * np.array([1, -1])
        rates = (
            self.flow.rates(orbit.points(ends)).reshape(ends.shape) * (orbit.period * orbit.mesh.widths)[:, None, None]
        )
        amplitudes = np.maximum(orbit.spread, _LEAST_AMPLITUDE * self.sizes)
        amplitudes = np.where(self.flow.mask, np.minimum(amplitudes, 1), amplitudes)
        defects = (np.abs(NODAL_SLOPES[[0, -1]] @ nodes - rates) / amplitudes).max(axis=(1, 2))
        errors = np.where(np.isfinite(defects), defects, 1) / DEFECT
        return np.maximum(errors, self.clock.crowding(orbit)) if self.clock else errors


def natural_sizes(problem: Collocation, orbit: Orbit) -> Array:
    """Half the spread. A response or a rotation may have next to none, so there the mean counts too."""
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
    """The mesh points and the scalars, of the correction and of the tangent."""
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


class Solved(NamedTuple):
    orbit: Orbit
    tangent: Orbit
    errors: Array
    first_correction: float


def correct_on_mesh(problem: Collocation, guess: Orbit, direction: Orbit, patient: bool) -> Solved | None:
    plane, orbit, lengths = problem.plane(guess, direction), problem.timed(guess), [math.inf]
    absent = problem.flow.absent & ~guess.values.any(axis=(0, 1))
    moving = 1 - guess.shape(np.broadcast_to(absent, guess.values.shape)).z if absent.any() else 1
    for _ in range(25 if patient else 8):
        change, tangent = problem.newton_step(orbit, plane) * moving
        length, previous = problem.norm(guess.like(change)), lengths[-1]
        lengths.append(length)
        share = min(1, _PATIENT_MOVE / length if patient and length else 1)
        orbit = problem.timed(orbit.like(orbit.z - change * share))
        stuck = not length < _CONTRACTION * previous
        # Convergence is quadratic, so the next correction would be about length^3 / previous^2.
        finished = previous < 1 and length < 3 * SHORT_STEP and length**3 < 10 * NOISE * previous**2
        if finished or length < (TOUCHING if stuck else SAME_PLACE):
            return Solved(orbit, problem.unit(orbit.like(tangent)), problem.errors(orbit), lengths[1])
        if not math.isfinite(length) or (not patient and (stuck or length > 1)):
            break
    return None


def on_kinks(problem: Collocation, solved: Solved, direction: Orbit, patient: bool) -> Solved | None:
    """The same with a mesh point on each crossing. The crossings move a little with the mesh."""
    for _ in range(_ALIGNMENTS if problem.flow.system.kinked else 0):
        if problem.clock and not problem.clock.fits(solved.orbit):
            mesh = problem.clock.mesh_for(solved.orbit)
        elif kinks.misalignment(solved.orbit.mesh, times := kinks.crossings(problem.flow, solved.orbit)) < _ON_A_KINK:
            break
        else:
            mesh = kinks.aligned(solved.orbit.mesh, times)
        if (again := correct_on_mesh(problem, solved.orbit.on(mesh), direction.on(mesh), patient)) is None:
            return None
        solved = again
    return solved


def adapted_mesh(problem: Collocation, orbit: Orbit, errors: Array) -> Mesh:
    return kinks.aligned_with(problem.flow, orbit, orbit.mesh.adapted(errors, MOST_INTERVALS))


def correct_orbit(problem: Collocation, guess: Orbit, direction: Orbit, patient: bool = False) -> Solved | None:
    """The orbit in the plane through `guess` at right angles to `direction`, on a mesh that meets the estimate."""
    if problem.clock and np.isfinite(guess.parameters).all():
        guess, direction = guess.on(mesh := problem.clock.mesh_for(guess)), direction.on(mesh)
    # Otherwise the first correction would measure the mesh's error at the kinks, and not the guess's.
    if (mesh := kinks.aligned_with(problem.flow, guess, guess.mesh)) is not guess.mesh:
        guess, direction = guess.on(mesh), direction.on(mesh)
    solved = first = correct_on_mesh(problem, guess, direction, patient)
    for attempt in range(8):
        solved = solved and on_kinks(problem, solved, direction, patient)
        if solved is None or first is None:
            break
        if solved.errors.max() < _ACCEPTED_DEFECT:
            return solved._replace(first_correction=first.first_correction)
        mesh = adapted_mesh(problem, solved.orbit, solved.errors * 4**attempt)
        solved = correct_on_mesh(problem, solved.orbit.on(mesh), direction.on(mesh), patient)
    return None
