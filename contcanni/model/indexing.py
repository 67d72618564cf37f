"""A model's indexed lines, written out as plain entries when it is read. No solver knows of them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from .. import limits
from ..errors import EntryError, InputError, shorten
from ..expressions.expression import to_text
from ..expressions.foreign import is_foreign, node_of
from ..expressions.indexed import Expander, Key, Numbers, is_indexed, parse_indexed, parse_key
from ..expressions.parser import clean_name
from ..expressions.structure import ENTRY_WORDS, entry_error
from .inputs import Table, as_count, as_number, as_table, is_labelled, name_of, named_entries, with_periods

DECLARING_TABLES = ("equations", "constraints", "parameters", "definitions")
VALUE_TABLES = ("parameters", "start", "bounds")  # in which a line for one element overrides one for a range
_TEXT_TABLES = ("meanings", "symbols")
_TABLES = (*DECLARING_TABLES, "start", "bounds", *_TEXT_TABLES, "angles")
WRITTEN_KEYS = (*_TABLES, "events", "forcing_period")


def as_sizes(entries: Any) -> Table[int]:
    sizes = {}
    for name, value in named_entries(entries, "sizes").items():
        try:
            sizes[name] = as_count(value, "it", 0, limits.ENTRIES)
        except InputError as error:
            raise entry_error("sizes", name, error) from None
    return Table(sizes)


def checked_written(entries: Any) -> Table[Any]:
    """The key `written` comes from saved results, which may be damaged."""
    types = {**dict.fromkeys(_TABLES, Mapping), "events": list, "forcing_period": str}
    for key, entry in (written := as_table(entries, "written")).items():
        if not isinstance(entry, types.get(key, ())):
            raise EntryError(f"written cannot hold {shorten(key)} = {shorten(entry)}", "", "written")
    return Table(written)


def has_index(key: Any) -> bool:
    return isinstance(key, str) and "[" in key


def holds_indices(value: Any, sizes: Numbers) -> bool:
    """Whether a formula, or any within a table or list, has something to be written out."""
    if isinstance(value, str):
        return is_indexed(value, sizes)
    if isinstance(value, Mapping):
        return any(has_index(key) or holds_indices(entry, sizes) for key, entry in value.items())
    if isinstance(value, list | tuple):
        return any(holds_indices(entry, sizes) for entry in value)
    return is_foreign(value) and any(name_of(symbol) in sizes for symbol in getattr(value, "free_symbols", ()))


def follows_sizes(key: Any, value: Any, sizes: Numbers) -> bool:
    """Whether a line is more than a plain value for one element, as u[3] = 1 is."""
    is_range = has_index(key) and ("=" in key or is_indexed(key.partition("[")[2], sizes))
    return is_range or holds_indices(value, sizes)


def is_written_with_indices(key: str, value: Any, sizes: Numbers) -> bool:
    """For one of a model's keys. Meanings and symbols are no formulas."""
    if key in _TEXT_TABLES:
        return isinstance(value, Mapping) and any(map(has_index, value))
    return holds_indices(value, sizes)


def as_lines(table: str, entries: Any) -> Any:
    """A table or formula as it was written, in JSON's types. What is neither is left to the model's checks."""
    entries = with_periods(entries) if table == "angles" else entries
    if hasattr(entries, "to_dict") and not is_labelled(entries):
        entries = entries.to_dict()
    if is_labelled(entries):
        return {name_of(key): as_lines("", value) for key, value in entries.items()}
    if hasattr(entries, "tolist"):
        return entries.tolist()
    if isinstance(entries, list | tuple | range):
        return [as_lines("", entry) for entry in entries]
    if isinstance(entries, float) and math.isinf(entries):
        return str(entries)
    if is_foreign(entries):
        return as_number(entries, "a value") if entries.is_number else to_text(node_of(entries))
    return entries


def names_of(key: str, sizes: Numbers) -> list[str]:
    """Those that a key stands for."""
    if not has_index(key):
        return [clean_name(key)]
    if (parsed := parse_key(key)).count(sizes) > limits.ENTRIES:
        raise InputError(f"{key} has more elements than the limit of {limits.ENTRIES}")
    return [name for name, _ in parsed.elements(sizes)]


def with_lines(lines: Mapping[str, Any], changes: Mapping[str, Any], sizes: Numbers) -> dict[str, Any]:
    """A table of values, without the lines that the changes replace. A plain one keeps its place."""
    changed = {name for key in changes for name in names_of(key, sizes)}
    replaced = {key for key in lines if (names := names_of(key, sizes)) and changed.issuperset(names)}
    replaced -= {key for key in changes if not has_index(key)}
    return {key: value for key, value in lines.items() if key not in replaced} | dict(changes)


class Origin(NamedTuple):
    """The line that an entry comes from."""

    key: str
    indices: str = ""  # such as "i = 3"

    def error(self, table: str, cause: object) -> EntryError:
        place = f"{self.key}, at {self.indices}" if self.indices else self.key
        return EntryError(f"{ENTRY_WORDS.get(table, table)} {place}: {cause}", table, self.key)


@contextmanager
def _blamed_on(table: str, origin: Origin) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise origin.error(table, error) from None


