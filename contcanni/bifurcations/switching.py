"""First points on the branches that leave a bifurcation, and whether a branch is already known."""

import math

import numpy as np

from ..arrays import Array
from ..model.iterate import Iterate, iterated
from ..model.system import System
from .newton import Equations, correct, norm, row_sizes
from .problem import MERGING, Event
from .scales import scale_at
from .search import converge, distinct, seeds_at

_NO_PINS = np.zeros(0, dtype=int)


def born_at(event: Event) -> tuple[int, int] | None:
    """By what factor the period of new branches is longer, and in how many directions they may leave."""
    multiplicity = event.data.get("multiplicity", 1)
    if event.type == "BP" or (event.type == "LP" and multiplicity > 1):
        return 1, multiplicity - (event.type == "LP")
    if event.type == "PD":
        return 2, multiplicity
    if "resonance" in event.data:
        return int(event.data["resonance"][2:]), 2 * multiplicity
    return None


def has_least_period(system: System, z: Array) -> bool:
    if not isinstance(system, Iterate):
        return True
    return bool(np.linalg.norm(system.separations(z) / system.orbit_sizes(z), axis=(1, 2)).min() > 2 * MERGING)


def _directions(system: System, event: Event, count: int, scale: Array) -> Array:
    """Scaled unit vectors in the null space, at right angles to the branch that the point was found on."""
    assert event.tangent is not None
    jacobian = system.evaluate(event.z)[1] * scale / row_sizes(system.evaluate, event.z, scale)[:, None]
    known = event.tangent / scale / norm(event.tangent / scale)
    basis = np.linalg.svd(np.nan_to_num(np.vstack((jacobian, known))))[2][-count:]
    if count == 1:
        return np.vstack((basis, -basis))
    if count == 2:
        angles = np.linspace(0, 2 * math.pi, 32, endpoint=False) + 0.05
        return np.column_stack((np.cos(angles), np.sin(angles))) @ basis
    mixtures = np.random.default_rng(0).normal(size=(min(24 * count, 200), count))
    return mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ basis


def departures(event: Event, factor: int, count: int) -> list[tuple[System, Array]] | None:
    """Solutions within the bounds just off the old branch. None if no new branch is found at all."""
    system = iterated(event.system, event.system.period * factor)
    scale = scale_at(system, event.z)
    directions = _directions(system, event, count, scale)
    for distance in (1e-3, 1e-4, 1e-2, 1e-5, 1e-1, 1e-7):
        guesses = event.z + distance * directions * scale
        found = converge(system, seeds_at(system, guesses, normals=directions), scale)
        near = found[np.abs((found - event.z) / scale).max(axis=1) < max(3 * distance, 0.01)]
        if any(has_least_period(system, z) for z in near):
            return [(system, z) for z in distinct(system, near) if has_least_period(system, z)]
    return None


def lies_on(equations: Equations, rows: Array, z: Array, scale: Array) -> bool:
    """Whether z is a point of the curve through `rows`."""
    offsets, chords = (z - rows[:-1]) / scale, np.diff(rows, axis=0) / scale
    lengths = np.linalg.norm(chords, axis=1)
    if (np.abs((z - rows) / scale).max(axis=1) < 1e-9).any():
        return True
    shares = np.clip((offsets * chords).sum(axis=1) / lengths**2, 0, 1)
    misses = np.linalg.norm(offsets - shares[:, None] * chords, axis=1) / lengths
    for k in np.argsort(misses)[:3]:
        if misses[k] < 0.2:
            found = correct(equations, rows[k] + shares[k] * chords[k] * scale, chords[k] * scale, scale, _NO_PINS)
            if found and norm((found.z - z) / scale) < 1e-7:
                return True
    return False
