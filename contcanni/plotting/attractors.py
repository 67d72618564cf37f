"""Orbit diagrams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..errors import InputError
from ..files import PathLike
from ..results.attractors import OrbitDiagram
from .branches import View, draw_branches
from .canvas import INK, axes_for, figure_call, legend_text, new_figure, save, set_log_axes
from .legends import add_legend
from .names import axis_label, name_axes
from .result import annotate
from .selection import label_texts

_GREY = "#8C8C8C"


@figure_call()
def plot_attractors(
    orbits: OrbitDiagram,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    y: str | None = None,
    logx: bool = False,
    logy: bool = False,
    color: Any = None,
    label: str | None = None,
    path: PathLike | None = None,
    dpi: float | None = None,
) -> Axes:
    own_figure, panels = ax is None, np.ravel(np.array(ax, dtype=object)).tolist()
    if own_figure:
        panels = list(new_figure(path, (7.6, 5.4)).subplots(2, sharex=True, height_ratios=(3, 1)))
        for panel in panels:
            panel.spines[["top", "right"]].set_visible(False)
    if len(panels) not in (1, 2):
        raise InputError("ax must be Matplotlib axes, or a pair of them for the attractors and the exponent")
    above, *below = (axes_for(panel, path) for panel in panels)
    for panel in below:
        draw_exponents(panel, orbits)
    draw_samples(above, orbits, own_figure, y, logx, logy, color, label)
    return save(above, path, dpi)


def draw_exponents(ax: Axes, orbits: OrbitDiagram) -> None:
    ax.axhline(0, color=_GREY, linewidth=0.6)
    ax.plot(orbits.values, orbits.lyapunov, color=INK, linewidth=0.9)
    known = orbits.lyapunov[np.isfinite(orbits.lyapunov)]
    floor = 3 * min(float(np.percentile(known, 30)), -abs(known.max())) if known.size else 0
    if known.size and known.min() < floor < 0 < known.max() - 0.01:
        ax.set_ylim(floor, known.max() - 0.1 * floor)  # superstable values plunge without end, and would hide the chaos
    ax.set(xlabel=axis_label(orbits.free, orbits.model.symbols), ylabel="Lyapunov\nexponent")
    name_axes(ax, orbits.model)


def draw_samples(
    ax: Axes,
    orbits: OrbitDiagram,
    own_figure: bool,
    y: str | None = None,
    logx: bool = False,
    logy: bool = False,
    color: Any = None,
    label: str | None = None,
) -> None:
    model, x = orbits.model, orbits.values
    y = model.states[0] if y is None else y
    has_extremes = model.kind == "ode" and not model.forcing_period
    if has_extremes and model.parse(y) not in model.states:
        raise InputError("an orbit diagram of a flow holds the extremes of each state, so y must be one state")
    shape = next(iter(orbits.samples.values())).shape
    samples = np.broadcast_to(model.evaluate(y, {orbits.free: x[:, None], **orbits.samples}), shape)
    size = 1.0 if model.kind == "map" else 4.0 if has_extremes else 2.5
    colour, across = _GREY if color is None else color, np.repeat(x, samples.shape[1])
    ax.plot(across, samples.ravel(), ".", color=colour, markersize=size, markeredgewidth=0, rasterized=True, zorder=1)
    set_log_axes(ax, logx, logy)
    limits = ax.get_ylim()
    name = "attractor" + (" (max, min)" if has_extremes else (", once a period" if model.kind == "ode" else ""))
    keys: list[Artist] = [Line2D([], [], marker=".", linestyle="none", color=colour, label=legend_text(label or name))]
    view = View(orbits.free, y, logx, logy, width=1.2, once_a_period=not has_extremes)
    keys += draw_branches(ax, orbits.branches, view) if orbits.branches else []
    ax.set_xlim(None if logx and x[0] <= 0 else x[0], x[-1])
    ax.set(
        xlabel="" if own_figure else axis_label(orbits.free, orbits.model.symbols),
        ylabel=axis_label(y, orbits.model.symbols),
    )
    if np.isfinite(samples).any():
        ax.set_ylim(limits)
    if orbits.branches:
        annotate(
            ax,
            orbits.branches,
            view,
            keys,
            label_texts(orbits.branches, orbits.branches.points, True),
            True,
            own_figure,
        )
    else:
        add_legend(name_axes(ax, model), keys, own_figure)
