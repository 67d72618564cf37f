"""The Model: equations, parameter values, a start and bounds, as one immutable value."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .. import limits
from ..calls import public
from ..errors import EntryError, InputError, shorten, unknown
from ..expressions.expression import Node, evaluate, substitute
from ..expressions.parser import clean_name, parse
from ..expressions.structure import Structure, check_names, entry_error, structure_of
from .angles import Turn, usual_turn
from .display import model_latex, model_text
from .entries import (
    as_angles,
    as_forcing_period,
    as_kind,
    as_threshold,
    check_keys,
    check_start_and_bounds,
    check_types,
    default_range,
    entry_value,
)
from .events import Reset, as_reset
from .inputs import Table, as_number, as_table, by_state, name_of, named_entries
from .threshold import Threshold


@dataclass(frozen=True, repr=False)
class Model:
    """A system of differential equations (`Model.ode`) or a map (`Model.map`)."""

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

    @classmethod
    @public
    def ode(
        cls,
        equations: Mapping[str, str],
        parameters: Mapping[str, float | str] | None = None,
        start: Mapping[str, float | str] | None = None,
        **options: Any,
    ) -> "Model":
        """The flow x' = f(x).

        Parameters
        ----------
        equations : mapping
            The rate of each state, as text or a SymPy expression. Symbols serve as names everywhere.
        parameters : mapping
            Numbers, or formulas in other parameters.
        start : mapping
            A rough equilibrium, or the initial state.
        **options
            The other keys of a model file, such as `definitions`, `nonnegative`, `forcing_period` and `angles`.

        Returns
        -------
        Model

        Examples
        --------
        >>> import contcanni as cc
        >>> print(cc.Model.ode({"N": "r*N*(1 - N)"}, {"r": 2}, nonnegative=True))
        N' = r*N*(1 - N)
        r = 2
        """
        return cls.from_dict(
            {**options, "kind": "ode", "equations": equations, "parameters": parameters, "start": start}
        )

    @classmethod
    @public
    def map(
        cls,
        equations: Mapping[str, str],
        parameters: Mapping[str, float | str] | None = None,
        start: Mapping[str, float | str] | None = None,
        **options: Any,
    ) -> "Model":
        """The map x -> f(x).

        Parameters
        ----------
        equations, parameters, start, **options
            As in `Model.ode`; each equation is the next value of its state.

        Returns
        -------
        Model

        Examples
        --------
        >>> import contcanni as cc
        >>> print(cc.Model.map({"N": "N*exp(r - N)"}, {"r": 2}))
        N -> N*exp(r - N)
        r = 2
        """
        return cls.from_dict(
            {**options, "kind": "map", "equations": equations, "parameters": parameters, "start": start}
        )

    @classmethod
    @public
    def from_function(
        cls,
        f: Callable[..., Any],
        states: Any,
        parameters: Any = None,
        kind: str = "ode",
        *,
        tfirst: bool | None = None,
        **options: Any,
    ) -> "Model":
        """The model of a Python function, found by calling it on symbols and checked against it on numbers.

        Parameters
        ----------
        f : function
            f(t, y, ...) as for `solve_ivp`, f(y, t, ...) as for `odeint`, or f(y, ...); also a method or an object.
        states : names, int or mapping
            Their names; their number, which names them y_0, y_1, ...; or each name with its start.
        parameters : mapping, tuple or object
            Matched to the arguments by name, or passed as one. The numbers in defaults and attributes are parameters
            too. The entries of an array A become A_0 or A_0_1.
        tfirst : bool
            Whether the time comes before the states, if the arguments' names do not tell.
        kind, **options
            "ode" or "map", and the other keys of a model file. `start` may be a list.

        Returns
        -------
        Model

        Examples
        --------
        >>> import contcanni as cc
        >>> print(cc.Model.from_function(lambda t, y, r: r * y * (1 - y), ["N"], {"r": 2}))
        N' = r*N*(1 - N)
        r = 2
        """
        from .python.tracing import model_of

        return model_of(f, states, parameters, tfirst, {**options, "kind": kind}, cls.from_dict)

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> "Model":
        """The model with the tables and keys of a model file."""
        keys = [entry.name for entry in dataclasses.fields(cls)]
        for key in entries:
            if key not in keys:
                raise EntryError(unknown("table or key", key, keys), "", key)
        if "kind" not in entries:
            raise InputError('the model needs a first line kind = "ode" or kind = "map"')
        return cls(**{"equations": {}, **entries})

    def to_dict(self) -> dict[str, Any]:
        """The tables and keys of the model's file, in strict JSON types."""
        entries = {entry.name: getattr(self, entry.name) for entry in dataclasses.fields(self)}
        entries["bounds"] = {
            name: [end if math.isfinite(end) else str(end) for end in ends] for name, ends in self.bounds.items()
        }
        entries["thresholds"] = [threshold.to_dict() for threshold in self.thresholds]
        entries["events"] = [event.to_dict() for event in self.events]
        return {
            key: dict(value) if isinstance(value, Mapping) else list(value) if isinstance(value, tuple) else value
            for key, value in entries.items()
            if value
        }

    def __post_init__(self) -> None:
        self._set("kind", as_kind(self.kind))
        check_types(self)
        check_keys(self)
        self._set("notes", tuple(map(str, self.notes)))
        for table in ("equations", "parameters", "definitions", "start", "bounds", "meanings"):
            if table == "start" and not isinstance(self.start, str | numbers.Number):
                self._set(table, by_state(self.start, list(self.equations)))
            entries = named_entries(getattr(self, table), table)
            self._set(table, Table({key: entry_value(table, key, value) for key, value in entries.items()}))
        if not self.equations:
            raise InputError("the model has no equations")
        if len(self.equations) > limits.STATES:
            raise InputError(f"the model has {len(self.equations)} states, past the limit of {limits.STATES}")
        if len(self.equations) + len(self.parameters) + len(self.definitions) > limits.ENTRIES:
            raise InputError(f"the model has more names than the limit of {limits.ENTRIES}")
        self.values  # noqa: B018 - refuses a derived parameter that has no value
        self._set("forcing_period", as_forcing_period(self.forcing_period, self))
        self._set("angles", as_angles(self.angles, self))
        check_start_and_bounds(self)
        for key, value in default_range(self).items():
            self._set(key, value)
        self._listed("thresholds", lambda entry: as_threshold(entry, self))
        self._listed("events", lambda entry: as_reset(entry, self.structure))

    def _set(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _listed(self, table: str, check: Callable[[Any], object]) -> None:
        entries = []
        for number, entry in enumerate(getattr(self, table), 1):
            try:
                entries.append(check(entry))
            except InputError as error:
                raise entry_error(table, str(number), error) from None
        self._set(table, tuple(entries))

    @cached_property
    def structure(self) -> Structure:
        return structure_of(
            self.kind == "map",
            tuple(self.equations.items()),
            tuple(name for name, value in self.parameters.items() if not isinstance(value, str)),
            tuple((name, value) for name, value in self.parameters.items() if isinstance(value, str)),
            tuple(self.definitions.items()),
        )

    @property
    def states(self) -> tuple[str, ...]:
        return self.structure.states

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
        values = {}
        for key, value in self.start.items():
            try:
                if isinstance(value, str):
                    check_names(parse(value), self.parameters)
                    value = float(evaluate(parse(value), self.values))
                values[key] = as_number(value, "it")
            except InputError as error:
                raise entry_error("start", key, error) from None
        return Table(values)

    @cached_property
    def box(self) -> Mapping[str, tuple[float, float]]:
        """The lower and upper bound of every state."""
        floor = 0.0 if self.nonnegative else -math.inf
        box = {name: self.bounds.get(name, (floor, math.inf)) for name in self.equations}
        return Table(box | dict.fromkeys(self.angles, (-math.inf, math.inf)))

    @cached_property
    def turns(self) -> Mapping[str, Turn]:
        """The one in which results give each angle. It begins at the lower bound, if there is one."""
        lows = {name: low for name, (low, _) in self.bounds.items() if math.isfinite(low)}
        return Table({k: (lows[k], period) if k in lows else usual_turn(period) for k, period in self.angles.items()})

    def resolve(self, name: Any, among: Iterable[str], what: str) -> str:
        """The declared spelling of `name`, or an error with the nearest match."""
        names = list(among)
        wanted = clean_name(name) if isinstance(name := name_of(name), str) else ""
        for candidate in names:
            if wanted == candidate or (self.ignore_case and wanted.casefold() == candidate.casefold()):
                return candidate
        for table, words in (("equations", "state"), ("parameters", "parameter"), ("definitions", "definition")):
            if wanted in getattr(self, table) and words != what:
                raise InputError(f"{wanted} is a {words}, not a {what}")
        raise InputError(unknown(what, name, names))

    def parse(self, text: str, also: Iterable[str] = ()) -> Node:
        """An expression in this model's names, and perhaps others."""
        if not isinstance(text, str):
            raise InputError(f"an expression must be text, not {shorten(text)}")
        node = parse(text)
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

    @public
    def with_parameters(self, values: Mapping[str, float | str] | None = None, /, **named: float | str) -> "Model":
        """A copy with other parameter values.

        Parameters
        ----------
        values, **named : float or str
            Numbers or formulas. A derived parameter that is given a number keeps that number.

        Returns
        -------
        Model

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.load("rault").with_parameters(kappa=1).values["kappa"]
        1.0
        """
        return self._with("parameters", self.parameters, "parameter", as_table(values, "parameters") | named)

    @public
    def with_start(self, values: Mapping[str, float | str] | None = None, /, **named: float | str) -> "Model":
        """A copy with other starting values.

        Parameters
        ----------
        values, **named : float or str
            Numbers, or formulas in the parameters.

        Returns
        -------
        Model

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.load("rault").with_start(R=0.9).start["R"]
        0.9
        """
        return self._with("start", self.equations, "state", {**by_state(values, self.states), **named})

    def _with(self, table: str, among: Iterable[str], what: str, changes: Mapping[str, Any]) -> "Model":
        if not changes:
            return self
        entries: Any = {**getattr(self, table), **{self.resolve(k, among, what): v for k, v in changes.items()}}
        return dataclasses.replace(self, **{table: entries})

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"<Model {self.name or self.kind}: {len(self.equations)} states, {len(self.parameters)} parameters>"

    def __str__(self) -> str:
        return model_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str | None:
        return model_latex(self)
