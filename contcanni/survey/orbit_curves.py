"""Curves of the bifurcations of limit cycles, and of connections, each followed once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..continuation.follower import Request
from ..continuation.outcomes import End
from ..continuation.path import Path
from ..continuation.scales import scale_at
from ..errors import ComputationError
from ..orbits.families.curves import connection_curves, critical_curve, folds_from_generalised_hopf
from ..orbits.families.starts import from_hopf, near_nodes
from ..orbits.families.tracing import cycles_through
from ..orbits.problems.cycle import Cycle
from ..stationary.origins import curve_from, switch_at
from ..stationary.point_types import BORN_AT, HET, HOM, LPC, POINT_TYPES, SNIC, H
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, refusal_of
from ..systems.system import System
from ..tolerances import NEAR
from .cycles import is_crowded
from .regions import Box
from .survey import Followed, Survey

_MOST_CURVES = 24
_CHORD = 3e-3  # of the box: how far a curve may be from the chords between its rows
_SAME_PERIOD = 0.2  # as a logarithm; a doubling is 0.69
_FROM_BT = (0.03, 0.1, 0.008)  # scaled distances along the Hopf curve at which cycles are followed to their end


class OrbitOrigin(NamedTuple):
    """A point of a branch of cycles, or one of BORN_AT, in a system with two parameters."""

    type: str
    z: Array
    data: Mapping[str, Any]
    cycle: Cycle | None = None
    borders_stable: bool = True


def orbit_curves(system: System, origin: OrbitOrigin, request: Request) -> list[Followed[Any]]:
    """The curve through a point. That of a connection comes in a stretch for each type."""
    kind, z = POINT_TYPES[BORN_AT.get(origin.type, origin.type)], origin.z
    if kind in (HOM, SNIC, HET) and (refusal := refusal_of(system.given, Feature.CONNECTION_CURVES)):
        raise ComputationError(refusal)
    if origin.cycle and kind in (HOM, SNIC, HET):
        return _of_connections(system, origin.cycle, request)
    if origin.cycle:
        return [Followed(system, critical_curve(kind, origin.cycle, request), kind)]
    if kind is LPC:
        return [Followed(system, folds_from_generalised_hopf(system, z, origin.data["omega"], request), kind)]
    for near in _loops_beside(system, z):
        with suppress(ComputationError):
            curves, scale = _of_connections(system, near, request), scale_at(system, z)
            if any(np.allclose(event.point / scale, z / scale) for curve in curves for event in curve.path.events):
                return curves
    raise ComputationError(f"no homoclinic orbit could be started from the BT at {system.place(z)}")


def _of_connections(system: System, near: Cycle, request: Request) -> list[Followed[Any]]:
    return [Followed(system, path, kind) for kind, path in connection_curves(near, request) if len(path.points) > 1]


def _loops_beside(system: System, z: Array) -> Iterator[Cycle]:
    """The last cycles of branches that are born on the Hopf curve near a BT."""
    origin = switch_at("the BT", POINT_TYPES["BT"], "LP", system, z, {})
    assert origin is not None and origin.kind is H
    hopf = curve_from(origin, Request())
    rows = np.array(hopf.points)
    offsets = ((rows - z) / scale_at(system, z))[:, system.parameters]
    if np.linalg.norm(offsets[0]) > np.linalg.norm(offsets[-1]):
        hopf.reverse()
        rows, offsets = rows[::-1], offsets[::-1]
    travelled = np.cumsum(np.linalg.norm(np.diff(rows, axis=0, prepend=z[None]) / scale_at(system, z), axis=1))
    for row in dict.fromkeys(np.clip(travelled.searchsorted(_FROM_BT), 1, len(rows) - 2).tolist()):
        moving = int(np.abs(offsets[row]).argmin())  # across the curve
        free, held = system.free[moving], system.free[1 - moving]
        model = system.model.with_parameters({held: float(rows[row, system.n + 1 - moving])})
        line = reduced_system(model, {free: system.spans[free]})
        start = from_hopf(line, np.delete(rows[row], system.n + 1 - moving), hopf.data[row]["omega"])
        try:
            path: Path[Cycle] = cycles_through(start, H, None, Request())
        except ComputationError:
            continue
        if path.ends[1] is End.MAX_PERIOD:
            last, parameters = path.points[-1], rows[row, system.parameters].copy()
            parameters[moving] = last.orbit.parameter
            yield near_nodes(system, *last.closed_path, parameters)


class OrbitCurves(Survey[OrbitOrigin, Any]):
    """A curve is told by its chords in the box, and by its period."""

    limit = f"the diagram is incomplete: it was stopped at {_MOST_CURVES} curves of cycles"

    def __init__(self, system: System, box: Box, request: Request) -> None:
        super().__init__(request)
        self.system, self.box, self._tried = system, box, set[tuple[object, ...]]()

    def add(self, origins: Sequence[OrbitOrigin]) -> None:
        """Those of equilibria first, and then those beside stable cycles."""
        places = [(origin.type, origin.z[-2:]) for origin in origins]
        lone = (origin for origin in origins if not is_crowded(origin.type, origin.z[-2:], places, self.system))
        self.explore(sorted(lone, key=lambda origin: (origin.cycle is not None, not origin.borders_stable)))

    def has_room(self, start: OrbitOrigin) -> bool:
        return len(self._tried) < _MOST_CURVES

    def name(self, start: OrbitOrigin) -> str:
        return f"the {BORN_AT.get(start.type, start.type)} curve through {self.system.place(start.z)}"

    def contains(self, start: OrbitOrigin) -> bool:
        place, kind = self.box.to_unit(start.z[-2:]), POINT_TYPES[BORN_AT.get(start.type, start.type)]
        for curve in (curve for curve in self.followed if curve.kind is kind):
            distances = np.linalg.norm(self.box.to_unit(curve.rows[:, -2:]) - place, axis=1)
            if start.cycle is None:
                if distances[[0, -1]].min() < NEAR:
                    return True
            elif self.box.line(curve.rows[:, -2:]).distance(shapely.Point(place)) < _CHORD:
                periods = (
                    _log_periods(curve)[distances.argsort()[:4]] if curve.has_orbits else start.cycle.orbit.log_period
                )
                if np.abs(periods - start.cycle.orbit.log_period).min() < _SAME_PERIOD:
                    return True
        return (start.type, *start.z[-2:]) in self._tried

    def follow(self, start: OrbitOrigin) -> list[Followed[Any]]:
        self._tried.add((start.type, *start.z[-2:]))
        found = orbit_curves(self.system, start, self.request)
        return [curve for curve in found if not any(self._covers(known, curve) for known in self.followed)]

    def _covers(self, known: Followed[Any], new: Followed[Any]) -> bool:
        if known.kind is not new.kind or abs(_log_periods(known).min() - _log_periods(new).min()) >= _SAME_PERIOD:
            return False
        return bool(self.box.line(known.rows[:, -2:]).buffer(2 * _CHORD).contains(self.box.line(new.rows[:, -2:])))


def _log_periods(curve: Followed[Any]) -> Array:
    return np.array([cycle.orbit.log_period for cycle in curve.path.points] if curve.has_orbits else [0])
