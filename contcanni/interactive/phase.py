"""The phase plane as plain columns: solutions, an orbit, and for two states the nullclines and the flow.

With more states it is a projection on two of them. A single state is drawn against its rate, or its next value.
"""

import numpy as np
from contourpy import LineType, contour_generator

from ..arrays import Array
from ..model.angles import into_turn
from ..model.model import Model
from ..model.time.pulses import SAME_INSTANT
from ..plotting.angles import broken
from ..plotting.canvas import GREEN, INK, ORANGE
from ..plotting.names import pretty
from ..plotting.phase_plane import without_poles
from ..results.solutions import Solution
from ..results.trajectory import Trajectory
from ..tolerances import TINY
from .moment import Moment
from .pictures import DASHED, Picture, columns, description, limits, lines_picture, thinned

_GRID, _ARROWS = 61, 11  # points across the window
_ARROW_LENGTH, _CYCLE_ROWS = 0.035, 0.4  # of the window, and of the rows that an orbit may have


def _path(orbit: Trajectory, axes: tuple[str, ...], most_rows: int) -> list[Array]:
    model, rows = orbit.model, thinned(orbit, axes, most_rows)
    path, turns = [orbit.values[name][rows] for name in axes], [model.turns.get(name) for name in axes]
    if len(axes) == 1 and model.kind == "map":
        return [orbit.values[axes[0]][:-1][-most_rows:], orbit.values[axes[0]][1:][-most_rows:]]
    if len(axes) == 1:  # the rate between two rows; across a jump there is none
        steps = np.diff(orbit.time[rows])
        rates = np.diff(path[0]) / np.where(steps > SAME_INSTANT * orbit.time[-1], steps, np.nan)
        path, turns = [(path[0][1:] + path[0][:-1]) / 2, rates], [*turns, None]
    return path if model.kind == "map" else broken(path, turns, is_continuous=True)


def _is_loop(solution: Solution) -> bool:
    """A forced response in which nothing moves is a point."""
    return solution.source.kind != "map" and solution.minimum != solution.maximum


def _spots(solution: Solution, axes: tuple[str, ...]) -> list[Array]:
    """An equilibrium, or the points of a map's cycle. A flow's cycle has none."""
    is_map = solution.source.kind == "map"
    if _is_loop(solution):
        return [np.zeros(0)] * 2
    if solution.orbit is not None and is_map:
        return _path(solution.orbit, axes, len(solution.orbit.time))
    place = [solution.state[name] for name in axes]
    return [np.array([value]) for value in (place if len(axes) == 2 else [place[0], place[0] if is_map else 0.0])]


def _has_fixed_field(model: Model, axes: tuple[str, ...]) -> bool:
    varies = model.events or model.constraints or model.structure.has_memory
    return len(axes) == len(model.states) and not (varies or model.structure.time_dependence(model.values))


def _right_sides(model: Model, axes: tuple[str, ...], grids: list[Array]) -> list[Array]:
    """NaN outside the bounds of the states."""
    known = {**model.values, **dict(zip(axes, grids))}
    is_inside = np.all([(model.box[name][0] <= x) & (x <= model.box[name][1]) for name, x in zip(axes, grids)], axis=0)
    return [np.where(is_inside, model.structure.value(model.structure.equations[name], known), np.nan) for name in axes]


def _graph(model: Model, axes: tuple[str, ...], window: list[float]) -> list[tuple[object, ...]]:
    x = np.linspace(window[0], window[1], 2 * _GRID)
    level = (x, "next = present") if model.kind == "map" else (0 * x, "at rest")
    return [
        (x, _right_sides(model, axes, [x])[0], ORANGE, "solid", "equation"),
        (x, level[0], GREEN, "solid", level[1]),
    ]


