"""Many rough orbits of a flow at once, to see which of them settle on something that is not known."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..linear import distances_to_chords
from ..systems.system import System
from ..tolerances import BESIDE, NEAR
from .batch import Batch
from .integration import ROUGHLY
from .stepper import TIME

_ROUNDS = (60, 60, 120, 240, 480)  # steps
_LOOPS = 12  # an orbit that has made so many in one round has shown what it does
_ON_IT = 0.03  # of a cycle's extent, or of an equilibrium's size: an orbit so near to a known attractor has reached it
_STEADY = 0.1  # of its spread: the most that the extremes of an orbit near a cycle change within a round
_ESCAPED = 1e6  # times its typical size
_LOOKS = 5  # points of an orbit that must all be near an attractor


class Unknown(NamedTuple):
    """An orbit that keeps moving, and is near no known attractor."""

    z: Array
    duration: float  # of its last round
    extremes: Array  # the least and the greatest of each state in that round
    change: float  # of those within the round, against their spread


def is_near(system: System, points: Array, cloud: Array) -> Array:
    """For rows of orbits (looks, orbits, z), whether each lies along a cycle's points, or beside a single point."""
    states = cloud[:, system.states]
    sizes = system.coordinates.sizes_at(cloud[0])[system.states]
    if len(cloud) > 1:
        spread = np.ptp(states, axis=0)
        sizes = np.maximum(spread, 10 * BESIDE * (spread / sizes).max() * sizes)
    offsets = system.angles.shortest(points[..., None, system.states] - states) / sizes
    chords = np.diff(states, axis=0, append=states[-1:]) / sizes
    return np.asarray((distances_to_chords(offsets, chords).min(axis=-1) < _ON_IT).all(axis=0))


def unknown_orbits(system: System, starts: Array, attractors: Mapping[float, Sequence[Array]]) -> list[Unknown]:
    """`attractors` has the points of each known one, by the value of the parameter."""
    batch, found = Batch(system, starts, np.zeros((0, system.n)), is_stiff=False, tolerance=ROUGHLY), []
    for turn, steps in enumerate(_ROUNDS, 1):
        trail, batch.table[0, :, TIME] = np.empty((steps, *batch.points.shape[1:])), 0
        for k in range(steps):
            if batch.is_stiff and k % 30 == 0:
                batch.limit_steps()
            batch.advance()
            trail[k] = batch.points[0]
        trail = batch.states(trail)
        looks = trail[-1 : steps // 2 : -(steps // (4 * _LOOKS))][:_LOOKS]
        late, sizes = trail[steps // 2 :, :, system.states], system.typical[system.states]
        is_open = system.coordinates.are_within_bounds(trail[-1]) & (
            np.abs(system.angles.sized(late[-1])) < _ESCAPED * sizes
        ).all(axis=1)
        is_open &= (np.ptp(late, axis=0) > NEAR * np.abs(system.angles.sized(late[-1]))).any(axis=1)
        for value, clouds in attractors.items():
            for cloud in clouds:
                rows = np.flatnonzero(is_open & (trail[-1, :, -1] == value))
                is_open[rows[is_near(system, looks[:, rows], cloud)]] = False
        loops, extremes, change = _measured(system, trail[..., system.states])
        is_shown = is_open & ((loops > _LOOPS) | ((turn == len(_ROUNDS)) & (loops > 1)))
        for row in np.flatnonzero(is_shown & (change < _STEADY)):
            found.append(Unknown(trail[-1, row], batch.table[0, row, TIME], extremes[row], change[row]))
        if not (going := is_open & ~(is_shown & ((change < _STEADY) | (turn > 3)))).any():
            break
        batch.keep(going)
        batch.is_stiff |= bool(batch.held_back().mean() > 0.8)
    return found


def _measured(system: System, states: Array) -> tuple[Array, Array, Array]:
    """Of orbits (steps, orbits, states): the loops each makes, its extremes, and their change between its halves."""
    spread, turns = np.ptp(states, axis=0), np.zeros(states.shape[1:])
    turns[:, system.angles.index] = spread[:, system.angles.index] / system.angles.period
    states = np.where(turns > 1, np.sign(states[-1] - states[0]), states)  # of a rotation only the direction counts
    is_above = states > (states.min(axis=0) + states.max(axis=0)) / 2
    loops = np.maximum(np.diff(is_above, axis=0).sum(axis=0) / 2, turns).max(axis=1)
    early, late = (np.stack((half.min(axis=0), half.max(axis=0)), axis=1) for half in np.array_split(states, 2))
    scales = np.ptp(late, axis=1, keepdims=True) + BESIDE * (
        np.abs(late).max(axis=1, keepdims=True) + BESIDE * system.typical[system.states]
    )
    return loops, late, np.abs((late - early) / scales).max(axis=(1, 2))
