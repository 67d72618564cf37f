"""Floquet multipliers that stay accurate on stiff cycles.

The collocation matrices cannot give them: Gauss collocation does not damp fast modes, and turns them
into false multipliers near -1 or +1. The variational equation is solved again by Radau collocation,
and the direction of the flow is projected out on every interval, so the trivial multiplier never arises.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .collocation import Collocation, Orbit, linear_blocks
from .mesh import DEGREE, GAUSS, GAUSS_WEIGHTS, NODAL_SLOPES, RADAU, basis, closed, slopes
from .spectrum import by_growth, eigenvalues_of

_AT_GAUSS, _AT_RADAU, _SLOPES_AT_RADAU = basis(GAUSS), basis(RADAU), slopes(RADAU)
_LARGEST_LOG = 690.0


class Multipliers(NamedTuple):
    values: Array  # without the trivial one, the largest first
    reliable: bool

    @property
    def growth(self) -> Array:
        return np.log(np.abs(self.values) + 1e-300)


def _transitions(problem: Collocation, orbit: Orbit, rates: Array) -> tuple[Array, Array]:
    """The solution matrix across each interval of a finer mesh, and how many parts each interval was cut into."""
    n, sizes = problem.n, problem.scale[:-2]
    exponents = (
        np.concatenate((rates, np.roll(rates, -1, axis=0)), axis=1) * (orbit.period * orbit.mesh.widths)[:, None]
    )
    # Decay need only be damped, which Radau's method does on any step; growth and turning must be resolved.
    demand = np.maximum(np.maximum(exponents.real, np.abs(exponents.imag)), np.minimum(-exponents.real, 12))
    counts = np.clip(np.ceil(demand.max(axis=1) / 4), 1, 200).astype(int)
    fine = orbit if counts.max() == 1 else orbit.on(orbit.mesh.subdivided(counts))
    jacobians = problem.flow.linearise(fine.points(_AT_RADAU @ closed(fine.values)))[1][..., :n]
    jacobians = (
        jacobians.reshape(-1, DEGREE, n, n)
        * (sizes / sizes[:, None] * orbit.period)
        * fine.mesh.widths[:, None, None, None]
    )
    blocks = linear_blocks(_AT_RADAU, _SLOPES_AT_RADAU, jacobians)
    return -np.linalg.solve(blocks[..., n:], blocks[..., :n])[:, -n:], counts


def _product(factors: Array) -> tuple[Array, float]:
    """The product, last factor leftmost, as a matrix of size 1 and a logarithm."""
    logarithm = 0.0
    while True:
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True) + 1e-300
        factors, logarithm = factors / sizes, logarithm + float(np.log(sizes).sum())
        if len(factors) == 1:
            return factors[0], logarithm
        paired = len(factors) // 2 * 2
        factors = np.concatenate((factors[1:paired:2] @ factors[:paired:2], factors[paired:]))


def _eigenvalues_of_product(factors: Array) -> Array:
    matrix, logarithm = _product(factors)
    if logarithm < 12 or len(matrix) == 1:
        return eigenvalues_of(matrix) * math.exp(min(logarithm, _LARGEST_LOG))
    # A huge multiplier would drown the others, so orthogonal iteration first splits them by size.
    frame = np.linalg.svd(matrix)[0]
    for _ in range(3):
        first, triangles = frame, []
        for factor in factors:
            frame, triangle = np.linalg.qr(factor @ frame)
            triangles.append(triangle)
    chain, size = np.array([*triangles, first.T @ frame]), len(matrix)
    cuts = [0, *(k for k in range(1, size) if np.abs(chain[-1, k:, :k]).max() < 1e-10), size]
    parts = (_product(chain[:, low:high, low:high]) for low, high in pairwise(cuts))
    return np.concatenate([eigenvalues_of(part) * math.exp(min(log, _LARGEST_LOG)) for part, log in parts])


def multipliers(problem: Collocation, orbit: Orbit) -> Multipliers:
    n, sizes, mesh, nodes = problem.n, problem.scale[:-2], orbit.mesh, closed(orbit.values)
    if n == 2:  # Liouville's formula
        jacobians = problem.flow.linearise(orbit.points(_AT_GAUSS @ nodes))[1]
        divergence = mesh.widths @ (jacobians[:, 0, 0] + jacobians[:, 1, 1]).reshape(-1, DEGREE) @ GAUSS_WEIGHTS
        return Multipliers(np.array([math.exp(min(orbit.period * divergence, _LARGEST_LOG))], dtype=complex), True)
    flow, jacobians = problem.flow.linearise(orbit.points(nodes[:, 0]))
    try:
        parts, counts = _transitions(problem, orbit, np.linalg.eigvals(jacobians[..., :n]).astype(complex))
    except np.linalg.LinAlgError:
        return Multipliers(np.zeros(n - 1, dtype=complex), False)
    firsts = np.cumsum(counts) - counts
    transitions = parts[firsts]
    for k in range(1, counts.max()):
        longer = counts > k
        transitions[longer] = parts[firsts[longer] + k] @ transitions[longer]
    # On a stiff stretch the right-hand side magnifies the orbit's error, and its slope is the better direction.
    flow, slope = flow / sizes, NODAL_SLOPES[0] @ nodes / sizes / (orbit.period * mesh.widths[:, None])
    flow = np.where((np.abs(flow - slope).max(axis=1) > 1e-2 * np.abs(slope).max(axis=1))[:, None], slope, flow)
    mirror = flow / np.linalg.norm(flow, axis=1, keepdims=True)
    mirror[:, 0] += np.copysign(1, mirror[:, 0])
    frames = np.eye(n) - mirror[:, :, None] * mirror[:, None, :] / np.abs(mirror[:, :1, None])
    turned = np.roll(frames, -1, axis=0) @ transitions @ frames
    leaks = np.abs(turned[:, 1:, 0]).max(axis=1) / np.abs(turned).max(axis=(1, 2))
    if not np.isfinite(turned).all():
        return Multipliers(np.zeros(n - 1, dtype=complex), False)
    return Multipliers(by_growth(_eigenvalues_of_product(turned[:, 1:, 1:]), True), bool(leaks.max() < 0.02))
