"""From followed paths to a Result: columns in the model's names, labels and warnings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.outcomes import End
from ..continuation.path import Path
from ..continuation.stability import spectrum_shown
from ..model.model import Model
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..results.saving import plain
from ..stationary.point_types import POINT_TYPES, PointType
from ..systems.iterate import iterated
from ..systems.system import System
from ..tolerances import ROUNDING, SURE
from .arguments import Span, model_warnings

if TYPE_CHECKING:
    from ..orbits.problems.cycle import Cycle


class Piece(NamedTuple):
    """One branch with its points, not yet labelled."""

    branch: Branch
    points: list[SpecialPoint]
    warnings: list[str]


def _piece(
    system: System, path: Path[Any], rows: Array, events: Sequence[tuple[Array, Array]], kind: str, **columns: Any
) -> Piece:
    """`rows` hold states and parameters; `events` the same for each special point, and its eigenvalues."""
    model, n, first, last = system.given, system.n, *path.ends
    values = dict(zip(system.free, rows[:, n:].T)) | dict(zip(model.states, system.states(rows).T))
    branch = Branch(kind, values, np.array(path.unstable), (first.code, last.code), model, **columns)
    points = []
    for event, (z, eigenvalues) in zip(path.events, events):
        data = ({"period": system.period} if system.period > 1 else {}) | event.data
        data["error"] = max(event.place.error, ROUNDING / 100) * float(event.scale[-len(system.free)])
        data |= {"doubtful": True} if event.place.error > SURE else {}
        parameters, state = zip(system.free, (z[n:] + 0.0).tolist()), zip(model.states, system.states(z).tolist())
        points.append(
            SpecialPoint(
                event.type, "", dict(parameters), dict(state), eigenvalues, plain(data), branch, event.row, system.spans
            )
        )
    ends = [f"a branch {end.sentence}, at {system.place(z)}" for end, z in zip(path.ends, rows[[0, -1]]) if end.broken]
    return Piece(branch, points, ends + [doubt.sentence(system.place(at)) for doubt, at in path.doubts.items()])


def _map_winding(system: System, orbit: Array) -> dict[str, int]:
    """As the equations count turns, before their values are brought back within one."""
    moves = (system.kernel.values.many(system.inputs_of_many(orbit)) - orbit[:, : system.n]).sum(axis=0)
    change = dict(zip(system.model.states, system.embedding @ moves))
    return {name: round(change[name] / period) for name, period in system.model.angles.items()}


def _map_cycles(system: System, rows: Array) -> dict[str, Any]:
    base, points = iterated(system, 1), [rows]
    for _ in range(system.period):
        points.append(np.column_stack((base.rhs(points[-1]), rows[:, system.n :])))
    states, names = system.states(np.array(points)), system.model.states
    return {
        "minimum": dict(zip(names, states.min(axis=0).T)),
        "maximum": dict(zip(names, states.max(axis=0).T)),
        "winding": _map_winding(base, np.array(points)[:-1, len(rows) // 2]),
        "orbits": [np.vstack((np.arange(system.period + 1), orbit.T)) for orbit in states.swapaxes(0, 1)],
    }


def piece_of(system: System, path: Path[Array], curve_type: PointType | None = None) -> Piece:
    """The branch of equilibria, of cycles of a map, or the curve of `curve_type` that a path has followed."""
    rows, data = np.array(path.points), {key: np.array([row[key] for row in path.data]) for key in path.data[0]}
    events = [(event.point, spectrum_shown(event.system, event.point)) for event in path.events]
    period = np.full(len(rows), float(system.period)) if system.period > 1 else None
    if curve_type:
        if curve_type.normal_form:
            data[curve_type.normal_form.key][[e.row for e in path.events if POINT_TYPES[e.type].is_pole]] = np.nan
        return _piece(system, path, rows, events, "curve", type=curve_type.code, data=data, period=period)
    if period is None:
        return _piece(system, path, rows, events, "equilibrium")
    return _piece(system, path, rows, events, "cycle", period=period, **_map_cycles(system, rows))


def _turns(system: System, cycle: "Cycle") -> dict[str, Any]:
    states = cycle.closed_path[1]
    change = dict(zip(system.model.states, states[-1] - states[0]))
    winding = {name: round(change[name] / period) for name, period in system.given.angles.items()}
    return {"winding": winding, "multiple": int(cycle.winding[-1]) if system.is_forced else None}


def piece_of_cycles(system: System, path: "Path[Cycle]") -> Piece:
    names = system.given.states
    orbits = [np.vstack((times, states.T[: len(names)])) for times, states in (c.closed_path for c in path.points)]
    least, greatest = np.array([cycle.extremes() for cycle in path.points]).swapaxes(0, 1)
    rows = np.array([cycle.states[0] for cycle in path.points])
    multipliers = np.array([cycle.reported_multipliers() for cycle in path.points])
    piece = _piece(
        *(system, path, rows, [(rows[event.row], multipliers[event.row]) for event in path.events], "cycle"),
        period=np.array([cycle.orbit.period for cycle in path.points]),
        minimum=dict(zip(names, least.T)),
        maximum=dict(zip(names, greatest.T)),
        multipliers=multipliers,
        orbits=orbits,
        **_turns(system, path.points[0]),
    )
    for row, end in zip((0, len(rows) - 1), path.ends):
        if end is End.MAX_PERIOD:
            _add_connection(system, piece, path.points[row], row)
    return piece


def _add_connection(system: System, piece: Piece, last: "Cycle", row: int) -> None:
    """Its state and eigenvalues are those of its first equilibrium, and its orbit is that of the branch's end."""
    from ..orbits.families.connections import connection_at_end

    found = connection_at_end(last)
    if found is None or not system.within_ranges(z := found.equilibria[0]):
        return
    states = [dict(zip(system.model.states, system.states(point).tolist())) for point in found.equilibria]
    data = {
        "equilibria": states,
        "saddle_quantity": found.quantity,
        "error": max(found.error, ROUNDING) * last.problem.parameter_scale,
    }
    data |= {"doubtful": True} if found.error > SURE else {}
    eigenvalues, parameters = spectrum_shown(system, z), {system.free[0]: float(z[-1])}
    piece.points.append(
        SpecialPoint(
            found.kind.code, "", parameters, states[0], eigenvalues, plain(data), piece.branch, row, system.spans
        )
    )


