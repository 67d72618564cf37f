"""Reading the quantities that claims speak of off computed results."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..analysis.orbit_diagram import orbit_diagram
from ..analysis.simulate import simulate
from ..arrays import Array, numerical_work
from ..errors import ComputationError
from ..model.model import Model
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..stationary.search import equilibria_of
from ..systems.kinds import system_of
from ..systems.system import System
from ..tolerances import NEAR, SHORT_STEP
from .second_engine import with_pycont
from .verdicts import Finding, compare, compare_along, holds


def free_value(point: SpecialPoint) -> float:
    return next(iter(point.parameters.values()))


def point_of(result: Result, kind: str, near: float | None = None) -> SpecialPoint:
    """The first point of a type, or the one whose parameter is nearest to `near`."""
    points = [point for point in result.points if point.type == kind]
    if not points:
        raise ComputationError(f"continuation found no {kind} point for {' and '.join(result.ranges)} in the range")
    return points[0] if near is None else min(points, key=lambda point: abs(free_value(point) - near))


def value_of(result: Result, kind: str, near: float | None = None) -> float:
    return free_value(point_of(result, kind, near))


def compare_point(
    printed: float,
    point: SpecialPoint,
    note: str = "",
    *,
    measure: Callable[[SpecialPoint], float] = free_value,
    rounding: float = 0,
    size: float = 0,
) -> Finding:
    """A threshold against the point of each engine. The difference is that of the audited one."""
    return with_pycont(compare(printed, measure(point), note, rounding=rounding, size=size), point, measure)


def positive_rows(branch: Branch) -> Array:
    return np.all([branch.values[name] > 0 for name in branch.model.states], axis=0)


def interior_branch(result: Result) -> Branch:
    for branch in result.branches:
        if branch.kind == "equilibrium" and positive_rows(branch).any():
            return branch
    raise ComputationError("continuation found no equilibrium with every state positive")


def origin_branch(result: Result) -> Branch:
    for branch in result.branches:
        if not any(branch.values[name].any() for name in result.model.states):
            return branch
    raise ComputationError("continuation found no equilibrium at the origin")


def _system_and_rows(branch: Branch) -> tuple[System, Array]:
    free = [name for name in branch.values if name in branch.model.parameters]
    rows = np.column_stack([branch.values[name] for name in (*branch.model.states, *free)])
    return system_of(branch.model, dict.fromkeys(free, (0.0, 1.0))), rows


def jacobians_along(branch: Branch) -> Array:
    """With respect to the states, at each row of a branch. For a map F, that of F(x) - x."""
    system, rows = _system_and_rows(branch)
    with numerical_work():
        return system.evaluate(rows)[1][..., system.states]


def eigenvalues_along(branch: Branch) -> Array:
    """A row of eigenvalues for each row of a branch, the least stable first."""
    system, rows = _system_and_rows(branch)
    with numerical_work():
        return np.array([system.linearisation(z).spectrum() for z in rows])


class Equilibrium(NamedTuple):
    values: Mapping[str, float]  # the states and the free parameter
    eigenvalues: Array
    stable: bool
    present: tuple[bool, ...]


def equilibria_at(result: Result, value: float) -> list[Equilibrium]:
    """Every equilibrium at a value that was passed as `at`, the smallest first."""
    free, found = next(iter(result.ranges)), []
    for branch in result.branches:
        for row in np.flatnonzero(branch.values[free] == value) if branch.kind == "equilibrium" else ():
            values = {name: float(column[row]) for name, column in branch.values.items()}
            present = tuple(values[name] > 0 for name in result.model.states)
            found.append(Equilibrium(values, eigenvalues_along(branch)[row], not branch.unstable[row], present))
    return sorted(found, key=lambda point: sum(point.values.values()))


def equilibria_found(model: Model) -> list[Equilibrium]:
    """Those that a search finds at the model's own values, the smallest first. What is tiny counts as absent."""
    system, found = system_of(model, {}), list[Equilibrium]()
    for states, stable in sorted(equilibria_of(model), key=lambda pair: pair[0].sum()):
        if not any(np.allclose(states, list(known.values.values()), rtol=NEAR, atol=SHORT_STEP) for known in found):
            with numerical_work():
                values = system.linearisation(states).spectrum()
            found.append(Equilibrium(dict(zip(model.states, states)), values, stable, tuple(states > SHORT_STEP)))
    return found


def positive_at(result: Result, value: float) -> list[Equilibrium]:
    return [point for point in equilibria_at(result, value) if all(point.present)]


def sole_positive_at(result: Result, value: float) -> Equilibrium:
    points = positive_at(result, value)
    if len(points) != 1:
        raise ComputationError(f"continuation found {len(points)} positive equilibria at {value:g}, not one")
    return points[0]


def attractor_at(model: Model, name: str, value: float) -> tuple[str, float]:
    """The class and the Lyapunov exponent of the attractor that the model's start leads to."""
    orbits = orbit_diagram(model, name, (value, value * (1 + 1e-9)), count=2, branches=False, progress=False)
    return orbits.classes[0], float(orbits.lyapunov[0])


def compare_curves(result: Result, formulas: Mapping[str, str], expected: str) -> Finding:
    """One curve of each type, against that type's formula for the first parameter. `expected` says how many."""
    if sorted(str(branch.type) for branch in result.branches) != sorted(formulas):
        return holds(False, expected, f"{len(result.branches)} curves")
    free = next(iter(result.ranges))
    analytic = [
        np.broadcast_to(result.model.evaluate(formulas[str(b.type)], b.values), len(b)) for b in result.branches
    ]
    return compare_along(np.concatenate(analytic), np.concatenate([b.values[free] for b in result.branches]))


def final_states(model: Model, time: float, sizes: Iterable[float]) -> Array:
    """Where orbits have got to, one from each start that has every state at one of these sizes."""
    orbits = (simulate(model, time, start=dict.fromkeys(model.states, size), progress=False) for size in sizes)
    return np.array([[orbit[name][-1] for name in model.states] for orbit in orbits])
