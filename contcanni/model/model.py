"""The Model: equations, parameter values, a start and bounds, as one immutable value."""

import dataclasses
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..calls import public
from ..errors import EntryError, InputError, unknown
from ..expressions.structure import entry_error
from ..expressions.to_sympy import as_sympy, sympy_module
from . import entries as checks
from .as_written import as_written, resized
from .display import model_latex, model_text, shown_latex
from .events import as_reset
from .fields import ModelFields
from .indexing import (
    WRITTEN_KEYS,
    Expansion,
    as_lines,
    as_sizes,
    checked_written,
    follows_sizes,
    is_written_with_indices,
    names_of,
    with_lines,
)
from .inputs import Table, as_table, by_state, name_of, named_entries

_TABLES = ("equations", "constraints", "parameters", "definitions", "start", "bounds", "meanings", "symbols")


@dataclass(frozen=True, repr=False)
class Model(ModelFields):
    """A system of differential equations (`Model.ode`) or a map (`Model.map`)."""

    @classmethod
    @public
    def ode(
        cls,
        equations: Mapping[str, str] | None = None,
        parameters: Mapping[str, float | str] | None = None,
        start: Mapping[str, float | str] | None = None,
        **options: Any,
    ) -> "Model":
        """The flow x' = f(x), perhaps with delays and constraints.

        Parameters
        ----------
        equations : mapping
            The rate of each state, as text or a SymPy expression. Symbols serve as names everywhere.
        parameters : mapping
            Numbers, or formulas in other parameters.
        start : mapping
            A rough equilibrium, or the initial state.
        **options
            The other keys of a model file, such as `definitions`, `constraints`, `sizes`, `events` and `nonnegative`.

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
        return cls.from_dict(dict(options, kind="ode", equations=equations, parameters=parameters, start=start))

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
        return cls.from_dict(dict(options, kind="map", equations=equations, parameters=parameters, start=start))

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

    def __post_init__(self) -> None:
        self._set("kind", checks.as_kind(self.kind))
        checks.check_types(self)
        checks.check_keys(self)
        self._set("notes", tuple(map(str, self.notes)))
        self._set("sizes", as_sizes(self.sizes))
        self._set("written", checked_written(self.written))
        checks.check_sizes(self)
        indexed = [key for key in WRITTEN_KEYS if is_written_with_indices(key, getattr(self, key), self.sizes)]
        if not indexed:
            self._check()
            return
        lines = {key: as_lines(key, entry) for key in WRITTEN_KEYS if (entry := getattr(self, key)) is not None}
        expansion = Expansion(lines, self.sizes)
        self._set("written", Table({**self.written, **{key: lines[key] for key in indexed}}))
        for key, entry in expansion.entries.items():
            self._set(key, entry)
        try:
            self._check()
        except EntryError as error:
            raise expansion.located(error) from None

    def _check(self) -> None:
        """Puts the plain entries into their stored form."""
        for table in _TABLES:
            if table == "start" and not isinstance(self.start, str | numbers.Number):
                self._set(table, by_state(self.start, [*self.equations, *self.constraints]))
            entries = named_entries(getattr(self, table), table)
            self._set(table, Table({key: checks.entry_value(table, key, value) for key, value in entries.items()}))
        if not (count := len(self.equations) + len(self.constraints)):
            raise InputError("the model has no equations")
        if count > limits.STATES:
            raise InputError(f"the model has {count} states, past the limit of {limits.STATES}")
        if count + len(self.parameters) + len(self.definitions) > limits.ENTRIES:
            raise InputError(f"the model has more names than the limit of {limits.ENTRIES}")
        self.values  # noqa: B018 - refuses a derived parameter that has no value
        self._set("forcing_period", checks.as_forcing_period(self.forcing_period, self))
        self._set("angles", checks.as_angles(self.angles, self))
        checks.check_start_and_bounds(self)
        self._set("symbols", checks.as_symbols(self))
        for key, value in checks.default_range(self).items():
            self._set(key, value)
        self._listed("thresholds", lambda entry: checks.as_threshold(entry, self))
        self._listed("events", lambda entry: as_reset(entry, self.structure))
        checks.check_combination(self)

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

    @public
    def with_parameters(self, values: Mapping[str, float | str] | None = None, /, **named: float | str) -> "Model":
        """A copy with other parameter values.

        Parameters
        ----------
        values, **named : float or str
            Numbers or formulas. A derived parameter that is given a number keeps that number. A new size writes the
            arrays out again.

        Returns
        -------
        Model

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.load("rault").with_parameters(kappa=1).values["kappa"]
        1.0
        """
        changes = {name_of(key): value for key, value in (as_table(values, "parameters") | named).items()}
        sizes = {name: changes.pop(name) for name in self.sizes if name in changes}
        model = Model.from_dict(resized(self, sizes, changes)) if sizes else self
        return model._with("parameters", model.parameters, "parameter", changes)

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
        return self._with("start", self.structure.equations, "state", {**by_state(values, self.states), **named})

    @property
    def latex(self) -> str:
        """The equations and the parameters' values, as an `aligned` environment."""
        return model_latex(self)

    def jacobian(self) -> Any:
        """The derivatives of the equations in the states, as a SymPy matrix. It needs SymPy.

        Returns
        -------
        sympy.Matrix

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.Model.ode({"N": "r*N^2 - N*P", "P": "N - P"}, {"r": 2}).jacobian()[0, 0]
        2*N*r - P
        """
        if any(map(self.structure.remembers, self.structure.equations.values())):
            raise InputError("a model with delays has no single Jacobian: each delay has a matrix of its own")
        definitions = {name: self.structure.named[name] for name in self.definitions}
        rates = [as_sympy(node, definitions) for node in self.structure.equations.values()]
        return sympy_module().Matrix(rates).jacobian(list(map(as_sympy, self.states)))

    def _with(self, table: str, among: Iterable[str], what: str, changes: Mapping[str, Any]) -> "Model":
        if lines := {key: value for key, value in changes.items() if follows_sizes(key, value, self.sizes)}:
            others = {key: value for key, value in changes.items() if key not in lines}
            return self._with_lines(table, among, what, as_lines(table, lines))._with(table, among, what, others)
        if not changes:
            return self
        entries: Any = {**getattr(self, table), **{self.resolve(k, among, what): v for k, v in changes.items()}}
        return dataclasses.replace(self, **{table: entries})

    def _with_lines(self, table: str, among: Iterable[str], what: str, changes: Mapping[str, Any]) -> "Model":
        """Changes with indices or sizes are kept as they are written, so that they follow a later change of size."""
        for key in changes:
            for name in names_of(str(key), self.sizes):
                self.resolve(name, among, what)
        lines: Any = with_lines(as_written(self).get(table, {}), changes, self.sizes)
        return dataclasses.replace(self, **{table: lines})

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"<Model {self.name or self.kind}: {len(self.states)} states, {len(self.parameters)} parameters>"

    def __str__(self) -> str:
        return model_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str | None:
        return shown_latex(self)
