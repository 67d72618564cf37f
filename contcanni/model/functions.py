"""The tables of a model, from a Python function of the kind that `solve_ivp` takes."""

import inspect
import itertools
import numbers
import traceback
from collections.abc import Callable, Container, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, assignments, shorten
from ..tolerances import SAME_PLACE
from .expression import TIME, evaluate, to_text
from .inputs import as_count, by_state, name_of
from .magnitudes import typical_sizes
from .stand_ins import Copier
from .terms import NeedsValue, Term, as_objects, as_trees

if TYPE_CHECKING:
    from .model import Model

_LARGEST_ARRAY = 400  # entries; those of a larger one stay numbers
_POINTS = 6
_WAYS_OUT = {
    "if": "a Python `if`, `and` or `or` cannot test {names}, which has no value yet; write np.where(test, a, b), or"
    " np.minimum, np.maximum or np.clip, and join tests with & and |",
    "count": "{names} is used as a count or an index, but has no value yet; write the choice with np.where",
    "float": "{names} must become a float, but has no value yet; drop float(...), and make any array that is written to"
    " inside the function, with np.zeros",
}


def model_of(
    function: Any, states: Any, parameters: Any, options: dict[str, Any], build: Callable[[dict[str, Any]], "Model"]
) -> "Model":
    if not isinstance(parameters := {} if parameters is None else parameters, Mapping):
        raise InputError(f"parameters must map names to values, not {shorten(parameters)}")
    names, parameters = state_names(states), {str(name_of(name)): value for name, value in parameters.items()}
    tables = tables_of(function, names, parameters)
    start = options.get("start", states if isinstance(states, Mapping) else None)
    extra = {"start": by_state(start, names), "notes": [*tables["notes"], *options.get("notes", ())]}
    model = build(
        options | tables | extra | {"definitions": tables["definitions"] | dict(options.get("definitions") or {})}
    )
    check_against(model, function, parameters)
    return model


def state_names(states: Any) -> list[str]:
    if isinstance(states, numbers.Integral):
        return [f"y_{k}" for k in range(as_count(states, "the number of states", 1, 10**6))]
    names = states.replace(",", " ").split() if isinstance(states, str) else states
    if not hasattr(names, "__iter__") or len(set(names := [str(name_of(name)) for name in names])) < len(names):
        raise InputError(f"states must be different names, or their number, not {shorten(states)}")
    return names


