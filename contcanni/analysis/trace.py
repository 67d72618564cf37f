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
from ..results.result import Result
from ..simulation.settling import Way
from ..stationary.engine import Engine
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
    model: Model,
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
    model : Model
        A start that is close to an equilibrium means that one; any other, the one that its orbit reaches.
        For a forced flow the same holds of its periodic responses, with the start at time 0.
    free, span : str, (float, float)
        The parameter to vary and its range; by default the model's own.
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


def _responses(system: System, request: Request, engine: Engine) -> tuple[Followed[Any], Way, list[str]]:
    from ..survey.responses import response_branch

    return response_branch(system, request)


def lost_species(result: Result) -> str:
    """The species of the start that are absent all along a trace, yet invade: the branch meant may be another one."""
    (branch,), start = result.branches, result.model.start_values
    lost = [name for name in result.model.states if start.get(name, 0) > 0 and not branch.values[name].any()]
    return ", ".join(lost[:6]) if any(point.type in (BP.code, BPC.code) for point in result.points) else ""
