"""The engine `pycont`: what PyCont follows, what it refuses, and how it switches branches."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.newton import OnCurve
from ..continuation.region import is_proper_cycle
from ..continuation.scales import scale_at
from ..errors import ComputationError, InputError
from ..stationary.engine import Engine
from ..stationary.point_types import PointType
from ..stationary.search import distinct
from ..systems.kinds import Feature, require
from ..systems.system import System
from .curves import CURVE_CLASSES, PyCont, Steps
from .detection import DetectedEquilibria, DetectedLocus, PyContEvent
from .follower import PyContFollower, unit_of_rate

MOST_STATES = 20  # its Hopf test builds the bialternate product in Python loops, at a cost of n^4 a point
_STEP_OFF = 4.3e-3  # from a branch point: far enough for the corrector to be regular, and near enough to go straight


class PyContEngine(Engine):
    name, follower = "pycont", PyContFollower

    def check(self, system: System, with_limit_cycles: bool = False) -> None:
        if system.n > MOST_STATES:
            raise InputError(
                f"the engine pycont takes at most {MOST_STATES} states, because its test functions would take seconds a"
                f" step, and this model has {system.n}; use the default engine"
            )
        require(system.given, Feature.PYCONT)
        if with_limit_cycles:
            raise InputError(
                "the engine pycont follows only equilibria and fixed points; use the default for limit cycles"
            )

    def equilibria(self, system: System, z: Array, multiple_points: Sequence[Event[Array]]) -> DetectedEquilibria:
        return DetectedEquilibria(system, z)

    def locus(self, kind: PointType, system: System, z: Array, eigenvalue: complex) -> DetectedLocus:
        if (system.boundary, kind.code) not in CURVE_CLASSES:
            raise ComputationError(f"PyCont has no curve of {kind.name}s ({kind.code}); the default engine follows it")
        return DetectedLocus(kind, system, z, eigenvalue)

    def departures(self, event: Event[Array], factor: int, count: int) -> list[tuple[System, Array]] | None:
        """PyCont's own switch, to be followed first; and our starts, which count only for a branch that it misses."""
        theirs, ours = _switched(event, factor), super().departures(event, factor, count)
        if not theirs:
            return ours
        return [*(ours or ()), *theirs] if theirs[0][0].period == 1 else [*theirs, *(ours or ())]


def _switched(event: Event[Array], factor: int) -> list[tuple[System, Array]]:
    """One step of PyCont's to either side, along its own direction of the new branch."""
    if not isinstance(event, PyContEvent) or event.branch is None:
        return []
    system, z, reached = event.system.iterated(event.system.period * factor), event.point, []
    pycont, scale = PyCont(system.piece_at(z), z), scale_at(system, z)
    for direction in (event.branch, -event.branch):
        steps = Steps(_STEP_OFF, _STEP_OFF, 1)
        run = pycont.run(OnCurve(z, direction), scale, unit_of_rate(system, z, scale), steps, detect=False)
        reached += [row.z for row in run.rows if is_proper_cycle(system, row.z)]
    return [(system, point) for point in distinct(system, np.array(reached))] if reached else []
