"""A whole two-parameter diagram: the curves that cross any of a set of lines, and the regions between them.

Each line is a one-parameter diagram. Its points start curves, and its stable branches say what is in the faces that it
passes. A face that no line passes gets one of its own, which may show further curves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..continuation.follower import Request
from ..errors import ContcanniError, NoEquilibrium
from ..results.branch import Branch, SpecialPoint
from ..results.result import Regions, Result
from ..stationary import regions
from ..stationary.engine import Engine
from ..stationary.plane import AllCurves
from ..stationary.regions import SLIVER, Box, Shape
from ..systems.system import System
from .assembly import Piece, piece_of
from .attractors import Attractor, attractors_at, name_of
from .diagram import explore
from .origins import is_of_limit_cycle, origin_of

_LEVELS = (0.002, 0.27, 0.51, 0.76, 0.998)  # on an edge itself a model is often degenerate
_GUESSES = 600  # for the equilibria on one line
_MOST_LINES = 40
_ROUNDS = 4
_SAMPLES = np.linspace(0.0125, 0.9875, 40)  # along a line
_CLEAR = 0.006  # this far from the chords of a curve, a place is surely on their side of the curve
_MAP_PERIOD = 4  # the longest on a line
_UNKNOWN = "not determined"

Class = tuple[Attractor, ...]


class Line(NamedTuple):
    along: int  # the parameter that is free
    level: float  # of the other, in the unit square
    branches: Sequence[Branch] | None  # None if it failed

    def places(self, shares: Array) -> Array:
        return np.insert(shares[:, None], 1 - self.along, self.level, axis=1)


class Plane:
    def __init__(self, system: System, start: Result, request: Request, engine: Engine) -> None:
        self.system, self.box, self.warnings = system, Box(system.ranges), list[str]()
        self.curves, self.lines = AllCurves(request, engine), list[Line]()
        periods = [branch.period.max() for branch in start.branches if branch.period is not None]
        self.with_cycles = bool(periods) or (bool(start.settings.get("cycles")) and not system.is_map)
        self._longest = min(max(periods, default=1), _MAP_PERIOD) if system.is_map else None
        if system.is_forced:
            self._longest = start.settings.get("max_period") or max(2, *(b.multiple or 1 for b in start.branches))
        self.orbit_curves = None
        if self.with_cycles and not system.is_map:
            from .orbit_curves import AllOrbitCurves

            self.orbit_curves = AllOrbitCurves(system, self.box, request)
        self._step, self._failures = request.on_step, list[str]()
        self._follow(start.points, self.warnings)

    @property
    def pieces(self) -> list[Piece]:
        own = [piece_of(origin.system, path, origin.kind) for origin, path in self.curves.followed]
        return self.orbit_curves.after(own) if self.orbit_curves else own

    def _follow(self, points: Sequence[SpecialPoint], warnings: list[str]) -> None:
        self.curves.add(filter(None, (origin_of(self.system, point) for point in points)), warnings)
        if self.orbit_curves:
            found = [point for piece in self.pieces for point in piece.points if piece.branch.type in ("LP", "H")]
            self.orbit_curves.add([*found, *filter(is_of_limit_cycle, points)], warnings)

    def _add_line(self, along: int, level: float) -> None:
        free, held = self.system.free[along], self.system.free[1 - along]
        value = float(self.box.from_unit(np.full(2, level))[1 - along])
        try:
            model = self.system.given.with_parameters({held: value})
            span = self.system.spans[free]
            result = explore(
                model,
                free,
                span,
                (),
                self._longest,
                self.with_cycles,
                detached=False,
                guesses=_GUESSES,
                engine=self.curves.engine,
            )
        except NoEquilibrium:
            self.lines.append(Line(along, level, []))
        except ContcanniError as error:
            self._failures.append(f"at {held} = {value:g}, {error}")
            self.lines.append(Line(along, level, None))
        else:
            self.lines.append(Line(along, level, result.branches))
            self._follow(result.points, self._failures)
        self._step()

    def _faces(self) -> list[Shape]:
        """Saddle-nodes on a cycle lie on a fold curve, which is there already."""
        branches = (piece.branch for piece in self.pieces if piece.branch.type != "SNIC")
        return regions.faces(
            [self.box.line(np.column_stack([b.values[k] for k in self.system.free])) for b in branches]
        )

    def _samples(self, face: Shape) -> dict[tuple[float, float], Class]:
        """What the lines show well inside a face."""
        radius = regions.centre(face)[1]
        inner, found = face.buffer(-min(_CLEAR, 0.8 * radius)), {}
        for line in self.lines:
            crossed = shapely.get_parts(inner.intersection(shapely.LineString(line.places(np.array([0.0, 1.0])))))
            if line.branches is None or not (crossed := [part for part in crossed if part.length > 0]):
                continue
            places = np.vstack((line.places(_SAMPLES), shapely.get_coordinates(shapely.centroid(crossed))))
            for place in places[shapely.intersects_xy(inner, places)]:
                free, value = self.system.free[line.along], float(self.box.from_unit(place)[line.along])
                found[tuple(place.round(9))] = attractors_at(self.system, line.branches, free, value)
        return found

    def survey(self) -> Regions:
        for along in (0, 1):
            for level in _LEVELS:
                self._add_line(along, level)
        for _ in range(_ROUNDS):
            known = len(self.pieces)
            for face in sorted(self._faces(), key=lambda face: -face.area):
                middle, radius = regions.centre(face)
                if radius > SLIVER and len(self.lines) < _MOST_LINES and not self._samples(face):
                    self._add_line(0, float(middle[1]))
            if len(self.pieces) == known:
                break
        self.warnings += [f"a curve may be missing: {failure}" for failure in self._failures[:1]]
        return self._shade()

    def _shade(self) -> Regions:
        shapes: dict[str, list[Shape]] = {}
        slivers = []
        for face in self._faces():
            middle, radius = regions.centre(face)
            samples = self._samples(face) if radius > SLIVER else {}
            names = [name_of(self.system, found, self.with_cycles) for found in samples.values()]
            if len(set(names)) > 1:
                self.warnings.append(
                    f"around {self.system.place(self.box.from_unit(middle))} the attractors also change across a"
                    " boundary that none of the curves accounts for, so the shading there is coarse"
                )
                for name, part in zip(names, regions.shared_out(face, np.array(list(samples)))):
                    shapes.setdefault(name, []).append(part)
            elif names or radius > SLIVER:
                shapes.setdefault(names[0] if names else _UNKNOWN, []).append(face)
            else:
                slivers.append(face)
        self.warnings += ["some regions were not searched, since there are too many"] * (_UNKNOWN in shapes)
        whole = {name: regions.merged(parts) for name, parts in shapes.items()}
        for face in slivers:
            shapes[max(whole, key=lambda name: whole[name].intersection(face.buffer(SLIVER)).area)].append(face)
        order = sorted(shapes, key=lambda name: (not name.startswith("no "), ":" in name, len(name), name))
        areas = [regions.merged(shapes[name]) for name in order]
        return Regions(order, self.box.edges, regions.raster(areas), [self.box.outlines(area) for area in areas])