def _field(model: Model, axes: tuple[str, ...], window: Array) -> tuple[list[tuple[object, ...]], Picture]:
    grids = list(np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in window)))
    changes = np.array(_right_sides(model, axes, grids)) - (np.array(grids) if model.kind == "map" else 0)
    lines: list[tuple[object, ...]] = []
    for name, change, colour in zip(axes, changes, (ORANGE, GREEN)):
        contours = contour_generator(*grids, without_poles(change), line_type=LineType.ChunkCombinedNan)
        if (points := contours.lines(0)[0][0]) is not None:
            lines.append((*np.transpose(points), colour, "solid", f"{pretty(name)} nullcline"))
    rows, widths = np.s_[_GRID // _ARROWS // 2 :: _GRID // _ARROWS], np.ptp(window, axis=1)[:, None]
    tails, moves = np.array(grids)[:, rows, rows].reshape(2, -1), changes[:, rows, rows].reshape(2, -1) / widths
    heads = tails + _ARROW_LENGTH * widths * moves / (np.hypot(*moves) + TINY)
    return lines, {"flow": dict(zip(("x0", "y0", "x1", "y1"), (*tails, *heads)))}


def chosen_spot(moment: Moment) -> Picture:
    x, y = _spots(moment.solution, moment.view.axes) if moment.solution else ([], [])
    return {"chosen spot": {"x": x, "y": y}}


def phase_picture(moment: Moment, most_rows: int) -> Picture:
    model, axes, is_map = moment.view.model, moment.view.axes, moment.view.model.kind == "map"
    lines: list[tuple[object, ...]] = []
    spots: list[tuple[object, ...]] = []
    held = [path := _path(moment.orbit, axes, most_rows) if moment.orbit else [np.zeros(0)] * 2]
    for solution in moment.solutions:
        if solution.orbit is not None and _is_loop(solution):
            held.append(cycle := _path(solution.orbit, axes, int(_CYCLE_ROWS * most_rows)))
            lines.append((*cycle, INK, "solid" if solution.stable else DASHED, solution.type))
        else:
            held.append(_spots(solution, axes))
            spots += [(x, y, INK if solution.stable else "white", description(solution)) for x, y in zip(*held[-1])]
    window = np.array([limits([part[k] for part in held]) for k in (0, 1)])
    for k, name in enumerate(axes):
        window[k] = (turn[0], sum(turn)) if (turn := model.turns.get(name)) else window[k]
    flow: Picture = {"flow": columns("x0 y0 x1 y1", [])}
    with np.errstate(all="ignore"):
        if _has_fixed_field(model, axes) and len(axes) == 2:
            nullclines, flow = _field(model, axes, window)
            lines += nullclines
        elif _has_fixed_field(model, axes):
            lines += _graph(model, axes, list(window[0]))
    orbit, nothing = dict(zip("xy", path)), columns("x y", [])
    other = pretty(axes[1]) if len(axes) == 2 else f"{'next' if is_map else 'rate of'} {pretty(axes[0])}"
    return {
        **flow,
        **chosen_spot(moment),
        **lines_picture("guides", lines),
        "solutions": columns("x y colour label", spots),
        "orbit": nothing if is_map else orbit,
        "iterates": orbit if is_map else nothing,
        "start": nothing if moment.shows_cycle else {key: column[:1] for key, column in orbit.items()},
        "phase window": dict(zip("xy", window)),
        "phase title": {1: "Orbit", 2: "Phase plane"}.get(len(model.states), "Orbit, seen in two of the states"),
        "phase x": pretty(axes[0]),
        "phase y": other,
    }


def start_at(moment: Moment, x: float, y: float) -> dict[str, float]:
    """For a click. The other states are as in the chosen solution, unless they are absent there."""
    model, solution = moment.view.model, moment.solution
    start = {name: value for name, value in (solution.state.items() if solution else ()) if value}
    for name, value in zip(moment.view.axes, (x, y)):
        turn, (low, high) = model.turns.get(name), model.box[name]
        start[name] = float(into_turn(np.array(value), *turn)) if turn else min(max(value, low), high)
    return {name: float(f"{start[name]:.6g}") for name in model.states if name in start}
