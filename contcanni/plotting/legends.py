"""Legends that cover no data: beside wide axes of our own, in a free corner, or else below the axes."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, ScaledTranslation

from .labels import ink_of

_WIDE = 6  # inches; a narrower figure has no room for a legend at its side
_CORNERS: Any = (
    "upper right",
    "upper left",
    "lower right",
    "lower left",
    "center right",
    "center left",
    "upper center",
)
_CLEAR, _TO_SPARE = 3, 1.1  # points around a legend; and a factor, since the axes may yet shrink as panels are added
# Its columns, the size of its letters and the length of its lines, in the order in which they are tried.
_FORMS = (
    (4, "small", 40),
    (3, "small", 40),
    (2, "small", 40),
    (2, "x-small", 40),
    (2, "x-small", 24),
    (1, "x-small", 40),
)
_USUAL_GAP = 0.2  # inches that are free below axes which no layout engine has placed
_COMPACT: dict[str, Any] = {"handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1.0, "labelspacing": 0.3}


class _Earlier(NamedTuple):
    keys: list[Artist]
    outside: bool
    position: Bbox | None  # of the axes, if they have made room for it


_LEGENDS = WeakKeyDictionary[Axes, _Earlier]()


def _look(key: Artist) -> tuple[object, str]:
    return key.get_label(), str(key.get_color()) if isinstance(key, Line2D) else ""


def _is_marker(key: Artist) -> bool:
    return isinstance(key, Line2D) and key.get_linestyle() == "None"


def _detached(key: Artist) -> Artist:
    """A key that does not keep its axes alive."""
    if not isinstance(key, Line2D) or key.axes is None:
        return key
    look = ("color", "linestyle", "linewidth", "marker", "markersize", "markerfacecolor", "label")
    return Line2D([], [], **{name: getattr(key, f"get_{name}")() for name in look})


def add_legend(ax: Axes, keys: Sequence[Artist], outside: bool) -> None:
    """The keys join those of an earlier result on the same axes. `outside` asks for the side, if there is room."""
    if not keys:
        return
    if (earlier := _LEGENDS.get(ax)) and (legend := ax.get_legend()):
        outside, known = outside or earlier.outside, {_look(key) for key in earlier.keys}
        keys = sorted([*earlier.keys, *(key for key in keys if _look(key) not in known)], key=_is_marker)
        legend.remove()
        if earlier.position:
            _move(ax, earlier.position)
    position = None
    if outside and ax.figure.figure.get_figwidth() >= _WIDE:
        ax.legend(handles=keys, fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    elif not _in_a_corner(ax, keys):
        position = _below(ax, keys)
    _LEGENDS[ax] = _Earlier([_detached(key) for key in keys], outside, position)


def _in_a_corner(ax: Axes, keys: Sequence[Artist]) -> bool:
    figure = ax.figure.figure
    figure.draw_without_rendering()
    if ax.collections or ax.images:
        return False
    ink, taken = ink_of(ax), [other.get_window_extent() for other in (*ax.texts, *ax.patches)]
    for corner in _CORNERS:
        box = ax.legend(handles=keys, fontsize="small", loc=corner, frameon=False, **_COMPACT).get_window_extent()
        if box.width * _TO_SPARE > ax.bbox.width or box.height * _TO_SPARE > ax.bbox.height:
            break
        extra = (_TO_SPARE - 1) * np.array(box.size)
        low = box.p0 - extra * ["left" not in corner, "lower" not in corner]
        high = box.p1 + extra * ["right" not in corner, "upper" not in corner]
        room = Bbox([low, high]).padded(_CLEAR * figure.dpi / 72)
        if not room.count_contains(ink) and not room.count_overlaps(taken):
            return True
    return False


def _below(ax: Axes, keys: Sequence[Artist]) -> Bbox | None:
    """Under the axis's label, in as many columns as fit. Returns the axes' position, if they have had to shrink."""
    figure, label = ax.figure.figure, ax.xaxis.get_tightbbox()
    drop = (ax.bbox.y0 - min(ax.bbox.y0, label.y0 if label else ax.bbox.y0)) / figure.dpi
    under = ax.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
    for columns, size, letters in _FORMS:
        labels = [fill(str(key.get_label()).replace("\n", " "), letters, break_long_words=False) for key in keys]
        options = {"ncols": columns, "borderaxespad": 0.2, "borderpad": 0.1, "frameon": False, **place, **_COMPACT}
        box = ax.legend(keys, labels, fontsize=size, **options).get_window_extent()
        if box.width <= ax.bbox.width + _USUAL_GAP * figure.dpi:
            break
    if figure.get_layout_engine() is not None:
        return None
    position, height = ax.get_position(), (box.height + max(drop - _USUAL_GAP, 0) * figure.dpi) / figure.bbox.height
    _move(ax, Bbox.from_extents(position.x0, position.y0 + min(height, 2 / 3 * position.height), *position.p1))
    return position


def _move(ax: Axes, position: Bbox) -> None:
    ax.set_position(position)
    ax.set_in_layout(True)  # which setting a position turns off
