"""What there is at one value of the free parameter: the solutions, the one that is shown, and an orbit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.simulate import simulate
from ..arrays import Array
from ..errors import ContcanniError
from ..results.solutions import Solution
from ..results.trajectory import Trajectory
from ..tolerances import TINY
from .diagram import Diagram
from .view import View

_NUDGE = 0.03  # of each state's size: how far beside an equilibrium its orbit starts
_PERIODS_SHOWN = 3


class Moment(NamedTuple):
    view: View  # with the axes and the duration filled in
    solutions: Sequence[Solution]
    chosen: int | None
    orbit: Trajectory | None
    start: Mapping[str, float] | None  # of the orbit, if it is not the model's own
    warnings: Sequence[str]

    @property
    def solution(self) -> Solution | None:
        return None if self.chosen is None else self.solutions[self.chosen]

    @property
    def followed(self) -> Solution | float | None:
        """What is picked from now on, as the sliders move. A cycle that has gone is kept in mind until it is back."""
        picked, solution = self.view.picked, self.solution
        if picked is None or solution is None:
            return picked
        return solution if isinstance(picked, float) or (picked.orbit is None) == (solution.orbit is None) else picked

    @property
    def shows_cycle(self) -> bool:
        """Whether the orbit is the chosen cycle itself, and no simulation."""
        has_cycle = self.solution is not None and self.solution.orbit is not None
        return has_cycle and self.view.picked is not None and self.view.start is None


def heights_of(solution: Solution, y: str) -> Array:
    """Where the diagram shows it: one value, each of a map's cycle, or the extremes of a flow's."""
    if solution.orbit is None:
        return np.array([solution.source.evaluate(y, solution.state)], dtype=float)
    values = solution.orbit[y]
    return values[:-1] if solution.source.kind == "map" else np.array([values.max(), values.min()])


def _extent(solution: Solution) -> Array:
    return np.array([list((table or solution.state).values()) for table in (solution.minimum, solution.maximum)])


def _choice(solutions: Sequence[Solution], view: View) -> int:
    """The one nearest to what was picked; else a stable one, with as many species as possible."""
    if isinstance(picked := view.picked, float):
        return int(np.argmin([np.abs(heights_of(one, view.y) - picked).min() for one in solutions]))
    if picked is None:
        ranks = [(one.stable, one.orbit is not None, np.count_nonzero(_extent(one))) for one in solutions]
        return ranks.index(max(ranks))
    extents = np.array([_extent(one) for one in (picked, *solutions)])
    distances = np.linalg.norm((extents[1:] - extents[0]) / (np.abs(extents).max(axis=(0, 1)) + TINY), axis=(1, 2))
    other_kind = [(one.orbit is None) != (picked.orbit is None) for one in solutions]
    return int(np.lexsort((distances, other_kind))[0])


def _beside(solution: Solution, solutions: Sequence[Solution], view: View) -> dict[str, float]:
    """Absent species get a few individuals, so that the orbit shows whether they can invade."""
    start = {}
    for name in solution.state.keys() & view.model.box.keys():
        value, (low, high) = solution.state[name], view.model.box[name]
        size = abs(value) or max(abs(one.state[name]) for one in solutions) or 1.0
        moved = value + _NUDGE * size if value + _NUDGE * size < high else value - _NUDGE * size
        start[name] = min(max(float(f"{moved:.6g}"), low), high)
    return {name: start[name] for name in view.model.states if name in start}


def repeated(cycle: Trajectory) -> Trajectory:
    """Several periods of a cycle, one after another. An angle keeps turning."""
    turns = np.arange(_PERIODS_SHOWN)[:, None]

    def joined(column: Array, gain: float) -> Array:
        return np.append(column[0], column[1:] + turns * gain)

    is_flow, angles = cycle.model.kind != "map", cycle.model.angles
    values = {name: joined(x, (x[-1] - x[0]) * (is_flow and name in angles)) for name, x in cycle.values.items()}
    return Trajectory(cycle.model, joined(cycle.time, cycle.time[-1]), values)


def compute_moment(diagram: Diagram, view: View) -> Moment:
    axes = view.axes or tuple(diagram.states[:2])
    view = replace(view, y=view.y or diagram.usual_y, axes=axes, duration=view.duration or diagram.duration)
    found = [layer.at({view.free: view.value}) for layer in diagram.layers]
    solutions, warnings = [one for part in found for one in part], [text for part in found for text in part.warnings]
    moment = Moment(view, solutions, _choice(solutions, view) if solutions else None, None, view.start, warnings)
    if (solution := moment.solution) and solution.orbit and moment.shows_cycle:
        return moment._replace(orbit=repeated(solution.orbit))
    if solution and view.picked is not None and view.start is None:
        moment = moment._replace(start=_beside(solution, solutions, view))
    try:
        orbit = simulate(view.model, view.duration, start=moment.start, progress=False)
    except ContcanniError as error:
        return moment._replace(warnings=[*warnings, f"there is no orbit to show: {error}"])
    return moment._replace(orbit=orbit, warnings=[*warnings, *orbit.warnings])
