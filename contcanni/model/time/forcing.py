"""The period of a model's forcing, and its angles: inferring them, and checking what is stated."""

import dataclasses
import math
from contextlib import suppress

import numpy as np

from ...errors import EntryError, InputError
from ...expressions.expression import TIME, Call, Node, evaluate, number_text, to_text
from ...expressions.parser import parse
from ...tolerances import SAME_PLACE
from ..model import Model
from .periodicity import Aperiodic, Ranges, Trial, period_in
from .pulses import common_period, meetings
from .timetable import forcing_period, phases_of
from .timing import with_clock

_WAY_OUT = "`simulate` takes it as it is; to continue the model, "
_APERIODIC = {
    "ode": ", but in no periodic way that can be seen. "
    + _WAY_OUT
    + "state its forcing_period if it has one, put a parameter in the place of t, or set the term's amplitude to 0",
    "incommensurate": ", with frequencies that have no common period throughout the ranges. "
    + _WAY_OUT
    + "write each as a simple fraction of one frequency, or set all amplitudes but one to 0",
    "map": ", and only maps that do not can be continued. "
    + _WAY_OUT
    + "write the map over one whole period, make the phase a state and an angle, or set the term's amplitude to 0",
}
_MOST_SUGGESTED = 30  # states; each is tried on its own


def _trial(model: Model, ranges: Ranges) -> Trial:
    values = Trial(model, ranges).usual
    return Trial(model, ranges, phases_of(model, values).moments * forcing_period(model, values))


def _least_period(model: Model, ranges: Ranges) -> Node | None:
    """A first guess at the period shows where the pulses are, which seeded times alone would miss."""
    if (rough := period_in(Trial(model, ranges), TIME, least=False)) is None:
        return None
    if not 0 < evaluate(rough, model.values) < math.inf:
        raise InputError(f"the period of the forcing, {to_text(rough)}, has no positive value at these parameters")
    return period_in(_trial(dataclasses.replace(model, forcing_period=to_text(rough)), ranges), TIME)


def with_period(model: Model, ranges: Ranges) -> Model:
    """The model with a `forcing_period` that holds throughout the ranges, if it depends on time."""
    if refusal := model.structure.time_dependence(model.fixed_values(ranges)):
        with_clock(model).structure.check_time(model.fixed_values(ranges))  # noise
    if model.pulses:
        smooth = with_period(dataclasses.replace(model, events=()), ranges).forcing_period
        common = common_period(model, ranges, None if smooth is None else parse(smooth))
        model = dataclasses.replace(model, forcing_period=model.forcing_period or common)
        return dataclasses.replace(model, notes=list(dict.fromkeys([*model.notes, *meetings(model, ranges)])))
    if model.forcing_period or not refusal:
        return _checked(model, ranges) if model.forcing_period else model
    try:
        if model.kind == "map" or (period := _least_period(model, ranges)) is None:
            raise Aperiodic
    except Aperiodic as error:
        way_out = _APERIODIC["incommensurate" if error.incommensurate else model.kind]
        raise EntryError(f"{refusal}{way_out}", refusal.table, refusal.key) from None
    return _checked(dataclasses.replace(model, forcing_period=to_text(period)), ranges)


def _checked(model: Model, ranges: Ranges) -> Model:
    trial, node = _trial(model, ranges), parse(str(model.forcing_period))
    for name, ends in ranges.items():
        periods = model.structure.value(node, model.fixed_values(()) | {name: np.linspace(*ends, 101)})
        if not np.all((periods > 0) & np.isfinite(periods)):
            raise InputError(
                f"the period of the forcing, {model.forcing_period}, is not positive and finite for every {name} from"
                f" {ends[0]:g} to {ends[1]:g}; narrow the range"
            )
    try:
        least = period_in(trial, TIME)
    except Aperiodic:
        least = None
    if state := trial.breaker(TIME, trial.value(node)):
        hint = "`simulate` takes any dependence on time" if least is None else f"its period is {to_text(least)}"
        raise InputError(
            f"the equation for {state} does not repeat after forcing_period = {model.forcing_period}; {hint}"
        )
    if least is not None and (trial.value(node) > 3 / 2 * trial.value(least)).all():
        note = (
            f"the forcing already repeats after {to_text(least)}, but periods and multipliers are counted over"
            f" {model.forcing_period}, so a period doubling may show as a branch point"
        )
        return dataclasses.replace(model, notes=list(dict.fromkeys([*model.notes, note])))
    return model


def with_angles_checked(model: Model, ranges: Ranges) -> Model:
    """A `mod` around a map's whole equation is dropped: it says what `angles` does, and would count as a jump."""
    if not model.angles:
        return model
    trial, plain = Trial(model, ranges), {}
    for name, period in model.angles.items():
        if state := trial.breaker(name, period):
            raise InputError(
                f"{name} is declared an angle, but the equation for {state} changes when {name} moves by {period:.12g}"
            )
        match model.structure.equations[name]:
            case Call("mod", (inner, by)) if model.kind == "map" and np.allclose(
                trial.value(by), period, SAME_PLACE, 0
            ):
                plain[name] = to_text(inner)
    return dataclasses.replace(model, equations={**model.equations, **plain}) if plain else model


def implied_angles(model: Model, ranges: Ranges) -> dict[str, float]:
    """The states that only enter periodically and can run on for ever, but are not declared; with their periods."""
    if not model.structure.may_be_periodic:
        return {}
    trial, periods = Trial(model, ranges), {}
    for name in [k for k, ends in model.box.items() if k not in model.angles and math.inf in ends][:_MOST_SUGGESTED]:
        with suppress(Aperiodic):
            period = period_in(trial, name)
            if period is not None and not np.ptp(values := trial.value(period)) and not trial.breaker(name, values):
                periods[name] = float(values[0])
    return periods


def angle_hints(model: Model, ranges: Ranges) -> list[str]:
    if not (periods := implied_angles(model, ranges)):
        return []
    if all(math.isclose(math.tau / period, round(math.tau / period)) for period in periods.values()):
        entry = "[" + ", ".join(f'"{name}"' for name in [*periods]) + "]"
    else:
        entry = "{" + ", ".join(f"{name} = {number_text(period)}" for name, period in periods.items()) + "}"
    return [
        f"the equations are periodic in {', '.join(periods)}; with angles = {entry}, equilibria are listed once and"
        " rotations are cycles"
    ]
