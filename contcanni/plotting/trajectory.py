"""Time series and phase portraits."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..arrays import Array
from ..errors import InputError
from ..expressions.expression import TIME
from ..files import PathLike
from ..model.angles import Turn
from ..model.model import Model
from ..model.time.pulses import SAME_INSTANT
from ..results.trajectory import Trajectory
from .angles import broken, turn_of
from .canvas import BLUE, COLOURS, INK, axes_for, figure_call, legend_text, new_figure, save, set_log_axes
from .legends import add_legend
from .names import axis_label, name_axes
from .phase_plane import draw_nullclines

Equilibria: TypeAlias = Sequence[tuple[Array, bool]]  # the states of each, and whether it is stable
_MOST_NAMED = 12


@figure_call()
def plot_trajectory(
    trajectory: Trajectory,
    equilibria: Equilibria,
    ax: Axes | None = None,
    *,
    y: str | Sequence[str] | None = None,
    phase: bool | Sequence[str] = False,
    logx: bool = False,
    logy: bool = False,
    color: Any = None,
    label: str | None = None,
    path: PathLike | None = None,
    dpi: float | None = None,
) -> Axes:
    model, own_figure, first = trajectory.model, ax is None, len(getattr(ax, "lines", ()))
    if phase:
        names = _portrait_names(model, phase, y)
        if len(names) not in (2, 3):
            raise InputError(f"a phase portrait needs two or three states, not {len(names)}")
        if len(names) == 3 and ax is None:
            ax = new_figure(path, (7.6, 5)).add_subplot(projection="3d")
        ax = axes_for(ax, path)
        keys = _portrait(ax, trajectory, equilibria, names, logx, logy)
    else:
        ax = axes_for(ax, path)
        keys = _series(ax, trajectory, model.states if y is None else [y] if isinstance(y, str) else y)
        set_log_axes(ax, logx, logy)
    lines = [line for line in ax.lines[first:] if line.get_label() != "_jumps"]
    for line in (
        [line for line in ax.lines[first:] if not phase or line.get_color() == BLUE] if color is not None else ()
    ):
        line.set_color(color)
    if label is not None:
        for line in (drawn := lines[: 1 if phase else None]):
            name = str(label).replace("$", r"\$") + (f": {line.get_label().strip()}" if len(drawn) > 1 else "")  # type: ignore[attr-defined]
            line.set_label(legend_text(name))
        keys = keys or list(drawn[:_MOST_NAMED])
    add_legend(name_axes(ax, model), keys, own_figure)
    return save(ax, path, dpi)


def _portrait_names(model: Model, phase: bool | str | Sequence[str], y: str | Sequence[str] | None) -> list[str]:
    if y is not None and (phase is not True or not isinstance(y, str)):
        raise InputError("with phase, y can only name the vertical state; or give them all, as in phase=('x', 'z')")
    if phase is True:
        vertical = model.states[1:2] if y is None else [model.resolve(y, model.states, "state")]
        return [*[name for name in model.states if name not in vertical][:1], *vertical]
    names = phase.split(",") if isinstance(phase, str) else phase or ()
    return [model.resolve(name, model.states, "state") for name in names]


def _with_time(trajectory: Trajectory) -> dict[str, Any]:
    is_named = TIME in trajectory.model.structure.names
    return {**({} if is_named else {TIME: trajectory.time}), **trajectory.values}


def _line(trajectory: Trajectory, columns: list[Array], turns: list[Turn | None]) -> list[Array]:
    """A map's angles are within their turn already."""
    return columns if trajectory.model.kind == "map" else broken(columns, turns, is_continuous=True)


def _drawn(
    ax: Any, trajectory: Trajectory, columns: list[Array], turns: list[Turn | None], **look: Any
) -> list[Artist]:
    """The line through the rows. It is broken at each jump, which a dotted one then bridges."""
    time, is_flow = trajectory.time, trajectory.model.kind != "map"
    jumps = np.flatnonzero((np.diff(time) <= SAME_INSTANT * time[-1]) & is_flow & bool(trajectory.model.events))
    parts = zip(*(np.split(column, jumps + 1) for column in columns))
    pieces = [np.pad(_line(trajectory, list(part), turns), ((0, 0), (0, 1)), constant_values=np.nan) for part in parts]
    lines: list[Artist] = ax.plot(*np.hstack(pieces)[:, :-1], **look)
    if len(jumps):
        bridges = np.hstack([np.hstack((a[:, -2:-1], b[:, :1], a[:, -1:])) for a, b in pairwise(pieces)])
        ax.plot(*bridges, color=look["color"], linestyle=":", linewidth=0.9, label="_jumps")
    return lines


