"""The curve through one point in two parameters, and the other curve through a point of codimension 2."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.follower import Request
from ..continuation.launch import NotIsolated, launch, whole_curve
from ..continuation.outcomes import End
from ..continuation.path import Path
from ..continuation.scales import scale_at
from ..errors import ComputationError
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import SHORT_STEP, TOUCHING
from .defining import BranchPointSystem, invasion
from .engine import AUDITED, Engine
from .loci import Locus
from .point_types import BP, LP, PointType, eigenvalue_of


class Origin(NamedTuple):
    """A point from which a curve of the type `kind` is to be followed."""

    name: str  # for messages
    kind: PointType
    system: System
    z: Array
    eigenvalue: complex
    switched: bool = False  # whether it was found on another curve

    def locus(self, engine: Engine = AUDITED) -> Locus:
        return engine.locus(self.kind, self.system.piece_at(self.z), self.z, self.eigenvalue)


def switch_at(name: str, point: PointType, on: str, system: System, z: Array, data: Mapping[str, Any]) -> Origin | None:
    """The origin of the other curve through a point that was found on a curve of the type `on`, if there is one."""
    if (kind := point.other_curve(on)) is None:
        return None
    ends = [sign for sign in point.shows.values() if isinstance(sign, End)]
    if kind is LP and not ends and invasion(system, z, scale_at(system, z)):
        kind = BP
    root = eigenvalue_of(data, "2") or eigenvalue_of(data) or (-1 if End.R2 in ends else system.boundary.neutral)
    return Origin(name, kind, system, z, root, switched=True)


def curve_from(origin: Origin, request: Request, engine: Engine = AUDITED) -> Path[Array]:
    origin = into_box(origin, request, engine)
    system, z = origin.system, origin.z
    locus = origin.locus(engine)
    try:
        start = launch(locus, z, leave=origin.switched or isinstance(locus.defining, BranchPointSystem))
    except NotIsolated:
        raise ComputationError(
            f"{origin.name} is degenerate or multiple, and lies on no single curve that can be followed"
        ) from None
    if isinstance(locus.defining, BranchPointSystem) and locus.defining.gap(start.z) > SHORT_STEP:
        raise ComputationError(
            f"{origin.name} lies on no curve: its two branches separate as soon as {system.free[1]} changes"
        )
    return whole_curve(locus, start, request, engine.follower)


def into_box(origin: Origin, request: Request, engine: Engine) -> Origin:
    """The origin itself, or a point of its curve that is within the second range."""
    system, value = origin.system, float(origin.z[-1])
    name, (low, high) = list(system.spans.items())[1]
    z = origin.z.copy()
    nearest = np.clip(z[-2:], *system.ranges.T)  # a point on the end of a range may be past it by rounding
    z[-2:] = nearest if abs(nearest[1] - value) < TOUCHING * (high - low) else (nearest[0], value)
    origin = origin._replace(z=z)
    if system.coordinates.within_ranges(z):
        return origin
    wider = reduced_system(system.model, system.spans | {name: (min(low, value), max(high, value))})
    path = curve_from(origin._replace(system=wider.iterated(system.period)), request, engine)
    inside = [k for k, z in enumerate(path.points) if system.coordinates.within_ranges(z)]
    if not inside:
        raise ComputationError(
            f"the curve of {origin.name}, found at {name} = {value:g}, does not reach {low:g} to {high:g}"
        )
    row = inside[len(inside) // 2]
    return origin._replace(z=path.points[row], eigenvalue=eigenvalue_of(path.data[row]), switched=False)
