"""One-parameter diagrams: stable solid, unstable dashed."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..arrays import Array
from ..errors import InputError
from ..results.branch import Branch, stability_runs
from ..results.result import Result
from ..tolerances import CONVERGED
from .angles import broken, turn_of
from .canvas import INK, PERIOD_COLOURS, line_key, own_lines, own_tag
from .lines import Frame, beside, smooth
from .names import axis_label
from .quantities import across, heights

_BESIDE_A_POLE = 0.02  # of the range
_PLUNGE = 0.01  # of the figure's width: a line that falls to zero within this does not set a logarithmic axis
_DEEPEST_TROUGH = 1e-6  # of the greatest height: nor does a cycle's least value, below this
_OVERDRAWN = 1 / 120  # of the figure: a solid line so near to a dashed one fills its gaps
_LONG_PERIODS = ("#5B2C83", "#A6A600", "#7F7F7F", "#B30000")


class View(NamedTuple):
    x: str
    y: str
    logx: bool = False
    logy: bool = False
    color: Any = None  # by default each period has its own
    label: str | None = None
    width: float = 1.6
    once_a_period: bool = False
    stable_only: bool = False


class _Line(NamedTuple):
    branch: Branch
    x: Array
    rows: Array


def family_of(result: Result, branch: Branch) -> tuple[int, str]:
    is_map = result.model.kind == "map"
    if branch.kind != "cycle" or branch.period is None:
        return 1, "fixed points" if is_map else "equilibria"
    if is_map or branch.multiple:
        period = branch.multiple or int(branch.period[0])
        return period, f"period {period}"
    return (3, "rotations") if any(branch.winding.values()) else (2, "cycles")


def _borders_stable(branch: Branch) -> Array:
    return np.asarray(np.convolve(branch.stable, np.ones(3))[1:-1] > 0)


def colours_of(families: list[tuple[int, str]]) -> dict[tuple[int, str], Any]:
    """Each short period has the same one in every figure."""
    others = cycle(_LONG_PERIODS)
    return {family: INK if family[0] == 1 else PERIOD_COLOURS.get(family[0]) or next(others) for family in families}


def _lines(result: Result, view: View) -> list[_Line]:
    found = [(b, across(result, b, view.x), heights(result, b, view.y, view.once_a_period)) for b in result.branches]
    lines = [_Line(branch, x, rows) for branch, x, rows in found if x is not None and len(rows)]
    if not lines and any(branch.winding.get(view.y) for branch in result.branches):
        raise InputError(f'{view.y} rotates, so it has no extremes to draw; try y="period"')
    if not lines:
        raise InputError("no branch of this result has a period")
    if view.logy:  # the least value of a cycle is computed as a logarithm, and may be tiny in earnest
        rounding = CONVERGED * max(np.nanmax(np.abs(line.rows), initial=0) for line in lines)
        lines = [
            line._replace(rows=np.where(np.nanmax(line.rows, axis=0, initial=0) > rounding, line.rows, np.nan))
            for line in lines
        ]
    if view.stable_only:
        lines = [line._replace(rows=np.where(_borders_stable(line.branch), line.rows, np.nan)) for line in lines]
    return sorted(lines, key=lambda line: family_of(result, line.branch))


def _extent(result: Result, view: View, lines: list[_Line]) -> Array:
    """The heights that must be seen. A branch that runs off to infinity must not flatten the others."""
    ((free, (low, high)),), shown = result.ranges.items(), []
    for branch, _, rows in lines:
        poles = [branch.values[free][k] for k, end in zip((0, -1), branch.ends) if end == "infinity"]
        is_clear = (np.abs(branch.values[free][:, None] - poles) >= _BESIDE_A_POLE * (high - low)).all(axis=1)
        is_clear[[point.row for point in result.points if point.branch is branch]] = True
        shown.append(rows[:, is_clear].ravel())
    return np.concatenate(shown)


def _stretches(result: Result, view: View, line: _Line, frame: Frame) -> Iterator[tuple[bool, Array]]:
    turns = [turn_of(result.model, view.x), turn_of(result.model, view.y)]
    corners = [point.row for point in result.points if point.branch is line.branch and point.type == "BC"]
    for stable, part in stability_runs(line.branch):
        for row in line.rows[:, part] if stable or not view.stable_only else ():
            points = np.column_stack(broken([line.x[part], row], turns))
            yield stable, smooth(points, [] if any(turns) else [k - part.start for k in corners], frame)


def _floor(drawn: list[Array], frame: Frame) -> float:
    """The least height that any line keeps over a stretch that can be seen."""
    floors = []
    for points in drawn:
        widths = np.nan_to_num(np.abs(np.diff(frame.to_unit(points)[:, 0])))
        tops = np.minimum(points[:-1, 1], points[1:, 1])
        order = [k for k in np.argsort(tops).tolist() if tops[k] > 0]
        floors += tops[order][np.cumsum(widths[order]) > _PLUNGE][:1].tolist()
    return min(floors, default=0.0)


def _draw_plunges(ax: Axes, result: Result, view: View, lines: list[_Line], colours: dict[Any, Any]) -> None:
    """A branch that ends at zero goes on to the foot of a logarithmic axis. That does not widen the limits."""
    for branch, x, rows in (line for line in lines if len(line.rows) == 1 and len(line.x) > 1):
        for end, inner, reason in ((0, 1, branch.ends[0]), (-1, -2, branch.ends[1])):
            is_stable = bool(branch.stable[inner])
            if (
                reason == "bound"
                and np.isnan(rows[0, end])
                and rows[0, inner] > 0
                and (is_stable or not view.stable_only)
            ):
                look: dict[str, Any] = (
                    {"linewidth": view.width} if is_stable else {"linewidth": 0.7 * view.width, "ls": "--"}
                )
                ys = rows[0, inner], min(rows[0, inner], ax.dataLim.y0) * _DEEPEST_TROUGH
                ax.add_artist(Line2D(x[[inner, end]], ys, color=colours[family_of(result, branch)], **look))


def draw_branches(ax: Axes, result: Result, view: View) -> list[Artist]:
    """Draw the branches, set the axes' labels and the data's limits, and return the keys for a legend."""
    ax.set(xlabel=axis_label(view.x, result.model.symbols), ylabel=axis_label(view.y, result.model.symbols))
    if not result.branches:  # the work was stopped before any was found
        return []
    lines, tag, before = _lines(result, view), own_tag(ax), ax.dataLim.frozen()
    families = sorted({family_of(result, line.branch) for line in lines if np.isfinite(line.rows).any()})
    longer = [family for family in families if family[0] > 1]
    colours = colours_of(families) if view.color is None else dict.fromkeys(families, view.color)
    extent = _extent(result, view, lines)
    frame = Frame([np.concatenate([line.x for line in lines]), extent], (view.logx, view.logy))
    dashed = [np.asarray(line.get_xydata()) for line in own_lines(ax) if line.get_linestyle() == "--"]
    styles, drawn, steady = set(), list[Array](), list[Array]()
    for line in lines:
        thin = 0.55 if len(line.rows) > 2 else 1  # the many points of long cycles would swamp the figure
        solid = {"linestyle": "-", "linewidth": view.width * thin**0.5, "zorder": 3}
        broken_up = {"linestyle": "--", "linewidth": 0.7 * view.width * thin, "alpha": thin**0.5, "zorder": 2}
        for stable, points in _stretches(result, view, line, frame):
            drawn.append(points)
            if not stable:
                dashed.append(points := beside(points, dashed, frame))
                steady += [points] if len(line.rows) == 1 else []
            elif len(line.rows) > 1:  # a trough near zero would make the unstable branch there look stable
                points = beside(points, steady, frame, _OVERDRAWN)
            if np.isfinite(points).all(axis=1).any():
                look: dict[str, Any] = solid if stable else broken_up
                ax.plot(*points.T, color=colours[family_of(result, line.branch)], label=tag, **look)
                styles.add(stable)
    floor = _floor(drawn, frame) if view.logy else 0
    if floor and floor < (deepest := _DEEPEST_TROUGH * np.nanmax(extent)):
        tops = [np.column_stack((line.x, np.fmax.reduce(line.rows))) for line in lines]
        floor = max(floor, min(deepest, _floor(tops, frame)))
    extent = extent[extent >= floor] if floor else extent
    if (floor or any("infinity" in branch.ends for branch in result.branches)) and np.isfinite(extent).any():
        least = min(floor or np.nanmin(extent), before.y0 if before.y0 > 0 or not floor else np.inf)
        ax.dataLim.intervaly = least, max(np.nanmax(extent), before.y1)
    if view.logy and ax.dataLim.y0 > 0:
        _draw_plunges(ax, result, view, lines, colours)
    kinds = ((True, "stable", "-"), (False, "unstable", "--"))
    keys: list[Artist] = [line_key(name, INK, style) for flag, name, style in kinds if flag in styles]
    if view.label is not None and families:
        return [*keys, line_key(str(view.label).replace("$", r"\$"), colours[families[0]])]
    has_two = result.model.kind == "ode" and not view.once_a_period and any(len(line.rows) == 2 for line in lines)
    named = families if result.model.forcing_period else longer
    return keys + [line_key(name + (" (max, min)" if has_two else ""), colours[period, name]) for period, name in named]
