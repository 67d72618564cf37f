"""What all figures share: colours, markers, new axes, legends and saving."""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from ..calls import public
from ..errors import InputError, shorten
from ..files import PathLike, as_path, replacing
from ..model.inputs import as_count, as_number
from ..progress import in_notebook
from ..stationary.point_types import POINT_TYPES

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK = "#1A1A1A"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
PERIOD_COLOURS = {2: BLUE, 3: GREEN, 4: VERMILION, 5: ORANGE, 6: SKY, 7: "#8C6D31", 8: PURPLE}
_PALETTE = dict(zip(("blue", "vermilion", "green", "purple", "orange"), COLOURS))
TYPE_COLOURS = {code: _PALETTE[kind.colour] for code, kind in POINT_TYPES.items() if kind.colour}
_SIZE, _DPI, _RESOLUTIONS = (7.6, 4.2), 200, (10, 2400)
_TAG = "_result "
_WANTED_SIZE: ContextVar[tuple[float, float] | None] = ContextVar("size", default=None)
_INCHES = (1, 50)
FORMATS = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}  # no dates, so that files repeat exactly


def marker_style(kind: str) -> dict[str, Any]:
    filled = kind in TYPE_COLOURS
    colours = {"markerfacecolor": TYPE_COLOURS.get(kind, "white"), "markeredgecolor": "white" if filled else INK}
    size, edge = (7, 0.7) if filled else (6, 1.1)
    return {
        "marker": POINT_TYPES[kind].marker,
        "markersize": size,
        "markeredgewidth": edge,
        "linestyle": "none",
        **colours,
    }


def marker_key(kind: str) -> Line2D:
    return Line2D([], [], label=f"{kind}: {POINT_TYPES[kind].name}", **marker_style(kind))


def line_key(label: str, colour: str = INK, style: Any = "-") -> Line2D:
    return Line2D([], [], label=legend_text(label), color=colour, linestyle=style)


def legend_text(label: str) -> str:
    """Matplotlib leaves out a label that starts with an underscore."""
    return (" " if label.startswith("_") else "") + label


def check_format(path: PathLike) -> str:
    extension = as_path(path).suffix.lower()
    if extension not in FORMATS:
        raise InputError(f"{path}: the name of a figure must end in {', '.join(FORMATS)}")
    return extension


def figure_call(also: Callable[..., Any] | None = None) -> Callable[[Callable[..., Axes]], Callable[..., Axes]]:
    """For the function behind a `plot` method. It takes its own keywords, and the optional ones of `also`."""

    def decorate(draw: Callable[..., Axes]) -> Callable[..., Axes]:
        found = [inspect.signature(call).parameters.values() for call in filter(None, (draw, also))]
        known = [one.name for parameters in found for one in parameters if one.default is not one.empty]
        known.append("size")

        @public
        @functools.wraps(draw)
        def checked(*arguments: Any, **options: Any) -> Axes:
            if stray := [name for name in options if name not in known]:
                raise InputError(f"this figure has no option {stray[0]}; it takes {', '.join(known)}")
            if options.get("dpi") is not None:
                options["dpi"] = as_count(options["dpi"], "dpi", *_RESOLUTIONS)
            as_colour(options.get("color"))
            token = _WANTED_SIZE.set(_as_size(options.pop("size", None)))
            try:
                return draw(*arguments, **options)
            finally:
                _WANTED_SIZE.reset(token)

        return checked

    return decorate


def _as_size(size: Any) -> tuple[float, float] | None:
    if size is None:
        return None
    sides = [as_number(side, "a side of the figure") for side in size] if isinstance(size, list | tuple) else []
    if len(sides) != 2 or not all(_INCHES[0] <= side <= _INCHES[1] for side in sides):
        raise InputError(
            f"size must be a width and a height of {_INCHES[0]} to {_INCHES[1]} inches, not {shorten(size)}"
        )
    return sides[0], sides[1]


def as_colour(colour: Any) -> Any:
    if colour is not None and not is_color_like(colour):
        raise InputError(f"color must be one that Matplotlib knows, such as 'red' or '#0072B2', not {shorten(colour)}")
    return colour


def own_lines(ax: Axes) -> list[Line2D]:
    """Those of the results that have been drawn on these axes."""
    return [line for line in ax.lines if str(line.get_label()).startswith(_TAG)]


def own_tag(ax: Axes) -> str:
    """The label for the lines of one more result. Legends leave it out."""
    return f"{_TAG}{len({line.get_label() for line in own_lines(ax)})}"


def new_figure(path: PathLike | None, size: tuple[float, float] = _SIZE) -> Figure:
    """One that pyplot can show, unless it only goes to a file and no notebook would show it."""
    size = _WANTED_SIZE.get() or size
    if path is not None:
        check_format(path)
    if path is not None and not in_notebook():
        return Figure(figsize=size, layout="constrained")
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def axes_for(ax: Axes | None, path: PathLike | None, size: tuple[float, float] = _SIZE) -> Axes:
    if ax is None:
        ax = new_figure(path, size).add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {shorten(ax)}; to write a file, give path")
    elif _WANTED_SIZE.get() and ax.figure.figure.get_size_inches().tolist() != list(_WANTED_SIZE.get() or ()):
        raise InputError("size is that of a new figure; these axes have theirs already")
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


def save(ax: Axes, path: PathLike | None, dpi: float | None = None) -> Axes:
    if dpi is not None and path is None:
        ax.figure.figure.set_dpi(dpi)
    if path is not None:
        extension, figure = check_format(path), ax.figure.figure
        settings: Any = {"svg.hashsalt": "contcanni", "pdf.fonttype": 42}
        with replacing(path) as temporary, matplotlib.rc_context(settings):
            figure.savefig(temporary, format=extension[1:], dpi=dpi or _DPI, metadata=FORMATS[extension])
    return ax
