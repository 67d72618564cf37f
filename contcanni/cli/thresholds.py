"""The commands that take one point further: its formula and its sensitivities."""

from collections.abc import Callable
from typing import Any

import click

import contcanni as cc

from ..errors import InputError
from . import options
from .earlier import chosen_solution, earlier_result, tell_warnings
from .output import Output

_origin = click.option("--from", "origin", metavar="LABEL", help="The point, such as H1. Needed if there are several.")


def _run(
    call: Callable[[Any], Any],
    source: str,
    changes: Any,
    start: Any,
    free: Any,
    span: Any,
    origin: str | None,
    **outputs: Any,
) -> None:
    output, result = Output(source, **outputs), earlier_result(source, changes, start, free, span, origin)
    if origin is None and len(result.points) != 1:
        listed = ", ".join(point.label for point in result.points[:12])
        raise InputError(
            f"name the point with --from: {listed}" if listed else "there is no special point in this range"
        )
    tell_warnings(result)
    output.deliver(call(result.points[0] if origin is None else result[origin]))


@click.command()
@options.bundle(options.model, options.free_range, _origin, options.tables)
def formula(**arguments: Any) -> None:
    """Derive the formula of a threshold. MODEL may also be a saved result."""
    _run(cc.formula, **arguments)


@click.command()
@options.bundle(options.model, options.free_range, _origin)
@click.option("--output", "text", metavar="EXPRESSION", help="That of this output of a solution, and not of a point.")
@options.bundle(options.solution, options.tables, options.plot)
def sensitivity(text: str | None, place: Any, number: Any, **arguments: Any) -> None:
    """How a threshold or an output moves with each parameter. MODEL may also be a saved result."""
    if text is None and not place and number is None:
        return _run(cc.sensitivity, **arguments)
    of_a_point = [arguments.pop(key) for key in ("free", "span", "origin")]
    if any(of_a_point):
        raise InputError("an output belongs to a solution, so it takes --solution-at and not --from, --free or --range")
    source, changes, start = (arguments.pop(key) for key in ("source", "changes", "start"))
    Output(source, **arguments).deliver(cc.sensitivity(chosen_solution(source, changes, start, place, number), text))
