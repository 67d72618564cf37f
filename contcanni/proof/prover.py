"""The search for a whole diagram's certificate: its points, its branches, and that nothing else is there."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..checker.entries import Refused
from ..checker.intervals import Interval, around, hull, inside, is_finite, joined, meet, overlap, stacked
from ..checker.verdict import LONGEST_CYCLE
from ..stationary.features import search_features
from ..stationary.search import converge, distinct, seeds_at
from ..systems.system import System
from ..tolerances import BESIDE, NEAR, ON_CURVE
from .boxes import Geometry, gathered
from .chain import Drawn
from .equations import CountedEquations, identities_of, typical_of
from .exclusion import Exclusion
from .fitting import zeros_near
from .points import Hint, Listed, enclose_point
from .proved import Proved
from .reasons import Fault
from .work import Work

_MOST_GUESSES, _GUESSING = 256, 1e6  # tried at once, and the work that this counts as
_MOST_REFUSALS = 8  # of equilibria that give no new branch
_FARTHEST = 1e3  # times the box
_MOST_LISTED = 7  # undecided boxes, to which the checker may add one
_OVERHANG = 1.01  # of the first cuts over a finite box, so that no part of what lies beyond them touches it


class Diagram(Protocol):
    """Its branches of equilibria and their points, to which `follow` adds those through z. It says if there are any."""

    branches: list[Drawn]
    points: list[Listed]

    def follow(self, system: System, z: Array) -> bool: ...


class Attempt(NamedTuple):
    certificate: dict[str, Any]  # its points are in the diagram's order
    reason: str  # if the checker finds something undecided
    warnings: list[str]


class _Outgrown(Exception):
    """A new branch does not fit the sizes that the search began with, so it must begin again with these."""


def find_certificate(system: System, work: Work, diagram: Diagram, on_cycles: Sequence[Listed]) -> Attempt:
    """The hints for the points `on_cycles` of a map come after the others. Raises CannotBound and Refused."""
    identities, typical, attempt = identities_of(system, work), typical_of(system), None
    while attempt is None:
        try:
            attempt = _Search(CountedEquations(system, work, identities, typical, 1), diagram).run()
        except _Outgrown as outgrown:
            (typical,) = outgrown.args
    iterate = cache(lambda period: CountedEquations(system, work, identities, typical, period))
    hints: dict[int, Hint] = {}
    for k, point in sorted(enumerate(on_cycles), key=lambda pair: pair[1].period):
        with suppress(Refused):  # of a conservation law, whose polynomials may be too large in an iterate
            is_affordable = work.left > 0 and point.period <= LONGEST_CYCLE
            if is_affordable and (found := enclose_point(iterate(point.period), point)):
                hints[k] = found.hint
    attempt.certificate["points"] += map(hints.get, range(len(on_cycles)))
    return attempt._replace(certificate=identities | attempt.certificate)


class _Search:
    def __init__(self, equations: CountedEquations, diagram: Diagram) -> None:
        self.equations, self.system, self.work, self.diagram = equations, equations.system, equations.work, diagram
        self.proved, self._seen = Proved(equations), 0
        self._limit: Interval | None = None  # the box, once a branch that runs off to infinity has been cut to it
        # The parameter's unit is so large that its range is divided almost evenly.
        units = np.append(equations.typical[:-1] / 2, equations.typical[-1] + np.abs(self.system.ranges).max())
        self._geometry = Geometry(units)

    def run(self) -> Attempt:
        """The box is all that the bounds allow, if nothing is left outside a finite one."""
        self._take_in()
        exclusion = Exclusion(self.equations, self.proved, self._geometry, self._finite_box(_OVERHANG))
        self._exclude(exclusion)
        if len(exclusion.boxes.low) and self._follow(self._unknown(search_features(self.system))):
            self._exclude(exclusion)
        box = self._finite_box()
        is_near = inside(exclusion.boxes, hull(box, exclusion.near)).all() and overlap(self.proved.hopeless, box).all()
        return self._attempt(exclusion, self.equations.domain if is_near and self._limit is None else box)

    def _attempt(self, exclusion: Exclusion, box: Interval) -> Attempt:
        equations, proved = self.equations, self.proved
        is_left = overlap(exclusion.boxes, box) & exclusion.is_open(exclusion.boxes)
        proved.doubts.is_exhausted |= bool((is_left & ~exclusion.are_abandoned).any())
        left = meet(exclusion.boxes.at(is_left), box)
        undecided = joined(left, meet(proved.hopeless.at(overlap(proved.hopeless, box)), box))
        low, high = stacked(gathered(undecided, self._geometry, _MOST_LISTED), equations.n + 1)
        # On another machine, rounding leaves slightly different boxes open.
        slack = ON_CURVE * np.nan_to_num(np.minimum(np.maximum(np.abs(low), np.abs(high)), high - low), posinf=0)
        certificate = {
            "typical": equations.typical,
            "faces": [face._asdict() for face in equations.faces],
            "box": box,
            "undecided": list(zip(low - slack, high + slack)),
            "points": list(proved.hints),
            "chain": proved.chain.entry() if self.diagram.branches else None,
            "steps": exclusion.steps(box, Interval(low, high)),
        }
        return Attempt(certificate, proved.doubts.reason(equations, left), proved.doubts.warnings(equations))

    def _take_in(self) -> None:
        """The branches and points of the diagram that are new."""
        branches, self._seen = self.diagram.branches[self._seen :], len(self.diagram.branches)
        if self._limit is not None and self.work.left > 0 and not inside(self._finite_box(), self._limit):
            raise _Outgrown(self.equations.typical)
        if self._limit is None and any(branch.is_endless for branch in branches):
            self._limit = self._finite_box()
        for branch in branches:
            self.equations.note_faces(branch.rows)
        for point in self.diagram.points[len(self.proved.hints) :]:
            self.proved.add_point(point)
        if not branches:
            return
        self.proved.add_branches(branches, self._limit)
        for z in self.proved.on_undrawn_rays():
            if self._adds_branch(z[[*self.system.kernel.kept, -1]]):
                return

    def _finite_box(self, factor: float = 1) -> Interval:
        """Round numbers well beyond what is drawn, where the model has no bound."""
        domain, typical = self.equations.domain, self.equations.typical
        places = [typical, *np.nan_to_num(domain, posinf=0, neginf=0), *(point.z for point in self.diagram.points)]
        for branch in self.diagram.branches:
            sizes = np.abs(branch.rows)
            places.append(sizes[(sizes / typical).max(axis=1).argmin()] if branch.is_endless else sizes.max(axis=0))
        edges = np.array([_rounded_up(2 * size) for size in np.abs(places).max(axis=0)]) * factor
        return Interval(*(np.where(np.isfinite(end), end, sign * edges) for end, sign in zip(domain, (-1, 1))))

    def _exclude(self, exclusion: Exclusion) -> None:
        is_new, is_paused = True, False
        while is_new or is_paused:
            exclusion.are_abandoned &= not is_new
            is_paused = exclusion.run(claimed := self._finite_box())
            left = exclusion.boxes.at(exclusion.is_wanted(claimed) | (not is_paused))
            is_new = bool(len(left.low)) and self._guess(left)

    def _guess(self, boxes: Interval) -> bool:
        """Whether Newton's method leads from some of the boxes to a new branch."""
        system = self.system
        sample = np.unique(np.linspace(0, len(boxes.low) - 1, _MOST_GUESSES).astype(int))
        guesses = self._geometry.middles(boxes.at(sample))[:, [*system.kernel.kept, -1]]
        seeds = seeds_at(system, guesses)._replace(roaming=np.ones(len(sample), dtype=bool))
        self.work.done += _GUESSING
        return self._follow(self._unknown(distinct(system, self._unknown(converge(system, seeds)))))

    def _unknown(self, points: Sequence[Array] | Array) -> Array:
        points, proved = np.reshape(points, (-1, self.system.width)), self.proved
        whole = self.equations.whole(points)[:, None]
        places, wanted = Interval(whole, whole), self.equations.domain
        if self._limit is not None:  # else the far remnants of such a branch would be drawn as new ones
            wanted = meet(wanted, around(np.zeros(self.equations.n + 1), _FARTHEST * np.abs(self._limit).max(axis=0)))
        is_known = inside(places, joined(proved.lanes.tubes, proved.covered, proved.hopeless)).any(axis=1)
        return np.asarray(points[inside(places, wanted)[:, 0] & ~is_known])

    def _follow(self, found: Array) -> bool:
        """Only proved equilibria are followed, since Newton's method also comes to rest at poles."""
        if len(found):
            zeros = zeros_near(self.equations, self.equations.whole(found))
            found = found[is_finite(zeros) & overlap(zeros, self.equations.domain)]
        is_new, refused = False, list[Array]()
        while len(found) and len(refused) < _MOST_REFUSALS:
            z, found = found[len(found) // 2], np.delete(found, len(found) // 2, axis=0)
            if self._adds_branch(z):
                is_new, found = True, self._unknown(found)
            else:
                refused.append(z)
        for z in filter(self._is_far_from_all, self._unknown(refused)):
            self.proved.doubts.faults.setdefault(Fault.MISSING, z)
        return is_new

    def _adds_branch(self, z: Array) -> bool:
        """A state far below its typical size looks absent to the follower, which then gets that state's own size."""
        if self.diagram.follow(self.system, z):
            self._take_in()
            return True
        is_tiny = (z != 0) & (np.abs(z) < NEAR * self.system.typical)
        is_tiny[-1] = False
        if is_tiny.any() and self.work.left > 0:
            magnified = self.system.with_coordinates(typical=np.where(is_tiny, np.abs(z), self.system.typical))
            if self.diagram.follow(magnified, z):
                raise _Outgrown(np.minimum(self.equations.typical, typical_of(magnified)))
        return False

    def _is_far_from_all(self, z: Array) -> bool:
        """Else it may be on a drawn branch: on a stretch that is not proved, or just past an end at a pole."""
        point = self.equations.whole(z[None])[0]
        beside = around(point, BESIDE * self.equations.scale(point))
        ends = [around(branch.rows[[0, -1]], 0.0) for branch in self.diagram.branches if not branch.is_closed]
        junctions = [star.box.at(None) for star in self.proved.stars if star.is_junction]
        is_near = overlap(beside, joined(self.proved.hopeless, *junctions, *ends)).any()
        row = around(point, ON_CURVE * self.equations.scale(point))  # the tubes on its two sides leave a row out
        is_near |= any(overlap(row, around(branch.rows, 0.0)).any() for branch in self.diagram.branches)
        return not is_near and bool(inside(Interval(point, point), self._finite_box()))


def _rounded_up(size: float) -> float:
    decade = math.floor(math.log10(size))
    return next(value for digit in (1, 2, 5, 10, 20) if (value := float(f"{digit}e{decade}")) >= size)
