"""The periods or the Lyapunov exponents of a map over two parameters."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, TwoSlopeNorm
from matplotlib.patches import Patch

from ..errors import InputError, unknown
from ..files import PathLike
from ..results.chart import Chart
from .canvas import INK, PERIOD_COLOURS, axes_for, figure_call, new_figure, save
from .legends import add_legend
from .names import axis_label, name_axes

_LONGER = f"period over {max(PERIOD_COLOURS)}"
_COLOURS = {"extinction": "#B8B8B8", "fixed point": "#CFE8F7"}
_COLOURS |= {f"{period}-cycle": colour for period, colour in sorted(PERIOD_COLOURS.items())}
_COLOURS |= {_LONGER: "#5B2C83", "invariant curve": "#FFF3B0", "chaos": INK, "escapes": "white", "undecided": "#7F7F7F"}
_PANELS = ("period", "lyapunov")
_FLOOR = 20  # per cent of the negative exponents lie below the scale, since superstable ones plunge without end


@figure_call()
def plot_chart(
    chart: Chart,
    ax: Axes | None = None,
    *,
    show: str | None = None,
    path: PathLike | None = None,
    dpi: float | None = None,
) -> Axes:
    if show not in (None, *_PANELS):
        raise InputError(unknown("panel", show, _PANELS))
    panels = {show or _PANELS[0]: axes_for(ax, path, (5.6, 4.2))} if show or ax is not None else {}
    panels = panels or dict(zip(_PANELS, new_figure(path, (7.6, 4.0)).subplots(1, 2)))
    for name, axes in panels.items():
        first, second = (axis_label(free, chart.model.symbols) for free in chart.values)
        axes.set(xlabel=first, ylabel=second)
        name_axes(axes, chart.model)
        (_draw_periods if name == "period" else _draw_exponents)(axes, chart)
    return save(next(iter(panels.values())), path, dpi)


def _draw_periods(ax: Axes, chart: Chart) -> None:
    names = np.array([[name if name in _COLOURS else _LONGER for name in row] for row in chart.classes])
    shown = [name for name in _COLOURS if (names == name).any()]
    cells, colours = np.argmax([names == name for name in shown], axis=0), [_COLOURS[name] for name in shown]
    ax.pcolormesh(*chart.values.values(), cells, cmap=ListedColormap(colours), vmin=0, vmax=len(shown), rasterized=True)
    add_legend(ax, [Patch(facecolor=_COLOURS[k], edgecolor="0.5", linewidth=0.5, label=k) for k in shown], False)


def _draw_exponents(ax: Axes, chart: Chart) -> None:
    known = chart.lyapunov[np.isfinite(chart.lyapunov)]
    low = float(np.percentile(known[known < 0], _FLOOR)) if (known < 0).any() else -1.0
    norm = TwoSlopeNorm(0, low, max(known.max(initial=0), -low / 10))
    mesh = ax.pcolormesh(*chart.values.values(), chart.lyapunov, cmap="RdBu_r", norm=norm, rasterized=True)
    ax.set_facecolor("0.75")  # where orbits escape
    ax.figure.colorbar(mesh, ax=ax, label="largest Lyapunov exponent", extend="min").ax.set_yscale("linear")
