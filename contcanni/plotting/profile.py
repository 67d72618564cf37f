"""Solutions as profiles: each array against its index."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from ..errors import InputError, unknown
from ..expressions.indexed import split_element
from ..files import PathLike
from ..model.model import Model
from ..results.solutions import Solution
from .canvas import COLOURS, INK, axes_for, figure_call, line_key, save, set_log_axes
from .legends import add_legend
from .names import axis_label, name_axes

_MOST_MARKED, _MOST_NAMED = 60, 12  # points of a line, and lines


class Row(NamedTuple):
    """The elements of an array along its first index."""

    array: str
    others: tuple[int, ...]  # the further indices
    names: dict[int, str]

    def label(self, model: Model) -> str:
        place = f"[·, {', '.join(map(str, self.others))}]" if self.others else ""
        return axis_label(self.array, model.symbols) + place


def _rows(model: Model, y: str | Sequence[str] | None) -> list[Row]:
    """Of the states, or of those arrays that are asked for, which may be definitions."""
    groups = defaultdict[tuple[str, tuple[int, ...]], dict[int, str]](dict)
    for name in (*model.states, *(() if y is None else model.present_definitions)):
        if element := split_element(name):
            groups[element[0], element[1][1:]][element[1][0]] = name
    rows = []
    for (array, others), names in groups.items():
        states = {index: name for index, name in names.items() if name in model.structure.equations}
        rows.append(Row(array, others, dict(sorted((states or names).items()))))  # without the boundary values
    if not rows:
        raise InputError("a profile needs indexed states, such as u[i=1..n], and this model has none")
    arrays = list(dict.fromkeys(row.array for row in rows))
    wanted = arrays if y is None else [name.strip() for name in y.split(",")] if isinstance(y, str) else list(y)
    if strays := [name for name in wanted if name not in arrays]:
        raise InputError(f"y: {unknown('array', strays[0], arrays)}")
    return [row for row in rows if row.array in wanted]


def _extremes(solution: Solution, row: Row) -> Array:
    """The least and the greatest value of each element, as two rows."""
    if (orbit := solution.orbit) is None:
        model, known = solution.source, {**solution.source.values, **solution.state}
        values = [known[name] if name in known else model.structure.value(name, known) for name in row.names.values()]
        return np.array([values, values])
    ends = [
        (solution.minimum[name], solution.maximum[name])
        if name in solution.minimum
        else (orbit[name].min(), orbit[name].max())
        for name in row.names.values()
    ]
    return np.array(ends).T


@figure_call()
def plot_profile(
    solutions: Sequence[Solution],
    ax: Axes | None = None,
    *,
    y: str | Sequence[str] | None = None,
    logx: bool = False,
    logy: bool = False,
    path: PathLike | None = None,
    dpi: float | None = None,
) -> Axes:
    if not solutions:
        raise InputError("there is no solution to draw")
    model, own_figure = solutions[0].source, ax is None
    rows, ax = _rows(model, y), axes_for(ax, path)
    keys: list[Artist] = []
    for k, row in enumerate(rows):
        colour, indices = COLOURS[k % len(COLOURS)], list(row.names)
        for solution in solutions:
            low, high = _extremes(solution, row)
            look: dict[str, Any] = {"color": colour, "linestyle": "-" if solution.stable else "--", "linewidth": 1.3}
            look |= {"marker": "o", "markersize": 3} if len(indices) <= _MOST_MARKED else {}
            ax.plot(indices, high, **look)
            if solution.orbit is not None:
                ax.plot(indices, low, **look)
                ax.fill_between(indices, low, high, color=colour, alpha=0.15, linewidth=0)
        keys += [line_key(row.label(model), colour)] if 1 < len(rows) <= _MOST_NAMED else []
    if not all(solution.stable for solution in solutions):
        styles = {"stable" if one.stable else "unstable": "-" if one.stable else "--" for one in solutions}
        keys += [line_key(word, INK, style) for word, style in sorted(styles.items())]
    if any(solution.orbit is not None for solution in solutions):
        keys.append(ax.fill_between([], [], color=INK, alpha=0.15, linewidth=0, label="range over a cycle"))
    is_one_array = len({row.array for row in rows}) == 1
    ax.set(xlabel="index", ylabel=axis_label(rows[0].array, model.symbols) if is_one_array else "state")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    set_log_axes(ax, logx, logy)
    add_legend(name_axes(ax, model), keys, own_figure)
    return save(ax, path, dpi)
