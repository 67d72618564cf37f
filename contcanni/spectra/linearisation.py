"""What the solvers may ask of a system at a steady state. It is all in terms of the characteristic matrix Δ(λ).

Δ(λ) is λI - A for an ODE or a map with the Jacobian A. Vectors have an entry for each state, in the model's units.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import ComputationError
from .boundary import Boundary


class Uncertainty(Enum):
    UNCOUNTED = (
        "near {place} the characteristic roots that were found do not agree with their count by the argument principle,"
        " so stability and points may be wrong there"
    )
    QUADRATURE = (
        "near {place} an integrand is too sharp for its quadrature, so values there are less accurate than stated;"
        " split the integral where the integrand is sharp"
    )


class TooManyRoots(ComputationError):
    """More unstable roots than can be followed."""


class Mode(NamedTuple):
    """A function of time: q exp(λt), or q λ^k for a map."""

    root: complex
    vector: Array

    def conjugate(self) -> "Mode":
        return Mode(self.root.conjugate(), self.vector.conj())


class Linearisation(ABC):
    boundary: Boundary

    @abstractmethod
    def roots(self, depth: float) -> Array:
        """The zeros of det Δ, in any order: at least all those whose growth is above -depth."""

    @abstractmethod
    def eigenvectors(self, near: complex) -> tuple[Mode, Array]:
        """For the root nearest to `near`: the mode with Δ(λ) q = 0, and the row p with p Δ(λ) = 0, p Δ'(λ) q = 1."""

    @abstractmethod
    def solve(self, root: complex, right: Array) -> Array:
        """Δ(root)^-1 right. NaN where there is no solution."""

    @abstractmethod
    def quadratic(self, first: Mode, second: Mode) -> Array:
        """B(u, v), the second derivative of the right-hand side along two modes."""

    @abstractmethod
    def cubic(self, mode: Mode) -> Array:
        """C(q, q, conj q), the third derivative along a mode."""

    @abstractmethod
    def pair_condition(self, choose: Callable[[Array], list[int]]) -> tuple[float, Array]:
        """A value that is zero where a complex pair is critical, and its gradient in (states, parameters).

        `choose` gives the indices of that pair among any roots.
        """

    def drift(self, tangent: Array, mode: Mode) -> Array:
        """The change of -Δ(λ) q along a direction in (states, parameters). NaN for a kind that does not give it."""
        return mode.vector * math.nan

    def depth(self) -> float:
        """How far into the stable side roots are worth watching. Infinite if `roots` always gives them all."""
        return math.inf

    def next_depth(self, depth: float) -> float:
        """The depth for the next step of a curve, given that of the step to here."""
        return depth

    def mended_depth(self, depth: float) -> float:
        """Another, for when roots come into sight too near to the boundary even in the shortest steps."""
        return 4 * depth

    def heralds(self) -> Array:
        """Growth rates, rising, whose approach to the boundary announces roots that are still beyond the depth."""
        return np.zeros(0)

    def doubt(self) -> Uncertainty | None:
        """Why the `roots` that were last given may be wrong."""
        return None

    def noise(self, roots: Array, absent: Array) -> float:
        """The error in the growth of these roots. `absent` has the indices of the species that are held at zero."""
        return self.boundary.rounding(roots)

    def spectrum(self) -> Array:
        """The roots that results show, the least stable first."""
        return self.boundary.ranked(self.roots(self.depth()))

    def count_unstable(self) -> int:
        roots = self.roots(self.depth())
        return int((self.boundary.growth(roots) > self.boundary.rounding(roots)).sum())
