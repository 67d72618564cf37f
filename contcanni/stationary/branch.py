"""Branches of equilibria f(x, p) = 0 and of fixed points f(x, p) = x in one parameter, and their bifurcations.

Watched are the eigenvalues and the parameter's component of the tangent. A real crossing is a fold if the branch
turns there, and otherwise a branch point.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.linalg import slogdet

from ..arrays import Array
from ..continuation.curve import Event, Limit, Located
from ..continuation.implicit import ImplicitCurve
from ..continuation.implicit_step import ImplicitStep
from ..continuation.newton import OnCurve, polish
from ..continuation.outcomes import Doubt, End, Refusal, Unresolved
from ..continuation.region import has_other_side
from ..continuation.segment import Polisher
from ..continuation.watch import TestValue
from ..linear import Equations, as_dense, norm
from ..spectra.boundary import Side
from ..systems.system import System
from ..tolerances import NEAR, NEGLIGIBLE, NOISE, ROUNDING, SHORT_STEP, SURE, TOUCHING
from .crossings import Crossing, find_crossings
from .defining import BorderSystem, BranchPointSystem, DefiningSystem, invasion
from .degeneracy import branches_meet
from .invasions import invasion_data
from .leaping import next_leap, passed
from .point_types import BC, BP, LP, PointType, crossing_type

TURN = "turn"  # the test function: the parameter's component of the tangent
_NEUTRAL_STEPS = 8  # an eigenvalue that is zero for so long is not just passing
_AT_A_TURN = 5e-3  # this near to one, an eigenvalue that heads for zero is taken to belong to it
_ALL_BUT = 0.2  # of a step: one that ends so little short of a turn has met its effects
_SAME_SOLUTION = 0.05  # about a step: further from its guess, Newton's method has found another point
# A cycle's multiplier magnifies the error of every step's cubic, so past this one the steps shrink without end.
_WILDLY_UNSTABLE, _CRAWLING = 1e5, 2e-3
_CRAWLING_STEPS = 8  # in a row; fewer may only be rounding a bend
_LAST_STRETCH = 2e-3  # before an extinction that cannot be passed; x^3 is still well above rounding there
_LONGEST_SPARSE, _STATE_STEP = 10.0, 0.04  # of a sparse model, and the most that one of its states moves in that
_APART = 1e-3  # of a step; its cubic cannot tell a fold and a branch point that are any closer from one pitchfork


def turns(step: ImplicitStep) -> bool:
    return step.start.tests[TURN].crosses_to(step.end.tests[TURN])


class Equilibria(ImplicitCurve):
    """`multiple_points` are known points of other branches, at which several roots vanish."""

    step_limits = ImplicitCurve.step_limits._replace(first=1e-3, longest=0.08)
    _neutral_steps = _crawling_steps = 0
    _along_kink, _last_length = False, 0.0
    _leap: Event[Array] | None = None  # the multiple point that the next step is meant to pass over

    def __init__(self, system: System, z: Array, multiple_points: Sequence[Event[Array]] = ()) -> None:
        super().__init__(system, z)
        self._multiple_points = multiple_points
        if system.pattern.is_sparse:  # many states that move together make a step long, but no harder
            self.step_limits = self.step_limits._replace(longest=_LONGEST_SPARSE)

    def equations(self, z: Array) -> tuple[Array, Any]:
        return self.system.equations(z, self.pinned)

    # What is watched. At a pitchfork met from the side, a real eigenvalue only touches zero.

    def tests(self, z: Array, tangent: Array) -> dict[str, tuple[float, float]]:
        return {TURN: (float(tangent[-1]), 0)}

    def rescale(self, stretch: float) -> None:
        super().rescale(stretch)
        self.node.tests[TURN].value *= stretch
        self.node.tests[TURN].rate *= stretch

    def touching(self, step: ImplicitStep) -> Sequence[TestValue]:
        turn = step.end.tests[TURN]
        is_beside = step.length < SHORT_STEP and abs(turn.value) < SHORT_STEP * abs(turn.rate)
        at_turn = turns(step) or is_beside or turn.distance_to_zero < _ALL_BUT * step.length
        return step.start.real_growth if at_turn or passed(self._leap, step) else []

    def room_for_roots(self) -> float:
        """Beside a turn a real root may only touch zero, and aiming at that would lead into the singular point."""
        node, room = self.node, super().room_for_roots()
        if (turn := node.tests[TURN].distance_to_zero) < _AT_A_TURN:
            least = turn * turn / (2 * turn + self._last_length) / 3  # a third of what the secant of a square predicts
            distances = zip([watch.distance_to_zero for watch in node.growth], node.roots)
            room = min((turn if far > least and not root.imag else far for far, root in distances), default=room)
        if self.system.pattern.is_sparse:
            speeds = np.abs(node.tangent / self.scales.scale) + SURE
            room = min(room, _STATE_STEP / speeds[:-1].max(), Equilibria.step_limits.longest / speeds[-1])
        return room

    def move(self, step: ImplicitStep, growth: float) -> float:
        self._last_length, has_leapt, self._leap = step.length, passed(self._leap, step) is not None, None
        wanted = super().move(step, growth)
        if has_leapt:  # the rates across it mean nothing
            for watch in self.node.growth:
                watch.rate = 0
            return step.length / 2
        if ahead := next_leap(self._multiple_points, self.node, self.scales.scale, Equilibria.step_limits.longest):
            self._leap, wanted = ahead
        return wanted

    def end_after(self, step: ImplicitStep) -> End | None:
        self._neutral_steps = self._neutral_steps + 1 if step.end.is_neutral else 0
        if self._neutral_steps == _NEUTRAL_STEPS:
            step.doubts.append(Doubt.NEUTRAL)
        if self.system.kinked and not self._along_kink and self._runs_along_kink(step):
            self._along_kink = True
            step.doubts.append(Doubt.ALONG_KINK)
        if self.system.period > 1:
            is_wild = step.end.noise > ROUNDING * _WILDLY_UNSTABLE  # the noise leaves invaders out
            crawls = is_wild and step.length < _CRAWLING
            self._crawling_steps = self._crawling_steps + 1 if crawls else 0
        return End.UNSTABLE if self._crawling_steps > _CRAWLING_STEPS else super().end_after(step)

    def _runs_along_kink(self, step: ImplicitStep) -> bool:
        margins = zip(self.limits, step.start.margins, step.end.margins) if step.length > NEAR else ()
        borders = (limit.which for limit, a, b in margins if limit.end is End.BORDER and a.is_zero and b.is_zero)
        return any(has_other_side(self.system, step.end.z, step.scale, border) for border in borders)

    # Its points.

    def events(self, step: ImplicitStep) -> list[Event[Array]]:
        pairs = (
            a.crosses_to(b) and root.imag for a, b, root in zip(step.start.growth, step.end.growth, step.start.roots)
        )
        if not (self._leap and (place := passed(self._leap, step))) or any(pairs):
            return super().events(step)
        return [replace(self._leap, place=place, system=self.system, tangent=step.segment.tangent(place.position))]

    def special_points(self, step: ImplicitStep) -> list[Event[Array]]:
        """Each crossing, named by its side. A real one is a fold if the branch turns there, else a BP."""
        crossings = find_crossings(step, lambda side, value, z: self.polish(self._type(step, side), value, z))
        fold = self._fold_among(step, crossings) if turns(step) else None
        if fold and (modes := self.modes_at_turn(step, fold.place.point)):
            # Symmetry makes other eigenvalues cross just where a pitchfork is met from the side.
            crossings = [c._replace(multiplicity=modes) if c is fold else c for c in crossings]
            return [self.event(crossing_type(c.side, self.system.boundary), c) for c in crossings]
        if fold:
            crossings = [c if c is fold or c.side is not Side.REAL else self._beside_fold(step, c) for c in crossings]
        events = [self.event(LP if c is fold else crossing_type(c.side, self.system.boundary), c) for c in crossings]
        return events + (self._turn_without_crossing(step) if turns(step) and fold is None else [])

    def modes_at_turn(self, step: ImplicitStep, z: Array) -> int:
        """How many roots vanish at a turn that is no fold; 0 at a fold. A count spares a large model the SVD."""
        boundary = self.system.boundary
        change = np.abs(boundary.growth(step.end.roots) - boundary.growth(step.start.roots)).max()
        if self.system.pattern.is_sparse and sum(abs(self.roots_at(z) - boundary.neutral) < NEGLIGIBLE * change) < 2:
            return 0
        return branches_meet(self.system, z, step.scale)

    def _type(self, step: ImplicitStep, side: Side) -> PointType:
        return LP if side is Side.REAL and turns(step) else crossing_type(side, self.system.boundary)

    def _beside_fold(self, step: ImplicitStep, crossing: Crossing) -> Crossing:
        """A real crossing beside the fold, polished as the branch point that it must then be."""
        place = crossing.place
        found = self.polish(BP, 0j, place.point) if crossing.multiplicity == 1 else None
        is_same = found and step.segment.distance(found[0], place.point) < TOUCHING
        return crossing._replace(place=Located(found[0], place.position, found[1])) if found and is_same else crossing

    def _fold_among(self, step: ImplicitStep, crossings: list[Crossing]) -> Crossing | None:
        """The real crossing at which the parameter's rate is least; that rate must be all but zero."""

        def slope(crossing: Crossing) -> float:
            return abs(step.segment.tangent(crossing.place.position)[-1])

        fold = min((crossing for crossing in crossings if crossing.side is Side.REAL), key=slope, default=None)
        level = NEGLIGIBLE * abs(step.start.tangent[-1] - step.end.tangent[-1])
        if fold and slope(fold) > level and step.length > SHORT_STEP:
            raise Unresolved(Refusal.TOO_CLOSE)
        return fold

    def event(self, kind: PointType, crossing: Crossing) -> Event[Array]:
        _, place, eigenvalue, multiplicity = crossing
        if kind is BP and self.system.pattern.is_sparse:  # where a species dies out, it does so exactly
            states, sizes = place.point[self.system.states], self.scales.scale[self.system.states]
            states[self.system.absent(place.point, np.abs(states) < TOUCHING * sizes)] = 0
        data = kind.describe(self.system, place.point, self.scales.scale, eigenvalue, multiplicity == 1)
        if multiplicity > 1:
            data["multiplicity"] = multiplicity
        elif kind is BP:
            data |= invasion_data(self.system, place.point, self.scales.scale)
        return Event(kind.code, place, self.system, self.scales.scale, data)

    def _turn_without_crossing(self, step: ImplicitStep) -> list[Event[Array]]:
        """The points at a turn where no root changes sides: a pitchfork, or an LP and a BP that cancel."""
        segment = step.segment
        turn = segment.locate(lambda z, tangent: tangent[-1], step.corrector)
        beside = turn.point + np.outer((-NEAR, NEAR), segment.tangent(turn.position))
        sides = (step.start.z, step.end.z) if step.length > 2 * NEAR else beside
        at_turn, *at_sides = (slogdet(as_dense(self.equations(z)[1])[:, :-1])[1] for z in (turn.point, *sides))
        if at_turn > min(at_sides) - 1:
            return []  # a branch can only turn where it is singular, so this was noise in an ill-conditioned tangent
        junction = self._junction(step, self.equations) or self._junction(step, self.system.equations) or turn
        found = [(BP, junction if junction.error < NOISE else turn)]
        between = segment.point((junction.position + turn.position) / 2)
        counts = {self.count_unstable(z) for z in (step.start.z, between, step.end.z)}
        apart = segment.distance(junction.point, turn.point)
        if SHORT_STEP < apart <= _APART * step.length:
            raise Unresolved(Refusal.TOO_CLOSE)
        if len(counts) > 1 and apart > SHORT_STEP:
            fold = segment.locate(lambda z, tangent: tangent[-1], step.corrector, partial(self.polish, LP, 0j))
            found = [(BP, junction), (LP, fold)]
        return [self.event(kind, Crossing(Side.REAL, place, 0j, 1)) for kind, place in found]

    def _junction(self, step: ImplicitStep, equations: Equations) -> Located[Array] | None:
        """The zero of the determinant of the Jacobian bordered with the tangent, if it changes sign."""
        segment, scale = step.segment, step.scale
        rows = np.abs(as_dense(equations(step.start.z)[1]) * scale).max(axis=1, keepdims=True)

        def log_determinant(z: Array, tangent: Array) -> tuple[float, float]:
            return slogdet(np.vstack((as_dense(equations(z)[1]) * scale / rows, tangent / scale)))

        def determinant(z: Array, tangent: Array) -> float:
            sign, size = log_determinant(z, tangent)
            return sign * math.exp(min(size - reference, 100))

        first_sign, reference = log_determinant(*segment.start)
        if not first_sign * determinant(*segment.end) < 0:
            return None
        return segment.locate(determinant, step.corrector, partial(self.polish, BP, 0j))

    def at_kink(
        self, step: ImplicitStep, place: Located[Array], onward: OnCurve | None
    ) -> tuple[End | None, Event[Array] | None]:
        if onward is None:
            return End.DISCONTINUITY, None
        folds = bool(step.segment.tangent(place.position)[-1] * onward.tangent[-1] < 0)
        return None, Event(BC.code, place, self.system, step.scale, {"fold": folds})

    def approached(self, limit: Limit) -> Event[Array] | None:
        """The BP at an extinction that cannot be passed, since the equations are undefined beyond: x^1.5."""
        return self._extinction(self.point) if limit.end is End.BOUND else None

    def arrival(self) -> Event[Array] | None:
        """The same BP from afar, if the way is short and straight and no other root is about to cross."""
        node = self.node
        for limit, margin in zip(self.limits, node.margins):
            if limit.end is End.BOUND and (way := margin.distance_to_zero) < _LAST_STRETCH:
                ahead, beyond = node.z + np.outer((way, 2 * way), node.tangent)
                ahead[:-1][np.abs(ahead[:-1]) < NEGLIGIBLE * np.abs(node.z[:-1])] = 0
                is_defined = np.isfinite(self.system.rhs(np.array([ahead, beyond]))).all(axis=1).tolist()
                is_alone = sum(watch.distance_to_zero < 2 * way for watch in node.growth) < 2
                is_open = is_defined == [True, False] and is_alone and self.system.coordinates.within_ranges(ahead)
                event = self._extinction(ahead) if is_open else None
                return event if event and norm((event.point - ahead) / event.scale) < NEGLIGIBLE * way else None
        return None

    def _extinction(self, z: Array) -> Event[Array] | None:
        if (found := self._invasion(z)) is None:
            return None
        return Event(BP.code, Located(found[0], 0, found[1]), self.system, self.scales.scale, {}, self.node.tangent)

    # Polishing.

    def polisher_on(self, limit: Limit) -> Polisher | None:
        return partial(self._solve, BorderSystem(self.system, limit.which)) if limit.end is End.BORDER else None

    def polish(self, kind: PointType, eigenvalue: complex, z: Array) -> tuple[Array, float] | None:
        """The point of this type near z, and its error. Defining systems are dense, so a sparse model has none."""
        if kind.defining is None or self.system.pattern.is_sparse:
            return None
        if kind is not BP:
            return self._solve(kind.defining(self.system, z, eigenvalue), z)
        scale, junction = self.scales.scale, BranchPointSystem(self.system)
        if (found := self._invasion(z)) and norm((found[0] - z) / scale) < NEAR:
            return found
        found = self._solve(junction, z)
        if found and norm((found[0] - z) / scale) < _SAME_SOLUTION and junction.gap(found[0]) > TOUCHING:
            raise Unresolved(Refusal.OTHER_BRANCH)  # the two branches only nearly touch
        return found

    def _solve(self, defining: DefiningSystem, z: Array) -> tuple[Array, float] | None:
        defining.anchor(z, self.scales.scale)
        return polish(defining, z, self.scales.scale, self.pinned)

    def _invasion(self, z: Array) -> tuple[Array, float] | None:
        scale = self.scales.scale
        if (invading := invasion(self.system, z, scale)) is None:
            return None
        on_face = z.copy()
        on_face[invading.face] = 0
        invading.anchor(on_face, scale)
        found = polish(invading, on_face, scale, np.union1d(self.pinned, np.asarray(invading.face)))
        return found if found and norm((found[0] - z) / scale) < _SAME_SOLUTION else None
