"""From a rough start, or none, to an equilibrium."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..bifurcations.newton import norm, solve
from ..bifurcations.search import converge, search, seeds_at, slices, snapped
from ..bifurcations.spectrum import count_unstable
from ..model.system import System
from .integration import integrate, time_scales


def guess_of(system: System) -> Array:
    """The model's start and parameter values; a state with no start gets its typical size."""
    model = system.model
    low, high = system.bounds[system.kernel.kept].T
    filler = np.where(
        (system.typical[: system.n] > low) & (system.typical[: system.n] < high), system.typical[: system.n], np.nan
    )
    middle = np.where(
        np.isfinite(high - low),
        (low + high) / 2,
        np.where(np.isfinite(low), low + np.abs(low), high - np.abs(high) - 1),
    )
    states = dict(zip((model.states[i] for i in system.kernel.kept), np.where(np.isnan(filler), middle, filler)))
    return system.point(states | dict(model.start_values), model.values)


def damped_newton(system: System, z: Array) -> Array | None:
    """Newton's method at fixed parameters, shortened until the next correction is smaller, whatever the units."""
    n, z = system.n, z.copy()
    absent = system.absent(z, z[:n] == 0)
    for _ in range(80):
        sizes = system.sizes_at(z)[:n]
        residual, jacobian = system.evaluate(z)
        if not residual.any():
            return z
        matrix = jacobian[:, :n] * sizes
        step = np.where(absent, 0, solve(matrix, residual))
        if not norm(step) < 1e12:  # singular, as at a bifurcation: the residual alone must tell
            return z if (np.abs(residual) <= 1e-13 * (np.abs(jacobian) @ system.sizes_at(z))).all() else None
        if norm(step) < 1e-10:
            z[:n] -= step * sizes
            return snapped(system, z) if system.within_bounds(z) else None
        for damping in min(1, 5 / norm(step)) * 0.5 ** np.arange(12):
            trial = np.concatenate((z[:n] - damping * step * sizes, z[n:]))
            if norm(np.where(absent, 0, solve(matrix, system.evaluate(trial)[0]))) < (1 - damping / 4) * norm(step):
                break
        else:
            return z if norm(step) < 1e-7 and system.within_bounds(z) else None
        z = trial
    return None


def _settled(system: System, z: Array) -> Array:
    """Where the orbit from z has got to, and its mean, which is near the equilibrium that it may circle."""
    if system.is_map:
        points = np.tile(z, (400, 1))
        for k in range(1, len(points)):
            points[k, : system.n] = system.rhs(points[k - 1])
        weights = np.ones(len(points))
    else:
        times, points = integrate(system, z, 200 * time_scales(system, z)[1], 1500, 1e-5)[:2]
        weights = np.diff(times, prepend=-1e-300)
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
    yield from _nearest_first(system, search(system, guess[-1:], 300), guess)


def _nearest_first(system: System, points: list[Array], guess: Array) -> list[Array]:
    return sorted(points, key=lambda z: norm((z - guess) / system.sizes_at(guess)))


def _fullest_first(system: System, points: list[Array]) -> list[Array]:
    """Those with most species present first, and among them stable and positive ones."""

    def rank(z: Array) -> tuple[int, ...]:
        states = system.expand(z)
        unstable = count_unstable(system, z)
        return int((states == 0).sum()), int((states < 0).sum()), unstable

    return sorted(points, key=rank)


def equilibrium_near(system: System, guess: Array) -> Array | None:
    """An equilibrium at the guess's parameter value: if possible, one that has the species that the guess has."""
    if not system.model.start:
        return next(iter(_fullest_first(system, search(system, guess[-1:], 300))), None)
    present, absent = guess[: system.n] > 0, system.absent(guess, guess[: system.n] == 0)
    fallback = None
    for z in _candidates(system, guess):
        if z is None or not system.within_bounds(z):
            continue
        states = z[: system.n]
        lost = system.absent(z, present & (states <= 1e-9 * guess[: system.n])).any()
        if not lost and not states[absent].any():
            return z
        fallback = z if fallback is None else fallback
    return fallback


def equilibrium_in_range(system: System, guess: Array) -> Array | None:
    points = [z for z in search(system, slices(*system.ranges[0]), 1000, roam=True) if system.within_ranges(z)]
    ranked = _nearest_first(system, points, guess) if system.model.start else _fullest_first(system, points)
    return next(iter(ranked), None)
