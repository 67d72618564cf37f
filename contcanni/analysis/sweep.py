"""The same question over many parameter sets."""

import hashlib
import json
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..calls import called_by, public
from ..errors import ComputationError, ContcanniError, InputError, shorten
from ..files import PathLike, as_path
from ..model.inputs import Span, as_count, as_flag
from ..model.model import Model
from ..progress import Progress
from ..results.proof import proof_line
from ..results.result import Result
from ..results.sweep_table import COEFFICIENTS, Layout, SweepTable, append, resumed
from ..simulation.settling import Way
from ..survey.diagram import Search
from ..survey.preparation import prepared
from .arguments import free_range
from .diagram import diagram, explore
from .parameter_sets import ParameterSets, given_sets, grid_sets, random_sets
from .trace import lost_species, trace

_LARGEST_BATCH = 16
_BATCHES_IN_FLIGHT = 64  # bounds memory however many sets there are
_GUESSES = 300  # for other branches, where the traced one has no point
_WORTH_A_POOL = 40  # fewer sets are done before workers would have started
Batch: TypeAlias = list[tuple[int, tuple[float, ...]]]


class _Job(NamedTuple):
    model: Model
    span: Span
    whole_diagram: bool
    layout: Layout
    notes: Sequence[str]  # said once for the table, and not in each row
    prove: bool


