"""The value of an output on a solution, and its rate of change along a branch."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, numerical_work
from ..calls import public
from ..errors import InputError, shorten
from ..expressions.expression import Node, to_text
from ..expressions.structure import Structure
from ..linear import CENTRAL_DIFFERENCES
from ..model.model import Model
from ..model.outputs import PERIOD, Output, Reduction
from ..orbits.families.starts import from_nodes
from ..results.branch import Branch
from ..results.result import Result
from ..results.solutions import Solution
from ..systems.conservation import reduced_system, with_spare_parameter
from ..systems.kinds import system_of
from ..systems.system import System
from .courses import Columns, Course, Variation, cycle_course, steady_course
from .restarts import cycle_of, point_of, row_of, stored

_PEAKS, _ZOOMS = 4, 5  # the highest moments that are looked at closely, and how often
_ZOOM = np.linspace(-1, 1, 33)
_SHIFT = 5e-4  # scaled: the differences are of order 4, so their error and their rounding are both near 1e-13
_LEAST_SIZE = 1e-3  # of its typical size: a smaller state has the rounding error of one that large


class Measure(NamedTuple):
    value: float
    rate: float
    size: float  # of the terms of the value, by which its rounding error goes
    rate_size: float  # and the same of the rate


class _Reduced(NamedTuple):
    reduction: Reduction
    moments: Array
    weights: Array
    values: Array


def _values(output: Output, node: Node, columns: Mapping[str, Any], count: int) -> Array:
    model = output.model
    return np.broadcast_to(model.structure.value(node, {**model.fixed_values(()), **columns}), count)


def _reduced(output: Output, course: Course, known: dict[str, float]) -> Iterator[_Reduced]:
    """Each reduction as a weighted sum; a peak has a single term. Their results are put into `known`."""
    for reduction in output.averaged:
        if course.is_continuous:
            output.model.structure.check_present(reduction.node)

        def values(moments: Array, node: Node = reduction.node) -> Array:
            return _values(output, node, course.at(moments.ravel()) | known, moments.size).reshape(moments.shape)

        moments, weights = course.moments, course.weights
        if reduction.op != "mean":
            sign = 1 if reduction.op == "max" else -1
            moments = moments[np.argsort(-sign * values(moments))[:_PEAKS]]
            for zoom in range(_ZOOMS if course.is_continuous else 0):
                around = moments[:, None] + _ZOOM / 4 / 16**zoom
                moments = around[np.arange(len(around)), (sign * values(around)).argmax(axis=1)]
            moments, weights = moments[[(sign * values(moments)).argmax()]], np.ones(1)
        found = values(moments)
        known[reduction.name] = float(weights @ found)
        yield _Reduced(reduction, moments, weights, found)


def value_on(output: Output, course: Course) -> float:
    *_, last = _reduced(output, course, {})
    return float(last.weights @ last.values)


@lru_cache(maxsize=32)
def _as_equation(structure: Structure, node: Node, names: tuple[str, ...], fixed: tuple[Any, ...]) -> System:
    needed = structure.needed_by([node])
    named = {name: to_text(formula) for name, formula in structure.named.items() if name in needed}
    equations = {names[0]: to_text(node), **dict.fromkeys(names[1:], "0")}
    return system_of(Model.ode(equations, dict(fixed), definitions=named), {})


def _slopes(output: Output, node: Node, columns: Columns) -> Columns:
    """The exact derivative in each column that the node reads. It is compiled as an equation with those as states."""
    needed = output.model.structure.needed_by([node])
    if not (names := tuple(name for name in columns if name in needed)):
        return {}
    fixed = tuple((name, value) for name, value in output.model.fixed_values(names).items() if name in needed)
    system = _as_equation(output.model.structure, node, names, fixed)
    return dict(zip(names, system.linearise(np.column_stack([columns[name] for name in names]))[1][:, 0].T))


def measure(output: Output, variation: Variation, length: float) -> Measure:
    """The output's value and its rate along a tangent of this scaled length, by the chain rule."""
    course, step = variation(0), _SHIFT / (length or 1)
    beside = [(variation(k * step), weight / step) for k, weight in CENTRAL_DIFFERENCES.items()] if length else []
    coordinates, known, found = course.system.coordinates, dict[str, float](), dict[str, Measure]()
    least = dict(zip(output.model.states, _LEAST_SIZE * coordinates.for_all_states(coordinates.typical)))
    for (name, op, node), moments, weights, values in _reduced(output, course, known):
        columns = course.at(moments) | {key: np.full(len(moments), earlier.value) for key, earlier in found.items()}
        shifted = [(other.at(moments), weight) for other, weight in beside]
        rates, sizes, rate_sizes = np.zeros(len(moments)), np.abs(values), np.zeros(len(moments))
        for key, slope in _slopes(output, node, columns).items():
            if key in found:
                _, change, size, change_size = found[key]
            else:
                change = sum(weight * (other[key] - columns[key]) for other, weight in shifted)
                size, change_size = np.abs(columns[key]) + least.get(key, 0), np.abs(change)
            slope = np.where(np.isfinite(slope) | (change != 0), slope, 0)
            rates += slope * change
            sizes, rate_sizes = sizes + np.abs(slope) * size, rate_sizes + np.abs(slope) * change_size
        rate = float(weights @ rates)
        if op == "mean":  # the mesh moves with a jump of the forcing
            rate += sum(weight * float((other.weights - weights) @ values) for other, weight in beside)
        found[name] = Measure(known[name], rate, float(weights @ sizes), float(weights @ rate_sizes))
    return found[name]


@public
def mean_on(solution: Solution, text: str, undefined: float | None = None) -> float:
    """`undefined` is given in place of an error where the output has no value."""
    output, value = Output(solution.source, text), math.nan
    if solution.orbit is not None or not output.has_period:
        with numerical_work():
            system = with_spare_parameter(solution.source)
            cycle = cycle_of(system, solution)
            value = value_on(output, cycle_course(*cycle) if cycle else steady_course(*point_of(system, solution)))
    if math.isfinite(value):
        return value
    if undefined is not None:
        return undefined
    why = "needs a period, which only a cycle has" if output.has_period else "is undefined on this solution"
    raise InputError(f"{shorten(text)} {why}")


def course_at(system: System, branch: Branch, row: int) -> Course:
    if branch.multipliers is not None:
        return cycle_course(*from_nodes(system, *stored(system, branch, row)))
    system = system.iterated(1 if branch.period is None else int(branch.period[row]))
    return steady_course(system, row_of(system, branch, row))


def values_along(result: Result, branch: Branch, output: Output) -> Array:
    """The output at each row. NaN where it needs a period or a cycle that the branch does not hold."""
    needs_cycle = branch.period is not None and (output.varies or bool(output.reductions))
    if (output.has_period and branch.period is None) or (needs_cycle and not branch.orbits):
        return np.full(len(branch), math.nan)
    with numerical_work():
        if needs_cycle:
            system = reduced_system(result.model, result.ranges)
            return np.array([value_on(output, course_at(system, branch, row)) for row in range(len(branch))])
        known = dict(branch.values) | ({PERIOD: branch.period} if output.has_period else {})
        for name, _, node in output.averaged:
            known[name] = _values(output, node, known, len(branch))
    return np.array(known[name])


def columns_of(result: Result, texts: Sequence[str]) -> list[Array]:
    """Each output at the rows of all the branches."""
    outputs = [Output(result.model, text) for text in texts]
    return [np.concatenate([[], *(values_along(result, b, output) for b in result.branches)]) for output in outputs]
