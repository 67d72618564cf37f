"""The figure of a Result."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..files import PathLike
from ..results.result import Result
from .branches import default_quantity, draw_branches, heights
from .canvas import add_legend, axes_for, marker_key, marker_style, save, set_log_axes
from .labels import place_labels
from .plane import draw_plane


def quantity(result: Result, y: str | None) -> str:
    if y is None:
        return default_quantity(result) if len(result.ranges) == 1 else list(result.ranges)[1]
    if y == "period" and y not in result.model.structure.names:
        return y
    node = result.model.parse(y)
    return node if isinstance(node, str) else y


def frame(ax: Axes, result: Result, y: str, logx: bool, logy: bool) -> None:
    """Show the ranges that were asked for."""
    set_log_axes(ax, logx, logy)
    ax.autoscale_view()
    (low, high), *others = result.ranges.values()
    ax.set_xlim(None if logx and low <= 0 else low, high)
    if others and y == list(result.ranges)[1]:
        ax.set_ylim(None if logy and others[0][0] <= 0 else others[0][0], others[0][1])


def annotate(
    ax: Axes,
    result: Result,
    y: str,
    keys: list[Artist],
    labels: bool,
    legend: bool,
    outside: bool,
    once_a_period: bool = False,
) -> None:
    """Add the points, the legend and last the labels, which need the final layout."""
    free, texts, spots = next(iter(result.ranges)), [], []
    for point in sorted(
        result.points,
        key=lambda p: (p.branch.unstable[max(p.row - 1, 0) : p.row + 2].min() > 0, p.data.get("period", 0)),
    ):
        x, ys = point.parameters[free], heights(result, point.branch, y, once_a_period)[:, point.row]
        bottom, top = sorted(ax.get_ylim())
        slack = 1e-9 * (top - bottom) * (ax.get_yscale() != "log")
        ys = ys[(ys >= bottom - slack) & (ys <= top + slack)]
        if len(ys) and (x > 0 or ax.get_xscale() != "log"):
            style: dict[str, Any] = marker_style(point.type) | (
                {"markersize": 4.5, "markeredgewidth": 0.4} if len(ys) > 2 else {}
            )
            ys = ys[[ys.argmax()]] if len(ys) > 2 else ys
            ax.plot([x] * len(ys), ys, zorder=5, clip_on=False, in_layout=False, scalex=False, scaley=False, **style)
            texts.append((point.label + "?" * bool(point.data.get("doubtful")), x, ys.max()))
            spots += [(x, value) for value in ys]
    if legend:
        shown = dict.fromkeys(
            point.type for point in result.points if any(text.rstrip("?") == point.label for text, _, _ in texts)
        )
        add_legend(ax, [*keys, *map(marker_key, shown)], outside)
    if labels and texts:
        place_labels(ax, texts, np.array(spots))


def draw_result(
    result: Result,
    ax: Axes,
    extra_keys: list[Artist],
    outside: bool,
    y: str | None = None,
    logx: bool = False,
    logy: bool = False,
    labels: bool = True,
    legend: bool = True,
) -> None:
    vertical = quantity(result, y)
    keys = draw_branches(ax, result, vertical) if len(result.ranges) == 1 else draw_plane(ax, result, y)
    frame(ax, result, vertical, logx, logy)
    annotate(ax, result, vertical, keys + extra_keys, labels, legend, outside)


def plot_result(result: Result, ax: Axes | None = None, *, path: PathLike | None = None, **options: Any) -> Axes:
    quantity(result, options.get("y"))  # a wrong name must not leave an empty figure behind
    own = axes_for(ax, path)
    draw_result(result, own, [], ax is None, **options)
    return save(own, path)
