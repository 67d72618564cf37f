"""Bifurcation points followed in two parameters."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, numerical_work
from ..bifurcations.defining import Junction, invasion
from ..bifurcations.launch import NotIsolated, launch
from ..bifurcations.loci import Locus
from ..bifurcations.problem import Event
from ..bifurcations.scales import scale_at
from ..bifurcations.segment import GAP, Located
from ..bifurcations.switching import lies_on
from ..engine.follower import follow_both_ways
from ..engine.path import Path
from ..errors import ComputationError, InputError, shorten
from ..model.conservation import reduced_system
from ..model.inputs import as_range
from ..model.iterate import iterated
from ..model.model import Model
from ..model.system import System
from ..progress import Progress
from ..results.result import Result, SpecialPoint
from .arguments import Span, free_range, freed
from .assembly import Piece, assemble, drop_repeats, piece_of, place_of, ranges_of
from .regions import shade

MOST_CURVES = 60
# The types of the two curves that meet at each point.
_MEETING = {
    **{"BT": ("LP", "H"), "ZH": ("LP", "H"), "HH": ("H", "H"), "R1": ("LP", "NS"), "R2": ("PD", "NS")},
    **{"LPPD": ("LP", "PD"), "LPNS": ("LP", "NS"), "PDNS": ("PD", "NS"), "NSNS": ("NS", "NS")},
}
_POLES = ("BT", "ZH", "R1", "R2", "R3", "LPPD", "LPNS")  # where a curve's coefficient is not defined


def curve(
    start: SpecialPoint | Result,
    second: str | None = None,
    span: Span | None = None,
    *,
    progress: bool | None = None,
) -> Result:
    """A point followed in its own parameter and in `second`, both ways, to the edge of the box.

    From a point such as BT on a curve it gives the other curve through it, and needs no further
    arguments. From a whole Result it gives the two-parameter diagram: the curves of all its
    points, those that branch off them, and the regions between.
    """
    if not isinstance(start, SpecialPoint | Result):
        raise InputError(
            f'curve starts from a point such as result["H1"] or from a result, not {shorten(type(start).__name__)}'
        )
    model = start.model if isinstance(start, Result) else start.branch.model
    ranges = _box(model, dict(start.ranges), second, span)
    model = freed(model, ranges)
    with numerical_work(), Progress("curve", progress) as shown:
        system = reduced_system(model, ranges)
        settings = {"analysis": "curve"}
        if isinstance(start, SpecialPoint):
            origin = _origin(system, start)
            path = _follow(origin, shown)
            scale = scale_at(origin.system, origin.z)
            drop_repeats(path, [Event(start.type, Located(origin.z, 0, 1e-6), origin.system, scale)])
            return assemble(model, ranges, [_piece(origin, path)], [], settings)
        pieces, warnings = _all_curves(system, start, shown)
        regions = shade(system, [piece.branch for piece in pieces], warnings, shown)
        return replace(assemble(model, ranges, pieces, warnings, settings), regions=regions)


def _box(model: Model, ranges: dict[str, Span], second: str | None, span: Span | None) -> dict[str, Span]:
    if len(ranges) == 2:
        own = list(ranges)[1]
        if second is not None and model.resolve(second, model.parameters, "parameter") != own:
            raise InputError(
                f"this start already lies on a curve in {' and '.join(ranges)}, so the second parameter is {own}"
            )
        return ranges | ({} if span is None else {own: as_range(span, f"the range of {own}")})
    if second is None or span is None:
        raise InputError("give the second parameter and its range (--second NAME --second-range LO HI)")
    second, span = free_range(model, second, span)
    if second in ranges:
        raise InputError(f"the second parameter must differ from the first, {second}")
    return ranges | {second: span}


class _Origin(NamedTuple):
    name: str  # for messages
    kind: str
    system: System
    z: Array
    eigenvalue: complex
    switched: bool

    def locus(self) -> Locus:
        return Locus(self.kind, self.system.piece_at(self.z), self.z, self.eigenvalue)


def _origin(system: System, point: SpecialPoint) -> _Origin:
    if point.branch.kind == "cycle" and not system.is_map:
        raise InputError(f"{point.label} is a point of limit cycles, and those cannot be followed in two parameters")
    system = iterated(system, int(point.data.get("period", 1)))
    z = system.point(point.state, {**system.model.values, **point.parameters})
    kind, switched, key = point.type, point.branch.kind == "curve", "angle" if system.is_map else "omega"
    rotation = point.data.get(key, math.pi * (point.type == "R2"))
    if switched:
        if point.type not in _MEETING:
            raise InputError(
                f"no other curve that can be followed passes through {point.label}; start from {', '.join(_MEETING)}"
            )
        first, second = _MEETING[point.type]
        kind = first if point.branch.type == second else second
        rotation = point.data.get(f"{key}2", rotation)
        if kind == "LP" and point.type not in ("BT", "R1") and invasion(system, z, scale_at(system, z)):
            kind = "BP"
    eigenvalue = _eigenvalue({key: rotation})
    return _Origin(
        point.label or f"the {point.type} point at {place_of(system, z)}", kind, system, z, eigenvalue, switched
    )


def _follow(origin: _Origin, shown: Progress) -> Path[Array]:
    system, z = origin.system, origin.z
    if not system.within_ranges(z):
        return _follow(_into_box(origin, shown), shown)
    locus = origin.locus()
    try:
        start = launch(locus, z, leave=origin.switched or isinstance(locus.defining, Junction))
    except NotIsolated:
        raise ComputationError(
            f"{origin.name} is degenerate or multiple, and lies on no single curve that can be followed"
        ) from None
    if isinstance(locus.defining, Junction) and locus.defining.gap(start.z) > 10 * GAP:
        raise ComputationError(
            f"{origin.name} lies on no curve: its two branches separate as soon as {system.free[1]} changes"
        )
    return follow_both_ways(locus, start, (), shown.advance)


def _into_box(origin: _Origin, shown: Progress) -> _Origin:
    system, (name, (low, high)), value = origin.system, list(ranges_of(origin.system).items())[1], float(origin.z[-1])
    wider = reduced_system(system.model, ranges_of(system) | {name: (min(low, value), max(high, value))})
    path = _follow(origin._replace(system=iterated(wider, system.period)), shown)
    inside = [k for k, z in enumerate(path.points) if system.within_ranges(z)]
    if not inside:
        raise ComputationError(
            f"the curve of {origin.name}, found at {name} = {value:g}, does not reach {low:g} to {high:g}"
        )
    row = inside[len(inside) // 2]
    return origin._replace(z=path.points[row], eigenvalue=_eigenvalue(path.data[row]), switched=False)


def _piece(origin: _Origin, path: Path[Array]) -> Piece:
    for event in path.events:
        if event.type in _POLES:
            row = path.data[event.row]
            row |= {key: math.nan for key in ("l1", "a", "c") if key in row}
    return piece_of(origin.system, path, origin.kind)


def _all_curves(system: System, result: Result, shown: Progress) -> tuple[list[Piece], list[str]]:
    points = [p for p in result.points if system.is_map or p.branch.kind != "cycle"]
    pending = deque(point for point in points if point.branch.kind != "curve" or point.type in _MEETING)
    followed: list[tuple[_Origin, Path[Array]]] = []
    pieces: list[Piece] = []
    events: list[Event] = []
    warnings = [] if pending else ["the one-parameter result has no point to follow"]
    while pending and len(pieces) < MOST_CURVES:
        origin = _origin(system, pending.popleft())
        if any(_passes_through(*known, origin) for known in followed):
            continue
        try:
            path = _follow(origin, shown)
        except ComputationError as error:
            warnings.append(str(error))
            continue
        drop_repeats(path, events)
        events += path.events
        followed.append((origin, path))
        pieces.append(_piece(origin, path))
        pending += [point for point in pieces[-1].points if point.type in _MEETING]
    return pieces, warnings + [f"the diagram is incomplete: it was stopped at {MOST_CURVES} curves"] * bool(pending)


def _passes_through(known: _Origin, path: Path[Array], origin: _Origin) -> bool:
    if (known.kind, known.system.period) != (origin.kind, origin.system.period):
        return False
    rows = np.array(path.points)
    for z in origin.system.orbit(origin.z):
        scale = scale_at(origin.system, z)
        locus = origin._replace(z=z).locus()
        locus.anchor(z, scale)
        if lies_on(locus.equations, rows, z, scale):
            # Through a double Hopf point pass two curves of one type, which only their frequencies tell apart.
            own = _eigenvalue(path.data[np.abs((rows - z) / scale).max(axis=1).argmin()])
            values = locus.eigenvalues(z)
            if not (origin.switched and origin.eigenvalue.imag > 1e-6 * np.abs(values).max()):
                return True
            return bool(np.abs(values - own).argmin() == np.abs(values - origin.eigenvalue).argmin()) or not own
    return False


def _eigenvalue(row: dict[str, float]) -> complex:
    return complex(np.exp(1j * row["angle"])) if "angle" in row else 1j * row.get("omega", 0)
