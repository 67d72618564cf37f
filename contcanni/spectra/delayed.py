"""The roots of a characteristic matrix to the right of a line. They are sought until their count is met.

Newton's method starts from the roots of the point before, and then from along the line. That costs no more than the
roots are many. If some are still missing, as where two are about to meet, the discretised history supplies them.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array
from ..tolerances import NOISE, ROUNDING, SAME_PLACE, SURE, TOUCHING
from .characteristic import Characteristic, all_eigenvalues, inverses
from .linearisation import TooManyRoots

_FROM_NEARBY, _FROM_AFAR = 8, 40  # iterations; a seed that needs more than the first is left to the later searches
_ROUNDINGS = 10 * math.ulp(1)  # of its terms: the error of an entry of Δ
_LONGEST_MOVE = 2  # times 1/θ, over which exp(-λθ) is still like its tangent
_LINES = np.linspace(1, 1.1, 9)  # times the depth: the line that is furthest from the known roots is taken
_MOST_TURNS = 40 * limits.UNSTABLE_ROOTS  # Ωθ/π; a stable equilibrium can have a large bound and few roots
_LARGEST_MATRIX = 1500
_SAME_ROOT = 1e-3  # of TOUCHING


class Roots(NamedTuple):
    values: Array
    is_counted: bool  # whether they are as many as the argument principle says


def too_many_roots() -> TooManyRoots:
    return TooManyRoots(
        f"the equilibrium has more than the limit of {limits.UNSTABLE_ROOTS} unstable roots, or its delay is"
        " thousands of times longer than its fastest oscillation; shorten the delay or its range"
    )


def polished(
    matrix: Characteristic, seeds: Array, floor: float = -math.inf, iterations: int = _FROM_AFAR
) -> tuple[Array, Array]:
    """The root that each seed leads to, or NaN; and its error, which is its last correction or what rounding leaves.

    A step is 1/ν for the largest eigenvalue ν of Δ^-1 Δ' (Ruhe's successive linear problems). Unlike Newton's method
    on the determinant, that stays quadratic where symmetry repeats a root.
    """
    roots, unit = seeds.astype(complex), 1 / matrix.longest
    active, found, errors = np.arange(len(seeds)), np.zeros(len(seeds), dtype=bool), np.full(len(seeds), math.inf)
    least = ROUNDING * max(unit, np.abs(matrix.present).max())  # for a root that is exactly zero
    for _ in range(iterations):
        if not active.size:
            break
        here = roots[active]
        values, slopes = matrix.with_slope(here)
        rates = all_eigenvalues((inverse := inverses(values)) @ slopes)
        steps = 1 / rates[np.arange(len(rates)), np.abs(rates).argmax(axis=1)]
        sizes = np.abs(steps)
        rounding = _ROUNDINGS * sizes * np.einsum("kab,kba->k", np.abs(inverse), matrix.term_sizes(here))
        here -= steps * np.minimum(1, (_LONGEST_MOVE * unit + np.abs(here.real)) / (sizes + SAME_PLACE * unit))
        is_done = (sizes <= SURE * np.abs(here) + rounding + least) & np.isfinite(rounding)
        roots[active], errors[active], found[active] = here, np.maximum(sizes, rounding), is_done
        active = active[~is_done & (here.real > floor)]
    roots.imag[np.abs(roots.imag) <= NOISE * np.abs(roots) + errors] = 0
    return np.where(found, roots, np.nan), errors


def _distinct(matrix: Characteristic, seeds: Array, depth: float, iterations: int = _FROM_NEARBY) -> Array:
    """Those that the seeds lead to within the depth, each once and with Im λ >= 0."""
    roots, errors = polished(matrix, seeds, -2 * depth - _LONGEST_MOVE / matrix.longest, iterations)
    roots.imag = np.abs(roots.imag)
    kept = np.flatnonzero(roots.real > -depth)
    kept = kept[np.argsort(roots.imag[kept] + roots.real[kept] / math.e)]
    roots, slack = roots[kept], SAME_PLACE * np.abs(roots[kept]) + 2 * errors[kept]
    return roots[np.append(True, np.abs(np.diff(roots)) > slack[1:] + slack[:-1])[: len(roots)]]


def _offsets(matrix: Characteristic, roots: Array) -> tuple[Array, Array]:
    """A small shift from each root, and from there the distances 1/ν to roots, for the eigenvalues ν of Δ^-1 Δ'."""
    shifts = TOUCHING * np.abs(roots) + SAME_PLACE / matrix.longest
    values, slopes = matrix.with_slope(roots + shifts)
    return shifts[:, None], 1 / all_eigenvalues(inverses(values) @ slopes)


