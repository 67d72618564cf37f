"""Bifurcation points followed in two parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NoReturn

from ..arrays import numerical_work
from ..calls import public, spelt
from ..continuation.curve import Event, Located
from ..continuation.follower import Request
from ..continuation.scales import scale_at
from ..errors import ComputationError, InputError, shorten
from ..model.inputs import Span, as_range
from ..model.model import Model
from ..progress import Progress
from ..results.branch import SpecialPoint
from ..results.fields import Regions
from ..results.result import Result
from ..stationary.engine import Engine
from ..stationary.origins import curve_from
from ..stationary.point_types import BORN_AT, POINT_TYPES
from ..stationary.tracing import drop_repeats
from ..stopping import is_stopped
from ..survey.orbit_curves import orbit_curves
from ..survey.plane import Plane
from ..survey.preparation import prepared
from ..survey.regions import raster
from ..survey.survey import Followed
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import TOUCHING
from .arguments import engine_named, free_range, requested_values, stopping_at
from .assembly import assemble, marked, piece_of
from .diagram import has_limit_cycles, search_like
from .restarts import check_forcing, is_of_limit_cycle, orbit_origin, origin_of


@public
def curve(
    start: SpecialPoint | Result,
    second: str | None = None,
    span: Span | None = None,
    *,
    at: Iterable[float] = (),
    type: str | None = None,
    engine: str = "audited",
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Result:
    """A point followed in its own parameter and in a second one, both ways, to the edge of the box.

    Parameters
    ----------
    start : SpecialPoint or Result
        From a point such as BT on a curve it gives the other curve through it, and needs no further arguments.
        From a whole Result it gives every curve that a search of the box finds, and the regions between. If the result
        holds cycles, so does the plane.
    second, span : str, (float, float)
        The second parameter and its range.
    at : floats
        Values of the second parameter at which there must be a row.
    type : str
        "HOM" from a BT gives its homoclinic curve, and "LPC" from a GH its folds of cycles.
    engine : "audited" or "pycont"
        With "pycont", PyDSTool's PyCont follows the curves and detects their points. It has curves of LP, H, PD and
        NS points of equilibria and of a map's cycles, and no others.
    time_limit : float
        In seconds. At the limit, or on Ctrl-C, what has been found is returned, with `settings["unfinished"]` set.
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
            f'curve starts from a point such as result["H1"] or from a result, not {shorten(start.__class__.__name__)}'
        )
    model = start.model if isinstance(start, Result) else start.branch.model
    ranges = _box(model, dict(start.ranges), second, span)
    values, model = requested_values(at, *list(ranges.items())[1]), prepared(model, ranges)
    if isinstance(start, Result) and not start.branches:
        raise InputError("this result was stopped before it had a branch, so no curve can start from it")
    settings = {"analysis": "curve", "engine": engine} | ({"at": values} if values else {})
    is_born, chosen = _is_born(start, type), engine_named(engine)
    with numerical_work(), Progress("curve", progress) as shown, stopping_at(time_limit) as stopping:
        system, request = reduced_system(model, ranges), Request(values, shown.advance, 1, shown.name_task)
        chosen.check(system, with_limit_cycles=is_born or has_limit_cycles(start))
        check_forcing(system, start.branches[0] if isinstance(start, Result) else start.branch)
        if isinstance(start, Result):
            return marked(_plane(system, start, request, chosen, settings), stopping)
        shown.name_task(f"the curve from {start.label}")
        try:
            curves = _curves(system, start, is_born, request, chosen)
        except ComputationError:
            if not is_stopped():
                raise
            curves = []
        return marked(assemble(model, ranges, list(map(piece_of, curves)), [], settings), stopping)


def _curves(
    system: System, start: SpecialPoint, is_born: bool, request: Request, engine: Engine
) -> list[Followed[Any]]:
    if is_born or is_of_limit_cycle(start):
        return orbit_curves(system, orbit_origin(system, start), request)
    origin = origin_of(system, start) or _refuse(start)
    path, scale = curve_from(origin, request, engine), scale_at(origin.system, origin.z)
    drop_repeats(path, [Event(start.type, Located(origin.z, 0, TOUCHING), origin.system, scale)])
    return [Followed(origin.system, path, origin.kind)]


def _plane(system: System, start: Result, request: Request, engine: Engine, settings: Mapping[str, Any]) -> Result:
    """Its lines look for what the start holds."""
    wanted = search_like(start)._replace(engine=engine)
    settings = {**settings, "cycles": wanted.cycles, "max_period": wanted.max_period}
    plane, origins = Plane(system, request, wanted), filter(None, (origin_of(system, point) for point in start))
    areas = plane.survey(origins, [orbit_origin(system, point) for point in start if is_of_limit_cycle(point)])
    shapes = list(areas.values())
    regions = (
        Regions(list(areas), plane.box.edges, raster(shapes), list(map(plane.box.outlines, shapes))) if areas else None
    )
    result = assemble(system.given, system.spans, list(map(piece_of, plane.followed)), plane.warnings, settings)
    return replace(result, regions=regions)


def _is_born(start: SpecialPoint | Result, wanted: str | None) -> bool:
    """Whether the curve that is wanted is one of orbits, which begins at the start."""
    if wanted is None:
        return False
    if not isinstance(start, SpecialPoint) or BORN_AT.get(start.type) != str(wanted).upper():
        source = start.label if isinstance(start, SpecialPoint) else "a whole result"
        raise InputError(f"the type may be HOM from a BT, or LPC from a GH; not {shorten(wanted)} from {source}")
    return True


def _box(model: Model, ranges: dict[str, Span], second: str | None, span: Span | None) -> dict[str, Span]:
    if len(ranges) == 2:
        other = list(ranges)[1]
        if second is not None and model.resolve(second, model.parameters, "parameter") != other:
            raise InputError(
                f"this start already lies on a curve in {' and '.join(ranges)}, so the second parameter is {other}"
            )
        return ranges | ({} if span is None else {other: as_range(span, f"the range of {other}")})
    if second is None or span is None:
        raise InputError(
            f"give the second parameter and its range ({spelt('second, span', '--second NAME --second-range LO HI')})"
        )
    second, span = free_range(model, second, span)
    if second in ranges:
        raise InputError(f"the second parameter must differ from the first, {second}")
    return ranges | {second: span}


def _refuse(point: SpecialPoint) -> NoReturn:
    if point.type == "GH":
        raise InputError(
            f"from {point.label} folds of cycles begin; ask for them with " + spelt('type="LPC"', "--type LPC")
        )
    meetings = ", ".join(code for code, kind in POINT_TYPES.items() if kind.other_curve(""))
    raise InputError(
        f"no other curve that can be followed passes through {point.label}; start from one of {meetings} on a curve of"
        " equilibria, or of cycles of a map"
    )
