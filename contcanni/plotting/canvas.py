"""What all figures share: colours, markers, new axes, legends and saving."""

from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from ..errors import InputError, shorten
from ..files import PathLike, as_path, replacing
from ..stationary.point_types import POINT_TYPES

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#1A1A1A",
)
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
_PALETTE = dict(zip(("blue", "vermilion", "green", "purple", "orange"), COLOURS))
TYPE_COLOURS = {code: _PALETTE[kind.colour] for code, kind in POINT_TYPES.items() if kind.colour}
FORMATS = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}  # no dates, so that files repeat exactly


def marker_style(kind: str) -> dict[str, Any]:
    filled = kind in TYPE_COLOURS
    colours = {"markerfacecolor": TYPE_COLOURS.get(kind, "white"), "markeredgecolor": "white" if filled else INK}
    return {
        "marker": POINT_TYPES[kind].marker,
        "markersize": 7 if filled else 6,
        "markeredgewidth": 0.7 if filled else 1.1,
        "linestyle": "none",
        **colours,
    }


def marker_key(kind: str) -> Line2D:
    return Line2D([], [], label=f"{kind}: {POINT_TYPES[kind].name}", **marker_style(kind))


def line_key(label: str, colour: str = INK, style: Any = "-") -> Line2D:
    return Line2D([], [], label=legend_text(label), color=colour, linestyle=style)


def legend_text(label: str) -> str:
    """Matplotlib leaves out a label that starts with an underscore."""
    return " " * label.startswith("_") + label


def check_format(path: PathLike) -> str:
    extension = as_path(path).suffix.lower()
    if extension not in FORMATS:
        raise InputError(f"{path}: the name of a figure must end in {', '.join(FORMATS)}")
    return extension


def new_figure(path: PathLike | None, size: tuple[float, float] = (7.6, 4.2)) -> Figure:
    """One that pyplot can show, unless it only goes to a file."""
    if path is not None:
        check_format(path)
        return Figure(figsize=size, layout="constrained")
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def axes_for(ax: Axes | None, path: PathLike | None) -> Axes:
    if ax is None:
        ax = new_figure(path).add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {shorten(ax)}; to write a file, give path")
    return ax


def set_log_axes(ax: Axes, logx: bool, logy: bool) -> None:
    for wanted, axis, scale, top, name in (
        (logx, ax.xaxis, ax.set_xscale, ax.dataLim.x1, "horizontal"),
        (logy, ax.yaxis, ax.set_yscale, ax.dataLim.y1, "vertical"),
    ):
        if wanted and not top > 0:
            raise InputError(f"the {name} axis cannot be logarithmic, because none of its values is positive")
        if wanted:
            scale("log", nonpositive="mask")
            axis.set_major_locator(LogLocator(numticks=max(5, min(axis.get_tick_space(), 9))))  # on narrow panels too


def add_legend(ax: Axes, keys: Sequence[Artist], outside: bool) -> None:
    if keys:
        place: dict[str, Any] = (
            {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False} if outside else {"loc": "best"}
        )
        ax.legend(handles=keys, fontsize="small", **place)


def save(ax: Axes, path: PathLike | None) -> Axes:
    if path is not None:
        extension, figure = check_format(path), ax.figure.figure
        settings: Any = {"svg.hashsalt": "contcanni", "pdf.fonttype": 42}
        with replacing(path) as temporary, matplotlib.rc_context(settings):
            figure.savefig(temporary, format=extension[1:], dpi=200, metadata=FORMATS[extension])
    return ax
