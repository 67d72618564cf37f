"""Equilibria with more zero eigenvalues than a branch explains: multiple points, and lines or surfaces."""

import numpy as np
from scipy.linalg import svdvals

from ..arrays import Array
from ..continuation.region import absent_at
from ..continuation.scales import scale_at
from ..linear import norm, row_sizes
from ..systems.system import System
from ..tolerances import BESIDE, NOISE, SURE, TINY, TOUCHING

_ITERATIONS = 8  # towards a multiple root Newton's method gains a fixed factor each time, so by then it has shown


def _scaled(system: System, z: Array, scale: Array, rows: Array) -> tuple[Array, Array]:
    residual, jacobian = system.evaluate(z)
    return residual / rows, np.nan_to_num(jacobian * scale / rows[:, None], posinf=0, neginf=0)


def branches_meet(system: System, z: Array, scale: Array) -> int:
    """The nullity k of J, if k > 1 and the parameter's column adds no rank; else 0, as at a fold."""
    jacobian = _scaled(system, z, scale, row_sizes(system.evaluate, z, scale))[1]
    modes, whole = (sum(svdvals(part) < 10 * TOUCHING) for part in (jacobian[:, :-1], jacobian))
    return int(modes) if modes == whole > 1 else 0


def has_neighbours(system: System, z: Array) -> bool:
    """Whether other equilibria lie right beside z, at the same parameter value and within the bounds."""
    n, scale = system.n, scale_at(system, z)
    rows = row_sizes(system.evaluate, z, scale)
    _, singular, directions = np.linalg.svd(_scaled(system, z, scale, rows)[1][:, :n])
    for direction in (sign * row for row in directions[singular < TOUCHING] for sign in (1, -1)):
        point = z + BESIDE * np.append(direction, 0) * scale
        for _ in range(_ITERATIONS):
            residual, jacobian = _scaled(system, point, scale, rows)
            if not np.isfinite(residual).all():
                break
            point[:n] -= np.linalg.lstsq(jacobian[:, :n], residual, rcond=SURE)[0] * scale[:n]
        if norm(residual) < NOISE and norm((point - z) / scale) > BESIDE / 2 and system.within_bounds(point):
            return True
    return False


def reference_rate(system: System, z: Array, eigenvalues: Array) -> float:
    """The rate against which an eigenvalue at z counts as zero.

    It is the size of the Jacobian a tenth of a scale away. For a steep function that is far too large, so it is capped
    by the Jacobian's change close to z.
    """
    sizes = system.coordinates.sizes_at(z)
    here, near, beside = (system.evaluate(z + step * sizes)[1][:, system.states] for step in (0, TOUCHING, 0.1))
    units = sizes[system.states] / sizes[: system.n, None]
    trend = np.abs(here) + np.abs(near - here) / TOUCHING**2
    rate = np.fmin(np.nanmax(np.abs(beside) * units, initial=0), np.max(trend * units))
    noise = system.linearisation(z).noise(eigenvalues, absent_at(system, z))
    return float(np.fmax(rate * system.boundary.noise_share(noise, eigenvalues), TINY))
