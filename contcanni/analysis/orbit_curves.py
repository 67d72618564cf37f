"""Curves of the bifurcations of limit cycles, and of connections, from the points that results hold."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..continuation.follower import Request
from ..continuation.outcomes import End
from ..continuation.path import Path
from ..continuation.scales import scale_at
from ..errors import ComputationError
from ..orbits.families import starts
from ..orbits.families.curves import connection_curves, critical_curve, folds_from_generalised_hopf
from ..orbits.families.tracing import cycles_through
from ..orbits.problems.collocation import Collocation
from ..orbits.problems.cycle import Cycle
from ..orbits.problems.orbit import Orbit
from ..results.branch import Branch, SpecialPoint
from ..stationary.plane import curve_from, switch_at
from ..stationary.point_types import HET, HOM, LPC, POINT_TYPES, SNIC, H
from ..stationary.regions import Box
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import NEAR, TOUCHING
from .all_cycles import borders_stable, is_crowded
from .assembly import Piece, piece_of, piece_of_cycle_curve
from .origins import BORN_AT
from .stored_cycles import stored_cycle

CONNECTIONS = (HOM.code, SNIC.code, HET.code)
_MOST_CURVES = 24
_CHORD = 3e-3  # of the box: how far a curve may be from the chords between its rows
_SAME_PERIOD = 0.2  # as a logarithm; a doubling is 0.69
_FROM_BT = (0.03, 0.1, 0.008)  # scaled distances along the Hopf curve at which cycles are followed to their end


def _near(problem: Collocation, orbit: Orbit) -> Cycle:
    return Cycle(starts.fitted(problem, orbit), orbit, orbit.axis(1))


def cycle_at(system: System, branch: Branch, row: int) -> Cycle:
    """A stored cycle, as one of a system with two parameters."""
    return _near(*stored_cycle(system, branch, row))


def _of_connections(system: System, near: Cycle, request: Request) -> list[Piece]:
    return [piece_of(system, path, kind) for kind, path in connection_curves(near, request) if len(path.points) > 1]


def curves_through(system: System, point: SpecialPoint, request: Request) -> list[Piece]:
    """From a point of a branch of limit cycles."""
    near = cycle_at(system, point.branch, point.row)
    if point.type in CONNECTIONS:
        return _of_connections(system, near, request)
    kind = POINT_TYPES[point.type]
    return [piece_of_cycle_curve(system, critical_curve(kind, near, request), kind)]


def curves_from(system: System, point: SpecialPoint, request: Request) -> list[Piece]:
    """The folds of cycles from a GH, or the homoclinic orbits from a BT."""
    z = system.point(point.state, point.parameters)
    if point.type == "GH":
        return [piece_of_cycle_curve(system, folds_from_generalised_hopf(system, z, point.data["omega"], request), LPC)]
    for near in _loops_beside(system, z):
        try:
            pieces = _of_connections(system, near, request)
        except ComputationError:
            continue
        scale = scale_at(system, z)
        if any(
            np.allclose(system.point(p.state, p.parameters) / scale, z / scale)
            for piece in pieces
            for p in piece.points
        ):
            return pieces
    raise ComputationError(f"no homoclinic orbit could be started from the BT at {system.place(z)}")


def _loops_beside(system: System, z: Array) -> Iterator[Cycle]:
    """The last cycles of branches that are born on the Hopf curve near a BT."""
    origin = switch_at("the BT", POINT_TYPES["BT"], "LP", system, z, {})
    assert origin is not None and origin.kind is H
    hopf = curve_from(origin, Request())
    rows = np.array(hopf.points)
    offsets = ((rows - z) / scale_at(system, z))[:, system.n :]
    if np.linalg.norm(offsets[0]) > np.linalg.norm(offsets[-1]):
        hopf.reverse()
        rows, offsets = rows[::-1], offsets[::-1]
    travelled = np.cumsum(
        np.linalg.norm(np.diff(rows / scale_at(system, z), axis=0, prepend=z[None] / scale_at(system, z)), axis=1)
    )
    for row in dict.fromkeys(np.clip(travelled.searchsorted(_FROM_BT), 1, len(rows) - 2).tolist()):
        moving = int(np.abs(offsets[row]).argmin())  # across the curve
        free, held = system.free[moving], system.free[1 - moving]
        model = system.model.with_parameters({held: float(rows[row, system.n + 1 - moving])})
        line = reduced_system(model, {free: system.spans[free]})
        start = starts.from_hopf(line, np.delete(rows[row], system.n + 1 - moving), hopf.data[row]["omega"])
        try:
            path: Path[Cycle] = cycles_through(start, H, None, Request())
        except ComputationError:
            continue
        if path.ends[1] is End.MAX_PERIOD:
            last, parameters = path.points[-1], rows[row, system.n :].copy()
            parameters[moving] = last.orbit.parameter
            yield _near(*starts.from_nodes(system, *last.closed_path, parameters))


class AllOrbitCurves:
    """The curves of many points, each followed once."""

    def __init__(self, system: System, box: Box, request: Request) -> None:
        self.system, self.box, self.request = system, box, request
        self._pieces, self._tried, self._attempts = list[Piece](), set[tuple[object, ...]](), 0

    def add(self, points: Sequence[SpecialPoint], warnings: list[str]) -> None:
        """Takes the points of limit cycles, and among those of curves, BT and GH."""
        for point in sorted(points, key=lambda point: (not point.branch.type, not borders_stable(point))):
            place = self._place(point)
            if (point.branch.type and point.type not in BORN_AT) or (key := (point.type, *place)) in self._tried:
                continue
            self._tried.add(key)
            if self._is_known(point, place) or (not point.branch.type and is_crowded(point, points)):
                continue
            self._attempts += 1
            if self._attempts > _MOST_CURVES:
                warnings.append(f"the diagram is incomplete: it was stopped at {_MOST_CURVES} curves of cycles")
                return
            try:
                found = (curves_from if point.branch.type else curves_through)(self.system, point, self.request)
            except ComputationError as error:
                warnings.append(str(error))
                continue
            self._pieces += [piece for piece in found if not any(self._same(piece, own) for own in self._pieces)]

    def after(self, others: Sequence[Piece]) -> list[Piece]:
        """All pieces, with a point that two curves share kept on the first."""
        pieces = list(others)
        for piece in self._pieces:
            known = [(point.type, self._place(point)) for other in pieces for point in other.points]
            new = [
                point
                for point in piece.points
                if not any(
                    code == point.type and np.abs(self._place(point) - at).max() < TOUCHING for code, at in known
                )
            ]
            pieces.append(piece._replace(points=new))
        return pieces

    def _place(self, point: SpecialPoint) -> Array:
        values = {**point.branch.model.values, **point.parameters}
        return self.box.to_unit(np.array([values[name] for name in self.system.free]))

    def _rows(self, piece: Piece) -> Array:
        return np.column_stack([piece.branch.values[name] for name in self.system.free])

    def _is_known(self, point: SpecialPoint, place: Array) -> bool:
        for piece in (piece for piece in self._pieces if piece.branch.type == BORN_AT.get(point.type, point.type)):
            rows, periods = self._rows(piece), piece.branch.period
            if point.branch.type:
                if np.abs(self.box.to_unit(rows[[0, -1]]) - place).max(axis=1).min() < NEAR:
                    return True
            elif self.box.line(rows).distance(shapely.Point(place)) < _CHORD:
                distances = np.linalg.norm(self.box.to_unit(rows) - place, axis=1)
                if (
                    periods is None
                    or np.abs(np.log(periods[distances.argsort()[:4]] / point.data["period"])).min() < _SAME_PERIOD
                ):
                    return True
        return False

    def _same(self, new: Piece, known: Piece) -> bool:
        lines = [self.box.line(self._rows(piece)) for piece in (new, known)]
        periods = [1 if piece.branch.period is None else piece.branch.period.min() for piece in (new, known)]
        is_alike = new.branch.type == known.branch.type and abs(np.log(periods[0] / periods[1])) < _SAME_PERIOD
        return bool(is_alike and lines[1].buffer(2 * _CHORD).contains(lines[0]))
