"""Attractors against a parameter."""

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..calls import public
from ..errors import ContcanniError
from ..model.inputs import as_count, as_flag
from ..model.model import Model
from ..progress import Progress
from ..results.attractors import OrbitDiagram
from ..simulation.flow_attractors import flow_attractors
from ..simulation.forced_attractors import forced_attractors
from ..simulation.map_attractors import SAMPLES, map_attractors
from ..stationary.starts import guess_of
from ..systems.system import System
from ..tolerances import TOUCHING
from .arguments import Span, free_range, model_warnings
from .diagram import diagram
from .preparation import prepared
from .simulate import start_warnings

VALUES = {"map": 600, "ode": 120}
STEPS = 4000


@public
def orbit_diagram(
    model: Model,
    free: str | None = None,
    span: Span | None = None,
    *,
    count: int | None = None,
    steps: int = STEPS,
    branches: bool = True,
    progress: bool | None = None,
) -> OrbitDiagram:
    """The attractor reached from the model's start at evenly spaced values, with its exponent and class.

    Parameters
    ----------
    model, free, span, progress
        As in `trace`.
    count : int
        How many values; by default 600 for a map and 120 for a flow.
    steps : int
        Each orbit settles for this many steps, and is measured for as many again. A forced flow is sampled once a
        period, which counts as 16 steps.
    branches : bool
        Whether the result also holds the `diagram`, which is drawn over the attractors.

    Returns
    -------
    orbit diagram
        With `values`, `samples`, `lyapunov` and `classes`.

    Examples
    --------
    >>> import contcanni as cc
    >>> logistic = cc.Model.map({"x": "r*x*(1 - x)"}, {"r": 3}, start={"x": 0.3})
    >>> cc.orbit_diagram(logistic, "r", (2.5, 3.9), count=3, branches=False).classes
    ['fixed point', '2-cycle', 'chaos']
    """
    (free, span), branches = free_range(model, free, span), as_flag(branches, "branches")
    model = prepared(model, {free: span})
    n = len(model.states)
    count = as_count(
        VALUES[model.kind] if count is None else count, "count", 2, limits.SIMULATED_VALUES // (SAMPLES * n)
    )
    steps = as_count(steps, "steps", SAMPLES, limits.SIMULATED_VALUES // (n + 1))
    values = np.linspace(*span, count)
    with numerical_work(), Progress("orbits", progress, count) as shown:
        system = System(model, {free: span})
        z = guess_of(system)
        warnings = [*model.notes, *model_warnings(model, {free: span}), *start_warnings(system, z)]
        starts = np.column_stack((np.tile(_nudged(system, z), (count, 1)), values))
        parts, size = [], max(1, min(300, limits.SIMULATED_VALUES // (4 * steps * (n + 1))))
        for first in range(0, count, size):
            own = starts[first : first + size]
            of_flow = forced_attractors if system.is_forced else flow_attractors
            parts.append(
                map_attractors(system, own, steps) if system.is_map else of_flow(system, own, steps, shown.advance)
            )
            shown.advance(first + len(own) - shown.count)
        is_stuck = ~system.evaluate(starts)[0][:, : system.n - system.is_forced].any(axis=1)
    samples, lyapunov, classes, lost = (np.concatenate(column) for column in zip(*parts))
    for rows, what in (
        (lost, "a state became exactly 0, perhaps only by underflow"),
        (
            is_stuck & (classes == "undecided"),
            "the start is an unstable fixed point, which its orbit never leaves; give a start with the species present",
        ),
        (~is_stuck & (classes == "undecided"), "the orbit had not settled; try more steps"),
    ):
        if rows.any():
            warnings.append(f"at {rows.sum()} value(s) of {free}, first {values[rows][0]:.6g}, {what}")
    continued = None
    try:
        continued = diagram(model, free, span, progress=progress) if branches else None
    except ContcanniError as error:
        warnings.append(f"no branches are drawn: {error}")
    warnings = list(dict.fromkeys([*warnings, *(continued.warnings if continued else ())]))
    columns = dict(zip(model.states, np.moveaxis(samples, 2, 0)))
    return OrbitDiagram(model, free, values, columns, lyapunov, classes.tolist(), continued, warnings)


def _nudged(system: System, z: Array) -> Array:
    """The start moved a little, since it may be an unstable equilibrium or lie on a line of symmetry."""
    states = z[: system.n]
    moved = states + TOUCHING * np.sin(np.arange(1, system.n + 1)) * system.sizes_at(z)[: system.n]
    absent = system.absent(z, (states == 0) & ((system.bounds[:, 0] == 0) | states.any()))
    absent[-1] |= system.is_forced
    return np.where(absent | (moved < system.bounds[:, 0]) | (moved > system.bounds[:, 1]), states, moved)
