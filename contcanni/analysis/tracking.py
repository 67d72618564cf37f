"""The same point at other values of the parameters, reached by continuation along straight lines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, numerical_work
from ..errors import InputError, shorten
from ..expressions.parser import parse
from ..model.inputs import Span
from ..model.model import Model
from ..model.time.forcing import with_period
from ..orbits.families.critical_cycles import at_the_end
from ..orbits.families.starts import near_nodes
from ..orbits.problems.cycle import Cycle
from ..results.branch import SpecialPoint
from ..stationary.defining import BranchPointSystem
from ..stationary.origins import Origin
from ..stationary.point_types import POINT_TYPES, eigenvalue_of
from ..stationary.tracks import track
from ..systems.conservation import reduced_system
from ..tolerances import NEAR, SAME_PLACE
from .restarts import is_of_limit_cycle, place_of, stored

SETS = 20  # besides the given one
SPREAD = 1.25  # by default a parameter is tried from its value over this to its value times this
_FAR_OUT, _FAR_AWAY = 1e3, 30  # how far the threshold may move: by a factor if it is positive, or else in ranges
_BESIDE_ZERO = (0.0, 0.1)  # where a parameter that is zero is tried, before it is held at zero
_FEW_ZEROS = 3  # then each is first held alone


class Sample(NamedTuple):
    parameters: dict[str, float]  # the plain ones and the free one
    state: dict[str, float]
    data: Mapping[str, Any]

    @property
    def values(self) -> dict[str, float]:
        return self.parameters | self.state


class Samples(NamedTuple):
    found: list[Sample]  # the given set first
    tried: int
    ranges: dict[str, Span]


def check_point(point: object, call: str, of_cycles: Sequence[str] = ()) -> SpecialPoint:
    """One in one parameter, and no connection."""
    if not isinstance(point, SpecialPoint):
        raise InputError(f'{call} takes a point such as result["H1"], not {shorten(type(point).__name__)}')
    if len(point.parameters) > 1 or (is_of_limit_cycle(point) and point.type not in of_cycles):
        cycles = "forced responses" if point.branch.multiple else "limit cycles"
        what = "a curve in two parameters" if len(point.parameters) > 1 else cycles
        takes = f"equilibria, and {', '.join(of_cycles)} of cycles" if of_cycles else "equilibria and of a map's cycles"
        raise InputError(f"{point.label} is a point of {what}; {call} takes those of {takes}")
    return point


def cycle_near(point: SpecialPoint, model: Model, ranges: Mapping[str, Span]) -> Cycle:
    """As `origin_in`, for a point of cycles and one further parameter."""
    system = reduced_system(model, ranges)
    return near_nodes(system, *stored(system, replace(point.branch, model=model), point.row))


def origin_in(point: SpecialPoint, model: Model, ranges: Mapping[str, Span]) -> Origin:
    """The point in a model that has the same equations, and perhaps further free parameters."""
    system = reduced_system(model, ranges).iterated(int(point.data.get("period", 1)))
    return Origin(point.label, POINT_TYPES[point.type], system, place_of(system, point), eigenvalue_of(point.data))


def unused_prefix(model: Model) -> str:
    return "q" * (1 + max(len(name) - len(name.lstrip("q")) for name in model.structure.names)) + "_"


def parameters_in(model: Model, also: Iterable[str] = ()) -> list[str]:
    """The parameters on which the model's solutions, or the names `also`, may depend."""
    starts = [parse(text) for text in model.start.values() if isinstance(text, str)]
    used = model.whole_structure.used | model.structure.needed_by([*starts, *also, parse(model.forcing_period or "0")])
    return [name for name in model.parameters if name in used]


def parameters_of(point: SpecialPoint, also: Iterable[str] = ()) -> list[str]:
    """The same for a point, besides its free one."""
    return [name for name in parameters_in(point.branch.model, also) if name not in point.parameters]


