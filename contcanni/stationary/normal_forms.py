"""Normal-form coefficients (Kuznetsov, Elements of Applied Bifurcation Theory, section 5.4), for any kind of system."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..spectra.linearisation import Mode
from ..systems.system import System
from ..tolerances import NOISE


class Coefficient(NamedTuple):
    value: float
    noise: float  # the terms cancel to about this, so a smaller value has no sign

    @property
    def sign(self) -> int:
        return int(self.value > self.noise) - int(self.value < -self.noise)

    def times(self, factor: float) -> "Coefficient":
        return Coefficient(self.value * factor, self.noise * abs(factor))


def _summed(left: Array, terms: list[Array], factor: complex) -> Coefficient:
    """Re(factor p . sum of the terms)."""
    size = sum(np.abs(left) @ np.abs(term) for term in terms)
    return Coefficient(float((factor * (left @ sum(terms))).real), float(10 * NOISE * abs(factor) * size))


class NormalForms:
    """The coefficients at a steady state z, on the characteristic matrix Δ and the derivatives B and C.

    q has length 1 in the model's own variables. With `unit_free` it has length 1 once divided by `scale`, which changes
    the coefficients by a positive factor.
    """

    def __init__(self, system: System, z: Array, scale: Array, unit_free: bool = False) -> None:
        self.system, self.z, self.scale, self.unit_free = system, z, scale[system.states], unit_free
        self.linearisation, self.boundary = system.linearisation(z), system.boundary
        self.gain = 0.0  # the most that Δ^-1 has magnified anything

    def mode(self, near: complex) -> tuple[Mode, Array]:
        """The critical mode, with its largest component positive, and the row p with p Δ'(λ) q = 1."""
        (root, q), p = self.linearisation.eigenvectors(near)
        whole = q / self.scale if self.unit_free else self.system.coordinates.expand_change(self.z, q)
        length = math.sqrt(np.vdot(whole, whole).real) * math.copysign(1, whole.real[np.abs(whole).argmax()])
        return Mode(root, q / length), p * length

    def _response(self, root: complex, forcing: Array) -> Mode:
        """Δ(root)^-1 forcing: a quadratic term of the centre manifold."""
        response = self.linearisation.solve(root, forcing)
        if forcing.any():
            self.gain = max(self.gain, float(np.abs(response / self.scale).max() / np.abs(forcing / self.scale).max()))
        return Mode(root, response)

    def fold(self) -> Coefficient:
        """a = p B(q, q)/2."""
        q, p = self.mode(self.boundary.neutral)
        return _summed(p, [self.linearisation.quadratic(q, q)], 1 / 2)

    def flip(self) -> Coefficient:
        """c = p C(q, q, q)/6 + p B(q, Δ(1)^-1 B(q, q))/2."""
        (q, p), quadratic = self.mode(-1), self.linearisation.quadratic
        return _summed(p, [self.linearisation.cubic(q) / 3, quadratic(q, self._response(1, quadratic(q, q)))], 1 / 2)

    def lyapunov(self, near: complex) -> Coefficient:
        """l1 = Re k p [C(q, q, q*) + 2 B(q, h11) + B(q*, h20)], at a Hopf or Neimark-Sacker point.

        h11 = Δ^-1 B(q, q*) at the neutral root, h20 = Δ^-1 B(q, q) at the doubled one, and the boundary gives k.
        """
        (q, p), quadratic = self.mode(near), self.linearisation.quadratic
        if not q.root.imag:
            return Coefficient(math.nan, math.nan)
        h11 = self._response(self.boundary.neutral, quadratic(q, q.conjugate()).real)
        h20 = self._response(self.boundary.doubled(q.root), quadratic(q, q))
        terms = [self.linearisation.cubic(q), 2 * quadratic(q, h11), quadratic(q, h20.conjugate()).conj()]
        return _summed(p, terms, self.boundary.lyapunov_factor(q.root))
