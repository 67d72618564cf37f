"""A whole two-parameter diagram: the curves that cross any of a set of lines, and the regions between them.

Each line is a one-parameter diagram. Its points start curves, and its stable branches say what is in the faces that it
passes. A face that no line passes gets one of its own, which may show further curves.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import compress, product
from typing import Any, NamedTuple, cast

import numpy as np
import shapely

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.follower import Request
from ..errors import ContcanniError, NoEquilibrium
from ..orbits.families.starts import near_nodes
from ..orbits.problems.cycle import Cycle
from ..stationary.origins import Origin
from ..stationary.point_types import BORN_AT, LP, POINT_TYPES, SNIC, H, eigenvalue_of
from ..stopping import Stopped, checkpoint, is_stopped
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, supports
from ..systems.system import System
from ..tolerances import TOUCHING
from . import regions
from .attractors import Attractor, attractors_at, name_of
from .curves import Curves
from .cycles import borders_stable
from .diagram import Search, survey_diagram
from .orbit_curves import OrbitCurves, OrbitOrigin
from .regions import SLIVER, Box, Shape
from .survey import Followed

_LEVELS = (0.002, 0.27, 0.51, 0.76, 0.998)  # on an edge itself a model is often degenerate
_GUESSES = 600  # for the equilibria on one line
_MOST_LINES = 40
_ROUNDS = 4
_SAMPLES = np.linspace(0.0125, 0.9875, 40)  # along a line
_CLEAR = 0.006  # this far from the chords of a curve, a place is surely on their side of the curve
_UNKNOWN = "not determined"

Class = tuple[Attractor, ...]


class Line(NamedTuple):
    along: int  # the parameter that is free
    level: float  # of the other, in the unit square
    branches: Sequence[Followed[Any]] | None  # None if it failed

    def places(self, shares: Array) -> Array:
        return np.insert(shares[:, None], 1 - self.along, self.level, axis=1)


class Plane:
    def __init__(self, system: System, request: Request, wanted: Search) -> None:
        """`wanted` is what each line looks for."""
        self.system, self.box, self.lines = system, Box(system.ranges), list[Line]()
        self.curves, self.orbit_curves = Curves(request, wanted.engine), OrbitCurves(system, self.box, request)
        self._wanted = wanted._replace(detached=False, guesses=_GUESSES)
        self._request = request._replace(at=(), which=0)
        self._with_orbits = wanted.cycles and not supports(system.given, Feature.MAP_CYCLES)
        self.warnings, self._failures = list[str](), list[str]()

    @property
    def followed(self) -> list[Followed[Any]]:
        return [*self.curves.followed, *self.orbit_curves.followed]

    def _follow(self, origins: Iterable[Origin], of_orbits: Sequence[OrbitOrigin], warnings: list[str]) -> None:
        self.curves.explore(origins)
        if self._with_orbits:
            events = (event for curve in self.followed if curve.kind in (LP, H) for event in curve.path.events)
            born = [OrbitOrigin(event.type, event.point, event.data) for event in events if event.type in BORN_AT]
            self.orbit_curves.add([*born, *of_orbits])
        for survey in (self.curves, self.orbit_curves):
            warnings += survey.warnings
            survey.warnings.clear()

    def _add_line(self, along: int, level: float) -> None:
        free, held = self.system.free[along], self.system.free[1 - along]
        value, branches = float(self.box.from_unit(np.full(2, level))[1 - along]), None
        try:
            line = reduced_system(self.system.given.with_parameters({held: value}), {free: self.system.spans[free]})
            where = f"line {len(self.lines) + 1}, at {held} = {value:.3g}"
            request = self._request._replace(on_task=lambda text: self._request.on_task(f"{where}: {text}"))
            branches = survey_diagram(line, request, self._wanted)[0]
        except NoEquilibrium:
            branches = []
        except ContcanniError as error:
            self._failures.append(f"at {held} = {value:g}, {error}")
        checkpoint()
        self.lines.append(Line(along, level, branches))
        found = [self._origin(branch, event) for branch in branches or () for event in branch.path.events]
        found.sort(key=lambda origin: origin.z[along - 2])
        origins = [origin for origin in found if isinstance(origin, Origin)]
        of_orbits = [origin for origin in found if isinstance(origin, OrbitOrigin)]
        self._follow(origins, of_orbits, self._failures)

    def _origin(self, branch: Followed[Any], event: Event[Any]) -> Origin | OrbitOrigin:
        """A point of a line, in both parameters."""
        line, z = branch.system, event.equilibria[0] if event.equilibria else branch.rows[event.row]
        state = line.coordinates.named(z)
        z = self.system.coordinates.point(state, {**line.model.values, line.free[0]: z[-1]})
        if branch.has_orbits:
            parameters = np.where(np.equal(self.system.free, line.free[0]), event.point.orbit.parameter, z[-2:])
            cycle = near_nodes(self.system, *cast(Cycle, event.point).closed_path, parameters)
            return OrbitOrigin(event.type, z, event.data, cycle, borders_stable(branch.path.unstable, event.row))
        name = f"the {event.type} point at {self.system.place(z)}"
        return Origin(name, POINT_TYPES[event.type], self.system.iterated(line.period), z, eigenvalue_of(event.data))

    def _faces(self) -> list[Shape]:
        """Saddle-nodes on a cycle lie on a fold curve, which is there already."""
        return regions.faces([self.box.line(curve.rows[:, -2:]) for curve in self.followed if curve.kind is not SNIC])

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
                found[tuple(place.round(9))] = attractors_at(line.branches, self.box.from_unit(place)[line.along])
        return found

    def _add_lines(self) -> None:
        for along, level in product((0, 1), _LEVELS):
            self._add_line(along, level)
        for _ in range(_ROUNDS):
            known = len(self.followed)
            for face in sorted(self._faces(), key=lambda face: -face.area):
                middle, radius = regions.centre(face)
                if radius > SLIVER and len(self.lines) < _MOST_LINES and not self._samples(face):
                    self._add_line(0, float(middle[1]))
            if len(self.followed) == known:
                break

    def survey(self, origins: Iterable[Origin], of_orbits: Sequence[OrbitOrigin]) -> dict[str, Shape]:
        """The region of each name, after these points and the lines have given their curves. None if stopped."""
        with suppress(Stopped):
            self._follow(origins, of_orbits, self.warnings)
            self._add_lines()
        self.warnings += [f"a curve may be missing: {failure}" for failure in self._failures[:1]]
        listed: list[tuple[str, Array]] = []
        for curve in self.followed:  # a point that a curve of orbits shares with another is kept on the first
            places = [(event.type, self.box.to_unit(curve.rows[event.row, -2:])) for event in curve.path.events]
            if curve not in self.curves.followed:
                is_new = (all(a != b or abs(at - old).max() >= TOUCHING for b, old in listed) for a, at in places)
                curve.path.events = list(compress(curve.path.events, is_new))
            listed += places
        return {} if is_stopped() else self._shade()

    def _shade(self) -> dict[str, Shape]:
        shapes: dict[str, list[Shape]] = {}
        slivers = []
        for face in self._faces():
            middle, radius = regions.centre(face)
            samples = self._samples(face) if radius > SLIVER else {}
            names = [name_of(self.system, found, self._wanted.cycles) for found in samples.values()]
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
        self.warnings += ["some regions were not searched, since there are too many"] if _UNKNOWN in shapes else []
        whole = {name: regions.merged(parts) for name, parts in shapes.items()}
        for face in slivers:
            shapes[max(whole, key=lambda name: whole[name].intersection(face.buffer(SLIVER)).area)].append(face)
        order = sorted(shapes, key=lambda name: (not name.startswith("no "), ":" in name, len(name), name))
        return {name: regions.merged(shapes[name]) for name in order}