@public
def sweep(
    model: Model,
    free: str | None = None,
    span: Span | None = None,
    *,
    grid: Mapping[str, Iterable[float]] | None = None,
    random: Mapping[str, Span] | None = None,
    count: int | None = None,
    seed: int = 0,
    sets: PathLike | Iterable[Mapping[str, float]] | None = None,
    analysis: str = "trace",
    prove: bool = False,
    path: PathLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> SweepTable:
    """The special points for each of many parameter sets, as one table.

    Parameters
    ----------
    model, free, span, progress
        As in `trace`.
    grid : mapping
        The values of each swept parameter. Give exactly one of `grid`, `random` and `sets`.
    random, count, seed : mapping, int, int
        The range of each swept parameter, and how many sets to draw.
    sets : path or mappings
        A CSV file, or a dictionary for each set.
    analysis : "trace" or "diagram"
    prove : bool
        Whether to prove each set's whole diagram. A set that is not proved gets a warning.
    path : path
        A CSV file to which rows go as they come. A second call goes on where the first stopped.
    workers, executor : int, concurrent.futures.Executor
        How many processes to use, by default one a core; or where else to run.

    Returns
    -------
    sweep table
        It iterates as dictionaries, a row for each point of each set.

    Examples
    --------
    >>> import contcanni as cc
    >>> stock = cc.Model.ode({"x": "r*x*(1 - x) - h"}, {"r": 1, "h": 0.1}, start={"x": 1})
    >>> [round(h, 9) for h in cc.sweep(stock, "h", (0, 1), grid={"r": [1, 2]})["h"]]
    [0.25, 0.5]
    """
    free, span = free_range(model, free, span)
    if sum(source is not None for source in (grid, random, sets)) != 1:
        raise InputError("give the parameter sets in exactly one way: grid, random or sets")
    prove = as_flag(prove, "prove")
    if analysis not in ("trace", "diagram"):
        raise InputError(f'analysis must be "trace" or "diagram", not {shorten(analysis)}')
    if executor is not None and (workers is not None or not hasattr(executor, "submit")):
        raise InputError("executor must be a concurrent.futures.Executor, given without workers")
    workers = None if workers is None else as_count(workers, "workers", 1, 1024)
    if grid is not None:
        source = grid_sets(model, grid)
    else:
        source = given_sets(model, sets) if random is None else random_sets(model, random, count, seed)
    if free in source.names or len(set(source.names)) < len(source.names):
        raise InputError(
            f"the swept parameters ({', '.join(source.names)}) must differ from each other and from the free one,"
            f" {free}"
        )
    question = json.dumps([model.to_dict() | {"name": ""}, free, span, "proof" if prove else analysis])
    layout = Layout(source.names, free, model.states, "r" + hashlib.sha256(question.encode()).hexdigest()[:10])
    notes = model.notes
    with suppress(ContcanniError):  # the swept values may remove the cause; if not, each row gives it
        notes = prepared(model, {free: span}).notes
    table = SweepTable(None if path is None else as_path(path).absolute(), layout, [*notes, *source.warnings])
    job = _Job(model, span, analysis == "diagram" or prove, layout, notes, prove)
    _fill(table.path, job, source, workers, executor, progress)
    return table


def _fill(
    path: Path, job: _Job, source: ParameterSets, workers: int | None, executor: Executor | None, progress: bool | None
) -> None:
    with resumed(path, job.layout, source.values) as (stream, done), Progress("sweep", progress, source.size) as shown:
        shown.count = done
        few = source.size is not None and source.size - done < _WORTH_A_POOL and not job.whole_diagram
        with _pool(1 if workers is None and few else workers, executor) as pool:
            for batch, rows in _in_order(pool, job, _batches(enumerate(source.values, done))):
                append(stream, rows)
                shown.advance(len(batch))


@contextmanager
def _pool(workers: int | None, executor: Executor | None) -> Iterator[Executor | None]:
    import loky  # unlike multiprocessing, it is safe in notebooks and in scripts with no main guard

    if executor is not None or (workers := workers or loky.cpu_count()) == 1:
        yield executor
        return
    # Idle workers leave by themselves, so none outlives a run that was killed.
    pool = loky.ProcessPoolExecutor(
        workers, timeout=10, env={"OPENBLAS_NUM_THREADS": "1"}, initializer=_ignore_interrupts
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _batches(sets: Iterator[tuple[int, tuple[float, ...]]]) -> Iterator[Batch]:
    made = 0
    while batch := list(islice(sets, min(_LARGEST_BATCH, 1 + made // 8))):
        made += 1
        yield batch


def _in_order(pool: Executor | None, job: _Job, batches: Iterator[Batch]) -> Iterator[tuple[Batch, list[list[Any]]]]:
    """Results in the order of the sets, so that the table does not depend on the workers."""
    if pool is None:
        yield from ((batch, _rows_of_batch(job, batch)) for batch in batches)
        return
    flight: deque[tuple[Batch, Future[list[list[Any]]]]] = deque()
    try:
        while True:
            more = islice(batches, _BATCHES_IN_FLIGHT - len(flight))
            flight += [(batch, pool.submit(_rows_of_batch, job, batch)) for batch in more]
            if not flight:
                return
            batch, future = flight.popleft()
            try:
                rows = future.result()
            except Exception as error:  # each kind of pool has its own for a worker that has died
                raise _stopped(error) from None
            yield batch, rows
    except BrokenExecutor as error:
        raise _stopped(error) from None
    finally:
        if not type(pool).__module__.startswith("loky"):  # ours is killed whole
            for _, future in flight:
                future.cancel()


def _stopped(error: Exception) -> ComputationError:
    return ComputationError(
        f"the workers stopped ({type(error).__name__}); run the sweep again with the same file to resume"
    )


def _rows_of_batch(job: _Job, batch: Batch) -> list[list[Any]]:
    with called_by("library"):  # also in a worker
        return [row for number, values in batch for row in _rows_of_set(job, number, values)]


def _other_branches(traced: Result) -> Result | None:
    """The diagram, if it has points. A search for forced responses is slow, and left out where the start was on one."""
    if traced.model.forcing_period and traced.settings["start"] == Way.NEWTON.value:
        return None
    result = explore(traced.model, *next(iter(traced.ranges.items())), Search(max_period=1, guesses=_GUESSES))
    return result if result.points else None


def _rows_of_set(job: _Job, number: int, values: tuple[float, ...]) -> list[list[Any]]:
    layout = job.layout
    points = []
    try:
        model = job.model.with_parameters(dict(zip(layout.swept, values)))
        whole = partial(diagram, prove=job.prove)
        result = (whole if job.whole_diagram else trace)(model, layout.free, job.span, progress=False)
        warnings = []
        if not job.whole_diagram and (lost := lost_species(result)):  # else thresholds would drop out of the table
            warnings = [f"the start leads to the branch without {lost}, so these are the points of the whole diagram"]
            result = whole(model, layout.free, job.span, progress=False)
        elif not job.whole_diagram and not result.points and (other := _other_branches(result)):
            warnings = ["the branch that the start leads to has no point, so these are the points of the whole diagram"]
            result = other
        if job.prove and result.proof["status"] != "proved":
            warnings = [proof_line(result.proof, model, layout.free, has_cycles=False)]
        message = "; ".join(warnings + [warning for warning in result.warnings if warning not in job.notes])
        status = "warning" if message else "ok" if result.points else "no point"
        for p in result.points:
            data = [p.data.get(key) for key in (*COEFFICIENTS, "criticality")]
            points.append([p.type, p.label, p.parameters[layout.free], *map(p.state.get, layout.states), *data])
    except Exception as error:  # one set must not cost the others
        status = "failed"
        message = str(error) if isinstance(error, ContcanniError) else f"{type(error).__name__}: {error}"
    points = points or [[None] * (4 + len(layout.states) + len(COEFFICIENTS))]
    return [[number, *values, *point, status, " ".join(message.split()), len(points), layout.run] for point in points]
