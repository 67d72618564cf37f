"""Elasticities as bars."""

import math

from matplotlib.axes import Axes

from ..files import PathLike
from ..results.sensitivity import Sensitivity
from .canvas import BLUE, INK, VERMILION, axes_for, figure_call, save
from .names import axis_label

_MOST_BARS = 20
_ROOM = 0.5  # inches, for the number beside a bar


@figure_call()
def plot_sensitivity(
    found: Sensitivity, ax: Axes | None = None, *, path: PathLike | None = None, dpi: float | None = None
) -> Axes:
    table, what = (found.elasticities, "elasticity") if found.value else (found.derivatives, "derivative")
    names = [name for name in table if math.isfinite(table[name])]
    values, derived = [table[name] for name in names[:_MOST_BARS]], found.model.structure.derived
    ax, symbols = axes_for(ax, path), found.model.symbols
    bars = ax.barh(range(len(values)), values, color=[BLUE if value > 0 else VERMILION for value in values])
    ax.bar_label(
        bars, [f"{value:+.3g}".replace("-", "−") if value else "0" for value in values], padding=3, fontsize="small"
    )
    labels = [axis_label(name, symbols) + (" (derived)" if name in derived else "") for name in names[:_MOST_BARS]]
    ax.set_yticks(range(len(values)), labels)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.invert_yaxis()
    ax.use_sticky_edges = False
    ax.margins(x=_ROOM / max(ax.bbox.width / ax.figure.figure.dpi - 2 * _ROOM, _ROOM), y=0.02)
    more = f"; the largest {_MOST_BARS} of {len(names)}" if len(names) > _MOST_BARS else ""
    whose = f"{found.label}, at " if found.label else ""
    ax.set_xlabel(f"{what} of {whose}{axis_label(found.free, symbols)} = {found.value:.6g}{more}")
    return save(ax, path, dpi)
