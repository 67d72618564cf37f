"""Equations G(z) = 0 in z = (states, free parameters), one fewer than unknowns: solving them, and what is watched."""

from collections.abc import Mapping
from itertools import repeat
from typing import Any

import numpy as np

from ..arrays import Array
from ..linear import null_space, row_sizes
from ..spectra.boundary import Boundary
from ..spectra.dense import matched
from ..spectra.linearisation import Linearisation
from ..systems.system import System
from ..tolerances import NOISE
from .curve import Limit
from .newton import OnCurve, correct, polish, with_equation
from .outcomes import Refusal, Unresolved
from .region import Region, absent_at
from .scales import Scales
from .segment import Polisher
from .watch import Node, observed

_SMALLEST_RING, _STAYED = 4, 0.1  # roots; and the largest move, against the worst error of the prediction
SINGULAR = "SIB"  # the test that every curve has if its system has constraints, and the type of its zeros


class ImplicitEquations:
    """A kind of curve gives `equations`, and may give `watched`, `tests` and `polisher_on`."""

    def __init__(self, system: System, z: Array) -> None:
        self.system, self.pinned, self.region = system, absent_at(system, z), Region(system, z)
        self.limits, self.scales = list(self.region.limits), Scales(system, z)
        self.depth = system.linearisation(z).depth()  # of the roots that are computed

    def equations(self, z: Array) -> tuple[Array, Array]:
        """G and its Jacobian in z, which may be sparse."""
        raise NotImplementedError

    def watched(self, roots: Array) -> Array:
        """The roots whose crossings are bifurcations of this curve."""
        return roots

    def tests(self, z: Array, tangent: Array) -> Mapping[str, tuple[float, float]]:
        """The test functions that are not roots, each with its noise."""
        return {}

    def all_tests(self, z: Array, tangent: Array) -> Mapping[str, tuple[float, float]]:
        singularity = self.system.singularity(z)
        return (
            self.tests(z, tangent)
            if singularity is None
            else {**self.tests(z, tangent), SINGULAR: (singularity, NOISE)}
        )

    def polisher_on(self, limit: Limit) -> Polisher | None:
        """The solver for the point on a limit, if that has a defining system."""
        return None

    def correct(self, guess: Array, direction: Array, scale: Array, exact_tangent: bool = True) -> OnCurve | None:
        return correct(self.equations, guess, direction, scale, self.pinned, exact_tangent)

    def at_parameter(self, index: int, value: float, z: Array) -> tuple[Array, float] | None:
        """The point of the curve near z at which one coordinate has exactly this value."""
        unit, z = np.eye(1, len(z), index)[0], z.copy()
        z[index] = value
        fixed = with_equation(self.equations, lambda point: (point[index] - value, unit))
        return polish(fixed, z, self.scales.scale, np.append(self.pinned, index))

    def margins(self, point: Array) -> tuple[Array, Array]:
        return self.region.margins(self.system, point, self.scales.scale)

    def null_space(self, z: Array) -> tuple[Array, float]:
        """Scaled directions in which the equations hardly change, as rows, and the least singular value."""
        scale = self.scales.scale
        return null_space(self.equations(z)[1] * scale / row_sizes(self.equations, z, scale)[:, None])

    def roots_at(self, z: Array, jacobian: Any = None) -> Array:
        return self.watched(self.system.linearisation(z, jacobian).roots(self.depth))

    def count_unstable(self, z: Array) -> int:
        linearisation = self.system.linearisation(z)
        roots = self.watched(linearisation.roots(self.depth))
        return int((self.system.boundary.growth(roots) > linearisation.noise(roots, self.pinned)).sum())

    def node_at(self, point: OnCurve) -> Node:
        """A first node, which has no rates."""
        linearisation = self.system.linearisation(point.z)
        return self.node_after(None, point, self.watched(linearisation.roots(self.depth)), linearisation, 0)

    def node_after(
        self, before: Node | None, point: OnCurve, roots: Array, linearisation: Linearisation, length: float
    ) -> Node:
        """The node that lies `length` after another. It has those of the `roots` that continue the other's."""
        boundary, noise = self.system.boundary, linearisation.noise(roots, self.pinned)
        if before is None:
            drift = np.zeros_like(roots)
        else:
            roots = _moved_on(roots, before.roots, length * before.drift, boundary)
            drift = (roots - before.roots) / length
            noise = boundary.moving_noise(noise, roots, before.roots, drift)
        tests, (margins, slack) = self.all_tests(*point), self.margins(point.z)
        values, levels = zip(*tests.values()) if tests else ((), ())
        growth = observed(boundary.growth(roots).tolist(), repeat(noise), before.growth if before else None, length)
        tested = observed(values, levels, list(before.tests.values()) if before else None, length)
        limits = observed(margins.tolist(), slack.tolist(), before.margins if before else None, length)
        return Node(point.z, point.tangent, roots, drift, noise, growth, dict(zip(tests, tested)), limits)


def continuing(roots: Array, expected: Array, boundary: Boundary) -> Array:
    """The root that continues each expected one."""
    if len(roots) < len(expected):
        raise Unresolved(Refusal.OUT_OF_SIGHT)
    return matched(roots, expected, boundary.growth)


def _moved_on(roots: Array, before: Array, moves: Array, boundary: Boundary) -> Array:
    """The root that continues each earlier one: the nearest to where its last move would take it.

    Roots on a ring, as a chain of stages has, may once be taken each for its neighbour. The false moves then confirm
    themselves at every step, like a wheel that seems to turn in a film. So roots that have clearly stayed are left so.
    """
    moved = continuing(roots, before + moves, boundary)
    if len(before) < _SMALLEST_RING:
        return moved
    has_stayed = np.abs(before[:, None] - roots).min(axis=1).max() < _STAYED * np.abs(moved - before - moves).max()
    return continuing(roots, before, boundary) if has_stayed else moved
