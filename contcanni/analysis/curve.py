"""Bifurcation points followed in two parameters."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from ..arrays import numerical_work
from ..continuation.curve import Event, Located
from ..continuation.follower import Request
from ..continuation.scales import scale_at
from ..equilibria.plane import Origin, all_curves, curve_from, switch_at
from ..equilibria.point_types import POINT_TYPES, eigenvalue_of
from ..equilibria.regions import shade
from ..equilibria.tracing import drop_repeats
from ..errors import InputError, shorten
from ..model.conservation import reduced_system
from ..model.inputs import as_range
from ..model.iterate import iterated
from ..model.model import Model
from ..model.system import System
from ..progress import Progress
from ..results.branch import SpecialPoint
from ..results.result import Regions, Result
from ..tolerances import TOUCHING
from .arguments import Span, free_range
from .assembly import assemble, piece_of
from .preparation import prepared


def curve(
    start: SpecialPoint | Result,
    second: str | None = None,
    span: Span | None = None,
    *,
    progress: bool | None = None,
) -> Result:
    """A point followed in its own parameter and in a second one, both ways, to the edge of the box.

    Parameters
    ----------
    start : SpecialPoint or Result
        From a point such as BT on a curve it gives the other curve through it, and needs no further arguments.
        From a whole Result it gives the curves of all its points, those that branch off them, and the regions between.
    second, span : str, (float, float)
        The second parameter and its range.
    progress : bool
        As in `trace`.

    Returns
    -------
    Result
        With branches of the kind "curve".

    Examples
    --------
    >>> import contcanni as cc
    >>> cusp = cc.Model.ode({"x": "a + b*x - x^3"}, {"a": 0, "b": 1}, start={"x": 1})
    >>> folds = cc.curve(cc.trace(cusp, "a", (-1, 1))["LP1"], "b", (-1, 1.5))
    >>> [point.label for point in folds]
    ['CP1']
    """
    if not isinstance(start, SpecialPoint | Result):
        raise InputError(
            f'curve starts from a point such as result["H1"] or from a result, not {shorten(type(start).__name__)}'
        )
    model = start.model if isinstance(start, Result) else start.branch.model
    ranges = _box(model, dict(start.ranges), second, span)
    model = prepared(model, ranges)
    with numerical_work(), Progress("curve", progress) as shown:
        system, request, settings = reduced_system(model, ranges), Request((), shown.advance), {"analysis": "curve"}
        if isinstance(start, SpecialPoint):
            origin = _origin(system, start) or _refuse(start)
            path, scale = curve_from(origin, request), scale_at(origin.system, origin.z)
            drop_repeats(path, [Event(start.type, Located(origin.z, 0, TOUCHING), origin.system, scale)])
            return assemble(model, ranges, [piece_of(origin.system, path, origin.kind)], [], settings)
        origins = list(filter(None, (_origin(system, point) for point in start.points)))
        warnings = [] if origins else ["the one-parameter result has no point to follow"]
        curves = all_curves(origins, request, warnings)
        regions = Regions(*shade(system, [np.array(path.points) for _, path in curves], warnings, shown))
        pieces = [piece_of(origin.system, path, origin.kind) for origin, path in curves]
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


def _origin(system: System, point: SpecialPoint) -> Origin | None:
    if point.branch.kind == "cycle" and not system.is_map:
        return None
    system = iterated(system, int(point.data.get("period", 1)))
    kind, z = POINT_TYPES[point.type], system.point(point.state, {**system.model.values, **point.parameters})
    if point.branch.type:
        return switch_at(point.label, kind, point.branch.type, system, z, point.data)
    return Origin(point.label, kind, system, z, eigenvalue_of(point.data))


def _refuse(point: SpecialPoint) -> NoReturn:
    if point.branch.kind == "cycle":
        raise InputError(f"{point.label} is a point of limit cycles, and those cannot be followed in two parameters")
    meetings = ", ".join(code for code, kind in POINT_TYPES.items() if kind.other_curve(""))
    raise InputError(f"no other curve that can be followed passes through {point.label}; start from {meetings}")
