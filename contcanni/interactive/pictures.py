"""Diagrams, spectra and time series as plain columns and texts, which the live page and the offline one both show."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Array
from ..errors import assignments
from ..plotting.angles import broken, turn_of
from ..plotting.branches import colours_of, family_of
from ..plotting.canvas import BLUE, COLOURS, INK, TYPE_COLOURS, VERMILION
from ..plotting.names import pretty
from ..plotting.quantities import heights
from ..results.branch import SpecialPoint, stability_runs
from ..results.result import Result
from ..results.saving import plain
from ..results.solutions import Solution
from ..results.summary import point_table
from ..results.trajectory import Trajectory
from ..stationary.point_types import POINT_TYPES
from ..tolerances import SAME_PLACE, TINY
from .moment import Moment, heights_of

Columns: TypeAlias = dict[str, Any]
Picture: TypeAlias = dict[str, Columns | str | bool]  # under the names of the panels' sources and texts

_NOTCHES = 8  # the most that an axis spans
_MARGIN, _SLACK = 0.4, 0.1  # in notches: the room at each end of an axis, and how much of that values may use
_FAR_OUT = 20  # times the usual size: a branch that runs off to infinity, or a fast root, does not set the axes
_MOST_ROOTS, _MOST_SERIES = 80, 6
_DIGITS, _MOST_DECIMALS = 5, 300
_LABEL_ROOM = 0.07  # of the diagram's height
_LABEL_SIZE = 0.08  # of its width and of its height
POINT_COLUMNS, LINE_COLUMNS = "x y written label place what state colour marker", "xs ys colour dash label"
_WIDEST_CIRCLE = 3.0
_SIDE_COLOURS = {1: VERMILION, 0: INK, -1: BLUE}  # of a root: unstable, on the boundary, stable
DASHED = "6 4"
_MARKERS = {"s": "square", "D": "diamond", "d": "diamond", "^": "triangle", "v": "inverted_triangle", "*": "star"}
_MARKERS |= {"P": "plus", "X": "square_pin", "h": "hex", "p": "hex"}


def columns(names: str, rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: [row[k] for row in rows] for k, name in enumerate(names.split())}


def lines_picture(name: str, lines: Sequence[Sequence[Any]], more: str = "") -> Picture:
    """Rows of `LINE_COLUMNS`. Their legend has columns of its own, since it is slow to draw and seldom changes."""
    keys: dict[str, Sequence[Any]] = {}
    for _, _, colour, dash, label, *_ in lines:
        keys.setdefault(label, ([], [], colour, dash, label))
    return {name: columns(f"{LINE_COLUMNS} {more}", lines), f"{name} key": columns(LINE_COLUMNS, list(keys.values()))}


def _rounded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _rounded(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(entry) for entry in value]
    if not isinstance(value, np.ndarray) or not (known := value[np.isfinite(value)]).size:
        return plain(value)
    spread = np.ptp(known) or np.abs(known).max() or 1
    rounded = value.round(min(_DIGITS - math.ceil(math.log10(spread)), _MOST_DECIMALS))
    return rounded.tolist() if known.size == value.size else [x if math.isfinite(x) else None for x in rounded.tolist()]


def as_json(content: Any) -> str:
    """Each array is rounded to a share of its spread that is finer than any screen."""
    return json.dumps(_rounded(content), separators=(",", ":"))


def limits(values: Sequence[Any]) -> list[float]:
    """The ends of an axis that holds these numbers and arrays. They move in notches, so that they seldom move."""
    known = np.hstack([*values, math.nan])
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    size = max(abs(low), abs(high))
    if not high - low > SAME_PLACE * size:
        low, high = low - (size / 2 or 1.0), high + (size / 2 or 1.0)
    unit = 2.0 ** math.ceil(math.log2((high - low) / _NOTCHES))
    return [unit * (math.floor(low / unit + _SLACK) - _MARGIN), unit * (math.ceil(high / unit - _SLACK) + _MARGIN)]


def _points(result: Result, places: Sequence[tuple[float, float]], window: Columns) -> Columns:
    """A label is not written where it would cover an earlier one. Hovering still gives it."""
    rows, room, written = [], _LABEL_SIZE * np.ptp([window["x"], window["y"]], axis=1), np.zeros((0, 2))
    for point, place, cells in zip(result.points, places, point_table(result.points)[1:] if places else ()):
        is_clear = not (np.abs(written - place) < room).all(axis=1).any()
        written = np.vstack((written, place)) if is_clear else written
        look = TYPE_COLOURS.get(point.type, "white"), _MARKERS.get(POINT_TYPES[point.type].marker, "circle")
        texts = point.label if is_clear else "", point.label, assignments(point.parameters, 12), *cells[-2:]
        rows.append((*place, *texts, *look))
    return columns(POINT_COLUMNS, rows)


def place_of(result: Result, point: SpecialPoint, y: str) -> tuple[float, float]:
    return next(iter(point.parameters.values())), max(heights(result, point.branch, y)[:, point.row], default=math.nan)


def diagram_picture(result: Result, y: str) -> Picture:
    ((free, span),), lines, held = result.ranges.items(), [], []
    families = [family_of(result, branch) for branch in result.branches]
    colours = colours_of(sorted(set(families)))
    for branch, family in zip(result.branches, families):
        for row in heights(result, branch, y):
            runs_off = "infinity" in branch.ends
            held.append(row[np.abs(row) <= _FAR_OUT * np.percentile(np.abs(row), 25)] if runs_off else row)
            for stable, rows in stability_runs(branch):
                line = broken([branch.values[free][rows], row[rows]], [None, turn_of(result.model, y)])
                word, dash = ("stable", "solid") if stable else ("unstable", DASHED)
                lines.append((*line, colours[family], dash, family[1], word))
    low, high = limits([turn[0], sum(turn)] if (turn := turn_of(result.model, y)) else held)
    window = {"x": list(span), "y": [low, high + _LABEL_ROOM * (high - low)]}
    return {
        **lines_picture("branches", sorted(lines, key=lambda line: line[-1]), "stability"),
        "points": _points(result, [place_of(result, point, y) for point in result.points], window),
        "diagram window": window,
        "diagram x": pretty(free),
        "diagram y": pretty(y),
    }


def curve_picture(curves: Result) -> Picture:
    (first, across), (second, up) = curves.ranges.items()
    window = {"x": list(across), "y": list(up)}
    lines = [
        (b.values[first], b.values[second], TYPE_COLOURS.get(str(b.type), INK), "solid", POINT_TYPES[str(b.type)].name)
        for b in curves.branches
    ]
    return {
        **lines_picture("curves", lines),
        "curve points": _points(curves, [(p.parameters[first], p.parameters[second]) for p in curves.points], window),
        "curve window": window,
        "curve x": pretty(first),
        "curve y": pretty(second),
    }


def description(solution: Solution) -> str:
    if solution.period:
        return f"{solution.type} of period {solution.period:.6g}, through {assignments(solution.state, 4, 3)}"
    return f"{solution.type} at {assignments(solution.state, 4, 3)}"


def chosen_picture(moment: Moment) -> Picture:
    """The chosen solution's place in the diagram, and its eigenvalues or multipliers against their boundary."""
    view, solution = moment.view, moment.solution
    roots, sides = (
        (np.zeros(0, dtype=complex), np.zeros(0)) if solution is None else (solution.eigenvalues, solution.sides)
    )
    shown = np.flatnonzero(np.isfinite(roots[:_MOST_ROOTS]))
    roots, sides = roots[shown], sides[shown]
    if has_circle := view.model.kind == "map" or (solution is not None and solution.orbit is not None):
        reach = min(np.abs(roots).max(initial=1), _WIDEST_CIRCLE)
        window = {"x": limits([-reach, reach]), "y": limits([-reach, reach])}
        boundary = np.exp(1j * np.linspace(0, math.tau, 61))
    else:
        sizes = np.abs(roots)
        near = roots[(sizes <= _FAR_OUT * sizes[:2].max(initial=0)) | (sides > 0)]
        reach = np.abs(near).max(initial=0) or 1
        height = max(np.abs(near.imag).max(initial=0), reach / 10)
        window = {"x": limits([near.real, -reach / 5, reach / 5]), "y": limits([-1.2 * height, 1.2 * height])}
        boundary = 1j * np.array(window["y"])
    is_seen = (window["x"][0] < roots.real) & (roots.real < window["x"][1]) & (np.abs(roots.imag) < window["y"][1])
    unseen = 0 if solution is None else len(solution.eigenvalues) - np.count_nonzero(is_seen)
    title = "Multipliers: stable inside the circle" if has_circle else "Eigenvalues: stable left of the line"
    ys = np.zeros(0) if solution is None else heights_of(solution, view.y)
    texts = [f"{root.real:.6g} {'-' if root.imag < 0 else '+'} {abs(root.imag):.6g}i" for root in roots]
    colours = [_SIDE_COLOURS[side] for side in sides]
    return {
        "roots": {"x": roots.real, "y": roots.imag, "colour": colours, "label": texts},
        "boundary": {"x": boundary.real, "y": boundary.imag},
        "spectrum window": window,
        "spectrum is round": has_circle,
        "spectrum title": title + (f" ({unseen} out of view)" if unseen else ""),
        "chosen": {"x": np.full(len(ys), view.value), "y": ys},
        "value": {"x": [view.value]},
    }


