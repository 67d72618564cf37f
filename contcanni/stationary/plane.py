"""The curve through one point in two parameters, and all the curves that branch off each other."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.follower import Request
from ..continuation.launch import NotIsolated, launch, whole_curve
from ..continuation.outcomes import End
from ..continuation.path import Path
from ..continuation.scales import scale_at
from ..errors import ComputationError
from ..systems.conservation import reduced_system
from ..systems.iterate import iterated
from ..systems.system import System
from ..tolerances import SHORT_STEP, TOUCHING
from .defining import Junction, invasion
from .engine import AUDITED, Engine
from .known import lies_on
from .loci import Locus
from .point_types import BP, LP, POINT_TYPES, PointType, eigenvalue_of
from .tracing import drop_repeats

MOST_CURVES = 60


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
    rotation = {"angle": math.pi * (End.R2 in ends)} if system.is_map else {}
    return Origin(name, kind, system, z, eigenvalue_of(data, "2") or eigenvalue_of({**rotation, **data}), True)


def curve_from(origin: Origin, request: Request, engine: Engine = AUDITED) -> Path[Array]:
    origin = _into_box(origin, request, engine)
    system, z = origin.system, origin.z
    locus = origin.locus(engine)
    try:
        start = launch(locus, z, leave=origin.switched or isinstance(locus.defining, Junction))
    except NotIsolated:
        raise ComputationError(
            f"{origin.name} is degenerate or multiple, and lies on no single curve that can be followed"
        ) from None
    if isinstance(locus.defining, Junction) and locus.defining.gap(start.z) > SHORT_STEP:
        raise ComputationError(
            f"{origin.name} lies on no curve: its two branches separate as soon as {system.free[1]} changes"
        )
    return whole_curve(locus, start, request, engine.follower)


def _into_box(origin: Origin, request: Request, engine: Engine) -> Origin:
    """The origin itself, or a point of its curve that is within the second range."""
    system, value = origin.system, float(origin.z[-1])
    name, (low, high) = list(system.spans.items())[1]
    z = origin.z.copy()
    nearest = np.clip(z[-2:], *system.ranges.T)  # a point on the end of a range may be past it by rounding
    z[-2:] = nearest if abs(nearest[1] - value) < TOUCHING * (high - low) else (nearest[0], value)
    origin = origin._replace(z=z)
    if system.within_ranges(z):
        return origin
    wider = reduced_system(system.model, system.spans | {name: (min(low, value), max(high, value))})
    path = curve_from(origin._replace(system=iterated(wider, system.period)), request, engine)
    inside = [k for k, z in enumerate(path.points) if system.within_ranges(z)]
    if not inside:
        raise ComputationError(
            f"the curve of {origin.name}, found at {name} = {value:g}, does not reach {low:g} to {high:g}"
        )
    row = inside[len(inside) // 2]
    return origin._replace(z=path.points[row], eigenvalue=eigenvalue_of(path.data[row]), switched=False)


class AllCurves:
    """The curves of many origins and those that branch off them, each followed once."""

    def __init__(self, request: Request, engine: Engine) -> None:
        self.request, self.engine = request, engine
        self.followed, self._events = list[tuple[Origin, Path[Array]]](), list[Event[Array]]()

    def add(self, origins: Iterable[Origin], warnings: list[str]) -> None:
        pending = deque(origins)
        while pending:
            origin = pending.popleft()
            try:
                origin = _into_box(origin, self.request, self.engine)
                if any(_passes_through(*known, origin) for known in self.followed):
                    continue
                if len(self.followed) == MOST_CURVES:
                    raise ComputationError(f"the diagram is incomplete: it was stopped at {MOST_CURVES} curves")
                path = curve_from(origin, self.request, self.engine)
            except ComputationError as error:
                warnings.append(str(error))
                continue
            drop_repeats(path, self._events)
            self._events += path.events
            self.followed.append((origin, path))
            for event in path.events:
                name, kind = f"the {event.type} point at {origin.system.place(event.point)}", POINT_TYPES[event.type]
                other = switch_at(name, kind, origin.kind.code, origin.system, event.point, event.data)
                pending += [other] if other else []


def _passes_through(known: Origin, path: Path[Array], origin: Origin) -> bool:
    if (known.kind, known.system.period) != (origin.kind, origin.system.period):
        return False
    rows = np.array(path.points)
    for z in np.vstack([origin.system.angles.copies(point, rows) for point in origin.system.orbit(origin.z)]):
        locus = origin._replace(z=z).locus()
        locus.anchor(z, scale := locus.scales.scale)
        if lies_on(locus.equations, rows, z, scale):
            # Through a double Hopf point pass two curves of one type, which only their frequencies tell apart.
            own = eigenvalue_of(path.data[np.abs((rows - z) / scale).max(axis=1).argmin()])
            values = locus.eigenvalues(z)
            if not (origin.switched and origin.eigenvalue.imag > TOUCHING * np.abs(values).max()):
                return True
            return bool(np.abs(values - own).argmin() == np.abs(values - origin.eigenvalue).argmin()) or not own
    return False
