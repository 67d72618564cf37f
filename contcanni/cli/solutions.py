"""The commands that look at one set of parameter values."""

from typing import Any

import click

import contcanni as cc

from . import options
from .output import Output


@click.command()
@options.bundle(options.model, options.tables, options.columns, options.plot)
@click.option("--y", metavar="ARRAY", help="The array whose profile is drawn. Default: all.")
def equilibria(source: str, changes: Any, start: Any, **outputs: Any) -> None:
    """List the equilibria, with their eigenvalues and stability; --plot draws the profiles of arrays."""
    Output(source, **outputs).deliver(cc.equilibria(options.load_model(source, changes, start)))


@click.command()
@options.model
@click.option("--limits", nargs=3, multiple=True, metavar="STATE LO HI", help="The range to show; repeatable.")
@options.bundle(options.tables, options.plot)
def phase(source: str, changes: Any, start: Any, limits: Any, **outputs: Any) -> None:
    """Draw the phase plane of two states."""
    window: dict[str, Any] = {name: ends for name, *ends in limits}
    Output(source, **outputs).deliver(cc.phase_plane(options.load_model(source, changes, start), window))
