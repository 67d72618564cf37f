"""The commands that take one point further: its formula and its sensitivities."""

from collections.abc import Callable
from typing import Any

import click

import contcanni as cc

from ..errors import InputError
from . import options
from .earlier import earlier_result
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
    for warning in result.warnings:
        click.echo(f"warning: {warning}", err=True)
    output.deliver(call(result.points[0] if origin is None else result[origin]))


@click.command()
@options.bundle(options.model, options.free_range, _origin, options.tables)
def formula(**arguments: Any) -> None:
    """Derive the formula of a threshold. MODEL may also be a saved result."""
    _run(cc.formula, **arguments)


@click.command()
@options.bundle(options.model, options.free_range, _origin, options.tables, options.plot)
def sensitivity(**arguments: Any) -> None:
    """How a threshold moves with each parameter. MODEL may also be a saved result."""
    _run(cc.sensitivity, **arguments)