def thinned(orbit: Trajectory, names: Sequence[str], most: int) -> Array:
    """At most so many of its rows, evenly spread along its path."""
    if len(orbit.time) <= most:
        return np.arange(len(orbit.time))
    table = np.nan_to_num([orbit.time, *(orbit.values[name] for name in names)])
    lengths = np.linalg.norm(np.diff(table) / (np.ptp(table, axis=1, keepdims=True) + TINY), axis=0)
    along = np.append(0, np.cumsum(lengths))
    return np.unique(along.searchsorted(np.linspace(0, along[-1], most)).clip(max=len(along) - 1))


def series_picture(moment: Moment, most_rows: int) -> Picture:
    model, orbit, lines = moment.view.model, moment.orbit, []
    states = list(orbit.values) if orbit else []
    shown = [states[k] for k in np.linspace(0, len(states) - 1, min(len(states), _MOST_SERIES)).round().astype(int)]
    if orbit:
        rows = thinned(orbit, shown, most_rows)
        for name, colour in zip(shown, COLOURS):
            turn = None if model.kind == "map" else model.turns.get(name)
            line = broken([orbit.time[rows], orbit.values[name][rows]], [None, turn], is_continuous=True)
            lines.append((*line, colour, "solid", pretty(name)))
    if moment.shows_cycle:
        title = "Time series of the chosen cycle"
    elif moment.view.start is not None:
        title = "Time series from the click"
    else:
        title = "Time series from " + ("the start" if moment.start is None else "beside the chosen solution")
    return {
        **lines_picture("series", lines),
        "series window": {"x": [0, orbit.time[-1] if orbit else 1], "y": limits([line[1] for line in lines])},
        "series title": title,
        "series x": "step" if model.kind == "map" else "time",
        "series y": "state" if len(shown) == len(states) else f"{len(shown)} of the {len(states)} states",
    }
