"""The tables of a model, from a Python function of the kind that `solve_ivp` or `odeint` takes."""

import itertools
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from ...errors import InputError, shorten
from ...expressions.expression import TIME, names_in, to_text
from ..fields import ModelFields
from ..inputs import as_count, as_table, by_state, is_labelled, name_of
from .calling import TIME_SECOND, Calling, callings
from .checking import differences
from .parameters import Parameters
from .paths import Paths, Raised
from .places import place_of
from .stand_ins import TermCopier
from .terms import NeedsValue, Term, as_objects, as_trees

_WAYS_OUT = {
    "count": "{name} is used as a count or an index, but has no value yet; write the choice with np.where or `if`",
    "float": "{name} must become a float here, but has no value yet. Code that computes in floats, such as a spline or"
    " an array that was made outside the function, cannot be read; write a formula, or use np.interp or np.zeros",
    "table": "{name} has no value yet, and cannot be among the knots of np.interp or in a matrix of over six rows",
}
Built = TypeVar("Built", bound=ModelFields)


def model_of(
    function: Any,
    states: Any,
    parameters: Any,
    tfirst: bool | None,
    options: dict[str, Any],
    build: Callable[[dict[str, Any]], Built],
) -> Built:
    """Of each order of the arguments, the first way of calling that gives a model counts."""
    if not isinstance(tfirst, bool | None):
        raise InputError(f"tfirst must be True, False or None, not {shorten(tfirst)}")
    names = state_names(states)
    options = options | {"start": by_state(options.get("start", states if is_labelled(states) else None), names)}
    models, faults = dict[tuple[str, ...], Built](), list[InputError]()
    parameters = {} if parameters is None else parameters
    for calling in callings(function, names, parameters, tfirst, lambda way: Parameters(way, names).held_names):
        # The numbers that the function holds stay as they are, if it cannot take terms in their place.
        for with_held in (True, False):
            if calling.order not in models:
                try:
                    held = Parameters(calling, names, with_held)
                    models[calling.order] = _model(calling, held, names, options, build)
                except InputError as fault:
                    faults.append(fault)
    if not models:
        raise faults[1]
    model = next(iter(models.values()))
    if calling.is_guess and TIME_SECOND in models and TIME in model.structure.used:
        raise InputError(
            "the names of the function's first two arguments do not tell which is the time: call that one t, or give"
            " tfirst=True for f(t, y) or tfirst=False for f(y, t). If neither is, give the second among the parameters"
        )
    return model


def state_names(states: Any) -> list[str]:
    if isinstance(states, numbers.Integral):
        return [f"y_{k}" for k in range(as_count(states, "the number of states", 1, 10**6))]
    keys = states.replace(",", " ").split() if isinstance(states, str) else states
    keys = list(as_table(keys, "states")) if is_labelled(keys) else keys
    if not hasattr(keys, "__iter__") or len(set(names := [str(name_of(key)) for key in keys])) < len(names):
        raise InputError(f"states must be different names, or their number, not {shorten(states)}")
    return names


def _model(
    calling: Calling,
    parameters: Parameters,
    states: list[str],
    options: dict[str, Any],
    build: Callable[[dict[str, Any]], Built],
) -> Built:
    limiting = _only(options, "kind", "bounds", "nonnegative", "angles")
    box = build({"equations": dict.fromkeys(states, "0"), **limiting}).box
    rates, values, notes = _rates(calling, parameters, states, box)
    spare = (f"term{k}" for k in itertools.count(1) if f"term{k}" not in (*states, *values))
    equations, definitions = as_trees(rates, spare)
    used = {name for node in (*equations, *definitions.values()) for name in names_in(node)}
    for name, entries in parameters.groups.items():
        if name not in parameters.given and used.isdisjoint(entries):
            values = {key: value for key, value in values.items() if key not in entries}
    tables = {
        "equations": dict(zip(states, map(to_text, equations))),
        "parameters": values,
        "definitions": {name: to_text(node) for name, node in definitions.items()}
        | {**(options.get("definitions") or {})},
        "notes": [*calling.notes, *notes, *options.get("notes", ())],
    }
    model = build(options | tables)
    doubts = differences(model, calling, parameters)
    return build(options | tables | {"notes": [*doubts, *model.notes]}) if doubts else model


def _only(options: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: options[key] for key in keys if key in options}


def _rates(
    calling: Calling, parameters: Parameters, states: list[str], box: Mapping[str, Sequence[float]]
) -> tuple[Sequence[Any], dict[str, float], list[str]]:
    """The terms, the parameters that could be terms, and notes."""
    values, notes = {key: number for entries in parameters.groups.values() for key, number in entries.items()}, []
    sides = ((name, op, end) for name in states for op, end in zip((">=", "<="), box[name]))
    within = {Term(op, (Term(name), end)): True for name, op, end in sides if math.isfinite(end)}

    def call() -> Sequence[Any]:
        bound, variables = parameters.bound({key: Term(key) for key in values})
        rates = bound(Term(TIME), as_objects([Term(name) for name in states]), TermCopier(calling.code, variables))
        if len(rates) != len(states) or rates[0] is None:
            returned = "nothing" if rates and rates[0] is None else f"{len(rates)} values"
            raise InputError(f"the function returns {returned}, for {len(states)} states")
        return rates

    while True:
        paths = Paths(call, values)
        try:
            rates = paths.values(within)
        except Exception as error:
            need = _need(error, values)
            held = [name for name, entries in parameters.groups.items() if not need.names.isdisjoint(entries)]
            values = {key: value for key, value in values.items() if not any(key in parameters.groups[k] for k in held)}
            if (named := [name for name in held if name in parameters.given]) and need.use != "count":
                notes.append(f"{', '.join(named)} keeps its value and is no parameter: Python needs it")
        else:
            guards = [
                f"{place}the function raises for some states, and the model leaves that out" for place in paths.guards
            ]
            return rates, values, notes + guards


def _need(error: Exception, parameters: Mapping[str, float]) -> NeedsValue:
    """The error, if it only asks for the values of parameters. Any other is a refusal."""
    raised = error.__cause__ if isinstance(error, Raised) and error.__cause__ else error
    if not isinstance(need := raised if isinstance(raised, NeedsValue) else raised.__cause__, NeedsValue):
        cause = raised if isinstance(raised, InputError) else f"called on symbols, it raises {raised!r}"
        raise InputError(f"{place_of(raised)}{cause}") from None
    if varying := sorted(need.names - parameters.keys()):
        raise InputError(place_of(raised) + _WAYS_OUT[need.use].format(name=varying[0])) from None
    if not need.names:
        raise InputError(f"{place_of(raised)}a constant cannot be read") from None
    return need