class Expansion:
    """`entries` has the model's keys with plain names and formulas. Every size is checked before any is used."""

    def __init__(self, written: Mapping[str, Any], sizes: Numbers) -> None:
        self._sizes, self._origins = sizes, dict[tuple[str, str], Origin]()
        tables = {table: lines for table, lines in written.items() if table in _TABLES and isinstance(lines, Mapping)}
        keys = {table: self._keys(table, lines) for table, lines in tables.items()}
        self._check_counts(tables, keys)
        declaring = [key for table in DECLARING_TABLES for key in tables.get(table, ()) if isinstance(key, str)]
        declared = {name for key in declaring for name in names_of(key, sizes)}
        self._expand = Expander(
            declared, {key.array for table in DECLARING_TABLES for key in keys.get(table, {}).values()}
        )
        self.entries = {**written, **{table: self._table(table, lines) for table, lines in tables.items()}}
        if isinstance(events := written.get("events"), list):
            self.entries["events"] = [self._event(number, event) for number, event in enumerate(events, 1)]
        try:
            self.entries["forcing_period"] = self._formula(written.get("forcing_period"), sizes)
        except InputError as error:
            raise EntryError(f"forcing_period: {error}", "", "forcing_period") from None

    def located(self, error: EntryError) -> EntryError:
        """The error of a plain entry, as that of its line."""
        if (origin := self._origins.get((error.table, error.key))) is None:
            return error
        return origin.error(error.table, str(error).removeprefix(f"{ENTRY_WORDS.get(error.table)} {error.key}: "))

    def _keys(self, table: str, lines: Mapping[str, Any]) -> dict[str, Key]:
        keys = {}
        for key in filter(has_index, lines):
            with _blamed_on(table, Origin(key)):
                keys[key] = parse_key(key)
        return keys

    def _check_counts(self, tables: Mapping[str, Mapping[str, Any]], keys: Mapping[str, Mapping[str, Key]]) -> None:
        states = names = 0
        for table, lines in tables.items():
            for key in lines:
                with _blamed_on(table, Origin(key)):
                    count = keys[table][key].count(self._sizes) if key in keys[table] else 1
                    states += count if table in ("equations", "constraints") else 0
                    names += count if table in DECLARING_TABLES else 0
                    if states > limits.STATES:
                        raise InputError(f"with it the model has more states than the limit of {limits.STATES}")
                    if max(names, count) > limits.ENTRIES:
                        raise InputError(f"with it the model has more names than the limit of {limits.ENTRIES}")

    def _formula(self, value: Any, numbers: Numbers) -> Any:
        if not (isinstance(value, str) and is_indexed(value, numbers)):
            return value
        return to_text(self._expand.whole(parse_indexed(value), numbers))

    def _line(self, table: str, key: str, value: Any) -> Iterator[tuple[str, Any, Origin]]:
        with _blamed_on(table, Origin(key)):
            parsed = parse_key(key)
            for place, variable in enumerate(parsed.variables):
                self._expand.check_variable(variable, {*self._sizes, *parsed.variables[:place]})
            elements = list(parsed.elements(self._sizes))
            is_list = isinstance(value, list) and table != "bounds"
            if is_list and len(value) != len(elements):
                raise InputError(f"it has {len(elements)} elements, but the list has {len(value)} values")
            if is_formula := isinstance(value, str) and table not in _TEXT_TABLES:
                node = parse_indexed(value)
                for _, numbers in elements:
                    self._expand.reserve(node, numbers)
        for place, (name, numbers) in enumerate(elements):
            origin = Origin(key, ", ".join(f"{variable} = {numbers[variable]}" for variable in parsed.variables))
            with _blamed_on(table, origin):
                if is_formula:
                    entry = to_text(self._expand(node, numbers))
                else:
                    entry = self._formula(value[place], numbers) if is_list else value
            yield name, entry, origin

    def _table(self, table: str, lines: Mapping[str, Any]) -> dict[str, Any]:
        entries, origins = dict[str, Any](), dict[str, Origin]()
        for key, value in lines.items():
            if has_index(key):
                found = list(self._line(table, key, value))
            else:
                with _blamed_on(table, Origin(key)):
                    entry = value if table in _TEXT_TABLES else self._formula(value, self._sizes)
                found = [(clean_name(key) if isinstance(key, str) else key, entry, Origin(key))]
            for name, entry, origin in found:
                if earlier := origins.get(name):
                    if table not in VALUE_TABLES or not (earlier.indices or origin.indices):
                        raise origin.error(table, f"{name} is defined twice, here and by {shorten(earlier.key)}")
                    if not earlier.indices:
                        continue
                entries[name], origins[name] = entry, origin
        self._origins |= {(table, name): origin for name, origin in origins.items() if has_index(origin.key)}
        return entries

    def _event(self, number: int, event: Any) -> Any:
        if not isinstance(event, Mapping):
            return event
        with _blamed_on("events", Origin(str(number))):
            times = {key: self._formula(event[key], self._sizes) for key in ("at", "every") if key in event}
            changes = {"set": self._table("set", event["set"])} if isinstance(event.get("set"), Mapping) else {}
        return {**event, **times, **changes}
