"""The options that commands share, and turning their text into values."""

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


changes = click.option("--set", "changes", multiple=True, metavar="NAME=VALUE", help="Change a parameter; repeatable.")
model = bundle(
    click.argument("source", metavar="MODEL"),
    changes,
    click.option("--start", multiple=True, metavar="NAME=VALUE", help="Change the start of a state; repeatable."),
)
free_range = bundle(
    click.option("--free", metavar="NAME", help="The parameter to vary. Default: the model's own."),
    click.option("--range", "span", nargs=2, metavar="LO HI", help="Its range. Default: the model's own."),
)
at = click.option("--at", multiple=True, metavar="VALUE", help="Compute a row at this parameter value; repeatable.")
tables = bundle(
    click.option("--json", metavar="FILE", help="Save the result; - is standard output."),
    click.option("--csv", metavar="FILE", help="Save its rows; - is standard output."),
)
look = bundle(
    click.option("--y", metavar="EXPRESSION", help="The state or expression on the vertical axis."),
    click.option("--logx", is_flag=True, help="Logarithmic horizontal axis."),
    click.option("--logy", is_flag=True, help="Logarithmic vertical axis."),
)
plot = click.option("--plot", metavar="FILE", help="Draw a figure: .png, .svg or .pdf.")
outputs = bundle(tables, plot, look)


def pairs(texts: Iterable[str], flag: str) -> dict[str, str]:
    found = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}")
        found[name] = value
    return found


def load_model(source: str, changes: Iterable[str], start: Iterable[str]) -> "Model":
    from ..library import load

    return load(source).with_parameters(pairs(changes, "--set")).with_start(pairs(start, "--start"))
