"""Every branch that a search and switching at bifurcations can find."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from ..arrays import Array, numerical_work
from ..calls import public
from ..continuation.follower import Request
from ..errors import InputError, shorten
from ..model.inputs import Span, as_flag
from ..model.model import Model
from ..progress import Progress
from ..results.branch import SpecialPoint
from ..results.proof import no_proof
from ..results.result import Result
from ..stopping import is_stopped
from ..survey.diagram import Search, survey_diagram
from ..survey.preparation import prepared
from ..survey.steady_states import SteadyStates
from ..survey.survey import Followed
from ..systems.conservation import reduced_system
from ..systems.kinds import Feature, refusal_of, supports
from ..systems.system import System
from .arguments import engine_named, free_range, requested_values, stopping_at
from .assembly import Piece, assemble, marked, piece_of

_SECONDS_BETWEEN_PARTS = 0.5
_MAP_PERIOD = 4  # the longest cycle on the lines of a plane


@public
def diagram(
    model: Model,
    free: str | None = None,
    span: Span | None = None,
    *,
    at: Iterable[float] = (),
    max_period: float | None = None,
    cycles: bool = False,
    prove: bool | None = None,
    engine: str = "audited",
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Result:
    """All the branches of equilibria, with no start needed, and where possible a proof that they are all.

    A forced flow has periodic responses in their place. The result's `proof` says what was shown. Where nothing was,
    a detached branch may be missing.

    Parameters
    ----------
    model, free, span, at, progress
        As in `trace`.
    max_period : float
        For a map, the longest cycles to follow; 8 unless given. If it is given, cycles that attract nowhere and
        branch off no other are searched for too. For a forced flow the same, in periods of the forcing; 4 unless
        given. For any other flow, that of `contcanni.cycles`.
    cycles : bool
        Whether to add a flow's limit cycles: those of its Hopf points, three doublings, and those that a search finds.
        A warning then names each stretch of the range that has no known attractor.
    prove : bool
        By default a proof is attempted within a fixed, small amount of work. True allows much more; False skips it.
    engine : "audited" or "pycont"
        With "pycont", PyDSTool's PyCont follows the branches, detects their points and switches at them. It follows no
        limit cycles and no forced responses. The search for starts and the proof remain contcanni's.
    time_limit : float
        In seconds. At the limit, or on Ctrl-C, what has been found is returned, with `settings["unfinished"]` set.

    Returns
    -------
    Result

    Examples
    --------
    >>> import contcanni as cc
    >>> logistic = cc.Model.map({"x": "r*x*(1 - x)"}, {"r": 2})
    >>> [(p.label, round(p.parameters["r"], 6)) for p in cc.diagram(logistic, "r", (0.5, 3.5))]
    [('BP1', 1.0), ('PD1', 3.0), ('PD2', 3.44949)]
    >>> cc.diagram(logistic, "r", (0.5, 3.5)).proof["status"]
    'proved'
    """
    if prove not in (None, True, False):
        raise InputError(f"prove must be True, False or None, not {shorten(prove)}")
    wanted = Search(max_period, as_flag(cycles, "cycles"), engine=engine_named(engine))
    with stopping_at(time_limit) as stopping:
        return marked(explore(model, free, span, wanted, at, progress, prove), stopping)


def has_limit_cycles(start: SpecialPoint | Result) -> bool:
    branches = start.branches if isinstance(start, Result) else [start.branch]
    is_wanted = isinstance(start, Result) and bool(start.settings.get("cycles"))
    return any(supports(b.model, Feature.LIMIT_CYCLES) and (is_wanted or b.period is not None) for b in branches)


def search_like(start: Result) -> Search:
    """One for what a result holds, as on each line of a plane."""
    periods = [branch.period.max() for branch in start.branches if branch.period is not None]
    longest = start.settings.get("max_period")
    if supports(start.model, Feature.MAP_CYCLES):
        longest = longest if start.regions and longest else min(max(periods, default=1), _MAP_PERIOD)
    elif supports(start.model, Feature.RESPONSES):
        longest = longest or max([2, *(branch.multiple or 1 for branch in start.branches)])
    else:
        longest = None
    return Search(longest, cycles=bool(periods) or has_limit_cycles(start))


def explore(
    model: Model,
    free: str | None,
    span: Span | None,
    wanted: Search,
    at: Iterable[float] = (),
    progress: bool | None = False,
    prove: bool | None = False,
    on_found: Callable[[Result], None] | None = None,
) -> Result:
    """`diagram`, with any search. `on_found` gets the branches so far: now and then, and before any proof."""
    free, span = free_range(model, free, span)
    values, model = requested_values(at, free, span), prepared(model, {free: span})
    settings = {"analysis": "diagram", "at": values, "max_period": wanted.max_period, "cycles": wanted.cycles}
    unproved = refusal_of(model, Feature.PROOF) or ("none was asked for" if prove is False else None)
    piece, provings = cache(piece_of), []
    lists, last_told = dict[int, Sequence[Followed[Any]]](), time.monotonic()

    def tell(branches: Sequence[Followed[Any]], wait: float = _SECONDS_BETWEEN_PARTS) -> None:
        nonlocal last_told
        lists[id(branches)] = branches
        if on_found and branches and time.monotonic() >= last_told + wait:
            pieces = [piece(branch) for found in lists.values() for branch in found]
            on_found(assemble(model, {free: span}, pieces, [], settings))
            last_told = time.monotonic()

    def complete(survey: SteadyStates) -> None:
        tell(survey.followed, wait=0)
        if unproved:
            return
        from .proving import Proving

        def extend(system: System, z: Array) -> list[Piece]:
            return list(map(piece, survey.explore([(system, z)])))

        survey.request.on_task("seeking a proof")
        provings.append(Proving(survey.system, list(map(piece, survey.followed)), extend, bool(prove)))
        survey.warnings += provings[0].warnings

    with numerical_work(), Progress("diagram", progress) as shown:
        request = Request(values, shown.advance, on_task=shown.name_task, on_branch=tell)
        branches, warnings = survey_diagram(reduced_system(model, {free: span}), request, wanted, complete)
        pieces, unproved = list(map(piece, branches)), "the work was stopped" if is_stopped() else unproved
        result = assemble(model, {free: span}, pieces, warnings, settings | {"engine": wanted.engine.name})
        return replace(result, proof=no_proof(unproved)) if unproved else provings[0].judged(result)
