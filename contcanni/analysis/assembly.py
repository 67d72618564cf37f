"""From followed paths to a Result: columns in the model's names, each point once, labels and warnings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..bifurcations.problem import Event
from ..bifurcations.spectrum import by_growth, spectrum_at
from ..engine.path import Path
from ..model.iterate import iterated
from ..model.model import Model
from ..model.system import System
from ..results.result import Branch, Result, SpecialPoint
from ..results.saving import assignments, plain
from ..results.words import BROKEN_ENDS, DOUBTS
from .arguments import Span, idle_warnings

SURE = 1e-8  # a point whose estimated scaled error is larger is marked doubtful


class Piece(NamedTuple):
    """One branch with its points, not yet labelled."""

    branch: Branch
    points: list[SpecialPoint]
    warnings: list[str]


def ranges_of(system: System) -> dict[str, Span]:
    return {name: (low, high) for name, (low, high) in zip(system.free, system.ranges.tolist())}


def states_of(system: System, points: Array) -> Array:
    """All the model's states; rounding may not take one past its bound."""
    return np.clip(system.expand(points), *system.bounds.T) + 0.0


def place_of(system: System, z: Array) -> str:
    return assignments(dict(zip(system.free, z[-len(system.free) :])), 9)


def accuracy(system: System, event: Event) -> dict[str, Any]:
    """The estimated error of a point's first parameter, and a mark if that is not small."""
    error = max(event.place.error, 1e-15) * float(event.scale[-len(system.free)])
    return {"error": error, **({"doubtful": True} if event.place.error > SURE else {})}


def path_warnings(system: System, path: Path[Any], first: Array, last: Array) -> list[str]:
    ends = zip(path.ends, (first, last))
    warnings = [f"a branch {BROKEN_ENDS[end]}, at {place_of(system, z)}" for end, z in ends if end in BROKEN_ENDS]
    return warnings + [DOUBTS[what].format(place=place_of(system, z)) for what, z in path.doubts.items()]


def _cycle_columns(system: System, rows: Array) -> dict[str, Any]:
    base, points = iterated(system, 1), [rows]
    for _ in range(system.period):
        points.append(np.column_stack((base.rhs(points[-1]), rows[:, system.n :])))
    states, names = states_of(system, np.array(points)), system.model.states
    return {
        "minimum": dict(zip(names, states.min(axis=0).T)),
        "maximum": dict(zip(names, states.max(axis=0).T)),
        "orbits": [np.vstack((np.arange(system.period + 1.0), orbit.T)) for orbit in states.swapaxes(0, 1)],
    }


def piece_of(system: System, path: Path[Array], curve_type: str | None = None) -> Piece:
    """The branch of equilibria, of cycles of a map, or the curve of `curve_type` that a path has followed."""
    model, rows, n = system.model, np.array(path.points), system.n
    values = dict(zip(system.free, rows[:, n:].T)) | dict(zip(model.states, states_of(system, rows).T))
    extra: dict[str, Any] = {"data": {key: np.array([row[key] for row in path.data]) for key in path.data[0]}}
    kind, period = "curve" if curve_type else "equilibrium", {}
    if system.period > 1:
        period = {"period": system.period}
        extra["period"] = np.full(len(rows), float(system.period))
        if not curve_type:
            kind, extra = "cycle", extra | _cycle_columns(system, rows)
    branch = Branch(kind, values, np.array(path.unstable), path.ends, model, curve_type, **extra)
    points = [
        SpecialPoint(
            event.type,
            "",
            dict(zip(system.free, (event.z[n:] + 0.0).tolist())),
            dict(zip(model.states, states_of(system, event.z).tolist())),
            by_growth(spectrum_at(event.system, event.z), system.is_map),
            plain(period | event.data | accuracy(system, event)),
            branch,
            event.row,
            ranges_of(system),
        )
        for event in path.events
    ]
    return Piece(branch, points, path_warnings(system, path, rows[0], rows[-1]))


def same_point(first: Event, second: Event, tolerance: float) -> bool:
    if first.type != second.type or first.system.period != second.system.period:
        return False
    slack = np.full(len(second.z), tolerance + 10 * (first.place.error + second.place.error))
    if first.type == "BP":  # at a degenerate one the states are only as sharp as the square root of the parameter
        slack[: first.system.n] *= 100
    return bool((np.abs((first.system.orbit(first.z) - second.z) / second.scale) < slack).all(axis=1).any())


def drop_repeats(path: Path[Array], known: Sequence[Event] = ()) -> None:
    """Keep the points of a path that are not `known` from other paths, each once."""
    kept: list[Event] = []
    for event in path.events:
        if not any(same_point(e, event, 1e-6) for e in known) and not any(same_point(e, event, 1e-9) for e in kept):
            kept.append(event)
    path.events = kept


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
    points, notes = [], [*model.notes, *idle_warnings(model, ranges), *warnings]
    for point in sorted((point for piece in pieces for point in piece.points), key=order):
        counts[point.type] += 1
        points.append(point := replace(point, label=f"{point.type}{counts[point.type]}"))
        if point.data.get("doubtful"):
            notes.append(
                f"{point.label} is degenerate or ill-conditioned, and located only to about {point.data['error']:.0e}"
            )
    notes += [warning for piece in pieces for warning in piece.warnings]
    return Result(
        model, dict(ranges), [piece.branch for piece in pieces], points, list(dict.fromkeys(notes)), plain(settings)
    )
