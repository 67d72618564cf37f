"""Attractors against a parameter."""

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..calls import public
from ..errors import ContcanniError
from ..model.inputs import Span, as_count, as_flag
from ..model.model import Model
from ..progress import Progress
from ..results.attractors import OrbitDiagram
from ..simulation.map_attractors import SAMPLES, Attractors
from ..simulation.simulators import LONG_RUNS, nudged
from ..stationary.starts import guess_of
from ..survey.preparation import prepared
from ..systems.kinds import Feature, class_of, require, system_of
from ..systems.system import System
from .arguments import free_range, model_warnings
from .diagram import diagram
from .simulate import start_warnings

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
    require(model, Feature.ATTRACTORS)
    n, simulator = len(model.states), LONG_RUNS[class_of(model)]
    count = simulator.diagram_values if count is None else count
    count = as_count(count, "count", 2, limits.SIMULATED_VALUES // (SAMPLES * n))
    steps = as_count(steps, "steps", SAMPLES, limits.SIMULATED_VALUES // (n + 1))
    values = np.linspace(*span, count)
    with numerical_work(), Progress("orbits", progress, count) as shown:
        system = system_of(model, {free: span})
        warnings = [*model.notes, *model_warnings(model, {free: span}), *start_warnings(system, guess_of(system))]
        (samples, lyapunov, names, lost), starts = attractors_from(system, values, steps, shown)
        is_stuck = ~system.evaluate(starts)[0][:, : system.coordinates.phase].any(axis=1)
    is_open = np.array(names) == "undecided"
    at_rest = (
        "the start is an unstable fixed point, which its orbit never leaves; give a start with the species present"
    )
    causes = "a state became exactly 0, perhaps only by underflow", at_rest, "the orbit had not settled; try more steps"
    for rows, what in zip((lost, is_open & is_stuck, is_open & ~is_stuck), causes):
        if rows.any():
            warnings.append(f"at {rows.sum()} value(s) of {free}, first {values[rows][0]:.6g}, {what}")
    continued = None
    try:
        continued = diagram(model, free, span, progress=progress) if branches else None
    except ContcanniError as error:
        warnings.append(f"no branches are drawn: {error}")
    warnings = list(dict.fromkeys([*warnings, *(continued.warnings if continued else ())]))
    columns = dict(zip(model.states, np.moveaxis(samples, 2, 0)))
    return OrbitDiagram(model, free, values, columns, lyapunov, names, continued, warnings)


def attractors_from(system: System, values: Array, steps: int, shown: Progress) -> tuple[Attractors, Array]:
    """Those that the model's start leads to at these values of the parameter; and the starts as rows."""
    starts = system.launched(np.column_stack((np.tile(nudged(system, guess_of(system)), (len(values), 1)), values)))
    parts, size = [], max(1, min(300, limits.SIMULATED_VALUES // (4 * steps * (len(system.given.states) + 1))))
    for first in range(0, len(values), size):
        parts.append(LONG_RUNS[type(system)].attractors(system, starts[first : first + size], steps, shown.advance))
        shown.advance(min(first + size, len(values)) - shown.count)
    samples, lyapunov, classes, lost = (np.concatenate(column) for column in zip(*parts))
    return Attractors(samples, lyapunov, classes.tolist(), lost), starts
