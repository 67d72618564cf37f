"""The derivatives of a threshold or of an output, by the implicit function theorem."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ..arrays import Array, numerical_work
from ..calls import public, spelt
from ..continuation.scales import scale_at
from ..errors import ComputationError, InputError, shorten
from ..expressions.expression import TIME
from ..linear import norm, solve
from ..model.inputs import Span
from ..model.model import Model
from ..model.outputs import Output
from ..model.time.forcing import with_period
from ..orbits.families.critical_cycles import rising
from ..results.branch import SpecialPoint
from ..results.sensitivity import Sensitivity, ranked
from ..results.solutions import Solution
from ..stationary.point_types import POINT_TYPES
from ..stationary.tracks import slopes_at
from ..systems.conservation import reduced_system
from ..tolerances import NOISE, ROUNDING, SURE
from .courses import cycle_variation, steady_variation
from .outputs import measure
from .restarts import cycle_of, is_of_limit_cycle, point_of
from .tracking import check_point, cycle_near, origin_in, parameters_in, unused_prefix

_AT_ONCE = 30  # parameters in one system
_RANGE = 0.01  # of an offset, against its parameter
_PHASES = 48  # at which a forcing that is switched off is frozen

# The derivatives in the free offsets of a model, which have these ranges. NaN where there is none.
Slopes: TypeAlias = Callable[[Model, dict[str, Span]], Sequence[float]]


@public
def sensitivity(point: SpecialPoint | Solution, output: str | None = None) -> Sensitivity:
    """How a threshold, or an output of a solution, moves with every parameter.

    Parameters
    ----------
    point : SpecialPoint or solution
        Of equilibria, of cycles or of forced responses.
    output : str
        For a solution: an expression, as in its `mean`.

    Returns
    -------
    sensitivity
        With `derivatives` and `elasticities`, dictionaries by parameter that are ranked by elasticity, and `plot()`.
        A derived parameter follows the others. If it has an effect, its own entry is for a change of it alone.

    Examples
    --------
    >>> import contcanni as cc
    >>> stock = cc.Model.ode({"x": "r*x*(1 - x/K) - h^2"}, {"r": 1, "K": 4, "h": 0.1}, start={"x": 4})
    >>> round(cc.sensitivity(cc.trace(stock, "h", (0, 2))["LP1"]).elasticities["K"], 9)
    0.5
    >>> round(cc.sensitivity(cc.equilibria(stock.with_parameters(h=0))[1], "x^2").derivatives["K"], 9)
    8.0
    """
    if isinstance(point, Solution):
        if output is None:
            raise InputError(f"name the output whose sensitivity is wanted ({spelt('output', '--output')})")
        return _of_output(point, output)
    point = check_point(point, "sensitivity", ("LPC", "PD", "NS", "BPC"))
    if output is not None:
        raise InputError(f"an output belongs to a solution, as from `at`; {point.label} has only its threshold")
    return _of_threshold(point)


def _of_threshold(point: SpecialPoint) -> Sensitivity:
    ((free, value),), (low, high) = point.parameters.items(), next(iter(point.ranges.values()))
    if point.data.get("multiplicity", 1) > 1 or point.data.get("doubtful"):
        raise ComputationError(
            f"{point.label} is multiple or degenerate, so it need not move smoothly with a parameter"
        )
    value = value if abs(value) > ROUNDING * (high - low) else 0.0
    model, count = point.branch.model.with_parameters({free: value}), 1 if is_of_limit_cycle(point) else _AT_ONCE
    used = [name for name in parameters_in(model) if name != free]
    slopes, warnings = _derivatives(model, used, partial(_threshold_slopes, point), count)
    slopes.pop(free, None)
    warnings += [f"the threshold is at {free} = 0, so it has no elasticities"] if not value else []
    if broken := [name for name, slope in slopes.items() if math.isnan(slope)]:
        warnings.append(f"{point.label} ceases to exist as soon as one of these changes: {', '.join(broken)}")
    return Sensitivity(model, point.label, free, value, *ranked(model, value, slopes), warnings)


def _of_output(solution: Solution, text: str) -> Sensitivity:
    model, value = solution.source, solution.mean(text)
    if solution.type in ("degenerate", "neutral cycle"):
        raise ComputationError("this solution is at a bifurcation, so it need not move smoothly with a parameter")
    nodes = [reduction.node for reduction in Output(model, text).averaged]
    used = parameters_in(model, model.structure.needed_by(nodes))
    slopes, warnings = _derivatives(model, used, partial(_output_slopes, solution, text), 1)
    warnings += [f"{shorten(text)} is 0, so it has no elasticities"] if not value else []
    if broken := [name for name, slope in slopes.items() if not math.isfinite(slope)]:
        warnings.append(f"{shorten(text)} has no derivative in {', '.join(broken)}")
    return Sensitivity(model, "", text, value, *ranked(model, value, slopes), warnings)


def _derivatives(model: Model, used: Sequence[str], slopes: Slopes, count: int) -> tuple[dict[str, float], list[str]]:
    """In each plain parameter and each `used` one, so many at once; and warnings."""
    found = {name: 0.0 for name in model.parameters if name in used or name in model.structure.constants}
    forcing = [name for name in used if not model.forcing_period and _is_driven(*_shifted(model, [name]))]
    plain, warnings = [name for name in used if name not in forcing], []
    with numerical_work():
        for names in (plain[first : first + count] for first in range(0, len(plain), count)):
            found |= zip(names, map(float, slopes(*_shifted(model, names))))
        for name in forcing:
            found[name] = _averaged(slopes, *_shifted(model, [name]))
            if math.isnan(found[name]):
                del found[name]
                warnings.append(f"{name} switches on a dependence on time, and is left out")
    return found, warnings


def _shifted(model: Model, names: Sequence[str]) -> tuple[Model, dict[str, Span]]:
    """Each parameter gets an offset, which is to be free; and the ranges of those."""
    offsets = {f"{unused_prefix(model)}{k}": name for k, name in enumerate(names)}
    sums = {name: f"({model.parameters[name]}) + {offset}" for offset, name in offsets.items()}
    shifted = replace(model, parameters={**model.parameters, **sums, **dict.fromkeys(offsets, 0.0)}, thresholds=())
    return shifted, {offset: (0.0, (abs(model.values[name]) or 1.0) * _RANGE) for offset, name in offsets.items()}


def _is_driven(model: Model, ranges: dict[str, Span]) -> bool:
    return model.structure.time_dependence(model.fixed_values(ranges)) is not None


def _averaged(slopes: Slopes, model: Model, ranges: dict[str, Span]) -> float:
    """To first order, a faint forcing moves a steady state as its mean would. NaN unless that mean is sure."""
    try:
        period = float(model.evaluate(with_period(model, ranges).forcing_period or ""))
    except InputError:
        return math.nan
    times = (np.arange(_PHASES) + 1 / math.pi) / _PHASES * period
    found = np.array([slopes(replace(model, parameters={**model.parameters, TIME: t}), ranges)[0] for t in times])
    noise = SURE * np.abs(found).max()
    if not all(abs(found[k::3].mean() - found.mean()) <= noise for k in range(3)):
        return math.nan
    return float(found.mean()) if abs(found.mean()) > noise else 0.0


def _threshold_slopes(point: SpecialPoint, model: Model, offsets: dict[str, Span]) -> Sequence[float]:
    """NaN for one that pulls a branch point's two branches apart, or makes the forcing aperiodic."""
    ranges = {**point.ranges, **offsets}
    if not is_of_limit_cycle(point):
        return list(slopes_at(origin_in(point, model, ranges), np.array([size for _, size in offsets.values()])))
    try:
        found = rising(POINT_TYPES[point.type], cycle_near(point, with_period(model, ranges), ranges))
    except InputError:
        return [math.nan]
    return [math.nan if found is None else found.tangent.parameters[0] / found.tangent.parameters[1]]


def _output_slopes(solution: Solution, text: str, model: Model, offset: dict[str, Span]) -> Sequence[float]:
    """Along the branch in one offset, whose tangent is (-J^-1 f_q, 1) for a steady state."""
    try:
        system = reduced_system(model := with_period(model, offset), offset)
        cycle = cycle_of(system, solution)
    except InputError:
        return [math.nan]
    size = system.typical[-1] / _RANGE  # of the parameter
    if cycle:
        problem, orbit = cycle
        variation, length = cycle_variation(replace(problem, scalars=np.array([1, size])), orbit, 1)
    else:
        system, z = point_of(system, solution)
        system, scale = system.piece_at(z), scale_at(system, z)
        jacobian, last = system.equations(z)[1], np.eye(1, system.width, system.n)[0]
        tangent: Array = np.append(-solve(jacobian[:, system.states], jacobian @ last), 1)
        variation, length = steady_variation(system, z, tangent), norm(tangent / np.append(scale[:-1], size))
    if not math.isfinite(length):
        return [math.nan]
    found = measure(Output(model, text), variation, length)
    noise = (SURE if cycle else NOISE) * (found.rate_size + found.size / size)
    return [0.0 if abs(found.rate) < noise else found.rate]