def piece_of_cycle_curve(system: System, path: "Path[Cycle]", kind: PointType) -> Piece:
    """Its states are those at the start of each cycle."""
    rows, periods = np.array([c.states[0] for c in path.points]), np.array([c.orbit.period for c in path.points])
    events = [(rows[event.row], event.point.reported_multipliers()) for event in path.events]
    data = {key: np.array([row[key] for row in path.data]) for key in path.data[0]}
    turns = _turns(system, path.points[len(rows) // 2])
    return _piece(system, path, rows, events, "curve", type=kind.code, data=data, period=periods, **turns)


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

    counts: Counter[str] = Counter()
    points, notes = [], [*model.notes, *model_warnings(model, ranges), *warnings]
    for point in sorted((point for piece in pieces for point in piece.points), key=order):
        counts[point.type] += 1
        points.append(
            point := replace(point, label=f"{point.type}{'-' * point.type[-1].isdigit()}{counts[point.type]}")
        )
        if point.data.get("doubtful"):
            notes.append(
                f"{point.label} is degenerate or ill-conditioned, and located only to about {point.data['error']:.0e}"
            )
    notes += [warning for piece in pieces for warning in piece.warnings]
    return Result(
        model, dict(ranges), [piece.branch for piece in pieces], points, list(dict.fromkeys(notes)), plain(settings)
    )
