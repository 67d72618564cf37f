"""First points of a map's cycles that no branch leads to, such as those born at a fold."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..continuation.region import is_proper_cycle
from ..linear import norm
from ..spectra.dense import eigenvalues_of
from ..stationary.search import converge, distinct, faces, scattered, seeds_at, slices
from ..stationary.starts import guess_of
from ..systems.system import System
from ..tolerances import BESIDE, TINY
from .iteration import orbits_of

SEARCHED_PERIOD = 8  # the basins of Newton's method halve with each further step, so longer cycles must attract
_ORBITS, _SETTLING, _FACES = 1000, 500, 8  # orbits on each face, their steps, and the most faces
_RETURNED = 1e-3  # of its size: an orbit that comes back this close is near enough to a cycle for Newton's method
_GUESSES = 150  # for each step of the period


def _periods(system: System, orbits: Array, longest: int) -> Array:
    """After how many steps each orbit, which is a column of `orbits`, returns to its last point; 0 if it does not."""
    states = orbits[..., system.states]
    sizes = np.maximum(np.abs(system.angles.sized(states)).max(axis=0), BESIDE * system.typical[system.states]) + TINY
    periods = np.zeros(states.shape[1], dtype=int)
    for period in range(min(longest, len(states) // 2), 0, -1):
        # Twice, since a chaotic orbit often comes back once.
        moves = states[[-1, -1 - period]] - states[[-1 - period, max(-1 - 2 * period, -len(states))]]
        misses = np.abs(system.angles.shortest(moves)) / sizes
        periods[(misses < _RETURNED).all(axis=(0, 2))] = period
    return periods


def _widest_point(power: System, z: Array) -> Array:
    """The point of a cycle at which its neighbours are furthest from it, once their growth over a period is removed.

    Elsewhere, as just after a critical point, a fold can be a hairpin too narrow to follow.
    """
    orbit, sizes, vector, lengths = power.orbit(z), power.typical[power.states], np.ones(power.n), [0.0]
    for jacobian in power.iterated(1).linearise(orbit)[1]:
        vector = jacobian[:, power.states] @ (vector * sizes) / sizes
        lengths.append(lengths[-1] + np.log(norm(vector) + TINY))
        vector /= norm(vector) + TINY
    return orbit[np.argmax(lengths[:-1] - max(lengths[-1], 0) * np.arange(len(orbit)) / len(orbit))]


def _cycles_near(system: System, period: int, guesses: Array) -> list[tuple[System, Array]]:
    power = system.iterated(period)
    found = distinct(power, _converged(power, guesses))
    widest = np.array([_widest_point(power, z) for z in found if is_proper_cycle(power, z)]).reshape(-1, system.width)
    return [(power, z) for z in distinct(power, _converged(power, widest))]


def _converged(power: System, guesses: Array) -> Array:
    zeros = (guesses[:, power.states] == 0) & (power.rhs(guesses) == 0)
    return converge(power, seeds_at(power, guesses, logs=True)._replace(zeros=zeros))


def _attracts(power: System, z: Array) -> bool:
    """Among the species that are present."""
    present = np.flatnonzero(power.orbit(z)[:, power.states].any(axis=0))
    return bool((np.abs(eigenvalues_of(power.linearise(z)[1][np.ix_(present, present)])) <= 1).all())


def cycle_reached(system: System, z: Array, longest: int) -> tuple[System, Array] | None:
    """The cycle at which the orbit from z settles."""
    orbit = orbits_of(system, z[None], 10 * _SETTLING, 2 * longest + 1)
    first = int(_periods(system, orbit, longest)[0])
    # Just past a flip the two halves of a cycle are closer than any test of return.
    for period in range(max(first, 2), longest + 1, first) if first else ():
        for power, point in _cycles_near(system, period, orbit[-1]):
            misses = np.abs(system.angles.shortest(power.orbit(point) - orbit[-1]))
            is_near = (misses < _RETURNED * system.coordinates.sizes_at(point)).all(axis=1).any()
            if is_near and _attracts(power, point):
                return power, point
    return None


def _starts(system: System, face: Array) -> Array:
    """Across the range, by turns beside the model's start and scattered, since attractors may coexist."""
    n, count = system.n, max(50, int(_ORBITS * min(1, 4 / system.n)))
    starts = scattered(system, system.ranges[0], 2 * count, roam=False).points[:count]
    starts[::2, :n] = guess_of(system)[:n] * (1 + BESIDE * np.sin(np.arange(1, n + 1)))
    return np.column_stack((starts[:, :n] * ~face, np.linspace(system.ranges[0, 0], system.ranges[0, 1], count)))


def detached_cycles(system: System, longest: int, unstable_too: bool) -> Iterator[tuple[System, Array]]:
    """Shortest first: those that attract one of many orbits across the range, and those that a search finds."""
    low, high = system.ranges[0]
    starts = np.vstack([_starts(system, face) for face in faces(system)[:_FACES] if not face.all()])
    orbits = orbits_of(system, starts, _SETTLING, 2 * longest + 1)
    periods, ends = _periods(system, orbits, longest), orbits[-1]
    for period in range(2, longest + 1):
        guesses = ends[periods == period]
        if searched := unstable_too and period <= SEARCHED_PERIOD:
            # Chaos lies among unstable cycles, so its points are better guesses than scattered ones.
            wandering = orbits[-period:, (periods == 0) & np.isfinite(ends).all(axis=1)].reshape(-1, system.width)
            spread = scattered(system, slices(low, high), _GUESSES * period, roam=False).points
            guesses = np.vstack((guesses, wandering[:: 1 + len(wandering) // (_GUESSES * period)], spread))
        if len(guesses):
            # An orbit in chaos may have followed an unstable cycle for a while.
            yield from (seed for seed in _cycles_near(system, period, guesses) if searched or _attracts(*seed))
