"""From followed paths to a Result: columns in the model's names, labels and warnings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.outcomes import End
from ..model.inputs import Span
from ..model.model import Model
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..results.saving import plain
from ..simulation.iteration import orbits_of
from ..stationary.point_types import POINT_TYPES
from ..stopping import Stopping
from ..survey.survey import Followed
from ..systems.system import System
from ..tolerances import ROUNDING, SURE
from .arguments import model_warnings
from .directions import with_direction


class Piece(NamedTuple):
    """One branch with its points, not yet labelled."""

    branch: Branch
    points: list[SpecialPoint]
    warnings: list[str]


def piece_of(followed: Followed[Any]) -> Piece:
    """Any branch or curve, in the model's names."""
    system, path, rows = followed.system, followed.path, followed.rows
    model, coordinates = system.given, system.coordinates
    values = dict(
        zip((*system.free, *model.states), np.hstack((rows[:, system.parameters], coordinates.to_model(rows))).T)
    )
    columns = _orbit_columns(followed) if followed.has_orbits else _map_columns(followed) if system.period > 1 else {}
    kind = "curve" if followed.kind else "cycle" if columns else "equilibrium"
    if followed.kind:
        data = {key: np.array([row[key] for row in path.data]) for key in path.data[0]}
        if (form := followed.kind.normal_form) and form.key in data:
            data[form.key][[event.row for event in path.events if POINT_TYPES[event.type].is_pole]] = np.nan
        columns |= {"type": followed.kind.code, "data": data}
    branch = Branch(kind, values, np.array(path.unstable), (path.ends[0].code, path.ends[1].code), model, **columns)
    warnings = [
        f"a branch {end.sentence}, at {system.place(z)}" + (f": {why.value}" if why and end is End.STALLED else "")
        for end, why, z in zip(path.ends, path.refusals, rows[[0, -1]])
        if end.broken
    ]
    warnings += [doubt.sentence(system.place(at)) for doubt, at in path.doubts.items()]
    return Piece(branch, [_point(followed, event, branch) for event in path.events], warnings)


def _point(followed: Followed[Any], event: Event[Any], branch: Branch) -> SpecialPoint:
    """A connection has the state and the eigenvalues of its first equilibrium."""
    system, data, named = followed.system, dict(event.data), followed.system.coordinates.named
    if followed.has_orbits and not event.equilibria:
        z, eigenvalues = followed.rows[event.row], event.point.reported_multipliers()
    else:
        z = event.equilibria[0] if event.equilibria else event.point
        eigenvalues = event.system.linearisation(z).spectrum()
    data = ({"period": system.period} if system.period > 1 else {}) | data
    data = ({"equilibria": list(map(named, event.equilibria))} if event.equilibria else {}) | data
    data["error"] = max(event.place.error, ROUNDING / 100) * float(event.scale[-len(system.free)])
    data |= {"doubtful": True} if event.place.error > SURE else {}
    parameters = dict(zip(system.free, (z[system.parameters] + 0.0).tolist()))
    return SpecialPoint(event.type, "", parameters, named(z), eigenvalues, plain(data), branch, event.row, system.spans)


def _winding(system: System, change: Array) -> dict[str, int]:
    """The turns of each angle, from the change of all the model's states over a period."""
    return {name: round(change[system.model.states.index(name)] / turn) for name, turn in system.given.angles.items()}


def _map_columns(followed: Followed[Array]) -> dict[str, Any]:
    system, rows, names = followed.system, followed.rows, followed.system.model.states
    period = np.full(len(rows), float(system.period))
    if followed.kind:
        return {"period": period}
    points = np.vstack((rows[None], orbits_of(base := system.iterated(1), rows, 0, system.period)))
    states, orbit = system.coordinates.to_model(points), points[:-1, len(rows) // 2]
    # The equations count the turns, before their values are brought back within one.
    moves = (base.kernel.values.many(base.inputs_of_many(orbit)) - orbit[:, system.states]).sum(axis=0)
    orbits = [np.vstack((np.arange(system.period + 1), orbit.T)) for orbit in states.swapaxes(0, 1)]
    winding = _winding(system, system.coordinates.embedding @ moves)
    return {"period": period, "winding": winding, "orbits": orbits, **_extremes(names, states.min(0), states.max(0))}


def _extremes(names: Sequence[str], least: Array, greatest: Array) -> dict[str, Any]:
    return {"minimum": dict(zip(names, least.T)), "maximum": dict(zip(names, greatest.T))}


def _orbit_columns(followed: Followed[Any]) -> dict[str, Any]:
    cycles, names = followed.path.points, followed.system.given.states
    states = (middle := cycles[len(cycles) // 2]).closed_path[1]
    columns = {"period": np.array([cycle.orbit.period for cycle in cycles]), "multiple": middle.multiple}
    columns["winding"] = _winding(followed.system, states[-1] - states[0])
    if followed.kind:
        return columns
    count = max(len(cycle.reported_multipliers()) for cycle in cycles)
    columns["multipliers"] = np.array([cycle.reported_multipliers(count) for cycle in cycles])
    columns["orbits"] = [
        np.vstack((times, states.T[: len(names)])) for times, states in (c.closed_path for c in cycles)
    ]
    return columns | _extremes(names, *np.array([cycle.extremes() for cycle in cycles]).swapaxes(0, 1))


def assemble(
    model: Model,
    ranges: Mapping[str, Span],
    pieces: Sequence[Piece],
    warnings: Sequence[str],
    settings: Mapping[str, Any],
) -> Result:
    """Points are sorted by the first parameter, and numbered in that order within each type."""

    def order(point: SpecialPoint) -> list[float]:
        return [float(f"{value:.11g}") for value in (*point.parameters.values(), *point.state.values())]

    counts, branches = Counter[str](), [piece.branch for piece in pieces]
    points, notes = [], [*model.notes, *model_warnings(model, ranges), *warnings]
    for point in sorted((point for piece in pieces for point in piece.points), key=order):
        counts[point.type] += 1
        point = with_direction(point, branches)
        point = replace(point, label=f"{point.type}{'-' if point.type[-1].isdigit() else ''}{counts[point.type]}")
        points.append(point)
        if point.data.get("doubtful"):
            error = point.data["error"]
            notes.append(f"{point.label} is degenerate or ill-conditioned, and located only to about {error:.0e}")
    notes += [warning for piece in pieces for warning in piece.warnings]
    return Result(model, dict(ranges), branches, points, list(dict.fromkeys(notes)), plain(settings))


def marked(result: Result, stopping: Stopping) -> Result:
    """The result, which says so if the work was cut short."""
    if stopping.cause is None:
        return result
    settings = {**result.settings, "unfinished": stopping.cause}
    return replace(result, settings=settings, warnings=[stopping.warning, *result.warnings])