def moved(point: SpecialPoint, target: Mapping[str, float], shares: Sequence[float] = (1,)) -> list[Sample | None]:
    """The point at these shares of the way to other values. None where it has ceased to exist."""
    model, ((free, (low, high)),) = point.branch.model, point.ranges.items()
    way, value, reach = unused_prefix(model), point.parameters[free], _FAR_AWAY * (high - low)
    parameters: dict[str, float | str] = {**model.parameters, way: 0.0}
    for k, (name, end) in enumerate(target.items()):  # with numbers as parameters, one compilation serves every target
        parameters[name] = f"{way}a{k} + {way}*{way}b{k}"
        parameters |= {f"{way}a{k}": model.values[name], f"{way}b{k}": end - model.values[name]}
    span = (value / _FAR_OUT, value * _FAR_OUT) if low >= 0 and value > NEAR * high else (low - reach, high + reach)
    path, ranges = replace(model, parameters=parameters, thresholds=()), {way: (-1.0, 1.0), free: span}
    with numerical_work():
        if is_of_limit_cycle(point):
            return [_moved_cycle(point, path, {free: span, way: (-share, share)}, target) for share in shares]
        origin = origin_in(point, path, ranges)
        if isinstance(origin.locus().defining, BranchPointSystem):  # whose branches run along the first parameter
            origin = origin_in(point, path, dict(reversed(ranges.items())))
        system, first = origin.system, origin.system.free[0] == way
        rows = track(origin, -2 if first else -1, [share for share in shares if first and share < 1])

        def sample(share: float) -> Sample | None:
            for z, data in rows:
                values = dict(zip(system.free, z[-2:].tolist()))
                if abs(values[way] - share) < SAME_PLACE:
                    reached = {k: model.values[k] + share * (end - model.values[k]) for k, end in target.items()}
                    state = system.coordinates.named(z)
                    return Sample(model.fixed_values(()) | reached | {free: values[free]}, state, data)
            return None

        return list(map(sample, shares))


def _moved_cycle(point: SpecialPoint, path: Model, ranges: dict[str, Span], names: Iterable[str]) -> Sample | None:
    with_period(path.with_parameters({list(ranges)[1]: list(ranges.values())[1][1]}), {})
    if (last := at_the_end(POINT_TYPES[point.type], cycle_near(point, path, ranges))) is None:
        return None
    model, values = point.branch.model, path.with_parameters(dict(zip(ranges, last.orbit.parameters.tolist()))).values
    state = last.system.coordinates.named(last.states[0])
    return Sample(model.fixed_values(()) | {name: values[name] for name in (*names, *point.ranges)}, state, {})


def relocated(point: SpecialPoint, sample: Sample) -> SpecialPoint:
    """The point as a start for further moves. Its branch holds only the model."""
    branch = replace(point.branch, model=point.branch.model.with_parameters(sample.parameters))
    parameters = {name: sample.parameters[name] for name in point.parameters}
    return replace(point, branch=branch, parameters=parameters, state=sample.state, data={**point.data, **sample.data})


def samples_around(point: SpecialPoint, ranges: Mapping[str, Span] | None = None, also: Iterable[str] = ()) -> Samples:
    """At seeded sets. A parameter with no stated range stays within SPREAD of its value, so a zero stays zero."""
    model, box = point.branch.model, {}
    for name in parameters_of(point, also):
        low, high = sorted((model.values[name] / SPREAD, model.values[name] * SPREAD))
        if name in (ranges or {}) or name in model.structure.constants:
            box[name] = (ranges or {}).get(name, (low, high))
    box = {name: span for name, span in box.items() if span != (model.values[name],) * 2}
    found = [Sample(model.fixed_values(()) | dict(point.parameters), dict(point.state), point.data)]
    for row in draws(box, count := SETS if box else 0):
        try:
            found += filter(None, moved(point, row))
        except InputError:  # the model has no meaning at these values
            continue
    return Samples(found, 1 + count, box)


def samples_beside(
    point: SpecialPoint, zeros: Sequence[str], ranges: Mapping[str, Span] | None = None, also: Iterable[str] = ()
) -> Iterator[Samples]:
    """With these zero parameters moved too; then, since the point may need a zero, with some and with all held."""
    singles = [[name] for name in zeros] * (len(zeros) <= _FEW_ZEROS)
    for held in dict.fromkeys(map(tuple, ([], *singles, zeros))):
        beside = {name: _BESIDE_ZERO for name in zeros if name not in held}
        yield samples_around(point, {**beside, **(ranges or {})}, also)


def draws(ranges: Mapping[str, Span], count: int) -> list[dict[str, float]]:
    """A Latin hypercube: each parameter's values are spread over all of its range."""
    random = np.random.default_rng(0)
    shares = ((random.permutation(count) + random.random(count)) / max(count, 1) for _ in ranges)
    columns = [low + (high - low) * share for (low, high), share in zip(ranges.values(), shares)]
    return [dict(zip(ranges, map(float, row))) for row in zip(*columns)]


def columns(samples: Sequence[Sample]) -> dict[str, Array]:
    return {name: np.array([sample.values[name] for sample in samples]) for name in samples[0].values}
