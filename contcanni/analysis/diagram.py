"""Every branch that a search and switching at bifurcations can find."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from .. import limits
from ..arrays import numerical_work
from ..calls import public
from ..continuation.follower import Request
from ..errors import ComputationError, InputError, shorten
from ..model.inputs import as_count, as_flag, as_number
from ..model.model import Model
from ..progress import Progress
from ..results.proof import no_proof
from ..results.result import Result
from ..simulation.map_cycles import detached_cycles
from ..simulation.settling import equilibrium_near
from ..stationary.engine import AUDITED, Engine
from ..stationary.explorer import Explorer, Followed
from ..stationary.search import search, slices
from ..stationary.starts import guess_of
from ..systems.conservation import reduced_system
from ..tolerances import ROUNDING
from .arguments import Span, engine_named, free_range, requested_values
from .assembly import Piece, assemble, piece_of
from .attractors import gaps
from .preparation import prepared

MAP_PERIOD = 8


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
        Whether to add a flow's limit cycles: those of its Hopf points, three doublings, and those that orbits reach.
        A warning then names each stretch of the range that has no known attractor.
    prove : bool
        By default a proof is attempted within a fixed, small amount of work. True allows much more; False skips it.
    engine : "audited" or "pycont"
        With "pycont", PyDSTool's PyCont follows the branches, detects their points and switches at them. It follows no
        limit cycles and no forced responses. The search for starts and the proof remain contcanni's.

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
    cycles = as_flag(cycles, "cycles")
    return explore(model, free, span, at, max_period, cycles, progress, prove=prove, engine=engine_named(engine))


def explore(
    model: Model,
    free: str | None,
    span: Span | None,
    at: Iterable[float] = (),
    max_period: float | None = None,
    cycles: bool = False,
    progress: bool | None = False,
    detached: bool = True,
    prove: bool | None = False,
    guesses: int = 3000,
    engine: Engine = AUDITED,
) -> Result:
    """`diagram`. Without `detached`, a map has only the cycles that branch off its fixed points and each other, and a
    forced flow need have no response.
    """
    free, span = free_range(model, free, span)
    values, model = requested_values(at, free, span), prepared(model, {free: span})
    longest = 1
    if model.kind == "map":
        longest = MAP_PERIOD if max_period is None else as_count(max_period, "max_period", 1, limits.MAP_PERIOD)
    with numerical_work(), Progress("diagram", progress) as shown:
        system = reduced_system(model, {free: span})
        engine.check(system, with_limit_cycles=cycles and model.kind == "ode")
        settings = {
            "analysis": "diagram",
            "at": values,
            "max_period": max_period,
            "cycles": cycles,
            "engine": engine.name,
        }
        if system.is_forced:
            from .responses import AllResponses, no_response

            pieces = (responses := AllResponses(system, Request(values, shown.advance), max_period)).find()
            if detached and not pieces:
                raise ComputationError(next(iter(responses.warnings), no_response(system)))
            warnings = responses.warnings + _without_attractor(pieces, free, span)
            proof = no_proof("proofs cover equilibria, and not forced responses")
            return replace(assemble(model, {free: span}, pieces, warnings, settings), proof=proof)
        seeds = search(system, slices(*span), guesses, roam=True)
        if model.start and (reached := equilibrium_near(system, guess_of(system))):
            seeds.insert(0, reached.z)
        explorer = Explorer(system, Request(values, shown.advance), longest, engine)
        explorer.explore(
            seeds, detached_cycles(system, longest, max_period is not None) if detached and longest > 1 else ()
        )
        pieces = _pieces(explorer.followed)
        proving = None
        if prove is None or prove:
            from .proving import Proving

            proving = Proving(system, pieces, lambda own, z: _pieces(explorer.extend([(own, z)])), bool(prove))
            explorer.warnings += proving.warnings
        if cycles and model.kind == "ode":
            from .all_cycles import AllCycles

            finder = AllCycles(system, pieces, explorer.request, max_period and as_number(max_period, "max_period"))
            pieces = pieces + finder.find()
            explorer.warnings += finder.warnings
        if explorer.followed or not pieces:  # rotations need no equilibrium
            explorer.finish()
        explorer.warnings += _without_attractor(pieces, free, span) if cycles else []
        result = assemble(model, {free: span}, pieces, explorer.warnings, settings)
        return proving.judged(result) if proving else replace(result, proof=no_proof("none was asked for"))


def _without_attractor(pieces: Sequence[Piece], free: str, span: Span) -> list[str]:
    found = gaps((piece.branch for piece in pieces), (point for piece in pieces for point in piece.points), free, span)
    ends = [[value * (abs(value) > ROUNDING * (span[1] - span[0])) + 0.0 for value in gap] for gap in found]
    stretches = ", ".join(f"from {low:.6g} to {high:.6g}" for low, high in ends)
    reasons = "orbits there may be chaotic, quasi-periodic, unbounded, or on a cycle that was not found"
    return [f"no attractor is known for {free} {stretches}: {reasons}"] * bool(found)


def _pieces(followed: Iterable[Followed]) -> list[Piece]:
    return [piece_of(system, path) for system, path, _ in followed]
