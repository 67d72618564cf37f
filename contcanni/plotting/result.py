"""The figure of a Result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..errors import InputError, shorten, unknown
from ..files import PathLike
from ..results.branch import SpecialPoint
from ..results.result import Result
from ..tolerances import SAME_PLACE
from .branches import View, draw_branches
from .canvas import (
    COLOURS,
    as_colour,
    axes_for,
    figure_call,
    marker_key,
    marker_style,
    own_lines,
    save,
    set_log_axes,
)
from .labels import place_labels
from .legends import add_legend
from .names import name_axes
from .plane import draw_plane
from .quantities import across, default_quantity, heights, spelling
from .regions import Shading
from .selection import borders_stable, label_texts, selected

_SHORT = 12  # points


def quantity(result: Result, y: str | None) -> str:
    if y is None:
        return default_quantity(result) if len(result.ranges) == 1 else list(result.ranges)[1]
    return spelling(result.model, y)


def _frame(ax: Axes, result: Result, view: View, before: list[tuple[float, float]]) -> None:
    """Show the ranges that were asked for, and all that earlier results showed."""
    set_log_axes(ax, view.logx, view.logy)
    if before:
        ax.set_autoscale_on(True)
    ax.margins(x=0)
    ax.autoscale_view()
    if view.logy and ax.dataLim.y0 > 0:  # Matplotlib would go by the least positive value of all
        room = (ax.dataLim.y1 / ax.dataLim.y0) ** 0.05 * 1.01
        ax.set_ylim(ax.dataLim.y0 / room, ax.dataLim.y1 * room)
    for name, is_log, limit in ((view.x, view.logx, ax.set_xlim), (view.y, view.logy, ax.set_ylim)):
        if ends := result.ranges.get(name):
            limit(None if is_log and ends[0] <= 0 else ends[0], ends[1])
    for name, (low, high), now, is_log in zip("xy", before, (ax.get_xlim(), ax.get_ylim()), (view.logx, view.logy)):
        ax.set(**{f"{name}lim": (now[0] if is_log and low <= 0 else min(low, now[0]), max(high, now[1]))})


def _place(result: Result, point: SpecialPoint, view: View) -> tuple[float, Any]:
    """A connection lies a little beyond the last row of its branch."""
    at_point = {name: np.full(len(point.branch), value) for name, value in point.parameters.items()}
    x = across(result, replace(point.branch, values={**point.branch.values, **at_point}), view.x)
    ys = heights(result, point.branch, view.y, view.once_a_period)[:, point.row]
    return (np.nan, ys[:0]) if x is None else (float(x[point.row]), ys)


def _lift_short_stretches(ax: Axes) -> None:
    """A stable stretch that is no longer than the markers at its ends is drawn over them."""
    for line in (line for line in own_lines(ax) if line.get_linestyle() == "-"):
        pixels = ax.transData.transform(line.get_xydata())
        pixels = pixels[np.isfinite(pixels).all(axis=1)]
        if len(pixels) and np.ptp(pixels, axis=0).max() < _SHORT * ax.figure.figure.dpi / 72:
            line.set(zorder=5.5, path_effects=[withStroke(linewidth=line.get_linewidth() + 1, foreground="white")])


def annotate(
    ax: Axes, result: Result, view: View, keys: list[Artist], labels: Mapping[str, str], legend: bool, outside: bool
) -> None:
    """Add the points, the legend and last the labels, which need the final layout."""
    texts, spots, shown, taken = [], [], [], {text.get_text() for text in ax.texts}
    for point in sorted(result.points, key=lambda point: (not borders_stable(point), point.data.get("period", 0))):
        (x, ys), (bottom, top) = _place(result, point, view), sorted(ax.get_ylim())
        slack = SAME_PLACE * (top - bottom) * (ax.get_yscale() != "log")
        if view.logy and "direction" in point.data and ys.size and ys.max() < bottom:
            ys = np.array([bottom])  # an invasion is at zero, and the invader's branch comes up from there
        ys = ys[(ys >= bottom - slack) & (ys <= top + slack)]
        left, right = sorted(ax.get_xlim())
        is_in_view = abs(x - (left + right) / 2) <= (1 / 2 + SAME_PLACE) * (right - left)
        if len(ys) and is_in_view and (x > 0 or not view.logx):
            style: dict[str, Any] = marker_style(point.type)
            is_minor = len(ys) > 2 or (point.label not in labels and not borders_stable(point) and bool(labels))
            style |= {"markersize": 4.5, "markeredgewidth": 0.4} if is_minor else {}
            ys = ys[[ys.argmax()]] if len(ys) > 2 else ys
            ax.plot([x] * len(ys), ys, zorder=5, clip_on=False, in_layout=False, scalex=False, scaley=False, **style)
            text = labels.get(point.label)
            while text and text in taken:  # by another result's point
                text += "′"
            texts += [(text, x, ys.max())] if text else []
            spots += [(x, value) for value in ys]
            shown.append(point.type)
    name_axes(ax, result.model)
    if legend:
        add_legend(ax, [*keys, *map(marker_key, dict.fromkeys(shown))], outside)
    if len(result.ranges) == 1 and spots:
        _lift_short_stretches(ax)
    if texts:
        place_labels(ax, texts, np.array(spots), view.color)


def _region_names(result: Result, regions: Any) -> dict[str, str]:
    known = result.regions.names if result.regions else ()
    if not isinstance(regions, Mapping | bool) and regions not in ("legend", "inside"):
        raise InputError(f'regions must be "legend", "inside", False or new names for some, not {shorten(regions)}')
    for name in regions if isinstance(regions, Mapping) else ():
        if name not in known:
            raise InputError(f"regions: {unknown('region', name, known)}")
    return {name: str(text) for name, text in regions.items()} if isinstance(regions, Mapping) else {}


def draw_result(
    result: Result,
    ax: Axes,
    extra_keys: list[Artist],
    outside: bool,
    x: str | None = None,
    y: str | None = None,
    logx: bool = False,
    logy: bool = False,
    branches: Any = None,
    points: Any = True,
    labels: Any = True,
    stable_only: bool = False,
    regions: Any = "legend",
    legend: bool = True,
    color: Any = None,
    label: str | None = None,
) -> None:
    earlier = len({line.get_label() for line in own_lines(ax)})
    before = [ax.get_xlim(), ax.get_ylim()] if earlier else []
    if color is None and (earlier or label is not None):  # black is the key for stability
        used = {line.get_color() for line in own_lines(ax) if isinstance(line.get_color(), str)}
        color = next((colour for colour in COLOURS if colour not in used), COLOURS[earlier % len(COLOURS)])
    logx, logy = logx or ax.get_xscale() == "log", logy or ax.get_yscale() == "log"
    horizontal = spelling(result.model, x or next(iter(result.ranges)))
    view = View(horizontal, quantity(result, y), logx, logy, as_colour(color), label, stable_only=bool(stable_only))
    shown = selected(result, branches, points, view.stable_only)
    shading = Shading(ax, shown if regions else replace(shown, regions=None), view, _region_names(result, regions))
    keys = (
        draw_branches(ax, shown, view) if len(result.ranges) == 1 else draw_plane(ax, shown, view, bool(shading.keys))
    )
    _frame(ax, shown, view, before)
    texts = label_texts(result, shown.points, labels)
    if regions == "inside" or isinstance(regions, Mapping):
        kinds = map(marker_key, dict.fromkeys(point.type for point in shown.points))
        add_legend(name_axes(ax, result.model), [*keys, *extra_keys, *kinds] if legend else [], outside)  # for its room
        shading.write_inside()
    annotate(ax, shown, view, [*keys, *shading.keys.values(), *extra_keys], texts, legend, outside)


@figure_call(also=draw_result)
def plot_result(
    result: Result, ax: Axes | None = None, *, path: PathLike | None = None, dpi: float | None = None, **options: Any
) -> Axes:
    for key in ("x", "y"):  # a wrong name must not leave an empty figure behind
        try:
            quantity(result, options.get(key))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    shown = selected(result, options.get("branches"), options.get("points", True), bool(options.get("stable_only")))
    label_texts(result, shown.points, options.get("labels", True))
    _region_names(result, options.get("regions", "legend"))
    axes = axes_for(ax, path)
    draw_result(result, axes, [], ax is None, **options)
    if result.settings.get("unfinished"):
        axes.set_title("unfinished: the work was stopped", loc="right", fontsize="small")
    return save(axes, path, dpi)