def _entries(name: str, value: Any) -> dict[str, float]:
    """The model's parameters for one of the function's; none if it is not made of numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        return {}
    if array.dtype.kind not in "iuf" or array.size > _LARGEST_ARRAY:
        return {}
    return {"_".join([name, *map(str, index)]): float(array[index]) for index in np.ndindex(array.shape)}


def _given(name: str, value: Any, values: Mapping[str, Any]) -> Any:
    """An argument with each of its numbers taken from `values`, if it is there."""
    if isinstance(value, dict):
        return {key: _given(str(key), entry, values) for key, entry in value.items()}
    entries = _entries(name, value)
    if not any(key in values for key in entries):
        return value
    own = [values.get(key, number) for key, number in entries.items()]
    return (as_objects(own) if isinstance(own[0], Term) else np.array(own)).reshape(np.shape(value))[()]


def _numbers(parameters: Mapping[Any, Any]) -> Iterator[tuple[str, dict[str, float]]]:
    for name, value in parameters.items():
        yield from _numbers(value) if isinstance(value, dict) else [(str(name), _entries(str(name), value))]


def _place(error: BaseException) -> str:
    package = (str(Path(__file__).parent), str(Path(np.__file__).parent))
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(package)]
    return "".join(f"line {own.lineno} of {own.name}" + f" ({own.line})" * bool(own.line) + ": " for own in frames[-1:])


def _rates(function: Callable[..., Any], states: list[str], parameters: Mapping[str, Any], free: Container[str]) -> Any:
    symbols = {key: Term(key) for _, entries in _numbers(parameters) for key in entries if key in free}
    arguments = (_given(name, value, symbols) for name, value in parameters.items())
    return Copier()(function)(Term(TIME), as_objects([Term(name) for name in states]), *arguments)


def tables_of(function: Any, states: list[str], parameters: Mapping[str, Any]) -> dict[str, Any]:
    _check_signature(function, parameters)
    groups, notes = dict(_numbers(parameters)), []
    values = {key: number for entries in groups.values() for key, number in entries.items()}
    if TIME in (*states, *values):
        raise InputError(f"{TIME} is the function's time, so no state or parameter can have that name")
    while True:
        try:
            rates = np.ravel(as_objects(_rates(function, states, parameters, values))).tolist()
            break
        except Exception as error:
            if not isinstance(need := error if isinstance(error, NeedsValue) else error.__cause__, NeedsValue):
                cause = error if isinstance(error, InputError) else f"called on symbols, it raises {error!r}"
                raise InputError(f"{_place(error)}{cause}") from None
            if varying := sorted(need.names - values.keys()):
                raise InputError(_place(error) + _WAYS_OUT[need.use].format(names=varying[0])) from None
            held = [name for name, entries in groups.items() if not need.names.isdisjoint(entries)]
            values = {key: value for key, value in values.items() if not any(key in groups[name] for name in held)}
            notes += [f"{', '.join(held)} keeps its value and is no parameter: Python needs it"] * (need.use != "count")
    if len(rates) != len(states):
        raise InputError(f"the function returns {len(rates)} values, for {len(states)} states")
    spare = (f"term{k}" for k in itertools.count(1) if f"term{k}" not in (*states, *values))
    equations, definitions = as_trees(rates, spare)
    texts = {"equations": dict(zip(states, map(to_text, equations))), "parameters": values, "notes": notes}
    return texts | {"definitions": {name: to_text(node) for name, node in definitions.items()}}


def _check_signature(function: Any, parameters: Mapping[str, Any]) -> None:
    if not callable(function):
        raise InputError(f"from_function takes a function f(t, y, ...), not {shorten(function)}")
    try:
        signature = inspect.signature(function)
    except ValueError:
        return
    try:
        signature.bind(0, 0, *parameters)
    except TypeError as error:
        raise InputError(f"the function must take ({', '.join([TIME, 'y', *parameters])}), but {error}") from None
    if (own := list(signature.parameters)[2 : 2 + len(parameters)]) != list(parameters) and set(own) == set(parameters):
        raise InputError(
            f"the parameters are passed in their order, so give them as the function has them: {', '.join(own)}"
        )


def check_against(model: "Model", function: Callable[..., Any], parameters: Mapping[str, Any]) -> None:
    """At seeded states, times and parameters."""
    random, structure, compared = np.random.default_rng(0), model.structure, 0
    sizes = typical_sizes(structure, tuple(model.fixed_values(()).items()))
    centre = np.array([model.start_values.get(name) or size for name, size in zip(model.states, sizes)])
    for point in range(_POINTS):
        y, time = centre * random.lognormal(0, point / _POINTS + 0.1, len(centre)), 10 * random.random()
        values = {name: value * random.uniform(0.9, 1.1) for name, value in model.fixed_values(()).items()}
        known: dict[str, Any] = {TIME: time, **values, **dict(zip(model.states, y))}
        for name, node in structure.named.items():
            known[name] = evaluate(node, known)
        ours = np.array([evaluate(node, known) for node in structure.equations.values()], dtype=float)
        try:
            with np.errstate(all="ignore"):
                arguments = (_given(name, value, values) for name, value in parameters.items())
                theirs = np.ravel(np.array(function(time, y.copy(), *arguments), dtype=float))
        except (ArithmeticError, ValueError):  # outside its domain
            continue
        slack = SAME_PLACE * (np.abs(theirs) + np.abs(theirs / centre).mean() * np.abs(centre))
        compared += bool(np.isfinite(theirs).any())
        if (wrong := np.flatnonzero(np.isfinite(theirs) & ~(np.abs(ours - theirs) <= slack))).size:
            raise InputError(
                f"on symbols the function gives another equation for {model.states[wrong[0]]} than on numbers"
                f" ({ours[wrong[0]]:.9g} against {theirs[wrong[0]]:.9g} at {assignments(dict(zip(model.states, y)))});"
                " it may draw random numbers, keep values between calls, or test its arguments' types"
            )
    if not compared:
        raise InputError("the function has no value at any of the points at which it was checked; give a start")
