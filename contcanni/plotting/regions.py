"""The shaded regions of a plane. A colour goes by what is stable, and so means the same in every plane."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from ..arrays import Array
from ..model.outputs import Output
from ..results.fields import Regions
from ..results.result import Result
from .branches import View

_EXTINCT, _LOST, _STEADY = "#B8B8B8", "#E2E2E2", "#CFE8F7"
_LOST_ON_A_CYCLE, _OTHER_CYCLE = "#D9CBB3", "#E3EFA8"
_CYCLES = {2: "#FBE3A6", 3: "#9CCFD8", 4: "#F2CB6B"}  # by period; a flow's limit cycle is as a map's of period 2
# By whether one of the attractors lacks a species, and whether one is a cycle.
_SEVERAL = {(False, False): "#B9E2C8", (False, True): "#F5B78F", (True, False): "#EFC3DC", (True, True): "#B5B8E8"}
_HATCHES = ("", "///", "...", "\\\\\\", "xxx", "ooo", "---", "|||")  # for regions of one colour
_KEY_WIDTH = 32  # characters; longer keys are wrapped, or the legend would squeeze the figure
_PARTS = 100  # across the plane, where its edges become curves


def _periods(name: str) -> list[int]:
    """Of the attractors that a region's name lists. A limit cycle counts as 2."""
    if listed := re.findall(r"periods? ([\d, ]+)", name):
        return [int(number) for number in re.findall(r"\d+", " ".join(listed))]
    return [int(number or 2) for number in re.findall(r"(?:(\d+)-| )cycles?\b(?! alone)", name)] or [1]


def _colour(name: str) -> str:
    if name.startswith("no stable"):
        return "white"
    is_lost, longest = any(words in name for words in ("extinction", " alone", "all but ")), max(_periods(name))
    is_one = (name.startswith("one ") and " and " not in name) or name.startswith("period ")
    is_counted = " stable " in name or name.startswith("period")  # so are they named where no state is a population
    if name.startswith("bistable") or " attractors: " in name or (is_counted and not is_one):
        return _SEVERAL[is_lost, longest > 1]
    if is_lost:
        return _EXTINCT if name.startswith("extinction") else _LOST if longest == 1 else _LOST_ON_A_CYCLE
    return _STEADY if longest == 1 else _CYCLES.get(longest, _OTHER_CYCLE)


def _looks(names: Sequence[str]) -> list[dict[str, Any]]:
    used, looks = Counter[str](), {}
    for name in sorted(names, key=lambda name: (len(name), name)):
        looks[name] = {"facecolor": (colour := _colour(name)), "hatch": _HATCHES[used[colour] % len(_HATCHES)]}
        used[colour] += 1
    return [looks[name] for name in names]


def _labels(names: Sequence[str]) -> list[str]:
    """Where nothing steady is stable the species may still persist, on a cycle that was not looked for."""
    is_open = any(name in ("no stable equilibrium", "no stable fixed point") for name in names)
    steady = ("persistence", "coexistence") if is_open else ()
    return [f"steady {name}" if name in steady else name for name in names]


def _to_axes(result: Result, view: View) -> Callable[[Array], Array] | None:
    """From rings in the two parameters to the axes. None unless each place in the figure is just one in the plane."""
    free, box, outputs = list(result.ranges), np.array(list(result.ranges.values())), (view.x, view.y)
    if list(outputs) == free:
        return lambda ring: ring
    if any((one := Output(result.model, text)).varies or one.reductions or one.has_period for text in outputs):
        return None

    def mapped(points: Array) -> Array:
        values = dict(zip(free, np.moveaxis(points, -1, 0)))
        return np.stack([result.model.evaluate(text, values) + 0 * points[..., 0] for text in outputs], axis=-1)

    grid = mapped(np.stack(np.meshgrid(*np.linspace(box[:, 0], box[:, 1], _PARTS).T), axis=-1))
    across, up = np.diff(grid, axis=1)[:-1], np.diff(grid, axis=0)[:, :-1]
    turns = np.sign(across[..., 0] * up[..., 1] - across[..., 1] * up[..., 0])
    if not np.isfinite(grid).all() or not turns.any() or np.ptp(turns) > 1:
        return None

    def along(ring: Array) -> Array:
        unit = shapely.segmentize(shapely.LineString(ring / np.ptp(box, axis=1)), 1 / _PARTS)
        return mapped(np.clip(shapely.get_coordinates(unit) * np.ptp(box, axis=1), *box.T))

    return along


class Shading:
    """`keys` are for the legend, by their names. `renamed` replaces some of those."""

    def __init__(self, ax: Axes, result: Result, view: View, renamed: dict[str, str]) -> None:
        self.ax, self.keys, self._rings = ax, dict[str, Artist](), dict[str, list[Array]]()
        regions: Regions | None = result.regions
        to_axes = _to_axes(result, view) if regions else None
        if not regions or not to_axes or not (regions.outlines or [view.x, view.y] == list(result.ranges)):
            return
        looks = _looks(regions.names)
        labels = [renamed.get(name, label) for name, label in zip(regions.names, _labels(regions.names))]
        for label, rings, look in zip(labels, regions.outlines, looks):
            self._rings[label] = [to_axes(ring) for ring in rings]
            outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in self._rings[label]))
            ax.add_patch(PathPatch(outline, linewidth=0, edgecolor="0.6", zorder=0, **look))
        if not regions.outlines:  # an earlier release saved only the raster
            shades = ListedColormap([look["facecolor"] for look in looks])
            ax.pcolormesh(
                *regions.edges, regions.cells, cmap=shades, vmin=0, vmax=len(looks), zorder=0, rasterized=True
            )
        for k in range(len(looks)) if regions.outlines else np.unique(regions.cells).tolist():
            text = fill(labels[k], _KEY_WIDTH).replace("$", r"\$")
            self.keys[labels[k]] = Patch(edgecolor="0.5", linewidth=0.5, label=text, **looks[k])

    def write_inside(self) -> None:
        """Each name that fits within its region goes there, and loses its key."""
        ax = self.ax
        ax.figure.figure.draw_without_rendering()
        for label, rings in self._rings.items():
            shape = shapely.Polygon()
            for ring in rings:
                pixels = np.clip(np.nan_to_num(ax.transData.transform(ring), nan=-1e6), -1e6, 1e6)
                shape = shapely.symmetric_difference(shape, shapely.Polygon(pixels).buffer(0))
            if (shape := shape.intersection(shapely.box(*ax.bbox.extents))).area and self._write(label, shape):
                del self.keys[label]

    def _write(self, label: str, shape: Any) -> bool:
        """On as few lines as fit, in the middle of the room for a box of that form."""
        ax = self.ax
        text = ax.text(
            0, 0, "", ha="center", va="center", fontsize="small", parse_math=False, zorder=4, in_layout=False
        )
        for width in (24, 16, 10):
            text.set_text(fill(label, width, break_long_words=False))
            size = np.array(Bbox.padded(text.get_window_extent(), 3).size)
            circle = shapely.maximum_inscribed_circle(shapely.transform(shape, lambda xy, size=size: xy / size), 0.02)
            middle = shapely.get_coordinates(circle)[0] * size
            if shape.contains(shapely.box(*(middle - size / 2), *(middle + size / 2))):
                text.set_position(tuple(ax.transData.inverted().transform(middle)))
                return True
        text.remove()
        return False
