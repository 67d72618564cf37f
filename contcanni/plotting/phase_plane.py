"""The figure of a phase plane."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..arrays import Array
from ..files import PathLike
from ..results.phase_plane import PhasePlane
from ..results.solutions import Solution
from ..tolerances import TOUCHING
from .angles import broken
from .canvas import BLUE, GREEN, INK, ORANGE, VERMILION, axes_for, figure_call, line_key, save
from .legends import add_legend
from .names import axis_label, name_axes

_SHADES = ("#DCEEF9", "#FCEFC7", "#D9F0E1", "#F6DDEB", "#E0E1F5", "#F9DCC8")
_MARKERS = {"node": "s", "focus": "o", "saddle": "X", "centre": "h", "degenerate": "D"}
_ARROWS = 16
_POLE = 30  # times the usual size of a rate


def without_poles(change: Array) -> Any:
    """A rate on a grid, masked where it is huge. A change of sign through a pole is no nullcline."""
    known = np.abs(change[np.isfinite(change)])
    return np.ma.masked_array(change, ~(np.abs(change) <= _POLE * np.percentile(np.append(known, 0), 90)))


def draw_nullclines(ax: Axes, grids: list[Array], changes: Array, names: list[str]) -> list[Artist]:
    keys: list[Artist] = []
    for name, change, colour, style in zip(names, map(without_poles, changes), (ORANGE, GREEN), ("--", "-.")):
        if change.count() and change.min() < 0 < change.max():
            ax.contour(*grids, change, [0], colors=colour, linestyles=style, linewidths=1.3, zorder=2)
            keys.append(line_key(f"{axis_label(name)} nullcline", colour, style))
    return keys


def _shade(ax: Axes, plane: PhasePlane) -> list[Artist]:
    shown = [k for k in np.unique(plane.basins).tolist() if k >= 0]
    if not shown or (len(shown) == 1 and (plane.basins < 0).mean() < 0.02):
        return []
    shades = [_SHADES[k % len(_SHADES)] for k in range(len(plane.attractors))]
    edges = (np.linspace(*ends, len(plane.basins) + 1) for ends in plane.limits.values())
    cells = np.ma.masked_less(plane.basins, 0)
    ax.pcolormesh(*edges, cells, cmap=ListedColormap(shades), vmin=0, vmax=len(shades), zorder=0, rasterized=True)
    key = partial(Patch, edgecolor="0.6", lw=0.5)
    return [key(facecolor=shades[k], label=f"basin of {plane.attractors[k][0]}") for k in shown]


def _flow(ax: Axes, plane: PhasePlane, axes: list[Array]) -> None:
    if plane.model.kind == "ode":
        u, v = np.ma.masked_invalid(plane.changes)
        ax.streamplot(axes[0], axes[1], u, v, color="0.62", linewidth=0.5, arrowsize=0.7, zorder=1)
        return
    rows = np.s_[_ARROWS // 2 :: _ARROWS]
    widths = np.array([np.ptp(axis) for axis in axes])[:, None, None]
    moves = plane.changes[:, rows, rows] / widths
    moves = moves / np.maximum(np.hypot(*moves), 1e-300) * widths / 28
    ax.quiver(axes[0][rows], axes[1][rows], *moves, angles="xy", scale_units="xy", scale=1, color="0.62", width=0.0025)


def _marker(solution: Solution) -> dict[str, Any]:
    look = {"marker": _MARKERS[solution.type.split()[-1]], "markersize": 7.5, "linestyle": "none", "color": INK}
    return look | {"markerfacecolor": INK if solution.stable else "white"}


@figure_call()
def plot_phase_plane(
    plane: PhasePlane,
    ax: Axes | None = None,
    *,
    legend: bool = True,
    path: PathLike | None = None,
    dpi: float | None = None,
) -> Axes:
    own_figure, ax, names = ax is None, axes_for(ax, path, (8.2, 5)), list(plane.limits)
    axes = [np.linspace(*ends, plane.changes.shape[1]) for ends in plane.limits.values()]
    turns, is_map = [plane.model.turns.get(name) for name in names], plane.model.kind == "map"
    lines: dict[str, Artist] = {}

    def draw(label: str, columns: list[Array], **look: Any) -> None:
        ax.plot(*(broken(columns, turns, not is_map) if look.get("linestyle") != "none" else columns), **look)
        look["markersize"] = max(look.get("markersize", 0), 4)
        lines[label] = Line2D([], [], label=label, **look)

    _flow(ax, plane, axes)
    for stable, points in plane.separatrices:
        label, colour = ("into a saddle", BLUE) if stable else ("out of a saddle", VERMILION)
        draw(label, list(points.T), color=colour, linewidth=1.3 if stable else 0.9, zorder=3)
    for cycle in (cycle for cycle in plane.cycles if cycle.orbit):
        dots: dict[str, Any] = {"marker": "o", "markersize": 4.5, "linestyle": "none"}
        look = dots if is_map else {"linestyle": "-" if cycle.stable else "--"}
        draw(cycle.type, [cycle.orbit[name] for name in names], color=INK, linewidth=2, zorder=4, **look)  # type: ignore[index]
    for name, cloud in plane.attractors if is_map else ():
        if len(cloud) > 100:
            draw(name, list(cloud.T), color=INK, marker=".", markersize=1, linestyle="none", zorder=4, rasterized=True)
    for solution in plane.equilibria:
        place = [np.array([solution.state[name]]) for name in names]
        shares = ((x[0] - low) / (high - low) for x, (low, high) in zip(place, plane.limits.values()))
        if all(-TOUCHING <= share <= 1 + TOUCHING for share in shares):
            draw(solution.type, place, zorder=5, clip_on=False, **_marker(solution))
    keys = [*draw_nullclines(ax, list(np.meshgrid(*axes)), plane.changes, names), *lines.values(), *_shade(ax, plane)]
    ax.set(xlim=plane.limits[names[0]], xlabel=axis_label(names[0], plane.model.symbols))
    ax.set(ylim=plane.limits[names[1]], ylabel=axis_label(names[1], plane.model.symbols))
    name_axes(ax, plane.model)
    add_legend(ax, keys if legend else [], own_figure)
    return save(ax, path, dpi)
