"""One branch of equilibria, fixed points or forced responses."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..arrays import numerical_work
from ..calls import public
from ..continuation.follower import Request
from ..model.inputs import Span
from ..model.model import Model
from ..progress import Progress
from ..results.branch import SpecialPoint
from ..results.result import Result
from ..results.solutions import Solution
from ..simulation.settling import Way
from ..stationary.engine import AUDITED, Engine
from ..stationary.point_types import BP, BPC
from ..survey.preparation import prepared
from ..survey.single import steady_branch
from ..survey.survey import Followed
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, supports
from ..systems.system import System
from .arguments import engine_named, free_range, requested_values
from .assembly import assemble, piece_of


@public
def trace(
    model: Model | Solution | SpecialPoint,
    free: str | None = None,
    span: Span | None = None,
    *,
    at: Iterable[float] = (),
    engine: str = "audited",
    progress: bool | None = None,
) -> Result:
    """The branch through the model's start, both ways, with its stability and special points.

    Parameters
    ----------
    model : Model, solution or SpecialPoint
        A start that is close to an equilibrium means that one; any other, the one that its orbit reaches.
        For a forced flow the same holds of its periodic responses, with the start at time 0.
        A solution or a point is followed itself, stable or not. A branch point gives the other branch through it.
    free, span : str, (float, float)
        The parameter to vary and its range; by default the model's own, or those that the solution was found in.
    at : floats
        Values of it at which the branch must have a row.
    engine : "audited" or "pycont"
        Who corrects, steps and detects: contcanni, or PyDSTool's PyCont.
    progress : bool
        Whether a long run shows its progress; by default only on a terminal or in a notebook.

    Returns
    -------
    Result
        With one branch.

    Examples
    --------
    >>> import contcanni as cc
    >>> stock = cc.Model.ode({"x": "x*(1 - x) - h"}, {"h": 0.1}, start={"x": 1})
    >>> round(cc.trace(stock, "h", (0, 1))["LP1"].parameters["h"], 12)
    0.25
    """
    chosen = engine_named(engine)
    if isinstance(model, Solution | SpecialPoint):
        return _from_solution(model, free, span, at, chosen, progress)
    free, span = free_range(model, free, span)
    values, model = requested_values(at, free, span), prepared(model, {free: span})
    with numerical_work(), Progress("trace", progress) as shown:
        system = reduced_system(model, {free: span})
        chosen.check(system)
        request = Request(values, shown.advance)
        follow = _responses if supports(model, Feature.RESPONSES) else steady_branch
        branch, way, warnings = follow(system, request, chosen)
        settings = {"analysis": "trace", "at": values, "engine": engine, "start": way.value}
        result = assemble(model, {free: span}, [piece_of(branch)], warnings, settings)
    if lost := lost_species(result):
        warning = f"the start leads to the branch without {lost}; `diagram` also follows the branches that leave it"
        return replace(result, warnings=[*result.warnings, warning])
    return result


def _from_solution(
    start: Solution | SpecialPoint,
    free: str | None,
    span: Span | None,
    at: Iterable[float],
    engine: Engine,
    progress: bool | None,
) -> Result:
    from .cycles import cycles
    from .onward import go_on, range_from

    if isinstance(start, SpecialPoint) and start.type == BPC.code and engine is AUDITED:
        name = range_from(start.branch.model, start.ranges, free, span)[0]
        if [name] == list(start.ranges):
            return cycles(start, free, span, at=at, progress=progress)
    return go_on(start, free, span, at, engine, progress)


def _responses(system: System, request: Request, engine: Engine) -> tuple[Followed[Any], Way, list[str]]:
    from ..survey.responses import response_branch

    return response_branch(system, request)


def lost_species(result: Result) -> str:
    """The species of the start that are absent all along a trace, yet invade: the branch meant may be another one."""
    (branch,), start = result.branches, result.model.start_values
    lost = [name for name in result.model.states if start.get(name, 0) > 0 and not branch.values[name].any()]
    return ", ".join(lost[:6]) if any(point.type in (BP.code, BPC.code) for point in result.points) else ""
