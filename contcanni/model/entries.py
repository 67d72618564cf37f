"""Checks of a model's keys and entries. Most give the entry in its stored form."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from ..errors import EntryError, InputError, shorten, unknown
from ..expressions.expression import TIME, evaluate, number_text, to_text
from ..expressions.foreign import is_foreign, node_of, shift_of
from ..expressions.parser import parse
from ..expressions.structure import check_names, entry_error
from ..expressions.typesetting import check_symbol
from .fields import ModelFields
from .indexing import DECLARING_TABLES
from .inputs import Table, as_number, as_range, is_labelled, is_number, with_periods
from .threshold import Threshold

_ROUNDED_TURN = 0.99  # of the period: bounds such as 0 and 6.28 mean a whole turn


def as_kind(kind: Any) -> str:
    if not isinstance(kind, str) or kind.strip().lower() not in ("ode", "map"):
        raise EntryError(f'kind must be "ode" or "map", not {shorten(kind)}', "", "kind")
    return kind.strip().lower()


def check_types(model: ModelFields) -> None:
    expected: list[tuple[tuple[str, ...], Any, str]] = [
        (("nonnegative", "ignore_case"), bool, "true or false"),
        (("name", "description", "citation"), str, "text"),
        (("thresholds", "notes", "events"), list | tuple, "a list"),
    ]
    for keys, types, words in expected:
        for key in keys:
            if not isinstance(getattr(model, key), types):
                raise EntryError(f"{key} must be {words}, not {shorten(getattr(model, key))}", "", key)


def check_keys(model: ModelFields) -> None:
    """SymPy's keys: x(t) or its derivative for a flow, and x(n) or x(n + 1) for a map."""
    for key in filter(is_foreign, model.equations if is_labelled(model.equations) else ()):
        is_rate = type(key).__name__ == "Derivative"
        if shift_of(key) not in (0, model.kind == "map") or (is_rate and model.kind == "map"):
            wanted = "x(n + 1) in a map" if model.kind == "map" else "its derivative in a flow"
            raise EntryError(
                f"{shorten(key)} cannot be the key of an equation: give the state, or {wanted}", "equations", str(key)
            )


def check_sizes(model: ModelFields) -> None:
    for table in DECLARING_TABLES:
        for name in model.sizes:
            if is_labelled(entries := getattr(model, table)) and name in entries:
                raise entry_error("sizes", name, f"{name} is defined twice, here and under {table}")


def check_start_and_bounds(model: ModelFields) -> None:
    for table in ("start", "bounds"):
        for key in getattr(model, table):
            if key not in model.structure.equations:
                raise entry_error(table, key, unknown("state", key, model.states))
    for key, value in model.start_values.items():
        low, high = model.box[key]
        if not low <= value <= high:
            raise entry_error("start", key, f"{value:g} lies outside its bounds, {low:g} to {high:g}")


def check_combination(model: ModelFields) -> None:
    for number, event in enumerate(model.events, 1):
        if event.every is not None and not 0 < (every := evaluate(parse(event.every), model.values)) < math.inf:
            raise entry_error("events", str(number), f"every must be a positive time, and it is {every:g}")
    if model.constraints and model.kind == "map":
        raise EntryError(
            "a map has no constraints; solve them, and write the solutions as definitions", "", "constraints"
        )
    if not (model.equations or model.structure.has_memory):
        raise EntryError(
            "the model has only constraints, so nothing changes in time; add an equation", "", "constraints"
        )
    if (model.constraints or model.structure.has_memory) and (model.events or model.forcing_period):
        key = "events" if model.events else "forcing_period"
        raise EntryError(f"a model with delays, integrals or constraints cannot have {key}", "", key)


def default_range(model: ModelFields) -> dict[str, Any]:
    try:
        free = None if model.free is None else model.resolve(model.free, model.parameters, "parameter")
    except InputError as error:
        raise EntryError(f"free: {error}", "", "free") from None
    try:
        return {"free": free, "range": None if model.range is None else as_range(model.range, "range")}
    except InputError as error:
        raise EntryError(str(error), "", "range") from None


def entry_value(table: str, key: str, value: Any) -> Any:
    if table in ("meanings", "symbols"):
        return str(value)
    try:
        if table == "constraints" and is_foreign(value) and type(value).__name__ == "Equality":
            value = value.args[0] - value.args[1]
        if is_foreign(value) and not value.is_number:
            value = to_text(node_of(value))
        if table == "bounds":
            return as_range(value, "the interval", infinite=True)
        if table in ("equations", "constraints", "definitions"):
            return value if isinstance(value, str) else number_text(as_number(value, "if not text, it"))
        return value if isinstance(value, str) and not is_number(value) else as_number(value, "it")
    except InputError as error:
        raise entry_error(table, key, error) from None


def as_symbols(model: ModelFields) -> Table[str]:
    symbols = {name: text.strip().strip("$") for name, text in model.symbols.items()}
    for name, text in symbols.items():
        try:
            check_names(name, model.structure.names)
            check_symbol(text)
        except InputError as error:
            raise entry_error("symbols", name, error) from None
    return Table(symbols)


def as_threshold(entry: Any, model: ModelFields) -> Threshold:
    if isinstance(entry, Mapping):
        keys = [key.name for key in dataclasses.fields(Threshold)]
        if stray := [key for key in entry if key not in keys]:
            raise InputError(unknown("key", stray[0], keys))
        span = model.range if entry.get("free", model.free) == model.free else None
        entry = {"free": model.free, "range": span, **entry}
        if missing := [key for key in ("type", "free", "range") if entry.get(key) is None]:
            raise InputError(f"it needs the key {missing[0]}")
        entry = Threshold(**entry)
    if not isinstance(entry, Threshold):
        raise InputError(f"it must be a table, not {shorten(entry)}")
    model.parse(entry.formula)
    ranges = {model.resolve(name, model.parameters, "parameter"): ends for name, ends in entry.ranges.items()}
    return dataclasses.replace(entry, free=model.resolve(entry.free, model.parameters, "parameter"), ranges=ranges)


def _period(entry: Any, values: Mapping[str, float]) -> float:
    if isinstance(entry, str):
        check_names(node := parse(entry), values)
        entry = float(evaluate(node, values))
    if (period := as_number(entry, "a period")) <= 0:
        raise InputError(f"a period must be positive, not {period:g}")
    return period


def as_forcing_period(entry: Any, model: ModelFields) -> str | None:
    if entry is None:
        return None
    try:
        if model.kind == "map":
            raise InputError(
                "only flows have one; write the map over one whole period, with a definition for each step"
            )
        if TIME in model.structure.names:
            raise InputError(f"{TIME} must be the time, but the model gives that name to something else")
        entry = to_text(node_of(entry)) if is_foreign(entry) else entry
        period = _period(entry, model.values)
    except InputError as error:
        raise EntryError(f"forcing_period: {error}", "", "forcing_period") from None
    return entry if isinstance(entry, str) else number_text(period)


def as_angles(entry: Any, model: ModelFields) -> Table[float]:
    try:
        entry = with_periods(entry)
        if not isinstance(entry, Mapping):
            raise InputError(f"it must be a list of states, or a table of their periods, not {shorten(entry)}")
        angles = {model.resolve(name, model.equations, "state"): _period(period, {}) for name, period in entry.items()}
        for name, (low, high) in model.bounds.items():
            if high - low < _ROUNDED_TURN * angles.get(name, 0):
                raise InputError(f"the bounds of {name} say where its turn begins, and must span a whole one")
    except InputError as error:
        raise EntryError(f"angles: {error}", "", "angles") from None
    return Table(angles)
