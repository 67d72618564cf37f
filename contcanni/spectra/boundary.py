"""The stability boundary in the complex plane. A root's growth is positive on its unstable side."""

import math
from abc import ABC, abstractmethod
from enum import Enum, auto

import numpy as np

from ..arrays import Array
from ..tolerances import CLEARLY, ROUNDING


class Side(Enum):
    """Where on the boundary a root crosses."""

    REAL = auto()  # at the neutral root
    FLIP = auto()  # at -1
    PAIR = auto()


class Boundary(ABC):
    neutral: int  # the root of a mode that neither grows nor turns
    real_points: tuple[int, ...]  # where the boundary meets the real axis
    rotation_key: str  # what results call a root's rotation

    @abstractmethod
    def growth(self, roots: Array) -> Array: ...

    @abstractmethod
    def rotation(self, root: complex) -> float: ...

    @abstractmethod
    def doubled(self, root: complex) -> complex:
        """The root of a mode's square."""

    @abstractmethod
    def lyapunov_factor(self, root: complex) -> complex:
        """What the cubic term of the normal form is multiplied by, so that its real part is l1."""

    @abstractmethod
    def pair_test(self, block: Array) -> tuple[float, Array]:
        """A function of a 2 by 2 matrix that is zero when its complex pair is critical, and G in d = tr(G d block)."""

    @abstractmethod
    def room_to_rotate(self, first: complex, second: complex) -> list[float]:
        """Margins that are positive while a critical pair is complex; one for each of `real_points`."""

    def crossing(self, root: complex) -> Side:
        """Where a real root crosses."""
        return Side.REAL

    def ranked(self, roots: Array) -> Array:
        """The least stable first."""
        return roots[np.lexsort((-roots.imag, -self.growth(roots)))]

    def rounding(self, roots: Array) -> float:
        """The growth that cannot be told from zero beside the largest root."""
        return ROUNDING * (max([math.hypot(z.real, z.imag) for z in roots.tolist()], default=0) + 10 * self.neutral)

    def noise_share(self, noise: float, roots: Array) -> float:
        """`noise` over the `rounding`, and at most 1. It is small where a fast equation does not count."""
        usual = self.rounding(roots)
        return noise / usual if noise < usual else 1

    def moving_noise(self, noise: float, roots: Array, before: Array, drift: Array) -> float:
        """The noise of roots that have moved from `before` at the rates `drift`."""
        return noise


class ImaginaryAxis(Boundary):
    """For modes exp(λt): the growth is Re λ."""

    neutral, real_points, rotation_key = 0, (0,), "omega"

    def growth(self, roots: Array) -> Array:
        return roots.real

    def rotation(self, root: complex) -> float:
        return abs(float(root.imag))

    def doubled(self, root: complex) -> complex:
        return 2 * root

    def lyapunov_factor(self, root: complex) -> complex:
        return 1 / (2 * root.imag)

    def pair_test(self, block: Array) -> tuple[float, Array]:
        return block[0, 0] + block[1, 1], np.eye(2)

    def room_to_rotate(self, first: complex, second: complex) -> list[float]:
        return [(first * second).real]

    def moving_noise(self, noise: float, roots: Array, before: Array, drift: Array) -> float:
        """A single root has no faster one to tell how large its terms are, but its rate does."""
        return noise + self.noise_share(noise, roots) * min(self.rounding(drift), CLEARLY * self.rounding(before))


class UnitCircle(Boundary):
    """For modes μ^k: the growth is |μ| - 1."""

    neutral, real_points, rotation_key = 1, (1, -1), "angle"

    def growth(self, roots: Array) -> Array:
        return np.abs(roots) - 1

    def rotation(self, root: complex) -> float:
        return abs(float(np.angle(root)))

    def doubled(self, root: complex) -> complex:
        return root**2

    def lyapunov_factor(self, root: complex) -> complex:
        return root.conjugate() / 2

    def pair_test(self, block: Array) -> tuple[float, Array]:
        (a, b), (c, d) = block
        return a * d - b * c - 1, np.array([[d, -b], [-c, a]])

    def room_to_rotate(self, first: complex, second: complex) -> list[float]:
        cosine = (first + second).real / 2
        return [1 - cosine, 1 + cosine]

    def crossing(self, root: complex) -> Side:
        return Side.FLIP if root.real < 0 else Side.REAL


IMAGINARY_AXIS, UNIT_CIRCLE = ImaginaryAxis(), UnitCircle()
