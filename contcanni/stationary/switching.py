"""First points on the branches that leave a bifurcation.

New branches leave within the null space of the Jacobian. Guesses a short way along it are corrected in the planes at
right angles to their direction, which the old branch does not meet (Keller's method of parallel search).
"""

import math

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.region import MERGING, separation
from ..continuation.scales import scale_at
from ..linear import norm, row_sizes
from ..systems.system import System
from ..tolerances import BESIDE, FAINT, SAME_PLACE, SURE, TINY, TOUCHING
from .point_types import LP, POINT_TYPES
from .search import converge, distinct, seeds_at

# From the point, tried in turn. From 1e-3, the first step back would land on it.
_DISTANCES = (1.4e-3, 4e-3, 2e-2, 4e-4, 1e-4, 1e-5, 1e-1, 1e-7)
_ANGLES = np.linspace(0, 2 * math.pi, 32, endpoint=False) + 0.05  # off the axes, which symmetry favours
_SAME_RAY = 0.9995  # the cosine of two degrees, by which a branch may bend this near to its start
_NEWBORN = 100  # a new cycle has a multiplier that began at 1, and has not passed this


def born_at(event: Event[Array]) -> tuple[int, int] | None:
    """By what factor the period of new branches is longer, and in how many directions they may leave."""
    multiplicity = event.data.get("multiplicity", 1)
    if factor := POINT_TYPES[event.type].offspring:
        return factor, multiplicity
    if event.type == LP.code and multiplicity > 1:
        return 1, multiplicity - 1
    if "resonance" in event.data:
        return int(event.data["resonance"][2:]), 2 * multiplicity
    return None


def _directions(system: System, event: Event[Array], count: int, scale: Array) -> Array:
    """Scaled unit vectors in the null space, at right angles to the branch that the point was found on."""
    assert event.tangent is not None
    jacobian = system.evaluate(event.point)[1] * scale / row_sizes(system.evaluate, event.point, scale)[:, None]
    known = event.tangent / scale / norm(event.tangent / scale)
    basis = np.linalg.svd(np.nan_to_num(np.vstack((jacobian, known))))[2][-count:]
    if count == 1:
        return np.vstack((basis, -basis))
    if count == 2:
        return np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES))) @ basis
    mixtures = np.random.default_rng(0).normal(size=(min(24 * count, 200), count))
    return mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ basis


def _levelled(system: System, guesses: Array, directions: Array, event: Event[Array], scale: Array) -> Array:
    """The guesses slid along the old branch to where their amplitude neither grows nor decays.

    At the bifurcation's own parameter value, Newton's method is drawn to only some of the new branches.
    """
    assert event.tangent is not None
    residuals, jacobians = system.evaluate(guesses)
    outward = directions[:, system.states] / scale[system.states]
    slides = np.nan_to_num((outward * residuals).sum(axis=1) / (outward * (jacobians @ event.tangent)).sum(axis=1))
    return np.vstack((guesses - np.clip(slides, -BESIDE, BESIDE)[:, None] * event.tangent, guesses))


def _reached(
    system: System, event: Event[Array], directions: Array, distance: float, scale: Array, count: int
) -> Array:
    """The solutions that guesses at this distance along the directions lead to, if they stay near the point."""
    guesses = event.point + distance * directions * scale
    if count > 1:
        guesses = _levelled(system, guesses, directions, event, scale)
    found = converge(system, seeds_at(system, guesses, normals=np.resize(directions, guesses.shape)), scale)
    return found[np.abs((found - event.point) / scale).max(axis=1) < max(3 * distance, BESIDE)]


def _between(offsets: Array, directions: Array) -> Array:
    """Directions midway between the closest branches found, where a further one would have been easy to pass over."""
    rays = offsets @ np.linalg.pinv(directions, rcond=SURE) @ directions
    rays = rays / (np.linalg.norm(rays, axis=1, keepdims=True) + TINY)
    rays = rays[~np.tril(rays @ rays.T > _SAME_RAY, -1).any(axis=1)]
    first, second = np.nonzero(np.tril(rays @ rays.T > 0, -1))
    middles = rays[first] + rays[second]
    sizes = np.linalg.norm(middles, axis=1)
    return np.asarray((middles / sizes[:, None])[np.argsort(-sizes, kind="stable")[: len(directions)]])


def _is_faint(system: System, z: Array) -> bool:
    """Whether a branch is too nearly singular here to be started well."""
    values = system.linearisation(z).spectrum()
    return bool(np.abs(values - system.boundary.neutral).min() < FAINT * system.boundary.rounding(values))


def departures(event: Event[Array], factor: int, count: int) -> list[tuple[System, Array]] | None:
    """Solutions within the bounds just off the old branch. None if no new branch is found at all."""
    system = event.system.iterated(event.system.period * factor)
    scale = scale_at(system, event.point)
    if factor > 1:  # a multiplier of +1 at the same place widens the iterate's null space too
        count = max(count, int((np.abs(system.linearisation(event.point).spectrum() - 1) < SURE).sum()))
    directions = _directions(system, event, count, scale)
    seeds: list[tuple[System, Array]] | None = None
    faint: list[tuple[System, Array]] = []
    has_room = np.abs(system.ranges - event.point[-1]).min() > SAME_PLACE * scale[-1]
    too_far = math.inf  # a distance that led out of the range
    for distance in _DISTANCES:
        if distance > too_far:
            continue
        near = _reached(system, event, directions, distance, scale, count)
        if count > 1 and len(between := _between((near - event.point) / scale, directions)):
            near = np.vstack((near, _reached(system, event, between, distance, scale, count)))
        if factor > 1 and len(near):  # in chaos, cycles that have nothing to do with this point lie all around it
            near = near[[np.abs(system.linearisation(z).spectrum()).min() < _NEWBORN for z in near]]
        if factor == 1 and count > 1 and distance < BESIDE and any(_is_faint(system, z) for z in near):
            faint = faint or [(system, z) for z in distinct(system, near)]
            continue
        separations = np.array([separation(system, z) for z in near])
        if (clear := separations > 2 * MERGING).any():
            found = distinct(system, near[clear])
            seeds = [*(seeds or []), *((system, z) for z in found)]
            if has_room and not all(map(system.coordinates.within_ranges, found)):
                too_far = distance
            elif not (separations[~clear] > TOUCHING).any():  # else some new cycles are still too small to follow
                break
    if factor > 1 and too_far < math.inf and not any(system.coordinates.within_ranges(z) for _, z in seeds or ()):
        return None
    return faint if faint and not seeds else seeds
