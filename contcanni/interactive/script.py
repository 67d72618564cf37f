"""The Python that reproduces a view. Names and texts go in as literals, so nothing in a model can become code."""

import dataclasses
from pprint import pformat
from typing import Any, NamedTuple

from ..library import load
from ..model.as_written import as_written
from ..model.model import Model
from ..papers import builders
from ..results.result import Result
from .diagram import Diagram
from .moment import Moment
from .view import Birth, View

_WIDTH = 100


class Curves(NamedTuple):
    """A point followed in a second parameter."""

    view: View  # in which it was found
    origin: Birth
    result: Result


def _built_in(model: Model) -> Model | None:
    """The one that it is, apart from its values."""
    if model.name not in builders() or (known := load(model.name)).parameters.keys() != model.parameters.keys():
        return None
    return known if dataclasses.replace(known, parameters=model.parameters) == model else None


def model_lines(model: Model) -> list[str]:
    """Those that make the model as it was given to the explorer."""
    if known := _built_in(model):
        return [f"model = cc.load({model.name!r})", *_changes(known, model)]
    entries = as_written(model)
    lines = [f"model = cc.Model.{entries.pop('kind')}("]
    for key, entry in entries.items():
        literal = pformat(entry, width=_WIDTH, sort_dicts=False).replace("\n", "\n" + " " * (len(key) + 5))
        lines.append(f"    {key}={literal},")
    return [*lines, ")"]


def _changes(before: Model, after: Model) -> list[str]:
    changed = {name: entry for name, entry in after.parameters.items() if entry != before.parameters[name]}
    return [f"model = model.with_parameters({changed!r})"] if changed else []


def _layer(number: int) -> str:
    return f"cycles{number}" if number else "result"


def _call(name: str, *arguments: str, **options: Any) -> str:
    return f"{name}({', '.join([*arguments, *(f'{key}={value!r}' for key, value in options.items() if value)])})"


def script(first: Model, first_lines: list[str], diagram: Diagram, moment: Moment, curves: Curves | None) -> str:
    """`first_lines` make the model `first`."""
    view, layers = moment.view, [_layer(number) for number in range(len(diagram.layers))]
    lines = [
        "import matplotlib.pyplot as plt",
        "import contcanni as cc",
        "",
        *first_lines,
        *_changes(first, view.model),
    ]
    lines.append("result = " + _call("cc.diagram", "model", repr(view.free), repr(view.span), cycles=view.cycles))
    for name, birth in zip(layers[1:], diagram.view.births):
        lines.append(f"{name} = cc.cycles({_layer(birth.layer)}[{birth.label!r}])")
    lines += [f"print({', '.join(layers)})", f"ax = result.plot(y={view.y!r})"]
    lines += [f"{name}.plot(ax, y={view.y!r})" for name in layers[1:]]
    if curves and curves.origin.layer < len(layers) and curves.origin.label in diagram.layers[curves.origin.layer]:
        second, span = list(curves.result.ranges.items())[1]
        point = f"{_layer(curves.origin.layer)}[{curves.origin.label!r}]"
        lines.append(f"cc.curve({point}, {second!r}, {span!r}).plot()")
    if moment.chosen is not None:
        found = ", ".join(f"*{name}.at({ {view.free: view.value}!r})" for name in layers)
        lines += [
            f"solution = [{found}][{moment.chosen}]",
            "print(solution.type, solution.state, solution.eigenvalues)",
        ]
    if moment.orbit is not None:
        simulation = _call("cc.simulate", "model", f"{view.duration:g}", start=moment.start)
        lines += [f"orbit = {'solution.orbit' if moment.shows_cycle else simulation}", "orbit.plot()"]
        lines += [f"orbit.plot(phase={view.axes!r})"] if len(view.axes) == 2 else []
    return "\n".join([*lines, "plt.show()"])