def _neighbours(matrix: Characteristic, roots: Array) -> Array:
    """Seeds for other roots close to these, which Newton's method would pass over for them."""
    if matrix.n == 1 or not len(roots):
        return roots[:0]
    offsets = _offsets(matrix, roots)[1]
    return np.asarray(roots[:, None] - offsets)[np.abs(offsets) < _LONGEST_MOVE / matrix.longest]


def _with_repeats(matrix: Characteristic, upper: Array, count: int) -> Array:
    """With their conjugates; and if those are too few, each as often as Δ loses rank there."""
    if matrix.n > 1 and len(upper) and len(upper) + np.count_nonzero(upper.imag) < count:
        shifts, offsets = _offsets(matrix, upper)
        is_alike = np.abs(offsets / shifts - 1) < _SAME_ROOT
        upper = upper.repeat(np.maximum(is_alike.sum(axis=1), 1))
    return np.append(upper, upper[upper.imag > 0].conj())


def _from_discretisation(matrix: Characteristic, nodes: int, depth: float, highest: float) -> Array:
    """Each eigenvalue that is all but a root. One that is too close to another to be polished stays as it is."""
    guesses = matrix.discretised(nodes)
    guesses = guesses[(guesses.real > -1.5 * depth) & (guesses.imag >= 0) & (guesses.imag < 2 * highest + depth)]
    roots, others = polished(matrix, guesses)[0], np.append(guesses, guesses[guesses.imag > 0].conj())
    gaps = np.sort(np.abs(guesses[:, None] - np.append(others, math.inf)), axis=1)[:, 1:2].ravel()
    is_crowded = gaps < 10 * TOUCHING * (np.abs(guesses) + 1 / matrix.longest)
    upper = np.where(is_crowded, guesses, np.where(np.abs(roots - guesses) < gaps / 3, roots, np.nan))
    upper = upper[upper.real > -depth]
    return np.append(upper, upper[upper.imag > 0].conj())


def roots_within(matrix: Characteristic, depth: float, earlier: Array) -> Roots:
    """All with Re λ > -depth, and perhaps a few more. `earlier` are those of a point nearby, if any are known."""
    if not matrix.has_loop:
        return Roots(matrix.instantaneous, True)
    if matrix.lags.min() < 0:
        roots, is_counted = roots_within(matrix.clamped(), depth, earlier)
        return Roots(np.where(np.isnan(moved := polished(matrix, roots)[0]), roots, moved), is_counted)
    upper = _distinct(matrix, earlier[earlier.imag >= 0], 2 * depth)
    depth *= _LINES[np.abs(np.add.outer(_LINES * depth, upper.real)).min(axis=1, initial=depth / 10).argmax()]
    if not (highest := matrix.highest_frequency(depth)) * matrix.longest / math.pi < _MOST_TURNS:
        raise too_many_roots()
    count, nearest = matrix.count(depth, highest)
    roots = _with_repeats(matrix, upper := upper[upper.real > -depth], count or 0)
    if len(roots) != count:
        along = 1j * np.arange(0, highest, math.pi / 2 / matrix.longest)
        across = np.add.outer((-depth, 0, 2 / matrix.longest), along)
        for seeds, iterations in ((np.append(nearest, matrix.instantaneous), _FROM_NEARBY), (across, _FROM_AFAR)):
            upper = _distinct(matrix, np.append(upper, seeds), depth, iterations)
            if len(upper) + np.count_nonzero(upper.imag) != count:
                upper = _distinct(matrix, np.append(upper, _neighbours(matrix, upper)), depth)
            if len(roots := _with_repeats(matrix, upper, count or 0)) == count:
                break
    if (roots.real > 0).sum() > limits.UNSTABLE_ROOTS:
        raise too_many_roots()
    fewest = 16 + math.ceil(0.7 * highest * matrix.longest)
    for nodes in (fewest, 2 * fewest):
        if len(roots) != count and nodes * matrix.n <= _LARGEST_MATRIX:
            others = _from_discretisation(matrix, nodes, depth, highest)
            roots = others if len(others) == count else roots
    return Roots(roots, len(roots) == count)
