"""How the points of a sweep move with a swept parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ..errors import InputError, unknown
from ..files import PathLike
from ..results.sweep_table import SweepTable
from .canvas import axes_for, figure_call, legend_text, marker_key, marker_style, save, set_log_axes
from .legends import add_legend
from .names import axis_label


@figure_call()
def plot_sweep(
    table: SweepTable,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    logx: bool = False,
    logy: bool = False,
    color: Any = None,
    label: str | None = None,
    path: PathLike | None = None,
    dpi: float | None = None,
) -> Axes:
    layout, own_figure = table.layout, ax is None
    x = layout.swept[0] if x is None else x
    if x not in layout.swept:
        raise InputError(unknown("swept parameter", x, layout.swept))
    shade = next((name for name in layout.swept if name != x and color is None), None)
    groups: dict[str, list[tuple[float, float, float]]] = {}
    for row in table:
        if kind := row[layout.own("type")]:
            groups.setdefault(kind, []).append((row[x], row[layout.free], row[shade or x]))
    ax, keys = axes_for(ax, path), []
    levels = Normalize()
    levels.autoscale([point[2] for points in groups.values() for point in points])
    for kind, points in sorted(groups.items()):
        across, up, level = np.array(points).T
        style = marker_style(kind) | ({} if color is None else {"markerfacecolor": color})
        colour = {"c": level, "norm": levels, "cmap": "viridis"} if shade else {"color": style["markerfacecolor"]}
        size = float(np.clip(6000 / len(points), 4, 28))
        dots = ax.scatter(
            across, up, s=size, marker=style["marker"], linewidths=0, rasterized=len(points) > 2000, **colour
        )
        keys.append(marker_key(kind))
        prefix = f"{label}, ".replace("$", r"\$") if label else ""
        keys[-1].set_label(legend_text(prefix + str(keys[-1].get_label())))
        keys[-1].set_markerfacecolor("0.35" if shade else style["markerfacecolor"])
    if shade and groups:
        ax.figure.colorbar(dots, ax=ax, label=axis_label(shade), location="top", aspect=40)
    if not groups:
        ax.text(0.5, 0.5, "no set has a special point", transform=ax.transAxes, ha="center")
    ax.set(xlabel=axis_label(x), ylabel=axis_label(layout.free))
    set_log_axes(ax, logx, logy)
    add_legend(ax, keys, own_figure)
    return save(ax, path, dpi)
