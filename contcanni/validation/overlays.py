"""Analytic thresholds drawn over computed diagrams."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array
from ..formulas.agreement import relative
from ..plotting.attractors import draw_exponents, draw_samples
from ..plotting.canvas import BLUE, COLOURS, GREEN, INK, ORANGE, PURPLE, legend_text, line_key
from ..plotting.legends import add_legend
from ..plotting.names import name_axes
from ..plotting.result import draw_result, quantity
from ..results.attractors import OrbitDiagram
from ..results.result import Result
from ..tolerances import ROUNDING
from .second_engine import pycont_branch_points, pycont_curves, pycont_points
from .verdicts import PRECISION

_LINES = ((ORANGE, ":"), (PURPLE, "-."), (GREEN, (0, (6, 2, 1, 2, 1, 2))), (BLUE, (0, (1, 3))))
_RING: dict[str, Any] = {"marker": "o", "linestyle": "none", "markersize": 12, "markerfacecolor": "none", "color": INK}
_RING |= {"markeredgewidth": 0.9, "zorder": 5, "clip_on": False, "in_layout": False}


def panels(figure: Figure, rows: int = 1, columns: int = 1, height: float = 3.8, **options: Any) -> list[Axes]:
    figure.set_size_inches(8.6, height)
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def threshold_keys(labels: Iterable[str]) -> list[Artist]:
    return [line_key(label.replace("$", r"\$"), *look) for label, look in zip(labels, cycle(_LINES))]


def draw_thresholds(where: Figure | Axes, result: Result, thresholds: Mapping[str, float], **options: Any) -> Axes:
    """A one-parameter diagram with a vertical line at each stated value, and a ring on each point of PyCont's."""
    ax = panels(where)[0] if isinstance(where, Figure) else where
    for value, (colour, style) in zip(thresholds.values(), cycle(_LINES)):
        ax.axvline(value, color=colour, linestyle=style, linewidth=1.3, zorder=1)
    keys = threshold_keys(thresholds)
    draw_result(result, ax, keys + _ring_points(ax, result, options.get("y")), outside=True, **options)
    return name_axes(ax, result.model)


def draw_pair(figure: Figure, results: tuple[Result, Result], **options: Any) -> None:
    """Two diagrams side by side, with one legend for both."""
    keys: dict[str, Artist] = {}
    for ax, result in zip(panels(figure, 1, 2, 3.6), results):
        legend = draw_thresholds(ax, result, {}, **options).get_legend()
        assert legend is not None
        keys |= {text.get_text(): key for text, key in zip(legend.texts, legend.legend_handles) if key}
        legend.remove()
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys), fontsize="small", frameon=False)


def _ring_points(ax: Axes, result: Result, y: str | None) -> list[Artist]:
    points, free, height = pycont_points(result), next(iter(result.ranges)), quantity(result, y)
    if not points:
        return []
    heights = [result.model.evaluate(height, {**point.parameters, **point.state}) for point in points]
    return [*ax.plot([point.parameters[free] for point in points], heights, label="found by PyCont", **_RING)]


def draw_pycont(ax: Axes, plane: Result) -> list[Artist]:
    """PyCont's curves as black dots over ours, and rings where it finds a branch point."""
    (x, y), keys = plane.ranges, dict[str, Artist]()
    for branch in pycont_curves(plane):
        look: dict[str, Any] = {"color": INK, "linestyle": (0, (1, 1.6)), "linewidth": 1.3, "zorder": 4}
        (keys["curve"],) = ax.plot(branch.values[x], branch.values[y], label="PyCont's curve", **look)
    if places := pycont_branch_points(plane):
        columns = ([place[name] for place in places] for name in (x, y))
        (keys["points"],) = ax.plot(*columns, label="PyCont's branch points", **_RING)
    return list(keys.values())


def draw_formulas(
    where: Figure | Axes, result: Result, curves: Mapping[str, tuple[Array, Array]], **options: Any
) -> Axes:
    """A two-parameter diagram with each analytic curve as a row of marks, and with what PyCont finds."""
    ax = panels(where)[0] if isinstance(where, Figure) else where
    keys: list[Artist] = []
    for (label, (x, y)), marker in zip(curves.items(), "x+sD"):
        look: dict[str, Any] = {"color": INK, "markerfacecolor": "none", "markersize": 6, "markeredgewidth": 0.8}
        keys += ax.plot(x, y, marker, label=label, markevery=0.07, zorder=4, **look)
    draw_result(result, ax, keys + draw_pycont(ax, result), outside=True, **options)
    return name_axes(ax, result.model)


def threshold_lines(result: Result, formulas: Mapping[str, str], names: Mapping[str, str]) -> dict[str, float]:
    """For `draw_thresholds`: the value of the formula for each type of point that the result has."""
    return {names[p.type]: result.model.evaluate(formulas[p.type]) for p in result.points if p.type in names}


def curve_marks(
    result: Result, formulas: Mapping[str, str], names: Mapping[str, str], count: int
) -> dict[str, tuple[Array, Array]]:
    """For `draw_formulas`: each type's formula, over the stretch of the second parameter that its curve spans."""
    second, marks = list(result.ranges)[1], {}
    for branch in result.branches:
        kind, y = str(branch.type), np.linspace(branch.values[second].min(), branch.values[second].max(), count)
        marks[names[kind]] = np.broadcast_to(result.model.evaluate(formulas[kind], {second: y}), count), y
    return marks


def draw_attractors(figure: Figure, orbits: OrbitDiagram, **options: Any) -> list[Axes]:
    top, bottom = panels(figure, 2, height=5.4, sharex=True, height_ratios=(3, 1))
    draw_exponents(bottom, orbits)
    draw_samples(top, orbits, own_figure=True, **options)
    return [name_axes(top, orbits.model), name_axes(bottom, orbits.model)]


def draw_agreement(figure: Figure, pairs: Mapping[str, Sequence[tuple[float, float]]]) -> None:
    """Formulas against computed values, and their relative differences."""
    left, right = panels(figure, 1, 2, 3.5)
    everything = np.concatenate([np.ravel(group) for group in pairs.values()])
    for (label, group), colour, marker in zip(pairs.items(), cycle(COLOURS), cycle("os^Dv<>")):
        stated, computed = np.transpose(group)
        look: dict[str, Any] = {"color": colour, "markerfacecolor": "none", "markersize": 5}
        look["label"] = legend_text(label.replace("$", r"\$"))
        left.plot(computed, stated, marker, **look)
        differences = relative(stated - computed, np.maximum(np.abs(stated), np.abs(computed)))
        right.plot(computed, np.clip(differences, ROUNDING / 1000, 2), marker, **look)
    ends = np.nanmin(everything), np.nanmax(everything)
    left.plot(ends, ends, color="0.6", linewidth=0.8, zorder=0)
    right.axhline(PRECISION, color="0.4", linestyle=":", label="limit of “confirmed”")
    scale = "log" if ends[0] > 0 and ends[1] > 30 * ends[0] else "linear"
    left.set(xlabel="computed by continuation", ylabel="the formula's value", xscale=scale, yscale=scale)
    right.set(xlabel="computed by continuation", xscale=scale)
    right.set(ylabel="relative difference", yscale="log", ylim=(ROUNDING / 3000, 5))
    add_legend(right, right.get_legend_handles_labels()[0], outside=True)
