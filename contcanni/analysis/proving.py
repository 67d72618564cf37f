"""Proving a diagram: a search adds branches and finds a certificate, and the checker judges the finished result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array
from ..checker.entries import Refused
from ..checker.equations import CannotBound
from ..checker.intervals import Interval
from ..checker.verdict import Verdict, check
from ..expressions.expression import walk
from ..proof.chain import Drawn
from ..proof.points import Listed
from ..proof.prover import Attempt, find_certificate
from ..proof.reasons import EXHAUSTED
from ..proof.work import Work
from ..results.branch import SpecialPoint
from ..results.proof import Unsealed, no_proof
from ..results.result import Result
from ..systems.system import System
from .assembly import Piece

# By default, at most about twice what the rest of a small diagram costs. On request, about ten seconds' worth.
_WORK_OF_FEW, _WORK_OF_MANY, _WORK_ON_REQUEST = 3e7, 2e7, 1e9
_FEW_STATES = 4
_MORE = "prove=True or --prove allows more"
_SLACK = 2  # on each distance and enclosure that is recorded, since the checker's own vary with the machine's rounding


class Proving:
    """The search, on a diagram's `pieces`. `extend` gives the new pieces through an equilibrium, which join them."""

    def __init__(
        self, system: System, pieces: list[Piece], extend: Callable[[System, Array], list[Piece]], on_request: bool
    ) -> None:
        self._pieces, self._extend, self._on_request = pieces, extend, on_request
        self.branches, self.points, self._listed = list[Drawn](), list[Listed](), list[SpecialPoint]()
        self._take(pieces)
        self._found = self._search(system)
        self.warnings = [] if isinstance(self._found, str) else self._found.warnings

    def _take(self, pieces: Sequence[Piece]) -> None:
        for branch, points, _ in (piece for piece in pieces if piece.branch.kind == "equilibrium"):
            names = [*branch.model.states, *(name for name in branch.values if name not in branch.model.states)]
            rows = np.column_stack([branch.values[name] for name in names])
            self.branches.append(Drawn(rows, branch.unstable, branch.ends))
            self.points += map(_listed, points)
            self._listed += points

    def follow(self, system: System, z: Array) -> bool:
        self._pieces += (new := self._extend(system, z))
        self._take(new)
        return any(piece.branch.kind == "equilibrium" for piece in new)

    def _search(self, system: System) -> Attempt | str:
        """Or why there can be no proof."""
        on_request = self._on_request
        work = Work(_WORK_ON_REQUEST if on_request else _WORK_OF_FEW if system.n <= _FEW_STATES else _WORK_OF_MANY)
        if system.model.angles:
            return "proofs do not cover angles"
        if not _fits(system, work, limits.PROOF_STATES if on_request else limits.DEFAULT_PROOF_STATES):
            return "the model is too large" + (f" for the default work; {_MORE}" if not on_request else "")
        on_cycles = [point for piece in self._pieces if piece.branch.kind == "cycle" for point in piece.points]
        try:
            attempt = find_certificate(system, work, self, list(map(_listed, on_cycles)))
        except (CannotBound, Refused) as error:
            return str(error)
        except RecursionError:
            return "the equations are nested too deeply"
        self._listed += on_cycles
        return attempt if self.branches else "no equilibrium was found"

    def judged(self, result: Result) -> Result:
        """The finished result, with the checker's verdict and the certificate."""
        if isinstance(self._found, str):
            return replace(result, proof=no_proof(self._found))
        certificate, reason, _ = self._found
        hints = {(id(p.branch), p.row, p.type): hint for p, hint in zip(self._listed, certificate["points"])}
        certificate = certificate | {"points": [hints.get((id(p.branch), p.row, p.type)) for p in result.points]}
        try:
            verdict = check(result.to_dict(), certificate)
        except (CannotBound, Refused) as error:
            return replace(result, proof=no_proof(f"the checker refused the certificate: {error}"))
        reason += f"; {_MORE}" if reason == EXHAUSTED and not self._on_request else ""
        proof = record_of(verdict, [*result.model.states, *result.ranges], reason)
        points = [_enclosed(point, enclosure) for point, enclosure in zip(result.points, verdict.enclosures)]
        return replace(result, points=points, proof=proof, certificate=Unsealed(certificate))


def record_of(verdict: Verdict, names: Sequence[str], reason: str) -> dict[str, Any]:
    def named(low: Array, high: Array) -> dict[str, list[float]]:
        return dict(zip(names, (np.column_stack((low, high)) + 0.0).tolist()))

    distances = {"rows": verdict.row_distance, "points": verdict.point_distance}
    return {
        "status": verdict.status,
        "box": named(*verdict.box),
        "undecided": list(map(named, *verdict.undecided)),
        "reason": None if verdict.status == "proved" else reason,
        "distances": {
            key: dict(zip(names, map(_rounded_up, distance.tolist()))) for key, distance in distances.items()
        },
    }


def _rounded_up(distance: float) -> float:
    """With its slack, to one digit. Rounding to that takes away at most a third."""
    return float(f"{1.5 * _SLACK * distance:.0e}")


def _enclosed(point: SpecialPoint, enclosure: Interval | None) -> SpecialPoint:
    if enclosure is None:
        return point
    low, high = map(float, enclosure.at(-1))
    slack = (_SLACK - 1) * (high - low) / 2
    data: Mapping[str, Any] = {**point.data, "enclosure": [low - slack, high + slack]}
    return replace(point, data=data)


def _fits(system: System, work: Work, most_states: int) -> bool:
    """Whether the graph of the equations and their derivatives can be built within the work."""
    structure = system.model.structure
    nodes = [*structure.equations.values(), *(node for name, node in structure.named.items() if name in structure.used)]
    size = len({part for node in nodes for part in walk(node)}) if len(structure.states) <= most_states else math.inf
    return work.of_building(size * (len(structure.states) + 1)) < work.limit


def _listed(point: SpecialPoint) -> Listed:
    z = np.array([*point.state.values(), *point.parameters.values()])
    return Listed(point.type, z, point.data.get("period", 1))
