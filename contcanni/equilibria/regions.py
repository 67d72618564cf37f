"""Which equilibria are stable in each region between the curves of a two-parameter diagram."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..continuation.spectrum import count_unstable
from ..errors import InputError
from ..model.conservation import reduced_system
from ..model.system import System
from ..progress import Progress
from ..tolerances import CONVERGED, TOUCHING
from .search import search

CELLS = 300
# Indexed by 1 for a stable equilibrium with a species absent, plus 2 for one with all present.
POPULATION_NAMES = ("no stable equilibrium", "extinction", "coexistence", "both (bistable)")
GENERAL_NAMES = ("no stable equilibrium", "one stable equilibrium", "two stable equilibria", "three or more")


def _is_population(system: System) -> bool:
    return bool((system.bounds[:, 0] == 0).any())


def _edges(low: float, high: float) -> Array:
    """Even cells; over a range of several decades, half are spent on its low end, for logarithmic axes."""
    even = np.linspace(low, high, CELLS + 1)
    if low <= 0 or high < 30 * low:
        return even
    fine = np.geomspace(low, high, 4000)
    return np.interp(np.linspace(0, 2, CELLS + 1), (fine - low) / (high - low) + np.linspace(0, 1, len(fine)), fine)


def _walls(system: System, edges: Array, curves: Sequence[Array]) -> Array:
    walls = np.zeros((CELLS, CELLS), dtype=bool)
    for rows in curves:
        columns = [np.interp(values, own, np.arange(CELLS + 1)) for values, own in zip(rows.T[system.n :], edges)]
        along = np.concatenate(([0], np.cumsum(np.abs(np.diff(columns)).max(axis=0))))
        fine = np.linspace(0, along[-1], int(3 * along[-1]) + 2)
        first, second = (np.minimum(np.interp(fine, along, column).astype(int), CELLS - 1) for column in columns)
        walls[second, first] = True
    return walls


def _classify(system: System, values: Array, level: float) -> list[int]:
    """The class at some values of the first parameter and one of the second, from a search for equilibria at each."""
    (first, span), second = next(iter(system.spans.items())), system.free[1]
    try:
        line = reduced_system(system.model.with_parameters({second: level}), {first: span})
    except InputError:  # a derived parameter is undefined here
        return [0] * len(values)
    stable: dict[float, list[Array]] = {value: [] for value in values.tolist()}
    for z in search(line, values, 100 + 50 * len(values)):
        known = stable[z[-1]]
        is_new = not any(np.abs((z - other) / line.sizes_at(z)).max() < TOUCHING for other in known)
        if is_new and not count_unstable(line, z):
            known.append(z)
    if not _is_population(system):
        return [min(len(points), 3) for points in stable.values()]
    counted = system.bounds[:, 0] == 0
    return [
        sum(
            {
                2 if (line.expand(z) > CONVERGED * np.abs(line.embedding) @ line.typical[:-1])[counted].all() else 1
                for z in points
            }
        )
        for points in stable.values()
    ]


def _sample(system: System, edges: Array, wanted: Array, classes: Array, shown: Progress) -> None:
    centres = (edges[:, :-1] + edges[:, 1:]) / 2
    for row in np.flatnonzero((wanted & (classes < 0)).any(axis=1)).tolist():
        columns = np.flatnonzero(wanted[row] & (classes[row] < 0))
        classes[row, columns] = _classify(system, centres[0, columns], centres[1, row])
        shown.advance()


def _filled(classes: Array) -> Array:
    """Each unknown cell takes the class of the nearest known one."""
    return classes[tuple(ndimage.distance_transform_edt(classes < 0, return_distances=False, return_indices=True))]


def _grid(spacing: int) -> Array:
    on_line = np.arange(CELLS) % spacing == 2
    on_line[-3] = True
    return on_line[:, None] & on_line


def shade(
    system: System, curves: Sequence[Array], warnings: list[str], shown: Progress
) -> tuple[Sequence[str], Array, Array]:
    """The names of the classes, and a raster's edges and cells. A few cells of each region are classified.

    If they disagree, a boundary is missing from the curves, and that region is sampled finely.
    """
    edges = np.array([_edges(*span) for span in system.ranges])
    walls = _walls(system, edges, curves)
    labels, count = ndimage.label(~walls)
    depth = ndimage.distance_transform_edt(~walls)
    wanted, classes = _grid(30) & (depth > 2), np.full((CELLS, CELLS), -1)
    regions = [labels == label for label in range(1, count + 1)]
    for region in regions:
        if not wanted[region].any() and (region.sum() > 10 or depth[region].max() > 1):
            wanted.flat[(depth * region).argmax()] = True
    _sample(system, edges, wanted, classes, shown)
    cells = np.full((CELLS, CELLS), -1)
    for region in regions:
        if len(set(classes[region & (classes >= 0)].tolist())) > 1:
            _sample(system, edges, _grid(6) & region & (depth >= 2), classes, shown)
            warnings.append(
                "stability also changes across a boundary that none of the curves accounts for, so the shading there"
                f" is coarse; a one-parameter diagram at another value of {system.free[1]} should meet it"
            )
        if (classes[region] >= 0).any():
            cells[region] = _filled(np.where(region, classes, -1))[region]
    return POPULATION_NAMES if _is_population(system) else GENERAL_NAMES, edges, np.maximum(_filled(cells), 0)
