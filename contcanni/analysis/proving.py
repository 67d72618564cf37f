"""Proving a diagram while it is made: the search by exclusion adds branches, and the points get their enclosures."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array
from ..continuation.outcomes import End
from ..model.expression import walk
from ..model.system import System
from ..proof.chain import Drawn
from ..proof.equations import Equations
from ..proof.intervals import Interval
from ..proof.points import Listed, enclose_point
from ..proof.prover import Additions, Outcome, Prover
from ..proof.reading import CannotBound
from ..proof.work import Work
from ..results.branch import Branch, SpecialPoint
from ..results.proof import no_proof
from .assembly import Piece

# By default, about twice and about half what the rest of a small diagram costs. On request, about ten seconds' worth.
_WORK_OF_FEW, _WORK_OF_MANY, _WORK_ON_REQUEST = 3e7, 1.2e7, 1e9
_FEW_STATES = 3
_LONGEST_CYCLE = 8  # of a map, whose points are enclosed
_MORE = "prove=True or --prove allows more"


def prove_pieces(
    system: System, pieces: list[Piece], follow: Callable[[Array], list[Piece]], on_request: bool
) -> tuple[dict[str, Any], list[str]]:
    """The proof and its warnings. `follow` gives the new pieces through an equilibrium, which join `pieces`."""
    work = Work(_WORK_ON_REQUEST if on_request else _WORK_OF_FEW if system.n <= _FEW_STATES else _WORK_OF_MANY)
    if system.model.angles:
        return no_proof("proofs do not cover angles"), []
    if not _fits(system, work, limits.PROOF_STATES if on_request else limits.DEFAULT_PROOF_STATES):
        return no_proof("the model is too large" + f" for the default work; {_MORE}" * (not on_request)), []
    names, points = [*system.model.states, *system.free], list[SpecialPoint]()

    def additions(new: Sequence[Piece]) -> Additions:
        own = [piece for piece in new if piece.branch.kind == "equilibrium"]
        points.extend(listed := [point for piece in own for point in piece.points])
        return Additions([_drawn(piece.branch, names) for piece in own], list(map(_listed, listed)))

    def through(z: Array) -> Additions:
        pieces.extend(new := follow(z))
        return additions(new)

    def named(box: Interval) -> dict[str, list[float]]:
        return {name: [low + 0.0, high + 0.0] for name, low, high in zip(names, box.low.tolist(), box.high.tolist())}

    try:
        prover = Prover(system, work, through)
        prover.add(*additions(pieces))
        outcome = prover.finish()
        for point, enclosure in zip(points, prover.enclosures):
            _note(point, enclosure)
        _enclose_on_cycles(system, pieces, work)
    except CannotBound as error:
        return no_proof(str(error)), []
    except RecursionError:
        return no_proof("the equations are nested too deeply"), []
    proof: dict[str, Any] = {"status": "partial" if outcome.undecided else "proved", "box": named(outcome.box)}
    proof |= {"undecided": list(map(named, outcome.undecided)), "reason": _reason(system, outcome, on_request)}
    return proof, [fault.value.format(place=system.place(z)) for fault, z in prover.faults.items()]


def _fits(system: System, work: Work, most_states: int) -> bool:
    """Whether the graph of the equations and their derivatives can be built within the work."""
    structure = system.model.structure
    nodes = [*structure.equations.values(), *(node for name, node in structure.named.items() if name in structure.used)]
    size = len({part for node in nodes for part in walk(node)}) if len(structure.states) <= most_states else math.inf
    return work.of_building(size * (len(structure.states) + 1)) < work.limit


def _drawn(branch: Branch, names: Sequence[str]) -> Drawn:
    rows = np.column_stack([branch.values[name] for name in names])
    return Drawn(rows, branch.unstable, End.CLOSED.code in branch.ends, End.INFINITY.code in branch.ends)


def _listed(point: SpecialPoint) -> Listed:
    return Listed(point.type, np.array([*point.state.values(), *point.parameters.values()]))


def _note(point: SpecialPoint, enclosure: Interval | None) -> None:
    assert isinstance(point.data, dict)
    if enclosure is not None:
        point.data["enclosure"] = [float(enclosure.low[-1]), float(enclosure.high[-1])]


def _enclose_on_cycles(system: System, pieces: Sequence[Piece], work: Work) -> None:
    """The points of a map's cycles are those of an iterate's fixed points."""
    equations = cache(lambda period: Equations(system, work, period))
    points = [point for piece in pieces for point in piece.points if 1 < point.data.get("period", 1) <= _LONGEST_CYCLE]
    for point in sorted(points, key=lambda point: point.data["period"]):
        if work.left > 0:
            _note(point, enclose_point(equations(point.data["period"]), _listed(point)).enclosure)


def _reason(system: System, outcome: Outcome, on_request: bool) -> str | None:
    if not outcome.undecided:
        return None
    if outcome.is_exhausted:
        return "the work allowed ran out" + f"; {_MORE}" * (not on_request)
    if outcome.unproved:
        code, z = min(outcome.unproved, key=lambda point: point.z[-1])
        return f"intervals cannot resolve the {code} at {system.place(z)}"
    return "the equations are singular, undefined or not smooth there"
