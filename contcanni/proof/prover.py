"""The proof of a whole diagram: first its points, then its branches, then that nothing else is there."""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.system import System
from ..stationary.features import search_features
from ..stationary.search import converge, distinct, seeds_at
from ..tolerances import BESIDE, NEAR
from .arcs import are_zeros
from .boxes import Geometry, gathered, outside
from .branches import BranchProof
from .chain import Drawn
from .equations import Equations
from .exclusion import Exclusion
from .intervals import Interval, around, inside, joined, meet, overlap
from .lanes import Lanes
from .neighbourhood import Found, Neighbourhood
from .points import Listed, enclose_point
from .work import Work

_FOR_BRANCHES, _FOR_OUTSIDE = 0.65, 0.25  # the greatest shares of the work that is left
_MOST_GUESSES, _GUESSING = 256, 1e6  # tried at once, and the work that this counts as
_MOST_REFUSALS = 8  # of equilibria that give no new branch
_FARTHEST = 1e3  # times the box
_MOST_LISTED = 8  # undecided boxes


class Additions(NamedTuple):
    branches: Sequence[Drawn]
    points: Sequence[Listed]


class Fault(Enum):
    """What the proof has shown to be wrong in a diagram."""

    STABILITY = "the stability drawn near {place} is proved wrong: a bifurcation or a close pair of them was missed"
    MISSING = "an equilibrium at {place} is proved to exist, but its branch could not be followed"


class Outcome(NamedTuple):
    box: Interval
    undecided: list[Interval]
    unproved: list[Listed]  # the points about which something is undecided
    is_exhausted: bool  # the work ran out


