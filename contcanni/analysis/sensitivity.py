"""The derivatives of a threshold, by the implicit function theorem on its defining system."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import numerical_work
from ..calls import public
from ..errors import ComputationError, InputError
from ..model.inputs import Span
from ..model.model import Model
from ..model.time.forcing import with_period
from ..orbits.families.critical_cycles import rising
from ..results.branch import SpecialPoint
from ..results.sensitivity import Sensitivity
from ..stationary.point_types import POINT_TYPES
from ..stationary.tracks import slopes_at
from ..tolerances import ROUNDING
from .restarts import is_of_limit_cycle
from .tracking import check_point, cycle_near, origin_in, parameters_of, unused_prefix

_AT_ONCE = 30  # parameters in one system


@public
def sensitivity(point: SpecialPoint) -> Sensitivity:
    """How a threshold moves with every other parameter.

    Parameters
    ----------
    point : SpecialPoint
        Of equilibria, of cycles or of forced responses.

    Returns
    -------
    sensitivity
        With `derivatives` and `elasticities`, dictionaries by parameter that are ranked by elasticity, and `plot()`.
        A derived parameter follows the others; its own entry is for a change of it alone.

    Examples
    --------
    >>> import contcanni as cc
    >>> stock = cc.Model.ode({"x": "r*x*(1 - x/K) - h^2"}, {"r": 1, "K": 4, "h": 0.1}, start={"x": 4})
    >>> round(cc.sensitivity(cc.trace(stock, "h", (0, 2))["LP1"]).elasticities["K"], 9)
    0.5
    """
    point = check_point(point, "sensitivity", ("LPC", "PD", "NS", "BPC"))
    model, ((free, value),) = point.branch.model, point.parameters.items()
    if point.data.get("multiplicity", 1) > 1 or point.data.get("doubtful"):
        raise ComputationError(
            f"{point.label} is multiple or degenerate, so it need not move smoothly with a parameter"
        )
    slopes, used = {name: 0.0 for name in model.parameters if name != free}, parameters_of(point)
    with numerical_work():
        count = 1 if is_of_limit_cycle(point) else _AT_ONCE
        for first in range(0, len(used), count):
            slopes |= _slopes(point, used[first : first + count])
    low, high = point.ranges[free]
    value = value * (abs(value) > ROUNDING * (high - low))
    values = model.with_parameters({free: value}).values
    ratios = {name: slope * values[name] / value + 0.0 if value else math.nan for name, slope in slopes.items()}
    order = sorted(slopes, key=lambda name: -float(f"{np.nan_to_num(abs((ratios if value else slopes)[name])):.9g}"))
    warnings = [f"the threshold is at {free} = 0, so it has no elasticities"] if not value else []
    if broken := [name for name in order if math.isnan(slopes[name])]:
        warnings.append(f"{point.label} ceases to exist as soon as one of these changes: {', '.join(broken)}")
    derivatives, elasticities = ({name: table[name] for name in order} for table in (slopes, ratios))
    model = model.with_parameters({free: value})
    return Sensitivity(model, point.label, free, value, derivatives, elasticities, warnings)


def _slope_of_cycle(point: SpecialPoint, model: Model, ranges: dict[str, Span]) -> float:
    """That of its curve. NaN if there is none, or the forcing would no longer be periodic."""
    try:
        found = rising(POINT_TYPES[point.type], cycle_near(point, with_period(model, ranges), ranges))
    except InputError:
        return math.nan
    return math.nan if found is None else float(found.tangent.parameters[0] / found.tangent.parameters[1])


def _slopes(point: SpecialPoint, names: Sequence[str]) -> dict[str, float]:
    """Each parameter gets an offset, which is free. NaN for one that pulls a branch point's two branches apart."""
    model, prefix = point.branch.model, unused_prefix(point.branch.model)
    offsets = {f"{prefix}{k}": name for k, name in enumerate(names)}
    parameters: dict[str, float | str] = {
        name: f"({model.parameters[name]}) + {offset}" for offset, name in offsets.items()
    }
    parameters |= dict.fromkeys(offsets, 0.0)
    shifted = replace(model, parameters={**model.parameters, **parameters}, thresholds=())
    sizes = np.array([abs(model.values[name]) or 1.0 for name in names]) / 100
    ranges = {**point.ranges, **{k: (0.0, size) for k, size in zip(offsets, sizes)}}
    if is_of_limit_cycle(point):
        return {names[0]: _slope_of_cycle(point, shifted, ranges)}
    return dict(zip(names, slopes_at(origin_in(point, shifted, ranges), sizes).tolist()))
