"""Predicting the next cycle on a moving mesh.

Along a branch of relaxation cycles the sharp fronts move. On a fixed mesh a tangent can move them
only by a fraction of their width, which takes thousands of steps. So the tangent is split into a
stretching of time, which moves the mesh with the fronts, and a smooth change of shape.
"""

import copy
import math

import numpy as np

from ...arrays import Array
from ...tolerances import CONVERGED
from .collocation import Collocation
from .mesh import NODES, Mesh
from .orbit import Orbit

_STIFFNESS = 0.3  # what stretching time costs, against changing the shape


class Warp:
    def __init__(self, problem: Collocation, orbit: Orbit, tangent: Orbit) -> None:
        mesh, weights = orbit.mesh, orbit.mesh.weights / problem.sizes**2
        motion = orbit.motion
        weights[..., problem.flow.system.coordinates.phase :] = 0  # a clock has no shape
        # The velocity w of the mesh points minimises |tangent + w motion|^2 + stiffness |w'|^2, by linear elements.
        hats = np.array([1 - NODES[:-1], NODES[:-1]])
        mass = np.einsum("ik,ak,bk->iab", (weights * motion**2).sum(axis=2), hats, hats)
        mass += _STIFFNESS * np.array([[1 + CONVERGED, -1], [-1, 1 + CONVERGED]]) / mesh.widths[:, None, None]
        load = -(weights * motion * tangent.values).sum(axis=2) @ hats.T
        here = np.arange(mesh.size)
        following = (here + 1) % mesh.size
        matrix = np.diag(mass[:, 0, 0] + mass[here - 1, 1, 1])
        matrix[here, following] = matrix[following, here] = mass[:, 0, 1]
        right = load[:, 0] + load[here - 1, 1]
        if mesh.breaks is not None:  # those stay
            matrix[mesh.held[:-1]], right[mesh.held[:-1]] = np.eye(mesh.size)[mesh.held[:-1]], 0
        velocity = np.linalg.solve(matrix, right)
        if mesh.pulses:
            velocity[mesh.held[:-1]] = 0  # exactly, since the motion within a jump is all but infinite
        self._stretch = (velocity[following] - velocity) / mesh.widths
        self._carried = orbit.shape((np.column_stack((velocity, velocity[following])) @ hats)[..., None] * motion).z
        self._problem, self._mesh, self._tangent = problem, mesh, tangent
        shape = problem.norm(orbit.like(tangent.z + self._carried))
        self.length = math.sqrt(shape**2 + _STIFFNESS * mesh.widths @ self._stretch**2)

    def scaled(self, factor: float) -> "Warp":
        """That of a multiple of the tangent. All of it is linear."""
        other = copy.copy(self)
        other._stretch, other._carried, other.length = (
            factor * self._stretch,
            factor * self._carried,
            factor * self.length,
        )
        other._tangent = self._tangent.like(factor * self._tangent.z)
        return other

    def carry(self, predicted: Array, distance: float) -> tuple[Orbit, Orbit]:
        """A prediction on the fixed mesh as the same one, to first order, on the moved mesh; and the tangent there."""
        edges = np.concatenate(([0], np.cumsum(self._mesh.widths * np.exp(np.clip(distance * self._stretch, -3, 3)))))
        breaks = self._mesh.breaks
        mesh = Mesh(edges / edges[-1]) if breaks is None else self._mesh.stretched(breaks, edges)
        guess = self._problem.timed(Orbit(mesh, self._tangent.layout, predicted + distance * self._carried))
        return guess, guess.like(self._tangent.z)
