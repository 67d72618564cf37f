"""Two-parameter diagrams: curves by type, over shaded regions."""

import re
from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from ..arrays import Array
from ..results.branch import Branch, runs
from ..results.fields import Regions
from ..results.result import Result
from ..stationary.point_types import POINT_TYPES
from .angles import broken, turn_of
from .branches import View
from .canvas import INK, TYPE_COLOURS, line_key, own_tag
from .lines import Frame, smooth
from .names import axis_label
from .quantities import across, heights

_GREY = "#DEDEDE"  # kept for where a species is lost
_SHADES = ("#CFE8F7", "#FBE3A6", "#B9E2C8", "#EFC3DC", "#F5B78F", "#B5B8E8", "#E3EFA8", "#9CCFD8", "#C9B69A")
_STYLES = {"LPC": "-.", "BPC": "-.", "HET": ":"}  # they share their colours with other curves
_KEY_WIDTH = 32  # characters; longer keys are wrapped, or the legend would squeeze the figure
_HATCHES = ("", "///", "...", "xxx")  # once the shades are used up


def _subcritical(branch: Branch) -> Array:
    """For each step of a curve, whether its points are subcritical."""
    coefficient = branch.data["l1"] if "l1" in branch.data else -branch.data.get("c", np.zeros(len(branch)))
    first, second = np.nan_to_num(coefficient[:-1]), np.nan_to_num(coefficient[1:])
    return first + second > 1e-13 * np.abs(first - second)


def _shade(ax: Axes, regions: Regions) -> dict[str, Artist]:
    """A region with nothing stable is white. Results saved without outlines have only their raster."""
    losses = [name for name in regions.names if ":" not in name and re.search("^extinction| alone|^all but", name)]
    grey = "extinction" if "extinction" in losses else losses[0] if len(losses) == 1 else None
    looks, count = list[dict[str, Any]](), 0
    for name in regions.names:
        turn, shade = divmod(count, len(_SHADES))
        plain = "white" if name.startswith("no stable") else _GREY if name == grey else None
        looks.append({"facecolor": plain or _SHADES[shade], "hatch": "" if plain else _HATCHES[turn % len(_HATCHES)]})
        count += not plain
    for rings, look in zip(regions.outlines, looks):
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        ax.add_patch(PathPatch(outline, linewidth=0, edgecolor="0.6", zorder=0, **look))
    if not regions.outlines:
        shades = ListedColormap([look["facecolor"] for look in looks])
        ax.pcolormesh(*regions.edges, regions.cells, cmap=shades, vmin=0, vmax=len(looks), zorder=0, rasterized=True)
    shown = range(len(looks)) if regions.outlines else np.unique(regions.cells).tolist()
    labels = _region_labels(regions.names)
    return {labels[k]: Patch(edgecolor="0.5", linewidth=0.5, label=labels[k], **looks[k]) for k in shown}


def _region_labels(names: Sequence[str]) -> list[str]:
    """Where nothing steady is stable the species may still persist, on a cycle that was not looked for."""
    is_open = any(name in ("no stable equilibrium", "no stable fixed point") for name in names)
    steady = ("persistence", "coexistence") if is_open else ()
    return [fill(f"steady {name}" if name in steady else name, _KEY_WIDTH) for name in names]


def draw_plane(ax: Axes, result: Result, view: View) -> list[Artist]:
    keys: dict[str, Artist] = {}
    found = [(branch, across(result, branch, view.x), heights(result, branch, view.y)) for branch in result.branches]
    lines = [(branch, np.column_stack((x, rows[0]))) for branch, x, rows in found if x is not None and len(rows)]
    frame = Frame(list(np.vstack([np.zeros((0, 2)), *(points for _, points in lines)]).T), (view.logx, view.logy))
    turns, tag = [turn_of(result.model, view.x), turn_of(result.model, view.y)], own_tag(ax)
    is_shaded = bool(result.regions) and [view.x, view.y] == list(result.ranges)
    for branch, points in lines:
        kind = branch.type or ""
        is_longer = (branch.period is not None and result.model.kind == "map") or (branch.multiple or 1) > 1
        whose = f" (period {branch.multiple})" if branch.multiple else " (of cycles)"
        corners = [point.row for point in result.points if point.branch is branch]
        for subcritical, part in runs(_subcritical(branch)):
            style, width = "--" if subcritical else _STYLES.get(kind, "-"), 1.0 if is_longer else 1.8
            colour = TYPE_COLOURS.get(kind, INK) if view.color is None else view.color
            line = np.column_stack(broken(list(points[part].T), turns))
            if not is_shaded:  # else it must keep to the edges of the shading
                line = smooth(line, [] if any(turns) else [row - part.start for row in corners], frame)
            ax.plot(*line.T, color=colour, linestyle=style, linewidth=width, label=tag)
            label = POINT_TYPES[kind].name + (", subcritical" if subcritical else "") + whose * is_longer
            label = label if view.label is None else f"{view.label}: {label}".replace("$", r"\$")
            keys[label] = line_key(label, colour, style)
            keys[label].set(linewidth=width)
    keys = dict(sorted(keys.items()))
    if result.regions and is_shaded:
        keys |= _shade(ax, result.regions)
    ax.set(xlabel=axis_label(view.x), ylabel=axis_label(view.y))
    return list(keys.values())