class Prover:
    """`follow` is given an equilibrium, and returns the branches and points that it adds to the diagram."""

    def __init__(self, system: System, work: Work, follow: Callable[[Array], Additions]) -> None:
        self.equations = equations = Equations(system, work)
        self.work, self.follow = work, follow
        self.enclosures: list[Interval | None] = []  # of the points, in the order given
        self.faults: dict[Fault, Array] = {}  # with a place for each
        self.lanes = Lanes(equations)
        self.covered = self.hopeless = self.lanes.boxes
        self._near, self._unproved = list[Neighbourhood](), list[Listed]()
        self._limit: Interval | None = None  # the box, once a branch that runs off to infinity has been cut to it
        self._ends: list[Interval] = []
        self._rows, self._is_exhausted = [equations.typical[None]], False
        # The parameter's unit is so large that its range is divided almost evenly.
        units = np.append(equations.typical[:-1] / 2, equations.typical[-1] + np.abs(system.ranges).max())
        self._geometry = Geometry(units)

    def add(self, branches: Sequence[Drawn], points: Sequence[Listed]) -> None:
        equations = self.equations
        for point in points:
            self._add_point(point)
        if not branches:
            return
        proof = BranchProof(equations, branches, self._near, self.hopeless)
        self._rows += [branch.rows for branch in branches if not branch.is_endless]
        if any(branch.is_endless for branch in branches):
            self._rows += [b.rows[None, np.abs(b.rows / equations.typical).max(axis=1).argmin()] for b in branches]
            self._limit = self._inner_box()
            proof.leave_outside(self._limit)
        chain = proof.run(self.work.left * (1 - _FOR_BRANCHES))
        self._is_exhausted |= proof.is_exhausted
        if proof.contradicted is not None:
            self.faults.setdefault(Fault.STABILITY, proof.contradicted)
        self.lanes.add(chain, branches)
        self._ends += [around(branch.rows[[0, -1]], 0.0) for branch in branches if not branch.is_closed]
        self.hopeless = joined(self.hopeless, chain.failures())
        junctions = [near.covered(equations.scale(near.centre)).at(None) for near in self._near if near.is_junction]
        self.covered = joined(self.covered.at(slice(0)), *junctions)

    def _add_point(self, point: Listed) -> None:
        found = enclose_point(self.equations, point) if self.work.allows_points else Found()
        self._is_exhausted |= not self.work.allows_points
        self.enclosures.append(found.enclosure)
        self._rows.append(point.z[None])
        if found.neighbourhood:
            self._near.append(found.neighbourhood)
        else:  # beside a pitchfork, the states move as the root of the parameter
            radii = np.append(np.full(self.equations.n, BESIDE), NEAR) * self.equations.scale(point.z)
            self.hopeless = joined(self.hopeless, around(point.z[None], radii))
            self._unproved.append(point)

    def finish(self) -> Outcome:
        """The box is all that the bounds allow, if nothing is left outside a finite one."""
        domain, inner = self.equations.domain, self._inner_box()
        beyond = self._exclude(outside(domain, inner), self.work.left * (1 - _FOR_OUTSIDE)).undecided
        if len(beyond.low) or self._limit is not None:
            inner = self._inner_box()  # it grows with any branch that was found out there
        within = self._exclude(inner.at(None), 0)
        if len(within.undecided.low) or len(beyond.low):
            self._follow(search_features(self.equations.system))
        box = domain if self._limit is None and not len(beyond.low) and overlap(self.hopeless, inner).all() else inner
        undecided = joined(within.undecided, self.hopeless)
        listed = gathered(meet(undecided.at(overlap(undecided, box)), box), self._geometry, _MOST_LISTED)
        return Outcome(box, listed, self._unproved, self._is_exhausted or bool(len(within.boxes.low)))

    def _inner_box(self) -> Interval:
        """Round numbers well beyond what is drawn, where the model has no bound."""
        if self._limit is not None:
            return self._limit
        domain = self.equations.domain
        sizes = np.abs(np.vstack((*self._rows, np.nan_to_num(domain, posinf=0, neginf=0)))).max(axis=0)
        edges = np.array([_rounded_up(2 * size) for size in sizes])
        return Interval(*(np.where(np.isfinite(end), end, sign * edges) for end, sign in zip(domain, (-1, 1))))

    def _exclude(self, boxes: Interval, reserve: float) -> Exclusion:
        exclusion = Exclusion(self.equations, self, self._geometry, boxes)
        while True:
            for pending in exclusion.run(reserve):
                if self._guess(pending):
                    exclusion.resume()
            if not len(exclusion.undecided.low) or not self._guess(exclusion.undecided):
                return exclusion
            exclusion.resume()

    def _guess(self, boxes: Interval) -> bool:
        """Whether Newton's method leads from some of the boxes to a new branch."""
        system = self.equations.system
        sample = np.unique(np.linspace(0, len(boxes.low) - 1, _MOST_GUESSES).astype(int))
        guesses = self._geometry.middles(boxes.at(sample))[:, [*system.kernel.kept, -1]]
        seeds = seeds_at(system, guesses)._replace(roaming=np.ones(len(sample), dtype=bool))
        self.work.done += _GUESSING
        return self._follow(distinct(system, self._unknown(converge(system, seeds))))

    def _unknown(self, points: Array) -> Array:
        whole = self.equations.whole(points)[:, None]
        places, known = Interval(whole, whole), joined(self.lanes.boxes, self.covered, self.hopeless)
        wanted = self.equations.domain
        if self._limit is not None:  # else the far remnants of such a branch would be drawn as new ones
            wanted = meet(wanted, around(np.zeros(self.equations.n + 1), _FARTHEST * np.abs(self._limit).max(axis=0)))
        return points[inside(places, wanted)[:, 0] & ~inside(places, known).any(axis=1)]

    def _follow(self, points: Sequence[Array]) -> bool:
        """Only proved equilibria are followed, since Newton's method also comes to rest at poles."""
        found = self._unknown(np.reshape(points, (-1, self.equations.system.width)))
        found = found[are_zeros(self.equations, self.equations.whole(found))] if len(found) else found
        is_new, refused = False, list[Array]()
        while len(found) and len(refused) < _MOST_REFUSALS:
            z, found = found[len(found) // 2], np.delete(found, len(found) // 2, axis=0)
            if (additions := self.follow(z)).branches:
                self.add(*additions)
                is_new, found = True, self._unknown(found)
            else:
                refused.append(z)
        for z in filter(self._is_far_from_all, self._unknown(np.array(refused)) if refused else ()):
            self.faults.setdefault(Fault.MISSING, z)
        return is_new

    def _is_far_from_all(self, z: Array) -> bool:
        """Else it may be on a drawn branch: on a stretch that is not proved, or just past an end at a pole."""
        point = self.equations.whole(z[None])[0]
        beside = around(point, BESIDE * self.equations.scale(point))
        is_near = overlap(
            beside, joined(self.hopeless, *(near.box.at(None) for near in self._near if near.is_junction), *self._ends)
        ).any()
        return not is_near and bool(inside(Interval(point, point), self._inner_box()))


def _rounded_up(size: float) -> float:
    decade = math.floor(math.log10(size))
    return next(value for digit in (1, 2, 5, 10, 20) if (value := float(f"{digit}e{decade}")) >= size)
