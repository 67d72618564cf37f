"""The faces into which curves cut a box of two parameters. All geometry is in a unit square."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely

from ..arrays import Array
from ..tolerances import BESIDE, ON_CURVE

Shape: TypeAlias = Any  # of Shapely

CELLS = 300
SLIVER = 2e-4  # a face with a smaller inner radius may be only the gap between the chords of one or two curves
_DECADES = 30  # a range with a larger ratio may be drawn on a logarithmic axis
_EVEN = np.linspace(0, 1, CELLS + 1)


def _edges(low: float, high: float) -> Array:
    """Even cells; over a range of several decades, half are spent on its low end."""
    if low <= 0 or high < _DECADES * low:
        return np.linspace(low, high, CELLS + 1)
    fine = np.geomspace(low, high, 4000)
    return np.interp(2 * _EVEN, (fine - low) / (high - low) + np.linspace(0, 1, len(fine)), fine)


class Box:
    def __init__(self, ranges: Array) -> None:
        self.edges = np.array([_edges(*span) for span in ranges])

    def to_unit(self, rows: Array) -> Array:
        return np.stack([np.interp(rows[..., k], self.edges[k], _EVEN) for k in (0, 1)], axis=-1)

    def from_unit(self, rows: Array) -> Array:
        return np.stack([np.interp(rows[..., k], _EVEN, self.edges[k]) for k in (0, 1)], axis=-1)

    def line(self, rows: Array) -> Shape:
        return shapely.LineString(self.to_unit(np.vstack((rows[:1], rows))))

    def outlines(self, shape: Shape) -> list[Array]:
        """Outer rings run anticlockwise and holes clockwise, as a filled path needs."""
        parts = shapely.get_parts(shapely.orient_polygons(shape))
        return [self.from_unit(shapely.get_coordinates(ring)) for ring in shapely.get_rings(parts)]


def faces(lines: Sequence[Shape]) -> list[Shape]:
    """A curve that ends on another is drawn on to that one's chord, or the face beside it would stay open."""
    walls = [shapely.box(0, 0, 1, 1).exterior, *lines]
    links = []
    for k, line in enumerate(lines, 1):
        for end in (shapely.get_point(line, 0), shapely.get_point(line, -1)):
            for link in shapely.shortest_line(end, walls[:k] + walls[k + 1 :]):
                if 0 < link.length < BESIDE / 2:
                    start, foot = shapely.get_coordinates(link)
                    links.append(shapely.LineString([start, foot + (foot - start) * 10 * ON_CURVE / link.length]))
    noded = shapely.union_all([*walls, *links], grid_size=ON_CURVE)
    return list(shapely.get_parts(shapely.polygonize(shapely.get_parts(noded))))


def centre(face: Shape) -> tuple[Array, float]:
    """Of the largest circle inside, and its radius."""
    radius = shapely.maximum_inscribed_circle(face, SLIVER / 4)
    return shapely.get_coordinates(radius)[0], float(radius.length)


def shared_out(face: Shape, places: Array) -> list[Shape]:
    """For each place, the part of the face that is nearest to it."""
    places = places + np.random.default_rng(0).normal(0, SLIVER / 10, places.shape)  # a lattice gives broken cells
    cells = shapely.voronoi_polygons(shapely.multipoints(places), extend_to=shapely.box(-1, -1, 2, 2), ordered=True)
    return list(shapely.intersection(shapely.make_valid(shapely.get_parts(cells)), face))


def merged(shapes: Sequence[Shape]) -> Shape:
    parts = shapely.get_parts(shapely.union_all(shapes))
    return shapely.multipolygons([part for part in parts if part.area > 0])


def raster(shapes: Sequence[Shape]) -> Array:
    """The index of the shape at the middle of each cell."""
    middles = (_EVEN[:-1] + _EVEN[1:]) / 2
    inside = [shapely.intersects_xy(shape, *np.meshgrid(middles, middles)) for shape in shapes]
    return np.asarray(np.argmax(inside, axis=0))
