"""The tables of how each kind of system is run in time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..systems.delay import Constrained, Delay
from ..systems.flow import Flow, Forced
from ..systems.map import Map
from ..systems.pulsed import Pulsed
from ..systems.system import System
from ..tolerances import TOUCHING
from .basins import Images, Trajectories
from .flow_attractors import flow_attractors
from .forced_attractors import forced_attractors
from .integration import Run, integrate, settling_orbit
from .iteration import iterate, orbits_of
from .manifolds import Manifold, integrated, iterated
from .map_attractors import Attractors, map_attractors
from .method_of_steps import integrate_history, settling_history


class Simulator(NamedTuple):
    run: Callable[..., Run]  # as `integrate`
    settle: Callable[[System, Array], tuple[Array, Array, bool]]  # as `settling_orbit`
    counts_steps: bool = False  # whether time is a whole number


class LongRuns(NamedTuple):
    """For the kinds whose orbits can be run side by side, from a state alone."""

    attractors: Callable[[System, Array, int, Callable[[float], None]], Attractors]
    diagram_values: int  # of the parameter, in an orbit diagram
    ensemble: type[Images | Trajectories]
    manifold: Manifold


def _settling_images(system: System, z: Array) -> tuple[Array, Array, bool]:
    points = orbits_of(system, z[None], 0, 399)[:, 0]
    return points, np.ones(len(points)), False


SIMULATORS: dict[type[System], Simulator] = {
    **dict.fromkeys((Flow, Forced, Pulsed), Simulator(integrate, settling_orbit)),
    **dict.fromkeys((Constrained, Delay), Simulator(integrate_history, settling_history)),
    Map: Simulator(iterate, _settling_images, counts_steps=True),
}
LONG_RUNS: dict[type[System], LongRuns] = {
    Flow: LongRuns(flow_attractors, 120, Trajectories, integrated),
    **dict.fromkeys((Forced, Pulsed), LongRuns(forced_attractors, 120, Trajectories, integrated)),
    Map: LongRuns(map_attractors, 600, Images, iterated),
}


def nudged(system: System, z: Array) -> Array:
    """The start moved a little, since it may be an unstable equilibrium or lie on a line of symmetry."""
    states = z[system.states]
    moved = states + TOUCHING * np.sin(np.arange(1, system.n + 1)) * system.coordinates.sizes_at(z)[system.states]
    absent = system.absent(z, (states == 0) & ((system.coordinates.bounds[:, 0] == 0) | states.any()))
    absent[system.coordinates.phase :] = True
    return np.where(absent | (moved != np.clip(moved, *system.coordinates.bounds.T)), states, moved)
