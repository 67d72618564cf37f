"""A model with arrays in the form in which it was read: for printing it, exporting it and changing its sizes."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .fields import ModelFields
from .indexing import VALUE_TABLES, as_sizes, names_of, with_lines


def _changed_values(model: ModelFields) -> dict[str, dict[str, Any]] | None:
    """What has been set since the model was read. None if more than values have changed."""
    try:
        read, entries, changes = dataclasses.replace(model, **model.written).to_dict(), model.to_dict(), {}
    except InputError:
        return None
    for key in model.written:
        before, now = read.get(key, {}), entries.get(key, {})
        if key in VALUE_TABLES and before.keys() <= now.keys():
            changes[key] = {name: value for name, value in now.items() if before.get(name) != value}
        elif before != now:
            return None
    return changes


def _with_indices(model: ModelFields) -> dict[str, Any] | None:
    """Its entries with the lines as they were written. None if those no longer describe it."""
    entries = model.to_dict()
    if not (written := entries.pop("written", {})):
        return entries
    if (changes := _changed_values(model)) is None:
        return None
    return entries | written | {key: with_lines(written[key], values, model.sizes) for key, values in changes.items()}


def as_written(model: ModelFields) -> dict[str, Any]:
    """The tables and keys of the model's file, with indices wherever they still describe it."""
    return _with_indices(model) or {key: entry for key, entry in model.to_dict().items() if key != "written"}


def resized(model: ModelFields, sizes: Mapping[str, Any], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The entries at other sizes. A value that was set for one element stays for as long as that element does.

    `parameters` are about to be set, and may hold lists of the new length.
    """
    if (entries := _with_indices(model)) is None:
        raise InputError("this model has been rewritten since it was read; change the size of the one that was read")
    new_sizes = as_sizes({**model.sizes, **sizes})
    keys = [key for table in ("equations", "constraints", "parameters") for key in model.written.get(table, ())]
    old, new = ({name for key in keys for name in names_of(key, these)} for these in (model.sizes, new_sizes))
    gone = old - new
    for table in VALUE_TABLES:
        entries[table] = {key: value for key, value in entries.get(table, {}).items() if key not in gone}
    entries["parameters"] |= {key: value for key, value in parameters.items() if key in entries["parameters"]}
    return entries | {"sizes": new_sizes}
