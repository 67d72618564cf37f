"""Floquet multipliers that stay accurate on stiff cycles.

The collocation matrices cannot give them: Gauss collocation does not damp fast modes, and turns them
into false multipliers near -1 or +1. The variational equation is solved again by Radau collocation,
and the direction of the flow is projected out on every interval, so the trivial multiplier never arises.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import Array
from ...spectra.boundary import UNIT_CIRCLE
from ...spectra.dense import eigenvalues_of
from ...systems.logarithmic import LogFlow
from ...tolerances import NEGLIGIBLE, NOISE, ON_CURVE, SHORT_STEP, TINY
from .mesh import DEGREE, GAUSS, GAUSS_WEIGHTS, NODAL_SLOPES, RADAU, basis, linear_blocks, slopes
from .orbit import LARGEST_LOG, Orbit

_AT_GAUSS, _AT_RADAU, SLOPES_AT_RADAU = basis(GAUSS), basis(RADAU), slopes(RADAU)
REACH = 4.0  # the growth or decay, as a logarithm, that one interval resolves
_PLAIN = 12  # the logarithm of the largest product whose eigenvalues are taken as they come
_MOST_PARTS = 6000
_FACTOR_SIZES = 1e-30, 1e6  # factors are merged while they stay within these, which keeps the small multipliers
_STIFF = 1e-3  # the relative miss between the right-hand side and the orbit's slope, from which the slope is used
_LEAK = 0.02  # the share of the flow's direction that an interval may send across it, if multipliers are to be trusted


class Multipliers(NamedTuple):
    values: Array  # without the trivial one, the largest first
    reliable: bool

    @property
    def growth(self) -> Array:
        return np.log(np.abs(self.values) + TINY)


Reduction: TypeAlias = Callable[[LogFlow, Array, Orbit, Array], Multipliers]


def radau_points(flow: LogFlow) -> Array:
    """Radau's points in [0, 1]. The last stops short of a kink, where it would be open which Jacobian is meant."""
    margin = SHORT_STEP if flow.system.has_kinks_in_states else ON_CURVE  # as exactly as the mesh has the kinks
    return np.minimum(RADAU, 1 - margin) if flow.system.kinked else RADAU


