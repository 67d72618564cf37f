"""The command that opens the explorer, or writes it as a page."""

from typing import Any

import click

import contcanni as cc

from ..errors import InputError
from . import options


def _sliders(texts: tuple[str, ...]) -> dict[str, Any] | None:
    sliders: dict[str, Any] = {}
    for text in texts:
        name, has_range, span = text.partition("=")
        if has_range and span.count(":") != 1:
            raise InputError(f"--slider takes NAME or NAME=LO:HI, not {text!r}")
        sliders[name.strip()] = span.split(":") if has_range else None
    return sliders or None


@click.command()
@options.bundle(options.model, options.free_range)
@click.option("--y", metavar="EXPRESSION", help="The state or expression on the diagram's vertical axis.")
@click.option("--cycles", is_flag=True, help="Add the limit cycles.")
@click.option("--slider", "sliders", multiple=True, metavar="NAME[=LO:HI]", help="A slider and its range; repeatable.")
@click.option("--html", metavar="FILE", help="Write one page that works offline, in place of serving.")
@click.option("--port", default="0", metavar="N", help="The port to listen on. Default: any free one.")
@click.option("--browser/--no-browser", default=True, help="Open the browser (the default), or only print the address.")
def explore(source: str, changes: Any, start: Any, free: Any, span: Any, sliders: Any, **rest: Any) -> None:
    """Move sliders, and watch the diagram, orbits and eigenvalues."""
    model = options.load_model(source, changes, start)
    explorer = cc.explore(model, free, span, y=rest["y"], cycles=rest["cycles"], sliders=_sliders(sliders))
    if rest["html"] is None:
        explorer.show(rest["port"], rest["browser"])
    else:
        explorer.save(rest["html"], progress=True)
