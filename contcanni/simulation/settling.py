"""The equilibrium that a start means: the one beside it, or else the one that its orbit reaches."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..stationary.search import converge, distinct, search, seeds_at
from ..stationary.starts import damped_newton, fold_beside, fullest_first, nearest_first
from ..systems.kinds import Feature, supports
from ..systems.system import System
from ..tolerances import BESIDE, SAME_PLACE, TOUCHING

_ROUNDS = 3  # a start far from its attractor may tell nothing of the time that it takes to get there
_CLOSE = 0.5  # of the larger of two values: they are within a factor of two
_ARRIVED = 0.05  # the same, for the end of an orbit and the equilibrium that it is settling at


class Way(Enum):
    """How the first equilibrium was found. Results hold the value."""

    NEWTON = "newton"
    ORBIT = "orbit"
    SEARCH = "search"


class Reached(NamedTuple):
    z: Array
    way: Way
    rival: Array | None = None  # where Newton's method went instead, if that has all the species too


def _orbit(system: System, z: Array) -> tuple[Array, Array, bool]:
    """Where the orbit from z has got to; its mean, near the equilibrium that it may circle; whether it can go on."""
    from .simulators import SIMULATORS

    points, weights, stopped = SIMULATORS[type(system)].settle(system, z)
    half = len(points) // 2
    mean = np.average(points[half:], axis=0, weights=weights[half:])
    return points[-1], np.concatenate((mean[system.states], z[system.parameters])), not stopped


def _is_within(system: System, z: Array, other: Array, share: float) -> bool:
    """States that are both small against their typical size count as alike."""
    sizes = np.maximum(system.coordinates.sizes_at(z), system.coordinates.sizes_at(other))
    return bool((np.abs(system.angles.shortest(z - other)) <= share * sizes)[system.states].all())


def _loses_species(system: System, guess: Array, z: Array) -> bool:
    n = system.n
    return bool(system.absent(z, (guess[:n] > 0) & (np.abs(z[:n]) <= SAME_PLACE * guess[:n])).any())


def _is_barred(system: System, guess: Array, z: Array) -> bool:
    """An orbit cannot gain a species, or take one across zero."""
    n = system.n
    crossed = system.absent(guess, guess[:n] * z[:n] < 0).any()
    return bool(crossed or z[:n][system.absent(guess, guess[:n] == 0)].any())


def is_like(system: System, guess: Array, z: Array) -> bool:
    """Whether z has the species of the guess and no others, each on the side of zero that it cannot leave."""
    return not (_is_barred(system, guess, z) or _loses_species(system, guess, z))


def is_close(system: System, guess: Array, z: Array) -> bool:
    z = system.angles.nearest(z, guess)
    opposite = (guess * z < 0) & (np.minimum(np.abs(guess), np.abs(z)) > BESIDE * system.typical)
    return _is_within(system, guess, z, _CLOSE) and not opposite.any() and is_like(system, guess, z)


def _settled(system: System, guess: Array) -> tuple[Array | None, list[Array]]:
    """The equilibrium at which the orbit settles, or else points of it from which Newton's method may find one."""
    last, going = guess, supports(system.given, Feature.SIMULATION) and bool(np.isfinite(system.rhs(guess)).all())
    late: list[Array] = []
    for _ in range(_ROUNDS):
        if not going:
            break
        last, mean, going = _orbit(system, last)
        if not np.isfinite(last).all():
            break
        z, late = damped_newton(system, last), [mean, last]
        # An orbit may linger beside a state without some species, until that species has grown again.
        lingers = z is not None and _loses_species(system, guess, z) and system.linearisation(z).count_unstable()
        if z is not None and _is_within(system, last, z, _ARRIVED) and not lingers:
            return z, late
    return None, late


def _others(system: System, guess: Array, newton: Array | None, late: list[Array]) -> Iterator[Reached]:
    """Equilibria that the guess leads to, by ever slower means."""
    seeds = seeds_at(system, guess[None], logs=True)
    seeds = seeds._replace(zeros=system.absent(guess, guess[system.states] == 0)[None])
    yield from (Reached(z, Way.NEWTON) for z in [newton] if z is not None)
    yield from (Reached(z, Way.NEWTON) for z in distinct(system, converge(system, seeds)))
    yield from (Reached(z, Way.NEWTON) for point in late if (z := damped_newton(system, point)) is not None)
    yield from (Reached(z, Way.SEARCH) for z in nearest_first(system, search(system, guess[-1:], 300), guess))


def equilibrium_near(system: System, guess: Array) -> Reached | None:
    """An equilibrium at the guess's parameter value, or at a fold just beside it."""
    if not system.model.start and not system.pattern.is_sparse:
        return next((Reached(z, Way.SEARCH) for z in fullest_first(system, search(system, guess[-1:], 300))), None)
    newton = damped_newton(system, guess)
    has_leapt = newton is None or not _is_within(system, guess, newton, BESIDE)
    fold = fold_beside(system, guess) if has_leapt and not system.pattern.is_sparse else None
    if fold is not None and is_close(system, guess, fold):
        return Reached(fold, Way.NEWTON)
    if newton is not None and is_close(system, guess, newton):
        return Reached(newton, Way.NEWTON)
    settled, late = _settled(system, guess)
    if settled is not None:
        is_same = newton is not None and _is_within(system, newton, settled, TOUCHING)
        no_rival = newton is None or is_same or _loses_species(system, guess, newton)
        return Reached(settled, Way.ORBIT, None if no_rival else newton)
    unlike = []
    for reached in _others(system, guess, newton, late):
        if is_like(system, guess, reached.z):
            return reached
        unlike.append(reached)
    ranks = [(_is_barred(system, guess, z), system.linearisation(z).count_unstable() > 0) for z, _, _ in unlike]
    return unlike[ranks.index(min(ranks))] if unlike else None
