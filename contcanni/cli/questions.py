"""The commands that ask about the solutions of a diagram, and about R0."""

from typing import Any

import click

import contcanni as cc

from . import options
from .earlier import earlier_result, tell_warnings
from .output import Output

_cycles = click.option("--cycles", is_flag=True, help="Add the limit cycles to the diagram.")
_question = options.bundle(options.free_range, _cycles, options.tables, options.columns)


def _diagram(source: str, changes: Any, start: Any, free: Any, span: Any, cycles: bool, **outputs: Any) -> Any:
    output = Output(source, **outputs)
    return output, tell_warnings(earlier_result(source, changes, start, free, span, None, cycles, is_whole=True))


@click.command()
@options.bundle(options.model, click.argument("expression"), _question)
def extrema(expression: str, **arguments: Any) -> None:
    """Where an expression is greatest or least. MODEL may also be a saved result."""
    output, result = _diagram(**arguments)
    output.deliver(result.extrema(expression))


@click.command()
@options.bundle(options.model, click.argument("equation"), _question)
def where(equation: str, **arguments: Any) -> None:
    """The solutions at which an equation holds. MODEL may also be a saved result."""
    output, result = _diagram(**arguments)
    output.deliver(result.where(equation))


@click.command()
@options.bundle(options.model, click.argument("values", nargs=-1, metavar="NAME=VALUE..."), _question)
def at(values: Any, **arguments: Any) -> None:
    """The solutions at a value, or at a place in a saved plane."""
    output, result = _diagram(**arguments)
    output.deliver(result.at(options.pairs(values, "at")))


@click.command()
@options.bundle(options.model, click.argument("infected", nargs=-1, required=True))
@click.option("--new", multiple=True, metavar="STATE=TERMS", help="The new infections or births; repeatable.")
@options.bundle(options.tables, options.plot)
def r0(source: str, changes: Any, start: Any, infected: Any, new: Any, **outputs: Any) -> None:
    """The basic reproduction number of the INFECTED states."""
    output, model = Output(source, **outputs), options.load_model(source, changes, start)
    output.deliver(cc.r0(model, ",".join(infected), new=options.pairs(new, "--new") or None))
