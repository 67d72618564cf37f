"""From a rough start, or none, to an equilibrium: Newton's method with Deuflhard's affine-invariant damping."""

import numpy as np

from ..arrays import Array
from ..linear import norm, solve
from ..systems.system import System
from ..tolerances import CONVERGED, NOISE, ON_CURVE, ROUNDING, SAME_PLACE, TINY
from .search import distinct, search, slices

_ON_A_BRANCH = 1e-3  # of their sizes: values that were copied with three or four digits


def guess_of(system: System) -> Array:
    """The model's start and parameter values; a state with no start gets its typical size."""
    model = system.model
    low, high = system.coordinates.bounds.T
    sizes = system.typical[system.states]
    filler = np.where((sizes > low) & (sizes < high), sizes, np.nan)
    inside = np.where(np.isfinite(low), low + np.abs(low), high - np.abs(high) - 1)
    middle = np.where(np.isfinite(high - low), (low + high) / 2, inside)
    states = dict(zip((model.states[i] for i in system.kernel.kept), np.where(np.isnan(filler), middle, filler)))
    return system.coordinates.point(states | dict(model.start_values), model.values)


def damped_newton(system: System, z: Array, reach: Array | float = np.inf) -> Array | None:
    """Newton's method at fixed parameters, shortened until the next correction is smaller, whatever the units.

    It gives up once a state has moved further than its `reach`.
    """
    found = _damped_newton(system, z, reach)
    return None if found is None else next(iter(distinct(system, found[None])), None)


def _damped_newton(system: System, start: Array, reach: Array | float) -> Array | None:
    n, z = system.n, start.copy()
    absent, evaluate = system.absent(z, z[:n] == 0), system.equations
    for _ in range(80):
        sizes = system.coordinates.sizes_at(z)[:n]
        residual, jacobian = evaluate(z)
        if not residual.any():
            return z
        matrix = jacobian[:, :n] * sizes
        step = np.where(absent, 0, solve(matrix, residual))
        if not norm(step) < 1 / CONVERGED:  # singular, as at a bifurcation: the residual alone must tell
            rounding = ROUNDING * (abs(jacobian) @ system.coordinates.sizes_at(z))
            return z if (np.abs(residual) <= rounding).all() else None
        if norm(step) < 10 * NOISE:
            z[:n] -= step * sizes
            return z
        for damping in min(1, 5 / norm(step)) / 2 ** np.arange(12):
            trial = np.concatenate((z[:n] - damping * step * sizes, z[n:]))
            if norm(np.where(absent, 0, solve(matrix, evaluate(trial)[0]))) < (1 - damping / 4) * norm(step):
                break
        else:
            return z if norm(step) < ON_CURVE else None
        z = trial
        if (np.abs(z - start)[:n] > reach).any():
            break
    return None


def fold_beside(system: System, guess: Array) -> Array | None:
    """The equilibrium nearest to a guess that is all but on a branch, with the parameter free to move.

    At a fold there may be none at the guess's own parameter value, and Newton's method leaps anywhere.
    """
    z, sizes = guess.copy(), system.coordinates.sizes_at(guess)
    sizes[-1] = min(sizes[-1], abs(guess[-1]) or sizes[-1])
    for _ in range(8):
        residual, jacobian = system.evaluate(z)
        rows = np.abs(jacobian * sizes).max(axis=1) + TINY
        if not np.isfinite(rows + residual).all():
            return None
        step = np.linalg.lstsq(jacobian * sizes / rows[:, None], residual / rows)[0]
        z -= step * sizes
        if not norm((z - guess) / sizes) < _ON_A_BRANCH:
            return None
        if norm(step) < NOISE and (np.abs(residual) < SAME_PLACE * rows).all():
            return next(iter(distinct(system, z[None])), None)
    return None


def nearest_first(system: System, points: list[Array], guess: Array) -> list[Array]:
    return sorted(points, key=lambda z: norm(system.angles.shortest(z - guess) / system.coordinates.sizes_at(guess)))


def fullest_first(system: System, points: list[Array]) -> list[Array]:
    """Those with most species present first, and among them stable and positive ones."""

    def rank(z: Array) -> tuple[int, ...]:
        states = system.coordinates.expand(z)
        unstable = system.linearisation(z).count_unstable()
        return int((states == 0).sum()), int((states < 0).sum()), unstable

    return sorted(points, key=rank)


def equilibrium_in_range(system: System, guess: Array) -> Array | None:
    points = list(filter(system.coordinates.within_ranges, search(system, slices(*system.ranges[0]), 1000, roam=True)))
    ranked = nearest_first(system, points, guess) if system.model.start else fullest_first(system, points)
    return next(iter(ranked), None)
