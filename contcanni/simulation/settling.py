"""The equilibrium that a start leads to: by Newton's method, or else by where its orbit settles."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..equilibria.search import converge, search, seeds_at
from ..equilibria.starts import damped_newton, fullest_first, nearest_first
from ..model.system import System
from ..tolerances import SAME_PLACE, TINY
from .integration import integrate, time_scales

_ROUGHLY = 1e-5  # the tolerance of an orbit that only supplies a guess


def _settled(system: System, z: Array) -> Array:
    """Where the orbit from z has got to, and its mean, which is near the equilibrium that it may circle."""
    if system.is_map:
        points = np.tile(z, (400, 1))
        for k in range(1, len(points)):
            points[k, : system.n] = system.rhs(points[k - 1])
        weights = np.ones(len(points))
    else:
        times, points = integrate(system, z, 200 * time_scales(system, z)[1], 1500, _ROUGHLY)[:2]
        weights = np.diff(times, prepend=-TINY)
    half = len(points) // 2
    mean = np.average(points[half:], axis=0, weights=weights[half:])
    return np.array([points[-1], np.concatenate((mean[: system.n], z[system.n :]))])


def _candidates(system: System, guess: Array) -> Iterator[Array | None]:
    """Equilibria that the guess leads to, by ever slower means."""
    yield damped_newton(system, guess)
    seeds = seeds_at(system, guess[None], logs=True)
    yield from converge(system, seeds._replace(zeros=system.absent(guess, guess[: system.n] == 0)[None]))
    if np.isfinite(system.rhs(guess)).all():
        yield from (damped_newton(system, z) for z in _settled(system, guess) if np.isfinite(z).all())
    yield from nearest_first(system, search(system, guess[-1:], 300), guess)


def equilibrium_near(system: System, guess: Array) -> Array | None:
    """An equilibrium at the guess's parameter value: if possible, one that has the species that the guess has."""
    if not system.model.start:
        return next(iter(fullest_first(system, search(system, guess[-1:], 300))), None)
    present, absent = guess[: system.n] > 0, system.absent(guess, guess[: system.n] == 0)
    fallback = None
    for z in _candidates(system, guess):
        if z is None or not system.within_bounds(z):
            continue
        states = z[: system.n]
        lost = system.absent(z, present & (states <= SAME_PLACE * guess[: system.n])).any()
        if not lost and not states[absent].any():
            return z
        fallback = z if fallback is None else fallback
    return fallback
