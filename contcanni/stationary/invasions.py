"""Whether an invasion is forward or backward, by Castillo-Chavez and Song's (2004) coefficients.

On the centre manifold the invader's size c obeys c' = a c²/2 + b φ c, where φ is the change of the parameter. With
a < 0 the invader has small equilibria only where it can invade. With a > 0 it has them where it cannot: backward.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..linear import solve
from ..spectra.linearisation import Mode
from ..systems.system import System
from ..tolerances import NOISE, TOUCHING
from .normal_forms import NormalForms

DIRECTIONS = {-1: "forward", 1: "backward"}


class Invasion(NamedTuple):
    """w has length 1 and is positive in the invaders, and v w = 1."""

    a: float  # v B(w, w)
    b: float  # the rate of the critical root along the branch without the invaders
    sign: int  # of a; 0 if rounding could decide
    w: Array
    v: Array


def invasion_at(system: System, z: Array, scale: Array) -> Invasion | None:
    """At a simple branch point. None unless its critical mode is that of absent states, all of one sign."""
    n = system.n
    if not (face := system.absent(z, np.abs(z[:n]) < TOUCHING * scale[:n])).any():
        return None
    forms = NormalForms(system, z, scale)
    (root, w), v = forms.mode(system.boundary.neutral)
    w, v = w.real, v.real
    invaders = (w / scale[:n])[face]
    if not np.abs(invaders).max() > TOUCHING * np.abs(w / scale[:n]).max():
        return None
    side = np.sign(invaders[np.abs(invaders).argmax()])
    if (side * invaders).min() < -TOUCHING * np.abs(invaders).max():
        return None
    jacobian, last = system.equations(z, np.flatnonzero(face))[1], np.eye(1, n + 1, n)[0]
    tangent = np.append(-solve(jacobian[:, :n], jacobian @ last), 1)
    b = float((v @ forms.linearisation.drift(tangent, Mode(root, w))).real)
    half = forms.fold().times(side)
    return Invasion(2 * half.value, b, half.sign if abs(half.value) < 1 / NOISE**2 else 0, side * w, side * v)


def invasion_data(system: System, z: Array, scale: Array) -> dict[str, Any]:
    """For the `data` of a branch point. Where `a` does not decide, the branches must tell the direction."""
    if (found := invasion_at(system, z, scale)) is None or not found.sign:
        return {}
    return {"direction": DIRECTIONS[found.sign], "a": found.a, "b": found.b}
