"""One branch of equilibria or fixed points."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, numerical_work
from ..bifurcations.equilibria import Equilibria
from ..bifurcations.launch import NotIsolated, launch
from ..engine.follower import follow, follow_both_ways
from ..engine.path import Path
from ..engine.pycont_follower import DetectedEquilibria, follow_with_pycont
from ..errors import ComputationError, ContcanniError, InputError, unknown
from ..model.conservation import reduced_system
from ..model.model import Model
from ..model.system import System
from ..progress import Progress
from ..pydstool.curves import check_size
from ..results.result import Result
from ..results.saving import assignments
from .arguments import Span, free_range, freed, requested_values
from .assembly import assemble, drop_repeats, piece_of, place_of, ranges_of
from .starts import equilibrium_in_range, equilibrium_near, guess_of

ENGINES = ("audited", "pycont")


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

    `free` varies over `span`; both default to the model's own. The start may be rough or absent.
    The branch has a row at each value in `at`. With `engine="pycont"`, PyCont continues it and detects its points.
    """
    if engine not in ENGINES:
        raise InputError(unknown("engine", engine, ENGINES))
    free, span = free_range(model, free, span)
    values, model = requested_values(at, free, span), freed(model, {free: span})
    with numerical_work(), Progress("trace", progress) as shown:
        system = reduced_system(model, {free: span})
        if engine == "pycont":
            check_size(system)
        try:
            z, warnings = _first_point(system, engine)
            path = branch_through(system, z, values, shown.advance, engine)
        except NotIsolated as error:
            raise ComputationError(not_isolated(system, error.z)) from None
        drop_repeats(path)
        result = assemble(
            model,
            {free: span},
            [piece_of(system, path)],
            warnings,
            {"analysis": "trace", "at": values, "engine": engine},
        )
    if lost := lost_species(result):
        warning = f"the start leads to the branch without {lost}; `diagram` also follows the branches that leave it"
        return replace(result, warnings=[*result.warnings, warning])
    return result


def branch_through(
    system: System, z: Array, at: Sequence[float], on_step: Callable[[], None], engine: str = "audited"
) -> Path[Array]:
    kind, one_way = (DetectedEquilibria, follow_with_pycont) if engine == "pycont" else (Equilibria, follow)
    problem = kind(system.piece_at(z), z)
    return follow_both_ways(problem, launch(problem, z), at, on_step, one_way)


def lost_species(result: Result) -> str:
    """The species of the start that are absent all along a trace, yet invade: the branch meant may be another one."""
    (branch,), start = result.branches, result.model.start_values
    lost = [name for name in result.model.states if start.get(name, 0) > 0 and not branch.values[name].any()]
    return ", ".join(lost[:6]) if any(point.type == "BP" for point in result.points) else ""


def not_isolated(system: System, z: Array) -> str:
    state = assignments(dict(zip(system.model.states, system.expand(z))))
    return (
        f"the equilibria are not isolated at {place_of(system, z)}, {state}: the Jacobian stays singular there, "
        "so they form a line or surface and not a branch"
    )


def _into_range(system: System, z: Array, engine: str) -> Array | None:
    """The point at which the branch through z, which lies outside the range, enters it."""
    (name, (low, high)), value = next(iter(ranges_of(system).items())), float(z[-1])
    wider = reduced_system(system.model, {name: (min(low, value), max(high, value))})
    rows = np.array(branch_through(wider, z, [low, high], lambda: None, engine).points)
    inside = np.flatnonzero((rows[:, -1] >= low) & (rows[:, -1] <= high))
    here = np.abs((rows - z) / system.sizes_at(z)).max(axis=1).argmin()
    return rows[inside[np.abs(inside - here).argmin()]] if inside.size else None


def _first_point(system: System, engine: str) -> tuple[Array, list[str]]:
    guess = guess_of(system)
    if not system.model.start and not system.within_ranges(guess):
        guess[-1] = system.ranges[0].mean()
    z = equilibrium_near(system, guess)
    problem = f"the start leads to no equilibrium at {place_of(system, guess)}"
    if z is not None and not system.within_ranges(z):
        z, problem = (
            _into_range(system, z, engine),
            f"the branch through the start at {place_of(system, guess)} does not reach the range",
        )
    if z is not None:
        return z, []
    if (z := equilibrium_in_range(system, guess)) is None:
        raise nothing_found(system, problem)
    return z, [f"{problem}; this branch was found by a search, at {place_of(system, z)}"] * bool(system.model.start)


def nothing_found(system: System, problem: str = "") -> ContcanniError:
    searched = (
        f"a search found no equilibrium within the bounds for {system.free[0]} from {system.ranges[0, 0]:g} to"
        f" {system.ranges[0, 1]:g}"
    )
    if problem and system.model.start:
        start = assignments(system.model.start_values)
        return InputError(
            f"the start ({start}) does not converge: {problem}, and {searched}; try another start or range"
        )
    return ComputationError(f"{searched}; give a start or another range")
