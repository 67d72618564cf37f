"""Two-parameter diagrams: curves by type, over shaded regions."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..arrays import Array
from ..results.branch import Branch, runs
from ..results.result import Result
from ..stationary.point_types import BC, POINT_TYPES
from .angles import broken, turn_of
from .branches import View
from .canvas import INK, TYPE_COLOURS, line_key, own_tag
from .lines import Frame, smooth
from .names import axis_label
from .quantities import across, heights

_STYLES = {"LPC": "-.", "BPC": "-.", "HET": ":"}  # they share their colours with other curves
_FAINT: dict[str, Any] = {"color": "0.4", "linewidth": 0.8, "linestyle": (0, (1, 1.5))}
_AMONG_UNSTABLE = "bounds nothing stable"


def _subcritical(branch: Branch) -> Array:
    """For each step of a curve, whether its points are subcritical."""
    coefficient = branch.data["l1"] if "l1" in branch.data else -branch.data.get("c", np.zeros(len(branch)))
    first, second = np.nan_to_num(coefficient[:-1]), np.nan_to_num(coefficient[1:])
    return first + second > 1e-13 * np.abs(first - second)


def draw_plane(ax: Axes, result: Result, view: View, is_shaded: bool) -> list[Artist]:
    keys: dict[str, Artist] = {}
    found = [(branch, across(result, branch, view.x), heights(result, branch, view.y)) for branch in result.branches]
    lines = [(branch, np.column_stack((x, rows[0]))) for branch, x, rows in found if x is not None and len(rows)]
    frame = Frame(list(np.vstack([np.zeros((0, 2)), *(points for _, points in lines)]).T), (view.logx, view.logy))
    turns, tag = [turn_of(result.model, view.x), turn_of(result.model, view.y)], own_tag(ax)
    marks_idle = view.stable_only or is_shaded or any(branch.stable.any() for branch in result.branches)
    for branch, points in lines:
        kind = branch.type or ""
        is_longer = (branch.period is not None and result.model.kind == "map") or (branch.multiple or 1) > 1
        whose = f" (period {branch.multiple})" if branch.multiple else " (of cycles)"
        corners = [point.row for point in result.points if point.branch is branch]
        # A border collision has the count of only one of its sides.
        is_idle = (np.minimum(branch.unstable[:-1], branch.unstable[1:]) > 0) & (kind != BC.code)
        for state, part in runs(np.where(is_idle & marks_idle, -1, _subcritical(branch))):
            line, subcritical = np.column_stack(broken(list(points[part].T), turns)), state > 0
            if not is_shaded:  # else it must keep to the edges of the shading
                line = smooth(line, [] if any(turns) else [row - part.start for row in corners], frame)
            if state < 0:
                if not view.stable_only:
                    ax.plot(*line.T, label=tag, **_FAINT)
                    keys["~"] = Line2D([], [], label=_AMONG_UNSTABLE, **_FAINT)
                continue
            style, width = "--" if subcritical else _STYLES.get(kind, "-"), 1.0 if is_longer else 1.8
            colour = TYPE_COLOURS.get(kind, INK) if view.color is None else view.color
            ax.plot(*line.T, color=colour, linestyle=style, linewidth=width, label=tag)
            label = POINT_TYPES[kind].name + (", subcritical" if subcritical else "") + whose * is_longer
            label = label if view.label is None else f"{view.label}: {label}".replace("$", r"\$")
            keys[label] = line_key(label, colour, style)
            keys[label].set(linewidth=width)
    ax.set(xlabel=axis_label(view.x, result.model.symbols), ylabel=axis_label(view.y, result.model.symbols))
    return [keys[label] for label in sorted(keys)]
