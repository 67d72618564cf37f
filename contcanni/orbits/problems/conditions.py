"""The conditions that make a cycle a fold, a flip, a torus point or an invasion, with their gradients.

Each is a symmetric function of the eigenvalues of the monodromy matrix M, so it stays smooth where multipliers meet.
Its change is tr(G dM), and dM follows from the change of the Jacobian along the orbit by the adjoint equation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...arrays import Array
from ...systems.logarithmic import LogFlow
from ...tolerances import NOISE, ON_CURVE
from . import kinks
from .collocation import Condition
from .floquet import SLOPES_AT_RADAU, parts_needed, radau_points
from .mesh import DEGREE, GAUSS, GAUSS_WEIGHTS, RADAU, basis, linear_blocks
from .orbit import Orbit

_REACH = 1.6  # the growth, as a logarithm, that one interval spans; it leaves an error near 1e-11
_DIFFERENCE = 1e-7  # scaled; the gradient steers Newton's method, and does not enter the solution
_MATRIX_DIFFERENCE = 1e-5


def _in_intervals(orbit: Orbit, times: Array, inside: Array) -> tuple[Array, Array]:
    """The interval of each time, which is that of the matching one `inside`, and the weights of its nodes."""
    mesh = orbit.mesh
    owners = np.minimum(mesh.edges.searchsorted(inside, "right") - 1, mesh.size - 1)
    return owners, basis((times - mesh.edges[owners]) / mesh.widths[owners])


def _fold(values: Array) -> Array:
    """The slope of the characteristic polynomial at 1, where the trivial multiplier is a root already."""
    return np.where(np.eye(values.shape[1], dtype=bool), 1, (values[:, None, :] - 1)).prod(axis=2).sum(axis=1)


def _torus(values: Array) -> Array:
    """The product of all μν - 1, after the trivial multiplier has been divided out."""
    rest = np.array([np.roots(np.cumsum(np.poly(row).real)[:-1]) for row in values], dtype=complex)
    first, second = np.triu_indices(rest.shape[1], 1)
    return (rest[:, first] * rest[:, second] - 1).prod(axis=1)


TESTS: dict[str, Callable[[Array], Array]] = {
    "LPC": _fold,
    "PD": lambda values: (values + 1).prod(axis=1),
    "NS": _torus,
    "BPC": lambda values: (values - 1).prod(axis=1),  # of the invaders' block
}


@dataclass(frozen=True)
class Critical:
    """The condition g(M) = 0 of one type, on the states in `block`. `units` scales the states and parameters."""

    code: str
    flow: LogFlow
    units: Array
    block: Array

    def __call__(self, orbit: Orbit) -> tuple[float, Orbit]:
        try:
            is_plain = orbit.layout.states == 2 and self.code == "LPC" and not self.flow.system.kinked
            return self._planar(orbit) if is_plain else self._general(orbit)
        except (np.linalg.LinAlgError, ValueError):  # the orbit has left the equations' domain
            return np.nan, orbit.like(np.full(len(orbit.z), np.nan))

    def _jacobians(self, points: Array) -> Array:
        """The scaled block at each point, then its change with each coordinate."""
        steps = np.vstack((np.zeros(len(self.units)), np.diag(_DIFFERENCE * self.units)))
        found = self.flow.linearise(moved := (points + steps[:, None]).reshape(-1, len(self.units)))[1]
        sizes = self.units[self.block]
        found = found[:, self.block[:, None], self.block] * sizes / sizes[:, None]
        found = found.reshape(len(steps), len(points), -1)
        found[1:] = (found[1:] - found[0]) / np.diag(steps[1:])[:, None, None]
        if self.flow.system.kinked:  # a difference across a kink is no derivative
            sides = kinks.sides_at(self.flow, moved).reshape(len(steps), len(points), -1)
            found[(sides != sides[0]).any(axis=2)] = 0
        return found

    def _gradient(self, orbit: Orbit, owners: Array, rows: Array, weights: Array, jacobians: Array) -> Orbit:
        """Of the sum over the points of weights . Jacobian. Each point is a row times its owner's nodes."""
        terms = np.einsum("pe,kpe->kp", weights, jacobians)
        return self._on_nodes(orbit, owners, rows, terms)

    def _on_nodes(self, orbit: Orbit, owners: Array, rows: Array, terms: Array) -> Orbit:
        """A gradient that is given at points: in the period's logarithm, then in each coordinate."""
        n = orbit.layout.states
        nodes = np.zeros((orbit.mesh.size, DEGREE + 1, n))
        np.add.at(nodes, owners, rows[:, :, None] * terms[1 : n + 1].T[:, None, :])
        nodes[:, 0] += np.roll(nodes[:, -1], 1, axis=0)
        stretched = 0 if orbit.mesh.stretching is None else terms[0] @ orbit.mesh.stretching[owners]
        return orbit.shape(nodes[:, :-1], np.append(terms[0].sum(), terms[n + 1 :].sum(axis=1) + stretched))

    def _planar(self, orbit: Orbit) -> tuple[float, Orbit]:
        """In the plane the logarithm of the one multiplier is ∫ div f dt, by Liouville's formula."""
        mesh, rows = orbit.mesh, basis(GAUSS)
        jacobians = self._jacobians(orbit.points(rows @ orbit.nodes))
        weights = (orbit.period * mesh.widths[:, None] * GAUSS_WEIGHTS).reshape(-1, 1) * np.eye(2).ravel()
        owners = np.arange(mesh.size).repeat(DEGREE)
        gradient = self._gradient(orbit, owners, np.tile(rows, (mesh.size, 1)), weights, jacobians)
        return gradient.log_period, gradient

    def _general(self, orbit: Orbit) -> tuple[float, Orbit]:
        """g(M) and its gradient, from dM = ∫ Φ(T, t) dJ(t) Φ(t, 0) dt on Radau's points."""
        m, counts = len(self.block), parts_needed(self.flow, orbit, _REACH)[0]
        crossings = kinks.crossings(self.flow, orbit)
        edges = np.sort(np.append(orbit.mesh.subdivided(counts).edges, crossings))
        edges = edges[np.diff(edges, append=2) > NOISE]
        starts, widths = edges[:-1, None], np.diff(edges)[:, None]
        times = (starts + widths * radau_points(self.flow)).ravel()
        owners, rows = _in_intervals(orbit, times, (starts + widths / 2).repeat(DEGREE))
        durations = orbit.period * widths[:, 0]
        jacobians = self._jacobians(orbit.points((rows[:, None] @ orbit.nodes[owners])[:, 0]))
        scaled = jacobians[0].reshape(-1, DEGREE, m, m) * durations[:, None, None, None]
        blocks = linear_blocks(basis(RADAU), SLOPES_AT_RADAU, scaled)
        inverse = np.linalg.inv(blocks[..., m:])
        later = -inverse @ blocks[..., :m]
        transitions, identity = later[:, -m:], np.eye(m)
        before = np.array(list(accumulate(transitions, lambda done, step: step @ done, initial=identity)))
        after = np.array(list(accumulate(transitions[:0:-1], np.matmul, initial=identity)))[::-1]
        value, slope = self._test(before[-1])
        nodes = np.hstack((np.broadcast_to(identity, transitions.shape), later)).reshape(-1, DEGREE + 1, m * m)
        forward = (basis(RADAU) @ nodes).reshape(-1, DEGREE, m, m)
        adjoint = (before[:-1] @ slope @ after @ inverse[:, -m:]).reshape(-1, m, DEGREE, m).swapaxes(1, 2)
        weights = (forward @ adjoint).swapaxes(2, 3) * durations[:, None, None, None]
        gradient = self._gradient(orbit, owners, rows, weights.reshape(-1, m * m), jacobians)
        if len(crossings):
            parts = np.abs(edges[:-1, None] - crossings).argmin(axis=0)
            weights = before[parts] @ slope @ after[parts] @ transitions[parts]
            gradient = orbit.like(gradient.z + self._moving_kinks(orbit, crossings, weights).z)
        return value, gradient

    def _moving_kinks(self, orbit: Orbit, times: Array, weights: Array) -> Orbit:
        """The part of that gradient which comes from the move of each crossing of a kink."""
        n, sizes = orbit.layout.states, self.units[self.block]
        early, late = (orbit.at(times + shift) for shift in (-ON_CURVE, ON_CURVE))
        jumps = self.flow.linearise(orbit.points(early))[1] - self.flow.linearise(orbit.points(late))[1]
        rates = (late - early) / (2 * ON_CURVE * orbit.period)
        normals = np.linalg.svd(jumps * self.units / self.units[:n, None])[2][:, 0] / self.units
        changes = np.einsum("kij,kji->k", weights, jumps[:, self.block[:, None], self.block] * sizes / sizes[:, None])
        terms = np.nan_to_num(-normals.T * changes / (normals[:, :n] * rates).sum(axis=1))
        return self._on_nodes(orbit, *_in_intervals(orbit, times, times), np.vstack((0 * changes, terms)))

    def _test(self, monodromy: Array) -> tuple[float, Array]:
        """Its value, and the G for which its change is tr(G dM)."""
        m = len(monodromy)
        steps = _MATRIX_DIFFERENCE * np.eye(m * m).reshape(-1, m, m)
        values = TESTS[self.code](np.linalg.eigvals(monodromy + np.concatenate((0 * steps[:1], steps, -steps)))).real
        ahead, behind = values[1:].reshape(2, m, m)
        return float(values[0]), (ahead - behind).T / (2 * _MATRIX_DIFFERENCE)


def on_plane(normal: Array, through: Array) -> Condition:
    """That the scalar unknowns lie in a plane."""

    def condition(orbit: Orbit) -> tuple[float, Orbit]:
        gradient = orbit.like(np.zeros_like(orbit.z))
        gradient.scalars[:] = normal
        return float(normal @ (orbit.scalars - through)), gradient

    return condition


class FaceFlow(LogFlow):
    """The flow with its absent species made to decay, which keeps the problem regular where they could invade."""

    def linearise(self, u: Array) -> tuple[Array, Array]:
        rates, jacobian = super().linearise(u)
        absent = np.flatnonzero(self.absent)
        speed = np.abs(np.delete(np.diagonal(jacobian, axis1=-2, axis2=-1), absent, axis=-1)).mean() or 1
        jacobian[..., absent, :] = jacobian[..., absent] = 0
        jacobian[..., absent, absent] = -speed
        return rates, jacobian
