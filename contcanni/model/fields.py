"""The keys of a model, and what follows from them. `Model` adds the checks and the ways to make one."""

import copy
import dataclasses
import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..calls import spelt
from ..errors import InputError, shorten, unknown
from ..expressions.expression import Node, evaluate, substitute
from ..expressions.indexed import Expander, is_indexed, parse_indexed
from ..expressions.parser import clean_name, parse
from ..expressions.structure import Structure, check_names, entry_error, structure_of
from .angles import Turn, usual_turn
from .events import Reset, averaged
from .indexing import has_index, names_of
from .inputs import Table, as_number, as_table, name_of
from .threshold import Threshold


@dataclass(frozen=True, repr=False)
class ModelFields:
    kind: str
    equations: Mapping[str, str]
    parameters: Mapping[str, float | str] = field(default_factory=dict)  # text makes a derived parameter
    start: Mapping[str, float | str] = field(default_factory=dict)
    definitions: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    nonnegative: bool = False
    thresholds: Sequence[Threshold] = ()
    free: str | None = None  # the default free parameter
    range: tuple[float, float] | None = None  # and its default range
    name: str = ""
    description: str = ""
    citation: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict)
    ignore_case: bool = False
    notes: Sequence[str] = ()  # cautions that every result repeats among its warnings
    events: Sequence[Reset] = ()
    forcing_period: str | None = None  # a formula in the parameters
    angles: Mapping[str, float] = field(default_factory=dict)  # the period of each
    symbols: Mapping[str, str] = field(default_factory=dict)  # LaTeX for names, in figures and formulas
    constraints: Mapping[str, str] = field(default_factory=dict)  # each is zero; its key is an algebraic state
    sizes: Mapping[str, int] = field(default_factory=dict)
    # Of a model with arrays, whose tables above are written out: those tables as they were read.
    written: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The tables and keys of the model's file, in strict JSON types."""
        entries = {entry.name: getattr(self, entry.name) for entry in dataclasses.fields(self)}
        entries["bounds"] = {
            name: [end if math.isfinite(end) else str(end) for end in ends] for name, ends in self.bounds.items()
        }
        entries["thresholds"] = [threshold.to_dict() for threshold in self.thresholds]
        entries["events"] = [event.to_dict() for event in self.events]
        entries["written"] = copy.deepcopy(dict(self.written))
        return {
            key: dict(value) if isinstance(value, Mapping) else list(value) if isinstance(value, tuple) else value
            for key, value in entries.items()
            if value
        }

    @cached_property
    def structure(self) -> Structure:
        constants = tuple(name for name, value in self.parameters.items() if not isinstance(value, str))
        derived = tuple((name, value) for name, value in self.parameters.items() if isinstance(value, str))
        equations, definitions = tuple(self.equations.items()), tuple(self.definitions.items())
        constraints = tuple(self.constraints.items())
        return structure_of(self.kind == "map", equations, constants, derived, definitions, constraints)

    @property
    def states(self) -> tuple[str, ...]:
        return self.structure.states

    @cached_property
    def pulses(self) -> tuple[Reset, ...]:
        """The events that repeat."""
        return tuple(event for event in self.events if event.every is not None)

    @property
    def whole_structure(self) -> Structure:
        """The structure, with any pulses as rates."""
        return averaged(self.structure, self.pulses) if self.pulses else self.structure

    @property
    def present_definitions(self) -> list[str]:
        """Those that hold no delay, and so have a value at any moment of any solution."""
        return [name for name in self.definitions if not (self.structure.has_memory and self.structure.remembers(name))]

    @cached_property
    def values(self) -> Mapping[str, float]:
        """The number that each parameter has, derived ones too."""
        values = {name: value for name, value in self.parameters.items() if not isinstance(value, str)}
        for name, node in self.structure.named.items():
            if name in self.parameters:
                values[name] = float(evaluate(node, values))
                if not math.isfinite(values[name]):
                    raise entry_error("parameters", name, f"{self.parameters[name]} is undefined at these values")
        return Table({name: values[name] for name in self.parameters})

    def fixed_values(self, free: Container[str]) -> dict[str, float]:
        """Those of the plain parameters that are not free."""
        return {name: self.values[name] for name in self.structure.constants if name not in free}

    @cached_property
    def start_values(self) -> Mapping[str, float]:
        values, parameters = {}, dict(self.values)
        for key, value in self.start.items():
            try:
                if isinstance(value, str):
                    check_names(parse(value), parameters)
                    value = float(evaluate(parse(value), parameters))
                values[key] = as_number(value, "it")
            except InputError as error:
                raise entry_error("start", key, error) from None
        return Table(values)

    @cached_property
    def box(self) -> Mapping[str, tuple[float, float]]:
        """The lower and upper bound of every state."""
        floor = 0.0 if self.nonnegative else -math.inf
        box = {name: self.bounds.get(name, (floor, math.inf)) for name in self.states}
        return Table(box | dict.fromkeys(self.angles, (-math.inf, math.inf)))

    @cached_property
    def turns(self) -> Mapping[str, Turn]:
        """The one in which results give each angle. It begins at the lower bound, if there is one."""
        lows = {name: low for name, (low, _) in self.bounds.items() if math.isfinite(low)}
        return Table({k: (lows[k], period) if k in lows else usual_turn(period) for k, period in self.angles.items()})

    def resolve(self, name: Any, among: Iterable[str], what: str) -> str:
        """The declared spelling of `name`, or an error with the nearest match."""
        names = among if isinstance(among, Mapping) else dict.fromkeys(among)
        wanted = clean_name(name) if isinstance(name := name_of(name), str) else ""
        if has_index(wanted) and len(elements := names_of(wanted, self.sizes)) == 1:
            wanted = elements[0]
        if wanted in names:
            return wanted
        for candidate in names if self.ignore_case else ():
            if wanted.casefold() == candidate.casefold():
                return candidate
        if wanted in self.sizes:
            setting = spelt(f"with_parameters({wanted}=...)", f"--set {wanted}=...")
            raise InputError(f"{wanted} is a size, not a {what}, so it cannot vary; change it with {setting}")
        kinds = {"equations": "state", "constraints": "state", "parameters": "parameter", "definitions": "definition"}
        for table, words in kinds.items():
            if wanted in getattr(self, table) and words != what:
                raise InputError(f"{wanted} is a {words}, not a {what}")
        raise InputError(unknown(what, name, names))

    def parse(self, text: str, also: Iterable[str] = (), over_a_cycle: bool = False) -> Node:
        """An expression in this model's names, and perhaps others."""
        if not isinstance(text, str):
            raise InputError(f"an expression must be text, not {shorten(text)}")
        if is_indexed(text, self.sizes):
            node = Expander(set(self.structure.names)).whole(parse_indexed(text, over_a_cycle), self.sizes)
        else:
            node = parse(text, over_a_cycle)
        if self.ignore_case:
            declared = {name.casefold(): name for name in self.structure.names}
            node = substitute(node, lambda name: declared.get(name.casefold(), name))
        check_names(node, (*self.structure.names, *also))
        return node

    def evaluate(self, text: str, values: Mapping[str, Any] | None = None) -> Any:
        """The value of an expression in the model's names.

        Parameters
        ----------
        text : str
        values : mapping
            States and any changed parameters, as numbers or arrays.

        Returns
        -------
        float or array

        Examples
        --------
        >>> import contcanni as cc
        >>> print(cc.load("rault").evaluate("d1*R", {"R": 0.5}))
        5.0
        """
        given = as_table(values, "values")
        node, known = self.parse(text, given), self.fixed_values(()) | given
        needed = self.structure.needed_by([node])
        if missing := [name for name in self.states if name in needed and name not in known]:
            raise InputError(f"{shorten(text)} needs a value of the state {missing[0]}")
        return self.structure.value(node, known)
