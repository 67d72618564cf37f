"""One branch of equilibria, fixed points or forced responses."""

from collections.abc import Iterable
from dataclasses import replace

from ..arrays import numerical_work
from ..calls import public
from ..continuation.follower import Request
from ..continuation.launch import NotIsolated
from ..errors import ComputationError, InputError, assignments
from ..model.model import Model
from ..progress import Progress
from ..results.result import Result
from ..simulation.settling import Reached, Way, equilibrium_near
from ..stationary.engine import Engine
from ..stationary.point_types import BP, BPC
from ..stationary.starts import equilibrium_in_range, guess_of
from ..stationary.tracing import branch_through, drop_repeats, into_range, not_isolated, nothing_found
from ..systems.conservation import reduced_system
from ..systems.system import System
from .arguments import Span, engine_named, free_range, requested_values
from .assembly import Piece, assemble, piece_of
from .preparation import prepared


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
        piece, way, warnings = _responses(system, request) if system.is_forced else _equilibria(system, request, chosen)
        settings = {"analysis": "trace", "at": values, "engine": engine, "start": way.value}
        result = assemble(model, {free: span}, [piece], warnings, settings)
    if lost := lost_species(result):
        warning = f"the start leads to the branch without {lost}; `diagram` also follows the branches that leave it"
        return replace(result, warnings=[*result.warnings, warning])
    return result


def _equilibria(system: System, request: Request, engine: Engine) -> tuple[Piece, Way, list[str]]:
    try:
        (z, way, _), warnings = _first_point(system, engine)
        path = branch_through(system, z, request, engine)
    except NotIsolated as error:
        raise ComputationError(not_isolated(system, error.z)) from None
    drop_repeats(path)
    return piece_of(system, path), way, warnings


def _responses(system: System, request: Request) -> tuple[Piece, Way, list[str]]:
    from .cycles import branch_of_cycles
    from .responses import first_response

    first, way, warnings = first_response(system)
    return branch_of_cycles(system, first, None, request, None), way, warnings


def lost_species(result: Result) -> str:
    """The species of the start that are absent all along a trace, yet invade: the branch meant may be another one."""
    (branch,), start = result.branches, result.model.start_values
    lost = [name for name in result.model.states if start.get(name, 0) > 0 and not branch.values[name].any()]
    return ", ".join(lost[:6]) if any(point.type in (BP.code, BPC.code) for point in result.points) else ""


def _choice(system: System, reached: Reached) -> list[str]:
    if reached.rival is None:
        return []
    taken, other = (assignments(dict(zip(system.model.states, system.expand(z)))) for z in (reached.z, reached.rival))
    return [
        f"the start is far from any equilibrium, so the one that its orbit reaches is followed ({taken}); to follow"
        f" the one that Newton's method finds, start at {other}"
    ]


def _first_point(system: System, engine: Engine) -> tuple[Reached, list[str]]:
    guess, start = guess_of(system), system.model.start_values
    if not start and not system.within_ranges(guess):
        guess[-1] = system.ranges[0].mean()
    problem = f"the start leads to no equilibrium at {system.place(guess)}"
    if reached := equilibrium_near(system, guess):
        z = reached.z if system.within_ranges(reached.z) else into_range(system, reached.z, engine)
        if z is not None:
            return reached._replace(z=z), _choice(system, reached)
        problem = f"the branch through the start at {system.place(guess)} does not reach the range"
    if (z := equilibrium_in_range(system, guess)) is not None:
        warning = f"{problem}; this branch was found by a search, at {system.place(z)}"
        return Reached(z, Way.SEARCH), [warning] * bool(start)
    if not start:
        raise ComputationError(f"{nothing_found(system)}; give a start or another range")
    raise InputError(
        f"the start ({assignments(start)}) does not converge: {problem}, and {nothing_found(system)}; try another"
        " start or range"
    )
