"""Repeated events: their common period with any smooth forcing, and their places within it."""

import dataclasses
import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...expressions.expression import TIME, Node, call, to_text
from ...expressions.parser import parse
from ...expressions.structure import entry_error
from ...tolerances import SAME_PLACE
from ..model import Model
from .periodicity import Ranges

# In periods. A response's mesh gives each jump an interval so long, which is far below any error and still many
# roundings. Pulses that are closer than the second share of a period are at one instant.
JUMP_WIDTH, SAME_INSTANT = 4e-12, 4e-11
MOST_PULSES = 400  # in one period
_SHARES = np.array([0, 1, 0.382, 0.854])  # of the ranges, at which periods are compared


def _across(model: Model, node: Node, ranges: Ranges) -> Array:
    places = {name: low + (high - low) * np.roll(_SHARES, k) for k, (name, (low, high)) in enumerate(ranges.items())}
    return np.asarray(model.structure.value(node, model.fixed_values(()) | places) + 0 * _SHARES)


def with_set_parameters_as_states(model: Model, ranges: Ranges) -> Model:
    """A parameter that a pulse sets changes in time, so it becomes a state, and what follows from it a definition."""
    names = list(dict.fromkeys(name for pulse in model.pulses for name in pulse.set if name in model.parameters))
    timing = model.structure.needed_by(parse(text) for pulse in model.pulses for text in (pulse.at, pulse.every or "1"))
    if fixed := [name for name in names if name in ranges or name in timing]:
        raise InputError(f"a pulse sets {fixed[0]}, so that can neither be free nor give the time of a pulse")
    if not names:
        return model
    moved = [name for name in model.structure.derived if not model.structure.needed_by([name]).isdisjoint(names)]
    return dataclasses.replace(
        model,
        equations={**model.equations, **dict.fromkeys(names, "0")},
        parameters={name: value for name, value in model.parameters.items() if name not in (*names, *moved)},
        definitions={**model.definitions, **{name: str(model.parameters[name]) for name in moved if name not in names}},
        start={**model.start_values, **{name: model.values[name] for name in names}} if model.start else {},
        bounds={**model.bounds, **dict.fromkeys(names, (-math.inf, math.inf))},
        free=None if model.free in (*names, *moved) else model.free,
    )


def common_period(model: Model, ranges: Ranges, smooth: Node | None) -> str:
    """The least that is a whole multiple of each pulse's `every`, and of that of a smooth forcing."""
    for number, event in enumerate(model.events, 1):
        if model.kind == "map":
            raise entry_error(
                "events", str(number), "a map with pulses can only be simulated; write it over one period"
            )
        if TIME in model.structure.needed_by(event.formulas.values()) and TIME not in model.structure.names:
            raise entry_error("events", str(number), f"it holds the time {TIME}, so it can only be simulated")
        if not (_across(model, parse(event.every or "1"), ranges) > 0).all():
            raise entry_error("events", str(number), f"every = {event.every} is not positive throughout the range")
    first, *others = nodes = [*([] if smooth is None else [smooth]), *(parse(str(one.every)) for one in model.pulses)]
    lengths, multiple = [_across(model, node, ranges) for node in nodes], 1
    for node, length in zip(others, lengths[1:]):
        ratio = Fraction(float(length[0] / lengths[0][0])).limit_denominator(MOST_PULSES)
        if not np.allclose(length / lengths[0], float(ratio), SAME_PLACE, 0):
            raise InputError(
                f"the periods {to_text(first)} and {to_text(node)} have no common multiple throughout the ranges;"
                " `simulate` takes the model as it is. To continue it, write each as a simple fraction of one period"
            )
        multiple = math.lcm(multiple, ratio.numerator)
    if model.forcing_period and multiple > 1:
        raise InputError(f"the pulses do not repeat after forcing_period = {model.forcing_period}")
    if sum(multiple * lengths[0][0] / length[0] for length in lengths) > MOST_PULSES + 1:
        raise InputError(f"one period of the forcing would hold more than the limit of {MOST_PULSES} pulses")
    whole = (node for node, length in zip(nodes, lengths) if np.allclose(length, multiple * lengths[0], SAME_PLACE, 0))
    return to_text(next(whole, call("*", float(multiple), first)))


def meetings(model: Model, ranges: Ranges) -> list[str]:
    """A caution for two pulses that pass each other within the ranges, where one reads what the other sets."""
    period = _across(model, parse(str(model.forcing_period)), ranges)
    for (j, first), (k, second) in combinations(enumerate(model.events, 1), 2):
        reads = (model.structure.needed_by(pulse.formulas.values()) for pulse in (first, second))
        if all(names.isdisjoint(other.set) for names, other in zip(reads, (second, first))):
            continue
        counts = (round(period[0] / _across(model, parse(str(one.every)), ranges)[0]) for one in (first, second))
        apart = _across(model, parse(f"({second.at}) - ({first.at})"), ranges) * math.lcm(*counts) / period
        if np.ptp(np.floor(apart + SAME_INSTANT)):
            return [
                f"events {j} and {k} change their order within the range. If the order matters, the response jumps"
                " there, and a bifurcation within that jump is not located"
            ]
    return []


def instants(model: Model, values: Mapping[str, float], period: float) -> tuple[Array, list[tuple[int, ...]]]:
    """The phases in (0, 1] at which there are pulses, and at each the numbers of its pulses in their order."""
    timed = []
    for number, pulse in enumerate(model.pulses):
        first, every = (
            float(model.structure.value(parse(str(text)), values)) / period for text in (pulse.at, pulse.every)
        )
        phases = (first + every * np.arange(round(1 / every))) % 1 if every > 0 else np.zeros(0)
        timed += [(1.0 if min(phase, 1 - phase) < SAME_INSTANT else phase, number) for phase in phases.tolist()]
    groups: dict[float, list[int]] = {}
    for phase, number in sorted(timed):
        same = next((other for other in groups if phase - other < SAME_INSTANT), phase)
        groups.setdefault(same, []).append(number)
    return np.array(list(groups)), [tuple(sorted(numbers)) for numbers in groups.values()]


def just_after_pulses(model: Model) -> Model:
    """For a start that is a response's state at time 0, after any pulse there. Each pulse first comes after that."""
    events = [event.to_dict() for event in model.events]
    for event in (event for event in events if "every" in event):
        at, every = (float(model.evaluate(event[key])) for key in ("at", "every"))
        # So many periods later, the first pulse falls in (0, every].
        if shift := 1 - math.ceil(at / every - SAME_INSTANT):
            later = event["every"] if shift == 1 else f"{shift}*({event['every']})"
            event["at"] = later if event["at"] == "0" else f"({event['at']}) + ({later})"
    return Model.from_dict(model.to_dict() | {"events": events}) if model.pulses else model
