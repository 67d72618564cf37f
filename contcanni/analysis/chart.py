"""The attractors of a map over two parameters, and the Lyapunov exponent of one orbit."""

import dataclasses

import numpy as np

from .. import limits
from ..arrays import numerical_work
from ..calls import public, spelt
from ..errors import InputError
from ..model.inputs import Span, as_count
from ..model.model import Model
from ..model.time.timing import spare_name
from ..progress import Progress
from ..results.chart import Chart
from ..results.trajectory import Trajectory
from ..simulation.map_attractors import SAMPLES, map_attractors
from ..simulation.simulators import nudged
from ..stationary.starts import guess_of
from ..survey.preparation import prepared
from ..systems.kinds import Feature, require, supports, system_of
from ..tolerances import SAME_PLACE
from .arguments import free_range, model_warnings
from .orbit_diagram import STEPS, attractors_from
from .simulate import start_warnings

_MOST_VALUES = 1000  # of each parameter
_UNSETTLED = 0.02  # of the places; a few always lie on a bifurcation


@public
def chart(
    model: Model,
    free: str | None = None,
    span: Span | None = None,
    second: str | None = None,
    second_span: Span | None = None,
    *,
    count: int = 100,
    steps: int = 1000,
    progress: bool | None = None,
) -> Chart:
    """The period and the largest Lyapunov exponent of a map's attractor, on a grid of two parameters.

    Every orbit begins at the model's start, so the chart shows one attractor where several coexist.

    Parameters
    ----------
    model, free, span, progress
        As in `trace`.
    second, second_span : str, (float, float)
        The other parameter and its range.
    count : int
        How many values of each.
    steps : int
        Each orbit settles for this many steps, and is measured for as many again.

    Returns
    -------
    chart
        With `values` for each parameter, and the tables `periods`, `lyapunov` and `classes`.

    Examples
    --------
    >>> import contcanni as cc
    >>> logistic = cc.Model.map({"x": "a*b*x*(1 - x)"}, {"a": 3, "b": 1}, start={"x": 0.3})
    >>> cc.chart(logistic, "a", (2.5, 3.2), "b", (1, 1.2), count=2).periods.tolist()[0]
    [1, 2]
    """
    free, span = free_range(model, free, span)
    if second is None or second_span is None:
        wanted = spelt("second, second_span", "--second NAME --second-range LO HI")
        raise InputError(f"give the second parameter and its range ({wanted})")
    if len(ranges := dict([(free, span), free_range(model, second, second_span)])) < 2:
        raise InputError(f"the second parameter must differ from the first, {free}")
    require(model, Feature.ATTRACTORS)
    if not supports(model := prepared(model, ranges), Feature.MAP_CYCLES):
        raise InputError("a chart takes a map; for a flow, `curve` shades the regions of a plane")
    count, n = as_count(count, "count", 2, _MOST_VALUES), len(model.states)
    steps = as_count(steps, "steps", SAMPLES, limits.SIMULATED_VALUES // (n + 2))
    values = {name: np.linspace(*ends, count) for name, ends in ranges.items()}
    places = np.column_stack([column.ravel() for column in np.meshgrid(*values.values())])
    lyapunov, classes = list[float](), list[str]()
    with numerical_work(), Progress("chart", progress, count**2) as shown:
        z = guess_of(system := system_of(model, ranges))
        warnings = [*model.notes, *model_warnings(model, ranges), *start_warnings(system, z)]
        starts = np.column_stack((np.tile(nudged(system, z), (len(places), 1)), places))
        size = max(1, limits.SIMULATED_VALUES // (4 * steps * (n + 2)))
        for first in range(0, len(starts), size):
            found = map_attractors(system, starts[first : first + size], steps, shown.advance)
            is_extinct = (np.abs(found.samples[:, -1]) < SAME_PLACE * system.typical[:n]).all(axis=1)
            is_extinct &= system.coordinates.is_population.all() & (found.lyapunov < 0)
            lyapunov += found.lyapunov.tolist()
            classes += np.where(is_extinct, "extinction", found.classes).tolist()
            shown.advance(len(found.classes))
    if (share := classes.count("undecided") / len(classes)) > _UNSETTLED:
        warnings.append(f"at {share:.0%} of the places the orbit had not settled; try more steps")
    table = np.reshape(classes, (count, count)).tolist()
    return Chart(model, values, np.reshape(lyapunov, (count, count)), table, warnings)


@public
def exponent_of(trajectory: Trajectory) -> float:
    require(trajectory.model, Feature.ATTRACTORS)
    start, spare = {name: column[0] for name, column in trajectory.values.items()}, spare_name(trajectory.model)
    model = dataclasses.replace(trajectory.model, parameters={**trajectory.model.parameters, spare: 0})
    model = prepared(model.with_start(start), {spare: (0, 1)})
    with numerical_work(), Progress("exponent", False) as shown:
        return float(attractors_from(system_of(model, {spare: (0, 1)}), np.zeros(1), STEPS, shown)[0].lyapunov[0])
