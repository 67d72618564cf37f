"""One-parameter diagrams: stable solid, unstable dashed."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..arrays import Array
from ..errors import InputError
from ..model.angles import into_turn
from ..model.expression import TIME
from ..results.branch import Branch
from ..results.result import Result
from ..results.stretches import stability_runs, strobed
from .angles import broken, turn_of
from .canvas import COLOURS, INK, line_key
from .names import axis_label


def default_quantity(result: Result) -> str:
    """The first state that is not the same everywhere."""
    states = [name for name in result.model.states if not _rotates(result, name)]
    for name in states:
        columns = [table[name] for b in result.branches for table in (b.values, b.maximum) if name in table]
        column = np.concatenate(columns or [np.zeros(1)])
        if np.ptp(column) > 1e-9 * np.abs(column).max():
            return name
    return states[0] if states else result.model.states[0] if _has_equilibria(result) else "period"


def _rotates(result: Result, name: str) -> bool:
    return result.model.kind == "ode" and any(branch.winding.get(name) for branch in result.branches)


def _has_equilibria(result: Result) -> bool:
    return any(branch.kind == "equilibrium" or branch.multiple for branch in result.branches)


def heights(result: Result, branch: Branch, y: str, once_a_period: bool = False) -> Array:
    """The quantity along a branch. A cycle of a flow gives its greatest and least value, one of a map each point.

    A forced response gives its value at the start of each period, if that is asked for or the quantity rotates.
    """
    model = result.model
    if y == "period" and y not in model.structure.names:
        return np.zeros((0, len(branch))) if branch.period is None else branch.period[None]
    if branch.kind != "cycle":
        return np.broadcast_to(model.evaluate(y, branch.values), (1, len(branch)))
    if branch.multiple and (once_a_period or branch.winding.get(y)):
        seen = np.array([strobed(branch, row) for row in range(len(branch))]).T
        known = {name: branch.values[name] for name in result.ranges} | dict(zip(model.states, seen))
        return _within_turn(result, y, np.broadcast_to(model.evaluate(y, known), seen.shape[1:]))
    if model.kind == "ode" and y in model.states:
        rows = np.array([branch.maximum[y], branch.minimum[y]])
        return rows[:0] if branch.winding.get(y) else _within_turn(result, y, rows)
    columns = []
    for row, (times, *states) in enumerate(branch.orbits):
        free = {name: branch.values[name][row] for name in result.ranges} | ({TIME: times} if branch.multiple else {})
        values = np.broadcast_to(model.evaluate(y, free | dict(zip(model.states, states))), times.shape)
        columns.append(values[:-1] if model.kind == "map" else (values.max(), values.min()))
    return np.array(columns).T


def _within_turn(result: Result, y: str, values: Array) -> Array:
    return into_turn(values, *turn) if (turn := turn_of(result.model, y)) else values


def _family(result: Result, branch: Branch) -> tuple[int, str]:
    is_map = result.model.kind == "map"
    if branch.kind != "cycle" or branch.period is None:
        return 1, "fixed points" if is_map else "equilibria"
    if is_map or branch.multiple:
        period = branch.multiple or int(branch.period[0])
        return period, f"period {period}"
    return (3, "rotations") if any(branch.winding.values()) else (2, "cycles")


def _retraces(x: Array, y: Array, drawn: list[tuple[Array, Array]]) -> bool:
    """Whether a dashed line lies on one already drawn, whose gaps it would fill; if not, it is added."""
    for other_x, other_y in drawn:
        inside = (x > other_x[0]) & (x < other_x[-1])
        if inside.sum() >= max(3, len(x) - 2):
            misses = np.abs(np.interp(x, other_x, other_y) - y) / (
                np.minimum(np.abs(y), np.ptp(y)) + 1e-12 * np.abs(y) + 1e-300
            )
            if np.median(misses[inside]) < 3e-3 and np.percentile(misses[inside], 80) < 2e-2:
                return True
    if (np.diff(x) >= 0).all() or (np.diff(x) <= 0).all():
        drawn.append((np.sort(x), y[np.argsort(x)]))
    return False


def draw_branches(ax: Axes, result: Result, y: str, width: float = 1.6, once_a_period: bool = False) -> list[Artist]:
    """Draw the branches, set the axes' labels and limits, and return the keys for a legend."""
    (free, (low, high)), finite = next(iter(result.ranges.items())), []
    lines = [(branch, heights(result, branch, y, once_a_period)) for branch in result.branches]
    families = sorted({_family(result, branch) for branch, rows in lines if len(rows)})
    if not families:
        rotates = any(branch.winding.get(y) for branch in result.branches)
        raise InputError(
            f'{y} rotates, so it has no extremes to draw; try y="period"'
            if rotates
            else f"no branch of this result has a {y}"
        )
    longer = [family for family in families if family[0] > 1]
    colours = {family: COLOURS[longer.index(family) % len(COLOURS)] if family in longer else INK for family in families}
    styles = set()
    drawn: list[tuple[Array, Array]] = []
    for branch, rows in sorted(lines, key=lambda line: _family(result, line[0])):
        x, family = branch.values[free], _family(result, branch)
        for stable, part in stability_runs(branch) if len(rows) else ():
            thin = 0.55 if len(rows) > 2 else 1  # the many points of long cycles would swamp the figure
            look: dict[str, Any] = (
                {"linestyle": "-", "linewidth": width * thin**0.5, "zorder": 3}
                if stable
                else {"linestyle": "--", "linewidth": 0.7 * width * thin, "alpha": thin**0.5, "zorder": 2}
            )
            for row in rows[:, part]:
                if stable or not _retraces(x[part], row, drawn):
                    ax.plot(*broken([x[part], row], [None, turn_of(result.model, y)]), color=colours[family], **look)
            styles.add(stable)
        near_pole = [
            np.abs(x - x[k]) < 0.02 * (high - low) for k, end in zip((0, -1), branch.ends) if end == "infinity"
        ]
        finite.append(rows[:, ~np.any(near_pole, axis=0)].ravel() if near_pole else rows.ravel())
    ax.set(xlabel=axis_label(free), ylabel=axis_label(y))
    shown = np.concatenate([*finite, *(heights(result, p.branch, y)[:, p.row] for p in result.points)])
    if any("infinity" in branch.ends for branch in result.branches) and np.isfinite(shown).any():
        # A branch that runs off to infinity must not flatten the others.
        ax.dataLim.intervaly = np.nanmin(shown), np.nanmax(shown)
    keys: list[Artist] = [
        line_key(name, INK, style)
        for flag, name, style in ((True, "stable", "-"), (False, "unstable", "--"))
        if flag in styles
    ]
    extremes = " (max, min)" * (result.model.kind == "ode" and y != "period" and not once_a_period)
    named = families if result.model.forcing_period else longer
    keys += [line_key(name + extremes, colours[period, name]) for period, name in named]
    return keys