def parts_needed(flow: LogFlow, orbit: Orbit, reach: float) -> tuple[Array, bool]:
    """Into how many each interval must be cut for the variational equation, and whether the budget allowed that."""
    jacobians = flow.linearise(orbit.points(orbit.values[:, :: DEGREE // 2]))[1][..., : orbit.layout.states]
    rates = np.linalg.eigvals(jacobians).reshape(orbit.mesh.size, -1)
    exponents = np.hstack((rates, np.roll(rates, -1, axis=0))) * orbit.durations[:, None]
    growth = np.maximum(exponents.real, np.abs(exponents.imag)).max(axis=1)
    # Radau's method damps decay on any step. It need be exact only where it must undo growth, as along a canard.
    decay = np.minimum(-exponents.real.min(axis=1), max(12, 2 * exponents.real.max(axis=1).clip(0).sum()))
    spare = max(0, _MOST_PARTS - growth.sum() / reach) / (decay.clip(0).sum() / reach + 1)
    counts = np.clip(np.ceil(np.maximum(growth, decay * min(1, spare)) / reach), 1, _MOST_PARTS).astype(int)
    return counts if spare else np.ones_like(counts), bool(spare)


def _transitions(flow: LogFlow, sizes: Array, orbit: Orbit) -> Array:
    """The solution matrix of the variational equation across each interval: (intervals, n, n), in units of `sizes`."""
    n, points = orbit.layout.states, orbit.points(basis(radau_points(flow)) @ orbit.nodes)
    jacobians = flow.linearise(points)[1][..., :n].reshape(-1, DEGREE, n, n) * (sizes / sizes[:, None] * orbit.period)
    blocks = linear_blocks(_AT_RADAU, SLOPES_AT_RADAU, jacobians * orbit.mesh.widths[:, None, None, None])
    return -np.linalg.solve(blocks[..., n:], blocks[..., :n])[:, -n:]


def _paired(factors: Array) -> Array:
    even = len(factors) // 2 * 2
    return np.concatenate((factors[1:even:2] @ factors[:even:2], factors[even:]))


def scaled_product(factors: Array) -> tuple[Array, float]:
    """The product, last factor leftmost, as a matrix of size 1 and a logarithm."""
    logarithm = 0.0
    while True:
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True) + TINY
        factors, logarithm = factors / sizes, logarithm + float(np.log(sizes).sum())
        if len(factors) == 1:
            return factors[0], logarithm
        factors = _paired(factors)


def _eigenvalues_of_product(factors: Array) -> Array:
    """The largest first; each to its own relative accuracy, however large the others are."""
    if not np.isfinite(factors).all():
        raise np.linalg.LinAlgError
    return UNIT_CIRCLE.ranked(_unranked(factors))


def _unranked(factors: Array) -> Array:
    matrix, logarithm = scaled_product(factors)
    if len(matrix) == 2:  # the determinant comes from the factors, so a huge multiplier cannot drown the other
        signs, sizes = np.linalg.slogdet(factors)
        half, determinant = np.trace(matrix) / 2, signs.prod() * math.exp(min(sizes.sum() - 2 * logarithm, 2))
        larger = half + math.copysign(1, half) * np.sqrt(complex(half**2 - determinant))
        second = signs.prod() * math.exp(min(sizes.sum() - logarithm, LARGEST_LOG)) / (larger or 1)
        first = larger * math.exp(min(logarithm, LARGEST_LOG))
        return np.array([first, first.conjugate() if first.imag else second])
    if logarithm < _PLAIN or len(matrix) == 1:
        return eigenvalues_of(matrix) * math.exp(min(logarithm, LARGEST_LOG))
    # Orthogonal iteration, which converges to the periodic Schur form, splits them by size.
    while (
        len(factors) > 1
        and (np.clip(sizes := np.abs(_paired(factors)).max(axis=(1, 2)), *_FACTOR_SIZES) == sizes).all()
    ):
        factors = _paired(factors)
    frame = np.linalg.svd(matrix)[0]
    for _ in range(3):
        first, triangles = frame, []
        for factor in factors:
            frame, triangle = np.linalg.qr(factor @ frame)
            triangles.append(triangle)
    chain, size = np.array([*triangles, first.T @ frame]), len(matrix)
    cuts = [0, *(k for k in range(1, size) if np.abs(chain[-1, k:, :k]).max() < 10 * NOISE), size]
    parts = (scaled_product(chain[:, low:high, low:high]) for low, high in pairwise(cuts))
    return np.concatenate([eigenvalues_of(part) * math.exp(min(log, LARGEST_LOG)) for part, log in parts])


def multipliers(flow: LogFlow, sizes: Array, orbit: Orbit, reach: float, reduce: Reduction) -> Multipliers:
    """The eigenvalues of the product of the transitions, from which `reduce` has taken the trivial multiplier."""
    if (n := orbit.layout.states) == 1:
        return Multipliers(np.zeros(0, dtype=complex), True)
    if n == 2:  # Liouville's formula: the one multiplier is exp ∫ div f dt
        jacobians = flow.linearise(orbit.points(_AT_GAUSS @ orbit.nodes))[1]
        divergence = orbit.mesh.widths @ (jacobians[:, 0, 0] + jacobians[:, 1, 1]).reshape(-1, DEGREE) @ GAUSS_WEIGHTS
        return Multipliers(np.array([math.exp(min(orbit.period * divergence, LARGEST_LOG))], dtype=complex), True)
    return by_transitions(flow, sizes, orbit, reach, reduce)


def by_transitions(flow: LogFlow, sizes: Array, orbit: Orbit, reach: float, reduce: Reduction) -> Multipliers:
    with suppress(np.linalg.LinAlgError):
        counts, resolved = parts_needed(flow, orbit, reach)
        orbit = orbit.on(orbit.mesh.subdivided(counts)) if counts.max() > 1 else orbit
        values, reliable = reduce(flow, sizes, orbit, _transitions(flow, sizes, orbit))
        return Multipliers(values, resolved and reliable)
    return Multipliers(np.zeros(orbit.layout.states - 1, dtype=complex), False)


def without_clock(flow: LogFlow, sizes: Array, orbit: Orbit, transitions: Array) -> Multipliers:
    """The trivial multiplier of a response is the clock's own."""
    return Multipliers(_eigenvalues_of_product(transitions[:, :-1, :-1]), True)


def across_flow(flow: LogFlow, sizes: Array, orbit: Orbit, transitions: Array) -> Multipliers:
    """At each mesh point a reflection turns the flow's direction into the first axis, which is then dropped."""
    rates = flow.linearise(orbit.points(orbit.values[:, 0]))[0] / sizes
    # On a stiff stretch the right-hand side magnifies the orbit's error, and its slope is the better direction.
    slope = NODAL_SLOPES[0] @ orbit.nodes / sizes / (orbit.period * orbit.mesh.widths[:, None])
    rates = np.where((np.abs(rates - slope).max(axis=1) > _STIFF * np.abs(slope).max(axis=1))[:, None], slope, rates)
    mirror = rates / np.linalg.norm(rates, axis=1, keepdims=True)
    mirror[:, 0] += np.copysign(1, mirror[:, 0])
    frames = np.eye(len(sizes)) - mirror[:, :, None] * mirror[:, None, :] / np.abs(mirror[:, :1, None])
    turned = np.roll(frames, -1, axis=0) @ transitions @ frames
    leaks = np.abs(turned[:, 1:, 0]).max(axis=1) / np.abs(turned).max(axis=(1, 2))
    values = _eigenvalues_of_product(turned[:, 1:, 1:])
    return Multipliers(values, bool(leaks.max() < _LEAK) and _obeys_liouville(values, transitions))


def _obeys_liouville(values: Array, transitions: Array) -> bool:
    """Whether their product is the determinant of the whole flow, or one is too small to tell."""
    sizes = np.abs(values)
    if sizes.min() < SHORT_STEP:
        return True
    return bool(abs(np.log(sizes).sum() - np.linalg.slogdet(transitions)[1].sum()) < 10 * NEGLIGIBLE)