def _series(ax: Axes, trajectory: Trajectory, quantities: Sequence[str]) -> list[Artist]:
    model, time, keys = trajectory.model, trajectory.time, []
    marked = {"marker": ".", "markersize": 3, "linewidth": 0 if model.angles else 0.5}
    dots: dict[str, Any] = marked if model.kind == "map" else {"linewidth": 1.3}
    for k, quantity in enumerate(quantities):
        model.structure.check_present(model.parse(quantity, [TIME]))
        values = np.broadcast_to(model.evaluate(quantity, _with_time(trajectory)), time.shape)
        style = ("-", "--")[k // len(COLOURS) % 2]
        label = legend_text(axis_label(quantity, trajectory.model.symbols))
        look = {"color": COLOURS[k % len(COLOURS)], "linestyle": style, "label": label, **dots}
        keys += _drawn(ax, trajectory, [time, values], [None, turn_of(model, quantity)], **look)
    ax.set_xlabel("step" if model.kind == "map" else "time")
    ax.set_ylabel(axis_label(quantities[0], trajectory.model.symbols) if len(quantities) == 1 else "state")
    ax.margins(x=0)
    return list(keys) if 1 < len(keys) <= _MOST_NAMED else []


def _portrait(
    ax: Any, trajectory: Trajectory, found: Equilibria, names: list[str], logx: bool, logy: bool
) -> list[Artist]:
    model, columns = trajectory.model, [trajectory.values[name] for name in names]
    turns = [model.turns.get(name) for name in names]
    look = {"marker": ".", "markersize": 2.5, "linestyle": "none"} if model.kind == "map" else {"linewidth": 1.1}
    keys = _drawn(ax, trajectory, columns, turns, color=BLUE, label="orbit", zorder=3, **look)
    columns = _line(trajectory, columns, turns)
    keys += ax.plot(*(column[:1] for column in columns), "x", color=BLUE, label="start", zorder=3)
    places = [model.states.index(name) for name in names]
    low, high = np.nanmin(columns, axis=1), np.nanmax(columns, axis=1)
    reach = 2 * (high - low) + np.maximum(np.abs(low), np.abs(high))
    for stable in (True, False):
        points = np.array([z[places] for z, flag in found if flag == stable]).reshape(-1, len(names))
        points = points[((points > low - reach) & (points < high + reach)).all(axis=1)]
        if len(points):
            label = ("stable " if stable else "unstable ") + ("fixed point" if model.kind == "map" else "equilibrium")
            face = INK if stable else "white"
            keys += ax.plot(*points.T, "o", color=INK, markerfacecolor=face, markersize=6, label=label, zorder=4)
    ax.set(**{f"{axis}label": axis_label(name, trajectory.model.symbols) for axis, name in zip("xyz", names)})
    if len(names) == 2:
        set_log_axes(ax, logx, logy)
        keys += _nullclines(ax, trajectory, names) if len(model.states) == 2 else []
    return list(keys)


def _axis_grid(ends: tuple[float, float], scale: str) -> Array:
    return np.geomspace(*ends, 301) if scale == "log" else np.linspace(*ends, 301)


def _nullclines(ax: Axes, trajectory: Trajectory, names: list[str]) -> list[Artist]:
    model, limits = trajectory.model, (ax.get_xlim(), ax.get_ylim())
    if model.events or model.structure.has_memory or model.structure.time_dependence(model.values):  # they would move
        return []
    grids = np.meshgrid(_axis_grid(limits[0], ax.get_xscale()), _axis_grid(limits[1], ax.get_yscale()))
    bounds = [(grid, *model.box[name]) for name, grid in zip(names, grids)]
    outside = np.any([(grid < low - np.ptp(grid) / 200) | (grid > high) for grid, low, high in bounds], axis=0)
    known = {**model.values, **dict(zip(names, grids))}
    images = [model.structure.value(model.structure.equations[name], known) for name in names]
    changes = [image - grid if model.kind == "map" else image + 0 * grid for image, grid in zip(images, grids)]
    keys = draw_nullclines(ax, list(grids), np.where(outside, np.nan, changes), names)
    ax.set(xlim=limits[0], ylim=limits[1])
    return list(keys)
