"""The attractors of a map, for many parameter values at once.

The largest Lyapunov exponent is the mean growth of a tangent vector (Benettin et al. 1980), as a weighted Birkhoff
average (Das, Sander, Saiki and Yorke 2017).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array
from ..stationary.starts import damped_newton
from ..systems.system import System
from ..tolerances import HUGE, NEAR, NEGLIGIBLE, ON_CURVE, TINY, TOUCHING
from .iteration import MapOrbits

SAMPLES = 128
CHAOTIC = 0.005  # a larger exponent per step counts as chaos
_FLATNESS = 0.1  # of the weights; at 1 they would waste most of the orbit
_FADED = 1e-3  # of its typical size: the least that a state is measured against


class Attractors(NamedTuple):
    samples: Array  # by parameter value, sample and state
    lyapunov: Array
    classes: list[str]
    lost: Array  # the rows in which a state may have underflowed


def smooth_weights(count: int) -> Array:
    """Weights that make an average over a regular orbit converge far faster than the plain mean."""
    share = (np.arange(count) + 1 / 2) / count
    weights = np.exp(-_FLATNESS / (share * (1 - share)))
    return weights / weights.sum()


def _exponents(system: System, orbits: Array, logarithms: Array) -> Array:
    """The largest Lyapunov exponent of each row."""
    n, count = system.n, orbits.shape[1]
    # A state that dips out of range and returns is followed in logarithms, where its perturbation does not underflow.
    deep = logarithms < -600
    returning = (deep[:-1] & ~deep[1:]).any(axis=(0, 2))
    vectors, total = np.tile(np.sin(np.arange(1, n + 1)), (count, 1)), np.zeros(count)
    sizes = system.typical[:n]
    for k, weight in enumerate(smooth_weights(len(orbits) - 1)):
        jacobians = system.linearise(orbits[k])[1][..., :n] * (sizes / sizes[:, None])
        if returning.any():
            jacobians[returning] = _log_jacobians(system, orbits[k, returning], logarithms[k, returning])
        vectors = (jacobians @ vectors[..., None])[..., 0]
        lengths = np.linalg.norm(vectors, axis=1)
        total += weight * np.log(np.maximum(lengths, TINY))
        vectors = np.where(lengths[:, None] > 0, vectors / lengths[:, None], 1)
    return total


def _log_jacobians(system: System, points: Array, logarithms: Array) -> Array:
    n, mask = system.n, ~np.isnan(logarithms[0])
    centre = np.column_stack((np.where(mask, logarithms, points[:, :n]), points[:, n:]))
    steps = TOUCHING * np.where(mask, 1 + _FADED * np.abs(centre[:, :n]), system.typical[:n])
    step = MapOrbits(system, points).log_step(mask)
    shifts = [np.eye(1, system.width, j) * steps[:, j : j + 1] for j in range(n)]
    changes = [system.angles.shortest(step(centre + shift) - step(centre - shift)) / 2 for shift in shifts]
    return np.stack(changes, axis=2) / steps[:, None, :]


def _cycle_name(period: int) -> str:
    return "fixed point" if period == 1 else f"{period}-cycle"


def _slow_cycle(system: System, orbit: Array, misses: Array, sizes: Array) -> tuple[str, Array, float] | None:
    """Near a bifurcation an orbit is still on its way. Newton's method finds the cycle that it is approaching."""
    n, shortest = system.n, system.angles.shortest
    for period in sorted({1, 2, *(np.argsort(misses[:32], kind="stable")[:4] + 1).tolist()}):
        power, tail = system.iterated(period), system.angles.nearest(orbit[::-period][::-1], orbit[-1])
        quarter, moves = max(1, len(tail) // 4), np.abs(np.diff(tail[:, :n], axis=0) / sizes).max(axis=1)
        longest = np.array([part.max() for part in np.array_split(moves, 4) if part.size])
        if (longest[1:] > (1 - NEGLIGIBLE / 10) * longest[:-1]).any():
            continue  # it is not closing in, as on an invariant curve, and Newton's method would only wander
        guess = np.append(tail[-max(1, len(tail) // 8) :, :n].mean(axis=0), orbit[0, n:])
        if (z := damped_newton(power, guess)) is None:
            continue
        leading = power.linearisation(z).spectrum()[0]
        cycle, distances = power.orbit(z)[:, :n], np.abs(shortest(tail[:, :n] - z[:n]) / sizes).max(axis=1)
        if abs(leading) <= 1 and distances[-quarter:].max() < (1 - NEGLIGIBLE) * distances[:quarter].max():
            shifts = [np.abs(shortest(np.roll(cycle, d, axis=0) - cycle) / sizes).max() for d in range(1, period + 1)]
            least = 1 + int(np.less(shifts, TOUCHING).argmax())
            return _cycle_name(least), cycle, math.log(max(abs(leading), TINY)) / period
    return None


def map_attractors(system: System, starts: Array, length: int, advance: Callable[[float], None]) -> Attractors:
    """Iterate `length` steps to settle and as many again to measure."""
    n = system.n
    orbits, logarithms, lost = MapOrbits(system, starts).run(length, length)
    lyapunov = _exponents(system, orbits, logarithms)
    samples, classes = orbits[-SAMPLES:, :, :n].swapaxes(0, 1).copy(), []
    for row, orbit in enumerate(orbits.swapaxes(0, 1)):
        states = orbit[:, :n]
        if not (np.abs(states) < HUGE).all() or not system.within_bounds(orbit[-1]):
            samples[row] = lyapunov[row] = math.nan
            classes.append("escapes")
            continue
        sizes = np.maximum(np.abs(system.angles.sized(states)).max(axis=0), _FADED * system.typical[:n])
        # In logarithms, a state that is waiting near 1e-300 to break out again is not at rest.
        rise = np.nan_to_num(logarithms[-1, row] - logarithms[len(orbit) // 2, row])
        climbing = (rise > 1) & (states[-1] < ON_CURVE * sizes)
        window = min(limits.MAP_PERIOD, len(states) // 3)
        earlier = np.lib.stride_tricks.sliding_window_view(states[-2 * window :], window, axis=0)[::-1]
        misses = np.abs(system.angles.shortest((earlier[1:] - earlier[0]).swapaxes(1, 2)) / sizes).max(axis=(1, 2))
        name = "chaos" if lyapunov[row] > CHAOTIC else "long cycle" if lyapunov[row] < -CHAOTIC else "invariant curve"
        if climbing.any():
            name = "undecided"
        elif misses.min() < ON_CURVE and lyapunov[row] <= CHAOTIC:
            period = int((misses < ON_CURVE).argmax()) + 1
            # Spiralling in, the orbit can return to itself more closely after a whole turn than after one step.
            name = _cycle_name(next(d for d in range(1, period + 1) if period % d == 0 and misses[d - 1] < NEAR))
        elif lyapunov[row] <= CHAOTIC and (slow := _slow_cycle(system, orbit, misses, sizes)):
            name, cycle, lyapunov[row] = slow
            samples[row] = np.resize(system.angles.wrapped(cycle), samples[row].shape)
        elif misses.min() < ON_CURVE or (name == "invariant curve" and n == 1 and not (system.kinked or system.angles)):
            name = "undecided"
        classes.append(name)
    return Attractors(samples, lyapunov, classes, lost & ~samples[:, -1].all(axis=1))
