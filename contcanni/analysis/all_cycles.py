"""The limit cycles of a whole diagram: from Hopf points, from each other, and from orbits that settle on them."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..continuation.follower import Request
from ..errors import ComputationError
from ..orbits.problems.cycle import Cycle
from ..results.branch import Branch, SpecialPoint
from ..simulation.flow_cycles import cycle_reached
from ..stationary.point_types import BPC, LPC, PD, H
from ..stationary.starts import guess_of
from ..systems.system import System
from ..tolerances import BESIDE, NEAR, SHORT_STEP, TOUCHING
from .assembly import Piece
from .attractors import gaps, stable_steps, steps_past
from .cycles import branch_of_cycles, first_cycle
from .origins import row_of

DOUBLINGS = 3
_MOST_OFFSPRING = 16  # branches that do not start at a Hopf point
# Where orbits are tried. A cycle that was born outside the range comes in at one of its ends.
_ACROSS_THE_RANGE, _ACROSS_A_GAP = (0.001, 0.5, 0.999), (0.5, 0.1, 0.9)
_MOST_GAPS = 8
_FAR = 4  # times the sizes of the equilibria
_ALIKE = 0.03  # relative; for a cycle against the rows of a branch on either side of it


def borders_stable(point: SpecialPoint) -> bool:
    return bool((point.branch.unstable[max(point.row - 1, 0) : point.row + 2] == 0).any())


def is_crowded(point: SpecialPoint, others: Sequence[SpecialPoint]) -> bool:
    """Towards a saddle-focus, folds and flips come in pairs that are too close for either to be started from."""
    ((free, (low, high)),) = point.ranges.items()
    return point.type in (PD.code, LPC.code) and any(
        {other.type, point.type} == {PD.code, LPC.code}
        and other.branch is point.branch
        and abs(other.parameters[free] - point.parameters[free]) < TOUCHING * (high - low)
        for other in others
    )


def _have_one_shape(point: SpecialPoint, branch: Branch, row: int) -> bool:
    """Mirror images of a cycle share its parameter and its period, but not its extremes."""
    states = [name for name in branch.minimum if not branch.winding.get(name)]  # a rotation has none
    own, other = (
        np.array([(cycles.minimum[name][k], cycles.maximum[name][k]) for name in states]).reshape(-1, 2)
        for cycles, k in ((point.branch, point.row), (branch, row))
    )
    periods = np.array([branch.model.angles.get(name, 0) for name in states])[:, None]
    apart = own - other - periods * np.round((own - other) / np.where(periods, periods, 1))
    spread, size = np.ptp(own, axis=1, keepdims=True), np.abs(own).max(initial=0)
    same_way = all(branch.winding[name] * turns >= 0 for name, turns in point.branch.winding.items())
    return same_way and bool((np.abs(apart) <= _ALIKE * (spread + BESIDE * spread.max(initial=0)) + NEAR * size).all())


class AllCycles:
    def __init__(self, system: System, equilibria: Sequence[Piece], request: Request, max_period: float | None) -> None:
        self.system, self.equilibria, self.request, self.max_period = system, equilibria, request, max_period
        ((self.free, self.span),) = system.spans.items()
        self.pieces, self.warnings = list[Piece](), list[str]()
        self._pending, self._offspring = deque[tuple[SpecialPoint, int]](), 0
        self._met: set[int] = set()  # the branch points at which both branches are known

    def find(self) -> list[Piece]:
        points = (point for piece in self.equilibria for point in piece.points if point.type == H.code)
        self._pending.extend((point, 0) for point in sorted(points, key=lambda point: point.parameters[self.free]))
        self._branch_out()
        for share in _ACROSS_THE_RANGE:
            self._try_orbits(self.span[0] + share * (self.span[1] - self.span[0]))
        tried: list[tuple[float, float]] = []
        while len(tried) < _MOST_GAPS and (left := [gap for gap in self._gaps() if gap not in tried]):
            tried.append(gap := max(left, key=lambda gap: gap[1] - gap[0]))
            any(self._try_orbits(gap[0] + share * (gap[1] - gap[0])) for share in _ACROSS_A_GAP)
        return self.pieces

    def _gaps(self) -> list[tuple[float, float]]:
        """Except those past a cascade of doublings, where orbits would find only one narrow window after another."""
        pieces = [*self.equilibria, *self.pieces]
        points = [point for piece in pieces for point in piece.points]
        flips = {point.parameters[self.free] for point in points if point.type == PD.code}
        found = gaps((piece.branch for piece in pieces), points, self.free, self.span)
        return [gap for gap in found if flips.isdisjoint(gap)]

    def _follow(self, start: SpecialPoint | Cycle, doublings: int) -> None:
        point = start if isinstance(start, SpecialPoint) else None
        if point is None or point.type != H.code:
            self._offspring += 1
            if self.is_full:
                self.warnings.append(f"the cycles are incomplete: the search was stopped at {_MOST_OFFSPRING} branches")
                return
        try:
            first = first_cycle(self.system, start) if isinstance(start, SpecialPoint) else start
            piece = branch_of_cycles(self.system, first, point, self.request, self.max_period)
        except ComputationError as error:
            self.warnings.append(str(error))
            return
        # An orbit may settle on the stretch between a known branch's last cycle and its connection.
        same = [known for known in self.pieces if self._shares_an_end(known.branch, piece.branch)]
        if any(self._reach(known.branch) >= self._reach(piece.branch) for known in same):
            return
        self.pieces = [known for known in self.pieces if not any(known is other for other in same)]
        piece.points[:] = [own for own in piece.points if not self._meets_known(own)]
        self.pieces.append(piece)
        for own in sorted(piece.points, key=borders_stable, reverse=True):
            if own.type == PD.code and self._may_double(own, doublings) and not is_crowded(own, piece.points):
                self._pending += [(own, doublings + 1)] * (borders_stable(own) or not doublings)
            elif own.type == BPC.code:
                self._pending += [(own, doublings)] * (borders_stable(own) or own.row in (0, len(own.branch) - 1))

    def _may_double(self, point: SpecialPoint, doublings: int) -> bool:
        return doublings < DOUBLINGS and (self.max_period is None or 2 * point.data["period"] < self.max_period)

    @property
    def is_full(self) -> bool:
        return self._offspring > _MOST_OFFSPRING

    def _meets_known(self, point: SpecialPoint) -> bool:
        """Whether it is a branch point that another branch has already."""
        same = {
            id(known)
            for piece in self.pieces
            for known in piece.points
            if known.type == point.type == BPC.code
            and abs(known.parameters[self.free] - point.parameters[self.free]) < TOUCHING * np.ptp(self.span)
            and abs(known.data["period"] / point.data["period"] - 1) < NEAR
            and _have_one_shape(point, known.branch, known.row)
        }
        self._met |= same
        return bool(same)

    def _reach(self, branch: Branch) -> float:
        return round(float(np.abs(np.diff(branch.values[self.free])).sum() / np.ptp(self.span)), 6)

    def _shares_an_end(self, first: Branch, second: Branch) -> bool:
        def ends(branch: Branch) -> list[Array]:
            table = np.array([branch.values[self.free], branch.period, *branch.maximum.values()])
            table = np.vstack((table, *branch.minimum.values()))
            return [table[:, row] for row, end in zip((0, -1), branch.ends) if end in ("hopf", "range")]

        return any(np.allclose(a, b, rtol=SHORT_STEP, atol=0) for a in ends(first) for b in ends(second))

    def _branch_out(self) -> None:
        while self._pending:
            point, doublings = self._pending.popleft()
            if not self._was_reached(point):
                self._follow(point, doublings)

    def _was_reached(self, point: SpecialPoint) -> bool:
        """Whether another branch has come to this point, so that the one from it is known."""
        if point.type == BPC.code:
            return id(point) in self._met
        value, near = point.parameters[self.free], NEAR * (self.span[1] - self.span[0])
        period = 2 * np.pi / point.data["omega"] if point.type == H.code else point.data["period"]
        period *= 1 + (point.type == PD.code)
        for branch, _, _ in self.pieces:
            rows = [row for row, end in zip((0, -1), branch.ends) if end in ("hopf", "merged")]
            for row in rows:
                assert branch.period is not None
                is_near = abs(branch.values[self.free][row] - value) < near
                if is_near and abs(branch.period[row] / period - 1) < BESIDE and self._ends_on(point, branch, row):
                    return True
        return False

    def _ends_on(self, point: SpecialPoint, branch: Branch, row: int) -> bool:
        if point.type != H.code:
            return _have_one_shape(point, branch, row)
        z, last = row_of(self.system, branch, row), self.system.point(point.state, point.parameters)
        return bool((np.abs((z - last) / self.system.sizes_at(z)) < TOUCHING).all())

    def _try_orbits(self, value: float) -> bool:
        """Follow the stable cycles that orbits reach at this value, if they are new."""
        before = self._offspring
        for z in self._starts(value):
            self._try_orbit(z)
        return self._offspring > before

    def _try_orbit(self, z: Array) -> None:
        if self.is_full or not (cycle := cycle_reached(self.system, z)):
            return
        if (self.max_period is None or cycle.orbit.period < self.max_period) and not self._is_known(cycle):
            self._follow(cycle, 0)
            self._branch_out()

    def _starts(self, value: float) -> Iterator[Array]:
        """Beside each unstable equilibrium, far from them all, and at the model's own start."""
        system, unstable, sizes = self.system, [], np.zeros(self.system.width)
        for branch, _, _ in self.equilibria:
            column = branch.values[self.free]
            for row in steps_past(column, value):
                share = (value - column[row]) / (column[row + 1] - column[row])
                z = row_of(self.system, branch, row)
                z += share * system.angles.shortest(row_of(self.system, branch, row + 1) - z)
                unstable += [z] * bool(branch.unstable[row : row + 2].min())
                sizes = np.maximum(sizes, system.sizes_at(z))
        uneven = np.random.default_rng(0).uniform(1 / 2, 1, system.width)  # which leaves any symmetric subspace
        found = [z + BESIDE * uneven * np.where(z == 0, sizes, z) for z in unstable]
        found += [_FAR * uneven * np.maximum(sizes, system.typical)]
        for z in found + [guess_of(system)] * bool(system.model.start):
            if system.within_bounds(z := np.append(z[: system.n], value)):
                yield z

    def _is_known(self, cycle: Cycle) -> bool:
        least, greatest = cycle.extremes()
        own = np.concatenate((least, greatest, [cycle.orbit.period]))
        rotating = np.append(np.tile(self.system.embedding @ cycle.orbit.gap != 0, 2), False)  # they have no extremes
        slack = _ALIKE * np.append(np.tile(greatest - least + BESIDE * (greatest - least).max(), 2), own[-1])
        for branch, _, _ in self.pieces:
            table = np.array([*branch.minimum.values(), *branch.maximum.values(), branch.period])
            for row in stable_steps(branch, self.free, cycle.orbit.parameter):
                ends = table[:, row : row + 2]
                if (np.abs(own - ends.mean(axis=1)) <= np.ptp(ends, axis=1) + slack)[~rotating].all():
                    return True
        return False
