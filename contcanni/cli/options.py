"""The options that commands share, and turning their text into values."""

import dataclasses
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ..errors import InputError

if TYPE_CHECKING:
    from ..model.model import Model

Command = TypeVar("Command", bound=Callable[..., Any])


def bundle(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _note_nonnegative(context: click.Context, _: Any, given: bool) -> None:
    context.meta["nonnegative"] = given


def is_nonnegative() -> bool:
    return bool(click.get_current_context().meta.get("nonnegative"))


changes = click.option(
    "--set", "changes", multiple=True, metavar="NAME=VALUE", help="Set a parameter or size; repeatable."
)
model = bundle(
    click.argument("source", metavar="MODEL"),
    changes,
    click.option("--start", multiple=True, metavar="NAME=VALUE", help="Change the start of a state; repeatable."),
    click.option(
        "--nonnegative",
        is_flag=True,
        expose_value=False,
        callback=_note_nonnegative,
        help="Keep every state at or above 0.",
    ),
)
free_range = bundle(
    click.option("--free", metavar="NAME", help="The parameter to vary. Default: the model's own."),
    click.option("--range", "span", nargs=2, metavar="LO HI", help="Its range. Default: the model's own."),
)
at = click.option("--at", multiple=True, metavar="VALUE", help="Compute a row at this parameter value; repeatable.")
engine = click.option(
    "--engine",
    type=click.Choice(["audited", "pycont"]),
    default="audited",
    help="Who continues and detects: our audited follower (the default), or PyDSTool's PyCont.",
)
time_limit = click.option("--time-limit", metavar="SECONDS", help="Stop then, and give what has been found.")
tables = bundle(
    click.option("--json", metavar="FILE", help="Save the result; - is standard output."),
    click.option("--csv", metavar="FILE", help="Save its rows; - is standard output."),
)
look = bundle(
    click.option("--x", metavar="EXPRESSION", help="The horizontal axis of a diagram, such as R0."),
    click.option("--y", metavar="EXPRESSION", help="The state or expression on the vertical axis."),
    click.option("--logx", is_flag=True, help="Logarithmic horizontal axis."),
    click.option("--logy", is_flag=True, help="Logarithmic vertical axis."),
)
selection = bundle(
    click.option("--branches", metavar="N,...", help="Draw only these branches."),
    click.option("--points", metavar="LABEL,...", help="Mark only these points or types."),
    click.option("--label", "labels", multiple=True, metavar="LABEL=TEXT", help="Rename a point; repeatable."),
    click.option("--stable-only", is_flag=True, help="Leave out what is unstable."),
    click.option("--regions", type=click.Choice(["legend", "inside"]), help="Where a plane's regions are named."),
)
solution = bundle(
    click.option("--solution-at", "place", multiple=True, metavar="NAME=VALUE", help="Start from a solution there."),
    click.option("--solution", "number", metavar="N", help="Which one, counted from 0. Default: the stable one."),
)
columns = click.option("--output", "columns", multiple=True, metavar="EXPRESSION", help="A further column; repeatable.")
dpi = bundle(
    click.option("--dpi", metavar="N", help="The figure's resolution. Default: 200."),
    click.option("--size", nargs=2, metavar="WIDTH HEIGHT", help="The figure's size in inches."),
)
plot = bundle(click.option("--plot", metavar="FILE", help="Draw a figure: .png, .svg or .pdf."), dpi)
outputs = bundle(tables, plot, look)
result_outputs = bundle(tables, columns, plot, look, selection)


def pairs(texts: Iterable[str], flag: str) -> dict[str, str]:
    found = {}
    for text in texts:
        match = re.fullmatch(r"((?:\[[^\]]*\]|[^=\[])*)=(.*)", text, re.DOTALL)  # as in u[i=1..n]=2
        name, value = (part.strip() for part in match.groups()) if match else ("", "")
        if not (name and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}")
        found[name] = value
    return found


def load_model(source: str, changes: Iterable[str], start: Iterable[str]) -> "Model":
    from ..library import load

    model = load(source).with_parameters(pairs(changes, "--set")).with_start(pairs(start, "--start"))
    return dataclasses.replace(model, nonnegative=True) if is_nonnegative() else model
