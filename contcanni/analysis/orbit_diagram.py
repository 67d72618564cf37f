"""Attractors against a parameter."""

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..errors import ContcanniError
from ..model.inputs import as_count
from ..model.model import Model
from ..model.system import System
from ..progress import Progress
from ..results.attractors import OrbitDiagram
from .arguments import Span, free_range, freed, idle_warnings
from .diagram import diagram
from .flow_attractors import flow_attractors
from .map_attractors import SAMPLES, map_attractors
from .simulate import start_warnings
from .starts import guess_of

VALUES = {"map": 600, "ode": 120}
STEPS = 4000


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
    """The attractor reached from the model's start at `count` evenly spaced values, with its exponent and class.

    Each orbit settles for `steps` steps and is measured for as many again. With `branches`, the
    result also holds the `diagram`, which is drawn over the attractors.
    """
    free, span = free_range(model, free, span)
    model, n = freed(model, {free: span}), len(model.states)
    count = as_count(
        VALUES[model.kind] if count is None else count, "count", 2, limits.SIMULATED_VALUES // (SAMPLES * n)
    )
    steps = as_count(steps, "steps", SAMPLES, limits.SIMULATED_VALUES // (n + 1))
    values = np.linspace(*span, count)
    with numerical_work(), Progress("orbits", progress, count) as shown:
        system = System(model, {free: span})
        z = guess_of(system)
        warnings = [*model.notes, *idle_warnings(model, {free: span}), *start_warnings(system, z)]
        starts = np.column_stack((np.tile(_nudged(system, z), (count, 1)), values))
        parts, size = [], max(1, min(300, limits.SIMULATED_VALUES // (4 * steps * (n + 1))))
        for first in range(0, count, size):
            parts.append(
                (map_attractors if system.is_map else flow_attractors)(system, starts[first : first + size], steps)
            )
            shown.advance(len(parts[-1].classes))
    samples, lyapunov, classes, lost = (np.concatenate(column) for column in zip(*parts))
    for rows, what in (
        (lost, "a state became exactly 0, perhaps only by underflow"),
        (classes == "undecided", "the orbit had not settled; try more steps"),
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
    moved = states + 1e-6 * np.sin(np.arange(1.0, system.n + 1)) * system.sizes_at(z)[: system.n]
    absent = system.absent(z, (states == 0) & ((system.bounds[:, 0] == 0) | states.any()))
    return np.where(absent | (moved < system.bounds[:, 0]) | (moved > system.bounds[:, 1]), states, moved)
