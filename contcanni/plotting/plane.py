"""Two-parameter diagrams: curves by type, over shaded regions."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ..arrays import Array
from ..equilibria.point_types import POINT_TYPES
from ..results.branch import Branch
from ..results.result import Result
from ..results.stretches import runs
from .canvas import INK, TYPE_COLOURS, line_key
from .names import axis_label

_SHADES = ("#FFFFFF", "#D9D9D9", "#CFE8F7", "#FBE3A6")  # differing in lightness as well as hue


def _subcritical(branch: Branch) -> Array:
    """For each step of a curve, whether its points are subcritical."""
    coefficient = branch.data["l1"] if "l1" in branch.data else -branch.data.get("c", np.zeros(len(branch)))
    first, second = np.nan_to_num(coefficient[:-1]), np.nan_to_num(coefficient[1:])
    return first + second > 1e-13 * np.abs(first - second)


def draw_plane(ax: Axes, result: Result, y: str | None) -> list[Artist]:
    first, second = result.ranges
    keys: dict[str, Artist] = {}
    for branch in result.branches:
        kind = branch.type or ""
        x, height = (
            branch.values[first],
            np.broadcast_to(result.model.evaluate(y or second, branch.values), len(branch)),
        )
        period = "" if branch.period is None else f" of period {branch.period[0]:g}"
        for subcritical, part in runs(_subcritical(branch)):
            style, colour = "--" if subcritical else "-", TYPE_COLOURS.get(kind, INK)
            ax.plot(x[part], height[part], color=colour, linestyle=style, linewidth=1.0 if period else 1.8)
            label = POINT_TYPES[kind].name + ", subcritical" * subcritical + " (of cycles)" * bool(period)
            keys[label] = line_key(label, colour, style)
            keys[label].set(linewidth=1.0 if period else 1.8)
    keys = dict(sorted(keys.items()))
    if result.regions and y is None:
        cells = result.regions.cells
        ax.pcolormesh(
            *result.regions.edges, cells, cmap=ListedColormap(_SHADES), vmin=0, vmax=3, zorder=0, rasterized=True
        )
        for index in np.unique(cells):
            name = result.regions.names[index]
            keys[name] = Patch(facecolor=_SHADES[index % len(_SHADES)], edgecolor="0.5", linewidth=0.5, label=name)
    ax.set(xlabel=axis_label(first), ylabel=axis_label(y or second))
    return list(keys.values())
