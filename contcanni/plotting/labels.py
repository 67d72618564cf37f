"""Placing point labels so that they cover neither each other nor the markers, and lines only if they must."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..arrays import Array

_ANGLES = np.radians([45, 135, 90, 315, 225, 270, 0, 180, 20, 160, 70, 110, 340, 200, 290, 250])
_RADII = (4, 12, 19, 28, 40)  # points from the marker
_TOUCHING = 5  # a label that is further off gets a leader line
_CLEARLY_ITS_OWN = 1.3  # and so does one with another marker within this many times its distance
_MOST_LABELS, _MOST_PIXELS = 40, 200_000
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small", "parse_math": False, "zorder": 6}
_LEADER = {"arrowstyle": "-", "lw": 0.6, "color": "0.35", "shrinkA": 0, "shrinkB": 3}


def ink_of(ax: Axes, with_markers: bool = True) -> Array:
    """Pixels along every line."""
    pixels = [np.zeros((0, 2))]
    for line in ax.lines:
        points = np.clip(line.get_transform().transform(line.get_xydata()), -1e4, 1e4)
        if line.get_linestyle() == "None":
            pixels += [points[np.isfinite(points).all(axis=1)]] if with_markers else []
            continue
        lengths = np.hypot(*np.diff(points, axis=0).T)
        along = np.append(0, np.cumsum(np.nan_to_num(lengths)))
        if len(points) > 1:
            fine = np.arange(0, along[-1], max(3.0, along[-1] / _MOST_PIXELS))
            filled = np.column_stack([np.interp(fine, along, column) for column in points.T])
            pixels.append(filled[np.isfinite(filled).all(axis=1)])
    return np.concatenate(pixels)


def _within(points: Array, box: Array, margin: float) -> int:
    return int(((points > box[:2] - margin) & (points < box[2:] + margin)).all(axis=1).sum())


def _joined(ax: Axes, labels: Sequence[tuple[str, float, float]]) -> list[tuple[str, float, float]]:
    """Three or more points of one type on one pixel share a label, such as PD3,4,5."""
    groups: dict[tuple[object, ...], list[tuple[str, float, float]]] = {}
    for text, x, y in labels:
        key = text.rstrip("0123456789?′"), *np.round(ax.transData.transform((x, y)) / 2)
        groups.setdefault(key, []).append((text, x, y))
    joined = []
    for (kind, *_), group in groups.items():
        numbers = sorted((text.removeprefix(str(kind)) for text, _, _ in group), key=lambda n: (len(n), n))
        text = f"{kind}{','.join(numbers[:4])}{(',…' if len(numbers) > 4 else '')}"
        joined += group if len(group) < 3 or not all(numbers) else [(text, *group[0][1:])]
    return joined


def place_labels(ax: Axes, labels: Sequence[tuple[str, float, float]], markers: Array, colour: Any = None) -> None:
    """Label the points in the order given. One with no free place is left to the legend and the table."""
    figure = ax.figure.figure
    figure.draw_without_rendering()
    unit, frame, ink = figure.dpi / 72, np.array(ax.bbox.extents), ink_of(ax, with_markers=False)
    spots = ax.transData.transform(markers.reshape(-1, 2))
    taken = [np.array(other.get_window_extent().extents) for other in (*ax.texts, ax.get_legend()) if other]
    for text, x, y in _joined(ax, labels)[:_MOST_LABELS]:
        anchor = ax.transData.transform((x, y))
        if not _within(anchor[None], frame, 1):
            continue
        probe = ax.text(0, 0, text, transform=ax.transAxes, fontsize="small", parse_math=False)
        half = np.array(probe.get_window_extent().size) / 2 + unit
        probe.remove()
        choices = []
        for radius in _RADII:
            for rank, angle in enumerate(_ANGLES):
                direction = np.array([math.cos(angle), math.sin(angle)])
                offset = direction * radius * unit + half * direction / np.abs(direction).max()
                box = np.concatenate((anchor + offset - half, anchor + offset + half))
                clear = not any((box[:2] < other[2:]).all() and (box[2:] > other[:2]).all() for other in taken)
                if clear and _within(box.reshape(2, 2), frame, 0) == 2 and not _within(spots, box, 3 * unit):
                    choices.append((min(_within(ink, box, 0), 6) * 3 + radius + rank / 8, radius, offset, box))
        if choices:
            _, radius, offset, box = min(choices, key=lambda choice: choice[0])
            taken.append(box)
            annotate = partial(ax.annotate, xy=(x, y), textcoords="offset points", annotation_clip=False)
            halo = [withStroke(linewidth=2.5, foreground="white")]
            drawn = [annotate(text, xytext=tuple(offset / unit), **_TEXT, color=colour, path_effects=halo)]
            others = np.linalg.norm(spots - (anchor + offset), axis=1)[np.linalg.norm(spots - anchor, axis=1) > unit]
            if radius > _TOUCHING or others.min(initial=math.inf) < _CLEARLY_ITS_OWN * np.linalg.norm(offset):
                drawn.append(annotate("", xytext=tuple(offset / np.linalg.norm(offset) * radius), arrowprops=_LEADER))
            for annotation in drawn:
                annotation.set_in_layout(False)
