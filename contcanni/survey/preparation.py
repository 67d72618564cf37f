"""From a model as its user wrote it to the autonomous or periodic one that is meant. A note tells each change."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from ..arrays import Array, numerical_work
from ..errors import ComputationError, assignments, listed
from ..expressions.expression import TIME, to_text
from ..expressions.parser import parse
from ..model.inputs import Span
from ..model.model import Model
from ..model.time.forcing import with_angles_checked, with_period
from ..model.time.pulses import with_set_parameters_as_states
from ..model.time.timing import after_last_step, parameters_after_events, schedule, with_clock
from ..simulation.driven import Driven
from ..stationary.starts import guess_of
from ..systems.conservation import describe, laws_of, totals_at
from ..systems.kinds import Feature, require, system_of
from ..tolerances import ON_CURVE

_MOST_STEPS = 200_000  # of the orbit up to the last step in time


def prepared(model: Model, ranges: Mapping[str, Span]) -> Model:
    """The model ready for these parameters to vary: a derived one no longer follows its formula."""
    model = model.with_parameters({name: model.values[name] for name in ranges if name in model.structure.derived})
    with numerical_work():
        if model.events or model.structure.time_dependence(model.fixed_values(ranges)):
            require(model, Feature.DRIVEN)
            model = _settled(with_set_parameters_as_states(model, ranges), ranges)
        model = with_angles_checked(with_period(model, ranges), ranges)
        return _without_counts(model, ranges) if model.whole_structure.unread_states else model


def _noted(model: Model, note: str) -> Model:
    return dataclasses.replace(model, notes=[*model.notes, note])


def _orbit_until(model: Model, time: float) -> tuple[Model, Array]:
    """The model and its states at that time."""
    orbit = Driven(model, guess_of(system_of(with_clock(model), {}))[:-1])
    if stopped := orbit.run(time, _MOST_STEPS).stopped:
        raise ComputationError(f"the state after the last step in time, at t = {time:g}, is unknown: {stopped.value}")
    return orbit.model, orbit.states


def _settled(model: Model, ranges: Mapping[str, Span]) -> Model:
    final = {name: node for name, node in parameters_after_events(model, ranges).items() if name not in ranges}
    last = max([time for time, _ in schedule(model)], default=0.0)
    reached = _orbit_until(model, last)[0].values if None in final.values() else {}
    # A start's formula means the parameter's first value.
    formulas = {name: parse(text) for name, text in model.start.items() if isinstance(text, str)}
    start = {
        k: model.start_values[k] for k, node in formulas.items() if model.structure.needed_by([node]) & final.keys()
    }
    late = dataclasses.replace(model, events=model.pulses).with_start(start)
    late = late.with_parameters({k: reached[k] if node is None else to_text(node) for k, node in final.items()})
    if TIME not in model.structure.names:
        late, last_step = after_last_step(late, ranges)
        last = max(last, last_step)
    if late == model:
        return model
    late = with_period(late, ranges)
    changed = f", where events have set {assignments({name: late.values[name] for name in final})}" if final else ""
    late = _noted(late, f"the equations are taken as they are after the last step in time, at t = {last:g}{changed}")
    return _with_totals_reached(late, model, ranges, last)


def _with_totals_reached(late: Model, model: Model, ranges: Mapping[str, Span], last: float) -> Model:
    """A pulse or an event may have added to a total that is conserved afterwards."""
    laws = [law for law in laws_of(system_of(late, ranges)) if late.states[law.removed] in late.start]
    if not laws:
        return late
    states = _orbit_until(model, last)[1]
    first = np.array([model.start_values.get(name, 0.0) for name in model.states])
    (before, small), (after, large) = (totals_at(late, laws, point) for point in (first, states))
    if not (changed := np.abs(after - before) > ON_CURVE * (small + large)).any():
        return late
    return _noted(
        late.with_start(dict(zip(model.states, np.clip(states, *np.array(list(model.box.values())).T).tolist()))),
        f"{describe(late, laws[changed.argmax()])} changes until then, so all conserved totals are held at those that"
        f" the orbit reaches with {assignments({name: model.values[name] for name in ranges})}",
    )


def _without_counts(model: Model, ranges: Mapping[str, Span]) -> Model:
    """Without the states that only accumulate. One that a conserved total ties to the others stays."""
    structure, counts = model.whole_structure, set(model.whole_structure.unread_states)
    for law in laws_of(system_of(model, ranges)):
        if max(law.removed, *dict(law.others), 0) >= len(model.states):  # a clock, tied to the phase of the forcing
            continue
        name = model.states[law.removed]
        reads = structure.needed_by([structure.equations[name]]) - {name} | {model.states[i] for i, _ in law.others}
        if reads.isdisjoint(structure.unread_states) and name in model.start:
            counts.discard(name)
    if not counts:
        return model
    gone = counts | {name for name in model.definitions if not structure.needed_by([name]).isdisjoint(counts)}
    keys, entries = ("equations", "definitions", "start", "bounds", "meanings", "angles", "symbols"), model.to_dict()
    tables = {key: {name: entry for name, entry in entries.get(key, {}).items() if name not in gone} for key in keys}
    thresholds = [one for one in model.thresholds if structure.needed_by([model.parse(one.formula)]).isdisjoint(gone)]
    events = [
        {**event, "set": {k: v for k, v in event["set"].items() if k not in gone}}
        for event in entries.get("events", ())
    ]
    names = [name for name in model.states if name in counts]
    note = f"states that only accumulate, and that no equation reads, are left out: {listed(names, 12)}"
    return _noted(Model.from_dict(model.to_dict() | tables | {"thresholds": thresholds, "events": events}), note)
