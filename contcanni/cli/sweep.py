"""The sweep command."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

import contcanni as cc

from ..errors import ComputationError, InputError
from . import options
from .output import Output


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, the extra `dask`: pip install distributed (in a clone, pip install '.[dask]')"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ComputationError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def _grid(axes: Any) -> dict[str, Any]:
    import numpy as np

    from ..model.inputs import as_count, as_range

    return {
        name: np.linspace(*as_range(ends, f"the grid of {name}"), as_count(n, f"N of {name}", 2, 10**7))
        for name, *ends, n in axes
    }


@click.command()
@options.bundle(options.model, options.free_range)
@click.option("--grid", nargs=4, multiple=True, metavar="NAME LO HI N", help="N evenly spaced values; repeatable.")
@click.option("--random", nargs=3, multiple=True, metavar="NAME LO HI", help="Draw uniformly; repeatable.")
@click.option("--count", metavar="N", help="How many random sets.")
@click.option("--seed", default="0", metavar="N", help="The seed of the random sets.")
@click.option("--sets", metavar="FILE", help="A CSV file with a column for each parameter.")
@click.option("--analysis", type=click.Choice(["trace", "diagram"]), default="trace", help="What to run on each set.")
@click.option("--prove/--no-prove", default=False, help="Prove each set's whole diagram. Default: no.")
@click.option("--workers", metavar="N", help="How many processes. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.bundle(options.tables, options.plot)
@click.option("--logx", is_flag=True, help="Logarithmic horizontal axis.")
@click.option("--logy", is_flag=True, help="Logarithmic vertical axis.")
def sweep(
    source: str,
    changes: Any,
    start: Any,
    free: Any,
    span: Any,
    grid: Any,
    random: Any,
    scheduler: str | None,
    **rest: Any,
) -> int:
    """How the points move over many parameter sets.

    Rows go to the --csv file as they come, and the same command resumes a run that was stopped.
    """
    outputs = {key: rest.pop(key) for key in ("json", "csv", "plot", "dpi", "size", "logx", "logy")}
    output = Output(source, **outputs, inputs=[rest["sets"]])
    model, path = options.load_model(source, changes, start), None if output.csv == "-" else output.csv
    for flag, axes in (("--grid", grid), ("--random", random)):
        if len({axis[0] for axis in axes}) < len(axes):
            raise InputError(f"{flag} names a parameter twice")
    ranges = {name: ends for name, *ends in random}
    with _cluster(scheduler) as executor:
        sets: dict[str, Any] = {"grid": _grid(grid) or None, "random": ranges or None}
        table = cc.sweep(model, free, span, **sets, path=path, executor=executor, progress=True, **rest)
    output.csv = None if path else output.csv
    output.deliver(table)
    return int(all(row[table.layout.own("status")] == "failed" for row in table))
