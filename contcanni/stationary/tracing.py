"""The whole branch through one equilibrium, by either engine, and telling its points from those already known."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.follower import Request
from ..continuation.launch import NotIsolated, launch, whole_curve
from ..continuation.outcomes import Doubt
from ..continuation.path import Path
from ..errors import assignments
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import SAME_PLACE, TOUCHING
from .degeneracy import has_neighbours
from .engine import AUDITED, Engine
from .point_types import BP


def branch_through(
    system: System, z: Array, request: Request, engine: Engine = AUDITED, multiple_points: Sequence[Event[Array]] = ()
) -> Path[Array]:
    """`multiple_points` are known points of other branches, at which several eigenvalues vanish."""
    curve = engine.equilibria(system.piece_at(z), z, multiple_points)
    path = whole_curve(curve, launch(curve, z), request, engine.follower)
    # Holding the absent species at zero singles out the edge of a line of equilibria, as in an epidemic that is over.
    samples = [path.points[len(path.points) * k // 4] for k in (1, 2, 3)]
    if Doubt.NEUTRAL in path.doubts and all(has_neighbours(system, sample) for sample in samples):
        raise NotIsolated(z)
    return path


def into_range(system: System, z: Array, engine: Engine) -> Array | None:
    """The point at which the branch through z, which lies outside the range, enters it."""
    ((name, (low, high)),), value = system.spans.items(), float(z[-1])
    wider = reduced_system(system.model, {name: (min(low, value), max(high, value))})
    rows = np.array(branch_through(wider, z, Request([low, high]), engine).points)
    inside = np.flatnonzero((rows[:, -1] >= low) & (rows[:, -1] <= high))
    here = np.abs((rows - z) / system.coordinates.sizes_at(z)).max(axis=1).argmin()
    return rows[inside[np.abs(inside - here).argmin()]] if inside.size else None


def same_point(first: Event[Array], second: Event[Array], tolerance: float) -> bool:
    if first.type != second.type or first.system.period != second.system.period:
        return False
    slack = np.full(len(second.point), tolerance + 10 * (first.place.error + second.place.error))
    if first.type == BP.code:  # at a degenerate one the states are only as sharp as the square root of the parameter
        slack[first.system.states] *= 100
    offsets = first.system.angles.shortest(first.system.orbit(first.point) - second.point)
    return bool((np.abs(offsets / second.scale) < slack).all(axis=1).any())


def drop_repeats(path: Path[Array], known: Sequence[Event[Array]] = ()) -> None:
    """Keep the points of a path that are not `known` from other paths, each once."""
    kept: list[Event[Array]] = []
    for event in path.events:
        is_known = any(same_point(other, event, TOUCHING) for other in known)
        if not (is_known or any(same_point(other, event, SAME_PLACE) for other in kept)):
            kept.append(event)
    path.events = kept


def not_isolated(system: System, z: Array) -> str:
    state = assignments(system.coordinates.named(z))
    if system.period > 1:
        return (
            f"the {system.period}-cycle at {system.place(z)}, {state} is left out: it is not isolated, or too"
            " ill-conditioned to follow"
        )
    return (
        f"the equilibria are not isolated at {system.place(z)}, {state}: the Jacobian stays singular there, "
        "so they form a line or surface, or a multiple root, and not a branch"
    )


def nothing_found(system: System) -> str:
    ((name, (low, high)),) = system.spans.items()
    return f"a search found no equilibrium within the bounds for {name} from {low:g} to {high:g}"
