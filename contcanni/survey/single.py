"""The one branch of steady states that a start means."""

from typing import Any

from ..continuation.follower import Request
from ..continuation.launch import NotIsolated
from ..errors import ComputationError, InputError, assignments
from ..simulation.settling import Reached, Way, equilibrium_near
from ..stationary.engine import Engine
from ..stationary.starts import equilibrium_in_range, guess_of
from ..stationary.tracing import branch_through, drop_repeats, into_range, not_isolated, nothing_found
from ..systems.kinds import Feature, require
from ..systems.system import System
from .survey import Followed


def steady_branch(system: System, request: Request, engine: Engine) -> tuple[Followed[Any], Way, list[str]]:
    """With the way in which its first point was found, and warnings."""
    require(system.given, Feature.EQUILIBRIA)
    try:
        (z, way, _), warnings = _first_point(system, engine)
        path = branch_through(system, z, request, engine)
    except NotIsolated as error:
        raise ComputationError(not_isolated(system, error.z)) from None
    drop_repeats(path)
    return Followed(system, path), way, warnings


def _choice(system: System, reached: Reached) -> list[str]:
    if reached.rival is None:
        return []
    taken, other = (assignments(system.coordinates.named(z)) for z in (reached.z, reached.rival))
    return [
        f"the start is far from any equilibrium, so the one that its orbit reaches is followed ({taken}); to follow"
        f" the one that Newton's method finds, start at {other}"
    ]


def _first_point(system: System, engine: Engine) -> tuple[Reached, list[str]]:
    guess, start = guess_of(system), system.model.start_values
    if not start and not system.coordinates.within_ranges(guess):
        guess[-1] = system.ranges[0].mean()
    problem = f"the start leads to no equilibrium at {system.place(guess)}"
    if reached := equilibrium_near(system, guess):
        z = reached.z if system.coordinates.within_ranges(reached.z) else into_range(system, reached.z, engine)
        if z is not None:
            return reached._replace(z=z), _choice(system, reached)
        problem = f"the branch through the start at {system.place(guess)} does not reach the range"
    if (z := equilibrium_in_range(system, guess)) is not None:
        warning = f"{problem}; this branch was found by a search, at {system.place(z)}"
        return Reached(z, Way.SEARCH), ([warning] if start else [])
    if not start:
        raise ComputationError(f"{nothing_found(system)}; give a start or another range")
    raise InputError(
        f"the start ({assignments(start)}) does not converge: {problem}, and {nothing_found(system)}; try another"
        " start or range"
    )
